//! Which cells hold more than their share of the incidents, and in which that has changed.
//!
//! A *window* is a cell alone, or a cell with its neighbours. Each is compared with its share by area, and a
//! *run* of its periods with that run's share of the whole map. Both tests allow for as much variation from
//! period to period as windows of that size have.

use std::ops::Range;

use rayon::prelude::*;
use scanscape_base::monte_carlo::{false_discovery_rates, is_significant};
use scanscape_base::{Progress, Result, order};

use super::tails::{self, BetaBinomial};

/// The equal periods into which the days are cut.
pub const PERIODS: usize = 12;
/// A window with fewer incidents is not tested for change.
const FEWEST: usize = 10;
/// What the p of a run is multiplied by, if it lies between the ends of the study and if it touches one. They
/// allow for the runs and the two windows that are tried, and favour a change that lasts.
const TRIES: [f64; 2] = [1000.0, 50.0];

/// What a cell is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// Hot in a run that lasts to the end, and not before.
    New,
    /// Hot before, and hotter in such a run.
    Intensifying,
    /// Hot over the whole study.
    Hot,
    /// Hot only in a run between the ends.
    Sporadic,
    /// Hotter in a run from the start, and still hot.
    Diminishing,
    /// Hot in such a run, and not since.
    Former,
}

/// A run in which a window had more than its share.
#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    /// Its periods.
    pub run: Range<usize>,
    /// The window's count over its share by area, in the run and outside it.
    pub during: f64,
    /// See `during`.
    pub otherwise: f64,
    /// Whether the window is the cell with its neighbours.
    pub is_wide: bool,
}

/// The figures of one cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    /// Its incidents.
    pub count: usize,
    /// Those over its share by area.
    pub ratio: f64,
    /// Of its being hot.
    pub p: f64,
    /// The false discovery rate of that.
    pub q: f64,
    /// Of a change. It is NaN where none was tested.
    pub p_change: f64,
    /// The false discovery rate of that.
    pub q_change: f64,
    /// `None` for an ordinary cell.
    pub class: Option<Class>,
    /// Only a cell with a class has one.
    pub change: Option<Change>,
}

/// The incidents of each cell in each period. No period may be empty.
#[derive(Debug, Clone)]
pub struct Cube {
    periods: usize,
    /// For each cell, its count before each period and after the last.
    sums: Vec<u32>,
}

impl Cube {
    /// From the cell and the period of each incident.
    pub fn new(cells: usize, periods: usize, incidents: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut sums = vec![0; cells * (periods + 1)];
        incidents.for_each(|(cell, period)| sums[cell * (periods + 1) + period + 1] += 1);
        for row in sums.chunks_exact_mut(periods + 1) {
            (1..=periods).for_each(|period| row[period] += row[period - 1]);
        }
        Self { periods, sums }
    }

    fn cells(&self) -> usize {
        self.sums.len() / (self.periods + 1)
    }

    /// The incidents of a cell in some periods.
    pub fn count(&self, cell: usize, run: Range<usize>) -> usize {
        let row = &self.sums[cell * (self.periods + 1)..];
        (row[run.end] - row[run.start]) as usize
    }

    /// All the incidents of a cell.
    pub fn size(&self, cell: usize) -> usize {
        self.count(cell, 0..self.periods)
    }

    /// A cube with a cell for each of some groups of these cells.
    pub fn pooled(&self, groups: impl Iterator<Item = impl IntoIterator<Item = usize>>) -> Self {
        let width = self.periods + 1;
        let mut sums = Vec::new();
        for group in groups {
            let at = sums.len();
            sums.resize(at + width, 0);
            for cell in group {
                sums[at..].iter_mut().zip(&self.sums[cell * width..]).for_each(|(sum, own)| *sum += own);
            }
        }
        Self { periods: self.periods, sums }
    }

    /// Whether there are periods and busy cells enough to tell how much more than counts they vary.
    pub fn shows_its_dispersion(&self) -> bool {
        self.periods >= 3 && (0..self.cells()).filter(|&cell| self.size(cell) >= 2).count() >= FEWEST
    }

    /// Tests every cell, given their `areas` and the `neighbours` of each, which may be none. A hot one has
    /// more than `min_ratio` times its share.
    pub fn test(
        &self,
        areas: &[f64],
        neighbours: &[Vec<usize>],
        min_ratio: f64,
        progress: &Progress,
    ) -> Result<Vec<Cell>> {
        let cells = 0..self.cells();
        let map = self.pooled([cells.clone()].into_iter());
        let density = map.size(0) as f64 / areas.iter().sum::<f64>();
        let around = |cell: usize| neighbours[cell].iter().copied().chain([cell]);
        let wide = self.pooled(cells.clone().map(around));
        let windows = [
            Windows::new(self, &map, areas.iter().map(|area| area * density)),
            Windows::new(
                &wide,
                &map,
                cells.clone().map(|cell| around(cell).map(|i| areas[i] * density).sum()),
            ),
        ];
        let [alone, together] = &windows;

        let hot = |cell: usize| {
            let tail = alone.tail(cell, min_ratio).min(together.tail(cell, min_ratio));
            progress.check().map(|()| (2.0 * tail).min(1.0))
        };
        let p: Vec<f64> = cells.clone().into_par_iter().map(hot).collect::<Result<_>>()?;
        let q = false_discovery_rates(&p);

        let runs = [alone.strongest_runs(progress)?, together.strongest_runs(progress)?];
        let kind = |cell: usize| usize::from(runs[1][cell].beats(&runs[0][cell]));
        let p_change = Vec::from_iter(cells.clone().map(|cell| match wide.size(cell) >= FEWEST {
            true if self.periods > 1 => runs[kind(cell)][cell].p.min(1.0),
            _ => f64::NAN,
        }));
        let q_change = false_discovery_rates(&p_change);

        let cell = |cell: usize| {
            let ratio = self.size(cell) as f64 / alone.expected[cell];
            let change = is_significant(q_change[cell])
                .then(|| windows[kind(cell)].change(cell, runs[kind(cell)][cell].run.clone()))
                .map(|own| Change { is_wide: kind(cell) == 1, ..own })
                .filter(|own| own.during >= min_ratio && alone.change(cell, own.run.clone()).during > 1.0);
            let class = match &change {
                Some(change) => Some(change.class(self.periods, min_ratio)),
                None => (is_significant(q[cell]) && ratio > 1.0).then_some(Class::Hot),
            };
            let (p, q, p_change, q_change) = (p[cell], q[cell], p_change[cell], q_change[cell]);
            Cell { count: self.size(cell), ratio, p, q, p_change, q_change, class, change }
        };
        Ok(cells.map(cell).collect())
    }
}

impl Change {
    fn class(&self, periods: usize, min_ratio: f64) -> Class {
        let classes = match self.run {
            Range { end, .. } if end == periods => [Class::New, Class::Intensifying],
            Range { start: 0, .. } => [Class::Former, Class::Diminishing],
            _ => [Class::Sporadic, Class::Hot],
        };
        classes[usize::from(self.otherwise >= min_ratio)]
    }
}

/// The run of a window that is least likely to be chance.
#[derive(Clone)]
struct Strongest {
    /// It allows for the runs that were tried, and may be above 1.
    p: f64,
    /// The excess in standard deviations, which decides where p is too small to be held.
    z: f64,
    run: Range<usize>,
}

impl Strongest {
    const NONE: Self = Self { p: f64::INFINITY, z: 0.0, run: 0..0 };

    fn beats(&self, other: &Self) -> bool {
        self.p < other.p || self.p == 0.0 && other.p == 0.0 && self.z > other.z
    }
}

/// The windows of one kind, one for each cell.
struct Windows<'a> {
    counts: &'a Cube,
    /// The whole map as one cell.
    map: &'a Cube,
    expected: Vec<f64>,
    /// The line of a window's variance over its mean, against its count: the value at 0, and the slope.
    line: [f64; 2],
}

impl<'a> Windows<'a> {
    fn new(counts: &'a Cube, map: &'a Cube, expected: impl Iterator<Item = f64>) -> Self {
        let mut windows = Self { counts, map, expected: expected.collect(), line: [1.0, 0.0] };
        windows.line = windows.fit_the_dispersion().unwrap_or(windows.line);
        windows
    }

    /// It goes by the differences between successive periods, which a slow change hardly raises.
    fn fit_the_dispersion(&self) -> Option<[f64; 2]> {
        /// On a sparse map, so many of the busiest windows are used.
        const BUSIEST: usize = 50;
        let Self { counts, map, .. } = *self;
        if !counts.shows_its_dispersion() {
            return None;
        }
        let mut sizes = Vec::from_iter((0..counts.cells()).map(|cell| counts.size(cell) as f64));
        let least = order::nth(&mut sizes, counts.cells().saturating_sub(BUSIEST)).clamp(2.0, FEWEST as f64);
        let own = |cell: usize| {
            let [mut squares, mut variance] = [0.0; 2];
            for period in 0..counts.periods - 1 {
                let [first, both] = [period..period + 1, period..period + 2];
                let share = map.count(0, first.clone()) as f64 / map.count(0, both.clone()) as f64;
                let both = counts.count(cell, both) as f64;
                squares += (counts.count(cell, first) as f64 - both * share).powi(2);
                variance += both * share * (1.0 - share);
            }
            [counts.size(cell) as f64, squares / variance]
        };
        let used =
            Vec::from_iter((0..counts.cells()).filter(|&cell| counts.size(cell) as f64 >= least).map(own));
        let mean = |value: &dyn Fn(&[f64; 2]) -> f64| used.iter().map(value).sum::<f64>() / used.len() as f64;
        let size = mean(&|own| own[0]);
        let variance = mean(&|own| (own[0] - size).powi(2));
        let slope =
            if variance > 0.0 { (mean(&|own| (own[0] - size) * own[1]) / variance).max(0.0) } else { 0.0 };
        Some([mean(&|own| own[1]) - slope * size, slope])
    }

    fn dispersion(&self, size: usize) -> f64 {
        (self.line[0] + self.line[1] * size as f64).max(1.0)
    }

    fn share(&self, run: &Range<usize>) -> f64 {
        self.map.count(0, run.clone()) as f64 / self.map.size(0) as f64
    }

    /// The chance of a window's count or more, if it had just `min_ratio` times its share.
    fn tail(&self, cell: usize, min_ratio: f64) -> f64 {
        let size = self.counts.size(cell);
        tails::negative_binomial(size, min_ratio * self.expected[cell], self.dispersion(size))
    }

    /// One for each window. Those of one size share their distributions.
    fn strongest_runs(&self, progress: &Progress) -> Result<Vec<Strongest>> {
        let Self { counts, .. } = *self;
        let periods = counts.periods;
        let is_tested = |size: usize| size >= FEWEST && size as f64 > self.dispersion(size);
        let mut tested = Vec::from_iter((0..counts.cells()).filter(|&cell| is_tested(counts.size(cell))));
        order::by_key(&mut tested, |&cell| counts.size(cell));
        let of_a_size = |tails: &mut BetaBinomial, cells: &[usize]| {
            let size = counts.size(cells[0]);
            let mut best = vec![Strongest::NONE; cells.len()];
            let runs = (0..periods).flat_map(|start| (start + 1..=periods).map(move |end| start..end));
            for run in runs.filter(|run| run.len() < periods) {
                progress.check()?;
                let got = || cells.iter().map(|&cell| counts.count(cell, run.clone()));
                let share = self.share(&run);
                tails.fill(size, share, self.dispersion(size), got().max().unwrap_or(0));
                let tries = TRIES[usize::from(run.start == 0 || run.end == periods)];
                for (best, got) in best.iter_mut().zip(got()) {
                    let z = (got as f64 - size as f64 * share) / (size as f64 * share * (1.0 - share)).sqrt();
                    let own = Strongest { p: tries * tails.tail(got), z, run: run.clone() };
                    if own.beats(best) {
                        *best = own;
                    }
                }
            }
            Ok(best)
        };
        let sizes = tested.par_chunk_by(|&a, &b| counts.size(a) == counts.size(b));
        let found: Vec<_> = sizes.map_init(BetaBinomial::default, of_a_size).collect::<Result<_>>()?;
        let mut all = vec![Strongest::NONE; counts.cells()];
        tested.iter().zip(found.into_iter().flatten()).for_each(|(&cell, best)| all[cell] = best);
        Ok(all)
    }

    fn change(&self, cell: usize, run: Range<usize>) -> Change {
        let (got, share) = (self.counts.count(cell, run.clone()), self.share(&run));
        let during = got as f64 / (self.expected[cell] * share);
        let otherwise = (self.counts.size(cell) - got) as f64 / (self.expected[cell] * (1.0 - share));
        Change { run, during, otherwise, is_wide: false }
    }
}
