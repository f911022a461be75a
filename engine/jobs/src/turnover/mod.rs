//! Openings and closures.

mod cards;
mod cautions;
mod challenges;
mod circles;
mod finding;
mod lifetimes;
mod page;
pub(crate) mod parameters;
pub(crate) mod period;
mod rasters;
pub(crate) mod renewal;
mod scan;
mod scanned;
mod series;
mod setup;
mod snapshot_checks;
mod snapshots;
mod surveys;
mod zones;

pub(crate) use circles::restyled;
use scanscape_scans::turnover::TurnoverTest;

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "turnover",
    name: "Openings and closures",
    declarations: &[scan::declare, lifetimes::declare],
    simulators: &[Simulator::of::<TurnoverTest>()],
};
