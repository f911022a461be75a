//! The replicates of dated cases that are in memory together, and their counts along a chain.

use fearless_simd::prelude::*;

use crate::scan::kernel::memory::prefetch;
use crate::scan::{Block, Row};

/// Replicates in a block. Their counts before a year of weeks fit the nearest cache several times over.
pub(super) const LANES: usize = 64;

/// A whole number of cases, in as few bits as will hold it. Its sums wrap around.
pub(super) trait Counter: 'static + Copy + Default + Ord + Send + Sync {
    const MOST: u64;
    /// The low bits of a number.
    fn cut(number: u64) -> Self;
    fn wide(self) -> i64;
    fn plus(self, other: Self) -> Self;
}

macro_rules! counters {
    ($($counter:ty),+) => {$(
        impl Counter for $counter {
            const MOST: u64 = Self::MAX as u64;

            #[inline(always)]
            fn cut(number: u64) -> Self {
                number as Self
            }

            #[inline(always)]
            fn wide(self) -> i64 {
                self.into()
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
        }
    )+};
}
counters!(u8, u16, u32, i16, i32);

/// Blocks in which a site has a row for each interval, with its cases up to the end of that. They are walked
/// as one, so that they share their limits.
pub(super) struct Batch<'a, C> {
    pub blocks: &'a [Block<C, LANES>],
    intervals: usize,
    /// The most cases that each site has in any lane.
    peaks: Vec<u64>,
}

impl<'a, C: Counter> Batch<'a, C> {
    pub fn new(blocks: &'a [Block<C, LANES>], intervals: usize) -> Self {
        let peak = |last: usize| blocks.iter().flat_map(|block| block[last].0).max().unwrap_or_default();
        let lasts = (intervals - 1..blocks[0].len()).step_by(intervals);
        Self { peaks: lasts.map(|last| peak(last).wide() as u64).collect(), intervals, blocks }
    }

    /// The most cases that some sites can have together in any lane.
    #[inline(always)]
    pub fn most(&self, sites: &[u32]) -> u64 {
        sites.iter().map(|&site| self.peaks[site as usize]).sum()
    }

    /// The cases of a site during the intervals from `start` to before `end`, in one lane of a block.
    #[inline(always)]
    pub fn cases(&self, block: usize, lane: usize, site: u32, start: usize, end: usize) -> i64 {
        let rows = &self.blocks[block][site as usize * self.intervals..];
        rows[end - 1].0[lane].wide() - start.checked_sub(1).map_or(0, |last| rows[last].0[lane].wide())
    }

    /// Adds the rows of some sites to one block's counts after each interval, and fetches those of the next.
    ///
    /// Cells are narrower than counts, and so quicker to add. A few sites are therefore summed as cells
    /// first.
    #[inline(always)]
    pub fn add<S: Simd, V: SimdInt<S, Element: Counter>>(
        &self,
        simd: S,
        block: usize,
        sites: &[u32],
        counts: &mut [Row<V::Element, LANES>],
    ) {
        let rows = &self.blocks[block];
        let next = self.blocks.get(block + 1).unwrap_or(rows);
        let mut rest = sites;
        while !rest.is_empty() {
            let fits = |together: usize| rest.len() >= together && self.most(&rest[..together]) <= C::MOST;
            let taken = match (fits(4), fits(3), fits(2)) {
                (true, ..) => add_together::<S, V, C, 4>(simd, rows, next, rest, counts),
                (_, true, _) => add_together::<S, V, C, 3>(simd, rows, next, rest, counts),
                (.., true) => add_together::<S, V, C, 2>(simd, rows, next, rest, counts),
                _ => add_together::<S, V, C, 1>(simd, rows, next, rest, counts),
            };
            rest = &rest[taken..];
        }
    }
}

/// Adds the first `N` of some sites, and returns that number.
#[inline(always)]
fn add_together<S: Simd, V: SimdInt<S, Element: Counter>, C: Counter, const N: usize>(
    simd: S,
    rows: &[Row<C, LANES>],
    next: &[Row<C, LANES>],
    sites: &[u32],
    counts: &mut [Row<V::Element, LANES>],
) -> usize {
    let intervals = counts.len();
    let firsts: [usize; N] = std::array::from_fn(|i| sites[i] as usize * intervals);
    let own: [&[Row<C, LANES>]; N] = std::array::from_fn(|i| &rows[firsts[i]..][..intervals]);
    for (interval, counts) in counts.iter_mut().enumerate() {
        firsts.iter().for_each(|first| prefetch(next, first + interval));
        for part in 0..LANES / V::LEN {
            let mut cells = [C::default(); LANES];
            for own in own {
                let own = &own[interval].0[part * V::LEN..][..V::LEN];
                cells.iter_mut().zip(own).for_each(|(sum, &cell)| *sum = sum.plus(cell));
            }
            let cells = V::from_fn(simd, |lane| V::Element::cut(cells[lane].wide() as u64));
            let sum = load::<S, V>(simd, counts, part) + cells;
            counts.store(part * V::LEN, sum);
        }
    }
    N
}

/// One of the vectors of a row.
#[inline(always)]
pub(super) fn load<S: Simd, V: SimdInt<S>>(simd: S, Row(row): &Row<V::Element, LANES>, part: usize) -> V {
    V::from_slice(simd, &row[part * V::LEN..][..V::LEN])
}
