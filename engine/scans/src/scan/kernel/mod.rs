//! The lane kernel, which takes many replicates through a chain of windows at once. [The scan's own
//! page](super) follows one of them through it.

pub mod chain;
pub mod counts;
pub mod flags;
pub mod lanes;
pub mod limits;
pub mod memory;
mod sieve;
