//! The Monte Carlo test of an echelon scan.
//!
//! The windows come from the data, so a replicate must find its own. It needs only their greatest
//! score, which the flood gives without the tree being written down.

use std::ops::Range;

use rand::RngExt;
use scanscape_base::monte_carlo::{Generator, Simulation, each_replicate};
use scanscape_base::{Progress, Result, limits};

use super::flood::{Flood, Watcher};
use super::order::{RankedCell, rank};
use super::scan::{counted, measured, rates, turned};
use super::windows::{Contents, Score, WindowScorer};
use super::{Data, EchelonScan, Layout, Tree};
use crate::hotspots::restriction::{Restriction, admits};
use crate::scan::{Caseload, NormalScore, is_even};

/// A connected part, and whether it has changed since it was last scored.
#[derive(Clone, Copy, Default)]
pub(super) struct Island {
    contents: Contents,
    /// The sum of its cells' [`WindowScorer::chi_square_term`].
    chi_square: f64,
    changed: bool,
}

/// Follows a flood for the greatest score. `held` takes a place in the ranking and its cell.
///
/// An island that has grown too large takes its cells out of every later window. Once the other cells
/// together cannot beat the best score, the flood stops, which is usually halfway.
struct Maximum<'a, Held> {
    scorer: &'a WindowScorer,
    held: Held,
    /// The greatest monotone score so far.
    best: f64,
    /// The chi-square bound of the whole map, with a slack for rounding.
    chi_square: f64,
    done: bool,
}

impl<Held: Fn(usize, usize) -> Contents> Watcher for Maximum<'_, Held> {
    type Part = Island;

    #[inline]
    fn join(&mut self, _: u32, mut a: Island, b: Island) -> Island {
        a.contents += b.contents;
        a.chi_square += b.chi_square;
        a
    }

    #[inline]
    fn enter(&mut self, island: &mut Island, place: usize, cell: u32) {
        let held = (self.held)(place, cell as usize);
        island.contents += held;
        island.chi_square += self.scorer.chi_square_term(&held);
        island.changed = true;
    }

    #[inline(always)]
    fn settle(&mut self, island: &mut Island, _: u32) {
        if std::mem::take(&mut island.changed) {
            self.best = self.scorer.raise_monotone_score(self.best, &island.contents);
            self.done |= self.scorer.too_large(&island.contents)
                && self.scorer.ceiling(self.chi_square - island.chi_square) < self.best;
        }
    }

    #[inline]
    fn done(&self) -> bool {
        self.done
    }
}

impl Flood<Island> {
    /// The greatest score of any window when the cells come out in the order of `ranks`. `chi_square` is
    /// the scorer's [`chi_square_of`](WindowScorer::chi_square_of) them all.
    pub(super) fn maximum(
        &mut self,
        layout: &Layout,
        ranks: &[RankedCell],
        scorer: &WindowScorer,
        chi_square: f64,
        held: impl Fn(usize, usize) -> Contents,
        progress: &Progress,
    ) -> Result<f64> {
        let mut watcher = Maximum { scorer, held, best: 0.0, chi_square, done: false };
        match layout {
            Layout::Regions(regions) => self.run(regions, ranks, &mut watcher, progress)?,
            Layout::Stack(stack) => self.run(stack, ranks, &mut watcher, progress)?,
            Layout::Ring(ring) => self.run(ring, ranks, &mut watcher, progress)?,
        }
        Ok(scorer.score_of(watcher.best))
    }
}

impl Tree {
    /// The greatest score of any window of this tree.
    pub(super) fn maximum(
        &self,
        scorer: &WindowScorer,
        held: impl Fn(usize) -> Contents,
        progress: &Progress,
    ) -> Result<f64> {
        let mut best = 0.0;
        self.each_window(held, progress, |_, _, contents| best = scorer.raise(best, contents))?;
        Ok(best)
    }
}

/// Refuses replicates for which the threads together would need more memory than is free.
pub(super) fn check_memory(cells: usize, bytes_a_cell: usize) -> Result<()> {
    let bytes = cells as f64 * bytes_a_cell as f64 * rayon::current_num_threads() as f64;
    limits::memory_for("no_memory_for_floods", bytes)
}

impl EchelonScan {
    /// Replicates that spread the cases anew.
    fn redrawn(
        &self,
        caseload: &Caseload,
        order_by: Option<&[f64]>,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let population = caseload.population();
        let sign = self.direction.sign();
        check_memory(population.len(), 80)?;
        let sampler = caseload.sampler();
        let score = caseload.replicate_score(self.direction);
        let scorer = WindowScorer::new(Score::Rates(score), self.limits, caseload.total_population());
        let tree_of = |values| Tree::new(&self.layout, &turned(values, self.direction), progress);
        let fixed = order_by.filter(|_| self.limits.restriction.is_none()).map(tree_of).transpose()?;
        let restriction = Restriction::new(caseload, self.direction, self.limits.restriction);
        let is_even = is_even(population);
        let scratch = || (Flood::default(), Vec::new(), Vec::new(), Vec::new());
        each_replicate(self.seed, replicates, progress, scratch, |(flood, cases, values, sorted), rng| {
            sampler.draw(rng, cases, progress)?;
            if let Some(tree) = &fixed {
                return tree.maximum(&scorer, counted(cases, population), progress);
            }
            values.clear();
            if let Some(order_by) = order_by {
                values.extend(order_by.iter().map(|value| value * sign));
            } else if is_even {
                // The counts are in the order of the rates, and whole numbers are quicker to rank.
                let counts = cases.iter().zip(population);
                values.extend(
                    counts.map(|(cases, &people)| if people > 0.0 { cases * sign } else { f64::NAN }),
                );
            } else {
                values.extend(rates(cases, population).map(|rate| rate * sign));
            }
            restriction.apply(cases, values);
            // Fetched in one go, the cells' counts do not keep the flood waiting.
            let ranks = rank(values, progress)?;
            sorted.clear();
            sorted.extend(
                ranks.iter().map(|rank| rank.cell() as usize).map(|cell| (cases[cell], population[cell])),
            );
            let held = |place: usize| Contents { amount: sorted[place].0, weight: sorted[place].1, cells: 1 };
            let chi_square = scorer.chi_square_of((0..ranks.len()).map(held));
            flood.maximum(&self.layout, &ranks, &scorer, chi_square, |place, _| held(place), progress)
        })
    }

    /// Replicates that permute the values. The sorted values stay; only their cells change.
    fn permuted(&self, values: &[f64], replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        check_memory(values.len(), 40)?;
        let values = turned(values, self.direction);
        let score = NormalScore::new(&values)?;
        let ranks = rank(&values, progress)?;
        let sorted: Vec<f64> =
            ranks.iter().map(|rank| score.standardise(values[rank.cell() as usize])).collect();
        let scorer = WindowScorer::new(Score::Normal(score), self.limits, ranks.len() as f64);
        let admits = admits(score, self.limits.restriction);
        let admitted = ranks.partition_point(|rank| admits(values[rank.cell() as usize]));
        let chi_square = scorer.chi_square_of(sorted[..admitted].iter().map(|&value| measured(value, 1.0)));
        let scratch = || (Flood::default(), Vec::new());
        each_replicate(self.seed, replicates, progress, scratch, |(flood, shuffled), rng| {
            shuffled.clone_from(&ranks);
            shuffle_cells(shuffled, rng, progress)?;
            flood.maximum(
                &self.layout,
                &shuffled[..admitted],
                &scorer,
                chi_square,
                |place, _| measured(sorted[place], 1.0),
                progress,
            )
        })
    }

    /// Replicates that permute the values while the cells keep their weights, so that the mean and the
    /// variance change each time.
    fn permuted_by_weight(
        &self,
        values: &[f64],
        weights: &[f64],
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        check_memory(values.len(), 40)?;
        let values = turned(values, self.direction);
        let ranks = rank(&values, progress)?;
        let sorted: Vec<f64> = ranks.iter().map(|rank| values[rank.cell() as usize]).collect();
        let admits = admits(NormalScore::new(&values)?, self.limits.restriction);
        let admitted = sorted.partition_point(|&value| admits(value));
        let scratch = || (Flood::default(), Vec::new());
        each_replicate(self.seed, replicates, progress, scratch, |(flood, shuffled), rng| {
            shuffled.clone_from(&ranks);
            shuffle_cells(shuffled, rng, progress)?;
            let score = NormalScore::weighted(&sorted, |place| weights[shuffled[place].cell() as usize])?;
            let scorer = WindowScorer::new(Score::Normal(score), self.limits, ranks.len() as f64);
            let held = |place: usize, cell: usize| measured(score.standardise(sorted[place]), weights[cell]);
            let shuffled = &shuffled[..admitted];
            let cells = shuffled.iter().enumerate().map(|(place, rank)| held(place, rank.cell() as usize));
            flood.maximum(&self.layout, shuffled, &scorer, scorer.chi_square_of(cells), held, progress)
        })
    }
}

/// Shuffles the cells of a ranking, and leaves its levels where they are.
pub(super) fn shuffle_cells(
    ranks: &mut [RankedCell],
    rng: &mut Generator,
    progress: &Progress,
) -> Result<()> {
    for i in 1..ranks.len() {
        progress.check()?;
        let j = rng.random_range(0..=i as u32) as usize;
        (ranks[i], ranks[j]) = (ranks[i].held_by(ranks[j].cell()), ranks[j].held_by(ranks[i].cell()));
    }
    Ok(())
}

impl Simulation for EchelonScan {
    const KIND: &'static str = "echelon";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        match &self.data {
            Data::Counts { caseload, order_by } => {
                self.redrawn(caseload, order_by.as_deref(), replicates, progress)
            }
            Data::Values(values) => self.permuted(values, replicates, progress),
            Data::Weighted { values, weights } => {
                self.permuted_by_weight(values, weights, replicates, progress)
            }
        }
    }
}
