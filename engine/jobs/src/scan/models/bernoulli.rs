//! Cases and controls.

use scanscape_base::{Result, refuse};
use scanscape_scans::scan::models::dated::DatedCases;
use scanscape_scans::scan::{Caseload, RateModel};

use super::wording;
use crate::cases::parameters::CASES;
use crate::cases::{CaseTable, Input, counts};
use crate::frame::Job;
use crate::scan::combinations::Feature::*;
use crate::scan::data::dated;
use crate::scan::result::WholeMap;
use crate::scan::spec::{Data, ModelKind, ScanSpec};

pub(crate) const MODEL: ModelKind = ModelKind {
    id: "bernoulli",
    phrase: "Cases and controls (Bernoulli)",
    abilities: &[SpaceAlone, Categories, Gini, RiskLimits],
    parameters: &[],
    read,
    pool,
    pool_for_echelons: Some(|table| caseload(table).map(WholeMap::Counts)),
    simulators: &[],
    describe: wording::describe,
    terms: wording::CASES,
};

fn read(job: &Job, input: &mut Input) -> Result<()> {
    if !job.has(CASES) {
        refuse!(
            controls_needed,
            "The bernoulli model must tell cases from controls. Set CASES to a field of 1 and 0, or of \
             counts."
        );
    }
    counts::read_cases(job, input)?;
    counts::read_persons(job, input)?;
    if input.dates.is_none() {
        counts::check_the_comparison(job, input);
    } else if let Some(row) = input.table.rows.iter().find(|row| row.cases > row.people) {
        let problem = "is more than the row's persons. Set POPULATION to the cases plus the controls, or \
                       choose another MODEL";
        return Err(input.layer().fault(&input.fields[0], row.id, problem));
    }
    Ok(())
}

/// The map of rows that have no dates.
pub(crate) fn caseload(table: &CaseTable) -> Result<Caseload> {
    Caseload::new(RateModel::Bernoulli, table.sums(|row| row.cases), table.sums(|row| row.people))
}

fn pool(spec: &ScanSpec) -> Result<Box<dyn Data>> {
    if spec.period.is_none() {
        return Ok(Box::new(caseload(&spec.table)?.without(&spec.removed.places)));
    }
    let scanned = spec.scanned_categories();
    dated::pool(spec, &|category, cases| {
        // Controls have no disease of their own, so those of a set without cases serve every set.
        let controls = dated::records(
            spec,
            spec.rows(),
            |own| own == category || !scanned.contains(&own) && !spec.table.sets_stand_apart(),
            |row| row.people - row.cases,
        );
        if let Some(kind) = spec.table.categories.get(category as usize)
            && controls.iter().all(|record| record.count == 0)
        {
            refuse!(
                kind_without_controls,
                "The kind {kind} has no controls in the study. Give it some, or leave the field of CATEGORY \
                 empty for controls that serve every kind."
            );
        }
        DatedCases::bernoulli(spec.table.places, spec.runs().intervals, cases, &controls)
    })
}
