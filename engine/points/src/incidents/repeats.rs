//! Knox's (1964) table of pairs by distance and by time, with dates shuffled only among their neighbours in
//! time, so that a slow change is not taken for one incident bringing another.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u16x32};
use rand::seq::SliceRandom;
use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::{Point, group_coincident, squared_distance};
use scanscape_base::monte_carlo::{Simulation, false_discovery_rates, generator, p_value};
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result, limits, message, order};
use serde::{Deserialize, Serialize};

/// Replicates that are counted together.
const LANES: usize = 32;
/// A block is at least so many times as long as the longest time between a pair.
const BLOCK: usize = 6;
/// Places this near are one, and a distance this far beyond a limit is within it.
const SLACK: f64 = 1e-6;

/// A date or a count in each of the replicates that are counted together.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([u16; LANES]);

/// The bands of a table. Its first row is the same place, and its first column the same time.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Bands {
    /// The width of a band of distance.
    pub distance: f64,
    /// That of a band of time, in the unit of the dates.
    pub time: u16,
    /// The bands of each, beside the first.
    pub steps: usize,
}

impl Bands {
    /// The longest time between a pair that is counted, at the end of a column.
    fn until(self, column: usize) -> u16 {
        (column * usize::from(self.time)).try_into().unwrap_or(u16::MAX)
    }
}

/// One cell of the table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pairs {
    /// Its band of distance.
    pub row: usize,
    /// Its band of time.
    pub column: usize,
    /// The pairs that there are.
    pub observed: f64,
    /// Their exact mean over all shuffles.
    pub expected: f64,
    /// Of there being so many.
    pub p: f64,
    /// The false discovery rate, among the bands of the same place or among the rest.
    pub q: f64,
}

/// Some incidents in the order of their dates, and their pairs in some rows of the table.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Knox {
    dates: Vec<u16>,
    /// The first incident of each block, and then their number.
    edges: Vec<usize>,
    /// For each row, the pairs that a shuffle can bring near enough in time. The earlier comes first.
    rows: Vec<Vec<[u32; 2]>>,
}

impl Knox {
    /// Of the incidents `taken`. Either the row of the same place, or else all the others.
    fn new(
        mut taken: Vec<(Point, u16)>,
        block_of: &(dyn Fn(u16) -> usize + Sync),
        rows: Range<usize>,
        distance: f64,
        progress: &Progress,
    ) -> Result<Self> {
        order::by(&mut taken, |a, b| {
            a.1.cmp(&b.1).then(a.0.x.total_cmp(&b.0.x)).then(a.0.y.total_cmp(&b.0.y))
        });
        let dates = Vec::from_iter(taken.iter().map(|own| own.1));
        let blocks = dates.last().map_or(0, |&last| block_of(last) + 1);
        let edges =
            Vec::from_iter((0..=blocks).map(|block| dates.partition_point(|&date| block_of(date) < block)));
        let reach = (distance * (rows.end - 1) as f64 + SLACK).powi(2);
        let mut found = vec![Vec::new(); rows.len()];
        let mut checked = 1 << 22;
        for block in 0..blocks {
            // Only the same block and the next are near enough.
            let near = edges[block]..edges[blocks.min(block + 2)];
            let entry = |other: usize| GeomWithData::new([taken[other].0.x, taken[other].0.y], other as u32);
            let tree = tree_of(near.map(entry).collect(), progress)?;
            for (own, &(from, _)) in taken.iter().enumerate().take(edges[block + 1]).skip(edges[block]) {
                progress.check()?;
                for other in
                    tree.locate_within_distance([from.x, from.y], reach).filter(|to| to.data > own as u32)
                {
                    let apart = squared_distance(from, (*other.geom()).into()).sqrt();
                    let row = (((apart - SLACK).max(0.0) / distance).ceil() as usize).min(rows.end - 1);
                    if let Some(row) = row.checked_sub(rows.start) {
                        found[row].push([own as u32, other.data]);
                    }
                }
                if found.iter().map(Vec::len).sum::<usize>() > checked {
                    checked *= 2;
                    let cause = message!(
                        too_many_pairs,
                        "Every pair of near incidents is kept. Lower DISTANCE_STEP, or shorten the study."
                    );
                    limits::memory(16.0 * checked as f64, cause)?;
                }
            }
        }
        Ok(Self { dates, edges, rows: found })
    }

    /// The pairs of each cell, row by row, in each lane of the `dates`.
    fn count(&self, bands: Bands, dates: &[Lanes], progress: &Progress) -> Result<Vec<[u64; LANES]>> {
        let mut table = vec![[0; LANES]; self.rows.len() * (bands.steps + 1)];
        for (pairs, cells) in self.rows.iter().zip(table.chunks_exact_mut(bands.steps + 1)) {
            // A lane's count must fit its 16 bits.
            for pairs in pairs.chunks(u16::MAX.into()) {
                progress.check()?;
                let within = dispatch!(Level::new(), simd => within(simd, bands, dates, pairs));
                let mut before = [0; LANES];
                for (cell, Lanes(within)) in cells.iter_mut().zip(within) {
                    (0..LANES).for_each(|lane| cell[lane] += u64::from(within[lane] - before[lane]));
                    before = within;
                }
            }
        }
        Ok(table)
    }

    /// The mean of each cell over all shuffles: each pair has the chance of any two dates of its blocks.
    fn expected(&self, bands: Bands) -> Vec<f64> {
        let blocks = self.edges.len() - 1;
        let dates = |block: usize| &self.dates[self.edges[block]..self.edges[block + 1]];
        let shares = |[one, other]: [usize; 2]| {
            let itself = if one == other { dates(one).len() } else { 0 };
            let within = |column: usize| {
                let (others, until) = (dates(other), bands.until(column));
                let near = |&date: &u16| {
                    others.partition_point(|&own| own <= date.saturating_add(until))
                        - others.partition_point(|&own| own < date.saturating_sub(until))
                };
                (dates(one).iter().map(near).sum::<usize>() - itself) as f64
            };
            let all = (dates(one).len() * dates(other).len() - itself).max(1) as f64;
            let within = Vec::from_iter([0.0].into_iter().chain((0..=bands.steps).map(within)));
            Vec::from_iter(within.windows(2).map(|pair| (pair[1] - pair[0]) / all))
        };
        // Block b with itself is kind 2b, and with the next kind 2b + 1.
        let kinds = Vec::from_iter((1..2 * blocks).map(|kind| shares([(kind - 1) / 2, kind / 2])));
        let block_of = Vec::from_iter((0..blocks).flat_map(|block| dates(block).iter().map(move |_| block)));
        let row = |pairs: &Vec<[u32; 2]>| {
            let mut counts = vec![0.0; kinds.len()];
            pairs.iter().for_each(|&[a, b]| counts[block_of[a as usize] + block_of[b as usize]] += 1.0);
            let cell =
                |column: usize| counts.iter().zip(&kinds).map(|(count, kind)| count * kind[column]).sum();
            Vec::<f64>::from_iter((0..=bands.steps).map(cell))
        };
        self.rows.iter().flat_map(row).collect()
    }
}

/// For each column, those of some pairs that are no further apart in time than its end.
#[inline(always)]
fn within<S: Simd>(simd: S, bands: Bands, dates: &[Lanes], pairs: &[[u32; 2]]) -> Vec<Lanes> {
    const CHUNK: usize = 128;
    let [zero, one] = [u16x32::splat(simd, 0), u16x32::splat(simd, 1)];
    let mut counts = vec![Lanes([0; LANES]); bands.steps + 1];
    let mut apart = [zero; CHUNK];
    for chunk in pairs.chunks(CHUNK) {
        for (apart, &[first, second]) in apart.iter_mut().zip(chunk) {
            let first = u16x32::from_slice(simd, &dates[first as usize].0);
            let second = u16x32::from_slice(simd, &dates[second as usize].0);
            *apart = first.max(second) - first.min(second);
        }
        for (column, Lanes(counts)) in counts.iter_mut().enumerate() {
            let until = u16x32::splat(simd, bands.until(column));
            let mut sum = u16x32::from_slice(simd, counts);
            for &apart in &apart[..chunk.len()] {
                sum += apart.simd_le(until).select(one, zero);
            }
            sum.store_slice(counts);
        }
    }
    counts
}

/// The test of a table. As a [`Simulation`], each replicate gives the pairs of every cell, row by row.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NearRepeats {
    bands: Bands,
    /// That of the same place, and that of the other rows.
    parts: [Knox; 2],
    seed: u64,
}

impl NearRepeats {
    /// From the place and the date of each incident. The first date is 0. A `classic` table shuffles all
    /// dates as one block, and counts the repeats at one place among the pairs of different places too.
    pub fn new(
        incidents: &[(Point, u16)],
        bands: Bands,
        classic: bool,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        let longest = bands.until(bands.steps);
        let span = 1 + usize::from(incidents.iter().map(|own| own.1).max().unwrap_or(0));
        let blocks = if classic { 1 } else { (span / (BLOCK * usize::from(longest))).max(1) };
        let block_of = |date: u16| usize::from(date) * blocks / span;

        let places = Vec::from_iter(incidents.iter().map(|own| own.0));
        let mut leading = Vec::new();
        for group in group_coincident(&places).iter() {
            let mut own = Vec::from_iter(group.iter().map(|&index| incidents[index as usize]));
            order::by_key(&mut own, |own| own.1);
            let leads = |&index: &usize| classic || index == 0 || own[index].1 - own[index - 1].1 > longest;
            leading.extend((0..own.len()).filter(leads).map(|index| own[index]));
        }
        let same = Knox::new(incidents.into(), &block_of, 0..1, bands.distance, progress)?;
        let near = Knox::new(leading, &block_of, 1..bands.steps + 1, bands.distance, progress)?;
        Ok(Self { bands, parts: [same, near], seed })
    }

    /// The incidents that count in a row.
    pub fn incidents(&self, row: usize) -> usize {
        self.parts[row.min(1)].dates.len()
    }

    /// The blocks within which dates are shuffled.
    pub fn blocks(&self) -> usize {
        self.parts[0].edges.len() - 1
    }

    /// Every cell, row by row, given the values of the replicates.
    pub fn table(&self, replicates: &[f64], progress: &Progress) -> Result<Vec<Pairs>> {
        let side = self.bands.steps + 1;
        let mut observed = Vec::new();
        for part in &self.parts {
            let dates = Vec::from_iter(part.dates.iter().map(|&date| Lanes([date; LANES])));
            let table = part.count(self.bands, &dates, progress)?;
            observed.extend(table.into_iter().map(|pairs| pairs[0] as f64));
        }
        let expected = Vec::from_iter(self.parts.iter().flat_map(|part| part.expected(self.bands)));
        let own = |cell: usize| Vec::from_iter(replicates.iter().skip(cell).step_by(side * side).copied());
        let p =
            |cell: usize| if replicates.is_empty() { f64::NAN } else { p_value(observed[cell], &own(cell)) };
        let p = Vec::from_iter((0..side * side).map(p));
        let q = [false_discovery_rates(&p[..side]), false_discovery_rates(&p[side..])].concat();
        let cell = |cell: usize| {
            let (observed, expected, p, q) = (observed[cell], expected[cell], p[cell], q[cell]);
            Pairs { row: cell / side, column: cell % side, observed, expected, p, q }
        };
        Ok((0..side * side).map(cell).collect())
    }
}

impl Simulation for NearRepeats {
    const KIND: &'static str = "near repeats";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        let batch = |first: usize| {
            let wanted = LANES.min(replicates.end - first);
            let mut generators = Vec::from_iter((first..first + wanted).map(|own| generator(self.seed, own)));
            let mut table = Vec::new();
            for part in &self.parts {
                let mut lanes = vec![Lanes([0; LANES]); part.dates.len()];
                for (lane, rng) in generators.iter_mut().enumerate() {
                    let mut dates = part.dates.clone();
                    part.edges.windows(2).for_each(|block| dates[block[0]..block[1]].shuffle(rng));
                    lanes.iter_mut().zip(dates).for_each(|(lanes, date)| lanes.0[lane] = date);
                    progress.check()?;
                }
                table.extend(part.count(self.bands, &lanes, progress)?);
            }
            progress.advance(wanted as f64 / replicates.len() as f64)?;
            Ok(Vec::from_iter((0..wanted).flat_map(|lane| table.iter().map(move |cell| cell[lane] as f64))))
        };
        let batches = replicates.clone().into_par_iter().step_by(LANES).map(batch);
        Ok(batches.collect::<Result<Vec<_>>>()?.concat())
    }
}
