//! A test that ends once its verdict is sure. After Besag and Clifford (1991), "Sequential Monte Carlo
//! p-values", Biometrika 78, 301-304.

use std::ops::Range;

use scanscape_base::Result;
use scanscape_base::monte_carlo::{LEVEL, reaches};

/// The replicates of the first look. The later ones are multiples of it.
const FIRST_LOOK: usize = 128;
/// The fewest that must reach the score, so that p is right to a seventh or so.
const FEWEST_REACHING: usize = 50;

/// The maxima of up to `most` replicates, which `run` gives a range at a time.
///
/// They end just before that with which so many have reached `score` that no later ones could make it
/// significant. Their usual p is then Besag and Clifford's. Only the replicates' order decides where that is.
pub(super) fn until_sure(
    score: f64,
    most: usize,
    mut run: impl FnMut(Range<usize>) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let enough = FEWEST_REACHING.max((LEVEL * (most + 1) as f64).ceil() as usize);
    let mut maxima = Vec::new();
    let mut end = FIRST_LOOK.max(enough);
    while maxima.len() < most {
        maxima.extend(run(maxima.len()..end.min(most))?);
        let reaching = || (0..maxima.len()).filter(|&replicate| reaches(maxima[replicate], score));
        if let Some(last) = reaching().nth(enough - 1) {
            maxima.truncate(last);
            break;
        }
        // Each look has its own cost, so the next is where enough should have reached the score, with room.
        let needed = 1.2 * (enough * maxima.len()) as f64 / reaching().count() as f64;
        end = (needed.min(most as f64) as usize).next_multiple_of(FIRST_LOOK);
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
            let some = until_sure(score, most, |range| {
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
