//! The circular scan: which circles or ellipses hold more, or fewer, cases than their population explains.
//!
//! After Kulldorff (1997), "A spatial scan statistic", Communications in Statistics 26, 1481-1496. The scan
//! lays out the windows and lists the clusters. A [`Model`] says what the sites hold, in space alone or also in
//! time, and how a window is scored.

mod counts;
mod gini;
mod gumbel;
mod listing;
mod model;
mod outlines;
mod scan;
mod sites;
mod sorting;
mod stretches;
mod windows;

pub use counts::Counts;
pub use gini::GiniListing;
pub use gumbel::Gumbel;
pub use listing::{CircularCluster, Listing};
pub use model::{Contest, Model};
pub use outlines::{Ellipses, Outline};
pub use scan::{CircleLimits, CircularScan};
pub use sites::{Sites, Space};

#[cfg(test)]
pub(crate) mod tests;
