//! The named classes of circles, and the raster of the ground that they cover.

use std::cmp::Ordering;

use scanscape_base::geometry::{Grid, Point, bounds_of, squared_distance};
use scanscape_base::{Result, text};
use scanscape_io::output::{Bands, Cells};
use scanscape_report::{Colour, Style, Symbol};
use scanscape_scans::turnover::{Circle, Event, Pattern};

use super::parameters::{OUTPUT_CIRCLES, OUTPUT_ZONES};
use super::setup::Setup;
use crate::frame::Job;
use crate::telling::{Events, Noun};

// Without red and green, a reader is left with lightness and the way from blue to yellow. These differ in
// those.
pub(super) const BUSY: Colour = Colour::hex(0x4a1070);
pub(super) const GROWING: Colour = Colour::hex(0xe8710a);
pub(super) const DECLINING: Colour = Colour::hex(0x3d85f0);

/// For openings and closings, the colour of few or falling, and of many or rising. They are the paper's.
pub(super) const COLOURS: [[Colour; 2]; 2] =
    [[Colour::hex(0x00c3d9), Colour::hex(0xf0202a)], [Colour::hex(0xf5d800), Colour::hex(0x2a3ce0)]];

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
    ([1, 0], COLOURS[0][1], ["Many openings", "Rising openings"]),
    ([-1, 0], COLOURS[0][0], ["Few openings", "Falling openings"]),
    ([0, 1], COLOURS[1][1], ["Many closings", "Rising closings"]),
    ([0, -1], COLOURS[1][0], ["Few closings", "Falling closings"]),
];

/// The classes of circles in which only the closings are unusual, also for their ages, and of those that are
/// doubted.
const OTHERS: [(Colour, &str); 3] = [
    (Colour::hex(0xc2185b), "Short lives: they go sooner than their age explains"),
    (Colour::hex(0x4db6ac), "Long lives: they stay longer than their age explains"),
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
        Self::of_signs(signs, trend > level)
    }

    fn other(self) -> Option<(Colour, &'static str)> {
        self.0.checked_sub(17).map(|index| OTHERS[usize::from(index)])
    }

    /// The class of openings and closings that are high (1), low (-1) or ordinary, as levels or as a `trend`.
    pub fn of_signs(signs: [i8; 2], trend: bool) -> Self {
        let class = CLASSES.iter().position(|class| class.0 == signs).unwrap_or(0);
        Self(1 + class as u8 + 8 * u8::from(trend))
    }

    /// Every class with every name that it can have.
    pub fn all() -> impl Iterator<Item = Named> {
        let changes = [Ordering::Less, Ordering::Equal, Ordering::Greater];
        let words = move |zone| {
            Noun::EVENTS
                .into_iter()
                .flat_map(move |events| changes.map(|change| Named { zone, change, events }))
        };
        (1..Self::DOUBTED.0).map(Self).flat_map(words)
    }

    /// Whether the signs are a trend's, and the signs themselves; `None` for the lives and the doubt.
    pub fn signs(self) -> Option<(bool, [i8; 2])> {
        self.other().is_none().then(|| (self.0 > 8, CLASSES[usize::from(self.0 - 1) % 8].0))
    }

    /// A trend has the hue of its level.
    pub fn colour(self) -> Colour {
        self.other().map_or(CLASSES[usize::from(self.0 - 1) % 8].1, |other| other.0)
    }
}

/// A class in the words that are true of some circle.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Named {
    pub zone: ZoneClass,
    /// Whether the circle ends with fewer points than it began with, or with more.
    pub change: Ordering,
    pub events: Events,
}

impl Named {
    /// Its entry in a legend. What has not grown is never called growing.
    pub fn legend(self) -> String {
        let usual = self
            .zone
            .other()
            .map_or(CLASSES[usize::from(self.zone.0 - 1) % 8].2[usize::from(self.zone.0 > 8)], |other| {
                other.1
            });
        let legend = match (self.zone.signs(), self.change) {
            (Some((false, [1, -1])), Ordering::Less) => usual.replace("Growing", "Shrinking less"),
            (Some((false, [1, -1])), Ordering::Equal) => usual.replace("Growing", "Holding on"),
            (Some((false, [-1, 1])), Ordering::Greater) => usual.replace("Declining", "Growing less"),
            (Some((false, [-1, 1])), Ordering::Equal) => usual.replace("Declining", "Standing still"),
            _ => usual.into(),
        };
        legend.replace("openings", self.events.nouns[0]).replace("closings", self.events.nouns[1])
    }

    /// Its name, in a word or three.
    pub fn name(self) -> String {
        self.legend().split(':').next().unwrap_or_default().into()
    }

    /// How a circle of it is drawn. Streets and points show through. A trend has a dashed outline.
    pub fn symbol(self) -> Symbol {
        let colour = self.zone.colour();
        let stroke = colour.towards(Colour::INK, 0.25);
        Symbol {
            fill: colour.opacity(LIGHT),
            dashed: self.zone.signs().is_some_and(|own| own.0),
            ..Symbol::outline(stroke, 2.5)
        }
    }
}

/// The opacity of a circle's fill.
const LIGHT: f64 = 0.3;

/// A circle that is unlikely to be chance.
pub(super) struct SignificantCircle<'a> {
    pub circle: &'a Circle,
    pub class: Named,
}

/// A class's entry in the legend of a map with these discs, whose circles may have changed in different ways.
pub(super) fn legend(zone: ZoneClass, discs: &[SignificantCircle], events: Events) -> String {
    let mut legends =
        Vec::from_iter(discs.iter().filter(|disc| disc.class.zone == zone).map(|disc| disc.class.legend()));
    legends.sort();
    legends.dedup();
    let usual = Named { zone, change: Ordering::Equal, events }.legend();
    match (&legends[..], zone.signs()) {
        ([only], _) => only.clone(),
        // Without one name, what it is made of is true of them all.
        (_, Some((false, [1, -1] | [-1, 1]))) => text::capital(usual.split(": ").last().unwrap_or_default()),
        _ => usual,
    }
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
            paint(&grid, &mut cells, (disc.circle.centre, disc.circle.radius), disc.class.zone);
            continue;
        };
        for line in stretch.iter().flat_map(|part| part.lines()) {
            let steps = (line.dx().hypot(line.dy()) / grid.cell_width).ceil().max(1.0);
            let places = (0..=steps as usize).map(|step| line.start + line.delta() * (step as f64 / steps));
            places
                .for_each(|place| paint(&grid, &mut cells, (place, 2.0 * grid.cell_width), disc.class.zone));
        }
    }
    let mut zones = Vec::from_iter(discs.iter().map(|disc| disc.class.zone));
    zones.sort_unstable();
    zones.dedup();
    // A trend is paler if the map has its level too.
    let colour = |zone: ZoneClass| {
        let is_second = (9..=16).contains(&zone.0) && zones.contains(&ZoneClass(zone.0 - 8));
        zone.colour().towards(Colour::WHITE, if is_second { 0.45 } else { 0.0 }).opacity(0.85)
    };
    let classes = Vec::from_iter(
        zones.iter().map(|&zone| (zone.0.into(), colour(zone), legend(zone, discs, setup.noun.events()))),
    );
    let table = Vec::from_iter(
        zones
            .iter()
            .zip(&classes)
            .map(|(zone, class): (_, &(i64, Colour, String))| (zone.0, class.1.0, class.2.as_str())),
    );
    if job.has(OUTPUT_CIRCLES) {
        job.switch_off(OUTPUT_ZONES.name);
    }
    let value = &|_, cell: usize| cells[cell].into();
    let bands = Bands { grid, cells: Cells::Classes(&table), marks: &[], names: vec!["zone".into()], value };
    job.write_raster(OUTPUT_ZONES, &bands, &setup.plane, Style::Classes { band: 1, classes: classes.clone() })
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
