//! The clusters of a flexible scan, and its replicates.

use std::ops::Range;
use std::sync::Arc;

use scanscape_base::monte_carlo::{Simulation, each_replicate, generator};
use scanscape_base::simd::set_bits;
use scanscape_base::{Progress, Result};
use serde::{Deserialize, Serialize};

use super::search::{Best, Searcher};
use super::vicinities::Vicinities;
use crate::hotspots::resample::{redrawn, resample};
use crate::hotspots::restriction::Restriction;
use crate::scan::{Caseload, Direction, RateScore, Resampled};

/// A flexible scan. As a [`Simulation`], each replicate gives the greatest score of any window.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FlexibleScan {
    /// The regions that each centre's windows are made of.
    pub vicinities: Arc<Vicinities>,
    /// What they hold.
    pub caseload: Caseload,
    /// `High` or `Low`.
    pub direction: Direction,
    /// A window's greatest share of the population.
    pub max_share: f64,
    /// Only regions whose own one-sided mid-p is under this may be in a window. It is at most a half.
    pub restriction: Option<f64>,
    /// The seed of the replicates.
    pub seed: u64,
}

/// A window that is listed.
#[derive(Debug, Clone, PartialEq)]
pub struct Cluster {
    /// Its regions, in rising order.
    pub members: Vec<u32>,
    /// Its log likelihood ratio.
    pub score: f64,
}

impl FlexibleScan {
    /// Up to so many clusters. Each is the best window without the regions of those before it, and none
    /// scores 0.
    pub fn clusters(&self, most: usize, progress: &Progress) -> Result<Vec<Cluster>> {
        let cases = self.caseload.cases();
        let restriction = self.restriction();
        let mut may_join = Vec::from_iter((0..cases.len()).map(|i| restriction.admits(i, cases[i])));
        let mut searcher = self.searcher(self.caseload.score(self.direction), progress);
        let mut clusters = Vec::new();
        while clusters.len() < most {
            let best = searcher.best(cases, |region| may_join[region])?;
            if best.set == 0 {
                break;
            }
            let members = self.members(best);
            members.iter().for_each(|&region| may_join[region as usize] = false);
            clusters.push(Cluster { members, score: best.score });
        }
        Ok(clusters)
    }

    /// The mean number of branches that the first replicates visit. They stop once they have visited `most`
    /// in all, and the second value says whether not even the first was finished by then.
    pub fn effort(&self, most: u64, progress: &Progress) -> Result<(f64, bool)> {
        const TRIED: usize = 12;
        let (sampler, restriction) = (self.caseload.sampler(), self.restriction());
        let mut searcher = self.searcher(self.caseload.replicate_score(self.direction), progress);
        searcher.branches_left = most;
        let mut cases = Vec::new();
        let mut tried = 0;
        while tried < TRIED && searcher.branches_left > 0 {
            sampler.draw(&mut generator(self.seed, tried), &mut cases, progress)?;
            searcher.best(&cases, |region| restriction.admits(region, cases[region]))?;
            tried += 1;
        }
        Ok(((most - searcher.branches_left) as f64 / tried as f64, searcher.branches_left == 0 && tried == 1))
    }

    /// The optimism and the support of some of its clusters, from so many maps. Advances `progress` by 1.
    pub fn resample(&self, clusters: &[&[u32]], maps: usize, progress: &Progress) -> Result<Vec<Resampled>> {
        resample(&self.caseload, clusters, maps, self.seed, progress, &|rng, most| {
            let drawn =
                Self { vicinities: self.vicinities.clone(), caseload: redrawn(&self.caseload, rng), ..*self };
            let found = drawn.clusters(most, progress)?;
            Ok((drawn.caseload, found.into_iter().map(|cluster| cluster.members).collect()))
        })
    }

    fn restriction(&self) -> Restriction {
        Restriction::new(&self.caseload, self.direction, self.restriction)
    }

    fn searcher<'a>(&'a self, score: RateScore, progress: &'a Progress) -> Searcher<'a> {
        Searcher::new(&self.vicinities, &self.caseload, (score, self.direction), self.max_share, progress)
    }

    /// A region without people is a member only if it holds the others together.
    fn members(&self, Best { centre, mut set, .. }: Best) -> Vec<u32> {
        let vicinity = self.vicinities.of(centre);
        let is_spare = |set: u64, place: usize| {
            self.caseload.population()[vicinity.regions[place] as usize] == 0.0
                && vicinity.is_connected(set & !(1 << place))
        };
        while let Some(place) = set_bits(set).find(|&place| is_spare(set, place)) {
            set &= !(1 << place);
        }
        let mut members = Vec::from_iter(set_bits(set).map(|place| vicinity.regions[place]));
        members.sort_unstable();
        members
    }
}

impl Simulation for FlexibleScan {
    const KIND: &'static str = "flexible";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        let (sampler, restriction) = (self.caseload.sampler(), self.restriction());
        let score = self.caseload.replicate_score(self.direction);
        let scratch = || (self.searcher(score, progress), Vec::new());
        each_replicate(self.seed, replicates, progress, scratch, |(searcher, cases), rng| {
            sampler.draw(rng, cases, progress)?;
            Ok(searcher.best(cases, |region| restriction.admits(region, cases[region]))?.score)
        })
    }
}
