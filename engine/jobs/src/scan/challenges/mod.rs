//! The [challenges](crate::challenge) of the scans of cases: each explanation is a file. One of a scan
//! without time takes a [`Map`], and one of a scan in time a [`Study`].

mod always;
mod batch;
mod covariates;
mod household;
mod lasting;
mod late;
mod map;
mod neighbourhoods;
mod noise;
mod one_case;
mod past;
mod rescan;
mod risk;
mod season;
mod smooth;
mod stand_in;
mod study;
mod variation;
mod weekday;

pub(crate) use map::{Map, Rows};
pub(crate) use rescan::{Rescan, Window};
pub(crate) use risk::or_skip;
use scanscape_base::{Result, Stretch, message};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::{Caseload, Sites};
pub(crate) use smooth::note_smooth_risk;
use study::Study;
pub(crate) use variation::beside_the_clusters;

use super::data::counts;
use super::result::{Ranking, ScanResult, WholeMap};
use super::spec::{PValue, ScanSpec};
use crate::cases::Input;
use crate::cases::places::Places;
use crate::challenge::{self, CHALLENGE, Challenge, Claim, Record, Retester};
use crate::frame::Job;

/// Those of any map of counts.
pub(crate) fn of_a_map<'a>() -> [Challenge<Map<'a>>; 5] {
    [
        (one_case::NAME, |map, retester| one_case::challenge(map.clusters, retester)),
        (household::NAME, household::on_a_map),
        (stand_in::NAME, stand_in::on_a_map),
        (covariates::NAME, covariates::challenge),
        (variation::NAME, variation::challenge),
    ]
}

fn of_a_study<'a>() -> [Challenge<Study<'a>>; 10] {
    [
        (one_case::NAME, one_case::in_a_study),
        (household::NAME, household::in_a_study),
        (stand_in::NAME, stand_in::in_a_study),
        (batch::NAME, batch::challenge),
        (late::NAME, late::challenge),
        (weekday::NAME, weekday::challenge),
        (lasting::NAME, lasting::challenge),
        (season::NAME, season::challenge),
        (always::NAME, always::challenge),
        (noise::NAME, noise::challenge),
    ]
}

/// What judges a ranking's significant clusters, if it has any and the job challenges them. `of` follows
/// their names.
pub(crate) fn retester<'a>(job: &'a Job, ranking: &'a Ranking, of: &str) -> Option<Retester<'a>> {
    let claims = ranking
        .challenged()
        .iter()
        .map(|one| Claim { name: format!("cluster {}{of}", one.rank), score: one.score });
    (job.get(CHALLENGE) && claims.len() > 0).then(|| Retester::new(job, claims.collect(), &ranking.maxima))
}

/// Challenges the significant clusters of a scan, and corrects their risks. A dialog has an `input`.
pub(crate) fn run(
    job: &Job,
    spec: &ScanSpec,
    places: &Places,
    input: Option<&Input>,
    record: &mut Record,
    result: &mut ScanResult,
) -> Result<()> {
    // The challenges of a map know only one set of counts.
    if spec.scanned_period().is_none() && !spec.table.categories.is_empty() {
        if job.get(CHALLENGE) && !result.ranking.challenged().is_empty() {
            job.log.warn(message!(
                sets_not_challenged,
                "Ordinary explanations, such as one household or rates that vary everywhere, were not tried \
                 on several data sets. To try them, scan each on its own."
            ));
        }
        return Ok(());
    }
    // A test that stops at a stricter level is not asked about a cluster that misses it.
    let level = spec.stopping().map_or(1.0, |stopping| stopping.level * (1.0 + 1e-9));
    if spec.test.p_value == PValue::Tail && result.ranking.clusters.iter().all(|cluster| cluster.p > level) {
        return Ok(());
    }
    let Some(retester) = retester(job, &result.ranking, "") else { return Ok(()) };
    let whole = challenge::stretch(job);
    let stretch = Stretch { to: whole.at(0.7), ..whole };
    let clusters = result.ranking.challenged();
    let data = (spec.model.pool)(spec)?;
    let sites = Sites::new(&spec.locations.points, spec.locations.space);
    let trials = match (spec.scanned_period(), &result.map) {
        (Some(period), _) => {
            let study = Study::new(spec, period, places, &*data, &sites, clusters);
            record.run(&study, &of_a_study(), &retester, stretch)?
        }
        (None, WholeMap::Counts(caseload)) if spec.model.terms.holds_counts && places.have_shapes() => {
            let map = Map {
                caseload,
                clusters,
                places: Some(places),
                rows: input.map(|input| Rows::new(job, input, &spec.table)),
                dispersion: &|caseload: &Caseload| {
                    Dispersion::of_points(caseload, &places.centres, &job.progress)
                },
                rescan: &|caseload| Ok(Box::new(counts::prepare(&caseload, spec, sites.clone()))),
                rescan_cores: None,
            };
            record.run(&map, &of_a_map(), &retester, stretch)?
        }
        _ => Default::default(),
    };
    result.ranking.take(trials);
    if spec.scanned_period().is_none() && spec.model.terms.holds_counts && spec.removed.is_empty() {
        note_smooth_risk(job, places, result)?;
    }
    past::measure(job, spec, &*data, &sites, &mut result.ranking, whole.at(0.8))?;
    risk::correct(job, spec, &*data, sites, result)
}
