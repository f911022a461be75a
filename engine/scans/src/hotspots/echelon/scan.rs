//! The echelon scan of one variable.

use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::windows::{Contents, Score, WindowScorer};
use super::{Cluster, Layout, Limits, Tree, Wanted};
use crate::hotspots::restriction::{Restriction, admits};
use crate::scan::{Caseload, Direction, NormalScore};

/// What is scanned.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Data {
    /// Cases in a population. A cell without population has no rate, and so belongs to no window.
    Counts {
        /// The counts.
        caseload: Caseload,
        /// Values that fix the tree, the same for the map and for every replicate, in place of the rates.
        order_by: Option<Vec<f64>>,
    },
    /// Measurements, under the normal model. NaN is no data.
    Values(Vec<f64>),
    /// Measurements on cells of different sizes, under the weighted normal model.
    Weighted {
        /// The measurements.
        values: Vec<f64>,
        /// Each cell's size, over the mean size of those with data.
        weights: Vec<f64>,
    },
}

/// An echelon scan. As a [`Simulation`](scanscape_base::monte_carlo::Simulation), each replicate builds its
/// own tree and gives the greatest score of any of its windows.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EchelonScan {
    /// How the cells connect.
    pub layout: Layout,
    /// What they hold.
    pub data: Data,
    /// `High` or `Low`. For `Low` the tree is that of the negated values, whose peaks are the hollows.
    pub direction: Direction,
    /// The sizes that a window may have.
    pub limits: Limits,
    /// The seed of the replicates.
    pub seed: u64,
}

/// What a scan finds on the map itself.
#[derive(Debug, Clone)]
pub struct ScannedTree {
    /// The values whose tree was scanned, before any negation.
    pub values: Vec<f64>,
    /// The tree of the values, without the cells that a restriction keeps out.
    pub tree: Tree,
    /// The clusters, best first. None scores 0, and no two share a cell.
    pub clusters: Vec<Cluster>,
}

impl ScannedTree {
    /// The findings for counts, on the tree of `values`.
    pub(super) fn of_counts(
        layout: &Layout,
        values: Vec<f64>,
        caseload: &Caseload,
        direction: Direction,
        limits: Limits,
        wanted: Wanted,
        progress: &Progress,
    ) -> Result<Self> {
        let mut heights = turned(&values, direction);
        Restriction::new(caseload, direction, limits.restriction).apply(caseload.cases(), &mut heights);
        let tree = Tree::new(layout, &heights, progress)?;
        drop(heights);
        let scorer =
            WindowScorer::new(Score::Rates(caseload.score(direction)), limits, caseload.total_population());
        let clusters =
            tree.clusters(&scorer, counted(caseload.cases(), caseload.population()), wanted, progress)?;
        Ok(Self { values, tree, clusters })
    }
}

impl EchelonScan {
    /// The tree of the map, and its clusters.
    pub fn scanned_tree(&self, wanted: Wanted, progress: &Progress) -> Result<ScannedTree> {
        match &self.data {
            Data::Counts { caseload, order_by } => {
                let rates = || rates(caseload.cases(), caseload.population()).collect();
                let values = order_by.clone().unwrap_or_else(rates);
                ScannedTree::of_counts(
                    &self.layout,
                    values,
                    caseload,
                    self.direction,
                    self.limits,
                    wanted,
                    progress,
                )
            }
            Data::Values(values) => self.measured_tree(values, |_| 1.0, wanted, progress),
            Data::Weighted { values, weights } => {
                self.measured_tree(values, |cell| weights[cell], wanted, progress)
            }
        }
    }

    fn measured_tree(
        &self,
        values: &[f64],
        weight: impl Fn(usize) -> f64,
        wanted: Wanted,
        progress: &Progress,
    ) -> Result<ScannedTree> {
        let mut turned = turned(values, self.direction);
        let score = NormalScore::weighted(&turned, &weight)?;
        let cells = turned.iter().filter(|value| !value.is_nan()).count();
        if self.limits.restriction.is_some() {
            let admits = admits(NormalScore::new(&turned)?, self.limits.restriction);
            turned.iter_mut().filter(|value| !admits(**value)).for_each(|value| *value = f64::NAN);
        }
        let tree = Tree::new(&self.layout, &turned, progress)?;
        let scorer = WindowScorer::new(Score::Normal(score), self.limits, cells as f64);
        let held = |cell: usize| measured(score.standardise(turned[cell]), weight(cell));
        let clusters = tree.clusters(&scorer, held, wanted, progress)?;
        Ok(ScannedTree { values: values.to_vec(), tree, clusters })
    }
}

/// The values with those looked for on top.
pub(super) fn turned(values: &[f64], direction: Direction) -> Vec<f64> {
    values.iter().map(|value| value * direction.sign()).collect()
}

/// One division each, so that equal rates stay equal.
pub(super) fn rates(cases: &[f64], population: &[f64]) -> impl Iterator<Item = f64> {
    cases.iter().zip(population).map(|(cases, people)| cases / people)
}

pub(super) fn counted(cases: &[f64], population: &[f64]) -> impl Fn(usize) -> Contents {
    |cell| Contents { amount: cases[cell], weight: population[cell], cells: 1 }
}

#[inline]
pub(super) fn measured(value: f64, weight: f64) -> Contents {
    Contents { amount: value * weight, weight, cells: 1 }
}
