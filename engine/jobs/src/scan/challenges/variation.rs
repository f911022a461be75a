//! Rates differ from place to place for many small reasons, and with many cases any such difference is
//! significant.

use std::collections::HashSet;

use scanscape_base::{Figure, Message, Result, message};
use scanscape_scans::scan::RateModel;

use super::map::Map;
use crate::challenge::{Outcome, Retester, SUGGESTIVE, Suspect};
use crate::scan::parameters::EXTRA_VARIATION;
use crate::scan::result::Listed;

pub(super) const NAME: &str = "rates that vary everywhere";

/// With so many persons at a place, their cases can be taken for counts.
const FEWEST_PERSONS: f64 = 10.0;

/// The z of the variation beside the clusters, from which it is tried. A thin true cluster raises that of the
/// whole map by itself. Clean data pass this once in twenty times.
const BESIDE_THEM: f64 = 1.64;

/// Gives each place of the replicates as much variation as the map has between neighbours.
pub(super) fn challenge(map: &Map, retester: &Retester) -> Result<Outcome> {
    let caseload = map.caseload;
    let has_persons = caseload.model() == RateModel::Bernoulli;
    let are_counts = !has_persons || {
        let peopled = (0..caseload.cases().len()).filter(|&place| caseload.population()[place] > 0.0);
        let sites: HashSet<_> =
            peopled.map(|place| map.places.map_or(Err(place), |places| places.point_key(place))).collect();
        caseload.total_population() >= FEWEST_PERSONS * sites.len() as f64
    };
    if !are_counts || caseload.variation() > 0.0 {
        return Ok(Outcome::Unfit);
    }
    let counts = caseload.with_poisson_variance();
    let all = (map.dispersion)(&counts)?;
    if all.evidence.is_nan() || all.evidence < SUGGESTIVE {
        return Ok(Outcome::Withstood);
    }
    // The places that a sprawling cluster has taken in by luck are a part of the variation.
    let parts = map
        .clusters
        .iter()
        .flat_map(|one| if one.cores.is_empty() { std::slice::from_ref(one) } else { &one.cores });
    let rest = (map.dispersion)(&counts.with_rates_of(parts.map(|part| &part.members[..])))?;
    if rest.evidence.is_nan() || rest.evidence < BESIDE_THEM {
        return Ok(Outcome::Withstood);
    }
    let variation = beside_the_clusters(all.variation, rest.variation);
    // A cluster that sprawls stands by its core here too. With more variation, a replicate sprawls further.
    let varied = counts.clone().varying_by(variation);
    let suspect = |(index, cluster): (usize, &Listed)| Suspect {
        index,
        score: Map::score(cluster.cores.first().unwrap_or(cluster), &counts),
    };
    let (whole, sprawling): (Vec<_>, Vec<_>) = map
        .clusters
        .iter()
        .enumerate()
        .map(suspect)
        .partition(|one| map.clusters[one.index].cores.is_empty());
    let mut doubted = retester.doubt((map.rescan)(varied.clone())?.test(), whole)?;
    if let Some(rescan_cores) = map.rescan_cores {
        doubted.extend(retester.doubt(rescan_cores(varied).test(), sprawling)?);
        doubted.sort_unstable();
    }
    Ok(Outcome::of(doubted, |first| {
        let reason = message!(
            rates_vary,
            "Even allowing for luck, rates differ by {share} between neighbours all over the map, which \
             could explain {cluster}.",
            share = Figure::percent(variation),
            cluster = retester.name(first)
        );
        let remedy = match has_persons {
            true if map.rows.as_ref().is_some_and(|rows| !rows.have_a_population) => message!(
                allow_with_persons,
                "To allow for that, give the cases plus the controls of each place as POPULATION, and set \
                 MODEL to poisson and EXTRA_VARIATION to allow."
            ),
            true => message!(
                allow_as_poisson,
                "To allow for that, set EXTRA_VARIATION to allow and MODEL to poisson."
            )
            .with_remedy(EXTRA_VARIATION.name, "allow")
            .with_remedy("MODEL", "poisson"),
            false => remedy(),
        };
        [reason, remedy]
    }))
}

/// The coefficient of variation to challenge with, from that of `all` the data and that of the `rest` beside
/// the significant clusters. A true cluster raises the first. The second is too low where the clusters are
/// only the highest of the noise, but by less than this factor.
pub(crate) fn beside_the_clusters(all: f64, rest: f64) -> f64 {
    const UNDERSTATED: f64 = 1.5;
    all.min(UNDERSTATED * rest)
}

pub(super) fn remedy() -> Message {
    message!(allow_for_variation, "To allow for that, set EXTRA_VARIATION to allow.")
        .with_remedy(EXTRA_VARIATION.name, "allow")
}
