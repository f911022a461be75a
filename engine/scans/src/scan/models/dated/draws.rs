//! Replicates of dated cases. Only the intervals that runs reach are drawn.

use scanscape_base::monte_carlo::Generator;
use scanscape_base::{Progress, Result};

use super::cases::NullModel;
use super::counts::DatedCounts;
use super::variation::VariedSampler;
use crate::scan::draws::cases::greatest_swell;
use crate::scan::{CaseSampler, PermutationSampler, RateModel, RateScore};

/// The weights over which cases are spread under the Poisson model, each with the number of cases.
pub(super) type Pools = Vec<(u64, Vec<f64>)>;

pub(super) enum Draws<'a> {
    /// For each stratum, its cases as cards of a kind for each site, and a hand for each interval. The
    /// numbers of those sites and intervals follow.
    Dates(Vec<(PermutationSampler, Vec<u32>, Vec<u32>)>),
    /// Cases and controls as cards, and a hand for each of these sites and intervals.
    Persons(PermutationSampler, Vec<(usize, usize)>),
    /// One pool of every site and interval, with a last weight for the intervals that are not reached.
    PlacesAndDates(CaseSampler<'a>, usize, usize),
    /// A pool of the sites for each interval, unless that has no cases.
    Places(Vec<Option<CaseSampler<'a>>>),
    /// A pool of the intervals for each site, unless that has no cases, with a last weight for those that are
    /// not reached. The number of the others follows.
    Intervals(Vec<Option<CaseSampler<'a>>>, usize),
    /// Any of those but the persons, with rates that vary.
    Varied(VariedSampler<'a>),
}

impl DatedCounts {
    pub(super) fn pools(&self) -> Pools {
        let reached = self.runs.reached();
        let sites = 0..self.sizes.len();
        match self.null_model {
            NullModel::Dates | NullModel::Persons => Vec::new(),
            NullModel::PlacesAndDates => {
                let rest = (self.total_weight - self.weights.cells().sum::<f64>()).max(0.0);
                let weights = self.weights.cells().chain((reached.start > 0).then_some(rest));
                vec![(self.total_cases as u64, weights.collect())]
            }
            NullModel::Places => {
                let pool = |(interval, cases): (usize, f64)| {
                    let rows = sites.clone().map(|site| self.weights.row(site));
                    (cases as u64, rows.map(|row| row[interval + 1] - row[interval]).collect())
                };
                self.everywhere.cells().enumerate().map(pool).collect()
            }
            NullModel::Intervals => sites.map(|site| self.own_pool(site)).collect(),
        }
    }

    /// Where each site expects the cases that it has: those, and its weights in time.
    pub(super) fn own_pool(&self, site: usize) -> (u64, Vec<f64>) {
        let sums = self.weights.row(site);
        let earlier =
            (self.runs.reached().start > 0).then(|| (self.sizes[site] - sums[sums.len() - 1]).max(0.0));
        let weights = sums.windows(2).map(|pair| pair[1] - pair[0]).chain(earlier);
        (self.sizes[site].round() as u64, weights.collect())
    }

    pub(super) fn draws<'a>(&'a self, pools: &'a Pools) -> Draws<'a> {
        if let Some(sampler) = VariedSampler::new(self) {
            return Draws::Varied(sampler);
        }
        let sampler =
            |(cases, weights): &'a (u64, Vec<f64>)| CaseSampler::new(RateModel::Poisson, *cases, weights);
        let samplers = || pools.iter().map(|pool| (pool.0 > 0).then(|| sampler(pool))).collect();
        let intervals = self.runs.reached().len();
        match self.null_model {
            NullModel::Dates => Draws::Dates(Vec::from_iter(self.strata.iter().map(|stratum| {
                let (sites, kinds) = stratum.by_site.iter().unzip();
                let (intervals, hands) = stratum.by_interval.iter().unzip();
                (PermutationSampler::new(kinds, hands), sites, intervals)
            }))),
            NullModel::Persons => {
                let peopled = self.weights.cells().enumerate().filter(|&(_, persons)| persons > 0.0);
                let (cells, hands) = peopled
                    .map(|(cell, persons)| ((cell / intervals, cell % intervals), persons as u64))
                    .unzip();
                let [cases, persons] = [self.total_cases, self.total_weight].map(|total| total as u64);
                Draws::Persons(PermutationSampler::new(vec![cases, persons - cases], hands), cells)
            }
            NullModel::PlacesAndDates => {
                Draws::PlacesAndDates(sampler(&pools[0]), self.sizes.len(), intervals)
            }
            NullModel::Places => Draws::Places(samplers()),
            NullModel::Intervals => Draws::Intervals(samplers(), intervals),
        }
    }

    /// The most cases that a replicate puts at one site, within the intervals that are reached.
    pub(super) fn most_at_a_site(&self) -> u64 {
        let reached = self.runs.reached().len();
        let greatest = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
        let weight = greatest(&mut (0..self.sizes.len()).map(|site| self.weights.row(site)[reached]));
        let weight = weight * greatest_swell(self.variation.coefficient);
        let likely = RateScore::new(self.model, self.direction, self.total_cases, self.total_weight);
        match self.null_model {
            NullModel::Dates | NullModel::Intervals => {
                likely.most(weight).min(greatest(&mut self.sizes.iter().copied()).round() as u64)
            }
            _ => likely.most(weight),
        }
    }
}

impl Draws<'_> {
    /// Draws a replicate, and tells `put` each site, interval and number of cases. `counts` is working
    /// memory.
    #[inline]
    pub fn draw(
        &self,
        rng: &mut Generator,
        counts: &mut Vec<f64>,
        progress: &Progress,
        mut put: impl FnMut(usize, usize, u64),
    ) -> Result<()> {
        match self {
            Self::Varied(sampler) => sampler.draw(rng, progress, &mut put),
            Self::Dates(strata) => strata.iter().try_for_each(|(sampler, sites, intervals)| {
                sampler.deal(rng, progress, |kind, hand, cases| {
                    put(sites[kind] as usize, intervals[hand] as usize, cases)
                })
            }),
            Self::Persons(sampler, cells) => sampler.deal(rng, progress, |kind, hand, persons| {
                put(cells[hand].0, cells[hand].1, if kind == 0 { persons } else { 0 })
            }),
            Self::PlacesAndDates(sampler, sites, intervals) => {
                sampler.draw(rng, counts, progress)?;
                for (site, counts) in counts.chunks_exact(*intervals).take(*sites).enumerate() {
                    filled(counts).for_each(|(interval, cases)| put(site, interval, cases));
                }
                Ok(())
            }
            Self::Places(pools) => {
                for (interval, sampler) in pools.iter().enumerate() {
                    let Some(sampler) = sampler else { continue };
                    sampler.draw(rng, counts, progress)?;
                    filled(counts).for_each(|(site, cases)| put(site, interval, cases));
                }
                Ok(())
            }
            Self::Intervals(pools, intervals) => {
                for (site, sampler) in pools.iter().enumerate() {
                    let Some(sampler) = sampler else { continue };
                    sampler.draw(rng, counts, progress)?;
                    filled(&counts[..*intervals]).for_each(|(interval, cases)| put(site, interval, cases));
                }
                Ok(())
            }
        }
    }
}

fn filled(counts: &[f64]) -> impl Iterator<Item = (usize, u64)> {
    counts.iter().enumerate().filter(|(_, count)| **count > 0.0).map(|(index, &count)| (index, count as u64))
}
