//! The normal model, for measurements. A high cluster has a high mean.
//!
//! After Kulldorff, Huang and Konty (2009), and Huang and others (2009) for the weights.

mod means;

use scanscape_base::{Result, refuse};
use serde::{Deserialize, Serialize};

use super::{Likelihood, Maxima, Observations, Outcome, Outcomes};
use crate::scan::{Direction, Fewest, Model, NormalScore, TimeWindows};

const WEIGHT: usize = 0;
/// The channel of the standardised values, each times its weight.
const VALUES: usize = 1;

/// One mean inside a window and another outside, against one mean for all.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Normal {
    pub(super) score: NormalScore,
    pub(super) direction: Direction,
    fewest: Fewest,
    /// The persons of the whole map, to which their weights are scaled.
    persons: f64,
    /// The sum of those weights as they were given.
    weight: f64,
}

impl Normal {
    /// The greater of `best` and the score of some `persons` of weight 1, whose values add up to `sum`.
    pub(super) fn raised(&self, best: f64, persons: f64, sum: f64) -> f64 {
        if !self.score.may_beat(best, sum, persons) {
            return best;
        }
        best.max(self.score(persons, |channel| if channel == VALUES { sum } else { persons }))
    }
}

impl Likelihood for Normal {
    const KIND: &'static str = "normal";

    fn fit(observed: &Observations, direction: Direction, fewest: Fewest) -> Result<Self> {
        if !observed.deviation().powi(2).is_normal() {
            refuse!(
                values_out_of_range,
                "The values or their weights are too large or too small for a variance to be worked out. \
                 Leave out those that mean no data."
            );
        }
        let score = NormalScore::of_moments(observed.persons(), observed.mean(), observed.deviation());
        // One measurement alone is no cluster, on either side.
        let fewest = Fewest { high: fewest.high.max(2.0), low: fewest.low.max(2.0), risks: None };
        Ok(Self { score, direction, fewest, persons: observed.persons(), weight: observed.weight() })
    }

    fn channels(&self) -> usize {
        2
    }

    fn amounts(&self, outcome: Outcome) -> [(usize, f64); 2] {
        let weight = outcome.weight * self.persons / self.weight;
        [(WEIGHT, weight), (VALUES, weight * self.score.standardise(outcome.value))]
    }

    fn score(&self, persons: f64, sum: impl Fn(usize) -> f64) -> f64 {
        let excess = sum(VALUES);
        let counts = self.direction.admits(excess) && self.fewest.admits(persons, excess);
        if counts { self.score.of(excess.abs(), sum(WEIGHT)) } else { 0.0 }
    }

    #[inline(always)]
    fn may_beat<const N: usize>(
        &self,
        best: &[f64; N],
        _: f64,
        sums: impl Fn(usize) -> [f64; N],
    ) -> [bool; N] {
        let weights = sums(WEIGHT);
        let values = sums(VALUES);
        let high = self.direction != Direction::Low;
        let low = self.direction != Direction::High;
        let mut beats = [false; N];
        for lane in 0..N {
            let wanted = high & (values[lane] > 0.0) | low & (values[lane] < 0.0);
            beats[lane] = wanted & self.score.may_beat(best[lane], values[lane], weights[lane]);
        }
        beats
    }

    #[inline(never)]
    fn shortcut(model: &Outcomes<Self>) -> Option<Maxima<Self>> {
        let is_unweighted = (0..model.outcomes()).all(|outcome| model.amounts(outcome)[WEIGHT].1 == 1.0);
        (is_unweighted && model.runs() == TimeWindows::WHOLE).then_some(means::maxima)
    }
}
