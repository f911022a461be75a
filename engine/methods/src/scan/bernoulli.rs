//! The Bernoulli log likelihood ratio (Kulldorff 1997; Sadahiro 2018, eq 3-6).

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::CountScore;

/// n ln n for whole numbers, from a table as far as that reaches. 0 ln 0 is 0.
#[derive(Debug, Clone)]
pub struct LogTable(Arc<[f64]>);

impl LogTable {
    /// A table up to `most`, or up to about a million if that is less.
    pub fn new(most: u64) -> Self {
        Self((0..=most.min(1 << 20)).map(Self::compute).collect())
    }

    /// n ln n.
    #[inline]
    pub fn get(&self, n: u64) -> f64 {
        self.0.get(n as usize).copied().unwrap_or_else(|| Self::compute(n))
    }

    /// The greatest log likelihood of `events` in `trials`.
    #[inline]
    pub fn binomial(&self, events: u64, trials: u64) -> f64 {
        self.get(events) + self.get(trials - events) - self.get(trials)
    }

    // libm gives the same bits on every system, so that replicates agree between machines.
    fn compute(n: u64) -> f64 {
        if n == 0 { 0.0 } else { n as f64 * libm::log(n as f64) }
    }
}

/// The two-sided score of a window, given the events and trials of the whole map.
#[derive(Debug, Clone)]
pub struct Bernoulli {
    events: u64,
    trials: u64,
    table: LogTable,
    whole: f64,
}

impl Bernoulli {
    /// The scores of a map with `events` among `trials`.
    pub fn new(events: u64, trials: u64, table: &LogTable) -> Self {
        Self { events, trials, whole: table.binomial(events, trials), table: table.clone() }
    }

    /// The score of a window with `events` among `trials`. It is 0 where the rate inside equals the
    /// rate outside, and where nobody is inside or nobody outside.
    ///
    /// ```
    /// use scanscape_methods::scan::{Bernoulli, LogTable};
    /// // Both events fall on the two points inside, and none on the two outside.
    /// let score = Bernoulli::new(2, 4, &LogTable::new(4)).of(2, 2);
    /// assert!((score - 4.0 * 2f64.ln()).abs() < 1e-12);
    /// ```
    #[inline]
    pub fn of(&self, events: u64, trials: u64) -> f64 {
        if self.excess(events, trials).is_eq() {
            return 0.0;
        }
        let outside = self.table.binomial(self.events - events, self.trials - trials);
        (self.table.binomial(events, trials) + outside - self.whole).max(0.0)
    }

    /// How the rate inside compares with the overall rate.
    #[inline]
    pub fn excess(&self, events: u64, trials: u64) -> std::cmp::Ordering {
        (u128::from(events) * u128::from(self.trials)).cmp(&(u128::from(self.events) * u128::from(trials)))
    }

    /// Exactly the counts among `trials` that score no more than `floor`.
    pub fn counts_within(&self, trials: u64, floor: f64) -> RangeInclusive<i64> {
        let mean = (u128::from(self.events) * u128::from(trials) / u128::from(self.trials.max(1))) as i64;
        let fewest = (self.events + trials).saturating_sub(self.trials) as i64;
        // The score rises on each side of the mean, so bisect between a quiet count and a loud one.
        let last_quiet = |mut quiet: i64, mut loud: i64| {
            while (loud - quiet).abs() > 1 {
                let middle = (quiet + loud).div_euclid(2);
                *(if self.of(middle as u64, trials) <= floor { &mut quiet } else { &mut loud }) = middle;
            }
            quiet
        };
        last_quiet(mean + 1, fewest - 1)..=last_quiet(mean, self.events.min(trials) as i64 + 1)
    }
}

/// For each window size, the quiet counts last worked out and the floor that they hold for.
#[derive(Debug, Default)]
pub struct BernoulliMemo(Vec<(f32, i32, i32)>);

/// For windows of points, whose weight is their number.
impl CountScore for Bernoulli {
    type Memo = BernoulliMemo;

    #[inline]
    fn score(&self, count: u64, weight: f64) -> f64 {
        self.of(count, weight as u64)
    }

    #[inline]
    fn quiet(&self, memo: &mut BernoulliMemo, weight: f64, floor: f64) -> RangeInclusive<i64> {
        // The floor is rounded down to quarters, so that an entry serves until it has risen by one.
        let (trials, floor) = (weight as usize, (floor * 4.0) as u32 as f32 / 4.0);
        if memo.0.len() <= trials {
            memo.0.resize(trials + 1, (-1.0, 0, 0));
        }
        let entry = &mut memo.0[trials];
        if entry.0 != floor {
            let (low, high) = self.counts_within(trials as u64, floor.into()).into_inner();
            *entry = (floor, low as i32, high as i32);
        }
        entry.1.into()..=entry.2.into()
    }

    fn most(&self, weight: f64) -> u64 {
        self.events.min(weight as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quiet_counts_are_those_that_a_plain_search_finds() {
        let table = LogTable::new(30);
        for (events, trials, floor) in
            (0..=30).flat_map(|a| (1..=30).flat_map(move |n| [(a, n, 0.0), (a, n, 2.5)]))
        {
            let score = Bernoulli::new(events, 30, &table);
            let quiet = score.counts_within(trials, floor);
            for count in (events + trials).saturating_sub(30)..=events.min(trials) {
                assert_eq!(quiet.contains(&(count as i64)), score.of(count, trials) <= floor);
            }
        }
    }
}
