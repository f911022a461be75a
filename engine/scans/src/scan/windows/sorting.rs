//! Sorting by squared distance, in time that follows the number of sites.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use scanscape_base::simd::whole;

use crate::scan::sites::{Position, squared_chord};

/// The most keys in a vector.
const PADDING: usize = 8;

/// Some sites, to be put in order around one centre after another.
pub(super) struct Neighbours {
    sites: Vec<u32>,
    axes: [Vec<f64>; 3],
    /// A key is a squared chord whose last bits give way to an index, since integers sort fastest.
    keys: Vec<f64>,
    chords: Vec<f64>,
    sorter: Sorter,
}

impl Neighbours {
    pub fn new(sites: Vec<u32>, positions: &[Position]) -> Self {
        let axes = [0, 1, 2].map(|axis| sites.iter().map(|&site| positions[site as usize][axis]).collect());
        Self { sites, axes, keys: Vec::new(), chords: Vec::new(), sorter: Sorter::default() }
    }

    /// Those whose squared chord from a centre is within `limit`, the nearest first, each with its chord.
    #[inline]
    pub fn within(&mut self, centre: &Position, limit: f64) -> impl ExactSizeIterator<Item = (u32, f64)> {
        let index_bits = self.sites.len().next_power_of_two() as u64 - 1;
        dispatch!(Level::new(), simd => self.sort(simd, centre, limit, index_bits));
        let sites = &self.sites[..];
        let site = move |key: &u64| sites[(key & index_bits) as usize];
        self.sorter.sorted.iter().map(site).zip(self.chords.iter().copied())
    }

    #[inline(always)]
    fn sort<S: Simd>(&mut self, simd: S, centre: &Position, limit: f64, index_bits: u64) {
        let Self { axes: [xs, ys, zs], keys, chords, sorter, .. } = self;
        keys.resize(xs.len() + PADDING, 0.0);
        keys[xs.len()..].fill(f64::NAN);
        for (i, (key, ((&x, &y), &z))) in keys.iter_mut().zip(xs.iter().zip(&*ys).zip(&*zs)).enumerate() {
            *key = f64::from_bits(squared_chord(centre, &[x, y, z]).to_bits() & !index_bits | i as u64);
        }
        let last_key = f64::from_bits(limit.min(f64::MAX).to_bits() | index_bits);
        let lanes = S::f64s::LEN;
        let mut found = 0;
        for first in (0..xs.len()).step_by(lanes) {
            let some = S::f64s::from_slice(simd, &keys[first..][..lanes]);
            let kept = some.simd_le(last_key);
            some.compress(kept).store_slice(&mut keys[found..][..lanes]);
            found += kept.to_bitmask().count_ones() as usize;
        }
        let sorted = sorter.sort(&keys[..found], limit);
        chords.resize(found, 0.0);
        for (chord, key) in chords.iter_mut().zip(sorted) {
            *chord = f64::from_bits(key & !index_bits).sqrt();
        }
    }
}

/// Buckets that hold more than this are sorted on their own.
const FEW: u32 = 16;

/// Working memory for one sort after another.
#[derive(Default)]
struct Sorter {
    buckets: Vec<u32>,
    starts: Vec<u32>,
    sorted: Vec<u64>,
}

impl Sorter {
    /// Sorts numbers from 0 to about `limit`, and gives their bits.
    ///
    /// Sites spread over a plane have evenly spread squared distances, so equal buckets nearly sort them.
    #[inline(always)]
    fn sort(&mut self, keys: &[f64], limit: f64) -> &[u64] {
        let last = (keys.len() + keys.len() / 2) as u32;
        let per_unit = f64::from(last) / limit;
        self.buckets.resize(keys.len(), 0);
        self.sorted.resize(keys.len(), 0);
        self.starts.clear();
        self.starts.resize(last as usize + 2, 0);
        // Slices keep their lengths in registers, where vectors would be read again after each write.
        let (buckets, starts, sorted) = (&mut self.buckets[..], &mut self.starts[..], &mut self.sorted[..]);
        for (bucket, key) in buckets.iter_mut().zip(keys) {
            *bucket = whole((key * per_unit).min(last.into())) as u32;
        }
        buckets.iter().for_each(|&bucket| starts[bucket as usize] += 1);
        let fullest = starts.iter().copied().fold(0, u32::max);
        let mut end = 0;
        for start in starts.iter_mut() {
            end += *start;
            *start = end;
        }
        for (&key, &bucket) in keys.iter().zip(buckets.iter()) {
            let start = &mut starts[bucket as usize];
            *start -= 1;
            sorted[*start as usize] = key.to_bits();
        }
        if fullest > FEW {
            for bucket in starts.windows(2).filter(|bucket| bucket[1] - bucket[0] > FEW) {
                sorted[bucket[0] as usize..bucket[1] as usize].sort_unstable();
            }
        }
        // An insertion sort whose first two moves, which are mostly all, take no branch.
        let [first, second, ..] = *sorted else { return sorted };
        let (mut runner_up, mut greatest) = (first.min(second), first.max(second));
        (sorted[0], sorted[1]) = (runner_up, greatest);
        for next in 2..sorted.len() {
            let passed = sorted[next].min(greatest);
            greatest = sorted[next].max(greatest);
            let key = passed.min(runner_up);
            runner_up = passed.max(runner_up);
            (sorted[next - 1], sorted[next]) = (runner_up, greatest);
            let mut place = next - 2;
            while place > 0 && sorted[place - 1] > key {
                sorted[place] = sorted[place - 1];
                place -= 1;
            }
            sorted[place] = key;
        }
        sorted
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use scanscape_base::monte_carlo::generator;

    use super::*;

    #[test]
    fn it_sorts_as_the_library_does_however_the_keys_crowd() {
        let mut rng = generator(1, 0);
        let mut sorter = Sorter::default();
        for count in 0..400 {
            let power = [1, 4, 60][count % 3];
            let limit = [1.0, 0.5, 0.0, 9.0, f64::INFINITY][count % 5];
            let mut keys: Vec<f64> = (0..count).map(|_| rng.random::<f64>().powi(power)).collect();
            keys.extend_from_within(..count / 10);
            let sorted = sorter.sort(&keys, limit);
            keys.sort_unstable_by(f64::total_cmp);
            assert!(sorted.iter().copied().eq(keys.iter().map(|key| key.to_bits())));
        }
    }
}
