//! A surface, and the region on which it is studied.

use geo::{Area, BooleanOps, Buffer, ConvexHull};
use geo_types::{MultiPoint, Polygon};
use scanscape_base::geometry::{Bounds, Grid, Point, Region, Surface, bounds_of, coverage};
use scanscape_base::{Progress, Result, limits, refusal, refuse, text};
use serde::{Deserialize, Serialize};

use super::object::{CONVEX_SLACK, cross, length, stride};

/// A share of a cell below this is rounding.
const SLIVER: f64 = 1e-6;

/// A surface and its region: the part of the study area that holds data.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Site {
    surface: Surface,
    /// The study area, cut down to the rectangle around its data.
    outline: Region,
    /// The cells that the outline's bounds reach, and the column and row of the first.
    window: Grid,
    corner: (usize, usize),
    area: f64,
    /// The true area over that in the plane.
    mean_weight: f64,
    mean: f64,
    variance: f64,
    narrowest: f64,
    gaps: bool,
    cuts_cells: bool,
    rectangular: bool,
}

impl Site {
    /// The site of a surface in a study area, by default the whole grid. Infinite values are no data.
    ///
    /// A region without data, or with one value throughout, is refused.
    pub fn new(mut surface: Surface, study_area: Option<&Region>, progress: &Progress) -> Result<Self> {
        let grid = surface.grid;
        limits::memory(40.0 * grid.cells() as f64, "Choose a smaller REGION, or a coarser surface.")?;
        let empty = || refusal!("The surface has no data in the region. Check REGION, BAND and their CRSs.");
        let whole = Region::rectangle(grid.bounds()).ok_or_else(empty)?;
        let study_area = study_area.unwrap_or(&whole);
        let shares = coverage(study_area.edges(), &grid);
        let mut covered = 0.0;
        let mut weight = 0.0;
        let mut sum = 0.0;
        let mut cuts_cells = false;
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        // The outer corners of each row's data, in units of cells.
        let mut corners = Vec::new();
        for (row, (values, shares)) in
            surface.values.chunks_mut(grid.columns).zip(shares.chunks(grid.columns)).enumerate()
        {
            progress.check()?;
            let mut span = None;
            let size = grid.weight(row);
            for (column, (value, &share)) in values.iter_mut().zip(shares).enumerate() {
                if !value.is_finite() {
                    *value = f64::NAN;
                } else if share > SLIVER {
                    covered += share;
                    (weight, sum) = (weight + share * size, sum + share * size * *value);
                    (low, high) = (low.min(*value), high.max(*value));
                    cuts_cells |= share < 1.0 - SLIVER;
                    span = Some([span.map_or(column, |[first, _]: [usize; 2]| first), column + 1]);
                }
            }
            let ends = span.into_iter().flatten();
            corners.extend(ends.flat_map(|x| [row, row + 1].map(|y| Point { x: x as f64, y: y as f64 })));
        }
        let cells = bounds_of(corners.iter().copied()).ok_or_else(empty)?;
        if low == high {
            refuse!(
                "The surface is constant: it is {} throughout the region, so objects cannot follow it. \
                 Choose another surface, BAND or REGION.",
                text::number(low)
            );
        }
        let place =
            |p: Point| Point { x: grid.west + p.x * grid.cell_width, y: grid.north - p.y * grid.cell_height };
        let corner = (cells.min().x as usize, cells.min().y as usize);
        let top_left = place(cells.min());
        let columns = cells.width() as usize;
        let rows = cells.height() as usize;
        let window = Grid { west: top_left.x, north: top_left.y, columns, rows, ..grid };
        let mut mean = sum / weight;
        let mut gaps = false;
        let mut first = 0.0;
        let mut second = 0.0;
        for start in (0..rows).map(|row| (corner.1 + row) * grid.columns + corner.0) {
            progress.check()?;
            let size = grid.weight(start / grid.columns);
            for cell in (start..start + columns).filter(|&cell| shares[cell] > SLIVER) {
                let deviation = surface.values[cell] - mean;
                if deviation.is_nan() {
                    gaps = true;
                } else {
                    first += shares[cell] * size * deviation;
                    second += shares[cell] * size * deviation * deviation;
                }
            }
        }
        mean += first / weight;
        let variance = second / weight - (first / weight).powi(2);
        if !variance.is_normal() {
            refuse!(
                "The surface's values, from {} to {}, are too extreme to square. Rescale it, or declare its \
                 no-data value.",
                text::number(low),
                text::number(high)
            );
        }
        let outline = cropped(study_area, window.bounds()).ok_or_else(empty)?;
        let data_hull = corners.into_iter().map(place).collect::<MultiPoint>().convex_hull();
        let narrowest = least_width(&outline.polygons().convex_hull()).min(least_width(&data_hull));
        let area = covered * grid.cell_area();
        let rectangular = outline.is_rectangle() && !gaps;
        Ok(Self {
            surface,
            outline,
            window,
            corner,
            area,
            mean_weight: weight / covered,
            mean,
            variance,
            narrowest,
            gaps,
            cuts_cells,
            rectangular,
        })
    }

    /// The whole surface, also beyond the region.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The region's outline. Gaps in the data are not cut out of it.
    pub fn outline(&self) -> &Region {
        &self.outline
    }

    /// The region's area in the plane, without its gaps.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// The surface's mean in the region. Here and in the variance, each cell weighs by its true area.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The surface's variance in the region.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The least distance between two parallel lines that have the region between them.
    pub fn narrowest(&self) -> f64 {
        self.narrowest
    }

    /// Whether there are cells without data inside the outline.
    pub fn has_gaps(&self) -> bool {
        self.gaps
    }

    /// Whether the region is an upright rectangle without gaps.
    pub fn is_rectangle(&self) -> bool {
        self.rectangular
    }

    /// Whether a point lies in the region or on its boundary.
    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        let bounds = self.outline.bounds();
        let is_plainly_inside = self.rectangular
            && (bounds.min().x..bounds.max().x).contains(&point.x)
            && (bounds.min().y..bounds.max().y).contains(&point.y);
        !self.surface.at(point).is_nan() && (is_plainly_inside || self.outline.contains(point))
    }

    /// The surface in standard deviations from its mean (eq 58), and no data beyond the region.
    pub fn standardised(&self, progress: &Progress) -> Result<Surface> {
        let deviation = self.variance.sqrt();
        self.in_region(1, f64::NAN, |value, _, _| (value - self.mean) / deviation, progress)
    }

    pub(super) fn is_convex(&self) -> bool {
        let hull = self.outline.polygons().convex_hull();
        !self.gaps && self.outline.area() >= hull.unsigned_area() * (1.0 - CONVEX_SLACK)
    }

    /// The outline's length.
    pub(super) fn perimeter(&self) -> f64 {
        self.outline.edges().iter().map(length).sum()
    }

    pub(super) fn window(&self) -> &Grid {
        &self.window
    }

    /// The true area of a cell in a row of `grid`, over the mean of such cells in the region.
    fn relative_weight(&self, grid: &Grid, row: usize) -> f64 {
        grid.weight(row) / self.mean_weight
    }

    /// Whether some cell is only partly inside the region.
    pub(super) fn cuts_cells(&self) -> bool {
        self.cuts_cells
    }

    /// The window with each cell split `split` times each way. A cell that the region reaches holds
    /// `inside` of its value, its share and its relative weight, and the others hold `beyond`.
    pub(super) fn in_region(
        &self,
        split: usize,
        beyond: f64,
        mut inside: impl FnMut(f64, f64, f64) -> f64,
        progress: &Progress,
    ) -> Result<Surface> {
        let grid = Grid {
            cell_width: self.window.cell_width / split as f64,
            cell_height: self.window.cell_height / split as f64,
            columns: self.window.columns * split,
            rows: self.window.rows * split,
            ..self.window
        };
        let filled = self.rectangular && !self.cuts_cells;
        let mut values = if filled { vec![1.0; grid.cells()] } else { coverage(self.outline.edges(), &grid) };
        for (row, shares) in values.chunks_mut(grid.columns).enumerate() {
            progress.check()?;
            let weight = self.relative_weight(&grid, row);
            let start = (self.corner.1 + row / split) * self.surface.grid.columns + self.corner.0;
            for (shares, &value) in shares.chunks_mut(split).zip(&self.surface.values[start..]) {
                for share in shares {
                    *share = if *share > SLIVER && !value.is_nan() {
                        inside(value, *share, weight)
                    } else {
                        beyond
                    };
                }
            }
        }
        Ok(Surface { grid, values })
    }

    /// `value` of the whole surface where it has data, and 0 elsewhere.
    pub(super) fn on_data(&self, value: impl Fn(f64) -> f64) -> Surface {
        let values = self.surface.values.iter().map(|&f| if f.is_nan() { 0.0 } else { value(f) });
        Surface { grid: self.surface.grid, values: values.collect() }
    }

    /// Values on a grid, wrapped onto the whole number of cells nearest to a rectangular region's size.
    pub(super) fn folded(&self, surface: &Surface) -> Surface {
        let grid = surface.grid;
        let bounds = self.outline.bounds();
        let whole = |side: f64, cell: f64| ((side / cell).round() as usize).max(1);
        let columns = whole(bounds.width(), grid.cell_width);
        let rows = whole(bounds.height(), grid.cell_height);
        let mut values = vec![0.0; columns * rows];
        for (row, line) in surface.values.chunks(grid.columns).enumerate() {
            for lap in line.chunks(columns) {
                values[row % rows * columns..].iter_mut().zip(lap).for_each(|(sum, value)| *sum += value);
            }
        }
        Surface { grid: Grid { columns, rows, ..grid }, values }
    }

    /// The surface's mean within `distance` of the region but outside it (eq 59), if it has data there.
    pub(super) fn buffer_mean(&self, distance: f64) -> Option<f64> {
        let grid = &self.surface.grid;
        let buffered = Region::new(&self.outline.polygons().buffer(distance))?;
        let outer = coverage(buffered.edges(), grid);
        let inner = coverage(self.outline.edges(), grid);
        let shares = outer
            .into_iter()
            .zip(inner)
            .zip(grid.weights())
            .map(|((outer, inner), weight)| (outer - inner) * weight);
        let cells =
            shares.zip(&self.surface.values).filter(|(share, value)| *share > SLIVER && !value.is_nan());
        let (weight, sum) =
            cells.fold((0.0, 0.0), |(w, s), (share, f)| (w + share, s + share * (f - self.mean)));
        (weight > 0.0).then(|| self.mean + sum / weight)
    }
}

/// The part of a region inside a rectangle. Clipping rounds coordinates, so rectangles are spared it.
fn cropped(region: &Region, frame: Bounds) -> Option<Region> {
    let own = region.bounds();
    let low = Point { x: own.min().x.max(frame.min().x), y: own.min().y.max(frame.min().y) };
    let high = Point { x: own.max().x.min(frame.max().x), y: own.max().y.min(frame.max().y) };
    let shared = Bounds::new(low, high);
    let part = if shared == own || region.is_rectangle() {
        region.clone()
    } else {
        Region::new(&region.polygons().intersection(&frame.to_polygon()))?
    };
    if part.area() >= shared.unsigned_area() * (1.0 - SLIVER) {
        Region::rectangle(shared)
    } else {
        Some(part)
    }
}

/// The narrowest strip that holds a convex polygon lies along one of its edges.
fn least_width(hull: &Polygon) -> f64 {
    let corners = &hull.exterior().0;
    let widths =
        hull.exterior().lines().filter(|edge| edge.start != edge.end).step_by(stride(hull)).map(|edge| {
            let heights = corners.iter().map(|&corner| cross(edge.delta(), corner - edge.start).abs());
            heights.fold(0.0, f64::max) / length(&edge)
        });
    widths.fold(f64::INFINITY, f64::min)
}
