//! Echelon analysis, and the scans whose windows are the echelons' upper parts.
//!
//! After Kurihara and Ishioka (2008), "Statistical approach for environmental problems based on spatial
//! structure", Hokkaido University Technical Report Series in Mathematics 136, 10-19.
//!
//! Picture the values as hills under a falling flood. Each summit that breaks the surface starts a
//! *peak*, and where islands join a *foundation* starts. The [`Tree`] records that, and every island
//! that ever exists is a window of the scan. Regions and raster cells are both called cells here.

mod components;
mod flood;
mod footprint;
mod layout;
mod multivariate;
mod order;
mod outline;
mod resample;
mod scan;
mod shore;
mod significance;
mod tree;
mod windows;

pub use components::Component;
pub use footprint::footprint;
pub use layout::{Layout, Ring, Stack};
pub use multivariate::MultivariateScan;
pub use outline::{Branch, Outline};
pub use scan::{Data, EchelonScan, ScannedTree};
pub use tree::{Echelon, Tree};
pub use windows::{Cluster, Limits, Wanted};

#[cfg(test)]
mod tests;
