//! The points of a study and the counts of their events.

use serde::{Deserialize, Serialize};

use crate::geometry::{Point, curve_order};

/// The periods, counted from 1, in which a point opened and closed. 0 is no such event in the study.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Life {
    /// The period of its opening.
    pub opened: u8,
    /// The period of its closing.
    pub closed: u8,
}

/// The points that existed at some moment of a study, along a space-filling curve.
#[derive(Debug, Clone)]
pub struct Cohort {
    /// Where each point is.
    pub points: Vec<Point>,
    /// What happened to it.
    pub lives: Vec<Life>,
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
            origins,
            periods,
        }
    }

    /// The counts of all points.
    pub fn totals(&self) -> Tally {
        Tally::of(self.periods, self.lives.iter().copied())
    }
}

/// The points of a window, and their events by period.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tally {
    /// The points.
    pub points: u32,
    /// Openings and closings, indexed as in [`Life`]. Nothing reads index 0.
    pub(super) events: [Vec<u32>; 2],
}

impl Tally {
    /// The counts of these lives.
    pub fn of(periods: u8, lives: impl IntoIterator<Item = Life>) -> Self {
        let mut tally = Self { points: 0, events: [(); 2].map(|()| vec![0; usize::from(periods) + 1]) };
        lives.into_iter().for_each(|life| tally.add(life));
        tally
    }

    /// Counts one more point.
    #[inline]
    pub fn add(&mut self, life: Life) {
        self.points += 1;
        self.events[0][usize::from(life.opened)] += 1;
        self.events[1][usize::from(life.closed)] += 1;
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.points = 0;
        self.events.iter_mut().for_each(|events| events.fill(0));
    }

    /// The openings (`side` 0) or closings (`side` 1) of each period.
    #[inline]
    pub fn by_period(&self, side: usize) -> &[u32] {
        &self.events[side][1..]
    }

    /// The openings (`side` 0) or closings (`side` 1) of the whole study.
    #[inline]
    pub fn total(&self, side: usize) -> u32 {
        self.by_period(side).iter().sum()
    }

    /// The points that exist at some moment of each period.
    #[inline]
    pub fn existing(&self) -> impl Iterator<Item = u32> {
        let mut carried = self.points - self.total(0);
        self.by_period(0).iter().zip(self.by_period(1)).map(move |(opened, closed)| {
            let existing = carried + opened;
            carried = existing - closed;
            existing
        })
    }
}
