//! SaTScan's input files.
