//! The sums that the lane kernel keeps for dated cases.
//!
//! Each lane has its count before each interval, so that a run's count is a difference. Expected counts are
//! the same in every replicate, so a run's critical counts are worked out once for all lanes. As in a scan
//! without time, lanes are tested only at the end of each stride: against the high limit of its first window,
//! and against the low limit of the last window before the end of the next.

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, i32x16};
use scanscape_base::Progress;
use scanscape_base::simd::set_bits;

use super::batch::{Batch, Counter, LANES, load};
use super::counts::DatedCounts;
use super::critical::CriticalCounts;
use crate::scan::{Chain, Direction, Row, Sums};

/// The share of the way to the critical count that the cases expected in a stride may take up, in the
/// heaviest run.
const STRIDE: f64 = 0.18;

#[derive(Clone)]
pub(super) struct RunSums<'a, C> {
    limits: CriticalCounts<'a>,
    blocks: usize,
    progress: &'a Progress,
    /// For each block, the count of each lane before each interval and after the last.
    narrow: Vec<Row<i16, LANES>>,
    wide: Vec<Row<i32, LANES>>,
    cells: PhantomData<C>,
}

impl<'a, C> RunSums<'a, C> {
    pub fn new(counts: &'a DatedCounts, blocks: usize, progress: &'a Progress) -> Self {
        let limits = CriticalCounts::new(counts);
        let cells = PhantomData;
        Self { limits, blocks, progress, narrow: Vec::new(), wide: Vec::new(), cells }
    }
}

impl<'a, C: Counter> Sums for RunSums<'a, C> {
    type Block = Batch<'a, C>;
    type Plan = ();

    fn lanes(&self) -> usize {
        self.blocks * LANES
    }

    fn plan(&mut self, _: &Chain, _: f64, (): &mut ()) {}

    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, chain: &Chain, (): &(), batch: &Batch<C>, maxima: &mut [f64]) {
        let most = batch.most(&chain.members);
        let walk = Walk { chain, batch, progress: self.progress };
        // A count and a limit are added, so each may take up half of the range.
        if most < i16::MOST / 2 {
            walk.run::<S, i16x32<S>, 2>(simd, &mut self.limits, &mut self.narrow, maxima);
        } else {
            walk.run::<S, i32x16<S>, 4>(simd, &mut self.limits, &mut self.wide, maxima);
        }
    }
}

/// One chain under one batch.
struct Walk<'a, C> {
    chain: &'a Chain,
    batch: &'a Batch<'a, C>,
    progress: &'a Progress,
}

/// One side of the test at the end of a stride.
struct Test<'a> {
    limits: &'a CriticalCounts<'a>,
    high: bool,
    /// The window whose counts the lanes hold, and the windows that the test answers for.
    window: usize,
    answered: Range<usize>,
}

impl<C: Counter> Walk<'_, C> {
    /// A block's lanes are `N` vectors.
    #[inline(always)]
    fn run<S: Simd, V: SimdInt<S, Element: Counter>, const N: usize>(
        &self,
        simd: S,
        limits: &mut CriticalCounts,
        counts: &mut Vec<Row<V::Element, LANES>>,
        maxima: &mut [f64],
    ) {
        let dated = limits.counts;
        let chain = self.chain;
        let intervals = dated.runs.reached().len();
        let floor = maxima.iter().copied().fold(f64::MAX, f64::min);
        limits.begin(chain, floor);
        counts.clear();
        counts.resize(self.batch.blocks.len() * (intervals + 1), Row([V::Element::cut(0); LANES]));
        let rate = dated.heaviest * dated.total_cases / dated.total_weight;
        let mut strides = chain.strides(STRIDE, floor, |weight| rate * weight).peekable();
        let mut added = 0;
        while let Some(stride) = strides.next().filter(|_| self.progress.check().is_ok()) {
            let window = stride.end - 1;
            let ahead = window..strides.peek().map_or(stride.end, |next| next.end - 1);
            let high = dated.direction != Direction::Low;
            let low = dated.direction != Direction::High;
            if high {
                limits.fill::<true>(stride.start, V::Element::MOST / 2);
            }
            if low {
                limits.fill::<false>(ahead.end - 1, V::Element::MOST / 2);
            }
            let members = &chain.members[added..chain.steps[window].end as usize];
            added += members.len();
            let lanes = counts.chunks_exact_mut(intervals + 1).zip(maxima.chunks_exact_mut(LANES));
            for (block, (counts, maxima)) in lanes.enumerate() {
                self.batch.add::<S, V>(simd, block, members, &mut counts[1..]);
                if high {
                    let test = Test { limits, high: true, window, answered: stride.clone() };
                    self.test::<S, V, N, true>(simd, &test, block, counts, maxima);
                }
                if low {
                    let test = Test { limits, high: false, window, answered: ahead.clone() };
                    self.test::<S, V, N, false>(simd, &test, block, counts, maxima);
                }
            }
        }
    }

    /// The runs with one end need no score where the count at the end passes the tightest of their critical
    /// counts.
    #[inline(always)]
    fn test<S: Simd, V: SimdInt<S, Element: Counter>, const N: usize, const HIGH: bool>(
        &self,
        simd: S,
        test: &Test,
        block: usize,
        counts: &[Row<V::Element, LANES>],
        maxima: &mut [f64],
    ) {
        let mut rest = &test.limits.sides[usize::from(HIGH)][..];
        for (end, starts) in test.limits.counts.runs.trimmed().all() {
            let limits;
            (limits, rest) = rest.split_at(starts.len());
            let mut tightest = [V::splat(simd, V::Element::cut(if HIGH { V::Element::MOST } else { 0 })); N];
            for (before, &limit) in counts[starts.clone()].iter().zip(limits) {
                let limit = V::splat(simd, V::Element::cut(limit.into()));
                for (part, tightest) in tightest.iter_mut().enumerate() {
                    let own = load::<S, V>(simd, before, part) + limit;
                    *tightest = if HIGH { tightest.min(own) } else { tightest.max(own) };
                }
            }
            let mut failing = 0;
            for (part, &limit) in tightest.iter().enumerate() {
                let count = load::<S, V>(simd, &counts[end], part);
                failing |= (if HIGH { count.simd_gt(limit) } else { count.simd_lt(limit) }).to_bitmask()
                    << (part * V::LEN);
            }
            for lane in set_bits(failing) {
                maxima[lane] =
                    self.failed(test, block, counts, (end, starts.clone(), limits), lane, maxima[lane]);
            }
        }
    }

    /// The maximum of a lane that has failed, after the runs with one end, each with its limit.
    #[inline(never)]
    fn failed<T: Counter>(
        &self,
        test: &Test,
        block: usize,
        counts: &[Row<T, LANES>],
        (end, starts, limits): (usize, Range<usize>, &[u32]),
        lane: usize,
        mut best: f64,
    ) -> f64 {
        for (start, &limit) in starts.zip(limits) {
            let count = counts[end].0[lane].wide() - counts[start].0[lane].wide();
            let is_beyond = |count: i64| if test.high { count > limit.into() } else { count < limit.into() };
            if is_beyond(count) {
                let cases = |&site: &u32| self.batch.cases(block, lane, site, start, end);
                best = self.singly(test, start..end, count, cases, is_beyond, best);
            }
        }
        best
    }

    /// A lane's maximum after one run of the windows that a test answers for. `cases` gives a site's in that
    /// run.
    #[inline(always)]
    fn singly(
        &self,
        Test { limits, high, window, answered }: &Test,
        run: Range<usize>,
        mut count: i64,
        cases: impl Fn(&u32) -> i64,
        is_beyond: impl Fn(i64) -> bool,
        mut best: f64,
    ) -> f64 {
        let score = limits.score(&run);
        let weight =
            |window: usize| limits.weights.row(window)[run.end] - limits.weights.row(window)[run.start];
        let ring = |window: usize| self.chain.ring(window).iter().map(&cases).sum::<i64>();
        // The lane's own maximum is mostly well above the floor, and then clears it at once.
        if score.clears(best, count, weight(if *high { answered.start } else { answered.end - 1 }), *high) {
            return best;
        }
        let mut window = *window;
        while is_beyond(count) {
            best = score.raise(best, count as f64, weight(window));
            (window, count) = match high {
                true if window > answered.start => (window - 1, count - ring(window)),
                false if window + 1 < answered.end => (window + 1, count + ring(window + 1)),
                _ => break,
            };
        }
        best
    }
}
