//! The distances at which a function is estimated, and how it allows for the region's edge.

use std::f64::consts::PI;

use scanscape_base::geometry::Region;
use serde::{Deserialize, Serialize};

/// How an estimate allows for the neighbours that lie unseen beyond the region.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Correction {
    /// Ripley's isotropic weights for pairs, and Kaplan-Meier for nearest distances.
    Best,
    /// At each distance, only the places at least that far from the boundary count as centres.
    Border,
    /// Ohser's translation weights for pairs, and Kaplan-Meier for nearest distances.
    Translate,
    /// No allowance.
    None,
}

/// The distances 0, `max / steps`, ..., `max`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Distances {
    /// The greatest distance, which is positive.
    pub max: f64,
    /// How many distances there are beyond 0.
    pub steps: usize,
}

impl Distances {
    /// The usual range for pairs: a quarter of the region's shorter side, or less where a point would
    /// have more than 1,000 neighbours.
    pub fn for_pairs(region: &Region, points: usize, steps: usize) -> Self {
        let side = region.bounds().width().min(region.bounds().height());
        Self { max: (side / 4.0).min(radius_holding(1000.0, region, points)), steps }
    }

    /// The usual range for nearest distances: until a random pattern leaves one disc in 100,000 empty,
    /// and at most half the region's diagonal.
    pub fn for_nearest(region: &Region, points: usize, steps: usize) -> Self {
        let diagonal = region.bounds().width().hypot(region.bounds().height());
        Self { max: (diagonal / 2.0).min(radius_holding(1e5f64.ln(), region, points)), steps }
    }

    /// The half-width of the pair correlation's Epanechnikov kernel, for neighbours of which there are so
    /// many: Stoyan's 0.15 / sqrt(intensity), but at least a step and at most the whole range.
    pub fn half_width(&self, region: &Region, points: usize) -> f64 {
        (0.15 * (region.area() / points as f64).sqrt()).max(self.step()).min(self.max)
    }

    /// The gap between two distances.
    pub fn step(&self) -> f64 {
        self.max / self.steps as f64
    }

    /// Distance number `index`, counted from 0.
    pub fn at(&self, index: usize) -> f64 {
        index as f64 * self.max / self.steps as f64
    }

    /// All the distances, from 0.
    pub fn iter(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        let distances = *self;
        (0..=self.steps).map(move |index| distances.at(index))
    }

    /// The number of the first distance that a length does not exceed.
    #[inline]
    pub(crate) fn first_reaching(&self, length: f64) -> usize {
        // On some processors `ceil` is a call.
        let steps = length / self.step();
        let whole = steps as u32;
        (whole as usize + usize::from(f64::from(whole) < steps)).min(self.steps)
    }

    /// How far apart two lengths can be and still tie. Without it, rounding would decide whether points
    /// on a lattice of 0.1 lie within 0.3 of each other, and moving the origin would change the answer.
    pub(super) fn slack(&self, region: &Region) -> f64 {
        (region.rounding() + 1e-12 * self.max).min(self.step() / 4.0)
    }
}

/// The radius of a disc that holds `expected` points on average.
fn radius_holding(expected: f64, region: &Region, points: usize) -> f64 {
    (expected * region.area() / (PI * points as f64)).sqrt()
}
