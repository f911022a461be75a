//! Incidents that have a place, perhaps a date, and no population: crimes, fires, crashes.

pub(crate) mod hot_spots;
mod near_repeats;
mod reading;

use scanscape_points::incidents::NearRepeats;

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "incidents",
    name: "Incidents",
    declarations: &[hot_spots::declare, near_repeats::declare],
    simulators: &[Simulator::of::<NearRepeats>()],
};
