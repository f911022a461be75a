//! The one scan behind `circularscan`, `spacetimescan` and `runsatscan`, in three steps.
//!
//! 1. A dialog or a parameter file *describes* it, as a [`ScanSpec`]: rows, a model, windows, a period and a
//!    listing.
//! 2. [`analyse`] turns that into a [`ScanResult`]. It takes no job and says nothing, so it can be run again
//!    on a changed copy of the description. The result is plain data.
//! 3. [`present`] shows that as layers, a finding and a report, once [`challenges`] has tried the ordinary
//!    explanations of its clusters, and [`checks`] has looked for what else could mislead.
//!
//! The echelon scans have a search of their own, and share the result and its presentation.

mod analyse;
pub mod challenges;
pub mod checks;
pub mod combinations;
pub mod data;
pub mod describe;
pub mod models;
pub mod parameters;
pub mod present;
pub mod result;
pub mod rounds;
pub mod spec;
pub mod stopping;

use scanscape_base::{Result, Stretch, message};

pub(crate) use self::analyse::analyse;
use self::parameters::{LISTED_SHARE, MAX_SHARE};
pub(crate) use self::result::ScanResult;
pub(crate) use self::spec::ScanSpec;
use crate::cases::Input;
use crate::cases::places::Places;
use crate::challenge::{self, Record};
use crate::frame::Job;

/// Analyses a scan as a job's main work, and challenges what it found. A dialog has an `input`. `describe`
/// begins a sentence about a place.
pub(crate) fn run(
    job: &Job,
    spec: &ScanSpec,
    places: &Places,
    input: Option<&Input>,
    describe: &dyn Fn(usize) -> String,
) -> Result<ScanResult> {
    checks::dates::before(job, spec);
    checks::totals::check(job, spec);
    checks::sets::check(job, spec);
    let mut record = Record::new(job);
    let mut once = |spec: &ScanSpec, rank: usize| {
        let from = if rank == 1 { job.progress.stretch().to } else { 0.0 };
        let stretch = Stretch { from, to: challenge::stretch(job).from };
        let replicator = |test: &dyn crate::frame::Test, replicates| job.simulate_range(test, replicates);
        let mut result = analyse(spec, &replicator, &job.progress, stretch).map_err(|error| {
            checks::name_the_place(error, describe, spec.period.as_ref().map(|period| &period.calendar))
        })?;
        let run = result.ranking.maxima.len();
        if (1..spec.test.replicates).contains(&run) {
            job.log.info(message!(
                stopped_early,
                "The test stopped after {run} of its {all} replicates, since no more could have made a \
                 cluster significant.",
                all = spec.test.replicates
            ));
        }
        if rank == 1 {
            let is_narrower = spec.listing.limits.is_some() && job.offers(LISTED_SHARE.name);
            let limit = if is_narrower { LISTED_SHARE.name } else { MAX_SHARE.name };
            checks::check_found(job, !result.ranking.clusters.is_empty(), limit);
        }
        result.ranking.clusters.iter_mut().for_each(|cluster| cluster.rank += rank - 1);
        checks::mark_if_void(job, &mut result.ranking);
        // An input's rows are those of the whole study.
        challenges::run(job, spec, places, input.filter(|_| rank == 1), &mut record, &mut result)?;
        Ok(result)
    };
    if spec.listing.rounds.is_some() && spec.test.replicates == 0 {
        job.log.warn(message!(
            rounds_need_replicates,
            "The iterative scan goes on only after a significant cluster, so it ended with the first. For \
             more, set REPLICATES to 999."
        ));
    }
    let result = match spec.listing.rounds {
        Some(asked) => rounds::run(spec, asked, &job.progress, &mut once)?,
        None => once(spec, 1)?,
    };
    record.tell();
    job.progress.stage("Writing", 1.0)?;
    checks::dates::after(job, spec, &result);
    checks::limits::of_a_scan(job, spec, &result.ranking, &places.plane);
    checks::variation::check(job, places, &result);
    Ok(result)
}

#[cfg(test)]
mod tests;
