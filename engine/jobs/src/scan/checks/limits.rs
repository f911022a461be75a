//! Clusters that are as large or as long as a scan allows, whose edges then say only where its limit lies.

use scanscape_base::{Figure, Message, Remark, message};
use scanscape_io::Plane;
use scanscape_io::calendar::Length;

use crate::frame::Job;
use crate::frame::quick::KEEP_QUICK;
use crate::scan::parameters::MAX_SHARE;
use crate::scan::result::Ranking;
use crate::scan::spec::ScanSpec;

/// A window of places stops a little short of the largest radius.
const NEARLY: f64 = 0.9;

/// Names the largest radius and the longest duration, where significant clusters reach them.
pub(crate) fn of_a_scan(job: &Job, spec: &ScanSpec, ranking: &Ranking, plane: &Plane) {
    let clusters = ranking.challenged();
    if let Some(limit) = spec.limits.max_radius.filter(|_| job.offers("MAX_RADIUS")) {
        radius(
            job,
            clusters.iter().filter_map(|one| one.shape).map(|shape| shape.radius >= NEARLY * limit),
            plane.length(limit),
        );
    }
    if job.has_limited(MAX_SHARE) {
        let limit = spec.limits.max_share;
        let reaches = clusters.iter().any(|one| one.share >= NEARLY * limit);
        let said = message!(
            cluster_at_the_quick_limit,
            "A cluster holds {limit} of the population, which is all that was tried, so it may be part of \
             something larger. To see, turn KEEP_QUICK off.",
            limit = Figure::percent(limit)
        );
        let remark =
            Remark::caution(said.with_remedy(KEEP_QUICK.name, false).with_remedy(MAX_SHARE.name, ""));
        job.log.check("the clusters are smaller than their limit", reaches.then_some(remark));
    }
    if let Some(period) =
        spec.scanned_period().filter(|period| period.windows.shortest < period.windows.longest)
    {
        let longest = period.windows.longest;
        let interval = period.calendar.interval;
        let limit = Length { count: interval.count * longest as u32, ..interval };
        let said = |count: usize| match count {
            1 => message!(
                one_lasts_the_longest,
                "A cluster lasts {limit}, which is all that MAX_DURATION allows, so it may have begun \
                 earlier or ended later."
            ),
            _ => message!(
                several_last_the_longest,
                "{count} clusters last {limit}, which is all that MAX_DURATION allows, so they may have \
                 begun earlier or ended later."
            ),
        };
        job.log.check(
            "the clusters are shorter than their limit",
            remark(clusters.iter().map(|one| one.run.len() == longest), said),
        );
    }
}

/// Names the largest radius, given whether each significant window reaches it.
pub(crate) fn radius(job: &Job, reach_it: impl Iterator<Item = bool>, limit: String) {
    let said = |count: usize| match count {
        1 => message!(
            one_has_the_largest_radius,
            "A cluster has the greatest radius that was tried, {limit}, so it may be part of something \
             larger. To see, raise MAX_RADIUS."
        ),
        _ => message!(
            several_have_the_largest_radius,
            "{count} clusters have the greatest radius that was tried, {limit}, so they may be parts of \
             something larger. To see, raise MAX_RADIUS."
        ),
    };
    job.log.check("the clusters are narrower than their limit", remark(reach_it, said));
}

/// A remark if half of them or more are at a limit. One or two reach it by chance, and more are a caution.
fn remark(reach_it: impl Iterator<Item = bool>, said: impl Fn(usize) -> Message) -> Option<Remark> {
    let reach_it = Vec::from_iter(reach_it);
    match reach_it.iter().filter(|&&reaches| reaches).count() {
        count if count == 0 || 2 * count < reach_it.len() => None,
        count @ ..3 => Some(Remark::note(said(count))),
        count => Some(Remark::caution(said(count))),
    }
}
