//! A study area.

mod trapezoids;

use std::sync::OnceLock;

use geo::orient::{Direction, Orient};
use geo::{Area, CoordsIter, LinesIter};
use geo_types::{Line, MultiPolygon};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use self::trapezoids::Trapezoids;
use super::{Bounds, Point, bounds_of, squared_distance};

/// A polygon of positive area, perhaps with holes and several parts. Its boundary belongs to it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Region {
    polygons: MultiPolygon,
    edges: Vec<Line>,
    bounds: Bounds,
    area: f64,
    /// The edges that reach into each of a stack of equal horizontal strips.
    strips: Vec<Vec<u32>>,
    /// How far from an edge rounding can put a point that lies on it.
    rounding: f64,
    #[serde(skip)]
    trapezoids: OnceLock<Trapezoids>,
}

impl Region {
    /// The region of valid polygons that do not overlap, or `None` if they have no area.
    pub fn new(polygons: &MultiPolygon) -> Option<Self> {
        let polygons = polygons.orient(Direction::Default);
        let bounds = bounds_of(polygons.coords_iter())?;
        let area = Some(polygons.unsigned_area()).filter(|&area| area > 0.0)?;
        let edges: Vec<Line> = polygons.lines_iter().filter(|edge| edge.start != edge.end).collect();
        let corners = [bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y];
        let rounding = 8.0 * f64::EPSILON * corners.iter().fold(0.0, |most, c| c.abs().max(most));
        let strips = vec![Vec::new(); edges.len().clamp(1, 4096)];
        let mut region =
            Self { polygons, edges, bounds, area, strips, rounding, trapezoids: OnceLock::new() };
        for i in 0..region.edges.len() {
            let Line { start, end } = region.edges[i];
            for strip in
                region.strip(start.y.min(end.y) - rounding)..=region.strip(start.y.max(end.y) + rounding)
            {
                region.strips[strip].push(i as u32);
            }
        }
        Some(region)
    }

    /// A rectangular region, or `None` if it has no area.
    pub fn rectangle(bounds: Bounds) -> Option<Self> {
        Self::new(&bounds.to_polygon().into())
    }

    /// The polygons, with outer rings anticlockwise and holes clockwise.
    pub fn polygons(&self) -> &MultiPolygon {
        &self.polygons
    }

    /// Every edge of every ring. The region lies to the left of each.
    pub fn edges(&self) -> &[Line] {
        &self.edges
    }

    /// The smallest upright rectangle around the region.
    #[inline]
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The area.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// Whether the region fills its bounds.
    pub fn is_rectangle(&self) -> bool {
        self.area >= self.bounds.unsigned_area() * (1.0 - 1e-10)
    }

    /// Whether a point lies inside or on the boundary.
    pub fn contains(&self, point: Point) -> bool {
        let edges = self.strips[self.strip(point.y)].iter().map(|&i| self.edges[i as usize]);
        let crosses = |Line { start, end }: &Line| {
            (start.y > point.y) != (end.y > point.y)
                && point.x - start.x < (point.y - start.y) / (end.y - start.y) * (end.x - start.x)
        };
        edges.clone().filter(crosses).count() % 2 == 1
            || edges
                .into_iter()
                .any(|edge| squared_distance_to_edge(point, edge) <= self.rounding * self.rounding)
    }

    /// A point drawn uniformly from the region.
    pub fn random_point(&self, rng: &mut impl Rng) -> Point {
        self.point_at(rng.random(), rng.random())
    }

    /// The point of the region for a point of the unit square. Equal areas map to equal areas, however
    /// thin or scattered the region is.
    pub fn point_at(&self, across: f64, up: f64) -> Point {
        if self.is_rectangle() {
            self.bounds.min() + Point { x: across * self.bounds.width(), y: up * self.bounds.height() }
        } else {
            self.trapezoids.get_or_init(|| Trapezoids::new(&self.edges)).point_at(up, across)
        }
    }

    /// How far rounding can move a point whose coordinates are as large as the region's.
    pub fn rounding(&self) -> f64 {
        self.rounding
    }

    fn strip(&self, y: f64) -> usize {
        let share = (y - self.bounds.min().y) / self.bounds.height();
        ((share * self.strips.len() as f64) as usize).min(self.strips.len() - 1)
    }
}

/// The square of the distance from a point to the nearest point of an edge of positive length.
#[inline]
pub fn squared_distance_to_edge(point: Point, edge: Line) -> f64 {
    let along = edge.delta();
    let offset = point - edge.start;
    let share = (offset.x * along.x + offset.y * along.y) / (along.x * along.x + along.y * along.y);
    squared_distance(offset, along * share.clamp(0.0, 1.0))
}

#[cfg(test)]
pub(crate) mod tests {
    use geo::{Centroid, Intersects, wkt};

    use super::*;
    use crate::monte_carlo::generator;

    /// Two parts, one of them concave and with a hole.
    pub(crate) fn awkward() -> Region {
        let polygons = wkt! { MULTIPOLYGON(
            ((0. 0., 6. 0., 6. 6., 3. 3., 0. 6., 0. 0.), (1. 1., 2. 1., 2. 2., 1. 2., 1. 1.)),
            ((7. 1., 9.5 0.3, 8. 5., 7. 1.))
        ) };
        Region::new(&polygons).unwrap()
    }

    #[test]
    fn contains_agrees_with_geo_on_a_lattice_that_hits_the_boundary() {
        let region = awkward();
        for i in 0..48 * 32 {
            let point = Point { x: f64::from(i % 48) / 4.0 - 1.0, y: f64::from(i / 48) / 4.0 - 1.0 };
            assert_eq!(region.contains(point), region.polygons().intersects(&point), "{point:?}");
        }
    }

    #[test]
    fn random_points_fall_in_each_part_by_its_area() {
        let region = awkward();
        let mut rng = generator(1, 0);
        let east = (0..20_000).filter(|_| region.random_point(&mut rng).x > 6.5).count() as f64;
        assert!((east / 20_000.0 - 5.35 / 31.35).abs() < 0.01);
    }

    #[test]
    fn random_points_lie_inside_and_balance_on_the_centroid_even_of_a_sliver() {
        let sliver = wkt! { MULTIPOLYGON(((0. 0., 9. 8.999999, 9. 9., 0. 0.))) };
        for region in [awkward(), Region::new(&sliver).unwrap()] {
            let mut rng = generator(2, 0);
            let points: Vec<Point> = (0..100_000).map(|_| region.random_point(&mut rng)).collect();
            assert!(points.iter().all(|&point| region.contains(point)));
            let mean = points.iter().fold(Point::zero(), |sum, &point| sum + point) / 1e5;
            assert!(squared_distance(mean, region.polygons().centroid().unwrap().0).sqrt() < 0.03);
        }
    }
}
