//! Chance that follows a baseline, such as all residents, as closely as the objects do.
//!
//! The objects' centres are fitted to the logarithms of the baseline in their cell and in two discs around
//! it. The fit takes up their means of those, so each replicate is corrected to the same means by regression.

use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use scanscape_base::geometry::{Grid, Point, Region, Surface, coverage};
use scanscape_base::monte_carlo::Generator;
use scanscape_base::{Error, Progress, Result, limits, refuse, text};
use serde::{Deserialize, Serialize};

use super::{Moments, Site};
use crate::fourier::Fourier;
use crate::patterns::{Covariate, PoissonFit};

/// The covariates of the fit.
pub(super) const COVARIATES: usize = 3;

/// A baseline in a region.
#[derive(Debug, Clone)]
pub struct Baseline {
    pub(super) surface: Surface,
    logs: [Surface; COVARIATES],
}

impl Baseline {
    /// How far beyond a region of some area the baseline is looked at.
    pub fn reach(area: f64) -> f64 {
        area.sqrt() / 6.0
    }

    /// Negative values are refused, and so is one value throughout the region.
    pub fn new(surface: Surface, region: &Region, progress: &Progress) -> Result<Self> {
        let grid = surface.grid;
        limits::memory(250.0 * grid.cells() as f64, "Choose a smaller REGION, or a coarser BASELINE.")?;
        if let Some(&negative) = surface.values.iter().find(|&&value| value < 0.0) {
            refuse!(
                baseline_negative,
                "It holds {value}, but a baseline is an amount such as residents, and is never below 0. \
                 Choose another, or declare that value in NO_DATA.",
                value = text::number(negative)
            );
        }
        let site = Site::new(surface.clone(), Some(region), progress)?;
        let widest = Self::reach(site.area());
        let [near, far] = disc_means(&surface, [widest / 2.0, widest], progress)?;
        let logs =
            [&surface, &near, &far].map(|means| means.map(|mean| libm::log(mean + site.mean() / 100.0)));
        Ok(Self { surface, logs })
    }

    /// Its value at a place.
    pub fn at(&self, place: Point) -> f64 {
        self.surface.at(place)
    }

    /// Takes the data from the cells of a surface where this has none, or `without_zeros`, none above 0.
    pub fn confine(&self, surface: &mut Surface, without_zeros: bool) {
        surface.keep_where(&self.surface, |own| own > 0.0 || own == 0.0 && !without_zeros);
    }

    /// Gives each cell of a surface with much finer cells the mean of those in its cell of this, and says
    /// whether it did. What the objects do within such a cell, the baseline cannot explain.
    pub fn coarsen(&self, surface: &mut Surface) -> bool {
        let (own, fine) = (self.surface.grid, surface.grid);
        if own.cell_area() < 2.0 * fine.cell_area() {
            return false;
        }
        let home = |cell: usize, value: f64| own.cell_at(fine.centre(cell)).filter(|_| !value.is_nan());
        let mut sums = vec![(0.0, 0.0); own.cells()];
        for (cell, &value) in surface.values.iter().enumerate() {
            home(cell, value)
                .into_iter()
                .for_each(|home| sums[home] = (sums[home].0 + value, sums[home].1 + 1.0));
        }
        for (cell, value) in surface.values.iter_mut().enumerate() {
            *value = home(cell, *value).map_or(*value, |home| sums[home].0 / sums[home].1);
        }
        true
    }

    /// Whether its cells are about as large as those of a surface.
    pub fn has_cells_like(&self, surface: &Surface) -> bool {
        (self.surface.grid.cell_area() / surface.grid.cell_area() - 1.0).abs() < 0.02
    }

    /// The least and the greatest ratio of a surface to this, in the surface's cells.
    pub fn ratios(&self, surface: &Surface) -> [f64; 2] {
        let ratios =
            surface.values.iter().enumerate().map(|(cell, value)| value / self.at(surface.grid.centre(cell)));
        ratios.fold([f64::NAN; 2], |[least, most], ratio| [least.min(ratio), most.max(ratio)])
    }

    /// Fits some centres on a site. Where the covariates cannot be told apart, as on a few large cells, or
    /// the centres are too few for them all, it takes fewer.
    pub(super) fn fit(&self, centres: &[Point], site: &Site, progress: &Progress) -> Result<Fitted> {
        let mut own = self.logs[0].clone();
        if own.grid.cell_area() <= site.surface().grid.cell_area() {
            own.keep_where(site.surface(), |value| !value.is_nan());
            for cell in centres.iter().filter_map(|&centre| self.surface.grid.cell_at(centre)) {
                own.values[cell] = self.logs[0].values[cell];
            }
        }
        let surfaces = [own, self.logs[2].clone(), self.logs[1].clone()];
        let covariates = surfaces.map(|surface| Covariate { name: String::new(), surface });
        for count in (1..=COVARIATES).rev() {
            match PoissonFit::log_linear(centres, site.outline(), &covariates[..count], progress) {
                Err(Error::Refused(_)) => continue,
                Err(cancelled) => return Err(cancelled),
                Ok(PoissonFit { terms, intensity, area, .. }) => {
                    return Ok(Fitted {
                        steepness: terms[1..].iter().map(|term| term.estimate).sum(),
                        chances: intensity.map(|own| own * area / centres.len() as f64),
                        logs: covariates.map(|covariate| covariate.surface),
                    });
                }
            }
        }
        refuse!(
            baseline_not_fitted,
            "The objects all lie where the baseline is at its highest, or at its lowest, so there is no \
             telling how closely they follow it. Give possible sites as CANDIDATES instead, or use more \
             objects."
        )
    }
}

/// For each radius, the mean of the cells with data whose centres lie within it of each cell's.
fn disc_means(surface: &Surface, radii: [f64; 2], progress: &Progress) -> Result<[Surface; 2]> {
    let grid = surface.grid;
    let margin = |side: f64, cells: usize| ((radii[1] / side) as usize + 1).min(cells);
    let margins = [margin(grid.cell_width, grid.columns), margin(grid.cell_height, grid.rows)];
    let fourier = Fourier::at_least(grid.columns + margins[0] + 1, grid.rows + margins[1] + 1);
    let transform = |value: fn(f64) -> f64| {
        fourier.forward(
            &surface.map(|own| if own.is_nan() { 0.0 } else { value(own) }).values,
            grid.columns,
            progress,
        )
    };
    let spectra = [transform(|own| own)?, transform(|_| 1.0)?];
    let means = |radius: f64| {
        let within = |cell: usize| {
            let [column, row] = [cell % fourier.columns(), cell / fourier.columns()];
            let [across, down] = [column.min(fourier.columns() - column), row.min(fourier.rows() - row)];
            let step = Point { x: across as f64 * grid.cell_width, y: down as f64 * grid.cell_height };
            f64::from(u8::from(step.x * step.x + step.y * step.y <= radius * radius * (1.0 + 1e-12)))
        };
        let disc = Vec::from_iter((0..fourier.columns() * fourier.rows()).map(within));
        let disc = fourier.forward(&disc, fourier.columns(), progress)?;
        let [totals, counts] = spectra.each_ref().map(|own| {
            let product = own.iter().zip(&disc).map(|(own, disc)| own * disc).collect();
            fourier.inverse_corner(product, grid.columns, grid.rows, progress)
        });
        let values = totals?.into_iter().zip(counts?).map(|(total, count)| total.max(0.0) / count.max(0.5));
        Ok::<_, Error>(Surface { grid, values: values.collect() })
    };
    Ok([means(radii[0])?, means(radii[1])?])
}

/// How some objects follow a baseline.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Fitted {
    /// The sum of the slopes: 1 is in proportion to the baseline.
    pub steepness: f64,
    /// The intensity over its mean in the region; NaN beyond it.
    pub chances: Surface,
    logs: [Surface; COVARIATES],
}

impl Fitted {
    fn logs(&self, cell: usize) -> Vector3<f64> {
        self.logs.each_ref().map(|log| log.values[cell]).into()
    }

    /// The mean of each covariate at some centres.
    pub fn covariates(&self, centres: impl Iterator<Item = Point>) -> Vector3<f64> {
        let logs = centres.filter_map(|centre| self.chances.grid.cell_at(centre)).map(|cell| self.logs(cell));
        let (sum, count) = logs
            .filter(|logs| !logs.x.is_nan())
            .fold((Vector3::zeros(), 0.0), |all, logs| (all.0 + logs, all.1 + 1.0));
        sum / count
    }

    /// The moments of a `value` at one point, given the `observed` means of the covariates, and what each
    /// cell adds to its standard deviation. The site's surface has the baseline's cells.
    pub fn of_a_point(
        &self,
        site: &Site,
        value: impl Fn(usize) -> f64,
        observed: Vector3<f64>,
    ) -> (Moments, Surface) {
        let grid = self.chances.grid;
        let mut chances = coverage(site.outline().edges(), &grid);
        for ((cell, chance), weight) in chances.iter_mut().enumerate().zip(grid.weights()) {
            *chance = if value(cell).is_nan() {
                0.0
            } else {
                *chance * weight * self.chances.values[cell].max(0.0)
            };
        }
        let total: f64 = chances.iter().sum();
        let cells = || (0..grid.cells()).filter(|&cell| chances[cell] > 0.0);
        let line =
            Regression::of(|| cells().map(|cell| (self.logs(cell), value(cell), chances[cell] / total)));
        let mut loadings = Surface { grid, values: vec![0.0; grid.cells()] };
        for cell in cells() {
            loadings.values[cell] = (value(cell) - line.at(self.logs(cell))) * (chances[cell] / total).sqrt();
        }
        let variance = loadings.values.iter().map(|own| own * own).sum();
        (Moments { expected: line.at(observed), variance }, loadings)
    }
}

/// The statistics of some replicates as they would be with the `observed` means of the covariates. Each
/// replicate has its statistics and then its own means. The data take part in the regression, to stay
/// exchangeable with them.
pub(super) fn corrected(replicates: &[f64], statistics: &[f64], observed: Vector3<f64>) -> Vec<f64> {
    /// With fewer, the regression would leave nothing.
    const FEWEST: usize = 10;
    let steps = statistics.len();
    let rows =
        || replicates.chunks(steps + COVARIATES).map(|row| (Vector3::from_column_slice(&row[steps..]), row));
    let weight = ((rows().count() + 1) as f64).recip();
    let slopes = |step: usize| {
        let all = || {
            rows().chain([(observed, statistics)]).map(|(covariates, row)| (covariates, row[step], weight))
        };
        if rows().count() < FEWEST { Vector3::zeros() } else { Regression::of(all).slopes }
    };
    let slopes = Vec::from_iter((0..steps).map(slopes));
    let correct = |(own, row): (Vector3<f64>, &[f64])| {
        Vec::from_iter(row.iter().zip(&slopes).map(|(value, slopes)| value - slopes.dot(&(own - observed))))
    };
    rows().flat_map(correct).collect()
}

/// A straight line in the covariates, by weighted least squares.
struct Regression {
    centre: Vector3<f64>,
    mean: f64,
    slopes: Vector3<f64>,
}

impl Regression {
    /// Each of the `rows` has covariates, a value and a weight. The weights add up to 1.
    fn of<Rows: Iterator<Item = (Vector3<f64>, f64, f64)>>(rows: impl Fn() -> Rows) -> Self {
        let (centre, mean) = rows()
            .fold((Vector3::zeros(), 0.0), |sum, (x, y, weight)| (sum.0 + x * weight, sum.1 + y * weight));
        let (squares, products) = rows().fold((Matrix3::zeros(), Vector3::zeros()), |sum, (x, y, weight)| {
            let x: Vector3<f64> = x - centre;
            (sum.0 + x * x.transpose() * weight, sum.1 + x * (y - mean) * weight)
        });
        // A covariate that follows from those before it gets no slope.
        let mut inverse = Matrix3::zeros();
        let mut left: Matrix3<f64> = squares;
        let mut directions = Matrix3::<f64>::identity();
        for axis in 0..COVARIATES {
            let variance = left[(axis, axis)];
            if variance > 1e-10 * squares.trace() {
                let direction = directions.column(axis).into_owned();
                let shares = left.row(axis) / variance;
                inverse += direction * direction.transpose() / variance;
                directions -= direction * shares;
                left -= left.column(axis) * shares;
            }
        }
        Self { centre, mean, slopes: inverse * products }
    }

    fn at(&self, covariates: Vector3<f64>) -> f64 {
        self.mean + self.slopes.dot(&(covariates - self.centre))
    }
}

/// Draws places in proportion to a [`Fitted`] intensity, from the whole of each cell that has one.
pub(super) struct FittedSampler {
    grid: Grid,
    /// Each such cell, after the sum of the chances up to and with it.
    totals: Vec<(f64, usize)>,
}

impl FittedSampler {
    pub fn new(Fitted { chances, .. }: &Fitted) -> Self {
        let mut total = 0.0;
        let cells =
            chances.values.iter().zip(chances.grid.weights()).enumerate().filter(|cell| *cell.1.0 > 0.0);
        let totals = cells.map(|(cell, (chance, weight))| {
            total += chance * weight;
            (total, cell)
        });
        Self { grid: chances.grid, totals: totals.collect() }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Generator) -> Point {
        let last = self.totals.len() - 1;
        let target = rng.random::<f64>() * self.totals[last].0;
        let (_, cell) = self.totals[self.totals.partition_point(|own| own.0 <= target).min(last)];
        let [across, up] =
            [self.grid.cell_width, self.grid.cell_height].map(|side| (rng.random::<f64>() - 0.5) * side);
        self.grid.centre(cell) + Point { x: across, y: up }
    }
}
