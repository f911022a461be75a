//! One disease: its settings, its cases, and whether they are still coming in.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use scanscape_base::monte_carlo::LEVEL;
use scanscape_base::{Figure, Remark, Result, message, refuse};
use scanscape_io::Layer;
use scanscape_io::calendar::{Length, Unit};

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
    /// As the list spells it.
    pub id: Option<String>,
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
        let mut ids = match &list.id_field {
            Some(field) => layer.texts(field)?,
            None => (0..layer.rows()).map(|row| Some(layer.row_name(row))).collect(),
        };
        let case = |row: usize| {
            let (own, has_place) = (day(0, row)?, layer.has_place(row));
            Some(Case { row, id: ids[row].take(), day: own, known: day(1, row).unwrap_or(own), has_place })
        };
        let cases = Vec::from_iter((0..layer.rows()).filter_map(case));
        job.log.skip(layer.rows() - cases.len(), &layer.name, "no date, or a placeholder such as 1900-01-01");
        let watch = Self { name: disease.name.clone(), job, spans, layer, cases };
        watch.check_the_ids();
        Ok(watch)
    }

    fn check_the_ids(&self) {
        let ids = Vec::from_iter(self.cases.iter().filter_map(|case| case.id.as_deref()).map(loose));
        let repeated = ids.len() - HashSet::<_>::from_iter(&ids).len();
        let unnamed = self.cases.len() - ids.len();
        let remarks = [
            (repeated > 0).then(|| {
                let said = message!(
                    ids_repeat,
                    "A later row has the same id as {rows}, which it replaces.",
                    rows = Figure::plural(repeated, "row")
                );
                if 10 * repeated > ids.len() {
                    Remark::caution(
                        said.then(message!(ids_may_be_wrong, "If they are other cases, change CASE_ID.")),
                    )
                } else {
                    Remark::note(said)
                }
            }),
            (unnamed > 0).then(|| {
                Remark::caution(message!(
                    ids_missing,
                    "There is no id in {rows}. Those cases are scanned, but can never count as new.",
                    rows = Figure::plural(unnamed, "row")
                ))
            }),
        ];
        self.job.log.check("every case has an id of its own", remarks.into_iter().flatten());
    }

    /// The cases that a run on a day has, each as its last row by then says.
    pub fn known_on(&self, today: i64) -> Vec<&Case> {
        let mut seen = HashSet::new();
        let known = self.cases.iter().rev().filter(|case| case.known <= today);
        let mut cases =
            Vec::from_iter(known.filter(|case| case.id.as_deref().is_none_or(|id| seen.insert(loose(id)))));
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

/// A feed that has stopped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Silence {
    /// The day of its last case.
    pub last: i64,
    /// The cases that should have come since.
    pub expected: f64,
}

impl Silence {
    /// Whether cases that came on these days have stopped by the `end`: for three days or more, for longer than
    /// they did in the year before, and where chance would hardly ever give none.
    pub fn of(mut days: Vec<i64>, end: i64) -> Option<Self> {
        /// A Poisson count with this mean is 0 once in 3,000 times.
        const EXPECTED: f64 = 8.0;
        days.sort_unstable();
        let last = *days.last()?;
        let since = |span: i64| &days[days.partition_point(|&day| day <= last - span)..];
        let rate = |span: i64| since(span).len() as f64 / span.min(last + 1 - days[0]).max(7) as f64;
        // The lesser rate is that neither of a season that is over nor of an outbreak.
        let expected = (end - last) as f64 * rate(56).min(rate(365));
        let longest = since(365).windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
        (end - last > longest.max(2) && expected >= EXPECTED).then_some(Self { last, expected })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_feed_is_missed_after_three_days_and_a_rare_disease_or_a_usual_break_is_not() {
        let busy = || (0..300).flat_map(|day| [day; 5]);
        assert_eq!(Silence::of(busy().collect(), 301), None);
        assert_eq!(Silence::of(busy().collect(), 302), Some(Silence { last: 299, expected: 15.0 }));
        assert_eq!(Silence::of(busy().filter(|day| !(100..104).contains(day)).collect(), 303), None);
        assert_eq!(Silence::of((0..300).step_by(10).collect(), 340), None);
    }
}
