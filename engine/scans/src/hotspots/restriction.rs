//! Which cells are unusual enough on their own to be in a window.
//!
//! After Tango (2008), "A spatial scan statistic with a restricted likelihood ratio", Japanese Journal of
//! Biometrics 29, 75-95.

use std::collections::HashMap;

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Normal, Poisson};

use crate::scan::{Caseload, Direction, NormalScore, RateModel};

/// The counts at which each cell's one-sided mid-p is under a level.
pub(super) struct Restriction {
    sign: f64,
    /// Each cell's least such count, or for low cells the negative of its greatest. Empty if there is no
    /// level.
    edges: Vec<f64>,
}

impl Restriction {
    pub fn new(caseload: &Caseload, direction: Direction, level: Option<f64>) -> Self {
        let sign = direction.sign();
        let mut known = HashMap::new();
        let Some(level) = level else { return Self { sign, edges: Vec::new() } };
        let rate = caseload.total_cases() / caseload.total_population();
        let edges = caseload.population().iter().map(|&people| {
            let edge = || sign * edge(caseload.model(), people, rate, sign, level);
            // Rasters repeat few populations many times.
            if known.len() < 1 << 16 { *known.entry(people.to_bits()).or_insert_with(edge) } else { edge() }
        });
        Self { sign, edges: edges.collect() }
    }

    /// Whether so many cases let a cell in.
    #[inline]
    pub fn admits(&self, cell: usize, cases: f64) -> bool {
        self.edges.get(cell).is_none_or(|&edge| cases * self.sign >= edge)
    }

    /// Takes the value of each cell away, unless its cases let it in.
    pub fn apply(&self, cases: &[f64], values: &mut [f64]) {
        for ((value, cases), &edge) in values.iter_mut().zip(cases).zip(&self.edges) {
            *value = if cases * self.sign >= edge { *value } else { f64::NAN };
        }
    }
}

/// Whether a measurement is high enough, taking the map's values to be normal.
pub(super) fn admits(score: NormalScore, level: Option<f64>) -> impl Fn(f64) -> bool {
    let edge = level.map_or(f64::NEG_INFINITY, |level| Normal::standard().inverse_cdf(1.0 - level));
    move |value| score.standardise(value) > edge
}

/// The count nearest to the expected one whose mid-p is under `level`, on the side of `sign`. It may be one
/// that cannot be.
fn edge(model: RateModel, people: f64, rate: f64, sign: f64, level: f64) -> f64 {
    let expected = people * rate;
    let variance = expected * if model == RateModel::Bernoulli { 1.0 - rate } else { 1.0 };
    let near = expected + sign * Normal::standard().inverse_cdf(1.0 - level) * variance.sqrt();
    // Here the normal curve is right to within a count in a million, and the exact sums are slow.
    if variance > 1e6 || variance <= 0.0 {
        return if variance > 0.0 { near } else { sign * f64::INFINITY };
    }
    let up_to = |count: f64| match model {
        _ if count < 0.0 => 0.0,
        RateModel::Poisson => Poisson::new(expected).map_or(1.0, |law| law.cdf(count as u64)),
        RateModel::Bernoulli => Binomial::new(rate, people as u64).map_or(1.0, |law| law.cdf(count as u64)),
    };
    let is_in = |count: f64| {
        let below = up_to(count - 1.0).midpoint(up_to(count));
        (if sign > 0.0 { 1.0 - below } else { below }) < level
    };
    let mut count = near.round();
    while !is_in(count) {
        count += sign;
    }
    while is_in(count - sign) {
        count -= sign;
    }
    count
}

#[cfg(test)]
mod tests {
    use statrs::distribution::Discrete;

    use super::*;

    #[test]
    fn an_edge_parts_the_counts_by_their_mid_p() {
        for (people, rate, level) in
            [(3.0, 0.01, 0.2), (40.0, 0.3, 0.2), (900.0, 0.2, 0.01), (7.0, 0.5, 0.5), (1.0, 0.1, 0.3)]
        {
            for (model, sign) in [RateModel::Poisson, RateModel::Bernoulli]
                .into_iter()
                .flat_map(|model| [(model, 1.0), (model, -1.0)])
            {
                let chance = |count: u64| match model {
                    RateModel::Poisson => Poisson::new(people * rate).unwrap().pmf(count),
                    RateModel::Bernoulli => Binomial::new(rate, people as u64).unwrap().pmf(count),
                };
                for count in 0..=people as u64 {
                    let beyond: f64 = (0..2000)
                        .filter(|&other| (other as f64 - count as f64) * sign > 0.0)
                        .map(chance)
                        .sum();
                    let is_in = count as f64 * sign >= sign * edge(model, people, rate, sign, level);
                    assert_eq!(is_in, beyond + chance(count) / 2.0 < level, "{count} of {people} at {rate}");
                }
            }
        }
    }
}
