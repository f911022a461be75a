//! Point patterns.

mod cluster;
mod converging;
mod covariates;
pub(crate) mod curves;
mod density;
pub(crate) mod figures;
pub(crate) mod functions;
mod intensity;
mod marks;
mod quadrats;
mod simulate;
pub(crate) mod study;
mod terms;
pub(crate) mod weights;

use scanscape_points::patterns::{EnvelopeTest, MarkTest, Quadrats};

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "patterns",
    name: "Point patterns",
    declarations: &[
        functions::declare,
        marks::declare,
        quadrats::declare,
        density::declare,
        intensity::declare,
        cluster::declare,
        simulate::declare,
    ],
    simulators: &[Simulator::of::<EnvelopeTest>(), Simulator::of::<Quadrats>(), Simulator::of::<MarkTest>()],
};
