//! The rows of an input on their way to an output.

use super::parsing::is_missing;
use super::parsing::numbers::{self, Decimal, Reading};
use super::source::extension;
use super::{Features, Field, Layer, Origin, Values, handover};

impl Layer {
    /// Some rows for an output, with their shapes and fields as they came. A column of a text table
    /// becomes numbers if the job read it as such, or if that loses nothing.
    pub fn copy(&self, rows: &[usize]) -> Features {
        let mut copy = self.features.select(rows);
        for (own, field) in self.features.fields.iter().zip(&mut copy.fields).filter(|_| self.untyped) {
            if let Some(numbers) = self.as_numbers(own) {
                field.values = numbers.select(rows);
            }
        }
        if extension(&self.source.path) == handover::EXTENSION {
            let rows = rows.iter().map(|&row| self.row_in_file(row)).collect();
            copy.origin =
                Some(Origin { path: self.source.path.clone(), rows, renamed: self.renamed.clone() });
        }
        copy
    }

    fn as_numbers(&self, field: &Field) -> Option<Values> {
        let Values::Text(texts) = &field.values else { return None };
        let mut filled = texts.iter().flatten().filter(|text| !is_missing(text)).peekable();
        let measured = self.measured.contains(&field.name);
        filled.peek()?;
        let is_whole = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        // Were they numbers, 1 and 1.0 would be written alike.
        if !measured && filled.clone().any(is_whole) && filled.clone().any(|text| text.ends_with(".0")) {
            return None;
        }
        // Yes and no count as numbers, and stay words.
        let is_word = |text: &str| text.ends_with(char::is_alphabetic);
        let is_plain = |text: &str| numbers::read(text) != Reading::Invalid && !is_code(text);
        if !filled.all(|text| if measured { !is_word(text) } else { is_plain(text) }) {
            return None;
        }
        let column = self.number_column(field);
        column
            .faults
            .is_empty()
            .then(|| Values::of_numbers((0..self.rows()).map(|row| column.get(row)).collect()))
    }
}

/// Whether text that reads as a number says more than its value, as `007`, `1E5` and `101.10` do.
fn is_code(text: &str) -> bool {
    let unsigned = text.trim_start_matches('-');
    let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, ""));
    let mark = if matches!(numbers::read(text), Reading::Sure(_, Some(Decimal::Comma))) { ',' } else { '.' };
    let fraction = mantissa.split_once(mark).map_or("", |parts| parts.1);
    let padded = fraction.len() > 1 && fraction.ends_with('0');
    // Programs write a number's exponent with its sign, and with a capital only after a fraction.
    let lettered = !exponent.is_empty()
        && (!exponent.starts_with(['+', '-']) || text.contains('E') && fraction.is_empty());
    digits > 15
        || digits > 1 && unsigned.starts_with('0')
        || text.starts_with('+')
        || text.contains(' ')
        || padded
        || lettered
}
