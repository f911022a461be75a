//! The study's days, its intervals and the runs of those, with defaults from the dates.

use scanscape_base::{Figure, Remark, Result, message, refusal, refuse};
use scanscape_io::Time;
use scanscape_io::calendar::{Calendar, Duration, Length, Unit};
use scanscape_io::parsing::dates::Convention;
use scanscape_scans::scan::TimeWindows;

use super::dating;
use super::input::Input;
use super::parameters::{ANALYSIS, Analysis, END, INTERVAL, MAX_DURATION, MIN_DURATION, START, WEEKDAY};
use crate::frame::{Job, Parameter};
use crate::strays;

/// The most intervals of a prospective cluster, unless the user says otherwise.
const USUAL_RUN: f64 = 30.0;

/// The intervals of the study, and the runs that are tried. Left to itself, a retrospective scan has at most
/// `usual_intervals`. A model `expects_evenly` if it spreads its expected cases over every day.
pub(crate) fn choose(
    job: &Job,
    input: &Input,
    usual_intervals: usize,
    expects_evenly: bool,
) -> Result<(Calendar, TimeWindows)> {
    let rows = &input.table.rows;
    let convention = input.dates.as_ref().map(|dates| dates.1).unwrap_or_default();
    let [start, end] = dating::given_days(job, convention)?;
    let mut all: Vec<i64> = rows.iter().map(|row| row.day).collect();
    all.sort_unstable();
    all.retain(|&day| start.is_none_or(|start| start <= day) && end.is_none_or(|end| day <= end));
    let mut days = all.clone();
    days.dedup();
    if days.is_empty() {
        refuse!(
            no_place_in_the_study,
            "No row of {layer} that is dated within the study has a place. Change START or END.",
            layer = input.layer().name
        );
    } else if let [only] = days[..]
        && start.zip(end).is_none()
    {
        refuse!(
            one_date,
            "Every row is dated {date}, so no time can be compared with another. Choose another DATE, or a \
             longer study. For one date, use the Circular scan.",
            date = dating::spelt(only, convention)
        );
    }
    let are_weeks = rows.iter().all(|row| matches!(input.time(row), Some(Time::Week(_))));
    let [earliest, latest] = [days[0], days[days.len() - 1]];
    let (step, own) = match convention.step_noun() {
        Some(_) => (Length { count: 1, unit: Unit::Step }, [earliest, latest]),
        None if are_weeks => (Length { count: 7, unit: Unit::Day }, [earliest, latest + 6]),
        None => Length::step_of(&days),
    };
    let mut study = [start.unwrap_or(own[0]), end.unwrap_or(own[1])];
    check_for_strays(job, &all, convention);

    let prospective = job.get(ANALYSIS) == Analysis::Prospective;
    let interval = match job.get(INTERVAL) {
        Some(text) => {
            let wrong = || {
                refusal!(
                    not_an_interval,
                    "INTERVAL must be a length such as 1 day, 7 days, 1 month or 1 year, not {text}."
                )
            };
            in_the_study(Length::parse(&text).ok_or_else(wrong)?, INTERVAL, convention)?
        }
        None if prospective || job.get(WEEKDAY) => step,
        None => coarse_enough(step, study, usual_intervals),
    };
    // A few cases can lie whole weeks apart by chance.
    let is_stepped = are_weeks || step.days() > 1.0 && all.len() >= 2 * days.len();
    if is_stepped && interval.is_made_of(step) {
        // A row stands for its whole step, so the study takes that in.
        let is_near = |side: usize| ((study[side] - own[side]).abs() as f64) < step.days();
        study = [0, 1].map(|side| if is_near(side) { own[side] } else { study[side] });
    }
    let is_uneven = is_stepped && !interval.is_made_of(step) && expects_evenly;
    let said = || {
        message!(
            uneven_intervals,
            "The dates are {step} apart, so some intervals of {interval} hold more of them than others, \
             which looks like outbreaks: set INTERVAL to {step} or a multiple."
        )
    };
    job.log.check(
        "each interval holds whole steps of the dates",
        is_uneven.then(|| Remark::undoing(said().with_remedy(INTERVAL.name, step))),
    );
    let mut calendar = Calendar::new(study, interval)?;
    calendar.step_noun = convention.step_noun().unwrap_or(calendar.step_noun);
    let usual = match prospective && calendar.measure(Duration::Share(0.5)) > USUAL_RUN {
        true => Duration::Length(Length { count: interval.count * USUAL_RUN as u32, ..interval }),
        false => Duration::Share(0.5),
    };
    let durations = [
        duration(job, MIN_DURATION, convention)?.unwrap_or(Duration::Length(interval)),
        duration(job, MAX_DURATION, convention)?.unwrap_or(usual),
    ];
    let runs = runs(&calendar, durations, prospective)?;
    if runs.shortest == runs.intervals {
        refuse!(no_other_time, "MIN_DURATION leaves a cluster no other time to be compared with. Lower it.");
    }

    let length = |intervals: usize| Length { count: interval.count * intervals as u32, ..interval };
    job.settle(START, calendar.spell(study[0]));
    job.settle(END, calendar.spell(study[1]));
    job.settle(INTERVAL, interval);
    job.settle(MIN_DURATION, interval);
    job.settle(MAX_DURATION, length(runs.longest));
    job.log.info(message!(
        study_period,
        "The study runs {period}, in {intervals} of {interval}. A cluster may last up to {longest}.",
        period = calendar.phrase(0..runs.intervals),
        intervals = Figure::plural(runs.intervals, "interval"),
        longest = length(runs.longest)
    ));
    let inside = rows.iter().filter(|row| calendar.interval_of(row.day).is_some());
    job.log.check(
        "the dates are as fine as the intervals",
        too_coarse(inside.filter_map(|row| input.time(row)), interval),
    );
    Ok((calendar, runs))
}

/// A length in the units of the study, which may count steps and have no calendar.
pub(super) fn in_the_study(
    length: Length,
    parameter: Parameter<Option<String>>,
    convention: Convention,
) -> Result<Length> {
    match convention.step_noun() {
        None if length.unit == Unit::Step => {
            refuse!(
                steps_in_a_calendar,
                "{parameter} counts steps, and the dates have a calendar. Give it as 7 days or the like."
            )
        }
        None => Ok(length),
        Some(noun) => length.in_steps(noun).ok_or_else(|| {
            refusal!(
                calendar_in_steps,
                "The dates are numbered {noun}s with no calendar, so give {parameter} as 2 {noun}s or the \
                 like."
            )
        }),
    }
}

fn duration(
    job: &Job,
    parameter: Parameter<Option<String>>,
    convention: Convention,
) -> Result<Option<Duration>> {
    let wrong = |text: &str| {
        refusal!(
            not_a_duration,
            "{parameter} must be a length such as 30 days, or a share such as 50%, not {text}."
        )
    };
    let read = |text: String| match Duration::parse(&text).ok_or_else(|| wrong(&text))? {
        Duration::Length(length) => in_the_study(length, parameter, convention).map(Duration::Length),
        share => Ok(share),
    };
    job.get(parameter).map(read).transpose()
}

/// The shortest usual interval that is made of whole steps, and of which a study has not too many.
fn coarse_enough(step: Length, [start, end]: [i64; 2], most: usize) -> Length {
    let times = |step: Length, factors: &[u32]| {
        Vec::from_iter(factors.iter().map(|factor| Length { count: step.count * factor, ..step }))
    };
    let years = times(Length { count: 1, unit: Unit::Year }, &[1, 2, 5, 10, 25, 100]);
    let months = times(Length { count: 1, unit: Unit::Month }, &[1, 3, 6]);
    let usual = match (step.count, step.unit) {
        (1, Unit::Day) => [times(step, &[1, 7]), months, years].concat(),
        (1, Unit::Month) => [months, years].concat(),
        (_, Unit::Step) => times(step, &[1, 7, 28, 91, 364, 3640]),
        _ => times(step, &[1, 2, 4, 13, 26, 52, 520]),
    };
    let fits = |length: &&Length| (end + 1 - start) as f64 <= most as f64 * length.days();
    *usual.iter().find(fits).unwrap_or(&usual[usual.len() - 1])
}

/// Says if a few of some days, in rising order, stretch a study whose end the user has left open.
pub(crate) fn check_for_strays(job: &Job, days: &[i64], convention: Convention) {
    let early = early_strays(days, convention).filter(|_| !job.has(START));
    let late = late_strays(days, convention).filter(|_| !job.has(END));
    job.log.check("no stray date lies far from the others", early.into_iter().chain(late));
}

/// A caution if a few of some days, in rising order, make the study several times as long.
fn early_strays(days: &[i64], convention: Convention) -> Option<Remark> {
    let usual = dating::spelt(days[strays::doubtfully_early(days)?], convention);
    let said = message!(
        early_stray_dates,
        "The first date, {first}, lies long before nearly all others, which begin on {usual}. If it is a \
         mistake, set START.",
        first = dating::spelt(days[0], convention)
    );
    Some(Remark::caution(said.with_remedy(START.name, usual)))
}

/// A caution if a few of some days, in rising order, come after a long gap. They would end the study, and so
/// hide what is going on.
fn late_strays(days: &[i64], convention: Convention) -> Option<Remark> {
    let usual = dating::spelt(days[strays::late(days)? - 1], convention);
    let said = message!(
        late_stray_dates,
        "The study ends on {last}, but nearly all dates end by {usual}. If the later ones are mistakes, set \
         END.",
        last = dating::spelt(days[days.len() - 1], convention)
    );
    Some(Remark::undoing(said.with_remedy(END.name, usual)))
}

/// A caution if some dates are bare months or years, and intervals are shorter.
pub(crate) fn too_coarse(times: impl Iterator<Item = Time>, interval: Length) -> Option<Remark> {
    let days = |time: &Time| match time {
        Time::Year(_) => 365.0,
        Time::Quarter(_) => 90.0,
        Time::Month(_) => 30.0,
        Time::Week(_) => 7.0,
        Time::Day(_) | Time::Decimal(_) | Time::Step(_) => 1.0,
    };
    let mut coarse = times.filter(|time| days(time) > interval.days());
    let example = coarse.next()?;
    Some(Remark::caution(message!(
        coarse_dates,
        "Dates that name no day, such as {example}, were put on their first day in {rows}. With intervals \
         of {interval}, that can look like an outbreak: use longer intervals, or leave those rows out.",
        rows = Figure::plural(1 + coarse.count(), "row")
    )))
}

/// The runs of a calendar's intervals that last from the `least` to the `most` of two durations.
pub(crate) fn runs(
    calendar: &Calendar,
    [least, most]: [Duration; 2],
    prospective: bool,
) -> Result<TimeWindows> {
    let shortest = (calendar.measure(least) - 1e-9).ceil().max(1.0) as usize;
    let longest = ((calendar.measure(most) + 1e-9) as usize).min(calendar.intervals());
    let interval = calendar.interval;
    if longest == 0 {
        refuse!(duration_too_short, "MAX_DURATION is less than one interval of {interval}. Raise it.");
    } else if shortest > longest {
        refuse!(
            durations_crossed,
            "MIN_DURATION needs {shortest} of {interval}, and MAX_DURATION allows {longest}. Change one of \
             them.",
            shortest = Figure::plural(shortest, "interval")
        );
    }
    Ok(TimeWindows { intervals: calendar.intervals(), shortest, longest, prospective })
}
