//! The ranked circles as users see them.

use scanscape_io::{Features, Time};
use scanscape_methods::geometry::{Point, circle_polygon};
use scanscape_methods::turnover::{Circle, Scorer, busiest_day};
use scanscape_methods::{Remark, Result, text};
use scanscape_report::{Colour, Rule, Style, Symbol};

use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{Category, EVENTS, Setup};
use crate::frame::Job;

/// A circle with all that is said about it.
pub(super) struct Found<'a> {
    pub category: &'a Category,
    pub ranking: &'a RankedCircles,
    pub circle: &'a Circle,
    pub rank: usize,
    pub p: f64,
    pub q: f64,
    /// Its centre in the CRS of the input.
    pub place: Point,
    /// Such as `A+ D-`.
    pub kind: String,
    /// The score of each scanned pattern.
    pub scores: Vec<f64>,
    /// Whether one day holds much of its openings or closings.
    pub batch: bool,
}

impl Found<'_> {
    pub fn significant(&self) -> bool {
        self.p <= 0.05
    }

    pub fn symbol(&self) -> Symbol {
        symbol(self.significant() || self.p.is_nan())
    }
}

pub(super) fn symbol(strong: bool) -> Symbol {
    if strong {
        Symbol::outline(Colour::INK, 2.5)
    } else {
        Symbol::outline(Colour::hex(0x59636f), 1.0).dashed()
    }
}

/// Every circle of every ranking. Warns of those that a batch of dates drives.
pub(super) fn describe<'a>(job: &Job, setup: &Setup, scans: &'a [ScannedCategory]) -> Result<Vec<Found<'a>>> {
    let mut found = Vec::new();
    for ScannedCategory { category, rankings, .. } in scans {
        let totals = category.cohort.totals();
        let mut scorer = Scorer::new(totals.clone());
        for ranking in rankings {
            let places = setup
                .plane
                .to_home(&ranking.circles.iter().map(|circle| circle.centre).collect::<Vec<_>>())?;
            let telling = ranking.patterns.iter().filter(|p| {
                totals.total(p.side()) > 0 && (p.is_trend() || totals.total(p.side()) < totals.points)
            });
            for (i, (circle, place)) in ranking.circles.iter().zip(places).enumerate() {
                let types: Vec<&str> =
                    telling.clone().map(|&p| p.type_name(scorer.is_high(p, &circle.tally))).collect();
                let scores =
                    setup.patterns.iter().map(|&pattern| scorer.score(pattern, &circle.tally)).collect();
                let (p, q, kind) = (ranking.p[i], ranking.q[i], types.join(" "));
                let mut one =
                    Found { category, ranking, circle, rank: i + 1, p, q, place, kind, scores, batch: false };
                let batches = batches(setup, &one);
                one.batch = !batches.is_empty();
                job.log.check("no circle rests on one day's batch of dates", batches);
                found.push(one);
            }
        }
    }
    Ok(found)
}

fn batches(setup: &Setup, found: &Found) -> Vec<Remark> {
    let Found { category, ranking, circle, rank, .. } = found;
    let mut cautions = Vec::new();
    for side in (0..2).filter(|&side| ranking.patterns.iter().any(|pattern| pattern.side() == side)) {
        let has_event =
            |&&i: &&usize| [category.cohort.lives[i].opened, category.cohort.lives[i].closed][side] > 0;
        let day = |row: usize| {
            if let Some(Time::Day(day)) = setup.register.time(side, row) { Some(day) } else { None }
        };
        let days = circle.members.iter().filter(has_event).filter_map(|&i| day(category.rows[i])).collect();
        let events = circle.tally.total(side) as usize;
        // A date field that holds only years or months has every event on a first of the month.
        if let Some((day, count)) = busiest_day(days, events)
            .filter(|_| category.rows.iter().filter_map(|&row| day(row)).any(|day| day.day() > 1))
        {
            let of = if setup.combine.is_none() && setup.patterns.len() > 1 {
                format!(" of {}", ranking.name())
            } else {
                String::new()
            };
            cautions.push(Remark::caution(category.titled(&format!(
                "In circle {rank}{of}, {} of {} {} are dated {day}. An office may have processed them in \
                 one batch, so the circle may show paperwork more than turnover.",
                text::count(count),
                text::count(events),
                EVENTS[side]
            ))));
        }
    }
    cautions
}

/// The output layer and its style.
pub(super) fn layer(setup: &Setup, found: &[Found]) -> Result<(Features, Style)> {
    let mut features =
        setup.plane.features(found.iter().map(|one| circle_polygon(one.circle.centre, one.circle.radius)))?;
    let all = || found.iter();
    features.add("rank", all().map(|one| one.rank));
    features.add("pattern", all().map(|one| one.ranking.name()));
    features.add("type", all().map(|one| one.kind.as_str()));
    features.add("x", all().map(|one| one.place.x));
    features.add("y", all().map(|one| one.place.y));
    features.add("radius", all().map(|one| one.circle.radius));
    features.add("score", all().map(|one| one.circle.score));
    features.add("p", all().map(|one| one.p));
    features.add("q", all().map(|one| one.q));
    features.add("points", all().map(|one| one.circle.tally.points));
    features.add("appeared", all().map(|one| one.circle.tally.total(0)));
    features.add("vanished", all().map(|one| one.circle.tally.total(1)));
    for (i, pattern) in setup.patterns.iter().enumerate() {
        features.add(pattern.name(), all().map(|one| one.scores[i]));
    }
    let mut label = String::from("\"rank\"");
    if setup.combine.is_none() && setup.patterns.len() > 1 {
        label = format!("\"type\" || ' ' || {label}");
    }
    if setup.categories.iter().any(|category| category.name.is_some()) {
        features.add("category", all().map(|one| one.category.name.as_deref()));
        label = format!("\"category\" || ' ' || {label}");
    }
    let rules = if all().all(|one| one.p.is_nan()) {
        vec![Rule::new("Not tested", "", symbol(true))]
    } else {
        vec![
            Rule::new("Unlikely to be chance (p ≤ 0.05)", "\"p\" <= 0.05", symbol(true)),
            Rule::new("Could be chance", "ELSE", symbol(false)),
        ]
    };
    Ok((features, Style::Rules { rules, label: Some(label) }))
}
