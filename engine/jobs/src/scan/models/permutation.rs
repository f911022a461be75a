//! Dated cases alone.

use scanscape_base::{Message, Result, message, refuse};
use scanscape_scans::scan::models::dated::DatedCases;

use super::wording;
use crate::cases::parameters::{POPULATION, POPULATION_TABLE};
use crate::cases::{Input, counts};
use crate::frame::Job;
use crate::scan::combinations::Feature::*;
use crate::scan::data::dated;
use crate::scan::spec::{Data, ModelKind, ScanSpec};

pub(crate) const MODEL: ModelKind = ModelKind {
    id: "permutation",
    phrase: "The cases alone (permutation)",
    // It allows for any trend and any levels by itself, and passes over a population with a caution.
    abilities: &[
        Covariates,
        ExtraVariation,
        Trend,
        OwnLevels,
        Weekday,
        PopulationTable,
        Categories,
        RiskLimits,
    ],
    parameters: &[],
    read,
    pool,
    pool_for_echelons: None,
    simulators: &[],
    describe: wording::describe,
    terms: wording::CASES,
};

/// The remedy for a model that takes busy places or busy times for clusters.
pub(crate) fn remedy() -> Message {
    message!(use_permutation, "To allow for busy places and busy times alike, set MODEL to permutation.")
        .with_remedy("MODEL", MODEL.id)
        .with_remedy(POPULATION.name, "")
        .with_remedy(POPULATION_TABLE.name, "")
}

fn read(job: &Job, input: &mut Input) -> Result<()> {
    if job.has(POPULATION) || job.has(POPULATION_TABLE) {
        let said = message!(
            permutation_without_population,
            "The permutation model compares the cases with one another, and did not use the population. To \
             use it, set MODEL to poisson."
        );
        job.log.warn(said.with_remedy("MODEL", "poisson"));
    }
    counts::read_cases(job, input)
}

fn pool(spec: &ScanSpec) -> Result<Box<dyn Data>> {
    check_room_to_shuffle(spec)?;
    spec.table.check_the_strata(spec.rows().filter(|(row, _)| row.cases > 0.0).count())?;
    dated::pool(spec, &|_, cases| DatedCases::permutation(spec.table.places, spec.runs().intervals, cases))
}

/// Refuses cases among which shuffling the dates changes nothing.
fn check_room_to_shuffle(spec: &ScanSpec) -> Result<()> {
    let mut cases = spec.rows().filter(|(row, _)| row.cases > 0.0);
    let Some((first, interval)) = cases.next() else { return Ok(()) };
    if cases.clone().all(|(_, other)| other == interval) {
        refuse!(
            cases_in_one_interval,
            "All cases fall in one interval, {interval}, so shuffling their dates changes nothing. Choose \
             shorter intervals or a longer study. For one period, use the Circular scan."
        );
    } else if cases.all(|(row, _)| row.place == first.place) {
        refuse!(
            cases_at_one_place,
            "All cases are at one place, so shuffling their dates changes nothing. Check their coordinates \
             and any pooling, or use the poisson model."
        );
    }
    Ok(())
}
