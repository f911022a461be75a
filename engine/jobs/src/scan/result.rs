//! What a scan found, as plain data. The layers, the finding and the report are views of it.

use std::ops::Range;

use scanscape_base::monte_carlo::{LEVEL, TestResult, is_significant, q_values};
use scanscape_base::{Message, order};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::models::dated::{Course, NullModel};
use scanscape_scans::scan::{Caseload, ClusterShape, Direction, FairRisk, Resampled, Zone};
use serde::{Deserialize, Serialize};

use crate::challenge::Trials;
use crate::standing::Standing;

/// The result of one scan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ScanResult {
    pub ranking: Ranking,
    pub map: WholeMap,
    pub gini: Option<Gini>,
    /// How much the rates vary, if that was measured.
    pub variation: Option<Dispersion>,
    /// For dated counts.
    pub in_time: Option<InTime>,
}

impl ScanResult {
    pub fn new(ranking: Ranking, map: WholeMap) -> Self {
        Self { ranking, map, gini: None, variation: None, in_time: None }
    }
}

/// The choice of a list by its Gini coefficient.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Gini {
    /// The greatest share of the population that its clusters were allowed.
    pub share: f64,
    /// Each share that was tried, with its coefficient.
    pub coefficients: Vec<(f64, f64)>,
}

/// What dated counts show apart from their clusters.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct InTime {
    pub null_model: NullModel,
    /// For each data set with a fitted trend, the rise of the log of its rate from one interval to the next.
    pub slopes: Vec<(u32, f64)>,
}

/// How far values go a cluster's way outside it. Each is a score on the map without that cluster.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Surroundings {
    /// Of the other places during its days.
    pub same_days: f64,
    /// Of its places on the other days.
    pub same_places: f64,
}

/// The clusters of one statistic, and its test.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Ranking {
    /// Best first.
    pub clusters: Vec<Listed>,
    /// The greatest score of each replicate; none if the test was skipped.
    pub maxima: Vec<f64>,
    /// Whether the list was cut off, so that there may be more.
    pub is_full: bool,
    /// The ordinary explanations that its significant clusters met.
    pub tried: Vec<String>,
}

/// A cluster, whatever found it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Listed {
    /// From 1.
    pub rank: usize,
    /// Its places, in rising order.
    pub members: Vec<u32>,
    /// `None` for a cluster that has no centre.
    pub shape: Option<ClusterShape>,
    /// The share of the map that its window holds, or 0 if it has no centre.
    pub share: f64,
    /// Its intervals.
    pub run: Range<usize>,
    pub contents: Contents,
    pub score: f64,
    /// NaN if the test was skipped, as the next two are.
    pub p: f64,
    /// NaN also where clusters may overlap.
    pub q: f64,
    pub p_gumbel: f64,
    pub standing: Standing,
    /// Whether it counts in a Gini list.
    pub in_gini: bool,
    /// Its places' cases before, during and after it, for the first clusters of dated counts.
    pub course: Option<Course>,
    /// The ordinary explanations that may account for it.
    pub doubts: Vec<String>,
    /// Its relative risk without the optimism of its having been chosen, if it is significant.
    pub fair_risk: Option<FairRisk>,
    /// The places in and around it, each with the share of resampled maps whose cluster holds it.
    pub support: Vec<(u32, f64)>,
    /// For an echelon cluster that sprawls, its parts in which every place stands out, best first. They have
    /// its rank.
    pub cores: Vec<Listed>,
    /// The days between signals as strong in the data's own past, for a prospective scan of enough days.
    pub past_recurrence: Option<f64>,
}

/// What a cluster holds.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub measure: Measure,
    pub is_high: bool,
    /// What each member holds during the cluster, in a study with dates.
    pub by_member: Vec<Measure>,
    /// What each of several data sets has in it.
    pub by_category: Vec<CategoryCounts>,
}

/// One data set's part in a cluster.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CategoryCounts {
    pub category: u32,
    pub zone: Zone,
    /// Whether it is on the cluster's side, and so adds to the score and to the cluster's own counts.
    pub counts: bool,
}

/// The numbers that describe some places.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Measure {
    Counts(Zone),
    Means { inside: f64, outside: f64 },
}

impl Measure {
    /// How far the inside is above what the rest leads one to expect. It is 0 where nobody is inside.
    pub fn excess(self) -> f64 {
        match self {
            Self::Counts(zone) => zone.cases - zone.expected,
            Self::Means { inside, .. } if inside.is_nan() => 0.0,
            Self::Means { inside, outside } => inside - outside,
        }
    }
}

impl From<Measure> for Contents {
    fn from(measure: Measure) -> Self {
        Self { measure, is_high: measure.excess() > 0.0, by_member: Vec::new(), by_category: Vec::new() }
    }
}

/// The parts of the sentence about a cluster, which its model words.
pub(crate) struct Described {
    /// Such as "It", or "The strongest (p = 0.01)".
    pub cluster: Message,
    /// Such as "3 regions on 2019-03-05".
    pub extent: String,
    pub measure: Measure,
    pub is_high: bool,
    /// What it is compared with, such as "the rest of the map".
    pub rest: &'static str,
    /// Where that is, such as "elsewhere".
    pub elsewhere: &'static str,
}

/// What each place holds over the whole study.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum WholeMap {
    Counts(Caseload),
    Means(PlaceMeans),
}

/// The values of a map, place by place.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PlaceMeans {
    /// NaN where a place has nobody.
    pub means: Vec<f64>,
    /// The weight of each of those.
    pub weights: Vec<f64>,
    /// The mean of the whole map.
    pub mean: f64,
    /// The standard deviation about that.
    pub deviation: f64,
}

impl WholeMap {
    /// Its counts, unless it has means.
    pub fn caseload(&self) -> Option<&Caseload> {
        match self {
            Self::Counts(caseload) => Some(caseload),
            Self::Means(_) => None,
        }
    }

    /// What some places hold together.
    pub fn measure(&self, members: &[u32]) -> Measure {
        match self {
            Self::Counts(caseload) => Measure::Counts(caseload.zone(members)),
            Self::Means(PlaceMeans { weights, mean, .. }) => {
                let weight: f64 = members.iter().map(|&place| weights[place as usize]).sum();
                let excess: f64 = members.iter().map(|&place| self.excess(place as usize)).sum();
                let rest = weights.iter().sum::<f64>() - weight;
                Measure::Means { inside: mean + excess / weight, outside: mean - excess / rest }
            }
        }
    }

    /// How far a place pulls a cluster above the whole map.
    pub fn excess(&self, place: usize) -> f64 {
        match self {
            Self::Counts(caseload) => caseload.cases()[place] - caseload.expected(place),
            Self::Means(map) if map.weights[place] == 0.0 => 0.0,
            Self::Means(map) => (map.means[place] - map.mean) * map.weights[place],
        }
    }
}

impl Listed {
    /// A cluster without a centre or days of its own, which has not been tested or ranked.
    pub fn new(members: Vec<u32>, contents: Contents, score: f64) -> Self {
        Self {
            rank: 1,
            members,
            shape: None,
            share: 0.0,
            run: 0..1,
            contents,
            score,
            p: f64::NAN,
            q: f64::NAN,
            p_gumbel: f64::NAN,
            standing: Standing::Untested,
            in_gini: false,
            course: None,
            doubts: Vec::new(),
            fair_risk: None,
            support: Vec::new(),
            cores: Vec::new(),
            past_recurrence: None,
        }
    }

    pub fn is_significant(&self) -> bool {
        self.standing.is_significant()
    }

    /// Whether it is significant, and not doubted.
    pub fn stands(&self) -> bool {
        self.standing == Standing::Significant
    }

    /// The side of the expected that it lies on.
    pub fn side(&self) -> Direction {
        if self.contents.is_high { Direction::High } else { Direction::Low }
    }

    /// Whether it holds a place.
    pub fn holds(&self, place: u32) -> bool {
        self.members.binary_search(&place).is_ok()
    }

    /// What its shape multiplies a score by.
    pub fn penalty(&self) -> f64 {
        self.shape.map_or(1.0, |shape| shape.outline.penalty)
    }

    /// Its counts, unless it has means.
    pub fn zone(&self) -> Option<Zone> {
        match self.contents.measure {
            Measure::Counts(zone) => Some(zone),
            Measure::Means { .. } => None,
        }
    }

    /// The field `direction`.
    pub fn direction(&self) -> &'static str {
        if self.contents.is_high { "high" } else { "low" }
    }
}

impl Ranking {
    /// Ranks clusters that have their p, best first, of a list that could hold at `most` so many.
    pub fn new(mut clusters: Vec<Listed>, maxima: Vec<f64>, most: usize) -> Self {
        let p = Vec::from_iter(clusters.iter().map(|one| one.p));
        let q = if maxima.is_empty() { p } else { q_values(&p) };
        let standings = Standing::of_all(&Vec::from_iter(clusters.iter().map(|one| (one.p, one.score))));
        for (index, cluster) in clusters.iter_mut().enumerate() {
            cluster.rank = index + 1;
            cluster.q = q[index];
            cluster.standing = standings[index];
        }
        Self { is_full: clusters.len() == most, clusters, maxima, tried: Vec::new() }
    }

    /// Tests and ranks the clusters of an echelon scan. `measure` says what some places hold.
    pub fn of_echelons(
        found: &[scanscape_scans::hotspots::echelon::Cluster],
        measure: impl Fn(&[u32]) -> Measure,
        maxima: Vec<f64>,
        most: usize,
    ) -> Self {
        Self::of_any_shape(found.iter().map(|one| (one.members.clone(), one.score)), measure, maxima, most)
    }

    /// The same for any clusters that are given by their members and their score.
    pub fn of_any_shape(
        found: impl Iterator<Item = (Vec<u32>, f64)>,
        measure: impl Fn(&[u32]) -> Measure,
        maxima: Vec<f64>,
        most: usize,
    ) -> Self {
        let listed = found.map(|(members, score)| {
            let contents = measure(&members).into();
            Listed { p: TestResult::upper_tail(score, &maxima).p, ..Listed::new(members, contents, score) }
        });
        Self::new(listed.collect(), maxima, most)
    }

    /// How many clusters have a significant p.
    pub fn significant(&self) -> usize {
        self.clusters.iter().filter(|cluster| is_significant(cluster.p)).count()
    }

    /// The clusters that meet the challenges. They are the first of the list.
    pub fn challenged(&self) -> &[Listed] {
        &self.clusters[..self.clusters.iter().take_while(|one| one.is_significant()).count()]
    }

    /// Takes on what came of their challenges.
    pub fn take(&mut self, Trials { tried, doubts }: Trials) {
        self.tried = tried;
        for (cluster, doubts) in self.clusters.iter_mut().zip(doubts) {
            cluster.standing = cluster.standing.after(&doubts);
            cluster.doubts = doubts;
        }
    }

    /// Gives the first clusters their corrected risks and their support, from maps drawn around the data. One
    /// that sprawls has no risk that is worth correcting.
    pub fn correct(&mut self, resampled: Vec<Resampled>) {
        /// Up to so many cases a place, the places are taken for single persons.
        const SPARSE: f64 = 2.0;
        /// Up to so many cases in all, each is a large part of the luck too.
        const FEW: f64 = 20.0;
        let mut maxima = self.maxima.clone();
        let passed = ((1.0 - LEVEL) * maxima.len() as f64) as usize;
        let critical = order::nth(&mut maxima, passed);
        for (cluster, resampled) in self.clusters.iter_mut().zip(resampled) {
            cluster.fair_risk = cluster.zone().filter(|_| cluster.cores.is_empty()).and_then(|zone| {
                let fair = resampled.corrected(zone.relative_risk)?;
                let is_sparse = zone.cases <= FEW.max(SPARSE * cluster.members.len() as f64);
                Some(if is_sparse { fair.widened(zone, critical / cluster.score) } else { fair })
            });
            cluster.support = resampled.support;
        }
    }

    /// The cluster that a finding describes: the first that stands, or else the first.
    pub fn leading(&self) -> Option<&Listed> {
        self.clusters.iter().find(|one| one.stands()).or(self.clusters.first())
    }

    /// The greatest support that a standing cluster gives each of `size` places. `None` if none gives any.
    pub fn support(&self, size: usize) -> Option<Vec<f64>> {
        let mut given =
            self.clusters.iter().filter(|one| one.stands()).flat_map(|one| &one.support).peekable();
        given.peek()?;
        let mut support = vec![0.0; size];
        given.for_each(|&(place, share)| support[place as usize] = share.max(support[place as usize]));
        Some(support)
    }

    /// The rank of each of `size` places' best cluster, or 0.
    pub fn ranks(&self, size: usize) -> Vec<u32> {
        let mut ranks = vec![0; size];
        for cluster in self.clusters.iter().rev() {
            cluster.members.iter().for_each(|&member| ranks[member as usize] = cluster.rank as u32);
        }
        ranks
    }
}
