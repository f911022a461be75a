//! What real registers do that would pass for turnover.

use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::{Figure, Message, Remark, message, text};

use scanscape_scans::turnover::{Circle, Event, Pattern};

use super::parameters::START;
use super::setup::{Category, Setup};
use crate::frame::Job;

/// Checks the study as a whole. `rows` are all that have a place, whether or not they existed in the study.
pub(super) fn check_study(job: &Job, setup: &Setup, rows: &[usize]) {
    check_the_events(job, setup);
    if !job.has(START) && setup.series.is_none() {
        job.log.check("the start of the study is well founded", doubtful_start(setup, rows));
    }
    if setup.patterns.iter().any(|pattern| pattern.event() == Event::Opening) && setup.series.is_none() {
        job.log.check("openings are dated", undated_openings(setup));
    }
}

/// Like cautions of several categories are one, and no caution can help those that are rare.
fn check_the_events(job: &Job, setup: &Setup) {
    const NAME: &str = "some points have each event and some do not";
    const FEW: usize = 20;
    let cautions = uniform_events(setup);
    if setup.categories.len() == 1 {
        return job
            .log
            .check(NAME, cautions.into_iter().map(|(category, said)| Remark::caution(category.about(said))));
    }
    let (rare, others): (Vec<_>, Vec<_>) = cautions.into_iter().partition(|own| own.0.rows.len() < FEW);
    let name = |category: &Category| category.name.clone().unwrap_or_default();
    let mut rare = Vec::from_iter(rare.iter().map(|own| name(own.0)));
    rare.dedup();
    let said = message!(
        categories_too_small,
        "{count} of the categories had too few points or events to scan: {names}.",
        count = rare.len(),
        names = text::list(&rare)
    );
    job.log.check(NAME, (!rare.is_empty()).then(|| Remark::note(said)));
    job.log.add_of_parts(
        others.into_iter().map(|own| (own.0.name.as_deref().unwrap_or_default(), Remark::caution(own.1))),
    );
}

fn uniform_events(setup: &Setup) -> Vec<(&Category, Message)> {
    let mut cautions = Vec::new();
    for (category, event) in
        setup.categories.iter().flat_map(|category| Event::BOTH.map(|event| (category, event)))
    {
        let totals = category.cohort.totals();
        let scanned = |trends: bool| {
            setup
                .patterns
                .iter()
                .any(|p| p.event() == event && (trends || !p.is_trend() && *p != Pattern::Lifespan))
        };
        let [start, end] = setup.dates;
        let everyone = totals.total(event) == totals.points && scanned(false);
        let said = match (event, totals.total(event)) {
            (Event::Opening, 0) if scanned(true) => message!(
                none_opened,
                "No point opened from {start} to {end}, so no place can have an unusual share of openings. \
                 Try an earlier START or a later END."
            ),
            (Event::Closing, 0) if scanned(true) => message!(
                none_closed,
                "No point closed from {start} to {end}, so no place can have an unusual share of closings. \
                 Try an earlier START or a later END."
            ),
            (Event::Opening, _) if everyone => message!(
                all_opened,
                "Every point opened from {start} to {end}, so no place can have an unusual share of \
                 openings. Try a later START."
            ),
            (Event::Closing, _) if everyone => message!(
                all_closed,
                "Every point closed from {start} to {end}, so no place can have an unusual share of \
                 closings. Try an earlier END or another START."
            ),
            (Event::Opening, _) if totals.share(event) >= 0.9 && scanned(false) => message!(
                nearly_all_opened,
                "Nearly every point ({share}) opened from {start} to {end}, so a place with many openings \
                 is only a little newer than the rest, and one with few is only older. Try a later START.",
                share = Figure::percent(totals.share(event))
            ),
            _ => continue,
        };
        cautions.push((category, said));
    }
    cautions
}

/// The default start follows the first closings, which may say little about when the register began.
fn doubtful_start(setup: &Setup, rows: &[usize]) -> Option<Remark> {
    let dated = |event: Event| rows.iter().filter_map(move |&row| setup.register.time(event, row));
    let openings = dated(Event::Opening).count();
    let closings = dated(Event::Closing).count();
    let earlier = dated(Event::Opening).filter(|time| time.years() < setup.period.start).count();
    let start = setup.dates[0];
    let left_out = Figure::count(earlier);
    let all = Figure::plural(openings, "opening");
    let scans_openings = setup.patterns.iter().any(|pattern| pattern.event() == Event::Opening);
    let said = match closings {
        1..10 if earlier > 0 => message!(
            start_rests_on_few_closings,
            "The study starts in {start}, which rests on {closings} and leaves out {left_out} of the \
             {openings}.",
            closings = Figure::plural(closings, "closing"),
            openings = all
        ),
        _ if 3 * earlier > 2 * openings && scans_openings => message!(
            start_leaves_out_openings,
            "The study starts in {start}, which leaves out {left_out} of the {openings}.",
            openings = all
        ),
        _ => return None,
    };
    let remedy = message!(set_the_start, "Set START to the year from which the register is complete.");
    Some(Remark::caution(said.then(remedy)))
}

/// Whether an empty opening date means "unknown". If no opening precedes the study, it is the register's way
/// of saying "already there".
fn blank_is_unknown(setup: &Setup) -> bool {
    let mut rows = setup.categories.iter().flat_map(|category| &category.rows);
    setup.series.is_none()
        && rows.any(|&row| {
            setup.register.time(Event::Opening, row).is_some_and(|time| time.years() < setup.period.start)
        })
}

fn undated_openings(setup: &Setup) -> Option<Remark> {
    let lacking: usize = setup.categories.iter().map(|category| category.undated).sum();
    let all: usize = setup.categories.iter().map(|category| category.rows.len()).sum();
    let said = message!(
        undated_openings,
        "No opening date is given for {undated} of the {points}, which count as already there.",
        undated = Figure::count(lacking),
        points = Figure::plural(all, "point")
    );
    (lacking > 0).then(|| match 20 * lacking >= all && blank_is_unknown(setup) {
        true => Remark::caution(said.then(message!(
            dates_may_be_patchy,
            "If dates were recorded in some districts only, those seem to have many openings."
        ))),
        false => Remark::note(said),
    })
}

/// A circle of a ranking, and what a caution calls it.
pub(super) struct Suspect<'a> {
    pub category: &'a Category,
    pub patterns: &'a [Pattern],
    pub circle: &'a Circle,
    pub name: &'a str,
}

impl Suspect<'_> {
    /// A share of undated openings that is far from that outside.
    pub fn undated(&self, setup: &Setup) -> Option<Message> {
        let Self { category, patterns, circle, name } = self;
        let noun = setup.nouns().one;
        let lacking =
            circle.members.iter().filter(|&&i| setup.register.lacks_opening(category.rows[i])).count();
        let [inside, outside] =
            unlike_shares([lacking, circle.members.len()], [category.undated, category.rows.len()])?;
        (patterns.iter().any(|pattern| pattern.event() == Event::Opening) && blank_is_unknown(setup)).then(
            || {
                category.about(message!(
                undated_in_window,
                "In {window}, {inside} of the points have no opening date, against {outside} elsewhere. The \
                 {noun} may show where dates were recorded, and not where places opened.",
                window = name,
                inside = Figure::percent(inside),
                outside = Figure::percent(outside)
            ))
            },
        )
    }

    /// A share of points that closed on no known date, and were left out, that is far from that outside.
    pub fn undated_closings(&self, setup: &Setup) -> Option<Message> {
        let Self { category, patterns, circle, name } = self;
        patterns.iter().find(|pattern| pattern.event() == Event::Closing)?;
        let within = |places: &[Point]| {
            places
                .iter()
                .filter(|&&place| squared_distance(place, circle.centre) <= circle.radius.powi(2))
                .count()
        };
        // The points that were left out belong to no category and to no street, so all are compared by place.
        let cohorts = || setup.categories.iter().map(|category| &category.cohort.points[..]);
        let lacking = within(&setup.undated_closings);
        let everywhere = setup.undated_closings.len();
        let [inside, outside] = unlike_shares(
            [lacking, lacking + cohorts().map(within).sum::<usize>()],
            [everywhere, everywhere + cohorts().map(<[Point]>::len).sum::<usize>()],
        )?;
        Some(category.about(message!(
            undated_closings_in_window,
            "In {window}, {inside} of the points closed on no known date and were left out, against \
             {outside} elsewhere. The {noun} may show where dates were recorded, and not where places \
             closed.",
            window = name,
            noun = setup.nouns().one,
            inside = Figure::percent(inside),
            outside = Figure::percent(outside)
        )))
    }
}

/// The shares of some points inside a window and outside it, if those differ much and beyond chance. Each
/// pair is a part and its whole: in the window, and on the whole map.
fn unlike_shares(in_window: [usize; 2], on_the_map: [usize; 2]) -> Option<[f64; 2]> {
    let [part, size] = in_window.map(|count| count as f64);
    let [all_parts, all] = on_the_map.map(|count| count as f64);
    let overall = all_parts / all;
    let inside = part / size;
    let outside = (all_parts - part) / (all - size);
    let error = (overall * (1.0 - overall) * (1.0 / size + 1.0 / (all - size))).sqrt();
    ((inside - outside).abs() > (3.0 * error).max(0.15)).then_some([inside, outside])
}
