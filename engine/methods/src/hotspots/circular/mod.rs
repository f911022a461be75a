//! The circular scan: which circles hold more, or fewer, cases than their population explains.
//!
//! After Kulldorff (1997), "A spatial scan statistic", Communications in Statistics 26, 1481-1496.

mod gumbel;
mod scan;
mod significance;
mod sites;
mod sorting;
mod windows;

pub use gumbel::Gumbel;
pub use scan::{CircleLimits, CircularCluster, CircularScan};
pub use sites::Space;

#[cfg(test)]
pub(crate) mod tests;
