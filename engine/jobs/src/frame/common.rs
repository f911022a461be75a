//! Parameters and results that several algorithms share.

use scanscape_base::limits;
use scanscape_io::parsing::numbers::Decimal;
use scanscape_io::{DateOrder, FieldKind, Layer};

use super::types::{Extent, LayerOutput, ReportOutput, choices};
use super::{Declaration, Parameter, Returned, Section, Shapes, declare};

choices!(DateOrder {
    Dmy = "dmy": "Day first",
    Mdy = "mdy": "Month first",
    Ymd = "ymd": "Year first",
    Iso = "iso": "Year and week, from Monday (ISO)",
    Mmwr = "mmwr": "Year and week, from Sunday (MMWR)",
    Days = "days": "Numbered days",
});
choices!(Decimal { Point = "point": "Point, as in 1,234.5", Comma = "comma": "Comma, as in 1.234,5" });

pub(super) const X_FIELD: Parameter<Option<String>> = Parameter::new(
    "X_FIELD",
    "X or longitude field",
    "For a table. It may be a field of WKT, without a Y field. Left out: the first that is there of x, lon, \
     longitude, easting and WKT.",
)
.field(FieldKind::Text)
.within(Section::Reading);
pub(super) const Y_FIELD: Parameter<Option<String>> =
    Parameter::new("Y_FIELD", "Y or latitude field", "Goes with the X field.")
        .field(FieldKind::Text)
        .within(Section::Reading);
/// The CRS of the input, in place of its own.
pub const CRS: Parameter<Option<String>> = Parameter::new(
    "CRS",
    "CRS of the input",
    "Left out: the layer's own, or EPSG:4326 for columns named lon and lat or longitude and latitude.",
)
.crs()
.within(Section::Reading);
/// The encoding of the input's text.
pub const ENCODING: Parameter<Option<String>> = Parameter::new(
    "ENCODING",
    "Text encoding",
    "Such as UTF-8, CP949, Shift-JIS, Windows-1252 or CP850. Left out: detected.",
)
.within(Section::Reading);
/// The order of day and month in the input's dates.
pub const DATE_ORDER: Parameter<Option<DateOrder>> = Parameter::new(
    "DATE_ORDER",
    "Order of day and month",
    "For dates such as 3/5/2019, 19/07/09 or 201903. Weeks begin on Sunday with `mmwr` and `mdy`, and else \
     on Monday. Left out: the other dates must settle it.",
)
.within(Section::Reading);
pub(super) const DECIMAL: Parameter<Option<Decimal>> = Parameter::new(
    "DECIMAL",
    "Decimal mark",
    "For numbers such as 1,234. Left out: the other numbers must settle it.",
)
.within(Section::Reading);

/// What is done about rows with a cell that cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BadRows {
    /// They are an error.
    Stop,
    /// They are left out, and counted.
    Skip,
}

choices!(BadRows { Stop = "stop": "Stop, and list them", Skip = "skip": "Leave them out, and count them" });

/// What is done about rows that cannot be read. Every algorithm that reads a layer or a table declares it.
pub const BAD_ROWS: Parameter<BadRows> = Parameter::new(
    "BAD_ROWS",
    "Rows that cannot be read",
    "Such as <5 or an empty cell for a count, or free text for a date. Rows that are left out may not be \
     like the others.",
)
.added_later()
.within(Section::Reading);

/// How the input is read, where the guess is wrong. Every algorithm that calls
/// [`Job::read_input`](super::Job::read_input) declares them.
pub fn reading() -> Vec<Declaration> {
    declare![X_FIELD, Y_FIELD, CRS, ENCODING, DATE_ORDER, DECIMAL, BAD_ROWS]
}

/// The study area. Each algorithm explains what leaving it out does.
pub const REGION: Parameter<Option<Layer>> = Parameter::new("REGION", "Study area", "").of(Shapes::Polygons);

/// A further value that means no data. Every algorithm that reads a raster declares it.
pub const NO_DATA: Parameter<Option<f64>> = Parameter::new(
    "NO_DATA",
    "Value that means no data",
    "A code such as -9999 that a raster, or a field of values, uses without declaring it. Left out: only \
     what each raster declares.",
)
.within(Section::Reading);

/// A rectangle. Each algorithm explains what it bounds.
pub const EXTENT: Parameter<Option<Extent>> = Parameter::new("EXTENT", "Extent", "");

/// A length in metres whose default depends on the data.
pub const fn length(name: &'static str, label: &'static str, help: &'static str) -> Parameter<Option<f64>> {
    Parameter::new(name, label, help).positive()
}

/// How many replicates a test has.
pub const REPLICATES: Parameter<usize> = Parameter::new(
    "REPLICATES",
    "Replicates",
    "How many random data sets the test compares with. 999 gives p down to 0.001, and 0 skips the test.",
)
.default(999.0)
.at_least(0.0)
.at_most(limits::REPLICATES as f64)
.within(Section::Test);
/// The seed of everything random.
pub const SEED: Parameter<u64> =
    Parameter::new("SEED", "Random seed", "The same seed gives the same result, on any number of threads.")
        .default(1.0)
        .at_least(0.0)
        .within(Section::Test);
/// Where replicates run.
pub const SCHEDULER: Parameter<Option<String>> = Parameter::new(
    "SCHEDULER",
    "Dask scheduler",
    "The address of a Dask scheduler, such as tcp://host:8786, whose workers then run the replicates with \
     the same result. Left out: they run on this machine.",
)
.within(Section::Computer);

/// What an algorithm that calls [`Job::simulate`](super::Job::simulate) declares.
pub fn scan_test() -> Vec<Declaration> {
    declare![REPLICATES, SEED, SCHEDULER]
}

pub(super) const THREADS: Parameter<usize> =
    Parameter::new("THREADS", "Threads", "0 uses every processor. The result does not depend on it.")
        .default(0.0)
        .at_least(0.0)
        .at_most(1024.0)
        .within(Section::Computer);
/// The report, which every algorithm has.
pub const OUTPUT_REPORT: Parameter<ReportOutput> = Parameter::new(
    "OUTPUT_REPORT",
    "Report",
    "One HTML page with the finding, its figures, the data checks and the settings.",
);

/// The table that every algorithm has.
pub(super) const OUTPUT_SUMMARY: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_SUMMARY",
    "Summary",
    "A table of the returned numbers, the finding and the cautions, with a row for each group, category or \
     surface. Several tests have q, which allows for them all.",
)
.of(Shapes::Table)
.advanced();
/// The field by which the frame runs an algorithm several times.
pub(super) const GROUP: Parameter<Option<String>> = Parameter::new(
    "GROUP",
    "Run once for each value of",
    "A field such as a trade or a district. The rows of each value are analysed on their own, and the \
     outputs hold them all, with a field group. Left out: all rows are analysed together.",
)
.field(FieldKind::Text)
.advanced();
/// The page that is fit to share, for an algorithm that calls [`Job::publish`](super::Job::publish).
pub const OUTPUT_PUBLIC: Parameter<ReportOutput> = Parameter::new(
    "OUTPUT_PUBLIC",
    "Public page",
    "A page to pass on, with no person's name, no dot for a case, and no count under MIN_COUNT. Clusters are \
     drawn as the named places, as the input's regions, or else as coarse cells.",
)
.advanced();
pub(super) const MIN_COUNT: Parameter<u32> = Parameter::new(
    "MIN_COUNT",
    "Least count on the public page",
    "A smaller one is hidden there, and so is whatever would give it back.",
)
.default(5.0)
.at_least(1.0)
.at_most(1e9)
.added_later()
.within(Section::Telling);

/// What an algorithm with a public page declares, after its other outputs.
pub fn public() -> Vec<Declaration> {
    declare![MIN_COUNT, OUTPUT_PUBLIC]
}

pub(super) const SKIPPED: Returned = Returned::number("SKIPPED", "Rows that could not be used");
pub(super) const FINDING: Returned = Returned::text("FINDING", "What was found");
pub(super) const CAUTIONS: Returned = Returned::text("CAUTIONS", "What may make it misleading, a line each");
