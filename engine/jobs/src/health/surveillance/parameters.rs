//! The parameters of `surveillance`.

use scanscape_io::{FieldKind, Layer};

use crate::cases::parameters::{CASES, CATEGORY, CELL_SIZE, COVARIATES, DATE, INPUT, ONCE_IN, WEEKDAY};
use crate::challenge::CHALLENGE;
use crate::frame::common::{BAD_ROWS, BadRows, REPLICATES, SCHEDULER, SEED};
use crate::frame::{Declaration, Parameter, Returned, Shapes, common, declare};
use crate::scan::parameters::{EXTRA_VARIATION, MAX_RADIUS, MIN_CASES, OUTPUT_CLUSTERS};
use crate::telling;

type Text = Parameter<Option<String>>;

pub(super) const CASE_ID: Text = Parameter::new(
    "CASE_ID",
    "Id of each case",
    "By it a signal is known again tomorrow. Rows of one disease with the same id are one case, and the last \
     counts. Left out: a field called case_id or id.",
)
.field(FieldKind::Text)
.usually(&["caseid", "id", "eventid", "recordid"]);
pub(super) const HISTORY: Text = Parameter::new(
    "HISTORY",
    "History of the signals",
    "A GeoPackage that each run reads and adds to. For the first, type a new name. Left out: nothing is \
     remembered, and every signal is new.",
)
.file("gpkg");
pub(super) const TODAY: Text = Parameter::new(
    "TODAY",
    "Day of the run",
    "Such as 2024-03-05. Running a day again replaces that day in the history. Left out: today.",
);
pub(super) const THRESHOLD: Text = Parameter::new(
    "THRESHOLD",
    "Threshold of a signal",
    "Such as 1 year. For each disease, chance alone gives a signal on about one morning in so many. It is at \
     least 20 days. Left out: 100 days.",
);
pub(super) const LAG: Text = Parameter::new(
    "LAG",
    "End each scan earlier by",
    "Such as 3 days, where the reports of the last days are mostly still to come. Left out: 0 days.",
)
.advanced();
pub(super) const BASELINE: Text = Parameter::new(
    "BASELINE",
    "Length of the baseline",
    "The days that each scan covers. Left out: 365 days.",
)
.advanced();
pub(super) const MAX_DURATION: Text = Parameter::new(
    "MAX_DURATION",
    "Longest cluster",
    "It is never more than half of the days that have data. Left out: 30 days.",
)
.advanced();
pub(super) const SETTINGS: Parameter<Option<Layer>> = Parameter::new(
    "SETTINGS",
    "Settings of single diseases",
    "A table with a row for each disease that departs from these values. It has a field category, and any of \
     lag, baseline, threshold, max_duration, max_radius, once_in, min_cases, weekday and extra_variation. An \
     empty cell changes nothing.",
)
.of(Shapes::Table)
.advanced();
pub(super) const COMPARE: Parameter<Vec<String>> = Parameter::new(
    "COMPARE",
    "Fields to compare",
    "Such as age and sex. The page sets a signal's cases against the others of the baseline.",
)
.field(FieldKind::Text)
.optional()
.advanced();
pub(super) const SOURCES: Parameter<Option<Layer>> = Parameter::new(
    "SOURCES",
    "Possible sources",
    "Such as cooling towers or pools. The page names and draws those within a signal.",
)
.advanced();
pub(super) const REPORTED: Text = Parameter::new(
    "REPORTED",
    "Date of each report",
    "A run for a past day then uses only the cases that were known by that day. Left out: each was known on \
     its own date.",
)
.field(FieldKind::Dates)
.usually(&["reported", "reportdate", "datereported", "received"])
.advanced();
pub(super) const REPLAY_FROM: Text = Parameter::new(
    "REPLAY_FROM",
    "Replay from",
    "Such as 2023-01-01. Each day from then to TODAY is run, and the page counts the signals of each \
     threshold. The history is left alone. Left out: only TODAY is run.",
)
.advanced();

/// Those that `SETTINGS` may change for one disease.
pub(super) const OF_A_DISEASE: [&str; 9] = [
    LAG.name,
    BASELINE.name,
    THRESHOLD.name,
    MAX_DURATION.name,
    MAX_RADIUS.name,
    ONCE_IN.name,
    MIN_CASES.name,
    WEEKDAY.name,
    EXTRA_VARIATION.name,
];

pub(super) const P: Returned = Returned::number("P", "The lowest p of any signal");
pub(super) const NEW: Returned = Returned::number("NEW", "New signals");
pub(super) const GROWN: Returned = Returned::number("GROWN", "Earlier signals that have new cases");
pub(super) const STANDING: Returned =
    Returned::number("STANDING", "New or grown signals that are not doubted");
pub(super) const PROBLEMS: Returned =
    Returned::number("PROBLEMS", "Diseases whose feed is silent, or whose scan cannot be relied on");

pub(super) fn all() -> Vec<Declaration> {
    let skipping: Parameter<BadRows> = BAD_ROWS.preferring(1).explained(
        "Such as free text for a date. With `stop`, a disease that has such a row is not scanned, and the \
         others are.",
    );
    let mut reading = common::reading();
    reading.retain(|parameter| parameter.name != BAD_ROWS.name);
    declare![
        INPUT.labelled("Line list").explained("A row for each case, with its place and its date."),
        DATE.required().explained("The day of each case, such as that of its onset or its specimen."),
        CASE_ID,
        CATEGORY
            .prominent()
            .labelled("Disease")
            .usually(&["disease", "diagnosis", "pathogen", "organism", "condition", "syndrome"])
            .explained("Each of its values is scanned on its own. Left out: all cases are of one disease."),
        HISTORY,
        TODAY,
        THRESHOLD,
        MAX_RADIUS.explained("Left out: a cluster may hold up to half of a disease's cases."),
        telling::places(),
        LAG,
        BASELINE,
        MAX_DURATION,
        ONCE_IN,
        SETTINGS,
        COMPARE,
        SOURCES,
        REPORTED,
        REPLAY_FROM,
        CASES.usually(&[]).advanced().labelled("Cases in each row").explained("Left out: each row is one."),
        MIN_CASES.labelled("Fewest cases in a signal"),
        WEEKDAY
            .explained("For places that differ in their weekly rhythm, as when a clinic closes on Sundays."),
        COVARIATES.explained("Fields of classes to allow for, such as age group."),
        EXTRA_VARIATION.labelled("Variation from week to week").explained(
            "`allow` gives the replicates as much of that as the data have, for a disease that signals too \
             often."
        ),
        CELL_SIZE.explained(
            "0 keeps every point apart. Left out: a disease with over 1,600 addresses, or 16,000 with a \
             MAX_RADIUS, is pooled into cells that are small where cases are dense."
        ),
        CHALLENGE,
        REPLICATES.at_least(99.0).explained("The most random data sets that a scan is compared with."),
        SEED,
        SCHEDULER,
        reading,
        skipping,
        OUTPUT_CLUSTERS.labelled("Signals").explained(
            "Each signal as a circle, with day, signal (the id that lasts), category, status (new, grown, \
             unchanged or ended), new_cases, and the fields of the space-time scan. One that has ended is \
             drawn as it last was."
        )
    ]
}
