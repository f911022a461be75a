//! The Monte Carlo test of the circular scan, on the lane kernel.

use std::ops::Range;

use rayon::prelude::*;

use super::CircularScan;
use super::scan::FEWEST_CASES;
use super::windows::SmallFirst;
use crate::monte_carlo::{Simulation, generator};
use crate::scan::{self, Block, COUNT_LANES, Cell, CountSums, Level, Redraw, Row};
use crate::{Progress, Result, refusal};

/// Replicates that are copied into a block together, so that its rows are fetched that much less often.
const STRIP: usize = 16;

impl CircularScan {
    /// [`Simulation::simulate`] at a given vector level.
    pub fn simulate_at(
        &self,
        level: Level,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let caseload = &self.sites.caseload;
        let people = caseload.population().iter().copied().fold(0.0, f64::max);
        let most = caseload.replicate_score(self.direction).most(people);
        if most <= u8::MAX.into() {
            self.maxima::<u8>(level, replicates, progress)
        } else if most <= i16::MAX as u64 {
            self.maxima::<i16>(level, replicates, progress)
        } else {
            self.maxima::<i64>(level, replicates, progress)
        }
    }

    fn maxima<C>(&self, level: Level, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>>
    where
        C: Cell + Send + Default + TryFrom<i64>,
    {
        let (circles, caseload) = (self.circles(1.0), &self.sites.caseload);
        let (redraw, score) = (caseload.redraw(), caseload.replicate_score(self.direction));
        let (score, end) = (score.needing(FEWEST_CASES), replicates.end);
        let circles = SmallFirst { small: self.circles(1.0 / 64.0), all: circles };
        let bytes = self.sites.positions.len() * size_of::<Row<C, COUNT_LANES>>();
        scan::in_batches(replicates, COUNT_LANES, bytes, |firsts, wanted, share| {
            let block =
                |&first: &usize| self.block::<C>(&redraw, first..end.min(first + COUNT_LANES), progress);
            let blocks = firsts.par_iter().map(block).collect::<Result<Vec<_>>>()?;
            scan::maxima(
                level,
                &circles,
                &CountSums::new(score, &blocks),
                &blocks,
                wanted,
                progress.portion(share),
            )
        })
    }

    /// A lane for each of these replicates. Spare lanes repeat the last, so that they look ordinary.
    fn block<C>(
        &self,
        redraw: &Redraw,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Block<C, COUNT_LANES>>
    where
        C: Copy + Default + TryFrom<i64>,
    {
        let mut block = vec![Row([C::default(); COUNT_LANES]); self.sites.positions.len()];
        let (mut counts, mut columns) = (Vec::new(), vec![Vec::new(); STRIP]);
        for first in replicates.clone().step_by(STRIP) {
            let columns = &mut columns[..STRIP.min(replicates.end - first)];
            for (column, replicate) in columns.iter_mut().zip(first..) {
                redraw.draw(&mut generator(self.seed, replicate), &mut counts, progress)?;
                column.resize(counts.len(), C::default());
                for (cell, &count) in column.iter_mut().zip(&counts) {
                    *cell = C::try_from(count as i64).map_err(|_| {
                        refusal!("A replicate drew {count} cases at one place. Try another SEED.")
                    })?;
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

impl Simulation for CircularScan {
    const KIND: &'static str = "circular";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.simulate_at(Level::new(), replicates, progress)
    }
}
