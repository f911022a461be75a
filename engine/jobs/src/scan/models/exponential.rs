//! Survival times.

use std::ops::Range;

use scanscape_base::{Figure, Message, Remark, Result, message};
use scanscape_io::FieldKind;
use scanscape_io::parsing::key;
use scanscape_scans::scan::models::outcomes::exponential::{Exponential, deaths_and_time};
use scanscape_scans::scan::models::outcomes::{Observations, Outcomes};
use scanscape_scans::scan::{Caseload, RateModel, Scan, Zone};

use super::wording;
use crate::cases::{self, Input};
use crate::frame::{Job, Parameter, Simulator};
use crate::scan::combinations::Feature::{RiskLimits, SpaceAlone};
use crate::scan::data::outcomes::{self, Summarised};
use crate::scan::result::{Described, Measure, WholeMap};
use crate::scan::spec::{ModelKind, Terms};

const CENSORED: Parameter<Option<String>> = Parameter::new(
    "CENSORED",
    "Censored (1 if still alive)",
    "For `exponential`: 1 where the time ended without a death, as when the study closed, and 0 where it \
     ended in one. Left out: every time ended in a death.",
)
.field(FieldKind::Counts)
.advanced();

pub(crate) const MODEL: ModelKind = ModelKind {
    id: "exponential",
    phrase: "Survival times (exponential)",
    abilities: &[SpaceAlone, RiskLimits],
    parameters: &[CENSORED],
    read,
    pool: outcomes::pool::<Exponential>,
    pool_for_echelons: None,
    simulators: &[Simulator::of::<Scan<Outcomes<Exponential>>>()],
    describe,
    terms: Terms {
        headings: ["Deaths", "Time survived"],
        unit: "observation",
        holds_counts: false,
        has_means: false,
    },
};

fn read(job: &Job, input: &mut Input) -> Result<()> {
    let problem = "is no survival time. Times must be above 0: correct it, or leave the feature out";
    cases::outcomes::read(job, input, |time| time > 0.0 && time.is_finite(), problem)?;
    let given = job.get(CENSORED);
    if let Some(field) = &given {
        let flags = input.checked_numbers(
            field,
            |flag| flag == 0.0 || flag == 1.0,
            "is neither 1 nor 0. Correct it",
        )?;
        input.table.rows.iter_mut().zip(flags).for_each(|(row, flag)| row.outcome.is_censored = flag == 1.0);
    }
    let doubt = doubt_the_censoring(input, given.as_deref());
    if given.is_none() && doubt.is_none() {
        job.log.qualify(message!(
            nobody_censored,
            "Every time was taken to end in a death, since CENSORED is not set."
        ));
    }
    job.log.check("the censoring is read the right way round", doubt);
    Ok(())
}

/// Registers more often mark the deaths than the censored, and a field that is passed over makes everybody
/// die.
fn doubt_the_censoring(input: &Input, given: Option<&str>) -> Option<Remark> {
    let has_any = |name: &str, words: &[&str]| words.iter().any(|word| key(name).contains(word));
    let marks_the_living = |name: &str| has_any(name, &["censor", "alive", "living"]);
    let marks_deaths = |name: &str| {
        !marks_the_living(name) && has_any(name, &["died", "dead", "death", "deceased", "event", "status"])
    };
    if let Some(field) = given {
        let said = || {
            message!(
                censoring_reversed,
                "A 1 in \"{field}\" was taken for a person who is still alive. If it marks a death, the \
                 result is wrong: set CENSORED to a field that holds 1 minus that."
            )
        };
        return marks_deaths(field).then(said).map(Remark::undoing);
    }
    let mut names = input
        .layer()
        .features
        .fields
        .iter()
        .map(|field| &field.name)
        .filter(|name| key(name) != key(&input.fields[0]));
    let field = names
        .clone()
        .find(|name| marks_the_living(name))
        .or_else(|| names.find(|name| marks_deaths(name)))?;
    let said = message!(
        censoring_passed_over,
        "Every time was taken to end in a death, although \"{field}\" may say which did not. If so, set \
         CENSORED to a field that is 1 for those still alive."
    );
    Some(Remark::undoing(if marks_deaths(field) { said } else { said.with_remedy(CENSORED.name, field) }))
}

/// The deaths are shown as cases, and the time survived as their population.
impl Summarised for Exponential {
    fn measure(&self, observed: &Observations, members: &[u32], run: Range<usize>) -> Measure {
        let (deaths, time) = deaths_and_time(observed.within(members, run));
        Measure::Counts(Zone::new(deaths, time, self.deaths * time / self.time, self.deaths))
    }

    fn whole_map(&self, observed: &Observations, places: usize) -> Result<WholeMap> {
        let (deaths, times) = (0..places as u32).map(|place| deaths_and_time(observed.at(place))).unzip();
        Caseload::new(RateModel::Poisson, deaths, times).map(WholeMap::Counts)
    }
}

fn describe(described: Described) -> Message {
    let zone = match described.measure {
        Measure::Counts(zone) if zone.relative_risk.is_finite() => zone,
        _ => return wording::describe(described),
    };
    let Described { cluster, extent, elsewhere, .. } = described;
    let deaths = wording::counted(zone.cases, "death");
    let expected = Figure::number(zone.expected);
    let risk = Figure::short(zone.relative_risk);
    match zone.cases > zone.expected {
        true => message!(
            cluster_of_short_lives,
            "{cluster} covers {extent} and has {deaths} where {expected} were expected, so survival is \
             shorter than {elsewhere}: the risk of dying is {risk} times as high."
        ),
        false => message!(
            cluster_of_long_lives,
            "{cluster} covers {extent} and has {deaths} where {expected} were expected, so survival is \
             longer than {elsewhere}: the risk of dying is {risk} times as high."
        ),
    }
}
