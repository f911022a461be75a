//! The inputs of a job.

use serde_json::Value;

use super::Job;
use crate::geometry::{Bounds, Point, Region};
use crate::io::{Crs, Layer, Placed, Plane, Raster, Source};
use crate::{Result, refuse};

impl Job {
    /// Reads the layer of a parameter. `INPUT` is read as [`common::reading`](super::common::reading) says.
    pub fn layer(&self, name: &str) -> Result<Layer> {
        let source = self.get(name)?;
        let source = if name == "INPUT" { self.overridden(source)? } else { source };
        Layer::read(&source, &self.log, &self.progress)
    }

    /// Reads the layers of a parameter that takes the place of `INPUT`, each as `INPUT` would be read.
    pub fn layers(&self, name: &str) -> Result<Vec<Layer>> {
        let sources = self.get::<Vec<Source>>(name)?.into_iter();
        sources.map(|source| Layer::read(&self.overridden(source)?, &self.log, &self.progress)).collect()
    }

    fn overridden(&self, source: Source) -> Result<Source> {
        let mut source = serde_json::json!(source);
        for parameter in super::common::reading().iter().filter(|parameter| self.has(parameter.name)) {
            source[parameter.name.to_lowercase()] = self.get::<Value>(parameter.name)?;
        }
        serde_json::from_value(source).map_err(|error| crate::refusal!("Cannot read the input: {error}."))
    }

    /// Opens the raster of a parameter.
    pub fn raster(&self, name: &str) -> Result<Raster> {
        Raster::open(&self.get(name)?, &self.log)
    }

    /// Opens the rasters of a parameter that takes several.
    pub fn rasters(&self, name: &str) -> Result<Vec<Raster>> {
        self.get::<Vec<Source>>(name)?.iter().map(|source| Raster::open(source, &self.log)).collect()
    }

    /// The plane for a job that a layer leads, and `REGION` in it, if that is declared and given.
    pub fn plane_and_region(&self, layer: &Layer) -> Result<(Plane, Option<Region>)> {
        let region = self.has("REGION").then(|| self.layer("REGION")).transpose()?;
        let other = region.as_ref().and_then(|region| region.features.crs.as_ref());
        let plane = Plane::of_layer(layer, other)?;
        let region = region.map(|region| region.region(&plane, &self.progress)).transpose()?;
        Ok((plane, region))
    }

    /// `REGION` in a plane, if it is given.
    pub fn region(&self, plane: &Plane) -> Result<Option<Region>> {
        self.has("REGION").then(|| self.layer("REGION")?.region(plane, &self.progress)).transpose()
    }

    /// `EXTENT` as it was given, with its CRS if it names one.
    pub fn given_extent(&self) -> Result<Option<(Bounds, Option<Crs>)>> {
        let Some(([west, east, south, north], crs)) =
            self.get::<Option<([f64; 4], Option<String>)>>("EXTENT")?
        else {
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
                "No point of {} lies in REGION. Check that the two overlap, and that each has the right CRS.",
                layer.name
            );
        }
        self.log.skip(outside, &layer.name, "outside the study area");
        Ok(())
    }
}
