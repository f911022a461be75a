//! A model that expects one rate at all times takes a season or a trend for a cluster of half the map.

use scanscape_base::{Message, Result, message};
use scanscape_scans::scan::models::dated::{NullModel, Trend};

use super::study::{Courses, Study};
use crate::challenge::{Outcome, Retester, SUGGESTIVE};
use crate::scan::models::permutation;
use crate::scan::result::Listed;
use crate::scan::spec::Period;

pub(super) const NAME: &str = "a season or a trend";

/// Compares each interval's cases only with one another.
pub(super) fn challenge(study: &Study, retester: &Retester) -> Result<Outcome> {
    if !study.places.have_shapes() {
        return Ok(Outcome::Unfit);
    }
    let Some(null_model) = study.null_model() else {
        let remedy = message!(
            take_the_trend_out,
            "To allow for that, take the season or the trend out of the values first."
        );
        return Ok(Outcome::of(study.doubt_values(|around| around.same_days), |first| {
            [reason(retester, first), remedy]
        }));
    };
    let mut changed = study.spec.clone();
    let remedy = match null_model {
        NullModel::Dates | NullModel::Places => return Ok(Outcome::Unfit),
        NullModel::PlacesAndDates => {
            changed.period = Some(Period { trend: Trend::Nonparametric, ..study.period.clone() });
            message!(allow_for_seasons, "To allow for that, set TREND to nonparametric.")
                .with_remedy("TREND", "nonparametric")
                .with_remedy("TREND_PERCENT", "")
        }
        NullModel::Persons | NullModel::Intervals => {
            changed.model = &permutation::MODEL;
            permutation::remedy()
        }
    };
    let is_shared = |&(_, cluster, courses): &(usize, &Listed, &Courses)| {
        let then = courses.level_elsewhere(cluster.run.clone());
        let otherwise = courses.level_elsewhere(0..study.period.windows.intervals).without(then);
        then.z_against(otherwise, cluster.side()) > SUGGESTIVE
    };
    let suspects = Vec::from_iter(study.each().filter(is_shared).map(|(index, ..)| index));
    Ok(Outcome::of(study.doubt(retester, &suspects, &changed)?, |first| [reason(retester, first), remedy]))
}

fn reason(retester: &Retester, index: usize) -> Message {
    message!(
        the_map_went_along,
        "The rest of the map went the same way during the days of {cluster}.",
        cluster = retester.name(index)
    )
}
