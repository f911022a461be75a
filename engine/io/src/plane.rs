//! The plane in which a job measures.

use std::cell::Cell;
use std::sync::Arc;

use geo::{CoordsIter, Distance, Haversine, MapCoords};
use geo_types::Geometry;
use scanscape_base::geometry::{Areas, Bounds, Grid, Point, bounds_of, net_over, trimmed_bounds};
use scanscape_base::{Figure, Log, Result, message, refusal, refuse, text};

use super::crs::Transform;
use super::seam::{self, near};
use super::{Crs, Features, Layer, Raster, coordinates};

/// A projected CRS is measured in as it is while its scale is this close to true. That admits national
/// grids and UTM zones, so that their users get the distances that they measure themselves.
const TRUE_ENOUGH: f64 = 0.005;
/// Axes are taken to meet at right angles up to this [shear](Crs::shear), which puts a diagonal 1% off.
const UPRIGHT_ENOUGH: f64 = 0.02;

/// A plane whose unit is the metre, or the layer's own unit where no input has a CRS.
///
/// Its coordinates are those of a CRS times a scale. Rasters are written in that CRS, and features in the
/// CRS of the input.
#[derive(Debug, Clone)]
pub struct Plane {
    crs: Option<Crs>,
    scale: Point,
    /// The CRS of features that are written.
    home: Option<Crs>,
    /// The CRS of an input that has none.
    assumed: Option<Crs>,
    /// Longitudes are kept within 180 degrees of this one, so that shapes cross the 180th meridian whole.
    meridian: f64,
    /// How much ground its rows cover, where a raster settles it.
    pub areas: Areas,
    pub(super) log: Arc<Log>,
}

impl Plane {
    /// The plane for a layer: its own CRS where that is true enough, else a local projection. A layer
    /// without a CRS is taken to have `other`.
    pub fn of_layer(layer: &Layer, other: Option<&Crs>) -> Result<Self> {
        let crs = layer.features.crs.as_ref().or(other);
        let places = outline(&layer.usable_shapes(crs)?);
        if crs.is_none() && coordinates::look_like_degrees(&places) {
            layer.log.warn(format!(
                "{} has no CRS, so distances are in its own units, but its coordinates look like longitudes \
                 and latitudes. If they are, set CRS to EPSG:4326.",
                layer.name
            ));
        } else if crs.is_none() {
            layer.log.info(without_a_crs(&layer.name));
        }
        Self::around(crs, places, &layer.log)
    }

    /// Longitudes and latitudes times a `scale`, with longitudes kept within 180 degrees of a `meridian`.
    pub fn stretched(crs: &Crs, scale: Point, meridian: f64, log: &Arc<Log>) -> Result<Self> {
        let own = || Some(crs.clone());
        Ok(Self {
            crs: own(),
            home: own(),
            assumed: own(),
            scale,
            meridian,
            ..Self::around(None, Vec::new(), log)?
        })
    }

    /// The way for places from this plane into another.
    pub fn way_to<'a>(&'a self, other: &'a Self) -> Result<impl Fn(&mut [Point]) + use<'a>> {
        let (exit, entrance) =
            (self.exit(self.crs.as_ref(), self.meridian)?, other.entrance(self.crs.as_ref())?);
        Ok(move |places: &mut [Point]| {
            exit(places);
            entrance(places);
        })
    }

    /// This plane, with features written in the CRS of a layer, if that has one.
    pub fn writing_as(self, layer: &Layer) -> Self {
        Self { home: layer.features.crs.clone().or(self.home), ..self }
    }

    /// The plane for places in a CRS.
    pub fn around(crs: Option<&Crs>, mut places: Vec<Point>, log: &Arc<Log>) -> Result<Self> {
        let own = crs.cloned();
        let scale = Point { x: 1.0, y: 1.0 };
        let mut plane = Self {
            crs: own.clone(),
            scale,
            home: own.clone(),
            assumed: own,
            meridian: 0.0,
            areas: Areas::Even,
            log: log.clone(),
        };
        let Some(crs) = crs else { return Ok(plane) };
        if !crs.is_geographic() && distortion(crs, core(&places), [crs.unit; 2])? <= TRUE_ENOUGH {
            plane.scale = scale * crs.unit;
            if crs.unit != 1.0 {
                log.info(format!(
                    "Distances are metres: a unit of {} is {} m.",
                    crs.name(),
                    text::number(crs.unit)
                ));
            }
            return Ok(plane);
        }
        Transform::new(Some(crs), Some(&Crs::lon_lat()?))?.apply(&mut places);
        places.retain(|place| place.x.is_finite());
        if places.is_empty() {
            refuse!("The coordinates lie beyond the reach of {}. Set the CRS that they are in.", crs.name());
        }
        let bounds = core_in_degrees(&places);
        // Rounded, so that a few rows more or less give the same projection.
        let centre =
            Point { x: (bounds.center().x * 100.0).round(), y: (bounds.center().y * 100.0).round() } / 100.0;
        let lon = near(centre.x, 0.0, 360.0);
        let lat = centre.y;
        plane.crs = Crs::parse(&format!("+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m"))?;
        plane.meridian = centre.x;
        log.info(format!(
            "Distances are measured in metres, in an azimuthal equidistant projection about longitude \
             {lon:.2}, latitude {lat:.2}."
        ));
        let reach = |corner: Point| Haversine.distance(centre.into(), corner.into()) / 6.371e6;
        let angle = bounds.coords_iter().map(reach).fold(1e-9, f64::max);
        plane.warn_of(angle / angle.sin() - 1.0);
        Ok(plane)
    }

    /// The plane for a raster, in which its cells stay upright, unless its CRS shears the ground. Features
    /// are written in the CRS of `layer`, if there is one, and the scale is true where that lies. A raster
    /// that goes round the earth has its seam kept away from `region`, or else from the layer.
    pub fn of_raster(raster: &Raster, layer: Option<&Layer>, region: Option<&Layer>) -> Result<Self> {
        Self::on_raster(raster, layer, region, true)
    }

    /// The plane in which a raster's cells stay upright in any CRS, for a job that measures no distance.
    pub fn of_cells(raster: &Raster) -> Result<Self> {
        Self::on_raster(raster, None, None, false)
    }

    fn on_raster(
        raster: &Raster,
        layer: Option<&Layer>,
        region: Option<&Layer>,
        measures: bool,
    ) -> Result<Self> {
        let of_layer = layer.and_then(|layer| layer.features.crs.as_ref());
        let crs = raster.crs.as_ref().or(of_layer);
        let bounds = raster.grid.bounds();
        let mut plane = Self::around(None, Vec::new(), &raster.log)?;
        (plane.crs, plane.assumed, plane.home) = (crs.cloned(), crs.cloned(), of_layer.or(crs).cloned());
        let Some(crs) = crs else {
            raster.area_log.info(without_a_crs(&raster.name));
            return Ok(plane);
        };
        if crs.is_geographic() {
            let span = region.or(layer).map(|layer| longitudes(layer, crs)).transpose()?.flatten();
            plane.meridian = span.map_or(bounds.center().x, |span| seam::meridian(&raster.grid, span));
        }
        let cells = plane.turned(&raster.grid).0;
        let shapes = layer.map(|layer| layer.usable_shapes(plane.home())).transpose()?.unwrap_or_default();
        let mut places = outline(&shapes);
        plane.entrance(plane.home())?(&mut places);
        places.retain(|&place| cells.cell_at(place).is_some());
        let bounds = if places.is_empty() { cells.bounds() } else { core(&places) };
        if !crs.is_geographic() && distortion(crs, bounds, [crs.unit; 2])? <= TRUE_ENOUGH {
            plane.scale = plane.scale * crs.unit;
            return Ok(plane);
        }
        if measures && crs.shear(&[bounds.center()])?[0] > UPRIGHT_ENOUGH {
            raster.log.info(message!(
                crs_shears,
                "The CRS of {raster} slants the ground where the data lie, and would bend a disc into an \
                 ellipse.",
                raster = raster.name
            ));
            let local = Self::around(Some(crs), bounds.coords_iter().collect(), &raster.log)?;
            return Ok(Self { home: plane.home, ..local });
        }
        let scale = crs.metres_per_unit(&[bounds.center()])?[0];
        if !scale.iter().all(|&metres| metres > 0.0) {
            refuse!(
                "{} lies beyond the reach of {}. Give it the CRS that it is in.",
                raster.name,
                crs.name()
            );
        }
        plane.scale = scale.into();
        let [across, up] = scale.map(text::number);
        plane.log.info(format!(
            "Distances are measured in metres, at the scale of the middle of the data: a unit of {} is \
             {across} m across and {up} m up.",
            crs.name()
        ));
        plane.warn_of(distortion(crs, bounds, scale)?);
        plane.weigh_rows(crs, raster, bounds.center())?;
        Ok(plane)
    }

    /// Settles the true areas of a raster's rows, given the place at which the scale is true. As with
    /// distances, what is nearly even is taken as it is.
    fn weigh_rows(&mut self, crs: &Crs, raster: &Raster, true_at: Point) -> Result<()> {
        let bounds = raster.grid.bounds();
        let inset = raster.grid.cell_height / 2.0;
        let south = bounds.min().y + inset;
        let north = bounds.max().y - inset;
        let mut places = vec![true_at];
        for x in [bounds.min().x, bounds.center().x] {
            places.extend([south, north, (south + north) / 2.0].map(|y| Point { x, y }));
        }
        let sizes: Vec<f64> = crs.ground_per_unit(&places)?;
        let radians = 1.0 / self.scale.y;
        let true_at = true_at.y * self.scale.y;
        let areas = match crs.is_geographic() {
            true => Areas::Latitude { radians: radians.to_radians(), true_at },
            false => Areas::Mercator { radians: radians * crs.unit / 6_378_137.0, true_at },
        };
        let misfit = |areas: Areas| {
            let expected = |place: &Point| {
                areas.between((place.y - inset / 9.0) * self.scale.y, (place.y + inset / 9.0) * self.scale.y)
            };
            places
                .iter()
                .zip(&sizes)
                .map(|(place, size)| (size / sizes[0] / expected(place) - 1.0).abs())
                .fold(0.0, f64::max)
        };
        // The sphere of the weights and the ellipsoid differ by up to 1.4%.
        let even = misfit(Areas::Even);
        let weighted = misfit(areas);
        if even > TRUE_ENOUGH && (crs.is_geographic() || weighted < 0.02 && weighted < even) {
            self.areas = areas;
            raster.area_log.info(format!(
                "The cells of {} differ in size, and each weighs by its true area.",
                raster.name
            ));
        } else if even > 0.02 {
            raster.area_log.warn(format!(
                "The cells of {} differ in true area by {} or more, and are weighed alike, which biases the \
                 result and its p. Warp it to an equal-area CRS.",
                raster.name,
                text::percent(even.min(1.0))
            ));
        }
        Ok(())
    }

    /// A grid in the plane's CRS as it lies in the plane, and which of its own columns then comes first.
    pub(super) fn turned(&self, grid: &Grid) -> (Grid, usize) {
        if self.crs.as_ref().is_some_and(Crs::is_geographic) {
            seam::turned(grid, self.meridian)
        } else {
            (*grid, 0)
        }
    }

    fn warn_of(&self, distortion: f64) {
        if distortion > 0.01 {
            self.log.warn(format!(
                "The area is too large for one flat map: towards its edges, distances are off by {}. \
                 Analyse smaller parts where that matters.",
                if distortion < 1.0 {
                    format!("up to {}", text::percent(distortion))
                } else {
                    "more than 100%".into()
                }
            ));
        }
    }

    /// `m`, or `units` where there is no CRS.
    pub fn unit(&self) -> &'static str {
        if self.crs.is_some() { "m" } else { "units" }
    }

    /// A length as a value of a message, spelt with its unit.
    pub fn figure(&self, length: f64) -> Figure {
        Figure::new(length, self.length(length))
    }

    /// A length with its unit.
    pub fn length(&self, length: f64) -> String {
        format!("{} {}", text::number(length), self.unit())
    }

    /// A length as a sentence gives it: in two or three digits, and from 1,000 m on in kilometres.
    pub fn about(&self, length: f64) -> Figure {
        let is_long = self.crs.is_some() && length >= 995.0;
        let (shown, unit) = if is_long { (length / 1000.0, "km") } else { (length, self.unit()) };
        Figure::new(length, format!("{} {unit}", text::round(shown)))
    }

    /// Whether a layer is reprojected on its way into the plane.
    pub fn reprojects(&self, layer: &Layer) -> bool {
        let own = layer.features.crs.as_ref().or(self.assumed.as_ref());
        own.zip(self.crs.as_ref()).is_some_and(|(own, plane)| !own.is_same(plane))
    }

    /// The CRS in which features are written.
    pub fn home(&self) -> Option<&Crs> {
        self.home.as_ref()
    }

    /// The CRS of an input called `name`: its own, or the one that it is taken to share, with a warning.
    pub(super) fn crs_of<'a>(&'a self, own: Option<&'a Crs>, name: &str) -> Option<&'a Crs> {
        match (own, &self.assumed) {
            (None, Some(assumed)) => {
                self.log.warn(format!("{name} has no CRS, and is taken to be in {}.", assumed.name()))
            }
            (Some(own), None) => self.log.warn(format!(
                "The other inputs have no CRS, and are taken to share the coordinates of {name} ({}).",
                own.name()
            )),
            _ => {}
        }
        own.or(self.assumed.as_ref())
    }

    /// The way into the plane for places in `crs`. One that it does not reach becomes NaN.
    pub(super) fn entrance(&self, crs: Option<&Crs>) -> Result<impl Fn(&mut [Point]) + use<'_>> {
        self.entrance_by(crs, |places, meridian| {
            places.iter_mut().for_each(|at| at.x = near(at.x, meridian, 360.0))
        })
    }

    /// The way into the plane for the corners of one shape at a time, which stays whole.
    pub(super) fn entrance_for_a_shape(&self, crs: Option<&Crs>) -> Result<impl Fn(&mut [Point]) + use<'_>> {
        self.entrance_by(crs, seam::bring_near)
    }

    fn entrance_by(
        &self,
        crs: Option<&Crs>,
        wrap: fn(&mut [Point], f64),
    ) -> Result<impl Fn(&mut [Point]) + use<'_>> {
        let transform = Transform::through(crs, self.home(), self.crs.as_ref())?;
        let wraps = self.crs.as_ref().is_some_and(Crs::is_geographic);
        Ok(move |places: &mut [Point]| {
            transform.apply(places);
            if wraps {
                wrap(places, self.meridian);
            }
            places.iter_mut().for_each(|at| *at = Point { x: at.x * self.scale.x, y: at.y * self.scale.y });
        })
    }

    /// The way from the plane to `crs`. Where that wraps around the earth, places stay near `meridian`.
    pub(super) fn exit(&self, crs: Option<&Crs>, meridian: f64) -> Result<impl Fn(&mut [Point]) + use<'_>> {
        let transform = Transform::through(self.crs.as_ref(), self.home(), crs)?;
        let wrap = crs.map(|crs| crs.wrap(meridian)).transpose()?.flatten();
        Ok(move |places: &mut [Point]| {
            places.iter_mut().for_each(|p| *p = Point { x: p.x / self.scale.x, y: p.y / self.scale.y });
            transform.apply(places);
            if let Some((middle, turn)) = wrap {
                places.iter_mut().for_each(|place| place.x = near(place.x, middle, turn));
            }
        })
    }

    /// The bounds in the plane of a rectangle in `crs`, or else in the CRS of the input.
    pub fn bounds(&self, bounds: Bounds, crs: Option<&Crs>) -> Result<Bounds> {
        let mut places = net_over(bounds);
        self.entrance(crs.or(self.home.as_ref()))?(&mut places);
        bounds_of(places.into_iter().filter(|place| place.x.is_finite())).ok_or_else(|| {
            refusal!("An extent lies beyond the reach of its CRS. Check its coordinates and its CRS.")
        })
    }

    /// Places of the plane in the CRS of the input, as fields such as `x` and `y` give them.
    pub fn to_home(&self, places: &[Point]) -> Result<Vec<Point>> {
        let mut places = places.to_vec();
        self.exit(self.home(), 0.0)?(&mut places);
        Ok(places)
    }

    /// The way back. A place that it does not reach becomes NaN.
    pub fn from_home(&self, places: &[Point]) -> Result<Vec<Point>> {
        let mut places = places.to_vec();
        self.entrance(self.home())?(&mut places);
        Ok(places)
    }

    /// Shapes of the plane as features in the CRS of the input, ready for their fields.
    pub fn features<S: Into<Geometry>>(&self, shapes: impl IntoIterator<Item = S>) -> Result<Features> {
        let exit = self.exit(self.home(), self.meridian)?;
        let shapes = shapes.into_iter().map(|shape| moved(&shape.into(), &exit)).collect();
        Ok(Features { shapes: Some(shapes), crs: self.home.clone(), ..Features::default() })
    }

    /// The CRS of written rasters, and a grid of the plane in its units.
    pub(super) fn georeference(&self, grid: &Grid) -> (Option<&Crs>, Grid) {
        (self.crs.as_ref(), scaled(grid, Point { x: self.scale.x.recip(), y: self.scale.y.recip() }))
    }

    /// A grid in `crs` as a grid of the plane, unless it would have to be resampled.
    pub(super) fn upright(&self, grid: &Grid, crs: Option<&Crs>) -> Option<Grid> {
        crs.zip(self.crs.as_ref())
            .is_none_or(|(a, b)| a.is_same(b))
            .then(|| Grid { areas: self.areas, ..scaled(&self.turned(grid).0, self.scale) })
    }
}

fn without_a_crs(name: &str) -> String {
    format!(
        "{name} has no CRS, so distances are in its own units, and the outputs will not line up with a base \
         map until it is given one."
    )
}

impl Features {
    /// A copy whose shapes are in another CRS. Where either is unknown they stay as they are.
    pub fn in_crs(&self, crs: Option<&Crs>) -> Result<Self> {
        let Some((own, other)) = self.crs.as_ref().zip(crs).filter(|(own, other)| !own.is_alike(other))
        else {
            return Ok(self.clone());
        };
        let way = Transform::new(Some(own), Some(other))?;
        let sent = |shape: &Option<Geometry>| moved(shape.as_ref()?, &|places| way.apply(places));
        let shapes = self.shapes.as_ref().map(|shapes| shapes.iter().map(sent).collect());
        Ok(Self { shapes, crs: Some(other.clone()), ..self.clone() })
    }
}

/// A shape with its coordinates sent one way, or `None` if any does not arrive.
pub(super) fn moved(shape: &Geometry, way: &impl Fn(&mut [Point])) -> Option<Geometry> {
    let mut places: Vec<Point> = shape.coords_iter().collect();
    way(&mut places);
    let next = Cell::new(0);
    places
        .iter()
        .all(|place| place.x.is_finite())
        .then(|| shape.map_coords(|_| places[next.replace(next.get() + 1)]))
}

fn scaled(grid: &Grid, scale: Point) -> Grid {
    let west = grid.west * scale.x;
    let cell_width = grid.cell_width * scale.x;
    Grid { west, cell_width, north: grid.north * scale.y, cell_height: grid.cell_height * scale.y, ..*grid }
}

/// Places that show where shapes lie: every corner of a few, or the first of each of many.
fn outline(shapes: &[(usize, &Geometry)]) -> Vec<Point> {
    let corners = if shapes.len() > 1000 { 1 } else { usize::MAX };
    shapes.iter().flat_map(|(_, shape)| shape.coords_iter().take(corners)).collect()
}

/// The box around the middle 98% of each coordinate, which a stray point cannot stretch.
fn core(places: &[Point]) -> Bounds {
    trimmed_bounds(places, if places.len() < 20 { 0 } else { places.len().div_ceil(100) })
}

/// The [`core`] of longitudes and latitudes, on whichever side of the 180th meridian makes it narrower.
fn core_in_degrees(places: &[Point]) -> Bounds {
    let eastward: Vec<Point> = places.iter().map(|p| Point { x: p.x.rem_euclid(360.0), y: p.y }).collect();
    let plain = core(places);
    let eastward = core(&eastward);
    if eastward.width() < plain.width() - 1e-6 { eastward } else { plain }
}

/// The western and the eastern end of a layer, in a geographic CRS.
fn longitudes(layer: &Layer, crs: &Crs) -> Result<Option<[f64; 2]>> {
    let own = layer.features.crs.as_ref().or(Some(crs));
    let shapes = layer.usable_shapes(own)?;
    let mut places = outline(&shapes);
    Transform::new(own, Some(crs))?.apply(&mut places);
    places.retain(|place| place.x.is_finite());
    // The few corners of a box around the world say nothing of the gaps between them.
    let is_wide = |shape: &Geometry| {
        matches!(shape, Geometry::Polygon(_))
            && bounds_of(shape.coords_iter()).is_some_and(|all| all.width() > 180.0)
    };
    let as_written = own.is_some_and(Crs::is_geographic) && shapes.iter().any(|shape| is_wide(shape.1));
    let bounds =
        (!places.is_empty()).then(|| if as_written { core(&places) } else { core_in_degrees(&places) });
    Ok(bounds.map(|bounds| [bounds.min().x, bounds.max().x]))
}

/// How far the true scale in any direction departs from `scale`, at the centre and the corners of `bounds`.
fn distortion(crs: &Crs, bounds: Bounds, scale: [f64; 2]) -> Result<f64> {
    let places: Vec<Point> = bounds.coords_iter().chain([bounds.center()]).collect();
    let errors = crs
        .metres_per_unit(&places)?
        .into_iter()
        .flat_map(|metres| [0, 1].map(|i| metres[i] / scale[i] - 1.0))
        .chain(
            crs.shear(&places)?.into_iter().filter(|&shear| shear > UPRIGHT_ENOUGH).map(|shear| shear / 2.0),
        );
    Ok(errors.map(|error| if error.is_nan() { f64::INFINITY } else { error.abs() }).fold(0.0, f64::max))
}
