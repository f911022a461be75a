//! The test of an echelon scan.

use scanscape_base::Result;
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::hotspots::echelon::Layout;
use scanscape_scans::scan::{Caseload, RateModel};

use super::parameters::{MAX_SHARE, RESTRICT};
use crate::cases::places::Places;
use crate::challenge;
use crate::frame::{Job, Test};
use crate::scan::checks;
use crate::scan::parameters::{EXTRA_VARIATION, Extra};

/// The replicates' maxima; none unless a window was `found`.
pub(super) fn maxima(job: &Job, scan: &dyn Test, found: bool) -> Result<Vec<f64>> {
    job.progress.stage("Running replicates", challenge::stretch(job).from)?;
    let maxima = if found { job.simulate(scan)? } else { Vec::new() };
    checks::check_found(
        job,
        found,
        if super::restriction::is_asked(job) { RESTRICT.name } else { MAX_SHARE.name },
    );

    Ok(maxima)
}

/// How much the rates vary between neighbours. A table without coordinates has only the links of its
/// `layout`.
pub(super) fn dispersion(
    job: &Job,
    places: &Places,
    layout: &Layout,
    caseload: &Caseload,
) -> Result<Dispersion> {
    match layout {
        Layout::Regions(neighbours) if places.centres.is_empty() => {
            Dispersion::of_neighbours(caseload, neighbours, &job.progress)
        }
        _ => Dispersion::of_points(caseload, &places.centres, &job.progress),
    }
}

/// The [`dispersion`] of a map under the Poisson model.
pub(super) fn variation(
    job: &Job,
    places: &Places,
    layout: &Layout,
    caseload: &Caseload,
) -> Result<Option<Dispersion>> {
    (caseload.model() == RateModel::Poisson).then(|| dispersion(job, places, layout, caseload)).transpose()
}

/// Says how much the rates of `field` vary, and gives the replicates as much if the job allows for it.
pub(super) fn allowing(
    job: &Job,
    caseload: Caseload,
    variation: Option<Dispersion>,
    field: &str,
) -> Caseload {
    let Some(dispersion) = variation else { return caseload };
    checks::variation::tell(job, dispersion, field);
    caseload.varying_by(if job.get(EXTRA_VARIATION) == Extra::Allow { dispersion.variation } else { 0.0 })
}
