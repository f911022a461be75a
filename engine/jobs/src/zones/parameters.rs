//! The parameters of `zonetest`.

use scanscape_io::{FieldKind, Layer};

use crate::cases::parameters::{CASES, COVARIATES, INPUT, POPULATION};
use crate::challenge::CHALLENGE;
use crate::frame::{Declaration, LayerOutput, Parameter, Returned, Shapes, common, declare};
use crate::register::{CLOSED, OPENED};
use crate::scan::parameters::MODEL;
use crate::status::{ALIVE, STATUS};
use crate::turnover::parameters::{END, PERIODS, RENEWAL, SITE_TOLERANCE, START};

pub(super) const ZONES: Parameter<Layer> = Parameter::new(
    "ZONES",
    "Zones",
    "The districts to test, as polygons. They may overlap, and need not cover the map.",
)
.of(Shapes::Polygons);
pub(super) const NAME: Parameter<Option<String>> = Parameter::new(
    "NAME",
    "Name of each zone",
    "Left out: the field that seems to name them, or else their rows.",
)
.field_of("ZONES", FieldKind::Names)
.advanced();
pub(super) const DATE: Parameter<Option<String>> = Parameter::new(
    "DATE",
    "Date of each case",
    "For incidents, to ask whether a zone's share of them has changed. Left out: the rows are undated.",
)
.field(FieldKind::Dates);
pub(super) const SINCE: Parameter<Option<String>> = Parameter::new(
    "SINCE",
    "First day after the change",
    "With DATE: such as 2019-07-01, when a measure began. Left out: the middle of the study.",
)
.advanced();
pub(super) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Tested zones",
    "A row for each zone and pattern: name, pattern, cases, expected, rel_risk, llr, p, and p_zones, which \
     allows for all the rows. With dates, llr_course and p_course test the change from period to period. \
     Then verdict, summary and doubt.",
)
.of(Shapes::Polygons);
pub(super) const OUTPUT_COURSE: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_COURSE",
    "Course of each zone",
    "With dates, a row for each zone, pattern and period: name, pattern, period, the events inside and \
     outside, and rel_risk.",
)
.of(Shapes::Table);

pub(super) const P: Returned = Returned::number("P", "The lowest p_zones");
pub(super) const SIGNIFICANT: Returned =
    Returned::number("SIGNIFICANT", "Rows whose p_zones is 0.05 or less");

pub(super) fn all() -> Vec<Declaration> {
    declare![
        INPUT.explained(
            "The whole map: points, a table with coordinates, or regions, which count at their centroids."
        ),
        ZONES,
        NAME,
        OPENED,
        CLOSED,
        CASES.labelled("Cases").explained(
            "The count in each feature, or for cases and controls as points, 1 and 0. Left out: one a row, \
             with DATE."
        ),
        POPULATION,
        DATE,
        SINCE,
        crate::telling::NOUN,
        MODEL.offering(3).advanced().explained(
            "For undated cases. `poisson` suits counts of rare events, and `bernoulli` cases and controls. \
             `auto` takes that one if every feature is one person or the layer has a field of controls."
        ),
        COVARIATES,
        START.advanced().explained(
            "Such as 2005 or 2005-04-01. Left out: that of the first case, or in a register the year by \
             which 1% of the closings had happened."
        ),
        END.advanced(),
        PERIODS.default(4.0),
        STATUS,
        ALIVE,
        RENEWAL,
        SITE_TOLERANCE.explained("For RENEWAL: points this close are at one site."),
        CHALLENGE,
        common::scan_test(),
        common::reading(),
        OUTPUT,
        OUTPUT_COURSE
    ]
}
