//! The declaration of an algorithm.

use scanscape_base::{Finding, Result};
use serde::Serialize;

use super::{Declaration, Job, Kind, Section, Simulator, common, declare};

/// The algorithms that only convert their input, or that split it themselves.
const UNGROUPED: [&str; 3] = ["countsurface", "restyle", "surveillance"];

/// An algorithm as users see it, and the function that runs it.
#[derive(Debug, Clone, Serialize)]
pub struct Algorithm {
    /// The name in scripts.
    pub id: &'static str,
    /// The name in the Toolbox.
    pub name: &'static str,
    /// What it is for and how to read its result, in plain paragraphs with an empty line between them.
    pub help: &'static str,
    /// Further words by which the Toolbox's search finds it.
    pub tags: &'static [&'static str],
    /// Its inputs, settings and outputs. Output layers are listed from the top of the map down. The frame
    /// adds `THREADS`, `OUTPUT_REPORT` and `OUTPUT_SUMMARY`, and `GROUP` where `INPUT` is a layer.
    pub parameters: Vec<Declaration>,
    /// The numbers that it may return. The frame adds `SKIPPED`, and the texts `FINDING` and `CAUTIONS`.
    pub numbers: Vec<Returned>,
    /// Reads, computes, writes, and ends with [`Job::conclude`].
    #[serde(skip)]
    pub run: fn(&Job) -> Result<Finding>,
}

/// A number or a text that an algorithm returns. Callers see it as its name and its label.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Returned {
    /// The name in scripts.
    pub name: &'static str,
    pub(super) label: &'static str,
    /// Whether it is text.
    pub is_text: bool,
}

impl Returned {
    /// A number.
    pub const fn number(name: &'static str, label: &'static str) -> Self {
        Self { name, label, is_text: false }
    }

    /// A text.
    pub const fn text(name: &'static str, label: &'static str) -> Self {
        Self { name, label, is_text: true }
    }
}

impl Serialize for Returned {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        (self.name, self.label).serialize(serializer)
    }
}

/// Algorithms that stand together in the Toolbox.
#[derive(Debug, Clone, Copy)]
pub struct Group {
    /// The name in scripts and in the manual's file names.
    pub id: &'static str,
    /// The name in the Toolbox.
    pub name: &'static str,
    /// The function that declares each algorithm.
    pub declarations: &'static [fn() -> Algorithm],
    /// Each kind of test that its algorithms hand to [`Job::simulate`].
    pub simulators: &'static [Simulator],
}

impl Algorithm {
    /// Itself, with what the frame adds to every algorithm.
    pub(super) fn completed(mut self) -> Self {
        let parameters = &mut self.parameters;
        let is_the_layer =
            |one: &Declaration| one.name == "INPUT" && matches!(one.kind, Kind::Layer(_)) && !one.optional;
        if parameters.iter().any(is_the_layer) && !UNGROUPED.contains(&self.id) {
            parameters.extend(declare![common::GROUP]);
        }
        parameters.extend(declare![common::THREADS, common::OUTPUT_REPORT, common::OUTPUT_SUMMARY]);
        parameters.sort_by_key(|one| match one.kind.is_output() {
            true => (2, Section::Own),
            false => (u8::from(one.advanced), if one.advanced { one.section } else { Section::Own }),
        });
        self.numbers.extend([common::SKIPPED, common::FINDING, common::CAUTIONS]);
        self
    }

    /// What callers are told of it. `texts` names those of its `numbers` that are text.
    pub fn describe(&self) -> serde_json::Value {
        let mut description = serde_json::json!(self);
        description["texts"] = self.numbers.iter().filter(|one| one.is_text).map(|one| one.name).collect();
        description
    }
}

impl Group {
    /// Its algorithms, with what the frame adds to each.
    pub fn algorithms(&self) -> Vec<Algorithm> {
        self.declarations.iter().map(|declare| declare().completed()).collect()
    }
}
