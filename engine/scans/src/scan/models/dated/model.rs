//! The search of dated cases, and their replicates.

use std::ops::Range;

use fearless_simd::dispatch;
use rayon::prelude::*;
use scanscape_base::monte_carlo::generator;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result};

use super::batch::{Batch, Counter, LANES};
use super::counts::DatedCounts;
use super::draws::Draws;
use super::sums::RunSums;
use crate::scan;
use crate::scan::draws::overfull;
use crate::scan::kernel::memory;
use crate::scan::models::{Model, Portable};
use crate::scan::{BestWindow, Block, Chain, Direction, RateScore, Row, TimeWindows, Windows};

impl Model for DatedCounts {
    fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    fn runs(&self) -> TimeWindows {
        self.runs
    }

    fn search(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        dispatch!(Level::new(), _ => match self.common_score() {
            Some(score) => self.search_by(#[inline(always)] |_| score, chain, best, progress),
            None => self.search_by(#[inline(always)] |cases| self.score_among(cases), chain, best, progress),
        })
    }

    fn maxima(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        match self.most_at_a_site() {
            ..=0xff => self.maxima_in::<u8>(level, windows, seed, replicates, progress),
            0x100..=0xffff => self.maxima_in::<u16>(level, windows, seed, replicates, progress),
            _ => self.maxima_in::<u32>(level, windows, seed, replicates, progress),
        }
    }
}

impl Portable for DatedCounts {
    const KIND: &'static str = "dated counts";
}

impl DatedCounts {
    /// `score` gives the score of a run, from the cases that it has over the whole map.
    #[inline(always)]
    fn search_by(
        &self,
        score: impl Fn(f64) -> RateScore,
        chain: &Chain,
        best: &mut BestWindow,
        progress: &Progress,
    ) -> Result<()> {
        let runs = self.runs.trimmed();
        let all = self.everywhere.row(0);
        let mut cases = vec![0.0; all.len()];
        let mut weights = vec![0.0; all.len()];
        for (step, ring) in chain.rings() {
            progress.check()?;
            let before = cases[all.len() - 1];
            self.cases.add(ring, &mut cases);
            self.weights.add(ring, &mut weights);
            // A ring without a case only lowers the score of a high rate.
            if self.direction == Direction::High && cases[all.len() - 1] == before {
                continue;
            }
            for (end, starts) in runs.within(best.span.clone()) {
                let threshold = best.threshold();
                let after = (all[end], cases[end], weights[end]);
                let before =
                    all[starts.clone()].iter().zip(&cases[starts.clone()]).zip(&weights[starts.clone()]);
                let mut any = false;
                for ((all, cases), weight) in before {
                    any |= score(after.0 - all).may_beat(threshold, after.1 - cases, after.2 - weight);
                }
                if !any {
                    continue;
                }
                for start in starts.rev() {
                    let threshold = best.threshold();
                    let score = score(after.0 - all[start]);
                    let raised = score.raise(threshold, after.1 - cases[start], after.2 - weights[start]);
                    if raised > threshold {
                        best.enter(raised, step, start..end);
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
        let pools = self.pools();
        let draws = self.draws(&pools);
        let bytes = self.sizes.len() * self.runs.reached().len() * size_of::<Row<C, LANES>>();
        // Fresh memory is slow at first, so each batch draws into that of the last.
        let mut blocks: Vec<Block<C, LANES>> = Vec::new();
        scan::in_batches(replicates, LANES, bytes, |firsts, wanted, share| {
            blocks.resize(firsts.len(), Vec::new());
            let draw = |(block, &first): (_, &usize)| self.draw_block(block, &draws, seed, first, progress);
            blocks.par_iter_mut().zip(firsts).try_for_each(draw)?;
            let batch = [Batch::new(&blocks, self.runs.reached().len())];
            let sums = RunSums::new(self, firsts.len(), progress);
            scan::maxima(level, windows, &sums, &batch, wanted, progress.portion(share))
        })
    }

    /// The replicates from `first` on. A site has a row for each interval, with its cases up to the end of
    /// that.
    pub(super) fn draw_block<C: Counter>(
        &self,
        block: &mut Block<C, LANES>,
        draws: &Draws,
        seed: u64,
        first: usize,
        progress: &Progress,
    ) -> Result<()> {
        /// Cases fall anywhere in the block, so each waits for so many more while its row is fetched.
        const DELAY: usize = 32;
        let sites = self.sizes.len();
        let intervals = self.runs.reached().len();
        if block.is_empty() {
            *block = memory::with_room(sites * intervals);
        }
        block.clear();
        block.resize(sites * intervals, Row([C::default(); LANES]));
        let mut totals = vec![0; sites];
        let mut counts = Vec::new();
        for lane in 0..LANES {
            let mut waiting = [(0, C::default()); DELAY];
            let mut turn = 0;
            let mut put = |site: usize, interval: usize, cases: u64| {
                let row = site * intervals + interval;
                memory::prefetch(block, row);
                let (due, its_cases) = std::mem::replace(&mut waiting[turn % DELAY], (row, C::cut(cases)));
                block[due].0[lane] = block[due].0[lane].plus(its_cases);
                (totals[site], turn) = (totals[site] + cases, turn + 1);
            };
            draws.draw(&mut generator(seed, first + lane), &mut counts, progress, &mut put)?;
            (0..DELAY).for_each(|_| put(0, 0, 0));
            if let Some(cases) = totals.iter().find(|&&cases| cases > C::MOST) {
                return Err(overfull(*cases));
            }
            totals.fill(0);
        }
        for rows in block.chunks_exact_mut(intervals) {
            let mut sums = [C::default(); LANES];
            for Row(row) in rows {
                sums.iter_mut().zip(&*row).for_each(|(sum, &cases)| *sum = sum.plus(cases));
                *row = sums;
            }
        }
        Ok(())
    }
}
