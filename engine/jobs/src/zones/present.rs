//! The layers and the report of `zonetest`.

use geo::{BoundingRect, InteriorPoint};
use geo_types::Geometry;
use scanscape_base::geometry::bounds_of;
use scanscape_base::{Result, text};
use scanscape_io::Features;
use scanscape_report::{Card, Chart, Colour, Course, Line, MapFigure, Pen, Report, Row, Rule, Style, Symbol};
use scanscape_scans::turnover::Event;

use super::events::{Events, Pattern};
use super::parameters::{OUTPUT, OUTPUT_COURSE};
use super::tested::{ZoneTest, Zones};
use super::wording;
use crate::challenge::{self, Trials};
use crate::frame::Job;
use crate::standing::{self, Standing};

/// The tests that the report's table lists, and those whose courses it draws.
const MOST_LISTED: usize = 100;
const MOST_DRAWN: usize = 8;

/// The legend's entry and the look of a test. Closings are drawn thinner, over the openings of the same zone.
fn look(standing: Standing, pattern: Pattern, is_high: bool) -> (String, Symbol) {
    let more = if is_high { "More" } else { "Fewer" };
    let is_closing = pattern.id() == "dis";
    let colour = match (is_closing, is_high) {
        (false, true) => Colour::RED,
        (false, false) => Colour::BLUE,
        (true, true) => Colour::hex(0x5e3c99),
        (true, false) => Colour::hex(0x1b7837),
    };
    match standing {
        Standing::Significant => {
            let symbol = Symbol::outline(colour, if is_closing { 2.0 } else { 4.5 });
            (format!("{more} {} than elsewhere", pattern.noun()), symbol)
        }
        Standing::Chance => ("Could be chance".into(), Symbol::outline(Colour::GREY, 1.2)),
        Standing::Untested => ("Not tested".into(), Symbol::outline(Colour::GREY, 1.2).dashed()),
        _ => (standing.legend().into(), standing.symbol(colour)),
    }
}

pub(super) fn write(
    job: &Job,
    events: &Events,
    zones: &Zones,
    tests: &[ZoneTest],
    trials: &Trials,
) -> Result<()> {
    let summary = |test: &ZoneTest| {
        let words = job.report_text(&wording::sentence(events, zones, test));
        format!("{words} {}", test.standing().sentence(test.p_zones, &test.doubts))
    };
    let card = |test: &ZoneTest| {
        let (name, standing) = (&zones.names[test.zone], test.standing());
        let numbers = [test.count.events, test.count.expected()].map(text::short);
        let cells = [name.clone(), text::capital(test.pattern.noun())].into_iter().chain(numbers);
        let headings = ["Zone", "What was counted", "Count", "Expected"].map(String::from);
        let course = test.course.as_ref().zip(events.dated.as_ref()).map(|((course, _), dated)| {
            let side = |side: usize| course.events.iter().map(move |own| own[side]);
            let share = side(0).sum::<f64>() / side(1).sum::<f64>();
            let lines = vec![
                Line::new("Here", side(0)),
                Line::new("At the pace of the rest of the map", side(1).map(|own| own * share)),
            ];
            Course { ends: dated.dates.map(|date| date.to_string()), lines, marked: None }
        });
        Card {
            title: format!("{name}: {}", test.pattern.noun()),
            is_shown: true,
            sentence: summary(test),
            cells: headings
                .into_iter()
                .zip(cells)
                .chain([standing.cell(test.p_zones, &test.doubts)])
                .collect(),
            course,
            tables: Vec::from_iter(
                challenge::wording::of_one(&trials.tried, &test.doubts).filter(|_| standing.is_significant()),
            ),
            ..Card::default()
        }
    };
    job.write_with_cards(OUTPUT, tests.iter().map(card).collect(), &|| {
        let own = &zones.layer.features;
        let shapes = own
            .shapes
            .as_ref()
            .map(|shapes| tests.iter().map(|test| shapes[zones.polygons.rows[test.zone]].clone()).collect());
        let mut features = Features { shapes, crs: own.crs.clone(), ..Features::default() };
        features.add_as("name", "Zone", tests.iter().map(|test| zones.names[test.zone].as_str()));
        features.add_as("pattern", "Pattern", tests.iter().map(|test| test.pattern.id()));
        let mut add =
            |name, alias, value: fn(&ZoneTest) -> f64| features.add_as(name, alias, tests.iter().map(value));
        add("cases", "Events", |test| test.count.events);
        add("expected", "Expected events", |test| test.count.expected());
        add("rel_risk", "Rate inside over the rate outside", |test| test.count.relative_risk());
        add("llr", "Score (log likelihood ratio)", |test| test.count.score());
        add("p", "p of this zone alone", |test| test.p);
        add("p_zones", "p allowing for all the rows", |test| test.p_zones);
        if events.dated.is_some() {
            add("llr_course", "Score of the course", |test| {
                test.course.as_ref().map_or(f64::NAN, |own| own.0.score)
            });
            add("p_course", "p of the course", |test| test.course.as_ref().map_or(f64::NAN, |own| own.1));
        }
        standing::add_fields(
            &mut features,
            tests.iter().map(|test| (test.standing(), summary(test), &test.doubts[..])),
        );
        let style = restyled(&features).unwrap_or(Style::Plain);
        Ok((features, style))
    })?;
    job.write_features(OUTPUT_COURSE, || {
        let courses = || tests.iter().filter_map(|test| Some((test, &test.course.as_ref()?.0)));
        let rows = || {
            courses()
                .flat_map(|(test, course)| (0..course.events.len()).map(move |period| (test, course, period)))
        };
        let mut table = Features::default();
        table.add_as("name", "Zone", rows().map(|(test, ..)| zones.names[test.zone].as_str()));
        table.add_as("pattern", "Pattern", rows().map(|(test, ..)| test.pattern.id()));
        table.add_as("period", "Period", rows().map(|(.., period)| period + 1));
        table.add_as("inside", "Events inside", rows().map(|(_, course, period)| course.events[period][0]));
        table.add_as("outside", "Events outside", rows().map(|(_, course, period)| course.events[period][1]));
        table.add_as(
            "rel_risk",
            "Rate inside over the rate outside",
            rows().map(|(_, course, period)| course.risks[period]),
        );
        Ok((table, Style::Plain))
    })
}

/// The style of a layer of tested zones, from its fields; `None` for any other layer. The user named every
/// zone, so every one is drawn and labelled.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    features.column("p_zones").and(Standing::of_rows(features))?;
    let all = [
        Pattern::Turnover(Event::Opening),
        Pattern::Turnover(Event::Closing),
        Pattern::Cases,
        Pattern::Since,
    ];
    let is_there = |own: &Pattern| (0..features.rows()).any(|row| features.text("pattern", row) == own.id());
    let patterns = Vec::from_iter(all.into_iter().filter(is_there));
    let rule = |standing: Standing, pattern: Pattern, is_high: bool, also: &str| {
        let (label, symbol) = look(standing, pattern, is_high);
        Rule { hidden: false, ..standing.rule(&label, also, symbol) }
    };
    let mut rules = Vec::new();
    for (pattern, is_high) in patterns.iter().flat_map(|&own| [(own, true), (own, false)]) {
        let also = format!(
            "\"pattern\" = '{}' AND \"cases\" {} \"expected\"",
            pattern.id(),
            if is_high { ">" } else { "<" }
        );
        rules.push(rule(Standing::Significant, pattern, is_high, &also));
    }
    rules.extend(
        [Standing::Doubted, Standing::Chance, Standing::Untested]
            .map(|own| rule(own, Pattern::Cases, true, "")),
    );
    let label = format!("CASE WHEN \"pattern\" = '{}' THEN \"name\" END", patterns.first()?.id());
    Some(Style::Rules { rules, label: Some(label), tip: Some("summary") })
}

pub(super) fn fill(report: &mut Report, events: &Events, zones: &Zones, tests: &[ZoneTest], trials: &Trials) {
    let ranked = wording::ranked(tests);
    let courses = wording::p_courses(&ranked);
    let row = |(test, &course): (&&ZoneTest, &f64)| {
        let count = test.count;
        let cells = [
            zones.names[test.zone].clone(),
            test.pattern.noun().into(),
            text::number(count.events),
            text::short(count.expected()),
            text::short(count.relative_risk()),
            text::p_value(test.p_zones),
        ];
        Row::new(cells.into_iter().chain(events.dated.as_ref().map(|_| text::p_value(course))))
            .strong_if(test.standing() == Standing::Significant)
    };
    let header = ["Zone", "Events", "Observed", "Expected", "Times the rate outside", "p", "p of the course"];
    let columns = header.len() - usize::from(events.dated.is_none());
    report.heading("Zones").table(&header[..columns], ranked.iter().zip(&courses).take(MOST_LISTED).map(row));
    report.text(
        "Each p allows for all the rows. A zone that was drawn around something already seen needs a scan \
         instead.",
    );
    report.heading("Map").figure(&map(events, zones, tests), "The zones, over the places of the input.");

    let mut significant = Vec::from_iter(tests.iter().filter(|test| test.standing().is_significant()));
    significant.sort_by(|a, b| a.p.total_cmp(&b.p));
    let column = |test: &&'_ ZoneTest| format!("{}, {}", zones.names[test.zone], test.pattern.noun());
    let columns = Vec::from_iter(significant.iter().map(|test| (column(test), &test.doubts[..])));
    challenge::wording::table(report, &trials.tried, &columns);

    let Some(dated) = &events.dated else { return };
    let middles = dated.period.middles();
    let chart = |test: &&ZoneTest| {
        let (course, _) = test.course.as_ref()?;
        let mut chart = Chart::new("Time", "Times the rate outside");
        let risks =
            middles.iter().copied().zip(course.risks.iter().copied()).filter(|point| point.1.is_finite());
        chart.small().years().line(&zones.names[test.zone], risks, Pen::Dotted(Colour::RED));
        chart.horizontal("As elsewhere", 1.0, Pen::Dashed(Colour::GREY)).include(f64::NAN, 0.0);
        let inside = text::list(course.events.iter().map(|own| text::number(own[0]).replace(',', "")));
        Some((chart, format!("The {} of {}: {inside}.", test.pattern.noun(), zones.names[test.zone])))
    };
    report.heading("From period to period").figures(ranked.iter().filter_map(chart).take(MOST_DRAWN));
}

fn map(events: &Events, zones: &Zones, tests: &[ZoneTest]) -> MapFigure {
    let places = &events.places.items;
    let corners = zones
        .polygons
        .items
        .iter()
        .filter_map(BoundingRect::bounding_rect)
        .flat_map(|own| [own.min(), own.max()]);
    let bounds = bounds_of(places.iter().copied().chain(corners))
        .unwrap_or(geo_types::Rect::new(places[0], places[0]));
    let mut map = MapFigure::new(bounds, events.plane.unit());
    map.points(
        places.iter().copied().step_by(places.len().div_ceil(20_000)),
        Symbol::dot(Colour::GREY.opacity(0.5), 2.0),
    );
    let mut drawn = Vec::from_iter(tests);
    drawn.sort_by_key(|test| (std::cmp::Reverse(test.standing()), test.map));
    let mut entries = Vec::new();
    for test in drawn {
        let (label, symbol) = look(test.standing(), test.pattern, test.is_high());
        map.shapes([Geometry::from(zones.polygons.items[test.zone].clone())], symbol);
        if !entries.contains(&label) {
            map.legend.area(&label, symbol);
            entries.push(label);
        }
    }
    for (polygons, name) in zones.polygons.items.iter().zip(&zones.names).filter(|_| zones.names.len() <= 30)
    {
        polygons.interior_point().into_iter().for_each(|middle| _ = map.label(middle.0, 0.0, name));
    }
    map
}
