//! The inputs of a job.

use scanscape_io::{Crs, Layer, Placed, Plane, Raster, Source};
use scanscape_methods::geometry::{Bounds, Point, Region};
use scanscape_methods::{Result, refuse};

use super::common::{CRS, DATE_ORDER, DECIMAL, ENCODING, EXTENT, REGION, X_FIELD, Y_FIELD};
use super::{Extent, Held, Item, Job, Parameter};

/// An item that is in a file, for [`Job::read`].
pub trait Opened: Item {
    /// Opens it.
    fn open(source: &Source, job: &Job) -> Result<Self>;
}

impl Opened for Layer {
    fn open(source: &Source, job: &Job) -> Result<Self> {
        Self::read(source, &job.log, &job.progress)
    }
}

impl Opened for Raster {
    fn open(source: &Source, job: &Job) -> Result<Self> {
        Self::open(source, &job.log)
    }
}

impl Job {
    /// Reads the layers of a parameter, or opens its rasters.
    pub fn read<T: Held<Item: Opened>>(&self, parameter: Parameter<T>) -> Result<T> {
        let items = self.sources(parameter.name).into_iter().map(|source| T::Item::open(&source, self));
        Ok(self.held(parameter, items.collect::<Result<_>>()?))
    }

    /// Reads the main input, as [`common::reading`](super::common::reading) says.
    pub fn read_input<T: Held<Item = Layer>>(&self, parameter: Parameter<T>) -> Result<T> {
        let overridden = |source: Source| Source {
            x_field: self.get(X_FIELD).or(source.x_field),
            y_field: self.get(Y_FIELD).or(source.y_field),
            crs: self.get(CRS).or(source.crs),
            encoding: self.get(ENCODING).or(source.encoding),
            date_order: self.get(DATE_ORDER).or(source.date_order),
            decimal: self.get(DECIMAL).or(source.decimal),
            ..source
        };
        let sources = self.sources(parameter.name).into_iter().map(overridden);
        Ok(self.held(parameter, sources.map(|source| Layer::open(&source, self)).collect::<Result<_>>()?))
    }

    pub(super) fn sources(&self, name: &str) -> Vec<Source> {
        self.items(name).iter().filter_map(|item| serde_json::from_value(item.clone()).ok()).collect()
    }

    /// The plane for a layer, and `REGION` in it if that is given. A `raster` settles the plane, so that its
    /// cells are used as they are.
    pub fn plane_and_region(
        &self,
        layer: &Layer,
        raster: Option<&Raster>,
    ) -> Result<(Plane, Option<Region>)> {
        self.region_in(|region| match raster {
            Some(raster) => Plane::of_raster(raster, Some(layer)),
            None => Plane::of_layer(layer, region.and_then(|region| region.features.crs.as_ref())),
        })
    }

    /// The plane that `choose` makes once it has seen `REGION`, and that region in it.
    pub fn region_in(
        &self,
        choose: impl FnOnce(Option<&Layer>) -> Result<Plane>,
    ) -> Result<(Plane, Option<Region>)> {
        let layer = self.read(REGION)?;
        let plane = choose(layer.as_ref())?;
        let region = layer.map(|layer| layer.region(&plane, &self.progress)).transpose()?;
        Ok((plane, region))
    }

    /// `EXTENT` as it was given, with its CRS if it names one.
    pub fn given_extent(&self) -> Result<Option<(Bounds, Option<Crs>)>> {
        let Some(Extent([west, east, south, north], crs)) = self.get(EXTENT) else {
            return Ok(None);
        };
        let crs = crs.as_deref().map(Crs::parse).transpose()?.flatten();
        Ok(Some((Bounds::new((west, south), (east, north)), crs)))
    }

    /// `EXTENT` in a plane, if it is given. Without a CRS of its own it is in that of the input.
    pub fn extent(&self, plane: &Plane) -> Result<Option<Bounds>> {
        self.given_extent()?.map(|(bounds, crs)| plane.bounds(bounds, crs.as_ref())).transpose()
    }

    /// Leaves out the points of `layer` that lie outside the region, and counts them. Some must be left.
    pub fn keep_inside(&self, points: &mut Placed<Point>, layer: &Layer, region: &Region) -> Result<()> {
        let outside = points.retain(|&point, _| region.contains(point));
        if points.items.is_empty() {
            refuse!(
                "No point of {} lies in REGION. Check that the two overlap, and that each has the right \
                 CRS.",
                layer.name
            );
        }
        self.log.skip(outside, &layer.name, "outside the study area");
        Ok(())
    }
}
