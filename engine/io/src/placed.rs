//! The shapes of a layer in the plane.

use geo::{Centroid, CoordsIter};
use geo_types::{Geometry, MultiPolygon};
use scanscape_base::geometry::{Point, Region};
use scanscape_base::{Figure, Progress, Result, message, refusal, refuse, text};

use super::plane::moved;
use super::{Crs, Layer, Plane};

/// Things in the plane, each with the row of the layer that it came from.
#[derive(Debug, Clone)]
pub struct Placed<T> {
    /// The points or shapes.
    pub items: Vec<T>,
    /// Their rows, in rising order.
    pub rows: Vec<usize>,
}

impl<T> Placed<T> {
    /// Keeps those that `keep` accepts, given each with its row, and returns how many it did not.
    pub fn retain(&mut self, mut keep: impl FnMut(&T, usize) -> bool) -> usize {
        let before = self.rows.len();
        let all = std::mem::take(&mut self.items).into_iter();
        (self.items, self.rows) =
            all.zip(std::mem::take(&mut self.rows)).filter(|(item, row)| keep(item, *row)).unzip();
        before - self.rows.len()
    }
}

impl Layer {
    /// The points, with each part of a multipoint as a point of its own. Lines and polygons are refused.
    ///
    /// Here and in [`centres`](Self::centres) and [`shapes`](Self::shapes), rows without usable coordinates
    /// are skipped and counted, so call one of them once. At least one item comes back.
    pub fn points(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Point>> {
        let crs = plane.crs_of(self.features.crs.as_ref(), &self.name);
        let mut placed = Placed { items: Vec::new(), rows: Vec::new() };
        let mut multipoints = 0;
        for (row, shape) in self.usable_shapes(crs)? {
            match shape {
                Geometry::Point(point) => placed.items.push(point.0),
                Geometry::MultiPoint(points) => placed.items.extend(points.coords_iter()),
                _ => refuse!(
                    "{} holds lines or polygons ({} is the first), and points are needed. Run Centroids on \
                     it first.",
                    self.name,
                    self.row_name(row)
                ),
            }
            multipoints += usize::from(placed.items.len() > placed.rows.len() + 1);
            placed.rows.resize(placed.items.len(), row);
        }
        self.log_multipoints(multipoints);
        let entrance = plane.entrance(crs)?;
        for chunk in placed.items.chunks_mut(50_000) {
            progress.check()?;
            entrance(chunk);
        }
        placed.retain(|point, _| point.x.is_finite());
        self.count_missing(placed)
    }

    /// [`points`](Self::points), or else the centres of a layer that has footprints, with a note.
    pub fn points_or_centres(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Point>> {
        let shapes = self.features.shapes.iter().flatten().flatten();
        let footprints =
            shapes.filter(|shape| matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_))).count();
        if footprints == 0 {
            return self.points(plane, progress);
        }
        self.log.info(message!(
            footprints_as_points,
            "Took the centres of {polygons} in {layer} for their points.",
            polygons = Figure::plural(footprints, "polygon"),
            layer = self.name
        ));
        self.centres(plane, progress)
    }

    /// One place for each row: its point, or the centroid of its shape.
    pub fn centres(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Point>> {
        self.count_missing(self.known_centres(plane, progress)?)
    }

    /// [`centres`](Self::centres), for a job that counts the rows without one itself.
    pub fn known_centres(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Point>> {
        let Placed { items, rows } = self.moved_shapes(plane, progress)?;
        let centre = |shape: &Geometry| match shape {
            Geometry::Point(point) => point.0,
            _ => shape.centroid().unwrap_or_default().0,
        };
        Ok(Placed { items: items.iter().map(centre).collect(), rows })
    }

    /// One shape for each row: a point, a line or a valid polygon, perhaps of several parts.
    pub fn shapes(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Geometry>> {
        self.count_missing(self.moved_shapes(plane, progress)?)
    }

    /// The polygons of each row that has any. The other rows are skipped and counted.
    pub fn polygons(&self, plane: &Plane, progress: &Progress) -> Result<Placed<MultiPolygon>> {
        let Placed { items, rows } = self.moved_shapes(plane, progress)?;
        let (items, rows): (Vec<_>, _) =
            items.into_iter().zip(rows).filter_map(|(shape, row)| Some((as_polygons(shape)?, row))).unzip();
        if items.is_empty() {
            refuse!(
                no_polygons,
                "{layer} holds no polygon. Choose a layer of polygons, or a table of the cells of a grid.",
                layer = self.name
            );
        }
        self.log.skip(self.rows() - items.len(), &self.name, message!(no_polygon, "no polygon"));
        Ok(Placed { items, rows })
    }

    /// The union of the layer's polygons.
    pub fn region(&self, plane: &Plane, progress: &Progress) -> Result<Region> {
        let parts =
            Vec::from_iter(self.moved_shapes(plane, progress)?.items.into_iter().filter_map(as_polygons));
        if !parts.is_empty() && parts.len() < self.rows() {
            let rows = text::plural(self.rows() - parts.len(), "row");
            self.log.warn(format!("Left {rows} of {} out of the region: no polygon.", self.name));
        }
        let union = super::shapes::union(parts, progress)?;
        Region::new(&union)
            .ok_or_else(|| refusal!("{} holds no polygon with an area. Choose a polygon layer.", self.name))
    }

    fn moved_shapes(&self, plane: &Plane, progress: &Progress) -> Result<Placed<Geometry>> {
        let crs = plane.crs_of(self.features.crs.as_ref(), &self.name);
        let entrance = plane.entrance_for_a_shape(crs)?;
        let mut placed = Placed { items: Vec::new(), rows: Vec::new() };
        for (row, shape) in self.usable_shapes(crs)? {
            progress.check()?;
            if let Some(shape) = moved(shape, &entrance) {
                placed.items.push(shape);
                placed.rows.push(row);
            }
        }
        Ok(placed)
    }

    fn count_missing<T>(&self, placed: Placed<T>) -> Result<Placed<T>> {
        if placed.rows.is_empty() {
            refuse!("No coordinates of {} fit its CRS. Set the CRS that they are in.", self.name);
        }
        self.log.skip(
            self.rows() - placed.rows.chunk_by(|a, b| a == b).count(),
            &self.name,
            "no usable coordinates",
        );
        Ok(placed)
    }

    /// The rows that have a shape, without those that cannot be longitudes and latitudes or are 0, 0 among
    /// such. There is at least one.
    pub(super) fn usable_shapes(&self, crs: Option<&Crs>) -> Result<Vec<(usize, &Geometry)>> {
        let Some(shapes) = &self.features.shapes else {
            refuse!(
                "{} has no geometry, and no columns named x and y, lon and lat, longitude and latitude, \
                 easting and northing, or WKT. Set X_FIELD and Y_FIELD. Its fields are: {}.",
                self.name,
                self.features.fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(", ")
            );
        };
        let mut usable: Vec<_> =
            shapes.iter().enumerate().filter_map(|(row, shape)| Some((row, shape.as_ref()?))).collect();
        let degrees = crs.filter(|crs| crs.is_geographic());
        let [across, up] = if degrees.is_some() { [360.0, 90.0] } else { [1e15; 2] };
        let fits = |shape: &Geometry| shape.coords_iter().all(|at| at.x.abs() <= across && at.y.abs() <= up);
        if let Some(crs) = degrees
            && let Some((row, _)) = usable.iter().find(|(_, shape)| !fits(shape))
            && 2 * usable.iter().filter(|(_, shape)| !fits(shape)).count() > usable.len()
        {
            refuse!(
                "{} is read as {}, but most of its coordinates, from {} on, are not longitudes and \
                 latitudes. Set the CRS that they are in, or swap X_FIELD and Y_FIELD.",
                self.name,
                crs.name(),
                self.row_name(*row)
            );
        }

        usable.retain(|&(_, shape)| fits(shape) && !Crs::is_null_island(crs, shape));
        if usable.is_empty() {
            refuse!(
                "No row of {} has coordinates. Choose another layer, or set X_FIELD and Y_FIELD.",
                self.name
            );
        }
        Ok(usable)
    }
}

fn as_polygons(shape: Geometry) -> Option<MultiPolygon> {
    match shape {
        Geometry::Polygon(polygon) => Some(polygon.into()),
        Geometry::MultiPolygon(polygons) => Some(polygons),
        _ => None,
    }
}
