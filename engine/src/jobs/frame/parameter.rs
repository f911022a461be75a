//! The declaration of a parameter. The dialogs, the Python functions and the reference all come from it.

use serde::Serialize;
use serde_json::Value;

/// The shapes that a layer has. An input may always be a table with coordinates instead.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shapes {
    /// Points.
    Points,
    /// Polygons.
    Polygons,
    /// Points, lines or polygons.
    Any,
    /// None.
    Table,
}

/// What a parameter holds, and the type for [`Job::get`](super::Job::get): `Option` of it where the parameter
/// may be left out, `Vec` of it where there may be several.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", content = "of", rename_all = "snake_case")]
pub enum Kind {
    /// An input layer or table: [`Job::layer`](super::Job::layer).
    Layer(Shapes),
    /// An input raster: [`Job::raster`](super::Job::raster).
    Raster,
    /// An input file with this usual extension, or any if it is empty: `String`.
    File(&'static str),
    /// A field of the layer with this parameter name: `String`.
    Field(&'static str),
    /// A band of the raster with this parameter name, counted from 1: `usize`.
    Band(&'static str),
    /// A finite number: `f64`.
    Number,
    /// A whole number: any integer type that holds its range.
    Integer,
    /// Text: `String`.
    Text,
    /// One of these words: `String`, or an enum that serde reads from it.
    Choice(&'static [&'static str]),
    /// A rectangle: [`Job::extent`](super::Job::extent).
    Extent,
    /// A coordinate reference system: `String`.
    Crs,
    /// An output layer or table: [`Job::write_features`](super::Job::write_features).
    OutputLayer(Shapes),
    /// An output raster: [`Job::write_raster`](super::Job::write_raster).
    OutputRaster,
    /// The report: [`Job::write_report`](super::Job::write_report).
    OutputReport,
}

/// One parameter. It is required until it is made optional or given a default; outputs are always optional.
#[derive(Debug, Clone, Serialize)]
pub struct Parameter {
    /// The name in scripts.
    pub name: &'static str,
    /// The name in the dialog. That of an output also names its layer.
    pub label: &'static str,
    /// What it does, and what leaving it out does, in whole sentences.
    pub help: &'static str,
    /// What it holds.
    #[serde(flatten)]
    pub kind: Kind,
    /// Its value when it is left out, or null.
    pub default: Value,
    /// Whether it may have no value at all.
    pub optional: bool,
    /// Whether it holds a list.
    pub multiple: bool,
    /// Whether the dialog folds it away.
    pub advanced: bool,
    /// The least value of a number.
    pub min: Option<f64>,
    /// Whether the least value is itself ruled out.
    pub above_min: bool,
    /// The greatest value of a number.
    pub max: Option<f64>,
}

impl Parameter {
    /// A parameter with no default and no range.
    pub fn new(name: &'static str, kind: Kind, label: &'static str, help: &'static str) -> Self {
        let (default, min, max) = (Value::Null, None, None);
        let optional = matches!(kind, Kind::OutputLayer(_) | Kind::OutputRaster | Kind::OutputReport);
        Self {
            name,
            label,
            help,
            kind,
            default,
            optional,
            multiple: false,
            advanced: false,
            min,
            above_min: false,
            max,
        }
    }

    /// Gives it a default.
    pub fn default(self, value: impl Into<Value>) -> Self {
        Self { default: value.into(), ..self }
    }

    /// Lets it have no value.
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// Makes it a list: of layers, rasters, fields, bands or choices.
    pub fn multiple(self) -> Self {
        Self { multiple: true, ..self }
    }

    /// Folds it away in the dialog.
    pub fn advanced(self) -> Self {
        Self { advanced: true, ..self }
    }

    /// Requires a number above 0.
    pub fn positive(self) -> Self {
        Self { min: Some(0.0), above_min: true, ..self }
    }

    /// Requires at least this.
    pub fn at_least(self, min: impl Into<f64>) -> Self {
        Self { min: Some(min.into()), ..self }
    }

    /// Requires at most this.
    pub fn at_most(self, max: impl Into<f64>) -> Self {
        Self { max: Some(max.into()), ..self }
    }

    /// Whether it names something to write.
    pub fn is_output(&self) -> bool {
        matches!(self.kind, Kind::OutputLayer(_) | Kind::OutputRaster | Kind::OutputReport)
    }
}
