//! The lane kernel for trends and for several patterns together.
//!
//! Each lane gets a cheap upper bound on its statistic, and the exact score is worked out only where the
//! bound beats that lane's maximum so far. The bound is a sum of [`Term`]s, since
//!
//! - a temporal score never exceeds the sum of its periods' Bernoulli scores (set k = 1), and
//! - `balanced` never exceeds `sum`.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u8x64};

use super::map::ChainScorer;
use super::{Combine, Life, Scorer, TurnoverTest};
use crate::Progress;
use crate::scan::{Block, Chain, LANES, Row};

/// Covers the rounding of single precision, many times over.
const SLACK: f32 = 1e-4;

/// An upper bound on the Bernoulli score of one two-by-two table.
///
/// The score is the sum over the four cells of E f(t), where E is the cell's expected count, t its
/// relative excess and f(t) = (1 + t) ln(1 + t) - t. Now f(t) <= t²/2 for t >= 0, and
/// f(t) <= t²/2 + |t|³/2 for t < 0. All four cells are off by the same count, so this is a cubic in that
/// count, and about half of Pearson's X², the usual bound.
#[derive(Debug, Clone, Copy)]
struct Term {
    trials: f32,
    rate: f32,
    /// Trials per event, and per trial without one.
    per_event: f32,
    per_other: f32,
}

impl Term {
    /// `None` where all or none have the event, so that the score is always 0.
    fn new(events: u32, trials: u32) -> Option<Self> {
        let (events, trials) = (events as f32, trials as f32);
        (events > 0.0 && events < trials).then(|| Self {
            trials,
            rate: events / trials,
            per_event: trials / events,
            per_other: trials / (trials - events),
        })
    }

    /// The bound as a function of the events inside, for windows with these `trials`.
    #[inline(always)]
    fn cubic<S: Simd>(&self, simd: S, trials: f32x16<S>) -> Cubic<S> {
        let (inside, outside) = (trials.max(1.0), (f32x16::splat(simd, self.trials) - trials).max(1.0));
        let per_both = f32x16::splat(simd, 1.0) / (inside * outside);
        let (per_inside, per_outside) = (outside * per_both, inside * per_both);
        let (inside, outside) = (per_inside * per_inside, per_outside * per_outside);
        let (event, other) = (0.5 * self.per_event * self.per_event, 0.5 * self.per_other * self.per_other);
        Cubic {
            expected: trials * self.rate,
            rounding: trials * (4.0 * f32::EPSILON),
            square: (per_inside + per_outside) * (0.5 * (self.per_event + self.per_other)),
            cube_above: inside * other + outside * event,
            cube_below: inside * event + outside * other,
        }
    }
}

#[derive(Clone, Copy)]
struct Cubic<S: Simd> {
    expected: f32x16<S>,
    rounding: f32x16<S>,
    square: f32x16<S>,
    cube_above: f32x16<S>,
    cube_below: f32x16<S>,
}

impl<S: Simd> Cubic<S> {
    #[inline(always)]
    fn at(&self, events: f32x16<S>) -> f32x16<S> {
        let cube = events.simd_gt(self.expected).select(self.cube_above, self.cube_below);
        let off = (events - self.expected).abs() + self.rounding;
        off * off * (self.square + off * cube)
    }
}

/// One thread's counters and bounds.
pub(super) struct Kernel<'a> {
    test: &'a TurnoverTest,
    exact: ChainScorer<'a>,
    /// For openings and closings, the spatial term if that pattern is scanned.
    spatial: [Option<Term>; 2],
    /// The same for each period of the trends; empty without trends.
    temporal: Vec<[Option<Term>; 2]>,
    /// For openings and closings, the events in the window by period. Single precision counts exactly
    /// up to 16 million, which is beyond the limit on features.
    counts: [Vec<Row<f32>>; 2],
}

impl<'a> Kernel<'a> {
    pub fn new(test: &'a TurnoverTest, scorer: Scorer) -> Self {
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
            exact: ChainScorer::new(scorer, &test.patterns),
            test,
        }
    }

    /// Raises the maxima of one block by the windows of one chain. Gives up early after a cancel.
    pub fn raise(
        &mut self,
        level: Level,
        chain: &Chain,
        block: &[Block<u8>; 2],
        maxima: &mut [f64],
        progress: &Progress,
    ) {
        let mut contenders = [false; LANES];
        dispatch!(level, simd => self.walk(simd, chain, block, maxima, &mut contenders, progress));
        for lane in (0..LANES).filter(|&lane| contenders[lane] && progress.check().is_ok()) {
            self.exact.score(chain, |i| Life { opened: block[0][i].0[lane], closed: block[1][i].0[lane] });
            let (_, score) =
                Combine::Balanced.choose(&chain.steps, &self.exact.scores, self.test.lattice.radii);
            maxima[lane] = maxima[lane].max(score);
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
        progress: &Progress,
    ) {
        let bar_for = |maximum: f64| maximum as f32 * (1.0 - SLACK) - SLACK;
        let mut bars = Row([0.0; LANES]);
        bars.0.iter_mut().zip(maxima.iter()).for_each(|(bar, &maximum)| *bar = bar_for(maximum));
        self.counts.iter_mut().flatten().for_each(|count| count.0 = [0.0; LANES]);
        for (step, ring) in chain.rings().take_while(|_| progress.check().is_ok()) {
            for (counts, rows) in self.counts.iter_mut().zip(block) {
                add_ring(simd, counts, rows, ring);
            }
            let loud = self.lanes_over(simd, step.end as f32, &bars);
            for (word, mut loud) in loud.into_iter().enumerate() {
                while loud != 0 {
                    let lane = word * 64 + loud.trailing_zeros() as usize;
                    loud &= loud - 1;
                    let sum = self.exact_sum(lane, step.end);
                    if sum > maxima[lane] && self.test.combine == Combine::Balanced {
                        (contenders[lane], bars.0[lane]) = (true, f32::INFINITY);
                    } else if sum > maxima[lane] {
                        (maxima[lane], bars.0[lane]) = (sum, bar_for(sum));
                    }
                }
            }
        }
    }

    /// A bit for each lane whose bound is over its bar.
    #[inline(always)]
    fn lanes_over<S: Simd>(&self, simd: S, points: f32, bars: &Row<f32>) -> [u64; LANES / 64] {
        const VECTORS: usize = LANES / 16;
        let (zero, points) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, points));
        let mut bounds = [zero; VECTORS];
        for (term, counts) in self.spatial.iter().zip(&self.counts) {
            if let Some(term) = term {
                let cubic = term.cubic(simd, points);
                for (bound, events) in bounds.iter_mut().zip(total(simd, counts)) {
                    *bound += cubic.at(events);
                }
            }
        }
        if !self.temporal.is_empty() {
            let mut existing = total(simd, &self.counts[0]);
            for existing in &mut existing {
                *existing = points - *existing;
            }
            for ((terms, opened), closed) in self.temporal.iter().zip(&self.counts[0]).zip(&self.counts[1]) {
                for v in 0..VECTORS {
                    let (opened, closed) = (vector(simd, opened, v), vector(simd, closed, v));
                    let trials = existing[v] + opened;
                    existing[v] = trials - closed;
                    bounds[v] += match terms {
                        // Both share their trials, and so the costly division.
                        [Some(a), Some(b)] => {
                            let b = Term { trials: a.trials, ..*b };
                            a.cubic(simd, trials).at(opened) + b.cubic(simd, trials).at(closed)
                        }
                        [Some(a), None] => a.cubic(simd, trials).at(opened),
                        [None, Some(b)] => b.cubic(simd, trials).at(closed),
                        [None, None] => zero,
                    };
                }
            }
        }
        let mut loud = [0; LANES / 64];
        for (v, bound) in bounds.iter().enumerate() {
            loud[v / 4] |= bound.simd_gt(vector(simd, bars, v)).to_bitmask() << (v % 4 * 16);
        }
        loud
    }

    #[inline(never)]
    fn exact_sum(&mut self, lane: usize, points: u32) -> f64 {
        let ChainScorer { scorer, patterns, tally, .. } = &mut self.exact;
        tally.points = points;
        for (events, counts) in tally.events.iter_mut().zip(&self.counts) {
            events[1..].iter_mut().zip(counts).for_each(|(events, count)| *events = count.0[lane] as u32);
        }
        patterns.iter().map(|&pattern| scorer.score(pattern, tally)).sum()
    }
}

#[inline(always)]
fn vector<S: Simd>(simd: S, row: &Row<f32>, index: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &row.0[index * 16..][..16])
}

#[inline(always)]
fn total<S: Simd>(simd: S, counts: &[Row<f32>]) -> [f32x16<S>; LANES / 16] {
    let mut total = [f32x16::splat(simd, 0.0); LANES / 16];
    for count in counts {
        for (v, total) in total.iter_mut().enumerate() {
            *total += vector(simd, count, v);
        }
    }
    total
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

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::monte_carlo::generator;
    use crate::scan::{Bernoulli, LogTable};

    #[test]
    fn the_cubic_is_never_below_the_score_at_the_best_vector_level() {
        let (table, mut rng) = (LogTable::new(1 << 20), generator(1, 0));
        for _ in 0..200_000 {
            let trials = 1 + 10f64.powf(rng.random_range(0.0..7.0)) as u32;
            let mut part = |whole: u32| {
                let small = f64::from(whole).powf(rng.random()) as u32;
                if rng.random() { small } else { whole - small }
            };
            let (events, inside) = (part(trials).clamp(1, trials - 1), part(trials));
            let mean = f64::from(inside) * f64::from(events) / f64::from(trials);
            let count = (mean + rng.random_range(-6.0..6.0) * (1.0 + mean.sqrt())) as u32;
            let count = count.clamp((events + inside).saturating_sub(trials), events.min(inside));
            let term = Term::new(events, trials).unwrap();
            let bound = dispatch!(Level::new(), simd => {
                term.cubic(simd, f32x16::splat(simd, inside as f32)).at(f32x16::splat(simd, count as f32))[0]
            });
            let score = Bernoulli::new(events.into(), trials.into(), &table).of(count.into(), inside.into());
            assert!(bound > score as f32 * (1.0 - SLACK) - SLACK, "{count}/{inside} of {events}/{trials}");
        }
    }
}
