//! The plane in which the features of a hotspot job lie. Longitudes and latitudes get special care.

use std::sync::Arc;

use geo::{CoordsIter, MapCoordsInPlace};
use geo_types::Geometry;
use scanscape_base::geometry::{Point, bounds_of};
use scanscape_base::{Figure, Result, message};
use scanscape_io::{Layer, Placed, Plane};

use super::parameters::{Linking, NEIGHBOUR_FILE, NEIGHBOURS};
use crate::frame::Job;
use crate::network::Streets;
use crate::network::parameters::SCAN_NETWORK;

/// The metres in a degree of latitude.
const DEGREE: f64 = 111_195.0;

/// What the features' places are needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// They may lie on the globe.
    Circles,
    /// They need a plane.
    Ellipses,
    /// They need a plane, and lie near `NETWORK`.
    Streets,
    Neighbours,
}

/// The usable shapes of a layer in a plane.
pub(crate) struct Siting {
    pub plane: Plane,
    pub unit: &'static str,
    /// A plain table has rows and no shapes.
    pub placed: Placed<Geometry>,
    pub streets: Option<Streets>,
}

impl Siting {
    pub fn of(job: &Job, layer: &Layer, purpose: Purpose) -> Result<Self> {
        if purpose == Purpose::Streets
            && let Some(lines) = job.read(SCAN_NETWORK)?
        {
            let plane = Plane::of_layer(layer, lines.features.crs.as_ref())?;
            let mut placed = layer.shapes(&plane, &job.progress)?;
            let streets = Streets::new(job, lines, &plane, (layer, &mut placed))?;
            // One row may hold many cases.
            job.log.qualify(match streets.left_out() {
                0 => message!(along_streets, "Distances run along the streets."),
                rows => message!(
                    along_streets_without_some,
                    "Distances run along the streets, which leaves out {rows} too far from them.",
                    rows = Figure::plural(rows, "row")
                ),
            });
            return Ok(Self { unit: plane.unit(), plane, placed, streets: Some(streets) });
        }
        let unprojected = || Plane::around(None, Vec::new(), &Arc::default());
        if layer.features.shapes.is_none() && purpose == Purpose::Neighbours && job.has(NEIGHBOUR_FILE) {
            let placed = Placed { items: Vec::new(), rows: (0..layer.rows()).collect() };
            return Ok(Self { plane: unprojected()?, unit: "", placed, streets: None });
        }
        let shapes = || layer.features.shapes.iter().flatten().flatten();
        let degrees = layer.features.crs.as_ref().filter(|crs| crs.is_geographic());
        if let Some(degrees) = degrees
            && purpose == Purpose::Neighbours
            && matches!(job.get(NEIGHBOURS), Linking::Corners | Linking::Edges)
            && shapes().all(|shape| matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_)))
        {
            let mut placed = layer.shapes(&unprojected()?, &job.progress)?;
            let (scale, meridian) = stretch(&mut placed.items);
            let plane = Plane::stretched(degrees, scale, meridian, &Arc::default())?;
            return Ok(Self { plane, unit: "m", placed, streets: None });
        }
        let firsts = shapes().filter_map(|shape| shape.coords_iter().next());
        let on_earth = firsts.filter(|at| at.x.abs() <= 360.0 && at.y.abs() <= 90.0 && *at != Point::zero());
        let plane = match on_earth.collect::<Vec<_>>() {
            // This plane only serves to draw in, so nothing is said about its distortion.
            places if degrees.is_some() && purpose == Purpose::Circles && !places.is_empty() => {
                job.log.info(message!(great_circles, "Distances are great circles, in metres."));
                Plane::around(degrees, places, &Arc::default())?
            }
            _ => Plane::of_layer(layer, None)?,
        };
        Ok(Self { placed: layer.shapes(&plane, &job.progress)?, unit: plane.unit(), plane, streets: None })
    }
}

/// Turns degrees into metres at the middle latitude, and joins a map that the 180th meridian cuts. Gives the
/// scale, and the meridian in the middle.
///
/// A projection would bend a long straight border away from the corners that its neighbours have on it.
fn stretch(shapes: &mut [Geometry]) -> (Point, f64) {
    let corners = || shapes.iter().flat_map(CoordsIter::coords_iter);
    let eastward = |at: Point| Point { x: at.x.rem_euclid(360.0), y: at.y };
    let Some((plain, joined)) = bounds_of(corners()).zip(bounds_of(corners().map(eastward))) else {
        return (Point { x: DEGREE, y: DEGREE }, 0.0);
    };
    let cut = plain.width() > 180.0 && joined.width() < 180.0;
    let across = DEGREE * plain.center().y.to_radians().cos();
    for shape in shapes {
        shape.map_coords_in_place(|at| Point {
            x: across * if cut { eastward(at).x } else { at.x },
            y: DEGREE * at.y,
        });
    }
    (Point { x: across, y: DEGREE }, if cut { joined } else { plain }.center().x)
}
