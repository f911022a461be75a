//! Cluster and Cox models, fitted by minimum contrast.
//!
//! After Diggle and Gratton (1984), "Monte Carlo methods of inference for implicit statistical models",
//! Journal of the Royal Statistical Society B 46, 193-212; and Waagepetersen (2007), "An estimating function
//! approach to inference for inhomogeneous Neyman-Scott processes", Biometrics 63, 252-258.

use std::f64::consts::{PI, TAU};

use argmin::core::{CostFunction, Executor, State, TerminationReason};
use argmin::solver::neldermead::NelderMead;
use scanscape_base::{Result, refuse, text};
use serde::Deserialize;

use super::{Distances, PointModel};

/// The steps from 0 to the greatest distance at which K is compared.
pub const CONTRAST_STEPS: usize = 512;

/// A kind of model with two parameters: a strength, and a scale.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClusterFamily {
    /// [`PointModel::Thomas`].
    Thomas,
    /// [`PointModel::Matern`].
    Matern,
    /// [`PointModel::LogGaussian`].
    #[serde(rename = "lgcp")]
    LogGaussian,
}

/// The model of a family whose K is nearest to the data's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ClusterFit {
    /// The model.
    pub model: PointModel,
    /// The mean squared difference between the fourth roots of the two K functions.
    pub contrast: f64,
}

impl PointModel {
    /// The model's K function; NaN for a regular model, which has no formula. For a fixed number of points it
    /// is what the estimator expects.
    ///
    /// ```
    /// use scanscape_points::patterns::{Distances, PointModel};
    /// // Beyond a cluster's diameter, K exceeds the Poisson value by 1 / kappa.
    /// let k = PointModel::Matern { kappa: 0.25, scale: 0.4 }.k(Distances { max: 1.0, steps: 1 });
    /// assert!((k[1] - std::f64::consts::PI - 4.0).abs() < 1e-12);
    /// ```
    pub fn k(&self, distances: Distances) -> Vec<f64> {
        let step = distances.step();
        let mut integral = 0.0;
        let excess = |r: f64| match *self {
            _ if r == 0.0 => 0.0,
            Self::Fixed | Self::Poisson => 0.0,
            Self::Mixed { variance } => variance * PI * r * r,
            Self::Strauss(_) => f64::NAN,
            Self::Thomas { kappa, scale } => -(-(r / (2.0 * scale)).powi(2)).exp_m1() / kappa,
            Self::Matern { kappa, scale } => {
                // The chance that two points of a disc lie within r of each other.
                let z = (r / (2.0 * scale)).min(1.0);
                let chord = z * (1.0 + 2.0 * z * z) * (1.0 - z * z).sqrt();
                (4.0 * z * z * z.acos() + z.asin() - chord) * 2.0 / PI / kappa
            }
            Self::LogGaussian { variance, scale } => {
                // Three-point Gauss-Legendre over the last step.
                for (node, weight) in [(-0.6f64.sqrt(), 5.0), (0.0, 8.0), (0.6f64.sqrt(), 5.0)] {
                    let s = r - step * (1.0 - node) / 2.0;
                    integral += weight / 18.0 * step * TAU * s * (variance * (-s / scale).exp()).exp_m1();
                }
                integral
            }
        };
        distances.iter().map(excess).zip(distances.iter()).map(|(excess, r)| PI * r * r + excess).collect()
    }
}

impl PointModel {
    /// The scale of its clusters, if it has any.
    pub(super) fn cluster_scale(&self) -> Option<f64> {
        match *self {
            Self::Thomas { scale, .. } | Self::Matern { scale, .. } | Self::LogGaussian { scale, .. } => {
                Some(scale)
            }
            _ => None,
        }
    }

    /// The pair correlation of its clusters at a distance, less 1.
    pub(super) fn excess(&self, distance: f64) -> f64 {
        match *self {
            Self::Thomas { kappa, scale } => {
                libm::exp(-(distance / scale).powi(2) / 4.0) / (4.0 * PI * kappa * scale * scale)
            }
            Self::Matern { kappa, scale } => {
                let z = (distance / (2.0 * scale)).min(1.0);
                2.0 * (libm::acos(z) - z * (1.0 - z * z).sqrt()) / (PI * PI * kappa * scale * scale)
            }
            Self::LogGaussian { variance, scale } => libm::expm1(variance * libm::exp(-distance / scale)),
            _ => 0.0,
        }
    }
}

impl ClusterFamily {
    /// The model whose K is nearest to the `observed` one, even if the distances cannot settle its scale. It
    /// is [`PointModel::Poisson`] where the points are no more clustered than that.
    pub fn nearest(self, observed: &[f64], distances: Distances) -> PointModel {
        let search = self.search(observed, distances, 0);
        if search.is_clustered { search.fit.model } else { PointModel::Poisson }
    }

    /// Compares the K functions from distance number `first` on.
    fn search(self, observed: &[f64], distances: Distances, first: usize) -> Search {
        let roots: Vec<f64> = observed.iter().map(|k| k.sqrt().sqrt()).collect();
        let contrast = Contrast { family: self, roots: &roots, distances, first };
        // The contrast has long flat valleys, so the search starts from the best of a coarse grid.
        let grid = (0..15 * 13).map(|i| vec![f64::from(i / 13) - 7.0, f64::from(i % 13) / 2.0 - 5.5]);
        let scored = grid.map(|start| (contrast.of(contrast.model(&start)), start));
        let start = scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(vec![0.0; 2], |best| best.1);
        let simplex = vec![vec![start[0] + 0.5, start[1]], vec![start[0], start[1] + 0.25], start.clone()];
        let chance = contrast.of(PointModel::Poisson);
        let search = NelderMead::new(simplex).with_sd_tolerance(1e-13 * chance).and_then(|solver| {
            Executor::new(contrast, solver).configure(|state| state.max_iters(2000)).run()
        });
        let state = search.as_ref().ok().map(|search| search.state());
        let has_settled = state
            .is_some_and(|state| state.get_termination_reason() == Some(&TerminationReason::SolverConverged));
        let model = contrast.model(state.and_then(|state| state.get_best_param()).unwrap_or(&start));
        let fit = ClusterFit { model, contrast: contrast.of(model) };
        Search { fit, has_settled, is_clustered: fit.contrast < 0.999 * chance }
    }

    /// Fits to the `observed` K at `distances`, from `least` on. A fit that does not settle on a strength
    /// and a scale that those distances can show is refused, with the reason.
    pub fn fit(self, observed: &[f64], distances: Distances, least: f64) -> Result<ClusterFit> {
        let first = distances.iter().filter(|&r| r < least * (1.0 - 1e-12)).count();
        if first + 8 > distances.steps {
            refuse!(
                "MIN_DISTANCE ({}) leaves too little of the range up to MAX_DISTANCE ({}). Lower the first \
                 or raise the second.",
                text::number(least),
                text::number(distances.max)
            );
        }
        let Search { fit, has_settled, is_clustered } = self.search(observed, distances, first);
        let scale = fit.model.cluster_scale().unwrap_or_default();
        if !has_settled {
            refuse!(
                fit_unsettled,
                "The fit did not converge in 2,000 steps. Try another MODEL or another MAX_DISTANCE."
            );
        } else if !is_clustered {
            refuse!(
                not_clustered,
                "The fit did not converge: up to a distance of {reach} the points are no more clustered than \
                 a Poisson pattern, so there are no clusters to fit. Distance functions shows whether they \
                 are random or regular. For regular points, set MODEL to strauss.",
                reach = text::number(distances.max)
            );
        } else if scale > 10.0 * distances.max {
            refuse!(
                scale_unbounded,
                "The fit did not converge: the scale grows far beyond MAX_DISTANCE ({reach}), as it does \
                 when the intensity has a trend. Raise MAX_DISTANCE, or give COVARIATES that explain the \
                 trend.",
                reach = text::number(distances.max)
            );
        } else if scale < distances.step().max(least / 10.0) / 2.0 {
            refuse!(
                scale_vanishes,
                "The fit did not converge: the scale shrinks below the distances compared, as it does when \
                 many points coincide. Lower MIN_DISTANCE and MAX_DISTANCE, or remove duplicate points."
            );
        }
        Ok(fit)
    }
}

/// Where a search for the nearest model ended.
struct Search {
    fit: ClusterFit,
    has_settled: bool,
    /// Whether that model is nearer than a Poisson pattern.
    is_clustered: bool,
}

#[derive(Clone, Copy)]
struct Contrast<'a> {
    family: ClusterFamily,
    /// The fourth root of the observed K.
    roots: &'a [f64],
    distances: Distances,
    first: usize,
}

impl Contrast<'_> {
    /// The model for the logarithms of a strength and a scale, both free of units. They are held within
    /// wide limits, so that a search that runs away comes to rest.
    fn model(&self, logarithms: &[f64]) -> PointModel {
        let strength = logarithms[0].clamp(-25.0, 25.0);
        let max = self.distances.max;
        let kappa = (-strength).exp() / (max * max);
        let scale = logarithms[1].clamp(-8.0, 3.0).exp() * max;
        match self.family {
            ClusterFamily::Thomas => PointModel::Thomas { kappa, scale },
            ClusterFamily::Matern => PointModel::Matern { kappa, scale },
            ClusterFamily::LogGaussian => PointModel::LogGaussian { variance: strength.exp().ln_1p(), scale },
        }
    }

    fn of(&self, model: PointModel) -> f64 {
        let pairs = model.k(self.distances).into_iter().zip(self.roots).skip(self.first);
        pairs.map(|(k, root)| (k.sqrt().sqrt() - root).powi(2)).sum::<f64>()
            / (self.roots.len() - self.first) as f64
    }
}

impl CostFunction for Contrast<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, logarithms: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.of(self.model(logarithms)))
    }
}
