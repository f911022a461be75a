//! The parameters of `nearrepeats`.

use crate::cases::parameters::{DATE, END, INPUT, START};
use crate::frame::{Declaration, LayerOutput, Parameter, Returned, Shapes, common, declare};
use crate::telling::NOUN;

pub(super) const DISTANCE_STEP: Parameter<f64> =
    Parameter::new("DISTANCE_STEP", "Bands of distance (m)", "The width of each. A block or two is usual.")
        .default(200.0)
        .positive();
pub(super) const TIME_STEP: Parameter<Option<String>> = Parameter::new(
    "TIME_STEP",
    "Bands of time",
    "The length of each, such as 14 days or 1 month. Left out: 7 days.",
);
pub(super) const STEPS: Parameter<usize> = Parameter::new(
    "STEPS",
    "Bands of each",
    "The same place and the same day are bands of their own, beside these.",
)
.default(4.0)
.at_least(1.0)
.at_most(20.0);
pub(super) const CLASSIC: Parameter<bool> = Parameter::new(
    "CLASSIC",
    "Knox's usual table",
    "Shuffles the dates over the whole study, and leaves no repeat out, as other programs do. A slow change \
     or a series at one address may then pass for near repeats.",
)
.advanced();
pub(super) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Pairs by distance and time",
    "A row for each band: from_m, to_m, from_days, to_days, and the pairs observed and expected, with ratio, \
     p and q. A band holds its upper limits and not its lower ones, and both are 0 for the same place or \
     day.",
)
.of(Shapes::Table);

pub(super) const RATIO: Returned =
    Returned::number("RATIO", "Pairs over expected in the first band of distance and of time");
pub(super) const P: Returned = Returned::number("P", "The lowest q of any band after the same day");

pub(super) fn all() -> Vec<Declaration> {
    declare![
        INPUT.labelled("Incidents").explained("A point for each, and one row for each event."),
        DATE.required().explained("The day of each."),
        DISTANCE_STEP,
        TIME_STEP,
        STEPS,
        NOUN,
        CLASSIC,
        START,
        END,
        common::scan_test(),
        common::reading(),
        OUTPUT
    ]
}
