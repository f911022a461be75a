//! Each time of a file is a scan of its own, and chance alone gives a cluster at one time in 20.

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Result, message};
use scanscape_scans::scan::Gumbel;

use crate::challenge::{Outcome, Retester};
use crate::scan::result::Listed;

pub(super) const NAME: &str = "the number of times that were scanned";

/// The significant clusters of one time, with its replicates.
pub(super) struct OneOfMany<'a> {
    pub clusters: &'a [Listed],
    pub maxima: &'a [f64],
    pub times: usize,
}

/// Bonferroni's allowance. Beyond all the replicates p comes from a fitted curve, or no cluster could pass.
pub(super) fn challenge(one: &OneOfMany, retester: &Retester) -> Result<Outcome> {
    let times = one.times;
    if times == 1 {
        return Ok(Outcome::Unfit);
    }
    let curve = Gumbel::fit(one.maxima);
    let p = |cluster: &Listed| match one.maxima.iter().all(|&maximum| maximum < cluster.score) {
        true => curve.map_or(0.0, |curve| curve.p(cluster.score)),
        false => cluster.p,
    };
    let doubted =
        (0..one.clusters.len()).filter(|&index| !is_significant(times as f64 * p(&one.clusters[index])));
    Ok(Outcome::of(doubted.collect(), |first| {
        [
            message!(
                one_of_many_times,
                "Among {times} times, chance may well give one as strong as {cluster}.",
                cluster = retester.name(first)
            ),
            message!(choose_one_time, "To test a time that you chose beforehand, set BANDS to its bands."),
        ]
    }))
}
