//! A table of features, column by column.

use std::borrow::Cow;

use geo::CoordsIter;
use geo_types::Geometry;

use super::Crs;

/// A column of text in one buffer, since ten million separate strings would weigh five times as much.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Texts {
    buffer: String,
    ends: Vec<usize>,
    kinds: Vec<CellType>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum CellType {
    Null,
    Text,
    /// A number among text, as a sheet may hold.
    Number,
}

impl Texts {
    /// Adds a row.
    pub fn push(&mut self, text: Option<&str>) {
        self.buffer.push_str(text.unwrap_or_default());
        self.ends.push(self.buffer.len());
        self.kinds.push(if text.is_some() { CellType::Text } else { CellType::Null });
    }

    /// Adds a row that its file holds as a number.
    pub fn push_number(&mut self, number: f64) {
        self.buffer.push_str(&number.to_string());
        self.ends.push(self.buffer.len());
        self.kinds.push(CellType::Number);
    }

    /// The value of a row that its file holds as a number.
    pub fn number(&self, row: usize) -> Option<f64> {
        (self.kinds[row] == CellType::Number).then(|| self.get(row)?.parse().ok())?
    }

    /// The bytes of all its text.
    pub fn bytes(&self) -> usize {
        self.buffer.len()
    }

    fn select(&self, rows: &[usize]) -> Self {
        let texts: Self = rows.iter().map(|&row| self.get(row)).collect();
        Self { kinds: rows.iter().map(|&row| self.kinds[row]).collect(), ..texts }
    }

    /// The text of a row.
    pub fn get(&self, row: usize) -> Option<&str> {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        (self.kinds[row] != CellType::Null).then(|| &self.buffer[start..self.ends[row]])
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
    /// True and false, as 1 and 0.
    Boolean(Vec<Option<i64>>),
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
    /// Whole numbers if they all are, and else others.
    pub fn of_numbers(numbers: Vec<Option<f64>>) -> Self {
        if numbers.iter().flatten().all(|number| number.fract() == 0.0 && number.abs() < 1e15) {
            numbers.into_iter().map(|number| number.map(|number| number as i64)).collect()
        } else {
            numbers.into_iter().collect()
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Integer(values) | Self::Boolean(values) => values.len(),
            Self::Real(values) => values.len(),
            Self::Text(texts) | Self::Date(texts) | Self::DateTime(texts) => texts.ends.len(),
        }
    }

    /// One value as text.
    pub fn text(&self, row: usize) -> Option<Cow<'_, str>> {
        match self {
            Self::Integer(values) | Self::Boolean(values) => {
                values[row].map(|value| value.to_string().into())
            }
            Self::Real(values) => values[row].map(|value| value.to_string().into()),
            Self::Text(texts) | Self::Date(texts) | Self::DateTime(texts) => texts.get(row).map(Cow::from),
        }
    }

    /// One column from rows of several, each given as the index of its column and its row there. A column
    /// that is missing gives nulls. Columns of different types give numbers if all hold numbers, else text.
    pub fn gather(columns: &[Option<&Self>], rows: &[(usize, usize)]) -> Self {
        let all = |test: fn(&Self) -> bool| columns.iter().flatten().all(|column| test(column));
        let texts = || rows.iter().map(|&(column, row)| columns[column]?.text(row));
        if all(|column| matches!(column, Self::Boolean(_) | Self::Integer(_))) {
            let whole = texts().map(|text| text?.parse().ok()).collect();
            if all(|column| matches!(column, Self::Boolean(_))) {
                Self::Boolean(whole)
            } else {
                Self::Integer(whole)
            }
        } else if all(|column| matches!(column, Self::Boolean(_) | Self::Integer(_) | Self::Real(_))) {
            Self::Real(texts().map(|text| text?.parse().ok()).collect())
        } else if all(|column| matches!(column, Self::Date(_))) {
            Self::Date(texts().collect())
        } else if all(|column| matches!(column, Self::Date(_) | Self::DateTime(_))) {
            Self::DateTime(texts().collect())
        } else {
            Self::Text(texts().collect())
        }
    }

    /// A column of only these rows, in this order.
    pub fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Integer(values) => Self::Integer(rows.iter().map(|&row| values[row]).collect()),
            Self::Boolean(values) => Self::Boolean(rows.iter().map(|&row| values[row]).collect()),
            Self::Real(values) => Self::Real(rows.iter().map(|&row| values[row]).collect()),
            Self::Text(texts) => Self::Text(texts.select(rows)),
            Self::Date(texts) => Self::Date(texts.select(rows)),
            Self::DateTime(texts) => Self::DateTime(texts.select(rows)),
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
    /// For each field that [`add`](Self::add) made, the name that was asked for and the one that it got.
    pub added: Vec<(String, String)>,
    /// For each field that [`add_as`](Self::add_as) made, the name that it got and its alias.
    pub aliases: Vec<(String, String)>,
    /// The rows that it copies of a table from Python, which then gives them their index and types back.
    pub origin: Option<Origin>,
}

/// Some rows of a file.
#[derive(Debug, Clone)]
pub struct Origin {
    /// The file.
    pub path: String,
    /// The place of each row in it.
    pub rows: Vec<usize>,
    /// For each of its fields that was renamed, the name that it has there and the one that it got.
    pub renamed: Vec<(String, String)>,
}

impl Features {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        let of_fields = || self.fields.first().map_or(0, |field| field.values.rows());
        self.shapes.as_ref().map_or_else(of_fields, Vec::len)
    }

    /// A copy with only these rows, in this order.
    pub fn select(&self, rows: &[usize]) -> Self {
        let field = |field: &Field| Field { name: field.name.clone(), values: field.values.select(rows) };
        let shapes = self.shapes.as_ref().map(|all| rows.iter().map(|&row| all[row].clone()).collect());
        Self {
            fields: self.fields.iter().map(field).collect(),
            shapes,
            crs: self.crs.clone(),
            origin: self.origin.as_ref().map(|own| Origin {
                path: own.path.clone(),
                rows: rows.iter().map(|&row| own.rows[row]).collect(),
                renamed: own.renamed.clone(),
            }),
            ..Self::default()
        }
    }

    /// The values of the field with exactly this name.
    pub fn column(&self, name: &str) -> Option<&Values> {
        self.fields.iter().find(|field| field.name == name).map(|field| &field.values)
    }

    /// A value as text. It is empty where there is none, or no such field.
    pub fn text(&self, name: &str, row: usize) -> Cow<'_, str> {
        self.column(name).and_then(|values| values.text(row)).unwrap_or_default()
    }

    /// The rows of several, one after another. A field that some lack is null there. Their CRS is that of the
    /// first that has one, and so must be that of all.
    pub fn joined(parts: &[&Self]) -> Self {
        let rows = Vec::from_iter(
            parts.iter().enumerate().flat_map(|(index, part)| (0..part.rows()).map(move |row| (index, row))),
        );
        let mut all = Self { crs: parts.iter().find_map(|part| part.crs.clone()), ..Self::default() };
        for part in parts {
            for Field { name, .. } in &part.fields {
                if all.column(name).is_none() {
                    let columns = Vec::from_iter(parts.iter().map(|part| part.column(name)));
                    all.fields.push(Field { name: name.clone(), values: Values::gather(&columns, &rows) });
                    all.added.extend(part.added.iter().filter(|own| own.1 == *name).cloned());
                    all.aliases.extend(part.aliases.iter().filter(|own| own.0 == *name).cloned());
                }
            }
        }
        let shape = |&(index, row): &(usize, usize)| parts[index].shapes.as_ref()?[row].clone();
        all.shapes = parts.iter().any(|part| part.shapes.is_some()).then(|| rows.iter().map(shape).collect());
        all.origin = parts.first().and_then(|part| part.origin.as_ref()).and_then(|first| {
            let own = |index: usize| parts[index].origin.as_ref().filter(|own| own.path == first.path);
            let rows = rows.iter().map(|&(index, row)| Some(own(index)?.rows[row]));
            Some(Origin { rows: rows.collect::<Option<_>>()?, ..first.clone() })
        });
        all
    }

    /// The corners of all its shapes.
    pub fn corners(&self) -> usize {
        self.shapes.iter().flatten().flatten().map(CoordsIter::coords_count).sum()
    }

    /// The memory that a copy of it takes at most.
    pub fn bytes(&self) -> f64 {
        let text = |field: &Field| if let Values::Text(texts) = &field.values { texts.bytes() } else { 0 };
        let cells = self.rows() * (64 + 32 * self.fields.len());
        (cells + 2 * self.fields.iter().map(text).sum::<usize>() + 16 * self.corners()) as f64
    }

    /// Adds a field, and returns its name: `name`, or `name_2` and so on where that is taken.
    pub fn add<T>(&mut self, name: &str, values: impl IntoIterator<Item = T>) -> String
    where
        Values: FromIterator<T>,
    {
        self.add_values(name, values.into_iter().collect())
    }

    /// [`add`](Self::add) with an alias, which is what attribute tables and forms call the field.
    pub fn add_as<T>(&mut self, name: &str, alias: &str, values: impl IntoIterator<Item = T>) -> String
    where
        Values: FromIterator<T>,
    {
        self.add_values_as(name, alias, values.into_iter().collect())
    }

    /// [`add_as`](Self::add_as) for a ready column.
    pub fn add_values_as(&mut self, name: &str, alias: &str, values: Values) -> String {
        let given = self.add_values(name, values);
        self.aliases.push((given.clone(), alias.into()));
        given
    }

    /// [`add`](Self::add) for a ready column.
    pub fn add_values(&mut self, name: &str, values: Values) -> String {
        let free = self.free_name(name);
        self.fields.push(Field { name: free.clone(), values });
        self.added.push((name.into(), free.clone()));
        free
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
