//! Point patterns.

mod cluster;
mod curves;
mod density;
mod figures;
mod functions;
mod intensity;
mod quadrats;
mod simulate;
mod study;

use super::Group;
use super::frame::Simulator;
use crate::pattern::{EnvelopeTest, Quadrats};

pub(super) const GROUP: Group = Group {
    id: "patterns",
    name: "Point patterns",
    declarations: &[
        functions::declare,
        quadrats::declare,
        density::declare,
        intensity::declare,
        cluster::declare,
        simulate::declare,
    ],
    simulators: &[Simulator::of::<EnvelopeTest>(), Simulator::of::<Quadrats>()],
};
