//! The Scanscape engine: where something unusual happens, and whether it is chance.
//!
//! Imports point down this list only:
//!
//! 1. [`jobs`]: one file an algorithm, which declares its parameters, reads, computes and writes;
//! 2. [`io`] and [`report`]: everything that knows GDAL, and the HTML pages;
//! 3. [`turnover`], [`hotspot`], [`echelon`], [`surface`], [`pattern`]: numbers in, numbers out;
//! 4. [`scan`], [`monte_carlo`], [`geometry`]: what the methods share;
//! 5. [`error`], [`log`], [`progress`], [`limits`], [`text`]: what everything shares.

pub mod echelon;
pub mod error;
pub mod geometry;
pub mod hotspot;
pub mod io;
pub mod jobs;
pub mod limits;
pub mod log;
pub mod monte_carlo;
pub mod pattern;
pub mod progress;
pub mod report;
pub mod scan;
pub mod surface;
pub mod text;
pub mod turnover;

pub use error::{Error, Result};
pub use log::Log;
pub use progress::Progress;

/// The release, as the C ABI and the reports give it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
