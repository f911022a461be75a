//! Values on a grid.

use serde::{Deserialize, Serialize};

use super::{Grid, Point};

/// A surface that is constant on each cell of a grid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Surface {
    /// Where the cells are.
    pub grid: Grid,
    /// A value for each cell, by row from the top left. NaN is no data.
    pub values: Vec<f64>,
}

impl Surface {
    /// The value at a point; NaN on no data and beyond the grid.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        self.grid.cell_at(point).map_or(f64::NAN, |cell| self.values[cell])
    }

    /// The same cells with other values.
    pub fn map(&self, value: impl Fn(f64) -> f64) -> Self {
        Self { grid: self.grid, values: self.values.iter().map(|&own| value(own)).collect() }
    }

    /// Takes the data from each cell at whose centre the value of an `other` surface fails a test.
    pub fn keep_where(&mut self, other: &Self, passes: impl Fn(f64) -> bool) {
        let grid = self.grid;
        let cells = self.values.iter_mut().enumerate();
        cells
            .filter(|(cell, _)| !passes(other.at(grid.centre(*cell))))
            .for_each(|(_, value)| *value = f64::NAN);
    }

    /// The least and the greatest value, or `None` without data.
    pub fn range(&self) -> Option<(f64, f64)> {
        let data = self.values.iter().filter(|value| !value.is_nan());
        data.map(|&value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }
}
