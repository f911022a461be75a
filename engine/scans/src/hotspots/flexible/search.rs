//! The best window of a map, by branch and bound.
//!
//! A *branch* is a connected set that holds the centre, with the regions that may still join it. A score is
//! convex in a window's cases and population. So, were connection no matter, the best window of a branch
//! would add those regions in the order of their rates, up to some point. That is the branch's bound. If it
//! cannot beat the best so far, the search turns back. If its set is connected, that is the branch's best.
//! Otherwise the most promising region on the border is tried in, and then out.

use scanscape_base::simd::set_bits;
use scanscape_base::{Progress, Result};

use super::vicinities::{MOST_REGIONS, Set, Vicinities, Vicinity};
use crate::scan::{Caseload, Direction, RateModel, RateScore, share_limit};

/// A window, which has no regions until one has scored.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Best {
    pub score: f64,
    pub centre: usize,
    pub set: Set,
}

/// What one region or several hold.
#[derive(Clone, Copy, Default)]
struct Held {
    cases: f64,
    people: f64,
}

impl Held {
    #[inline]
    fn plus(self, other: Self) -> Self {
        Self { cases: self.cases + other.cases, people: self.people + other.people }
    }
}

/// What a region can add to a window's score and to its excess. Both are 0 if it lies on the other side.
#[derive(Clone, Copy, Default)]
struct Promise {
    score: f64,
    excess: f64,
}

/// Searches maps that have one population. It holds working memory.
pub(super) struct Searcher<'a> {
    vicinities: &'a Vicinities,
    population: &'a [f64],
    score: RateScore,
    sign: f64,
    is_bernoulli: bool,
    all_people: f64,
    most_people: f64,
    /// The people of each vicinity.
    crowds: Vec<f64>,
    promises: Vec<Promise>,
    /// Each region's rate, negated for low clusters. NaN where it may be in no window.
    keys: Vec<f64>,
    /// A score that no window of each centre beats.
    ceilings: Vec<f64>,
    progress: &'a Progress,
    /// How many more branches it may visit. Once that is 0, its answers are no longer the best.
    pub branches_left: u64,
}

impl<'a> Searcher<'a> {
    /// `score` is that of the maps to come, whose population is that of `caseload`.
    pub fn new(
        vicinities: &'a Vicinities,
        caseload: &'a Caseload,
        (score, direction): (RateScore, Direction),
        max_share: f64,
        progress: &'a Progress,
    ) -> Self {
        let population = caseload.population();
        let crowd = |centre| vicinities.of(centre).regions.iter().map(|&i| population[i as usize]).sum();
        Self {
            vicinities,
            population,
            score,
            sign: direction.sign(),
            is_bernoulli: caseload.model() == RateModel::Bernoulli,
            all_people: caseload.total_population(),
            most_people: share_limit(max_share, caseload.total_population()),
            crowds: (0..population.len()).map(crowd).collect(),
            promises: vec![Promise::default(); population.len()],
            keys: vec![0.0; population.len()],
            ceilings: vec![0.0; population.len()],
            progress,
            branches_left: u64::MAX,
        }
    }

    /// The best window among the regions that `may_join`. Of equals it is the first found.
    pub fn best(&mut self, cases: &[f64], may_join: impl Fn(usize) -> bool) -> Result<Best> {
        let rate = self.score.total_cases() / self.all_people;
        for (region, (&cases, &people)) in cases.iter().zip(self.population).enumerate() {
            let excess = cases - rate * people;
            let is_open = may_join(region);
            self.keys[region] = match is_open {
                true if people > 0.0 => self.sign * cases / people,
                true => f64::MIN,
                false => f64::NAN,
            };
            self.promises[region] = if is_open && self.sign * excess > 0.0 {
                let others =
                    if self.is_bernoulli { divergence(people - rate * people, -excess) } else { 0.0 };
                Promise { score: divergence(rate * people, excess) + others, excess }
            } else {
                Promise::default()
            };
        }
        // The divergence of a sum is at most the sum of the divergences, and that of the people outside is at
        // most their chi-square.
        let per_person = rate.recip() + if self.is_bernoulli { (1.0 - rate).recip() } else { 0.0 };
        let mut first = 0;
        for centre in 0..cases.len() {
            let mut ceiling = 0.0;
            if !self.keys[centre].is_nan() {
                let mut excess = 0.0;
                for &region in self.vicinities.of(centre).regions {
                    ceiling += self.promises[region as usize].score;
                    excess += self.promises[region as usize].excess;
                }
                let outside = (self.all_people - self.crowds[centre].min(self.most_people)).max(0.0);
                ceiling += excess * excess * per_person / outside;
            }
            // An even map that is all in one vicinity gives NaN, which becomes 0.
            self.ceilings[centre] = (ceiling * (1.0 + 1e-9)).max(0.0);
            first = if self.ceilings[centre] > self.ceilings[first] { centre } else { first };
        }

        let mut around = Around {
            score: self.score,
            most_people: self.most_people,
            centre: first,
            vicinity: self.vicinities.of(first),
            held: [Held::default(); MOST_REGIONS],
            keys: [0.0; MOST_REGIONS],
            order: Vec::with_capacity(MOST_REGIONS),
            best: Best::default(),
            branches_left: self.branches_left,
            progress: self.progress,
        };
        for centre in (first..cases.len()).chain(0..first) {
            if self.ceilings[centre] > around.best.score {
                self.search(centre, cases, &mut around);
                self.progress.check()?;
            }
        }
        self.branches_left = around.branches_left;
        Ok(around.best)
    }

    fn search(&self, centre: usize, cases: &[f64], around: &mut Around<'a>) {
        let vicinity = self.vicinities.of(centre);
        let mut open: Set = 0;
        let mut near_cases = 0.0;
        for (place, &region) in vicinity.regions.iter().enumerate() {
            let region = region as usize;
            around.held[place] = Held { cases: cases[region], people: self.population[region] };
            around.keys[place] = self.keys[region];
            open |= Set::from(!self.keys[region].is_nan()) << place;
            near_cases += cases[region];
        }
        // No region raises a window's score unless its rate is beyond that outside the window.
        let outside = match self.sign > 0.0 {
            true => (self.score.total_cases() - near_cases) / self.all_people,
            false => -self.score.total_cases() / (self.all_people - self.crowds[centre]).max(0.0),
        };
        let open = vicinity.reached(vicinity.links[0], open & !1);
        let Around { keys, order, .. } = around;
        order.clear();
        let helps = |&place: &usize| keys[place] >= outside && keys[place] > f64::MIN;
        for place in set_bits(open).filter(helps) {
            let mut at = order.len();
            order.push(place as u8);
            while at > 0 && keys[usize::from(order[at - 1])] < keys[place] {
                order[at] = order[at - 1];
                at -= 1;
            }
            order[at] = place as u8;
        }
        (around.centre, around.vicinity) = (centre, vicinity);
        around.branch(1, around.held[0], vicinity.links[0], open);
    }
}

/// No less than O ln(O / E) - (O - E), for O = E + `excess`. Near E it needs no logarithm, since ln(1 + t) is
/// at most t (6 + t) / (6 + 4t).
#[inline]
fn divergence(expected: f64, excess: f64) -> f64 {
    if excess > 2.0 * expected {
        return (expected + excess) * libm::log1p(excess / expected) - excess;
    }
    excess * excess * (3.0 * expected + excess) / (expected * (6.0 * expected + 4.0 * excess))
}

/// The search of one centre.
struct Around<'a> {
    score: RateScore,
    most_people: f64,
    centre: usize,
    vicinity: Vicinity<'a>,
    held: [Held; MOST_REGIONS],
    keys: [f64; MOST_REGIONS],
    /// The regions that can raise a score, the most promising first.
    order: Vec<u8>,
    best: Best,
    branches_left: u64,
    progress: &'a Progress,
}

impl Around<'_> {
    /// Searches the windows that add some of `open`, all of which can be reached, to `inside`. That holds
    /// `held`, and has `border` as its neighbours.
    fn branch(&mut self, inside: Set, held: Held, border: Set, mut open: Set) {
        if held.people > self.most_people {
            return;
        }
        self.offer(self.score.raise(self.best.score, held.cases, held.people), inside);
        while open != 0 && self.branches_left > 0 && self.progress.check().is_ok() {
            self.branches_left -= 1;
            let (bound, added) = self.bound(held, open);
            if bound <= self.best.score {
                return;
            }
            if let Some(added) = added.filter(|&added| self.vicinity.reached(border, added) == added) {
                return self.offer(bound, inside | added);
            }
            let better = |a: usize, b: usize| if self.keys[b] > self.keys[a] { b } else { a };
            let Some(next) = set_bits(border & open).reduce(better) else { return };
            open &= !(1 << next);
            self.branch(
                inside | 1 << next,
                held.plus(self.held[next]),
                border | self.vicinity.links[next],
                open,
            );
            open = self.vicinity.reached(border, open);
        }
    }

    /// The greatest score, if it beats the best, that some of `open` give when they are added in any way.
    /// Those follow, unless the limit on the population has cut one in two.
    #[inline]
    fn bound(&self, mut held: Held, open: Set) -> (f64, Option<Set>) {
        let mut top = (self.best.score, None);
        let mut added = 0;
        for &place in self.order.iter().filter(|&&place| open >> place & 1 == 1) {
            let own = self.held[usize::from(place)];
            let room = self.most_people - held.people;
            if own.people > room {
                let cut = self.score.of(held.cases + own.cases * room / own.people, self.most_people);
                return if cut > top.0 { (cut, None) } else { top };
            }
            (held, added) = (held.plus(own), added | 1 << place);
            let score = self.score.raise(top.0, held.cases, held.people);
            if score > top.0 {
                top = (score, Some(added));
            }
        }
        top
    }

    #[inline]
    fn offer(&mut self, score: f64, set: Set) {
        if score > self.best.score {
            self.best = Best { score, centre: self.centre, set };
        }
    }
}
