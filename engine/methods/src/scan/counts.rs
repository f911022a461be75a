//! The lane kernel for a score that depends on one count.

use std::ops::RangeInclusive;

use fearless_simd::{Level, dispatch, i16x32, i32x16, i64x8, prelude::*, u8x64};

use super::memory::prefetch;
use super::{Block, Chain, LANES, Row, Windows, raise_maxima};
use crate::{Portion, Result};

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
    portion: Portion,
) -> Result<Vec<f64>> {
    maxima::<C, Score, false>(level, windows, score, blocks, wanted, portion)
}

/// [`count_maxima`] where every cell is 0 or 1, so that a ring can be added up in bytes.
pub fn flag_maxima(
    level: Level,
    windows: &impl Windows,
    score: &impl CountScore,
    blocks: &[Block<u8>],
    wanted: usize,
    portion: Portion,
) -> Result<Vec<f64>> {
    maxima::<u8, _, true>(level, windows, score, blocks, wanted, portion)
}

fn maxima<C: Cell, Score: CountScore, const FLAGS: bool>(
    level: Level,
    windows: &impl Windows,
    score: &Score,
    blocks: &[Block<C>],
    wanted: usize,
    portion: Portion,
) -> Result<Vec<f64>> {
    let scratch = || (Score::Memo::default(), Vec::new());
    raise_maxima(windows, wanted, portion, scratch, |(memo, quiet), chain, maxima| {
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
            let walk = Walk::<C, FLAGS> { chain, quiet, rows };
            // Four vectors of counters are eight registers of AVX2, which has sixteen. Flags need their
            // counters only once a ring, and so take all lanes in one pass.
            match most {
                ..0x7fff if FLAGS => {
                    dispatch!(level, simd => walk.run::<_, i16x32<_>, { LANES / 32 }>(simd, |n| n as i16, &mut raise))
                }
                ..0x7fff => {
                    dispatch!(level, simd => walk.run::<_, i16x32<_>, 4>(simd, |n| n as i16, &mut raise))
                }
                0x7fff..0x7fff_ffff => {
                    dispatch!(level, simd => walk.run::<_, i32x16<_>, 4>(simd, |n| n as i32, &mut raise))
                }
                _ => dispatch!(level, simd => walk.run::<_, i64x8<_>, 4>(simd, |n| n, &mut raise)),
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
struct Walk<'a, C, const FLAGS: bool> {
    chain: &'a Chain,
    /// The lowest and highest quiet count of each window.
    quiet: &'a [(i64, i64)],
    rows: &'a [Row<C>],
}

impl<C: Cell, const FLAGS: bool> Walk<'_, C, FLAGS> {
    /// Adds rows into `N` vectors of counters, which stay in registers, and hands each lane that leaves
    /// its window's quiet range to `raise`. It passes over the chain until all lanes have had their turn.
    #[inline(always)]
    fn run<S: Simd, V: SimdInt<S, Element: Into<i64>>, const N: usize>(
        &self,
        simd: S,
        narrow: impl Fn(i64) -> V::Element + Copy,
        raise: &mut impl FnMut(usize, i64, f64),
    ) {
        let (width, mut spilled) = (N * V::LEN, [narrow(0); LANES]);
        for first in (0..LANES / width).map(|pass| pass * width) {
            let mut counts = [V::splat(simd, narrow(0)); N];
            let mut coming = self.chain.members.iter().skip(6);
            for ((step, ring), &(low, high)) in self.chain.rings().zip(self.quiet) {
                if FLAGS && width == LANES {
                    for members in ring.chunks(u8::MAX.into()) {
                        add(simd, &mut counts, &self.sum_of_flags(simd, members).0, narrow);
                    }
                } else {
                    for &member in ring {
                        // Rows of bytes mostly stay in the near caches; wider ones are sent for ahead.
                        if size_of::<C>() > 1
                            && let Some(&coming) = coming.next()
                        {
                            let cells = &self.rows[coming as usize].0;
                            (0..width)
                                .step_by(64 / size_of::<C>())
                                .for_each(|lane| prefetch(cells, first + lane));
                        }
                        add(simd, &mut counts, &self.rows[member as usize].0[first..][..width], narrow);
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
                    for (vector, slots) in spilled[..width].chunks_exact(V::LEN).enumerate() {
                        let count = V::from_slice(simd, slots);
                        let mut loud = (count.simd_lt(low) | count.simd_gt(high)).to_bitmask();
                        while loud != 0 {
                            let lane = loud.trailing_zeros() as usize;
                            raise(first + vector * V::LEN + lane, slots[lane].into(), step.weight);
                            loud &= loud - 1;
                        }
                    }
                    // Counters that lived across the calls above would be kept in memory all along.
                    let slots = std::hint::black_box(&spilled);
                    counts = std::array::from_fn(|i| V::from_slice(simd, &slots[i * V::LEN..][..V::LEN]));
                }
            }
        }
    }

    /// The sum of at most 255 rows of flags.
    #[inline(always)]
    fn sum_of_flags<S: Simd>(&self, simd: S, members: &[u32]) -> Row<u8> {
        let mut sums = [u8x64::splat(simd, 0); LANES / 64];
        for &member in members {
            for (sum, cells) in sums.iter_mut().zip(self.rows[member as usize].0.chunks_exact(64)) {
                *sum += u8x64::from_fn(simd, |lane| cells[lane].into() as u8);
            }
        }
        let mut row = Row([0; LANES]);
        for (sum, bytes) in sums.iter().zip(row.0.chunks_exact_mut(64)) {
            sum.store_slice(bytes);
        }
        row
    }
}

#[inline(always)]
fn add<S: Simd, V: SimdInt<S>, C: Cell>(
    simd: S,
    counts: &mut [V],
    cells: &[C],
    narrow: impl Fn(i64) -> V::Element,
) {
    for (count, cells) in counts.iter_mut().zip(cells.chunks_exact(V::LEN)) {
        *count += V::from_fn(simd, |lane| narrow(cells[lane].into()));
    }
}
