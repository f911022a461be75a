//! The parameters that say what a surface is made of.

use scanscape_io::{FieldKind, Gaps, Layer, Raster};

use crate::frame::common::NO_DATA;
use crate::frame::{Declaration, Parameter, Shapes, choices, common, declare};

choices!(Gaps { Unknown = "unknown": "Unknown", Zero = "zero": "Zero" });

/// What the field of some polygons holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Amount {
    Count,
    Value,
}

choices!(Amount { Count = "count": "A count, such as people", Value = "value": "A value, such as mean age" });

pub(crate) const GAPS: Parameter<Gaps> = Parameter::new(
    "GAPS",
    "Cells without data",
    "`unknown` leaves them out. `zero` reads them as 0 within the study area, as is right for a grid that \
     has no data where nobody lives or where there was no case, and for a table that lists only inhabited \
     cells.",
)
.added_later()
.advanced();
pub(crate) const ANGLES: Parameter<Vec<Raster>> = Parameter::new(
    "ANGLES",
    "Surfaces that are angles",
    "Rasters of directions, such as aspect, in degrees clockwise from north. Each is taken by its sine and \
     its cosine, so that 359 lies next to 1.",
)
.optional()
.advanced();
pub(crate) const SURFACE_POLYGONS: Parameter<Option<Layer>> = Parameter::new(
    "SURFACE_POLYGONS",
    "Polygons as a surface",
    "Such as census tracts, with a field of theirs. Without a field, as for parks or a rock type, the \
     surface is the share of each cell that they cover, from 0 to 1.",
)
.of(Shapes::Polygons);
pub(crate) const SURFACE_FIELDS: Parameter<Vec<String>> = Parameter::new(
    "SURFACE_FIELDS",
    "Their fields",
    "Counts such as the population, each of which becomes a surface of its density. The study area is then \
     the polygons, unless another is given.",
)
.field_of("SURFACE_POLYGONS", FieldKind::Counts)
.holding_if("SURFACE_KIND", &["value"], FieldKind::Numbers)
.optional();
pub(crate) const BASELINE_FIELD: Parameter<Option<String>> = Parameter::new(
    "BASELINE_FIELD",
    "Their field as the baseline",
    "Such as all residents, in place of a raster as the baseline. Left out: none.",
)
.field_of("SURFACE_POLYGONS", FieldKind::Counts);
pub(crate) const SURFACE_KIND: Parameter<Amount> = Parameter::new(
    "SURFACE_KIND",
    "What the fields hold",
    "A `count` is spread over its polygon. A `value` holds all over it.",
)
.added_later()
.advanced();
pub(crate) const MASK: Parameter<Option<Layer>> = Parameter::new(
    "MASK",
    "Land where people can live",
    "Such as buildings, or all but parks and water. Each count is spread over its polygon's part of it. Left \
     out: over the whole polygon.",
)
.of(Shapes::Polygons);
pub(crate) const CELL_SIZE: Parameter<Option<f64>> = common::length(
    "CELL_SIZE",
    "Cell size for the polygons (m)",
    "Left out: a thousandth of the longer side of the polygons or, without a field, of the study area.",
)
.advanced();

/// What every algorithm that reads a raster declares.
pub(crate) fn raster() -> Vec<Declaration> {
    declare![GAPS, NO_DATA]
}

/// [`raster`], and polygons in place of one.
pub(crate) fn raster_or_polygons() -> Vec<Declaration> {
    declare![SURFACE_POLYGONS, SURFACE_FIELDS, SURFACE_KIND, MASK.advanced(), CELL_SIZE, raster()]
}
