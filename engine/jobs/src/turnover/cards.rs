//! What the panel and the public page get of the circles.

use indexmap::IndexMap;
use scanscape_base::geometry::squared_distance;
use scanscape_base::monte_carlo::{FEWEST_REPLICATES, is_significant};
use scanscape_base::{Result, text};
use scanscape_report::public::Section;
use scanscape_report::{Card, Course, Line, Table};
use scanscape_scans::turnover::{Event, Pattern, Scorer, Span};

use super::circles::{self, Found, ends};
use super::finding;
use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{Category, Setup};
use crate::challenge::wording;
use crate::frame::{Choice, Job};
use crate::standing::Standing;
use crate::telling::{Shared, Sharing};

/// The moments at which a course is counted, after the first.
const STEPS: usize = 24;
/// The circles that get a course, a mix and their rows. Each takes a look at every point.
const DETAILED: usize = 20;

pub(super) fn all(setup: &Setup, found: &[Found]) -> Vec<Card> {
    let wholes = Vec::from_iter(setup.categories.iter().map(|own| existing(setup, own.rows.iter().copied())));
    let card = |one: &Found| {
        let place = one.whereabouts.title();
        let counts = &one.circle.counts;
        let [start, end] = setup.years().map(|year| format!("In {year}"));
        let [before, after] = ends(counts).map(|count| text::count(count as usize));
        let cells = [
            ("No.".into(), one.rank.to_string()),
            ("Place".into(), place.clone()),
            ("What is unusual".into(), one.class.name()),
            ("Across".into(), setup.plane.about(2.0 * one.circle.radius).to_string()),
            (start, before),
            (end, after),
            one.standing.cell(one.p, one.doubts),
        ];
        let mut card = Card {
            title: format!("{} {place}: {}", one.standing.label(one.rank), one.class.name().to_lowercase()),
            is_shown: one.standing.is_shown(),
            sentence: finding::account(setup, one).in_full(),
            cells: cells.into(),
            ..Card::default()
        };
        if one.rank <= DETAILED {
            let rows = || one.circle.members.iter().map(|&member| one.category.rows[member]);
            let category =
                setup.categories.iter().position(|own| std::ptr::eq(own, one.category)).unwrap_or(0);
            card.course = Some(course(setup, existing(setup, rows()), &wholes[category]));
            card.rows = rows().map(|row| setup.file_rows[row]).collect();
            card.rows.sort_unstable();
            card.rows.dedup();
            card.tables.extend(
                [events(setup, one), kappas(one), card.is_shown.then(|| mix(setup, one)).flatten()]
                    .into_iter()
                    .flatten(),
            );
        }
        card.tables.extend(
            wording::of_one(&one.ranking.trials.tried, one.doubts).filter(|_| one.standing.is_significant()),
        );
        match one.ranking.title(setup, one.category) {
            Some(title) => card.of_part("Ranking", &title),
            None => card,
        }
    };
    found.iter().map(card).collect()
}

/// How many of some rows existed at each moment.
fn existing(setup: &Setup, rows: impl Iterator<Item = usize>) -> Vec<f64> {
    let period = &setup.period;
    // What happens at the very start happens within the study.
    let step = |time: f64| match time < period.start {
        true => 0,
        false => {
            (((time - period.start) / (period.end - period.start) * STEPS as f64) as usize + 1).min(STEPS + 1)
        }
    };
    let mut changes = [0.0; STEPS + 2];
    for Span { opened, closed } in rows.map(|row| setup.register.span(row)) {
        changes[opened.map_or(0, step)] += 1.0;
        changes[closed.map_or(STEPS + 1, step)] -= 1.0;
    }
    let sum = |sum: &mut f64, change: &f64| {
        *sum += change;
        Some(*sum)
    };
    changes[..=STEPS].iter().scan(0.0, sum).collect()
}

fn course(setup: &Setup, inside: Vec<f64>, whole: &[f64]) -> Course {
    let outside = Vec::from_iter(whole.iter().zip(&inside).map(|(all, own)| all - own));
    // The two lines meet at the start, or where there was nothing then, on average.
    let share = match inside[0] > 0.0 && outside[0] > 0.0 {
        true => inside[0] / outside[0],
        false => inside.iter().sum::<f64>() / outside.iter().sum::<f64>(),
    };
    let paced = Line::new("At the pace of the rest of the map", outside.iter().map(|count| count * share));
    Course {
        ends: setup.years(),
        lines: vec![Line::new(format!("{} here", setup.noun.capital()), inside), paced],
        marked: None,
    }
}

fn events(setup: &Setup, one: &Found) -> Option<Table> {
    let inside = &one.circle.counts;
    let outside = one.category.cohort.totals().without(inside);
    let row = |event: Event| {
        let here =
            format!("{} ({})", text::count(inside.total(event) as usize), text::percent(inside.share(event)));
        [text::capital(setup.noun.events().verbs[event]), here, text::percent(outside.share(event))]
    };
    Table::of(
        [&format!("Of {}", setup.noun.count(inside.points.into())), "Here", "Elsewhere"],
        Event::BOTH.map(row),
    )
}

/// For each trend, the rate inside over that outside in each period.
fn kappas(one: &Found) -> Option<Table> {
    let mut trends = one.ranking.patterns.iter().filter(|pattern| pattern.is_trend()).peekable();
    trends.peek()?;
    let scorer = Scorer::new(one.category.cohort.totals());
    let row = |&pattern: &Pattern| {
        let kappas = scorer
            .kappa(pattern, &one.circle.counts)
            .0
            .into_iter()
            .map(|kappa| text::round(kappa.unwrap_or(f64::NAN)));
        [pattern.phrase().into(), Vec::from_iter(kappas).join(", ")]
    };
    Table::of(["Kappa", "Times the rate elsewhere, by period"], trends.map(row))
}

/// The commonest kinds of point in a circle, whatever its own category, beside their shares elsewhere.
fn mix(setup: &Setup, one: &Found) -> Option<Table> {
    const SHOWN: usize = 6;
    let kinds = setup.kinds.as_ref()?;
    let circle = one.circle;
    let mut counts = IndexMap::<&str, [f64; 2]>::new();
    for category in &setup.categories {
        let is_own = std::ptr::eq(category, one.category);
        for (member, (&point, &row)) in category.cohort.points.iter().zip(&category.rows).enumerate() {
            let is_inside = squared_distance(point, circle.centre) <= circle.radius.powi(2) * 1.000_001
                && (!is_own || circle.members.binary_search(&member).is_ok());
            counts.entry(kinds.get(row).unwrap_or("(none)")).or_default()[usize::from(!is_inside)] += 1.0;
        }
    }
    counts.sort_by(|_, a, _, b| b[0].total_cmp(&a[0]));
    let totals = [0, 1].map(|side| counts.values().map(|own| own[side]).sum::<f64>());
    let row = |(kind, own): (&&str, &[f64; 2])| {
        [(*kind).into(), text::percent(own[0] / totals[0]), text::percent(own[1] / totals[1])]
    };
    Table::of(["Kind", "Here", "Elsewhere"], counts.iter().filter(|own| own.1[0] > 0.0).take(SHOWN).map(row))
        .filter(|_| counts.len() > 1)
}

/// A section of the public page for each ranking. Categories have a `q` each.
pub(super) fn sections(
    job: &Job,
    setup: &Setup,
    scans: &[ScannedCategory],
    found: &[Found],
    q: &[f64],
) -> Result<Vec<Section>> {
    let mut sharing = Sharing::new(job, &setup.places, setup.plane.unit(), &[]);
    let shared = |one: &Found| {
        let counts = &one.circle.counts;
        let headings = setup.years().map(|year| format!("{} in {year}", setup.noun.capital()));
        let elsewhere = finding::change(ends(&one.category.cohort.totals().without(counts)));
        Shared {
            members: one.circle.members.iter().map(|&member| one.category.rows[member]).collect(),
            events: one.events(),
            shape: circles::shape(one.circle),
            regions: None,
            what: one.class.name(),
            colour: one.class.zone.colour(),
            counts: headings.into_iter().zip(ends(counts).map(f64::from)).collect(),
            details: vec![("Elsewhere the number".into(), elsewhere)],
        }
    };
    let rankings = scans.iter().flat_map(|scan| scan.rankings.iter().map(|ranking| (scan.category, ranking)));
    let section = |(category, ranking): (&Category, &RankedCircles)| {
        let own = |standing| {
            found.iter().filter(move |one| std::ptr::eq(one.ranking, ranking) && one.standing == standing)
        };
        let [_, total] = ends(&category.cohort.totals());
        sharing.section(
            ranking.title(setup, category).unwrap_or_default(),
            own(Standing::Significant).map(shared).collect(),
            own(Standing::Doubted).count(),
            (total.into(), ranking.circles.is_empty() || ranking.maxima.len() >= FEWEST_REPLICATES),
        )
    };
    let mut sections: Vec<Section> = rankings.map(section).collect::<Result<_>>()?;
    let by_ranking = scans.iter().zip(q).flat_map(|(scan, &q)| scan.rankings.iter().map(move |_| q));
    sections.iter_mut().zip(by_ranking).filter(|own| !is_significant(own.1)).for_each(|own| own.0.withhold());
    Ok(sections)
}
