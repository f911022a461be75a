//! What a job has made and said so far, beside its numbers and its log.

use scanscape_base::Message;
use scanscape_io::Features;
use scanscape_io::output::Destination;
use scanscape_report::{Card, Report, Style, public};
use serde_json::{Map, Value};

use super::mosaic::HeldRaster;
use super::record::Record;

/// An output that was asked for, with its style once it is written.
#[derive(Debug)]
pub(super) struct Staged {
    pub name: &'static str,
    /// Its name in the folder, if the parameter is one.
    pub file: Option<String>,
    pub output: Destination,
    /// A [`Style`], with the aliases of the fields.
    pub style: Option<Value>,
}

/// A layer that waits to be written.
#[derive(Debug)]
pub(super) struct HeldLayer {
    pub name: &'static str,
    pub features: Features,
    pub style: Style,
    /// Whether each of its rows has a card.
    pub has_cards: bool,
}

/// One of several things that a job has tested, such as a category or a surface. It is a row of the summary.
#[derive(Debug, Clone, Default)]
pub(crate) struct Part {
    /// Empty for the whole of a job or of a group.
    pub name: String,
    pub numbers: Map<String, Value>,
    pub finding: Message,
    /// The value of `GROUP` that it belongs to.
    pub group: Option<String>,
    /// Its cautions, a line each, unless they are those of the job.
    pub cautions: Option<String>,
}

#[derive(Debug, Default)]
pub(super) struct Told {
    /// The title of a page for those who did not run it.
    pub heading: Option<String>,
    pub cards: Vec<Card>,
    pub parts: Vec<Part>,
    pub public: Vec<public::Section>,
    /// Whether a caution may overturn what one of its groups found.
    pub is_in_doubt: bool,
    pub shows_persons: bool,
    /// Its notice and its bearings, and for the run of one group its body too.
    pub report: Report,
    pub layers: Vec<HeldLayer>,
    pub rasters: Vec<HeldRaster>,
    /// For an output, a key and a value that are added to its style.
    pub looks: Vec<(&'static str, &'static str, Value)>,
    /// The rows of the main input's file.
    pub input_rows: usize,
    /// The record of the earlier run whose layer this job passes on.
    pub earlier: Option<Record>,
}
