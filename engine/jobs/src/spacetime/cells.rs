//! Many points, pooled into square cells. Time grows with the square of the locations, and a cluster's edge is
//! never known to within a house.

use std::collections::HashMap;

use scanscape_methods::geometry::{Point, bounds_of};
use scanscape_methods::text;

use super::parameters::CELL_SIZE;
use crate::frame::Job;
use crate::hotspots::circles::MAX_RADIUS;
use crate::hotspots::places::Places;

/// Pools points as `CELL_SIZE` says, and gives the new place of each old one. Where they are does not depend on
/// any date, so the test keeps its level.
pub(super) fn pool(job: &Job, places: &mut Places) -> Option<Vec<u32>> {
    let most = if job.has(MAX_RADIUS) { 30_000 } else { 3_000 };
    let size = match job.get(CELL_SIZE) {
        Some(size) => Some(size).filter(|&size| size > 0.0)?,
        None if places.count() <= most || places.are_polygons() => return None,
        None => size_for(&places.centres, most / 2)?,
    };
    let (before, (cells, count)) = (places.count(), cells_of(&places.centres, size));
    places.pool_into(&cells);
    job.settle(CELL_SIZE, text::number(size));
    job.log.info(format!(
        "The {} were pooled into {} of {}. To keep them apart, set CELL_SIZE to 0.",
        text::plural(before, "location"),
        text::plural(count, "cell"),
        places.plane.length(size)
    ));
    Some(cells)
}

/// The cell of each point, numbered as they first appear, and how many there are.
fn cells_of(points: &[Point], size: f64) -> (Vec<u32>, usize) {
    let mut numbers = HashMap::new();
    let cell = |at: &Point| {
        let next = numbers.len() as u32;
        *numbers.entry([at.x, at.y].map(|along| ((along / size).floor() + 0.0).to_bits())).or_insert(next)
    };
    (points.iter().map(cell).collect(), numbers.len())
}

/// The least round size that leaves at `most` so many cells with a point.
fn size_for(points: &[Point], most: usize) -> Option<f64> {
    let bounds = bounds_of(points.iter().copied())?;
    let top = bounds.width().max(bounds.height()).log10().ceil() as i32;
    let decade = |power: i32| [1.0, 1.5, 2.0, 3.0, 5.0, 7.5].map(|factor| factor * 10f64.powi(power));
    let sizes: Vec<f64> = (top - 9..=top).flat_map(decade).collect();
    sizes.get(sizes.partition_point(|&size| cells_of(points, size).1 > most)).copied()
}
