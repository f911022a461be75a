//! Pooling many points into cells, as `CELL_SIZE` says.

use scanscape_base::{Figure, message};
use scanscape_scans::scan::cells;

use super::input::Input;
use super::parameters::CELL_SIZE;
use crate::frame::Job;

/// Pools the places of the rows and of the censuses. Without `CELL_SIZE`, over `usual` many points are
/// pooled, or ten times as many in a scan that `has_a_radius`.
pub(crate) fn pool(job: &Job, Input { places, table, .. }: &mut Input, usual: usize, has_a_radius: bool) {
    let most = if has_a_radius { 10 * usual } else { usual };
    let before = places.count();
    let (cells, size) = match job.get(CELL_SIZE) {
        Some(0.0) => return,
        Some(size) => (cells::squares(&places.centres, size), size),
        None if before <= most || places.are_polygons() => return,
        None => cells::halved(&places.centres, most / 2),
    };
    places.pool_into(&cells);
    table.places = places.count();
    let all = table
        .rows
        .iter_mut()
        .map(|row| &mut row.place)
        .chain(table.censuses.iter_mut().map(|one| &mut one.place));
    all.for_each(|place| *place = cells[*place as usize]);
    let size = places.plane.length(scanscape_base::text::rounded(size, 2));
    job.log.info(message!(
        locations_pooled,
        "The {locations} were pooled into {cells}.",
        locations = Figure::plural(before, "location"),
        cells = Figure::plural(places.count(), "cell")
    ));
    if !job.has(CELL_SIZE) {
        job.log.qualify(match has_a_radius {
            true => message!(
                pooled_within_a_radius,
                "Points were pooled into cells of typically {size}: to see smaller clusters, set a lower \
                 CELL_SIZE."
            ),
            false => message!(
                pooled_by_default,
                "Points were pooled into cells of typically {size}: to see smaller clusters, set MAX_RADIUS."
            ),
        });
    }
}
