//! The points of a study and the counts of their events.

use std::ops::{Index, IndexMut};

use scanscape_base::geometry::{Point, curve_order};
use serde::{Deserialize, Serialize};

/// What may happen to a point. It is also the index of a pair that holds something for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// It appears.
    Opening,
    /// It disappears.
    Closing,
}

impl Event {
    /// Both, in the order of such a pair.
    pub const BOTH: [Self; 2] = [Self::Opening, Self::Closing];
}

impl<T> Index<Event> for [T; 2] {
    type Output = T;

    #[inline(always)]
    fn index(&self, event: Event) -> &T {
        &self[event as usize]
    }
}

impl<T> IndexMut<Event> for [T; 2] {
    #[inline(always)]
    fn index_mut(&mut self, event: Event) -> &mut T {
        &mut self[event as usize]
    }
}

/// The periods, counted from 1, in which a point opened and closed. 0 is no such event in the study.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Life {
    /// The period of its opening.
    pub opened: u8,
    /// The period of its closing.
    pub closed: u8,
}

impl Life {
    /// The period of one of its events, or 0.
    #[inline]
    pub fn period(self, event: Event) -> u8 {
        [self.opened, self.closed][event]
    }
}

/// The points that existed at some moment of a study, along a space-filling curve.
#[derive(Debug, Clone)]
pub struct Cohort {
    /// Where each point is.
    pub points: Vec<Point>,
    /// What happened to it.
    pub lives: Vec<Life>,
    /// The closings expected of it, unless nothing has asked for them.
    pub expected: Vec<f64>,
    /// Where it stood in the list given to [`Cohort::new`].
    pub origins: Vec<u32>,
    /// The number of periods.
    pub periods: u8,
}

impl Cohort {
    /// Puts points and their lives in order.
    pub fn new(points: &[Point], lives: &[Life], periods: u8) -> Self {
        let origins = curve_order(points);
        Self {
            points: origins.iter().map(|&i| points[i as usize]).collect(),
            lives: origins.iter().map(|&i| lives[i as usize]).collect(),
            expected: Vec::new(),
            origins,
            periods,
        }
    }

    /// The counts of all points.
    pub fn totals(&self) -> EventCounts {
        self.counts(0..self.points.len())
    }

    /// The counts of some.
    pub fn counts(&self, members: impl IntoIterator<Item = usize>) -> EventCounts {
        let mut counts = EventCounts::of(self.periods, []);
        self.add(members, &mut counts);
        counts
    }

    /// Counts some more.
    #[inline]
    pub(super) fn add(&self, members: impl IntoIterator<Item = usize>, counts: &mut EventCounts) {
        if self.periods > 1 || !self.expected.is_empty() {
            return members.into_iter().for_each(|member| {
                counts.add(self.lives[member]);
                counts.expected += self.expected.get(member).unwrap_or(&0.0);
            });
        }
        // With one period a life is two flags, whose sums need not wait for one another in memory.
        let [mut points, mut opened, mut closed] = [0; 3];
        for life in members.into_iter().map(|member| self.lives[member]) {
            (points, opened, closed) =
                (points + 1, opened + u32::from(life.opened), closed + u32::from(life.closed));
        }
        counts.points += points;
        for (events, more) in counts.events.iter_mut().zip([opened, closed]) {
            (events[0], events[1]) = (events[0] + points - more, events[1] + more);
        }
    }
}

/// The points of a window, and their events by period.
#[derive(Debug, Clone, PartialEq)]
pub struct EventCounts {
    /// The points.
    pub points: u32,
    /// Their expected closings, if the cohort has those.
    pub expected: f64,
    /// Openings and closings, indexed as in [`Life`]. Nothing reads index 0.
    pub(super) events: [Vec<u32>; 2],
}

impl EventCounts {
    /// The counts of these lives.
    pub fn of(periods: u8, lives: impl IntoIterator<Item = Life>) -> Self {
        let mut counts =
            Self { points: 0, expected: 0.0, events: [(); 2].map(|()| vec![0; usize::from(periods) + 1]) };
        lives.into_iter().for_each(|life| counts.add(life));
        counts
    }

    /// Counts one more point.
    #[inline]
    pub fn add(&mut self, life: Life) {
        self.points += 1;
        self.events[Event::Opening][usize::from(life.opened)] += 1;
        self.events[Event::Closing][usize::from(life.closed)] += 1;
    }

    /// The counts without those of some of its points.
    pub fn without(&self, part: &Self) -> Self {
        let left = |event: Event| {
            self.events[event].iter().zip(&part.events[event]).map(|(all, own)| all - own).collect()
        };
        Self {
            points: self.points - part.points,
            expected: self.expected - part.expected,
            events: Event::BOTH.map(left),
        }
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.points = 0;
        self.expected = 0.0;
        self.events.iter_mut().for_each(|events| events.fill(0));
    }

    /// The openings or the closings of each period.
    #[inline]
    pub fn by_period(&self, event: Event) -> &[u32] {
        &self.events[event][1..]
    }

    /// The openings or the closings of the whole study.
    #[inline]
    pub fn total(&self, event: Event) -> u32 {
        self.by_period(event).iter().sum()
    }

    /// The openings of the whole study.
    #[inline]
    pub fn openings(&self) -> u32 {
        self.total(Event::Opening)
    }

    /// The closings of the whole study.
    #[inline]
    pub fn closings(&self) -> u32 {
        self.total(Event::Closing)
    }

    /// The share of the points that had this event in the study; NaN without points.
    pub fn share(&self, event: Event) -> f64 {
        f64::from(self.total(event)) / f64::from(self.points)
    }

    /// The points that exist at some moment of each period.
    #[inline]
    pub fn existing(&self) -> impl Iterator<Item = u32> {
        let mut carried = self.points - self.openings();
        self.by_period(Event::Opening).iter().zip(self.by_period(Event::Closing)).map(
            move |(opened, closed)| {
                let existing = carried + opened;
                carried = existing - closed;
                existing
            },
        )
    }
}
