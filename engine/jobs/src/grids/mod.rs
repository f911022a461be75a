//! Surfaces as people have them: rasters with their gaps, codes and angles, and polygons with a field.
//!
//! An algorithm gathers its [`Inputs`], which settle the plane and become [`Source`]s. Each of those is read
//! as a [`Reading`], with every check of what its cells mean.

pub(crate) mod census;
pub(crate) mod checks;
pub(crate) mod nature;
pub(crate) mod parameters;
mod source;

pub(crate) use source::{Inputs, Reading, Source};
