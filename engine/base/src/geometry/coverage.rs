//! The exact share of each cell that a polygon covers.

use geo_types::Line;

use super::{Grid, Point, bounds_of};

/// The share of each cell, from 0 to 1, that lies to the left of closed rings of `edges`.
///
/// By Green's theorem, each piece of an edge adds its height to every cell to its right, and the
/// matching trapezium to its own cell. Edges may leave the grid. Shares within 1e-9 of 0 or 1 are
/// rounding, and become 0 or 1.
pub fn coverage(edges: &[Line], grid: &Grid) -> Vec<f64> {
    let mut shares = vec![0.0; grid.cells()];
    cover(edges, grid, &mut shares);
    shares
}

/// [`coverage`] for many polygons that are each small beside their grid. It keeps its working memory.
#[derive(Debug, Default)]
pub struct Shares(Vec<f64>);

impl Shares {
    /// Each cell that the polygon meets, with its share of that cell.
    pub fn of(&mut self, edges: &[Line], grid: &Grid) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        let window = bounds_of(edges.iter().map(|edge| edge.start)).and_then(|bounds| grid.window(bounds));
        self.0.clear();
        if let Some(window) = &window {
            let part = grid.part(window);
            self.0.resize(part.cells(), 0.0);
            cover(edges, &part, &mut self.0);
        }
        let cells = window.unwrap_or_default().cells(grid.columns);
        cells.zip(self.0.iter().copied()).filter(|&(_, share)| share > 0.0)
    }
}

/// Turns zeros into the [`coverage`].
fn cover(edges: &[Line], grid: &Grid, shares: &mut [f64]) {
    for edge in edges {
        let start = grid.to_cells(edge.start);
        let end = grid.to_cells(edge.end);
        let (top, bottom, sign) = if start.y < end.y { (start, end, 1.0) } else { (end, start, -1.0) };
        if top.y == bottom.y {
            continue;
        }
        let at = |y: f64| Point { x: top.x + (y - top.y) / (bottom.y - top.y) * (bottom.x - top.x), y };
        for row in top.y as usize..(bottom.y.ceil() as usize).min(grid.rows) {
            let from = at(top.y.max(row as f64));
            let to = at(bottom.y.min(row as f64 + 1.0));
            let steps = &mut shares[row * grid.columns..][..grid.columns];
            add_piece(steps, from.x.min(to.x), from.x.max(to.x), sign * (to.y - from.y));
        }
    }
    for row in shares.chunks_mut(grid.columns) {
        let mut total = 0.0;
        for share in row {
            total += *share;
            *share = if total < 1e-9 {
                0.0
            } else if total > 1.0 - 1e-9 {
                1.0
            } else {
                total
            };
        }
    }
}

/// Adds a piece of an edge within one row to `steps`, the differences between neighbouring shares.
fn add_piece(steps: &mut [f64], left: f64, right: f64, height: f64) {
    let height_before = |x: f64| {
        if x >= right {
            height
        } else if x <= left {
            0.0
        } else {
            height * (x - left) / (right - left)
        }
    };
    let mut done = height_before(0.0);
    steps[0] += done;
    for column in left as usize..(right as usize).saturating_add(1).min(steps.len()) {
        let edge = column as f64;
        let part = height_before(edge + 1.0) - done;
        let middle = (left.max(edge) + right.min(edge + 1.0)) / 2.0 - edge;
        steps[column] += part * (1.0 - middle);
        if let Some(next) = steps.get_mut(column + 1) {
            *next += part * middle;
        }
        done += part;
    }
}

#[cfg(test)]
mod tests {
    use geo::{Area, BooleanOps};

    use super::super::Bounds;
    use super::super::region::tests::awkward;
    use super::*;

    #[test]
    fn shares_equal_clipped_areas_also_where_the_polygon_leaves_the_grid() {
        let region = awkward();
        for (west, north, cell_width, cell_height) in
            [(-1.0, 7.0, 1.0, 1.0), (1.3, 4.1, 0.7, 0.4), (0.0, 6.0, 0.5, 0.5)]
        {
            let grid = Grid {
                west,
                north,
                cell_width,
                cell_height,
                columns: 11,
                rows: 9,
                areas: Default::default(),
            };
            let mut sparse = vec![0.0; grid.cells()];
            Shares::default().of(region.edges(), &grid).for_each(|(cell, share)| sparse[cell] = share);
            for (cell, share) in coverage(region.edges(), &grid).into_iter().enumerate() {
                assert!((share - sparse[cell]).abs() < 1e-12);
                let half = Point { x: cell_width / 2.0, y: cell_height / 2.0 };
                let square = Bounds::new(grid.centre(cell) - half, grid.centre(cell) + half).to_polygon();
                let clipped = region.polygons().intersection(&square).unsigned_area() / grid.cell_area();
                assert!((share - clipped).abs() < 1e-6, "cell {cell}: {share} against {clipped}");
            }
        }
    }
}
