//! The means of a surface on discs around every cell's centre, by one convolution a radius.

use std::f64::consts::PI;

use scanscape_base::geometry::{Grid, Point, Surface};
use scanscape_base::{Progress, Result, limits};

use super::extended::{GRAZES, ratio};
use super::row_sums::area_under_arc;
use super::{Method, Site};
use crate::fourier::{Complex, Fourier};

/// The means on discs of one radius, of a surface less a level, as a method extends it.
///
/// A cell that the region cuts is diluted to its share, which wide discs hardly notice.
pub(super) struct DiscTable<'a> {
    site: &'a Site,
    repeats: bool,
    grid: Grid,
    /// The columns and rows that the largest disc reaches on each side of its own cell.
    margin: (usize, usize),
    fourier: Fourier,
    values: Vec<Complex>,
    /// On the real surface, the spectrum of 1 where it has data.
    data: Option<Vec<Complex>>,
    means: Vec<f64>,
    level: f64,
    divisor: Option<Box<Self>>,
}

impl<'a> DiscTable<'a> {
    /// About how many cells a table has, for discs up to `largest` in radius.
    pub fn cells(site: &Site, largest: f64) -> f64 {
        let grid = &site.surface().grid;
        let (columns, rows) = margin(grid, largest);
        (grid.columns + 2 * columns) as f64 * (grid.rows + 2 * rows) as f64
    }

    /// An empty table for discs up to `largest` in radius.
    pub fn new(
        site: &'a Site,
        method: Method,
        level: f64,
        largest: f64,
        progress: &Progress,
    ) -> Result<Self> {
        limits::memory(56.0 * Self::cells(site, largest), "Use a coarser surface, or set REPLICATES to 0.")?;
        let repeats = method.repeats();
        let real = method.sees_beyond_region();
        let mut surface = if real {
            site.on_data(|value| value - level)
        } else {
            site.in_region(1, 0.0, |value, share, _| share * (value - level), progress)?
        };
        let margin = margin(&surface.grid, largest);
        let fourier = if repeats {
            surface = site.folded(&surface);
            Fourier::new(surface.grid.columns, surface.grid.rows)
        } else {
            Fourier::at_least(surface.grid.columns + 2 * margin.0, surface.grid.rows + 2 * margin.1)
        };
        let grid = surface.grid;
        let transform = |surface: Surface| fourier.forward(&surface.values, grid.columns, progress);
        let values = transform(surface)?;
        let data = real.then(|| transform(site.on_data(|_| 1.0))).transpose()?;
        Ok(Self {
            site,
            repeats,
            grid,
            margin,
            fourier,
            values,
            data,
            means: Vec::new(),
            level,
            divisor: None,
        })
    }

    /// This table with each mean divided by that of another on the same cells, if there is one.
    pub fn over(self, divisor: Option<Self>) -> Self {
        Self { divisor: divisor.map(Box::new), ..self }
    }

    /// Fills the table.
    pub fn set_radius(&mut self, radius: f64, progress: &Progress) -> Result<()> {
        self.means = Vec::new();
        let mut disc = self.weights(radius, progress)?;
        if self.repeats && (disc.grid.columns > self.grid.columns || disc.grid.rows > self.grid.rows) {
            disc = self.site.folded(&disc);
        }
        let disc = self.fourier.forward(&disc.values, disc.grid.columns, progress)?;
        let convolve = |spectrum: &[Complex], mut disc: Vec<Complex>| {
            disc.iter_mut().zip(spectrum).for_each(|(disc, surface)| *disc *= surface);
            self.fourier.inverse(disc, progress)
        };
        let shares = self.data.as_ref().map(|data| convolve(data, disc.clone())).transpose()?;
        self.means = convolve(&self.values, disc)?;
        for (mean, share) in self.means.iter_mut().zip(shares.unwrap_or_default()) {
            *mean = if share > GRAZES { *mean / share } else { f64::NAN };
        }
        if let Some(divisor) = &mut self.divisor {
            divisor.set_radius(radius, progress)?;
            for (mean, &base) in self.means.iter_mut().zip(&divisor.means) {
                *mean = ratio([*mean, self.level], [base, divisor.level]);
            }
        }
        Ok(())
    }

    /// The table's cell for a disc around a point within the largest radius of the region.
    #[inline]
    pub fn cell(&self, centre: Point) -> usize {
        let Point { x, y } = self.grid.to_cells(centre);
        let place = |at: f64, margin: usize, count: usize| {
            let at = (at + margin as f64) as usize;
            if self.repeats { at % count } else { at.min(count - 1) }
        };
        let columns = self.fourier.columns();
        place(y, self.margin.1, self.fourier.rows()) * columns + place(x, self.margin.0, columns)
    }

    /// The mean on the disc around the centre of a cell; NaN if that disc has no data.
    #[inline]
    pub fn mean(&self, cell: usize) -> f64 {
        self.means[cell]
    }

    /// The mean on a disc in a region that repeats, from those of the four cells around its centre.
    #[inline]
    pub fn interpolated(&self, centre: Point) -> f64 {
        let Point { x, y } = self.grid.to_cells(centre);
        let around = |at: f64, margin: usize, count: usize| {
            let at = at + margin as f64 - 0.5;
            let before = at as u32 % count as u32;
            (
                before as usize,
                if before + 1 < count as u32 { before as usize + 1 } else { 0 },
                at - f64::from(at as u32),
            )
        };
        let (west, east, right) = around(x, self.margin.0, self.grid.columns);
        let (north, south, down) = around(y, self.margin.1, self.grid.rows);
        let along = |row: usize| {
            let means = &self.means[row * self.grid.columns..];
            means[west] + right * (means[east] - means[west])
        };
        along(north) * (1.0 - down) + along(south) * down
    }

    /// The share of a disc in each cell within the margin around its own.
    fn weights(&self, radius: f64, progress: &Progress) -> Result<Surface> {
        // Each cell edge on the unit disc: where it lies, where it meets the circle, and the area up to it.
        let edges = |margin: usize, size: f64| -> Vec<(f64, f64, f64)> {
            let places = (0..2 * margin + 2).map(|i| (i as f64 - margin as f64 - 0.5) * size / radius);
            let described = places.map(|at| {
                let (at, meets) = (at.clamp(-1.0, 1.0), (1.0 - at * at).max(0.0).sqrt());
                (at, meets, area_under_arc(meets, at.abs()))
            });
            described.collect()
        };
        let across = edges(self.margin.0, self.grid.cell_width);
        let down = edges(self.margin.1, self.grid.cell_height);
        // The signed area of the disc between its centre and a corner of a cell.
        let to_corner = |(x, meets, beside): (f64, f64, f64), (y, _, below): (f64, f64, f64)| {
            if y.abs() <= meets { x * y } else { (x * y).signum() * (beside + below - PI / 4.0) }
        };
        let mut weights = Vec::with_capacity(across.len() * down.len());
        for y in down.windows(2) {
            progress.check()?;
            let strip = |x| to_corner(x, y[1]) - to_corner(x, y[0]);
            weights.extend(across.windows(2).map(|x| (strip(x[1]) - strip(x[0])) / PI));
        }
        let grid = Grid { columns: across.len() - 1, rows: down.len() - 1, ..self.grid };
        Ok(Surface { grid, values: weights })
    }
}

fn margin(grid: &Grid, radius: f64) -> (usize, usize) {
    ((radius / grid.cell_width).ceil() as usize, (radius / grid.cell_height).ceil() as usize)
}
