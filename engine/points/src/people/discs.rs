//! The cells whose centres lie in a disc, and sums over them.

use std::ops::Range;

use scanscape_base::geometry::{Grid, Point};

/// A centre at exactly the distance is within it, whatever the rounding.
pub(super) const SLACK: f64 = 1.0 + 1e-9;

/// For each row that has any, the columns whose centres lie within `radius` of a place.
pub(super) fn chords(grid: &Grid, centre: Point, radius: f64) -> impl Iterator<Item = (usize, Range<usize>)> {
    let at = grid.to_cells(centre) - Point { x: 0.5, y: 0.5 };
    let radius = radius * SLACK;
    let within = |middle: f64, half: f64, count: usize| {
        (middle - half).ceil() as usize..(((middle + half).floor() + 1.0) as usize).min(count)
    };
    let chord = move |row: usize| {
        let half = (radius * radius - ((row as f64 - at.y) * grid.cell_height).powi(2)).max(0.0).sqrt();
        (row, within(at.x, half / grid.cell_width, grid.columns))
    };
    within(at.y, radius / grid.cell_height, grid.rows).map(chord).filter(|chord| !chord.1.is_empty())
}

/// Running sums along each row of amounts that are not negative. A run of zeros adds up to exactly 0.
pub(super) struct RowTotals {
    grid: Grid,
    /// Each row has a 0 before its first sum.
    sums: Vec<f64>,
}

impl RowTotals {
    /// NaN counts as 0.
    pub fn new(grid: Grid, amount: impl Fn(usize) -> f64) -> Self {
        let mut totals = Self { grid, sums: vec![0.0; (grid.columns + 1) * grid.rows] };
        (0..grid.rows).for_each(|row| totals.set_row(row, &amount));
        totals
    }

    /// Takes on the amounts of one row anew.
    pub fn set_row(&mut self, row: usize, amount: impl Fn(usize) -> f64) {
        let columns = self.grid.columns;
        let sums = &mut self.sums[row * (columns + 1)..];
        for column in 0..columns {
            sums[column + 1] = sums[column] + amount(row * columns + column).max(0.0);
        }
    }

    /// The sum within `radius` of a place.
    pub fn within(&self, centre: Point, radius: f64) -> f64 {
        chords(&self.grid, centre, radius).map(|(row, columns)| self.along(row, columns)).sum()
    }

    /// The sum in a disc around the centre of a cell.
    #[inline]
    pub fn around(&self, cell: usize, disc: &Disc) -> f64 {
        let Grid { columns, rows, .. } = self.grid;
        let [row, column] = [cell / columns, cell % columns];
        let reached = row.saturating_sub(disc.rows())..(row + disc.rows() + 1).min(rows);
        let chord = |other: usize| {
            let half = disc.halves[other.abs_diff(row)];
            self.along(other, column.saturating_sub(half)..(column + half + 1).min(columns))
        };
        reached.map(chord).sum()
    }

    #[inline]
    fn along(&self, row: usize, columns: Range<usize>) -> f64 {
        let start = row * (self.grid.columns + 1);
        self.sums[start + columns.end] - self.sums[start + columns.start]
    }
}

/// The cells within some distance of a cell's centre.
pub(super) struct Disc {
    /// How many columns it reaches to each side, in its own row and in each further one.
    halves: Vec<usize>,
}

impl Disc {
    pub fn new(grid: &Grid, radius: f64) -> Self {
        let radius = radius * SLACK;
        let half = |row: usize| {
            let half = (radius * radius - (row as f64 * grid.cell_height).powi(2)).max(0.0).sqrt();
            ((half / grid.cell_width) as usize).min(grid.columns)
        };
        Self { halves: (0..=((radius / grid.cell_height) as usize).min(grid.rows)).map(half).collect() }
    }

    /// How many rows it reaches above and below its centre.
    pub fn rows(&self) -> usize {
        self.halves.len() - 1
    }

    /// How many columns it reaches to each side.
    pub fn columns(&self) -> usize {
        self.halves[0]
    }
}
