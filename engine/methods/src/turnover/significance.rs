//! The Monte Carlo test: whole life histories are shuffled among the locations.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::lanes::Kernel;
use super::{Cohort, Combine, Lattice, LatticeWindows, Life, Pattern, Scorer, Tally};
use crate::geometry::Point;
use crate::monte_carlo::Simulation;
use crate::scan::{self, LANES, Level};
use crate::{Progress, Result};

/// The test of one statistic. Each replicate gives that statistic's maximum over the lattice.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TurnoverTest {
    pub(super) lattice: Lattice,
    pub(super) points: Vec<Point>,
    /// Each distinct life, as far as the patterns can tell lives apart, and how many points have it.
    pub(super) classes: Vec<([u8; 2], u32)>,
    pub(super) periods: u8,
    pub(super) patterns: Vec<Pattern>,
    pub(super) combine: Combine,
    pub(super) seed: u64,
}

impl TurnoverTest {
    /// Prepares the test of `patterns` together.
    pub fn new(
        cohort: &Cohort,
        lattice: &Lattice,
        patterns: &[Pattern],
        combine: Combine,
        seed: u64,
    ) -> Self {
        let timed = patterns.iter().any(|pattern| pattern.is_trend());
        let most =
            [0, 1].map(|side| if timed { u8::MAX } else { patterns.iter().any(|p| p.side() == side).into() });
        let mut classes = BTreeMap::new();
        for life in &cohort.lives {
            *classes.entry([life.opened.min(most[0]), life.closed.min(most[1])]).or_insert(0) += 1;
        }
        Self {
            lattice: lattice.clone(),
            points: cohort.points.clone(),
            classes: classes.into_iter().collect(),
            periods: if timed { cohort.periods } else { 1 },
            patterns: patterns.to_vec(),
            combine: if patterns.len() > 1 { combine } else { Combine::Sum },
            seed,
        }
    }

    /// [`Simulation::simulate`] at a given vector level.
    pub fn simulate_at(
        &self,
        level: Level,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let windows = LatticeWindows::new(&self.lattice, &self.points, level);
        let lives = self.classes.iter().flat_map(|&([opened, closed], count)| {
            std::iter::repeat_n(Life { opened, closed }, count as usize)
        });
        let scorer = Scorer::new(Tally::of(self.periods, lives));
        if let [pattern] = self.patterns[..]
            && !pattern.is_trend()
        {
            let classes: Vec<_> =
                self.classes.iter().map(|&(life, count)| ([life[pattern.side()]], count)).collect();
            return scan::in_batches(replicates, self.points.len() * LANES, |firsts, wanted, share| {
                let blocks = self.deal(level, &classes, firsts, progress)?;
                let score = &scorer.spatial[pattern.side()];
                scan::flag_maxima(
                    level,
                    &windows,
                    score,
                    blocks.as_flattened(),
                    wanted,
                    progress.portion(share),
                )
            });
        }
        scan::in_batches(replicates, 2 * self.points.len() * LANES, |firsts, wanted, share| {
            let blocks = self.deal(level, &self.classes, firsts, progress)?;
            let kernel = || Kernel::new(self, scorer.clone());
            scan::raise_maxima(&windows, wanted, progress.portion(share), kernel, |kernel, chain, maxima| {
                for (block, maxima) in blocks.iter().zip(maxima.chunks_mut(LANES)) {
                    kernel.raise(level, chain, block, maxima, progress);
                }
            })
        })
    }

    fn deal<const P: usize>(
        &self,
        level: Level,
        classes: &[([u8; P], u32)],
        firsts: &[usize],
        progress: &Progress,
    ) -> Result<Vec<[scan::Block<u8>; P]>> {
        firsts.par_iter().map(|&first| scan::deal(level, classes, self.seed, first, progress)).collect()
    }
}

impl Simulation for TurnoverTest {
    const KIND: &'static str = "turnover";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.simulate_at(Level::new(), replicates, progress)
    }
}
