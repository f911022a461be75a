//! The clusters of a scan, whatever its windows and its model.
//!
//! Each centre's best window is a candidate. In a retrospective scan, so are its best before and after that
//! one, and so on. Those never score more, so they are looked for only once the list has come down that far.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use scanscape_base::{Portion, Progress, Result, limits, message};

use super::best::{BestWindow, Window};
use super::models::Model;
use super::sites::Sites;
use super::windows::{ClusterShape, TILE, Taken, WindowFamily, coarse};

/// A window that is listed.
#[derive(Debug, Clone, PartialEq)]
pub struct Cluster {
    /// Where it lies.
    pub shape: ClusterShape,
    /// Its locations, in rising order.
    pub members: Vec<u32>,
    /// Their share of the map, as [`SizeLimits`](super::SizeLimits) count it.
    pub share: f64,
    /// Its intervals.
    pub run: Range<usize>,
    /// Its log likelihood ratio, after any penalty.
    pub score: f64,
}

/// What a cluster may share with a better one. Two that are an interval apart never clash.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    /// No location.
    None,
    /// Any locations, so long as neither holds the other's centre.
    Centres,
    /// Anything, so long as it is not the very same window.
    Any,
    /// Any locations, so long as the better one does not hold its centre.
    OwnCentreOutside,
    /// Any locations, so long as it does not hold the better one's centre.
    BetterCentreOutside,
    /// Any locations, so long as one of the two centres lies outside the other cluster.
    EitherCentreOutside,
}

/// Which clusters are listed.
#[derive(Debug, Clone, Copy)]
pub struct Listing<'a> {
    /// The most clusters.
    pub most: usize,
    /// The score that all but the first must beat.
    pub above: f64,
    /// What they may share.
    pub overlap: Overlap,
    /// Each location's place in the order in which equal windows are preferred. Without it, geometry decides.
    pub precedence: Option<&'a [u32]>,
    /// Whether, as in SaTScan, only a centre's best window may hold the last interval, and one window may be
    /// listed from several centres.
    pub as_satscan: bool,
}

impl Listing<'_> {
    /// The best so many that share no location.
    pub fn best(most: usize) -> Self {
        Self { most, above: 0.0, overlap: Overlap::None, precedence: None, as_satscan: false }
    }
}

/// A centre's best window within a span of intervals.
struct Candidate {
    span: Range<usize>,
    window: Window,
}

impl Candidate {
    fn of(best: BestWindow) -> Option<Self> {
        Some(Self { window: best.window?, span: best.span })
    }
}

/// The place of a candidate in the list: by falling score, then by rising size. No two are equal.
type Rank = (Reverse<u64>, usize, [u64; 2], usize, Reverse<usize>);

/// Searches the windows of a family under a model.
pub(super) struct Lister<'a> {
    sites: &'a Sites,
    family: &'a dyn WindowFamily,
    model: &'a dyn Model,
    /// That of all sites together.
    size: f64,
}

impl<'a> Lister<'a> {
    pub fn new(sites: &'a Sites, family: &'a dyn WindowFamily, model: &'a dyn Model) -> Self {
        Self { sites, family, model, size: model.sizes().iter().sum() }
    }

    /// The candidates by falling score, without those that clash with a better cluster.
    pub fn list(&self, listing: Listing, portion: Portion) -> Result<Vec<Cluster>> {
        /// The candidates whose further ones are looked for together, on all threads.
        const TOGETHER: usize = 32;
        let progress = portion.progress;
        let ranked = |candidate: Candidate| (self.rank(&candidate.window, listing.precedence), candidate);
        let mut waiting = BTreeMap::from_iter(self.first_candidates(portion)?.into_iter().map(ranked));
        let mut ready =
            if self.model.runs().prospective { std::mem::take(&mut waiting) } else { BTreeMap::new() };
        let mut members = Taken::default();
        let mut centres = Taken::default();
        let mut kept: Vec<Window> = Vec::new();
        let mut clusters: Vec<Cluster> = Vec::new();
        while clusters.len() < listing.most {
            progress.check()?;
            let next = ready.keys().next();
            if waiting.keys().next().is_some_and(|first| next.is_none_or(|next| first < next)) {
                let best: Vec<_> = std::iter::from_fn(|| waiting.pop_first()).take(TOGETHER).collect();
                let further = |(_, one): &(_, Candidate)| self.further_candidates(one, listing, progress);
                let further: Vec<_> = best.par_iter().map(further).collect::<Result<_>>()?;
                waiting.extend(further.into_iter().flatten().map(ranked));
                ready.extend(best);
                continue;
            }
            let Some((_, Candidate { window, .. })) = ready.pop_first() else { break };
            if window.score <= listing.above && !clusters.is_empty() {
                break;
            }
            let centre = window.centre as u32;
            let is_in_a_better = || members.has(centre, &window.run);
            let holds_a_centre = || self.family.overlaps(&window, &centres);
            let clashes = match listing.overlap {
                Overlap::None => self.family.overlaps(&window, &members),
                Overlap::Centres => is_in_a_better() || holds_a_centre(),
                Overlap::OwnCentreOutside => is_in_a_better(),
                Overlap::BetterCentreOutside => holds_a_centre(),
                Overlap::EitherCentreOutside => {
                    is_in_a_better()
                        && kept.iter().any(|other| self.holds(other, &window) && self.holds(&window, other))
                }
                Overlap::Any => false,
            };
            if clashes {
                continue;
            }
            let sites = self.family.members(&window);
            let cluster = self.cluster(&window, &sites);
            if listing.overlap != Overlap::Any {
                let position = |site: u32| self.sites.positions[site as usize];
                centres.insert(centre, position(centre), window.run.clone());
                for site in sites {
                    progress.check()?;
                    members.insert(site, position(site), window.run.clone());
                }
            } else if !listing.as_satscan
                && clusters.iter().any(|other| other.run == cluster.run && other.members == cluster.members)
            {
                continue;
            }
            if clusters.is_empty() && !matches!(listing.overlap, Overlap::None | Overlap::Centres) {
                // The others are mostly the first again, give or take a few sites.
                let bytes =
                    100.0 * cluster.members.len() as f64 * listing.most.min(self.sites.count()) as f64;
                limits::memory(bytes, message!(too_many_clusters, "The clusters are too many to keep."))?;
            }
            clusters.push(cluster);
            kept.push(window);
        }
        Ok(clusters)
    }

    /// Whether a window holds another's centre, during that one or next to it.
    fn holds(&self, window: &Window, other: &Window) -> bool {
        let mut centre = Taken::default();
        centre.insert(other.centre as u32, self.sites.positions[other.centre], other.run.clone());
        self.family.overlaps(window, &centre)
    }

    fn rank(&self, window: &Window, precedence: Option<&[u32]>) -> Rank {
        let mut ties = self.family.order_among_ties(window);
        if let Some(order) = precedence {
            ties[0] = order[self.sites.locations(window.centre)[0] as usize].into();
        }
        (Reverse(coarse(window.score, 14)), window.sites, ties, window.centre, Reverse(window.run.end))
    }

    fn first_candidates(&self, portion: Portion) -> Result<Vec<Candidate>> {
        let sites = self.sites.count();
        let tiles = sites.div_ceil(TILE);
        let of_a_tile = |tile: usize| {
            let found = self.candidates(tile * TILE..sites.min((tile + 1) * TILE), portion.progress)?;
            portion.advance_one_of(tiles).map(|()| found)
        };
        let found = (0..tiles).into_par_iter().map(of_a_tile).collect::<Result<Vec<_>>>()?;
        Ok(found.into_iter().flatten().collect())
    }

    /// The best window of each of some neighbouring centres.
    fn candidates(&self, centres: Range<usize>, progress: &Progress) -> Result<Vec<Candidate>> {
        let whole = 0..self.model.runs().reached().len();
        let mut bests = vec![BestWindow::new(whole, false); centres.len()];
        self.search(centres, &mut bests, progress)?;
        Ok(bests.into_iter().filter_map(Candidate::of).collect())
    }

    /// A centre's best windows before and after a candidate, with an interval between.
    fn further_candidates(
        &self,
        Candidate { span, window }: &Candidate,
        listing: Listing,
        progress: &Progress,
    ) -> Result<Vec<Candidate>> {
        let end = span.end.min(self.model.runs().intervals - usize::from(listing.as_satscan));
        let spans = [span.start..window.run.start.saturating_sub(1), window.run.end + 1..end];
        let mut bests = spans.map(|span| BestWindow::new(span, true));
        self.search(window.centre..window.centre + 1, &mut bests, progress)?;
        Ok(bests.into_iter().filter_map(Candidate::of).collect())
    }

    /// Enters the windows of some centres into `bests`, of which each centre has equally many.
    fn search(&self, centres: Range<usize>, bests: &mut [BestWindow], progress: &Progress) -> Result<()> {
        let each = bests.len() / centres.len();
        self.family.each_chain(centres.clone(), &mut |chain, variant, reach| {
            let own = &mut bests[(chain.centre - centres.start) * each..][..each];
            for best in own.iter_mut().filter(|best| !best.span.is_empty()) {
                best.begin(chain.centre, variant, chain.penalty);
                self.model.search(chain, best, progress)?;
                if let Some(window) = best.window.as_mut().filter(|window| window.variant == variant) {
                    window.reach = reach(window.sites);
                }
            }
            progress.check()
        })
    }

    fn cluster(&self, window: &Window, sites: &[u32]) -> Cluster {
        let mut members =
            Vec::from_iter(sites.iter().flat_map(|&site| self.sites.locations(site as usize)).copied());
        members.sort_unstable();
        let (radius, outline) = self.family.shape(window);
        let first = self.model.runs().reached().start;
        Cluster {
            shape: ClusterShape { centre: self.sites.locations(window.centre)[0] as usize, radius, outline },
            members,
            share: sites.iter().map(|&site| self.model.sizes()[site as usize]).sum::<f64>() / self.size,
            run: first + window.run.start..first + window.run.end,
            score: window.score,
        }
    }
}
