//! `incidenthotspots`.

mod cells;
mod looks;
mod parameters;
mod present;
mod spots;
mod wording;

use cells::Study;
pub(crate) use looks::restyled;
use parameters::{CHANGED, HOT};
use scanscape_base::{Finding, Result};
use scanscape_points::incidents::Class;

use crate::frame::{Algorithm, Job};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "incidenthotspots",
        name: "Hot spots of incidents",
        help: "Finds where crimes, fires or crashes are concentrated, and with a date, which of those hot \
            spots are new, growing or gone.\n\n\
            A layer of points is enough. They are counted in hexagons, or in your own areas. A hot spot has \
            surely more than its share by area, by MIN_RATIO or more. Repeats at one address and passing \
            flurries are allowed for if there are dates.\n\n\
            It shows where the incidents are, and not a person's risk: a busy centre is hot because more \
            people are there. For cases in a population, use the Circular scan.",
        tags: &[
            "crime",
            "crashes",
            "fires",
            "emerging hot spot",
            "optimized hot spot",
            "hexagons",
            "Gi*",
            "trend",
        ],
        parameters: parameters::all(),
        numbers: vec![HOT, CHANGED],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let study = Study::read(job)?;
    job.progress.stage("Writing", 1.0)?;
    let classes = || study.tested.iter().filter_map(|cell| cell.class);
    job.set_number(HOT, classes().count());
    job.set_number(CHANGED, classes().filter(|&class| class != Class::Hot).count());
    let spots = spots::find(job, &study)?;
    wording::check(job, &study, &spots);
    present::write(job, &study, &spots)?;
    job.conclude(&study.incidents.layer.name, wording::finding(&study, &spots), |report| {
        present::fill(report, job, &study, &spots);
        Ok(())
    })
}
