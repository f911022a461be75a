//! The Scanscape engine: a folder of algorithms for each group of the Toolbox, and the frame that describes
//! and runs them.
//!
//! An algorithm declares its parameters, reads with [`scanscape_io`], computes with [`scanscape_scans`] or
//! [`scanscape_points`], and shows its finding with [`scanscape_report`].

#![forbid(unsafe_code)]

mod cases;
mod challenge;
mod districts;
pub mod frame;
mod grids;
mod guide;
mod health;
mod hotspots;
mod incidents;
mod multitype;
mod network;
mod patterns;
mod register;
mod restyle;
pub mod satscan;
mod scan;
mod spacetime;
mod spelling;
mod standing;
mod status;
mod strays;
mod streets;
mod surfaces;
mod telling;
mod turnover;
mod zones;

pub use frame::{Algorithm, Group, run};
use serde_json::{Value, json};

/// Every group of algorithms, in the order of the manual.
pub const GROUPS: [Group; 10] = [
    turnover::GROUP,
    hotspots::GROUP,
    spacetime::GROUP,
    health::GROUP,
    incidents::GROUP,
    surfaces::GROUP,
    patterns::GROUP,
    multitype::GROUP,
    streets::GROUP,
    restyle::GROUP,
];

/// Each kind of test that another machine can run.
fn simulators() -> impl Iterator<Item = &'static frame::Simulator> {
    let of_models = scan::models::ALL.iter().flat_map(|model| model.simulators);
    GROUPS.iter().flat_map(|group| group.simulators).chain(of_models)
}

/// Every algorithm with its parameters. The dialogs, the Python functions and the reference come from it.
pub fn describe() -> Value {
    let group = |group: &Group| {
        let algorithms: Vec<Value> = group.algorithms().iter().map(Algorithm::describe).collect();
        json!({ "id": group.id, "name": group.name, "algorithms": algorithms })
    };
    let groups = Vec::from_iter(GROUPS.iter().map(group));
    json!({ "version": scanscape_base::VERSION, "groups": groups, "guide": guide::GUIDE })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_parameter_is_declared_once_with_help_and_a_valid_default() {
        for algorithm in GROUPS.iter().flat_map(Group::algorithms) {
            for (i, parameter) in algorithm.parameters.iter().enumerate() {
                let name = (algorithm.id, parameter.name);
                assert!(
                    algorithm.parameters[..i].iter().all(|other| other.name != parameter.name),
                    "{name:?}"
                );
                assert!(!parameter.label.is_empty() && parameter.help.ends_with('.'), "{name:?}");
                assert!(
                    parameter.default.is_null() || parameter.accept(&parameter.default).is_ok(),
                    "{name:?}"
                );
            }
        }
    }
}
