//! Point patterns.

use super::Group;

pub(super) const GROUP: Group =
    Group { id: "patterns", name: "Point patterns", declarations: &[], simulators: &[] };
