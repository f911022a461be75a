//! Counts that jump about from place to place and from week to week, by more than counting explains.
//!
//! The rate of each place in each block of intervals has a gamma factor of its own, as in the negative
//! binomial model.

use std::ops::Range;

use rand_distr::{Distribution, Gamma};
use scanscape_base::monte_carlo::Generator;
use scanscape_base::{Progress, Result, limits, message};

use super::cases::{CellVariation, DatedCases, NullModel};
use super::counts::{DatedCounts, Stratum};
use crate::scan::PermutationSampler;
use crate::scan::draws::cases::{gamma_factor, spread_once};

/// A place in a block of intervals.
#[derive(Clone, Copy, Default)]
struct Cell {
    cases: f64,
    expected: f64,
    is_left_out: bool,
}

impl DatedCases {
    /// Estimates the variation from its moments, in blocks of so many intervals.
    ///
    /// The cells of some windows are `left_out`, and the expected cases are fitted again to
    /// the rest: to their total, and to whichever margins the replicates keep.
    pub fn variation(
        &self,
        block: usize,
        left_out: &[(&[u32], Range<usize>)],
        progress: &Progress,
    ) -> Result<CellVariation> {
        let intervals = self.by_interval().len();
        let places = self.by_place().len();
        let blocks = intervals.div_ceil(block);
        let cause = message!(too_many_cells, "Every place is kept in every interval.");
        limits::memory((size_of::<Cell>() * places * blocks) as f64, cause)?;
        let mut cells = vec![Cell::default(); places * blocks];
        for (row, place) in cells.chunks_exact_mut(blocks).zip(0..) {
            progress.check()?;
            let course = self.course(&[place], 0..intervals);
            let windows =
                Vec::from_iter(left_out.iter().filter(|(members, _)| members.binary_search(&place).is_ok()));
            for interval in 0..intervals {
                let cell = &mut row[(intervals - 1 - interval) / block];
                cell.cases += course.cases[interval];
                cell.expected += course.expected[interval];
                cell.is_left_out |= windows.iter().any(|(_, run)| run.contains(&interval));
            }
        }
        let of_a_place = |cell: usize| cell / blocks;
        let of_a_block = |cell: usize| cell % blocks;
        let margins: &[&dyn Fn(usize) -> usize] = match self.null_model {
            NullModel::Dates => &[&of_a_place, &of_a_block],
            NullModel::Places => &[&of_a_block],
            NullModel::Intervals => &[&of_a_place],
            NullModel::PlacesAndDates | NullModel::Persons => &[&|_| 0],
        };
        let sums = |cells: &[Cell], margin: &dyn Fn(usize) -> usize, value: fn(&Cell) -> f64| {
            let mut sums = vec![0.0; places.max(blocks)];
            cells.iter().enumerate().for_each(|(index, cell)| sums[margin(index)] += value(cell));
            sums
        };
        // Iterative proportional fitting, which settles within a few rounds.
        for margin in margins.iter().cycle().take(16) {
            progress.check()?;
            let cases = sums(&cells, margin, |cell| if cell.is_left_out { 0.0 } else { cell.cases });
            let expected = sums(&cells, margin, |cell| if cell.is_left_out { 0.0 } else { cell.expected });
            for (index, cell) in cells.iter_mut().enumerate() {
                cell.expected *= (cases[margin(index)] + 1e-9) / (expected[margin(index)] + 1e-9);
            }
        }
        // A fitted margin takes up some of a cell's variance. Of counting noise it leaves 1 - s, where s is
        // the cell's share of that margin, and of the factors' variance 1 - 2s + the sum of the squares of
        // all the shares.
        let totals = Vec::from_iter(margins.iter().map(|margin| sums(&cells, margin, |cell| cell.expected)));
        let squares =
            Vec::from_iter(margins.iter().map(|margin| sums(&cells, margin, |cell| cell.expected.powi(2))));
        let mut excess = 0.0;
        let mut scale = 0.0;
        for (index, cell) in
            cells.iter().enumerate().filter(|(_, cell)| !cell.is_left_out && cell.expected > 0.0)
        {
            let mut noise = cell.cases;
            let mut spread = cell.expected.powi(2);
            for ((margin, totals), squares) in margins.iter().zip(&totals).zip(&squares) {
                let total = totals[margin(index)];
                noise *= 1.0 - cell.expected / total;
                spread *= 1.0 - 2.0 * cell.expected / total + squares[margin(index)] / (total * total);
            }
            excess += (cell.cases - cell.expected).powi(2) - noise;
            scale += spread;
        }
        Ok(CellVariation {
            coefficient: if scale > 1e-9 { (excess / scale).max(0.0).sqrt() } else { 0.0 },
            // By chance alone, a cell's excess has a variance of twice its expected count squared.
            evidence: excess / (2.0 * scale).sqrt(),
            block,
        })
    }
}

/// Draws replicates in which the rates vary.
pub(super) struct VariedSampler<'a> {
    counts: &'a DatedCounts,
    factor: Gamma<f64>,
    /// The mean factor of all the blocks that no run reaches.
    earlier_factor: Gamma<f64>,
}

impl<'a> VariedSampler<'a> {
    /// `None` where the rates do not vary.
    pub fn new(counts: &'a DatedCounts) -> Option<Self> {
        let CellVariation { coefficient, block, .. } = counts.variation;
        // The cases that `redate` moves forget their factors, which the others make up for.
        let coefficient = coefficient / (1.0 - share_moved(&counts.strata));
        let factor = gamma_factor(coefficient)?;
        let earlier = counts.runs.reached().start.div_ceil(block).max(1) as f64;
        Some(Self {
            counts,
            factor,
            earlier_factor: gamma_factor(coefficient / earlier.sqrt()).unwrap_or(factor),
        })
    }

    /// Tells `put` each site, interval and number of cases of a replicate.
    pub fn draw(
        &self,
        rng: &mut Generator,
        progress: &Progress,
        put: &mut dyn FnMut(usize, usize, u64),
    ) -> Result<()> {
        let counts = self.counts;
        let sites = counts.sizes.len();
        let intervals = counts.runs.reached().len();
        let parts = counts.neighbourhoods.iter().max().map_or(sites, |&last| last as usize + 1);
        let part_of = |site: usize| counts.neighbourhoods.get(site).map_or(site, |&part| part as usize);
        let mut factors = vec![0.0; parts * intervals];
        for block in
            factors.chunks_exact_mut(intervals).flat_map(|part| part.rchunks_mut(counts.variation.block))
        {
            block.fill(self.factor.sample(rng).max(1e-100));
        }
        if counts.null_model == NullModel::Dates {
            let earlier = Vec::from_iter((0..parts).map(|_| self.earlier_factor.sample(rng).max(1e-100)));
            let factor = |site: usize, interval: usize| match interval < intervals {
                true => factors[part_of(site) * intervals + interval],
                false => earlier[part_of(site)],
            };
            return counts
                .strata
                .iter()
                .try_for_each(|stratum| redate(stratum, intervals, &factor, rng, progress, put));
        }
        if counts.null_model == NullModel::Intervals {
            let earlier = Vec::from_iter((0..parts).map(|_| self.earlier_factor.sample(rng).max(1e-100)));
            for site in 0..sites {
                let (cases, mut weights) = counts.own_pool(site);
                let own = factors[part_of(site) * intervals..][..intervals].iter();
                weights.iter_mut().zip(own.chain([&earlier[part_of(site)]])).for_each(|(a, b)| *a *= b);
                if cases > 0 {
                    spread(cases, weights, rng, progress)?
                        .filter(|&(interval, _)| interval < intervals)
                        .for_each(|(interval, cases)| put(site, interval, cases));
                }
            }
            return Ok(());
        }
        let factors = (0..sites).flat_map(|site| &factors[part_of(site) * intervals..][..intervals]);
        let weights =
            Vec::from_iter(counts.weights.cells().zip(factors).map(|(weight, factor)| weight * factor));
        if counts.null_model == NullModel::Places {
            for (interval, cases) in counts.everywhere.cells().enumerate().filter(|&(_, cases)| cases > 0.0) {
                let of_sites = weights[interval..].iter().step_by(intervals).copied().collect();
                spread(cases as u64, of_sites, rng, progress)?
                    .for_each(|(site, cases)| put(site, interval, cases));
            }
        } else {
            let earlier = (counts.total_weight - counts.weights.cells().sum::<f64>()).max(0.0);
            let drawn = spread(counts.total_cases as u64, [weights, vec![earlier]].concat(), rng, progress)?;
            drawn
                .filter(|&(cell, _)| cell < sites * intervals)
                .for_each(|(cell, cases)| put(cell / intervals, cell % intervals, cases));
        }
        Ok(())
    }
}

/// About the share of the cases that [`redate`] moves. Only the permutation model has strata.
fn share_moved(strata: &[Stratum]) -> f64 {
    let mut moved = 0.0;
    let mut all = 0.0;
    for stratum in strata {
        let whole = stratum.by_site.values().sum::<u64>() as f64;
        for cases in stratum.by_interval.values().map(|&cases| cases as f64) {
            // The mean shortfall of a binomial count, by its normal approximation.
            moved += (cases * (1.0 - cases / whole) / std::f64::consts::TAU).sqrt();
            all += cases;
        }
    }
    if all > 0.0 { moved / all } else { 0.0 }
}

/// Spreads cases over some weights at random, and gives the index and the count of each that has any.
fn spread(
    cases: u64,
    weights: Vec<f64>,
    rng: &mut Generator,
    progress: &Progress,
) -> Result<impl Iterator<Item = (usize, u64)> + use<>> {
    let mut counts = vec![0.0; weights.len()];
    spread_once(cases, weights, rng, &mut counts, progress)?;
    Ok(counts.into_iter().map(|count| count as u64).enumerate().filter(|&(_, count)| count > 0))
}

/// Gives a stratum's cases new dates, so that every site and every interval keeps its total, as the
/// permutation model needs. The intervals that no run reaches are one, with the number `intervals`.
///
/// Each site spreads its cases by its own factors, times those of the intervals that make each interval
/// expect its total. Chance still leaves a few too many in some, and so many of those, picked at random, move
/// to the intervals that are short.
fn redate(
    stratum: &Stratum,
    intervals: usize,
    factor: &dyn Fn(usize, usize) -> f64,
    rng: &mut Generator,
    progress: &Progress,
    put: &mut dyn FnMut(usize, usize, u64),
) -> Result<()> {
    let earlier = stratum.by_site.values().sum::<u64>() - stratum.by_interval.values().sum::<u64>();
    let reached = stratum.by_interval.iter().map(|(&interval, &cases)| (interval as usize, cases));
    let wanted = Vec::from_iter(reached.chain((earlier > 0).then_some((intervals, earlier))));
    let weights = |site: u32, scales: &[f64]| {
        Vec::from_iter(
            wanted.iter().zip(scales).map(|(&(interval, _), scale)| scale * factor(site as usize, interval)),
        )
    };
    let mut scales = Vec::from_iter(wanted.iter().map(|&(_, total)| total as f64));
    // Iterative proportional fitting. Without it many more cases would move, and lose their variation.
    for _ in 0..3 {
        progress.check()?;
        let mut expected = vec![0.0; wanted.len()];
        for (&site, &cases) in &stratum.by_site {
            let weights = weights(site, &scales);
            let rate = cases as f64 / weights.iter().sum::<f64>();
            expected.iter_mut().zip(weights).for_each(|(expected, weight)| *expected += rate * weight);
        }
        for ((scale, expected), &(_, total)) in scales.iter_mut().zip(expected).zip(&wanted) {
            *scale *= total as f64 / expected.max(1e-6);
        }
    }
    let mut columns = vec![Vec::new(); wanted.len()];
    for (&site, &cases) in &stratum.by_site {
        spread(cases, weights(site, &scales), rng, progress)?
            .for_each(|(column, cases)| columns[column].push((site, cases)));
    }
    let mut moving = Vec::new();
    let mut shortfalls = Vec::new();
    for (column, &(_, total)) in columns.iter_mut().zip(&wanted) {
        let counts = Vec::from_iter(column.iter().map(|&(_, cases)| cases));
        let drawn: u64 = counts.iter().sum();
        shortfalls.push(total.saturating_sub(drawn));
        if drawn > total {
            PermutationSampler::new(counts, vec![drawn - total]).deal(rng, progress, |index, _, cases| {
                column[index].1 -= cases;
                moving.extend((cases > 0).then_some((column[index].0, cases)));
            })?;
        }
    }
    PermutationSampler::new(moving.iter().map(|&(_, cases)| cases).collect(), shortfalls).deal(
        rng,
        progress,
        |index, column, cases| columns[column].push((moving[index].0, cases)),
    )?;
    for (column, &(interval, _)) in columns.iter().zip(&wanted).filter(|(_, wanted)| wanted.0 < intervals) {
        column.iter().for_each(|&(site, cases)| put(site as usize, interval, cases));
    }
    Ok(())
}
