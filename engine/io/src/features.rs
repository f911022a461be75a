//! A table of features, column by column.

use std::borrow::Cow;

use geo_types::Geometry;

use super::Crs;

/// A column of text in one buffer, since ten million separate strings would weigh five times as much.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Texts {
    buffer: String,
    ends: Vec<usize>,
    nulls: Vec<bool>,
}

impl Texts {
    /// Adds a row.
    pub fn push(&mut self, text: Option<&str>) {
        self.buffer.push_str(text.unwrap_or_default());
        self.ends.push(self.buffer.len());
        self.nulls.push(text.is_none());
    }

    /// The text of a row.
    pub fn get(&self, row: usize) -> Option<&str> {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        (!self.nulls[row]).then(|| &self.buffer[start..self.ends[row]])
    }

    /// The text of every row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<&str>> + Clone {
        (0..self.ends.len()).map(|row| self.get(row))
    }
}

impl<T: AsRef<str>> FromIterator<Option<T>> for Texts {
    fn from_iter<I: IntoIterator<Item = Option<T>>>(rows: I) -> Self {
        let mut texts = Self::default();
        rows.into_iter().for_each(|row| texts.push(row.as_ref().map(AsRef::as_ref)));
        texts
    }
}

/// The values of a field. Collect them from numbers, from strings, or from options of those; a number
/// that is not finite becomes null.
#[derive(Debug, Clone, PartialEq)]
pub enum Values {
    /// Whole numbers.
    Integer(Vec<Option<i64>>),
    /// Other numbers.
    Real(Vec<Option<f64>>),
    /// Text.
    Text(Texts),
    /// Dates, as GDAL spells them.
    Date(Texts),
    /// Dates with times, as GDAL spells them.
    DateTime(Texts),
}

macro_rules! collect_values {
    ($($item:ty => $variant:ident $convert:expr;)*) => {$(
        impl<'a> FromIterator<Option<$item>> for Values {
            fn from_iter<I: IntoIterator<Item = Option<$item>>>(rows: I) -> Self {
                Self::$variant(rows.into_iter().map(|row| row.and_then($convert)).collect())
            }
        }
        impl<'a> FromIterator<$item> for Values {
            fn from_iter<I: IntoIterator<Item = $item>>(rows: I) -> Self {
                rows.into_iter().map(Some).collect()
            }
        }
    )*};
}

collect_values! {
    f64 => Real |value| Some(value).filter(|value| value.is_finite());
    i64 => Integer Some;
    u32 => Integer |value| Some(i64::from(value));
    u64 => Integer |value| i64::try_from(value).ok();
    usize => Integer |value| i64::try_from(value).ok();
    String => Text Some;
    &'a str => Text Some;
}

impl Values {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Integer(values) => values.len(),
            Self::Real(values) => values.len(),
            Self::Text(texts) | Self::Date(texts) | Self::DateTime(texts) => texts.ends.len(),
        }
    }

    /// One value as text.
    pub fn text(&self, row: usize) -> Option<Cow<'_, str>> {
        match self {
            Self::Integer(values) => values[row].map(|value| value.to_string().into()),
            Self::Real(values) => values[row].map(|value| value.to_string().into()),
            Self::Text(texts) | Self::Date(texts) | Self::DateTime(texts) => texts.get(row).map(Cow::from),
        }
    }

    /// One column from rows of several, each given as the index of its column and its row there. A column that
    /// is missing gives nulls. Columns of different types give numbers if all hold numbers, else text.
    pub fn gather(columns: &[Option<&Self>], rows: &[(usize, usize)]) -> Self {
        let all = |test: fn(&Self) -> bool| columns.iter().flatten().all(|column| test(column));
        let texts = || rows.iter().map(|&(column, row)| columns[column]?.text(row));
        if all(|column| matches!(column, Self::Integer(_))) {
            Self::Integer(texts().map(|text| text?.parse().ok()).collect())
        } else if all(|column| matches!(column, Self::Integer(_) | Self::Real(_))) {
            Self::Real(texts().map(|text| text?.parse().ok()).collect())
        } else if all(|column| matches!(column, Self::Date(_))) {
            Self::Date(texts().collect())
        } else if all(|column| matches!(column, Self::Date(_) | Self::DateTime(_))) {
            Self::DateTime(texts().collect())
        } else {
            Self::Text(texts().collect())
        }
    }

    /// These rows of the column.
    pub fn select(&self, rows: &[usize]) -> Self {
        let pick = |texts: &Texts| rows.iter().map(|&row| texts.get(row)).collect();
        match self {
            Self::Integer(values) => Self::Integer(rows.iter().map(|&row| values[row]).collect()),
            Self::Real(values) => Self::Real(rows.iter().map(|&row| values[row]).collect()),
            Self::Text(texts) => Self::Text(pick(texts)),
            Self::Date(texts) => Self::Date(pick(texts)),
            Self::DateTime(texts) => Self::DateTime(pick(texts)),
        }
    }
}

/// A named column.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its values.
    pub values: Values,
}

/// Rows with fields and perhaps with shapes: what a layer holds, and what a vector output is made from.
#[derive(Debug, Clone, Default)]
pub struct Features {
    /// The columns, all of one length.
    pub fields: Vec<Field>,
    /// A point, line or polygon for each row, perhaps of several parts. `None` for a plain table.
    pub shapes: Option<Vec<Option<Geometry>>>,
    /// The CRS of the shapes.
    pub crs: Option<Crs>,
}

impl Features {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        let of_fields = || self.fields.first().map_or(0, |field| field.values.rows());
        self.shapes.as_ref().map_or_else(of_fields, Vec::len)
    }

    /// Adds a field, and returns its name: `name`, or `name_2` and so on where that is taken.
    pub fn add<T>(&mut self, name: &str, values: impl IntoIterator<Item = T>) -> String
    where
        Values: FromIterator<T>,
    {
        self.add_values(name, values.into_iter().collect())
    }

    /// [`add`](Self::add) for a ready column.
    pub fn add_values(&mut self, name: &str, values: Values) -> String {
        let name = self.free_name(name);
        self.fields.push(Field { name: name.clone(), values });
        name
    }

    /// `name`, or if a field has it in any letter case, a numbered form of at most ten characters.
    pub fn free_name(&self, name: &str) -> String {
        let taken =
            |name: &str| self.fields.iter().any(|field| field.name.to_lowercase() == name.to_lowercase());
        let numbered = (2..).map(|number: u32| {
            let suffix = format!("_{number}");
            name.chars().take(10 - suffix.len()).chain(suffix.chars()).collect()
        });
        std::iter::once(name.to_owned()).chain(numbered).find(|name| !taken(name)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_added_field_gives_way_to_the_one_that_is_there() {
        let mut features = Features::default();
        let names =
            ["Population", "population", "POPULATION"].map(|name| features.add(name, [1.0, f64::NAN]));
        assert_eq!(names, ["Population", "populati_2", "POPULATI_3"]);
        assert_eq!(features.fields[0].values, Values::Real(vec![Some(1.0), None]));
    }
}
