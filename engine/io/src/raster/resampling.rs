//! The cells of a raster that lie under each cell of another grid, by the area that they share.

use geo_types::Line;
use scanscape_base::geometry::{Grid, Point, Shares};
use scanscape_base::{Progress, Result};

/// The way from a grid of the plane to the cells of a raster.
pub(super) struct Overlay<'a> {
    /// The grid in the plane.
    pub target: Grid,
    /// The raster's cells, in its own CRS.
    pub source: Grid,
    /// Takes places of the plane to that CRS.
    pub exit: &'a dyn Fn(&mut [Point]),
    /// The straight pieces that stand for one side of a cell, which another CRS bends.
    pub pieces: usize,
    /// An outline that is wider than this has been torn by the edge of the world's map.
    pub widest: f64,
}

/// What lies under one cell. Areas are in cells of the raster.
#[derive(Clone, Copy, Default)]
pub(super) struct Under {
    /// The cell's own area.
    pub area: f64,
    /// The part of that which the raster reaches, and the part in which it has data.
    pub reached: f64,
    pub known: f64,
    /// The sum of the values, each times the share of its cell that lies under this one.
    pub sum: f64,
}

impl Overlay<'_> {
    /// What `each` makes of what lies under every cell of the target. Those cells share their outlines, so
    /// every part of the raster that they cover is counted exactly once.
    pub fn gather(
        &self,
        values: &[f64],
        mut each: impl FnMut(Under) -> f64,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let Self { target, pieces, .. } = *self;
        let mut gathered = Vec::with_capacity(target.cells());
        let mut shares = Shares::default();
        let mut ring = Vec::new();
        let mut edges = Vec::new();
        let mut top = self.line(0, 1);
        for row in 0..target.rows {
            progress.check()?;
            let sides = Vec::from_iter((1..pieces).map(|step| self.line(row * pieces + step, pieces)));
            let bottom = self.line((row + 1) * pieces, 1);
            for column in 0..target.columns {
                let along = column * pieces..=(column + 1) * pieces;
                ring.clear();
                ring.extend(&bottom[along.clone()]);
                ring.extend(sides.iter().rev().map(|side| side[column + 1]));
                ring.extend(top[along].iter().rev());
                ring.extend(sides.iter().map(|side| side[column]));
                let mut under = Under { area: self.outline(&mut ring, &mut edges), ..Under::default() };
                for (cell, share) in shares.of(&edges, &self.source) {
                    under.reached += share;
                    if !values[cell].is_nan() {
                        under.known += share;
                        under.sum += share * values[cell];
                    }
                }
                gathered.push(each(under));
            }
            top = bottom;
        }
        Ok(gathered)
    }

    /// Every `stride`th corner of the pieces along a line so many pieces below the target's top, in the CRS
    /// of the raster.
    fn line(&self, below: usize, stride: usize) -> Vec<Point> {
        let Grid { west, north, cell_width, cell_height, columns, .. } = self.target;
        let cells = |pieces: usize| pieces as f64 / self.pieces as f64;
        let y = north - cells(below) * cell_height;
        let corners = (0..=columns * self.pieces).step_by(stride);
        let mut line = Vec::from_iter(corners.map(|i| Point { x: west + cells(i) * cell_width, y }));
        (self.exit)(&mut line);
        line
    }

    /// Sets the edges of a ring, anticlockwise, and gives its area in cells of the raster. One that the CRS
    /// does not reach has none.
    fn outline(&self, ring: &mut [Point], edges: &mut Vec<Line>) -> f64 {
        edges.clear();
        let first = ring[0];
        if !ring.iter().all(|corner| (corner.x - first.x).abs() <= self.widest) {
            return 0.0;
        }
        let triangle = |pair: &[Point]| Line::new(pair[0] - first, pair[1] - first).determinant() / 2.0;
        let area: f64 = ring.windows(2).map(triangle).sum();
        if area < 0.0 {
            ring.reverse();
        }
        edges.extend(ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| Line::new(from, to)));
        area.abs() / self.source.cell_area()
    }
}
