//! The body of a cluster or of a peak within its volume, as a report shows it.

use scanscape_base::{Message, message, text};
use scanscape_io::{Axis, Features};
use scanscape_report::{Block, Colour, Legend, Picture, Ramp, Report, Row, Symbol};

use super::volume::Volume;

/// The most times that stand side by side.
const MOST_TIMES: usize = 4;

/// Some cells of a volume.
#[derive(Clone, Copy)]
pub(super) struct Body<'a> {
    pub volume: &'a Volume,
    /// The value of each cell of the volume, and how many have one.
    pub values: &'a [f64],
    pub with_data: usize,
    /// In rising order; at least one.
    pub members: &'a [u32],
    pub peak: usize,
}

impl Body<'_> {
    /// Its share of the cells that have data.
    pub fn share(&self) -> f64 {
        self.members.len() as f64 / self.with_data as f64
    }

    /// The first and the last of the volume's bands that it reaches, counted from 0.
    pub fn levels(&self) -> [usize; 2] {
        [0, self.members.len() - 1].map(|end| self.members[end] as usize / self.volume.grid.cells())
    }

    /// Those bands in words.
    pub fn span(&self) -> String {
        match self.levels().map(|level| self.volume.band_label(self.volume.bands[level])) {
            [first, last] if first == last => first,
            [first, last] => match [&first, &last].map(|label| label.split_once(' ')) {
                [Some((axis, _)), Some((same, rest))] if axis == same && self.volume.levels().is_some() => {
                    format!("{first} to {rest}")
                }
                _ => format!("{first} to {last}"),
            },
        }
    }

    /// The least and the greatest depth or height of its cells, in the unit of the file.
    fn depths(&self) -> [f64; 2] {
        let [first, last] = self.levels();
        let levels = self.volume.levels().unwrap_or_default();
        [f64::min, f64::max]
            .map(|pick| levels.iter().take(last + 1).skip(first).map(|mark| mark.value).fold(f64::NAN, pick))
    }

    /// Its volume with a unit, if that is known.
    fn size(&self) -> Option<String> {
        let size = self.volume.cubic_metres(self.members)?;
        // The whole volume settles the unit, so that every time has the same.
        let whole = size * self.with_data as f64 / self.members.len() as f64;
        Some(if whole < 1e10 {
            format!("{} m³", text::short(size))
        } else {
            format!("{} km³", text::short(size / 1e9))
        })
    }

    /// Its share of the cells, with its volume if that is known.
    pub fn extent(&self) -> Message {
        let share = text::percent(self.share());
        match self.size() {
            Some(size) => message!(size_and_share, "{size} ({share} of the cells)"),
            None => message!(share_of_the_cells, "{share} of the cells"),
        }
    }

    /// Its volume as a block whose top is up, and the level there of each band.
    fn draw<T>(
        &self,
        colour: &dyn Fn(f64) -> Colour,
        views: impl FnOnce(&Block, &dyn Fn(usize) -> usize) -> T,
    ) -> T {
        let Volume { grid, bands, .. } = self.volume;
        let is_upturned = self.volume.levels().is_some_and(|levels| {
            (levels[0].value < levels[levels.len() - 1].value) == (levels[0].axis == Axis::Height)
        });
        let turned = |level: usize| if is_upturned { bands.len() - 1 - level } else { level };
        let mut held = vec![false; self.values.len()];
        self.members.iter().for_each(|&cell| held[cell as usize] = true);
        let cell =
            |[column, row, level]: [usize; 3]| turned(level) * grid.cells() + row * grid.columns + column;
        let block = Block {
            size: [grid.columns, grid.rows, bands.len()],
            shape: grid.bounds().height() / grid.bounds().width(),
            colour: &|place| colour(self.values[cell(place)]),
            holds: &|place| held[cell(place)],
            ends: [0, bands.len() - 1].map(|level| self.volume.band_label(bands[turned(level)])),
        };
        views(&block, &turned)
    }
}

/// Adds the fields that say how large each body is, and how deep.
pub(super) fn add_fields(features: &mut Features, bodies: &[Body]) {
    let volumes = bodies.iter().map(|body| body.volume.cubic_metres(body.members));
    features.add_as("volume", "Volume (m³)", volumes);
    features.add_as("share", "Share of the cells", bodies.iter().map(Body::share));
    features.add_as("depth_from", "Least depth or height", bodies.iter().map(|body| body.depths()[0]));
    features.add_as("depth_to", "Greatest depth or height", bodies.iter().map(|body| body.depths()[1]));
}

/// Adds the table of some bodies, one for each time, and their views side by side. `what` is their name, and
/// `scale` turns each one's values into those of the `ramp`.
pub(super) fn draw(
    report: &mut Report,
    what: &str,
    bodies: &[(Body, f64)],
    (title, ramp): (&str, &Ramp),
    colour: Colour,
) {
    let Some((first, _)) = bodies.first().filter(|(body, _)| body.volume.bands.len() > 1) else { return };
    let row = |(body, _): &(Body, f64)| {
        let sizes =
            [text::count(body.members.len()), text::percent(body.share()), body.size().unwrap_or("–".into())];
        Row::new(body.volume.time.clone().into_iter().chain(sizes).chain([body.span()]))
    };
    let header = ["Time", "Cells", "Share of the cells", "Volume", "Reaches"];
    report.heading(what).table(&header[usize::from(first.volume.time.is_none())..], bodies.iter().map(row));

    let count = bodies.len().min(MOST_TIMES);
    let shown = Vec::from_iter((0..count).map(|i| bodies[i * (bodies.len() - 1) / (count - 1).max(1)]));
    let ends = || shown.iter().flat_map(|(body, _)| body.levels());
    let [top, bottom] = [ends().min(), ends().max()].map(Option::unwrap_or_default);
    let slices = if count == 1 { 6 } else { 3 };
    let mut levels =
        Vec::from_iter((0..slices).map(|i| top + (2 * i + 1) * (bottom + 1 - top) / (2 * slices)));
    levels.dedup();
    let views = |(body, scale): &(Body, f64)| {
        let Volume { grid, bands, time, .. } = body.volume;
        let caption = |words: &str| time.as_ref().map_or(words.into(), |time| format!("{time}: {words}"));
        body.draw(&|value| ramp.at(value * scale), |block, turned| {
            let upright = [
                (block.body(colour), caption("from above the south-west")),
                (
                    block.section_along_row(body.peak % grid.cells() / grid.columns),
                    caption("west to east, through the peak"),
                ),
                (
                    block.section_along_column(body.peak % grid.columns),
                    caption("south to north, through the peak"),
                ),
            ];
            let slice =
                |level: usize| (block.slice(turned(level)), caption(&body.volume.band_label(bands[level])));
            Vec::from_iter(
                upright.into_iter().chain(levels.iter().map(|&level| slice(level.min(bands.len() - 1)))),
            )
        })
    };
    let columns: Vec<Vec<(Picture, String)>> = shown.iter().map(views).collect();
    let panels = Vec::from_iter(
        (0..columns[0].len()).flat_map(|view| columns.iter().map(move |own| own[view].clone())),
    );
    let mut legend = Legend::default();
    legend.ramp(title, ramp).area(what, Symbol::outline(Colour::INK, 1.0));
    report.panels(if count == 1 { 3 } else { count }, &panels, &legend);
    report.text(
        "The slices have north at the top. Every level is drawn equally thick, and depth is not to scale.",
    );
}
