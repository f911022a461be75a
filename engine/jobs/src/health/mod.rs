//! Public health: the scan of every morning, and the answer to an inquiry.

pub(crate) mod rates;
pub(crate) mod surveillance;

use super::Group;

pub(super) const GROUP: Group = Group {
    id: "health",
    name: "Public health",
    declarations: &[surveillance::declare, rates::declare],
    simulators: &[],
};
