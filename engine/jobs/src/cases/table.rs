//! The rows that a scan is run on.

use scanscape_base::{Figure, Result, refuse};
use scanscape_scans::scan::models::dated::Census;
use scanscape_scans::scan::models::outcomes::Outcome;

/// One row of the input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CaseRow {
    /// Which row of its layer or file it is.
    pub id: usize,
    /// Its place in the scan, which may be a cell.
    pub place: u32,
    /// Its place before any pooling into cells.
    pub address: u32,
    /// The number of its first day, or 0 without dates.
    pub day: i64,
    /// Its cases, or for a model of outcomes its persons.
    pub cases: f64,
    /// Its population, or its cases plus its controls. A dated population is in the censuses instead.
    pub people: f64,
    /// The number of its combination of covariates.
    pub stratum: u32,
    /// The number of its data set.
    pub category: u32,
    /// What became of each of its persons.
    pub outcome: Outcome,
}

impl CaseRow {
    /// One case, of one person, without a date.
    pub fn new(id: usize, place: u32) -> Self {
        Self {
            id,
            place,
            address: place,
            day: 0,
            cases: 1.0,
            people: 1.0,
            stratum: 0,
            category: 0,
            outcome: Outcome::of(0.0),
        }
    }

    /// Lowers its cases to so many. Its controls stay.
    pub fn keep_cases(&mut self, cases: f64) {
        self.people = (self.people - self.cases).max(0.0) + cases;
        self.cases = cases;
    }
}

/// The rows of a study. A scan pools them itself, and passes over those that are dated outside its period.
#[derive(Debug, Clone, Default)]
pub(crate) struct CaseTable {
    pub rows: Vec<CaseRow>,
    /// How many places there are. Some may have no row.
    pub places: usize,
    /// The populations of the Poisson model in a study with dates.
    pub censuses: Vec<Census>,
    /// Those of each data set, where the sets [stand apart](Self::sets_stand_apart).
    pub own_censuses: Vec<Vec<Census>>,
    /// Whether a place is an address, and not a region or its centroid.
    pub at_addresses: bool,
    /// The names of the data sets, if the rows are split into several.
    pub categories: Vec<String>,
}

impl CaseTable {
    /// The sum at each place of what its rows have.
    pub fn sums(&self, value: impl Fn(&CaseRow) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.places];
        self.rows.iter().for_each(|row| sums[row.place as usize] += value(row));
        sums
    }

    /// Whether the places of a study with dates are mostly single persons' homes. Unless it `holds_counts`,
    /// each row has a value of its own.
    pub fn is_of_persons(&self, holds_counts: bool) -> bool {
        const HOUSEHOLD: f64 = 2.0;
        let persons = self.sums(|row| row.cases.max(row.people));
        let few = persons.iter().filter(|&&count| count > 0.0 && count <= HOUSEHOLD).count();
        (self.at_addresses || !holds_counts) && 2 * few >= self.places
    }

    /// Refuses covariates that leave most of so many `rows` alone in their stratum.
    pub fn check_the_strata(&self, rows: usize) -> Result<()> {
        let strata = self.rows.iter().map(|row| row.stratum as usize + 1).max().unwrap_or(0);
        if rows >= 10 && 2 * strata > rows {
            refuse!(
                covariates_too_fine,
                "The covariates cut {rows} into {combinations}, so that most are compared only with \
                 themselves. Choose fields of a few classes, such as age groups.",
                rows = Figure::plural(rows, "row"),
                combinations = Figure::plural(strata, "combination")
            );
        }
        Ok(())
    }

    /// Whether each data set has files of its own, and so shares no population and no controls.
    pub fn sets_stand_apart(&self) -> bool {
        !self.own_censuses.is_empty()
    }

    /// Whether the rows differ in their covariates.
    pub fn is_stratified(&self) -> bool {
        self.rows.iter().any(|row| row.stratum > 0)
    }
}
