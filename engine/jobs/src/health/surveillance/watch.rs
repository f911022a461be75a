//! One disease: its settings, its cases, and whether they are still coming in.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use scanscape_base::monte_carlo::LEVEL;
use scanscape_base::{Result, refuse};
use scanscape_io::Layer;
use scanscape_io::calendar::{Length, Unit};

use super::case_ids;
use super::line_list::{Disease, LineList};
use super::parameters::{BASELINE, LAG, MAX_DURATION, OF_A_DISEASE, REPORTED, THRESHOLD};
use crate::cases::dating::first_day;
use crate::cases::ids::loose;
use crate::cases::parameters::{DATE, INPUT};
use crate::frame::{Job, Parameter};

/// A row of the line list that has a date.
#[derive(Debug, Clone)]
pub(super) struct Case {
    /// Its row of the disease's layer.
    pub row: usize,
    /// As the list spells it. A case without one has its date and its number on that day.
    pub id: String,
    /// That id as it is compared.
    pub key: String,
    pub day: i64,
    /// The first day on which a run has it.
    pub known: i64,
    pub has_place: bool,
}

/// The settings that are lengths of time, in days.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spans {
    pub lag: i64,
    pub baseline: i64,
    pub threshold: f64,
    pub longest: i64,
}

impl Spans {
    pub fn read(job: &Job) -> Result<Self> {
        let days = |parameter: Parameter<Option<String>>, usual: f64, least: f64| {
            job.settle(parameter, format!("{usual} days"));
            let Some(text) = job.get(parameter) else { return Ok(usual) };
            let is_none = text.trim().strip_prefix('0').is_some_and(|unit| Length::parse(unit).is_some());
            let length = Length::parse(&text).filter(|length| length.unit != Unit::Step).map(Length::days);
            match text.trim().parse().ok().or(is_none.then_some(0.0)).or(length) {
                Some(days) if (least..1e9).contains(&days) => Ok(days),
                _ => refuse!(
                    not_a_span,
                    "{parameter} must be a length of {least} days or more, such as {usual} days, not {text}."
                ),
            }
        };
        Ok(Self {
            lag: days(LAG, 0.0, 0.0)?.round() as i64,
            baseline: days(BASELINE, 365.0, 2.0)?.round() as i64,
            threshold: days(THRESHOLD, 100.0, LEVEL.recip())?,
            longest: days(MAX_DURATION, 30.0, 1.0)?.round() as i64,
        })
    }

    /// The day before which no signal can have shared a case with one of today's.
    pub fn forgotten_before(self, today: i64) -> i64 {
        /// The days by which a case's date may yet be corrected.
        const CORRECTIONS: i64 = 30;
        today - self.lag - self.longest - CORRECTIONS
    }

    /// Whether a case of some day is late enough to be in a signal of today.
    pub fn is_recent(self, today: i64, day: i64) -> bool {
        day > today - self.lag - self.longest && day <= today
    }

    /// The days that the run of a day covers.
    pub fn study(self, today: i64) -> RangeInclusive<i64> {
        today - self.lag - self.baseline + 1..=today - self.lag
    }
}

pub(super) struct Watch {
    pub name: String,
    /// The run with this disease's settings, and a log of its own.
    pub job: Job,
    pub spans: Spans,
    pub layer: Layer,
    /// In the order of their rows.
    pub cases: Vec<Case>,
}

impl Watch {
    pub fn new(job: &Job, list: &LineList, disease: &Disease) -> Result<Self> {
        let job = job.nested(None, &disease.settings, &list.layer, &disease.rows)?;
        let spans = Spans::read(&job)?;
        let layer = job.read_input(INPUT)?;
        let fields = Vec::from_iter([job.get(DATE), job.get(REPORTED)].into_iter().flatten());
        let (times, _) = layer.times(&Vec::from_iter(fields.iter().map(String::as_str)))?;
        let day = |field: usize, row: usize| {
            times.get(field)?[row].filter(|time| !time.is_placeholder()).map(first_day)
        };
        let dated = Vec::from_iter((0..layer.rows()).filter_map(|row| Some((row, day(0, row)?))));
        job.log.skip(layer.rows() - dated.len(), &layer.name, "no date, or a placeholder such as 1900-01-01");
        let ids = match &list.id_field {
            Some(field) => case_ids::read(&job, &layer.texts(field)?, &dated),
            None => dated.iter().map(|own| layer.row_name(own.0)).collect(),
        };
        let case = |(&(row, own), id): (&(usize, i64), String)| Case {
            row,
            key: loose(&id),
            id,
            day: own,
            known: day(1, row).unwrap_or(own),
            has_place: layer.has_place(row),
        };
        let cases = dated.iter().zip(ids).map(case).collect();
        Ok(Self { name: disease.name.clone(), job, spans, layer, cases })
    }

    /// The cases that a run on a day has, each as its last row by then says.
    pub fn known_on(&self, today: i64) -> Vec<&Case> {
        let mut seen = HashSet::new();
        let known = self.cases.iter().rev().filter(|case| case.known <= today);
        let mut cases = Vec::from_iter(known.filter(|case| seen.insert(&case.key)));
        cases.reverse();
        cases
    }

    /// The days on which those cases came, and the last day by which more should have.
    pub fn arrivals(&self, known: &[&Case], today: i64) -> (Vec<i64>, i64) {
        let end = if self.job.has(REPORTED) { today } else { today - self.spans.lag };
        (known.iter().map(|case| case.known).collect(), end)
    }

    /// Its settings, as the history keeps them.
    pub fn settings(&self) -> String {
        let given =
            OF_A_DISEASE.iter().filter_map(|name| Some(format!("{name}={}", self.job.changed(name)?)));
        Vec::from_iter(given).join("; ")
    }
}
