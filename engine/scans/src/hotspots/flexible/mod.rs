//! The flexible scan, whose windows are all the connected sets of regions near a centre.
//!
//! After Tango and Takahashi (2005), "A flexibly shaped spatial scan statistic for detecting clusters",
//! International Journal of Health Geographics 4, 11.
//!
//! A centre's *vicinity* is its nearest regions, itself included. A window is any part of that which holds
//! the centre and is connected through its own members. Their number doubles with each region of a vicinity,
//! so they are never listed: a search by branch and bound finds the best.

mod scan;
mod search;
mod vicinities;

pub use scan::{Cluster, FlexibleScan};
pub use vicinities::{MOST_REGIONS, Vicinities};

#[cfg(test)]
mod tests;
