//! A parameter as its algorithm sees it: one constant that both declares it and reads it.

use scanscape_base::message::{self, ToValue};
use scanscape_io::FieldKind;
use serde_json::Value;

use super::declaration::Listing;
use super::types::{FileOfFeatures, Item, Numeric, ParameterType};
use super::{Choice, Declaration, Declares, Kind, Section, Shapes};

/// A parameter whose value is a `T`. The type says what it holds; `Option` of that may be left out, and `Vec`
/// of it is a list.
///
/// ```
/// use scanscape_jobs::frame::{Job, Parameter};
/// const CIRCLES: Parameter<usize> = Parameter::new("CIRCLES", "Circles", "How many.").default(10.0);
/// fn wanted(job: &Job) -> usize { job.get(CIRCLES) }
/// ```
///
/// Reading it as another type does not compile:
///
/// ```compile_fail,E0308
/// use scanscape_jobs::frame::{Job, Parameter};
/// const CIRCLES: Parameter<usize> = Parameter::new("CIRCLES", "Circles", "How many.").default(10.0);
/// fn wanted(job: &Job) -> f64 { job.get(CIRCLES) }
/// ```
pub struct Parameter<T: ParameterType> {
    /// The name in scripts.
    pub name: &'static str,
    label: &'static str,
    help: &'static str,
    kind: Kind,
    holds: FieldKind,
    holds_if: Option<(&'static str, &'static [&'static str], FieldKind)>,
    listing: Listing,
    default: Option<f64>,
    ticked: &'static [T::Item],
    optional: bool,
    advanced: bool,
    section: Section,
    listed_from: Option<&'static str>,
    added_later: bool,
    on_in_dialog: bool,
    usual_names: &'static [&'static str],
    min: Option<f64>,
    above_min: bool,
    max: Option<f64>,
}

impl<T: ParameterType> Clone for Parameter<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ParameterType> Copy for Parameter<T> {}

/// In a message it stands as its id, which a dialog shows with its label.
impl<T: ParameterType> ToValue for Parameter<T> {
    fn to_value(&self) -> message::Value {
        message::Value::Message(self.name.into())
    }
}

impl<T: ParameterType> Parameter<T> {
    /// A parameter with its name in scripts, its label in the dialog, and help in whole sentences that also
    /// says what leaving it out does. A choice that is not optional has its first word as its default.
    pub const fn new(name: &'static str, label: &'static str, help: &'static str) -> Self {
        let kind = T::Item::KIND;
        Self {
            name,
            label,
            help,
            kind,
            holds: FieldKind::Text,
            holds_if: None,
            listing: Listing::Distinct,
            default: None,
            ticked: &[],
            optional: T::OPTIONAL || kind.is_output(),
            advanced: false,
            section: Section::Own,
            listed_from: None,
            added_later: false,
            on_in_dialog: false,
            usual_names: &[],
            min: None,
            above_min: false,
            max: None,
        }
    }

    /// Folds it away in the dialog. An output is then skipped there unless it is asked for.
    pub const fn advanced(self) -> Self {
        Self { advanced: true, ..self }
    }

    /// Shows one that other dialogs fold away.
    pub const fn prominent(self) -> Self {
        Self { advanced: false, ..self }
    }

    /// Folds it away among others of its kind.
    pub const fn within(self, section: Section) -> Self {
        Self { advanced: true, section, ..self }
    }

    /// Marks one that has a default and came after the first release. QGIS calls a saved model invalid if it
    /// lacks a parameter that is not optional.
    pub const fn added_later(self) -> Self {
        Self { added_later: true, ..self }
    }

    /// This parameter under another label.
    pub const fn labelled(self, label: &'static str) -> Self {
        Self { label, ..self }
    }

    /// This parameter with the help that one algorithm needs.
    pub const fn explained(self, help: &'static str) -> Self {
        Self { help, ..self }
    }
}

impl Parameter<bool> {
    /// Has a dialog open with it ticked, although scripts and saved models leave it off.
    pub const fn on_in_dialog(self) -> Self {
        Self { on_in_dialog: true, ..self }
    }

    /// Makes true its default.
    pub const fn switched_on(self) -> Self {
        Self { default: Some(1.0), ..self }
    }
}

impl<I: Item> Parameter<Option<I>> {
    /// Declares it as one that may not be left out.
    pub const fn required(self) -> Self {
        Self { optional: false, ..self }
    }
}

impl<I: Item> Parameter<Vec<I>> {
    /// Lets the list be empty.
    pub const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// Keeps an item that is given twice, since the list pairs with another.
    pub const fn paired(self) -> Self {
        Self { listing: Listing::Paired, ..self }
    }
}

impl<C: Choice> Parameter<Vec<C>> {
    /// Gives a list of choices its default.
    pub const fn ticked(self, ticked: &'static [C]) -> Self {
        Self { ticked, ..self }
    }
}

impl<T: ParameterType<Item: Choice>> Parameter<T> {
    /// Makes the choice at this place its default, and not the first.
    pub const fn preferring(self, index: usize) -> Self {
        Self { default: Some(index as f64), ..self }
    }

    /// Offers only the first `count` choices.
    pub const fn offering(self, count: usize) -> Self {
        Self { kind: Kind::Choice(T::Item::IDS.split_at(count).0), ..self }
    }
}

impl<T: ParameterType<Item = String>> Parameter<T> {
    /// Makes it the name of a field of `INPUT`, whose cells are checked when that is read.
    pub const fn field(self, holds: FieldKind) -> Self {
        self.field_of("INPUT", holds)
    }

    /// Makes it the name of a field of the layer of another parameter.
    pub const fn field_of(self, layer: &'static str, holds: FieldKind) -> Self {
        let field = Self { kind: Kind::Field(layer), holds, ..self };
        if matches!(holds, FieldKind::Dates) { field.in_parts() } else { field }
    }

    /// Lets it list several fields that make one value between them, as any field of dates may.
    pub const fn in_parts(self) -> Self {
        Self { listing: Listing::Parts, ..self }
    }

    /// Lets a field hold something else where another parameter has one of these choices.
    pub const fn holding_if(
        self,
        parameter: &'static str,
        choices: &'static [&'static str],
        holds: FieldKind,
    ) -> Self {
        Self { holds_if: Some((parameter, choices, holds)), ..self }
    }

    /// Has a dialog preset it to a field with one of these names, whatever its letter case and spacing.
    pub const fn usually(self, usual_names: &'static [&'static str]) -> Self {
        Self { usual_names, ..self }
    }

    /// Has a dialog list the values of the field that another parameter names, or the fields of its layers.
    pub const fn listed_from(self, parameter: &'static str) -> Self {
        Self { listed_from: Some(parameter), ..self }
    }

    /// Makes it the path of a file with this usual extension.
    pub const fn file(self, extension: &'static str) -> Self {
        Self { kind: Kind::File(extension), ..self }
    }

    /// Makes it a coordinate reference system.
    pub const fn crs(self) -> Self {
        Self { kind: Kind::Crs, ..self }
    }
}

impl<T: ParameterType<Item = usize>> Parameter<T> {
    /// Makes it a band of `INPUT`, counted from 1.
    pub const fn band(self) -> Self {
        Self { kind: Kind::Band("INPUT"), ..self }
    }
}

impl<T: ParameterType<Item: FileOfFeatures>> Parameter<T> {
    /// Says which shapes the layer has.
    pub const fn of(self, shapes: Shapes) -> Self {
        let kind = if self.kind.is_output() { Kind::OutputLayer(shapes) } else { Kind::Layer(shapes) };
        Self { kind, ..self }
    }
}

impl<T: ParameterType<Item: Numeric>> Parameter<T> {
    /// Gives it a default.
    pub const fn default(self, value: f64) -> Self {
        Self { default: Some(value), ..self }
    }

    /// Requires a number above 0.
    pub const fn positive(self) -> Self {
        Self { min: Some(0.0), above_min: true, ..self }
    }

    /// Requires at least this.
    pub const fn at_least(self, min: f64) -> Self {
        Self { min: Some(min), ..self }
    }

    /// Requires at most this.
    pub const fn at_most(self, max: f64) -> Self {
        Self { max: Some(max), ..self }
    }
}

impl<T: ParameterType> Declares for Parameter<T> {
    fn declarations(self) -> Vec<Declaration> {
        let Self { name, label, help, kind, holds, optional, advanced, min, above_min, max, .. } = self;
        let (default, phrases) = match kind {
            Kind::Choice(ids) => {
                let default = match T::MULTIPLE {
                    true => self.ticked.iter().filter_map(Item::word).collect(),
                    false => {
                        ids.get(self.default.unwrap_or(0.0) as usize).copied().filter(|_| !optional).into()
                    }
                };
                (default, &T::Item::PHRASES[..ids.len()])
            }
            Kind::Flag => (self.default.is_some().into(), &[][..]),
            Kind::Integer => (self.default.map(|value| value as i64).into(), &[][..]),
            _ => (Value::from(self.default), &[][..]),
        };
        let multiple = T::MULTIPLE;
        vec![Declaration {
            name,
            label,
            help,
            kind,
            phrases,
            holds,
            holds_if: self.holds_if,
            listing: self.listing,
            default,
            optional,
            multiple,
            advanced,
            section: self.section,
            listed_from: self.listed_from,
            added_later: self.added_later,
            on_in_dialog: self.on_in_dialog,
            usual_names: self.usual_names,
            min,
            above_min,
            max,
        }]
    }
}
