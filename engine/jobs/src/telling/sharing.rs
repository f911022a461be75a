//! From clusters to what the public page may show of them.

use std::collections::HashSet;

use geo::{Area as _, BoundingRect, Intersects};
use geo_types::Geometry;
use scanscape_base::Result;
use scanscape_base::geometry::{Bounds, Point, bounds_of};
use scanscape_io::dissolve;
use scanscape_report::public::{Area, Section};
use scanscape_report::{Bearing, Colour};

use super::places::{PlaceNames, Whereabouts};
use crate::frame::Job;

/// The least side of a coarse cell in metres, and the least area of a district, which is no building, in
/// square metres. Without a CRS, the map's units are taken for metres.
const LEAST_CELL: f64 = 1000.0;
const LEAST_DISTRICT: f64 = 10_000.0;

/// A cluster that stands, as its scan knows it.
pub(crate) struct Shared {
    /// The numbers of what it holds. One that shares any with an earlier cluster is not listed, since their
    /// difference could be a small count.
    pub members: Vec<usize>,
    pub events: Vec<(Point, f64)>,
    pub shape: Geometry,
    /// Its name, if it is made of whole regions.
    pub regions: Option<Whereabouts>,
    pub what: String,
    pub colour: Colour,
    pub counts: Vec<(String, f64)>,
    pub details: Vec<(String, String)>,
}

/// Makes the sections of one map.
pub(crate) struct Sharing<'a> {
    job: &'a Job,
    names: &'a PlaceNames,
    unit: &'static str,
    /// The input's own polygons, if they are districts.
    regions: &'a [Geometry],
    taken: HashSet<usize>,
}

impl<'a> Sharing<'a> {
    /// For a map in a plane with this `unit`, whose input has these `shapes`.
    pub fn new(job: &'a Job, names: &'a PlaceNames, unit: &'static str, shapes: &'a [Geometry]) -> Self {
        let regions = if are_districts(shapes) { shapes } else { &[] };
        Self { job, names, unit, regions, taken: HashSet::new() }
    }

    /// The section of one test, with so many `doubted` clusters beside those that stand. `total` is the count
    /// of the whole map, of which each cluster's last count is a part.
    pub fn section(
        &mut self,
        title: String,
        clusters: Vec<Shared>,
        doubted: usize,
        (total, is_tested): (f64, bool),
    ) -> Result<Section> {
        let is_large = |place: &&Bearing| place.0.unsigned_area() > LEAST_DISTRICT;
        let districts = Vec::from_iter(self.names.places.entries.iter().filter(is_large).cloned());
        let mut areas = Vec::new();
        let mut withheld = doubted;
        let mut elsewhere = total;
        for cluster in clusters {
            if cluster.members.iter().any(|member| self.taken.contains(member)) {
                withheld += 1;
                continue;
            }
            self.taken.extend(&cluster.members);
            elsewhere -= cluster.counts.last().map_or(0.0, |count| count.1);
            let (place, shape) = self.ground(&cluster, &districts)?;
            let Shared { what, colour, counts, details, .. } = cluster;
            areas.push(Area { place, shape, what, colour, counts, details });
        }
        let bearings: Vec<Bearing> = match districts.is_empty() {
            false => districts,
            true => self.regions.iter().map(|shape| (shape.clone(), String::new())).collect(),
        };
        let drawn =
            areas.iter().map(|area| &area.shape).chain(self.regions).filter_map(Geometry::bounding_rect);
        let corners = drawn.chain([self.in_cells(self.names.map)]).flat_map(|own| [own.min(), own.max()]);
        let frame = (bounds_of(corners).unwrap_or(self.names.map), self.unit);
        Ok(Section { title, frame, bearings, areas, elsewhere, withheld, is_tested })
    }

    /// What a cluster is called and drawn as. It gets every district that its shape touches, so their names
    /// tell of no count, and none of its cases lies outside them.
    fn ground(&self, cluster: &Shared, districts: &[Bearing]) -> Result<(String, Geometry)> {
        if let Some(own) = cluster.regions.as_ref().filter(|_| !self.regions.is_empty()) {
            return Ok((own.name.clone(), cluster.shape.clone()));
        }
        let touched = districts.iter().filter(|district| district.0.intersects(&cluster.shape));
        let names = Vec::from_iter(touched.map(|district| district.1.clone()));
        let parts = Vec::from_iter(districts.iter().filter(|own| names.contains(&own.1)).map(|own| &own.0));
        let is_held = |event: &(Point, f64)| parts.iter().any(|part| part.intersects(&event.0));
        if !parts.is_empty() && cluster.events.iter().filter(|event| event.1 > 0.0).all(is_held) {
            let shape = dissolve(parts.into_iter(), &self.job.progress)?;
            return Ok((Whereabouts::in_order(names).name, shape.into()));
        }
        let cells = self.in_cells(cluster.shape.bounding_rect().unwrap_or(self.names.map));
        Ok((self.names.part_of(&[(cells.center(), 1.0)]).name, cells.to_polygon().into()))
    }

    /// The smallest block of whole coarse cells that holds a rectangle. A finer outline would give its centre
    /// away.
    fn in_cells(&self, bounds: Bounds) -> Bounds {
        let wanted = self.names.reach() / 5.0;
        let power = 10f64.powf(wanted.log10().floor());
        let side = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|step| step * power)
            .find(|&side| side >= wanted)
            .unwrap_or(10.0 * power);
        let side = side.max(LEAST_CELL);
        let snapped = |at: Point, more: f64| Point {
            x: ((at.x / side).floor() + more) * side,
            y: ((at.y / side).floor() + more) * side,
        };
        Bounds::new(snapped(bounds.min(), 0.0), snapped(bounds.max(), 1.0))
    }
}

/// Whether most of some shapes are polygons that are too large to be homes.
pub(crate) fn are_districts(shapes: &[Geometry]) -> bool {
    2 * shapes.iter().filter(|shape| shape.unsigned_area() > LEAST_DISTRICT).count() > shapes.len()
}
