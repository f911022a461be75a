//! The edges of a region that lie near a point.

use geo_types::Line;
use rstar::RTree;

use super::lesser;
use crate::geometry::{Bounds, Point, Region, squared_distance_to_edge};

/// Up to this many edges are quicker to try one by one than to look up.
const FEW_EDGES: usize = 16;

/// A region with an index of its edges.
pub(super) struct Boundary<'a> {
    pub(super) region: &'a Region,
    rectangle: Option<Bounds>,
    tree: Option<RTree<rstar::primitives::Line<[f64; 2]>>>,
}

impl<'a> Boundary<'a> {
    pub(super) fn new(region: &'a Region) -> Self {
        let indexed = |edge: &Line| rstar::primitives::Line::new(edge.start.into(), edge.end.into());
        let edges = region.edges();
        let tree = (edges.len() > FEW_EDGES).then(|| RTree::bulk_load(edges.iter().map(indexed).collect()));
        Self { region, rectangle: (edges.len() == 4 && region.is_rectangle()).then(|| region.bounds()), tree }
    }

    /// Calls `visit` with each edge that comes within `reach` of a point, and perhaps a few more.
    pub(super) fn each_edge_within(&self, point: Point, reach: f64, visit: impl FnMut(Line)) {
        let limit = reach * reach;
        let gap = |edge: Line| match self.rectangle {
            // A side is no nearer than its line, which is quicker to measure.
            Some(_) if edge.dx() == 0.0 => (edge.start.x - point.x).powi(2),
            Some(_) if edge.dy() == 0.0 => (edge.start.y - point.y).powi(2),
            _ => squared_distance_to_edge(point, edge),
        };
        match &self.tree {
            Some(tree) => tree
                .locate_within_distance(point.into(), limit)
                .map(|edge| Line::new(edge.from, edge.to))
                .for_each(visit),
            None => (self.region.edges().iter().copied()).filter(|&edge| gap(edge) <= limit).for_each(visit),
        }
    }

    /// Whether any edge comes within `reach` of a point.
    pub(super) fn comes_within(&self, point: Point, reach: f64) -> bool {
        match &self.tree {
            Some(tree) => tree.locate_within_distance(point.into(), reach * reach).next().is_some(),
            None => self.distance(point, reach).is_finite(),
        }
    }

    /// The distance from a point to the boundary, or infinity if that is more than `reach`.
    pub(super) fn distance(&self, point: Point, reach: f64) -> f64 {
        if let Some(bounds) = self.rectangle {
            let (low, high) = (point - bounds.min(), bounds.max() - point);
            let inward = lesser(lesser(low.x, low.y), lesser(high.x, high.y));
            if inward >= 0.0 {
                return if inward <= reach { inward } else { f64::INFINITY };
            }
        }
        let limit = reach * reach;
        let squared = match &self.tree {
            Some(tree) => (tree.locate_within_distance(point.into(), limit).next())
                .and_then(|_| tree.nearest_neighbor(point.into()))
                .map_or(f64::INFINITY, |edge| squared_distance_to_edge(point, Line::new(edge.from, edge.to))),
            None => (self.region.edges().iter())
                .map(|&edge| squared_distance_to_edge(point, edge))
                .fold(f64::INFINITY, f64::min),
        };
        if squared <= limit { squared.sqrt() } else { f64::INFINITY }
    }
}
