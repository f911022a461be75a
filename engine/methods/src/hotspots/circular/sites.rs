//! The distinct places of a map, on a plane or on the globe.

use serde::{Deserialize, Serialize};

use crate::geometry::{Point, curve_order};
use crate::scan::Caseload;

/// The Earth's mean radius in metres.
const EARTH: f64 = 6_371_008.8;

/// What coordinates mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Space {
    /// Distances are straight lines.
    Plane,
    /// Coordinates are degrees of longitude and latitude, and distances are great circles in metres.
    Globe,
}

/// A place in three dimensions, where straight lines rank distances as the [`Space`] does.
pub(super) type Position = [f64; 3];

impl Space {
    pub(super) fn position(self, Point { x, y }: Point) -> Position {
        match self {
            Self::Plane => [x, y, 0.0],
            Self::Globe => {
                let ((east, front), (up, out)) = (libm::sincos(x.to_radians()), libm::sincos(y.to_radians()));
                [EARTH * out * front, EARTH * out * east, EARTH * up]
            }
        }
    }

    /// The straight line between positions that are `distance` apart.
    pub(super) fn chord(self, distance: f64) -> f64 {
        match self {
            Self::Plane => distance,
            Self::Globe if distance >= EARTH * std::f64::consts::PI => f64::INFINITY,
            Self::Globe => 2.0 * EARTH * libm::sin(distance / (2.0 * EARTH)),
        }
    }

    /// The inverse of [`chord`](Self::chord).
    pub(super) fn distance(self, chord: f64) -> f64 {
        match self {
            Self::Plane => chord,
            Self::Globe => 2.0 * EARTH * libm::asin((chord / (2.0 * EARTH)).min(1.0)),
        }
    }
}

#[inline]
pub(super) fn squared_chord(a: &Position, b: &Position) -> f64 {
    let (x, y, z) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    x * x + y * y + z * z
}

/// Locations that share a coordinate pooled into one site, with the sites along a space-filling curve.
/// Their order depends on the coordinates alone, so reordering the rows changes no replicate.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Sites {
    pub positions: Vec<Position>,
    pub caseload: Caseload,
    /// The locations, site by site.
    locations: Vec<u32>,
    /// Where each site begins in `locations`, and where the last ends.
    starts: Vec<u32>,
}

impl Sites {
    pub fn new(points: &[Point], space: Space, caseload: &Caseload) -> Self {
        let locations = curve_order(points);
        let (mut positions, mut cases, mut population, mut starts) = (vec![], vec![], vec![], vec![0]);
        for site in locations.chunk_by(|&a, &b| points[a as usize] == points[b as usize]) {
            let zone = caseload.zone(site);
            positions.push(space.position(points[site[0] as usize]));
            cases.push(zone.cases);
            population.push(zone.population);
            starts.push(starts[starts.len() - 1] + site.len() as u32);
        }
        Self {
            positions,
            caseload: Caseload::unchecked(caseload.model(), cases, population),
            locations,
            starts,
        }
    }

    /// The locations at a site.
    pub fn locations(&self, site: usize) -> &[u32] {
        &self.locations[self.starts[site] as usize..self.starts[site + 1] as usize]
    }
}
