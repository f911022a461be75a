//! The parameters that the hotspot algorithms share.

use crate::echelon::Limits;
use crate::jobs::frame::{Job, Kind, Parameter, Shapes};
use crate::{Result, refuse};

pub(super) fn input() -> Parameter {
    let help = "A layer of polygons or points, or a table with coordinates.";
    Parameter::new("INPUT", Kind::Layer(Shapes::Any), "Regions or points", help)
}

pub(super) fn field(name: &'static str, label: &'static str, help: &'static str) -> Parameter {
    Parameter::new(name, Kind::Field("INPUT"), label, help)
}

pub(super) fn cases() -> Parameter {
    field("CASES", "Cases", "The count in each feature. For cases and controls as points, 1 and 0.")
}

pub(super) fn name() -> Parameter {
    let help = "What the report and the messages call each feature. Left out: a field with \"name\" in its \
        name, else id, else the row.";
    field("NAME", "Name", help).optional().advanced()
}

/// `POPULATION` and `MODEL`.
pub(super) fn population() -> [Parameter; 2] {
    let people = "The people at risk, or expected counts that allow for age. For bernoulli, the cases plus the \
        controls. Left out: one person a feature.";
    let model = "poisson suits counts of rare events. bernoulli suits cases and controls, where each person is \
        one or the other.";
    [
        field("POPULATION", "Population", people).optional(),
        Parameter::new("MODEL", Kind::Choice(&["poisson", "bernoulli"]), "Model", model).default("poisson"),
    ]
}

/// `DIRECTION` for a tree, which has one top.
pub(super) fn direction() -> Parameter {
    let help = "high looks for more than expected, and low for less.";
    Parameter::new("DIRECTION", Kind::Choice(&["high", "low"]), "Direction", help).default("high")
}

pub(super) fn max_share() -> Parameter {
    let help =
        "The most that a cluster may hold, such as 0.1 for a tenth. Lower it for smaller, sharper clusters.";
    Parameter::new("MAX_SHARE", Kind::Number, "Largest share of the population", help)
        .default(0.5)
        .positive()
        .at_most(1)
}

pub(super) fn clusters() -> Parameter {
    let help = "The most clusters to list. They never share a feature or a cell.";
    Parameter::new("CLUSTERS", Kind::Integer, "Clusters to report", help)
        .default(10)
        .at_least(1)
        .at_most(10_000)
}

/// `MAX_REGIONS` and `MIN_REGIONS`, which [`limits`] reads.
pub(super) fn sizes() -> [Parameter; 2] {
    let size =
        |name, label, help| Parameter::new(name, Kind::Integer, label, help).at_least(1).at_most(i32::MAX);
    [
        size(
            "MAX_REGIONS",
            "Most regions or cells in a cluster",
            "Left out: only the share limits a cluster.",
        )
        .optional(),
        size("MIN_REGIONS", "Fewest regions or cells in a cluster", "Smaller windows are not scored.")
            .default(1)
            .advanced(),
    ]
}

pub(super) fn limits(job: &Job) -> Result<Limits> {
    let min_cells = job.get("MIN_REGIONS")?;
    let max_cells = job.get::<Option<u32>>("MAX_REGIONS")?.unwrap_or(u32::MAX);
    if min_cells > max_cells {
        refuse!("MIN_REGIONS ({min_cells}) is above MAX_REGIONS ({max_cells}). Change one of them.");
    }
    Ok(Limits { max_share: job.get("MAX_SHARE")?, min_cells, max_cells })
}

pub(super) fn order_by() -> Parameter {
    let help = "A field whose tree gives the windows, such as an exposure. It must not be derived from the \
        cases. Left out: the tree comes from the cases, and each replicate builds its own.";
    field("ORDER_BY", "Order by", help).optional().advanced()
}

pub(super) fn output_clusters(help: &'static str) -> Parameter {
    Parameter::new("OUTPUT_CLUSTERS", Kind::OutputLayer(Shapes::Polygons), "Clusters", help)
}

pub(super) fn output_features(label: &'static str, help: &'static str) -> Parameter {
    Parameter::new("OUTPUT", Kind::OutputLayer(Shapes::Any), label, help)
}

pub(super) fn output_echelons() -> Parameter {
    let help = "A row an echelon: echelon, parent (0 for a root), order, level, top, bottom, length, cells, \
        children and family.";
    Parameter::new("OUTPUT_ECHELONS", Kind::OutputLayer(Shapes::Table), "Echelon table", help)
}
