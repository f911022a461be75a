//! Hotspots of any shape.

mod circular;
mod clusters;
mod counts;
mod echelon_scan;
mod echelons;
mod identifiers;
mod multivariate;
mod neighbours;
mod page;
mod parameters;
mod places;
mod pooling;
mod raster_echelons;
mod raster_scan;
mod satscan;
mod shapes;
mod siting;
mod trees;
mod volume;

use scanscape_methods::hotspots::circular::CircularScan;
use scanscape_methods::hotspots::echelon::{EchelonScan, MultivariateScan};

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "hotspots",
    name: "Hotspots",
    declarations: &[
        circular::declare,
        echelon_scan::declare,
        multivariate::declare,
        echelons::declare,
        raster_scan::declare,
        raster_echelons::declare,
        satscan::declare,
    ],
    simulators: &[
        Simulator::of::<CircularScan>(),
        Simulator::of::<EchelonScan>(),
        Simulator::of::<MultivariateScan>(),
    ],
};
