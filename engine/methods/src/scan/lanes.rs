//! Blocks of replicates, and the loop that takes them through every chain.

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::{Level, Simd};
use rayon::prelude::*;

use super::{Chain, Windows};
use crate::{Portion, Result, limits};

/// Replicates in a block.
pub const LANES: usize = 256;

/// What one location holds in each replicate of a block.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Row<T>(pub [T; LANES]);

/// [`LANES`] replicates: a row for each location.
pub type Block<T> = Vec<Row<T>>;

/// Every vector level that this CPU has, the widest first.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let narrower =
        [best.as_avx2().map(Simd::level), best.as_sse4_2().map(Simd::level), Some(Level::baseline())];
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = [fearless_simd::dispatch!(Level::baseline(), simd => Some(simd.level()))];
    let mut levels: Vec<Level> = std::iter::once(best).chain(narrower.into_iter().flatten()).collect();
    levels.dedup_by_key(|level| std::mem::discriminant(level));
    levels
}

/// The name of a vector level, such as `Avx512`.
pub fn level_name(level: Level) -> String {
    format!("{level:?}").chars().take_while(|&c| c != '(').collect()
}

/// Cuts replicates into batches whose blocks fit in memory together, and joins their results.
///
/// A batch builds each chain once for all its blocks. `batch` gets the first replicate of each block,
/// the number of replicates wanted, and the batch's share of the work.
pub fn in_batches(
    replicates: Range<usize>,
    bytes_per_block: usize,
    mut batch: impl FnMut(&[usize], usize, f64) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    const BUDGET: usize = 600 << 20;
    // With more blocks than this, the rows that neighbouring chains share fall out of the cache.
    const MOST_BLOCKS: usize = 4;
    let blocks = (BUDGET / bytes_per_block.max(1)).clamp(1, MOST_BLOCKS);
    let starts: Vec<usize> = replicates.clone().step_by(LANES).collect();
    let remedy = "Scan fewer features at a time, or set REPLICATES to 0.";
    limits::memory((blocks.min(starts.len()) * bytes_per_block) as f64, remedy)?;
    let mut values = Vec::with_capacity(replicates.len());
    for firsts in starts.chunks(blocks) {
        let wanted = (replicates.end - firsts[0]).min(firsts.len() * LANES);
        values.extend(batch(firsts, wanted, firsts.len() as f64 / starts.len() as f64)?);
    }
    Ok(values)
}

/// The maxima of `wanted` replicates over all chains, on all threads.
///
/// `raise` gets a chain and the maxima so far, and raises those that the chain beats. They come in
/// whole blocks; the spare lanes of the last are infinite, so that nothing beats them. Threads pool
/// their maxima between tiles, which only lets `raise` skip more: the result is the same.
pub fn raise_maxima<T>(
    windows: &impl Windows,
    wanted: usize,
    portion: Portion,
    scratch: impl Fn() -> T + Sync + Send,
    raise: impl Fn(&mut T, &Chain, &mut [f64]) + Sync + Send,
) -> Result<Vec<f64>> {
    let mut start = vec![0.0; wanted];
    start.resize(wanted.next_multiple_of(LANES), f64::INFINITY);
    let pooled = Mutex::new(start.clone());
    let pool = |own: &mut [f64]| {
        let mut pooled = pooled.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        for (own, pooled) in own.iter_mut().zip(pooled.iter_mut()) {
            *own = own.max(*pooled);
            *pooled = *own;
        }
    };
    // Tiles are handed out one by one, since a dense one can take a hundred times as long as another.
    (0..windows.tiles()).par_bridge().try_for_each_init(
        || (scratch(), start.clone()),
        |(scratch, maxima), tile| {
            windows.visit(tile, &mut |chain| {
                if !chain.steps.is_empty() {
                    raise(scratch, chain, maxima);
                }
                portion.progress.check()
            })?;
            pool(maxima);
            portion.advance_one_of(windows.tiles())
        },
    )?;
    pool(&mut start);
    start.truncate(wanted);
    Ok(start)
}
