//! The lane kernel.
