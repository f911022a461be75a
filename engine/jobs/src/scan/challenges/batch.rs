//! A backlog is often entered under one date, and unknown days become the first of the month.

use std::collections::BTreeMap;

use scanscape_base::{Figure, Result, message};
use scanscape_io::calendar::Length;

use super::study::Study;
use crate::challenge::{Outcome, Retester};

pub(super) const NAME: &str = "an office's batch of dates";

/// A heap has ten cases or more, and this many times as many as the days around it. An outbreak rises and
/// falls.
const TIMES: f64 = 4.0;
const FEWEST: f64 = 10.0;
const AROUND: i64 = 15;

/// Leaves out the cases of the days that have a heap of them.
pub(super) fn challenge(study: &Study, retester: &Retester) -> Result<Outcome> {
    let calendar = &study.period.calendar;
    let mut counts = BTreeMap::<i64, f64>::new();
    study.spec.rows().for_each(|(row, _)| *counts.entry(row.day).or_default() += row.cases);
    if study.courses.is_empty() || Length::step_of(&Vec::from_iter(counts.keys().copied())).0 != Length::DAY {
        return Ok(Outcome::Unfit);
    }
    let on = |day: i64| counts.get(&day).copied().unwrap_or(0.0);
    let is_a_heap = |&day: &i64| {
        let near = (day - AROUND..=day + AROUND)
            .filter(|&other| other != day && calendar.interval_of(other).is_some());
        let mut near = Vec::from_iter(near.map(on));
        near.sort_by(f64::total_cmp);
        // Nothing tells a heap on the last day from the start of an outbreak.
        let can_tell = near.len() >= 6 && calendar.interval_of(day + 1).is_some();
        can_tell && on(day) >= FEWEST.max(TIMES * near[near.len() * 4 / 5].max(on(day - 1)).max(on(day + 1)))
    };
    let heaps = Vec::from_iter(counts.keys().copied().filter(is_a_heap));
    if heaps.is_empty() {
        return Ok(Outcome::Withstood);
    }
    let mut rows = study.spec.table.rows.clone();
    rows.iter_mut().filter(|row| heaps.binary_search(&row.day).is_ok()).for_each(|row| row.keep_cases(0.0));
    Ok(Outcome::of(study.doubt_with_rows(retester, rows)?, |first| {
        let [start, end] = calendar.days(study.clusters[first].run.clone());
        let day = heaps
            .iter()
            .copied()
            .max_by_key(|&day| ((start..=end).contains(&day), on(day) as u64))
            .unwrap_or(start);
        [
            message!(
                heap_on_one_day,
                "{cases} cases share one day, {day}, far more than on the days around it, and without such \
                 days {cluster} could be chance.",
                cases = Figure::number(on(day)),
                day = calendar.spell(day),
                cluster = retester.name(first)
            ),
            message!(
                correct_the_day,
                "If that is a backlog or a stand-in for unknown dates, correct those dates, or leave the \
                 rows out."
            ),
        ]
    }))
}
