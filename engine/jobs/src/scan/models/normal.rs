//! Measurements.

use std::collections::HashSet;

use scanscape_base::{Remark, Result, message};
use scanscape_io::FieldKind;
use scanscape_scans::scan::Scan;
use scanscape_scans::scan::models::outcomes::normal::Normal;
use scanscape_scans::scan::models::outcomes::{Outcome, Outcomes};

use super::wording;
use crate::cases::parameters::COUNT;
use crate::cases::{self, CaseRow, CaseTable, Input};
use crate::frame::{Job, Parameter, Simulator};
use crate::scan::combinations::Feature::SpaceAlone;
use crate::scan::data::outcomes::{self, Summarised};
use crate::scan::result::WholeMap;
use crate::scan::spec::ModelKind;

pub(crate) const WEIGHT: Parameter<Option<String>> = Parameter::new(
    "WEIGHT",
    "Weight",
    "For `normal`: how far each value can be trusted, such as the number of people behind a mean. Left out: \
     all weigh the same.",
)
.field(FieldKind::Counts)
.advanced();

pub(crate) const MODEL: ModelKind = ModelKind {
    id: "normal",
    phrase: "Measurements (normal)",
    abilities: &[SpaceAlone],
    parameters: &[WEIGHT],
    read,
    pool: outcomes::pool::<Normal>,
    pool_for_echelons: Some(means_of_places),
    simulators: &[Simulator::of::<Scan<Outcomes<Normal>>>()],
    describe: wording::describe,
    terms: wording::MEANS,
};

impl Summarised for Normal {}

fn read(job: &Job, input: &mut Input) -> Result<()> {
    cases::outcomes::read(
        job,
        input,
        f64::is_finite,
        "is no measurement. Correct it, or leave the feature out",
    )?;
    if let Some(field) = job.get_if_offered(WEIGHT) {
        let problem = "is no weight. Weights must be above 0: correct it, or leave the feature out";
        let weights = input.checked_numbers(&field, |weight| weight > 0.0, problem)?;
        input.table.rows.iter_mut().zip(weights).for_each(|(row, weight)| row.outcome.weight = weight);
    }
    if let Some(field) = job.get_if_offered(COUNT) {
        job.log.check("the counted values are not means", look_like_means(&input.table.rows, field));
    }
    Ok(())
}

/// Where many persons share each value, and hardly two rows do, the values are means.
fn look_like_means(rows: &[CaseRow], field: String) -> Option<Remark> {
    let distinct = HashSet::<_>::from_iter(rows.iter().map(|row| row.outcome.value.to_bits())).len();
    let places = HashSet::<_>::from_iter(rows.iter().map(|row| (row.place, row.day))).len();
    let persons: f64 = rows.iter().map(|row| row.cases).sum();
    let said = message!(
        means_counted,
        "All the persons of a row were taken to have exactly its value. If that is their mean, clusters are \
         far too easy to find: give \"{field}\" as WEIGHT, and leave COUNT out."
    );
    (persons > 2.0 * rows.len() as f64
        && (2 * distinct > rows.len() || places == rows.len() && distinct > 10))
        .then(|| Remark::undoing(said.with_remedy(COUNT.name, "").with_remedy(WEIGHT.name, field)))
}

/// In an echelon scan each place is one observation, with the mean of its rows.
fn means_of_places(table: &CaseTable) -> Result<WholeMap> {
    let sums = table.sums(|row| row.outcome.value).into_iter().zip(table.sums(|_| 1.0));
    let place = |((sum, rows), place): ((f64, f64), u32)| CaseRow {
        outcome: Outcome::of(sum / rows),
        ..CaseRow::new(0, place)
    };
    let places = Vec::from_iter(sums.zip(0..).map(place));
    Ok(outcomes::place_means(&outcomes::observations(places.iter().zip(std::iter::repeat(0)))?, table.places))
}
