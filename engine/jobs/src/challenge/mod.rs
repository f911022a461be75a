//! The ordinary explanations of a significant cluster, which every scan tries before it calls that a finding.
//!
//! A *challenge* is one explanation, and a change to the data or to the replicates that allows for it. A
//! cluster *stands* if the changed scan still has a significant window that holds most of its excess, and
//! otherwise it is *doubted*. No score and no p changes.
//!
//! Each explanation is a file beside the scan that it suits, with a function that takes what was scanned and
//! a [`Retester`], and gives an [`Outcome`]. It begins with a cheap test of whether it can matter at all. A
//! [`Record`] runs a list of those and tells the user of the doubts, and [`wording`] has the finding's
//! sentences.

mod record;
mod retest;
pub mod wording;

pub(crate) use record::{Challenge, Outcome, Record, Trials};
pub(crate) use retest::{Claim, Retester, Suspect};
use scanscape_base::Stretch;

use crate::frame::{Job, Parameter, Returned, Section};

pub(crate) const CHALLENGE: Parameter<bool> = Parameter::new(
    "CHALLENGE",
    "Try ordinary explanations",
    "Scans again to see whether something ordinary, such as one household or counts that vary everywhere, \
     accounts for what is significant. It changes no p. Switched off, nothing is doubted.",
)
.switched_on()
.added_later()
.within(Section::Test);

pub(crate) const STANDING: Returned = Returned::number(
    "STANDING",
    "Significant clusters that are not doubted; all of them where nothing was tried",
);

/// The z beyond which a cheap test sends a challenge on to its scan. Clean data pass it once in ten times,
/// and then lose only the weakest clusters.
pub(crate) const SUGGESTIVE: f64 = 1.28;

/// The z that a challenge needs where it judges a cluster without replicates of its own. Clean data pass it
/// about once in 160 times.
pub(crate) const EVIDENT: f64 = 2.5;

/// The challenges' part of a job's progress. The scan itself ends where it begins.
pub(crate) fn stretch(job: &Job) -> Stretch {
    Stretch { from: if job.get(CHALLENGE) { 0.7 } else { 0.95 }, to: 0.95 }
}
