//! Point patterns: summaries, tests, densities, fitted models and simulation.
//!
//! The definitions follow Baddeley, Rubak and Turner, *Spatial Point Patterns: Methodology and
//! Applications with R* (2015), so that results can be compared with spatstat's. Regions are any
//! polygons, and are never turned into pixels for an edge correction of K, G or F.

mod bandwidth;
mod bins;
mod boundary;
mod buckets;
mod cluster;
mod cluster_errors;
mod density;
mod distances;
mod envelope;
mod gaussian_field;
mod ground;
mod kernel_share;
mod marks;
mod metropolis;
mod nearest;
mod overlap;
mod pairs;
mod poisson;
mod process;
mod quadrats;
mod rings;
mod smoothing;
mod strauss;
mod stretch;
mod summary;
mod surroundings;
mod survival;

pub use bandwidth::{Bandwidth, BandwidthRule, spread};
pub(crate) use bins::Bins;
pub(crate) use boundary::Boundary;
pub use cluster::{CONTRAST_STEPS, ClusterFamily, ClusterFit};
pub use density::{DensityEdge, KernelDensity};
pub use distances::{Correction, Distances};
pub(crate) use envelope::envelopes;
pub use envelope::{Departure, Envelope, EnvelopeTest, GlobalTest, check_envelope_memory};
pub use ground::Ground;
pub(crate) use kernel_share::kernel_shares;
pub use marks::{MarkFunction, MarkTest, Smoothing};
pub(crate) use nearest::Nearest;
pub use nearest::{clark_evans, locations};
pub use poisson::{Covariate, PoissonFit, Term};
pub use process::{PointModel, Process, Sampler};
pub use quadrats::{Alternative, Quadrats, Tile};
pub(crate) use smoothing::{TAILS, smooth};
pub use strauss::Strauss;
pub use summary::{Estimator, Function, Summary};
pub(crate) use surroundings::{Neighbour, Surroundings, Workspace};
pub(crate) use survival::Survival;

/// The fewest points that a summary, a bandwidth rule or a cluster fit accepts.
pub const FEWEST_POINTS: usize = 3;

/// `f64::min` without its care for NaN, which costs two more instructions in an inner loop.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// `f64::max` without its care for NaN.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests;
