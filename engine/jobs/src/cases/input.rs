//! What a scan's dialog has read.

use std::collections::BTreeMap;

use scanscape_base::{Figure, Remark, Result, limits, message, refuse};
use scanscape_io::parsing::dates::Convention;
use scanscape_io::parsing::key;
use scanscape_io::{Field, Layer, Time};

use super::ids::{Ids, Strata, loose};
use super::parameters::{CASES, CATEGORY, COVARIATES};
use super::places::Places;
use super::table::{CaseRow, CaseTable};
use crate::frame::Job;

/// The most data sets that are scanned together.
const MOST_SETS: usize = 30;

/// The places and the rows of `INPUT`.
pub(crate) struct Input {
    pub places: Places,
    pub table: CaseTable,
    /// `INPUT`, if the places are those of `LOCATIONS`.
    pub joined: Option<Layer>,
    /// The place of each id, if `ID` is given.
    pub ids: Option<Ids>,
    /// The date of each row of the layer, and how those are written, in a scan in time.
    pub dates: Option<(Vec<Option<Time>>, Convention)>,
    pub strata: Strata,
    /// The fields that the model has read, of which the cases come first.
    pub fields: Vec<String>,
}

impl Input {
    /// A row for each usable row of the places' own layer.
    pub fn of(places: Places) -> Self {
        let rows = places
            .members
            .rows
            .iter()
            .zip(&places.members.items)
            .map(|(&id, &place)| CaseRow::new(id, place));
        let table = CaseTable { rows: rows.collect(), places: places.count(), ..CaseTable::default() };
        Self {
            places,
            table,
            joined: None,
            ids: None,
            dates: None,
            strata: Strata::new([&String::new()]),
            fields: Vec::new(),
        }
    }

    /// `INPUT`.
    pub fn layer(&self) -> &Layer {
        self.joined.as_ref().unwrap_or(&self.places.layer)
    }

    /// A field's number in each row of the table, with NaN where there is none.
    pub fn numbers(&self, field: &str) -> Result<Vec<f64>> {
        let numbers = self.layer().numbers(field)?;
        Ok(self.table.rows.iter().map(|row| numbers[row.id].unwrap_or(f64::NAN)).collect())
    }

    /// [`numbers`](Self::numbers) that all pass a test. `problem` says what is wrong with one that does not.
    pub fn checked_numbers(
        &self,
        field: &str,
        passes: fn(f64) -> bool,
        problem: &'static str,
    ) -> Result<Vec<f64>> {
        let numbers = self.numbers(field)?;
        match numbers.iter().position(|&number| !passes(number)) {
            Some(index) => Err(self.layer().fault(field, self.table.rows[index].id, problem)),
            None => Ok(numbers),
        }
    }

    /// The date of a row, in a scan in time.
    pub fn time(&self, row: &CaseRow) -> Option<Time> {
        self.dates.as_ref()?.0[row.id]
    }

    /// The start of a sentence about a place, such as "In counties.csv, line 5 (Anson), in deaths and
    /// births,".
    pub fn describe(&self, place: usize) -> String {
        match self.dates {
            Some(_) => self.places.describe(place),
            None => format!("{}, in {},", self.places.describe(place), self.fields.join(" and ")),
        }
    }

    /// Gives each row its combination of `COVARIATES`.
    pub fn stratify(&mut self, job: &Job) -> Result<()> {
        self.stratify_beside(job, &[])
    }

    /// [`stratify`](Self::stratify), where the combinations of some `others` count although no row has them.
    pub fn stratify_beside(&mut self, job: &Job, others: &[String]) -> Result<()> {
        if job.has(COVARIATES) {
            let combinations = Strata::of_rows(self.layer(), &job.get(COVARIATES))?;
            for field in job.get(COVARIATES) {
                let texts = self.layer().texts(&field)?;
                let empty = self.table.rows.iter().filter(|row| texts[row.id].is_none()).count();
                let said = || {
                    message!(
                        covariate_missing,
                        "\"{field}\" is empty in {rows}, which were taken for a class of their own. Fill \
                         them in, or leave them out.",
                        rows = Figure::plural(empty, "row")
                    )
                };
                job.log.check("every row has its covariates", (empty > 0).then(said).map(Remark::caution));
            }
            self.strata = Strata::new(self.table.rows.iter().map(|row| &combinations[row.id]).chain(others));
            self.table
                .rows
                .iter_mut()
                .for_each(|row| row.stratum = self.strata.number(&combinations[row.id]));
        }
        Ok(())
    }

    /// Leads the finding if a field seems to name several diseases, whose cases were taken for one kind.
    pub fn check_for_kinds(&self, job: &Job) -> Result<()> {
        const WORDS: [&str; 6] = ["disease", "diagnosis", "pathogen", "organism", "illness", "syndrome"];
        const NOT_KINDS: [&str; 5] = ["date", "status", "stage", "severity", "age"];
        if job.has(CATEGORY) {
            return Ok(());
        }
        let names_kinds = |field: &&Field| {
            let name = key(&field.name);
            let rest = WORDS.iter().find(|word| name.contains(*word)).map(|word| name.replace(word, ""));
            rest.is_some_and(|rest| NOT_KINDS.iter().all(|word| !rest.contains(word)))
                && job.get(CASES).is_none_or(|cases| key(&cases) != name)
        };
        let mut remark = None;
        for field in self.layer().features.fields.iter().filter(names_kinds).map(|field| &field.name) {
            let texts = self.layer().texts(field)?;
            let with_cases = self.table.rows.iter().filter(|row| row.cases > 0.0);
            let kinds = BTreeMap::from_iter(
                with_cases.filter_map(|row| texts[row.id].as_deref()).map(|kind| (loose(kind), kind)),
            );
            if (2..=MOST_SETS).contains(&kinds.len()) && remark.is_none() {
                let said = message!(
                    kinds_pooled,
                    "\"{field}\" names {count} kinds of case, which were added together, so a rise in one \
                     can be hidden by the others: set CATEGORY to it, or filter the layer to one.",
                    count = kinds.len()
                );
                remark = Some(Remark::undoing(said.with_remedy(CATEGORY.name, field)));
            }
        }
        job.log.check("the cases are of one kind", remark);
        Ok(())
    }

    /// Splits the rows into data sets by `CATEGORY`. Values that differ only in their letter case are one
    /// set.
    pub fn categorise(&mut self, job: &Job) -> Result<()> {
        let Some(field) = job.get(CATEGORY) else { return Ok(()) };
        let texts = self.layer().texts(&field)?;
        let name = |row: &CaseRow| texts[row.id].as_deref().unwrap_or("(empty)");
        let mut sets = BTreeMap::new();
        for row in &self.table.rows {
            sets.entry(loose(name(row))).or_insert(name(row));
        }
        limits::at_most(
            sets.len() as f64,
            MOST_SETS,
            "data sets",
            "Set CATEGORY to a field of a few kinds, such as diseases.",
        )?;
        if sets.len() == 1 {
            refuse!(
                one_category,
                "All {rows} have one value of \"{field}\", so there is only one data set. Leave CATEGORY \
                 out, or choose another field.",
                rows = Figure::plural(self.table.rows.len(), "row")
            );
        }
        let keys = Vec::from_iter(sets.keys());
        for row in &mut self.table.rows {
            row.category = keys.binary_search(&&loose(name(row))).unwrap_or(0) as u32;
        }
        self.table.categories = sets.values().map(|&name| name.into()).collect();
        Ok(())
    }
}
