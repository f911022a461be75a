//! Plane geometry that the methods share. Coordinates are metres, or a layer's own units.

mod areas;
mod coverage;
mod curve;
mod grid;
mod lattice;
mod region;
mod surface;

pub use areas::Areas;
pub use coverage::{Shares, coverage};
pub use curve::{CoincidentGroups, curve_order, group_coincident};
pub use grid::{Grid, Window};
pub use lattice::Lattice;
pub use region::{Region, squared_distance_to_edge};
pub use surface::Surface;

/// A place in the plane.
pub type Point = geo_types::Coord<f64>;
/// An upright rectangle.
pub type Bounds = geo_types::Rect<f64>;

/// The smallest rectangle that holds the points, or `None` without any.
pub fn bounds_of(points: impl IntoIterator<Item = Point>) -> Option<Bounds> {
    let mut points = points.into_iter();
    let first = points.next()?;
    let (low, high) = points.fold((first, first), |(low, high), p| {
        (Point { x: low.x.min(p.x), y: low.y.min(p.y) }, Point { x: high.x.max(p.x), y: high.y.max(p.y) })
    });
    Some(Bounds::new(low, high))
}

/// The rectangle without the `trimmed` lowest and highest of each coordinate, which must leave some.
pub fn trimmed_bounds(points: &[Point], trimmed: usize) -> Bounds {
    let ends = |coordinate: fn(&Point) -> f64| {
        let mut values: Vec<f64> = points.iter().map(coordinate).collect();
        [trimmed, points.len() - 1 - trimmed].map(|i| *values.select_nth_unstable_by(i, f64::total_cmp).1)
    };
    let [west, east] = ends(|p| p.x);
    let [south, north] = ends(|p| p.y);
    Bounds::new((west, south), (east, north))
}

/// The knots of a net of 20 by 20 meshes over a rectangle, by which it can be followed into another CRS.
pub fn net_over(bounds: Bounds) -> Vec<Point> {
    let along = |i: u8, low: f64, high: f64| {
        if i == 20 { high } else { low + (high - low) * f64::from(i) / 20.0 }
    };
    let low = bounds.min();
    let high = bounds.max();
    let column = |i| (0..=20).map(move |j| Point { x: along(i, low.x, high.x), y: along(j, low.y, high.y) });
    (0..=20).flat_map(column).collect()
}

/// A rectangle with a margin on every side.
pub fn padded(bounds: Bounds, margin: f64) -> Bounds {
    let margin = Point { x: margin, y: margin };
    Bounds::new(bounds.min() - margin, bounds.max() + margin)
}

/// The square of the distance between two points.
#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    let dx = a.x - b.x;
    let dy = a.y - b.y;
    dx * dx + dy * dy
}

/// A circle as a polygon of 180 sides, for drawing. Its corners lie on the circle.
pub fn circle_polygon(centre: Point, radius: f64) -> geo_types::Polygon {
    let corner = |i: u32| {
        let (sin, cos) = f64::from(2 * i).to_radians().sin_cos();
        centre + Point { x: cos, y: sin } * radius
    };
    geo_types::Polygon::new((0..180).map(corner).collect(), Vec::new())
}

/// The least distance from one box to another; 0 if they meet.
pub fn gap_between(a: Bounds, b: Bounds) -> f64 {
    let across = (a.min().x - b.max().x).max(b.min().x - a.max().x);
    let up = (a.min().y - b.max().y).max(b.min().y - a.max().y);
    across.max(0.0).hypot(up.max(0.0))
}
