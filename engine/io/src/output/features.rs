//! Writing features and tables.

use std::borrow::Cow;
use std::path::Path;

use gdal::spatial_ref::SpatialRef;
use gdal::vector::{
    Feature, FieldDefn, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Shape, ToGdal,
};
use gdal::{Dataset, DriverManager, GdalOpenFlags, config, vsi};
use geo_types::{Geometry, MultiLineString, MultiPoint, MultiPolygon};
use scanscape_base::{Error, Log, Message, Progress, Result, limits, message, refuse};

use super::index::Postponed;
use super::{Output, names};
use crate::library::InMemory;
use crate::source::extension;
use crate::{Crs, Features, Values, library};

/// The most decimals that a number of a Shapefile gets.
const MOST_DECIMALS: i32 = 200;

impl Output {
    /// Refuses a format that cannot hold a table without shapes.
    pub fn check_holds_a_table(&self) -> Result<()> {
        if matches!(extension(&self.path).as_str(), "shp" | "fgb") {
            refuse!("{} is a table without shapes. Write it as .gpkg, .csv or .xlsx.", self.parameter);
        }
        Ok(())
    }

    /// Writes features in the format of the file's extension. Whatever that cannot hold is logged.
    pub fn write_features(&self, features: &Features, log: &Log, progress: &Progress) -> Result<()> {
        library::messages().ok();
        let parameter = &self.parameter;
        let kind = extension(&self.path);
        if features.shapes.is_none() {
            self.check_holds_a_table()?;
        }
        let remedy = message!("Write {parameter} as .gpkg or .csv, or leave it out.");
        match kind.as_str() {
            _ if self.is_handed_over() => return self.hand_over(|writer| writer.table(features, progress)),
            "csv" => return self.write_csv(features, log, progress),
            "gpkg" => {
                limits::memory(100.0 * features.rows() as f64, message!("Write {parameter} as .csv."))?;
                // A staged file that breaks is thrown away, so it needs no journal on disk, and is stored
                // once.
                let hasty = [("OGR_SQLITE_JOURNAL", "MEMORY"), ("OGR_SQLITE_SYNCHRONOUS", "OFF")];
                hasty
                    .iter()
                    .for_each(|(option, value)| drop(config::set_thread_local_config_option(option, value)));
                let written = self.write_by_gdal(&self.staged(), features, log, progress);
                hasty.iter().for_each(|(option, _)| drop(config::clear_thread_local_config_option(option)));
                written.and_then(|()| self.store())?;
                return self.verify(&self.staged(), features, log);
            }
            "xlsx" | "ods" if features.rows() >= 1 << 20 => {
                refuse!("{parameter} has more rows than a sheet holds. {remedy}")
            }
            _ => limits::memory(12.0 * features.bytes(), remedy)?,
        }
        // These drivers do not all report a write that fails, so they write to memory, and the disk is ours.
        let folder = InMemory::new();
        let path = folder.path(format!("new.{kind}"));
        let features =
            if kind == "geojson" { self.for_geojson(features, log)? } else { Cow::Borrowed(features) };
        self.write_by_gdal(Path::new(&path), &features, log, progress)?;
        if kind == "shp" || kind == "fgb" {
            self.verify(Path::new(&path), &features, log)?;
        }
        let with_prj = kind == "shp" && self.may_write_prj(features.crs.as_ref(), log)?;
        for file in folder.files().iter().filter(|file| with_prj || extension(file) != "prj") {
            let write = |bytes: &[u8]| self.write_file(&self.stage.path().join(file), bytes);
            let written = vsi::call_on_mem_file_bytes(folder.path(file), write);
            written.map_err(|error| self.failed(error))??;
        }
        Ok(())
    }

    /// Readers take GeoJSON for longitudes and latitudes, unless it names a CRS by its code.
    fn for_geojson<'a>(&self, features: &'a Features, log: &Log) -> Result<Cow<'a, Features>> {
        let (parameter, Some(_)) = (&self.parameter, &features.shapes) else {
            return Ok(Cow::Borrowed(features));
        };
        match &features.crs {
            None => log.warn(message!(
                "{parameter} has no CRS, which GeoJSON cannot say, so it will open as longitudes and \
                 latitudes. Write it as .gpkg, or set CRS."
            )),
            Some(crs) if !crs.has_code() => {
                log.warn(message!(
                    "GeoJSON cannot name the CRS of {parameter}, so its shapes are longitudes and latitudes."
                ));
                return features.in_crs(Some(&Crs::lon_lat()?)).map(Cow::Owned);
            }
            Some(_) => {}
        }
        Ok(Cow::Borrowed(features))
    }

    /// Reads back what was written.
    fn verify(&self, path: &Path, features: &Features, log: &Log) -> Result<()> {
        let rows = features.rows();
        let dataset = library::open(&path.to_string_lossy(), GdalOpenFlags::GDAL_OF_VECTOR, &[])
            .map_err(|_| self.failed("what was written cannot be read"))?;
        let found = dataset.layers().next().map_or(0, |layer| layer.feature_count());
        library::messages().map_err(|cause| self.failed(cause))?;
        if found != rows as u64 {
            refuse!(
                "Only {found} of the {rows} rows of {} could be written to {}. Check the disk, or write it \
                 as .csv.",
                self.parameter,
                self.path.display()
            );
        }
        let crs = features.crs.as_ref().filter(|_| features.shapes.is_some());
        self.check_crs(crs, || dataset.layers().next()?.spatial_ref(), log);
        Ok(())
    }

    /// Warns where a format has not kept a CRS that only WKT2 can state. `found` reads it back.
    pub(super) fn check_crs(&self, crs: Option<&Crs>, found: impl FnOnce() -> Option<SpatialRef>, log: &Log) {
        if let Some(crs) = crs.filter(|crs| crs.wkt1().is_none())
            && library::quietly(|| Crs::of(&found()?)).is_none_or(|found| !found.is_alike(crs))
        {
            log.warn(message!(
                crs_not_kept,
                "The format of {parameter} cannot state its CRS, so it will open without that. Choose \
                 another format, or assign the CRS where you open it.",
                parameter = self.parameter
            ));
        }
    }

    fn write_by_gdal(&self, path: &Path, features: &Features, log: &Log, progress: &Progress) -> Result<()> {
        let parameter = &self.parameter;
        let (driver, options) = match extension(path).as_str() {
            "shp" | "dbf" => ("ESRI Shapefile", vec!["ENCODING=UTF-8".into()]),
            "geojson" => ("GeoJSON", Vec::new()),
            // An index would reorder the rows. Without one, GDAL writes no header before the first row.
            "fgb" => (
                "FlatGeobuf",
                vec![format!("SPATIAL_INDEX={}", if features.rows() == 0 { "YES" } else { "NO" })],
            ),
            "xlsx" => ("XLSX", Vec::new()),
            "ods" => ("ODS", Vec::new()),
            _ => (
                "GPKG",
                vec![
                    format!("FID={}", key_name(features)),
                    format!("GEOMETRY_NAME={}", features.free_name("geom")),
                ],
            ),
        };
        let sheet = matches!(driver, "XLSX" | "ODS");
        if sheet && features.shapes.is_some() {
            log.info(message!("{parameter} is a spreadsheet, which holds the fields and not the shapes."));
        }
        let failed = |error| self.failed(library::cause(error));
        let shapes = features.shapes.as_deref().filter(|_| !sheet);
        if driver == "FlatGeobuf" && shapes.is_some_and(|shapes| shapes.contains(&None)) {
            refuse!(
                "Some rows of {parameter} have no shape, and FlatGeobuf would drop them. Write it as .gpkg."
            );
        }
        let crs = match &features.crs {
            Some(crs) => Some(crs.to_gdal()?),
            // Without this a GeoPackage would call the coordinates degrees.
            None => SpatialRef::from_wkt("LOCAL_CS[\"Undefined Cartesian SRS\"]")
                .ok()
                .filter(|_| driver == "GPKG"),
        };
        let create =
            DriverManager::get_driver_by_name(driver).and_then(|driver| driver.create_vector_only(path));
        let mut dataset = create.map_err(failed)?;
        let name = self.layer_name();
        let options = options.iter().map(String::as_str).collect::<Vec<_>>();
        let ty = shape_type(shapes);
        let srs = crs.as_ref().filter(|_| shapes.is_some());
        let layer = LayerOptions { name: &name, srs, ty, options: Some(&options) };
        let target = Target { driver, parameter, failed: &|cause| self.failed(cause) };
        if driver == "GPKG" && shapes.is_some() {
            target.create(&mut dataset, layer, features, log)?;
            target.pass_on_warnings(log)?;
            let names = [name.as_str(), &features.free_name("geom")];
            let index = Postponed::new(&dataset, names, features.rows(), target.failed)?;
            target.fill(&dataset.layer(0).map_err(failed)?, ty, features, progress)?;
            target.pass_on_warnings(log)?;
            if let Some(index) = index {
                let keys = own_keys(features).map(|keys| keys.iter().flatten().copied().collect());
                let keys = keys.unwrap_or_else(|| Vec::from_iter(1..=features.rows() as i64));
                index.fill(&dataset, features, &keys, progress)?;
            }
        } else {
            target.write(&mut dataset, layer, features, log, progress)?;
        }
        dataset.close().map_err(failed)?;
        target.pass_on_warnings(log)
    }
}

/// An output that one of GDAL's drivers writes.
pub(super) struct Target<'a> {
    pub driver: &'a str,
    pub parameter: &'a Message,
    /// The error for a cause.
    pub failed: &'a dyn Fn(String) -> Error,
}

impl Target<'_> {
    /// Makes a layer and fills it.
    pub fn write(
        &self,
        dataset: &mut Dataset,
        layer: LayerOptions,
        features: &Features,
        log: &Log,
        progress: &Progress,
    ) -> Result<()> {
        let ty = layer.ty;
        self.fill(&self.create(dataset, layer, features, log)?, ty, features, progress)
    }

    /// The driver for .ods takes some text for a formula.
    fn defused<'a>(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        if self.driver == "ODS" && text.starts_with("of:=") { format!("'{text}").into() } else { text }
    }

    /// Makes a layer with the fields of some features.
    fn create<'a>(
        &self,
        dataset: &'a mut Dataset,
        layer: LayerOptions,
        features: &Features,
        log: &Log,
    ) -> Result<Layer<'a>> {
        let Self { driver, parameter, .. } = *self;
        let failed = |error| (self.failed)(library::cause(error));
        let layer = dataset.create_layer(layer).map_err(failed)?;
        // A driver first tries WKT1, and complains even where it then finds another way.
        if features.crs.as_ref().is_some_and(|crs| crs.wkt1().is_none()) {
            library::messages().ok();
        }
        for (field, name) in features.fields.iter().zip(names::of_fields(features, driver, parameter, log)) {
            if let Values::Boolean(_) = field.values {
                library::add_boolean_field(&layer, &self.defused(name.into()));
                continue;
            }
            let definition = FieldDefn::new(&self.defused(name.into()), field_type(&field.values, driver))
                .map_err(failed)?;
            if let (Values::Real(values), "ESRI Shapefile") = (&field.values, driver) {
                let (digits, decimals) = room_for(values);
                if decimals > MOST_DECIMALS + 14 {
                    log.warn(message!(
                        "A Shapefile cannot hold numbers as small as some in \"{}\" of {parameter}, which \
                         became 0. Write it as .gpkg.",
                        field.name
                    ));
                }
                definition.set_precision(decimals.min(MOST_DECIMALS));
                definition.set_width((digits + decimals.min(MOST_DECIMALS) + 2).min(254));
            }
            definition.add_to_layer(&layer).map_err(failed)?;
        }
        Ok(layer)
    }

    fn fill(&self, layer: &Layer, ty: Shape::Type, features: &Features, progress: &Progress) -> Result<()> {
        let failed = |error| (self.failed)(library::cause(error));
        let shapes = features.shapes.as_deref().filter(|_| ty != Shape::wkbNone);
        // A database is within a transaction already.
        let at_once = self.driver == "GPKG";
        if at_once {
            library::start_transaction(layer);
        }
        for row in 0..features.rows() {
            progress.check()?;
            let mut feature = Feature::new(layer.defn()).map_err(failed)?;
            for (index, field) in features.fields.iter().enumerate() {
                match &field.values {
                    Values::Integer(values) | Values::Boolean(values) => {
                        values[row].map(|value| feature.set_field_integer64(index, value))
                    }
                    Values::Real(values) => values[row].map(|value| feature.set_field_double(index, value)),
                    texts => texts.text(row).map(|text| feature.set_field_string(index, &self.defused(text))),
                }
                .unwrap_or_else(|| feature.set_field_null(index))
                .map_err(failed)?;
            }
            if let Some(shape) = shapes.and_then(|shapes| shapes[row].as_ref()) {
                as_type(shape, ty).to_gdal().and_then(|shape| feature.set_geometry(shape)).map_err(failed)?;
            }
            feature.create(layer).map_err(failed)?;
        }
        if at_once {
            library::commit_transaction(layer);
        }
        Ok(())
    }

    /// Logs GDAL's warnings, or fails with its error.
    pub fn pass_on_warnings(&self, log: &Log) -> Result<()> {
        let parameter = self.parameter;
        for warning in library::messages().map_err(self.failed)?.into_iter().take(5) {
            log.warn(message!("While writing {parameter}: {warning}."));
        }
        Ok(())
    }
}

/// A Shapefile writes numbers out in full. These are the digits that they need before the point and after
/// it: the usual 7 and 15, or more for a p such as 4e-45, which keeps 15 digits of its own.
fn room_for(values: &[Option<f64>]) -> (i32, i32) {
    let powers = || {
        values
            .iter()
            .flatten()
            .filter(|value| value.is_normal())
            .map(|value| value.abs().log10().floor() as i32)
    };
    let least = powers().min().unwrap_or(0);
    (powers().max().unwrap_or(0).max(6) + 1, if least < -5 { 14 - least } else { 15 })
}

/// `fid`, unless the user has a field of that name whose values could not be a key.
pub(super) fn key_name(features: &Features) -> String {
    own_keys(features).map_or_else(|| features.free_name("fid"), |_| "fid".into())
}

/// The values of the user's field `fid`, if they can be the keys.
fn own_keys(features: &Features) -> Option<&[Option<i64>]> {
    match &features.fields.iter().find(|field| field.name == "fid")?.values {
        Values::Integer(ids) if ids.is_sorted_by(|a, b| a < b) && ids.first() > Some(&Some(0)) => Some(ids),
        _ => None,
    }
}

fn field_type(values: &Values, driver: &str) -> OGRFieldType::Type {
    match values {
        Values::Integer(_) => OGRFieldType::OFTInteger64,
        Values::Real(_) => OGRFieldType::OFTReal,
        // Excel's calendar begins in 1900, and is a day out until that March.
        Values::Date(days) | Values::DateTime(days)
            if driver == "XLSX"
                && days.iter().flatten().any(|day| day.replace('/', "-").as_str() < "1900-03") =>
        {
            OGRFieldType::OFTString
        }
        Values::Date(_) if driver != "FlatGeobuf" => OGRFieldType::OFTDate,
        Values::DateTime(_) if driver != "ESRI Shapefile" => OGRFieldType::OFTDateTime,
        _ => OGRFieldType::OFTString,
    }
}

/// The narrowest type that holds all the shapes. An empty layer is one of polygons, as circles and clusters
/// are.
pub(super) fn shape_type(shapes: Option<&[Option<Geometry>]>) -> Shape::Type {
    let Some(shapes) = shapes else { return Shape::wkbNone };
    let types = shapes.iter().flatten().map(|shape| match shape {
        Geometry::Point(_) => Shape::wkbPoint,
        Geometry::MultiPoint(_) => Shape::wkbMultiPoint,
        Geometry::Line(_) | Geometry::LineString(_) => Shape::wkbLineString,
        Geometry::MultiLineString(_) => Shape::wkbMultiLineString,
        Geometry::MultiPolygon(_) => Shape::wkbMultiPolygon,
        Geometry::GeometryCollection(_) => Shape::wkbUnknown,
        _ => Shape::wkbPolygon,
    });
    // Each type of several parts is numbered three above its single one.
    let both = |a: Shape::Type, b| {
        if a == b || a.min(b) > 0 && a.abs_diff(b) == 3 { a.max(b) } else { Shape::wkbUnknown }
    };
    types.reduce(both).unwrap_or(Shape::wkbPolygon)
}

fn as_type(shape: &Geometry, ty: Shape::Type) -> Cow<'_, Geometry> {
    Cow::Owned(match (shape, ty) {
        (Geometry::Point(point), Shape::wkbMultiPoint) => MultiPoint(vec![*point]).into(),
        (Geometry::LineString(line), Shape::wkbMultiLineString) => MultiLineString(vec![line.clone()]).into(),
        (Geometry::Polygon(polygon), Shape::wkbMultiPolygon) => MultiPolygon(vec![polygon.clone()]).into(),
        _ => return Cow::Borrowed(shape),
    })
}
