//! The corrected relative risk of each significant cluster, and the support of the places around it.

use std::ops::Range;

use scanscape_base::{Error, Result, message};
use scanscape_scans::scan::models::dated::{Course, DatedCases, NullModel};
use scanscape_scans::scan::{Caseload, Cluster, Observed, RateModel, Resampled, Sites};

use crate::challenge;
use crate::frame::Job;
use crate::scan::result::{Listed, ScanResult, WholeMap};
use crate::scan::spec::{Data, ScanSpec};

/// Gives the significant clusters of counts their corrected risks and their support.
pub(super) fn correct(
    job: &Job,
    spec: &ScanSpec,
    data: &dyn Data,
    sites: Sites,
    result: &mut ScanResult,
) -> Result<()> {
    let WholeMap::Counts(caseload) = &result.map else { return Ok(()) };
    let significant = result.ranking.challenged();
    let observed = significant.iter().map(|cluster| match spec.scanned_period() {
        Some(_) => in_time(data.dated_sets(cluster)),
        None => Some(in_space(caseload)),
    });
    let cluster = |Listed { shape, members, share, run, score, .. }: &Listed| {
        Some(Cluster {
            shape: (*shape)?,
            members: members.clone(),
            share: *share,
            run: run.clone(),
            score: *score,
        })
    };
    let Some(observed) = observed.collect::<Option<Vec<_>>>() else { return Ok(()) };
    let clusters = Vec::from_iter(significant.iter().filter_map(cluster));
    job.progress.stage("Correcting the risks", challenge::stretch(job).to)?;
    let resampled =
        data.prepare(spec, sites).and_then(|scan| scan.scan().resample(&clusters, &observed, &job.progress));
    drop(observed);
    result.ranking.correct(or_skip(job, resampled)?);
    Ok(())
}

/// What resampling gave. If it was refused, as for lack of memory, the scan's own result is kept.
pub(crate) fn or_skip(job: &Job, resampled: Result<Vec<Resampled>>) -> Result<Vec<Resampled>> {
    let Err(Error::Refused(cause)) = resampled else { return resampled };
    job.log.warn(message!(risks_not_corrected, "The relative risks could not be corrected. {cause}"));
    Ok(Vec::new())
}

fn in_space(caseload: &Caseload) -> Observed<'_> {
    let course = |cases, expected| Course { first: 0, cases: vec![cases], expected: vec![expected] };
    let all = caseload.total_cases();
    Observed {
        course: Box::new(move |members: &[u32], _| {
            let zone = caseload.zone(members);
            course(zone.cases, zone.expected)
        }),
        whole: course(all, all),
        persons_a_case: (caseload.model() == RateModel::Bernoulli).then(|| caseload.total_population() / all),
        within_runs: false,
    }
}

/// The counts of some data sets together. Survival times have none.
fn in_time(sets: Vec<&DatedCases>) -> Option<Observed<'_>> {
    Some(Observed {
        whole: sets.iter().map(|set| set.whole_course()).reduce(Course::plus)?,
        persons_a_case: sets[0].persons_a_case().filter(|_| sets.len() == 1),
        within_runs: sets[0].null_model() == NullModel::Places,
        course: Box::new(move |members: &[u32], run: Range<usize>| {
            sets.iter().map(|set| set.course(members, run.clone())).reduce(Course::plus).unwrap_or_default()
        }),
    })
}
