//! What a fit does that does not converge.

use scanscape_base::{Error, Finding, Message, Remark, Result};

use crate::frame::{Job, Parameter, Returned};

pub(super) const MAY_FAIL: Parameter<bool> = Parameter::new(
    "MAY_FAIL",
    "Go on if the fit does not converge",
    "For a model, which can then branch on the number CONVERGED. Unticked, such a fit is an error.",
)
.added_later()
.advanced();

pub(super) const CONVERGED: Returned =
    Returned::number("CONVERGED", "1, or 0 where the fit failed and MAY_FAIL allows that");

/// The kinds of error that say that these points have no such model, and not that the input is wrong.
const FAILURES: [&str; 7] = [
    "fit_unsettled",
    "not_clustered",
    "scale_unbounded",
    "scale_vanishes",
    "effect_unbounded",
    "not_regular",
    "no_free_ground",
];

/// Runs a `fit`, and ends the job without a result where that fails and may.
pub(super) fn run(job: &Job, fit: fn(&Job) -> Result<Finding>) -> Result<Finding> {
    job.set_number(CONVERGED, 1);
    match fit(job) {
        Err(Error::Refused(why))
            if job.get(MAY_FAIL) && why.all().iter().any(|part| FAILURES.contains(&part.id())) =>
        {
            job.set_number(CONVERGED, 0);
            job.log.add(Remark::voiding(why));
            job.conclude("no fit", Message::default(), |_| Ok(()))
        }
        outcome => outcome,
    }
}
