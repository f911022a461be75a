//! Poisson models of intensity, fitted by maximum likelihood.
//!
//! After Baddeley, Rubak and Turner (2015), "Spatial Point Patterns: Methodology and Applications with R",
//! Chapman and Hall/CRC Press.

use nalgebra::{DMatrix, DVector};
use scanscape_base::geometry::{Grid, Point, Region, Surface, bounds_of, coverage};
use scanscape_base::monte_carlo::normal_p;
use scanscape_base::{Error, Progress, Result, limits, refusal, refuse, text};
use statrs::distribution::{ChiSquared, ContinuousCDF};

const MOST_STEPS: usize = 60;

/// One coefficient of the logarithm of the intensity.
#[derive(Debug, Clone, PartialEq)]
pub struct Term {
    /// The covariate's name, or `intercept`.
    pub name: String,
    /// The estimate.
    pub estimate: f64,
    /// Its standard error, if the points are independent.
    pub std_error: f64,
}

impl Term {
    /// The estimate in standard errors.
    pub fn z(&self) -> f64 {
        self.estimate / self.std_error
    }

    /// The two-sided p-value of Wald's test that the coefficient is 0.
    pub fn p(&self) -> f64 {
        normal_p(self.z())
    }
}

/// A raster that may explain where points lie.
#[derive(Debug, Clone)]
pub struct Covariate {
    /// What its term is called.
    pub name: String,
    /// Its values.
    pub surface: Surface,
}

/// A log-linear intensity. The likelihood is exact for covariates that are constant on each cell.
#[derive(Debug, Clone)]
pub struct PoissonFit {
    /// The intercept, then a term for each covariate.
    pub terms: Vec<Term>,
    /// The sum of the log intensity at the points, less the integral of the intensity.
    pub log_likelihood: f64,
    /// Points per unit of area, on every cell that has data and that meets the region or holds a point.
    pub intensity: Surface,
    /// The true area of the part of the region where every covariate has data.
    pub area: f64,
    /// The share of the region where every covariate has data, from 0 to 1.
    pub covered: f64,
    /// That of the terms, if the points are independent.
    pub(super) covariance: DMatrix<f64>,
}

impl PoissonFit {
    /// The constant intensity of one or more points, mapped on a grid that covers the region.
    pub fn constant(points: &[Point], region: &Region, grid: Grid) -> Self {
        let count = points.len() as f64;
        let area = region.area();
        let mut values = coverage(region.edges(), &grid);
        points.iter().filter_map(|&point| grid.cell_at(point)).for_each(|cell| values[cell] = 1.0);
        values.iter_mut().for_each(|value| *value = if *value > 0.0 { count / area } else { f64::NAN });
        let estimate = (count / area).ln();
        Self {
            terms: vec![Term { name: "intercept".into(), estimate, std_error: count.sqrt().recip() }],
            log_likelihood: count * (estimate - 1.0),
            intensity: Surface { grid, values },
            area,
            covered: 1.0,
            covariance: DMatrix::from_element(1, 1, count.recip()),
        }
    }

    /// Fits to one or more named covariates, on the finest of their grids. The others are read at the
    /// centres of its cells, and cells where one has no data are left out with their points. Constant and
    /// collinear covariates, and a fit that diverges, are refused.
    pub fn log_linear(
        points: &[Point],
        region: &Region,
        covariates: &[Covariate],
        progress: &Progress,
    ) -> Result<Self> {
        let grids = covariates.iter().map(|covariate| covariate.surface.grid);
        let grid = grids.min_by(|a, b| a.cell_area().total_cmp(&b.cell_area()));
        let grid = grid.ok_or_else(|| refusal!("Give at least one raster as COVARIATES."))?;
        let size = covariates.len() + 1;
        limits::memory(16.0 * (size + 4) as f64 * grid.cells() as f64, "Use covariates with larger cells.")?;
        let values =
            |cell: usize| covariates.iter().map(move |covariate| covariate.surface.at(grid.centre(cell)));
        let has_data = |&cell: &usize| values(cell).all(f64::is_finite);

        let mut counts = vec![0u32; grid.cells()];
        points
            .iter()
            .filter_map(|&point| grid.cell_at(point))
            .filter(has_data)
            .for_each(|cell| counts[cell] += 1);
        let shares = coverage(region.edges(), &grid);
        let mut cells = Vec::new();
        let weights: Vec<f64> = (0..grid.rows).map(|row| grid.weight(row)).collect();
        let mut design = Design { size, rows: Vec::new(), areas: Vec::new(), totals: DVector::zeros(size) };
        for cell in (0..grid.cells()).filter(|&cell| shares[cell] > 0.0 || counts[cell] > 0).filter(has_data)
        {
            progress.check()?;
            cells.push(cell);
            design.rows.extend(std::iter::once(1.0).chain(values(cell)));
            design.areas.push(shares[cell] * grid.cell_area() * weights[cell / grid.columns]);
        }
        let area: f64 = design.areas.iter().sum();
        if counts.iter().all(|&count| count == 0) || area == 0.0 {
            refuse!("No point lies where all of COVARIATES have data. Check their extents and their CRSs.");
        }
        let names: Vec<&str> =
            std::iter::once("intercept").chain(covariates.iter().map(|c| c.name.as_str())).collect();
        let to_original = design.standardise(&names, progress)?;
        for (row, &cell) in design.rows.chunks(size).zip(&cells).filter(|(_, cell)| counts[**cell] > 0) {
            design.totals += DVector::from_column_slice(row) * f64::from(counts[cell]);
        }
        let (coefficients, covariance, log_likelihood) = design.maximise(&names, area, progress)?;

        let mut intensity = Surface { grid, values: vec![f64::NAN; grid.cells()] };
        for (row, &cell) in design.rows.chunks(size).zip(&cells) {
            intensity.values[cell] = predict(row, &coefficients);
        }
        let estimates = &to_original * coefficients;
        let covariance = &to_original * covariance * to_original.transpose();
        let term = |(i, name): (usize, &&str)| Term {
            name: (*name).into(),
            estimate: estimates[i],
            std_error: covariance[(i, i)].sqrt(),
        };
        let covered = cells.iter().map(|&cell| shares[cell]).sum::<f64>() * grid.cell_area() / region.area();
        Ok(Self {
            terms: names.iter().enumerate().map(term).collect(),
            covariance,
            log_likelihood,
            intensity,
            area,
            covered,
        })
    }

    /// Whether the counts in tiles of about ten expected points or more vary about the fit at least half as
    /// much again as independent points would, and beyond the 0.1% level. The standard errors are then too
    /// small.
    pub fn leaves_clusters(&self, points: &[Point], region: &Region) -> bool {
        let Surface { grid, values } = &self.intensity;
        let shares = coverage(region.edges(), grid);
        let Some(bounds) =
            bounds_of((0..grid.cells()).filter(|&cell| !values[cell].is_nan()).map(|cell| grid.centre(cell)))
        else {
            return false;
        };
        let side = ((points.len() as f64 / 10.0).sqrt() as usize).clamp(1, 12);
        let tile = |cell: usize| {
            let offset = grid.centre(cell) - bounds.min();
            let [column, row] = [offset.x / bounds.width(), offset.y / bounds.height()]
                .map(|share| ((share * side as f64) as usize).min(side - 1));
            row * side + column
        };
        let mut tiles = vec![(0.0, 0.0); side * side];
        points.iter().filter_map(|&point| grid.cell_at(point)).for_each(|cell| tiles[tile(cell)].0 += 1.0);
        for cell in (0..grid.cells()).filter(|&cell| !values[cell].is_nan()) {
            tiles[tile(cell)].1 +=
                values[cell] * shares[cell] * grid.cell_area() * grid.weight(cell / grid.columns);
        }
        tiles.retain(|&(_, expected)| expected >= 3.0);
        let misfit: f64 = tiles.iter().map(|(count, expected)| (count - expected).powi(2) / expected).sum();
        let freedom = tiles.len() as f64 - 1.0;
        ChiSquared::new(freedom).is_ok_and(|chance| misfit > 1.5 * freedom && chance.sf(misfit) < 0.001)
    }

    /// Akaike's information criterion. Lower is better, among fits to the same points and area.
    pub fn aic(&self) -> f64 {
        2.0 * (self.terms.len() as f64 - self.log_likelihood)
    }
}

/// The cells of a fit.
struct Design {
    size: usize,
    /// For each cell, a 1 and then the covariates.
    rows: Vec<f64>,
    areas: Vec<f64>,
    /// The sum of the rows of the points.
    totals: DVector<f64>,
}

impl Design {
    /// Gives each covariate mean 0 and variance 1 over the region, and returns the matrix that takes
    /// coefficients back to the original units.
    fn standardise(&mut self, names: &[&str], progress: &Progress) -> Result<DMatrix<f64>> {
        let size = self.size;
        let area = self.areas.iter().sum::<f64>();
        let mut to_original = DMatrix::identity(size, size);
        for term in 1..size {
            progress.check()?;
            let column = || self.rows[term..].iter().step_by(size).zip(&self.areas);
            let first = self.rows[term];
            let mean = first + column().map(|(value, area)| (value - first) * area).sum::<f64>() / area;
            let deviation =
                (column().map(|(value, area)| (value - mean).powi(2) * area).sum::<f64>() / area).sqrt();
            if deviation <= 1e-12 * mean.abs() {
                refuse!(
                    "The covariate {} is constant in the region, so it explains nothing. Take it out of \
                     COVARIATES.",
                    names[term]
                );
            }
            self.rows[term..].iter_mut().step_by(size).for_each(|value| *value = (*value - mean) / deviation);
            (to_original[(0, term)], to_original[(term, term)]) = (-mean / deviation, deviation.recip());
        }
        let correlations = self.information(&DVector::zeros(size), progress)? / area;
        let (least, involved) = weakest(correlations, names);
        if least < 1e-9 {
            refuse!(
                "The covariates {involved} are collinear in the region: one follows from the rest, so their \
                 effects cannot be told apart. Take one of them out of COVARIATES."
            );
        }
        Ok(to_original)
    }

    /// The integral of the intensity times each product of two terms. Its first column is what the model
    /// expects of `totals`.
    fn information(&self, coefficients: &DVector<f64>, progress: &Progress) -> Result<DMatrix<f64>> {
        let mut sums = vec![0.0; self.size * self.size];
        for (row, area) in self.rows.chunks(self.size).zip(&self.areas).filter(|(_, area)| **area > 0.0) {
            progress.check()?;
            let expected = area * predict(row, coefficients);
            for (sums, factor) in sums.chunks_mut(self.size).zip(row) {
                sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += expected * factor * value);
            }
        }
        Ok(DMatrix::from_vec(self.size, self.size, sums))
    }

    /// Newton's method with halved steps: the coefficients, their covariance and the log likelihood.
    fn maximise(
        &self,
        names: &[&str],
        area: f64,
        progress: &Progress,
    ) -> Result<(DVector<f64>, DMatrix<f64>, f64)> {
        let evaluate = |coefficients: DVector<f64>| {
            let information = self.information(&coefficients, progress)?;
            Ok::<_, Error>((self.totals.dot(&coefficients) - information[(0, 0)], information, coefficients))
        };
        let start =
            DVector::from_fn(self.size, |term, _| if term == 0 { (self.totals[0] / area).ln() } else { 0.0 });
        let (mut likelihood, mut information, mut coefficients) = evaluate(start)?;
        'steps: for _ in 0..MOST_STEPS {
            let Some(factors) = information.clone().cholesky() else { break };
            let mut step = factors.solve(&(&self.totals - information.column(0)));
            // A likelihood with no maximum goes flat, which is not convergence.
            if factors.inverse().amax() * self.totals[0] > 1e12 {
                break;
            }
            if step.amax() < 1e-9 || step.dot(&(&information * &step)) < 1e-16 {
                return Ok((coefficients, factors.inverse(), likelihood));
            }
            for _ in 0..MOST_STEPS {
                let trial = evaluate(&coefficients + &step)?;
                if trial.0 >= likelihood - 1e-10 * (likelihood.abs() + self.totals[0]) {
                    (likelihood, information, coefficients) = trial;
                    continue 'steps;
                }
                step /= 2.0;
            }
            break;
        }
        refuse!(
            effect_unbounded,
            "The fit did not converge: the effect of {name} grows without limit. That happens when all the \
             points lie at a covariate's highest or lowest value, or when a class of it holds none. Take it \
             out of COVARIATES, or leave the empty class out of REGION.",
            name = weakest(information, names).1
        )
    }
}

fn predict(row: &[f64], coefficients: &DVector<f64>) -> f64 {
    row.iter().zip(coefficients.as_slice()).map(|(value, coefficient)| value * coefficient).sum::<f64>().exp()
}

/// The least eigenvalue of a symmetric matrix, and the covariates that take part in its eigenvector.
fn weakest(matrix: DMatrix<f64>, names: &[&str]) -> (f64, String) {
    let eigen = matrix.symmetric_eigen();
    let (index, least) = eigen.eigenvalues.argmin();
    let loadings = eigen.eigenvectors.column(index);
    let greatest = loadings.rows(1, names.len() - 1).amax();
    let involved = (1..names.len()).filter(|&term| loadings[term].abs() >= 1e-3 * greatest);
    (least, text::list(involved.map(|term| names[term])))
}
