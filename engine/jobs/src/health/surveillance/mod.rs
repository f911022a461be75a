//! `surveillance`: a prospective scan of each disease in a line list, and one page for the morning.
//!
//! A [`LineList`] is split into diseases, each of which is [watched](watch::Watch) with its own settings. A
//! [`Scanned`](scanned::Scanned) day of one has clusters, of which those that are rare enough are signals.
//! The disease's [`Memory`](memory::Memory) tells which of those are new, and the
//! [`History`](history::History) carries it from one run to the next. A replay does the same for each past
//! day, with a memory that starts empty.

mod case_ids;
mod feed;
mod history;
mod layer;
mod line_list;
mod memory;
mod morning;
mod page;
mod parameters;
mod replay;
mod round;
mod scanned;
mod section;
mod watch;
mod wording;

pub(crate) use layer::restyled;
use line_list::LineList;
use parameters::{GROWN, NEW, P, PROBLEMS, REPLAY_FROM, STANDING};
use scanscape_base::{Finding, Result};

use crate::frame::{Algorithm, Job};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "surveillance",
        name: "Daily surveillance",
        help: "Scans a line list for outbreaks that are going on now, one disease at a time, and makes one \
            page for the morning.\n\n\
            Choose the cases, their date, their id and their disease, and name a history. Each run then says \
            which signals are new, which have grown, and whether a feed has gone silent. A signal is a \
            cluster so strong that chance gives one about once in 100 days, or as THRESHOLD says: a reason \
            to look, and no proof of an outbreak.\n\n\
            To choose a threshold, set REPLAY_FROM. That runs each past day, and counts the signals that \
            each threshold would have given.",
        tags: &[
            "outbreak",
            "prospective",
            "line list",
            "early warning",
            "alert",
            "syndromic",
            "SaTScan",
            "replay",
        ],
        parameters: parameters::all(),
        numbers: vec![NEW, GROWN, STANDING, PROBLEMS, P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let list = LineList::read(job)?;
    if job.has(REPLAY_FROM) { replay::run(job, &list) } else { morning::run(job, &list) }
}
