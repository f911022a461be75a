//! A scan, composed of its sites, a family of windows and a model.

use std::ops::Range;

use rayon::prelude::*;
use scanscape_base::monte_carlo::Simulation;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::Caseload;
use super::gini::{self, GiniListing};
use super::history::History;
use super::listing::{Cluster, Lister, Listing};
use super::models::{Model, Portable};
use super::optimism::Resampled;
use super::resample::{Observed, Resampler};
use super::sites::Sites;
use super::windows::{Layout, SizeLimits, WindowKind};

/// A scan of one map. As a [`Simulation`], each replicate gives the greatest score of any window.
///
/// Windows grow around each site. Sites at one distance (to 1e-9, relative) enter together, and one at
/// exactly the greatest radius is inside. A `&Scan<M>` turns into a `&Scan<dyn Model>`, for code that is the
/// same for every model.
///
/// ```
/// use scanscape_base::Progress;
/// use scanscape_base::geometry::Point;
/// use scanscape_base::monte_carlo::{Simulation, p_value};
/// use scanscape_scans::scan::*;
///
/// // Six towns of 1,000 people along a road. The last two have most of the cases.
/// let points = [0.0, 1.0, 2.0, 3.0, 4.0, 4.5].map(|x| Point { x, y: 0.0 });
/// let cases = Caseload::new(RateModel::Poisson, vec![2.0, 3.0, 2.0, 1.0, 12.0, 10.0], vec![1000.0; 6])?;
/// let sites = Sites::new(&points, Space::Plane);
/// let model = Counts::new(&sites, &cases, Direction::High, Fewest::CASES);
/// let limits = SizeLimits { max_share: 0.5, max_radius: None };
/// let scan = Scan::new(sites, &WindowKind::Circles, limits, model, 1);
///
/// let progress = Progress::default();
/// let first = &scan.list(Listing::best(1), &progress)?[0];
/// assert_eq!(first.members, [4, 5]);
/// assert_eq!(p_value(first.score, &scan.simulate(0..99, &progress)?), 0.01);
/// # Ok::<(), scanscape_base::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Scan<M: ?Sized> {
    layout: Layout,
    /// The limits of the windows that are listed.
    listed: SizeLimits,
    seed: u64,
    pub(super) model: M,
}

impl<M: Model + 'static> Scan<M> {
    /// Prepares a scan of a model that was made for these sites. Ellipses and streets need a plane.
    pub fn new(sites: Sites, windows: &WindowKind, limits: SizeLimits, model: M, seed: u64) -> Self {
        Self { layout: Layout::new(sites, windows, limits), listed: limits, seed, model }
    }

    /// Lists only windows that are within these limits too. The replicates keep the scan's own.
    pub fn listing_within(self, limits: SizeLimits) -> Self {
        let own = self.layout.limits;
        let max_radius = own.max_radius.into_iter().chain(limits.max_radius).reduce(f64::min);
        Self { listed: SizeLimits { max_share: own.max_share.min(limits.max_share), max_radius }, ..self }
    }

    /// The clusters, best first. Windows that score 0 are never listed. Advances `progress` by 1.
    pub fn list(&self, listing: Listing, progress: &Progress) -> Result<Vec<Cluster>> {
        Scan::<dyn Model>::clusters(self, listing, progress)
    }

    /// [`Simulation::simulate`] at a given vector level.
    pub fn simulate_at(
        &self,
        level: Level,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let family = self.layout.family(self.model.sizes(), self.layout.limits, progress)?;
        self.model.maxima(level, &*family.for_lanes(), self.seed, replicates, progress)
    }
}

impl Scan<dyn Model> {
    /// [`list`](Scan::list), whatever the model.
    pub fn clusters(&self, listing: Listing, progress: &Progress) -> Result<Vec<Cluster>> {
        let family = self.layout.family(self.model.sizes(), self.listed, progress)?;
        Lister::new(&self.layout.sites, &*family, &self.model).list(listing, progress.portion(1.0))
    }

    /// The optimism and the support of each of the first clusters, which come with the counts that make them.
    /// Advances `progress` by 1.
    pub fn resample(
        &self,
        clusters: &[Cluster],
        counts: &[Observed],
        progress: &Progress,
    ) -> Result<Vec<Resampled>> {
        let family = self.layout.family(self.model.sizes(), self.listed, progress)?;
        let resampler = Resampler {
            sites: &self.layout.sites,
            family: &*family,
            runs: self.model.runs(),
            seed: self.seed,
            progress,
        };
        let resample = |(index, (cluster, counts))| {
            let resampled = resampler.resample(counts, cluster, &clusters[..index])?;
            progress.advance(1.0 / clusters.len() as f64).map(|()| resampled)
        };
        clusters.par_iter().zip(counts).enumerate().map(resample).collect()
    }

    /// The scores of today and of the past year, from the `cases` of some locations on each of the last
    /// `days`. Advances `progress` by 1.
    pub fn history(
        &self,
        cases: &(dyn Fn(&[u32]) -> Vec<f64> + Sync),
        days: usize,
        progress: &Progress,
    ) -> Result<History> {
        let family = self.layout.family(self.model.sizes(), self.listed, progress)?;
        History::new(&self.layout.sites, &*family, cases, days, progress)
    }

    /// Makes the list afresh for each of some rising `percents` below the scan's own limit, and for that, and
    /// keeps the one with the greatest Gini coefficient.
    ///
    /// Only clusters whose score `counts` enter a coefficient, and they all do, however few are listed. Where
    /// none does, the list is the usual one. `caseload` is that of the locations. Advances `progress` by 1.
    pub fn gini(
        &self,
        caseload: &Caseload,
        percents: &[f64],
        listing: Listing,
        counts: &dyn Fn(f64) -> bool,
        progress: &Progress,
    ) -> Result<GiniListing> {
        let list = |share: f64, work: f64| {
            let family = self.layout.family(
                self.model.sizes(),
                SizeLimits { max_share: share, ..self.listed },
                progress,
            )?;
            Lister::new(&self.layout.sites, &*family, &self.model)
                .list(Listing { most: usize::MAX, ..listing }, progress.portion(work))
        };
        let mut chosen = gini::choose(caseload, percents, self.listed.max_share, counts, list)?;
        chosen.clusters.truncate(listing.most);
        Ok(chosen)
    }
}

impl<M: Portable> Simulation for Scan<M> {
    const KIND: &'static str = M::KIND;

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.simulate_at(Level::new(), replicates, progress)
    }
}
