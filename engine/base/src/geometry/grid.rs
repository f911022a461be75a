//! The layout of a raster or a lattice.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Areas, Bounds, Point};
use crate::{Result, limits};

/// Upright cells, numbered by row from the top left.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// The left edge.
    pub west: f64,
    /// The top edge.
    pub north: f64,
    /// A cell's width.
    pub cell_width: f64,
    /// A cell's height, which is positive.
    pub cell_height: f64,
    /// Cells in a row.
    pub columns: usize,
    /// Cells in a column.
    pub rows: usize,
    /// How much ground its rows cover.
    pub areas: Areas,
}

/// A rectangle of a grid's cells.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Window {
    /// Its columns.
    pub columns: Range<usize>,
    /// Its rows.
    pub rows: Range<usize>,
}

impl Window {
    /// The numbers of its cells in a grid of this many columns.
    pub fn cells(self, columns: usize) -> impl Iterator<Item = usize> {
        self.rows.flat_map(move |row| row * columns + self.columns.start..row * columns + self.columns.end)
    }
}

impl Grid {
    /// Square cells that cover `bounds`, anchored at its top left. There is always at least one, and
    /// more than [`limits::LATTICE_CELLS`] are refused.
    pub fn covering(bounds: Bounds, cell_size: f64) -> Result<Self> {
        // The slack keeps a side of exactly 100 cells from becoming 101 by rounding.
        let cells = |side: f64| (side / cell_size * (1.0 - 1e-12)).ceil().max(1.0);
        let columns = cells(bounds.width());
        let rows = cells(bounds.height());
        let remedy = "Raise CELL_SIZE, or choose a smaller area.";
        limits::at_most(columns * rows, limits::LATTICE_CELLS, "lattice cells", remedy)?;
        Ok(Self {
            west: bounds.min().x,
            north: bounds.max().y,
            cell_width: cell_size,
            cell_height: cell_size,
            columns: columns as usize,
            rows: rows as usize,
            areas: Areas::Even,
        })
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.columns * self.rows
    }

    /// The area of one cell in the plane.
    pub fn cell_area(&self) -> f64 {
        self.cell_width * self.cell_height
    }

    /// The true area of a cell of this row, over [`cell_area`](Self::cell_area).
    pub fn weight(&self, row: usize) -> f64 {
        let top = self.north - row as f64 * self.cell_height;
        self.areas.between(top - self.cell_height, top)
    }

    /// The [`weight`](Self::weight) of every cell.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        (0..self.rows).flat_map(|row| std::iter::repeat_n(self.weight(row), self.columns))
    }

    /// The rectangle that the cells fill.
    pub fn bounds(&self) -> Bounds {
        let width = self.columns as f64 * self.cell_width;
        let height = self.rows as f64 * self.cell_height;
        Bounds::new((self.west, self.north - height), (self.west + width, self.north))
    }

    /// All its cells.
    pub fn whole(&self) -> Window {
        Window { columns: 0..self.columns, rows: 0..self.rows }
    }

    /// The cells that a rectangle meets, if there are any.
    pub fn window(&self, bounds: Bounds) -> Option<Window> {
        let low = self.to_cells(bounds.min());
        let high = self.to_cells(bounds.max());
        let columns = low.x as usize..(high.x.ceil() as usize).min(self.columns);
        let rows = high.y as usize..(low.y.ceil() as usize).min(self.rows);
        (!columns.is_empty() && !rows.is_empty()).then_some(Window { columns, rows })
    }

    /// The cells of a window as a grid of their own.
    pub fn part(&self, window: &Window) -> Self {
        Self {
            west: self.west + window.columns.start as f64 * self.cell_width,
            north: self.north - window.rows.start as f64 * self.cell_height,
            columns: window.columns.len(),
            rows: window.rows.len(),
            ..*self
        }
    }

    /// The cells that share a side with one.
    #[inline]
    pub fn beside(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let column = cell % self.columns;
        let west = (column > 0).then(|| cell - 1);
        let east = (column + 1 < self.columns).then_some(cell + 1);
        let south = Some(cell + self.columns).filter(|&south| south < self.cells());
        [cell.checked_sub(self.columns), west, east, south].into_iter().flatten()
    }

    /// The centre of a cell.
    #[inline]
    pub fn centre(&self, cell: usize) -> Point {
        Point {
            x: self.west + self.cell_width * ((cell % self.columns) as f64 + 0.5),
            y: self.north - self.cell_height * ((cell / self.columns) as f64 + 0.5),
        }
    }

    /// A point in units of cells: `x` counts columns from the left and `y` rows from the top.
    #[inline]
    pub fn to_cells(&self, point: Point) -> Point {
        Point { x: (point.x - self.west) / self.cell_width, y: (self.north - point.y) / self.cell_height }
    }

    /// The cell that holds a point, by GDAL's rule: a cell owns its left and top edges. The grid's
    /// own right and bottom edges belong to the last cells, since a point on a boundary is inside.
    #[inline]
    pub fn cell_at(&self, point: Point) -> Option<usize> {
        let Point { x, y } = self.to_cells(point);
        // Signed numbers convert to and from floats in one instruction, and unsigned ones take several.
        let [columns, rows] = [self.columns as i64, self.rows as i64];
        let inside = (0.0..=columns as f64).contains(&x) && (0.0..=rows as f64).contains(&y);
        inside.then(|| ((y as i64).min(rows - 1) * columns + (x as i64).min(columns - 1)) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hundredth_of_any_side_gives_a_hundred_cells() {
        for side in (1..500).map(|i| f64::from(i) * 7.13) {
            let grid = Grid::covering(Bounds::new((0.0, 0.0), (side, 0.0)), side / 100.0).unwrap();
            assert_eq!((grid.columns, grid.rows), (100, 1));
        }
    }

    #[test]
    fn cells_own_their_left_and_top_edges() {
        let grid = Grid::covering(Bounds::new((0.0, 0.0), (3.0, 2.0)), 1.0).unwrap();
        let at = |x, y| grid.cell_at(Point { x, y });
        assert_eq!(
            [at(0.0, 2.0), at(1.0, 1.0), at(3.0, 0.0), at(3.1, 0.0)],
            [Some(0), Some(4), Some(5), None]
        );
        assert_eq!(grid.centre(5), Point { x: 2.5, y: 0.5 });
    }
}
