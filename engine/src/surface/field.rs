//! The surface as a method extends it beyond the region, and its mean on a figure.

use std::ops::RangeInclusive;

use geo::Translate;

use super::disc_table::{DiscTable, snapped};
use super::object::Figure;
use super::outline::Outline;
use super::row_sums::RowSums;
use super::{Method, Site};
use crate::geometry::{Bounds, Grid, Point, Region, Surface, squared_distance};
use crate::{Progress, Result};

/// A figure with a smaller share of itself in a place only grazes it.
const GRAZES: f64 = 1e-7;

/// How exactly discs are placed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Placing {
    Exact,
    /// Discs move to the centres of their cells, and a cell that the region cuts is diluted to its
    /// share. Only for the replicates of discs many cells wide.
    Snapped,
}

/// Values that are 0 beyond their grid and their outline, with the grid's corner as the origin.
struct Layer {
    origin: Point,
    sums: RowSums,
    outline: Option<Outline>,
    table: Option<DiscTable>,
}

impl Layer {
    fn new(Surface { grid, values }: Surface, outline: Option<&Region>, progress: &Progress) -> Result<Self> {
        let origin = Point { x: grid.west, y: grid.north };
        let sums = RowSums::new(Surface { grid: Grid { west: 0.0, north: 0.0, ..grid }, values }, progress)?;
        let outline =
            outline.and_then(|region| Region::new(&region.polygons().translate(-origin.x, -origin.y)));
        Ok(Self { origin, sums, outline: outline.map(Outline::new), table: None })
    }

    /// `value` of the surface in the region.
    fn of_region(
        site: &Site,
        placing: Placing,
        value: impl Fn(f64) -> f64,
        progress: &Progress,
    ) -> Result<Self> {
        let exact = placing == Placing::Exact;
        let values =
            site.in_region(1, 0.0, |f, share| value(f) * if exact { 1.0 } else { share }, progress)?;
        Self::new(values, (exact && site.cuts_cells()).then(|| site.outline()), progress)
    }

    /// `value` of the surface wherever it has data.
    fn of_data(site: &Site, value: impl Fn(f64) -> f64, progress: &Progress) -> Result<Self> {
        let Surface { grid, values } = site.surface();
        let values = values.iter().map(|&f| if f.is_nan() { 0.0 } else { value(f) }).collect();
        Self::new(Surface { grid: *grid, values }, None, progress)
    }

    #[inline]
    fn mean(&self, figure: Figure, offset: Point, placing: Placing) -> f64 {
        let offset = offset - self.origin;
        match (figure, &self.table, &self.outline) {
            (Figure::Disc { centre, .. }, Some(table), _) if placing == Placing::Snapped => {
                table.mean(centre + offset)
            }
            (Figure::Disc { centre, radius }, ..) if placing == Placing::Snapped => {
                let centre = snapped(self.sums.grid(), centre + offset);
                self.sums.mean(Figure::Disc { centre, radius }, Point::zero())
            }
            (.., Some(outline)) => outline.mean(&self.sums, figure, offset),
            _ => self.sums.mean(figure, offset),
        }
    }
}

enum Beyond {
    /// The level that was subtracted.
    Level,
    /// Copies of this rectangle.
    Copies(Bounds),
    /// The real surface. The layer is 1 where that has data.
    Real(Box<Layer>),
}

/// A surface less a level, over the whole plane.
pub(super) struct Field<'a> {
    site: &'a Site,
    level: f64,
    placing: Placing,
    values: Layer,
    beyond: Beyond,
}

impl<'a> Field<'a> {
    pub fn new(
        site: &'a Site,
        method: Method,
        level: f64,
        placing: Placing,
        progress: &Progress,
    ) -> Result<Self> {
        let (values, beyond) = if matches!(method, Method::Touching | Method::Inside) {
            let data = Layer::of_data(site, |_| 1.0, progress)?;
            (Layer::of_data(site, |f| f - level, progress)?, Beyond::Real(Box::new(data)))
        } else {
            let beyond =
                if method.repeats() { Beyond::Copies(site.outline().bounds()) } else { Beyond::Level };
            (Layer::of_region(site, placing, |f| f - level, progress)?, beyond)
        };
        Ok(Self { site, level, placing, values, beyond })
    }

    /// The grid of the values.
    pub fn grid(&self) -> &Grid {
        self.values.sums.grid()
    }

    /// Works out at once the means of all snapped discs of one radius, which is at most `largest`.
    /// Until the next call, discs must have that radius.
    pub fn tabulate(&mut self, radius: f64, largest: f64, progress: &Progress) -> Result<()> {
        let data = if let Beyond::Real(data) = &mut self.beyond { Some(&mut **data) } else { None };
        for layer in std::iter::once(&mut self.values).chain(data) {
            let table = match &mut layer.table {
                Some(table) => table,
                none => none.insert(DiscTable::new(&layer.sums, largest, progress)?),
            };
            table.set_radius(radius, progress)?;
        }
        Ok(())
    }

    /// The mean on a figure. On the real surface it leaves out what has no data, and is NaN if that is all.
    #[inline]
    pub fn mean(&self, figure: Figure) -> f64 {
        match (&self.beyond, figure) {
            (Beyond::Copies(region), Figure::Point(point)) => {
                let wrap = |at: f64, low: f64, high: f64| {
                    if (low..=high).contains(&at) { at } else { low + (at - low).rem_euclid(high - low) }
                };
                let (low, high) = (region.min(), region.max());
                let point = Point { x: wrap(point.x, low.x, high.x), y: wrap(point.y, low.y, high.y) };
                self.site.surface().at(point) - self.level
            }
            (_, Figure::Point(point)) => self.site.surface().at(point) - self.level,
            (Beyond::Level, _) => self.values.mean(figure, Point::zero(), self.placing),
            (Beyond::Copies(region), _) => {
                let bounds = figure.bounds();
                let (low, high) = (bounds.min() - region.min(), bounds.max() - region.min());
                let mut total = 0.0;
                for row in copies(low.y, high.y, region.height()) {
                    for column in copies(low.x, high.x, region.width()) {
                        let copy =
                            Point { x: column as f64 * region.width(), y: row as f64 * region.height() };
                        total += self.values.mean(figure, -copy, self.placing);
                    }
                }
                total
            }
            (Beyond::Real(data), _) => {
                let on_data = |placing| (placing, data.mean(figure, Point::zero(), placing));
                let (placing, share) = match on_data(self.placing) {
                    // Snapping matters to a disc that has only its rim on data.
                    (Placing::Snapped, ..0.02) => on_data(Placing::Exact),
                    found => found,
                };
                if share > GRAZES {
                    self.values.mean(figure, Point::zero(), placing) / share
                } else {
                    f64::NAN
                }
            }
        }
    }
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
    layer: Layer,
}

impl<'a> Footprint<'a> {
    pub fn new(site: &'a Site, progress: &Progress) -> Result<Self> {
        Ok(Self { site, layer: Layer::of_region(site, Placing::Exact, |_| 1.0, progress)? })
    }

    /// The share of a line, a polygon or a disc that lies in the region.
    pub fn share(&self, figure: Figure) -> f64 {
        self.layer.mean(figure, Point::zero(), Placing::Exact)
    }

    /// Whether some of a figure lies in the region.
    #[inline]
    pub fn meets(&self, figure: Figure) -> bool {
        let outline = self.site.outline();
        match figure {
            Figure::Point(point) => self.site.contains(point),
            Figure::Disc { centre, radius } if self.site.is_rectangle() => {
                let (low, high) = (outline.bounds().min(), outline.bounds().max());
                let nearest = Point { x: centre.x.clamp(low.x, high.x), y: centre.y.clamp(low.y, high.y) };
                // Only a disc that may be grazing needs its share worked out.
                let gap = squared_distance(centre, nearest) / (radius * radius);
                gap < 0.998 || (gap < 1.0 && self.share(figure) > GRAZES)
            }
            Figure::Disc { centre, .. } if self.site.contains(centre) => true,
            _ => self.share(figure) > GRAZES,
        }
    }
}
