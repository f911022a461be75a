//! The Bernoulli log likelihood ratio (Kulldorff 1997; Sadahiro 2018, eq 3-6).

use std::sync::Arc;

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
    #[cold]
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
    /// use scanscape_scans::scan::{Bernoulli, LogTable};
    /// // Both events fall on the two points inside, and none on the two outside.
    /// let score = Bernoulli::new(2, 4, &LogTable::new(4)).of(2, 2);
    /// assert!((score - 4.0 * 2f64.ln()).abs() < 1e-12);
    /// ```
    #[inline(always)]
    pub fn of(&self, events: u64, trials: u64) -> f64 {
        let outside = self.table.binomial(self.events - events, self.trials - trials);
        let score = self.table.binomial(events, trials) + outside - self.whole;
        // Rounding leaves a trace of a score that is 0.
        if score < 1e-3 && (score < 0.0 || self.excess(events, trials).is_eq()) { 0.0 } else { score }
    }

    /// How the rate inside compares with the overall rate.
    #[inline]
    pub fn excess(&self, events: u64, trials: u64) -> std::cmp::Ordering {
        (u128::from(events) * u128::from(self.trials)).cmp(&(u128::from(self.events) * u128::from(trials)))
    }

    /// The whole number nearest to the events expected among `trials`.
    #[inline]
    pub fn mean(&self, trials: u64) -> u64 {
        (self.events as f64 * trials as f64 / self.trials as f64 + 0.5) as u64
    }

    /// The greatest score among `trials` of a count that is at most `distance` from their
    /// [`mean`](Self::mean).
    #[inline]
    pub fn greatest_within(&self, distance: u64, trials: u64) -> f64 {
        // The score is convex in the count, and so greatest at one end.
        let mean = self.mean(trials);
        let low = mean.saturating_sub(distance).max((self.events + trials).saturating_sub(self.trials));
        self.of(low, trials).max(self.of((mean + distance).min(self.events).min(trials), trials))
    }
}
