//! Several types of point: whether two lie together or apart, where one is commoner, and which are
//! neighbours.
//!
//! No test here scatters both types at random, since clustering within a type would then pass for
//! interaction.

mod blur;
mod colocation;
mod cross;
mod labels;
mod risk;

pub use colocation::{Colocation, LocalQuotients, Tally};
pub use cross::{CrossFunction, CrossTest, NullModel};
pub use labels::TwoTypes;
pub(crate) use labels::{Labels, Sides};
pub use risk::{RiskMap, RiskTest};

#[cfg(test)]
mod tests;
