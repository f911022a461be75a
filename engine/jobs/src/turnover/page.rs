//! The report of the turnover scan.

use geo_types::Geometry;
use scanscape_base::geometry::{Point, bounds_of};
use scanscape_base::text;
use scanscape_base::text::{count, percent};
use scanscape_report::{Chart, Colour, MapFigure, Pen, Ramp, Report, Row, Symbol};
use scanscape_scans::turnover::{Circle, Event, EventCounts, Pattern, Scorer, survival};

use super::circles::{self, Found};
use super::parameters::{SHUFFLE, Shuffle};
use super::rasters::Overlay;
use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{Nouns, Setup};
use super::zones::{self, COLOURS, ZoneClass};
use crate::challenge::wording;
use crate::frame::{Choice, Job};
use crate::standing::Standing;

pub(super) fn fill(
    job: &Job,
    report: &mut Report,
    setup: &Setup,
    scans: &[ScannedCategory],
    found: &[Found],
) {
    let Nouns { many, capitals, .. } = setup.nouns();
    if scans.iter().map(|scan| scan.rankings.len()).sum::<usize>() > 1 {
        report.text(&format!(
            "Each ranking has a test of its own. Its p allows for all the {many} tried, but not for the \
             other rankings."
        ));
    }
    if scans.len() > 1 {
        job.compare_parts(report, "Category");
    }
    let [came, went] = setup.noun.events().verbs;
    for scan in scans {
        let own: Vec<&Found> = found.iter().filter(|one| std::ptr::eq(one.category, scan.category)).collect();
        let totals = scan.category.cohort.totals();

        report.heading(&scan.category.titled("Map"));
        report.text(&format!(
            "Of {}, {} {came} and {} {went}.",
            setup.noun.count(totals.points.into()),
            with_share(&totals, Event::Opening),
            with_share(&totals, Event::Closing)
        ));
        let overlay = Overlay::new(setup, std::slice::from_ref(scan));
        if scan.rankings.len() == 1 {
            zone_map(report, setup, scan, &own);
        }
        for ranking in scan.rankings.iter().filter(|ranking| !ranking.circles.is_empty()) {
            let own: Vec<&Found> =
                own.iter().copied().filter(|one| std::ptr::eq(one.ranking, ranking)).collect();
            let of = if scan.rankings.len() > 1 {
                format!("{capitals} of {}", ranking.patterns[0].phrase().to_lowercase())
            } else {
                capitals.into()
            };
            report.heading(&scan.category.titled(&of));
            if scan.rankings.len() > 1 {
                zone_map(report, setup, scan, &own);
            }
            table(report, setup, &own);
            let significant = own.iter().filter(|one| one.standing.is_significant());
            let columns =
                significant.map(|one| (format!("{} {}", setup.nouns().capital, one.rank), one.doubts));
            wording::table(report, &ranking.trials.tried, &Vec::from_iter(columns));
            trends(report, setup, ranking, &own);
            lifespans(report, setup, ranking, &own);
            if !ranking.maxima.is_empty() {
                let scores: Vec<f64> = ranking.circles.iter().map(|circle| circle.score).collect();
                let caption = format!(
                    "The highest score on each of {} maps with {} shuffled among the places, and the scores \
                     of the {many}.",
                    count(ranking.maxima.len()),
                    if job.get(SHUFFLE) == Shuffle::Sites { "whole sites" } else { "the life histories" }
                );
                report
                    .subheading("Could it be chance?")
                    .figure(&Chart::of_maxima(&ranking.maxima, &scores), &caption);
            }
        }
        report.heading(&scan.category.titled("All scores"));
        // The circles of several rankings would hide one another.
        overlay_map(report, setup, scan, if scan.rankings.len() > 1 { &[] } else { &own }, &own, &overlay);
        rho_maps(report, setup, scan, &own, overlay.full);
    }
    setup.streets.iter().for_each(|streets| streets.report(report, &setup.plane));
}

/// The openings or the closings, and their share of the points.
fn with_share(counts: &EventCounts, event: Event) -> String {
    format!("{} ({})", count(counts.total(event) as usize), percent(counts.share(event)))
}

/// A map with the points and the circles that are shown, over what `ground` draws.
fn map(
    setup: &Setup,
    scan: &ScannedCategory,
    found: &[&Found],
    ground: impl FnOnce(&mut MapFigure),
) -> MapFigure {
    let found: Vec<&Found> = found.iter().copied().filter(|one| one.standing.is_shown()).collect();
    let bounds = setup.lattice.grid.bounds();
    let corners = found.iter().flat_map(|one| {
        [-1.0, 1.0].map(|side| one.circle.centre + Point { x: side, y: side } * one.circle.radius)
    });
    let mut map = MapFigure::new(
        bounds_of(corners.chain([bounds.min(), bounds.max()])).unwrap_or(bounds),
        setup.plane.unit(),
    );
    let points = &scan.category.cohort.points;
    setup.streets.iter().for_each(|streets| streets.draw(&mut map));
    ground(&mut map);
    map.points(
        points.iter().copied(),
        Symbol::dot(Colour::INK.opacity(0.45), if points.len() > 2000 { 1.9 } else { 2.6 }),
    );
    let region = setup.lattice.region.iter().map(|region| Geometry::from(region.polygons().clone()));
    map.shapes(region, Symbol::outline(Colour::GREY, 1.0));
    for one in found.iter().take(200) {
        let Circle { centre, radius, stretch, .. } = one.circle;
        let symbol = one.standing.symbol(Colour::INK);
        let symbol = Symbol { width: symbol.width.min(1.0), ..symbol };
        let legend = one.standing.legend();
        match stretch {
            Some(lines) => map
                .shapes([Geometry::from(lines.clone())], Symbol { width: 1.0, ..symbol })
                .legend
                .line(legend, symbol.stroke, symbol.dashed),
            None => map.circle(*centre, *radius, symbol).legend.area(legend, symbol),
        };
        map.label(*centre, if stretch.is_some() { 0.0 } else { *radius }, &one.standing.label(one.rank));
    }
    map
}

fn zone_map(report: &mut Report, setup: &Setup, scan: &ScannedCategory, found: &[&Found]) {
    let discs = circles::discs(found.iter().copied());
    let map = map(setup, scan, found, |map| {
        for disc in discs.iter().filter(|disc| disc.class.zone != ZoneClass::DOUBTED) {
            let symbol = disc.class.symbol();
            match &disc.circle.stretch {
                Some(lines) => {
                    map.shapes([Geometry::from(lines.clone())], zones::street(disc.class.zone.colour()))
                }
                None => map.circle(disc.circle.centre, disc.circle.radius, symbol),
            };
            map.legend.area(&disc.class.legend(), symbol);
        }
    });
    let Nouns { one, capitals, .. } = setup.nouns();
    report.figure(
        &map,
        &format!(
            "Only ground within a {one} that is unlikely to be chance is coloured. {capitals} are numbered \
             by rank, and dots are the points."
        ),
    );
}

fn overlay_map(
    report: &mut Report,
    setup: &Setup,
    scan: &ScannedCategory,
    drawn: &[&Found],
    found: &[&Found],
    overlay: &Overlay,
) {
    let mut map =
        map(setup, scan, drawn, |map| _ = map.raster(&setup.lattice.grid, |cell| overlay.colour(cell)));
    let discs = circles::discs(found.iter().copied());
    for trend in [false, true] {
        let signs = Event::BOTH.map(|event| {
            match setup.patterns.iter().any(|p| (p.event(), p.is_trend()) == (event, trend)) {
                true => &[1, -1, 0][..],
                false => &[0],
            }
        });
        for signs in signs[0]
            .iter()
            .flat_map(|&opened| signs[1].iter().map(move |&closed| [opened, closed]))
            .filter(|own| *own != [0, 0])
        {
            let zone = ZoneClass::of_signs(signs, trend);
            map.legend
                .area(&zones::legend(zone, &discs, setup.noun.events()), Symbol::dot(zone.colour(), 0.0));
        }
    }
    let caption = format!(
        "This map is for exploring, and is no test. Each cell shows the most unusual {noun} around it, so a \
         strong {noun} tints far beyond itself, and chance alone colours some places. The colour deepens \
         with the score, and is full at {}.",
        overlay.full,
        noun = setup.nouns().one
    );
    report.figure(&map, &caption);
}

fn rho_maps(report: &mut Report, setup: &Setup, scan: &ScannedCategory, found: &[&Found], full: f64) {
    let ramp = Ramp::diverging(0.0, 1.0);
    for (pattern, cells) in setup
        .patterns
        .iter()
        .zip(&scan.map.patterns)
        .filter(|(p, _)| p.is_trend() && setup.period.periods > 2)
    {
        let colour = |cell: usize| {
            let best = cells[cell].as_ref()?;
            Some(ramp.at(best.kappa.as_ref()?.rho()?).opacity((best.score / full).min(1.0)))
        };
        let own = Vec::from_iter(found.iter().copied().filter(|one| one.ranking.patterns.contains(pattern)));
        let mut map = map(setup, scan, &own, |map| {
            _ = map.raster(&setup.lattice.grid, |cell| colour(cell).unwrap_or(Colour::CLEAR))
        });
        map.legend.ramp("rho", &ramp);
        let caption = format!(
            "How steadily {} rose (red) or fell (blue) against the rest of the map: the rank correlation of \
             their relative rate with time. The colour fades where the score is low.",
            setup.noun.events().nouns[pattern.event()]
        );
        report.figure(&map, &caption);
    }
}

fn table(report: &mut Report, setup: &Setup, found: &[&Found]) {
    let by_age = setup.patterns.contains(&Pattern::Lifespan);
    let row = |one: &&Found| {
        let counts = &one.circle.counts;

        let rank = format!("{}{}", one.standing.label(one.rank), if one.suspect { " ⚠" } else { "" });
        let [start, end] = circles::ends(counts).map(|own| count(own as usize));
        let radius = setup.plane.length(one.circle.radius);
        let [score, p, q] = [one.circle.score, one.p, one.q].map(text::short);
        let cells = [
            rank,
            format!("{} ({})", one.class.name(), one.kind.replace(' ', "\u{a0}").replace('-', "−")),
            one.whereabouts.name.clone(),
            radius,
            count(counts.points as usize),
            format!("{start} to {end}"),
            with_share(counts, Event::Opening),
            with_share(counts, Event::Closing),
        ];
        Row::new(cells.into_iter().chain(by_age.then(|| text::short(counts.expected))).chain([score, p, q]))
            .strong_if(one.standing == Standing::Significant)
    };
    let [came, went] = setup.noun.events().verbs.map(text::capital);
    let things = setup.noun.capital();
    let counts = ["Rank", "Type", "Place", "Radius", &things, "Start to end", &came, &went];
    let header = counts.into_iter().chain(by_age.then_some("Expected")).chain(["Score", "p", "q"]);
    report.table(&Vec::from_iter(header), found.iter().map(row));
    report.text(&format!(
        "A is appearance and D disappearance: + many, − few, I increasing, D decreasing.{} p is the chance \
         that a map with no pattern has so high a score anywhere. q is the share of the {many} down to this \
         rank that are expected to be chance.{}",
        if by_age {
            " L is lifespan: − short, + long, against the closings that are expected."
        } else {
            ""
        },
        if found.iter().any(|one| one.suspect) {
            " ⚠ marks one that a caution at the top is about."
        } else {
            ""
        },
        many = setup.nouns().many
    ));
}

fn trends(report: &mut Report, setup: &Setup, ranking: &RankedCircles, found: &[&Found]) {
    let patterns: Vec<Pattern> =
        ranking.patterns.iter().copied().filter(|pattern| pattern.is_trend()).collect();
    let Some(first) = found.first().filter(|_| !patterns.is_empty()) else { return };
    let scorer = Scorer::new(first.category.cohort.totals());
    let middles = setup.period.middles();
    let chart = |one: &&Found| {
        let mut chart = Chart::new("", "% of existing points");
        chart.small().years().include(setup.period.start, 0.0).include(setup.period.end, 0.0);
        for &pattern in &patterns {
            let rates = scorer.rates(pattern, &one.circle.counts);
            let colour = COLOURS[pattern.event()][1];
            let verb = text::capital(setup.noun.events().verbs[pattern.event()]);
            chart.line(
                &format!("{verb} inside"),
                middles.iter().zip(&rates).map(|(&x, rate)| (x, 100.0 * rate.0)),
                Pen::Dotted(colour),
            );
            chart.line(
                &format!("{verb} outside"),
                middles.iter().zip(&rates).map(|(&x, rate)| (x, 100.0 * rate.1)),
                Pen::Dashed(colour.opacity(0.6)),
            );
        }
        (chart, format!("{} {}", setup.nouns().capital, one.label()))
    };
    report
        .subheading("Rates over time")
        .figures(found.iter().filter(|one| one.standing.is_shown()).take(200).map(chart));
}

fn lifespans(report: &mut Report, setup: &Setup, ranking: &RankedCircles, found: &[&Found]) {
    let Some(first) = found.first().filter(|_| ranking.patterns.contains(&Pattern::Lifespan)) else { return };
    let stays = first.category.stays(&setup.register, &setup.period);
    let by_age = 2 * stays.iter().filter(|stay| stay.opened.is_some()).count() >= stays.len();
    let chart = |one: &&Found| {
        let mut chart =
            Chart::new(if by_age { "Age in years" } else { "Years in the study" }, "% still open");
        chart.small().include(0.0, 0.0);
        for (label, inside, pen) in
            [("Outside", false, Pen::Dashed(Colour::INK)), ("Inside", true, Pen::Solid(Colour::RED))]
        {
            let own = (0..stays.len()).filter(|i| one.circle.members.binary_search(i).is_ok() == inside);
            let mut corners = survival(own.map(|i| &stays[i]), by_age);
            // The few very old places would squeeze the years in which most close.
            let oldest = 1.5 * (setup.period.end - setup.period.start);
            let step = 1 + corners.len() / 400;
            let cut = corners.partition_point(|corner| corner.0 <= oldest);
            corners.truncate(cut + 1);
            let thinned = corners.iter().step_by(step).chain(corners.last());
            chart.line(label, thinned.map(|&(age, share)| (age.min(oldest), 100.0 * share)), pen);
        }
        (chart, format!("{} {}", setup.nouns().capital, one.label()))
    };
    report
        .subheading("How long places last")
        .text(
            "Each curve is the share of places that would still be open at each age, by Kaplan and Meier's \
             method. A place counts from the age at which the study met it.",
        )
        .figures(found.iter().filter(|one| one.standing.is_shown()).take(20).map(chart));
}
