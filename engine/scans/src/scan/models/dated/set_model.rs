//! Several data sets as a model of the scan: the search of their data, and their replicates.

use std::ops::Range;

use fearless_simd::dispatch;
use rayon::prelude::*;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result};

use super::batch::{Batch, Counter, LANES};
use super::counts::DatedCounts;
use super::set_sums::SetSums;
use super::sets::{DataSets, Part};
use crate::scan::models::{Model, Portable};
use crate::scan::{self, BestWindow, Block, Chain, Row, TimeWindows, Windows};

impl DataSets {
    #[inline(always)]
    fn search_chain(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        let runs = self.runs().trimmed();
        let mut cases = vec![vec![0.0; runs.intervals + 1]; self.sets.len()];
        let mut weights = cases.clone();
        let mut bounds = vec![0.0; runs.intervals + 1];
        for (step, ring) in chain.rings() {
            progress.check()?;
            for ((set, cases), weights) in self.sets.iter().zip(&mut cases).zip(&mut weights) {
                set.cases.add(ring, cases);
                set.weights.add(ring, weights);
            }
            let sets = || self.sets.iter().zip(&cases).zip(&weights);
            for (end, starts) in runs.within(best.span.clone()) {
                let bounds = &mut bounds[starts.clone()];
                for &high in self.sides() {
                    bounds.fill(0.0);
                    for ((set, cases), weights) in sets() {
                        let before = cases[starts.clone()].iter().zip(&weights[starts.clone()]);
                        let inside = before.map(|(case, weight)| (cases[end] - case, weights[end] - weight));
                        let runs = bounds.iter_mut().zip(inside);
                        match set.common_score() {
                            Some(score) => runs
                                .for_each(|(sum, (cases, weight))| *sum += score.bound(cases, weight, high)),
                            None => runs.zip(starts.clone()).for_each(|((sum, (cases, weight)), start)| {
                                *sum += set.score_of(&(start..end)).bound(cases, weight, high)
                            }),
                        }
                    }
                    let threshold = best.threshold();
                    for start in starts.clone().rev().filter(|start| bounds[start - starts.start] > threshold)
                    {
                        let parts = sets().map(|((set, cases), weights)| Part {
                            score: set.score_of(&(start..end)),
                            cases: cases[end] - cases[start],
                            weight: weights[end] - weights[start],
                        });
                        best.enter(self.score(high, parts), step, start..end);
                    }
                }
            }
        }
        Ok(())
    }

    fn maxima_in<C: Counter>(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let pools = Vec::from_iter(self.sets.iter().map(DatedCounts::pools));
        let draws = Vec::from_iter(self.sets.iter().zip(&pools).map(|(set, pools)| set.draws(pools)));
        let bytes =
            self.sets.len() * self.sizes.len() * self.runs().reached().len() * size_of::<Row<C, LANES>>();
        let mut blocks: Vec<Block<C, LANES>> = Vec::new();
        scan::in_batches(replicates, LANES, bytes, |firsts, wanted, share| {
            blocks.resize(self.sets.len() * firsts.len(), Vec::new());
            blocks.par_iter_mut().enumerate().try_for_each(|(index, block)| {
                let (set, first) = (index / firsts.len(), firsts[index % firsts.len()]);
                self.sets[set].draw_block(block, &draws[set], Self::seed_of(seed, set), first, progress)
            })?;
            let of_a_set = |blocks| Batch::new(blocks, self.runs().reached().len());
            let batch = [blocks.chunks(firsts.len()).map(of_a_set).collect()];
            let sums = SetSums::new(self, firsts.len(), progress);
            scan::maxima(level, windows, &sums, &batch, wanted, progress.portion(share))
        })
    }
}

impl Model for DataSets {
    fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    fn runs(&self) -> TimeWindows {
        self.sets[0].runs
    }

    fn search(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        dispatch!(Level::new(), _ => self.search_chain(chain, best, progress))
    }

    fn maxima(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        match self.sets.iter().all(|set| set.most_at_a_site() <= u8::MOST) {
            true => self.maxima_in::<u8>(level, windows, seed, replicates, progress),
            false => self.maxima_in::<u32>(level, windows, seed, replicates, progress),
        }
    }
}

impl Portable for DataSets {
    const KIND: &'static str = "data sets";
}
