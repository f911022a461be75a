//! The clusters of maps that are drawn around the observed one, each with a tree of its own.

use scanscape_base::{Progress, Result};

use super::scan::rates;
use super::significance::check_memory;
use super::{Component, Data, EchelonScan, MultivariateScan, ScannedTree, Wanted};
use crate::hotspots::resample::{redrawn, resample};
use crate::scan::Resampled;

/// What a drawn map and its tree take for each cell.
const BYTES_A_CELL: usize = 130;

impl EchelonScan {
    /// The optimism and the support of some of its clusters, from so many maps. Measurements have none.
    /// Advances `progress` by 1.
    pub fn resample(&self, clusters: &[&[u32]], maps: usize, progress: &Progress) -> Result<Vec<Resampled>> {
        let Data::Counts { caseload, order_by } = &self.data else { return Ok(Vec::new()) };
        check_memory(caseload.cases().len(), BYTES_A_CELL)?;
        resample(caseload, clusters, maps, self.seed, progress, &|rng, most| {
            let drawn = redrawn(caseload, rng);
            let values =
                order_by.clone().unwrap_or_else(|| rates(drawn.cases(), drawn.population()).collect());
            let scanned = ScannedTree::of_counts(
                &self.layout,
                values,
                &drawn,
                self.direction,
                self.limits,
                Wanted::first(most),
                progress,
            )?;
            Ok((drawn, members(scanned)))
        })
    }
}

impl MultivariateScan {
    /// The optimism and the support of some clusters of a component, whose loadings stay as they are.
    /// Advances `progress` by 1.
    pub fn resample(
        &self,
        component: &Component,
        clusters: &[&[u32]],
        maps: usize,
        progress: &Progress,
    ) -> Result<Vec<Resampled>> {
        let pooled = self.pool(&self.observed(), component);
        check_memory(pooled.cases().len(), BYTES_A_CELL)?;
        resample(&pooled, clusters, maps, self.seed, progress, &|rng, most| {
            let cases =
                Vec::from_iter(self.variables.iter().map(|variable| redrawn(variable, rng).cases().to_vec()));
            let (drawn, scanned) = self.scanned_tree_of(&cases, component, Wanted::first(most), progress)?;
            Ok((drawn, members(scanned)))
        })
    }
}

fn members(scanned: ScannedTree) -> Vec<Vec<u32>> {
    scanned.clusters.into_iter().map(|cluster| cluster.members).collect()
}
