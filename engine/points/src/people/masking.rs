//! The parts of many polygons that lie in one mask.

use geo::bool_ops::FillRule;
use geo::orient::{Direction, Orient};
use geo::{BooleanOps, CoordsIter, OpType};
use geo_types::{MultiPolygon, Polygon};
use scanscape_base::geometry::{Bounds, Point, bounds_of, padded};
use scanscape_base::{Progress, Result};

/// The corners of a ring, of which the last is joined to the first.
type Ring = Vec<Point>;

/// A polygon, its bounds, and its part in the mask once that is known.
struct Task<'a> {
    polygon: &'a MultiPolygon,
    bounds: Bounds,
    part: &'a mut MultiPolygon,
}

/// The part of each polygon in the union of `mask`, whose polygons may overlap.
pub(super) fn masked(
    polygons: &[MultiPolygon],
    mask: &[MultiPolygon],
    progress: &Progress,
) -> Result<Vec<MultiPolygon>> {
    let mut rings = Vec::new();
    for polygon in mask.iter().flatten() {
        let (outer, holes) = polygon.orient(Direction::Default).into_inner();
        rings.extend(std::iter::once(outer).chain(holes).map(|ring| ring.0));
    }
    let mut parts = vec![MultiPolygon(Vec::new()); polygons.len()];
    let task =
        |(polygon, part)| Some(Task { polygon, bounds: bounds_of(CoordsIter::coords_iter(polygon))?, part });
    cut(&mut Vec::from_iter(polygons.iter().zip(&mut parts).filter_map(task)), &rings, progress)?;
    Ok(parts)
}

/// Halves the polygons again and again, and clips the mask to each half, so that a polygon meets only the
/// little of the mask that is near it.
fn cut(tasks: &mut [Task], rings: &[Ring], progress: &Progress) -> Result<()> {
    progress.check()?;
    let Some(frame) = bounds_of(tasks.iter().flat_map(|task| [task.bounds.min(), task.bounds.max()])) else {
        return Ok(());
    };
    // Clipping leaves edges along the frame, which must keep clear of the polygons.
    let frame = padded(frame, 0.01 * frame.width().max(frame.height()));
    let rings = Vec::from_iter(rings.iter().map(|ring| clipped(ring, frame)).filter(|ring| ring.len() > 2));
    if rings.is_empty() {
        return Ok(());
    }
    if let [task] = tasks {
        let mask =
            MultiPolygon::from_iter(rings.into_iter().map(|ring| Polygon::new(ring.into(), Vec::new())));
        let own = task.polygon.orient(Direction::Default);
        *task.part = own.boolean_op_with_fill_rule(&mask, OpType::Intersection, FillRule::NonZero);
        return Ok(());
    }
    let along = |task: &Task| {
        if frame.width() > frame.height() { task.bounds.center().x } else { task.bounds.center().y }
    };
    let half = tasks.len() / 2;
    tasks.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
    let (low, high) = tasks.split_at_mut(half);
    let (low, high) = rayon::join(|| cut(low, &rings, progress), || cut(high, &rings, progress));
    low.and(high)
}

/// A ring within a rectangle, by Sutherland and Hodgman's method. It winds round each point there as before.
fn clipped(ring: &[Point], frame: Bounds) -> Ring {
    let depths: [&dyn Fn(Point) -> f64; 4] =
        [&|at| at.x - frame.min().x, &|at| frame.max().x - at.x, &|at| at.y - frame.min().y, &|at| {
            frame.max().y - at.y
        }];
    depths.into_iter().fold(ring.to_vec(), |ring, depth| {
        let mut kept = Vec::new();
        for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let [first, second] = [from, to].map(depth);
            kept.extend((first >= 0.0).then_some(from));
            kept.extend((first * second < 0.0).then(|| from + (to - from) * (first / (first - second))));
        }
        kept
    })
}
