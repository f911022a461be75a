//! The clusters of maps that are drawn around the observed one, whatever search finds them.

use std::collections::BTreeMap;

use rand_distr::{Binomial, Distribution};
use rayon::prelude::*;
use scanscape_base::monte_carlo::Generator;
use scanscape_base::{Progress, Result};

use crate::scan::optimism::{Share, around, resampling_generator};
use crate::scan::{Caseload, RateModel, Resampled};

/// A drawn map lists so many clusters more than are looked for, since chance adds some elsewhere.
const SPARE_CLUSTERS: usize = 10;

/// A map with counts around those of another. The persons stay, so that no cell drops out of the tree.
pub(super) fn redrawn(caseload: &Caseload, rng: &mut Generator) -> Caseload {
    let draw = |(&cases, &people): (&f64, &f64)| match caseload.model() {
        RateModel::Poisson => around(cases)(rng),
        RateModel::Bernoulli => {
            Binomial::new(people as u64, cases / people).map_or(0.0, |counts| counts.sample(rng) as f64)
        }
    };
    let cases = caseload.cases().iter().zip(caseload.population()).map(draw).collect();
    Caseload::unchecked(caseload.model(), cases, caseload.population().to_vec())
}

/// Draws a map, and gives it with the members of up to so many of its clusters.
type Draw<'a> = &'a (dyn Fn(&mut Generator, usize) -> Result<(Caseload, Vec<Vec<u32>>)> + Sync);

/// A drawn cluster stands for the observed one with which it shares the most cells, unless a better one does.
pub(super) fn resample(
    observed: &Caseload,
    clusters: &[&[u32]],
    maps: usize,
    seed: u64,
    progress: &Progress,
    draw: Draw,
) -> Result<Vec<Resampled>> {
    let mut holder = vec![clusters.len() as u32; observed.cases().len()];
    for (members, index) in clusters.iter().zip(0..) {
        members.iter().for_each(|&cell| holder[cell as usize] = index);
    }
    let log_risk = |map: &Caseload, members: &[u32]| {
        let zone = map.zone(members);
        let whole = Share { cases: map.total_cases(), weight: map.total_cases() };
        Share { cases: zone.cases, weight: zone.expected }.log_risk(whole)
    };
    let of_a_map = |map: usize| {
        let (drawn, found) = draw(&mut resampling_generator(seed, map), clusters.len() + SPARE_CLUSTERS)?;
        let mut windows = BTreeMap::new();
        for members in found {
            let mut shared = vec![0; clusters.len() + 1];
            members.iter().for_each(|&cell| shared[holder[cell as usize] as usize] += 1);
            if let Some(index) =
                (0..clusters.len()).rev().filter(|&i| shared[i] > 0).max_by_key(|&i| shared[i])
            {
                windows
                    .entry(index)
                    .or_insert_with(|| (log_risk(&drawn, &members) - log_risk(observed, &members), members));
            }
        }
        progress.advance(1.0 / maps as f64).map(|()| windows)
    };
    let mut resampled = vec![Resampled::default(); clusters.len()];
    let mut held = vec![BTreeMap::<u32, u32>::new(); clusters.len()];
    // A few maps at a time, since a window can hold half of a raster.
    let together = 2 * rayon::current_num_threads();
    for first in (0..maps).step_by(together) {
        let found =
            (first..maps.min(first + together)).into_par_iter().map(of_a_map).collect::<Result<Vec<_>>>()?;
        for (index, (optimism, members)) in found.into_iter().flatten() {
            resampled[index].optimism.push(optimism);
            members.into_iter().for_each(|cell| *held[index].entry(cell).or_default() += 1);
        }
    }
    for (resampled, held) in resampled.iter_mut().zip(held) {
        resampled.support =
            held.into_iter().map(|(cell, count)| (cell, f64::from(count) / maps as f64)).collect();
    }
    Ok(resampled)
}
