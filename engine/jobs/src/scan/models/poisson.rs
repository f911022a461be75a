//! Counts in a population.

use std::collections::HashMap;

use scanscape_base::{Remark, Result, message};
use scanscape_scans::scan::models::dated::{DataSets, DatedCases, DatedCounts, Populations};
use scanscape_scans::scan::{Caseload, Counts, Group, RateModel, Scan};

use super::wording;
use crate::cases::parameters::POPULATION;
use crate::cases::{CaseRow, CaseTable, Input, counts, populations};
use crate::frame::{Job, Simulator};
use crate::scan::combinations::Feature::*;
use crate::scan::data::dated;
use crate::scan::result::WholeMap;
use crate::scan::spec::{Data, ModelKind, ScanSpec};

pub(crate) const MODEL: ModelKind = ModelKind {
    id: "poisson",
    phrase: "Counts in a population (Poisson)",
    abilities: &[
        SpaceAlone,
        Covariates,
        ExtraVariation,
        Trend,
        OwnLevels,
        PopulationTable,
        Categories,
        Gini,
        RiskLimits,
    ],
    parameters: &[],
    read,
    pool,
    pool_for_echelons: Some(|table| caseload(table).map(WholeMap::Counts)),
    // The other models of counts run as these too.
    simulators: &[
        Simulator::of::<Scan<Counts>>(),
        Simulator::of::<Scan<DatedCounts>>(),
        Simulator::of::<Scan<DataSets>>(),
    ],
    describe: wording::describe,
    terms: wording::CASES,
};

fn read(job: &Job, input: &mut Input) -> Result<()> {
    counts::read_cases(job, input)?;
    if input.dates.is_some() {
        input.table.censuses = populations::read(job, input)?;
        return Ok(());
    }
    counts::read_people(job, input, job.get(POPULATION).as_deref())?;
    counts::check_the_comparison(job, input);
    check_not_persons(job, input);
    Ok(())
}

/// Cautions where the Bernoulli model would do better. That cannot allow for covariates.
pub(crate) fn check_not_persons(job: &Job, Input { table, .. }: &Input) {
    let suits_bernoulli =
        counts::each_row_is_a_person(&table.rows) && table.rows.iter().any(|row| row.cases == 0.0);
    let said = || {
        message!(
            persons_as_poisson,
            "Every feature is one person, who is a case or is not. The Poisson model misses clusters in \
             such data: set MODEL to bernoulli."
        )
        .with_remedy("MODEL", "bernoulli")
    };
    job.log.check(
        "the model suits the counts",
        (suits_bernoulli && !table.is_stratified()).then(said).map(Remark::caution),
    );
}

/// The map of rows that have no dates.
pub(crate) fn caseload(table: &CaseTable) -> Result<Caseload> {
    if !table.is_stratified() {
        return Caseload::new(RateModel::Poisson, table.sums(|row| row.cases), table.sums(|row| row.people));
    }
    table.check_the_strata(table.rows.len())?;
    let mut homes = HashMap::new();
    if table.rows.iter().all(|row| *homes.entry(row.stratum).or_insert(row.place) == row.place) {
        let said = message!(
            covariates_name_places,
            "Each class of COVARIATES occurs at only one place, so every place would be compared with \
             itself. Choose fields that places share, such as age groups."
        );
        return Err(said.with_remedy("COVARIATES", "").into());
    }
    let group = |row: &CaseRow| Group {
        place: row.place as usize,
        stratum: row.stratum as usize,
        cases: row.cases,
        people: row.people,
    };
    Caseload::standardised(table.places, &Vec::from_iter(table.rows.iter().map(group)))
}

/// The rate of each stratum is that of the whole study, whatever has been removed.
fn pool(spec: &ScanSpec) -> Result<Box<dyn Data>> {
    let ScanSpec { table, removed, .. } = spec;
    let Some(period) = &spec.period else { return Ok(Box::new(caseload(table)?.without(&removed.places))) };
    dated::pool(spec, &|category, cases| {
        let own = table.own_censuses.get(category as usize);
        let populations = Populations {
            edges: period.calendar.edges.clone(),
            censuses: own.unwrap_or(&table.censuses).clone(),
        };
        let model =
            |cases| DatedCases::poisson(table.places, cases, &populations, period.trend, period.levels);
        let model = if removed.is_empty() {
            model(cases)?
        } else {
            let all =
                dated::records(spec, spec.rows_before_removal(), |own| own == category, |row| row.cases);
            model(all)?.without(&removed.places, &removed.intervals)
        };
        Ok(model.with_own_people(own.is_some()))
    })
}
