//! The echelon scan of several variables, by their principal components (the paper's Algorithm M).
//!
//! After Kurihara and Ishioka (2008), "Statistical approach for environmental problems based on spatial
//! structure", Hokkaido University Technical Report Series in Mathematics 136, 10-19.

use std::ops::Range;

use nalgebra::DMatrix;
use scanscape_base::monte_carlo::{Simulation, each_replicate};
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::components::Standardised;
use super::flood::Flood;
use super::order::rank;
use super::scan::{counted, rates, turned};
use super::significance::check_memory;
use super::windows::{Score, WindowScorer};
use super::{Component, Layout, Limits, ScannedTree, Wanted};
use crate::hotspots::restriction::Restriction;
use crate::scan::{Caseload, Direction, RateModel};

/// A scan for each leading component of the variables' standardised ratios.
///
/// The tree is that of the component's scores, and a window is scored on the pooled counts of the
/// variables that load positively. As a [`Simulation`], each replicate redraws every variable, repeats
/// all of that, and gives one maximum for each component.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MultivariateScan {
    /// How the cells connect.
    pub layout: Layout,
    /// The variables, all under one model.
    pub variables: Vec<Caseload>,
    /// How many components are scanned; at most the number of variables.
    pub components: usize,
    /// Values that fix the tree of every component, in place of its scores.
    pub order_by: Option<Vec<f64>>,
    /// `High` or `Low`.
    pub direction: Direction,
    /// The sizes that a window may have. Its share is that of the pooled expected cases.
    pub limits: Limits,
    /// The seed of the replicates.
    pub seed: u64,
}

impl MultivariateScan {
    /// The first variable whose ratio is the same everywhere, and which so has no correlations.
    pub fn constant_variable(&self) -> Option<usize> {
        self.standardised(&self.observed()).constant()
    }

    /// All the components of the map, by falling eigenvalue.
    pub fn all_components(&self) -> Vec<Component> {
        self.standardised(&self.observed()).components()
    }

    /// A component's pooled counts, its tree and its clusters.
    pub fn scanned_tree(
        &self,
        component: &Component,
        wanted: Wanted,
        progress: &Progress,
    ) -> Result<(Caseload, ScannedTree)> {
        self.scanned_tree_of(&self.observed(), component, wanted, progress)
    }

    /// [`scanned_tree`](Self::scanned_tree), with these cases for each variable.
    pub(super) fn scanned_tree_of(
        &self,
        cases: &[Vec<f64>],
        component: &Component,
        wanted: Wanted,
        progress: &Progress,
    ) -> Result<(Caseload, ScannedTree)> {
        let values = self.order_by.clone().unwrap_or_else(|| self.standardised(cases).scores(component));
        let pooled = self.pool(cases, component);
        let scanned_tree = ScannedTree::of_counts(
            &self.layout,
            values,
            &pooled,
            self.direction,
            self.limits,
            wanted,
            progress,
        )?;
        Ok((pooled, scanned_tree))
    }

    pub(super) fn observed(&self) -> Vec<Vec<f64>> {
        self.variables.iter().map(|variable| variable.cases().to_vec()).collect()
    }

    /// A standardised ratio is the rate times a constant, which standardising removes.
    fn standardised(&self, cases: &[Vec<f64>]) -> Standardised {
        let values = cases.iter().zip(&self.variables).flat_map(|(cases, of)| rates(cases, of.population()));
        Standardised::new(DMatrix::from_iterator(cases[0].len(), cases.len(), values))
    }

    /// The summed cases, against the summed expected cases or, under the Bernoulli model, the summed people.
    pub(super) fn pool(&self, cases: &[Vec<f64>], component: &Component) -> Caseload {
        let model = self.variables[0].model();
        let mut pooled = vec![0.0; cases[0].len()];
        let mut weights = vec![0.0; cases[0].len()];
        for (cases, variable) in component.pooled().map(|i| (&cases[i], &self.variables[i])) {
            let scale = match model {
                RateModel::Poisson => cases.iter().sum::<f64>() / variable.total_population(),
                RateModel::Bernoulli => 1.0,
            };
            pooled.iter_mut().zip(cases).for_each(|(sum, cases)| *sum += cases);
            weights.iter_mut().zip(variable.population()).for_each(|(sum, people)| *sum += people * scale);
        }
        Caseload::unchecked(model, pooled, weights)
    }
}

impl Simulation for MultivariateScan {
    const KIND: &'static str = "multivariate";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        check_memory(self.variables[0].cases().len(), 96 + 16 * self.variables.len())?;
        let redraws: Vec<_> = self.variables.iter().map(Caseload::sampler).collect();
        let scratch = || (Flood::default(), vec![Vec::new(); redraws.len()]);
        let maxima = each_replicate(self.seed, replicates, progress, scratch, |(flood, cases), rng| {
            for (sampler, cases) in redraws.iter().zip(cases.iter_mut()) {
                sampler.draw(rng, cases, progress)?;
            }
            let table = self.standardised(cases);
            let maximum = |component: &Component| {
                let values = self.order_by.clone().unwrap_or_else(|| table.scores(component));
                let mut heights = turned(&values, self.direction);
                let pooled = self.pool(cases, component);
                Restriction::new(&pooled, self.direction, self.limits.restriction)
                    .apply(pooled.cases(), &mut heights);
                let ranks = rank(&heights, progress)?;
                let score = Score::Rates(pooled.score(self.direction));
                let scorer = WindowScorer::new(score, self.limits, pooled.total_population());
                let held = counted(pooled.cases(), pooled.population());
                let chi_square = scorer.chi_square_of(ranks.iter().map(|rank| held(rank.cell() as usize)));
                flood.maximum(&self.layout, &ranks, &scorer, chi_square, |_, cell| held(cell), progress)
            };
            table.components().iter().take(self.components).map(maximum).collect::<Result<Vec<f64>>>()
        })?;
        Ok(maxima.concat())
    }
}
