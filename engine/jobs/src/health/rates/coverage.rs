//! Whether the cases and the people of `rates` are of the same times and the same classes.

use std::collections::{BTreeMap, BTreeSet};

use scanscape_base::{Remark, Result, message, refuse, text};
use scanscape_io::Time;
use scanscape_io::parsing::dates::{day_number, numbered_day};
use scanscape_io::parsing::key;

use super::reading::Study;
use super::wording::named;
use crate::cases::parameters::{POPULATION, POPULATION_TABLE};
use crate::frame::Job;

pub(super) fn check(job: &Job, study: &Study) -> Result<()> {
    job.log.check("no class is the total of the others", totals(study));
    job.log.check("every class that has cases has people", unpeopled(study));
    let Some(days) = study.days.filter(|_| study.input.dates.is_some()) else { return Ok(()) };
    let times = Vec::from_iter(study.input.table.rows.iter().filter_map(|row| study.input.time(row)));
    let is_cut = |time: &&Time| {
        let [start, end] = time.days().map(day_number);
        start < days[0] && days[0] <= end || start <= days[1] && days[1] < end
    };
    if let Some(time) = times.iter().find(is_cut) {
        refuse!(
            study_cuts_a_date,
            "START or END lies within {time}, whose cases cannot be divided. Give them as the dates are \
             given.",
            time = time.to_string()
        );
    }
    let faults = gap(study, &times, days).into_iter().chain(lacking_rows(job, study));
    job.log.check("there are cases for all the time that the people count for", faults);
    Ok(())
}

fn totals(study: &Study) -> Option<Remark> {
    let strata = &study.input.strata;
    let is_a_total = |name: &String| {
        let is_one = |part: &str| {
            ["total", "all", "allages", "both", "bothsexes"].contains(&&*key(part).replace([' ', '_'], ""))
        };
        name.trim_matches('"').split(" / ").any(is_one)
    };
    let class = (0..strata.count())
        .map(|stratum| strata.name(stratum))
        .find(is_a_total)
        .filter(|_| strata.count() > 1)?;
    Some(Remark::undoing(message!(
        class_is_a_total,
        "The class {class} seems to be a total, so its cases were counted twice: remove those rows."
    )))
}

/// Cases in a class that has nobody raise a ratio, and nothing is expected of them.
fn unpeopled(study: &Study) -> Option<Remark> {
    let has_many = |&place: &usize| {
        let area = &study.areas[place];
        let lone: f64 = area.cases.iter().zip(&area.years).filter(|own| *own.1 <= 0.0).map(|own| own.0).sum();
        10.0 * lone > area.all_cases()
    };
    let places = Vec::from_iter((0..study.areas.len()).filter(has_many));
    (!places.is_empty()).then(|| {
        Remark::undoing(message!(
            cases_in_empty_classes,
            "There are cases in classes that have no people in {areas}, so the ratio there is too high: add \
             those populations.",
            areas = named(study, &places)
        ))
    })
}

/// The longest stretch of the study without any row, if it should have had many cases.
fn gap(study: &Study, times: &[Time], [first, last]: [i64; 2]) -> Option<Remark> {
    let spans = BTreeSet::from_iter(times.iter().map(|time| time.days().map(day_number)));
    let inside = spans.into_iter().filter(|span| (first..=last).contains(&span[0]));
    let edges = Vec::from_iter([[first - 1; 2]].into_iter().chain(inside).chain([[last + 1; 2]]));
    let mut gaps = Vec::from_iter(edges.windows(2).map(|pair| (pair[1][0] - pair[0][1] - 1, pair[0][1] + 1)));
    gaps.sort_unstable();
    let (days, from) = *gaps.last()?;
    // A day may stand for its whole month or year.
    let usual = if matches!(times.first()?, Time::Day(_)) { gaps[gaps.len() / 2].0 } else { 0 };
    let share = days as f64 / (last + 1 - first) as f64;
    (2 * days > 3 * usual && share > 0.02 && share * study.whole.all_cases() >= 10.0).then(|| {
        Remark::undoing(message!(
            time_without_rows,
            "No row is dated from {from} to {to}, and the people of that time count. Unless the other dates \
             stand for it too, every rate is too low: set START and END to a time that has data.",
            from = numbered_day(from).to_string(),
            to = numbered_day(from + days - 1).to_string()
        ))
    })
}

/// Where each row brings its own people, one that is missing is no count of 0.
fn lacking_rows(job: &Job, study: &Study) -> Option<Remark> {
    study.input.layer().field(&job.get(POPULATION).filter(|_| !job.has(POPULATION_TABLE))?).ok()?;
    let mut dates = BTreeMap::<(u32, u32), BTreeSet<i64>>::new();
    study
        .input
        .table
        .rows
        .iter()
        .for_each(|row| _ = dates.entry((row.place, row.stratum)).or_default().insert(row.day));
    let most = dates.values().map(BTreeSet::len).max()?;
    let mut places =
        Vec::from_iter(dates.iter().filter(|own| own.1.len() < most).map(|own| own.0.0 as usize));
    places.dedup();
    (!places.is_empty()).then(|| {
        Remark::undoing(message!(
            dates_lacking,
            "There are rows for only some of the {dates} in {areas}. The others count as having no case, so \
             if they were withheld or lost, the ratio there is too low.",
            dates = text::plural(most, "date"),
            areas = named(study, &places)
        ))
    })
}
