//! A model that expects one rate at all places takes a place that is always high for an event with dates.

use scanscape_base::{Result, message};
use scanscape_scans::scan::models::dated::{Levels, NullModel};

use super::study::{Courses, Study};
use crate::challenge::{EVIDENT, Outcome, Retester, Suspect};
use crate::scan::models::permutation;
use crate::scan::result::Listed;

pub(super) const NAME: &str = "a place that always differs";

/// Judges a cluster against its own places at other times.
pub(super) fn challenge(study: &Study, retester: &Retester) -> Result<Outcome> {
    let all = 0..study.period.windows.intervals;
    let suspect = |(index, cluster, courses): (usize, &Listed, &Courses)| {
        let run = || cluster.run.clone();
        let own = courses.own_level(all.clone()).without(courses.own_level(run()));
        let elsewhere = courses.level_elsewhere(all.clone()).without(courses.level_elsewhere(run()));
        let score = courses.own_level(run()).score_against(own, cluster.side()) * cluster.penalty();
        (own.z_against(elsewhere, cluster.side()) > EVIDENT).then_some(Suspect { index, score })
    };
    let circular = message!(use_the_circular_scan, "To map lasting differences, use the Circular scan.");
    let (doubted, remedy) = match study.null_model() {
        _ if !study.places.have_shapes() => return Ok(Outcome::Unfit),
        _ if study.period.levels != Levels::Common => return Ok(Outcome::Unfit),
        Some(NullModel::Dates) => return Ok(Outcome::Unfit),
        Some(_) => {
            (retester.doubt_by_scores(study.each().filter_map(suspect)), circular.then(permutation::remedy()))
        }
        None => (study.doubt_values(|around| around.same_places), circular),
    };
    Ok(Outcome::of(doubted, |first| {
        let reason = message!(
            the_places_always_differ,
            "The places of {cluster} go the same way at other times, so its days mean little.",
            cluster = retester.name(first)
        );
        [reason, remedy]
    }))
}
