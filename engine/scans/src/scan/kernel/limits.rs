//! The walk of a chain for a score that depends on one sum, such as a count of cases.
//!
//! The windows that score no more than some level form a convex set in their sum and their weight. So the
//! straight line between two windows' critical sums is a limit for all between, and a stride needs only one
//! square root. Each lane keeps how far it has been beyond the limits, and is looked at once a stride.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use scanscape_base::simd::{set_bits, whole};

use crate::scan::{Chain, Direction, Row, Step};

/// Replicates in a block of sums. A long chain's rows still fit in the cache.
pub const SUM_LANES: usize = 128;
/// The vectors of sums that are kept at a time.
const VECTORS: usize = 4;
/// The most windows in a stride.
const STRIDE: usize = 32;

/// A score of a window's sum and its fixed weight, which is convex in the two.
pub trait SumScore {
    /// How far a cell may be from what it stands for.
    const BLUR: f64 = 0.0;

    /// The sides that are looked for.
    fn direction(&self) -> Direction;

    /// A sum above the expected one (or, if not `high`, below it) that scores no more than `level`.
    fn critical(&self, weight: f64, level: f64, high: bool) -> f64;
}

/// What one location holds in one replicate. Narrow types save memory traffic.
pub trait Cell: Copy + Sync + Into<i64> {}
impl<T: Copy + Sync + Into<i64>> Cell for T {}

/// A lane that may have beaten its maximum in some windows.
pub(crate) struct Failure {
    pub lane: usize,
    pub windows: Range<usize>,
    /// Its sum in the last of them.
    pub sum: i64,
}

/// A chain's plan: the limits of each side that is looked for.
#[derive(Debug, Default)]
pub struct Limits([Side; 2]);

/// Sums on the low side are negated, so that on both it is a greater one that fails.
#[derive(Debug, Default)]
struct Side {
    /// After each member, the greatest sum that needs no score.
    limits: Vec<i64>,
    /// The corners of their line. The first is the empty window.
    stops: Vec<Stop>,
    /// The most that a sum's distance from its limit can change from one stop to the next.
    leap: i64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Stop {
    /// The windows and the members so far.
    windows: usize,
    members: usize,
    weight: f64,
    critical: f64,
}

fn sign(high: bool) -> f64 {
    if high { 1.0 } else { -1.0 }
}

impl Limits {
    /// Plans a chain for lanes whose maxima are all `floor` or more, and whose cells lie within `peak` of 0.
    pub(crate) fn plan<Score: SumScore>(&mut self, score: &Score, chain: &Chain, floor: f64, peak: i64) {
        for (side, high) in self.0.iter_mut().zip([false, true]) {
            side.stops.clear();
            if score.direction().admits(sign(high)) {
                dispatch!(Level::new(), _ => side.plan(score, chain, floor, peak, high));
            }
        }
    }
}

impl Side {
    #[inline(always)]
    fn plan<Score: SumScore>(&mut self, score: &Score, chain: &Chain, floor: f64, peak: i64, high: bool) {
        self.limits.resize(chain.members.len(), 0);
        self.leap = 0;
        let mut from = Stop::default();
        self.stops.push(from);
        while from.windows < chain.steps.len() {
            let windows = chain.steps.len().min(from.windows + (from.windows / 2).clamp(1, STRIDE));
            let Step { end, weight, .. } = chain.steps[windows - 1];
            let critical = sign(high) * score.critical(weight, floor, high);
            let to = Stop { windows, members: end as usize, weight, critical };
            let rise = critical - from.critical;
            let slope = if weight > from.weight { rise / (weight - from.weight) } else { 0.0 };
            let limit = |step: &Step| {
                let line = critical - slope * (weight - step.weight);
                whole((line - Score::BLUR * f64::from(step.end)).floor())
            };
            let steps = &chain.steps[from.windows..windows];
            if to.members - from.members == steps.len() {
                self.limits[from.members..].iter_mut().zip(steps).for_each(|(own, step)| *own = limit(step));
            } else {
                // Part of a ring is no window, and gets the looser of the limits before and after it.
                let (mut start, mut before) = (from.members, self.limits[from.members.saturating_sub(1)]);
                for step in steps {
                    let (end, own) = (step.end as usize, limit(step));
                    self.limits[start..end].fill(own.max(if start > 0 { before } else { 0 }));
                    self.limits[end - 1] = own;
                    (start, before) = (end, own);
                }
            }
            // No replicate has more than 10^13 cases, so the widest sums never give up.
            let added = (peak + 1).saturating_mul((to.members - from.members) as i64).min(1 << 60);
            self.leap = self.leap.max(added + rise.abs() as i64 + 1);
            self.stops.push(to);
            from = to;
        }
    }
}

/// One chain under one block. `rescore` gives a lane's maximum after a failure, from that before.
pub(crate) struct Walk<'a, C, Score> {
    pub score: &'a Score,
    pub chain: &'a Chain,
    pub rows: &'a [Row<C, SUM_LANES>],
    pub rescore: &'a dyn Fn(Failure, f64) -> f64,
}

impl<C: Cell, Score: SumScore> Walk<'_, C, Score> {
    /// Raises those of the block's maxima that a window beats.
    #[inline(always)]
    pub fn raise<S: Simd>(&self, simd: S, Limits([low, high]): &Limits, maxima: &mut [f64]) {
        if !low.stops.is_empty() {
            self.in_any_width::<S, false>(simd, low, maxima);
        }
        if !high.stops.is_empty() {
            self.in_any_width::<S, true>(simd, high, maxima);
        }
    }

    /// Sums wrap around. Only their distances from the limits count, in as few bits as will hold those.
    #[inline(always)]
    fn in_any_width<S: Simd, const HIGH: bool>(&self, simd: S, side: &Side, maxima: &mut [f64]) {
        if self.run::<S, S::i16s, HIGH>(simd, side, |n| n as i16, i16::MAX.into(), maxima).is_none()
            && self.run::<S, S::i32s, HIGH>(simd, side, |n| n as i32, i32::MAX.into(), maxima).is_none()
        {
            self.run::<S, S::i64s, HIGH>(simd, side, |n| n, i64::MAX, maxima);
        }
    }

    /// Adds rows into a few vectors of sums, and passes over the chain until all lanes have had their turn.
    /// Gives up, with `None`, where a distance could pass `most` by the next stop.
    #[inline(always)]
    fn run<S: Simd, V: SimdInt<S, Element: Into<i64>>, const HIGH: bool>(
        &self,
        simd: S,
        side: &Side,
        narrow: impl Fn(i64) -> V::Element + Copy,
        most: i64,
        maxima: &mut [f64],
    ) -> Option<()> {
        let safe = Some(most - side.leap).filter(|&safe| safe > 0)?;
        let zero = V::splat(simd, narrow(0));
        let width = VECTORS * V::LEN;
        let mut spilled = [[narrow(0); SUM_LANES]; 2];
        for first in (0..SUM_LANES).step_by(width) {
            let mut sums = [zero; VECTORS];
            for (&from, &to) in side.stops.iter().zip(&side.stops[1..]) {
                let members = &self.chain.members[from.members..to.members];
                let mut worst = [zero; VECTORS];
                for (&member, &limit) in members.iter().zip(&side.limits[from.members..]) {
                    let limit = V::splat(simd, narrow(limit));
                    let cells = &self.rows[member as usize].0[first..][..width];
                    for (i, cells) in cells.chunks_exact(V::LEN).enumerate() {
                        let cells = V::from_fn(simd, |lane| narrow(cells[lane].into()));
                        sums[i] = if HIGH { sums[i] + cells } else { sums[i] - cells };
                        worst[i] = worst[i].max(sums[i] - limit);
                    }
                }
                let last = side.limits[to.members - 1];
                let limit = V::splat(simd, narrow(last));
                let [mut least, mut greatest] = [zero; 2];
                for i in 0..VECTORS {
                    (least, greatest) = (least.min(sums[i] - limit), greatest.max(worst[i]));
                }
                if least.simd_lt(V::splat(simd, narrow(-safe))).any_true() {
                    return None;
                } else if !greatest.simd_gt(zero).any_true() {
                    continue;
                }
                let mut failing = 0;
                for i in 0..VECTORS {
                    sums[i].store_slice(&mut spilled[0][i * V::LEN..][..V::LEN]);
                    worst[i].store_slice(&mut spilled[1][i * V::LEN..][..V::LEN]);
                    failing |= u128::from(worst[i].simd_gt(zero).to_bitmask()) << (i * V::LEN);
                }
                for slot in set_bits(failing as u64).chain(set_bits((failing >> 64) as u64).map(|i| 64 + i)) {
                    let [wrapped, furthest]: [i64; 2] = [spilled[0][slot].into(), spilled[1][slot].into()];
                    if furthest > safe {
                        return None;
                    }
                    let sum = (last + narrow(wrapped - last).into()) * sign(HIGH) as i64;
                    let failure = Failure { lane: first + slot, windows: from.windows..to.windows, sum };
                    let maximum = &mut maxima[first + slot];
                    *maximum = self.singly(failure, [from, to], furthest as f64, HIGH, *maximum);
                }
                // Sums that lived across the calls above would be kept in memory all along.
                let [kept, _] = std::hint::black_box(&spilled);
                for (sum, kept) in sums.iter_mut().zip(kept.chunks_exact(V::LEN)) {
                    *sum = V::from_slice(simd, kept);
                }
            }
        }
        Some(())
    }

    /// The maximum of a lane that has been `beyond` the limits between two stops.
    #[inline(never)]
    fn singly(&self, failure: Failure, stops: [Stop; 2], beyond: f64, high: bool, best: f64) -> f64 {
        // The lane's own maximum is mostly well above the floor, and its own line then clears it at once.
        let clears =
            |stop: Stop| sign(high) * self.score.critical(stop.weight, best, high) - stop.critical >= beyond;
        let is_clear = clears(stops[1]) && (failure.windows.len() == 1 || clears(stops[0]));
        if is_clear || best == f64::INFINITY { best } else { (self.rescore)(failure, best) }
    }
}
