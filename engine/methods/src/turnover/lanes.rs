//! The sums for trends, and for patterns that are balanced.
//!
//! Each lane gets a cheap upper bound on its statistic, and the exact score is worked out only where the
//! bound beats that lane's maximum so far. The bound is a sum of [`Term`]s, since
//!
//! - a temporal score never exceeds the sum of its periods' Bernoulli scores (set k = 1), and
//! - `balanced` never exceeds `sum`.
//!
//! A lane that passes that bound meets a closer one, at its own k, before its score is worked out.

use fearless_simd::{prelude::*, u8x64};

use super::bound::Term;
use super::map::ChainScorer;
use super::{Combine, Life, Scorer, TurnoverTest};
use crate::Progress;
use crate::scan::{Block, Chain, LANES, Row, Sums, set_bits};

/// Covers the rounding of the exact scores, and of their sum in single precision.
const SLACK: f32 = 1e-4;

/// Counts openings and closings by period.
#[derive(Clone)]
pub(super) struct PeriodSums<'a> {
    progress: &'a Progress,
    test: &'a TurnoverTest,
    exact: ChainScorer<'a>,
    /// For openings and closings, the spatial term if that pattern is scanned.
    spatial: [Option<Term>; 2],
    /// The same for each period of the trends; empty without trends.
    temporal: Vec<[Option<Term>; 2]>,
    /// For openings and closings, the events in the window by period. Single precision counts exactly
    /// up to 16 million, which is beyond the limit on features.
    counts: [Vec<Row<f32>>; 2],
    /// Working memory for [`bounds`](Self::bounds).
    scratch: Box<[Row<f32>; 4]>,
}

impl<'a> PeriodSums<'a> {
    pub fn new(test: &'a TurnoverTest, scorer: Scorer, progress: &'a Progress) -> Self {
        let term = |side: usize, trend: bool, events: u32, trials: u32| {
            Term::new(events, trials)
                .filter(|_| test.patterns.iter().any(|p| (p.side(), p.is_trend()) == (side, trend)))
        };
        let totals = &scorer.totals;
        let timed = scorer.existing.iter().enumerate().filter(|_| test.patterns.iter().any(|p| p.is_trend()));
        Self {
            spatial: [0, 1].map(|side| term(side, false, totals.total(side), totals.points)),
            temporal: timed
                .map(|(i, &n)| [0, 1].map(|side| term(side, true, totals.by_period(side)[i], n)))
                .collect(),
            counts: [(); 2].map(|()| vec![Row([0.0; LANES]); test.periods.into()]),
            scratch: Box::new([Row([0.0; LANES]); 4]),
            exact: ChainScorer::new(scorer, &test.patterns),
            test,
            progress,
        }
    }

    /// A summed score that beats a lane's maximum raises it. Under `balanced` it only makes the lane a
    /// contender, since that statistic needs the whole chain.
    #[inline(always)]
    fn walk<S: Simd>(
        &mut self,
        simd: S,
        chain: &Chain,
        block: &[Block<u8>; 2],
        maxima: &mut [f64],
        contenders: &mut [bool; LANES],
    ) {
        let progress = self.progress;
        let bar_for = |maximum: f64| maximum as f32 * (1.0 - SLACK) - SLACK;
        let mut bars = Row([0.0; LANES]);
        bars.0.iter_mut().zip(maxima.iter()).for_each(|(bar, &maximum)| *bar = bar_for(maximum));
        self.counts.iter_mut().flatten().for_each(|count| count.0 = [0.0; LANES]);
        for (step, ring) in chain.rings().take_while(|_| progress.check().is_ok()) {
            for (counts, rows) in self.counts.iter_mut().zip(block) {
                add_ring(simd, counts, rows, ring);
            }
            let rounding = self.bounds(simd, step.end as f32);
            for at in (0..LANES).step_by(64) {
                let mut loud = 0;
                for lane in (0..64).step_by(S::f32s::LEN) {
                    let bounds = self.scratch[0].load(simd, at + lane) + S::f32s::splat(simd, rounding);
                    loud |= bounds.simd_gt(bars.load(simd, at + lane)).to_bitmask() << lane;
                }
                for lane in set_bits(loud).map(|lane| at + lane) {
                    let Some(sum) = self.sum_over(maxima[lane], lane, step.end) else { continue };
                    if self.test.combine == Combine::Balanced {
                        (contenders[lane], bars.0[lane]) = (true, f32::INFINITY);
                    } else {
                        (maxima[lane], bars.0[lane]) = (sum, bar_for(sum));
                    }
                }
            }
        }
    }

    /// Leaves each lane's bound for a window of this many points in the first row of the scratch, and
    /// returns what is to be added to them all.
    #[inline(always)]
    fn bounds<S: Simd>(&mut self, simd: S, points: f32) -> f32 {
        let vectors = || (0..LANES).step_by(S::f32s::LEN);
        let [bounds, left, trials, per_trial] = &mut *self.scratch;
        let [zero, one, all] = [0.0, 1.0, points].map(|value| S::f32s::splat(simd, value));
        for at in vectors() {
            bounds.store(at, zero);
        }
        let mut rounding = 0.0;
        // Openings come last, since their totals tell who was there at the start.
        for side in [1, 0] {
            let term = &self.spatial[side];
            if term.is_some() || side == 0 {
                total(simd, &self.counts[side], left);
            }
            let Some(term) = term else { continue };
            let (bound, per_point) = (term.within(points), one / all);
            rounding += bound.rounding;
            for at in vectors() {
                let sum = bound.add(simd, bounds.load(simd, at), left.load(simd, at), all, per_point);
                bounds.store(at, sum);
            }
        }
        // Those who were there at the start, and then those who outlive each period.
        for at in vectors() {
            left.store(at, all - left.load(simd, at));
        }
        for ((terms, opened), closed) in self.temporal.iter().zip(&self.counts[0]).zip(&self.counts[1]) {
            let mut most = zero;
            for at in vectors() {
                let existing = left.load(simd, at) + opened.load(simd, at);
                left.store(at, existing - closed.load(simd, at));
                trials.store(at, existing);
                per_trial.store(at, one / existing.max(one));
                most = most.max(existing);
            }
            for (term, events) in terms.iter().zip([opened, closed]) {
                let Some(term) = term else { continue };
                let bound = term.within(most.reduce_max());
                rounding += bound.rounding;
                for at in vectors() {
                    let (events, sum) = (events.load(simd, at), bounds.load(simd, at));
                    let sum = bound.add(simd, sum, events, trials.load(simd, at), per_trial.load(simd, at));
                    bounds.store(at, sum);
                }
            }
        }
        rounding
    }

    /// The sum of a lane's scores, if it is over `best`.
    #[inline(never)]
    fn sum_over(&mut self, best: f64, lane: usize, points: u32) -> Option<f64> {
        let ChainScorer { scorer, patterns, tally, .. } = &mut self.exact;
        tally.points = points;
        for (events, counts) in tally.events.iter_mut().zip(&self.counts) {
            events[1..].iter_mut().zip(counts).for_each(|(events, count)| *events = count.0[lane] as u32);
        }
        let ceiling: f64 = patterns.iter().map(|&pattern| scorer.ceiling(pattern, tally)).sum();
        if ceiling + f64::from(SLACK) <= best {
            return None;
        }
        Some(patterns.iter().map(|&pattern| scorer.score(pattern, tally)).sum()).filter(|&sum| sum > best)
    }
}

impl Sums for PeriodSums<'_> {
    type Block = [Block<u8>; 2];
    type Plan = ();

    fn plan(&mut self, _: &Chain, _: f64, (): &mut ()) {}

    /// Gives up early after a cancel.
    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, chain: &Chain, (): &(), block: &Self::Block, maxima: &mut [f64]) {
        let (mut contenders, progress) = ([false; LANES], self.progress);
        self.walk(simd, chain, block, maxima, &mut contenders);
        for lane in (0..LANES).filter(|&lane| contenders[lane] && progress.check().is_ok()) {
            self.exact.score(chain, |i| Life { opened: block[0][i].0[lane], closed: block[1][i].0[lane] });
            let (_, score) =
                Combine::Balanced.choose(&chain.steps, &self.exact.scores, self.test.lattice.radii);
            maxima[lane] = maxima[lane].max(score);
        }
    }
}

/// Sums the counts of all periods.
#[inline(always)]
fn total<S: Simd>(simd: S, counts: &[Row<f32>], total: &mut Row<f32>) {
    for at in (0..LANES).step_by(4 * S::f32s::LEN) {
        let mut sums = [S::f32s::splat(simd, 0.0); 4];
        for count in counts {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum += count.load(simd, at + i * S::f32s::LEN);
            }
        }
        for (i, sum) in sums.into_iter().enumerate() {
            total.store(at + i * S::f32s::LEN, sum);
        }
    }
}

/// Counts the members of a ring by period, in bytes as far as those reach.
#[inline(always)]
fn add_ring<S: Simd>(simd: S, counts: &mut [Row<f32>], rows: &[Row<u8>], ring: &[u32]) {
    let flags = counts.len() == 1;
    for members in ring.chunks(u8::MAX.into()) {
        for (period, count) in (1..=u8::MAX).zip(counts.iter_mut()) {
            let mut found = [u8x64::splat(simd, 0); LANES / 64];
            for &member in members {
                for (found, cells) in found.iter_mut().zip(rows[member as usize].0.chunks_exact(64)) {
                    let cells = u8x64::from_slice(simd, cells);
                    *found =
                        if flags { *found + cells } else { cells.simd_eq(period).select(*found + 1, *found) };
                }
            }
            let mut bytes = Row([0; LANES]);
            for (found, bytes) in found.iter().zip(bytes.0.chunks_exact_mut(64)) {
                found.store_slice(bytes);
            }
            for (count, &byte) in count.0.iter_mut().zip(&bytes.0) {
                *count += f32::from(byte);
            }
        }
    }
}
