//! The lattice map: the best window at each centre.

use std::sync::Mutex;

use rayon::prelude::*;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result};

use super::{Cohort, Combine, EventCounts, Kappa, Lattice, Pattern, Scorer};
use crate::scan::Chain;

/// The best window at one centre.
#[derive(Debug, Clone, PartialEq)]
pub struct Best {
    /// Its score.
    pub score: f64,
    /// The index of its radius.
    pub radius: u32,
    /// Whether it is of the high or rising type. Always true for a combination of patterns.
    pub high: bool,
    /// For a trend, its shape.
    pub kappa: Option<Box<Kappa>>,
}

/// The best windows of every centre, along the streets or by row from the top left; `None` outside the
/// region.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    /// For each pattern on its own.
    pub patterns: Vec<Vec<Option<Best>>>,
    /// For the patterns together, where they are combined.
    pub combined: Option<Vec<Option<Best>>>,
}

impl Map {
    /// Scores every window of the lattice. Advances `progress` by 1 in all.
    pub fn new(
        cohort: &Cohort,
        lattice: &Lattice,
        patterns: &[Pattern],
        combine: Option<Combine>,
        progress: &Progress,
    ) -> Result<Self> {
        let windows = lattice.windows(&cohort.points, Level::new());
        let layers = patterns.len() + usize::from(combine.is_some());
        let map = Mutex::new(vec![vec![None; lattice.centres()]; layers]);
        let start = ChainScorer::new(Scorer::new(cohort.totals()), patterns);
        (0..windows.tiles()).par_bridge().try_for_each_with(start, |scorer, tile| {
            let mut found = Vec::new();
            windows.visit(tile, &mut |chain| {
                scorer.score(chain, |ring, counts| {
                    cohort.add(ring.iter().map(|&member| member as usize), counts)
                });
                let own = (0..patterns.len()).map(|index| scorer.best_of(index, chain, cohort));
                let together = combine.map(|combine| {
                    let (window, score) = combine.choose(&chain.steps, &scorer.scores, lattice.radii);
                    Best {
                        score,
                        radius: window.map_or(0, |i| chain.steps[i].radius),
                        high: true,
                        kappa: None,
                    }
                });
                found
                    .extend(own.chain(together).enumerate().map(|(layer, best)| (layer, chain.centre, best)));
                progress.check()
            })?;
            let mut map = map.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            found.into_iter().for_each(|(layer, cell, best)| map[layer][cell] = Some(best));
            progress.advance(1.0 / windows.tiles() as f64)
        })?;
        let mut patterns = map.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        Ok(Self { combined: combine.and_then(|_| patterns.pop()), patterns })
    }

    /// The map by the cells of the lattice's grid. On streets, a cell has the best of the centres within it.
    pub fn by_cell(self, lattice: &Lattice) -> Self {
        if lattice.streets.is_none() {
            return self;
        }
        let cells =
            Vec::from_iter((0..lattice.centres()).map(|centre| lattice.grid.cell_at(lattice.centre(centre))));
        let by_cell = |centres: Vec<Option<Best>>| {
            let mut map: Vec<Option<Best>> = vec![None; lattice.grid.cells()];
            for (cell, best) in cells.iter().zip(centres).filter_map(|(&cell, best)| cell.zip(best)) {
                if map[cell].as_ref().is_none_or(|other| best.score > other.score) {
                    map[cell] = Some(best);
                }
            }
            map
        };
        Self {
            patterns: self.patterns.into_iter().map(by_cell).collect(),
            combined: self.combined.map(by_cell),
        }
    }
}

/// Scores all the windows of a chain.
#[derive(Clone)]
pub(super) struct ChainScorer<'a> {
    pub scorer: Scorer,
    pub patterns: &'a [Pattern],
    pub counts: EventCounts,
    /// The patterns' scores, window by window.
    pub scores: Vec<f64>,
}

impl<'a> ChainScorer<'a> {
    pub fn new(scorer: Scorer, patterns: &'a [Pattern]) -> Self {
        Self { counts: scorer.totals.clone(), scorer, patterns, scores: Vec::new() }
    }

    /// `add` counts what some members hold.
    pub fn score(&mut self, chain: &Chain, add: impl Fn(&[u32], &mut EventCounts)) {
        self.counts.clear();
        self.scores.clear();
        for (_, ring) in chain.rings() {
            add(ring, &mut self.counts);
            self.scores.extend(self.patterns.iter().map(|&pattern| self.scorer.score(pattern, &self.counts)));
        }
    }

    /// The best window for one of the patterns, in the chain last scored.
    fn best_of(&self, index: usize, chain: &Chain, cohort: &Cohort) -> Best {
        let own = self.scores.iter().skip(index).step_by(self.patterns.len());
        let innermost = chain.steps.first().filter(|step| step.radius == 0).map_or(0, |step| step.end);
        let mut score = 0.0;
        let mut radius = 0;
        let mut end = innermost;
        for (step, &own) in chain.steps.iter().zip(own) {
            if own > score {
                (score, radius, end) = (own, step.radius, step.end);
            }
        }
        let window = cohort.counts(chain.members[..end as usize].iter().map(|&member| member as usize));
        let pattern = self.patterns[index];
        let kappa = (pattern.is_trend() && end > 0).then(|| Box::new(self.scorer.kappa(pattern, &window)));
        Best { score, radius, high: self.scorer.is_high(pattern, &window), kappa }
    }
}
