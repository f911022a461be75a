//! How far each place must stand out on its own to join a cluster of an echelon scan.

use scanscape_base::{Remark, message};
use scanscape_scans::hotspots::echelon::Layout;

use super::parameters::RESTRICT;
use super::sprawl;
use crate::frame::{Declaration, Job, Parameter, Returned, declare};

const AS_ADVISED: Parameter<bool> = Parameter::new(
    "RESTRICT_AS_ADVISED",
    "Keep out places that are high by luck",
    "Where RESTRICT is left out, takes the advised value: one over the number of a place's neighbours, and \
     at most 0.2. Dialogs open with it on.",
)
.on_in_dialog()
.added_later()
.advanced();

pub(super) const ADVISED_RESTRICT: Returned =
    Returned::number("ADVISED_RESTRICT", "The RESTRICT that suits the number of neighbours");

pub(super) fn parameters() -> Vec<Declaration> {
    declare![AS_ADVISED, RESTRICT]
}

/// Whether places that pass a restriction by luck are so many that they join up.
pub(super) fn is_loose(restriction: f64, advised: f64) -> bool {
    restriction > 2.0 * advised
}

/// The restriction of a scan. One that `is_tested` takes the advised one if that is asked for.
pub(super) fn settle(job: &Job, layout: &Layout, is_tested: bool) -> Option<f64> {
    let advised = layout.advised_restriction();
    job.set_number(ADVISED_RESTRICT, advised);
    let Some(given) = job.get(RESTRICT) else {
        return (job.get(AS_ADVISED) && is_tested)
            .then_some(advised)
            .inspect(|level| job.settle(RESTRICT, level));
    };
    let said = message!(
        restriction_too_loose,
        "RESTRICT is {given}, and with this many neighbours the places that pass it by luck can join up."
    );
    let remark = is_loose(given, advised).then(|| Remark::caution(said.then(sprawl::remedy(advised))));
    job.log.check("the restriction suits the number of neighbours", remark);
    Some(given)
}

/// Whether the user has asked for any restriction.
pub(super) fn is_asked(job: &Job) -> bool {
    job.has(RESTRICT) || job.get(AS_ADVISED)
}
