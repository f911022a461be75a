//! Signs that a raster's gaps, or some of its values, do not mean what they are taken for.

use scanscape_base::geometry::Grid;
use scanscape_base::{Figure, Message, Remark, message};

use super::parameters::GAPS;
use crate::frame::Job;
use crate::frame::common::NO_DATA;

/// Checks that no value of a raster looks like a code for no data.
pub(crate) fn check_for_codes(job: &Job, raster: &str, values: &[f64]) {
    job.log.check("no raster has a code for no data", undeclared_code(raster, values).map(Remark::undoing));
}

/// Checks that the gaps of one or more bands are not their zeros. `counts` says which of a band's cells lie
/// in the study area.
pub(crate) fn check_the_gaps(
    job: &Job,
    name: &str,
    values: &[f64],
    grid: &Grid,
    counts: &dyn Fn(usize) -> bool,
) {
    job.log.check("the gaps in a grid are not its zeros", gaps_for_zeros(name, values, grid, counts));
}

/// What to say of a value that looks like a code for no data, and lies far from all the others.
pub(crate) fn undeclared_code(raster: &str, values: &[f64]) -> Option<Message> {
    let mut codes: Vec<(f64, usize)> = Vec::new();
    let mut least = f64::INFINITY;
    let mut most = f64::NEG_INFINITY;
    for &value in values {
        if (least..=most).contains(&value) || value.is_nan() {
            continue;
        } else if let Some(code) = codes.iter_mut().find(|code| code.0 == value) {
            code.1 += 1;
        } else if is_code(value) && codes.len() < 8 {
            codes.push((value, 1));
        } else {
            least = least.min(value);
            most = most.max(value);
        }
    }
    // A lone 255 or 999 may be a true peak, and beside one other value they make a map of yes and no.
    let is_far = |&(code, cells): &(f64, usize)| match code < 0.0 {
        true if code > -200.0 && code != -99.0 => least < most && least - code > most - least && least > 0.0,
        true => least > code / 2.0 && least <= most,
        false => most < code / 2.0 && least < most && (code > 999.0 || cells > 2),
    };
    let (code, cells) = codes.into_iter().filter(is_far).max_by_key(|code| code.1)?;
    let spelt = if code.abs() < 1e12 { code.to_string() } else { format!("{code:.2e}") };
    let said = message!(
        raster_no_data_code,
        "{raster} is {code} in {cells}, far from all its other values, which may mean no data. If it does, \
         set NO_DATA to that value.",
        code = Figure::new(code, &spelt),
        cells = Figure::plural(cells, "cell")
    );
    Some(said.with_remedy(NO_DATA.name, spelt))
}

/// Whether publishers write a value for no data: a run of nines, an end of a type's range, or GHSL's -200.
fn is_code(value: f64) -> bool {
    const ENDS: [f64; 10] = [
        -2_147_483_648.0,
        -2_147_483_647.0,
        -32_768.0,
        -32_767.0,
        -200.0,
        255.0,
        32_767.0,
        65_535.0,
        2_147_483_647.0,
        4_294_967_295.0,
    ];
    let size = value.abs();
    let is_a_run =
        |digit: f64| (3..10).any(|digits| size.trunc() == digit * (10f64.powi(digits) - 1.0) / 9.0);
    size > 1e18
        || [-1.0, -99.0, -127.0, -128.0].contains(&value)
        || ENDS.contains(&value)
        || size >= 999.0 && is_a_run(9.0)
        || value < -999.0 && (is_a_run(8.0) || is_a_run(7.0) || size.log10().fract() == 0.0)
}

/// A raster that has no 0 and nothing below it, with gaps all through, may have no data where it has none of
/// its thing. One that is merely clipped to a coast, or has a lake, has few gaps between its data.
pub(super) fn gaps_for_zeros(
    raster: &str,
    values: &[f64],
    grid: &Grid,
    counts: &dyn Fn(usize) -> bool,
) -> Option<Remark> {
    /// The separate patches, of data and of gaps together, that make gaps lie all through.
    const PATCHES: usize = 6;
    if values.iter().any(|&value| value <= 0.0) || !values.iter().any(|value| value.is_nan()) {
        return None;
    }
    // In a volume, the fullest band speaks for all: the deeper ones of a sea have gaps wherever it is
    // shallow.
    let known = |band: &&[f64]| band.iter().filter(|value| !value.is_nan()).count();
    let band = values.chunks(grid.cells()).max_by_key(known)?;
    let mut data = 0;
    let mut gaps = 0;
    let mut between = 0;
    for (row, values) in band.chunks(grid.columns).enumerate() {
        let has_data = |value: &f64| !value.is_nan();
        let span =
            values.iter().position(has_data).unwrap_or(0)..values.iter().rposition(has_data).unwrap_or(0);
        for (column, value) in
            values.iter().enumerate().filter(|(column, _)| counts(row * grid.columns + column))
        {
            data += usize::from(has_data(value));
            gaps += usize::from(!has_data(value));
            between += usize::from(!has_data(value) && span.contains(&column));
        }
    }
    let said = || {
        let said = message!(
            gaps_may_be_zeros,
            "Only cells with data were compared: {raster} has none in {share} of the study area, and no 0 \
             anywhere. If those cells are empty, as where nobody lives, this result may be wrong: set GAPS \
             to zero.",
            share = Figure::percent(gaps as f64 / (gaps + data) as f64)
        );
        Remark::undoing(said.with_remedy(GAPS.name, "zero"))
    };
    (20 * between >= data.max(1) && has_patches(band, grid, counts, PATCHES)).then(said)
}

/// Whether the cells that count fall into at least so many patches, each all data or all gaps.
fn has_patches(values: &[f64], grid: &Grid, counts: &dyn Fn(usize) -> bool, wanted: usize) -> bool {
    let mut seen = Vec::from_iter((0..values.len()).map(|cell| !counts(cell)));
    let mut patches = 0;
    for first in 0..values.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        patches += 1;
        if patches == wanted {
            return true;
        }
        let mut next = vec![first];
        while let Some(cell) = next.pop() {
            let is_alike = |&other: &usize| values[other].is_nan() == values[first].is_nan();
            next.extend(
                grid.beside(cell)
                    .filter(is_alike)
                    .filter(|&other| !std::mem::replace(&mut seen[other], true)),
            );
        }
    }
    false
}
