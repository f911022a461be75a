//! The standard errors of a fitted intensity, where the points come in clusters.
//!
//! After Waagepetersen (2007), "An estimating function approach to inference for inhomogeneous Neyman-Scott
//! processes", Biometrics 63, 252-258. A term's estimate moves by h(u) for a point at u. Its variance gains
//! the integral of λ(u) h(u) λ(v) h(v) (g(u - v) - 1) over all pairs of places, where g is the pair
//! correlation.

use std::f64::consts::TAU;

use scanscape_base::geometry::{Grid, Point, Region, coverage};
use scanscape_base::{Progress, Result, limits};

use super::{Covariate, PointModel, PoissonFit, Term};
use crate::fourier::Fourier;

/// Cells are merged until a cluster's scale spans no more than about so many.
const CELLS_A_SCALE: f64 = 16.0;

impl PoissonFit {
    /// The terms with the standard errors that they have if the points cluster as in `model`. The
    /// `covariates` and the `region` are those of the fit.
    pub fn terms_given(
        &self,
        model: PointModel,
        covariates: &[Covariate],
        region: &Region,
        progress: &Progress,
    ) -> Result<Vec<Term>> {
        let Some(scale) = model.cluster_scale() else { return Ok(self.terms.clone()) };
        let fine = self.intensity.grid;
        let merged = (scale / CELLS_A_SCALE / fine.cell_width.max(fine.cell_height)).max(1.0) as usize;
        let grid = Grid {
            columns: fine.columns.div_ceil(merged),
            rows: fine.rows.div_ceil(merged),
            cell_width: fine.cell_width * merged as f64,
            cell_height: fine.cell_height * merged as f64,
            ..fine
        };
        let size = self.terms.len();
        limits::memory(8.0 * (size + 20) as f64 * grid.cells() as f64, "Use covariates with larger cells.")?;

        // For each term, the expected points of each cell times their value of that term.
        let mut totals = vec![vec![0.0; grid.cells()]; size];
        let shares = coverage(region.edges(), &fine);
        for (cell, weight) in fine.weights().enumerate() {
            let expected = self.intensity.values[cell] * shares[cell] * fine.cell_area() * weight;
            if expected > 0.0 {
                progress.check()?;
                let block = cell / fine.columns / merged * grid.columns + cell % fine.columns / merged;
                let values = covariates.iter().map(|covariate| covariate.surface.at(fine.centre(cell)));
                totals
                    .iter_mut()
                    .zip([1.0].into_iter().chain(values))
                    .for_each(|(own, z)| own[block] += expected * z);
            }
        }

        let fourier = Fourier::at_least(2 * grid.columns, 2 * grid.rows);
        let kernel =
            fourier.forward(&excess_by_lag(model, scale, &grid, &fourier), fourier.columns(), progress)?;
        let term = |(index, term): (usize, &Term)| {
            let moved = |cell: usize| {
                (0..size).map(|other| self.covariance[(index, other)] * totals[other][cell]).sum()
            };
            let spectrum =
                fourier.forward(&Vec::from_iter((0..grid.cells()).map(moved)), grid.columns, progress)?;
            // By Parseval's theorem. Each column of the spectrum but the first and the last stands for two.
            let columns = spectrum.chunks(fourier.rows()).zip(kernel.chunks(fourier.rows())).enumerate();
            let sums = columns.map(|(column, (own, kernel))| {
                let copies = if column == 0 || 2 * column == fourier.columns() { 1.0 } else { 2.0 };
                copies * own.iter().zip(kernel).map(|(own, kernel)| own.norm_sqr() * kernel.re).sum::<f64>()
            });
            let gain = sums.sum::<f64>() / (fourier.columns() * fourier.rows()) as f64;
            Ok(Term { std_error: (term.std_error.powi(2) + gain.max(0.0)).sqrt(), ..term.clone() })
        };
        self.terms.iter().enumerate().map(term).collect()
    }
}

/// The pair correlation less 1 between two cells, for each shift, wrapped round the transform's grid.
fn excess_by_lag(model: PointModel, scale: f64, grid: &Grid, fourier: &Fourier) -> Vec<f64> {
    let [columns, rows] = [fourier.columns(), fourier.rows()];
    let mut lags = vec![0.0; columns * rows];
    if scale >= 2.0 * grid.cell_width.max(grid.cell_height) {
        for (row, lags) in lags.chunks_mut(columns).enumerate() {
            let down = row.min(rows - row) as f64 * grid.cell_height;
            for (column, lag) in lags.iter_mut().enumerate() {
                let across = column.min(columns - column) as f64 * grid.cell_width;
                *lag = model.excess((across * across + down * down).sqrt());
            }
        }
        return lags;
    }
    // The mean over pairs of places in two cells shares each step between the four whole shifts around it.
    // Beyond 25 scales less than a billionth is left of any model.
    const RINGS: u16 = 1000;
    const SPOKES: u16 = 128;
    let width = 25.0 * scale / f64::from(RINGS);
    let spoke = |spoke: u16| Point::from(libm::sincos(TAU * (f64::from(spoke) + 0.5) / f64::from(SPOKES)));
    let spokes = Vec::from_iter((0..SPOKES).map(spoke));
    for radius in (0..RINGS).map(|ring| (f64::from(ring) + 0.5) * width) {
        let mass = model.excess(radius) * TAU * radius * width / f64::from(SPOKES) / grid.cell_area();
        for &spoke in &spokes {
            let around = |at: f64, cells: usize, wrapped: usize| {
                let sides = [(at.floor(), 1.0 - (at - at.floor())), (at.floor() + 1.0, at - at.floor())];
                let within = sides.into_iter().filter(move |side| side.0.abs() < cells as f64);
                within.map(move |(lag, share)| (lag.rem_euclid(wrapped as f64) as usize, share))
            };
            for (row, down) in around(spoke.y * radius / grid.cell_height, grid.rows, rows) {
                for (column, across) in around(spoke.x * radius / grid.cell_width, grid.columns, columns) {
                    lags[row * columns + column] += mass * down * across;
                }
            }
        }
    }
    lags
}
