//! The replicates of the normal model without weights or time, whose score depends on one sum.
//!
//! Lanes add up values that are rounded to 16 bits. The few that come near their maximum are then scored from
//! the values themselves.

use std::ops::Range;

use fearless_simd::Simd;
use rayon::prelude::*;
use scanscape_base::monte_carlo::generator;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result};

use super::{Normal, Outcomes, VALUES};
use crate::scan::kernel::limits::{Failure, Limits, SUM_LANES, SumScore, Walk};
use crate::scan::{self, Block, Chain, Direction, Model, PermutationSampler, Row, Sums, Windows};

/// The greatest score of any window in each of some replicates.
pub(super) fn maxima(
    model: &Outcomes<Normal>,
    level: Level,
    windows: &dyn Windows,
    seed: u64,
    replicates: Range<usize>,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let sampler = model.sampler();
    let bytes = model.sizes().len() * SUM_LANES * (size_of::<f64>() + size_of::<i16>());
    scan::in_batches(replicates, SUM_LANES, bytes, |firsts, wanted, share| {
        let drawn = firsts.par_iter().map(|&first| draw(model, &sampler, seed, first, progress));
        let drawn = drawn.collect::<Result<Vec<_>>>()?;
        let peak = drawn.iter().flatten().fold(f64::MIN_POSITIVE.sqrt(), |peak, sum| sum.abs().max(peak));
        let sums = MeanSums { model, per_unit: f64::from(i16::MAX) / peak };
        let blocks = Vec::from_par_iter(drawn.into_par_iter().map(|exact| sums.block(exact)));
        scan::maxima(level, windows, &sums, &blocks, wanted, progress.portion(share))
    })
}

/// The sum of each site's standardised values, for one lane after another.
fn draw(
    model: &Outcomes<Normal>,
    (sampler, sites): &(PermutationSampler, Vec<usize>),
    seed: u64,
    first: usize,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let mut exact = vec![0.0; model.sizes().len() * SUM_LANES];
    for (lane, sums) in exact.chunks_exact_mut(model.sizes().len()).enumerate() {
        sampler.deal(&mut generator(seed, first + lane), progress, |outcome, hand, persons| {
            sums[sites[hand]] += persons as f64 * model.amounts(outcome)[VALUES].1;
        })?;
    }
    Ok(exact)
}

struct Drawn {
    exact: Vec<f64>,
    rounded: Block<i16, SUM_LANES>,
}

#[derive(Clone)]
struct MeanSums<'a> {
    model: &'a Outcomes<Normal>,
    /// What a standardised value is multiplied by before it is rounded.
    per_unit: f64,
}

impl MeanSums<'_> {
    fn block(&self, exact: Vec<f64>) -> Drawn {
        let sites = self.model.sizes().len();
        let cell = |value: f64| (value * self.per_unit + 0.5f64.copysign(value)) as i16;
        let row = |site: usize| Row(std::array::from_fn(|lane| cell(exact[lane * sites + site])));
        Drawn { rounded: (0..sites).map(row).collect(), exact }
    }

    fn rescore(
        &self,
        chain: &Chain,
        exact: &[f64],
        Failure { lane, windows, .. }: Failure,
        best: f64,
    ) -> f64 {
        let values = &exact[lane * self.model.sizes().len()..];
        let add = |sum: f64, sites: &[u32]| sites.iter().fold(sum, |sum, &site| sum + values[site as usize]);
        let before = windows.start.checked_sub(1).map_or(0, |window| chain.steps[window].end as usize);
        let mut sum = add(0.0, &chain.members[..before]);
        windows.fold(best, |best, window| {
            sum = add(sum, chain.ring(window));
            self.model.likelihood().raised(best, chain.steps[window].weight, sum)
        })
    }
}

impl SumScore for MeanSums<'_> {
    const BLUR: f64 = 0.501;

    fn direction(&self) -> Direction {
        self.model.likelihood().direction
    }

    fn critical(&self, persons: f64, level: f64, high: bool) -> f64 {
        let room = self.model.likelihood().score.room(persons, level) * self.per_unit;
        // A smaller room is on the safe side, and keeps the limits within 64 bits.
        room.min(1e15) * if high { 1.0 } else { -1.0 }
    }
}

impl Sums for MeanSums<'_> {
    type Block = Drawn;
    type Plan = Limits;

    fn lanes(&self) -> usize {
        SUM_LANES
    }

    fn plan(&mut self, chain: &Chain, floor: f64, plan: &mut Limits) {
        plan.plan(self, chain, floor, i16::MAX.into());
    }

    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, chain: &Chain, plan: &Limits, block: &Drawn, maxima: &mut [f64]) {
        let rescore = &|failure, best| self.rescore(chain, &block.exact, failure, best);
        Walk { score: &*self, chain, rows: &block.rounded, rescore }.raise(simd, plan, maxima);
    }
}
