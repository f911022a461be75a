//! Exact integrals of a surface over lines, polygons and discs, in time proportional to their outlines.
//!
//! Let G(x, y) be the integral of the surface along its row, from the west up to x. By Green's theorem
//! the integral over an area is that of G dy around its boundary, which is called the flux here.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use geo_types::Line;
use scanscape_base::geometry::{Grid, Point, Surface};
use scanscape_base::{Progress, Result};

use super::object::{Pose, length};

/// The running sums of each row of a surface that is 0 beyond its grid.
pub(super) struct RowSums {
    grid: Grid,
    /// For each cell, the sum of its row up to and including it.
    sums: Vec<f64>,
}

impl RowSums {
    /// Takes a surface without NaN.
    pub fn new(Surface { grid, values: mut sums }: Surface, progress: &Progress) -> Result<Self> {
        for row in sums.chunks_mut(grid.columns) {
            progress.check()?;
            let mut total = 0.0;
            for value in row {
                total += *value;
                *value = total;
            }
        }
        Ok(Self { grid, sums })
    }

    /// The mean on a figure that has been moved by `offset`.
    pub fn mean(&self, figure: Pose, offset: Point) -> f64 {
        let moved = |edge: &Line| Line::new(edge.start + offset, edge.end + offset);
        match figure {
            Pose::Point(point) => self.grid.cell_at(point + offset).map_or(0.0, |cell| {
                self.cell(cell / self.grid.columns, (cell % self.grid.columns) as isize).1
            }),
            Pose::Disc { centre, radius } => {
                self.arc_flux(centre + offset, radius, 0.0, TAU) / (PI * radius * radius)
            }
            Pose::Line { edges, length } => edges.iter().map(|e| self.along(moved(e))).sum::<f64>() / length,
            Pose::Polygon { edges, area } => edges.iter().map(|e| self.flux(moved(e))).sum::<f64>() / area,
        }
    }

    /// The integral along a segment. One that runs between two cells takes the value of the cell that
    /// owns that edge.
    pub fn along(&self, edge: Line) -> f64 {
        let last = self.grid.columns as f64;
        let mean = self.mean_over_rows(edge, |row, left, right| {
            let first = left.floor();
            let end = right.ceil() - 1.0;
            if end <= first {
                return self.cell(row, if right == last { last - 1.0 } else { first } as isize).1;
            }
            let head = self.cell(row, first as isize);
            let tail = self.cell(row, end as isize);
            let between = if end - first > 1.0 { tail.0 - head.0 - head.1 } else { 0.0 };
            (head.1 * (first + 1.0 - left) + between + tail.1 * (right - end)) / (right - left)
        });
        mean * length(&edge)
    }

    /// The flux through a segment.
    pub fn flux(&self, edge: Line) -> f64 {
        let last = self.grid.columns as f64;
        let mean = self.mean_over_rows(edge, |row, left, right| {
            let at = |x: f64| {
                let column = (x + 1.0) as isize - 1;
                let (before, value) = self.cell(row, column);
                before + value * (x - column as f64)
            };
            if right <= 0.0 || left >= last || (left >= 0.0 && left as usize == right as usize) {
                return at((left + right) / 2.0);
            }
            let mut total = 0.0;
            let mut from = left.max(0.0);
            while from < right {
                let to = if from >= last { right } else { right.min((from as usize + 1) as f64) };
                total += (to - from) * at((from + to) / 2.0);
                from = to;
            }
            total / (right - left)
        });
        mean * edge.dy() * self.grid.cell_width
    }

    /// The flux through an arc, anticlockwise between two angles from 0 to 2 pi.
    pub fn arc_flux(&self, centre: Point, radius: f64, from: f64, to: f64) -> f64 {
        let centre = self.grid.to_cells(centre);
        let wide = radius / self.grid.cell_width;
        let high = radius / self.grid.cell_height;
        // Each quarter is a mirror image of the first, with angles measured from the horizontal.
        let quarters = [
            (wide, -high, from, to),
            (-wide, -high, PI - to, PI - from),
            (-wide, high, from - PI, to - PI),
            (wide, high, TAU - to, TAU - from),
        ];
        let fluxes = quarters.map(|(x, y, from, to)| {
            let from = from.max(0.0);
            let to = to.min(FRAC_PI_2);
            if from < to { x.signum() * self.quarter(centre, Point { x, y }, from, to) } else { 0.0 }
        });
        fluxes.iter().sum::<f64>() * radius * self.grid.cell_width
    }

    /// The integral of G dv on the arc `centre + axes * (u, v)` of a unit circle, in units of cells.
    fn quarter(&self, centre: Point, axes: Point, from: f64, to: f64) -> f64 {
        let (mut v, mut u) = libm::sincos(from);
        let (last_v, last_u) = libm::sincos(to);
        let cell_ahead =
            |at: f64, forwards: bool| if forwards { at.floor() } else { at.ceil() - 1.0 } as isize;
        let eastwards = axes.x < 0.0;
        let southwards = axes.y > 0.0;
        let mut column = cell_ahead(centre.x + axes.x * u, eastwards);
        let mut row = cell_ahead(centre.y + axes.y * v, southwards);
        let mut total = 0.0;
        loop {
            let next_u = ((column + isize::from(eastwards)) as f64 - centre.x) / axes.x;
            let next_v = ((row + isize::from(southwards)) as f64 - centre.y) / axes.y;
            let next_u = next_u.min(1.0);
            let next_v = next_v.max(0.0);
            let leaves_column = next_u > last_u && next_u * next_u + next_v * next_v > 1.0;
            let ends = !leaves_column && next_v >= last_v;
            let (end_u, end_v) = match (leaves_column, ends) {
                (true, _) => (next_u, (1.0 - next_u * next_u).sqrt()),
                (_, true) => (last_u, last_v),
                _ => ((1.0 - next_v * next_v).sqrt(), next_v),
            };
            if (0..self.grid.rows as isize).contains(&row) {
                let (before, value) = self.cell(row as usize, column);
                total += (before + value * (centre.x - column as f64)) * (end_v - v);
                let half_chord = ((end_u - u).powi(2) + (end_v - v).powi(2)).sqrt() / 2.0;
                let segment = segment_area(half_chord).copysign(end_v - v + (u - end_u));
                total += value * axes.x * ((u + end_u) / 2.0 * (end_v - v) + segment);
            }
            if ends {
                return total;
            }
            (u, v) = (end_u, end_v);
            if leaves_column {
                column += if eastwards { 1 } else { -1 };
            } else {
                row += if southwards { 1 } else { -1 };
            }
        }
    }

    /// The mean along a segment of what `piece` gives for its part in each row, between two columns.
    #[inline]
    fn mean_over_rows(&self, edge: Line, piece: impl Fn(usize, f64, f64) -> f64) -> f64 {
        let start = self.grid.to_cells(edge.start);
        let end = self.grid.to_cells(edge.end);
        let (top, bottom) = if start.y <= end.y { (start, end) } else { (end, start) };
        let rows = self.grid.rows;
        if bottom.y < 0.0 || top.y > rows as f64 {
            return 0.0;
        }
        let first = (top.y as usize).min(rows - 1);
        let last = (bottom.y as usize).min(rows - 1);
        if first == last && top.y >= 0.0 && bottom.y <= rows as f64 {
            return piece(first, top.x.min(bottom.x), top.x.max(bottom.x));
        }
        let slope = (bottom.x - top.x) / (bottom.y - top.y);
        let parts = (first..=last).map(|row| {
            let from = top.y.max(row as f64);
            let to = bottom.y.min(row as f64 + 1.0);
            let a = top.x + (from - top.y) * slope;
            let b = top.x + (to - top.y) * slope;
            (to - from) * piece(row, a.min(b), a.max(b))
        });
        parts.sum::<f64>() / (bottom.y - top.y)
    }

    /// The sum of a row before a column, and the value in that column.
    #[inline]
    fn cell(&self, row: usize, column: isize) -> (f64, f64) {
        let sums = &self.sums[row * self.grid.columns..][..self.grid.columns];
        let up_to =
            |column: isize| if column < 0 { 0.0 } else { sums[(column as usize).min(sums.len() - 1)] };
        let before = up_to(column.saturating_sub(1));
        (before, up_to(column) - before)
    }
}

/// The area between a chord of the unit circle and its arc, which is no more than a quarter.
#[inline]
fn segment_area(half_chord: f64) -> f64 {
    /// The series in its odd powers from the third. Up to a tenth, the next term is below the last digit.
    const SERIES: [f64; 7] =
        [2.0 / 3.0, 1.0 / 5.0, 3.0 / 28.0, 5.0 / 72.0, 35.0 / 704.0, 63.0 / 1664.0, 77.0 / 2560.0];
    let square = half_chord * half_chord;
    if half_chord > 0.1 {
        return libm::asin(half_chord) - half_chord * (1.0 - square).sqrt();
    }
    half_chord * square * SERIES.iter().rev().fold(0.0, |sum, term| sum * square + term)
}

/// The area of the unit disc's first quarter below the height of its boundary point (u, v).
#[inline]
pub(super) fn area_under_arc(u: f64, v: f64) -> f64 {
    // The arc sine loses half its digits near 1.
    let angle = if v < u { libm::asin(v) } else { FRAC_PI_2 - libm::asin(u) };
    (u * v + angle) / 2.0
}
