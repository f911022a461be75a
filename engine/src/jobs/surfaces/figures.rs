//! The map and the charts of the reports.

use std::f64::consts::TAU;

use geo_types::Geometry;

use super::setup::{Input, Setup};
use super::tested::Tested;
use crate::geometry::{Bounds, Point};
use crate::report::{Chart, Colour, MapFigure, Pen, Ramp, Symbol};
use crate::surface::{Kind, Study};
use crate::text;

/// More discs than this would hide the surface, so only their centres are drawn.
pub(super) const MOST_DISCS: usize = 300;
/// A dark blue, which shows on every colour of the surface.
const OBJECTS: Colour = Colour::hex(0x08306b);

/// The objects that take part, on the surface, which is pale beyond the region.
pub(super) fn map(setup: &Setup, input: &Input, study: &Study, radius: f64) -> MapFigure {
    let (site, surface) = (study.site(), study.site().surface());
    let drawn = if study.objects().len() <= MOST_DISCS { radius } else { 0.0 };
    let (bounds, margin) = (site.outline().bounds(), Point { x: drawn, y: drawn });
    let mut map =
        MapFigure::new(Bounds::new(bounds.min() - margin, bounds.max() + margin), setup.plane.unit());
    // A few extreme cells must not leave all the others one colour.
    let (reach, (low, high)) = (3.0 * site.variance().sqrt(), surface.range().unwrap_or_default());
    let ramp = match input.is_polygons() {
        true => Ramp::even(0.0, 1.0, &[Colour::hex(0xfffbd9), Colour::hex(0xfe9929)]),
        false => Ramp::sequential(low.max(site.mean() - reach), high.min(site.mean() + reach)),
    };
    map.raster(&surface.grid, |cell| match surface.values[cell] {
        value if value.is_nan() => Colour::CLEAR,
        value => ramp.at(value).opacity(if site.contains(surface.grid.centre(cell)) { 0.85 } else { 0.35 }),
    });
    let border = Symbol::outline(Colour::INK, 1.0).dashed();
    map.shapes([Geometry::from(site.outline().polygons().clone())], border);
    let points =
        || study.objects().iter().filter(|object| object.kind() == Kind::Point).map(|object| object.centre());
    if drawn > 0.0 {
        for centre in points() {
            map.circle(centre, radius, Symbol::outline(OBJECTS.opacity(0.7), 1.0));
        }
    }
    let shaped = study.places().filter(|&place| setup.objects.items[place].kind() != Kind::Point);
    let shapes = shaped.filter_map(|place| setup.shapes.rows.binary_search(&setup.objects.rows[place]).ok());
    let symbol = Symbol { fill: OBJECTS.opacity(0.8), ..Symbol::outline(OBJECTS, 0.6) };
    map.shapes(shapes.map(|shape| &setup.shapes.items[shape]), symbol);
    map.points(points(), Symbol::dot(OBJECTS, if study.objects().len() > 1000 { 2.5 } else { 5.0 }));
    map.legend.ramp(&input.name, &ramp).area("Region", border);
    if site.has_gaps() {
        map.legend.area("No data", Symbol::filled(Colour::WHITE));
    }
    match study.objects()[0].kind() {
        Kind::Point => map.legend.point(&setup.layer.name, Symbol::dot(OBJECTS, 5.0)),
        Kind::Line => map.legend.line(&setup.layer.name, OBJECTS, false),
        Kind::Polygon => map.legend.area(&setup.layer.name, symbol),
    };
    map
}

/// The replicates' z over the normal curve (the paper's Figure 11), and the observed z.
pub(super) fn distribution(test: &Tested) -> Chart {
    let (replicates, z) = (&test.verdict.replicates, test.strongest().z);
    let mut chart = Chart::new("z", "Density");
    if !replicates.is_empty() {
        chart.histogram("Simulated", replicates, true, Colour::PALE);
    }
    let curve = (-80..=80).map(|i| f64::from(i) / 20.0).map(|z| (z, (-z * z / 2.0).exp() / TAU.sqrt()));
    chart.line("Normal curve", curve, Pen::Solid(Colour::BLUE));
    // A z far beyond the curve would squeeze it into a line.
    if z.abs() <= 12.0 {
        chart.vertical(&format!("Observed, {}", text::short(z)), z, Pen::Solid(Colour::RED));
    } else {
        let side = if z > 0.0 { "right" } else { "left" };
        chart.line(
            &format!("Observed, {}, beyond the {side} edge", text::short(z)),
            [],
            Pen::Solid(Colour::RED),
        );
    }
    chart
}

/// z against radius for each surface, with the 5% and 1% lines (the paper's Figures 13 and 14).
pub(super) fn sweep(setup: &Setup, tests: &[Tested]) -> Chart {
    let mut chart = Chart::new(&format!("Radius ({})", setup.plane.unit()), "z");
    chart.include(f64::NAN, 0.0);
    for (i, test) in tests.iter().enumerate() {
        let points = test.verdict.outcomes.iter().map(|outcome| (outcome.radius, outcome.z));
        let pen = if test.verdict.outcomes.len() > 60 { Pen::Solid } else { Pen::Dotted };
        chart.line(&test.input.name, points, pen(Colour::series(i)));
    }
    for side in [1.0, -1.0] {
        if tests.iter().flat_map(|test| &test.verdict.outcomes).any(|outcome| outcome.z * side > 0.0) {
            chart.horizontal("5% at one radius", side * 1.959_964, Pen::Dashed(Colour::GREY));
            chart.horizontal("1% at one radius", side * 2.575_829, Pen::Dashed(Colour::INK));
        }
    }
    chart
}
