//! The parameters and the numbers that the scans share.

use scanscape_scans::scan::{Direction, Overlap};

use super::models::{self, InSpace};
use crate::challenge::STANDING;
use crate::frame::{
    Declaration, Declares, LayerOutput, Parameter, Returned, Section, Shapes, choices, common,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Circle,
    Ellipse,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Penalty {
    Medium,
    None,
    Strong,
}

choices!(Shape { Circle = "circle": "Circles", Ellipse = "ellipse": "Circles and ellipses" });
choices!(Penalty { Medium = "medium": "Medium", None = "none": "None", Strong = "strong": "Strong" });

pub(crate) const DIRECTION: Parameter<Direction> = Parameter::new(
    "DIRECTION",
    "Direction",
    "`high` looks for more cases than expected, `low` for fewer, and `both` for either in one test.",
);
pub(crate) const MAX_RADIUS: Parameter<Option<f64>> = common::length(
    "MAX_RADIUS",
    "Largest radius (m)",
    "It makes a large map much faster to scan. For an ellipse it limits the short half-axis. Left out: only \
     the share limits a circle.",
);
pub(crate) const SHAPE: Parameter<Shape> = Parameter::new(
    "SHAPE",
    "Shape of the clusters",
    "`ellipse` also tries 46 ellipses, up to five times as long as they are wide. That takes some 40 times \
     as long.",
)
.added_later()
.advanced();
pub(crate) const PENALTY: Parameter<Penalty> = Parameter::new(
    "PENALTY",
    "Penalty for long ellipses",
    "Long shapes are many, and so score high by luck. `medium` takes a quarter off the score of the \
     longest, and `strong` nearly half.",
)
.added_later()
.advanced();

choices!(Direction {
    High = "high": "More than expected",
    Low = "low": "Less than expected",
    Both = "both": "Either",
});

pub(crate) const MAX_SHARE: Parameter<f64> = Parameter::new(
    "MAX_SHARE",
    "Largest share of the population",
    "The most that a cluster may hold, such as 0.1 for a tenth. Lower it for smaller, sharper clusters.",
)
.default(0.5)
.positive()
.at_most(1.0);
pub(crate) const CLUSTERS: Parameter<usize> =
    Parameter::new("CLUSTERS", "Clusters to report", "The most clusters to list.")
        .default(10.0)
        .at_least(1.0)
        .at_most(10_000.0)
        .advanced();
/// Each algorithm explains its fields.
pub(crate) const OUTPUT_CLUSTERS: Parameter<LayerOutput> =
    Parameter::new("OUTPUT_CLUSTERS", "Clusters", "").of(Shapes::Polygons);
/// The features of `INPUT`. Each algorithm explains the fields that it adds.
pub(crate) const OUTPUT: Parameter<LayerOutput> = Parameter::new("OUTPUT", "Cases over expected", "");
pub(crate) const MIN_CASES: Parameter<u32> =
    Parameter::new("MIN_CASES", "Fewest cases in a high cluster", "Windows with fewer are not scored.")
        .default(2.0)
        .at_least(1.0)
        .at_most(1e9)
        .advanced();
pub(crate) const MIN_RISK: Parameter<Option<f64>> = Parameter::new(
    "MIN_RISK",
    "Least relative risk",
    "With 1.5, a high cluster needs 1.5 times the rate elsewhere, and a low one at most 1 / 1.5 of it. That \
     keeps a wide, faint excess from hiding those that matter. Left out: any difference counts.",
)
.at_least(1.0)
.at_most(1e6)
.added_later()
.advanced();
pub(crate) const LISTED_SHARE: Parameter<Option<f64>> = Parameter::new(
    "LISTED_SHARE",
    "Largest share in a listed cluster",
    "It lists smaller clusters, and leaves the test as MAX_SHARE has it, so you may try several values \
     without making the p too small. Left out: MAX_SHARE.",
)
.positive()
.at_most(1.0)
.added_later()
.advanced();

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extra {
    Ignore,
    Allow,
}

choices!(Extra { Ignore = "ignore": "Take it for risk", Allow = "allow": "Allow for it" });

pub(crate) const EXTRA_VARIATION: Parameter<Extra> = Parameter::new(
    "EXTRA_VARIATION",
    "Variation between neighbours",
    "Real rates differ from region to region for many small reasons. `allow` gives the replicates as much \
     of that as the map has, so that only a cluster beyond it is significant. It is for counts that have no \
     controls.",
)
.added_later()
.advanced();
pub(crate) const DISPERSION: Returned =
    Returned::number("DISPERSION", "Variation of the rates beyond counting noise, as a share");

choices!(Overlap {
    None = "none": "Share no place",
    Centres = "centres": "Overlap, but keep their centres apart",
    Any = "any": "Overlap freely",
    OwnCentreOutside = "own_centre": "Have their centre outside the better ones",
    BetterCentreOutside = "better_centre": "Leave out the centres of the better ones",
    EitherCentreOutside = "either_centre": "Overlap, unless each holds the other's centre",
});

pub(crate) const OVERLAP: Parameter<Overlap> = Parameter::new(
    "OVERLAP",
    "Clusters may",
    "`centres` lets two overlap so long as neither holds the other's centre, which shows a second hotspot \
     that touches the first. `any` lists the best window around every centre, so that most repeat the \
     first. Clusters that may overlap have no q.",
)
.offering(3)
.added_later()
.advanced();
pub(crate) const MODEL: Parameter<InSpace> = Parameter::new(
    "MODEL",
    "Model",
    "`poisson` suits counts of rare events. `bernoulli` suits cases and controls, where each person is one \
     or the other. `auto` takes that one if every feature is one person or the layer has a field of \
     controls. `normal` suits measurements.",
);

pub(crate) const STOP_EARLY: Parameter<bool> = Parameter::new(
    "STOP_EARLY",
    "Stop once nothing can be significant",
    "It ends the test once so many replicates have scored as high as the first cluster that its p must be \
     above 0.05. The verdict stays the same, and a quiet day takes a fraction of the time. A large p then \
     rests on fewer replicates.",
)
.added_later()
.within(Section::Test);

pub(crate) const LLR: Returned = Returned::number("LLR", "Score of the first cluster");
pub(crate) const P: Returned = Returned::number("P", "p of the first cluster");
pub(crate) const SIGNIFICANT: Returned = Returned::number("SIGNIFICANT", "Clusters with p of 0.05 or less");
/// The numbers that every scan returns.
pub(crate) const NUMBERS: [Returned; 4] = [LLR, P, SIGNIFICANT, STANDING];
/// The numbers of a scan that can allow for extra variation.
pub(crate) const NUMBERS_WITH_DISPERSION: [Returned; 5] = [LLR, P, SIGNIFICANT, STANDING, DISPERSION];

/// The fields that single models read.
pub(crate) fn of_models() -> Vec<Declaration> {
    models::ALL
        .iter()
        .flat_map(|model| model.parameters)
        .flat_map(|parameter| parameter.declarations())
        .collect()
}
