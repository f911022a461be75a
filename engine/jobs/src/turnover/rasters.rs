//! The lattice of scores, and the colour overlay.

use std::cell::LazyCell;

use scanscape_base::{Result, order};
use scanscape_io::output::{Bands, Cells};
use scanscape_report::{Colour, Ramp, Style};
use scanscape_scans::turnover::{Best, Kappa};

use super::parameters::{OUTPUT_LATTICE, OUTPUT_MAP, OUTPUT_ZONES};
use super::scanned::ScannedCategory;
use super::setup::Setup;
use crate::frame::Job;

/// For openings and closings, the colour of few or falling, and of many or rising.
pub(super) const COLOURS: [[Colour; 2]; 2] =
    [[Colour::hex(0x00c3d9), Colour::hex(0xf0202a)], [Colour::hex(0xf5d800), Colour::hex(0x2a3ce0)]];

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
        Style::Colour { hidden: job.has(OUTPUT_ZONES) },
    )
}

fn write_lattice(job: &Job, setup: &Setup, scans: &[ScannedCategory], overlay: &Overlay) -> Result<()> {
    let grid = setup.lattice.grid;
    let bands: Vec<Band> = scans.iter().flat_map(|scan| bands(setup, scan)).collect();
    let value = &|band: usize, cell: usize| {
        bands[band].cells[cell].as_ref().and_then(&bands[band].value).unwrap_or(f64::NAN)
    };
    let hidden = job.has(OUTPUT_MAP) || job.has(OUTPUT_ZONES);
    let style = match bands
        .iter()
        .position(|band| band.name.ends_with("_trend_rho"))
        .filter(|_| setup.period.periods > 2)
    {
        Some(rho) => Style::Ramp { band: rho + 1, ramp: Ramp::diverging(0.0, 1.0), hidden, ends: None },
        None => {
            let [low, high] = COLOURS[setup.patterns[0].event()];
            let full = overlay.full;
            Style::Ramp {
                band: 1,
                ramp: Ramp::even(-full, full, &[low, Colour::WHITE, high]),
                hidden,
                ends: None,
            }
        }
    };
    let names = bands.iter().map(|band| band.name.clone()).collect();
    job.write_raster(
        OUTPUT_LATTICE,
        &Bands { grid, cells: Cells::Real, marks: &[], names, value },
        &setup.plane,
        style,
    )
}

fn bands<'a>(setup: &'a Setup, scan: &'a ScannedCategory) -> Vec<Band<'a>> {
    let own = setup
        .patterns
        .iter()
        .zip(&scan.map.patterns)
        .map(|(pattern, cells)| (pattern.name(), pattern.is_trend(), cells));
    let mut bands = Vec::new();
    for (name, trend, cells) in own.chain(scan.map.combined.iter().map(|cells| ("combined", false, cells))) {
        let mut add = |suffix: &str, value| {
            bands.push(Band { name: scan.category.titled(&format!("{name}{suffix}")), cells, value })
        };
        add("", Box::new(|best| Some(if best.high || best.score == 0.0 { best.score } else { -best.score })));
        add("_radius", Box::new(|best| Some(setup.lattice.radius(best.radius))));
        if trend {
            let summaries: [(&str, KappaSummary); 5] = [
                ("_rho", Kappa::rho),
                ("_variance", Kappa::variance),
                ("_runs", Kappa::runs),
                ("_max", |kappa| Some(kappa.peak()?.0)),
                ("_max_period", |kappa| Some(kappa.peak()?.1 as f64)),
            ];
            for (suffix, summary) in summaries {
                add(suffix, Box::new(move |best| summary(best.kappa.as_ref()?)));
            }
            for period in 0..usize::from(setup.period.periods) {
                add(&format!("_kappa_{}", period + 1), Box::new(move |best| best.kappa.as_ref()?.0[period]));
            }
        }
    }
    bands
}
