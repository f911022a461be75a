//! Hotspots: in circles, or of any connected shape.

pub mod circular;
pub mod echelon;
pub mod outcomes;
