//! The sums for trends, lifespans and sites, and for patterns that are balanced.
//!
//! Each lane gets a cheap upper bound on its statistic, and the exact score is worked out only where the
//! bound beats that lane's maximum so far. The bound is a sum of [`RateBound`]s, since
//!
//! - a temporal score never exceeds the sum of its periods' Bernoulli scores (set k = 1), and
//! - `balanced` never exceeds `sum`.
//!
//! A lane that passes that bound meets a closer one, at its own k, before its score is worked out.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;
use scanscape_base::Progress;
use scanscape_base::simd::set_bits;

use super::bound::{Doubt, RateBound, lifespan};
use super::map::ChainScorer;
use super::{Combine, Event, EventCounts, Life, Pattern, Scorer, TurnoverTest};
use crate::scan::{Block, Chain, LANES, Row, Sums};

/// Covers the rounding of the exact scores, and of their sum in single precision.
const SLACK: f32 = 1e-4;

/// What each lane's window holds. Single precision counts exactly up to 16 million, which is beyond the limit
/// on features.
#[derive(Clone)]
pub(super) struct LaneCounts {
    /// The openings and the closings by period.
    pub events: [Vec<Row<f32>>; 2],
    pub points: Row<f32>,
    /// Nearly the expected closings.
    pub expected: Row<f32>,
}

/// A block of replicates.
pub(super) trait Deal: Sync {
    /// Counts what some places hold in every lane. It must be `#[inline(always)]`.
    fn add_ring<S: Simd>(&self, simd: S, ring: &[u32], counted: &mut LaneCounts);

    /// Counts exactly what one place holds in one lane.
    fn add(&self, place: usize, lane: usize, window: &mut EventCounts);

    /// What each place's expected closings were rounded to.
    fn step(&self) -> f32 {
        0.0
    }
}

/// The period in which each point opened, and in which it closed.
impl Deal for [Block<u8>; 2] {
    #[inline(always)]
    fn add_ring<S: Simd>(&self, simd: S, ring: &[u32], counted: &mut LaneCounts) {
        counted.points.0.iter_mut().for_each(|points| *points += ring.len() as f32);
        for (counts, rows) in counted.events.iter_mut().zip(self) {
            add_ring(simd, counts, rows, ring);
        }
    }

    fn add(&self, place: usize, lane: usize, window: &mut EventCounts) {
        window.add(Life { opened: self[0][place].0[lane], closed: self[1][place].0[lane] });
    }
}

/// Counts openings and closings by period.
pub(super) struct PeriodSums<'a, D>(LaneScorer<'a>, PhantomData<D>);

impl<'a, D> PeriodSums<'a, D> {
    pub fn new(test: &'a TurnoverTest, scorer: Scorer, progress: &'a Progress) -> Self {
        Self(LaneScorer::new(test, scorer, progress), PhantomData)
    }
}

impl<D> Clone for PeriodSums<'_, D> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

#[derive(Clone)]
struct LaneScorer<'a> {
    progress: &'a Progress,
    test: &'a TurnoverTest,
    exact: ChainScorer<'a>,
    /// For openings and closings, the spatial term if that pattern is scanned.
    spatial: [Option<RateBound>; 2],
    /// The bounds for openings and closings in each period of the trends; empty without trends.
    temporal: Vec<[Option<RateBound>; 2]>,
    /// All the closings, if lifespans are scanned.
    closings: Option<f32>,
    counted: Box<LaneCounts>,
    /// Working memory for [`bounds`](Self::bounds).
    scratch: Box<[Row<f32>; 4]>,
}

impl<'a> LaneScorer<'a> {
    fn new(test: &'a TurnoverTest, scorer: Scorer, progress: &'a Progress) -> Self {
        let term = |event: Event, trend: bool, events: u32, trials: u32| {
            RateBound::new(events, trials)
                .filter(|_| test.patterns.contains(&Pattern::ALL[event as usize + 2 * usize::from(trend)]))
        };
        let totals = &scorer.totals;
        let timed = scorer.existing.iter().enumerate().filter(|_| test.patterns.iter().any(|p| p.is_trend()));
        Self {
            spatial: Event::BOTH.map(|event| term(event, false, totals.total(event), totals.points)),
            temporal: timed
                .map(|(i, &n)| Event::BOTH.map(|event| term(event, true, totals.by_period(event)[i], n)))
                .collect(),
            closings: test.patterns.contains(&Pattern::Lifespan).then_some(totals.closings() as f32),
            counted: Box::new(LaneCounts {
                events: [(); 2].map(|()| vec![Row([0.0; LANES]); test.periods.into()]),
                points: Row([0.0; LANES]),
                expected: Row([0.0; LANES]),
            }),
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
        block: &impl Deal,
        maxima: &mut [f64],
        contenders: &mut [bool; LANES],
    ) {
        let progress = self.progress;
        let bar_for = |maximum: f64| maximum as f32 * (1.0 - SLACK) - SLACK;
        let mut thresholds = Row([0.0; LANES]);
        thresholds.0.iter_mut().zip(maxima.iter()).for_each(|(bar, &maximum)| *bar = bar_for(maximum));
        let LaneCounts { events, points, expected } = &mut *self.counted;
        events.iter_mut().flatten().chain([points, expected]).for_each(|count| count.0 = [0.0; LANES]);
        for (additions, (step, ring)) in (2u32..).zip(chain.rings()).take_while(|_| progress.check().is_ok())
        {
            block.add_ring(simd, ring, &mut self.counted);
            // Each place was rounded to a step, and each addition of up to 16 of them to single precision.
            let doubt = Doubt {
                plus: 0.51 * block.step() * step.end as f32,
                times: 1.2e-7 * (additions + step.end / 16) as f32,
            };
            let rounding = self.bounds(simd, doubt);
            let members = &chain.members[..step.end as usize];
            for at in (0..LANES).step_by(64) {
                let mut above_threshold = 0;
                for lane in (0..64).step_by(S::f32s::LEN) {
                    let bounds = self.scratch[0].load(simd, at + lane) + S::f32s::splat(simd, rounding);
                    above_threshold |= bounds.simd_gt(thresholds.load(simd, at + lane)).to_bitmask() << lane;
                }
                for lane in set_bits(above_threshold).map(|lane| at + lane) {
                    let Some(sum) = self.sum_over(maxima[lane], block, lane, members, doubt) else {
                        continue;
                    };
                    if self.test.combine == Combine::Balanced {
                        (contenders[lane], thresholds.0[lane]) = (true, f32::INFINITY);
                    } else {
                        (maxima[lane], thresholds.0[lane]) = (sum, bar_for(sum));
                    }
                }
            }
        }
    }

    /// Leaves each lane's bound in the first row of the scratch, and returns what is to be added to them all.
    #[inline(always)]
    fn bounds<S: Simd>(&mut self, simd: S, doubt: Doubt) -> f32 {
        let vectors = || (0..LANES).step_by(S::f32s::LEN);
        let [bounds, left, trials, per_trial] = &mut *self.scratch;
        let LaneCounts { events: counts, points, expected } = &*self.counted;
        let [zero, one] = [0.0, 1.0].map(|value| S::f32s::splat(simd, value));
        let mut most = zero;
        for at in vectors() {
            bounds.store(at, zero);
            most = most.max(points.load(simd, at));
        }
        if self.spatial.iter().any(Option::is_some) {
            for at in vectors() {
                per_trial.store(at, one / points.load(simd, at));
            }
        }
        let mut rounding = 0.0;
        // Openings come last, since their totals tell who was there at the start.
        for event in [Event::Closing, Event::Opening] {
            let term = &self.spatial[event];
            let closings = self.closings.filter(|_| event == Event::Closing);
            if term.is_some() || closings.is_some() || event == Event::Opening && !self.temporal.is_empty() {
                total(simd, &counts[event], left);
            }
            if let Some(all) = closings {
                for at in vectors() {
                    bounds
                        .store(at, lifespan(simd, all, left.load(simd, at), expected.load(simd, at), doubt));
                }
            }
            let Some(term) = term else { continue };
            let bound = term.within(most.reduce_max());
            rounding += bound.rounding;
            for at in vectors() {
                let sum = bounds.load(simd, at);
                let events = left.load(simd, at);
                bounds
                    .store(at, bound.add(simd, sum, events, points.load(simd, at), per_trial.load(simd, at)));
            }
        }
        if self.temporal.is_empty() {
            return rounding;
        }
        // Those who were there at the start, and then those who outlive each period.
        for at in vectors() {
            left.store(at, points.load(simd, at) - left.load(simd, at));
        }
        for ((terms, opened), closed) in self.temporal.iter().zip(&counts[0]).zip(&counts[1]) {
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
                    let events = events.load(simd, at);
                    let sum = bounds.load(simd, at);
                    let sum = bound.add(simd, sum, events, trials.load(simd, at), per_trial.load(simd, at));
                    bounds.store(at, sum);
                }
            }
        }
        rounding
    }

    /// The sum of a lane's scores, if it is over `best`.
    #[inline(never)]
    fn sum_over(
        &mut self,
        best: f64,
        block: &impl Deal,
        lane: usize,
        members: &[u32],
        doubt: Doubt,
    ) -> Option<f64> {
        let ChainScorer { scorer, patterns, counts: window, .. } = &mut self.exact;
        window.points = self.counted.points.0[lane] as u32;
        for (events, counts) in window.events.iter_mut().zip(&self.counted.events) {
            events[1..].iter_mut().zip(counts).for_each(|(events, count)| *events = count.0[lane] as u32);
        }
        // The score is highest where the expected closings are as far from the closings as they may be.
        let near = self.counted.expected.0[lane];
        let is_high = window.closings() as f32 > self.counted.expected.0[lane];
        let off = doubt.plus + doubt.times * near;
        window.expected = f64::from(if is_high { near - off } else { near + off });
        let is_sure = self.closings.is_none_or(|all| off < near && near + 2.0 * off < all);
        if is_sure
            && patterns.iter().map(|&pattern| scorer.ceiling(pattern, window)).sum::<f64>() + f64::from(SLACK)
                <= best
        {
            return None;
        } else if self.closings.is_some() {
            window.clear();
            members.iter().for_each(|&place| block.add(place as usize, lane, window));
        }
        Some(patterns.iter().map(|&pattern| scorer.score(pattern, window)).sum()).filter(|&sum| sum > best)
    }
}

impl<D: Deal> Sums for PeriodSums<'_, D> {
    type Block = D;
    type Plan = ();

    fn plan(&mut self, _: &Chain, _: f64, (): &mut ()) {}

    /// Gives up early after a cancel.
    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, chain: &Chain, (): &(), block: &D, maxima: &mut [f64]) {
        let mut contenders = [false; LANES];
        let progress = self.0.progress;
        let Self(walk, _) = self;
        walk.walk(simd, chain, block, maxima, &mut contenders);
        for lane in (0..LANES).filter(|&lane| contenders[lane] && progress.check().is_ok()) {
            walk.exact.score(chain, |ring, window| {
                ring.iter().for_each(|&place| block.add(place as usize, lane, window))
            });
            let (_, score) =
                Combine::Balanced.choose(&chain.steps, &walk.exact.scores, walk.test.lattice.radii);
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
