//! The parameters that say where the places, the counts and the dates are.

use scanscape_io::{FieldKind, Layer};

use crate::frame::{Parameter, choices};

/// How neighbours follow from geometry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Linking {
    Corners,
    Edges,
    Delaunay,
    Nearest,
}

choices!(Linking {
    Corners = "corners": "Sharing a border or a corner",
    Edges = "edges": "Sharing a border",
    Delaunay = "delaunay": "Those around each point (Delaunay)",
    Nearest = "nearest": "A fixed number of the nearest",
});
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Analysis {
    Retrospective,
    Prospective,
}

choices!(Analysis {
    Retrospective = "retrospective": "At any time (retrospective)",
    Prospective = "prospective": "Still going on (prospective)",
});

pub(crate) const INPUT: Parameter<Layer> = Parameter::new(
    "INPUT",
    "Regions or points",
    "A layer of polygons or points, or a table with coordinates.",
);
/// A dialog without time requires it.
pub(crate) const CASES: Parameter<Option<String>> = Parameter::new(
    "CASES",
    "Cases or values",
    "The count in each feature. For cases and controls as points, 1 and 0. For `normal` the measurement, \
     for `exponential` the time survived, and for `ordinal` the number of the category.",
)
.field(FieldKind::Counts)
.holding_if("MODEL", &["normal", "ordinal"], FieldKind::Measurements)
.usually(&["cases", "case"]);
pub(crate) const POPULATION: Parameter<Option<String>> = Parameter::new(
    "POPULATION",
    "Population",
    "The people at risk, or expected counts that allow for age. For `bernoulli`, the cases plus the \
     controls. Left out: one person a feature, or its cases plus a field called controls.",
)
.field(FieldKind::Counts)
.usually(&["population", "pop", "people", "atrisk", "expected"]);
pub(crate) const NAME: Parameter<Option<String>> = Parameter::new(
    "NAME",
    "Name",
    "What the report and the messages call each feature. Left out: of the fields with \"name\" in their \
     names, the one that best tells the features apart; else id, else the row.",
)
.field(FieldKind::Names)
.advanced();
pub(crate) const NEIGHBOURS: Parameter<Linking> = Parameter::new(
    "NEIGHBOURS",
    "Neighbours",
    "`corners` links polygons that share any point, and `edges` those that share a stretch of border. \
     `delaunay` links each point or centroid with those around it, and `nearest` with a fixed number. \
     Points take `delaunay` instead, unless they stand on a grid: they are then linked as its cells are.",
);
pub(crate) const NEIGHBOUR_FILE: Parameter<Option<String>> = Parameter::new(
    "NEIGHBOUR_FILE",
    "Neighbour file",
    "A .gal or .gwt file from GeoDa, PySAL or spdep, or FleXScan's .mtr, in place of NEIGHBOURS. Weights \
     are not used. The input then needs no coordinates.",
)
.file("gal gwt mtr")
.advanced();
pub(crate) const ORDER_BY: Parameter<Option<String>> = Parameter::new(
    "ORDER_BY",
    "Order by",
    "A field whose tree gives the windows, such as an exposure. It must not be derived from the cases. Left \
     out: the tree comes from the cases, and each replicate builds its own.",
)
.field(FieldKind::Numbers)
.advanced();
pub(crate) const COUNT: Parameter<Option<String>> = Parameter::new(
    "COUNT",
    "Persons with each value",
    "For `normal`, `exponential` and `ordinal`, where several persons have exactly the value of a row. For \
     a mean of several, use WEIGHT. Left out: one a row.",
)
.field(FieldKind::Counts)
.advanced();
pub(crate) const COVARIATES: Parameter<Vec<String>> = Parameter::new(
    "COVARIATES",
    "Covariates",
    "Fields of classes to allow for, such as age group. Each place then has a row for each class, with its \
     own cases and population.",
)
.field(FieldKind::Text)
.optional()
.advanced();
pub(crate) const CATEGORY: Parameter<Option<String>> = Parameter::new(
    "CATEGORY",
    "Kind of case",
    "A field, such as disease, whose values are data sets. They are scanned together for a cluster in any \
     or all of them, each against its own usual level. They share one population, unless this field is \
     among COVARIATES too. Controls serve their own kind, or all if theirs is empty. Left out: all cases \
     are of one kind.",
)
.field(FieldKind::Text)
.advanced();
/// A scan in time requires it.
pub(crate) const DATE: Parameter<Option<String>> = Parameter::new(
    "DATE",
    "Date",
    "The day, week, month or year of each row, or its number. A field of weeks, months or days \
         finds the fields with the rest of the date. In a script, list them: year;month;day.",
)
.field(FieldKind::Dates)
.usually(&[
    "date",
    "onset",
    "onsetdate",
    "dateofonset",
    "datetime",
    "eventdate",
    "day",
    "week",
    "epiweek",
    "yearweek",
    "month",
    "year",
]);
pub(crate) const ANALYSIS: Parameter<Analysis> = Parameter::new(
    "ANALYSIS",
    "Look for clusters",
    "`retrospective` looks through the whole study. `prospective` looks only for what lasts to its end, as \
     a daily check does.",
);
pub(crate) const INTERVAL: Parameter<Option<String>> = Parameter::new(
    "INTERVAL",
    "Interval",
    "The unit of time, such as 1 day, 7 days or 1 month. Left out: as fine as the dates for `prospective`, \
     and else what gives at most 110 intervals, or 30 for the models of values.",
);
pub(crate) const START: Parameter<Option<String>> = Parameter::new(
    "START",
    "First day of the study",
    "Such as 2023-01-01 or 2023. Left out: that of the first date.",
)
.advanced();
pub(crate) const END: Parameter<Option<String>> =
    Parameter::new("END", "Last day of the study", "It is included. Left out: that of the last date.")
        .advanced();
pub(crate) const MIN_DURATION: Parameter<Option<String>> =
    Parameter::new("MIN_DURATION", "Shortest cluster", "Such as 2 days. Left out: one interval.").advanced();
pub(crate) const MAX_DURATION: Parameter<Option<String>> = Parameter::new(
    "MAX_DURATION",
    "Longest cluster",
    "Such as 30 days, or 50% of the study. Left out: 50%, and for `prospective` at most 30 intervals.",
)
.advanced();
pub(crate) const WEEKDAY: Parameter<bool> = Parameter::new(
    "WEEKDAY",
    "Allow for the day of the week",
    "For `permutation` with intervals of one day, where places differ in their weekly rhythm, as when a \
     clinic closes on Sundays.",
)
.advanced();
pub(crate) const ONCE_IN: Parameter<Option<String>> = Parameter::new(
    "ONCE_IN",
    "Count an address once in",
    "Such as 14 days, so that a household, or one person's repeated rows, is one case. The first is kept. A \
     place where cases come again and again, or over ten on several days of that time, is taken for a \
     district, and keeps them all. Left out: every case counts.",
)
.advanced();

pub(crate) const LOCATIONS: Parameter<Option<Layer>> = Parameter::new(
    "LOCATIONS",
    "Locations of a table",
    "Polygons or points, one for each id. Left out: the rows have their own.",
)
.advanced();
pub(crate) const ID: Parameter<Option<String>> = Parameter::new(
    "ID",
    "Id of each row's location",
    "It joins the rows to LOCATIONS and to POPULATION_TABLE.",
)
.field(FieldKind::Text)
.advanced();
pub(crate) const LOCATION_ID: Parameter<Option<String>> =
    Parameter::new("LOCATION_ID", "Id in the locations", "Left out: the field with the same name as ID.")
        .field_of("LOCATIONS", FieldKind::Text)
        .advanced();
pub(crate) const POPULATION_TABLE: Parameter<Option<Layer>> = Parameter::new(
    "POPULATION_TABLE",
    "Population table",
    "For `poisson`: an id and a population in each row, and perhaps a date and the covariates. It may be \
     the layer of locations.",
)
.advanced();
pub(crate) const TABLE_ID: Parameter<Option<String>> = Parameter::new(
    "TABLE_ID",
    "Id in the population table",
    "Left out: the field with the same name as ID or LOCATION_ID.",
)
.field_of("POPULATION_TABLE", FieldKind::Text)
.advanced();
pub(crate) const TABLE_POPULATION: Parameter<Option<String>> = Parameter::new(
    "TABLE_POPULATION",
    "Population in the population table",
    "Left out: the field that POPULATION names, or one called population or pop.",
)
.field_of("POPULATION_TABLE", FieldKind::Counts)
.advanced();
pub(crate) const TABLE_DATE: Parameter<Option<String>> = Parameter::new(
    "TABLE_DATE",
    "Date in the population table",
    "Left out: the field with the same name as DATE, or one called date or year. Without one, populations \
     are constant.",
)
.field_of("POPULATION_TABLE", FieldKind::Dates)
.advanced();
pub(crate) const CELL_SIZE: Parameter<Option<f64>> = Parameter::new(
    "CELL_SIZE",
    "Pool points into cells of (m)",
    "0 keeps every point apart. Left out: over 3,000 points, or 30,000 with a MAX_RADIUS, are pooled into \
     cells that are small where points are dense. For the models of values, a fifth as many are.",
)
.at_least(0.0)
.advanced();
