//! The iterative scan: each cluster is the best of the study without those before it, and has replicates of
//! its own. After Zhang, Assunção and Kulldorff (2010), "Spatial scan statistics adjusted for multiple
//! clusters".

use scanscape_base::{Error, Progress, Result, Stretch};

use super::spec::{Length, Rounds};
use super::{ScanResult, ScanSpec};
use crate::standing::Standing;

/// The result of the first round, with the clusters of the later ones. `once` runs a round, given its number
/// from 1.
pub(super) fn run(
    spec: &ScanSpec,
    Rounds { most, level }: Rounds,
    progress: &Progress,
    once: &mut dyn FnMut(&ScanSpec, usize) -> Result<ScanResult>,
) -> Result<ScanResult> {
    let mut spec = spec.clone();
    match &mut spec.listing.length {
        Length::Most(most) => *most = 1,
        Length::AsSatscan { only_the_first, .. } => *only_the_first = true,
    }
    // Nobody knows how many rounds there will be, so each takes a third of what is left.
    let done =
        |rounds: usize| 1.0 - (2.0f64 / 3.0).powi(rounds.min(40) as i32) * (1.0 - rounds as f64 * 1e-5);
    let mut round = |spec: &ScanSpec, rank: usize| {
        progress.confined(Stretch { from: done(rank - 1), to: done(rank) }, || once(spec, rank))
    };
    let mut result = round(&spec, 1)?;
    let clusters = &mut result.ranking.clusters;
    while let Some(last) = clusters.last().filter(|last| clusters.len() < most && last.p <= level) {
        spec.remove(last);
        if spec.rows().map(|(row, _)| row.cases).sum::<f64>() < 2.0 {
            break;
        }
        let next = match round(&spec, clusters.len() + 1) {
            Err(Error::Refused(cause)) if NOTHING_LEFT.contains(&cause.id()) => None,
            next => next?.ranking.clusters.pop(),
        };
        let Some(mut next) = next else { break };
        next.support.retain(|&(place, _)| !spec.removed.has(place));
        if next.standing == Standing::Strongest {
            next.standing = Standing::Chance;
        }
        clusters.push(next);
    }
    result.ranking.is_full = result.ranking.clusters.len() == most;
    Ok(result)
}

/// The refusals of a study that has too few cases, controls or different values for any cluster.
pub(crate) const NOTHING_LEFT: [&str; 7] = [
    "no_cases_in_the_study",
    "cases_in_one_interval",
    "cases_at_one_place",
    "no_controls",
    "all_censored",
    "values_out_of_range",
    "values_all_alike",
];
