//! The period of a turnover study, with defaults from the dates.

use scanscape_base::{Figure, Remark, Result, message, refusal, refuse};
use scanscape_io::Time;
use scanscape_io::parsing::dates::day_number;
use scanscape_scans::turnover::{Event, Span, StudyPeriod};

use super::parameters::{END, PERIODS, START};
use crate::frame::Job;
use crate::register::Register;
use crate::strays;

/// The study, and its first and last year or day as the user would write them.
pub(crate) fn choose(
    job: &Job,
    register: &Register,
    rows: &[usize],
    is_series: bool,
) -> Result<(StudyPeriod, [Time; 2])> {
    let no_dates = || {
        refusal!(
            no_usable_dates,
            "No point has a usable opening or closing date. Check the fields in OPENED and CLOSED."
        )
    };
    let times = rows.iter().flat_map(|&row| Event::BOTH.map(|event| register.time(event, row))).flatten();
    let latest = times
        .filter(|time| time.start() < register.horizon)
        .max_by(|a, b| a.end().total_cmp(&b.end()))
        .ok_or_else(no_dates)?;
    let end = register.date_parameter(job, END)?.unwrap_or(latest);
    let start = match register.date_parameter(job, START)? {
        Some(start) => start,
        None => {
            let mut spans: Vec<_> = rows.iter().map(|&row| register.span(row)).collect();
            if !is_series {
                job.log.check(
                    "no stray date lies far from the others",
                    pass_over_strays(register, rows, &mut spans),
                );
            }
            // Snapshots are complete from the first on, so the study starts with the first change that they
            // show.
            let first = spans.iter().flat_map(|span| [span.opened, span.closed]).flatten().reduce(f64::min);
            let year = if is_series { first.map(f64::floor) } else { StudyPeriod::default_start(&spans) };
            let year = year.ok_or_else(no_dates)?.min(latest.years().floor());
            if matches!(latest, Time::Step(_)) { Time::Step(year as i32) } else { Time::Year(year as i16) }
        }
    };
    if start.start() >= end.end() {
        refuse!(
            study_reversed,
            "The study would start in {start} and end in {end}. Set START to a date before END."
        );
    }
    job.settle(START, start);
    job.settle(END, end);
    Ok((StudyPeriod { start: start.start(), end: end.end(), periods: job.get(PERIODS) }, [start, end]))
}

/// Takes out the `spans` of those `rows` whose closings lie far before all the others, and would set the
/// start.
fn pass_over_strays(register: &Register, rows: &[usize], spans: &mut Vec<Span>) -> Option<Remark> {
    let closings = rows.iter().filter_map(|&row| register.time(Event::Closing, row));
    let mut closings = Vec::from_iter(closings.map(|time| (time.years(), time)));
    closings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = strays::early(&Vec::from_iter(closings.iter().map(|(_, time)| day_number(time.days()[0]))));
    let (_, last) = closings[..count].last()?;
    spans.retain(|span| span.closed.is_none_or(|closed| closed >= closings[count].0));
    Some(Remark::caution(message!(
        stray_closings,
        "The study passes over {closings} up to {last}, long before all the others and perhaps misdated. To \
         count them, set START.",
        closings = Figure::plural(count, "closing")
    )))
}
