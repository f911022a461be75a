//! What the panel in QGIS shows of one cluster. Cards are stored with layers, so later releases must read
//! them: add fields with a default, and change none.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One cluster, zone or surface. All its text is plain.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Card {
    /// The values of the fields by which its feature is found; none if it has no feature.
    pub key: BTreeMap<String, String>,
    /// Its entry in a list.
    pub title: String,
    /// Whether maps draw it, and a page lists it.
    pub is_shown: bool,
    /// What was found, where, and how surely.
    pub sentence: String,
    /// Its row of a page's table, each cell after its heading.
    pub cells: Vec<(String, String)>,
    /// Its course in time, against the rest of the map.
    pub course: Option<Course>,
    /// Such as its mix of categories, and its challenges.
    pub tables: Vec<Table>,
    /// Its rows of the input, counted from 0 in the order of the file; none if they are not known.
    pub rows: Vec<usize>,
}

impl Card {
    /// This card as one of a category or the like, whose name stands first under a `heading` of its own.
    pub fn of_part(mut self, heading: &str, name: &str) -> Self {
        self.cells.insert(0, (heading.into(), name.into()));
        Self { title: format!("{name}: {}", self.title), ..self }
    }
}

/// Some lines over time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Course {
    /// The first and the last time.
    pub ends: [String; 2],
    /// What was observed, and then what it is compared with.
    pub lines: Vec<Line>,
    /// The first and the last value that belong to the cluster, if it has days of its own.
    pub marked: Option<[usize; 2]>,
}

/// Values at equal steps of time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    /// Its entry in the legend.
    pub label: String,
    /// Each is finite.
    pub values: Vec<f64>,
}

impl Line {
    /// A line with as many digits as can be seen. What is not finite counts as 0.
    pub fn new(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let rounded = |value: f64| if value.is_finite() { (value * 100.0).round() / 100.0 } else { 0.0 };
        Self { label: label.into(), values: values.into_iter().map(rounded).collect() }
    }
}

/// A small table, whose first row holds the headings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Table(pub Vec<Vec<String>>);

impl Table {
    /// `None` without any row.
    pub fn of<const N: usize>(
        header: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Option<Self> {
        let all = Vec::from_iter([header.map(String::from)].into_iter().chain(rows).map(Vec::from));
        (all.len() > 1).then_some(Self(all))
    }
}
