//! `zonetest`: whether the districts that a user names differ from the rest of the map, or have changed.

mod challenges;
mod events;
mod parameters;
mod present;
mod tested;
mod wording;

use events::Events;
use parameters::{P, SIGNIFICANT, ZONES};
pub(crate) use present::restyled;
use scanscape_base::{Finding, Result};
use tested::Zones;

use crate::challenge::{self, STANDING};
use crate::frame::{Algorithm, Job};
use crate::standing::Standing;

pub(crate) fn declare() -> Algorithm {
    Algorithm {
        id: "zonetest",
        name: "Test named zones",
        help: "Tests whether districts that you name have more or fewer events than the rest of the map, \
            and whether that has changed.\n\n\
            Choose the whole map's data and the zones. Then give opening and closing dates for a \
            register, a date for incidents, or cases with their population.\n\n\
            Its p holds only for zones that were chosen without seeing these data, such as a renewal area or \
            a district around a plant. To search for zones, run a scan.",
        tags: &["district", "before and after", "evaluation", "focused test", "intervention", "exact"],
        parameters: parameters::all(),
        numbers: vec![SIGNIFICANT, STANDING, P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.2)?;
    let layer = job.read(ZONES)?;
    let events = Events::read(job, &layer)?;
    let zones = Zones::new(job, layer, &events)?;
    job.progress.stage("Testing", challenge::stretch(job).from)?;
    let mut tests = zones.test(job, &events)?;
    let trials = challenges::run(job, &events, &zones, &mut tests)?;

    job.progress.stage("Writing", 1.0)?;
    job.head("How the named zones compare with the rest of the map".into());
    job.set_number(P, tests.iter().map(|test| test.p_zones).fold(f64::NAN, f64::min));
    job.set_number(SIGNIFICANT, tests.iter().filter(|test| test.standing().is_significant()).count());
    job.set_number(STANDING, tests.iter().filter(|test| test.standing() == Standing::Significant).count());
    present::write(job, &events, &zones, &tests, &trials)?;
    let title = format!("{} in {}", events.layer_name, zones.layer.name);
    job.conclude(&title, wording::finding(&events, &zones, &tests), |report| {
        present::fill(report, &events, &zones, &tests, &trials);
        Ok(())
    })
}
