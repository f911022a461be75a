//! The finding of `zonetest`.

use scanscape_base::monte_carlo::{holm, is_significant};
use scanscape_base::{Figure, Message, message, order, text};

use super::events::{Dating, Events, Pattern};
use super::tested::{ZoneTest, Zones};
use crate::challenge::wording::either;
use crate::standing::Standing;

/// The tests that a finding tells in full.
const MOST_TOLD: usize = 3;

/// What one test found, in a sentence without its p.
pub(super) fn sentence(events: &Events, zones: &Zones, test: &ZoneTest) -> Message {
    let zone = &zones.names[test.zone];
    let count = Figure::number(test.count.events);
    let size = Figure::number(test.count.size);
    let expected = Figure::short(test.count.expected());
    let inside = Figure::percent(test.count.events / test.count.size);
    let outside = Figure::percent(
        (test.count.all_events - test.count.events) / (test.count.all_size - test.count.size),
    );
    let more = Message::from(match test.is_high() {
        true => "more",
        false if expected == Figure::short(test.count.events) => "no more",
        false => "fewer",
    });
    let noun = |usual: &str| if events.noun.is_given { events.noun.plural.clone() } else { usual.into() };
    let cases = noun("cases");
    match (events.dated.as_ref(), test.pattern) {
        _ if test.p.is_nan() => message!(zone_untested, "There is nothing to compare in {zone}."),
        (Some(dated), Pattern::Turnover(event)) => message!(
            zone_turnover,
            "In {zone}, a {larger} share of the {things} {verb} from {start} to {end} than elsewhere: \
             {count} of {size} ({inside}), against {outside}.",
            larger = Message::from(if test.is_high() { "larger" } else { "smaller" }),
            things = noun("places"),
            verb = Message::from(events.noun.events().verbs[event]),
            start = dated.dates[0],
            end = dated.dates[1]
        ),
        (Some(dated), _) => {
            let since = if let Dating::Since(since, _) = dated.kind { since } else { dated.dates[0] };
            message!(
                zone_since,
                "Since {since} there have been {more} {cases} in {zone} than the change elsewhere explains: \
                 {count} after {before} before, where {expected} were expected.",
                before = Figure::number(test.count.size - test.count.events)
            )
        }
        _ => message!(
            zone_cases,
            "In {zone} there are {more} {cases} than at the rate of the whole map: {count}, where {expected} \
             were expected."
        ),
    }
}

/// The tests by their standing, and then from the lowest p on.
pub(super) fn ranked(tests: &[ZoneTest]) -> Vec<&ZoneTest> {
    let mut ranked = Vec::from_iter(tests.iter().filter(|test| !test.p.is_nan()));
    order::by(&mut ranked, |a, b| a.standing().cmp(&b.standing()).then(a.p.total_cmp(&b.p)));
    ranked
}

/// The p of each test's course, allowing for them all.
pub(super) fn p_courses(tests: &[&ZoneTest]) -> Vec<f64> {
    holm(&Vec::from_iter(tests.iter().map(|test| test.course.as_ref().map_or(f64::NAN, |course| course.1))))
}

pub(super) fn finding(events: &Events, zones: &Zones, tests: &[ZoneTest]) -> Message {
    let ranked = ranked(tests);
    let with = |standing: Standing| {
        Vec::from_iter(ranked.iter().copied().filter(|test| test.standing() == standing))
    };
    let [standing, doubted] = [Standing::Significant, Standing::Doubted].map(with);
    let first = ranked[0];
    let p = |test: &ZoneTest| Figure::new(test.p_zones, text::p_phrase(test.p_zones));
    let name = |test: &&ZoneTest| format!("the {} of {}", test.pattern.noun(), zones.names[test.zone]);
    let mut said = Vec::new();
    if standing.is_empty() {
        let zone = &zones.names[first.zone];
        said.push(match (doubted.is_empty(), zones.names.len()) {
            (true, 1) => {
                message!(zone_within_chance, "The count of {zone} is within chance ({p}).", p = p(first))
            }
            (true, _) => message!(
                zones_within_chance,
                "No zone's count stands out from chance, and {zone} comes nearest ({p}).",
                p = p(first)
            ),
            (false, _) => message!(
                zones_all_doubted,
                "No zone stands up to checking: {names} may come from {explanations}.",
                names = name(&first),
                explanations = either(&first.doubts)
            ),
        });
        said.push(sentence(events, zones, first));
    }
    for test in standing.iter().take(MOST_TOLD) {
        let sure = message!(zone_beyond_chance, "Chance is an unlikely explanation ({p}).", p = p(test));
        said.push(sentence(events, zones, test).then(sure));
    }
    if standing.len() > MOST_TOLD {
        said.push(message!(
            more_zones_stand,
            "These stand out too: {names}.",
            names = text::spoken(standing[MOST_TOLD..].iter().map(name))
        ));
    }
    let others = &doubted[usize::from(standing.is_empty()).min(doubted.len())..];
    if !others.is_empty() {
        said.push(message!(
            zones_doubted,
            "These are significant but doubted: {names}.",
            names = text::spoken(others.iter().map(name))
        ));
    }
    let changing = ranked
        .iter()
        .zip(p_courses(&ranked))
        .filter(|(test, p)| is_significant(*p) && test.doubts.is_empty());
    let changing = text::spoken(changing.map(|(test, p)| format!("{} ({})", name(test), text::p_phrase(p))));
    if !changing.is_empty() {
        said.push(message!(
            zones_change_course,
            "From period to period, {changing} change otherwise than elsewhere. No ordinary explanation \
             was tried for that."
        ));
    }
    said.push(match ranked.len() {
        1 => message!(
            zone_chosen_before,
            "This p holds only for a zone that was chosen without seeing these data."
        ),
        count => message!(
            zones_chosen_before,
            "Each p allows for all {count} tests, and holds only for zones that were chosen without seeing \
             these data."
        ),
    });
    Message::paragraph(said)
}
