//! Maps and phrases that the point pattern reports share.

use geo_types::Geometry;
use scanscape_base::Result;
use scanscape_base::geometry::{Bounds, Point, Region, Surface};
use scanscape_base::text::{number, plural};
use scanscape_io::Plane;
use scanscape_io::output::{Bands, Cells};
use scanscape_report::{Colour, MapFigure, Ramp, Style, Symbol};

use super::study::Study;
use crate::frame::{Job, Parameter, RasterOutput};

/// The unit of area in which a report speaks, and its size in the plane's. Figures for a square metre would
/// be mostly zeros.
fn area_unit(plane: &Plane, region: &Region) -> (&'static str, f64) {
    match plane.unit() {
        "m" if region.area() >= 1e6 => ("km²", 1e6),
        "m" if region.area() >= 1e4 => ("ha", 1e4),
        "m" => ("m²", 1.0),
        _ => ("unit²", 1.0),
    }
}

/// An intensity with its unit, such as `72.08 per ha`.
pub(super) fn per_area(intensity: f64, plane: &Plane, region: &Region) -> String {
    let (unit, size) = area_unit(plane, region);
    format!("{} per {unit}", number(intensity * size))
}

/// Such as `3,604 points in 50 ha`.
pub(super) fn census(points: usize, plane: &Plane, region: &Region) -> String {
    let (unit, size) = area_unit(plane, region);
    format!("{} in {} {unit}", plural(points, "point"), number(region.area() / size))
}

/// Draws the region's outline and the points.
pub(super) fn draw_pattern(map: &mut MapFigure, region: &Region, points: &[Point]) {
    let size = (130.0 / (points.len() as f64).sqrt()).clamp(1.6, 6.0);
    map.shapes([Geometry::MultiPolygon(region.polygons().clone())], Symbol::outline(Colour::GREY, 1.5));
    map.points(points.iter().copied(), Symbol::dot(Colour::INK.opacity(0.75), size));
}

/// A map of points in their region.
pub(super) fn pattern_map(plane: &Plane, region: &Region, points: &[Point]) -> MapFigure {
    let mut map = MapFigure::new(region.bounds(), plane.unit());
    draw_pattern(&mut map, region, points);
    map
}

/// A map of an intensity within `bounds`, under the points.
pub(super) fn intensity_map(
    intensity: &Surface,
    bounds: Bounds,
    plane: &Plane,
    region: &Region,
    points: &[Point],
) -> MapFigure {
    let mut map = MapFigure::new(bounds, plane.unit());
    let (unit, size) = area_unit(plane, region);
    let ramp = ramp(intensity, size);
    map.raster(&intensity.grid, |cell| ramp.at(intensity.values[cell] * size));
    map.legend.ramp(&format!("Points per {unit}"), &ramp);
    draw_pattern(&mut map, region, points);
    map
}

/// Writes an intensity as a raster with one band.
pub(super) fn write_intensity(
    job: &Job,
    output: Parameter<RasterOutput>,
    band: &str,
    intensity: &Surface,
    Study { plane, region, .. }: &Study,
) -> Result<()> {
    let value = |_, cell: usize| intensity.values[cell];
    let bands = Bands {
        grid: intensity.grid,
        cells: Cells::Real,
        marks: &[],
        names: vec![band.into()],
        value: &value,
    };
    let ramp = ramp(intensity, 1.0);
    let [low, high] = [ramp.0[0].0, ramp.0[ramp.0.len() - 1].0].map(|end| per_area(end, plane, region));
    job.write_raster(output, &bands, plane, Style::ramp(ramp, low, high))
}

/// Colours for an intensity times `scale`. Their steps widen towards the top, since a few peaks would
/// otherwise leave the rest of the map blank.
fn ramp(intensity: &Surface, scale: f64) -> Ramp {
    let (least, most) = intensity.range().unwrap_or((0.0, 1.0));
    let least = if least < 0.01 * most || least == most { 0.0 } else { least };
    let span = if most > least { most - least } else { 1.0 };
    let stops = Ramp::sequential(0.0, 1.0).0.into_iter();
    Ramp(stops.map(|(share, colour)| ((least + span * share.powf(1.5)) * scale, colour)).collect())
}
