//! The answer of the turnover scan, in words.

use std::cmp::Ordering;

use scanscape_base::{Figure, Message, message, text};

use super::circles::{Found, ends, leading};
use super::parameters::CIRCLES;
use super::scanned::ScannedCategory;
use super::setup::{Nouns, Setup};
use crate::frame::Job;
use crate::standing::{self, Account, Standing};

/// The finding on some categories and their circles. It leads with one ranking, and counts each other one
/// apart.
pub(super) fn answer(job: &Job, setup: &Setup, scans: &[ScannedCategory], found: &[&Found]) -> Message {
    let Some(top) = top(found) else {
        return message!(
            no_window_differs,
            "No {noun} differs from the rest of the map.",
            noun = setup.nouns().one
        );
    };
    let most = job.get(CIRCLES);
    let said = account(setup, top).finding(&top.ranking.tally(most), top.ranking.maxima.len());
    let Some(title) = top.ranking.title(setup, top.category) else { return said };
    let rankings = scans.iter().flat_map(|scan| scan.rankings.iter().map(|ranking| (scan.category, ranking)));
    let others =
        rankings.filter(|own| !std::ptr::eq(own.1, top.ranking)).filter_map(|(category, ranking)| {
            let standing = ranking.tally(most).standing();
            (standing > 0)
                .then(|| format!("{} ({standing})", ranking.title(setup, category).unwrap_or_default()))
        });
    let others = text::spoken(others);
    let more = message!(other_rankings, "Places stand out in these rankings too, each on its own: {others}.");
    match top.standing {
        Standing::Significant => message!(in_category, "{category}:", category = title)
            .then(said)
            .then(Message::paragraph((!others.is_empty()).then_some(more))),
        _ => said.then(message!(that_is_of, "That is in the ranking of {title}.")),
    }
}

fn top<'a>(found: &[&'a Found<'a>]) -> Option<&'a Found<'a>> {
    let results = Vec::from_iter(found.iter().map(|one| (one.p, one.circle.score)));
    let doubted = Vec::from_iter(found.iter().map(|one| !one.doubts.is_empty()));
    leading(&results, &doubted).map(|best| found[best])
}

/// Logs what there is to say of the leading ranking's list.
pub(super) fn tell_of_the_list(job: &Job, setup: &Setup, found: &[&Found]) {
    let Some(Found { ranking, .. }) = top(found) else { return };
    let Nouns { one, many, .. } = setup.nouns();
    let results = ranking.p.iter().copied().zip(ranking.q.iter().copied());
    standing::tell_of_the_list(
        &job.log,
        [one, many],
        results,
        &ranking.tally(job.get(CIRCLES)),
        CIRCLES.name,
    );
}

/// How a number went from a start to an end, as a verb's phrase such as `fell by 33%`.
pub(super) fn change([start, end]: [u32; 2]) -> String {
    let share = f64::from(end) / f64::from(start) - 1.0;
    match start {
        _ if start == end || share.abs() < 0.0005 => "stayed the same".into(),
        0 => "rose from none".into(),
        _ if share >= 2.0 => format!("grew {}-fold", text::round(share + 1.0)),
        _ => format!("{} by {}", if share > 0.0 { "rose" } else { "fell" }, text::percent(share.abs())),
    }
}

pub(super) fn account<'a>(setup: &Setup, one: &Found<'a>) -> Account<'a> {
    let things = &setup.noun.plural;
    let counts = &one.circle.counts;
    let words = one.class.events;
    let [came, went] = words.verbs;
    let amount = |sign: i8| if sign > 0 { "many" } else { "few" };
    let signs = one.class.zone.signs();
    let claim = match (signs, one.class.change) {
        (Some((false, [1, -1])), Ordering::Greater) => message!(number_grew, "The number of {things} grew"),
        (Some((false, [1, -1])), _) => {
            message!(number_held, "The number of {things} held up better than elsewhere")
        }
        (Some((false, [-1, 1])), Ordering::Less) => message!(number_fell, "The number of {things} fell"),
        (Some((false, [-1, 1])), _) => {
            message!(number_lagged, "The number of {things} lagged behind the rest of the map")
        }
        (Some((false, [0, sign])), _) => {
            message!(unusual_event, "Unusually {many} {things} {verb}", many = amount(sign), verb = went)
        }
        (Some((false, [sign, 0])), _) => {
            message!(unusual_event, "Unusually {many} {things} {verb}", many = amount(sign), verb = came)
        }
        (Some((false, [sign, _])), _) => {
            message!(unusual_events, "Unusually {many} {things} {came} and {went}", many = amount(sign))
        }
        (Some((true, _)), _) => message!(pace_changed, "The pace at which {things} came and went changed"),
        (None, _) if f64::from(counts.closings()) > counts.expected => {
            message!(
                lives_short,
                "{things} {went} sooner than their age explains",
                things = setup.noun.capital()
            )
        }
        (None, _) => message!(
            lives_long,
            "{things} lasted longer than their age explains",
            things = setup.noun.capital()
        ),
    };
    let extent = standing::across(setup.plane.about(2.0 * one.circle.radius), setup.streets.is_some());
    let [first, last] = setup.years();
    let [start, end] = ends(counts).map(|count| Figure::count(count as usize));
    let numbers = match signs {
        Some((false, [1, -1] | [-1, 1])) if one.standing <= Standing::Untested => message!(
            from_start_to_end,
            "from {start} in {first} to {end} in {last}, while elsewhere the number {elsewhere}",
            elsewhere = change(ends(&one.category.cohort.totals().without(counts)))
        ),
        _ => message!(
            share_of_the_points,
            "of its {points}, {evidence}, and their number went from {start} in {first} to {end} in {last}",
            points = setup.noun.count(counts.points.into()),
            evidence = one.evidence
        ),
    };
    let place = Message::list([one.whereabouts.phrase.clone(), extent], "");
    Account { claim, place, numbers, standing: one.standing, p: one.p, doubts: one.doubts }
}
