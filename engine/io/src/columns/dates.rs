//! A field as times.

use std::sync::Arc;

use scanscape_base::{Remark, Result};

use super::split_dates::spellings;
use crate::parsing::dates::{Convention, DateOrder, Role, Spelling, Unsettled};
use crate::{Field, Layer, Time};

/// The times of a field.
#[derive(Debug)]
pub(crate) struct DateColumn {
    /// `None` where a cell gives none.
    times: Vec<Option<Time>>,
    /// The rows that hold something else than a time or nothing.
    pub faults: Vec<(usize, Unsettled)>,
    /// How many of the file's cells held anything.
    pub filled: usize,
    convention: Convention,
    remarks: Vec<Remark>,
}

impl DateColumn {
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            times: rows.iter().map(|&row| self.times[row]).collect(),
            faults: super::follow(&self.faults, rows),
            remarks: self.remarks.clone(),
            ..*self
        }
    }
}

impl Layer {
    /// Fields as times; `None` where there is no date. The fields settle their form together, and the
    /// convention that comes back reads the user's own dates in the same way.
    ///
    /// A name may list several fields that hold a date between them, as `year;month;day` does.
    pub fn times(&self, fields: &[&str]) -> Result<(Vec<Vec<Option<Time>>>, Convention)> {
        let columns = self.date_columns(fields)?;
        for (field, column) in fields.iter().zip(&columns) {
            if let Some(&(row, why)) = column.faults.first() {
                return Err(self.fault(field, row, why.problem()));
            }
            column.remarks.iter().for_each(|remark| self.log.add(remark.clone()));
        }
        let convention = columns.first().map(|column| column.convention).unwrap_or_default();
        Ok((columns.iter().map(|column| column.times.clone()).collect(), convention))
    }

    /// How some fields write their dates, whether or not every cell can be read.
    pub fn convention(&self, fields: &[&str]) -> Result<Convention> {
        Ok(self.date_columns(fields)?.first().map(|column| column.convention).unwrap_or_default())
    }

    pub(crate) fn date_columns(&self, fields: &[&str]) -> Result<Vec<Arc<DateColumn>>> {
        let kept = &self.columns.dates;
        if let Some(columns) = fields.iter().map(|field| kept.get(field)).collect() {
            return Ok(columns);
        }
        let spelt = fields.iter().map(|field| self.spelt_dates(field)).collect::<Result<Vec<_>>>()?;
        let all = spelt.iter().flat_map(|column| column.spellings.iter().copied());
        let names = Vec::from_iter(spelt.iter().map(|column| column.name.as_str())).join(" ");
        let shared = Convention::of(all, &names, self.source.date_order);
        let mut columns = Vec::new();
        for (field, own) in fields.iter().zip(spelt) {
            let convention = if fields.len() > 1 { shared.for_column(&own.spellings) } else { shared };
            let mut faults = Vec::new();
            let resolve = |(row, &spelling): (usize, &Spelling)| {
                convention.resolve(spelling).map_err(|why| faults.push((row, why))).unwrap_or_default()
            };
            let times = Vec::from_iter(own.spellings.iter().enumerate().map(resolve));
            let mut remarks = convention.remarks(&own.spellings, &format!("\"{field}\" of {}", self.name));
            remarks.extend(own.note);
            let filled = times.iter().flatten().count() + faults.len();
            columns.push(kept.keep(field, DateColumn { times, faults, filled, convention, remarks }));
        }
        Ok(columns)
    }

    /// Which cells of a field that no parameter names hold a date, if nearly all that hold anything do.
    pub fn dated_rows(&self, field: &Field) -> Option<Vec<Option<Time>>> {
        let spellings = spellings(&field.values);
        // Nobody can be asked what this field means, so its order is tried both ways, and 201903 is a month.
        let [first, second] = [self.source.date_order.unwrap_or(DateOrder::Dmy), DateOrder::Mdy]
            .map(|order| Convention::of(spellings.iter().copied(), Role::Month.noun(), Some(order)));
        let read = |&spelling: &Spelling| match spelling {
            // Without a name to go by, these are more likely amounts than a spreadsheet's days.
            Spelling::Whole(10_000..100_000) => None,
            Spelling::Whole(_) if first.step_noun().is_some() => None,
            _ => first.resolve(spelling).or(second.resolve(spelling)).ok(),
        };
        let times = Vec::from_iter(spellings.iter().map(read));
        (20 * times.iter().filter(|time| time.is_none()).count() <= times.len())
            .then(|| times.into_iter().map(Option::flatten).collect())
    }
}
