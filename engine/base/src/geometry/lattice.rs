//! Points that are the centres of a grid's cells, as grid statistics are published.

use std::collections::HashMap;

use super::Point;
use crate::order;

/// The cells whose centres some points are.
///
/// ```
/// use scanscape_base::geometry::{Lattice, Point};
/// let centre = |i: u32| Point { x: 125.0 + 250.0 * f64::from(i % 4), y: 250.0 * f64::from(i / 4) };
/// let lattice = Lattice::of(&Vec::from_iter((0..12).map(centre))).unwrap();
/// assert_eq!((lattice.cell, lattice.places[7]), (Point { x: 250.0, y: 250.0 }, [3, 1]));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Lattice {
    /// The centre of the cell in column 0 and row 0.
    pub origin: Point,
    /// A cell's width and height.
    pub cell: Point,
    /// The column and the row of each point, counted from the south-west.
    pub places: Vec<[i64; 2]>,
}

impl Lattice {
    /// The lattice of distinct points that stand in even columns and rows, if at least half have another
    /// right beside them. Coordinates that were merely rounded leave wider gaps.
    pub fn of(points: &[Point]) -> Option<Self> {
        const FEWEST: usize = 9;
        if points.len() < FEWEST {
            return None;
        }
        let (west, width) = spacing(points.iter().map(|point| point.x))?;
        let (south, height) = spacing(points.iter().map(|point| point.y))?;
        let place = |point: &Point| {
            [(point.x - west) / width, (point.y - south) / height].map(|at| at.round() as i64)
        };
        let lattice = Self {
            origin: Point { x: west, y: south },
            cell: Point { x: width, y: height },
            places: points.iter().map(place).collect(),
        };
        let index = lattice.index();
        let is_joined = |&&[column, row]: &&[i64; 2]| {
            [[1, 0], [-1, 0], [0, 1], [0, -1]].iter().any(|[x, y]| index.contains_key(&[column + x, row + y]))
        };
        let is_grid = (0.25..=4.0).contains(&(width / height))
            && index.len() == points.len()
            && 2 * lattice.places.iter().filter(is_joined).count() >= points.len();
        is_grid.then_some(lattice)
    }

    /// The pairs of points whose cells share a side, or with `corners`, a side or a corner.
    pub fn touching(&self, corners: bool) -> Vec<(u32, u32)> {
        let index = self.index();
        let steps = &[[1, 0], [0, 1], [1, 1], [1, -1]][..if corners { 4 } else { 2 }];
        let mut pairs = Vec::new();
        for ([column, row], own) in self.places.iter().zip(0..) {
            pairs.extend(steps.iter().filter_map(|[x, y]| Some((own, *index.get(&[column + x, row + y])?))));
        }
        pairs
    }

    /// The south-western corner of the cell in a column and a row.
    pub fn corner(&self, [column, row]: [i64; 2]) -> Point {
        self.origin + Point { x: (column as f64 - 0.5) * self.cell.x, y: (row as f64 - 0.5) * self.cell.y }
    }

    fn index(&self) -> HashMap<[i64; 2], u32> {
        self.places.iter().copied().zip(0..).collect()
    }
}

/// The least of some coordinates and the step between them, if all lie a whole number of steps from it.
fn spacing(coordinates: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    /// How far rounding may move a centre, in steps.
    const SLACK: f64 = 0.03;
    let mut values = Vec::from_iter(coordinates);
    order::numbers(&mut values);
    let least = values[0];
    let rounding = 1e-7 * (values[values.len() - 1] - least);
    values.dedup_by(|next, kept| *next - *kept <= rounding);
    let gaps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let shortest = gaps().reduce(f64::min)?;
    // One gap is as rounded as its ends are, and the mean of all the single steps is not.
    let singles = || gaps().filter(|&gap| gap < 1.5 * shortest);
    let step = singles().sum::<f64>() / singles().count() as f64;
    let step = (values[values.len() - 1] - least) / gaps().map(|gap| (gap / step).round()).sum::<f64>();
    let is_even = |value: &f64| ((value - least) / step - ((value - least) / step).round()).abs() <= SLACK;
    values.iter().all(is_even).then_some((least, step))
}
