//! The answer of the turnover scan, in words.

use scanscape_methods::text::{self, number, percent};
use scanscape_methods::turnover::{Pattern, Scorer};

use super::circles::Found;
use super::setup::{EVENTS, Setup};

pub(super) fn answer(setup: &Setup, found: &[Found]) -> String {
    let Some(top) =
        found.iter().min_by(|a, b| a.p.total_cmp(&b.p).then(b.circle.score.total_cmp(&a.circle.score)))
    else {
        return "No circle differs from the rest of the map. The data checks say why that may be.".into();
    };
    let verdict = match found.iter().filter(|one| one.significant()).count() {
        _ if top.p.is_nan() => "The circles were not tested, so any of them may be chance.".into(),
        0 if top.ranking.maxima.len() < 19 => "With fewer than 19 replicates, no p can reach 0.05.".into(),
        0 => format!("No place stands out from chance: the lowest p is {}.", number(top.p)),
        1 => "One place is unlikely to be chance (p ≤ 0.05).".into(),
        all if all == found.len() => {
            format!("All {all} circles are unlikely to be chance (p ≤ 0.05), and there may be more.")
        }
        several => format!("{several} places are unlikely to be chance (p ≤ 0.05)."),
    };
    let (totals, tally) = (top.category.cohort.totals(), &top.circle.tally);
    let mut scorer = Scorer::new(totals.clone());
    let clause = |&pattern: &Pattern| {
        let (side, weighty) = (pattern.side(), scorer.score(pattern, tally) >= 0.1 * top.circle.score);
        weighty.then(|| match pattern.is_trend() {
            true => format!(
                "{} {} against the rest of the map",
                EVENTS[side],
                if scorer.is_high(pattern, tally) { "rose" } else { "fell" }
            ),
            false => format!(
                "{} {}, against {} elsewhere",
                percent(f64::from(tally.total(side)) / f64::from(tally.points)),
                ["opened", "closed"][side],
                percent(
                    f64::from(totals.total(side) - tally.total(side))
                        / f64::from(totals.points - tally.points)
                )
            ),
        })
    };
    format!(
        "{verdict} The strongest{} is circle {}, with a radius of {} and {}: {}.",
        top.category.name.as_ref().map_or(String::new(), |name| format!(", in {name},")),
        top.rank,
        setup.plane.length(top.circle.radius),
        text::plural(tally.points as usize, "point"),
        top.ranking.patterns.iter().filter_map(clause).collect::<Vec<_>>().join("; ")
    )
}
