//! The report of the turnover scan.

use geo_types::Geometry;
use scanscape_methods::geometry::{Point, bounds_of};
use scanscape_methods::text::{self, count, number, percent};
use scanscape_methods::turnover::{Pattern, Scorer};
use scanscape_report::{Chart, Colour, MapFigure, Pen, Ramp, Report, Row, Symbol};

use super::circles::{self, Found};
use super::rasters::{COLOURS, Overlay};
use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{EVENTS, Setup};

pub(super) fn fill(report: &mut Report, setup: &Setup, scans: &[ScannedCategory], found: &[Found]) {
    if scans.iter().map(|scan| scan.rankings.len()).sum::<usize>() > 1 {
        report.text(
            "Each ranking has a test of its own. Its p allows for all the circles tried, but not for the \
             other rankings.",
        );
    }
    for scan in scans {
        let own: Vec<&Found> = found.iter().filter(|one| std::ptr::eq(one.category, scan.category)).collect();
        let totals = scan.category.cohort.totals();
        let share = |side: usize| {
            format!(
                "{} ({})",
                count(totals.total(side) as usize),
                percent(f64::from(totals.total(side)) / f64::from(totals.points))
            )
        };
        report.heading(&scan.category.titled("Map"));
        report.text(&format!(
            "Of {}, {} opened and {} closed.",
            text::plural(totals.points as usize, "point"),
            share(0),
            share(1)
        ));
        let overlay = Overlay::new(setup, std::slice::from_ref(scan));
        overlay_map(report, setup, scan, &own, &overlay);
        rho_maps(report, setup, scan, &own, overlay.full);
        for ranking in scan.rankings.iter().filter(|ranking| !ranking.circles.is_empty()) {
            let own: Vec<&Found> =
                own.iter().copied().filter(|one| std::ptr::eq(one.ranking, ranking)).collect();
            let of = if scan.rankings.len() > 1 {
                format!("Circles of {}", ranking.name())
            } else {
                "Circles".into()
            };
            report.heading(&scan.category.titled(&of));
            table(report, setup, &own);
            trends(report, setup, ranking, &own);
            if !ranking.maxima.is_empty() {
                let scores: Vec<f64> = ranking.circles.iter().map(|circle| circle.score).collect();
                let caption = format!(
                    "The highest score on each of {} maps with the life histories shuffled among the \
                     places, and the scores of the circles.",
                    count(ranking.maxima.len())
                );
                report
                    .subheading("Could it be chance?")
                    .figure(&Chart::of_maxima(&ranking.maxima, &scores), &caption);
            }
        }
    }
}

/// A map of the lattice in these colours, with the points and the circles on it.
fn map(
    setup: &Setup,
    scan: &ScannedCategory,
    found: &[&Found],
    colour: impl Fn(usize) -> Colour,
) -> MapFigure {
    let bounds = setup.lattice.grid.bounds();
    let corners = found.iter().flat_map(|one| {
        [-1.0, 1.0].map(|side| one.circle.centre + Point { x: side, y: side } * one.circle.radius)
    });
    let mut map = MapFigure::new(
        bounds_of(corners.chain([bounds.min(), bounds.max()])).unwrap_or(bounds),
        setup.plane.unit(),
    );
    let points = &scan.category.cohort.points;
    map.raster(&setup.lattice.grid, colour);
    map.points(
        points.iter().copied(),
        Symbol::dot(Colour::INK.opacity(0.3), if points.len() > 2000 { 1.6 } else { 2.6 }),
    );
    let region = setup.lattice.region.iter().map(|region| Geometry::from(region.polygons().clone()));
    map.shapes(region, Symbol::outline(Colour::GREY, 1.0));
    for one in found.iter().take(200) {
        let label =
            if scan.rankings.len() > 1 { format!("{} {}", one.kind, one.rank) } else { one.rank.to_string() };
        map.circle(one.circle.centre, one.circle.radius, one.symbol()).label(
            one.circle.centre,
            one.circle.radius,
            &label,
        );
    }
    if found.iter().any(|one| !one.p.is_nan()) {
        map.legend.area("p ≤ 0.05", circles::symbol(true)).area("Could be chance", circles::symbol(false));
    }
    map
}

fn overlay_map(
    report: &mut Report,
    setup: &Setup,
    scan: &ScannedCategory,
    found: &[&Found],
    overlay: &Overlay,
) {
    let mut map = map(setup, scan, found, |cell| overlay.colour(cell));
    let scanned =
        |side: usize, trend: bool| setup.patterns.iter().any(|p| (p.side(), p.is_trend()) == (side, trend));
    let mut sides = 0;
    for side in 0..2 {
        let words = match (scanned(side, false), scanned(side, true)) {
            (true, true) => ["Few or falling", "Many or rising"],
            (true, false) => ["Few", "Many"],
            (false, true) => ["Falling", "Rising"],
            (false, false) => continue,
        };
        sides += 1;
        for high in [1, 0] {
            map.legend
                .area(&format!("{} {}", words[high], EVENTS[side]), Symbol::dot(COLOURS[side][high], 0.0));
        }
    }
    if sides == 2 {
        for (name, opened, closed) in
            [("Busy", 1, 1), ("Quiet", 0, 0), ("Growing", 1, 0), ("Declining", 0, 1)]
        {
            map.legend.area(name, Symbol::dot(COLOURS[0][opened].towards(COLOURS[1][closed], 0.5), 0.0));
        }
    }
    let caption = format!(
        "Each cell shows the most unusual circle around it. The colour deepens with the score, and is full \
         at {}. Dots are the points.",
        overlay.full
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
        let mut map = map(setup, scan, found, |cell| colour(cell).unwrap_or(Colour::CLEAR));
        map.legend.ramp("rho", &ramp);
        let caption = format!(
            "How steadily {} rose (red) or fell (blue) against the rest of the map: the rank correlation \
             of their relative rate with time. The colour fades where the score is low.",
            EVENTS[pattern.side()]
        );
        report.figure(&map, &caption);
    }
}

fn table(report: &mut Report, setup: &Setup, found: &[&Found]) {
    let degrees = setup.plane.home().is_some_and(|crs| crs.is_geographic());
    let coordinate = |value: f64| if degrees { format!("{value:.4}") } else { number(value) };
    let row = |one: &&Found| {
        let tally = &one.circle.tally;
        let share = |side: usize| {
            format!(
                "{} ({})",
                count(tally.total(side) as usize),
                percent(f64::from(tally.total(side)) / f64::from(tally.points))
            )
        };
        let rank = format!("{}{}", one.rank, if one.batch { " ⚠" } else { "" });
        let (x, y, radius) =
            (coordinate(one.place.x), coordinate(one.place.y), setup.plane.length(one.circle.radius));
        let [score, p, q] = [one.circle.score, one.p, one.q].map(text::short);
        Row::new([
            rank,
            one.kind.clone(),
            x,
            y,
            radius,
            count(tally.points as usize),
            share(0),
            share(1),
            score,
            p,
            q,
        ])
        .strong_if(one.significant())
    };
    report.table(
        &["Rank", "Type", "x", "y", "Radius", "Points", "Opened", "Closed", "Score", "p", "q"],
        found.iter().map(row),
    );
    report.text(&format!(
        "A is appearance and D disappearance: + many, - few, I increasing, D decreasing. p is the chance \
         that a map with no pattern has so high a score anywhere. q is the share of the circles down to \
         this rank that are expected to be chance.{}",
        if found.iter().any(|one| one.batch) {
            " ⚠ marks a circle with many events on one day; see the data checks."
        } else {
            ""
        }
    ));
}

fn trends(report: &mut Report, setup: &Setup, ranking: &RankedCircles, found: &[&Found]) {
    let patterns: Vec<Pattern> =
        ranking.patterns.iter().copied().filter(|pattern| pattern.is_trend()).collect();
    let Some(first) = found.first().filter(|_| !patterns.is_empty()) else { return };
    let (scorer, middles) = (Scorer::new(first.category.cohort.totals()), setup.period.middles());
    let chart = |one: &&Found| {
        let mut chart = Chart::new("", "% of existing points");
        chart.small().years().include(setup.period.start, 0.0).include(setup.period.end, 0.0);
        for &pattern in &patterns {
            let (rates, colour, verb) = (
                scorer.rates(pattern, &one.circle.tally),
                COLOURS[pattern.side()][1],
                ["Opened", "Closed"][pattern.side()],
            );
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
        (chart, format!("Circle {} ({})", one.rank, one.kind))
    };
    report.subheading("Rates over time").figures(found.iter().take(200).map(chart));
}
