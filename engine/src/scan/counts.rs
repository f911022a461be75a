//! The lane kernel for a score that depends on one count.

use std::ops::RangeInclusive;

use fearless_simd::{Level, dispatch, i16x32, i32x16, i64x8, prelude::*};

use super::memory::prefetch;
use super::{Block, Chain, LANES, Row, Windows, raise_maxima};
use crate::{Progress, Result};

/// A score of a window's count of cases and its fixed weight.
pub trait CountScore: Sync {
    /// What a thread remembers between calls of [`quiet`](Self::quiet).
    type Memo: Default;

    /// The score, which is never negative.
    fn score(&self, count: u64, weight: f64) -> f64;

    /// The greater of `best` and the score. A costly score can try a bound first.
    #[inline]
    fn raised(&self, best: f64, count: u64, weight: f64) -> f64 {
        best.max(self.score(count, weight))
    }

    /// Counts that are sure to score no more than `floor`. The range may be too narrow, or empty.
    fn quiet(&self, memo: &mut Self::Memo, weight: f64, floor: f64) -> RangeInclusive<i64>;

    /// The most cases that a window of this weight can hold.
    fn most(&self, weight: f64) -> u64;
}

/// The cases at one location in one replicate. Narrow types save memory traffic.
pub trait Cell: Copy + Sync + Into<i64> {}
impl<T: Copy + Sync + Into<i64>> Cell for T {}

/// The greatest score of each of the first `wanted` replicates in `blocks`, over all windows.
pub fn count_maxima<C: Cell, Score: CountScore>(
    level: Level,
    windows: &impl Windows,
    score: &Score,
    blocks: &[Block<C>],
    wanted: usize,
    progress: (&Progress, f64),
) -> Result<Vec<f64>> {
    let scratch = || (Score::Memo::default(), Vec::new());
    raise_maxima(windows, wanted, progress, scratch, |(memo, quiet), chain, maxima| {
        let floor = dispatch!(level, simd => least(simd, maxima));
        let most = chain.steps.last().map_or(0, |step| score.most(step.weight)) as i64;
        quiet.clear();
        quiet.extend(chain.steps.iter().map(|step| {
            let (low, high) = score.quiet(memo, step.weight, floor).into_inner();
            (low.clamp(0, most + 1), high.clamp(-1, most))
        }));
        for (rows, maxima) in blocks.iter().zip(maxima.chunks_mut(LANES)) {
            let mut raise = |lane: usize, count: i64, weight: f64| {
                maxima[lane] = score.raised(maxima[lane], count as u64, weight);
            };
            let walk = Walk { chain, quiet, rows };
            if most < i16::MAX.into() {
                dispatch!(level, simd => walk.run::<_, i16x32<_>, { LANES / 32 }>(simd, |n| n as i16, &mut raise));
            } else if most < i32::MAX.into() {
                dispatch!(level, simd => walk.run::<_, i32x16<_>, { LANES / 16 }>(simd, |n| n as i32, &mut raise));
            } else {
                dispatch!(level, simd => walk.run::<_, i64x8<_>, { LANES / 8 }>(simd, |n| n, &mut raise));
            }
        }
    })
}

#[inline(always)]
fn least<S: Simd>(simd: S, maxima: &[f64]) -> f64 {
    let mut least = S::f64s::splat(simd, f64::INFINITY);
    for chunk in maxima.chunks_exact(S::f64s::LEN) {
        least = least.min(S::f64s::from_slice(simd, chunk));
    }
    least.reduce_min()
}

/// One chain under one block.
struct Walk<'a, C> {
    chain: &'a Chain,
    /// The lowest and highest quiet count of each window.
    quiet: &'a [(i64, i64)],
    rows: &'a [Row<C>],
}

impl<C: Cell> Walk<'_, C> {
    /// Adds rows into `N` vectors of counters, which stay in registers, and hands each lane that leaves
    /// its window's quiet range to `raise`.
    #[inline(always)]
    fn run<S: Simd, V: SimdInt<S, Element: Into<i64>>, const N: usize>(
        &self,
        simd: S,
        narrow: impl Fn(i64) -> V::Element,
        raise: &mut impl FnMut(usize, i64, f64),
    ) {
        let mut counts = [V::splat(simd, narrow(0)); N];
        let mut spilled = [narrow(0); LANES];
        let mut coming = self.chain.members.iter().skip(4);
        for ((step, ring), &(low, high)) in self.chain.rings().zip(self.quiet) {
            for &member in ring {
                // Rows of bytes mostly stay in the near caches; wider ones are sent for ahead.
                if size_of::<C>() > 1
                    && let Some(&coming) = coming.next()
                {
                    let cells = &self.rows[coming as usize].0;
                    (0..LANES).step_by(64 / size_of::<C>()).for_each(|lane| prefetch(cells, lane));
                }
                let row = &self.rows[member as usize].0;
                for (count, cells) in counts.iter_mut().zip(row.chunks_exact(V::LEN)) {
                    *count += V::from_fn(simd, |lane| narrow(cells[lane].into()));
                }
            }
            let (low, high) = (V::splat(simd, narrow(low)), V::splat(simd, narrow(high)));
            let (mut least, mut most) = (counts[0], counts[0]);
            for &count in &counts[1..] {
                (least, most) = (least.min(count), most.max(count));
            }
            if (least.simd_lt(low) | most.simd_gt(high)).any_true() {
                for (count, slots) in counts.iter().zip(spilled.chunks_exact_mut(V::LEN)) {
                    count.store_slice(slots);
                }
                for (vector, slots) in spilled.chunks_exact(V::LEN).enumerate() {
                    let count = V::from_slice(simd, slots);
                    let mut loud = (count.simd_lt(low) | count.simd_gt(high)).to_bitmask();
                    while loud != 0 {
                        let lane = loud.trailing_zeros() as usize;
                        raise(vector * V::LEN + lane, slots[lane].into(), step.weight);
                        loud &= loud - 1;
                    }
                }
            }
        }
    }
}
