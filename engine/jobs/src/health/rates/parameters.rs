//! The parameters of `rates`.

use scanscape_io::Layer;

use crate::cases::parameters::*;
use crate::frame::{Declaration, LayerOutput, Parameter, Returned, Shapes, common, declare};
use crate::hotspots::parameters::{NEAREST, TOLERANCE};
use crate::telling::NOUN;

pub(super) const CONCERN: Parameter<Vec<String>> = Parameter::new(
    "CONCERN",
    "Area of concern",
    "The ids or the names of the areas that you were asked about, with commas between them. They are pooled, \
     and the finding is about them. Left out: it is about the whole map.",
)
.optional();
pub(super) const REFERENCE: Parameter<Option<Layer>> = Parameter::new(
    "REFERENCE",
    "Reference rates",
    "A table, as of a nation, with the fields of COVARIATES, cases, and population in person-years. The \
     expected cases follow from its rates. Left out: from those of the whole map.",
)
.of(Shapes::Table)
.advanced();
pub(super) const STANDARD: Parameter<Option<Layer>> = Parameter::new(
    "STANDARD",
    "Standard population",
    "A table with the fields of COVARIATES and population, such as a world standard. Each rate is that of a \
     population mixed like it. Left out: like the whole map.",
)
.of(Shapes::Table)
.advanced();
pub(super) const PER: Parameter<f64> =
    Parameter::new("PER", "Rates per", "The people that a rate is given for.")
        .default(1e5)
        .positive()
        .advanced();
pub(super) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Cases over expected, smoothed",
    "A row for each area: id, name, person_yrs, cases, expected, ratio with ratio_low and ratio_high, rate \
     (directly standardised) with rate_low and rate_high, and the ratio smoothed towards the whole map \
     (smoothed) and towards its neighbours (local). concern is 1 in the area of concern.",
);

pub(super) const RATIO: Returned = Returned::number("RATIO", "Cases over expected in the area of concern");
pub(super) const RATIO_LOW: Returned = Returned::number("RATIO_LOW", "The low end of its 95% interval");
pub(super) const RATIO_HIGH: Returned = Returned::number("RATIO_HIGH", "The high end");

pub(super) fn all() -> Vec<Declaration> {
    declare![
        INPUT.labelled("Areas or cases").explained(
            "Polygons or points with counts, perhaps with a row for each age group and year. Or a table, \
             with LOCATIONS and ID."
        ),
        CASES
            .labelled("Cases")
            .usually(&["cases", "case", "count", "deaths"])
            .explained("The count in each row. Left out: each row is one case."),
        POPULATION.explained("The people of each row, or of each location. Left out: set POPULATION_TABLE."),
        COVARIATES.prominent().labelled("Allow for").explained(
            "Fields of classes, such as age group and sex, that the cases and the populations both have. \
             Left out: the rates are crude."
        ),
        CONCERN,
        DATE.explained(
            "The day, month or year of each row. The rates are then for a year. Left out: they are for the \
             population as it is given, unless START and END are set."
        ),
        ID.prominent(),
        NOUN,
        START,
        END,
        LOCATIONS,
        LOCATION_ID,
        POPULATION_TABLE.explained(
            "An id and a population in each row, and perhaps a date and the covariates. Between two dates a \
             population runs straight."
        ),
        TABLE_ID,
        TABLE_POPULATION,
        TABLE_DATE,
        REFERENCE,
        STANDARD,
        PER,
        NAME,
        NEIGHBOURS.advanced(),
        TOLERANCE,
        NEAREST,
        NEIGHBOUR_FILE.explained(
            "A .gal or .gwt file from GeoDa, PySAL or spdep, in place of NEIGHBOURS. It is for the field \
             local."
        ),
        common::reading(),
        OUTPUT
    ]
}
