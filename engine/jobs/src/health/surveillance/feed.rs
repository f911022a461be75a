//! Whether a disease's cases are still coming in, and fit to be scanned.

use scanscape_base::{Figure, Message, message};
use scanscape_io::Time;

use super::history::Run;
use super::watch::{Case, Watch};
use crate::cases::dating::first_day;

/// A feed that has stopped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Silence {
    /// The day of its last case.
    pub last: i64,
    /// The cases that should have come since.
    pub expected: f64,
}

impl Silence {
    /// Whether cases that came on these days have stopped by the `end`: for three days or more, for longer
    /// than they did in the year before, and where chance would hardly ever give none. The whole list `began`
    /// on a day.
    pub fn of(mut days: Vec<i64>, began: i64, end: i64) -> Option<Self> {
        /// A Poisson count with this mean is 0 once in 3,000 times.
        const EXPECTED: f64 = 8.0;
        /// Fewer cases in a year give no rate.
        const FEWEST: usize = 20;
        days.sort_unstable();
        let last = *days.last()?;
        let since = |span: i64| &days[days.partition_point(|&day| day <= last - span)..];
        if since(365).len() < FEWEST {
            return None;
        }
        let rate = |span: i64| since(span).len() as f64 / span.min(last + 1 - began).max(7) as f64;
        // The lesser rate is that neither of a season that is over nor of an outbreak.
        let expected = (end - last) as f64 * rate(56).min(rate(365));
        let longest = since(365).windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
        (end - last > longest.max(2) && expected >= EXPECTED).then_some(Self { last, expected })
    }
}

/// The first day on which any case was known.
pub(super) fn began(watches: &[Watch]) -> i64 {
    watches.iter().flat_map(|watch| &watch.cases).map(|case| case.known).min().unwrap_or(0)
}

/// The rows of a disease that should be in a day's scan and cannot be, each with its fault. A row without a
/// usable date is recent if the one before it in the list is.
pub(super) fn unusable(watch: &Watch, known: &[&Case], today: i64) -> Vec<(usize, &'static str)> {
    let now = first_day(Time::today()).max(today);
    let is_recent = |case: &Case| watch.spans.is_recent(today, case.day);
    let unplaced = known.iter().filter(|case| !case.has_place && is_recent(case));
    let mut rows = Vec::from_iter(unplaced.map(|case| (case.row, "No coordinates")));
    let mut cases = watch.cases.iter().peekable();
    let mut follows_recent = watch.cases.iter().find(|case| case.day <= now).is_some_and(is_recent);
    for row in 0..watch.layer.rows() {
        match cases.next_if(|case| case.row == row) {
            Some(case) if case.day <= now => follows_recent = is_recent(case),
            Some(_) => rows.push((row, "A date in the future")),
            None => rows.extend(follows_recent.then_some((row, "No date"))),
        }
    }
    rows
}

/// Why no all-clear can be given for a disease whose cases are coming in, given its `last` run.
pub(super) fn trouble(watch: &Watch, known: &[&Case], today: i64, last: Option<&Run>) -> Option<Message> {
    let (disease, spans) = (&watch.name, watch.spans);
    let study = Vec::from_iter(known.iter().filter(|case| spans.study(today).contains(&case.day)));
    let recent = study.iter().filter(|case| case.has_place && spans.is_recent(today, case.day)).count();
    let older = study.iter().filter(|case| !spans.is_recent(today, case.day)).count();
    let lost = unusable(watch, known, today).len();
    let has_shrunk = |run: &&Run| {
        run.cases >= 20
            && 2 * study.len() < run.cases
            && today - run.day <= 7
            && run.settings == watch.settings()
    };
    if lost >= 3 && 3 * lost >= recent {
        Some(message!(
            cases_unusable,
            "Of {disease}, {lost} lately lack a place or a usable date, and were not scanned: correct them.",
            lost = Figure::plural(lost, "case")
        ))
    } else if let Some(run) = last.filter(has_shrunk) {
        Some(message!(
            list_has_shrunk,
            "The baseline of {disease} has {now}, and had {before} at the last run: see whether the list is \
             whole.",
            now = Figure::plural(study.len(), "case"),
            before = Figure::count(run.cases)
        ))
    } else {
        (recent >= 5 && 4 * older < recent).then(|| {
            message!(
                no_usual_pattern,
                "{disease} has had {recent} lately and hardly any before, so the scan has no usual pattern \
                 to compare them with: look at them yourself.",
                recent = Figure::plural(recent, "case")
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_feed_is_missed_after_three_days_and_a_rare_disease_or_a_usual_break_is_not() {
        let busy = || (0..300).flat_map(|day| [day; 5]);
        assert_eq!(Silence::of(busy().collect(), 0, 301), None);
        assert_eq!(Silence::of(busy().collect(), 0, 302), Some(Silence { last: 299, expected: 15.0 }));
        assert_eq!(Silence::of(busy().filter(|day| !(100..104).contains(day)).collect(), 0, 303), None);
        assert_eq!(Silence::of((0..300).step_by(10).collect(), 0, 340), None);
        assert_eq!(Silence::of(vec![5], 0, 900), None);
        assert_eq!(Silence::of(vec![300; 25], 0, 310), None);
    }
}
