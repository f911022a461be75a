//! The vector instruction sets of a processor, and the masks that their comparisons give.

pub use fearless_simd::Level;
#[allow(unused_imports, reason = "only some processors need it")]
use fearless_simd::Simd;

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

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// The nearest whole number to one that lies within 2^51 of 0. Unlike a cast, it is vector code at every
/// level.
#[inline(always)]
pub fn whole(value: f64) -> i64 {
    // Adding this leaves no bits for a fraction, and the whole number is then the low bits of the sum.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    ((value + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64)
}
