//! The means of a surface on discs around every cell's centre, by one convolution a radius.

use std::f64::consts::PI;

use super::row_sums::{RowSums, area_under_arc};
use crate::geometry::fourier::{Complex, Fourier};
use crate::geometry::{Grid, Point};
use crate::{Progress, Result, limits};

/// The centre of the cell that holds a point, on a grid continued without end.
pub(super) fn snapped(grid: &Grid, point: Point) -> Point {
    let Point { x, y } = grid.to_cells(point);
    Point {
        x: grid.west + (x.floor() + 0.5) * grid.cell_width,
        y: grid.north - (y.floor() + 0.5) * grid.cell_height,
    }
}

/// The means on [`snapped`] discs of one radius, of a surface that is 0 beyond its grid.
pub(super) struct DiscTable {
    grid: Grid,
    fourier: Fourier,
    spectrum: Vec<Complex>,
    /// The columns and rows that a disc reaches on each side of its own cell.
    margin: (usize, usize),
    /// For the grid with that margin around it.
    means: Vec<f64>,
}

impl DiscTable {
    /// The cells of a table for discs up to `largest` in radius.
    pub fn cells(grid: &Grid, largest: f64) -> f64 {
        let (columns, rows) = margin(grid, largest);
        (grid.columns + 2 * columns) as f64 * (grid.rows + 2 * rows) as f64
    }

    /// An empty table for discs up to `largest` in radius.
    pub fn new(sums: &RowSums, largest: f64, progress: &Progress) -> Result<Self> {
        let grid = *sums.grid();
        limits::memory(32.0 * Self::cells(&grid, largest), "Use a coarser surface, or set REPLICATES to 0.")?;
        let (columns, rows) = margin(&grid, largest);
        let fourier = Fourier::at_least(grid.columns + 2 * columns, grid.rows + 2 * rows);
        let spectrum = fourier.forward(&sums.values(), grid.columns, progress)?;
        Ok(Self { grid, fourier, spectrum, margin: (0, 0), means: Vec::new() })
    }

    /// Fills the table.
    pub fn set_radius(&mut self, radius: f64, progress: &Progress) -> Result<()> {
        self.means = Vec::new();
        self.margin = margin(&self.grid, radius);
        let (columns, rows) = (2 * self.margin.0, 2 * self.margin.1);
        let mut product = self.fourier.forward(&self.weights(radius, progress)?, columns + 1, progress)?;
        product.iter_mut().zip(&self.spectrum).for_each(|(disc, surface)| *disc *= surface);
        let (columns, rows) = (self.grid.columns + columns, self.grid.rows + rows);
        self.means = self.fourier.inverse_corner(product, columns, rows, progress)?;
        Ok(())
    }

    /// The mean on the disc around the centre of the cell that holds a point.
    #[inline]
    pub fn mean(&self, point: Point) -> f64 {
        let Point { x, y } = self.grid.to_cells(point);
        let (column, row) = (x + self.margin.0 as f64, y + self.margin.1 as f64);
        let columns = self.grid.columns + 2 * self.margin.0;
        if column < 0.0 || row < 0.0 || column >= columns as f64 {
            return 0.0;
        }
        self.means.get(row as usize * columns + column as usize).copied().unwrap_or(0.0)
    }

    /// The share of a disc in each cell that it reaches.
    fn weights(&self, radius: f64, progress: &Progress) -> Result<Vec<f64>> {
        // Each cell edge on the unit disc: where it lies, where it meets the circle, and the area up to it.
        let edges = |margin: usize, size: f64| -> Vec<(f64, f64, f64)> {
            let places = (0..2 * margin + 2).map(|i| (i as f64 - margin as f64 - 0.5) * size / radius);
            let described = places.map(|at| {
                let (at, meets) = (at.clamp(-1.0, 1.0), (1.0 - at * at).max(0.0).sqrt());
                (at, meets, area_under_arc(meets, at.abs()))
            });
            described.collect()
        };
        let (across, down) =
            (edges(self.margin.0, self.grid.cell_width), edges(self.margin.1, self.grid.cell_height));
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
        Ok(weights)
    }
}

fn margin(grid: &Grid, radius: f64) -> (usize, usize) {
    ((radius / grid.cell_width).round() as usize, (radius / grid.cell_height).round() as usize)
}
