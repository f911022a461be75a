//! Where an input is, and how its user says it should be read.

use std::path::Path;

use scanscape_base::{Progress, Result, refuse};
use serde::{Deserialize, Serialize};

use super::parsing::numbers::Decimal;
use super::{DateOrder, drivers, postgis, without_passwords};

/// An input layer or raster. All but the path is optional, and overrides what the file says or suggests.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Source {
    /// The file, or anything else that GDAL opens.
    pub path: String,
    /// The layer or sheet within it.
    pub layer: Option<String>,
    /// What to call it in messages.
    pub name: Option<String>,
    /// The user's own file, where `path` is a copy. No output may replace it.
    pub original: Option<String>,
    /// The files and tables that the user's layer is a query of. No output may replace those either.
    pub queried: Vec<String>,
    /// The rows of the user's layer, where `path` holds only a selection of them.
    pub selected_from: Option<usize>,
    /// The filter of the user's layer, where `path` holds only the rows that pass it.
    pub filter: Option<String>,
    /// The rows of the user's layer that `path` lacks, since QGIS is set to skip invalid geometries.
    pub invalid_rows: usize,
    /// Its CRS, in any form that GDAL reads.
    pub crs: Option<String>,
    /// The encoding of its text.
    pub encoding: Option<String>,
    /// The field that holds x or the longitude.
    pub x_field: Option<String>,
    /// The field that holds y or the latitude.
    pub y_field: Option<String>,
    /// The order of day and month in its dates.
    pub date_order: Option<DateOrder>,
    /// The decimal mark in its numbers.
    pub decimal: Option<Decimal>,
    /// For each band of a raster, further ranges of values that are no data. A missing end is open.
    pub no_data: Vec<Vec<[Option<f64>; 2]>>,
    /// The bands whose own no-data value is an ordinary value after all.
    pub no_data_ignored: Vec<usize>,
    /// The user's choice of the way between its CRS and others.
    pub operations: Vec<Operation>,
}

/// One way to transform coordinates, where datums allow several.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Operation {
    /// The CRS that it starts from.
    pub from: String,
    /// The CRS that it leads to.
    pub to: String,
    /// A PROJ pipeline that takes and gives east before north.
    pub pipeline: String,
}

impl Source {
    /// Reads `path` or `path|layername=name`, as QGIS writes them.
    pub fn parse(text: &str) -> Result<Self> {
        let (path, layer) = match text.split_once('|').filter(|_| !Path::new(text).exists()) {
            None => (text, None),
            // A password may hold a bar.
            Some(_) if postgis::is_address(text) => text
                .rsplit_once("|layername=")
                .map_or((text, None), |(path, table)| (path, Some(table.into()))),
            Some((path, option)) => match option.strip_prefix("layername=") {
                Some(layer) if !layer.contains('|') => (path, Some(layer.into())),
                _ => refuse!("Cannot read {text}: only |layername=… may follow a path. Save it as a layer."),
            },
        };
        Ok(Self { path: path.into(), layer, ..Self::default() })
    }

    /// Gives a table of PostGIS the name by which GDAL lists it.
    pub(super) fn find_table(&mut self, progress: &Progress) -> Result<()> {
        if !postgis::is_address(&self.path) {
            return Ok(());
        }
        drivers::check_connects()?;
        if let Some(table) = &self.layer {
            self.layer = Some(postgis::layer_name(&self.path, table, &self.name(), progress)?);
        }
        Ok(())
    }

    /// What messages call it. That holds no password.
    pub fn name(&self) -> String {
        let path = without_passwords(&self.path);
        let file = Path::new(&path).file_name().map_or(path.as_str().into(), |n| n.to_string_lossy());
        match (&self.name, &self.layer) {
            (Some(name), _) => without_passwords(name),
            (None, table) if postgis::is_address(&path) => table.clone().unwrap_or("the database".into()),
            (None, Some(layer)) => format!("{file} ({layer})"),
            (None, None) => file.into(),
        }
    }
}

/// A path's extension in lower case; empty without one.
pub(super) fn extension(path: impl AsRef<Path>) -> String {
    path.as_ref().extension().map_or(String::new(), |extension| extension.to_string_lossy().to_lowercase())
}
