//! Polygons on a grid, by the exact area of each in each cell.

use geo::orient::{Direction, Orient};
use geo::{Area, BoundingRect, CoordsIter, Intersects, LinesIter};
use geo_types::MultiPolygon;
use rayon::prelude::*;
use rstar::AABB;
use rstar::primitives::GeomWithData;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::{Grid, Point, Shares, Surface};
use scanscape_base::{Progress, Result, limits};

use super::masking::masked;

/// The cells that one polygon meets, each with an amount.
type Cells = Vec<(u32, f64)>;

/// The polygons of a census, and where in each its people live.
///
/// ```
/// use scanscape_base::geometry::{Bounds, Grid};
/// let tract = Bounds::new((0.0, 0.0), (15.0, 10.0));
/// let grid = Grid::covering(tract, 10.0)?;
/// let census = scanscape_points::people::Census::new(&[tract.to_polygon().into()], None, grid,
/// &Default::default())?; assert_eq!(census.counts(&[300.0]).values, [200.0, 100.0]);
/// assert_eq!(census.density(&[300.0]).values, [2.0, 2.0]);
/// # Ok::<(), scanscape_base::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Census {
    grid: Grid,
    /// For each polygon, the true area of it in each cell that holds some of its people, in cells of the
    /// plane.
    homes: Vec<Cells>,
    /// For each cell, the shares of it that the polygons cover, added up.
    covered: Vec<f64>,
    unmasked: Vec<usize>,
}

impl Census {
    /// Lays valid polygons on a grid that covers them. With a `mask`, people live only in it, unless a
    /// polygon has no part there.
    pub fn new(
        polygons: &[MultiPolygon],
        mask: Option<&[MultiPolygon]>,
        grid: Grid,
        progress: &Progress,
    ) -> Result<Self> {
        let met = polygons.iter().map(Area::unsigned_area).sum::<f64>() / grid.cell_area();
        limits::memory(40.0 * grid.cells() as f64 + 32.0 * met, "Raise CELL_SIZE.")?;
        let mut homes = cells_of(polygons, &grid, progress)?;
        let mut covered = vec![0.0; grid.cells()];
        homes.iter().flatten().for_each(|&(cell, share)| covered[cell as usize] += share);
        let mut unmasked = Vec::new();
        if let Some(mask) = mask {
            let parts = masked(polygons, mask, progress)?;
            for (index, cells) in cells_of(&parts, &grid, progress)?.into_iter().enumerate() {
                // A border that the two share leaves a sliver of rounding.
                if parts[index].unsigned_area() > 1e-6 * polygons[index].unsigned_area() {
                    homes[index] = cells;
                } else {
                    unmasked.push(index);
                }
            }
        }
        let weights = Vec::from_iter((0..grid.rows).map(|row| grid.weight(row)));
        if weights.iter().any(|&weight| weight != 1.0) {
            homes
                .iter_mut()
                .flatten()
                .for_each(|(cell, share)| *share *= weights[*cell as usize / grid.columns]);
        }
        Ok(Self { grid, homes, covered, unmasked })
    }

    /// The cells.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The share of a cell that lies in the polygons, from 0 to 1.
    pub fn covered(&self, cell: usize) -> f64 {
        self.covered[cell].min(1.0)
    }

    /// The share of the polygons' area that lies on ground which another has covered already.
    pub fn overlap(&self) -> f64 {
        self.covered.iter().map(|covered| (covered - 1.0).max(0.0)).sum::<f64>()
            / self.covered.iter().sum::<f64>()
    }

    /// The polygons that have no part in the mask, and so are spread whole.
    pub fn unmasked(&self) -> &[usize] {
        &self.unmasked
    }

    /// Each polygon's count, shared out among its cells. Cells that no polygon meets have no data.
    pub fn counts(&self, counts: &[f64]) -> Surface {
        let mut values =
            Vec::from_iter(self.covered.iter().map(|&share| if share > 0.0 { 0.0 } else { f64::NAN }));
        for (cells, count) in self.homes.iter().zip(counts) {
            let area: f64 = cells.iter().map(|cell| cell.1).sum();
            cells.iter().for_each(|&(cell, own)| values[cell as usize] += count * own / area);
        }
        Surface { grid: self.grid, values }
    }

    /// Each cell's [count](Self::counts) over its true area inside the polygons.
    pub fn density(&self, counts: &[f64]) -> Surface {
        let mut surface = self.counts(counts);
        for (cell, (value, weight)) in surface.values.iter_mut().zip(self.grid.weights()).enumerate() {
            *value /= self.covered(cell) * weight * self.grid.cell_area();
        }
        surface
    }

    /// Each cell's mean by area of a value such as an age. A polygon whose value is NaN takes no part.
    pub fn means(&self, values: &[f64]) -> Surface {
        let mut sums = vec![[0.0; 2]; self.grid.cells()];
        for (cells, value) in self.homes.iter().zip(values).filter(|(_, value)| !value.is_nan()) {
            for &(cell, area) in cells {
                let [sum, weight] = &mut sums[cell as usize];
                *sum += value * area;
                *weight += area;
            }
        }
        Surface { grid: self.grid, values: sums.into_iter().map(|[sum, weight]| sum / weight).collect() }
    }

    /// Each polygon's mean, over its people, of a value of the cells.
    pub fn over_people(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mean = |cells: &Cells| {
            let sum: f64 = cells.iter().map(|&(cell, area)| area * value(cell as usize)).sum();
            sum / cells.iter().map(|cell| cell.1).sum::<f64>()
        };
        self.homes.iter().map(mean).collect()
    }
}

/// How many points lie in each polygon. One on a border counts for the first that has it.
pub fn points_in_each(
    polygons: &[MultiPolygon],
    points: &[Point],
    progress: &Progress,
) -> Result<Vec<usize>> {
    let entries =
        points.iter().enumerate().map(|(index, point)| GeomWithData::new([point.x, point.y], index));
    let tree = tree_of(entries.collect(), progress)?;
    let mut taken = vec![false; points.len()];
    let count = |polygon: &MultiPolygon| {
        progress.check()?;
        let Some(bounds) = polygon.bounding_rect() else { return Ok(0) };
        let near = tree.locate_in_envelope(AABB::from_corners(bounds.min().into(), bounds.max().into()));
        let inside = near.filter(|point| polygon.intersects(&points[point.data]));
        Ok(inside.filter(|point| !std::mem::replace(&mut taken[point.data], true)).count())
    };
    polygons.iter().map(count).collect()
}

/// The share of each cell that each polygon covers. One that is too small to measure still has its cell.
fn cells_of(polygons: &[MultiPolygon], grid: &Grid, progress: &Progress) -> Result<Vec<Cells>> {
    let cells = |shares: &mut Shares, polygon: &MultiPolygon| {
        progress.check()?;
        let edges = Vec::from_iter(polygon.orient(Direction::Default).lines_iter());
        let mut cells = Cells::from_iter(shares.of(&edges, grid).map(|(cell, share)| (cell as u32, share)));
        if cells.is_empty() {
            let cell = polygon.coords_iter().find_map(|corner| grid.cell_at(corner));
            cells.extend(cell.map(|cell| (cell as u32, 1e-9)));
        }
        Ok(cells)
    };
    polygons.par_iter().map_init(Shares::default, cells).collect()
}
