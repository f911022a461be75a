//! Point pattern analysis.
