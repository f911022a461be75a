//! Scanscape's methods: numbers in, numbers out. Nothing here knows GDAL, JSON, a path or HTML.
//!
//! Imports point down this list only:
//!
//! 1. [`turnover`], [`spacetime`], [`hotspots`], [`surfaces`], [`streets`], [`types`], [`patterns`]: a module for each
//!    group of the Toolbox;
//! 2. [`scan`], [`monte_carlo`], [`network`], [`geometry`]: what the methods share;
//! 3. [`error`], [`finding`], [`log`], [`progress`], [`limits`], [`text`]: what every crate shares.

pub mod error;
pub mod finding;
pub mod geometry;
pub mod hotspots;
pub mod limits;
pub mod log;
pub mod monte_carlo;
pub mod network;
pub mod patterns;
pub mod progress;
pub mod scan;
pub mod spacetime;
pub mod streets;
pub mod surfaces;
pub mod text;
pub mod turnover;
pub mod types;

pub use error::{Error, Result};
pub use finding::{Finding, Remark, Weight};
pub use log::Log;
pub use progress::{Portion, Progress, Stretch};

/// The release, as the C ABI and the reports give it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
