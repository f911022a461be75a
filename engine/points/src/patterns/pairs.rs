//! Ripley's K function.
//!
//! Pairs are summed into a histogram as they are found and never stored, so memory follows the points.
//! Every pair is first counted with weight 1. Only the points near the boundary are then visited
//! again, for what the edge correction adds or takes away.
//!
//! After Ripley (1977), "Modelling spatial patterns (with discussion)", Journal of the Royal Statistical
//! Society B 39, 172-212; Ohser (1983), "On estimators for the reduced second moment measure of point
//! processes", Mathematische Operationsforschung und Statistik, Series Statistics 14, 63-71; and Baddeley,
//! Møller and Waagepetersen (2000), "Non- and semiparametric estimation of interaction in inhomogeneous point
//! patterns", Statistica Neerlandica 54, 329-350.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;
use scanscape_base::geometry::{Point, Region};
use scanscape_base::simd::whole;
use scanscape_base::{Portion, Progress, Result};

use super::buckets::{Buckets, PADDING, ROWS};
use super::overlap::Overlap;
use super::rings::Rings;
use super::surroundings::{HEAVIEST, Surroundings};
use super::{Correction, Distances, greater, lesser};

/// Lists are padded to a multiple of this, so that no loop over them ends in slow single steps.
const STRIDE: usize = 16;

/// The estimator of K on one region, for any number of patterns.
pub(super) struct Pairs<'a> {
    surroundings: Surroundings<'a>,
    pub(super) level: Level,
}

impl<'a> Pairs<'a> {
    pub(super) fn new(
        region: &'a Region,
        distances: Distances,
        correction: Correction,
        progress: &Progress,
    ) -> Result<Self> {
        Ok(Self {
            surroundings: Surroundings::new(region, distances, correction, progress)?,
            level: Level::new(),
        })
    }

    /// K at each distance, of two or more points. Given the intensity at each point, it is the
    /// inhomogeneous K, scaled by the region's area over the sum of the reciprocal intensities. The
    /// border correction gives NaN where no point is far enough inside.
    pub(super) fn k(
        &self,
        points: &[Point],
        intensities: Option<&[f64]>,
        portion: Portion,
    ) -> Result<Vec<f64>> {
        let Surroundings { ref boundary, correction, distances: Distances { max, steps }, slack, .. } =
            self.surroundings;
        let region = boundary.region;
        let buckets = Buckets::for_discs(points, region.bounds(), max + 2.0 * slack);
        let mass = |&index: &u32| intensities.map_or(1.0, |values| values[index as usize].recip());
        let masses: Vec<f64> = buckets.order.iter().map(mass).chain([0.0; PADDING]).collect();
        // The batches do not depend on the threads, so neither does the order of the additions.
        let count = points.len();
        let batch = points.len().div_ceil(256).max(1024);
        let tallies = (0..count.div_ceil(batch)).into_par_iter().map(|index| {
            let mut tally = PairSums::new(&self.surroundings, &buckets, intensities.and(Some(&masses)));
            for slot in index * batch..count.min((index + 1) * batch) {
                dispatch!(self.level, simd => tally.visit(simd, slot));
                portion.progress.check()?;
            }
            portion.advance_one_of(count.div_ceil(batch))?;
            Ok((tally.pairs, tally.centres))
        });
        let mut pairs = vec![0.0; steps + 1];
        let mut centres = vec![0.0; steps + 1];
        for tally in tallies.collect::<Result<Vec<_>>>()? {
            pairs.iter_mut().zip(tally.0).for_each(|(sum, part)| *sum += part);
            centres.iter_mut().zip(tally.1).for_each(|(sum, part)| *sum += part);
        }
        (1..=steps).for_each(|step| pairs[step] += pairs[step - 1]);
        (0..steps).rev().for_each(|step| centres[step] += centres[step + 1]);
        let total: f64 = masses.iter().sum();
        let k = pairs.into_iter().zip(centres).map(|(pairs, centres)| match (correction, intensities) {
            (Correction::Border, _) if centres == 0.0 => f64::NAN,
            (Correction::Border, _) => pairs.max(0.0) * region.area() / (total * centres),
            (_, None) => pairs * region.area() / (total * (total - 1.0)),
            (_, Some(_)) => pairs / total,
        });
        Ok(k.collect())
    }
}

/// The sums over a batch of centres.
struct PairSums<'a> {
    surroundings: &'a Surroundings<'a>,
    buckets: &'a Buckets,
    /// The mass of each point, unless all are 1.
    masses: Option<&'a [f64]>,
    /// The weight of the ordered pairs that begin to count at each distance. Pairs that lie too far apart
    /// fall in as many bins again, since additions to a single bin would wait for one another.
    pairs: Vec<f64>,
    /// The mass of the centres that count up to each distance and no further.
    centres: Vec<f64>,
    /// The distances to the points around one centre, and their weights.
    lengths: Vec<f64>,
    weights: Vec<f64>,
    bins: Vec<i64>,
    angles: Vec<f64>,
    rings: Rings,
}

impl<'a> PairSums<'a> {
    fn new(surroundings: &'a Surroundings<'a>, buckets: &'a Buckets, masses: Option<&'a [f64]>) -> Self {
        let count = surroundings.distances.steps + 1;
        let pairs = vec![0.0; 2 * count];
        let centres = vec![0.0; count];
        let (lengths, weights, bins, angles, rings) = Default::default();
        Self { surroundings, buckets, masses, pairs, centres, lengths, weights, bins, angles, rings }
    }

    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, slot: usize) {
        let Surroundings { boundary, overlap, correction, distances, slack } = self.surroundings;
        let buckets = self.buckets;
        let centre = buckets.point(slot);
        let mass = self.masses.map_or(1.0, |masses| masses[slot]);
        let reach = distances.max + slack;
        let weighted = self.masses.is_some();
        let later = buckets.after(slot, reach + slack);
        if let Some(overlap) = overlap {
            let found = self.measure_translated(overlap, centre, later);
            return self.add(found, 2.0 * mass, true, 0);
        }
        let found = self.measure(simd, centre, later, 0);
        self.add(found, 2.0 * mass, weighted, 0);
        if *correction == Correction::None {
            return;
        }
        let clearance = boundary.distance(centre, reach) + slack;
        let last = ((clearance / distances.step()) as usize).min(distances.steps);
        self.centres[last] += mass;
        if last == distances.steps {
            return;
        }
        let found = self.measure(simd, centre, buckets.before(slot, reach + slack), found);
        if *correction == Correction::Border {
            return self.add(found, -mass, weighted, last + 1);
        }
        let found = self.retain(simd, found, clearance..reach);
        self.rings.centre_on(boundary, centre, true, reach);
        let radii = &mut self.lengths[..found];
        let weights = &mut self.weights[..found];
        self.rings.inside(simd, boundary, radii, weights, &mut self.angles);
        for (weight, &angle) in self.weights.iter_mut().zip(&self.angles) {
            *weight *= TAU / greater(angle, TAU / HEAVIEST) - 1.0;
        }
        self.add(found, mass, true, 0);
    }

    /// Lists the distances to the points of `runs`, and any masses, after the `found` that are listed
    /// already. Returns the new total.
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        centre: Point,
        runs: [Range<usize>; ROWS],
        mut found: usize,
    ) -> usize {
        let buckets = self.buckets;
        let lanes = S::f64s::LEN;
        for run in runs {
            self.make_room(found + run.len());
            // The last vector overshoots the run, and the next run overwrites what it left.
            let padded = run.start..run.start + run.len().next_multiple_of(lanes);
            let vectors = |values: &'a [f64]| values[padded.clone()].chunks_exact(lanes);
            let lengths = self.lengths[found..].chunks_exact_mut(lanes);
            for ((xs, ys), lengths) in vectors(&buckets.xs).zip(vectors(&buckets.ys)).zip(lengths) {
                let dx = S::f64s::from_slice(simd, xs) - S::f64s::splat(simd, centre.x);
                let dy = S::f64s::from_slice(simd, ys) - S::f64s::splat(simd, centre.y);
                (dx * dx + dy * dy).sqrt().store_slice(lengths);
            }
            if let Some(masses) = self.masses {
                self.weights[found..][..run.len()].copy_from_slice(&masses[run.clone()]);
            }
            found += run.len();
        }
        found
    }

    /// Lists the distances to the points of `runs` with their translation weights, and counts them.
    #[inline(always)]
    fn measure_translated(&mut self, overlap: &Overlap, centre: Point, runs: [Range<usize>; ROWS]) -> usize {
        let mut found = 0;
        for run in runs {
            self.make_room(found + run.len());
            for slot in run {
                let shift = self.buckets.point(slot) - centre;
                let mass = self.masses.map_or(1.0, |masses| masses[slot]);
                let length = (shift.x * shift.x + shift.y * shift.y).sqrt();
                self.lengths[found] = length;
                self.weights[found] = mass / greater(overlap.share(shift, length), 1.0 / HEAVIEST);
                found += 1;
            }
        }
        found
    }

    /// Keeps the listed points whose distance is above the start of `range` and not above its end, each
    /// with its mass, and counts them with their weightless padding.
    #[inline(always)]
    fn retain<S: Simd>(&mut self, simd: S, found: usize, range: Range<f64>) -> usize {
        self.make_room(found);
        let lanes = S::f64s::LEN;
        let weighted = self.masses.is_some();
        let mut kept = 0;
        let lengths = &mut self.lengths[..];
        let weights = &mut self.weights[..];
        lengths[found..found + 4 * lanes].fill(f64::INFINITY);
        let low = S::f64s::splat(simd, range.start);
        let high = S::f64s::splat(simd, range.end);
        for first in (0..found.div_ceil(4 * lanes)).map(|block| block * 4 * lanes) {
            let block = &lengths[first..first + 4 * lanes];
            let block: [S::f64s; 4] = std::array::from_fn(
                #[inline(always)]
                |i| S::f64s::from_slice(simd, &block[i * lanes..][..lanes]),
            );
            let keeps: [_; 4] = std::array::from_fn(
                #[inline(always)]
                |i| block[i].simd_gt(low) & block[i].simd_le(high),
            );
            let packed: [_; 4] = std::array::from_fn(
                #[inline(always)]
                |i| block[i].compress(keeps[i]),
            );
            for i in 0..4 {
                packed[i].store_slice(&mut lengths[kept..kept + lanes]);
                if weighted {
                    let weight = S::f64s::from_slice(simd, &weights[first + i * lanes..][..lanes]);
                    weight.compress(keeps[i]).store_slice(&mut weights[kept..kept + lanes]);
                }
                kept += keeps[i].to_bitmask().count_ones() as usize;
            }
        }
        if !weighted {
            weights[..kept.next_multiple_of(STRIDE)].fill(1.0);
        }
        lengths[kept..kept + STRIDE].fill(range.end);
        weights[kept..kept + STRIDE].fill(0.0);
        kept.next_multiple_of(STRIDE)
    }

    #[inline(always)]
    fn make_room(&mut self, points: usize) {
        if self.lengths.len() < points + PADDING {
            self.lengths.resize(2 * points + PADDING, 0.0);
            self.weights.resize(2 * points + PADDING, 0.0);
            self.bins.resize(2 * points + PADDING, 0);
        }
    }

    /// Adds `factor` for each listed point, times its weight if `weighted`, at the first distance that
    /// reaches it but not before distance number `earliest`.
    #[inline(always)]
    fn add(&mut self, found: usize, factor: f64, weighted: bool, earliest: usize) {
        self.make_room(found);
        let per_unit = self.surroundings.distances.step().recip();
        let pairs = &mut self.pairs[..];
        let offset = 0.5 - self.surroundings.slack * per_unit;
        let first = earliest as f64;
        let last = (pairs.len() - 1) as f64;

        self.lengths[found..found + STRIDE].fill(f64::INFINITY);
        let found = found.next_multiple_of(STRIDE);
        for (rounded, length) in self.bins.iter_mut().zip(&self.lengths[..found]) {
            *rounded = whole(lesser(greater(length * per_unit + offset, first), last));
        }
        // Reading a few bins before writing to any spares the processor from guessing which will collide.
        for (rounded, weights) in
            self.bins[..found].as_chunks::<8>().0.iter().zip(self.weights.as_chunks::<8>().0)
        {
            let bins: [usize; 8] = std::array::from_fn(|i| rounded[i] as usize);
            for i in 0..8 {
                pairs[bins[i]] += if weighted { factor * weights[i] } else { factor };
            }
        }
    }
}
