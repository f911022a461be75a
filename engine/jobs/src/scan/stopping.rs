//! A test that ends once its verdict is sure. After Besag and Clifford (1991), "Sequential Monte Carlo
//! p-values", Biometrika 78, 301-304.

use std::ops::Range;

use scanscape_base::Result;
use scanscape_base::monte_carlo::{LEVEL, reaches};

/// When a test ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stopping {
    /// It goes on for as long as p may turn out to be this or less.
    pub level: f64,
    /// And until so many replicates have reached the score.
    pub reaching: usize,
}

impl Stopping {
    /// That of `STOP_EARLY`, whose p is right to a seventh or so.
    pub const USUAL: Self = Self { level: LEVEL, reaching: 50 };
}

/// The maxima of up to `most` replicates, which `run` gives a range at a time.
///
/// They end just before that with which so many have reached `score` that no later ones could bring its p
/// down to the level. Their usual p is then Besag and Clifford's. Only the replicates' order decides where
/// that is.
pub(super) fn until_sure(
    Stopping { level, reaching }: Stopping,
    score: f64,
    most: usize,
    mut run: impl FnMut(Range<usize>) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    /// The lane kernel takes no less time for fewer replicates than these.
    const BLOCK: usize = 64;
    let enough = reaching.max((level * (most + 1) as f64).ceil() as usize);
    let mut maxima = Vec::new();
    let mut end = (2 * enough).next_multiple_of(BLOCK);
    while maxima.len() < most {
        maxima.extend(run(maxima.len()..end.min(most))?);
        let reaching = || (0..maxima.len()).filter(|&replicate| reaches(maxima[replicate], score));
        if let Some(last) = reaching().nth(enough - 1) {
            maxima.truncate(last);
            break;
        }
        // Each look has its own cost, so the next is where enough should have reached the score, with room.
        let needed = 1.2 * (enough * maxima.len()) as f64 / reaching().count() as f64;
        end = (needed.min(most as f64) as usize).next_multiple_of(BLOCK);
    }
    Ok(maxima)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::RngExt;
    use scanscape_base::monte_carlo::{
        assert_calibrated, calibration_trials, generator, is_significant, p_value,
    };

    use super::*;

    #[test]
    fn p_is_calibrated_and_gives_the_verdict_of_all_the_replicates() {
        let mut p_values = Vec::new();
        let mut run = 0;
        for trial in 0..calibration_trials(3000) {
            let most = [999, 1000, 1999][trial as usize % 3];
            let mut rng = generator(trial, 0);
            let score = rng.random::<f64>();
            let all = Vec::from_iter((0..most).map(|_| rng.random::<f64>()));
            let some = until_sure(Stopping::USUAL, score, most, |range| {
                run += range.len();
                Ok(all[range].into())
            })
            .unwrap();
            let [early, full] = [&some, &all].map(|maxima| p_value(score, maxima));
            assert!(all.starts_with(&some) && is_significant(early) == is_significant(full));
            assert!(!is_significant(full) || some == all);
            p_values.push(early);
        }
        assert_calibrated(&p_values);
        assert!(run < 450 * p_values.len(), "{run}");
    }
}
