//! The events of one zone, and their exact test.

use scanscape_base::monte_carlo::normal_p;

use crate::scan::{Caseload, Direction, RateModel, RateScore, Zone};

/// A zone's events and its size, beside those of the whole map. Events are whole numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ZoneCount {
    /// Under the Poisson model each event falls in the zone by its share of the size, which is binomial.
    /// Under the Bernoulli model the events are drawn from the persons, which is hypergeometric.
    pub model: RateModel,
    /// The events inside.
    pub events: f64,
    /// The population or the persons inside.
    pub size: f64,
    /// All the events.
    pub all_events: f64,
    /// The whole size.
    pub all_size: f64,
}

impl ZoneCount {
    /// The count of some locations of a map.
    pub fn of(caseload: &Caseload, members: &[u32]) -> Self {
        let Zone { cases, population, .. } = caseload.zone(members);
        Self {
            model: caseload.model(),
            events: cases,
            size: population,
            all_events: caseload.total_cases(),
            all_size: caseload.total_population(),
        }
    }

    /// Whether there is anybody both inside and outside.
    pub fn can_be_tested(&self) -> bool {
        self.size > 0.0 && self.size < self.all_size * (1.0 - 1e-12)
    }

    /// The events that the zone's size gives it.
    pub fn expected(&self) -> f64 {
        self.all_events * self.size / self.all_size
    }

    /// The rate inside over the rate outside.
    pub fn relative_risk(&self) -> f64 {
        (self.events / self.size) / ((self.all_events - self.events) / (self.all_size - self.size))
    }

    /// The log likelihood ratio of a scan, on either side.
    pub fn score(&self) -> f64 {
        match self.can_be_tested() {
            true => RateScore::new(self.model, Direction::Both, self.all_events, self.all_size)
                .of(self.events, self.size),
            false => f64::NAN,
        }
    }

    /// Twice the smaller exact tail, at most 1; NaN if it cannot be tested.
    ///
    /// ```
    /// use scanscape_scans::{scan::RateModel, zones::ZoneCount};
    /// // All four events fall in one half of the map.
    /// let model = RateModel::Poisson;
    /// let count = ZoneCount { model, events: 4.0, size: 50.0, all_events: 4.0, all_size: 100.0 };
    /// assert!((count.p() - 2.0 / 16.0).abs() < 1e-12);
    /// ```
    pub fn p(&self) -> f64 {
        if !self.can_be_tested() {
            return f64::NAN;
        }
        let here = libm::exp(self.log_chance());
        let is_high = self.events >= self.expected();
        // The terms fall away from the mean, so this tail ends where they no longer count.
        let mut tail = 0.0;
        let mut term = here;
        let mut events = self.events;
        while term > 1e-17 * tail {
            tail += term;
            term *= if is_high { self.rise(events) } else { self.rise(events - 1.0).recip() };
            events += if is_high { 1.0 } else { -1.0 };
        }
        (2.0 * tail.min(1.0 - tail + here)).min(1.0)
    }

    /// The p if the count's variance is some times the usual one, by the normal curve.
    pub fn p_with(&self, design_effect: f64) -> f64 {
        normal_p((2.0 * self.score() / design_effect).sqrt()).max(self.p())
    }

    /// The chance of one more than some events, over the chance of those.
    fn rise(&self, events: f64) -> f64 {
        let Self { size, all_events, all_size, .. } = *self;
        let odds = match self.model {
            RateModel::Poisson => size / (all_size - size),
            RateModel::Bernoulli => (size - events) / (all_size - size - all_events + events + 1.0),
        };
        (all_events - events) / (events + 1.0) * odds
    }

    fn log_chance(&self) -> f64 {
        let Self { events, size, all_events, all_size, .. } = *self;
        let ways = |all: f64, some: f64| {
            libm::lgamma(all + 1.0) - libm::lgamma(some + 1.0) - libm::lgamma(all - some + 1.0)
        };
        match self.model {
            RateModel::Poisson => {
                let share = size / all_size;
                ways(all_events, events)
                    + events * libm::log(share)
                    + (all_events - events) * libm::log1p(-share)
            }
            RateModel::Bernoulli => {
                ways(size, events) + ways(all_size - size, all_events - events) - ways(all_size, all_events)
            }
        }
    }
}

/// How many times the usual variance the count of a zone has, if each location's events have some `variance`
/// in place of that of counting. The `members` are in rising order.
pub fn design_effect(caseload: &Caseload, members: &[u32], variance: impl Fn(usize) -> f64) -> f64 {
    let share = caseload.zone(members).population / caseload.total_population();
    let rate = caseload.total_cases() / caseload.total_population();
    let counting =
        caseload.total_cases() * if caseload.model() == RateModel::Bernoulli { 1.0 - rate } else { 1.0 };
    let all: f64 = (0..caseload.cases().len()).map(&variance).sum();
    let inside: f64 = members.iter().map(|&member| variance(member as usize)).sum();
    (inside * (1.0 - share).powi(2) + (all - inside) * share * share) / (counting * share * (1.0 - share))
}
