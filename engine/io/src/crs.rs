//! Coordinate reference systems, and the way from one to another.

use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};
use geo::{Distance, Geodesic};
use geo_types::Geometry;
use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Result, refusal, refuse};

use super::{Operation, keeper, library};

/// A CRS that is tied to the earth. Its x is always east or the longitude.
#[derive(Debug, Clone)]
pub struct Crs {
    wkt: String,
    name: String,
    geographic: bool,
    /// Metres in a unit of a projected CRS.
    pub unit: f64,
    /// The ways between systems that the user chose.
    operations: Vec<Operation>,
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

    /// Reads the .prj file beside a table, which may also be in the lines of old ArcInfo. An empty one gives
    /// `None`.
    pub(super) fn of_prj(bytes: &[u8], table: &str) -> Result<Option<Self>> {
        let text = encoding_rs::UTF_8.decode(bytes).0.replace('\0', "");
        if text.trim().is_empty() {
            return Ok(None);
        }
        let as_lines = || Self::of(&library::crs_of_esri_lines(&text)?);
        Self::parse(&text).or_else(|_| {
            let unknown = || {
                refusal!(
                    prj_unknown,
                    "The .prj file beside {table} names no CRS that is known. Remove it, or set CRS."
                )
            };
            as_lines().map(Some).ok_or_else(unknown)
        })
    }

    /// This CRS with the user's choice of ways between systems.
    pub(super) fn with(self, operations: &[Operation]) -> Self {
        Self { operations: operations.to_vec(), ..self }
    }

    /// The way that the user chose from here to `other`, and whether it is to be taken backwards.
    fn chosen_way<'a>(&'a self, other: &'a Self) -> Option<(&'a str, bool)> {
        let is = |definition: &str, crs: &Self| {
            Self::parse(definition).ok().flatten().is_some_and(|named| named.is_same(crs))
        };
        let all = || self.operations.iter().chain(&other.operations);
        let leading = |from, to| {
            all().find(|way| is(&way.from, from) && is(&way.to, to)).map(|way| way.pipeline.as_str())
        };
        leading(self, other).map(|way| (way, false)).or_else(|| Some((leading(other, self)?, true)))
    }

    /// Whether it has an authority's code, by which alone some formats can name it.
    pub(super) fn has_code(&self) -> bool {
        self.name.starts_with("EPSG:") || self.name == "OGC:CRS84"
    }

    /// Its first version of well-known text, which more programs read, if that can state it.
    pub(super) fn wkt1(&self) -> Option<String> {
        let text = library::quietly(|| self.to_gdal().ok()?.to_wkt().ok());
        // Later releases of GDAL give the second version where the first fails.
        text.filter(|text| text.split('[').next().is_some_and(|keyword| keyword.ends_with("CS")))
    }

    /// Its second version of well-known text.
    pub(super) fn wkt2(&self) -> &str {
        &self.wkt
    }

    /// Refuses a CRS of another body, since true distances are those on the earth.
    fn check_on_earth(&self) -> Result<()> {
        let radius = library::quietly(|| self.to_gdal().ok()?.semi_major().ok());
        if let Some(radius) = radius.filter(|radius| !(6.3e6..6.45e6).contains(radius)) {
            refuse!(
                crs_not_of_the_earth,
                "The CRS {crs} is that of a body with a radius of {kilometres} km, and distances can be \
                 measured only on the earth. Project the data, and take their CRS away, as \
                 CRS=LOCAL_CS[\"plane\"] does: distances are then in their own units.",
                crs = self.name,
                kilometres = Figure::number(radius / 1000.0)
            );
        }
        Ok(())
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
        let wkt = library::wkt2(crs);
        let name = library::quietly(|| crs.authority()).unwrap_or(title);
        Some(Self {
            wkt,
            name,
            geographic: crs.is_geographic(),
            unit: crs.linear_units(),
            operations: Vec::new(),
        })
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

    /// [`is_same`](Self::is_same), but for the names and the order of axes, which .prj files do not keep.
    pub(super) fn is_alike(&self, other: &Self) -> bool {
        let formula = |crs: &Self| library::quietly(|| crs.to_gdal().ok()?.to_proj4().ok());
        self.is_same(other) || formula(self).is_some_and(|own| Some(own) == formula(other))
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
        let [zero, low, high] = probes.map(|probe| probe.x);
        let close = |a: f64, b: f64| (a - b).abs() < 1e-3;
        Ok((close(zero, 0.0) && close(low, high)).then_some((low * meridian / 90.0, 4.0 * low)))
    }

    /// Whether a shape is the point 0, 0 in degrees, which geocoders give for an address that they cannot
    /// find.
    pub(super) fn is_null_island(crs: Option<&Self>, shape: &Geometry) -> bool {
        crs.is_some_and(Self::is_geographic) && *shape == Geometry::Point(Point::zero().into())
    }

    /// Three longitudes and latitudes for each place: its own, and those a `step` along x and along y.
    fn probes(&self, places: &[Point], step: f64) -> Result<Vec<Point>> {
        let around = |&at: &Point| [at, at + Point { x: step, y: 0.0 }, at + Point { x: 0.0, y: step }];
        let mut probes: Vec<Point> = places.iter().flat_map(around).collect();
        Transform::new(Some(self), Some(&Self::lon_lat()?))?.apply(&mut probes);
        Ok(probes)
    }

    /// The true metres in a unit of x and in a unit of y at each place; NaN where the CRS does not reach.
    pub(super) fn metres_per_unit(&self, places: &[Point]) -> Result<Vec<[f64; 2]>> {
        let step = if self.geographic { 1e-5 } else { 1.0 };
        let probes = self.probes(places, step)?;
        Ok(probes
            .chunks(3)
            .map(|p| [1, 2].map(|i| Geodesic.distance(p[0].into(), p[i].into()) / step))
            .collect())
    }

    /// The true square metres in a unit of area at each place; NaN where the CRS does not reach.
    pub(super) fn ground_per_unit(&self, places: &[Point]) -> Result<Vec<f64>> {
        // Twice the area of the triangle, from its sides, since the axes need not meet at right angles.
        let area = |[a, b, c]: [f64; 3]| (a * b - (a + b - c).powi(2) / 4.0).sqrt();
        Ok(self.triangles(places)?.into_iter().map(area).collect())
    }

    /// The cosine of the angle at which the axes meet on the ground at each place, without its sign. It is 0
    /// for a right angle, and NaN where the CRS does not reach.
    pub(super) fn shear(&self, places: &[Point]) -> Result<Vec<f64>> {
        if self.geographic {
            return Ok(vec![0.0; places.len()]);
        }
        let cosine = |[a, b, c]: [f64; 3]| (a + b - c).abs() / (2.0 * (a * b).sqrt());
        Ok(self.triangles(places)?.into_iter().map(cosine).collect())
    }

    /// The squared true lengths of a unit of x, a unit of y and the diagonal between their ends, at each
    /// place.
    fn triangles(&self, places: &[Point]) -> Result<Vec<[f64; 3]>> {
        let step = if self.geographic { 1e-4 } else { 10.0 };
        let sides = |p: &[Point]| {
            [(0, 1), (0, 2), (1, 2)]
                .map(|(i, j)| (Geodesic.distance(p[i].into(), p[j].into()) / step).powi(2))
        };
        Ok(self.probes(places, step)?.chunks(3).map(sides).collect())
    }
}

/// The way from one CRS to another, in steps. There are none where they are the same or either is not known.
pub(super) struct Transform(Vec<library::Transformation>);

impl Transform {
    pub fn new(from: Option<&Crs>, to: Option<&Crs>) -> Result<Self> {
        let Some((from, to)) = from.zip(to).filter(|(from, to)| !from.is_same(to)) else {
            return Ok(Self(Vec::new()));
        };
        from.check_on_earth()?;
        to.check_on_earth()?;
        let (from, to) = (from.clone(), to.clone());
        keeper::run(move || {
            let step = library::Transformation::new(&from.to_gdal()?, &to.to_gdal()?, from.chosen_way(&to));
            step.map(|step| Self(vec![step])).ok_or_else(|| {
                let cause = library::messages().err().unwrap_or("no way is known".into());
                refusal!("Cannot transform {} to {}: {cause}. Check the layers' CRSs.", from.name, to.name)
            })
        })
    }

    /// The way from `from` to `to`, which goes through `middle` if the user chose a way between that and
    /// either end.
    pub fn through(from: Option<&Crs>, middle: Option<&Crs>, to: Option<&Crs>) -> Result<Self> {
        let chosen =
            |end: Option<&Crs>| end.zip(middle).is_some_and(|(end, middle)| end.chosen_way(middle).is_some());
        if from.zip(to).is_none_or(|(from, to)| from.is_same(to)) || !chosen(from) && !chosen(to) {
            return Self::new(from, to);
        }
        let mut way = Self::new(from, middle)?;
        way.0.append(&mut Self::new(middle, to)?.0);
        Ok(way)
    }

    /// Transforms places. One that the target does not reach becomes NaN.
    pub fn apply(&self, places: &mut [Point]) {
        self.0.iter().for_each(|step| step.apply(places));
    }
}
