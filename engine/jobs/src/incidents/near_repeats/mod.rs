//! `nearrepeats`.

mod parameters;
mod present;
mod table;
mod wording;

use parameters::{P, RATIO};
use scanscape_base::{Finding, Result};
use table::Table;

use crate::frame::{Algorithm, Job};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "nearrepeats",
        name: "Near repeats",
        help: "Tests whether one incident brings another: whether a burglary is followed by more than usual \
            at the same place or nearby, how far, and for how long.\n\n\
            Choose the points and their date. Pairs are counted by distance and by time, and compared with \
            the same places under shuffled dates. This is Knox's test, changed so that seasons, slow change \
            and repeats at one address do not pass for near repeats.",
        tags: &["crime", "burglary", "Knox", "repeat victimisation", "contagion", "space-time interaction"],
        parameters: parameters::all(),
        numbers: vec![RATIO, P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let table = Table::read(job)?;
    job.progress.stage("Writing", 1.0)?;
    job.set_number(RATIO, table::ratio(table.cell(1, 1)));
    job.set_number(P, table.later().map(|cell| cell.q).fold(f64::NAN, f64::min));
    wording::check(job, &table);
    present::write(job, &table)?;
    job.conclude(&table.incidents.layer.name, wording::finding(&table), |report| {
        present::fill(report, job, &table);
        Ok(())
    })
}
