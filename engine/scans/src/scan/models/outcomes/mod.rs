//! Models in which each person has an outcome: a measurement, a survival time or an ordered category. A
//! replicate shuffles the outcomes among the persons, who keep their places and dates.
//!
//! Each model is a [`Likelihood`], in a file of its own. [`Outcomes`] makes any of them a
//! [`Model`](super::Model).

pub mod exponential;
pub mod normal;
mod observed;
pub mod ordinal;
mod sums;

pub use observed::{Means, Observation, Observations, Outcome};
use scanscape_base::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use sums::{Loops, Maxima, Outcomes};

use crate::scan::{Direction, Fewest};

/// Generic code is compiled in the crate that names its types. This has the loops compiled in this one, which
/// is optimised fully.
pub trait Compiled: Sized {
    /// The loops of this model.
    fn loops() -> Loops<Self>;
}

macro_rules! compiled {
    ($($model:ty),+) => {$(
        impl Compiled for $model {
            #[inline(never)]
            fn loops() -> Loops<Self> {
                Loops::new()
            }
        }
    )+};
}

compiled!(exponential::Exponential, normal::Normal, ordinal::Ordinal);

/// A score that depends on a few sums over a window's persons, which are its channels.
pub trait Likelihood: Compiled + Clone + Serialize + DeserializeOwned + Sync + 'static {
    /// The name by which another machine recognises a scan of it.
    const KIND: &'static str;

    /// Fits the null hypothesis to the whole map, or refuses outcomes that leave nothing to find.
    fn fit(observed: &Observations, direction: Direction, fewest: Fewest) -> Result<Self>;

    /// How many sums it needs.
    fn channels(&self) -> usize;

    /// What one person adds to two of the channels: the number of each, and the amount.
    fn amounts(&self, outcome: Outcome) -> [(usize, f64); 2];

    /// The log likelihood ratio of a window that holds some `persons` but not all, given the sum in each
    /// channel. It is 0 on the side not looked for.
    fn score(&self, persons: f64, sum: impl Fn(usize) -> f64) -> f64;

    /// For each of `N` lanes, whether a cheap bound on the score beats its `best`. It only saves time. To be
    /// vector code, it must be `#[inline(always)]` and free of branches.
    fn may_beat<const N: usize>(
        &self,
        _best: &[f64; N],
        _persons: f64,
        _sums: impl Fn(usize) -> [f64; N],
    ) -> [bool; N] {
        [true; N]
    }

    /// A quicker way to the maxima of a scan's replicates, where there is one.
    fn shortcut(_: &Outcomes<Self>) -> Option<Maxima<Self>> {
        None
    }
}

#[cfg(test)]
mod tests;
