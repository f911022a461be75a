//! Regular patterns, drawn by the Metropolis-Hastings algorithm.
//!
//! After Geyer and Møller (1994), "Simulation procedures and likelihood inference for spatial point
//! processes", Scandinavian Journal of Statistics 21, 359-373.

use std::f64::consts::PI;

use rand::{Rng, RngExt};
use scanscape_base::geometry::{Bounds, Point, Region, padded, squared_distance};
use scanscape_base::{Error, Progress, Result, limits, refusal, text};

use super::Strauss;

/// The proposals for each point.
const SWEEPS: usize = 100;
/// The further ones in which the last overlaps of a hard core must go.
const MORE_SWEEPS: usize = 900;
/// Among so few points, looking at all is quicker than following the cells' lists.
const FEW: usize = 100;
/// The end of a cell's list.
const NONE: u32 = u32::MAX;

impl Strauss {
    /// Draws one pattern in a region. It has `count` points unless the model has a beta.
    pub(super) fn draw(
        &self,
        region: &Region,
        count: usize,
        rng: &mut impl Rng,
        progress: &Progress,
    ) -> Result<Vec<Point>> {
        match self.beta {
            Some(beta) => self.by_births_and_deaths(beta, region, rng, progress),
            None => self.by_moves(count, region, rng, progress),
        }
    }

    /// The pattern grows in a larger rectangle, so that it does not crowd along the region's edge.
    fn by_births_and_deaths(
        &self,
        beta: f64,
        region: &Region,
        rng: &mut impl Rng,
        progress: &Progress,
    ) -> Result<Vec<Point>> {
        let bounds = padded(region.bounds(), 2.0 * self.scale);
        let most = beta * bounds.width() * bounds.height();
        limits::at_most(
            most.round(),
            limits::FEATURES,
            "points before they avoid one another",
            "Lower BETA or SCALE.",
        )?;
        let mut pattern = Pattern::new(bounds, self.scale, most);
        for _ in 0..(SWEEPS as f64 * most.max(10.0)) as usize {
            progress.check()?;
            let count = pattern.points.len();
            let luck = rng.random::<f64>();
            if rng.random() {
                let place = bounds.min()
                    + Point {
                        x: rng.random::<f64>() * bounds.width(),
                        y: rng.random::<f64>() * bounds.height(),
                    };
                if luck * ((count + 1) as f64) < most * self.gamma.powi(pattern.within(place, NONE)) {
                    pattern.add(place);
                }
            } else if count > 0 {
                let index = rng.random_range(0..count as u32);
                let dies = |neighbours: i32| luck * most * self.gamma.powi(neighbours) < count as f64;
                if dies(0) || self.gamma > 0.0 && dies(pattern.within(pattern.points[index as usize], index))
                {
                    pattern.remove(index);
                }
            }
        }
        pattern.points.retain(|&point| region.contains(point));
        Ok(pattern.points)
    }

    /// Half of the moves go anywhere. The others are short, since a dense pattern has no room elsewhere.
    fn by_moves(
        &self,
        count: usize,
        region: &Region,
        rng: &mut impl Rng,
        progress: &Progress,
    ) -> Result<Vec<Point>> {
        let is_hard = self.gamma == 0.0;
        let room = padded(region.bounds(), self.scale / 2.0);
        if is_hard && count as f64 * PI * self.scale.powi(2) / 4.0 > 0.91 * room.width() * room.height() {
            return Err(self.unpackable(count));
        }
        let mut pattern = Pattern::new(region.bounds(), self.scale, count as f64);
        let mut close_pairs = 0_i64;
        for _ in 0..count {
            progress.check()?;
            let place = region.random_point(rng);
            close_pairs += i64::from(pattern.within(place, NONE));
            pattern.add(place);
        }
        for sweep in 0..SWEEPS + MORE_SWEEPS {
            if sweep >= SWEEPS && (!is_hard || close_pairs == 0) {
                return Ok(pattern.points);
            }
            for index in 0..count as u32 {
                progress.check()?;
                let old = pattern.points[index as usize];
                let new = match rng.random() {
                    true => region.random_point(rng),
                    false => {
                        old + Point { x: rng.random::<f64>() - 0.5, y: rng.random::<f64>() - 0.5 }
                            * self.scale
                    }
                };
                if region.contains(new) {
                    // A move to a free place is always made. Only a hard core needs the exact count of pairs.
                    let met = pattern.within(new, index);
                    let is_settled = close_pairs == 0 || met == 0 && !is_hard;
                    let gained = met - if is_settled { 0 } else { pattern.within(old, index) };
                    if gained <= 0 || rng.random::<f64>() < self.gamma.powi(gained) {
                        close_pairs += i64::from(gained);
                        pattern.shift(index, new);
                    }
                }
            }
        }
        Err(self.unpackable(count))
    }

    fn unpackable(&self, count: usize) -> Error {
        refusal!(
            hard_core_unpackable,
            "{count} points could not be placed at random in the study area with {scale} between any two.",
            count = text::count(count),
            scale = text::number(self.scale)
        )
    }
}

/// Points that come, go and move, with a linked list of those in each cell of a grid. A cell is at least
/// twice the scale wide, so a disc meets at most four.
struct Pattern {
    points: Vec<Point>,
    next: Vec<u32>,
    firsts: Vec<u32>,
    corner: Point,
    per_unit: f64,
    columns: usize,
    scale: f64,
}

impl Pattern {
    fn new(bounds: Bounds, scale: f64, expected: f64) -> Self {
        let expected = expected.max(1.0);
        let sparse = (bounds.width() * bounds.height() / expected / 2.0).sqrt();
        let side = (2.0 * scale).max(sparse).max(bounds.width().max(bounds.height()) / expected / 2.0);
        // A margin of one cell all round spares the search any test of the bounds.
        let [columns, rows] = [bounds.width(), bounds.height()].map(|length| (length / side) as usize + 4);
        Self {
            points: Vec::new(),
            next: Vec::new(),
            firsts: vec![NONE; columns * rows],
            corner: bounds.min() - Point { x: side, y: side },
            per_unit: side.recip(),
            columns,
            scale,
        }
    }

    /// The cell of a place that is moved back by a share of a cell along each axis.
    #[inline]
    fn cell(&self, place: Point, back: f64) -> usize {
        let at = (place - self.corner) * self.per_unit;
        (at.y - back) as u32 as usize * self.columns + (at.x - back) as u32 as usize
    }

    /// The points within the scale of a place, but the one with the number `except`.
    #[inline]
    fn within(&self, place: Point, except: u32) -> i32 {
        if self.points.len() <= FEW {
            let is_near = |&point: &Point| squared_distance(place, point) <= self.scale * self.scale;
            let all = self.points.iter().fold(0_i64, |sum, point| sum.wrapping_add(is_near(point).into()));
            return all as i32 - i32::from(self.points.get(except as usize).is_some_and(is_near));
        }
        let first = self.cell(place, 0.5);
        let mut count = 0;
        for cell in [first, first + 1, first + self.columns, first + self.columns + 1] {
            let mut index = self.firsts[cell];
            while index != NONE {
                let is_near = squared_distance(place, self.points[index as usize]) <= self.scale * self.scale;
                count += i32::from(is_near & (index != except));
                index = self.next[index as usize];
            }
        }
        count
    }

    fn add(&mut self, place: Point) {
        self.points.push(place);
        self.next.push(NONE);
        self.link(self.points.len() as u32 - 1);
    }

    fn shift(&mut self, index: u32, place: Point) {
        self.unlink(index);
        self.points[index as usize] = place;
        self.link(index);
    }

    /// The last point takes its number.
    fn remove(&mut self, index: u32) {
        let last = self.points.len() as u32 - 1;
        self.unlink(last);
        if index != last {
            self.shift(index, self.points[last as usize]);
        }
        self.points.pop();
        self.next.pop();
    }

    fn link(&mut self, index: u32) {
        let cell = self.cell(self.points[index as usize], 0.0);
        self.next[index as usize] = std::mem::replace(&mut self.firsts[cell], index);
    }

    fn unlink(&mut self, index: u32) {
        let cell = self.cell(self.points[index as usize], 0.0);
        let after = self.next[index as usize];
        let mut before = self.firsts[cell];
        if before == index {
            self.firsts[cell] = after;
            return;
        }
        while self.next[before as usize] != index {
            before = self.next[before as usize];
        }
        self.next[before as usize] = after;
    }
}
