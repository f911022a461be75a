//! Parameters that several algorithms share.

use super::{Kind, Parameter};
use crate::limits;

/// How `INPUT` is read, where the guess is wrong. Every algorithm with a vector `INPUT` has them.
pub fn reading() -> [Parameter; 6] {
    [
        Parameter::new(
            "X_FIELD",
            Kind::Field("INPUT"),
            "X or longitude field",
            "For a table. Left out: the first that is there of x, lon, longitude, easting and WKT.",
        ),
        Parameter::new("Y_FIELD", Kind::Field("INPUT"), "Y or latitude field", "Goes with the X field."),
        Parameter::new(
            "CRS",
            Kind::Crs,
            "CRS of the input",
            "Left out: the layer's own, or EPSG:4326 for columns named lon and lat or longitude and latitude.",
        ),
        Parameter::new(
            "ENCODING",
            Kind::Text,
            "Text encoding",
            "Such as UTF-8, CP949, Shift-JIS or Windows-1252. Left out: detected.",
        ),
        Parameter::new(
            "DATE_ORDER",
            Kind::Choice(&["dmy", "mdy"]),
            "Order of day and month",
            "For dates such as 3/5/2019. Left out: the other dates must settle it.",
        ),
        Parameter::new(
            "DECIMAL",
            Kind::Choice(&["point", "comma"]),
            "Decimal mark",
            "For numbers such as 1,234. Left out: the other numbers must settle it.",
        ),
    ]
    .map(|parameter| parameter.optional().advanced())
}

/// `REGION`, the study area, with help that says what leaving it out does.
pub fn region(help: &'static str) -> Parameter {
    Parameter::new("REGION", Kind::Layer(super::Shapes::Polygons), "Study area", help).optional()
}

/// `REPLICATES`.
pub fn replicates() -> Parameter {
    let help =
        "How many random data sets the test compares with. 999 gives p down to 0.001, and 0 skips the test.";
    Parameter::new("REPLICATES", Kind::Integer, "Replicates", help)
        .default(999)
        .at_least(0)
        .at_most(limits::REPLICATES as f64)
}

/// `SEED`.
pub fn seed() -> Parameter {
    let help = "The same seed gives the same result, on any number of threads.";
    Parameter::new("SEED", Kind::Integer, "Random seed", help).default(1).at_least(0).advanced()
}

/// `REPLICATES`, `SEED` and `SCHEDULER`, for a scan that calls [`Job::simulate`](super::Job::simulate).
pub fn scan_test() -> [Parameter; 3] {
    let help = "The address of a Dask scheduler, such as tcp://host:8786, whose workers then run the replicates \
        with the same result. Left out: they run on this machine.";
    [
        replicates(),
        seed(),
        Parameter::new("SCHEDULER", Kind::Text, "Dask scheduler", help).optional().advanced(),
    ]
}

pub(super) fn threads() -> Parameter {
    let help = "0 uses every processor. The result does not depend on it.";
    Parameter::new("THREADS", Kind::Integer, "Threads", help).default(0).at_least(0).at_most(1024).advanced()
}

pub(super) fn report() -> Parameter {
    let help = "One HTML page with the finding, its figures, the data checks and the settings.";
    Parameter::new("OUTPUT_REPORT", Kind::OutputReport, "Report", help)
}
