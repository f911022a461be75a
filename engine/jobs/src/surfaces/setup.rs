//! Reading the objects, the surfaces and the region.

use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Region, bounds_of, padded};
use scanscape_base::{Figure, Message, Remark, Result, limits, message, refusal, refuse, text};
use scanscape_io::{Layer, Placed, Plane};
use scanscape_points::surfaces::{Baseline, Method, Object};

use super::chance::{BASELINE, Chance};
use super::parameters::{BAND, INPUT, METHOD, OUTSIDE, SURFACES};
use crate::frame::common::REGION;
use crate::frame::{Choice, Job};
use crate::grids::nature::Role;
use crate::grids::parameters::{Amount, MASK, SURFACE_KIND};
use crate::grids::{Inputs, Reading, Source};
use crate::register;
use crate::telling::{Noun, PlaceNames};

/// What both algorithms read.
pub(super) struct Setup {
    pub layer: Layer,
    pub plane: Plane,
    /// A shape for each usable row.
    pub shapes: Placed<Geometry>,
    /// The usable shapes, with each part of a multipoint on its own.
    pub objects: Placed<Object>,
    pub sources: Vec<Source>,
    pub chance: Chance,
    /// What the objects are called.
    pub noun: Noun,
    /// `None` is `auto`.
    pub method: Option<Method>,
    region: Option<Region>,
}

impl Setup {
    pub fn read(job: &Job) -> Result<Self> {
        job.progress.stage("Reading", 0.05)?;
        let method = method(job);
        let layer = job.read_input(INPUT)?;
        let surfaces = job.read(SURFACES)?.into_iter().map(|raster| (raster, Role::Surface));
        let inputs =
            Inputs::read(job, surfaces.chain(job.read(BASELINE)?.map(|raster| (raster, Role::Baseline))))?;
        let (plane, mut region) = job.region_in(|region| inputs.plane(&layer, region))?;
        let sources = inputs.sources(job, &plane, &mut region, |_| vec![job.get(BAND)])?;
        let (baselines, sources): (Vec<_>, Vec<_>) =
            sources.into_iter().partition(|source| source.role == Role::Baseline);
        if sources.is_empty() {
            refuse!(
                "There is no surface. Give one or more rasters as SURFACES, or polygons as SURFACE_POLYGONS."
            );
        }
        let chance = Chance::read(job, &plane, baselines)?;
        let method = chance.method(method)?;
        if job.has(MASK) && sources.iter().any(|source| source.band().is_none()) {
            let said = message!(
                mask_without_a_region,
                "With MASK, chance may still put the objects where nobody lives, such as on water, so any \
                 that keep to land seem to follow the people: give as REGION the land where they could \
                 stand."
            );
            let is_unfair =
                !job.has(REGION) && chance.baseline.is_none() && job.get(SURFACE_KIND) == Amount::Count;
            job.log
                .check("chance keeps to where objects can stand", is_unfair.then(|| Remark::undoing(said)));
        }
        let shapes = layer.shapes(&plane, &job.progress)?;
        let objects = objects(job, &layer, &shapes)?;
        register::check_for_closed(job, &layer, &shapes.rows, "To test what exists, filter the layer first.");
        let corners = objects.items.iter().map(|object| object.centre());
        // No finding names a place, but the maps draw them.
        bounds_of(corners).map(|bounds| PlaceNames::read(job, &plane, bounds)).transpose()?;
        let noun = Noun::read(job, "objects");
        Ok(Self { layer, plane, shapes, objects, sources, chance, noun, method, region })
    }

    /// The rectangle around the study area of a surface.
    pub fn extent(&self, source: &Source) -> Result<Bounds> {
        match self.region.as_ref().or(self.stand_in(source)?.as_ref().map(|found| &found.0)) {
            Some(region) => Ok(region.bounds()),
            None => source.bounds(&self.plane),
        }
    }

    /// The rectangle that takes the place of a `REGION` where the whole surface cannot, and what to say of
    /// it.
    fn stand_in(&self, source: &Source) -> Result<Option<(Region, Message)>> {
        /// The metres across which no flat map holds the ground that another CRS does.
        const CONTINENT: f64 = 6e6;
        let around = |more: Option<Bounds>| {
            let all = self.objects.items.iter().map(|object| object.bounds(0.0)).chain(more);
            bounds_of(all.flat_map(|bounds| [bounds.min(), bounds.max()]))
        };
        let (name, layer) = (&source.name, &self.layer.name);
        if self.region.is_some() {
            return Ok(None);
        }
        let whole = source.bounds(&self.plane)?;
        let Some((raster, _)) = source.band() else {
            let said = message!(
                region_around_polygons,
                "Without REGION, the study area is the rectangle around {name} and {layer}. The result \
                 depends on that choice: give as REGION the area in which the objects could have been."
            );
            return Ok(around(Some(whole)).and_then(Region::rectangle).map(|region| (region, said)));
        };
        let cells = raster.grid.columns as f64 * raster.grid.rows as f64;
        let is_vast = cells > limits::RASTER_CELLS as f64
            || raster.grid_in(&self.plane).is_none() && whole.width().max(whole.height()) > CONTINENT;
        let said = message!(
            region_around_objects,
            "{name} has {cells} and reaches far beyond {layer}, so the study area is the rectangle around \
             the objects. The result depends on that choice: give as REGION the area in which they could \
             have been.",
            cells = Figure::plural(cells as usize, "cell")
        );
        // A margin of rounding keeps the outermost objects inside.
        let region =
            around(None).filter(|_| is_vast).map(|own| padded(own, 1e-6 * (own.width() + own.height())));
        Ok(region.and_then(Region::rectangle).map(|region| (region, said)))
    }

    /// A surface, as far beyond its study area as the objects or discs of `radius` can reach, and that area.
    pub fn surface(&self, job: &Job, source: &Source, radius: f64) -> Result<(Reading, Option<Region>)> {
        let stand_in = self.stand_in(source)?.map(|(region, said)| {
            job.log.warn(said);
            region
        });
        let region = stand_in.or_else(|| self.region.clone());
        let extent = self.extent(source)?;
        // A radius larger than the region is refused later, and gets no cells here.
        let looks_beyond = radius <= extent.width().hypot(extent.height())
            && (source.band().is_some()
                || !matches!(self.method, Some(Method::Periodic | Method::Small | Method::Shift)));
        let reach = if looks_beyond { self.reach(extent, radius) } else { 0.0 };
        Ok((source.read(job, &self.plane, region.as_ref(), Some(reach))?, region))
    }

    /// The baseline for a surface in its study area, read as far beyond that as the surface is.
    pub fn baseline(
        &self,
        job: &Job,
        source: &Source,
        region: Option<&Region>,
        radius: f64,
    ) -> Result<Option<Baseline>> {
        let extent = self.extent(source)?;
        let Some(region) = region.cloned().or_else(|| Region::rectangle(extent)) else { return Ok(None) };
        let radius = radius.min(extent.width().hypot(extent.height()));
        self.chance.baseline_in(job, &self.plane, &region, self.reach(extent, radius))
    }

    fn reach(&self, extent: Bounds, radius: f64) -> f64 {
        let least =
            self.chance.baseline.as_ref().map_or(0.0, |_| Baseline::reach(extent.width() * extent.height()));
        self.objects.items.iter().map(|object| object.width(radius)).fold(least, f64::max)
    }
}

fn method(job: &Job) -> Option<Method> {
    let name = Message::from(job.get(METHOD).id());
    let method = job.get(METHOD).method();
    if job.has(OUTSIDE) && method != Some(Method::Constant) {
        job.log.warn(message!("OUTSIDE was not used: it is for METHOD constant, and METHOD is {name}."));
    }
    method
}

fn objects(job: &Job, layer: &Layer, shapes: &Placed<Geometry>) -> Result<Placed<Object>> {
    let mut objects = Placed { items: Vec::new(), rows: Vec::new() };
    let mut empty = 0;
    let mut multipoints = 0;
    for (shape, &row) in shapes.items.iter().zip(&shapes.rows) {
        job.progress.check()?;
        match shape {
            Geometry::Point(point) => objects.items.push(Object::point(point.0)),
            Geometry::MultiPoint(points) => {
                objects.items.extend(points.iter().map(|point| Object::point(point.0)))
            }
            Geometry::LineString(line) => objects.items.extend(Object::line(&line.clone().into())),
            Geometry::MultiLineString(lines) => objects.items.extend(Object::line(lines)),
            Geometry::Polygon(polygon) => objects.items.extend(Object::polygon(&polygon.clone().into())),
            Geometry::MultiPolygon(polygons) => objects.items.extend(Object::polygon(polygons)),
            _ => {}
        }
        empty += usize::from(objects.items.len() == objects.rows.len());
        multipoints += usize::from(objects.items.len() > objects.rows.len() + 1);
        objects.rows.resize(objects.items.len(), row);
    }
    job.log.skip(empty, &layer.name, "no length or area");
    if multipoints > 0 {
        let rows = text::plural(multipoints, "multipoint");
        job.log.info(format!("Each part of {rows} in {} counts as a point.", layer.name));
    }
    Some(objects).filter(|objects| !objects.items.is_empty()).ok_or_else(|| {
        refusal!("No shape of {} has a length or an area. Run Centroids on it first.", layer.name)
    })
}
