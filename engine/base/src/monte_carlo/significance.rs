//! Monte Carlo p-values and the false discovery rate of ranked clusters.
//!
//! p is after Dwass (1957), "Modified randomization tests for nonparametric hypotheses", Annals of
//! Mathematical Statistics 28, 181-187.

use serde::{Deserialize, Serialize};

use crate::order;

/// The significance level: the greatest p, or q, that findings, maps and tables call unlikely to be chance.
pub const LEVEL: f64 = 0.05;

/// With fewer replicates, no p can reach [`LEVEL`].
pub const FEWEST_REPLICATES: usize = 19;

/// Whether a p or a q is at most [`LEVEL`]. NaN, which stands for no test, is not significant.
pub fn is_significant(p: f64) -> bool {
    p <= LEVEL
}

/// The result of a Monte Carlo test.
///
/// ```
/// use scanscape_base::monte_carlo::TestResult;
/// let result = TestResult::upper_tail(5.0, &[1.0; 19]);
/// assert_eq!((result.p, result.replicates, result.is_significant()), (0.05, 19, true));
/// assert!(TestResult::upper_tail(5.0, &[]).p.is_nan());
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TestResult {
    /// The p-value, or NaN where nothing was tested.
    pub p: f64,
    /// How many replicates it rests on.
    pub replicates: usize,
}

impl TestResult {
    /// The test of whether `observed` is high among the replicates' statistics. Without any, p is NaN.
    pub fn upper_tail(observed: f64, replicates: &[f64]) -> Self {
        let p = if replicates.is_empty() { f64::NAN } else { p_value(observed, replicates) };
        Self { p, replicates: replicates.len() }
    }

    /// Whether p is at most [`LEVEL`].
    pub fn is_significant(self) -> bool {
        is_significant(self.p)
    }
}

/// Whether `replicate` is at least `observed`. Ties count, so rounding gets a relative slack of 1e-9.
#[inline]
pub fn reaches(replicate: f64, observed: f64) -> bool {
    replicate >= observed - 1e-9 * observed.abs()
}

/// The share of the replicates, with the data counted as one more, that reach `observed`.
///
/// ```
/// assert_eq!(scanscape_base::monte_carlo::p_value(5.0, &[1.0, 5.0, 2.0]), 0.5);
/// ```
pub fn p_value(observed: f64, replicates: &[f64]) -> f64 {
    let reached = replicates.iter().filter(|&&replicate| reaches(replicate, observed)).count();
    (1 + reached) as f64 / (1 + replicates.len()) as f64
}

/// Whether `observed` is significant, if these replicates are enough to tell what many more would say.
///
/// By Chernoff's bound, a statistic whose p is exactly [`LEVEL`] is settled either way less than once in a
/// hundred looks.
///
/// ```
/// use scanscape_base::monte_carlo::settled_verdict;
/// let replicates = Vec::from_iter((1..=128).map(f64::from));
/// let verdicts = [200.0, 122.0, 100.0].map(|observed| settled_verdict(observed, &replicates));
/// assert_eq!(verdicts, [Some(true), None, Some(false)]);
/// ```
pub fn settled_verdict(observed: f64, replicates: &[f64]) -> Option<bool> {
    let all = replicates.len() as f64;
    let reached = replicates.iter().filter(|&&replicate| reaches(replicate, observed)).count() as f64;
    let term = |count: f64, share: f64| if count > 0.0 { count * (count / (all * share)).ln() } else { 0.0 };
    let surprise = term(reached, LEVEL) + term(all - reached, 1.0 - LEVEL);
    (surprise > 100f64.ln()).then_some(reached < all * LEVEL)
}

/// Twice the lesser of the p of so high and of so low a value, at most 1. NaN without replicates, or without
/// a value.
pub fn two_sided_p(observed: f64, replicates: impl Iterator<Item = f64>) -> f64 {
    let mut all = 0;
    let mut high = 0;
    let mut low = 0;
    for replicate in replicates {
        all += 1;
        high += usize::from(reaches(replicate, observed));
        low += usize::from(reaches(-replicate, -observed));
    }
    if observed.is_nan() { f64::NAN } else { p_of_tails(high, low, all) }
}

/// The two-sided p, from how many replicates were as high as the data and how many as low. NaN without any.
pub fn p_of_tails(high: usize, low: usize, replicates: usize) -> f64 {
    if replicates == 0 {
        f64::NAN
    } else {
        (2.0 * (1 + high.min(low)) as f64 / (1 + replicates) as f64).min(1.0)
    }
}

/// The false discovery rates of disjoint clusters in order of rank, from their p against the maximum.
///
/// Chance clusters that do not overlap arrive nearly as a Poisson count, so -ln(1 - p) of them are
/// expected above a score. The rate of rank j is the least of -ln(1 - p_i) / i over i >= j, at most 1.
pub fn q_values(p_values: &[f64]) -> Vec<f64> {
    let mut rates = vec![1.0; p_values.len()];
    let mut least = 1.0f64;
    for (i, p) in p_values.iter().enumerate().rev() {
        least = least.min(-(-p).ln_1p() / (i + 1) as f64);
        rates[i] = least;
    }
    rates
}

/// Holm's (1979) p-values, each of which allows for all the tests. NaN is no test, and stays.
///
/// ```
/// use scanscape_base::monte_carlo::holm;
/// assert_eq!(holm(&[0.25, 0.0625, 0.1875]), [0.375, 0.1875, 0.375]);
/// ```
pub fn holm(p_values: &[f64]) -> Vec<f64> {
    let mut tested = Vec::from_iter((0..p_values.len()).filter(|&test| !p_values[test].is_nan()));
    tested.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut allowing = vec![f64::NAN; p_values.len()];
    let mut greatest = 0f64;
    for (rank, &test) in tested.iter().enumerate() {
        greatest = greatest.max(p_values[test] * (tested.len() - rank) as f64);
        allowing[test] = greatest.min(1.0);
    }
    allowing
}

/// The chance that a standard normal variable lies as far from 0 as `z`, on either side.
pub fn normal_p(z: f64) -> f64 {
    libm::erfc(z.abs() / std::f64::consts::SQRT_2)
}

/// The false discovery rate at each p, after Benjamini and Hochberg (1995). NaN is no test.
///
/// ```
/// let q = scanscape_base::monte_carlo::false_discovery_rates(&[0.04, 0.01, 0.9, 0.03]);
/// assert_eq!(q, [0.04 * 4.0 / 3.0, 0.04, 0.9, 0.04 * 4.0 / 3.0]);
/// ```
pub fn false_discovery_rates(p: &[f64]) -> Vec<f64> {
    let mut tested = Vec::from_iter((0..p.len()).filter(|&i| !p[i].is_nan()));
    order::by(&mut tested, |&a, &b| p[a].total_cmp(&p[b]));
    let mut q = vec![f64::NAN; p.len()];
    let mut least = 1f64;
    for (rank, &i) in tested.iter().enumerate().rev() {
        least = least.min(p[i] * tested.len() as f64 / (rank + 1) as f64);
        q[i] = least;
    }
    q
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tie_lost_to_rounding_still_counts() {
        assert_eq!(p_value(0.1 + 0.2, &[0.3]), 1.0);
        assert_eq!(p_value(-0.3, &[-(0.1 + 0.2)]), 1.0);
        assert_eq!(p_value(0.3000001, &[0.3]), 0.5);
    }

    #[test]
    fn q_takes_the_least_rate_further_down_the_list() {
        let q = q_values(&[0.1, 0.1, 0.5, 1.0]);
        let expected = [-(0.9f64.ln()) / 2.0, -(0.9f64.ln()) / 2.0, 2f64.ln() / 3.0, 1.0];
        assert!(q.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-15), "{q:?}");
    }
}
