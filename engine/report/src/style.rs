//! The look of an output layer, as data. The QGIS plugin turns it into a renderer.

use scanscape_base::text;
use serde::Serialize;

use super::{Colour, Ramp};

/// How a point, line or polygon is drawn, on a layer and in a report alike. Sizes are pixels.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Symbol {
    /// The inside of a polygon or a point. A line has this colour unless it is clear.
    pub fill: Colour,
    /// The outline.
    pub stroke: Colour,
    /// The width of the outline.
    pub width: f64,
    /// Whether the outline is dashed.
    pub dashed: bool,
    /// Whether short strokes mark the inner side of the outline.
    pub ticked: bool,
    /// Whether slanting lines in the outline's colour fill it.
    pub hatched: bool,
    /// The diameter of a point.
    pub size: f64,
}

impl Symbol {
    /// A colour with a hairline around it.
    pub fn filled(fill: Colour) -> Self {
        Self { fill, ..Self::outline(Colour::INK.opacity(0.45), 0.5) }
    }

    /// An outline around nothing.
    pub fn outline(stroke: Colour, width: f64) -> Self {
        Self { fill: Colour::CLEAR, stroke, width, dashed: false, ticked: false, hatched: false, size: 7.0 }
    }

    /// A point without an outline.
    pub fn dot(fill: Colour, size: f64) -> Self {
        Self { fill, size, ..Self::outline(Colour::CLEAR, 0.0) }
    }

    /// This symbol with a dashed outline.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

/// One class of features.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Rule {
    /// Its entry in the legend.
    pub label: String,
    /// A QGIS expression, or `ELSE` for what no other rule takes, or nothing for all. Build it with
    /// [`quote_field`] and [`quote_text`].
    pub when: String,
    /// How it is drawn.
    pub symbol: Symbol,
    /// Whether it is switched off until the user ticks it.
    pub hidden: bool,
    /// For points, the radius in metres of a circle around each.
    pub reach: Option<f64>,
    /// The classes within it, if it is a part of a layer such as one category. Its own symbol is then not
    /// drawn.
    pub children: Vec<Rule>,
}

impl Rule {
    /// The features for which `when` holds.
    pub fn new(label: impl Into<String>, when: impl Into<String>, symbol: Symbol) -> Self {
        Self {
            label: label.into(),
            when: when.into(),
            symbol,
            hidden: false,
            reach: None,
            children: Vec::new(),
        }
    }

    /// A part of a layer that can be switched on alone. Each of the `fields` has its value there.
    pub fn part(label: impl Into<String>, fields: &[(&str, &str)], children: Vec<Self>) -> Self {
        let equals =
            |(field, value): &(&str, &str)| format!("{} = {}", quote_field(field), quote_text(value));
        let when = Vec::from_iter(fields.iter().map(equals)).join(" AND ");
        Self { children, ..Self::new(label, when, Symbol::outline(Colour::CLEAR, 0.0)) }
    }
}

/// The look of an output layer. Bands are counted from 1.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Style {
    /// Whatever QGIS chooses; for tables.
    Plain,
    /// Features in classes.
    Rules {
        /// The classes.
        rules: Vec<Rule>,
        /// A QGIS expression for the features' labels.
        label: Option<String>,
        /// The field that a map tip shows.
        tip: Option<&'static str>,
    },
    /// One band through a ramp.
    Ramp {
        /// The band.
        band: usize,
        /// Its colours.
        ramp: Ramp,
        /// Whether the layer is loaded switched off, because another output shows the same better.
        hidden: bool,
        /// What the legend says at the low and the high end, in place of the bare values.
        ends: Option<[String; 2]>,
    },
    /// One band of whole numbers. Those that are not listed are clear.
    Classes {
        /// The band.
        band: usize,
        /// Each value with its colour and its entry in the legend.
        classes: Vec<(i64, Colour, String)>,
    },
    /// Red, green, blue and opacity in four bands.
    Colour {
        /// Whether the layer is loaded switched off, because another output shows the same better.
        hidden: bool,
    },
}

impl Style {
    /// Features in classes, with an expression for their labels.
    pub fn rules(rules: Vec<Rule>, label: Option<String>) -> Self {
        Self::Rules { rules, label, tip: None }
    }

    /// The first band through a ramp, with words for its ends.
    pub fn ramp(ramp: Ramp, low: impl Into<String>, high: impl Into<String>) -> Self {
        Self::Ramp { band: 1, ramp, hidden: false, ends: Some([low.into(), high.into()]) }
    }

    /// Features filled by the value of a field, in a class around each stop of a ramp.
    pub fn graduated(field: &str, ramp: &Ramp) -> Self {
        Self::graduated_in(field, ramp, 1.0, "")
    }

    /// [`graduated`](Self::graduated), with a legend that multiplies the values by a `scale`, and gives that
    /// `unit`.
    pub fn graduated_in(field: &str, ramp: &Ramp, scale: f64, unit: &str) -> Self {
        let spelt = |edge: f64| text::number(scale * edge);
        let field = quote_field(field);
        let edges: Vec<f64> = ramp.0.windows(2).map(|pair| (pair[0].0 + pair[1].0) / 2.0).collect();
        let class = |(i, &(_, colour)): (usize, &(f64, Colour))| {
            let (label, when) = match (i.checked_sub(1).map(|before| edges[before]), edges.get(i).copied()) {
                (Some(low), Some(high)) => (
                    format!("{} to {}{unit}", spelt(low), spelt(high)),
                    format!("{field} >= {low:?} AND {field} < {high:?}"),
                ),
                (Some(low), None) => (format!("{}{unit} or more", spelt(low)), format!("{field} >= {low:?}")),
                (None, Some(high)) => (format!("Below {}{unit}", spelt(high)), format!("{field} < {high:?}")),
                (None, None) => ("All".into(), format!("{field} IS NOT NULL")),
            };
            Rule::new(label, when, Symbol::filled(colour))
        };
        let none = Rule::new("No value", "ELSE", Symbol::outline(Colour::GREY, 0.5));
        Self::rules(ramp.0.iter().enumerate().map(class).chain([none]).collect(), None)
    }
}

/// A field's name as an expression.
pub fn quote_field(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Text as an expression.
pub fn quote_text(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
