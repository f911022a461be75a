//! Whether a zone's events change over time otherwise than those outside.

use std::ops::Range;

use rand::seq::SliceRandom;
use scanscape_base::monte_carlo::{Simulation, each_replicate};
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use crate::turnover::{EventCounts, Life, Pattern, Scorer};

/// One row of the data. A dated case has its period as that of an opening.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Record {
    /// When its events happened.
    pub life: Life,
    /// Its cases; 1 for a point of a register.
    pub cases: u64,
}

/// What happened in a zone in each period.
#[derive(Debug, Clone, PartialEq)]
pub struct Course {
    /// The trend score of the turnover scan or, for dated cases, Σ O ln(O / E) over both sides and all
    /// periods.
    pub score: f64,
    /// The events inside, and those outside.
    pub events: Vec<[f64; 2]>,
    /// The rate inside over that outside. For dated cases, a side's rate is the period's share of its cases.
    pub risks: Vec<f64>,
}

/// The courses of some zones, with replicates that deal the rows among the places.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CourseTest {
    /// The row at each place.
    pub records: Vec<Record>,
    /// The places of each zone.
    pub zones: Vec<Vec<u32>>,
    /// The trends of a register that are tested. It is empty for dated cases, which have one course.
    pub trends: Vec<Pattern>,
    /// How many periods there are.
    pub periods: u8,
    /// The seed of the replicates.
    pub seed: u64,
}

impl CourseTest {
    /// The course of each zone in turn, for each trend.
    pub fn courses(&self) -> Vec<Course> {
        let mut totals = self.totals();
        let course = |members: &Vec<u32>| {
            let own = || members.iter().map(|&place| self.records[place as usize]);
            if self.trends.is_empty() {
                return vec![of_cases(&self.cases(own()), &totals.cases)];
            }
            let counts = EventCounts::of(self.periods, own().map(|record| record.life));
            let of_a_trend = |&trend: &Pattern| {
                let events =
                    counts.by_period(trend.event()).iter().zip(totals.counts.by_period(trend.event()));
                Course {
                    events: events.map(|(&own, &all)| [own, all - own].map(f64::from)).collect(),
                    risks: totals
                        .scorer
                        .rates(trend, &counts)
                        .iter()
                        .map(|(inside, outside)| inside / outside)
                        .collect(),
                    score: totals.scorer.score(trend, &counts),
                }
            };
            self.trends.iter().map(of_a_trend).collect()
        };
        self.zones.iter().flat_map(course).collect()
    }

    fn cases(&self, records: impl Iterator<Item = Record>) -> Vec<f64> {
        let mut cases = vec![0.0; usize::from(self.periods) + 1];
        records.for_each(|record| cases[usize::from(record.life.opened)] += record.cases as f64);
        cases.split_off(1)
    }

    fn totals(&self) -> Totals {
        let counts = EventCounts::of(self.periods, self.records.iter().map(|record| record.life));
        Totals {
            cases: self.cases(self.records.iter().copied()),
            scorer: Scorer::new(counts.clone()),
            counts,
        }
    }
}

/// Those of the whole map.
#[derive(Clone)]
struct Totals {
    cases: Vec<f64>,
    counts: EventCounts,
    scorer: Scorer,
}

/// The course of the dated cases `inside`, among `all`.
fn of_cases(inside: &[f64], all: &[f64]) -> Course {
    let events = Vec::from_iter(inside.iter().zip(all).map(|(&own, &all)| [own, all - own]));
    let sides = [0, 1].map(|side| events.iter().map(|own| own[side]).sum::<f64>());
    let term = |own: &[f64; 2], side: usize| {
        let expected = sides[side] * (own[0] + own[1]) / (sides[0] + sides[1]);
        if own[side] > 0.0 { own[side] * libm::log(own[side] / expected) } else { 0.0 }
    };
    Course {
        score: events.iter().map(|own| term(own, 0) + term(own, 1)).sum::<f64>().max(0.0),
        risks: events.iter().map(|own| (own[0] / sides[0]) / (own[1] / sides[1])).collect(),
        events,
    }
}

/// Each replicate gives the score of every course.
impl Simulation for CourseTest {
    const KIND: &'static str = "zone_course";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        // Only the places in some zone need a row. Each gets the next of those that are drawn.
        let mut zoned = self.zones.concat();
        zoned.sort_unstable();
        zoned.dedup();
        let slots = |members: &Vec<u32>| {
            Vec::from_iter(members.iter().map(|place| zoned.partition_point(|other| other < place)))
        };
        let zones = Vec::from_iter(self.zones.iter().map(slots));
        let totals = self.totals();
        let scratch = || (Vec::new(), totals.scorer.clone());
        let scores = each_replicate(self.seed, replicates, progress, scratch, |(deck, scorer), rng| {
            deck.clone_from(&self.records);
            let (dealt, _) = deck.partial_shuffle(rng, zoned.len());
            let mut scores = Vec::new();
            for slots in &zones {
                progress.check()?;
                let own = slots.iter().map(|&slot| dealt[slot]);
                if self.trends.is_empty() {
                    scores.push(of_cases(&self.cases(own), &totals.cases).score);
                } else {
                    let counts = EventCounts::of(self.periods, own.map(|record| record.life));
                    scores.extend(self.trends.iter().map(|&trend| scorer.score(trend, &counts)));
                }
            }
            Ok(scores)
        })?;
        Ok(scores.concat())
    }
}
