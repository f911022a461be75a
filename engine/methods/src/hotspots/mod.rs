//! Hotspots: in circles, or of any connected shape.

pub mod circular;
pub mod dispersion;
pub mod echelon;
pub mod local;
pub mod outcomes;
