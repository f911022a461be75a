//! An input layer or table, and its fields as numbers, dates and text.

use std::path::Path;
use std::sync::Arc;

use scanscape_methods::{Error, Log, Progress, Result, refusal, refuse, text};

use super::parsing::dates::{self, Convention, Spelling};
use super::parsing::numbers::{self, Decimal, Reading};
use super::parsing::{is_missing, key, plain, read_text, table};
use super::source::extension;
use super::{Crs, Features, Field, Source, Texts, Time, Values, coordinates, ogr};

/// A layer, a text table or a sheet, read whole. It has at least one row.
#[derive(Debug)]
pub struct Layer {
    /// What messages call it.
    pub name: String,
    /// Its rows, with shapes in its own CRS. [`copy`](Self::copy) prepares them for an output.
    pub features: Features,
    /// For a text table or a sheet, the line of each row.
    lines: Option<Vec<u32>>,
    semicolons: bool,
    source: Source,
    pub(super) log: Arc<Log>,
}

impl Layer {
    /// Reads a source. A table gets shapes from its coordinate columns, if it has any.
    pub fn read(source: &Source, log: &Arc<Log>, progress: &Progress) -> Result<Self> {
        let name = source.name();
        let table = match extension(&source.path).as_str() {
            "csv" | "tsv" | "txt" | "psv" | "dat" if !source.path.starts_with("/vsi") => {
                let text = read_text(&source.path, source.encoding.as_deref(), log)?;
                let mut table = table::parse(&text, &name, log, progress)?;
                if let Ok(definition) = std::fs::read_to_string(Path::new(&source.path).with_extension("prj"))
                {
                    table.features.crs = Crs::parse(&definition)?;
                }
                Some(table)
            }
            "xlsx" | "xlsm" | "xls" | "ods" => Some(ogr::read_sheet(source, log, progress)?),
            _ => None,
        };
        let semicolons = table.as_ref().is_some_and(|table| table.separator == Some(b';'));
        let (mut features, lines) = match table {
            Some(table) => (table.features, Some(table.lines)),
            None => (ogr::read(source, log, progress)?, None),
        };
        if features.rows() == 0 {
            refuse!("{name} has no rows. Choose another layer, or clear its selection or filter.");
        }
        if let Some(definition) = &source.crs {
            features.crs = Crs::parse(definition)?;
        }
        let mut layer = Self { name, features, lines, semicolons, source: source.clone(), log: log.clone() };
        coordinates::locate(&mut layer, source, progress)?;
        Ok(layer)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.features.rows()
    }

    /// The field with this name, whatever its letter case and padding. The error lists the fields.
    pub fn field(&self, name: &str) -> Result<&Field> {
        let fields = &self.features.fields;
        let found = fields.iter().find(|field| field.name == name);
        found.or_else(|| fields.iter().find(|field| key(&field.name) == key(name))).ok_or_else(|| {
            let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
            refusal!("{} has no field \"{name}\". Its fields are: {}.", self.name, names.join(", "))
        })
    }

    /// How a user finds a row: `line 12` of a text table or a sheet, or `row 11` of a layer.
    pub fn row_name(&self, row: usize) -> String {
        self.lines.as_ref().map_or_else(|| format!("row {}", row + 1), |lines| format!("line {}", lines[row]))
    }

    /// The error for one value. `problem` continues the sentence after the value, as in
    /// `"is negative. Correct it"`, and gets its last full stop here.
    pub fn fault(&self, field: &str, row: usize, problem: &str) -> Error {
        let value = self.field(field).ok().and_then(|field| field.values.text(row));
        let value = value.map_or("the empty value".into(), |value| {
            format!("\"{}\"", value.chars().take(60).collect::<String>())
        });
        refusal!("In {}, field \"{field}\", {}: {value} {problem}.", self.name, self.row_name(row))
    }

    /// A field as text without padding; `None` where it is empty.
    pub fn texts(&self, field: &str) -> Result<Vec<Option<String>>> {
        let values = &self.field(field)?.values;
        Ok((0..self.rows())
            .map(|row| Some(values.text(row)?.trim().to_owned()).filter(|t| !t.is_empty()))
            .collect())
    }

    /// A field as finite numbers; `None` where it has no value. Any other text is an error.
    pub fn numbers(&self, field: &str) -> Result<Vec<Option<f64>>> {
        let texts = match &self.field(field)?.values {
            Values::Integer(values) => return Ok(values.iter().map(|v| v.map(|v| v as f64)).collect()),
            Values::Real(values) => return Ok(values.clone()),
            Values::Text(texts) | Values::Date(texts) | Values::DateTime(texts) => texts,
        };
        let readings: Vec<Reading> = readings(texts).collect();
        let doubt = readings.iter().position(|reading| matches!(reading, Reading::Either { .. }));
        let mark = doubt.and_then(|row| self.decimal_mark(&readings, texts.get(row)?));
        let value = |(row, reading)| match (reading, mark) {
            (Reading::Missing, _) => Ok(None),
            (Reading::Sure(value, _), _)
            | (Reading::Either { point: value, .. }, Some(Decimal::Point))
            | (Reading::Either { comma: value, .. }, Some(Decimal::Comma)) => Ok(Some(value)),
            (Reading::Either { point, comma }, None) => {
                let problem = format!("could be {point} or {comma}. Set DECIMAL to point or comma");
                Err(self.fault(field, row, &problem))
            }
            (Reading::Invalid, _) => {
                Err(self.fault(field, row, "is not a number. Correct it, or leave it empty"))
            }
        };
        readings.into_iter().enumerate().map(value).collect()
    }

    /// The user's word, else what the column proves, else what the table does. Failing those, a point is a
    /// decimal point, except between semicolons, where decimal commas are at home.
    fn decimal_mark(&self, column: &[Reading], example: &str) -> Option<Decimal> {
        let of_table = || {
            let columns = self.features.fields.iter().filter_map(|field| match &field.values {
                Values::Text(texts) => Some(readings(texts).take(10_000).collect::<Vec<_>>()),
                _ => None,
            });
            numbers::proven(columns.filter(|column| !column.contains(&Reading::Invalid)).flatten())
        };
        let usual = (!self.semicolons && !plain(example).contains(',')).then_some(Decimal::Point);
        self.source.decimal.or_else(|| numbers::proven(column.iter().copied())).or_else(of_table).or(usual)
    }

    /// Fields as times; `None` where there is no date. The fields settle the order of day and month
    /// together, and the convention that comes back reads the user's own dates in the same way.
    pub fn times(&self, fields: &[&str]) -> Result<(Vec<Vec<Option<Time>>>, Convention)> {
        let spell = |field: &&str| {
            let values = &self.field(field)?.values;
            Ok((0..self.rows())
                .map(|row| values.text(row).map_or(Spelling::Missing, |t| dates::read(&t)))
                .collect())
        };
        let spellings: Vec<Vec<Spelling>> = fields.iter().map(spell).collect::<Result<_>>()?;
        let convention = Convention::of(spellings.iter().flatten().copied(), self.source.date_order);
        let mut times = Vec::new();
        for (field, spellings) in fields.iter().zip(&spellings) {
            let resolve =
                |(row, &spelling)| convention.resolve(spelling).map_err(|why| self.fault(field, row, why));
            times.push(spellings.iter().enumerate().map(resolve).collect::<Result<_>>()?);
            self.log_guesses(field, spellings, convention);
        }
        Ok((times, convention))
    }

    fn log_guesses(&self, field: &str, spellings: &[Spelling], convention: Convention) {
        let tell = |guessed: fn(&Spelling) -> bool, how: &str| {
            let count = spellings.iter().filter(|spelling| guessed(spelling)).count();
            let dates = text::plural(count, "date");
            (count > 0).then(|| format!("Read {dates} in \"{field}\" of {} {how}.", self.name))
        };
        let order = if convention.order == Some(dates::DateOrder::Mdy) { "month first" } else { "day first" };
        let dotted = if convention.decimal_years { "as decimal years" } else { "as year.month" };
        let notes = [
            tell(
                |s| matches!(s, Spelling::YearLast { day_first, month_first, .. } if day_first != month_first),
                order,
            ),
            tell(|s| matches!(s, Spelling::MonthOrDecimal(..)), dotted),
        ];
        notes.into_iter().flatten().for_each(|note| self.log.info(note));
        let warnings = [
            tell(
                |s| matches!(s, Spelling::YearLast { short_year: true, .. }),
                "with two-digit years, as 1950-2049",
            ),
            tell(|s| matches!(s, Spelling::Serial(_)), "as a spreadsheet's day numbers"),
        ];
        warnings.into_iter().flatten().for_each(|warning| self.log.warn(warning));
    }

    /// These rows for an output, with their shapes and fields as they came. The columns of a text table
    /// become numbers where that loses nothing.
    pub fn copy(&self, rows: &[usize]) -> Features {
        let field = |field: &Field| {
            let typed = self.lines.as_ref().and_then(|_| self.as_numbers(field));
            Field { name: field.name.clone(), values: typed.as_ref().unwrap_or(&field.values).select(rows) }
        };
        Features {
            fields: self.features.fields.iter().map(field).collect(),
            shapes: self
                .features
                .shapes
                .as_ref()
                .map(|all| rows.iter().map(|&row| all[row].clone()).collect()),
            crs: self.features.crs.clone(),
        }
    }

    fn as_numbers(&self, field: &Field) -> Option<Values> {
        let Values::Text(texts) = &field.values else { return None };
        let is_code = |text: &str| {
            let digits = text.bytes().take_while(u8::is_ascii_digit).count();
            digits > 15 || digits > 1 && text.starts_with('0') || text.starts_with('+')
        };
        let mut filled = texts.iter().flatten().filter(|text| !is_missing(text)).peekable();
        if filled.peek().is_none()
            || filled.any(|text| is_code(text) || numbers::read(text) == Reading::Invalid)
        {
            return None;
        }
        let numbers = self.numbers(&field.name).ok()?;
        Some(if numbers.iter().flatten().all(|number| number.fract() == 0.0 && number.abs() < 1e15) {
            numbers.into_iter().map(|number| number.map(|number| number as i64)).collect()
        } else {
            Values::Real(numbers)
        })
    }
}

fn readings(texts: &Texts) -> impl Iterator<Item = Reading> {
    texts.iter().map(|text| text.map_or(Reading::Missing, numbers::read))
}
