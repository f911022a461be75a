//! An input raster. Every raster of every algorithm is read here.

mod axes;
mod cells;
mod file;
mod layout;
mod meaning;
mod patch;
mod resampling;

pub use axes::{Axis, Mark};
pub use cells::{Gaps, Raster};
pub use patch::{Counts, Patch, Resampling};
