//! From clusters to what the public page may show of them.

use std::collections::HashSet;

use geo::{Area as _, BoundingRect};
use geo_types::Geometry;
use scanscape_base::Result;
use scanscape_base::geometry::{Bounds, Point, bounds_of};
use scanscape_io::{union, weld};
use scanscape_report::public::{Area, Section};
use scanscape_report::{Bearing, Colour};

use super::places::{self, PlaceNames, Whereabouts};
use crate::frame::Job;

/// The least side of a coarse cell in metres, and the least median area of polygons that are districts and no
/// buildings, in square metres.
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
        let regions = if are_districts(shapes.iter(), unit) { shapes } else { &[] };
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
        let places = &self.names.places.entries;
        let has_districts = are_districts(places.iter().map(|place| &place.0), self.unit);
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
            let (place, shape) = self.ground(&cluster, has_districts)?;
            let Shared { what, colour, counts, details, .. } = cluster;
            areas.push(Area { place, shape, what, colour, counts, details });
        }
        let bearings: Vec<Bearing> = match has_districts {
            true => places.clone(),
            false => self.regions.iter().map(|shape| (shape.clone(), String::new())).collect(),
        };
        let drawn =
            areas.iter().map(|area| &area.shape).chain(self.regions).filter_map(Geometry::bounding_rect);
        let corners = drawn.chain([self.in_cells(self.names.map)]).flat_map(|own| [own.min(), own.max()]);
        let frame = (bounds_of(corners).unwrap_or(self.names.map), self.unit);
        Ok(Section { title, frame, bearings, areas, elsewhere, withheld, is_tested })
    }

    /// What a cluster is called and drawn as. The name of a point or a street would locate it too well.
    fn ground(&self, cluster: &Shared, has_districts: bool) -> Result<(String, Geometry)> {
        let names = self.names;
        let events = places::sample(&cluster.events);
        let named =
            names.places.holding(&events, names.reach()).filter(|own| has_districts && !own.areas.is_empty());
        let bounds = cluster.shape.bounding_rect().unwrap_or(names.map);
        match (named, cluster.regions.as_ref().filter(|_| !self.regions.is_empty())) {
            (_, Some(own)) => Ok((own.name.clone(), cluster.shape.clone())),
            (Some(named), None) => {
                let polygons = |&area: &usize| match &names.places.entries[area].0 {
                    Geometry::Polygon(polygon) => Some(polygon.clone().into()),
                    Geometry::MultiPolygon(parts) => Some(parts.clone()),
                    _ => None,
                };
                // The order of the names, or which parts of a district are drawn, would tell where the cases
                // are.
                let mut listed =
                    Vec::from_iter(named.areas.iter().map(|&area| &names.places.entries[area].1));
                listed.sort();
                listed.dedup();
                let whole = (0..names.places.entries.len())
                    .filter(|&area| listed.contains(&&names.places.entries[area].1));
                let mut parts = Vec::from_iter(whole.filter_map(|area| polygons(&area)));
                weld(&mut parts);
                Ok((scanscape_base::text::spoken(listed), union(parts, &self.job.progress)?.into()))
            }
            (None, None) => {
                let cells = self.in_cells(bounds);
                Ok((names.part_of(&[(cells.center(), 1.0)]).name, cells.to_polygon().into()))
            }
        }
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
        let side = side.max(if self.unit == "m" { LEAST_CELL } else { f64::MIN_POSITIVE });
        let snapped = |at: Point, more: f64| Point {
            x: ((at.x / side).floor() + more) * side,
            y: ((at.y / side).floor() + more) * side,
        };
        Bounds::new(snapped(bounds.min(), 0.0), snapped(bounds.max(), 1.0))
    }
}

/// Whether some shapes are polygons that are too large to be homes.
fn are_districts<'a>(shapes: impl Iterator<Item = &'a Geometry>, unit: &str) -> bool {
    let mut areas = Vec::from_iter(shapes.map(Geometry::unsigned_area));
    let middle = areas.len() / 2;
    !areas.is_empty()
        && scanscape_base::order::nth(&mut areas, middle) > if unit == "m" { LEAST_DISTRICT } else { 0.0 }
}
