//! Which rows of a scan in time belong to its study. The others are left out before they can become places.

use scanscape_base::{Figure, Result, message, refusal, refuse};
use scanscape_io::parsing::dates::{self, Convention, day_number, numbered_day};
use scanscape_io::{Layer, Time};

use super::parameters::{CASES, DATE, END, START};
use crate::frame::{Job, Parameter};
use crate::strays;

/// The number of a time's first day, or of its step.
pub(crate) fn first_day(time: Time) -> i64 {
    day_number(time.days()[0])
}

/// A day of a study as its user would write it.
pub(crate) fn spelt(day: i64, convention: Convention) -> String {
    if convention.step_noun().is_some() { day.to_string() } else { numbered_day(day).to_string() }
}

/// The date in a parameter, read as the layer's dates are.
pub(crate) fn given(
    job: &Job,
    parameter: Parameter<Option<String>>,
    convention: Convention,
) -> Result<Option<Time>> {
    let Some(text) = job.get(parameter) else { return Ok(None) };
    let wrong =
        |why: dates::Unsettled| refusal!(not_a_date, "{parameter} \"{text}\" {why}.", why = why.problem());
    convention.resolve(dates::read(&text)).map_err(wrong)
}

/// The first day of `START` and the last of `END`, read as the layer's dates are.
pub(crate) fn given_days(job: &Job, convention: Convention) -> Result<[Option<i64>; 2]> {
    let day = |parameter: Parameter<Option<String>>, side: usize| -> Result<Option<i64>> {
        Ok(given(job, parameter, convention)?.map(|time| day_number(time.days()[side])))
    };
    let days = [day(START, 0)?, day(END, 1)?];
    if let [Some(start), Some(end)] = days
        && start > end
    {
        refuse!(start_after_end, "START lies after END. Change one of them.");
    }
    Ok(days)
}

/// The rows that have a date which can be right, within the study unless the job `needs_those_outside` too.
/// Those that are left out are counted.
pub(crate) fn rows_to_keep(job: &Job, layer: &Layer, needs_those_outside: bool) -> Result<Vec<usize>> {
    let Some(field) = job.get(DATE) else { return Ok((0..layer.rows()).collect()) };
    let name = &layer.name;
    let (columns, convention) = layer.times(&[&field])?;
    let dated = |(row, time): (usize, &Option<Time>)| {
        Some((row, first_day(time.filter(|time| !time.is_placeholder())?)))
    };
    let mut rows = Vec::from_iter(columns[0].iter().enumerate().filter_map(dated));
    if rows.is_empty() {
        refuse!(no_dates, "No row of {name} has a date in \"{field}\". Choose another field for DATE.");
    }
    job.log.skip(layer.rows() - rows.len(), name, "no date, or a placeholder such as 1900-01-01");
    let [start, end] = given_days(job, convention)?;
    let today = first_day(Time::today());
    let ahead = rows.iter().filter(|row| row.1 > today).count();
    if end.is_none() && ahead < rows.len() && convention.step_noun().is_none() {
        rows.retain(|row| row.1 <= today);
        job.log.skip(ahead, name, "dated in the future. To count such dates, set END");
    }
    let is_inside = |day: i64| start.is_none_or(|start| start <= day) && end.is_none_or(|end| day <= end);
    let mut days = Vec::from_iter(rows.iter().map(|row| row.1));
    days.sort_unstable();
    let [first, last] = [days[0], days[days.len() - 1]].map(|day| spelt(day, convention));
    days.retain(|&day| is_inside(day));
    if days.is_empty() {
        refuse!(
            no_row_in_the_study,
            "No row of {layer} is dated within the study: its dates run from {first} to {last}. Change \
             START or END.",
            layer = name
        );
    } else if days.len() < rows.len() {
        let rows = Figure::plural(rows.len() - days.len(), "row");
        job.log.info(message!(outside_the_study, "Left out {rows} dated outside the study."));
    }
    if let (None, strays @ 1..) = (start, strays::early(&days))
        && !hold_many_cases(job, layer, &rows, days[strays])
    {
        let said = message!(
            dates_far_too_early,
            "dated {first} or otherwise long before all the others, which begin on {usual}, and perhaps by \
             mistake. To count such dates, set START",
            usual = spelt(days[strays], convention)
        );
        job.log.skip(strays, name, said);
        rows.retain(|row| row.1 >= days[strays]);
    }
    Ok(rows.into_iter().filter(|row| needs_those_outside || is_inside(row.1)).map(|row| row.0).collect())
}

/// Whether those of some `rows`, each with its day, that come `before` a day count too much to be slips.
fn hold_many_cases(job: &Job, layer: &Layer, rows: &[(usize, i64)], before: i64) -> bool {
    let Some(cases) = job.get_if_offered(CASES).and_then(|field| layer.numbers(&field).ok()) else {
        return false;
    };
    let size = |row: &(usize, i64)| cases[row.0].unwrap_or(0.0).abs();
    5.0 * rows.iter().filter(|row| row.1 < before).map(size).sum::<f64>() > rows.iter().map(size).sum()
}
