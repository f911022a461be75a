//! The parameters of the turnover scan.

use scanscape_base::limits;
use scanscape_io::{FieldKind, Layer};
use scanscape_scans::turnover::Pattern;

use crate::challenge::CHALLENGE;
use crate::frame::common::{EXTENT, REGION};
use crate::frame::{Declaration, LayerOutput, Parameter, RasterOutput, Shapes, choices, common, declare};
use crate::network::parameters::{self as network, SCAN_NETWORK};
use crate::register::{CLOSED, OPENED};
use crate::status::{ALIVE, STATUS};
use crate::telling;

/// What is done with several patterns.
#[derive(Clone, Copy)]
pub(super) enum Combining {
    Sum,
    Balanced,
    Separate,
}

choices!(Combining {
    Sum = "sum": "Add their scores",
    Balanced = "balanced": "Let the weakest decide",
    Separate = "separate": "Rank each on its own",
});
choices!(Pattern {
    App = "app": "Openings",
    Dis = "dis": "Closings",
    AppTrend = "app_trend": "Trend in openings",
    DisTrend = "dis_trend": "Trend in closings",
    Lifespan = "lifespan": "Lifespan",
});

/// What replicates deal among the places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shuffle {
    Points,
    Sites,
}

choices!(Shuffle { Points = "points": "Single points", Sites = "sites": "Whole sites" });

pub(super) const INPUT: Parameter<Layer> = Parameter::new(
    "INPUT",
    "Points",
    "Shops, buildings or trees, those that are gone too: points, footprints, or a table with coordinates.",
)
.of(Shapes::Points);
pub(crate) const START: Parameter<Option<String>> = Parameter::new(
    "START",
    "First year or day",
    "Such as 2005 or 2005-04-01. Left out: the year by which 1% of the closings had happened, since a \
     register really begins when it begins to record closures.",
);
pub(crate) const END: Parameter<Option<String>> = Parameter::new(
    "END",
    "Last year or day",
    "It is included. Left out: the latest date that is not in the future.",
);
pub(super) const PATTERNS: Parameter<Vec<Pattern>> = Parameter::new(
    "PATTERNS",
    "Patterns",
    "`app` and `dis` look for an unusual share of openings and of closings. `app_trend` and `dis_trend` \
     look for places where those change over time otherwise than elsewhere. `lifespan` looks for places \
     that close sooner or later than their age and the times explain.",
)
.ticked(&[Pattern::App, Pattern::Dis]);
pub(crate) const PERIODS: Parameter<u8> =
    Parameter::new("PERIODS", "Periods for trends", "The study is cut into this many equal periods.")
        .default(2.0)
        .at_least(2.0)
        .at_most(limits::PERIODS as f64)
        .advanced();
pub(super) const COMBINE: Parameter<Combining> = Parameter::new(
    "COMBINE",
    "Several patterns",
    "`sum` adds their scores. `balanced` takes the radius at which the weakest pattern does best. \
     `separate` ranks and tests each pattern on its own.",
)
.advanced();
pub(super) const SHUFFLE: Parameter<Shuffle> = Parameter::new(
    "SHUFFLE",
    "What the test shuffles",
    "With `sites`, the points of one building stay together, so that one mall that opens is one event and \
     no cluster.",
)
.added_later()
.advanced();
pub(crate) const SITE_TOLERANCE: Parameter<f64> = Parameter::new(
    "SITE_TOLERANCE",
    "Points of one site lie within (m)",
    "Points this close to one another, directly or through others, are one site. 0 asks for equal \
     coordinates.",
)
.default(0.0)
.at_least(0.0)
.added_later()
.advanced();
pub(crate) const RENEWAL: Parameter<Option<String>> = Parameter::new(
    "RENEWAL",
    "Join a site's spells under",
    "Such as 270 days, where a shop has a row for each licence. A spell that begins so soon after another \
     has ended at its site, under the same name, is then the same shop. Left out: each row is a shop of its \
     own.",
)
.advanced();
pub(super) const NAME: Parameter<Option<String>> = Parameter::new(
    "NAME",
    "Name",
    "It tells a renewed licence from a new shop at the same site. Left out: a field with \"name\" in its \
     name, if there is one.",
)
.field(FieldKind::Names)
.advanced();
pub(super) const CATEGORY: Parameter<Option<String>> =
    Parameter::new("CATEGORY", "Category", "Each value of this field is scanned on its own, on one lattice.")
        .field(FieldKind::Text);
pub(super) const MAX_RADIUS: Parameter<Option<f64>> =
    common::length("MAX_RADIUS", "Largest radius (m)", "Left out: a tenth of the extent's longer side.");
pub(super) const RADIUS_STEP: Parameter<Option<f64>> = common::length(
    "RADIUS_STEP",
    "Radius step (m)",
    "The smallest radius, and the step to each next. Left out: a fiftieth of the largest.",
)
.advanced();
pub(super) const CELL_SIZE: Parameter<Option<f64>> = common::length(
    "CELL_SIZE",
    "Cell size (m)",
    "The distance between centres, also along streets. Left out: a hundredth of the extent's longer side.",
)
.advanced();
pub(super) const CIRCLES: Parameter<usize> =
    Parameter::new("CIRCLES", "Circles to report", "The most circles in each ranking. They never overlap.")
        .default(10.0)
        .at_least(1.0)
        .at_most(10_000.0)
        .advanced();
pub(super) const OUTPUT_CIRCLES: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_CIRCLES",
    "Turnover circles",
    "The ranked circles, with rank, pattern, type (such as A+ D-), x, y, radius, score, p, q, points, \
     appeared, vanished, each pattern's own score, expected (closings, with lifespan), category if one is \
     given, meaning (the type in words), place, at_start and at_end (its points then), verdict, summary and \
     doubt (the ordinary explanations, if any). With NETWORK they are lines.",
)
.of(Shapes::Any);
pub(super) const OUTPUT_ZONES: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_ZONES",
    "Turnover zones",
    "The ground within each circle that is unlikely to be chance, in named classes such as busy, growing, \
     declining and quiet. That of a doubted circle has a class of its own.",
);
pub(super) const OUTPUT_MAP: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_MAP",
    "Turnover map",
    "The colour overlay of all scores, whether or not they are chance. Red is many or rising openings and \
     cyan few or falling ones; blue is many or rising closings and yellow few or falling ones. So busy \
     places are purple, quiet ones green, growing ones orange and declining ones blue.",
);
pub(super) const OUTPUT_LATTICE: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_LATTICE",
    "Turnover scores",
    "For each pattern, the best score at each centre (negative for few or falling, or for long lives) and \
     its radius, as bands such as app and app_radius. A trend also has _rho, _variance, _runs, _max, \
     _max_period and _kappa_1 onwards, and combined patterns have combined and combined_radius. With \
     categories, each name starts with \"category: \".",
)
.advanced();

pub(super) fn all() -> Vec<Declaration> {
    let region =
        "Points outside it are left out, and circles are centred within it. Left out: all points are used.";
    let extent = "Points beyond it still count in the comparison. Left out: that of the study area, or of \
                  the points without far strays.";
    declare![
        INPUT,
        OPENED,
        CLOSED,
        STATUS,
        ALIVE,
        START,
        END,
        PATTERNS,
        PERIODS,
        COMBINE,
        CATEGORY,
        SCAN_NETWORK,
        network::joining(true),
        SHUFFLE,
        SITE_TOLERANCE,
        RENEWAL,
        NAME,
        REGION.explained(region),
        MAX_RADIUS,
        telling::places_and_noun(),
        RADIUS_STEP,
        CELL_SIZE,
        EXTENT.labelled("Extent of the lattice").explained(extent).advanced(),
        CIRCLES,
        CHALLENGE,
        common::scan_test(),
        common::reading(),
        OUTPUT_CIRCLES,
        OUTPUT_ZONES,
        OUTPUT_MAP,
        OUTPUT_LATTICE,
        network::outputs(false),
        common::public(),
    ]
}
