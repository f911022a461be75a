//! The distinct places of a map, on a plane or on the globe.

use scanscape_base::geometry::{Point, group_coincident};
use serde::{Deserialize, Serialize};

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
pub(crate) type Position = [f64; 3];

impl Space {
    /// The radius of the globe, in metres.
    pub const EARTH: f64 = EARTH;

    pub(crate) fn position(self, Point { x, y }: Point) -> Position {
        match self {
            Self::Plane => [x, y, 0.0],
            Self::Globe => {
                let (east, front) = libm::sincos(x.to_radians());
                let (up, out) = libm::sincos(y.to_radians());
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

    /// The distance between two points.
    pub fn between(self, a: Point, b: Point) -> f64 {
        self.distance(squared_chord(&self.position(a), &self.position(b)).sqrt())
    }

    /// The distance between positions, given the straight line between them.
    pub fn distance(self, chord: f64) -> f64 {
        match self {
            Self::Plane => chord,
            Self::Globe => 2.0 * EARTH * libm::asin((chord / (2.0 * EARTH)).min(1.0)),
        }
    }
}

#[inline]
pub(super) fn squared_chord(a: &Position, b: &Position) -> f64 {
    let x = a[0] - b[0];
    let y = a[1] - b[1];
    let z = a[2] - b[2];
    x * x + y * y + z * z
}

/// Locations that share a coordinate pooled into one site, with the sites along a space-filling curve.
/// Their order depends on the coordinates alone, so reordering the rows changes no replicate.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sites {
    pub(super) space: Space,
    pub(super) positions: Vec<Position>,
    /// The locations, site by site.
    locations: Vec<u32>,
    /// Where each site begins in `locations`, and where the last ends.
    starts: Vec<u32>,
}

impl Sites {
    /// The sites of a point for each location.
    pub fn new(points: &[Point], space: Space) -> Self {
        let groups = group_coincident(points);
        let mut positions = Vec::new();
        let mut starts = vec![0];
        for site in groups.iter() {
            positions.push(space.position(points[site[0] as usize]));
            starts.push(starts[starts.len() - 1] + site.len() as u32);
        }
        let locations = groups.into_order();
        Self { space, positions, locations, starts }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.positions.len()
    }

    /// The locations at a site.
    pub fn locations(&self, site: usize) -> &[u32] {
        &self.locations[self.starts[site] as usize..self.starts[site + 1] as usize]
    }

    /// The site of each location.
    pub fn of_locations(&self) -> Vec<u32> {
        let mut sites = vec![0; self.locations.len()];
        for site in 0..self.count() {
            self.locations(site).iter().for_each(|&location| sites[location as usize] = site as u32);
        }
        sites
    }

    /// The sum at each site of what its locations hold.
    pub fn sums(&self, of_location: impl Fn(usize) -> f64) -> Vec<f64> {
        let sum = |site| self.locations(site).iter().map(|&location| of_location(location as usize)).sum();
        (0..self.count()).map(sum).collect()
    }
}
