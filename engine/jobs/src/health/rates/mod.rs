//! `rates`: how each area's cases stand against those that its people lead one to expect.

mod coverage;
mod parameters;
mod present;
mod reading;
mod results;
mod wording;

use parameters::{RATIO, RATIO_HIGH, RATIO_LOW};
pub(crate) use present::restyled;
use reading::Study;
use results::Rates;
use scanscape_base::{Finding, Result};

use crate::frame::{Algorithm, Job};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "rates",
        name: "Rates and ratios",
        help: "Answers whether a town has more cases than its people's ages explain, with a standardised \
            ratio and rate for every area, each with its 95% interval.\n\n\
            Choose the areas, their cases and their population. To allow for age, give each area a row for \
            each age group, and choose that field as a covariate. Tables of cases and of populations by year \
            work too: give the areas in LOCATIONS, and set ID. Name the area that you were asked about in \
            CONCERN.\n\n\
            To search the map for clusters, run the Circular scan on the output, with its fields cases and \
            expected.",
        tags: &[
            "SIR",
            "SMR",
            "age-adjusted",
            "standardised",
            "standardized",
            "incidence",
            "mortality",
            "cancer cluster",
            "funnel plot",
            "empirical Bayes",
            "disease mapping",
        ],
        parameters: parameters::all(),
        numbers: vec![RATIO, RATIO_LOW, RATIO_HIGH],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.4)?;
    let study = Study::read(job)?;
    coverage::check(job, &study)?;
    job.progress.stage("Working out the rates", 0.8)?;
    let rates = Rates::of(job, &study)?;
    let ratio = rates.concern.as_ref().map(|concern| concern.figures.ratio);
    job.set_number(RATIO, ratio.map(|ratio| ratio.value));
    job.set_number(RATIO_LOW, ratio.map(|ratio| ratio.low));
    job.set_number(RATIO_HIGH, ratio.map(|ratio| ratio.high));

    job.progress.stage("Writing", 1.0)?;
    wording::check(job, &study, &rates);
    present::write(job, &study, &rates)?;
    job.conclude(&study.input.layer().name, wording::finding(job, &study, &rates), |report| {
        present::fill(report, job, &study, &rates);
        Ok(())
    })
}
