//! Outbreaks in space and time, and SaTScan's parameter files.

pub(crate) mod scan;

use super::Group;

pub(super) const GROUP: Group = Group {
    id: "spacetime",
    name: "Space and time",
    declarations: &[scan::declare, crate::satscan::run::declare],
    simulators: &[],
};
