//! Several data sets, scanned together for a cluster in any or all of them.
//!
//! After Kulldorff and others (2007), "Multivariate scan statistics for disease surveillance". Each set has
//! its own expected cases and its own replicates. A high window scores the sum of the scores of the sets in
//! which it is high, and a low window likewise. Sets that are classes of a covariate offset one another
//! instead: the scores of those on the other side are taken off.

use serde::{Deserialize, Serialize};

use super::counts::DatedCounts;
use crate::scan::{Direction, Fewest, RateScore};

/// Dated counts of several kinds, at the same sites and in the same intervals.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DataSets {
    pub(super) sets: Vec<DatedCounts>,
    pub(super) direction: Direction,
    /// For the sum of the cases of the sets that count.
    fewest: Fewest,
    offset: bool,
    pub(super) sizes: Vec<f64>,
}

/// What one set has in a window.
pub(super) struct Part {
    pub score: RateScore,
    pub cases: f64,
    pub weight: f64,
}

impl DataSets {
    /// Joins one set or more. Their own directions and least counts give way to these.
    pub fn new(mut sets: Vec<DatedCounts>, direction: Direction, fewest: Fewest) -> Self {
        for set in &mut sets {
            set.direction = Direction::Both;
            set.fewest = Fewest::default();
        }
        let sizes =
            (0..sets[0].sizes.len()).map(|site| sets.iter().map(|set| set.sizes[site]).sum()).collect();
        Self { sets, direction, fewest, offset: false, sizes }
    }

    /// Says whether the sets offset one another. All of them then count in every window.
    pub fn offsetting(self, offset: bool) -> Self {
        Self { offset, ..self }
    }

    /// The score of a window as a high cluster, or else as a low one.
    pub(super) fn score(&self, high: bool, parts: impl Iterator<Item = Part>) -> f64 {
        let side = if high { 1.0 } else { -1.0 };
        let [mut sum, mut cases, mut expected, mut all] = [0.0; 4];
        for part in parts {
            let excess = part.score.excess(part.cases, part.weight);
            if self.offset || side * excess > 0.0 {
                sum += part.score.of(part.cases, part.weight).copysign(side * excess);
                cases += part.cases;
                expected += part.cases - excess;
                all += part.score.total_cases();
            }
        }
        let is_beyond = self.fewest.risks.is_none_or(|risks| risks.admit(high, cases, expected, all));
        if self.fewest.admits(cases, side) && is_beyond { sum.max(0.0) } else { 0.0 }
    }

    /// For each side that is looked for, whether it is the high one.
    pub(super) fn sides(&self) -> &'static [bool] {
        match self.direction {
            Direction::High => &[true],
            Direction::Low => &[false],
            Direction::Both => &[true, false],
        }
    }

    /// The seed of one set's replicates. The odd factor keeps those of neighbouring seeds apart.
    pub(super) fn seed_of(seed: u64, set: usize) -> u64 {
        seed ^ (set as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}
