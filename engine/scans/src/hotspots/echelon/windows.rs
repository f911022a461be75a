//! The windows of an echelon scan, and the clusters among them.
//!
//! A window is an echelon from its top down to some value, with everything that stands on it. Two
//! windows are nested or disjoint, so only each echelon's best can be a cluster.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use scanscape_base::geometry::Point;
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::Tree;
use super::order::RankedCell;
use crate::scan::{Fewest, NormalScore, RateScore, share_limit};

/// The sizes that a window may have. A step of equal values that does not fit is dropped whole.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    /// The greatest share of the population.
    pub max_share: f64,
    /// The fewest cells.
    pub min_cells: u32,
    /// The most cells.
    pub max_cells: u32,
    /// The fewest cases in a high window. Measurements have no use for it.
    pub min_cases: f64,
    /// Only cells whose own one-sided mid-p is under this may be in a window. It is from 1e-9 to a half.
    pub restriction: Option<f64>,
}

/// A cluster of an echelon scan.
#[derive(Debug, Clone, PartialEq)]
pub struct Cluster {
    /// The lowest echelon that it reaches into.
    pub echelon: u32,
    /// A cell at the value down to which it reaches.
    pub bottom_cell: u32,
    /// Its cells, in rising order.
    pub members: Vec<u32>,
    /// Its log likelihood ratio.
    pub score: f64,
}

/// Which clusters are listed.
#[derive(Debug, Clone, Copy)]
pub struct Wanted<'a> {
    /// The most clusters.
    pub count: usize,
    /// Where each cell lies, which settles ties whatever the order of the cells. If it is empty, as for a
    /// raster, that order settles them.
    pub centres: &'a [Point],
}

impl Wanted<'_> {
    /// Up to `count` clusters, of cells whose order settles ties.
    pub fn first(count: usize) -> Self {
        Self { count, centres: &[] }
    }
}

/// What a window holds.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Contents {
    /// Cases, or standardised values.
    pub amount: f64,
    /// Population, or cells.
    pub weight: f64,
    pub cells: u32,
}

impl std::ops::AddAssign for Contents {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.amount += other.amount;
        self.weight += other.weight;
        self.cells += other.cells;
    }
}

pub(super) enum Score {
    Rates(RateScore),
    Normal(NormalScore),
}

/// Scores the windows that are within the limits.
pub(super) struct WindowScorer {
    score: Score,
    most_weight: f64,
    limits: Limits,
}

impl WindowScorer {
    pub fn new(score: Score, limits: Limits, total_weight: f64) -> Self {
        let score = match score {
            Score::Rates(score) => {
                Score::Rates(score.needing(Fewest { high: limits.min_cases, ..Fewest::default() }))
            }
            normal => normal,
        };
        Self { score, limits, most_weight: share_limit(limits.max_share, total_weight) }
    }

    /// One cell's term of the chi-square bound. Summed over any cells, the terms limit the score of every
    /// window among them.
    #[inline]
    pub fn chi_square_term(&self, cell: &Contents) -> f64 {
        match &self.score {
            Score::Rates(score) => score.chi_square_term(cell.amount, cell.weight),
            Score::Normal(_) => cell.amount.max(0.0).powi(2) / cell.weight,
        }
    }

    /// A [monotone score](Self::raise_monotone_score) that no window beats among cells whose chi-square terms
    /// sum to `chi_square`. It may be infinite or NaN.
    #[inline]
    pub fn ceiling(&self, chi_square: f64) -> f64 {
        match &self.score {
            Score::Rates(score) => score.ceiling(chi_square, self.most_weight),
            Score::Normal(score) => score.ceiling(chi_square, self.most_weight),
        }
    }

    /// The chi-square bound of all these cells, with a slack for rounding.
    pub fn chi_square_of(&self, cells: impl Iterator<Item = Contents>) -> f64 {
        cells.map(|cell| self.chi_square_term(&cell)).sum::<f64>() * (1.0 + 1e-6)
    }

    #[inline(always)]
    fn allows(&self, window: &Contents) -> bool {
        !self.too_large(window) && window.cells >= self.limits.min_cells
    }

    /// The greater of `best` and the window's monotone score, which rises with its log likelihood ratio and
    /// is quicker to find.
    #[inline(always)]
    pub fn raise_monotone_score(&self, best: f64, window: &Contents) -> f64 {
        match &self.score {
            _ if !self.allows(window) => best,
            Score::Rates(score) => score.raise(best, window.amount, window.weight),
            Score::Normal(score) => {
                let explained = score.explained(window.amount, window.weight);
                if explained > best { explained } else { best }
            }
        }
    }

    /// The log likelihood ratio of a window with this monotone score.
    pub fn score_of(&self, monotone_score: f64) -> f64 {
        match &self.score {
            Score::Rates(_) => monotone_score,
            Score::Normal(score) => score.of_explained(monotone_score),
        }
    }

    #[inline]
    pub fn too_large(&self, window: &Contents) -> bool {
        window.weight > self.most_weight || window.cells > self.limits.max_cells
    }

    /// The greater of `best` and the window's score.
    #[inline]
    pub fn raise(&self, best: f64, window: &Contents) -> f64 {
        let &Contents { amount, weight, .. } = window;
        if !self.allows(window) {
            return best;
        }
        match &self.score {
            Score::Rates(score) => score.raise(best, amount, weight),
            Score::Normal(score) => score.raise(best, amount, weight),
        }
    }
}

impl Tree {
    /// Hands each window to `visit`, with its echelon and the place in the ranking of a cell at its bottom.
    pub(super) fn each_window(
        &self,
        held: impl Fn(usize) -> Contents,
        progress: &Progress,
        mut visit: impl FnMut(u32, usize, &Contents),
    ) -> Result<()> {
        let mut totals = vec![Contents::default(); self.echelons().len() + 1];
        let mut seen = vec![usize::MAX; totals.len()];
        let mut start = 0;
        for level in self.ranks.split_inclusive(RankedCell::ends_level) {
            let cells = || level.iter().map(|rank| (rank.cell(), self.of_cells()[rank.cell() as usize]));
            for (cell, number) in cells() {
                progress.check()?;
                totals[number as usize] += held(cell as usize);
                if let echelon = self.echelon(number)
                    && echelon.bottom_cell == cell
                {
                    let whole = totals[number as usize];
                    totals[echelon.parent as usize] += whole;
                }
            }
            for (_, number) in cells() {
                if std::mem::replace(&mut seen[number as usize], start) != start {
                    visit(number, start + level.len() - 1, &totals[number as usize]);
                }
            }
            start += level.len();
        }
        Ok(())
    }

    /// Disjoint windows by falling score, then by rising size, and then from west to east.
    pub(super) fn clusters(
        &self,
        scorer: &WindowScorer,
        held: impl Fn(usize) -> Contents,
        Wanted { count, centres }: Wanted,
        progress: &Progress,
    ) -> Result<Vec<Cluster>> {
        #[derive(Clone, Copy, Default)]
        struct Best {
            score: f64,
            cells: u32,
            echelon: u32,
            last_place: usize,
        }
        let mut best = vec![Best::default(); self.echelons().len() + 1];
        self.each_window(held, progress, |echelon, last_place, contents| {
            let best = &mut best[echelon as usize];
            let score = scorer.raise(best.score, contents);
            if score > best.score {
                *best = Best { score, cells: contents.cells, echelon, last_place };
            }
        })?;
        best.retain(|best| best.score > 0.0);
        let wests = self.westernmost(centres);
        let merit = |best: &Best| (!best.score.to_bits(), best.cells);
        let west = |best: &Best| wests.get(best.echelon as usize);
        best.sort_unstable_by(|a, b| {
            let by_place = || west(a).partial_cmp(&west(b)).unwrap_or(Ordering::Equal);
            merit(a).cmp(&merit(b)).then_with(by_place).then(a.echelon.cmp(&b.echelon))
        });

        // Each subtree is an interval of a depth-first order, so overlap is a question about intervals.
        let starts = self.depth_first_starts();
        let mut kept = BTreeMap::<u32, (u32, usize)>::new();
        let mut chosen = Vec::new();
        for best in best {
            if chosen.len() == count {
                break;
            }
            let start = starts[best.echelon as usize];
            let end = start + self.echelon(best.echelon).family;
            if kept.range(..end).next_back().is_none_or(|(_, &(other_end, _))| other_end <= start) {
                kept.insert(start, (end, chosen.len()));
                chosen.push(best);
            }
        }
        let mut members = vec![Vec::new(); chosen.len()];
        let deepest = chosen.iter().map(|best| best.last_place + 1).max().unwrap_or(0);
        for (place, rank) in self.ranks[..deepest].iter().enumerate() {
            progress.check()?;
            let at = starts[self.of_cells()[rank.cell() as usize] as usize];
            if let Some((_, &(end, i))) = kept.range(..=at).next_back()
                && at < end
                && place <= chosen[i].last_place
            {
                members[i].push(rank.cell());
            }
        }
        let cluster = |(best, mut members): (&Best, Vec<u32>)| {
            let bottom_cell = members[members.len() - 1];
            members.sort_unstable();
            Cluster { echelon: best.echelon, bottom_cell, members, score: best.score }
        };
        Ok(chosen.iter().zip(members).map(cluster).collect())
    }

    /// By number, the least x and y of each echelon's own cells. Empty without `centres`.
    fn westernmost(&self, centres: &[Point]) -> Vec<[f64; 2]> {
        let count = if centres.is_empty() { 0 } else { self.echelons().len() + 1 };
        let mut wests = vec![[f64::INFINITY; 2]; count];
        for (centre, &echelon) in centres.iter().zip(self.of_cells()) {
            if [centre.x, centre.y] < wests[echelon as usize] {
                wests[echelon as usize] = [centre.x, centre.y];
            }
        }
        wests
    }

    /// By number, each echelon's place in an order in which its family follows it without a gap.
    fn depth_first_starts(&self) -> Vec<u32> {
        let mut starts = vec![0; self.echelons().len() + 1];
        let mut next = starts.clone();
        for (i, echelon) in self.echelons().iter().enumerate().rev() {
            starts[i + 1] = next[echelon.parent as usize];
            next[echelon.parent as usize] += echelon.family;
            next[i + 1] = starts[i + 1] + 1;
        }
        starts
    }
}
