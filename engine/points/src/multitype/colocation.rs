//! The colocation quotient: how often one type is among the nearest neighbours of another.
//!
//! After Leslie and Kronenfeld (2011), "The colocation quotient", Geographical Analysis 43, 306-326.
//! Neighbours at the distance of the k-th all count, so no tie is broken. Points at one place are one site,
//! which keeps a stack of them from costing its square.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::{Point, group_coincident};
use scanscape_base::monte_carlo::{Generator, Simulation, each_replicate, generator, p_of_tails, reaches};
use scanscape_base::{Progress, Result, limits};
use serde::{Deserialize, Serialize};

/// Typed points with their neighbours. Each replicate shuffles the types, and gives the quotient of each pair
/// of the tested types, row by row, and then that of the same type overall.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Colocation {
    /// The type of each point, site by site, and where the point stood in the list given.
    types: Vec<u8>,
    origins: Vec<u32>,
    sites: Vec<Stack>,
    /// The neighbours of the sites that are plain, one after another.
    listed: Vec<u32>,
    counts: Vec<usize>,
    /// Types below this number are tested.
    tested: usize,
    seed: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Stack {
    points: Range<u32>,
    /// The distance to the k-th neighbour, and how many neighbours each of its points has.
    bandwidth: f64,
    neighbours: u32,
    /// The points of each other site within that distance, and their weight in a local quotient.
    near: Vec<(Range<u32>, f64)>,
}

impl Stack {
    /// Whether it is one point, with no large stack among its neighbours. Nearly all are.
    fn is_plain(&self) -> bool {
        self.points.len() == 1 && self.neighbours as usize <= 4 * self.near.len()
    }
}

/// What is around each point, in the order given.
#[derive(Debug, Clone)]
pub struct LocalQuotients {
    /// The distance to its k-th neighbour.
    pub bandwidths: Vec<f64>,
    /// For each point and each tested type, its quotient and the two-sided p of that alone.
    pub quotients: Vec<Vec<(f64, f64)>>,
}

/// How one quotient stands among those of the replicates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    observed: f64,
    replicates: usize,
    high: usize,
    low: usize,
    /// The sum and the greatest of the replicates' squared distances from 1.
    squares: f64,
    greatest: f64,
}

impl Tally {
    fn new(observed: f64) -> Self {
        Self { observed, ..Self::default() }
    }

    fn add(&mut self, value: f64) {
        self.replicates += 1;
        self.high += usize::from(reaches(value, self.observed));
        self.low += usize::from(reaches(-value, -self.observed));
        self.squares += (value - 1.0).powi(2);
        self.greatest = self.greatest.max((value - 1.0).powi(2));
    }

    /// Its two-sided p.
    pub fn p(&self) -> f64 {
        if self.observed.is_nan() { f64::NAN } else { p_of_tails(self.high, self.low, self.replicates) }
    }

    /// How far the data and the furthest replicate are from 1, as shares of the spread. The data count
    /// towards that as a replicate does, so that chance makes them no likelier to be furthest.
    pub fn distances(&self) -> [f64; 2] {
        let own = (self.observed - 1.0).powi(2);
        [own, self.greatest].map(|square| square / (self.squares + own))
    }
}

fn wide(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Colocation {
    /// Finds the `nearest` neighbours of each point, which must be fewer than the points. Types are numbered
    /// from 0, and those below `tested` have two or more points. Advances `progress` by 1.
    pub fn new(
        points: &[Point],
        types: &[u8],
        tested: usize,
        nearest: usize,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        limits::memory(points.len() as f64 * (160.0 + 40.0 * nearest as f64), "Lower NEAREST.")?;
        let groups = group_coincident(points);
        let mut end = 0;
        let stacks = groups.iter().map(|stack| {
            end += stack.len() as u32;
            GeomWithData::new(<[f64; 2]>::from(points[stack[0] as usize]), end - stack.len() as u32..end)
        });
        let stacks = Vec::from_iter(stacks);
        let origins = groups.into_order();
        let rounding =
            8.0 * f64::EPSILON * points.iter().fold(0.0, |most, at| at.x.abs().max(at.y.abs()).max(most));
        let index = tree_of(stacks.clone(), progress)?;
        let site = |own: &GeomWithData<[f64; 2], Range<u32>>| {
            let mut bandwidth = 0.0;
            let mut neighbours = own.data.len() - 1;
            let mut near = Vec::new();
            for (other, squared) in index
                .nearest_neighbor_iter_with_distance_2(*own.geom())
                .filter(|other| other.0.data != own.data)
            {
                if neighbours < nearest {
                    bandwidth = squared.sqrt();
                } else if squared.sqrt() > bandwidth * (1.0 + 1e-9) + rounding {
                    break;
                }
                neighbours += other.data.len();
                near.push((other.data.clone(), squared));
            }
            for (_, squared) in &mut near {
                *squared =
                    if bandwidth > 0.0 { libm::exp(-*squared / (2.0 * bandwidth * bandwidth)) } else { 1.0 };
            }
            progress.advance(1.0 / stacks.len() as f64)?;
            Ok(Stack { points: own.data.clone(), bandwidth, neighbours: neighbours as u32, near })
        };
        let sites: Vec<Stack> = stacks.par_iter().map(site).collect::<Result<_>>()?;
        let listed = sites
            .iter()
            .filter(|site| site.is_plain())
            .flat_map(|site| &site.near)
            .flat_map(|near| near.0.clone())
            .collect();
        let mut counts = vec![0; types.iter().max().map_or(0, |&last| usize::from(last) + 1)];
        types.iter().for_each(|&own| counts[usize::from(own)] += 1);
        Ok(Self {
            types: origins.iter().map(|&i| types[i as usize]).collect(),
            origins,
            sites,
            listed,
            counts,
            tested,
            seed,
        })
    }

    /// The quotient from each type to each, row by row, and then that of the same type overall: the points'
    /// summed shares of their own type over what chance gives. That from a type of one point to itself is
    /// NaN.
    pub fn observed(&self) -> Vec<f64> {
        self.quotients(&self.types, self.counts.len())
    }

    /// Compares the [`observed`](Self::observed) quotients with so many replicates, which `run` gives a range
    /// at a time so that they need not all be kept. A quotient of a type that is not tested has no tally.
    pub fn tally(
        &self,
        observed: &[f64],
        replicates: usize,
        mut run: impl FnMut(Range<usize>) -> Result<Vec<f64>>,
    ) -> Result<Vec<Option<Tally>>> {
        const VALUES_AT_ONCE: usize = 4_000_000;
        let all = self.counts.len();
        let width = self.tested.pow(2) + 1;
        let tested = |i: &usize| i / all == all || (i / all).max(i % all) < self.tested;
        let columns = Vec::from_iter((0..observed.len()).filter(tested));
        let mut tallies = Vec::from_iter(columns.iter().map(|&i| Tally::new(observed[i])));
        let at_once = VALUES_AT_ONCE.div_ceil(width);
        for first in (0..replicates).step_by(at_once) {
            for row in run(first..replicates.min(first + at_once))?.chunks_exact(width) {
                tallies.iter_mut().zip(row).for_each(|(tally, &value)| tally.add(value));
            }
        }
        let mut tallies = tallies.into_iter();
        Ok((0..observed.len()).map(|i| if tested(&i) { tallies.next() } else { None }).collect())
    }

    /// Refuses more replicates than there is memory to compare.
    fn check_memory(&self, replicates: usize) -> Result<()> {
        limits::memory(
            16.0 * replicates as f64 * (self.tested.pow(2) + 4) as f64,
            "Lower REPLICATES, or choose a TYPE field with fewer values.",
        )
    }

    /// The share of `to` among the points other than one of `from`.
    fn by_chance(&self, from: usize, to: usize) -> f64 {
        (self.counts[to] - usize::from(from == to)) as f64 / (self.types.len() - 1) as f64
    }

    fn quotients(&self, types: &[u8], kept: usize) -> Vec<f64> {
        let all = self.counts.len();
        let mut shares = vec![0.0; all * all];
        let mut own = vec![0.0; all];
        let mut around = vec![0.0; all];
        let mut listed = &self.listed[..];
        for site in &self.sites {
            let each = f64::from(site.neighbours).recip();
            if site.is_plain() {
                let row = &mut shares[usize::from(types[site.points.start as usize]) * all..];
                let near = listed.split_at(site.neighbours as usize);
                near.0.iter().for_each(|&point| row[usize::from(types[point as usize])] += each);
                listed = near.1;
                continue;
            }
            own.fill(0.0);
            types[wide(&site.points)].iter().for_each(|&from| own[usize::from(from)] += 1.0);
            around.copy_from_slice(&own);
            site.near
                .iter()
                .flat_map(|near| &types[wide(&near.0)])
                .for_each(|&to| around[usize::from(to)] += 1.0);
            for (from, points) in own.iter().enumerate().filter(|own| *own.1 > 0.0) {
                for (to, share) in shares[from * all..][..all].iter_mut().enumerate() {
                    *share += points * (around[to] - f64::from(from == to)) * each;
                }
            }
        }
        let both = |from: usize, to: usize| {
            (shares[from * all + to], self.counts[from] as f64 * self.by_chance(from, to))
        };
        let same =
            (0..all).map(|own| both(own, own)).fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        (0..kept * kept)
            .map(|i| both(i / kept, i % kept))
            .chain([same])
            .map(|(seen, expected)| seen / expected)
            .collect()
    }

    /// All the types in order, of which the first `count` are then drawn at random.
    fn drawn(&self, count: usize, rng: &mut Generator) -> Vec<u8> {
        let mut types = Vec::with_capacity(self.types.len());
        self.counts
            .iter()
            .zip(0..=u8::MAX)
            .for_each(|(&points, own)| types.resize(types.len() + points, own));
        for i in 0..count {
            let other = rng.random_range(i as u32..types.len() as u32);
            types.swap(i, other as usize);
        }
        types
    }

    /// The local quotients. In a replicate a point keeps its type, and its neighbours get those of other
    /// points at random. One random order of the points serves them all. Advances `progress` by 1.
    pub fn local(&self, replicates: usize, progress: &Progress) -> Result<LocalQuotients> {
        let points = self.types.len();
        let all = self.counts.len();
        let most = 1 + self.sites.iter().map(|site| site.neighbours as usize).max().unwrap_or(0);
        let bytes = replicates as f64 * most as f64 + points as f64 * (100.0 + 64.0 * self.tested as f64);
        limits::memory(bytes, "Lower REPLICATES, or choose a TYPE field with fewer values.")?;
        let order = |replicate: usize| {
            progress.check()?;
            let mut rng = generator(self.seed, replicate);
            let drawn = self.drawn(most, &mut rng)[..most].to_vec();
            // Which of a type's points, in the order drawn, is the one in question.
            let mut left =
                Vec::from_iter(self.counts.iter().map(|&points| rng.random_range(0..points as u32)));
            let mut itself = vec![most; all];
            for (place, own) in drawn.iter().map(|&own| usize::from(own)).enumerate() {
                if left[own] == 0 {
                    itself[own] = place;
                }
                left[own] = left[own].wrapping_sub(1);
            }
            Ok((drawn, itself))
        };
        let orders: Vec<(Vec<u8>, Vec<usize>)> =
            (0..replicates).into_par_iter().map(order).collect::<Result<_>>()?;
        let of_site = |site: &Stack| {
            let mut found: Vec<(u8, Vec<(f64, f64)>)> = Vec::new();
            for &from in &self.types[wide(&site.points)] {
                if found.iter().all(|other| other.0 != from) {
                    found.push((from, self.around(site, from, &orders, progress)?));
                }
            }
            progress.advance(1.0 / self.sites.len() as f64).map(|()| found)
        };
        let found: Vec<_> = self.sites.par_iter().map(of_site).collect::<Result<_>>()?;
        let mut local = LocalQuotients { bandwidths: vec![0.0; points], quotients: vec![Vec::new(); points] };
        for (site, found) in self.sites.iter().zip(found) {
            for point in wide(&site.points) {
                let origin = self.origins[point] as usize;
                let own = found.iter().filter(|own| own.0 == self.types[point]);
                local.bandwidths[origin] = site.bandwidth;
                own.for_each(|own| local.quotients[origin].clone_from(&own.1));
            }
        }
        Ok(local)
    }

    fn around(
        &self,
        site: &Stack,
        from: u8,
        orders: &[(Vec<u8>, Vec<usize>)],
        progress: &Progress,
    ) -> Result<Vec<(f64, f64)>> {
        let from = usize::from(from);
        let mut observed = vec![0.0; self.counts.len()];
        let mut weights = Vec::new();
        for (points, weight) in [&(site.points.clone(), 1.0)].into_iter().chain(&site.near) {
            self.types[wide(points)].iter().for_each(|&to| observed[usize::from(to)] += weight);
            weights.resize(weights.len() + points.len(), *weight);
            if *points == site.points {
                observed[from] -= 1.0;
                weights.pop();
            }
        }
        // Only the types that a replicate draws are looked at. The others are at 0, which is low.
        let mut sums = vec![0.0; observed.len()];
        let mut high = vec![0; observed.len()];
        let mut above = vec![0; observed.len()];
        for (drawn, itself) in orders {
            let others =
                || (0..weights.len()).map(|i| usize::from(drawn[i + usize::from(i >= itself[from])]));
            others().zip(&weights).for_each(|(to, weight)| sums[to] += weight);
            for to in others() {
                let sum = std::mem::take(&mut sums[to]);
                high[to] += usize::from(sum > 0.0 && reaches(sum, observed[to]));
                above[to] += usize::from(!reaches(-sum, -observed[to]));
            }
            progress.check()?;
        }
        let total = weights.iter().sum::<f64>();
        let replicates = orders.len();
        let of = |to: usize| {
            let high = if observed[to] == 0.0 { replicates } else { high[to] };
            (
                observed[to] / total / self.by_chance(from, to),
                p_of_tails(high, replicates - above[to], replicates),
            )
        };
        Ok((0..self.tested).map(of).collect())
    }
}

impl Simulation for Colocation {
    const KIND: &'static str = "colocation";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.check_memory(replicates.len())?;
        let quotients = |(): &mut (), rng: &mut Generator| {
            Ok(self.quotients(&self.drawn(self.types.len(), rng), self.tested))
        };
        Ok(each_replicate(self.seed, replicates, progress, || (), quotients)?.concat())
    }
}
