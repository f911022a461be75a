//! The map of the objects on a surface.

use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Point};
use scanscape_points::surfaces::{ObjectKind, SurfaceTest};
use scanscape_report::{Colour, MapFigure, Ramp, Symbol};

use super::setup::Setup;
use super::subject::{self, Subject};
use crate::grids::census;

/// More discs than this would hide the surface, so only their centres are drawn.
pub(super) const MOST_DISCS: usize = 300;
/// A dark blue, which shows on every colour of the surface.
const OBJECTS: Colour = Colour::hex(0x08306b);

/// The objects that take part, on the surface, which is pale beyond the region.
pub(super) fn draw(setup: &Setup, subject: &Subject, surface_test: &SurfaceTest, radius: f64) -> MapFigure {
    let site = surface_test.site();
    let surface = surface_test.site().surface();
    let drawn = if surface_test.objects().len() <= MOST_DISCS { radius } else { 0.0 };
    let bounds = site.outline().bounds();
    let margin = Point { x: drawn, y: drawn };
    let mut map =
        MapFigure::new(Bounds::new(bounds.min() - margin, bounds.max() + margin), setup.plane.unit());
    // A few extreme cells must not leave all the others one colour.
    let reach = 3.0 * site.variance().sqrt();
    let (low, high) = surface.range().unwrap_or_default();
    let ramp = match subject.is_a_share() {
        true => Ramp::even(0.0, 1.0, &[Colour::hex(0xfffbd9), Colour::hex(0xfe9929)]),
        false => Ramp::sequential(low.max(site.mean() - reach), high.min(site.mean() + reach)),
    };
    map.raster(&surface.grid, |cell| match surface.values[cell] {
        value if value.is_nan() => Colour::CLEAR,
        value => ramp.at(value).opacity(if site.contains(surface.grid.centre(cell)) { 0.85 } else { 0.35 }),
    });
    let border = Symbol::outline(Colour::INK, 1.0).dashed();
    map.shapes([Geometry::from(site.outline().polygons().clone())], border);
    let points = || {
        surface_test
            .objects()
            .iter()
            .filter(|object| object.kind() == ObjectKind::Point)
            .map(|object| object.centre())
    };
    if drawn > 0.0 {
        for centre in points() {
            map.circle(centre, radius, Symbol::outline(OBJECTS.opacity(0.7), 1.0));
        }
    }
    let shaped =
        surface_test.places().filter(|&place| setup.objects.items[place].kind() != ObjectKind::Point);
    let shapes = shaped.filter_map(|place| setup.shapes.rows.binary_search(&setup.objects.rows[place]).ok());
    let symbol = Symbol { fill: OBJECTS.opacity(0.8), ..Symbol::outline(OBJECTS, 0.6) };
    map.shapes(shapes.map(|shape| &setup.shapes.items[shape]), symbol);
    map.points(points(), Symbol::dot(OBJECTS, if surface_test.objects().len() > 1000 { 2.5 } else { 5.0 }));
    let (label, scale) = match subject.kind {
        subject::Kind::Density => {
            let (area, size) = census::unit_of_area(&setup.plane);
            (format!("{} to a {area}", subject.name), size)
        }
        _ => (subject.name.clone(), 1.0),
    };
    let ramp = Ramp(ramp.0.into_iter().map(|(value, colour)| (value * scale, colour)).collect());
    map.legend.ramp(&label, &ramp).area("Region", border);
    if site.has_gaps() {
        map.legend.area("No data", Symbol::filled(Colour::WHITE));
    }
    match surface_test.objects()[0].kind() {
        ObjectKind::Point => map.legend.point(&setup.layer.name, Symbol::dot(OBJECTS, 5.0)),
        ObjectKind::Line => map.legend.line(&setup.layer.name, OBJECTS, false),
        ObjectKind::Polygon => map.legend.area(&setup.layer.name, symbol),
    };
    map
}
