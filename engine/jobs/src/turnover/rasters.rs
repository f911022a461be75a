//! The lattice of scores, and the colour overlay.

use std::cell::LazyCell;

use scanscape_base::{Result, order};
use scanscape_io::output::{Bands, Cells};
use scanscape_report::{Colour, Ramp, Style};
use scanscape_scans::turnover::{Best, Kappa};

use super::parameters::{OUTPUT_CIRCLES, OUTPUT_LATTICE, OUTPUT_MAP, OUTPUT_ZONES};
use super::scanned::ScannedCategory;
use super::setup::Setup;
use super::zones::COLOURS;
use crate::frame::{Choice, Job};

/// The patterns' colours, mixed by their scores.
pub(super) struct Overlay<'a> {
    setup: &'a Setup,
    scans: &'a [ScannedCategory<'a>],
    /// The score at which a colour is full.
    pub full: f64,
}

impl<'a> Overlay<'a> {
    /// The overlay of these categories; of several, the strongest at each cell.
    pub fn new(setup: &'a Setup, scans: &'a [ScannedCategory<'a>]) -> Self {
        let bests = scans.iter().flat_map(|scan| scan.map.patterns.iter().flatten().flatten());
        let mut scores: Vec<f64> = bests.map(|best| best.score).chain([0.0]).collect();
        let top = scores.iter().copied().fold(0.0, f64::max);
        let tenth = scores.len() * 9 / 10;
        let common = order::nth(&mut scores, tenth);
        // Chance alone reaches about 10, and stays pale. One very high score does not bleach the rest, and
        // many do not flood the map.
        Self { setup, scans, full: top.clamp(12.0, 25.0).max(common).round() }
    }

    pub fn colour(&self, cell: usize) -> Colour {
        let mut colour = Colour::CLEAR;
        let mut weight = 0.0;
        let mut strongest = 0.0f64;
        for (i, pattern) in self.setup.patterns.iter().enumerate() {
            let own = self.scans.iter().filter_map(|scan| scan.map.patterns[i][cell].as_ref());
            if let Some(best) = own.max_by(|a, b| a.score.total_cmp(&b.score)).filter(|best| best.score > 0.0)
            {
                weight += best.score;
                colour =
                    colour.towards(COLOURS[pattern.event()][usize::from(best.high)], best.score / weight);
                strongest = strongest.max(best.score);
            }
        }
        colour.opacity(0.85 * (strongest / self.full).min(1.0))
    }
}

type BandValue<'a> = Box<dyn Fn(&Best) -> Option<f64> + 'a>;
type KappaSummary = fn(&Kappa) -> Option<f64>;

/// One band of the lattice.
struct Band<'a> {
    name: String,
    cells: &'a [Option<Best>],
    value: BandValue<'a>,
    /// What its own layer is called, and that layer's colours with the words at their ends.
    title: String,
    look: (Ramp, [String; 2]),
}

pub(super) fn write(job: &Job, setup: &Setup, scans: &[ScannedCategory]) -> Result<()> {
    let overlay = LazyCell::new(|| Overlay::new(setup, scans));
    if job.has(OUTPUT_MAP) {
        write_map(job, setup, &overlay)?;
    }
    if job.has(OUTPUT_LATTICE) {
        write_lattice(job, setup, scans, &overlay)?;
    }
    Ok(())
}

fn write_map(job: &Job, setup: &Setup, overlay: &Overlay) -> Result<()> {
    let grid = setup.lattice.grid;
    let colours: Vec<Colour> = (0..grid.cells()).map(|cell| overlay.colour(cell)).collect();
    let names = ["red", "green", "blue", "alpha"].map(String::from).into();
    let value = &|band: usize, cell: usize| colours[cell].0[band].into();
    job.write_raster(
        OUTPUT_MAP,
        &Bands { grid, cells: Cells::Colour, marks: &[], names, value },
        &setup.plane,
        Style::Colour { hidden: job.has(OUTPUT_ZONES) || job.has(OUTPUT_CIRCLES) },
    )
}

fn write_lattice(job: &Job, setup: &Setup, scans: &[ScannedCategory], overlay: &Overlay) -> Result<()> {
    let grid = setup.lattice.grid;
    let bands: Vec<Band> = scans.iter().flat_map(|scan| bands(setup, scan, overlay.full)).collect();
    let value = &|band: usize, cell: usize| {
        bands[band].cells[cell].as_ref().and_then(&bands[band].value).unwrap_or(f64::NAN)
    };
    let hidden = job.has(OUTPUT_MAP) || job.has(OUTPUT_ZONES);
    let style = |index: usize, hidden: bool| {
        let (ramp, ends) = bands[index].look.clone();
        Style::Ramp { band: index + 1, ramp, hidden, ends: Some(ends) }
    };
    let rho =
        bands.iter().position(|band| band.name.ends_with("_trend_rho")).filter(|_| setup.period.periods > 2);
    let first = rho.unwrap_or(0);
    let others = (0..bands.len()).filter(|&index| index != first);
    job.add_views(
        OUTPUT_LATTICE.name,
        &bands[first].title,
        &Vec::from_iter(others.map(|index| (bands[index].title.clone(), style(index, true)))),
    );
    let style = style(first, hidden);
    let names = bands.iter().map(|band| band.name.clone()).collect();
    job.write_raster(
        OUTPUT_LATTICE,
        &Bands { grid, cells: Cells::Real, marks: &[], names, value },
        &setup.plane,
        style,
    )
}

fn bands<'a>(setup: &'a Setup, scan: &'a ScannedCategory, full: f64) -> Vec<Band<'a>> {
    let patterns = setup.patterns.iter().map(Some).zip(&scan.map.patterns);
    let periods = f64::from(setup.period.periods);
    let largest = setup.lattice.radius(setup.lattice.radii - 1);
    let ends = |ramp: Ramp, ends: [&str; 2]| (ramp, ends.map(String::from));
    let rising = |high: f64, words: [&str; 2]| ends(Ramp::sequential(0.0, high), words);
    let kappa = || ends(Ramp::diverging(1.0, 1.0), ["0 × the rate elsewhere", "2 × or more"]);
    let mut bands = Vec::new();
    for (pattern, cells) in patterns.chain(scan.map.combined.iter().map(|cells| (None, cells))) {
        let (name, phrase) = pattern.map_or(("combined", "All patterns"), |own| (own.name(), own.phrase()));
        let mut add = |suffix: &str, title: &str, look, value| {
            let [name, title] = [format!("{name}{suffix}"), format!("{phrase}: {title}")]
                .map(|own| scan.category.titled(&own));
            bands.push(Band { name, cells, value, title, look })
        };
        let score = pattern.map_or(rising(2.0 * full, ["Ordinary", "Most unusual"]), |own| {
            let [low, high] = COLOURS[own.event()];
            ends(
                Ramp::even(-full, full, &[low, Colour::WHITE, high]),
                if own.is_trend() { ["Falling", "Rising"] } else { ["Few", "Many"] },
            )
        });
        add(
            "",
            "score",
            score,
            Box::new(|best| Some(if best.high || best.score == 0.0 { best.score } else { -best.score })),
        );
        let radii = rising(largest, ["0", &setup.plane.length(largest)]);
        add(
            "_radius",
            "radius of the best circle",
            radii,
            Box::new(|best| Some(setup.lattice.radius(best.radius))),
        );
        if pattern.is_some_and(|own| own.is_trend()) {
            let summaries: [(&str, &str, _, KappaSummary); 5] = [
                (
                    "_rho",
                    "how steadily (rho)",
                    ends(Ramp::diverging(0.0, 1.0), ["Fell steadily", "Rose steadily"]),
                    Kappa::rho,
                ),
                (
                    "_variance",
                    "how much (variance of kappa)",
                    rising(1.0, ["0", "1 or more"]),
                    Kappa::variance,
                ),
                (
                    "_runs",
                    "how often it turned (runs)",
                    rising(periods, ["Never", "In every period"]),
                    Kappa::runs,
                ),
                ("_max", "highest kappa", kappa(), |kappa| Some(kappa.peak()?.0)),
                ("_max_period", "period of the highest kappa", rising(periods, ["Early", "Last"]), |kappa| {
                    Some(kappa.peak()?.1 as f64)
                }),
            ];
            for (suffix, title, look, summary) in summaries {
                add(suffix, title, look, Box::new(move |best| summary(best.kappa.as_ref()?)));
            }
            for period in 0..usize::from(setup.period.periods) {
                let [suffix, title] =
                    ["_kappa_", "kappa in period "].map(|start| format!("{start}{}", period + 1));
                add(&suffix, &title, kappa(), Box::new(move |best| best.kappa.as_ref()?.0[period]));
            }
        }
    }
    bands
}
