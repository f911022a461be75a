//! The sums for cases in a population.

use std::marker::PhantomData;

use fearless_simd::Simd;

use super::limits::{Cell, Failure, Limits, SUM_LANES, Walk};
use crate::scan::{Block, Chain, RateScore, Sums};

/// Counts each lane's cases along a chain.
#[derive(Debug, Clone)]
pub struct CountSums<C> {
    score: RateScore,
    /// The most cases at any location in any replicate.
    peak: i64,
    cells: PhantomData<C>,
}

impl<C: Cell + Ord> CountSums<C> {
    /// Sums for these blocks.
    pub fn new(score: RateScore, blocks: &[Block<C, SUM_LANES>]) -> Self {
        let peak = blocks.iter().flatten().filter_map(|row| row.0.into_iter().max()).max();
        Self { score, peak: peak.map_or(0, Into::into), cells: PhantomData }
    }
}

impl<C: Cell> Sums for CountSums<C> {
    type Block = Block<C, SUM_LANES>;
    type Plan = Limits;

    fn lanes(&self) -> usize {
        SUM_LANES
    }

    fn plan(&mut self, chain: &Chain, floor: f64, plan: &mut Limits) {
        plan.plan(&self.score, chain, floor, self.peak);
    }

    #[inline(always)]
    fn raise<S: Simd>(
        &mut self,
        simd: S,
        chain: &Chain,
        plan: &Limits,
        rows: &Self::Block,
        maxima: &mut [f64],
    ) {
        let rescore = &|Failure { lane, windows, sum: mut count }, best| {
            windows.rev().fold(best, |best, window| {
                let best = self.score.raise(best, count as f64, chain.steps[window].weight);
                count -=
                    chain.ring(window).iter().map(|&site| rows[site as usize].0[lane].into()).sum::<i64>();
                best
            })
        };
        Walk { score: &self.score, chain, rows, rescore }.raise(simd, plan, maxima);
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use scanscape_base::Progress;
    use scanscape_base::monte_carlo::generator;
    use scanscape_base::simd::levels;

    use super::*;
    use crate::scan::kernel::chain::tests::RandomChains;
    use crate::scan::{CaseSampler, Direction, RateModel, Row, maxima};

    #[test]
    fn long_chains_and_planted_extremes_score_as_in_a_plain_loop_at_every_vector_level() {
        let mut rng = generator(1, 0);
        let progress = Progress::default();
        for case in 0..18 {
            let model = [RateModel::Poisson, RateModel::Bernoulli][case % 2];
            let direction = [Direction::High, Direction::Low, Direction::Both][case % 3];
            // Planted counts outgrow 16 bits in the second six cases, and 32 in the last.
            let scale = [3.0, 3000.0, 2e8][case / 6];
            let people: Vec<f64> = (0..600).map(|_| (rng.random::<f64>() * scale).round()).collect();
            let population: f64 = people.iter().sum();
            let cases = (population * [0.9, 0.1][case / 2 % 2]).round();
            let sampler = CaseSampler::new(model, cases as u64, &people);
            let mut counts = Vec::new();
            let mut rows = vec![Row([0i64; SUM_LANES]); people.len()];
            for lane in 0..SUM_LANES {
                sampler.draw(&mut rng, &mut counts, &progress).unwrap();
                // Cases move from one run of places to another, as far as that has people for them.
                let from = rng.random_range(0..300);
                let to = rng.random_range(0..300);
                for i in 0..if lane % 16 == 0 { rng.random_range(0..300) } else { 0 } {
                    let moved = counts[from + i].min(people[to + i] - counts[to + i]).max(0.0);
                    counts[from + i] -= moved;
                    counts[to + i] += moved;
                }
                rows.iter_mut().zip(&counts).for_each(|(row, &count)| row.0[lane] = count as i64);
            }
            let windows = RandomChains::new(&mut rng, &people, 2);
            let score = RateScore::new(model, direction, cases, population);
            let plain = |lane: usize| {
                let mut best = 0f64;
                for chain in &windows.0 {
                    let mut count = 0;
                    for (step, ring) in chain.rings() {
                        count += ring.iter().map(|&place| rows[place as usize].0[lane]).sum::<i64>();
                        best = best.max(score.of(count as f64, step.weight));
                    }
                }
                best
            };
            let expected: Vec<f64> = (0..SUM_LANES).map(plain).collect();
            let blocks = [rows];
            for level in levels() {
                let sums = CountSums::new(score, &blocks);
                let found = maxima(level, &windows, &sums, &blocks, SUM_LANES, progress.portion(1.0));
                assert_eq!(found.unwrap(), expected, "case {case} at {level:?}");
            }
        }
    }
}
