//! The clusters of the circular scan.

use rayon::prelude::*;
use rstar::{PointDistance, RTree};
use serde::{Deserialize, Serialize};

use super::sites::{Position, Sites, Space, squared_chord};
use super::windows::CircleWindows;
use crate::geometry::Point;
use crate::scan::{Caseload, Chain, Direction, Windows, share_limit};
use crate::{Progress, Result};

/// One case alone is no cluster, however small its population.
pub(super) const FEWEST_CASES: f64 = 2.0;

/// A circular scan of one map. As a [`Simulation`](crate::monte_carlo::Simulation), each replicate
/// gives the greatest score of any circle.
///
/// Circles grow around each location. Locations at one distance (to 1e-9, relative) enter together, and
/// one at exactly the greatest radius is inside.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CircularScan {
    pub(super) sites: Sites,
    space: Space,
    pub(super) direction: Direction,
    limits: CircleLimits,
    pub(super) seed: u64,
}

/// How large a circle may be.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CircleLimits {
    /// Its greatest share of the population.
    pub max_share: f64,
    /// Its greatest radius.
    pub max_radius: Option<f64>,
}

/// A cluster of the circular scan.
#[derive(Debug, Clone, PartialEq)]
pub struct CircularCluster {
    /// The location at its centre.
    pub centre: usize,
    /// The distance from there to its furthest location.
    pub radius: f64,
    /// Its locations, in rising order.
    pub members: Vec<u32>,
    /// Its log likelihood ratio.
    pub score: f64,
}

/// A centre's best window.
struct Best {
    centre: usize,
    sites: usize,
    squared_chord: f64,
    score: f64,
}

impl CircularScan {
    /// Prepares a scan.
    pub fn new(
        points: &[Point],
        space: Space,
        caseload: &Caseload,
        direction: Direction,
        limits: CircleLimits,
        seed: u64,
    ) -> Self {
        Self { sites: Sites::new(points, space, caseload), space, direction, limits, seed }
    }

    /// The scan's circles, with the limits on population and area multiplied by `scale`.
    pub(super) fn circles(&self, scale: f64) -> CircleWindows<'_> {
        let most_people = share_limit(self.limits.max_share, self.sites.caseload.total_population());
        let chord = self.limits.max_radius.map_or(f64::INFINITY, |radius| self.space.chord(radius));
        CircleWindows::new(&self.sites, most_people * scale, chord * scale.sqrt())
    }

    /// Up to `count` clusters, best first: each centre's best window, unless it shares a location with
    /// a better cluster. Windows that score 0 are never listed. Advances `progress` by 1.
    pub fn clusters(&self, count: usize, progress: &Progress) -> Result<Vec<CircularCluster>> {
        let (circles, positions) = (self.circles(1.0), &self.sites.positions);
        let mut taken = RTree::<Position>::new();
        let mut clusters = Vec::new();
        for best in self.ranked(&circles, progress)? {
            progress.check()?;
            let centre = positions[best.centre];
            // The nearest site outside the window is further off than this slack.
            let inside = |site: &Position| site.distance_2(&centre) <= best.squared_chord * (1.0 + 1e-12);
            if clusters.len() == count {
                break;
            } else if taken.nearest_neighbor(centre).is_some_and(inside) {
                continue;
            }
            let mut members = Vec::new();
            for (site, _) in circles.outwards(best.centre).take(best.sites) {
                progress.check()?;
                taken.insert(positions[site]);
                members.extend(self.sites.locations(site));
            }
            members.sort_unstable();
            clusters.push(CircularCluster {
                centre: self.sites.locations(best.centre)[0] as usize,
                radius: self.space.distance(best.squared_chord.sqrt()),
                members,
                score: best.score,
            });
        }
        Ok(clusters)
    }

    /// Each centre's best window, by falling score. Among equals the one with fewer sites comes first,
    /// then the smaller, then the one nearer the middle of the map: none of that changes in a mirror.
    fn ranked(&self, circles: &CircleWindows, progress: &Progress) -> Result<Vec<Best>> {
        let tile = |tile: usize| {
            let mut found = Vec::new();
            circles.visit(tile, &mut |chain| {
                found.extend(self.best_of(chain));
                progress.check()
            })?;
            progress.advance(1.0 / circles.tiles() as f64)?;
            Ok(found)
        };
        let tiles = (0..circles.tiles()).into_par_iter().map(tile).collect::<Result<Vec<_>>>()?;
        let mut ranked: Vec<Best> = tiles.into_iter().flatten().collect();
        let positions = &self.sites.positions;
        let middle =
            [0, 1, 2].map(|i| positions.iter().map(|at| at[i]).sum::<f64>() / positions.len() as f64);
        // Dropping the last bits lets values that differ by rounding alone tie.
        let coarse = |value: f64, bits: u32| (value.to_bits() + (1 << (bits - 1))) >> bits;
        ranked.par_sort_by_cached_key(|best| {
            let off_middle = squared_chord(&positions[best.centre], &middle);
            (!coarse(best.score, 14), best.sites, coarse(best.squared_chord, 32), off_middle.to_bits())
        });
        Ok(ranked)
    }

    fn best_of(&self, chain: &Chain) -> Option<Best> {
        let Sites { caseload, positions, .. } = &self.sites;
        let scorer = caseload.score(self.direction).needing(FEWEST_CASES);
        let (mut cases, mut score, mut sites) = (0.0, 0.0, 0);
        for (step, ring) in chain.rings() {
            cases += ring.iter().map(|&site| caseload.cases()[site as usize]).sum::<f64>();
            let raised = scorer.raise(score, cases, step.weight);
            if raised > score {
                (score, sites) = (raised, step.end as usize);
            }
        }
        let furthest = &positions[*chain.members[..sites].last()? as usize];
        let squared_chord = squared_chord(&positions[chain.centre], furthest);
        Some(Best { centre: chain.centre, sites, squared_chord, score })
    }
}
