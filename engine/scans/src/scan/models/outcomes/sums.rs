//! Outcomes as a model of the scan, and their sums in the lane kernel.

use std::ops::Range;

use fearless_simd::Simd;
use rayon::prelude::*;
use scanscape_base::monte_carlo::generator;
use scanscape_base::simd::Level;
use scanscape_base::{Progress, Result, limits, message};
use serde::{Deserialize, Serialize};

use super::{Likelihood, Observations, Outcome};
use crate::scan::models::{Model, Portable};
use crate::scan::{
    self, BestWindow, Block, Chain, PermutationSampler, Row, Running, Sites, Sums, TimeWindows, Windows,
};

const LANES: usize = 32;

/// The outcomes at each site and interval, under a [`Likelihood`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outcomes<L> {
    likelihood: L,
    table: OutcomeTable,
}

/// What is the same for every likelihood, and so compiled once.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct OutcomeTable {
    runs: TimeWindows,
    sizes: Vec<f64>,
    all_persons: f64,
    /// By site, over the intervals that runs reach: the persons, and the sum in each channel.
    persons: Running,
    channels: Vec<Running>,
    /// What each distinct outcome adds to the channels, with the persons who have it.
    outcomes: Vec<([(usize, f64); 2], u64)>,
}

impl<L: Likelihood> Outcomes<L> {
    /// Pools the observations of locations into their sites.
    pub fn new(sites: &Sites, observed: &Observations, runs: TimeWindows, likelihood: L) -> Result<Self> {
        let table =
            OutcomeTable::new(sites, observed, runs, likelihood.channels(), &|one| likelihood.amounts(one))?;
        Ok(Self { likelihood, table })
    }

    /// The score of any window, also one that is empty or holds everybody.
    #[inline]
    fn score(&self, persons: f64, sum: impl Fn(usize) -> f64) -> f64 {
        if persons == 0.0 || persons == self.table.all_persons {
            0.0
        } else {
            self.likelihood.score(persons, sum)
        }
    }

    pub(super) fn likelihood(&self) -> &L {
        &self.likelihood
    }

    /// The number of distinct outcomes.
    pub(super) fn outcomes(&self) -> usize {
        self.table.outcomes.len()
    }

    /// What one person with one of those adds to the channels.
    #[inline]
    pub(super) fn amounts(&self, outcome: usize) -> [(usize, f64); 2] {
        self.table.outcomes[outcome].0
    }

    pub(super) fn sampler(&self) -> (PermutationSampler, Vec<usize>) {
        self.table.sampler()
    }
}

impl OutcomeTable {
    fn new(
        sites: &Sites,
        observed: &Observations,
        runs: TimeWindows,
        channels: usize,
        amounts: &dyn Fn(Outcome) -> [(usize, f64); 2],
    ) -> Result<Self> {
        runs.check()?;
        let reached = runs.reached();
        let cells = sites.count() as f64 * (reached.len() + 1) as f64 * (channels + 1) as f64;
        limits::memory(8.0 * cells, message!(too_many_cells, "Every place is kept in every interval."))?;
        let running = |amount: &dyn Fn(Outcome) -> f64| {
            Running::new(sites.count(), reached.len(), |site, sums| {
                for one in sites.locations(site).iter().flat_map(|&place| observed.at(place)) {
                    if let Some(interval) = (one.interval as usize).checked_sub(reached.start) {
                        sums[interval] += one.count as f64 * amount(one.outcome);
                    }
                }
            })
        };
        let channel = |channel: usize| {
            running(&|outcome| amounts(outcome).iter().filter(|one| one.0 == channel).map(|one| one.1).sum())
        };
        // In their own order, so that the order of the rows changes no replicate.
        let mut sorted = Vec::from_iter(observed.all());
        sorted.sort_by_key(|one| one.outcome.key());
        let outcomes = sorted
            .chunk_by(|a, b| a.outcome == b.outcome)
            .map(|alike| (amounts(alike[0].outcome), alike.iter().map(|one| one.count).sum()));
        Ok(Self {
            runs,
            sizes: sites.sums(|place| observed.at(place as u32).iter().map(|one| one.count as f64).sum()),
            persons: running(&|_| 1.0),
            channels: (0..channels).map(channel).collect(),
            outcomes: outcomes.collect(),
            all_persons: observed.persons(),
        })
    }

    /// The rows that a site has in a block: for each interval, each channel's sum up to its end.
    fn rows_a_site(&self) -> usize {
        self.runs.reached().len() * self.channels.len()
    }

    /// The outcomes as cards, and a hand for each site and interval that has persons. Also the numbers of
    /// those.
    fn sampler(&self) -> (PermutationSampler, Vec<usize>) {
        let peopled = self.persons.cells().enumerate().filter(|&(_, persons)| persons > 0.0);
        let (cells, hands) = peopled.map(|(cell, persons)| (cell, persons as u64)).unzip();
        (PermutationSampler::new(self.outcomes.iter().map(|outcome| outcome.1).collect(), hands), cells)
    }

    fn block(
        &self,
        (sampler, cells): &(PermutationSampler, Vec<usize>),
        seed: u64,
        first: usize,
        progress: &Progress,
    ) -> Result<Block<f64, LANES>> {
        let channels = self.channels.len();
        let mut block = vec![Row([0.0; LANES]); self.sizes.len() * self.rows_a_site()];
        for lane in 0..LANES {
            sampler.deal(&mut generator(seed, first + lane), progress, |outcome, hand, persons| {
                for (channel, amount) in self.outcomes[outcome].0 {
                    block[cells[hand] * channels + channel].0[lane] += persons as f64 * amount;
                }
            })?;
        }
        for rows in block.chunks_exact_mut(self.rows_a_site()) {
            for row in channels..rows.len() {
                let before = rows[row - channels];
                add(&mut rows[row], &before);
            }
        }
        Ok(block)
    }
}

impl<L: Likelihood> Model for Outcomes<L> {
    fn sizes(&self) -> &[f64] {
        &self.table.sizes
    }

    fn runs(&self) -> TimeWindows {
        self.table.runs
    }

    fn search(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        (L::loops().search)(self, chain, best, progress)
    }

    fn maxima(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        L::shortcut(self).unwrap_or(L::loops().maxima)(self, level, windows, seed, replicates, progress)
    }
}

/// A way to [`Model::maxima`].
pub type Maxima<L> = fn(&Outcomes<L>, Level, &dyn Windows, u64, Range<usize>, &Progress) -> Result<Vec<f64>>;

/// The inner loops of the scans of one [`Likelihood`].
pub struct Loops<L> {
    search: fn(&Outcomes<L>, &Chain, &mut BestWindow, &Progress) -> Result<()>,
    maxima: Maxima<L>,
}

impl<L: Likelihood> Loops<L> {
    pub(super) fn new() -> Self {
        Self { search: Outcomes::search_chain, maxima: Outcomes::plain_maxima }
    }
}

impl<L: Likelihood> Outcomes<L> {
    fn search_chain(&self, chain: &Chain, best: &mut BestWindow, progress: &Progress) -> Result<()> {
        let runs = self.table.runs.trimmed();
        let mut persons = vec![0.0; runs.intervals + 1];
        let mut sums = vec![persons.clone(); self.table.channels.len()];
        for (step, ring) in chain.rings() {
            progress.check()?;
            self.table.persons.add(ring, &mut persons);
            self.table.channels.iter().zip(&mut sums).for_each(|(channel, sums)| channel.add(ring, sums));
            for (end, starts) in runs.within(best.span.clone()) {
                for start in starts.rev() {
                    let inside = persons[end] - persons[start];
                    let sum = |channel: usize| sums[channel][end] - sums[channel][start];
                    if self.likelihood.may_beat(&[best.threshold()], inside, |channel| [sum(channel)])
                        == [true]
                    {
                        best.enter(self.score(inside, sum), step, start..end);
                    }
                }
            }
        }
        Ok(())
    }

    /// The maxima from every channel of every window.
    pub(super) fn plain_maxima(
        &self,
        level: Level,
        windows: &dyn Windows,
        seed: u64,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let sampler = self.table.sampler();
        let sums = OutcomeSums { model: self, progress, persons: vec![], sums: vec![] };
        let bytes = self.table.sizes.len() * self.table.rows_a_site() * size_of::<Row<f64, LANES>>();
        scan::in_batches(replicates, LANES, bytes, |firsts, wanted, share| {
            let blocks = firsts.par_iter().map(|&first| self.table.block(&sampler, seed, first, progress));
            let blocks = blocks.collect::<Result<Vec<_>>>()?;
            scan::maxima(level, windows, &sums, &blocks, wanted, progress.portion(share))
        })
    }
}

impl<L: Likelihood> Portable for Outcomes<L> {
    const KIND: &'static str = L::KIND;
}

/// Keeps each lane's sum in each channel, before each interval and after the last.
#[derive(Clone)]
struct OutcomeSums<'a, L> {
    model: &'a Outcomes<L>,
    progress: &'a Progress,
    persons: Vec<f64>,
    sums: Vec<Row<f64, LANES>>,
}

impl<L: Likelihood> Sums for OutcomeSums<'_, L> {
    type Block = Block<f64, LANES>;
    type Plan = ();

    fn lanes(&self) -> usize {
        LANES
    }

    fn plan(&mut self, _: &Chain, _: f64, (): &mut ()) {}

    #[inline(always)]
    fn raise<S: Simd>(&mut self, _: S, chain: &Chain, (): &(), block: &Self::Block, maxima: &mut [f64]) {
        let Self { model, persons, sums, progress } = self;
        let runs = model.table.runs.trimmed();
        let channels = model.table.channels.len();
        let rows = model.table.rows_a_site();
        let Some(best) = maxima.first_chunk_mut::<LANES>() else { return };
        persons.clear();
        persons.resize(runs.intervals + 1, 0.0);
        sums.clear();
        sums.resize(channels + rows, Row([0.0; LANES]));
        for (_, ring) in chain.rings().take_while(|_| progress.check().is_ok()) {
            model.table.persons.add(ring, persons);
            for &site in ring {
                let own = &block[site as usize * rows..][..rows];
                sums[channels..].iter_mut().zip(own).for_each(|(sum, own)| add(sum, own));
            }
            for (end, starts) in runs.all() {
                for start in starts {
                    let before = &sums[start * channels..];
                    let after = &sums[end * channels..];
                    let sum = |channel: usize, lane: usize| after[channel].0[lane] - before[channel].0[lane];
                    let inside = persons[end] - persons[start];
                    let may_beat = model.likelihood.may_beat(
                        best,
                        inside,
                        #[inline(always)]
                        |channel| difference(&after[channel], &before[channel]),
                    );
                    if may_beat.iter().fold(false, |any, &may_beat| any | may_beat) {
                        for lane in (0..LANES).filter(|&lane| may_beat[lane]) {
                            best[lane] = best[lane].max(model.score(inside, |channel| sum(channel, lane)));
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add(sums: &mut Row<f64, LANES>, &Row(mut more): &Row<f64, LANES>) {
    // A sum in a copy is vector code, where one in place has to allow for rows that overlap.
    more.iter_mut().zip(sums.0).for_each(|(more, sum)| *more += sum);
    *sums = Row(more);
}

#[inline(always)]
fn difference(&Row(mut after): &Row<f64, LANES>, Row(before): &Row<f64, LANES>) -> [f64; LANES] {
    after.iter_mut().zip(before).for_each(|(after, before)| *after -= before);
    after
}
