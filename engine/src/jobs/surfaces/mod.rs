//! Objects against a surface.

mod figures;
mod outputs;
mod parameters;
mod setup;
mod sweep;
mod test;
mod tested;
mod wording;

use super::Group;
use super::frame::Simulator;
use crate::surface::Study;

pub(super) const GROUP: Group = Group {
    id: "surfaces",
    name: "Surface tests",
    declarations: &[test::declare, sweep::declare],
    simulators: &[Simulator::of::<Study>()],
};
