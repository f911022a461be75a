//! Chance that keeps the objects' clumps, in a region of any outline: a Thomas process fitted to their
//! centres.

use std::f64::consts::PI;

use rand::seq::index;
use rand::{Rng, RngExt};
use rand_distr::{Distribution, Poisson, StandardNormal};
use scanscape_base::geometry::{Areas, Bounds, Grid, Point, Surface, padded};
use scanscape_base::monte_carlo::Generator;
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::Site;
use crate::fourier::Fourier;

/// K is estimated from at most this many centres, at this many distances.
const SAMPLE: usize = 2000;
const DISTANCES: usize = 32;
/// The most cells on a side of the region's picture, from which the edge correction comes.
const PICTURE: usize = 400;

/// Clusters whose centres fall anywhere, and whose points scatter about them by the normal law.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Clumps {
    /// The mean number of points in a cluster. Near 0 they fall independently.
    pub mu: f64,
    /// The standard deviation of a point about its cluster's centre, along each axis.
    pub sigma: f64,
}

impl Clumps {
    /// The clumps whose K is nearest to that of the `centres`, by fourth roots. It searches a lattice of
    /// values, and so cannot fail. With `chances`, which say how densely centres fall, it is the
    /// inhomogeneous K.
    pub(super) fn fit(
        centres: &[Point],
        site: &Site,
        chances: Option<&Surface>,
        rng: &mut Generator,
        progress: &Progress,
    ) -> Result<Self> {
        let count = centres.len() as f64;
        let side = site.area().sqrt();
        let step = side / 4.0 / DISTANCES as f64;
        let sample = index::sample(rng, centres.len(), centres.len().min(SAMPLE));
        let sample = Vec::from_iter(sample.iter().map(|i| centres[i]));
        let roots =
            Vec::from_iter(k_function(&sample, site, chances, step, progress)?.map(|k| k.sqrt().sqrt()));
        let in_equal_ratios = |low: f64, high: f64, values: u8| {
            (0..values).map(move |i| low * libm::pow(high / low, f64::from(i) / f64::from(values - 1)))
        };
        let misfit = |&Self { mu, sigma }: &Self| {
            let miss = |(root, i): (&f64, u8)| {
                let r = step * f64::from(i);
                let k = PI * r * r - site.area() / count * mu * libm::expm1(-(r / sigma).powi(2) / 4.0);
                (k.sqrt().sqrt() - root).powi(2)
            };
            roots.iter().zip(1..).map(miss).sum::<f64>()
        };
        let lattice = in_equal_ratios(0.01, count / 2.0, 64).flat_map(|mu| {
            in_equal_ratios(0.002 * side, 0.3 * side, 32).map(move |sigma| Self { mu, sigma })
        });
        let best = lattice.map(|clumps| (misfit(&clumps), clumps)).min_by(|a, b| a.0.total_cmp(&b.0));
        Ok(best.map_or(Self { mu: 0.01, sigma: side }, |best| best.1))
    }
}

/// Ripley's K at 1, 2, ... `step`s, by the translation correction.
fn k_function(
    centres: &[Point],
    site: &Site,
    chances: Option<&Surface>,
    step: f64,
    progress: &Progress,
) -> Result<[f64; DISTANCES]> {
    let overlap = Overlap::new(site, progress)?;
    let masses = Vec::from_iter(centres.iter().map(|&at| chances.map_or(1.0, |own| own.at(at).recip())));
    let all = masses.iter().sum::<f64>().powi(2) - masses.iter().map(|mass| mass * mass).sum::<f64>();
    let mut pairs = [0.0; DISTANCES];
    let reach = (step * DISTANCES as f64).powi(2);
    for (i, &one) in centres.iter().enumerate() {
        progress.check()?;
        for (shift, mass) in centres[..i].iter().map(|&other| one - other).zip(&masses) {
            let squared = shift.x * shift.x + shift.y * shift.y;
            if squared <= reach {
                pairs[((squared.sqrt() / step) as usize).min(DISTANCES - 1)] +=
                    masses[i] * mass * overlap.share(shift).max(0.01).recip();
            }
        }
    }
    let mut within = 0.0;
    Ok(pairs.map(|pairs| {
        within += pairs;
        2.0 * site.area() * within / all
    }))
}

/// The share of a region, gaps and all, that a shifted copy of it still covers.
struct Overlap {
    /// The share for each shift by whole cells, wrapped round a grid of twice the region's size.
    shares: Surface,
}

impl Overlap {
    fn new(site: &Site, progress: &Progress) -> Result<Self> {
        let fine = site.in_region(1, 0.0, |_, share, _| share, progress)?;
        let Grid { columns, rows, cell_width, cell_height, .. } = fine.grid;
        let [across, down] = [columns, rows].map(|cells| cells.div_ceil(PICTURE));
        let width = columns.div_ceil(across);
        let mut picture = vec![0.0; width * rows.div_ceil(down)];
        for (row, shares) in fine.values.chunks(columns).enumerate() {
            let blocks = picture[row / down * width..].iter_mut().zip(shares.chunks(across));
            blocks.for_each(|(block, shares)| *block += shares.iter().sum::<f64>() / (across * down) as f64);
        }
        let fourier = Fourier::at_least(2 * width + 1, 2 * rows.div_ceil(down) + 1);
        let mut spectrum = fourier.forward(&picture, width, progress)?;
        let total: f64 = picture.iter().sum();
        spectrum.iter_mut().for_each(|term| *term = (term.norm_sqr() / total).into());
        let grid = Grid {
            columns: fourier.columns(),
            rows: fourier.rows(),
            cell_width: cell_width * across as f64,
            cell_height: cell_height * down as f64,
            ..fine.grid
        };
        Ok(Self { shares: Surface { grid, values: fourier.inverse(spectrum, progress)? } })
    }

    #[inline]
    fn share(&self, shift: Point) -> f64 {
        let Surface { grid, values } = &self.shares;
        let around = |at: f64, count: usize| {
            let before = (at.floor() as isize).rem_euclid(count as isize) as usize;
            (before, if before + 1 < count { before + 1 } else { 0 }, at - at.floor())
        };
        let (west, east, right) = around(shift.x / grid.cell_width, grid.columns);
        let (north, south, down) = around(-shift.y / grid.cell_height, grid.rows);
        let along = |row: usize| {
            values[row * grid.columns + west] * (1.0 - right) + values[row * grid.columns + east] * right
        };
        along(north) * (1.0 - down) + along(south) * down
    }
}

/// Draws patterns of [`Clumps`] in a region.
pub(super) struct ClumpSampler<'a> {
    site: &'a Site,
    clumps: Clumps,
    /// Where the centres of clusters fall: far enough beyond the region that it does not thin out at its
    /// edge.
    parents: Bounds,
    /// The share of the clusters drawn that hold one point. Such a point is as likely in one place as in
    /// another, so it is drawn within the region's bounds at once, and only those that land there count.
    single: f64,
    /// For each row of the region's window, its true area over the greatest. Empty where they are even.
    thinning: Vec<f64>,
    /// How densely points fall beside their mean, with the greatest of that, unless they fall evenly.
    chances: Option<(&'a Surface, f64)>,
}

impl<'a> ClumpSampler<'a> {
    pub fn new(site: &'a Site, clumps: Clumps, chances: Option<&'a Surface>) -> Self {
        let chances = chances.and_then(|own| Some((own, own.range()?.1)));
        // The clusters are drawn as large as they are where the chance is greatest, and then thinned.
        let clumps = Clumps { mu: clumps.mu * chances.map_or(1.0, |own| own.1), ..clumps };
        let bounds = site.outline().bounds();
        let parents = padded(bounds, 4.0 * clumps.sigma);
        let of_one = clumps.mu / libm::expm1(clumps.mu);
        let singles = of_one * bounds.width() * bounds.height();
        let single = singles / (singles + (1.0 - of_one) * parents.width() * parents.height());
        let window = site.window();
        let mut thinning = Vec::from_iter(
            (0..window.rows).filter(|_| window.areas != Areas::Even).map(|row| window.weight(row)),
        );
        let greatest = thinning.iter().copied().fold(0.0, f64::max);
        thinning.iter_mut().for_each(|weight| *weight /= greatest);
        Self { site, clumps, parents, single, thinning, chances }
    }

    /// `count` points of the region that are `allowed`, from one cluster after another.
    pub fn draw(
        &self,
        count: usize,
        allowed: impl Fn(Point) -> bool,
        rng: &mut Generator,
        progress: &Progress,
    ) -> Result<Vec<Point>> {
        let mut points = Vec::with_capacity(count);
        let bounds = self.site.outline().bounds();
        let is_inside = |point: Point| match self.site.is_rectangle() {
            true => {
                (bounds.min().x..bounds.max().x).contains(&point.x)
                    && (bounds.min().y..bounds.max().y).contains(&point.y)
            }
            false => self.site.contains(point),
        };
        let mut keep = |point: Point, rng: &mut Generator| {
            let is_chosen = self
                .chances
                .is_none_or(|(own, peak)| rng.random::<f64>() * peak < own.at(point) && allowed(point));
            if is_chosen && is_inside(point) && self.survives(point, rng) {
                points.push(point);
            }
            points.len() == count
        };
        loop {
            progress.check()?;
            let is_full = if rng.random::<f64>() < self.single {
                keep(anywhere_in(bounds, rng), rng)
            } else {
                let parent = anywhere_in(self.parents, rng);
                (0..self.size_from_two(rng)).any(|_| {
                    let offset = Point { x: rng.sample(StandardNormal), y: rng.sample(StandardNormal) };
                    keep(parent + offset * self.clumps.sigma, rng)
                })
            };
            if is_full {
                return Ok(points);
            }
        }
    }

    /// A Poisson number of points, given that there are at least two.
    fn size_from_two(&self, rng: &mut Generator) -> usize {
        let mu = self.clumps.mu;
        if mu > 20.0 {
            return Poisson::new(mu).map_or(2, |sizes| (sizes.sample(rng) as usize).max(2));
        }
        let mut left = rng.random::<f64>() * (libm::expm1(mu) - mu);
        let mut term = mu * mu / 2.0;
        let mut size = 2;
        while left > term && term > 0.0 {
            left -= term;
            size += 1;
            term *= mu / size as f64;
        }
        size
    }

    #[inline]
    fn survives(&self, point: Point, rng: &mut Generator) -> bool {
        let row = || (self.site.window().to_cells(point).y as usize).min(self.thinning.len() - 1);
        self.thinning.is_empty() || rng.random::<f64>() < self.thinning[row()]
    }
}

#[inline]
fn anywhere_in(bounds: Bounds, rng: &mut impl Rng) -> Point {
    bounds.min() + Point { x: rng.random::<f64>() * bounds.width(), y: rng.random::<f64>() * bounds.height() }
}
