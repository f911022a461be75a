//! Surface tests: whether points, discs, lines or polygons lie where a surface is high or low.
//!
//! After Sadahiro (1997), "Statistical methods for analyzing the distribution of spatial objects in
//! relation to a surface", Discussion Paper 70R, University of Tokyo.
//!
//! A [`Site`] and some [`Object`]s make a [`SurfaceTest`]. Its [`Observation`]s and its replicates give one
//! [`Outcome`] for each radius.

mod autocorrelation;
mod baseline;
mod border;
mod cautions;
mod clumps;
mod disc_table;
mod extended;
mod kernel;
mod method;
mod moments;
mod object;
mod outcome;
mod placement;
mod row_sums;
mod simulation;
mod site;
mod surface_test;

pub use baseline::Baseline;
pub use clumps::Clumps;
pub use method::Method;
pub use moments::Moments;
pub use object::{Object, ObjectKind};
pub use outcome::{Observation, Outcome, Verdict, cosine, difference};
pub use site::Site;
pub use surface_test::{Settings, SurfaceTest};

#[cfg(test)]
mod tests;
