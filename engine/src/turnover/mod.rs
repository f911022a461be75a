//! The turnover scan.
