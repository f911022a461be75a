//! The named classes of circles, and the raster of the ground that they cover.

use scanscape_base::Result;
use scanscape_base::geometry::{Grid, Point, bounds_of, squared_distance};
use scanscape_io::output::{Bands, Cells};
use scanscape_report::{Colour, Style, Symbol};
use scanscape_scans::turnover::{Circle, Event, Pattern};

use super::parameters::OUTPUT_ZONES;
use super::setup::Setup;
use crate::frame::Job;

// Without red and green, a reader is left with lightness and the way from blue to yellow. These differ in
// those.
pub(super) const BUSY: Colour = Colour::hex(0x4a1070);
pub(super) const GROWING: Colour = Colour::hex(0xe8710a);
pub(super) const DECLINING: Colour = Colour::hex(0x3d85f0);

/// Whether openings and closings are high or rising (1), low or falling (-1) or ordinary, with the colour
/// of that, and its names as a level and as a trend.
const CLASSES: [([i8; 2], Colour, [&str; 2]); 8] = [
    ([1, 1], BUSY, ["Busy: many openings and closings", "Getting busier: both rising"]),
    (
        [1, -1],
        GROWING,
        ["Growing: many openings, few closings", "Turning to growth: openings rising, closings falling"],
    ),
    (
        [-1, 1],
        DECLINING,
        ["Declining: few openings, many closings", "Turning to decline: openings falling, closings rising"],
    ),
    ([-1, -1], Colour::hex(0x8fc7a4), ["Quiet: few openings and closings", "Getting quieter: both falling"]),
    ([1, 0], Colour::hex(0xffe23d), ["Many openings", "Rising openings"]),
    ([-1, 0], Colour::hex(0xaad4ff), ["Few openings", "Falling openings"]),
    ([0, 1], Colour::hex(0x1d5c63), ["Many closings", "Rising closings"]),
    ([0, -1], Colour::hex(0x7a4209), ["Few closings", "Falling closings"]),
];

/// The classes of circles in which only the closings are unusual, also for their ages, and of those that are
/// doubted.
const OTHERS: [(Colour, &str); 3] = [
    (Colour::hex(0xc2185b), "Short lives: places close sooner than their age explains"),
    (Colour::hex(0x4db6ac), "Long lives: places close later than their age explains"),
    (Colour::hex(0xddd6c6), "Doubted: it may have an ordinary explanation"),
];

/// A pattern in which a circle is unusual.
#[derive(Clone, Copy)]
pub(super) struct Trait {
    pub pattern: Pattern,
    pub high: bool,
    pub score: f64,
}

/// A class, by its value in the raster: 1 to 8 for levels, 9 to 16 for trends, 17 and 18 for lives, and 19
/// for a doubt.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ZoneClass(u8);

impl ZoneClass {
    pub const DOUBTED: Self = Self(19);

    /// A circle with traits of both kinds goes by the kind that scores higher.
    pub fn of(traits: &[Trait]) -> Self {
        let of_kind = |trend: bool| traits.iter().filter(move |one| one.pattern.is_trend() == trend);
        let [level, trend] = [false, true].map(|trend| of_kind(trend).map(|one| one.score).sum::<f64>());
        let mut signs = [0; 2];
        of_kind(trend > level).for_each(|one| signs[one.pattern.event()] = if one.high { 1 } else { -1 });
        if trend <= level
            && signs[Event::Opening] == 0
            && traits.iter().any(|one| one.pattern == Pattern::Lifespan)
        {
            return Self(17 + u8::from(signs[Event::Closing] < 0));
        }
        let class = CLASSES.iter().position(|class| class.0 == signs).unwrap_or(0);
        Self(1 + class as u8 + 8 * u8::from(trend > level))
    }

    fn other(self) -> Option<(Colour, &'static str)> {
        self.0.checked_sub(17).map(|index| OTHERS[usize::from(index)])
    }

    /// Its entry in a legend.
    pub fn legend(self) -> &'static str {
        self.other().map_or(CLASSES[usize::from(self.0 - 1) % 8].2[usize::from(self.0 > 8)], |other| other.1)
    }

    /// Its name, in a word or three.
    pub fn name(self) -> &'static str {
        self.legend().split(':').next().unwrap_or_default()
    }

    /// Streets and points show through it. A trend has the colour of its level, paler if a map has `both`.
    fn colour(self, both: bool) -> Colour {
        let colour = CLASSES[usize::from(self.0 - 1) % 8].1;
        let colour = colour.towards(Colour::WHITE, if both && self.0 > 8 { 0.45 } else { 0.0 });
        self.other().map_or(colour, |other| other.0).opacity(0.85)
    }
}

/// A circle that is unlikely to be chance.
pub(super) struct SignificantCircle<'a> {
    pub circle: &'a Circle,
    pub zone: ZoneClass,
}

/// The classes that these discs have, each with its colour.
pub(super) fn palette(discs: &[SignificantCircle]) -> Vec<(ZoneClass, Colour)> {
    let mut zones: Vec<ZoneClass> = discs.iter().map(|disc| disc.zone).collect();
    zones.sort_unstable();
    zones.dedup();
    zones
        .iter()
        .map(|&zone| (zone, zone.colour(zones.contains(&ZoneClass(zone.0.saturating_sub(8))))))
        .collect()
}

/// How a stretch of street with a class is drawn.
pub(super) fn street(colour: Colour) -> Symbol {
    Symbol::outline(colour.opacity(1.0), 5.0)
}

/// Writes `OUTPUT_ZONES`. Where discs overlap, the later one counts.
pub(super) fn write(job: &Job, setup: &Setup, discs: &[SignificantCircle]) -> Result<()> {
    if !job.has(OUTPUT_ZONES) {
        return Ok(());
    }
    let corners = |disc: &SignificantCircle| {
        [-1.0, 1.0].map(|side| disc.circle.centre + Point { x: side, y: side } * disc.circle.radius)
    };
    let lattice = setup.lattice.grid.bounds();
    let bounds =
        bounds_of(discs.iter().flat_map(corners).chain([lattice.min(), lattice.max()])).unwrap_or(lattice);
    // The lattice is too coarse to show a circle as round.
    let side = bounds.width().max(bounds.height());
    let smallest = discs.iter().map(|disc| disc.circle.radius).fold(f64::MAX, f64::min);
    let grid = Grid::covering(bounds, (smallest / 20.0).clamp(side / 3000.0, side / 1000.0))?;
    let mut cells = vec![0u8; grid.cells()];
    for disc in discs {
        job.progress.check()?;
        let Some(stretch) = &disc.circle.stretch else {
            paint(&grid, &mut cells, (disc.circle.centre, disc.circle.radius), disc.zone);
            continue;
        };
        for line in stretch.iter().flat_map(|part| part.lines()) {
            let steps = (line.dx().hypot(line.dy()) / grid.cell_width).ceil().max(1.0);
            let places = (0..=steps as usize).map(|step| line.start + line.delta() * (step as f64 / steps));
            places.for_each(|place| paint(&grid, &mut cells, (place, 2.0 * grid.cell_width), disc.zone));
        }
    }
    let palette = palette(discs);
    let table: Vec<_> = palette.iter().map(|&(zone, colour)| (zone.0, colour.0, zone.legend())).collect();
    let classes =
        palette.iter().map(|&(zone, colour)| (zone.0.into(), colour, zone.legend().into())).collect();
    let value = &|_, cell: usize| cells[cell].into();
    let bands = Bands { grid, cells: Cells::Classes(&table), marks: &[], names: vec!["zone".into()], value };
    job.write_raster(OUTPUT_ZONES, &bands, &setup.plane, Style::Classes { band: 1, classes })
}

/// Gives a class to the cells within a radius of a centre.
fn paint(grid: &Grid, cells: &mut [u8], (centre, radius): (Point, f64), zone: ZoneClass) {
    let [low, high] = [-1.0, 1.0].map(|side| grid.to_cells(centre + Point { x: side, y: side } * radius));
    for row in high.y as usize..(low.y.ceil() as usize).min(grid.rows) {
        let within = (low.x as usize..(high.x.ceil() as usize).min(grid.columns))
            .map(|column| row * grid.columns + column);
        within
            .filter(|&cell| squared_distance(grid.centre(cell), centre) <= radius.powi(2))
            .for_each(|cell| cells[cell] = zone.0);
    }
}
