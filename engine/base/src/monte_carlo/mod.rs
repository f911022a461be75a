//! Seeds, ranges of replicates, and the p and q that follow from them.

mod significance;

use std::ops::Range;

use rand::SeedableRng;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use significance::{
    FEWEST_REPLICATES, LEVEL, TestResult, false_discovery_rates, holm, is_significant, normal_p, p_of_tails,
    p_value, q_values, reaches, settled_verdict, two_sided_p,
};

use crate::{Progress, Result};

/// The generator of one replicate.
pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// The generator of replicate `replicate`, which depends on nothing but that number and the seed.
///
/// ChaCha gives each replicate an unrelated starting state; the much faster xoshiro goes on from it.
pub fn generator(seed: u64, replicate: usize) -> Generator {
    let mut source = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    source.set_stream(replicate as u64);
    Generator::from_rng(&mut source)
}

/// A prepared Monte Carlo test: all that its replicates need, the seed included, in a form that can
/// be sent to another machine.
pub trait Simulation: Serialize + DeserializeOwned + Sync {
    /// The name by which another machine recognises this kind of test.
    const KIND: &'static str;

    /// The statistics of these replicates, in order, the same number of values for each.
    ///
    /// They do not depend on how replicates are cut into ranges, on threads or on the CPU. The call
    /// advances `progress` by 1 in all.
    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>>;
}

/// Runs `replicate` for each number in the range, in parallel, with that replicate's generator and
/// with working memory from `scratch` that later replicates reuse. Advances `progress` by 1 in all.
pub fn each_replicate<S, T: Send>(
    seed: u64,
    replicates: Range<usize>,
    progress: &Progress,
    scratch: impl Fn() -> S + Sync + Send,
    replicate: impl Fn(&mut S, &mut Generator) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    let share = 1.0 / replicates.len().max(1) as f64;
    replicates
        .into_par_iter()
        .map_init(scratch, |scratch, i| {
            let value = replicate(scratch, &mut generator(seed, i))?;
            progress.advance(share)?;
            Ok(value)
        })
        .collect()
}

/// How many trials a calibration test runs: `quick`, unless the variable `SCANSCAPE_TRIALS` asks for more.
///
/// At the level 0.05, [`assert_calibrated`] accepts 0.6% to 9.4% of 300 trials, and 3.9% to 6.1% of 5,000.
///
/// # Panics
///
/// If the variable holds anything but a whole number, lest a slip pass for a thorough run.
pub fn calibration_trials(quick: u64) -> u64 {
    match std::env::var("SCANSCAPE_TRIALS") {
        Ok(asked) if !asked.is_empty() => {
            quick.max(asked.parse().expect("SCANSCAPE_TRIALS must be a whole number"))
        }
        _ => quick,
    }
}

/// Asserts that p-values drawn under a null hypothesis are calibrated: at each of several levels, the
/// share rejected lies within 3.5 standard errors of the level.
pub fn assert_calibrated(p_values: &[f64]) {
    let trials = p_values.len() as f64;
    assert!(trials >= 200.0, "too few trials to tell");
    for level in [LEVEL, 0.1, 0.25, 0.5] {
        let rejected = p_values.iter().filter(|&&p| p <= level + 1e-12).count() as f64 / trials;
        let error = (level * (1.0 - level) / trials).sqrt();
        assert!((rejected - level).abs() <= 3.5 * error, "rejected {rejected} at the level {level}");
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    fn draws(seed: u64, replicates: Range<usize>) -> Vec<f64> {
        each_replicate(seed, replicates, &Progress::default(), || (), |(), rng| Ok(rng.random())).unwrap()
    }

    #[test]
    fn a_replicate_depends_on_the_seed_and_its_number_alone() {
        assert_eq!(draws(7, 0..50), [draws(7, 0..13), draws(7, 13..50)].concat());
        assert!(draws(7, 0..50).iter().all(|value| !draws(8, 0..50).contains(value)));
    }

    #[test]
    fn p_is_calibrated_on_uniform_draws() {
        let values = draws(1, 0..100 * calibration_trials(1000) as usize);
        assert_calibrated(
            &values.chunks(100).map(|trial| p_value(trial[0], &trial[1..])).collect::<Vec<_>>(),
        );
    }
}
