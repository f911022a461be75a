//! The parameters that the hotspot algorithms share.

use scanscape_base::{Result, refuse};
use scanscape_io::FieldKind;
use scanscape_scans::hotspots::echelon::Limits;
use scanscape_scans::scan::{Direction, RateModel};

pub(super) use crate::cases::parameters::{
    INPUT, Linking, NAME, NEIGHBOUR_FILE, NEIGHBOURS, ORDER_BY, POPULATION,
};
use crate::frame::{Declaration, Job, LayerOutput, Parameter, Shapes, choices, declare};
pub(super) use crate::scan::parameters::{CLUSTERS, MAX_SHARE, OUTPUT, OUTPUT_CLUSTERS};

choices!(RateModel {
    Poisson = "poisson": "Counts in a population (Poisson)",
    Bernoulli = "bernoulli": "Cases and controls (Bernoulli)",
});
/// For a tree, which has one top.
pub(super) const DIRECTION: Parameter<Direction> =
    Parameter::new("DIRECTION", "Direction", "`high` looks for more than expected, and `low` for less.")
        .offering(2);
pub(super) const MAX_REGIONS: Parameter<Option<u32>> = Parameter::new(
    "MAX_REGIONS",
    "Most regions or cells in a cluster",
    "Left out: only the share limits a cluster.",
)
.at_least(1.0)
.at_most(i32::MAX as f64)
.advanced();
pub(super) const MIN_REGIONS: Parameter<u32> =
    Parameter::new("MIN_REGIONS", "Fewest regions or cells in a cluster", "Smaller windows are not scored.")
        .at_least(1.0)
        .at_most(i32::MAX as f64)
        .default(1.0)
        .advanced();
pub(super) const MIN_CASES: Parameter<Option<u32>> = Parameter::new(
    "MIN_CASES",
    "Fewest cases in a high cluster",
    "Windows with fewer are not scored. For `normal` it counts the features. Left out: one case can be a \
     cluster.",
)
.at_least(1.0)
.at_most(1e9)
.advanced();
pub(super) const RESTRICT: Parameter<Option<f64>> = Parameter::new(
    "RESTRICT",
    "Only regions or cells with p under",
    "It keeps a cluster from sprawling over places that are high only by luck. About 0.2 suits regions, and \
     0.04 a volume. Left out: any may join, unless the advised value is switched on.",
)
.at_least(1e-6)
.at_most(0.5)
.advanced();
pub(super) const OUTPUT_ECHELONS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_ECHELONS",
    "Echelon table",
    "A row an echelon: echelon, parent (0 for a root), order, level, top, bottom, length, cells, children \
     and family.",
)
.of(Shapes::Table);

/// The limits of a window, but for its [restriction](super::restriction).
pub(super) fn limits(job: &Job) -> Result<Limits> {
    let min_cells = job.get(MIN_REGIONS);
    let max_cells = job.get(MAX_REGIONS).unwrap_or(u32::MAX);
    if min_cells > max_cells {
        refuse!(
            limits_crossed,
            "MIN_REGIONS ({min_cells}) is above MAX_REGIONS ({max_cells}). Change one of them."
        );
    }
    let min_cases = job.get_if_offered(MIN_CASES).map_or(0.0, f64::from);
    Ok(Limits { max_share: job.get(MAX_SHARE), min_cells, max_cells, min_cases, restriction: None })
}

pub(crate) const TOLERANCE: Parameter<Option<f64>> = Parameter::new(
    "TOLERANCE",
    "Snapping tolerance (m)",
    "Borders this close count as meeting. Left out: a thousandth of the median polygon's width.",
)
.at_least(0.0)
.advanced();
pub(crate) const NEAREST: Parameter<usize> =
    Parameter::new("NEAREST", "Nearest neighbours", "How many, when NEIGHBOURS is `nearest`.")
        .default(6.0)
        .at_least(1.0)
        .at_most(1000.0)
        .advanced();
pub(super) const ID: Parameter<Option<String>> = Parameter::new(
    "ID",
    "Id in the neighbour file",
    "Left out: the field that the file's first line names, or else the row number.",
)
.field(FieldKind::Text)
.advanced();

/// What says which features are neighbours.
pub(super) fn neighbours() -> Vec<Declaration> {
    declare![NEIGHBOURS, TOLERANCE, NEAREST, NEIGHBOUR_FILE, ID]
}
