//! The part of a raster that a job needs, and its way into the plane.

use scanscape_base::geometry::{Bounds, Grid, Point, Surface, Window, bounds_of, net_over};
use scanscape_base::{Progress, Result, message};

use super::cells::{Gaps, Raster};
use super::resampling::{Overlay, Under};
use crate::{Crs, Plane, seam};

/// How values come onto another grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resampling {
    /// Each cell takes the mean by area, which keeps the total of counts.
    Mean,
    /// Each cell takes the value at its centre, since codes and angles have no mean.
    Centre,
}

/// Some of a band's own cells.
pub struct Patch<'a> {
    /// The cells. Their grid is one of the plane if [`is_upright`](Self::is_upright), and else in the
    /// raster's CRS.
    pub cells: Surface,
    raster: &'a Raster,
    plane: &'a Plane,
    /// The grid of the plane that they must be carried to, if they are not upright there.
    target: Option<Grid>,
}

/// Counts that were added up on another grid.
pub struct Counts {
    /// The count in each cell; NaN where the raster has no data.
    pub values: Vec<f64>,
    /// The cells that reach beyond the raster's edge, and so may lack some of their count.
    pub cut_short: Vec<usize>,
}

/// A raster's grid as it lies about some meridian, and which of its own columns then comes first.
struct Lying {
    grid: Grid,
    first: usize,
}

impl Raster {
    /// Its cells in the plane, unless its CRS is another and they are not upright there.
    pub fn grid_in(&self, plane: &Plane) -> Option<Grid> {
        plane.upright(&self.grid, plane.crs_of(self.crs.as_ref(), &self.name))
    }

    /// The rectangle around it in the plane.
    pub fn bounds_in(&self, plane: &Plane) -> Result<Bounds> {
        match self.grid_in(plane) {
            Some(grid) => Ok(grid.bounds()),
            None => plane.bounds(self.grid.bounds(), self.crs.as_ref()),
        }
    }

    /// Reads a band `within` a rectangle of the plane and one cell beyond, or else all of it. The limit on
    /// cells applies to what is read. Where the raster lies elsewhere, that is one cell of it.
    pub fn patch<'a>(
        &'a self,
        band: usize,
        gaps: Gaps,
        plane: &'a Plane,
        within: Option<Bounds>,
        progress: &Progress,
    ) -> Result<Patch<'a>> {
        let around = |grid: &Grid, bounds: Bounds| {
            let cell = Point { x: grid.cell_width, y: grid.cell_height };
            let corner = Window { columns: 0..1, rows: 0..1 };
            grid.window(Bounds::new(bounds.min() - cell, bounds.max() + cell)).unwrap_or(corner)
        };
        if let Some(grid) = self.grid_in(plane) {
            let window = within.map_or(grid.whole(), |bounds| around(&grid, bounds));
            let cells = self.read_lying(
                band,
                gaps,
                &Lying { grid, first: plane.turned(&self.grid).1 },
                &window,
                progress,
            )?;
            return Ok(Patch { cells, raster: self, plane, target: None });
        }
        let wanted = within.map_or_else(|| self.bounds_in(plane), Ok)?;
        let (lying, reach) = self.lying_under(wanted, plane)?;
        let window = around(&lying.grid, reach.unwrap_or(Bounds::new(Point::zero(), Point::zero())));
        let cells = self.read_lying(band, gaps, &lying, &window, progress)?;
        let target = Some(self.grid_for(&cells.grid, wanted, plane)?);
        Ok(Patch { cells, raster: self, plane, target })
    }

    /// A band of counts, such as people, on a grid of the plane. Each of its own cells is shared out among
    /// those that it meets, by area.
    pub fn counts(&self, band: usize, grid: &Grid, plane: &Plane, progress: &Progress) -> Result<Counts> {
        if self.grid_in(plane).as_ref() == Some(grid) {
            let values = self.patch(band, Gaps::Unknown, plane, None, progress)?.cells.values;
            return Ok(Counts { values, cut_short: Vec::new() });
        }
        self.log.info(message!(
            counts_shared_out,
            "{raster} has another grid, so its counts were added up by the area that the cells share.",
            raster = self.name
        ));
        let (lying, reach) = self.lying_under(grid.bounds(), plane)?;
        let Some(window) = reach.and_then(|reach| lying.grid.window(reach)) else {
            return Ok(Counts { values: vec![f64::NAN; grid.cells()], cut_short: Vec::new() });
        };
        let cells = self.read_lying(band, Gaps::Unknown, &lying, &window, progress)?;
        let mut cut_short = Vec::new();
        let mut cell = 0;
        let total = |under: Under| {
            cut_short.extend((under.known > 0.0 && under.reached < 0.95 * under.area).then_some(cell));
            cell += 1;
            if under.known > 0.0 { under.sum } else { f64::NAN }
        };
        let values = self.gather(&cells, grid, plane, total, progress)?;
        Ok(Counts { values, cut_short })
    }

    /// Its grid about the middle of a rectangle of the plane, and the box around that rectangle in its CRS.
    fn lying_under(&self, bounds: Bounds, plane: &Plane) -> Result<(Lying, Option<Bounds>)> {
        let mut lying = Lying { grid: self.grid, first: 0 };
        let mut middle = [bounds.center()];
        if self.crs.as_ref().or(plane.home()).is_some_and(Crs::is_geographic) {
            self.exit(plane, &self.grid)?(&mut middle);
            let (grid, first) = seam::turned(&self.grid, middle[0].x);
            lying = Lying { grid, first };
            if self.goes_round() {
                // A grid that goes round too may have its seam within a cell of this one.
                lying.grid = Grid { west: grid.west - grid.cell_width, columns: grid.columns + 2, ..grid };
                lying.first = (first + grid.columns - 1) % grid.columns;
            }
        }
        let mut net = net_over(bounds);
        self.exit(plane, &lying.grid)?(&mut net);
        let reach = bounds_of(net.into_iter().filter(|place| place.x.is_finite())).map(|reach| {
            // A side may bulge between two knots of the net.
            let margin = (reach.max() - reach.min()) / 200.0;
            Bounds::new(reach.min() - margin, reach.max() + margin)
        });
        Ok((lying, reach))
    }

    /// The way from the plane to its CRS, with longitudes near the middle of `grid`.
    fn exit<'a>(&self, plane: &'a Plane, grid: &Grid) -> Result<impl Fn(&mut [Point]) + use<'a>> {
        let crs = plane.crs_of(self.crs.as_ref(), &self.name);
        plane.exit(crs, if crs.is_some_and(Crs::is_geographic) { grid.bounds().center().x } else { 0.0 })
    }

    fn read_lying(
        &self,
        band: usize,
        gaps: Gaps,
        lying: &Lying,
        window: &Window,
        progress: &Progress,
    ) -> Result<Surface> {
        let grid = lying.grid.part(window);
        self.check_cells(grid.columns as f64 * grid.rows as f64, 1, 17.0)?;
        let mut values = vec![0.0; grid.cells()];
        let is_turned = lying.first > 0 || lying.grid.columns != self.grid.columns;
        let turn = seam::columns_round(&self.grid).filter(|_| is_turned).unwrap_or(self.grid.columns);
        let mut done = 0;
        while done < grid.columns {
            let start = (lying.first + window.columns.start + done) % turn;
            let width = (turn - start).min(grid.columns - done);
            let piece = Window { columns: start..start + width, rows: window.rows.clone() };
            if width == grid.columns {
                self.read_window(band, gaps, &piece, &mut values, progress)?;
            } else {
                let mut own = vec![0.0; width * grid.rows];
                self.read_window(band, gaps, &piece, &mut own, progress)?;
                for (row, own) in values.chunks_mut(grid.columns).zip(own.chunks(width)) {
                    row[done..done + width].copy_from_slice(own);
                }
            }
            done += width;
        }
        Ok(Surface { grid, values })
    }

    /// Square cells of the plane for some of its `own`, as far as those are `wanted`. Where they are few,
    /// each becomes up to four by four, so that their edges stay sharp.
    fn grid_for(&self, own: &Grid, wanted: Bounds, plane: &Plane) -> Result<Grid> {
        const ENOUGH_CELLS: f64 = 250_000.0;
        let reached = plane.bounds(own.bounds(), self.crs.as_ref()).unwrap_or(wanted);
        let low = Point { x: reached.min().x.max(wanted.min().x), y: reached.min().y.max(wanted.min().y) };
        let high = Point { x: reached.max().x.min(wanted.max().x), y: reached.max().y.min(wanted.max().y) };
        let bounds = if low.x < high.x && low.y < high.y { Bounds::new(low, high) } else { wanted };
        let step = (bounds.width() + bounds.height()) / 1000.0;
        let mut probes = [(0.0, 0.0), (step, 0.0), (0.0, step)].map(|by| bounds.center() + Point::from(by));
        self.exit(plane, own)?(&mut probes);
        let spanned = geo_types::Line::new(probes[1] - probes[0], probes[2] - probes[0]).determinant().abs();
        let side = Some(step * (own.cell_area() / spanned).sqrt()).filter(|side| side.is_normal());
        let side = side.unwrap_or(bounds.width().max(bounds.height()) / own.columns.max(own.rows) as f64);
        let cells = bounds.width() * bounds.height() / (side * side);
        let side = side / (ENOUGH_CELLS / cells).sqrt().floor().clamp(1.0, 4.0);
        let [columns, rows] = [bounds.width(), bounds.height()].map(|length| (length / side).ceil().max(1.0));
        self.check_cells(columns * rows, 1, 16.0)?;
        Ok(Grid {
            west: bounds.min().x,
            north: bounds.max().y,
            cell_width: side,
            cell_height: side,
            columns: columns as usize,
            rows: rows as usize,
            areas: plane.areas,
        })
    }

    fn gather(
        &self,
        cells: &Surface,
        target: &Grid,
        plane: &Plane,
        each: impl FnMut(Under) -> f64,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        /// The metres of a side that may be taken for straight in another CRS.
        const STRAIGHT: f64 = 2000.0;
        let side = target.cell_width.max(target.cell_height);
        let is_bent = self.grid_in(plane).is_none();
        let overlay = Overlay {
            target: *target,
            source: cells.grid,
            exit: &self.exit(plane, &cells.grid)?,
            pieces: if is_bent { (side / STRAIGHT).ceil().clamp(1.0, 64.0) as usize } else { 1 },
            widest: match &self.crs {
                Some(crs) if is_bent && crs.is_geographic() => 180.0,
                Some(crs) if is_bent => 1e7 / crs.unit,
                _ => f64::INFINITY,
            },
        };
        overlay.gather(&cells.values, each, progress)
    }
}

impl Patch<'_> {
    /// Whether the cells lie in the plane as they are.
    pub fn is_upright(&self) -> bool {
        self.target.is_none()
    }

    /// The cells in the plane. If they must be carried there, a new cell has data if most of it has.
    pub fn in_plane(self, resampling: Resampling, progress: &Progress) -> Result<Surface> {
        let Self { cells, raster, plane, target: Some(grid) } = &self else { return Ok(self.cells) };
        raster.log.info(message!(
            raster_carried,
            "The cells of {raster} are not upright in the plane of the study, and were carried onto cells of \
             {side}.",
            raster = raster.name,
            side = plane.figure(grid.cell_width)
        ));
        let values = match resampling {
            Resampling::Mean => {
                let mean = |under: Under| {
                    if under.known > under.area / 2.0 { under.sum / under.known } else { f64::NAN }
                };
                raster.gather(cells, grid, plane, mean, progress)?
            }
            Resampling::Centre => {
                let exit = raster.exit(plane, &cells.grid)?;
                let value = |cell: usize| cells.values[cell];
                let mut values = Vec::with_capacity(grid.cells());
                for first in (0..grid.cells()).step_by(grid.columns) {
                    progress.check()?;
                    let mut centres =
                        Vec::from_iter((first..first + grid.columns).map(|cell| grid.centre(cell)));
                    exit(&mut centres);
                    values
                        .extend(centres.into_iter().map(|at| cells.grid.cell_at(at).map_or(f64::NAN, value)));
                }
                values
            }
        };
        Ok(Surface { grid: *grid, values })
    }
}
