//! The cells that a job needs and cannot read. They are found together, before any work.

use std::collections::BTreeSet;

use scanscape_base::{Figure, Message, Result, message, order, refuse, text};

use super::columns::Fault;
use super::parsing::dates::Unsettled;
use super::{Crs, Field, Layer};

/// What a job takes the cells of a field for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    /// Anything.
    Text,
    /// What each row is called.
    Names,
    /// Numbers, of which some may be missing.
    Numbers,
    /// Numbers, one for every row that has a place.
    Measurements,
    /// Numbers that are not negative, one for every row that has a place.
    Counts,
    /// Dates, of which some may be missing.
    Dates,
}

impl FieldKind {
    pub(super) fn is_numeric(self) -> bool {
        matches!(self, Self::Numbers | Self::Measurements | Self::Counts)
    }
}

/// A kind of shape, of one part or of several.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ShapeKind {
    /// Points.
    Points,
    /// Lines.
    Lines,
    /// Polygons.
    Polygons,
}

/// Gives some rows of a layer, in rising order.
pub type RowChoice<'a> = &'a dyn Fn(&Layer) -> Result<Vec<usize>>;

/// What a job needs of a layer.
#[derive(Clone, Default)]
pub struct Needs<'a> {
    /// Chooses the rows that it needs, if not all.
    pub rows: Option<RowChoice<'a>>,
    /// The fields that it reads. One that the layer lacks is an error only when it is read.
    pub fields: Vec<(String, FieldKind)>,
    /// The shapes that it needs, which choose among the layers of a file, and between a table's WKT and its
    /// x and y.
    pub shapes: Option<ShapeKind>,
    /// Whether a table's polygons come before its coordinates, although any shapes will do.
    pub prefers_outlines: bool,
    /// Whether rows with a cell that cannot be read are left out, and are not an error.
    pub skip_bad_rows: bool,
    /// A number that the job takes for no data in its fields.
    pub no_data: Option<f64>,
}

/// A cell that cannot be read.
pub(super) struct BadCell {
    pub row: usize,
    pub field: String,
    pub problem: Problem,
}

/// What is wrong with a cell.
#[derive(Clone, Copy)]
pub(super) enum Problem {
    NoNumber,
    NoCount,
    Negative,
    NoShape,
    NoDate(Unsettled),
}

impl Problem {
    /// It follows the value in a sentence.
    fn said(self) -> Message {
        match self {
            Self::NoNumber => message!(no_number, "is not a number"),
            Self::NoCount => message!(no_count, "is no count"),
            Self::Negative => message!(negative_count, "is negative, and so no count"),
            Self::NoShape => message!(no_shape, "is not WKT"),
            Self::NoDate(why) => why.problem(),
        }
    }
}

/// Whether so many of some cells are too many to be slips.
fn are_many(cells: usize, all: usize) -> bool {
    cells >= 5 && 5 * cells >= all
}

impl Layer {
    /// The cells of a field that are not numbers.
    pub(super) fn bad_numbers(&self, field: &Field) -> Result<Vec<BadCell>> {
        let column = self.number_column(field);
        let cell =
            |&(row, _): &(usize, _)| BadCell { row, field: field.name.clone(), problem: Problem::NoNumber };
        let bad = Vec::from_iter(column.faults.iter().filter(|fault| fault.1 == Fault::NoNumber).map(cell));
        let filled = column.values.iter().filter(|value| !value.is_nan()).count() + column.faults.len();
        self.check_the_form(&bad, |cells| cells >= 5 && 2 * cells > filled)?;
        Ok(bad)
    }

    /// Refuses a field whose bad cells are `too_many` that have digits. Those are in a form that is not
    /// known, and then the cells that seem readable may be so only by chance.
    fn check_the_form(&self, bad: &[BadCell], too_many: impl Fn(usize) -> bool) -> Result<()> {
        let has_a_form = |cell: &&BadCell| {
            let text = self.quoted(&cell.field, cell.row);
            // Small counts are withheld as <5, and most cells may be.
            text.contains(|c: char| c.is_numeric()) && !text.contains(['<', '>', '≤', '≥'])
        };
        let mut formed = bad.iter().filter(has_a_form);
        let cells = formed.clone().count();
        // One or two values that recur, such as 1-4, are codes and no form.
        let mut values = BTreeSet::new();
        let is_varied =
            formed.clone().any(|cell| values.insert(self.quoted(&cell.field, cell.row)) && values.len() > 2);
        let Some(BadCell { row, field, problem }) = formed.next().filter(|_| is_varied && too_many(cells))
        else {
            return Ok(());
        };
        let remedy = match problem {
            Problem::NoDate(Unsettled::OtherOrder) => {
                message!(change_date_order, "Change DATE_ORDER, or write the dates as 2019-03-05")
            }
            Problem::NoDate(_) => {
                message!(
                    rewrite_the_dates,
                    "Write the dates as 2019-03-05, 2019-W10 or 2019-03, or choose another field"
                )
            }
            _ => message!(rewrite_the_numbers, "Write them as plain numbers, or choose another field"),
        };
        let said = message!(
            form_unknown,
            "{problem}. With {cells} like it, the field is in a form that cannot be read. {remedy}",
            problem = problem.said(),
            cells = Figure::plural(cells, "cell")
        );
        Err(self.fault(field, *row, said))
    }

    /// The cells of a field that should each hold a number, and are empty or for `Counts` negative.
    fn bad_counts(&self, field: &Field, holds: FieldKind) -> Vec<BadCell> {
        let column = self.number_column(field);
        let negative = column.values.iter().filter(|&&value| value < 0.0).count();
        // Many negative values are measurements, for which the job has better advice than to skip them.
        let are_slips = holds == FieldKind::Counts && !are_many(negative, self.rows());
        let problem = |row: usize| match column.get(row) {
            Some(value) => (value < 0.0 && are_slips).then_some(Problem::Negative),
            None => {
                column.faults.binary_search_by_key(&row, |fault| fault.0).is_err().then_some(Problem::NoCount)
            }
        };
        let cell = |row: usize| {
            Some(BadCell {
                row,
                problem: problem(row).filter(|_| self.has_place(row))?,
                field: field.name.clone(),
            })
        };
        (0..self.rows()).filter_map(cell).collect()
    }

    fn bad_dates(&self, fields: &[&str]) -> Result<Vec<BadCell>> {
        let mut all = Vec::new();
        for (&field, column) in fields.iter().zip(self.date_columns(fields)?) {
            if let Some(&(row, why)) = column.faults.iter().find(|fault| !fault.1.is_of_the_cell()) {
                return Err(self.fault(field, row, why.problem()));
            }
            let cell = |&(row, why)| BadCell { row, field: field.into(), problem: Problem::NoDate(why) };
            let bad = Vec::from_iter(column.faults.iter().map(cell));
            self.check_the_form(&bad, |cells| are_many(cells, column.filled))?;
            all.extend(bad);
        }
        Ok(all)
    }

    /// The numeric fields that a job needs, as far as the layer has them.
    fn numeric_fields<'a>(&'a self, needs: &'a Needs) -> impl Iterator<Item = (&'a Field, FieldKind)> {
        let numeric = needs.fields.iter().filter(|field| field.1.is_numeric());
        numeric.filter_map(|(name, holds)| Some((self.field(name).ok()?, *holds)))
    }

    fn bad_cells(&self, needs: &Needs) -> Result<Vec<BadCell>> {
        let dated =
            needs.fields.iter().filter(|field| field.1 == FieldKind::Dates && self.parts(&field.0).is_ok());
        let mut bad = self.bad_dates(&Vec::from_iter(dated.map(|field| field.0.as_str())))?;
        for (field, holds) in self.numeric_fields(needs) {
            bad.extend(self.bad_numbers(field)?);
            if holds != FieldKind::Numbers {
                bad.extend(self.bad_counts(field, holds));
            }
        }
        Ok(bad)
    }

    /// Whether a row has coordinates, or else the layer has none.
    pub fn has_place(&self, row: usize) -> bool {
        let crs = self.features.crs.as_ref();
        let shapes = self.features.shapes.as_ref();
        shapes.is_none_or(|shapes| shapes[row].as_ref().is_some_and(|shape| !Crs::is_null_island(crs, shape)))
    }

    /// Refuses the layer, or leaves out and counts rows, where a needed cell cannot be read. `bad` are those
    /// of its coordinates.
    pub(super) fn screen(&mut self, needs: &Needs, mut bad: Vec<BadCell>) -> Result<()> {
        bad.extend(self.bad_cells(needs)?);
        // The choice of rows goes by their dates, and a bad cell in a row that is not chosen does no harm.
        if needs.rows.is_none()
            || needs.skip_bad_rows
            || bad.iter().any(|cell| matches!(cell.problem, Problem::NoDate(_)))
        {
            self.leave_out(needs, std::mem::take(&mut bad))?;
        }
        if let Some(choose) = needs.rows {
            let rows = choose(self)?;
            bad.retain(|cell| rows.binary_search(&cell.row).is_ok());
            self.leave_out(needs, bad)?;
            self.keep(&rows);
        }
        for (field, _) in self.numeric_fields(needs) {
            self.log.check("no number is a code for no data", self.no_data_codes(field, needs.no_data));
        }
        Ok(())
    }

    fn leave_out(&mut self, needs: &Needs, mut bad: Vec<BadCell>) -> Result<()> {
        const SHOWN: usize = 5;
        order::by(&mut bad, |a, b| (a.row, &a.field).cmp(&(b.row, &b.field)));
        bad.dedup_by(|a, b| (a.row, &a.field) == (b.row, &b.field));
        let rows: BTreeSet<usize> = bad.iter().map(|cell| cell.row).collect();
        if rows.is_empty() {
            return Ok(());
        }
        let named = needs.fields.iter().find(|field| field.1 == FieldKind::Names);
        let names = named.and_then(|field| self.field(&field.0).ok());
        // An error is for whoever mends the file, but a caution goes into the report, and a row may be a
        // person.
        let names = names.or_else(|| self.name_field().filter(|_| !needs.skip_bad_rows));
        let describe = |BadCell { row, field, problem }: &BadCell| {
            let name = names
                .and_then(|names| names.values.text(*row))
                .map_or(String::new(), |name| format!(" ({name})"));
            message!(
                "field \"{field}\", {}{name}: {} {}",
                self.row_name(*row),
                self.quoted(field, *row),
                problem.said()
            )
        };
        let more = (bad.len() > SHOWN).then(|| message!("and {} more", text::count(bad.len() - SHOWN)));
        let list = Message::list(bad.iter().take(SHOWN).map(describe).chain(more), "; ");
        let name = &self.name;
        let cells = Figure::plural(bad.len(), "cell");
        if rows.len() == self.rows() {
            refuse!(
                no_readable_row,
                "No row of {name} can be read: {list}. Correct the cells, or choose another field."
            );
        } else if !needs.skip_bad_rows {
            let said = message!(
                bad_cells,
                "In {name}, {cells} cannot be read: {list}. Correct such cells, or set BAD_ROWS=skip to \
                 leave out {rows}.",
                rows = Figure::plural(rows.len(), "row")
            );
            return Err(said.with_remedy("BAD_ROWS", "skip").into());
        }
        self.log.skip(rows.len(), name, message!("{cells} cannot be read ({list})"));
        self.keep(&Vec::from_iter((0..self.rows()).filter(|row| !rows.contains(row))));
        Ok(())
    }
}
