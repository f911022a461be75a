//! What kind of thing the cells of a surface hold.

use std::f64::consts::TAU;

use scanscape_base::geometry::Grid;
use scanscape_base::{Figure, Message, Remark, message, text};
use scanscape_io::Raster;

/// With more values than this, a raster holds measurements even if it has a colour table.
pub(crate) const MOST_CLASSES: usize = 50;

/// What an algorithm's user says that a raster is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// Whatever it seems to be.
    Surface,
    /// Points on a unit of area. No data then means the same as 0.
    Intensity,
    Classes,
    Angle,
    /// An amount that chance follows.
    Baseline,
}

/// What the cells hold.
pub(crate) enum Nature {
    /// Measurements, or counts in each cell.
    Amount,
    /// A count on a unit of area.
    Density,
    /// The share that some polygons cover.
    Cover,
    Classes(Classes),
    /// Degrees clockwise from north. A negative one is flat ground, which faces nowhere.
    Angle,
}

/// The classes of a raster.
pub(crate) struct Classes {
    /// In rising order.
    pub codes: Vec<f64>,
    names: Vec<(f64, String)>,
    /// Whether the file or the user says that they are classes. Otherwise they only look so.
    pub are_declared: bool,
}

impl Classes {
    /// The classes of some cells of a band, if it holds any. The `values` may be those of several bands.
    pub fn of(raster: &Raster, band: usize, role: Role, values: &[f64], grid: &Grid) -> Option<Self> {
        let codes = codes(values.iter().copied())?;
        let names = raster.class_names(band);
        let are_declared = role == Role::Classes || names.is_some() && codes.len() > 1;
        (are_declared || look_like_codes(&codes, values, grid)).then(|| Self {
            codes,
            names: names.unwrap_or_default(),
            are_declared,
        })
    }

    /// What the file calls a class.
    pub fn name(&self, code: f64) -> Option<&str> {
        self.names.iter().find(|named| named.0 == code).map(|named| named.1.as_str())
    }

    /// Whether they only mark one class with 1, so that their mean is its share.
    pub fn are_a_mark(&self) -> bool {
        self.codes == [0.0, 1.0]
    }

    /// What to say where their codes are taken for amounts.
    pub fn taken_for_amounts(&self, raster: &str) -> Option<Remark> {
        let said = message!(
            codes_taken_for_amounts,
            "{raster} holds only the values {codes}, which may be the codes of classes, and they were taken \
             for amounts. If they are codes, make a raster of 1 for one class and 0 for the others.",
            codes = text::list(&self.codes)
        );
        (!self.are_a_mark())
            .then(|| if self.are_declared { Remark::undoing(said) } else { Remark::caution(said) })
    }
}

/// The distinct values in rising order, if they are whole numbers and few.
pub(crate) fn codes(values: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let mut codes: Vec<f64> = Vec::new();
    for value in values.filter(|value| !value.is_nan()).map(|value| value + 0.0) {
        if let Err(place) = codes.binary_search_by(|code| code.total_cmp(&value)) {
            if value.fract() != 0.0 || codes.len() == MOST_CLASSES {
                return None;
            }
            codes.insert(place, value);
        }
    }
    Some(codes)
}

/// The values of each two cells that lie side by side, or one above the other, and both have data.
fn neighbours<'a>(values: &'a [f64], grid: &Grid) -> impl Iterator<Item = [f64; 2]> + use<'a> {
    let columns = grid.columns;
    let across = values.chunks(columns).flat_map(|row| row.windows(2)).map(|pair| [pair[0], pair[1]]);
    let down = values.chunks(grid.cells()).flat_map(move |band| band.iter().zip(&band[columns..]));
    across.chain(down.map(|(&a, &b)| [a, b])).filter(|[a, b]| !(a + b).is_nan())
}

/// Classes come in patches, or have codes far apart. Small counts do neither: they change from cell to cell,
/// and run up from 0 or 1.
fn look_like_codes(codes: &[f64], values: &[f64], grid: &Grid) -> bool {
    let [least, .., most] = *codes else { return false };
    if values.len() < 4 * codes.len() || codes == [0.0, 1.0] {
        return false;
    }
    let are_apart = most - least > 3.0 * codes.len() as f64;
    // The background of sparse counts is one great patch, so pairs within it say nothing.
    let pairs = neighbours(values, grid).filter(|&pair| pair != [least; 2]);
    let (alike, all) = pairs.fold((0, 0), |(alike, all), [a, b]| (alike + usize::from(a == b), all + 1));
    let are_patchy = 2 * alike > all;
    match codes.len() {
        2 => are_patchy,
        ..=12 => are_patchy || are_apart && least > 1.0,
        _ => are_patchy && are_apart && least >= 0.0 && most < 1000.0,
    }
}

/// A remark on values that span a full turn and jump between its ends more often than across their middle.
pub(crate) fn unnamed_angle(
    raster: &str,
    values: &[f64],
    grid: &Grid,
    remedy: Option<Message>,
) -> Option<Remark> {
    if values.iter().any(|value| *value < -180.0 || *value > 360.0) {
        return None;
    }
    // Radians, and degrees on either side of north, are shifted and scaled to begin at 0.
    let reach = values.iter().fold(0.0, |reach: f64, value| reach.max(value.abs()));
    let scale = if reach <= TAU + 1e-6 { 360.0 / TAU } else { 1.0 };
    let is_signed = values.iter().any(|&value| value < -1.0);
    if is_signed && reach * scale > 180.001 {
        return None;
    }
    let degrees = |value: f64| value * scale + if is_signed { 180.0 } else { 0.0 };
    let steps = || {
        neighbours(values, grid)
            .map(|pair| pair.map(degrees))
            .filter(|pair| pair[0].min(pair[1]) >= 0.0)
            .map(|[a, b]| (a - b).abs())
    };
    let jumps = steps().filter(|&step| step > 300.0).count();
    let turns = steps().filter(|step| (150.0..210.0).contains(step)).count();
    let quarters =
        [90.0, 180.0].map(|from| values.iter().any(|value| (from..from + 90.0).contains(&degrees(*value))));
    let said = || {
        message!(
            surface_is_an_angle,
            "{raster} seems to be an angle, such as aspect: it jumps between its two ends in {jumps}, so its \
             high and its low values mean the same, and this result may mean nothing.",
            jumps = Figure::plural(jumps, "place")
        )
    };
    (jumps >= 5 && jumps > turns && quarters == [true; 2])
        .then(|| Remark::undoing(Message::paragraph([said()].into_iter().chain(remedy))))
}

/// Turns angles into degrees from 0 to 360, and says whether they were radians. The -1 of flat ground stays.
pub(super) fn to_degrees(values: &mut [f64]) -> bool {
    let are_radians = !values.iter().any(|value| value.abs() > TAU + 1e-6);
    let marks_flats = !are_radians && !values.iter().any(|&value| value < 0.0 && value != -1.0);
    for value in values.iter_mut().filter(|value| !(marks_flats && **value == -1.0)) {
        *value = if are_radians { value.to_degrees() } else { *value }.rem_euclid(360.0);
    }
    are_radians
}

/// A part of an angle in degrees.
type Component = fn(f64) -> f64;

/// How far an [angle](Nature::Angle) points east, and how far north, each from -1 to 1.
pub(crate) const COMPONENTS: [(&str, Component); 2] = [
    ("east", |degrees| if degrees < 0.0 { 0.0 } else { degrees.to_radians().sin() }),
    ("north", |degrees| if degrees < 0.0 { 0.0 } else { degrees.to_radians().cos() }),
];

/// The nearest of the eight points of the compass to a step east and north.
pub(crate) fn compass(east: f64, north: f64) -> &'static str {
    let points = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
    points[(east.atan2(north) / TAU * 8.0).round().rem_euclid(8.0) as usize]
}

/// The direction of a step east and north, as `north-east (52°)`.
pub(crate) fn direction(east: f64, north: f64) -> String {
    let degrees = east.atan2(north).to_degrees().round().rem_euclid(360.0) + 0.0;
    format!("{} ({degrees}°)", compass(east, north))
}
