//! The sums that the lane kernel keeps for several data sets.
//!
//! No one critical count settles a sum of scores. But a score is convex in the count, so it lies below the
//! straight lines that join the critical counts of two levels. Those lines are worked out once for all
//! lanes, which add them up over the sets. As for one set, lanes are tested once in a stride: with its last
//! counts against its first window on the high side, and the other way round on the low side.

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};
use scanscape_base::Progress;
use scanscape_base::simd::set_bits;

use super::batch::{Batch, Counter, LANES, load};
use super::critical::{Curves, rounded_level};
use super::sets::{DataSets, Part};
use crate::scan::{Chain, Model, Row, Running, Sums};

/// The two levels, as multiples of the lowest maximum of any lane.
const LEVELS: [f64; 2] = [0.3, 1.3];
/// How far the expected cases may grow in a stride. See [`Chain::strides`].
const STRIDE: f64 = 0.2;
/// The vectors of a row.
const PARTS: usize = LANES / 16;

/// A bound on one set's score in one run, against its count less `origin`.
#[derive(Clone, Copy, Default)]
struct Bound {
    origin: i32,
    /// The slope and the intercept of each line. The last is a wall at the highest level's critical count.
    lines: [[f32; 2]; LEVELS.len() + 1],
}

#[derive(Clone)]
pub(super) struct SetSums<'a, C> {
    model: &'a DataSets,
    blocks: usize,
    progress: &'a Progress,
    /// For each set, a row for each window of the chain.
    weights: Vec<Running>,
    /// For each set, its low and its high curves at each level.
    curves: Vec<[[Curves; LEVELS.len()]; 2]>,
    /// For each run, that of each set.
    bounds: Vec<Bound>,
    /// For each block and set, the count of each lane before each interval and after the last.
    counts: Vec<Row<i32, LANES>>,
    cells: PhantomData<C>,
}

impl<'a, C: Counter> SetSums<'a, C> {
    pub fn new(model: &'a DataSets, blocks: usize, progress: &'a Progress) -> Self {
        let sets = model.sets.len();
        Self {
            model,
            blocks,
            progress,
            weights: vec![Running::default(); sets],
            curves: vec![Default::default(); sets],
            bounds: Vec::new(),
            counts: Vec::new(),
            cells: PhantomData,
        }
    }

    /// Works out the bounds of every run of a window.
    #[inline(never)]
    fn plan_bounds(&mut self, window: usize, high: bool, floor: f64) {
        let sign = if high { 1.0 } else { -1.0 };
        self.bounds.clear();
        for run in
            self.model.runs().trimmed().all().flat_map(|(end, starts)| starts.map(move |start| start..end))
        {
            for ((set, weights), curves) in self.model.sets.iter().zip(&self.weights).zip(&mut self.curves) {
                let weight = weights.row(window)[run.end] - weights.row(window)[run.start];
                let expected = set.score_of(&run).expected(weight).max(0.0);
                let mut bound = Bound { origin: expected as i32, ..Bound::default() };
                let beyond = |count: f64| sign * (count - f64::from(bound.origin));
                let mut from = [beyond(expected), 0.0];
                for ((line, curves), level) in
                    bound.lines.iter_mut().zip(&mut curves[usize::from(high)]).zip(LEVELS)
                {
                    let level = level * floor;
                    let critical = beyond(curves.count(set, level, high, &run, weight)).max(from[0]);
                    // Where two critical counts meet, the wall alone stands for the line between them.
                    if critical - from[0] > 1e-3 {
                        let slope = (level - from[1]) / (critical - from[0]);
                        *line = [slope as f32, (from[1] - slope * from[0]) as f32];
                        from = [critical, level];
                    }
                }
                bound.lines[LEVELS.len()] = [1e9, (-1e9 * (from[0].floor() + 0.5)) as f32];
                bound.lines.iter_mut().for_each(|[slope, _]| *slope *= sign as f32);
                self.bounds.push(bound);
            }
        }
    }

    /// Tests the lanes of one block on one side, for the windows of a stride.
    #[inline(always)]
    fn test<S: Simd>(&self, simd: S, test: &Test<C>, maxima: &mut [f64]) {
        let runs = self.model.runs().trimmed();
        // Single precision is enough for a bound, with this slack.
        let lowered = |maximum: f64| (maximum * (1.0 - 1e-3)) as f32;
        let mut best: [f32; LANES] = std::array::from_fn(|lane| lowered(maxima[lane]));
        let mut bounds = self.bounds.chunks_exact(self.model.sets.len());
        for (end, starts) in runs.all() {
            for (start, bounds) in starts.zip(&mut bounds) {
                let zero = f32x16::splat(simd, 0.0);
                let mut sums = [zero; PARTS];
                for (Bound { origin, lines }, counts) in
                    bounds.iter().zip(test.counts.chunks(runs.intervals + 1))
                {
                    for (part, sum) in sums.iter_mut().enumerate() {
                        let [after, before] =
                            [end, start].map(|at| load::<S, i32x16<S>>(simd, &counts[at], part));
                        let count: f32x16<S> = (after - before - *origin).to_float();
                        let line = |&[slope, intercept]: &[f32; 2]| count.mul_add(slope, intercept);
                        *sum += lines.iter().map(line).fold(zero, |most, own| most.max(own));
                    }
                }
                let mut failing = 0;
                for (part, (sum, best)) in sums.iter().zip(best.chunks_exact(16)).enumerate() {
                    failing |= sum.simd_gt(f32x16::from_slice(simd, best)).to_bitmask() << (16 * part);
                }
                for lane in set_bits(failing) {
                    maxima[lane] = maxima[lane].max(self.score_singly(test, lane, start..end));
                    best[lane] = lowered(maxima[lane]);
                }
            }
        }
    }

    /// The greatest exact score of one lane and run, among the windows of a stride.
    #[inline(never)]
    fn score_singly(&self, test: &Test<C>, lane: usize, run: Range<usize>) -> f64 {
        let &Test { chain, batches, block, counts, ref stride, high } = test;
        let intervals = self.model.runs().reached().len();
        // The counts are those of the stride's last window on the high side, and of its first on the low
        // side.
        let counted = chain.steps[if high { stride.end - 1 } else { stride.start }].end as usize;
        let score = |window: usize| {
            let end = chain.steps[window].end as usize;
            let parts = self.model.sets.iter().enumerate().map(|(index, set)| {
                let of_a_site = |&site: &u32| batches[index].cases(block, lane, site, run.start, run.end);
                let between: i64 =
                    chain.members[end.min(counted)..end.max(counted)].iter().map(of_a_site).sum();
                let counts = &counts[index * (intervals + 1)..];
                let cases = i64::from(counts[run.end].0[lane] - counts[run.start].0[lane]);
                let weights = self.weights[index].row(window);
                Part {
                    score: set.score_of(&run),
                    cases: (if high { cases - between } else { cases + between }) as f64,
                    weight: weights[run.end] - weights[run.start],
                }
            });
            self.model.score(high, parts)
        };
        stride.clone().map(score).fold(0.0, f64::max)
    }
}

/// The test of one block on one side.
struct Test<'a, C> {
    chain: &'a Chain,
    /// One for each set.
    batches: &'a [Batch<'a, C>],
    block: usize,
    /// That block's.
    counts: &'a [Row<i32, LANES>],
    stride: Range<usize>,
    high: bool,
}

impl<'a, C: Counter> Sums for SetSums<'a, C> {
    /// The batch of each set.
    type Block = Vec<Batch<'a, C>>;
    type Plan = ();

    fn lanes(&self) -> usize {
        self.blocks * LANES
    }

    fn plan(&mut self, _: &Chain, _: f64, (): &mut ()) {}

    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, chain: &Chain, (): &(), batches: &Self::Block, maxima: &mut [f64]) {
        let model = self.model;
        let floor = rounded_level(maxima.iter().copied().fold(f64::MAX, f64::min).max(1.0));
        model.sets.iter().zip(&mut self.weights).for_each(|(set, windows)| set.weights.along(chain, windows));
        let rows = model.runs().reached().len() + 1;
        self.counts.clear();
        self.counts.resize(self.blocks * batches.len() * rows, Row([0; LANES]));
        let rate = model.sets.iter().map(|set| set.heaviest * set.total_cases).sum::<f64>()
            / model.sets.iter().map(|set| set.total_weight).sum::<f64>();
        let mut added = 0;
        for stride in chain.strides(STRIDE, floor, |weight| rate * weight) {
            for (high, counted, against) in
                [(false, stride.start, stride.end - 1), (true, stride.end - 1, stride.start)]
            {
                if !model.sides().contains(&high) || self.progress.check().is_err() {
                    continue;
                }
                let members = &chain.members[added..chain.steps[counted].end as usize];
                added += members.len();
                self.plan_bounds(against, high, floor);
                for (block, maxima) in maxima.chunks_exact_mut(LANES).enumerate() {
                    let own = block * batches.len() * rows..(block + 1) * batches.len() * rows;
                    for (batch, counts) in batches.iter().zip(self.counts[own.clone()].chunks_exact_mut(rows))
                    {
                        batch.add::<S, i32x16<S>>(simd, block, members, &mut counts[1..]);
                    }
                    let test = Test {
                        chain,
                        batches,
                        block,
                        counts: &self.counts[own],
                        stride: stride.clone(),
                        high,
                    };
                    self.test(simd, &test, maxima);
                }
            }
        }
    }
}
