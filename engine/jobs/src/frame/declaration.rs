//! A parameter as callers see it. The dialogs, the Python functions and the reference all come from it.

use scanscape_io::FieldKind;
use serde::Serialize;
use serde_json::Value;

/// The shapes that a layer has. An input may always be a table with coordinates instead.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shapes {
    /// Points.
    Points,
    /// Lines.
    Lines,
    /// Polygons.
    Polygons,
    /// Points, lines or polygons.
    Any,
    /// None.
    Table,
}

/// What a parameter holds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "kind", content = "of", rename_all = "snake_case")]
pub enum Kind {
    /// An input layer or table.
    Layer(Shapes),
    /// An input raster.
    Raster,
    /// An input file with this usual extension, or any if it is empty.
    File(&'static str),
    /// A field of the layer with this parameter name.
    Field(&'static str),
    /// A band of the raster with this parameter name, counted from 1.
    Band(&'static str),
    /// A finite number.
    Number,
    /// A whole number.
    Integer,
    /// Yes or no.
    Flag,
    /// Text.
    Text,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// A rectangle.
    Extent,
    /// A coordinate reference system.
    Crs,
    /// An output layer or table.
    OutputLayer(Shapes),
    /// An output raster.
    OutputRaster,
    /// A folder for files.
    OutputFolder,
    /// The report.
    OutputReport,
}

impl Kind {
    /// Whether it names something to write.
    pub const fn is_output(self) -> bool {
        matches!(self, Self::OutputLayer(_) | Self::OutputRaster | Self::OutputFolder | Self::OutputReport)
    }
}

/// What is made of a list that is given for a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// Each item counts once. A single value takes no list.
    Distinct,
    /// Its items pair with those of another list, and so may repeat.
    Paired,
    /// It names the fields that make one value between them.
    Parts,
}

/// Where an advanced parameter stands in a dialog. Its label there begins with the section's name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum Section {
    /// The algorithm's own.
    #[serde(rename = "")]
    Own,
    /// Its streets.
    Streets,
    /// Its test.
    Test,
    /// How its answer is told.
    Telling,
    /// How its input is read.
    Reading,
    /// Where it runs.
    Computer,
}

/// A [`Parameter`](super::Parameter) without its Rust type.
#[derive(Debug, Clone, Serialize)]
pub struct Declaration {
    /// The name in scripts.
    pub name: &'static str,
    /// The name in the dialog. That of an output also names its layer.
    pub label: &'static str,
    /// What it does, and what leaving it out does, in whole sentences.
    pub help: &'static str,
    /// What it holds.
    #[serde(flatten)]
    pub kind: Kind,
    /// For a choice, what each word means.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub phrases: &'static [&'static str],
    /// For a field, what its cells are read as.
    #[serde(skip)]
    pub holds: FieldKind,
    /// For a field, a parameter and those of its choices under which it holds something else.
    #[serde(skip)]
    pub holds_if: Option<(&'static str, &'static [&'static str], FieldKind)>,
    /// What is made of a list.
    #[serde(skip)]
    pub listing: Listing,
    /// Its value when it is left out, or null.
    pub default: Value,
    /// Whether it may have no value at all.
    pub optional: bool,
    /// Whether it holds a list.
    pub multiple: bool,
    /// Whether the dialog folds it away, or for an output, skips it unless it is asked for.
    pub advanced: bool,
    /// Where it stands, if it is advanced.
    pub section: Section,
    /// For text, the parameter that names the field whose values a dialog lists, or the layers whose fields
    /// it lists.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub listed_from: Option<&'static str>,
    /// Whether it came after the first release, and so may be missing from a saved model.
    pub added_later: bool,
    /// For a flag that is off by default, whether a dialog opens with it on.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub on_in_dialog: bool,
    /// For a field, the names that tell a dialog to preset it.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub usual_names: &'static [&'static str],
    /// The least value of a number.
    pub min: Option<f64>,
    /// Whether the least value is itself ruled out.
    pub above_min: bool,
    /// The greatest value of a number.
    pub max: Option<f64>,
}

/// A parameter, or several that are declared together.
pub trait Declares {
    /// Their declarations, in the order of the dialog.
    fn declarations(self) -> Vec<Declaration>;
}

impl Declares for Vec<Declaration> {
    fn declarations(self) -> Self {
        self
    }
}

/// Lists parameters of any types, and lists of them, for an [`Algorithm`](super::Algorithm).
macro_rules! declare {
    ($($parameter:expr),* $(,)?) => { [$($crate::frame::Declares::declarations($parameter)),*].concat() };
}
pub(crate) use declare;

impl Declaration {
    /// The phrase of one of its choices; `None` if it has no choice with that id.
    pub(super) fn phrase(&self, id: &str) -> Option<&'static str> {
        let Kind::Choice(ids) = self.kind else { return None };
        ids.iter().position(|&known| known == id).map(|index| self.phrases[index])
    }
}
