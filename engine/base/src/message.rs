//! Messages as data: a stable id, one sentence with named values, and a remedy.

use std::fmt::{self, Display};

use serde::{Serialize, Serializer};

use crate::text;

/// Something that is said to the user. [`message!`](crate::message!) makes one, as `format!` makes a string.
///
/// Its own words stay apart from its values. A caller can therefore show the ids of parameters as a dialog's
/// labels without touching a ward that is called WEST END, and a test can ask for an id and a value whatever
/// the wording.
///
/// ```
/// use scanscape_base::message::Figure;
/// let ward = "WEST END";
/// let cases = Figure::count(1200);
/// let message = scanscape_base::message!(late, "{ward} has {cases} late. Set END.")
///     .with_remedy("END", "2019-03-05");
/// assert_eq!(message.to_string(), "WEST END has 1,200 late. Set END.");
/// assert_eq!(message.worded(|own| own.replace("END", "EndDate")), "WEST END has 1,200 late. Set EndDate.");
/// assert_eq!((message.id(), message.number("cases")), ("late", Some(1200.0)));
/// ```
///
/// A `&'static str` turns into a message of our own words, and a `String` into one whose words are all left
/// alone.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Message {
    id: &'static str,
    parts: Vec<Part>,
    remedy: Vec<(&'static str, String)>,
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Own(&'static str),
    /// With its name, which may be empty.
    Value(&'static str, Value),
}

/// What fills a hole in a [`Message`].
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// Text that may come from the user's data.
    Text(String),
    /// A number.
    Figure(Figure),
    /// Another message.
    Message(Message),
}

/// A number, with its spelling in a sentence.
#[derive(Debug, Clone)]
pub struct Figure {
    value: f64,
    spelling: String,
}

impl Figure {
    /// A number that is spelt in this way.
    pub fn new(value: f64, spelling: impl Into<String>) -> Self {
        Self { value, spelling: spelling.into() }
    }

    /// As [`text::count`] spells it.
    pub fn count(value: usize) -> Self {
        Self::new(value as f64, text::count(value))
    }

    /// As [`text::plural`] spells it.
    pub fn plural(value: usize, noun: &str) -> Self {
        Self::new(value as f64, text::plural(value, noun))
    }

    /// As [`text::number`] spells it.
    pub fn number(value: f64) -> Self {
        Self::new(value, text::number(value))
    }

    /// As [`text::short`] spells it.
    pub fn short(value: f64) -> Self {
        Self::new(value, text::short(value))
    }

    /// As [`text::round`] spells it.
    pub fn round(value: f64) -> Self {
        Self::new(value, text::round(value))
    }

    /// As [`text::p_phrase`] spells it.
    pub fn p(p: f64) -> Self {
        Self::new(p, text::p_phrase(p))
    }

    /// As [`text::percent`] spells it.
    pub fn percent(share: f64) -> Self {
        Self::new(share, text::percent(share))
    }
}

impl Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.spelling)
    }
}

/// Figures that read alike are equal, so that nothing is said twice.
impl PartialEq for Figure {
    fn eq(&self, other: &Self) -> bool {
        self.spelling == other.spelling
    }
}

impl Message {
    /// What `message!` expands to. A value stands between each two pieces.
    #[doc(hidden)]
    pub fn new(id: &'static str, pieces: &[&'static str], values: &[(&'static str, Argument)]) -> Self {
        let mut parts = vec![Part::Own(pieces[0])];
        for (&(name, ref value), &piece) in values.iter().zip(&pieces[1..]) {
            let value = match value {
                Argument::Text(text) => Value::Text(text.to_string()),
                Argument::Data(data) => data.to_value(),
            };
            parts.extend([Part::Value(name, value), Part::Own(piece)]);
        }
        Self { id, parts, remedy: Vec::new() }
    }

    /// Several whole sentences, with a space between them.
    pub fn paragraph(sentences: impl IntoIterator<Item = Self>) -> Self {
        sentences.into_iter().fold(Self::default(), Self::then)
    }

    /// The items of a list, with `separator` between each two.
    pub fn list(items: impl IntoIterator<Item = Self>, separator: &'static str) -> Self {
        let parts =
            items.into_iter().flat_map(|item| [Part::Own(separator), Part::Value("", Value::Message(item))]);
        Self { parts: parts.skip(1).collect(), ..Self::default() }
    }

    /// This message as one of another kind.
    pub fn with_id(self, id: &'static str) -> Self {
        Self { id, ..self }
    }

    /// This message followed by another, whose remedy it takes on if it has none.
    pub fn then(mut self, next: impl Into<Self>) -> Self {
        let next = next.into();
        if next.is_empty() {
            return self;
        } else if !self.is_empty() {
            self.parts.push(Part::Own(" "));
        }
        if self.remedy.is_empty() {
            self.remedy.clone_from(&next.remedy);
        }
        self.parts.push(Part::Value("", Value::Message(next)));
        self
    }

    /// Adds a parameter's value to those that put the matter right. An empty value leaves the parameter out.
    pub fn with_remedy(mut self, parameter: &'static str, value: impl ToString) -> Self {
        self.remedy.push((parameter, value.to_string()));
        self
    }

    /// Takes its remedy away.
    pub fn clear_remedy(&mut self) {
        self.remedy.clear();
    }

    /// Replaces a value, such as the number of a place with its name.
    pub fn set(&mut self, name: &str, text: String) {
        for part in &mut self.parts {
            if let Part::Value(own, value) = part
                && *own == name
            {
                *value = Value::Text(text.clone());
            }
        }
    }

    /// What kind of message it is. That outlasts its wording. It is empty for one that has no id yet.
    pub fn id(&self) -> &'static str {
        self.id
    }

    /// The values of parameters that put the matter right, if the engine knows any.
    pub fn remedy(&self) -> &[(&'static str, String)] {
        &self.remedy
    }

    /// The number of this name.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.values().find_map(|value| match value {
            (own, Value::Figure(figure)) if own == name => Some(figure.value),
            _ => None,
        })
    }

    /// Itself and the messages within it, in the order in which they begin.
    pub fn all(&self) -> Vec<&Self> {
        let within = self.values().flat_map(|(_, value)| match value {
            Value::Message(message) => message.all(),
            _ => Vec::new(),
        });
        std::iter::once(self).chain(within).collect()
    }

    /// Its text, with each stretch of our own words passed through `reword`.
    pub fn worded(&self, mut reword: impl FnMut(&str) -> String) -> String {
        let mut text = String::new();
        let mut own = String::new();
        self.write(&mut text, &mut own, &mut reword);
        text + &reword(&own)
    }

    /// Whether a word, such as the id of a parameter, is among our own.
    pub fn mentions(&self, word: &str) -> bool {
        let mut found = false;
        self.worded(|own| {
            found |= own.split(|c: char| !c.is_alphanumeric() && c != '_').any(|own| own == word);
            String::new()
        });
        found
    }

    /// What is the same in messages that say the like of different data.
    pub(crate) fn kind(&self) -> String {
        match self.all().into_iter().find(|part| !part.id.is_empty()) {
            // Rows are skipped for many reasons.
            Some(first) if first.id != "rows_skipped" => first.id.into(),
            _ => self.to_string().replace("rows", "row").replace(|c: char| !c.is_alphabetic(), ""),
        }
    }

    fn is_empty(&self) -> bool {
        self.parts.iter().all(|part| *part == Part::Own(""))
    }

    fn values(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.parts.iter().filter_map(|part| match part {
            Part::Own(_) => None,
            Part::Value(name, value) => Some((*name, value)),
        })
    }

    /// Adds to `text`. Our own words wait in `own` until a value ends their stretch.
    fn write(&self, text: &mut String, own: &mut String, reword: &mut dyn FnMut(&str) -> String) {
        for part in &self.parts {
            match part {
                Part::Own(piece) => own.push_str(piece),
                Part::Value(_, Value::Message(message)) => message.write(text, own, reword),
                Part::Value(_, Value::Text(value) | Value::Figure(Figure { spelling: value, .. })) => {
                    text.push_str(&reword(&std::mem::take(own)));
                    text.push_str(value);
                }
            }
        }
    }
}

impl Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.worded(str::to_owned))
    }
}

impl From<&'static str> for Message {
    fn from(own: &'static str) -> Self {
        Self::new("", &[own], &[])
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { parts: vec![Part::Value("", Value::Text(text))], ..Self::default() }
    }
}

impl From<&String> for Message {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

/// Callers get `{"ids", "values", "remedy"}`, gathered from the message and from those within it.
impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use std::collections::BTreeMap;

        #[derive(Serialize)]
        #[serde(untagged)]
        enum Plain {
            Text(String),
            Number(f64),
        }

        #[derive(Serialize)]
        struct Data<'a> {
            ids: Vec<&'static str>,
            values: BTreeMap<&'static str, Plain>,
            remedy: BTreeMap<&'static str, &'a str>,
        }

        let with_ids = Vec::from_iter(self.all().into_iter().filter(|message| !message.id.is_empty()));
        let mut values = BTreeMap::new();
        for (name, value) in
            with_ids.iter().flat_map(|message| message.values()).filter(|one| !one.0.is_empty())
        {
            values.entry(name).or_insert_with(|| match value {
                Value::Text(text) => Plain::Text(text.clone()),
                Value::Figure(figure) => Plain::Number(figure.value),
                Value::Message(message) => Plain::Text(message.to_string()),
            });
        }
        let ids = with_ids.iter().map(|message| message.id).collect();
        let remedy = self.remedy.iter().map(|(parameter, value)| (*parameter, value.as_str())).collect();
        Data { ids, values, remedy }.serialize(serializer)
    }
}

/// A value that a message keeps as more than text.
pub trait ToValue {
    /// What the message keeps.
    fn to_value(&self) -> Value;
}

impl<T: ToValue> ToValue for &T {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl ToValue for Message {
    fn to_value(&self) -> Value {
        Value::Message(self.clone())
    }
}

impl ToValue for Figure {
    fn to_value(&self) -> Value {
        Value::Figure(self.clone())
    }
}

macro_rules! numbers {
    ($($number:ty),+) => {$(
        impl ToValue for $number {
            fn to_value(&self) -> Value {
                Value::Figure(Figure::new(*self as f64, self.to_string()))
            }
        }
    )+};
}
numbers!(u32, u64, usize, f64);

// `message!` calls `(&Hole(&value)).argument()`. A method that needs no further borrow wins, so a value goes
// by `ToValue` if it can, and by `Display` otherwise.
#[doc(hidden)]
pub struct Hole<'a, T: ?Sized>(pub &'a T);

#[doc(hidden)]
pub enum Argument<'a> {
    Text(&'a dyn Display),
    Data(&'a dyn ToValue),
}

#[doc(hidden)]
pub trait DataHole<'a> {
    fn argument(&self) -> Argument<'a>;
}

impl<'a, T: ToValue> DataHole<'a> for Hole<'a, T> {
    fn argument(&self) -> Argument<'a> {
        Argument::Data(self.0)
    }
}

#[doc(hidden)]
pub trait TextHole {
    fn argument(&self) -> Argument<'_>;
}

impl<T: Display + ?Sized> TextHole for &Hole<'_, T> {
    fn argument(&self) -> Argument<'_> {
        Argument::Text(&self.0)
    }
}
