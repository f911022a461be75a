//! Objects against a surface.

use super::Group;

pub(super) const GROUP: Group =
    Group { id: "surfaces", name: "Surface tests", declarations: &[], simulators: &[] };
