//! Surface tests: whether points, discs, lines or polygons lie where a surface is high or low.
//!
//! After Sadahiro (1997), "Statistical methods for analyzing the distribution of spatial objects in
//! relation to a surface", Discussion Paper 70R, University of Tokyo.
//!
//! A [`Site`] and some [`Object`]s make a [`Study`]. Its [`Observation`]s and its replicates give one
//! [`Outcome`] for each radius.

mod autocorrelation;
mod cautions;
mod disc_table;
mod field;
mod kernel;
mod method;
mod moments;
mod object;
mod outcome;
mod outline;
mod row_sums;
mod simulation;
mod site;
mod study;

pub use method::Method;
pub use moments::Moments;
pub use object::{Kind, Object};
pub use outcome::{Observation, Outcome, Verdict};
pub use site::Site;
pub use study::{Settings, Study};

#[cfg(test)]
mod tests;
