//! Cases in a population, without time.

use std::ops::Range;

use rayon::prelude::*;
use scanscape_base::monte_carlo::generator;
use scanscape_base::simd::Level;
use scanscape_base::{Error, Progress, Result};
use serde::{Deserialize, Serialize};

use super::{Model, Portable};
use crate::scan::draws::overfull;
use crate::scan::{
    self, BestWindow, Block, Caseload, Cell, Chain, CountSums, Direction, Fewest, RateScore, Row, SUM_LANES,
    Sites, Windows,
};

/// Replicates that are copied into a block together, so that its rows are fetched that much less often.
const STRIP: usize = 16;

/// The Poisson or the Bernoulli model of a map (Kulldorff 1997). A replicate spreads the cases over the
/// population at random.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Counts {
    pub(in crate::scan) caseload: Caseload,
    direction: Direction,
    fewest: Fewest,
}

impl Model for Counts {
    fn sizes(&self) -> &[f64] {
        self.caseload.population()
    }

    fn search(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        let scorer = self.caseload.score(self.direction).needing(self.fewest);
        let mut cases = 0.0;
        let mut threshold = best.threshold();
        for (step, ring) in chain.rings() {
            cases += ring.iter().map(|&site| self.caseload.cases()[site as usize]).sum::<f64>();
            let score = scorer.raise(threshold, cases, step.weight);
            if score > threshold {
                best.enter(score, step, 0..1);
                threshold = best.threshold();
            }
        }
        progress.check()
    }

    fn maxima(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let most = self.caseload.most_at_a_location();
        // That bound is far out. Bytes are much quicker, and are tried wherever they will probably do.
        if most <= 3 * u64::from(u8::MAX) / 2 {
            match self.maxima_in::<u8>(level, windows, seed, replicates.clone(), progress) {
                Err(Error::Refused(cause)) if cause.id() == "replicate_overfull" => {}
                done => return done,
            }
        }
        if most <= i16::MAX as u64 {
            self.maxima_in::<i16>(level, windows, seed, replicates, progress)
        } else {
            self.maxima_in::<i64>(level, windows, seed, replicates, progress)
        }
    }
}

impl Portable for Counts {
    const KIND: &'static str = "counts";
}

impl Counts {
    /// Pools the counts of locations into their sites.
    pub fn new(sites: &Sites, caseload: &Caseload, direction: Direction, fewest: Fewest) -> Self {
        Self { caseload: caseload.pooled(|held| sites.sums(|location| held[location])), direction, fewest }
    }

    fn maxima_in<C>(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>>
    where
        C: Cell + Ord + Send + Default + TryFrom<i64>,
    {
        let sampler = self.caseload.sampler();
        let end = replicates.end;
        let score = self.replicate_score();
        let draw =
            |replicate, counts: &mut _| sampler.draw(&mut generator(seed, replicate), counts, progress);
        let bytes = self.sizes().len() * size_of::<Row<C, SUM_LANES>>();
        scan::in_batches(replicates, SUM_LANES, bytes, |firsts, wanted, share| {
            let block = |&first: &usize| self.block::<C>(first..end.min(first + SUM_LANES), &draw);
            let blocks = firsts.par_iter().map(block).collect::<Result<Vec<_>>>()?;
            let sums = CountSums::new(score, &blocks);
            scan::maxima(level, windows, &sums, &blocks, wanted, progress.portion(share))
        })
    }

    fn replicate_score(&self) -> RateScore {
        self.caseload.replicate_score(self.direction).needing(self.fewest)
    }

    /// A lane for each of these replicates. `fill` gives one's cases at each site. Spare lanes repeat the
    /// last, so that they look ordinary.
    fn block<C>(
        &self,
        replicates: Range<usize>,
        fill: &dyn Fn(usize, &mut Vec<f64>) -> Result<()>,
    ) -> Result<Block<C, SUM_LANES>>
    where
        C: Copy + Default + TryFrom<i64>,
    {
        let mut block = vec![Row([C::default(); SUM_LANES]); self.sizes().len()];
        let mut counts = Vec::new();
        let mut columns = vec![Vec::new(); STRIP];
        for first in replicates.clone().step_by(STRIP) {
            let columns = &mut columns[..STRIP.min(replicates.end - first)];
            for (column, replicate) in columns.iter_mut().zip(first..) {
                fill(replicate, &mut counts)?;
                column.resize(counts.len(), C::default());
                for (cell, &count) in column.iter_mut().zip(&counts) {
                    *cell = C::try_from(count as i64).map_err(|_| overfull(count as u64))?;
                }
            }
            for (site, Row(row)) in block.iter_mut().enumerate() {
                let cells = row[first - replicates.start..].iter_mut();
                cells.zip(&*columns).for_each(|(cell, column)| *cell = column[site]);
            }
        }
        for Row(row) in &mut block {
            let last = row[replicates.len() - 1];
            row[replicates.len()..].fill(last);
        }
        Ok(block)
    }
}
