//! Hotspots of any connected shape, and of single places.

pub mod dispersion;
pub mod echelon;
pub mod flexible;
pub mod local;
mod resample;
mod restriction;
