//! A field as numbers.

use std::sync::Arc;

use scanscape_base::{Figure, Remark, Result, message};

use crate::parsing::numbers::{self, Decimal, Reading};
use crate::parsing::plain;
use crate::{Field, Layer, Values};

/// The numbers that offices write for a value which they do not know.
pub(crate) const NO_DATA_CODES: [f64; 12] = [
    // Those of the American Community Survey.
    -222_222_222.0,
    -333_333_333.0,
    -555_555_555.0,
    -666_666_666.0,
    -888_888_888.0,
    -999_999_999.0,
    // Those that are common anywhere.
    -99_999.0,
    -9999.0,
    -999.0,
    9999.0,
    99_999.0,
    999_999.0,
];

/// Why a cell gives no number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    NoNumber,
    /// Its values with a decimal point and with a decimal comma, between which nothing decides.
    Either(f64, f64),
}

/// The numbers of a field.
#[derive(Debug)]
pub(crate) struct NumberColumn {
    /// NaN where a cell gives none.
    pub values: Vec<f64>,
    /// The rows that hold something else than a number or nothing.
    pub faults: Vec<(usize, Fault)>,
    /// What to say if its decimal mark came from other fields.
    guess: Option<Remark>,
}

impl NumberColumn {
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            values: rows.iter().map(|&row| self.values[row]).collect(),
            faults: super::follow(&self.faults, rows),
            guess: self.guess.clone(),
        }
    }

    pub fn get(&self, row: usize) -> Option<f64> {
        Some(self.values[row]).filter(|value| !value.is_nan())
    }

    /// The codes for no data that lie far from all its other values, each with its number of cells.
    fn codes(&self) -> Vec<(f64, usize)> {
        let mut cells = [0; NO_DATA_CODES.len()];
        let mut least = f64::INFINITY;
        let mut most = f64::NEG_INFINITY;
        for &value in &self.values {
            match NO_DATA_CODES.iter().position(|&code| code == value) {
                Some(code) => cells[code] += 1,
                None => (least, most) = (least.min(value), most.max(value)),
            }
        }
        let is_far = |code: f64| code < 0.0 && least >= 0.0 || (code - most).max(least - code) > most - least;
        NO_DATA_CODES.into_iter().zip(cells).filter(|&(code, cells)| cells > 0 && is_far(code)).collect()
    }
}

impl Layer {
    /// A field as finite numbers; `None` where it has no value. Any other text is an error.
    pub fn numbers(&self, field: &str) -> Result<Vec<Option<f64>>> {
        let column = self.readable_numbers(field)?;
        if let Some(&(row, _)) = column.faults.first() {
            return Err(self.fault(field, row, "is not a number. Correct it"));
        }
        Ok((0..self.rows()).map(|row| column.get(row)).collect())
    }

    /// A field's numbers, among which there may be cells that are none. Its decimal mark must be settled.
    pub(crate) fn readable_numbers(&self, field: &str) -> Result<Arc<NumberColumn>> {
        let column = self.number_column(self.trusted_field(field)?);
        if let Some(&(row, Fault::Either(point, comma))) =
            column.faults.iter().find(|fault| fault.1 != Fault::NoNumber)
        {
            let problem =
                message!(decimal_unsettled, "could be {point} or {comma}. Set DECIMAL to point or comma");
            return Err(self.fault(field, row, problem));
        }
        column.guess.iter().for_each(|guess| self.log.add(guess.clone()));
        Ok(column)
    }

    /// A remark for each code for no data among the numbers of a field, but one that is `declared`.
    pub(crate) fn no_data_codes(&self, field: &Field, declared: Option<f64>) -> Vec<Remark> {
        let remark = |(code, cells): (f64, usize)| {
            Remark::undoing(message!(
                no_data_code,
                "\"{field}\" of {layer} is {code} in {rows}, far from all its other values, which may mean \
                 no data. It was taken as a value: if it is none, empty those cells.",
                field = field.name,
                layer = self.name,
                code = Figure::new(code, code.to_string()),
                rows = Figure::plural(cells, "row")
            ))
        };
        self.number_column(field)
            .codes()
            .into_iter()
            .filter(|code| Some(code.0) != declared)
            .map(remark)
            .collect()
    }

    pub(crate) fn number_column(&self, field: &Field) -> Arc<NumberColumn> {
        let kept = &self.columns.numbers;
        kept.get(&field.name).unwrap_or_else(|| kept.keep(&field.name, self.settle_numbers(field)))
    }

    fn settle_numbers(&self, field: &Field) -> NumberColumn {
        let mut values = Vec::with_capacity(self.rows());
        let mut faults = Vec::new();
        let mut marks = Vec::new();
        for (row, reading) in self.readings(field).enumerate() {
            values.push(if let Reading::Sure(value, _) = reading { value } else { f64::NAN });
            match reading {
                Reading::Sure(_, Some(mark)) if !marks.contains(&mark) => marks.push(mark),
                Reading::Either { point, comma } => faults.push((row, Fault::Either(point, comma))),
                Reading::Invalid => faults.push((row, Fault::NoNumber)),
                _ => {}
            }
        }
        let proven = marks.first().copied().filter(|_| marks.len() == 1);
        let doubt = faults.iter().find(|fault| fault.1 != Fault::NoNumber);
        let (mark, guess) = match (self.source.decimal.or(proven), doubt) {
            (None, Some(&(row, _))) => self.decimal_mark_of_table(field, row),
            (mark, _) => (mark, None),
        };
        faults.retain(|&(row, fault)| {
            values[row] = match (fault, mark) {
                (Fault::Either(point, _), Some(Decimal::Point)) => point,
                (Fault::Either(_, comma), Some(Decimal::Comma)) => comma,
                _ => return true,
            };
            false
        });
        NumberColumn { values, faults, guess }
    }

    /// What each cell of a field says as a number. Yes and no are 1 and 0.
    fn readings<'a>(&self, field: &'a Field) -> impl Iterator<Item = Reading> + 'a {
        let typed =
            |number: Option<f64>| number.map_or(Reading::Missing, |number| Reading::Sure(number, None));
        (0..self.rows()).map(move |row| match &field.values {
            Values::Integer(values) | Values::Boolean(values) => typed(values[row].map(|value| value as f64)),
            Values::Real(values) => typed(values[row]),
            Values::Text(texts) | Values::Date(texts) | Values::DateTime(texts) => match texts.get(row) {
                Some(text) if texts.number(row).is_none() => numbers::read_count(text),
                _ => typed(texts.number(row)),
            },
        })
    }

    /// The mark that the other fields prove. Failing that, a point is a decimal point, except between
    /// semicolons, where decimal commas are at home. `row` is in doubt.
    fn decimal_mark_of_table(&self, field: &Field, row: usize) -> (Option<Decimal>, Option<Remark>) {
        let columns =
            self.features.fields.iter().map(|other| self.readings(other).take(10_000).collect::<Vec<_>>());
        let of_table =
            numbers::proven(columns.filter(|column| !column.contains(&Reading::Invalid)).flatten());
        let example = field.values.text(row).unwrap_or_default();
        let usual = (!self.semicolons && !plain(&example).contains(',')).then_some(Decimal::Point);
        let guess = of_table.filter(|&mark| Some(mark) != usual).map(|mark| {
            let said = message!(
                decimal_from_other_fields,
                "In \"{field}\" of {layer}, values such as {example} were read with a decimal {mark}, as \
                 other fields have one. If that is wrong, set DECIMAL.",
                field = field.name,
                layer = self.name,
                mark = if mark == Decimal::Point { "point" } else { "comma" }
            );
            if usual.is_some() { Remark::caution(said) } else { Remark::note(said) }
        });
        (of_table.or(usual), guess)
    }
}
