//! The surface as a method extends it beyond the region, and its mean on a figure.

use std::ops::RangeInclusive;

use geo::{Contains, Translate};
use scanscape_base::geometry::{Bounds, Grid, Point, Region, Surface, squared_distance};
use scanscape_base::{Progress, Result};

use super::border::Border;
use super::object::Pose;
use super::row_sums::RowSums;
use super::{Method, Site};

/// A figure with a smaller share of itself in a place only grazes it.
pub(super) const GRAZES: f64 = 1e-7;

/// Values that are 0 beyond their grid and their outline, with the grid's corner as the origin.
struct Patch {
    origin: Point,
    sums: RowSums,
    outline: Option<Border>,
}

impl Patch {
    fn new(Surface { grid, values }: Surface, outline: Option<&Region>, progress: &Progress) -> Result<Self> {
        let origin = Point { x: grid.west, y: grid.north };
        let sums = RowSums::new(Surface { grid: Grid { west: 0.0, north: 0.0, ..grid }, values }, progress)?;
        let outline =
            outline.and_then(|region| Region::new(&region.polygons().translate(-origin.x, -origin.y)));
        Ok(Self { origin, sums, outline: outline.map(Border::new) })
    }

    /// `value` of the surface in the region.
    fn of_region(site: &Site, value: impl Fn(f64) -> f64, progress: &Progress) -> Result<Self> {
        let values = site.in_region(1, 0.0, |f, _, _| value(f), progress)?;
        Self::new(values, site.cuts_cells().then(|| site.outline()), progress)
    }

    #[inline]
    fn mean(&self, figure: Pose, offset: Point) -> f64 {
        match &self.outline {
            Some(outline) => outline.mean(&self.sums, figure, offset - self.origin),
            None => self.sums.mean(figure, offset - self.origin),
        }
    }
}

enum Beyond {
    /// The level that was subtracted.
    Level,
    /// Copies of this rectangle.
    Copies(Bounds),
    /// The real surface. The layer is 1 where that has data, which is all over the rectangle if there is one.
    Real(Box<Patch>, Option<Bounds>),
}

/// A surface less a level, over the whole plane.
pub(super) struct ExtendedSurface<'a> {
    site: &'a Site,
    level: f64,
    values: Patch,
    beyond: Beyond,
    divisor: Option<Box<Self>>,
}

impl<'a> ExtendedSurface<'a> {
    pub fn new(site: &'a Site, method: Method, level: f64, progress: &Progress) -> Result<Self> {
        let (values, beyond) = if method.sees_beyond_region() {
            let data = Patch::new(site.on_data(|_| 1.0), None, progress)?;
            let Surface { grid, values } = site.surface();
            let filled = (!values.iter().any(|value| value.is_nan())).then(|| grid.bounds());
            (Patch::new(site.on_data(|f| f - level), None, progress)?, Beyond::Real(Box::new(data), filled))
        } else {
            let beyond =
                if method.repeats() { Beyond::Copies(site.outline().bounds()) } else { Beyond::Level };
            (Patch::of_region(site, |f| f - level, progress)?, beyond)
        };
        Ok(Self { site, level, values, beyond, divisor: None })
    }

    /// This surface with each mean divided by that of another, if there is one.
    pub fn over(self, divisor: Option<Self>) -> Self {
        Self { divisor: divisor.map(Box::new), ..self }
    }

    /// The mean on a figure. On the real surface it leaves out what has no data, and is NaN if that is all.
    #[inline]
    pub fn mean(&self, figure: Pose) -> f64 {
        let mean = self.undivided(figure);
        match &self.divisor {
            Some(divisor) => ratio([mean, self.level], [divisor.undivided(figure), divisor.level]),
            None => mean,
        }
    }

    #[inline]
    fn undivided(&self, figure: Pose) -> f64 {
        match (&self.beyond, figure) {
            (Beyond::Copies(region), Pose::Point(point)) => {
                self.site.surface().at(wrapped(point, region)) - self.level
            }
            (_, Pose::Point(point)) => self.site.surface().at(point) - self.level,
            (Beyond::Level, _) => self.values.mean(figure, Point::zero()),
            (Beyond::Copies(region), _) => {
                let bounds = figure.bounds();
                let low = bounds.min() - region.min();
                let high = bounds.max() - region.min();
                let mut total = 0.0;
                for row in copies(low.y, high.y, region.height()) {
                    for column in copies(low.x, high.x, region.width()) {
                        let copy =
                            Point { x: column as f64 * region.width(), y: row as f64 * region.height() };
                        total += self.values.mean(figure, -copy);
                    }
                }
                total
            }
            (Beyond::Real(_, Some(filled)), _) if filled.contains(&figure.bounds()) => {
                self.values.mean(figure, Point::zero())
            }
            (Beyond::Real(data, _), _) => {
                let share = data.mean(figure, Point::zero());
                if share > GRAZES { self.values.mean(figure, Point::zero()) / share } else { f64::NAN }
            }
        }
    }
}

/// The ratio of two means, less the level of the first; NaN where the second is 0 but for rounding. Each is
/// given less its level, and then that level.
#[inline]
pub(super) fn ratio([mean, level]: [f64; 2], [base, base_level]: [f64; 2]) -> f64 {
    let base = base + base_level;
    if base > 1e-9 * base_level { (mean + level) / base - level } else { f64::NAN }
}

/// The place in a rectangle of which a point is a copy.
#[inline]
pub(super) fn wrapped(point: Point, region: &Bounds) -> Point {
    let wrap = |at: f64, low: f64, high: f64| {
        if (low..=high).contains(&at) { at } else { (low + (at - low).rem_euclid(high - low)).min(high) }
    };
    let low = region.min();
    let high = region.max();
    Point { x: wrap(point.x, low.x, high.x), y: wrap(point.y, low.y, high.y) }
}

/// The copies of the interval from 0 to `period` that the interval from `low` to `high` overlaps.
#[inline]
fn copies(low: f64, high: f64, period: f64) -> RangeInclusive<i64> {
    if low >= 0.0 && high <= period {
        return 0..=0;
    }
    let first = (low / period).floor() as i64;
    first..=first.max((high / period).ceil() as i64 - 1)
}

/// The region as a shape that figures can meet.
pub(super) struct Footprint<'a> {
    site: &'a Site,
    /// 1 in the region.
    layer: Patch,
}

impl<'a> Footprint<'a> {
    pub fn new(site: &'a Site, progress: &Progress) -> Result<Self> {
        Ok(Self { site, layer: Patch::of_region(site, |_| 1.0, progress)? })
    }

    /// The share of a line, a polygon or a disc that lies in the region.
    pub fn share(&self, figure: Pose) -> f64 {
        self.layer.mean(figure, Point::zero())
    }

    /// Whether some of a figure lies in the region.
    #[inline]
    pub fn meets(&self, figure: Pose) -> bool {
        let outline = self.site.outline();
        match figure {
            Pose::Point(point) => self.site.contains(point),
            Pose::Disc { centre, radius } if self.site.is_rectangle() => {
                let low = outline.bounds().min();
                let high = outline.bounds().max();
                let nearest = Point { x: centre.x.clamp(low.x, high.x), y: centre.y.clamp(low.y, high.y) };
                // Only a disc that may be grazing needs its share worked out.
                let gap = squared_distance(centre, nearest) / (radius * radius);
                gap < 0.998 || (gap < 1.0 && self.share(figure) > GRAZES)
            }
            Pose::Disc { centre, .. } if self.site.contains(centre) => true,
            _ => self.share(figure) > GRAZES,
        }
    }
}
