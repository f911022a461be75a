//! What the challenges of a scan in time work on.

use std::ops::Range;

use scanscape_base::Result;
use scanscape_io::calendar::{Length, Unit};
use scanscape_scans::scan::models::dated::{Course, DatedCases, NullModel};
use scanscape_scans::scan::{Direction, RateModel, RateScore, Sites};

use super::rescan::{self, Rescan};
use crate::cases::CaseRow;
use crate::cases::addresses::{Addresses, USUAL_DAYS};
use crate::cases::places::Places;
use crate::challenge::Retester;
use crate::scan::models::{permutation, poisson};
use crate::scan::result::{Listed, Surroundings};
use crate::scan::rounds::NOTHING_LEFT;
use crate::scan::spec::{Data, Period, ScanSpec, Variation};

/// A study in time, with its significant clusters.
pub(super) struct Study<'a> {
    pub spec: &'a ScanSpec,
    pub period: &'a Period,
    pub places: &'a Places,
    pub data: &'a dyn Data,
    pub sites: &'a Sites,
    pub clusters: &'a [Listed],
    /// `None` unless the cases lie at homes or scenes.
    pub addresses: Option<Addresses>,
    /// For counts, the course of each cluster through the whole study. For values it is empty.
    pub courses: Vec<Courses>,
}

/// The cases and the expected cases of a cluster's places, and of all places, in every interval.
pub(super) struct Courses {
    pub own: Course,
    pub whole: Course,
}

/// Some cases, and a weight that they would be in proportion to if nothing were going on.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub cases: f64,
    pub weight: f64,
}

impl Level {
    pub fn during(cases: &[f64], weights: &[f64], run: Range<usize>) -> Self {
        Self { cases: cases[run.clone()].iter().sum(), weight: weights[run].iter().sum() }
    }

    pub fn without(self, part: Self) -> Self {
        Self { cases: self.cases - part.cases, weight: self.weight - part.weight }
    }

    pub fn rate(self) -> f64 {
        self.cases / self.weight
    }

    /// The log likelihood ratio of its lying on one side of another level.
    pub fn score_against(self, other: Self, side: Direction) -> f64 {
        let cases = self.cases + other.cases;
        RateScore::new(RateModel::Poisson, side, cases, self.weight + other.weight)
            .of(self.cases, self.weight)
    }

    /// That score as a z.
    pub fn z_against(self, other: Self, side: Direction) -> f64 {
        (2.0 * self.score_against(other, side)).sqrt()
    }
}

impl Courses {
    /// A cluster's places during a run, against what is expected of them.
    pub fn own_level(&self, run: Range<usize>) -> Level {
        Level::during(&self.own.cases, &self.own.expected, run)
    }

    /// The other places during a run, against what is expected of them.
    pub fn level_elsewhere(&self, run: Range<usize>) -> Level {
        Level::during(&self.whole.cases, &self.whole.expected, run.clone()).without(self.own_level(run))
    }
}

impl<'a> Study<'a> {
    pub fn new(
        spec: &'a ScanSpec,
        period: &'a Period,
        places: &'a Places,
        data: &'a dyn Data,
        sites: &'a Sites,
        clusters: &'a [Listed],
    ) -> Self {
        let courses = |cluster: &Listed| {
            let sets = data.dated_sets(cluster);
            let own = sets.iter().map(|set| set.course(&cluster.members, 0..period.windows.intervals));
            let whole = sets.iter().map(|set| set.whole_course());
            Some(Courses { own: own.reduce(Course::plus)?, whole: whole.reduce(Course::plus)? })
        };
        let courses = clusters.iter().filter_map(courses).collect();
        let mut study = Self { spec, period, places, data, sites, clusters, addresses: None, courses };
        // Places with a population, or that often report having had no case, are districts.
        let zeros = spec.table.rows.iter().filter(|row| row.cases == 0.0).count();
        let reports_none = spec.model.id == permutation::MODEL.id && 2 * zeros > spec.table.rows.len();
        if spec.table.at_addresses && spec.model.id != poisson::MODEL.id && !reports_none {
            study.addresses = Some(Addresses::new(&spec.table.rows, study.episode().count.into()))
                .filter(Addresses::are_homes);
        }
        study
    }

    /// The time within which the cases of an address are one episode.
    pub fn episode(&self) -> Length {
        let usual = Length { count: USUAL_DAYS as u32, unit: Unit::Day };
        let calendar = &self.period.calendar;
        match calendar.interval.unit {
            Unit::Step => usual.in_steps(calendar.step_noun).unwrap_or(Length { count: 1, unit: Unit::Step }),
            _ => usual,
        }
    }

    /// Whether its dates are those of a calendar, so that it has weeks.
    pub fn has_weeks(&self) -> bool {
        self.period.calendar.interval.unit != Unit::Step || self.period.calendar.step_noun == "day"
    }

    /// What a replicate draws afresh. `None` for values.
    pub fn null_model(&self) -> Option<NullModel> {
        self.data.dated_sets(&self.clusters[0]).first().map(|set| set.null_model())
    }

    /// Each cluster of counts, with its place in the list and its course.
    pub fn each(&self) -> impl Iterator<Item = (usize, &Listed, &Courses)> {
        self.clusters
            .iter()
            .zip(&self.courses)
            .enumerate()
            .map(|(index, (cluster, courses))| (index, cluster, courses))
    }

    /// Whether a cluster holds a row's place and its date.
    pub fn holds(&self, cluster: &Listed, row: &CaseRow) -> bool {
        let [first, last] = self.period.calendar.days(cluster.run.clone());
        (first..=last).contains(&row.day) && cluster.holds(row.place)
    }

    /// The cases that a cluster has among some rows.
    pub fn cases_in<'r>(&self, cluster: &Listed, rows: impl IntoIterator<Item = &'r CaseRow>) -> f64 {
        rows.into_iter().filter(|row| self.holds(cluster, row)).map(|row| row.cases).sum()
    }

    /// The clusters of values that some of their surroundings follow. The replicates shuffle the values over
    /// places and dates alike, so either kind of difference beats them.
    pub fn doubt_values(&self, score: fn(Surroundings) -> f64) -> Vec<usize> {
        /// The score of one window, chosen beforehand, that chance reaches about once in a thousand times.
        const CLEAR: f64 = 5.4;
        let is_followed = |&index: &usize| {
            self.data.surroundings(&self.clusters[index]).is_some_and(|around| score(around) > CLEAR)
        };
        (0..self.clusters.len()).filter(is_followed).collect()
    }

    /// Those clusters that the study no longer has once its rows are changed.
    pub fn doubt_with_rows(&self, retester: &Retester, rows: Vec<CaseRow>) -> Result<Vec<usize>> {
        let loses_cases = |&index: &usize| {
            let cluster = &self.clusters[index];
            // A low cluster is the reverse of an excess at its places on other days, or elsewhere on its own.
            !cluster.contents.is_high
                || self.cases_in(cluster, &rows) < self.cases_in(cluster, &self.spec.table.rows)
        };
        let suspects = Vec::from_iter((0..self.clusters.len()).filter(loses_cases));
        let mut changed = self.spec.clone();
        changed.table.rows = rows;
        self.doubt(retester, &suspects, &changed)
    }

    /// The clusters that a changed scan no longer has, if one of the `suspects` is among them.
    pub fn doubt(&self, retester: &Retester, suspects: &[usize], changed: &ScanSpec) -> Result<Vec<usize>> {
        if suspects.is_empty() {
            return Ok(Vec::new());
        }
        let mut data = match (changed.model.pool)(changed) {
            // The change has left nothing to scan.
            Err(error) if NOTHING_LEFT.contains(&error.message().id()) => return Ok(suspects.into()),
            pooled => pooled?,
        };
        let suspects = retester.rescored(suspects, |index| {
            let cluster = &self.clusters[index];
            let score = |set: &&DatedCases| set.score(&cluster.members, cluster.run.clone(), cluster.side());
            cluster.penalty() * data.dated_sets(cluster).iter().map(score).sum::<f64>()
        });
        let rescan = || -> Result<Box<dyn Rescan>> {
            if changed.variation == Variation::Allow {
                data.measure_variation(changed, None, retester.step()?)?;
            }
            Ok(Box::new(data.prepare(changed, self.sites.clone())?))
        };
        let excess = |members: &[u32], run| self.data.contents(members, run).measure.excess();
        rescan::doubt(retester, self.clusters, suspects, rescan, &excess)
    }
}
