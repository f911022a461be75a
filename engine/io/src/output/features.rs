//! Writing features and tables.

use std::borrow::Cow;

use gdal::DriverManager;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Shape, ToGdal};
use geo_types::{Geometry, MultiLineString, MultiPoint, MultiPolygon};
use scanscape_methods::{Log, Progress, Result, refuse};

use super::Output;
use crate::parsing::numbers::{self, Reading};
use crate::source::extension;
use crate::{Features, Values, library};

impl Output {
    /// Writes features in the format of the file's extension. Whatever that cannot hold is logged.
    pub fn write_features(&self, features: &Features, log: &Log, progress: &Progress) -> Result<()> {
        library::messages().ok();
        let parameter = self.parameter;
        let (driver, options) = match extension(&self.path).as_str() {
            "csv" => return self.write_csv(features, progress),
            "shp" | "fgb" if features.shapes.is_none() => {
                refuse!("{parameter} is a table without shapes. Write it as .gpkg, .csv or .xlsx.")
            }
            "shp" => ("ESRI Shapefile", vec!["ENCODING=UTF-8".into()]),
            "geojson" => ("GeoJSON", Vec::new()),
            "fgb" => ("FlatGeobuf", vec!["SPATIAL_INDEX=NO".into()]),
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
        if sheet && features.rows() >= 1 << 20 {
            refuse!("{parameter} has more rows than a sheet holds. Write it as .gpkg or .csv.");
        }
        if sheet && features.shapes.is_some() {
            log.info(format!("{parameter} is a spreadsheet, which holds the fields and not the shapes."));
        }
        let failed = |error| self.failed(library::cause(error));
        let shapes = features.shapes.as_deref().filter(|_| !sheet);
        let crs = match &features.crs {
            Some(crs) => Some(crs.to_gdal()?),
            // Without this a GeoPackage would call the coordinates degrees.
            None => SpatialRef::from_wkt("LOCAL_CS[\"Undefined Cartesian SRS\"]")
                .ok()
                .filter(|_| driver == "GPKG"),
        };
        let create = DriverManager::get_driver_by_name(driver)
            .and_then(|driver| driver.create_vector_only(self.staged()));
        let (mut dataset, name) = (create.map_err(failed)?, self.layer_name());
        let (options, ty) = (options.iter().map(String::as_str).collect::<Vec<_>>(), shape_type(shapes));
        let srs = crs.as_ref().filter(|_| shapes.is_some());
        let layer = dataset
            .create_layer(LayerOptions { name: &name, srs, ty, options: Some(&options) })
            .map_err(failed)?;
        for field in &features.fields {
            layer.create_defn_fields(&[(&field.name, field_type(&field.values, driver))]).map_err(failed)?;
        }
        // SAFETY: the layer is live. A format without transactions takes both calls as nothing.
        unsafe { gdal_sys::OGR_L_StartTransaction(layer.c_layer()) };
        for row in 0..features.rows() {
            progress.check()?;
            let mut feature = Feature::new(layer.defn()).map_err(failed)?;
            for (index, field) in features.fields.iter().enumerate() {
                match &field.values {
                    Values::Integer(values) => {
                        values[row].map(|value| feature.set_field_integer64(index, value))
                    }
                    Values::Real(values) => values[row].map(|value| feature.set_field_double(index, value)),
                    texts => texts.text(row).map(|text| feature.set_field_string(index, &text)),
                }
                .unwrap_or_else(|| feature.set_field_null(index))
                .map_err(failed)?;
            }
            if let Some(shape) = shapes.and_then(|shapes| shapes[row].as_ref()) {
                as_type(shape, ty).to_gdal().and_then(|shape| feature.set_geometry(shape)).map_err(failed)?;
            }
            feature.create(&layer).map_err(failed)?;
        }
        // SAFETY: as above.
        unsafe { gdal_sys::OGR_L_CommitTransaction(layer.c_layer()) };
        dataset.close().map_err(failed)?;
        for warning in library::messages().map_err(|cause| self.failed(cause))? {
            log.warn(format!("While writing {parameter}: {warning}."));
        }
        Ok(())
    }

    /// Shapes go into a last column of WKT, and their CRS into a .prj file.
    fn write_csv(&self, features: &Features, progress: &Progress) -> Result<()> {
        let mut writer = csv::Writer::from_path(self.staged()).map_err(|error| self.failed(error))?;
        let wkt = features.shapes.as_ref().map(|_| features.free_name("WKT"));
        let names = features.fields.iter().map(|field| &field.name).chain(&wkt);
        writer
            .write_record(names.map(|name| defused(name.into()).into_owned()))
            .map_err(|error| self.failed(error))?;
        for row in 0..features.rows() {
            progress.check()?;
            let cells = features.fields.iter().map(|field| match &field.values {
                Values::Text(texts) => defused(texts.get(row).unwrap_or_default().into()).into_owned(),
                Values::Date(texts) | Values::DateTime(texts) => {
                    texts.get(row).unwrap_or_default().replace('/', "-")
                }
                Values::Real(values) => values[row].map_or(String::new(), |value| format!("{value:?}")),
                values => values.text(row).unwrap_or_default().into_owned(),
            });
            let shape = features.shapes.as_ref().map(|shapes| match &shapes[row] {
                Some(Geometry::Point(point)) => Ok(format!("POINT ({} {})", point.x(), point.y())),
                Some(shape) => shape.to_gdal()?.wkt(),
                None => Ok(String::new()),
            });
            let shape = shape.transpose().map_err(|error| self.failed(library::cause(error)))?;
            writer.write_record(cells.chain(shape)).map_err(|error| self.failed(error))?;
        }
        writer.flush().map_err(|error| self.failed(error))?;
        // A Shapefile of the same name has the first claim on the .prj file.
        if let Some(crs) =
            features.crs.as_ref().filter(|_| wkt.is_some() && !self.path.with_extension("shp").exists())
        {
            let definition = crs.to_gdal()?.to_wkt().map_err(|error| self.failed(library::cause(error)))?;
            std::fs::write(self.staged().with_extension("prj"), definition)
                .map_err(|error| self.failed(error))?;
        }
        Ok(())
    }
}

/// `fid`, unless the user has a field of that name whose values could not be a key.
fn key_name(features: &Features) -> String {
    let is_key = |values: &Values| matches!(values, Values::Integer(ids) if ids.is_sorted_by(|a, b| a < b) && ids.first() > Some(&Some(0)));
    let own = features.fields.iter().find(|field| field.name == "fid" && is_key(&field.values));
    own.map_or_else(|| features.free_name("fid"), |field| field.name.clone())
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
fn defused(text: Cow<'_, str>) -> Cow<'_, str> {
    let formula =
        text.len() > 1 && text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
    if formula && numbers::read(&text) == Reading::Invalid { format!("'{text}").into() } else { text }
}

fn field_type(values: &Values, driver: &str) -> OGRFieldType::Type {
    match values {
        Values::Integer(_) => OGRFieldType::OFTInteger64,
        Values::Real(_) => OGRFieldType::OFTReal,
        Values::Date(_) if driver != "FlatGeobuf" => OGRFieldType::OFTDate,
        Values::DateTime(_) if driver != "ESRI Shapefile" => OGRFieldType::OFTDateTime,
        _ => OGRFieldType::OFTString,
    }
}

/// The narrowest type that holds all the shapes. An empty layer is one of polygons, as circles and clusters are.
fn shape_type(shapes: Option<&[Option<Geometry>]>) -> Shape::Type {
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
