//! From GDAL's geometries to flat, straight and valid ones.

use gdal::vector::{OGRwkbGeometryType as Type, geometry_type_flatten};
use geo::{CoordsIter, HasDimensions, MapCoordsInPlace};
use geo_types::{Geometry, MultiLineString, MultiPoint, MultiPolygon};
use scanscape_base::geometry::Point;
use scanscape_base::{Log, Progress, Result, order, refusal, text};

use super::library;

/// Converts geometries, and counts what it had to change.
#[derive(Debug, Default)]
pub(super) struct Repairs {
    invalid: usize,
    curved: usize,
    mixed: usize,
}

impl Repairs {
    /// A point, line or polygon, perhaps of several parts; `None` if nothing usable is there.
    pub fn convert(&mut self, geometry: &gdal::vector::Geometry) -> Option<Geometry> {
        if library::is_null(geometry) || geometry.is_empty() {
            return None;
        }
        if geometry_type_flatten(geometry.geometry_type()) == Type::wkbPoint {
            let (x, y, _) = geometry.get_point(0);
            return (x.is_finite() && y.is_finite()).then(|| Geometry::Point((x, y).into()));
        }
        if geometry.geometry_type() == Type::wkbLineString {
            return geometry
                .to_geo()
                .ok()
                .filter(|line| line.coords_iter().all(|at| at.x.is_finite() && at.y.is_finite()));
        }
        library::quietly(|| {
            let straight = self.straighten(geometry)?;
            let shape = self.highest_parts(&straight)?;
            if !shape.coords_iter().all(|at| at.x.is_finite() && at.y.is_finite()) {
                return None;
            }
            if !is_polygonal(&shape) || straight.is_valid() {
                return Some(shape);
            }
            self.invalid += 1;
            // A ring left open is closed by the conversion, and GEOS needs that done first.
            let closed = gdal::vector::ToGdal::to_gdal(&shape).ok()?;
            Self::default().highest_parts(&library::made_valid(&closed)?).filter(is_polygonal)
        })
    }

    /// Logs what was changed.
    pub fn report(&self, layer: &str, log: &Log) {
        if self.invalid > 0 {
            log.warn(format!("Repaired {} in {layer}.", text::plural(self.invalid, "invalid polygon")));
        }
        if self.curved > 0 {
            log.info(format!("Cut {} of {layer} into segments.", text::plural(self.curved, "curved shape")));
        }
        if self.mixed > 0 {
            let rows = text::plural(self.mixed, "mixed collection");
            log.warn(format!("Of {rows} in {layer}, only the parts of the highest dimension were used."));
        }
    }

    fn straighten(&mut self, geometry: &gdal::vector::Geometry) -> Option<gdal::vector::Geometry> {
        self.curved += usize::from(library::has_curves(geometry));
        let mut flat = library::linear(geometry)?;
        flat.flatten_to_2d();
        Some(flat)
    }

    fn highest_parts(&mut self, geometry: &gdal::vector::Geometry) -> Option<Geometry> {
        let mut parts = (MultiPoint(Vec::new()), MultiLineString(Vec::new()), MultiPolygon(Vec::new()));
        gather(geometry, &mut parts);
        let (mut points, mut lines, mut polygons) = parts;
        self.mixed += usize::from(
            [points.len(), lines.0.len(), polygons.0.len()].iter().filter(|&&n| n > 0).count() > 1,
        );
        match (points.len(), lines.0.len(), polygons.0.len()) {
            (_, _, 1) => polygons.0.pop().map(Geometry::from),
            (_, _, 2..) => Some(polygons.into()),
            (_, 1, _) => lines.0.pop().map(Geometry::from),
            (_, 2.., _) => Some(lines.into()),
            (1, ..) => points.0.pop().map(Geometry::from),
            (2.., ..) => Some(points.into()),
            _ => None,
        }
    }
}

fn gather(geometry: &gdal::vector::Geometry, parts: &mut (MultiPoint, MultiLineString, MultiPolygon)) {
    match geometry.geometry_type() {
        _ if geometry.is_empty() => {}
        Type::wkbPoint | Type::wkbLineString | Type::wkbPolygon => match geometry.to_geo() {
            Ok(Geometry::Point(point)) => parts.0.0.push(point),
            Ok(Geometry::LineString(line)) => parts.1.0.push(line),
            Ok(Geometry::Polygon(polygon)) if !polygon.is_empty() => parts.2.0.push(polygon),
            _ => {}
        },
        _ => (0..geometry.geometry_count()).for_each(|i| gather(&geometry.get_geometry(i), parts)),
    }
}

/// Whether a shape is one polygon or several.
pub fn is_polygonal(shape: &Geometry) -> bool {
    matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_))
}

/// A shape as polygons, unless it is of another kind.
pub fn as_polygons(shape: &Geometry) -> Option<MultiPolygon> {
    match shape {
        Geometry::Polygon(polygon) => Some(polygon.clone().into()),
        Geometry::MultiPolygon(parts) => Some(parts.clone()),
        _ => None,
    }
}

/// The union of valid polygons. GEOS keeps every corner where it is, whereas the geo crate snaps them to a
/// grid, and would put points on the boundary outside it.
pub fn union(mut parts: Vec<MultiPolygon>, progress: &Progress) -> Result<MultiPolygon> {
    use gdal::vector::ToGdal;
    if parts.len() < 2 {
        return Ok(parts.pop().unwrap_or(MultiPolygon(Vec::new())));
    }
    let failed = || refusal!("Some polygons cannot be joined. Run Fix geometries on their layer first.");
    let parts = parts.iter().map(|part| part.to_gdal().map_err(|_| failed()));
    let mut parts: Vec<gdal::vector::Geometry> = parts.collect::<Result<_>>()?;
    // In pairs, so that no union is large until the last, and a cancel gets its turn.
    while parts.len() > 1 {
        let join = |pair: &[gdal::vector::Geometry]| {
            progress.check()?;
            let joined = || match pair {
                [a, b] => a.union(b).or_else(|| library::made_valid(a)?.union(&library::made_valid(b)?)),
                _ => pair.first().cloned(),
            };
            library::quietly(joined).ok_or_else(failed)
        };
        parts = parts.chunks(2).map(join).collect::<Result<_>>()?;
    }
    let mut union = (MultiPoint(Vec::new()), MultiLineString(Vec::new()), MultiPolygon(Vec::new()));
    gather(&parts[0], &mut union);
    Ok(union.2)
}

/// The union of those of some shapes that are polygons, with no seams where they differ by rounding.
pub fn dissolve<'a>(shapes: impl Iterator<Item = &'a Geometry>, progress: &Progress) -> Result<MultiPolygon> {
    let mut parts = Vec::from_iter(shapes.filter_map(as_polygons));
    weld(&mut parts);
    union(parts, progress)
}

/// Gives coordinates that differ only by rounding one value.
fn weld(parts: &mut [MultiPolygon]) {
    let corners = || parts.iter().flat_map(CoordsIter::coords_iter);
    let slack = 1e-12 * corners().map(|at| at.x.abs().max(at.y.abs())).fold(0.0, f64::max);
    let [xs, ys] = [|at: Point| at.x, |at: Point| at.y].map(|coordinate: fn(Point) -> f64| {
        let mut values = Vec::from_iter(corners().map(coordinate));
        order::numbers(&mut values);
        values.dedup_by(|next, kept| *next - *kept <= slack);
        values
    });
    let kept = |values: &[f64], own: f64| values[values.partition_point(|&value| value <= own) - 1];
    for part in parts {
        part.map_coords_in_place(|at| Point { x: kept(&xs, at.x), y: kept(&ys, at.y) });
    }
}
