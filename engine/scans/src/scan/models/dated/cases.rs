//! Cases and expected cases by location and interval, under each model.

use std::ops::Range;

use scanscape_base::{Result, limits, message, refuse};
use serde::{Deserialize, Serialize};

use super::exposure::{Exposure, Populations, fitted_slope, log_linear};
use super::ledger::{Ledger, Profile, Term};
use crate::scan::{Caseload, Direction, RateModel, RateScore, Zone};

/// With no more, the sum of a count and a limit fits 32 bits.
pub(super) const MOST_CASES: usize = 1_000_000_000;

/// Some cases, or controls, of one location, interval and stratum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Record {
    /// The location.
    pub place: u32,
    /// The interval.
    pub interval: u32,
    /// The combination of covariates.
    pub stratum: u32,
    /// How many there are.
    pub count: u64,
}

/// How the Poisson model allows for a change of the whole map over time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trend {
    /// It does not.
    None,
    /// The log of the rate rises by this from each interval to the next.
    Given(f64),
    /// The log of the rate rises by the slope that fits best.
    Fitted,
    /// Each interval expects the cases that it has.
    Nonparametric,
}

/// How the Poisson model allows for places that are always high or low.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Levels {
    /// It does not.
    Common,
    /// After any trend, each location expects the cases that it has, and keeps them in the replicates.
    Own,
    /// Before any trend, each location expects the cases that it has. The replicates are the usual ones.
    OwnExpected,
}

/// What a replicate draws afresh.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum NullModel {
    /// Which of a stratum's cases has which of its dates.
    Dates,
    /// Each case's location and interval.
    PlacesAndDates,
    /// Each case's location.
    Places,
    /// Which persons are the cases.
    Persons,
    /// Each case's interval.
    Intervals,
}

/// How much rates vary, and for how long one factor holds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CellVariation {
    /// The coefficient of variation of the factors.
    pub coefficient: f64,
    /// The square of that, in standard errors of its estimate.
    pub evidence: f64,
    /// The intervals in a block. Blocks are counted back from the end of the study.
    pub block: usize,
}

impl CellVariation {
    /// Rates do not vary.
    pub const NONE: Self = Self { coefficient: 0.0, evidence: 0.0, block: 1 };
}

/// The cases of some locations through time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Course {
    /// The first interval that it covers.
    pub first: usize,
    /// The cases of each interval.
    pub cases: Vec<f64>,
    /// The cases that were expected in each.
    pub expected: Vec<f64>,
}

impl Course {
    /// Takes a part of its cases and its expected cases away.
    pub fn take_away(&mut self, part: &Self) {
        let from = part.first - self.first;
        self.cases[from..].iter_mut().zip(&part.cases).for_each(|(all, own)| *all -= own);
        self.expected[from..].iter_mut().zip(&part.expected).for_each(|(all, own)| *all -= own);
    }

    /// The sum of two that cover the same intervals.
    pub fn plus(mut self, other: Self) -> Self {
        self.cases.iter_mut().zip(other.cases).for_each(|(sum, cases)| *sum += cases);
        self.expected.iter_mut().zip(other.expected).for_each(|(sum, expected)| *sum += expected);
        self
    }
}

/// The cases of a study, and what they are compared with.
#[derive(Debug, Clone)]
pub struct DatedCases {
    pub(super) null_model: NullModel,
    pub(super) records: Vec<Record>,
    pub(super) cases: Ledger,
    /// The expected cases, or under the Bernoulli model the persons.
    pub(super) weights: Ledger,
    pub(super) cases_by_interval: Vec<f64>,
    pub(super) weights_by_interval: Vec<f64>,
    cases_by_place: Vec<f64>,
    pub(super) weights_by_place: Vec<f64>,
    /// Each location's mean population under the Poisson model, and else NaN.
    people: Vec<f64>,
    /// Whether those people are no other data set's.
    has_own_people: bool,
    slope: Option<f64>,
}

impl DatedCases {
    /// The permutation model: within a stratum, where a case is says nothing of when it is.
    pub fn permutation(places: usize, intervals: usize, records: Vec<Record>) -> Result<Self> {
        let totals = strata(&records)?;
        let cause = message!(too_many_strata, "Every combination of covariates is kept in every interval.");
        limits::memory(32.0 * totals.len() as f64 * intervals as f64, cause)?;
        let mut profiles = vec![Profile { first: 0, values: vec![0.0; intervals] }; totals.len()];
        let mut terms = Vec::new();
        for &Record { place, interval, stratum, count } in records.iter().filter(|record| record.count > 0) {
            profiles[stratum as usize].values[interval as usize] += count as f64;
            terms.push(Term { place, profile: stratum, factor: count as f64 / totals[stratum as usize] });
        }
        let expected = Ledger::new(intervals, profiles, terms);
        Ok(Self::new(NullModel::Dates, intervals, records, expected, vec![f64::NAN; places]))
    }

    /// The Bernoulli model: any person is as likely to be a case as any other.
    pub fn bernoulli(
        places: usize,
        intervals: usize,
        records: Vec<Record>,
        controls: &[Record],
    ) -> Result<Self> {
        strata(&records)?;
        let count = controls.iter().map(|record| record.count as f64).sum();
        if count == 0.0 {
            refuse!(
                no_controls,
                "There are no controls in the study, so the cases have nothing to be compared with."
            );
        }
        limits::at_most(count, 1000 * MOST_CASES, "controls", "Check that no placeholder is being counted.")?;
        let persons = Ledger::of_counts(intervals, records.iter().chain(controls).map(Record::cell));
        Ok(Self::new(NullModel::Persons, intervals, records, persons, vec![f64::NAN; places]))
    }

    /// The Poisson model: each stratum has one rate. An error about a record has its `place` and its
    /// `interval` as values.
    pub fn poisson(
        places: usize,
        records: Vec<Record>,
        populations: &Populations,
        trend: Trend,
        levels: Levels,
    ) -> Result<Self> {
        let Exposure { mut expected, people, unpeopled } = populations.expose(places, &strata(&records)?);
        let mut counted = records.iter().filter(|record| record.count > 0);
        if let Some(record) = counted.clone().find(|record| Some(record.stratum as usize) == unpeopled) {
            let Record { place, interval, .. } = record;
            refuse!(
                stratum_without_people,
                "{place}, {interval}, has a case whose covariates have no population anywhere. Write the \
                 covariates alike for cases and populations."
            );
        }
        let intervals = populations.edges.len() - 1;
        let mut cases = vec![0.0; intervals];
        records.iter().for_each(|record| cases[record.interval as usize] += record.count as f64);
        let to_own_levels = |expected: &mut Ledger| {
            let mut cases = vec![0.0; places];
            records.iter().for_each(|record| cases[record.place as usize] += record.count as f64);
            expected.scale_places(&ratios(&cases, &expected.by_place(places)));
        };
        if levels == Levels::OwnExpected {
            to_own_levels(&mut expected);
        }
        let before = expected.by_interval();
        let slope = match trend {
            Trend::Given(slope) => Some(slope),
            Trend::Fitted => Some(fitted_slope(&cases, &before)),
            Trend::None | Trend::Nonparametric => None,
        };
        if let Some(slope) = slope {
            expected.scale(&log_linear(&before, slope));
        } else if trend == Trend::Nonparametric {
            expected.scale(&ratios(&cases, &before));
        }
        if levels == Levels::Own {
            to_own_levels(&mut expected);
        }
        let mut checked = std::collections::HashSet::new();
        let is_unexpected = |&&Record { place, interval, .. }: &&Record| {
            checked.insert((place, interval))
                && expected.series(&[place], interval as usize..interval as usize + 1)[0] <= 0.0
        };
        if let Some(record) = counted.find(is_unexpected) {
            let Record { place, interval, .. } = record;
            refuse!(
                case_without_people,
                "{place}, {interval}, has a case and no population. Correct its population, or merge it \
                 with a neighbour."
            );
        }
        let null_model = match (levels, trend) {
            (Levels::Own, _) => NullModel::Intervals,
            (_, Trend::Nonparametric) => NullModel::Places,
            _ => NullModel::PlacesAndDates,
        };
        Ok(Self { slope, ..Self::new(null_model, intervals, records, expected, people) })
    }

    /// Says whether its population is its own, and not one that all data sets share.
    pub fn with_own_people(self, has_own_people: bool) -> Self {
        Self { has_own_people, ..self }
    }

    /// The Poisson model without some locations and intervals, both in rising order. The others keep their
    /// proportions, and expect the cases that are left.
    pub fn without(mut self, places: &[u32], intervals: &[u32]) -> Self {
        let keeps = |gone: &[u32], one: u32| gone.binary_search(&one).is_err();
        let kept =
            |gone: &[u32], all: usize| Vec::from_iter((0..all as u32).map(|one| f64::from(keeps(gone, one))));
        let count = self.cases_by_interval.len();
        self.records.retain(|one| keeps(places, one.place) && keeps(intervals, one.interval));
        self.weights.scale_places(&kept(places, self.people.len()));
        self.weights.scale(&kept(intervals, count));
        let left: f64 = self.records.iter().map(|one| one.count as f64).sum();
        let factor = ratios(&[left], &[self.weights.by_interval().iter().sum()]);
        self.weights.scale(&factor.repeat(count));
        places.iter().for_each(|&place| self.people[place as usize] = 0.0);
        let Self { null_model, records, weights, people, has_own_people, slope, .. } = self;
        Self { has_own_people, slope, ..Self::new(null_model, count, records, weights, people) }
    }

    fn new(
        null_model: NullModel,
        intervals: usize,
        records: Vec<Record>,
        weights: Ledger,
        people: Vec<f64>,
    ) -> Self {
        let cases = Ledger::of_counts(intervals, records.iter().map(Record::cell));
        Self {
            null_model,
            records,
            cases_by_interval: cases.by_interval(),
            weights_by_interval: weights.by_interval(),
            cases_by_place: cases.by_place(people.len()),
            weights_by_place: weights.by_place(people.len()),
            cases,
            weights,
            people,
            has_own_people: false,
            slope: None,
        }
    }

    pub(super) fn rate_model(&self) -> RateModel {
        if self.null_model == NullModel::Persons { RateModel::Bernoulli } else { RateModel::Poisson }
    }

    /// All the cases.
    pub fn total_cases(&self) -> f64 {
        self.cases_by_interval.iter().sum()
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.weights_by_interval.iter().sum()
    }

    /// What a replicate draws afresh.
    pub fn null_model(&self) -> NullModel {
        self.null_model
    }

    /// The cases of each interval.
    pub fn by_interval(&self) -> &[f64] {
        &self.cases_by_interval
    }

    /// The cases of each location.
    pub fn by_place(&self) -> &[f64] {
        &self.cases_by_place
    }

    /// Under the Bernoulli model, the persons for each case.
    pub fn persons_a_case(&self) -> Option<f64> {
        (self.null_model == NullModel::Persons).then(|| self.total_weight() / self.total_cases())
    }

    /// The cases and the expected cases of all locations together, in every interval.
    pub fn whole_course(&self) -> Course {
        let rate = self.total_cases() / self.total_weight();
        let expected = self.weights_by_interval.iter().map(|weight| weight * rate).collect();
        Course { first: 0, cases: self.cases_by_interval.clone(), expected }
    }

    /// The rise of the log of the rate from each interval to the next, if that was given or fitted.
    pub fn slope(&self) -> Option<f64> {
        self.slope
    }

    /// The map of the whole study. Its population is the expected cases, or the persons.
    pub fn caseload(&self) -> Caseload {
        Caseload::unchecked(self.rate_model(), self.cases_by_place.clone(), self.weights_by_place.clone())
    }

    /// The cases and the expected cases of some locations, in each interval of a run.
    pub fn course(&self, members: &[u32], run: Range<usize>) -> Course {
        let rate = self.total_cases() / self.total_weight();
        let expected = self.weights.series(members, run.clone()).iter().map(|weight| weight * rate).collect();
        Course { first: run.start, cases: self.cases.series(members, run), expected }
    }

    /// What some locations hold during a run. Under the Poisson model, the population is that of the whole
    /// study.
    pub fn zone(&self, members: &[u32], run: Range<usize>) -> Zone {
        Self::joint_zone([self], members, run)
    }

    /// The [`zone`](Self::zone) of several data sets together. Those of the Poisson model share one
    /// population, unless they have [their own](Self::with_own_people).
    pub fn joint_zone<'a>(
        sets: impl IntoIterator<Item = &'a Self>,
        members: &[u32],
        run: Range<usize>,
    ) -> Zone {
        let [mut cases, mut people, mut expected, mut compared] = [0.0; 4];
        for set in sets {
            let course = set.course(members, run.clone());
            cases += course.cases.iter().sum::<f64>();
            expected += course.expected.iter().sum::<f64>();
            compared += set.compared(&run);
            people = match set.null_model {
                NullModel::Persons => people + set.weights.series(members, run.clone()).iter().sum::<f64>(),
                _ => {
                    let own: f64 = members.iter().map(|&place| set.people[place as usize]).sum();
                    if set.has_own_people { people + own } else { own }
                }
            };
        }
        Zone::new(cases, people, expected, compared)
    }

    /// The cases that a window is compared with: those of its own run, or of the whole study.
    fn compared(&self, run: &Range<usize>) -> f64 {
        if self.null_model == NullModel::Places {
            self.cases_by_interval[run.clone()].iter().sum()
        } else {
            self.total_cases()
        }
    }

    /// The score of some locations during a run, on one side.
    pub fn score(&self, members: &[u32], run: Range<usize>, side: Direction) -> f64 {
        let [cases, weight] =
            [&self.cases, &self.weights].map(|ledger| ledger.series(members, run.clone()).iter().sum());
        let all = self.compared(&run);
        let whole = if self.null_model == NullModel::Places { all } else { self.total_weight() };
        RateScore::new(self.rate_model(), side, all, whole).of(cases, weight)
    }
}

impl Record {
    fn cell(&self) -> (u32, u32, u64) {
        (self.place, self.interval, self.count)
    }
}

/// The factors that turn expected cases into cases. Where none are expected it is 0.
fn ratios(cases: &[f64], expected: &[f64]) -> Vec<f64> {
    let ratio = |(cases, &expected): (&f64, &f64)| if expected > 0.0 { cases / expected } else { 0.0 };
    cases.iter().zip(expected).map(ratio).collect()
}

/// The cases of each stratum. There must be some, and not too many.
fn strata(records: &[Record]) -> Result<Vec<f64>> {
    let mut totals = vec![0.0; records.iter().map(|record| record.stratum as usize + 1).max().unwrap_or(0)];
    records.iter().for_each(|record| totals[record.stratum as usize] += record.count as f64);
    let all = totals.iter().sum();
    if all == 0.0 {
        refuse!(
            no_cases_in_the_study,
            "There are no cases in the study, so there is nothing to scan. Check the counts and the dates."
        );
    }
    limits::at_most(
        all,
        MOST_CASES,
        "cases",
        "Check that no placeholder for missing data is being counted.",
    )?;
    Ok(totals)
}
