//! An office that enters its old shops, or strikes off its dead ones, gives them all one date.

use scanscape_base::{Figure, Remark, Result, message};
use scanscape_io::Time;
use scanscape_scans::turnover::{Circle, Event, Span, busiest_day};

use super::circles::Circles;
use crate::challenge::{Outcome, Retester};

pub(super) const NAME: &str = "an office's batch of dates";

/// One day's openings or closings in a circle.
struct Batch {
    event: Event,
    day: Time,
    count: usize,
    events: usize,
}

/// Takes the points that opened in a batch to have been there already, and those that closed in one to be
/// there still, as they would be in the books of any other office.
pub(super) fn challenge(circles: &Circles, retester: &Retester) -> Result<Outcome> {
    let points = 0..circles.category.rows.len();
    // A field that holds only years or months has every event on a first of the month.
    let names_days = |&event: &Event| {
        points
            .clone()
            .any(|point| matches!(day(circles, event, point), Some(Time::Day(day)) if day.day() > 1))
    };
    let is_scanned = |event: &Event| circles.patterns.iter().any(|pattern| pattern.event() == *event);
    let events = Vec::from_iter(Event::BOTH.into_iter().filter(is_scanned).filter(names_days));
    // Snapshots date every change by the day on which they were taken.
    if events.is_empty() || circles.setup.series.is_some() {
        return Ok(Outcome::Unfit);
    }
    let of_a_circle =
        |circle| Vec::from_iter(events.iter().filter_map(|&event| batch(circles, circle, event)));
    let batches = Vec::from_iter(circles.all.iter().map(of_a_circle));
    let suspects = Vec::from_iter((0..batches.len()).filter(|&index| !batches[index].is_empty()));
    if suspects.is_empty() {
        return Ok(Outcome::Withstood);
    }
    let is_batched = |event: Event, point: usize| {
        batches
            .iter()
            .flatten()
            .any(|batch| batch.event == event && day(circles, event, point) == Some(batch.day))
    };
    let changed = circles.changed(false, |point| {
        let Span { opened, closed } = circles.span(point);
        Some(Span {
            opened: opened.filter(|_| !is_batched(Event::Opening, point)),
            closed: closed.filter(|_| !is_batched(Event::Closing, point)),
        })
    });
    let said = |index: usize| {
        let Batch { event, day, count, events } = batches[index][0];
        message!(
            batch_of_dates,
            "In {window}, {count} of {events} {kind} are dated {day}.",
            window = retester.name(index),
            count = Figure::count(count),
            events = Figure::count(events),
            kind = circles.setup.noun.events().nouns[event]
        )
    };
    let doubted = circles.doubt(retester, &suspects, &changed, circles.patterns)?;
    if let Some(&index) = suspects.iter().find(|index| !doubted.contains(index)) {
        let holds = message!(holds_without_the_batch, "It does not rest on those.");
        circles.job.log.add(Remark::note(said(index).then(holds)));
    }
    Ok(Outcome::of(doubted, |first| {
        [
            said(first).then(message!(rests_on_the_batch, "Without those it could be chance.")),
            message!(correct_the_batch, "If an office entered them in one batch, correct those dates."),
        ]
    }))
}

/// The date of a point's event within the study, if it names a day.
fn day(circles: &Circles, event: Event, point: usize) -> Option<Time> {
    let time = circles.setup.register.time(event, circles.category.rows[point]);
    time.filter(|time| matches!(time, Time::Day(_)) && circles.category.cohort.lives[point].period(event) > 0)
}

/// A day that holds much of a circle's events, and half as much again as of those outside.
fn batch(circles: &Circles, circle: &Circle, event: Event) -> Option<Batch> {
    let events = circle.counts.total(event) as usize;
    let days =
        circle.members.iter().filter_map(|&point| day(circles, event, point)).map(|time| time.days()[0]);
    let (busiest, count) = busiest_day(days.collect(), events)?;
    let busiest = Time::Day(busiest);
    let elsewhere = circles.category.cohort.totals().total(event) as usize - events;
    let on_that_day =
        (0..circles.category.rows.len()).filter(|&point| day(circles, event, point) == Some(busiest)).count()
            - count;
    (elsewhere == 0 || 2 * count * elsewhere > 3 * on_that_day * events).then_some(Batch {
        event,
        day: busiest,
        count,
        events,
    })
}
