//! Outbreaks in space and time, and SaTScan's parameter files.

mod cases;
mod cautions;
mod cells;
mod ids;
mod layers;
mod page;
mod parameters;
mod period;
mod populations;
mod rows;
mod satscan;
mod satscan_data;
mod satscan_files;
mod scan;
mod study;

use scanscape_methods::hotspots::circular::CircularScan;
use scanscape_methods::spacetime::DatedCounts;

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "spacetime",
    name: "Space and time",
    declarations: &[scan::declare, satscan::declare],
    simulators: &[Simulator::of::<CircularScan<DatedCounts>>()],
};
