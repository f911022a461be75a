//! Openings and closures.

mod circles;
mod lifetimes;
mod page;
mod rasters;
mod scan;
mod setup;
mod snapshots;

use super::Group;
use super::frame::Simulator;
use crate::turnover::TurnoverTest;

pub(super) const GROUP: Group = Group {
    id: "turnover",
    name: "Openings and closures",
    declarations: &[scan::declare, lifetimes::declare],
    simulators: &[Simulator::of::<TurnoverTest>()],
};
