//! Cases in space and time, as a model of the scan.
//!
//! After Kulldorff and others (1998), "Evaluating cluster alarms", American Journal of Public Health 88,
//! 1377-1380; Kulldorff (2001) for the prospective scan; and Kulldorff and others (2005), "A space-time
//! permutation scan statistic for disease outbreak detection", PLoS Medicine 2, e59.
//!
//! [`DatedCases`] has the cases and what is expected, by location and interval. [`DatedCounts`] pools those
//! for one scan, and runs its replicates. [`DataSets`] joins several of those.

mod batch;
mod cases;
mod counts;
mod critical;
mod draws;
mod exposure;
mod ledger;
mod model;
mod set_model;
mod set_sums;
mod sets;
mod sums;
mod variation;

pub use cases::{CellVariation, Course, DatedCases, Levels, NullModel, Record, Trend};
pub use counts::DatedCounts;
pub use exposure::{Census, Populations};
pub use sets::DataSets;

#[cfg(test)]
pub(crate) mod tests;
