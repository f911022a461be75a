//! The scan of one disease on one day, and those of its clusters that may be signals.

use std::collections::{BTreeSet, HashSet};

use scanscape_base::{Error, Remark, Result};
use scanscape_scans::scan::{Direction, RateModel, RateScore};

use super::line_list::spelt;
use super::watch::{Case, Watch};
use crate::cases::Input;
use crate::cases::parameters::CATEGORY;
use crate::frame::Job;
use crate::scan::present::View;
use crate::scan::result::{Listed, Measure};
use crate::scan::rounds::NOTHING_LEFT;
use crate::scan::spec::PValue;
use crate::scan::stopping::Stopping;
use crate::scan::{self, ScanResult, ScanSpec};
use crate::spacetime;

/// The most clusters that are looked at. Most of those that overlap a signal only repeat it.
const CLUSTERS: usize = 30;
/// A disease with more addresses is pooled into cells, since a morning has many scans and a replay hundreds.
const PLACES: usize = 1600;
/// What the scan says of the last days is said by the check of the feed, and its doubts by each signal.
const WORTH_PASSING_ON: [&str; 2] = ["challenge_not_tried", "risks_not_corrected"];

pub(super) struct Scanned<'a> {
    /// The job of the space-time scan.
    pub job: Job,
    pub input: Input,
    pub spec: ScanSpec,
    /// Its clusters are the candidates alone.
    pub result: ScanResult,
    /// One for each of those.
    pub candidates: Vec<Candidate<'a>>,
    /// The cases that were scanned, each with its row of the scan's table.
    pub cases: Vec<(&'a Case, usize)>,
    pub remarks: Vec<Remark>,
}

/// A cluster that is a signal at some threshold.
pub(super) struct Candidate<'a> {
    /// The greatest such threshold, in days.
    pub strength: f64,
    /// Each with its row of the scan's table.
    pub cases: Vec<(&'a Case, usize)>,
    /// Their ids, as they are compared.
    pub ids: BTreeSet<String>,
}

impl<'a> Scanned<'a> {
    /// Scans those of the `known` cases that lie in the study of a day, for signals at the `threshold` or
    /// above.
    /// `None` if they are too few.
    pub fn new(watch: &'a Watch, known: &[&'a Case], today: i64, threshold: f64) -> Result<Option<Self>> {
        let study = watch.spans.study(today);
        let cases = Vec::from_iter(known.iter().filter(|case| case.has_place && study.contains(&case.day)));
        let Some(first) = cases.iter().map(|case| case.day).min().filter(|first| first < study.end()) else {
            return Ok(None);
        };
        let days = study.end() + 1 - first;
        let longest = watch.spans.longest.min(days / 2);
        let settings = [
            ("ANALYSIS", "prospective".into()),
            ("INTERVAL", "1 day".into()),
            ("START", spelt(first)),
            ("END", spelt(*study.end())),
            ("MAX_DURATION", format!("{longest} days")),
            ("OVERLAP", "centres".into()),
            ("CLUSTERS", CLUSTERS.to_string()),
            (CATEGORY.name, String::new()),
        ];
        let rows = Vec::from_iter(cases.iter().map(|case| case.row));
        let job = watch.job.nested(Some(spacetime::scan::declare()), &settings, &watch.layer, &rows)?;
        let (input, mut spec) = spacetime::scan::read(&job, PLACES)?;
        let mut remarks = job.log.since(0);
        remarks.retain(|remark| {
            remark.warns() && !(watch.job.has(CATEGORY) && remark.message.id() == "kinds_pooled")
        });
        spec.test.p_value = PValue::Tail;
        spec.test.stopping = Some(Stopping { level: threshold.recip(), reaching: 10 });
        let mut result =
            match scan::run(&job, &spec, &input.places, Some(&input), &|place| input.describe(place)) {
                Err(Error::Refused(cause)) if NOTHING_LEFT.contains(&cause.id()) => return Ok(None),
                result => result?,
            };
        remarks
            .extend(job.log.since(0).into_iter().filter(|one| WORTH_PASSING_ON.contains(&one.message.id())));

        let in_the_file = |case: &&&Case| watch.layer.row_in_file(case.row);
        let case_of = |(index, row): (usize, &crate::cases::CaseRow)| {
            let found = cases.binary_search_by_key(&input.layer().row_in_file(row.id), in_the_file).ok()?;
            Some((*cases[found], index))
        };
        let cases = Vec::from_iter(spec.table.rows.iter().enumerate().filter_map(case_of));
        let strengths = keep_the_candidates(&spec, &mut result, threshold);
        let candidate = |(cluster, strength): (&Listed, f64)| {
            let holds = |&(case, row): &(&Case, usize)| {
                cluster.holds(spec.table.rows[row].place) && case.day >= first + cluster.run.start as i64
            };
            let cases = Vec::from_iter(cases.iter().copied().filter(holds));
            let ids = cases.iter().map(|own| own.0.key.clone()).collect();
            Candidate { strength, cases, ids }
        };
        let candidates = result.ranking.clusters.iter().zip(strengths).map(candidate).collect();
        Ok(Some(Self { job, input, spec, result, candidates, cases, remarks }))
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.input.places, &self.spec, &self.result)
    }

    pub fn cluster(&self, index: usize) -> &Listed {
        &self.result.ranking.clusters[index]
    }
}

/// Keeps the clusters whose recurrence reaches a threshold, and gives the strength of each.
///
/// One outbreak lifts every circle that cuts it. So a cluster that shares places with a stronger candidate
/// must reach the threshold by its other places too.
fn keep_the_candidates(spec: &ScanSpec, result: &mut ScanResult, threshold: f64) -> Vec<f64> {
    let total: f64 = spec.rows().map(|(row, _)| row.cases).sum();
    let score = RateScore::new(RateModel::Poisson, Direction::High, total, total).needing(spec.fewest);
    let maxima = &result.ranking.maxima;
    let mut taken = HashSet::new();
    let mut strengths = Vec::new();
    result.ranking.clusters.retain(|cluster| {
        let parts = cluster.members.iter().zip(&cluster.contents.by_member);
        let [cases, expected] = parts.fold([0.0; 2], |[cases, expected], (place, part)| match part {
            Measure::Counts(zone) if !taken.contains(place) => [cases + zone.cases, expected + zone.expected],
            _ => [cases, expected],
        });
        let is_apart = cluster.members.iter().all(|place| !taken.contains(place));
        let own = if is_apart { cluster.p } else { PValue::Tail.of(maxima, score.of(cases, expected)) };
        // The slack lets a p of 0.01 reach 100 days.
        let strength = (1.0 + 1e-9) / own.max(cluster.p);
        if strength >= threshold {
            taken.extend(cluster.members.iter().copied());
            strengths.push(strength);
        }
        strength >= threshold
    });
    result.ranking.clusters.iter_mut().zip(1..).for_each(|(cluster, rank)| cluster.rank = rank);
    strengths
}
