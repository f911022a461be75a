//! Hotspots of any shape.

mod challenges;
mod circular;
mod echelon_scan;
mod echelons;
mod flexible;
pub(crate) mod local;
mod local_values;
mod many_times;
mod multivariate;
mod neighbour_file;
pub(crate) mod neighbours;
pub(crate) mod parameters;
mod raster_data;
mod raster_echelons;
mod raster_report;
mod raster_scan;
mod restriction;
mod sprawl;
mod testing;
mod trees;
mod views;
mod volume;

use scanscape_scans::hotspots::echelon::{EchelonScan, MultivariateScan};
use scanscape_scans::hotspots::flexible::FlexibleScan;
use scanscape_scans::zones::CourseTest;

use super::Group;
use super::frame::Simulator;

pub(super) const GROUP: Group = Group {
    id: "hotspots",
    name: "Hotspots",
    declarations: &[
        circular::declare,
        echelon_scan::declare,
        flexible::declare,
        multivariate::declare,
        local::declare,
        crate::zones::declare,
        echelons::declare,
        raster_scan::declare,
        raster_echelons::declare,
        crate::satscan::read::declare,
    ],
    simulators: &[
        Simulator::of::<EchelonScan>(),
        Simulator::of::<MultivariateScan>(),
        Simulator::of::<FlexibleScan>(),
        Simulator::of::<CourseTest>(),
    ],
};
