//! The [challenges](crate::challenge) of the scans of any shape: those of any map of counts, and sprawl.

use scanscape_base::{Progress, Result, Stretch};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::hotspots::echelon::{
    Cluster, Component, Data, EchelonScan, Layout, Limits, MultivariateScan, Wanted,
};
use scanscape_scans::scan::{Caseload, RESAMPLES, Resampled};

use super::many_times::{self, OneOfMany};
use super::restriction;
use super::sprawl::{self, Sprawl};
use crate::cases::places::Places;
use crate::challenge::{CHALLENGE, Record};
use crate::frame::{Job, Test};
use crate::scan::challenges::{self, Map, Rescan, Rows, Window};
use crate::scan::result::{Measure, Ranking};

/// A search that can be run again.
pub(super) trait Search {
    fn layout(&self) -> &Layout;

    fn limits(&self) -> Limits;

    /// The same search within some limits, on other counts if any are given.
    fn changed(&self, limits: Limits, caseload: Option<Caseload>) -> Box<dyn Rescan>;

    /// The optimism and the support of some clusters, from so many drawn maps that are searched within some
    /// limits.
    fn resample(
        &self,
        limits: Limits,
        clusters: &[&[u32]],
        maps: usize,
        progress: &Progress,
    ) -> Result<Vec<Resampled>>;
}

/// One ranking of an echelon scan, with all that its challenges need.
pub(super) struct Scanned<'a> {
    pub search: &'a dyn Search,
    /// The values of its tree.
    pub values: &'a [f64],
    pub measure: &'a dyn Fn(&[u32]) -> Measure,
    /// `None` for measurements.
    pub caseload: Option<&'a Caseload>,
    pub places: Option<&'a Places>,
    pub rows: Option<Rows<'a>>,
    pub dispersion: &'a dyn Fn(&Caseload) -> Result<Dispersion>,
    /// The number of its statistic among those of a replicate.
    pub statistic: usize,
    /// The words after a cluster's rank that tell it from those of the job's other rankings.
    pub of: String,
    /// How many times the job scans, each on its own.
    pub times: usize,
}

impl Scanned<'_> {
    /// Challenges the significant clusters, and corrects their risks.
    pub fn challenge(
        self,
        job: &Job,
        record: &mut Record,
        ranking: &mut Ranking,
        stretch: Stretch,
    ) -> Result<()> {
        if !job.get(CHALLENGE) || ranking.challenged().is_empty() {
            return Ok(());
        }
        let Self { search, .. } = self;
        let of = &self.of;
        job.progress.stage("Looking for cores", stretch.at(0.05))?;
        let level = search.layout().advised_restriction();
        let limits = Limits { restriction: Some(level), min_cells: 1, ..search.limits() };
        let is_loose = search.limits().restriction.is_none_or(|own| restriction::is_loose(own, level));
        let restricted = is_loose.then(|| search.changed(limits, None));
        if let Some(restricted) = &restricted {
            let is_ragged = |members: &[u32]| sprawl::is_ragged(search.layout(), self.values, members);
            sprawl::find_cores(ranking, &**restricted, &is_ragged, self.measure, &job.progress)?;
        }

        let Some(retester) = challenges::retester(job, ranking, of) else { return Ok(()) };
        let retester = retester.of_statistic(self.statistic);
        let clusters = ranking.challenged();
        let part = |from, to| Stretch { from: stretch.at(from), to: stretch.at(to) };
        let subject = Sprawl { clusters, restricted: restricted.as_deref(), level };
        let mut trials =
            record.run(&subject, &[(sprawl::NAME, sprawl::challenge)], &retester, part(0.05, 0.3))?;
        let subject = OneOfMany { clusters, maxima: &ranking.maxima, times: self.times };
        trials.extend(record.run(
            &subject,
            &[(many_times::NAME, many_times::challenge)],
            &retester,
            part(0.3, 0.3),
        )?);
        if let Some(caseload) = self.caseload {
            let rescan = &|caseload| Ok(search.changed(search.limits(), Some(caseload)));
            let map = Map {
                caseload,
                clusters,
                places: self.places,
                rows: self.rows,
                dispersion: self.dispersion,
                rescan,
                rescan_cores: Some(&|caseload| search.changed(limits, Some(caseload))),
            };
            trials.extend(record.run(&map, &challenges::of_a_map(), &retester, part(0.3, 0.7))?);
        }
        ranking.take(trials);
        sprawl::advise(job, ranking, level, of);

        // A drawn map's tree costs some replicates, so a quick test gets fewer maps.
        job.progress.stage("Correcting the risks", stretch.to)?;
        let maps = (ranking.maxima.len() / 5).clamp(39, RESAMPLES);
        let members = Vec::from_iter(ranking.challenged().iter().map(|one| &one.members[..]));
        // Without a restriction, the window of a drawn map sprawls even around a sharp cluster.
        let within = if restricted.is_some() { limits } else { search.limits() };
        let mut resampled = challenges::or_skip(job, search.resample(within, &members, maps, &job.progress))?;
        for (resampled, members) in resampled.iter_mut().zip(members).filter(|_| restricted.is_some()) {
            let is_held =
                |(place, share): &&(u32, f64)| *share >= 0.5 && members.binary_search(place).is_ok();
            // Those windows then say nothing of the risk in a cluster that they mostly leave out.
            if 2 * resampled.support.iter().filter(is_held).count() <= members.len() {
                resampled.optimism.clear();
            }
        }
        ranking.correct(resampled);
        Ok(())
    }
}

fn windows(clusters: Vec<Cluster>) -> Vec<Window> {
    clusters.into_iter().map(|Cluster { members, score, .. }| Window { members, run: 0..1, score }).collect()
}

impl Rescan for EchelonScan {
    fn test(&self) -> &dyn Test {
        self
    }

    fn windows(&self, most: usize, progress: &Progress) -> Result<Vec<Window>> {
        Ok(windows(self.scanned_tree(Wanted::first(most), progress)?.clusters))
    }
}

impl Search for EchelonScan {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn limits(&self) -> Limits {
        self.limits
    }

    fn changed(&self, limits: Limits, caseload: Option<Caseload>) -> Box<dyn Rescan> {
        let data = match (caseload, &self.data) {
            (Some(caseload), Data::Counts { order_by, .. }) => {
                Data::Counts { caseload, order_by: order_by.clone() }
            }
            (_, data) => data.clone(),
        };
        Box::new(Self { layout: self.layout.clone(), data, limits, ..*self })
    }

    fn resample(
        &self,
        limits: Limits,
        clusters: &[&[u32]],
        maps: usize,
        progress: &Progress,
    ) -> Result<Vec<Resampled>> {
        EchelonScan::resample(&Self { limits, ..self.clone() }, clusters, maps, progress)
    }
}

/// The scan of one component of several variables.
pub(super) struct OfComponent {
    pub scan: MultivariateScan,
    pub component: Component,
}

impl Rescan for OfComponent {
    fn test(&self) -> &dyn Test {
        &self.scan
    }

    fn windows(&self, most: usize, progress: &Progress) -> Result<Vec<Window>> {
        Ok(windows(self.scan.scanned_tree(&self.component, Wanted::first(most), progress)?.1.clusters))
    }
}

impl Search for OfComponent {
    fn layout(&self) -> &Layout {
        &self.scan.layout
    }

    fn limits(&self) -> Limits {
        self.scan.limits
    }

    /// Pooled counts cannot be parted again, so only their variation is taken on. Each variable gets as much
    /// as gives their sum that.
    fn changed(&self, limits: Limits, caseload: Option<Caseload>) -> Box<dyn Rescan> {
        let mut scan = MultivariateScan { limits, ..self.scan.clone() };
        if let Some(caseload) = caseload {
            let totals =
                Vec::from_iter(self.component.pooled().map(|index| scan.variables[index].total_cases()));
            let spread =
                totals.iter().sum::<f64>() / totals.iter().map(|total| total * total).sum::<f64>().sqrt();
            for variable in &mut scan.variables {
                *variable = variable.as_poisson().varying_by(caseload.variation() * spread);
            }
        }
        Box::new(Self { scan, component: self.component.clone() })
    }

    fn resample(
        &self,
        limits: Limits,
        clusters: &[&[u32]],
        maps: usize,
        progress: &Progress,
    ) -> Result<Vec<Resampled>> {
        MultivariateScan { limits, ..self.scan.clone() }.resample(&self.component, clusters, maps, progress)
    }
}
