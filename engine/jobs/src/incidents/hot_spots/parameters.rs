//! The parameters of `incidenthotspots`.

use scanscape_io::{FieldKind, Layer};

use crate::cases::parameters::{DATE, END, INPUT, START};
use crate::frame::{Declaration, LayerOutput, Parameter, Returned, Shapes, common, declare};
use crate::telling;

pub(super) const CELL_SIZE: Parameter<Option<f64>> = common::length(
    "CELL_SIZE",
    "Width of the hexagons (m)",
    "The distance between their centres. Left out: the usual distance from a place to its eighth nearest, or \
     to a further one on a large map.",
);
pub(super) const AREAS: Parameter<Option<Layer>> = Parameter::new(
    "AREAS",
    "Areas in place of hexagons",
    "Such as police beats. Each is compared with its share of their whole area. Left out: hexagons.",
)
.of(Shapes::Polygons);
pub(super) const NAME: Parameter<Option<String>> = Parameter::new(
    "NAME",
    "Name of each area",
    "Left out: the field that seems to name them, or else their rows.",
)
.field_of("AREAS", FieldKind::Names)
.advanced();
pub(super) const MIN_RATIO: Parameter<f64> = Parameter::new(
    "MIN_RATIO",
    "Least ratio of a hot spot",
    "A cell is hot where it surely has over so many times the average, alone or with its neighbours. Raise \
     it for fewer and smaller spots.",
)
.default(1.5)
.at_least(1.0);
pub(super) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Cells",
    "Each cell with count, ratio (to the average), p, q, class and spot (the rank of its hot spot). A class \
     is hot or none, and with DATE perhaps new, intensifying, diminishing, former or sporadic. DATE adds \
     p_change and q_change, and for a change its start and end, and the ratios during it and otherwise.",
)
.of(Shapes::Polygons);
pub(super) const OUTPUT_SPOTS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_SPOTS",
    "Hot spots",
    "Neighbouring cells of one class as one shape, with rank, class, place, cells, count, ratio, the start \
     and end of any change, and summary. in_change and outside are the counts in those days and in the \
     others, with the cells around it if those took part.",
)
.of(Shapes::Polygons);

pub(super) const HOT: Returned = Returned::number("HOT", "Cells that have a class");
pub(super) const CHANGED: Returned = Returned::number("CHANGED", "Those whose class is not just hot");

pub(super) fn all() -> Vec<Declaration> {
    declare![
        INPUT.labelled("Incidents").explained("A point for each."),
        DATE.explained(
            "The day or the month of each. Left out: the hot spots alone are found, and no change."
        ),
        CELL_SIZE,
        AREAS,
        MIN_RATIO,
        telling::places_and_noun(),
        NAME,
        START,
        END,
        common::reading(),
        OUTPUT_SPOTS,
        OUTPUT
    ]
}
