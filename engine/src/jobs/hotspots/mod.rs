//! Hotspots of any shape.

use super::Group;

pub(super) const GROUP: Group =
    Group { id: "hotspots", name: "Hotspots", declarations: &[], simulators: &[] };
