//! Objects against a surface, and against the people of a census.

mod chance;
mod count_surface;
mod figures;
mod map;
mod outputs;
mod pairs;
mod parameters;
mod service_gaps;
mod service_map;
mod setup;
mod subject;
mod sweep;
mod test;
mod tested;
mod wording;

use scanscape_points::surfaces::SurfaceTest;

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "surfaces",
    name: "Surface tests",
    declarations: &[test::declare, sweep::declare, count_surface::declare, service_gaps::declare],
    simulators: &[Simulator::of::<SurfaceTest>()],
};
