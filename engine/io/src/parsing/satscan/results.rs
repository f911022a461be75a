//! The layout of SaTScan's result files: columns of a fixed width, or dBase.

use std::fmt::Write;

use crate::{Features, Values};

/// A value, and how it is written as text. A number that is not finite is `n/a`, or `infinity`.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    /// A location's id.
    Id(String),
    /// A date.
    Date(String),
    /// `T` or `F`.
    Flag(bool),
    /// A number with so many decimals.
    Fixed(f64, usize),
    /// One with two decimals, or more where that leaves less than two digits.
    Rounded(f64),
    /// One with all its digits.
    Exact(f64),
}

/// The cells of a line, each with the name of its column.
pub type Line = Vec<(&'static str, Cell)>;

/// Lines that all have the same columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    /// Any line with those columns.
    pub columns: Line,
    /// The lines.
    pub lines: Vec<Line>,
}

impl Cell {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Fixed(number, _) | Self::Rounded(number) | Self::Exact(number) => Some(number),
            _ => None,
        }
    }

    /// How it is written.
    pub fn text(&self) -> String {
        match *self {
            Self::Id(ref text) | Self::Date(ref text) => text.clone(),
            Self::Flag(is_set) => (if is_set { "T" } else { "F" }).into(),
            _ if self.number().is_some_and(f64::is_nan) => "n/a".into(),
            _ if self.number().is_some_and(f64::is_infinite) => "infinity".into(),
            Self::Fixed(number, decimals) => format!("{number:.decimals$}"),
            Self::Rounded(0.0) => "0".into(),
            Self::Rounded(number) => {
                let number = number.abs().max(1e-17).copysign(number);
                let decimals = (1.0 - number.abs().log10().floor()).max(2.0) as usize;
                format!("{number:.decimals$}")
            }
            Self::Exact(number) => number.to_string(),
        }
    }

    fn width(&self) -> usize {
        match self {
            Self::Id(_) => 31,
            Self::Date(_) => 17,
            Self::Flag(_) => 1,
            _ => 19,
        }
    }
}

impl Table {
    /// As text, perhaps with a first line of names.
    pub fn text(&self, headers: bool) -> String {
        let mut text = String::new();
        let mut put = |line: &Line, word: fn(&(&str, Cell)) -> String| {
            for cell in line {
                write!(text, "{:width$} ", word(cell), width = cell.1.width()).ok();
            }
            text.push('\n');
        };
        if headers {
            put(&self.columns, |cell| cell.0.into());
        }
        self.lines.iter().for_each(|line| put(line, |cell| cell.1.text()));
        text
    }

    /// As the fields of some `features`, whose numbers keep their digits.
    pub fn added_to(&self, mut features: Features) -> Features {
        for (column, (name, first)) in self.columns.iter().enumerate() {
            let cells = self.lines.iter().map(|line| &line[column].1);
            let values = match first {
                Cell::Fixed(_, 0) => Values::of_numbers(cells.map(Cell::number).collect()),
                _ if first.number().is_some() => cells.map(Cell::number).collect(),
                _ => cells.map(Cell::text).collect(),
            };
            features.add_values(name, values);
        }
        features
    }
}
