//! The ranked circles as users see them.

use std::collections::BTreeMap;

use geo_types::Geometry;
use scanscape_base::geometry::{Point, circle_polygon};
use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Figure, Message, Remark, Result, message, order, text};
use scanscape_io::Features;
use scanscape_report::{Colour, Style, quote_text};
use scanscape_scans::turnover::{Circle, Event, EventCounts, Pattern, Scorer};

use super::cautions::Suspect;
use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{Category, Setup};
use super::zones::{self, Named, SignificantCircle, Trait, ZoneClass};
use crate::frame::Job;
use crate::standing::{self, Standing};
use crate::telling::{Events, Noun, Whereabouts};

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
    pub standing: Standing,
    /// The ordinary explanations that may account for it.
    pub doubts: &'a [String],
    /// Such as `A+ D-`.
    pub kind: String,
    pub class: Named,
    /// Where it lies, by name.
    pub whereabouts: Whereabouts,
    /// What is unusual, in figures.
    pub evidence: Message,
    /// The score of each scanned pattern.
    pub scores: Vec<f64>,
    /// Whether missing dates may explain it.
    pub suspect: bool,
}

impl Found<'_> {
    /// Its entry on a map.
    pub fn label(&self) -> String {
        self.category.titled(&format!("{} {}", self.rank, self.class.name()))
    }

    /// Its points, each weighed by whether it is one of those that make it unusual.
    pub fn events(&self) -> Vec<(Point, f64)> {
        events(self.category, self.circle, self.class.zone)
    }
}

/// How many points there were at the start of the study, and at its end.
pub(super) fn ends(counts: &EventCounts) -> [u32; 2] {
    [counts.points - counts.openings(), counts.points - counts.closings()]
}

fn events(category: &Category, circle: &Circle, zone: ZoneClass) -> Vec<(Point, f64)> {
    let signs = zone.signs().map_or([0; 2], |own| own.1);
    let cohort = &category.cohort;
    let counts = |member: usize| {
        Event::BOTH.iter().any(|&event| signs[event] > 0 && cohort.lives[member].period(event) > 0)
    };
    circle
        .members
        .iter()
        .map(|&member| (cohort.points[member], f64::from(u8::from(counts(member)))))
        .collect()
}

/// Every circle of every ranking. Those that maps show are checked for what else may explain them.
pub(super) fn describe<'a>(job: &Job, setup: &Setup, scans: &'a [ScannedCategory]) -> Result<Vec<Found<'a>>> {
    let rankings =
        || scans.iter().flat_map(|scan| scan.rankings.iter().map(|ranking| (scan.category, ranking)));
    let results =
        rankings().flat_map(|(_, one)| one.p.iter().zip(&one.circles).map(|(&p, circle)| (p, circle.score)));
    let results: Vec<(f64, f64)> = results.collect();
    let standings = Standing::of_all(&results);
    let doubted = Vec::from_iter(
        rankings().flat_map(|(_, one)| (0..one.circles.len()).map(|i| !one.doubts(i).is_empty())),
    );
    let top = leading(&results, &doubted);
    let mut found = Vec::new();
    for (category, ranking) in rankings() {
        let totals = category.cohort.totals();
        let mut scorer = Scorer::new(totals.clone());
        let telling = Vec::from_iter(
            ranking.patterns.iter().map(|pattern| pattern.telling_score(setup.period.periods)),
        );
        let places =
            setup.plane.to_home(&ranking.circles.iter().map(|circle| circle.centre).collect::<Vec<_>>())?;
        for (i, (circle, place)) in ranking.circles.iter().zip(places).enumerate() {
            let rank = i + 1;
            let doubts = ranking.doubts(i);
            let standing = standings[found.len()].after(doubts);
            let traits = traits(&mut scorer, &ranking.patterns, &telling, &circle.counts);
            let name = ranking.window(setup, i);
            let mut suspect = false;
            if standing.is_shown() {
                let circle = Suspect { category, patterns: &ranking.patterns, circle, name: &name };

                let undated = Vec::from_iter(
                    [circle.undated(setup), circle.undated_closings(setup)].into_iter().flatten(),
                );
                suspect = !undated.is_empty();

                // The finding is about the strongest circle.
                let weighed = |said: Message| {
                    if top == Some(found.len()) { Remark::undoing(said) } else { Remark::caution(said) }
                };
                job.log.check("no cluster rests on missing dates", undated.into_iter().map(weighed));
            }
            let zone = ZoneClass::of(&traits);
            let [start, end] = ends(&circle.counts);
            let words = setup.noun.events();
            found.push(Found {
                whereabouts: setup
                    .places
                    .of_events(&[events(category, circle, zone), vec![(circle.centre, 0.0)]].concat()),
                class: Named { zone, change: end.cmp(&start), events: words },
                category,
                ranking,
                circle,
                rank,
                place,
                standing,
                doubts,
                suspect,
                p: ranking.p[i],
                q: ranking.q[i],
                kind: Vec::from_iter(traits.iter().map(|one| one.pattern.type_name(one.high))).join(" "),
                evidence: Message::list(
                    traits.iter().map(|one| evidence(one, &circle.counts, &totals, words)),
                    "; ",
                ),
                scores: setup.patterns.iter().map(|&pattern| scorer.score(pattern, &circle.counts)).collect(),
            });
        }
    }
    Ok(found)
}

/// The result that a finding describes, given each one's p and score: the strongest that stands, or else the
/// strongest.
pub(super) fn leading(results: &[(f64, f64)], doubted: &[bool]) -> Option<usize> {
    let undoubted = Vec::from_iter(
        results.iter().zip(doubted).map(|(&one, &is_doubted)| if is_doubted { (1.0, 0.0) } else { one }),
    );
    standing::strongest(&undoubted)
        .filter(|&best| is_significant(undoubted[best].0))
        .or(standing::strongest(results))
}

/// A circle's strongest pattern, and each other one of which there is evidence. `telling` has each
/// pattern's [`telling_score`](Pattern::telling_score).
fn traits(scorer: &mut Scorer, patterns: &[Pattern], telling: &[f64], counts: &EventCounts) -> Vec<Trait> {
    let of = |&pattern: &Pattern| Trait {
        pattern,
        score: scorer.score(pattern, counts),
        high: scorer.is_high(pattern, counts),
    };
    let traits: Vec<Trait> = patterns.iter().map(of).collect();
    let best = traits.iter().map(|one| one.score).fold(0.0, f64::max);
    let is_told = |(one, &telling): (Trait, &f64)| (one.score >= best || one.score >= telling).then_some(one);
    traits.into_iter().zip(telling).filter_map(is_told).collect()
}

/// What is unusual about a circle in one pattern, as a clause.
fn evidence(
    &Trait { pattern, high, .. }: &Trait,
    counts: &EventCounts,
    totals: &EventCounts,
    words: Events,
) -> Message {
    let inside = Figure::percent(counts.share(pattern.event()));
    let outside = Figure::percent(totals.without(counts).share(pattern.event()));
    let [verb, events] = [words.verbs, words.nouns].map(|pair| pair[pattern.event()]);
    match pattern {
        Pattern::App => message!(
            share_opened,
            "{opened_inside} {verb}, against {opened_outside} elsewhere",
            opened_inside = inside,
            opened_outside = outside
        ),
        Pattern::Dis => message!(
            share_closed,
            "{closed_inside} {verb}, against {closed_outside} elsewhere",
            closed_inside = inside,
            closed_outside = outside
        ),
        Pattern::AppTrend | Pattern::DisTrend if high => {
            message!(events_rose, "{events} rose against the rest of the map")
        }
        Pattern::AppTrend | Pattern::DisTrend => {
            message!(events_fell, "{events} fell against the rest of the map")
        }
        Pattern::Lifespan => message!(
            closed_against_expected,
            "{closed} {verb} where their ages and the times lead one to expect {expected}",
            closed = Figure::count(counts.closings() as usize),
            expected = Figure::short(counts.expected)
        ),
    }
}

/// The circles that are unlikely to be chance: first those that are doubted, and the strongest last.
pub(super) fn discs<'a>(found: impl Iterator<Item = &'a Found<'a>>) -> Vec<SignificantCircle<'a>> {
    let mut found: Vec<&Found> = found.filter(|one| one.standing.is_significant()).collect();
    order::by(&mut found, |a, b| {
        b.standing.cmp(&a.standing).then(b.p.total_cmp(&a.p)).then(a.circle.score.total_cmp(&b.circle.score))
    });
    let class = |one: &Found| {
        if one.doubts.is_empty() { one.class } else { Named { zone: ZoneClass::DOUBTED, ..one.class } }
    };
    found.iter().map(|one| SignificantCircle { circle: one.circle, class: class(one) }).collect()
}

/// A circle's disc, or its streets.
pub(super) fn shape(Circle { centre, radius, stretch, .. }: &Circle) -> Geometry {
    stretch.clone().map_or_else(|| circle_polygon(*centre, *radius).into(), Geometry::from)
}

/// The output layer and its style.
pub(super) fn layer(setup: &Setup, found: &[Found]) -> Result<(Features, Style)> {
    let [came, went] = setup.noun.events().verbs.map(text::capital);
    let mut features = setup.plane.features(found.iter().map(|one| shape(one.circle)))?;
    let all = || found.iter();
    features.add("rank", all().map(|one| one.rank));
    features.add("pattern", all().map(|one| one.ranking.name()));
    features.add_as("type", "Type", all().map(|one| one.kind.as_str()));
    features.add_as("x", "Centre x", all().map(|one| one.place.x));
    features.add_as("y", "Centre y", all().map(|one| one.place.y));
    features.add("radius", all().map(|one| one.circle.radius));
    features.add("score", all().map(|one| one.circle.score));
    features.add("p", all().map(|one| one.p));
    features.add("q", all().map(|one| one.q));
    features.add("points", all().map(|one| one.circle.counts.points));
    features.add_as("appeared", &came, all().map(|one| one.circle.counts.openings()));
    features.add_as("vanished", &went, all().map(|one| one.circle.counts.closings()));
    for (i, pattern) in setup.patterns.iter().enumerate() {
        let alias = match pattern {
            Pattern::App => "Score of openings",
            Pattern::Dis => "Score of closings",
            Pattern::AppTrend => "Score of the trend in openings",
            Pattern::DisTrend => "Score of the trend in closings",
            Pattern::Lifespan => "Score of lifespans",
        };
        features.add_as(pattern.name(), alias, all().map(|one| one.scores[i]));
    }
    if setup.patterns.contains(&Pattern::Lifespan) {
        features.add("expected", all().map(|one| one.circle.counts.expected));
    }
    if setup.categories.iter().any(|category| category.name.is_some()) {
        features.add_as("category", "Category", all().map(|one| one.category.name.as_deref()));
    }
    features.add_as("meaning", "What is unusual", all().map(|one| one.class.name()));
    let summaries = all().map(|one| {
        let points = setup.noun.count(one.circle.counts.points.into());
        let name = format!("{} {}, {}", setup.nouns().capital, one.rank, one.class.name().to_lowercase());
        let sure = one.standing.sentence(one.p, one.doubts);
        let [start, end] = ends(&one.circle.counts).map(|count| text::count(count as usize));
        let words = format!(
            "{}. {sure} Of {points}, {}. From {start} to {end} in all.",
            one.category.titled(&name),
            one.evidence
        );
        (one.standing, words, one.doubts)
    });
    standing::add_fields(&mut features, summaries);
    features.add("place", all().map(|one| one.whereabouts.name.as_str()));
    features.add_as("at_start", "There at the start", all().map(|one| ends(&one.circle.counts)[0]));
    features.add_as("at_end", "There at the end", all().map(|one| ends(&one.circle.counts)[1]));
    let style = restyled(&features).unwrap_or(Style::Plain);
    Ok((features, style))
}

/// The style of a layer of circles or stretches, from its fields; `None` for any other layer.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    let standings = Standing::of_rows(features)?;
    features.column("meaning").and(features.column("rank"))?;
    let is_a_line =
        |shape: &Geometry| matches!(shape, Geometry::LineString(_) | Geometry::MultiLineString(_));
    let are_streets = features.shapes.iter().flatten().flatten().any(is_a_line);
    // The words of the run follow from any summary.
    let words = |events: &Events| {
        (0..features.rows()).any(|row| {
            events.verbs.iter().any(|verb| features.text("summary", row).contains(&format!(" {verb}")))
        })
    };
    let words = Noun::EVENTS.into_iter().rev().find(words);
    let rule = |&row: &usize| {
        let standing = standings[row];
        let meaning = features.text("meaning", row);
        let named = || ZoneClass::all().filter(|class| class.name() == meaning);
        let class = named().find(|class| Some(class.events) == words).or_else(|| named().next());
        let Some(class) = class.filter(|_| standing == Standing::Significant) else {
            return ((standing, None), standing.rule(standing.legend(), "", standing.symbol(Colour::INK)));
        };
        let symbol = if are_streets { zones::street(class.zone.colour()) } else { class.symbol() };
        let rule = standing.rule(&class.legend(), &format!("\"meaning\" = {}", quote_text(&meaning)), symbol);
        ((standing, Some((class.zone, class.name()))), rule)
    };
    let rules = |rows: &[usize]| BTreeMap::from_iter(rows.iter().map(rule)).into_values().collect();
    let category = if features.column("category").is_some() { "\"category\" || ': ' || " } else { "" };
    Some(standing::style(features, &rules, &format!("{category}\"rank\" || ' ' || \"meaning\"")))
}
