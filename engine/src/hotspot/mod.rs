//! The circular scan: which circles hold more, or fewer, cases than their population explains.
//!
//! After Kulldorff (1997), "A spatial scan statistic", Communications in Statistics 26, 1481-1496.

mod circles;
mod circular;
mod gumbel;
mod significance;
mod sites;

pub use circular::{Circle, CircularScan};
pub use gumbel::Gumbel;
pub use sites::Space;

#[cfg(test)]
pub(crate) mod tests;
