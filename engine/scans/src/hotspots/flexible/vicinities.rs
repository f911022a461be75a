//! The nearest regions of each centre, and the links among them.

use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::Point;
use scanscape_base::simd::set_bits;
use scanscape_base::{Progress, Result, limits, message, order};
use serde::{Deserialize, Serialize};

use crate::neighbours::Neighbours;
use crate::scan::Space;

/// Some regions of a vicinity, each as a bit. The centre is the lowest.
pub(super) type Set = u64;

/// The most regions in a vicinity.
pub const MOST_REGIONS: usize = Set::BITS as usize;

/// The vicinity of every region of a map.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Vicinities {
    size: usize,
    /// For each centre, itself and then the others by distance.
    regions: Vec<u32>,
    /// The neighbours of each of those within that vicinity.
    links: Vec<Set>,
}

/// One of those.
#[derive(Clone, Copy)]
pub(super) struct Vicinity<'a> {
    pub regions: &'a [u32],
    pub links: &'a [Set],
}

impl Vicinities {
    /// Up to `size` regions around each point. Of two that are equally far away, the earlier is the nearer.
    pub fn new(
        points: &[Point],
        space: Space,
        neighbours: &Neighbours,
        size: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let size = size.min(MOST_REGIONS).min(points.len()).max(1);
        let cause = message!(too_many_vicinities, "The nearest regions of every region are kept.");
        limits::memory(40.0 * size as f64 * points.len() as f64, cause)?;
        let entries = points.iter().zip(0u32..).map(|(&at, i)| GeomWithData::new(space.position(at), i));
        let index = tree_of(entries.collect(), progress)?;
        let around = |(centre, &at): (usize, &Point)| {
            progress.check()?;
            let mut near: Vec<(u64, u32)> = Vec::with_capacity(size + 1);
            for (other, squared) in index.nearest_neighbor_iter_with_distance_2(space.position(at)) {
                if near.get(size - 1).is_some_and(|last| squared.to_bits() > last.0) {
                    break;
                }
                near.push((squared.to_bits(), other.data));
            }
            order::by_key(&mut near, |&(squared, region)| (region as usize != centre, squared, region));
            near.truncate(size);
            let bit = |&other: &u32| near.iter().position(|own| own.1 == other).map_or(0, |place| 1 << place);
            let links = |region: u32| neighbours.of(region as usize).iter().map(bit).sum::<Set>();
            Ok(Vec::from_iter(near.iter().map(|&(_, region)| (region, links(region)))))
        };
        let all = points.par_iter().enumerate().map(around).collect::<Result<Vec<_>>>()?;
        let (regions, links) = all.into_iter().flatten().unzip();
        Ok(Self { size, regions, links })
    }

    /// The regions in each.
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub(super) fn of(&self, centre: usize) -> Vicinity<'_> {
        let own = centre * self.size..(centre + 1) * self.size;
        Vicinity { regions: &self.regions[own.clone()], links: &self.links[own] }
    }
}

impl Vicinity<'_> {
    /// The regions of `within` that can be reached through it from the `border` of some others.
    #[inline]
    pub fn reached(self, border: Set, within: Set) -> Set {
        let mut edge = border & within;
        let mut left = within & !edge;
        while edge != 0 && left != 0 {
            edge = set_bits(edge).fold(0, |next, region| next | self.links[region]) & left;
            left &= !edge;
        }
        within & !left
    }

    /// Whether some regions hang together.
    pub fn is_connected(self, set: Set) -> bool {
        self.reached(set & set.wrapping_neg(), set) == set
    }
}
