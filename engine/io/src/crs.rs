//! Coordinate reference systems, and the way from one to another.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use geo::{Distance, Geodesic};
use scanscape_methods::geometry::Point;
use scanscape_methods::{Result, refusal};

use super::library;

/// A CRS that is tied to the earth. Its x is always east or the longitude.
#[derive(Debug, Clone)]
pub struct Crs {
    wkt: String,
    name: String,
    geographic: bool,
    /// Metres in a unit of a projected CRS.
    pub(super) unit: f64,
}

impl Crs {
    /// Reads an authority code, a bare EPSG number, WKT or a PROJ string. A local system gives `None`.
    pub fn parse(definition: &str) -> Result<Option<Self>> {
        let definition = definition.trim();
        let full = definition.parse::<u32>().map_or(definition.into(), |code| format!("EPSG:{code}"));
        let unknown = || refusal!("The CRS \"{definition}\" is not known. Give one such as EPSG:4326.");
        // GDAL would fetch a definition that looks like an address.
        if full.to_lowercase().starts_with("http") || full.starts_with("/vsi") {
            return Err(unknown());
        }
        library::quietly(|| SpatialRef::from_definition(&full))
            .map(|crs| Self::of(&crs))
            .map_err(|_| unknown())
    }

    /// Longitude and latitude on WGS 84.
    pub fn lon_lat() -> Result<Self> {
        Self::parse("EPSG:4326")?.ok_or_else(|| refusal!("PROJ does not know EPSG:4326. Reinstall GDAL."))
    }

    pub(super) fn of(crs: &SpatialRef) -> Option<Self> {
        let title = crs.name().unwrap_or_default();
        // A GeoPackage has no way to say "no CRS" but by a CRS called undefined.
        if !(crs.is_geographic() || crs.is_projected()) || title.to_lowercase().starts_with("undefined") {
            return None;
        }
        let (mut wkt, options) = (std::ptr::null_mut(), [c"FORMAT=WKT2_2018".as_ptr(), std::ptr::null()]);
        // SAFETY: the handle is live, the options end with a null, and the text is freed after it is copied.
        let wkt = unsafe {
            gdal_sys::OSRExportToWktEx(crs.to_c_hsrs(), &mut wkt, options.as_ptr());
            let text = String::from_utf8_lossy(library::bytes(wkt)).into_owned();
            gdal_sys::VSIFree(wkt.cast());
            text
        };
        let name = library::quietly(|| crs.authority()).unwrap_or(title);
        Some(Self { wkt, name, geographic: crs.is_geographic(), unit: crs.linear_units() })
    }

    /// Its authority code, or else its title.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether its coordinates are longitudes and latitudes.
    pub fn is_geographic(&self) -> bool {
        self.geographic
    }

    /// Whether two systems give every place the same coordinates.
    pub fn is_same(&self, other: &Self) -> bool {
        self.wkt == other.wkt || matches!((self.to_gdal(), other.to_gdal()), (Ok(a), Ok(b)) if a == b)
    }

    pub(super) fn to_gdal(&self) -> Result<SpatialRef> {
        let mut crs = SpatialRef::from_wkt(&self.wkt).map_err(|error| {
            refusal!("Cannot use the CRS {}: {}. Set another.", self.name, library::cause(error))
        })?;
        crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(crs)
    }

    /// Where x repeats around the earth, as in degrees and in Web Mercator: the x of a meridian, and the
    /// length of a turn. Away from the 180th meridian, a projection needs neither.
    pub(super) fn wrap(&self, meridian: f64) -> Result<Option<(f64, f64)>> {
        if self.geographic || meridian.abs() < 90.0 {
            return Ok(self.geographic.then_some((meridian, 360.0)));
        }
        let mut probes = [(0.0, 0.0), (90.0, 0.0), (90.0, 60.0)].map(Point::from);
        Transform::new(Some(&Self::lon_lat()?), Some(self))?.apply(&mut probes);
        let ([zero, low, high], close) = (probes.map(|probe| probe.x), |a: f64, b: f64| (a - b).abs() < 1e-3);
        Ok((close(zero, 0.0) && close(low, high)).then_some((low * meridian / 90.0, 4.0 * low)))
    }

    /// The true metres in a unit of x and in a unit of y at each place; NaN where the CRS does not reach.
    pub(super) fn metres_per_unit(&self, places: &[Point]) -> Result<Vec<[f64; 2]>> {
        let step = if self.geographic { 1e-5 } else { 1.0 };
        let around = |&at: &Point| [at, at + Point { x: step, y: 0.0 }, at + Point { x: 0.0, y: step }];
        let mut probes: Vec<Point> = places.iter().flat_map(around).collect();
        Transform::new(Some(self), Some(&Self::lon_lat()?))?.apply(&mut probes);
        Ok(probes
            .chunks(3)
            .map(|p| [1, 2].map(|i| Geodesic.distance(p[0].into(), p[i].into()) / step))
            .collect())
    }
}

/// The way from one CRS to another. It changes nothing where they are the same or either is not known.
pub(super) struct Transform(Option<CoordTransform>);

impl Transform {
    pub fn new(from: Option<&Crs>, to: Option<&Crs>) -> Result<Self> {
        let Some((from, to)) = from.zip(to).filter(|(from, to)| !from.is_same(to)) else {
            return Ok(Self(None));
        };
        let transform = CoordTransform::new(&from.to_gdal()?, &to.to_gdal()?).map_err(|error| {
            let cause = library::cause(error);
            refusal!("Cannot transform {} to {}: {cause}. Check the layers' CRSs.", from.name, to.name)
        })?;
        Ok(Self(Some(transform)))
    }

    /// Transforms places. One that the target does not reach becomes NaN.
    pub fn apply(&self, places: &mut [Point]) {
        let Some(transform) = &self.0 else { return };
        for places in places.chunks_mut(4096) {
            let (mut x, mut y): (Vec<f64>, Vec<f64>) = places.iter().map(Point::x_y).unzip();
            let mut done = vec![0; places.len()];
            // SAFETY: the three arrays have the length that is passed.
            library::quietly(|| unsafe {
                let (count, z) = (places.len() as i32, std::ptr::null_mut());
                gdal_sys::OCTTransformEx(
                    transform.to_c_hct(),
                    count,
                    x.as_mut_ptr(),
                    y.as_mut_ptr(),
                    z,
                    done.as_mut_ptr(),
                )
            });
            for (i, place) in places.iter_mut().enumerate() {
                let reached = done[i] != 0 && x[i].is_finite() && y[i].is_finite();
                *place =
                    if reached { Point { x: x[i], y: y[i] } } else { Point { x: f64::NAN, y: f64::NAN } };
            }
        }
    }
}
