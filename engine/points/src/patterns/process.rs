//! Models of point patterns, and patterns drawn from them.
//!
//! After Thomas (1949), "A generalisation of Poisson's binomial limit for use in ecology", Biometrika 36,
//! 18-25; Møller, Syversveen and Waagepetersen (1998), "Log Gaussian Cox processes", Scandinavian Journal of
//! Statistics 25, 451-482; and Brix and Kendall (2002), "Simulation of cluster point processes without edge
//! effects", Advances in Applied Probability 34, 267-280.

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, Gamma, Poisson, StandardNormal, UnitDisc};
use scanscape_base::geometry::Point;
use scanscape_base::{Progress, Result, limits, refusal};
use serde::{Deserialize, Serialize};

use super::gaussian_field::GaussianField;
use super::ground::cells_bounds;
use super::{Ground, Strauss};

const FEWER_POINTS: &str = "Lower COUNT, MU or VARIANCE.";

/// How the points of a pattern depend on one another. Every parameter is positive.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum PointModel {
    /// A fixed number of independent points.
    Fixed,
    /// A Poisson number of independent points.
    Poisson,
    /// Poisson, with each pattern's intensity multiplied by a gamma variable of mean 1.
    Mixed {
        /// The variance of that factor.
        variance: f64,
    },
    /// Clusters whose points are normally distributed about unseen Poisson parents.
    Thomas {
        /// Parents per unit of area.
        kappa: f64,
        /// The standard deviation along each axis.
        scale: f64,
    },
    /// Clusters whose points are uniform in a disc about unseen Poisson parents.
    Matern {
        /// Parents per unit of area.
        kappa: f64,
        /// The disc's radius.
        scale: f64,
    },
    /// Poisson, given a Gaussian field as the logarithm of the intensity.
    LogGaussian {
        /// The field's variance.
        variance: f64,
        /// The distance over which its correlation falls by a factor of e.
        scale: f64,
    },
    /// Points that avoid one another, on a uniform ground.
    Strauss(Strauss),
}

/// A model on a ground, whose intensity is scaled so that `count` points are expected.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Process {
    /// Where points fall.
    pub ground: Ground,
    /// The expected number of points.
    pub count: f64,
    /// How they depend on one another.
    pub model: PointModel,
}

/// A [`Process`] made ready to draw any number of patterns.
pub struct Sampler<'a> {
    process: &'a Process,
    field: Option<GaussianField>,
}

impl<'a> Sampler<'a> {
    /// Does the work that all patterns share.
    pub fn new(process: &'a Process, progress: &Progress) -> Result<Self> {
        limits::at_most(process.count.round(), limits::FEATURES, "points in a pattern", FEWER_POINTS)?;
        let field = match process.model {
            PointModel::LogGaussian { scale, .. } => {
                Some(GaussianField::new(process.ground.region().bounds(), scale, progress)?)
            }
            _ => None,
        };
        Ok(Self { process, field })
    }

    /// Draws one pattern.
    pub fn draw(&self, rng: &mut impl Rng, progress: &Progress) -> Result<Vec<Point>> {
        let Process { ground, count, model } = self.process;
        progress.check()?;
        let number = match *model {
            PointModel::Fixed => count.round() as usize,
            PointModel::Poisson => poisson(*count, rng),
            PointModel::Mixed { variance } => {
                let factor = Gamma::new(variance.recip(), variance)
                    .map_err(|_| refusal!("VARIANCE must be above 0."))?;
                poisson(count * factor.sample(rng), rng)
            }
            PointModel::Thomas { kappa, scale } => {
                let normal =
                    |rng: &mut _| Point { x: StandardNormal.sample(rng), y: StandardNormal.sample(rng) };
                return self.clusters(kappa, |rng| normal(rng) * scale, rng, progress);
            }
            PointModel::Matern { kappa, scale } => {
                let disc = |rng: &mut _| Point::from(Distribution::<[f64; 2]>::sample(&UnitDisc, rng));
                return self.clusters(kappa, |rng| disc(rng) * scale, rng, progress);
            }
            PointModel::LogGaussian { variance, .. } => return self.cox(variance, rng, progress),
            PointModel::Strauss(model) => {
                return model.draw(ground.region(), count.round() as usize, rng, progress);
            }
        };
        room_for(number)?;
        (0..number).map(|_| progress.check().map(|()| ground.random_point(rng))).collect()
    }

    /// The expected points per unit of area where the intensity is highest.
    fn peak(&self) -> f64 {
        self.process.count * self.process.ground.peak() / self.process.ground.integral()
    }

    /// The clusters that reach the region, wherever in the plane their parents are.
    ///
    /// Each point of a Poisson pattern proposes a cluster around itself: a parent, and Poisson siblings.
    /// A cluster with k points in the region is proposed k times too often, so its points are put in a
    /// random order and it stands only if the proposer comes first. No margin around the region is needed.
    fn clusters<R: Rng>(
        &self,
        kappa: f64,
        offset: impl Fn(&mut R) -> Point,
        rng: &mut R,
        progress: &Progress,
    ) -> Result<Vec<Point>> {
        let ground = &self.process.ground;
        let siblings = self.peak() / kappa;
        let mut points = Vec::new();
        'proposals: for _ in 0..poisson(self.process.count, rng) {
            let proposer = ground.random_point(rng);
            let parent = proposer - offset(rng);
            let turn = rng.random::<f64>() * siblings;
            let mut clock: f64 = Exp1.sample(rng);
            while clock < siblings {
                progress.check()?;
                let sibling = parent + offset(rng);
                if ground.keeps(sibling, rng) {
                    if clock < turn {
                        continue 'proposals;
                    }
                    points.push(sibling);
                    room_for(points.len())?;
                }
                clock += rng.sample::<f64, _>(Exp1);
            }
            points.push(proposer);
            progress.check()?;
        }
        Ok(points)
    }

    /// Poisson points in each cell of a fresh field, thinned to the ground.
    fn cox(&self, variance: f64, rng: &mut impl Rng, progress: &Progress) -> Result<Vec<Point>> {
        let Some(field) = &self.field else { return Ok(Vec::new()) };
        let ground = &self.process.ground;
        let mut points = Vec::new();
        let per_cell = self.peak() * field.grid.cell_area();
        let deviation = variance.sqrt();
        let mut clock: f64 = Exp1.sample(rng);
        for (cell, value) in field.draw(rng, progress)?.into_iter().enumerate() {
            clock -= per_cell * libm::exp(deviation * value - variance / 2.0);
            while clock < 0.0 {
                progress.check()?;
                let square = cells_bounds(&field.grid, cell, 1);
                let x = rng.random::<f64>() * square.width();
                let point = square.min() + Point { x, y: rng.random::<f64>() * square.height() };
                if ground.keeps(point, rng) {
                    points.push(point);
                    room_for(points.len())?;
                }
                clock += rng.sample::<f64, _>(Exp1);
            }
        }
        Ok(points)
    }
}

fn room_for(points: usize) -> Result<()> {
    limits::at_most(points as f64, limits::FEATURES, "points in a pattern", FEWER_POINTS)
}

fn poisson(mean: f64, rng: &mut impl Rng) -> usize {
    // The only means refused are 0 and those beyond any limit, and each stands for itself.
    Poisson::new(mean).map_or(mean, |count| count.sample(rng)) as usize
}
