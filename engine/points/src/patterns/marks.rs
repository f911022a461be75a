//! Whether points that lie near one another carry small, large or like numbers.
//!
//! After Stoyan and Stoyan (1994), "Fractals, Random Shapes and Point Fields: Methods of Geometrical
//! Statistics", Wiley; and Wälder and Stoyan (1996), "On variograms in point process statistics", Biometrical
//! Journal 38, 895-905.

use std::ops::Range;

use rand::seq::SliceRandom;
use scanscape_base::aside::aside;
use scanscape_base::geometry::{Point, Region, squared_distance};
use scanscape_base::monte_carlo::{Simulation, each_replicate};
use scanscape_base::{Progress, Result, limits, refuse, text};
use serde::{Deserialize, Serialize};

use super::{Correction, Distances, Envelope, Surroundings, Workspace, check_envelope_memory, envelopes};

/// Pairs are pooled in runs of distances that are so small a share of the bandwidth.
const RUNS_A_BANDWIDTH: f64 = 32.0;
/// The bandwidths within which a distance needs a pair to have a value, and beyond which a pair adds nothing.
const NEAR: f64 = 3.0;
const FAR: f64 = 6.5;

/// A mean over the pairs of points at a distance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum MarkFunction {
    /// The product of their marks, over the square of the mean mark.
    Correlation,
    /// Half the square of the difference of their marks.
    Variogram,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Pair {
    points: [u32; 2],
    /// Its edge corrections from both ends.
    weight: f64,
}

/// The mark functions of a pattern, with replicates that shuffle the marks among the points.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MarkTest {
    /// The correlation means nothing for negative marks, and is then left out.
    pub functions: Vec<MarkFunction>,
    /// The standard deviation of the Gaussian kernel that smooths over the distances.
    pub bandwidth: f64,
    distances: Distances,
    marks: Vec<f64>,
    /// By rising distance.
    pairs: Vec<Pair>,
    /// Where each run of pairs ends.
    ends: Vec<usize>,
    /// For each distance, its first run and what a unit of weight counts in that and the following ones.
    kernels: Vec<(usize, Vec<f64>)>,
    seed: u64,
}

/// How the pairs are weighed.
#[derive(Debug, Clone, Copy)]
pub struct Smoothing {
    /// Where the functions are estimated. Pairs farther apart than the last are left out.
    pub distances: Distances,
    /// Any but [`Correction::Border`].
    pub correction: Correction,
    /// By default Silverman's rule, as R's `bw.nrd0`, on the distances of the ordered pairs.
    pub bandwidth: Option<f64>,
}

impl MarkTest {
    /// Finds the pairs of some points in a region, each of which has a mark.
    pub fn new(
        marked: &[(Point, f64)],
        region: &Region,
        smoothing: Smoothing,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        // In an order of their own, so that the order of the rows changes no p.
        let mut marked = marked.to_vec();
        marked
            .sort_by(|a, b| a.0.x.total_cmp(&b.0.x).then(a.0.y.total_cmp(&b.0.y)).then(a.1.total_cmp(&b.1)));
        let (points, marks): (Vec<_>, Vec<_>) = marked.into_iter().unzip();
        let distances = smoothing.distances;
        let (lengths, pairs): (Vec<_>, Vec<_>) =
            pairs(&points, region, smoothing, progress)?.into_iter().unzip();
        if pairs.is_empty() {
            refuse!(
                no_pairs,
                "No two points lie within {reach} of each other. Raise MAX_DISTANCE.",
                reach = text::number(distances.max)
            );
        }
        let bandwidth = smoothing.bandwidth.unwrap_or_else(|| silverman(&lengths));

        let mut ends = Vec::new();
        // The mean distance and the weight of each run.
        let mut runs = Vec::new();
        let run = |length: f64| (length / bandwidth * RUNS_A_BANDWIDTH).floor();
        for own in lengths.chunk_by(|&a, &b| run(a) == run(b)) {
            let start = ends.last().copied().unwrap_or(0);
            let weights = || pairs[start..start + own.len()].iter().map(|pair| pair.weight);
            let weight: f64 = weights().sum();
            runs.push((
                weights().zip(own).map(|(weight, length)| weight * length).sum::<f64>() / weight,
                weight,
            ));
            ends.push(start + own.len());
        }
        let kernel = |r: f64| {
            let [first, end] =
                [-FAR, FAR].map(|side| runs.partition_point(|run| run.0 < r + side * bandwidth));
            let nearest = lengths.partition_point(|&length| length < r - NEAR * bandwidth);
            let has_a_value = lengths.get(nearest).is_some_and(|&length| length <= r + NEAR * bandwidth);
            let height = |run: &(f64, f64)| libm::exp(-((run.0 - r) / bandwidth).powi(2) / 2.0);
            let total: f64 = runs[first..end].iter().map(|run| height(run) * run.1).sum();
            (first, runs[first..end].iter().filter(|_| has_a_value).map(|run| height(run) / total).collect())
        };
        let has_a_correlation = marks.iter().all(|&mark| mark >= 0.0);
        let functions =
            [MarkFunction::Correlation, MarkFunction::Variogram][usize::from(!has_a_correlation)..].into();
        let kernels = distances.iter().map(kernel).collect();
        Ok(Self { functions, bandwidth, distances, marks, pairs, ends, kernels, seed })
    }

    /// At each distance, the share of the correlation's excess over 1 that is due to the pairs' mean mark.
    /// The rest is due to their being alike.
    pub fn due_to_size(&self) -> Vec<f64> {
        let raised = self.curves(&Vec::from_iter(self.marks.iter().map(|mark| mark + self.mean())));
        // The product of a + m and b + m exceeds that of a and b by m (a + b) + m².
        let share = |(own, raised): (f64, f64)| (((raised - own - 1.0) / 2.0).powi(2) - 1.0) / (own - 1.0);
        self.curves(&self.marks).into_iter().zip(raised).take(self.kernels.len()).map(share).collect()
    }

    /// The curves of some marks one after another, each from distance 0. They are NaN where no pair is near.
    fn curves(&self, marks: &[f64]) -> Vec<f64> {
        let mut start = 0;
        let sums = Vec::from_iter(self.ends.iter().map(|&end| {
            self.pairs[std::mem::replace(&mut start, end)..end].iter().fold(
                [0.0; 2],
                |[products, squares], pair| {
                    let [a, b] = pair.points.map(|point| marks[point as usize]);
                    [products + pair.weight * a * b, squares + pair.weight * (a - b) * (a - b)]
                },
            )
        }));
        let means = Vec::from_iter(self.kernels.iter().map(|(first, kernel)| {
            let start = if kernel.is_empty() { f64::NAN } else { 0.0 };
            let add = |[products, squares]: [f64; 2], (share, sums): (&f64, &[f64; 2])| {
                [products + share * sums[0], squares + share * sums[1]]
            };
            kernel.iter().zip(&sums[*first..]).fold([start; 2], add)
        }));
        let scales = [self.mean().powi(2), 2.0];
        let curve = |&function: &MarkFunction| {
            means.iter().map(move |means| means[function as usize] / scales[function as usize])
        };
        self.functions.iter().flat_map(curve).collect()
    }

    fn mean(&self) -> f64 {
        self.marks.iter().sum::<f64>() / self.marks.len() as f64
    }

    /// The envelope of each function among the `simulated` curves, and the p of one extreme rank length test
    /// of them all.
    pub fn judge(
        &self,
        simulated: &[f64],
        progress: &Progress,
    ) -> Result<(Vec<Envelope<MarkFunction>>, f64)> {
        let observed = self.curves(&self.marks);
        let mean = self.mean();
        let variance =
            self.marks.iter().map(|mark| (mark - mean).powi(2)).sum::<f64>() / (self.marks.len() - 1) as f64;
        let by_chance = |&function: &MarkFunction| {
            (
                function,
                self.distances,
                Some(vec![[1.0, variance][function as usize]; self.distances.steps + 1]),
            )
        };
        let each = envelopes(self.functions.iter().map(by_chance), &observed, simulated, progress)?;
        let end_to_end = ((), Distances { max: 1.0, steps: observed.len() - 1 }, None);
        let joint = envelopes([end_to_end].into_iter(), &observed, simulated, progress)?;
        Ok((each, joint[0].rank.p))
    }
}

/// Each replicate gives its curves one after another.
impl Simulation for MarkTest {
    const KIND: &'static str = "marks";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        check_envelope_memory(replicates.len(), self.functions.len() * (self.distances.steps + 1))?;
        let curves = each_replicate(self.seed, replicates, progress, Vec::new, |marks, rng| {
            marks.clone_from(&self.marks);
            marks.shuffle(rng);
            Ok(self.curves(marks))
        })?;
        Ok(curves.concat())
    }
}

/// The pairs within the last distance, each once and with its length, from the shortest on.
fn pairs(
    points: &[Point],
    region: &Region,
    smoothing: Smoothing,
    progress: &Progress,
) -> Result<Vec<(f64, Pair)>> {
    let surroundings = Surroundings::new(region, smoothing.distances, smoothing.correction, progress)?;
    let index = surroundings.index(points);
    let mut work = Workspace::default();
    let mut found = Vec::new();
    let mut pairs: Vec<(f64, Pair)> = Vec::new();
    // Where the pairs of each point with later ones begin.
    let mut starts = Vec::with_capacity(points.len());
    for (&centre, own) in points.iter().zip(0..) {
        progress.check()?;
        surroundings.list(centre, &index, &mut work, &mut found);
        if pairs.len() + found.len() > pairs.capacity() {
            limits::memory(100.0 * (pairs.len() + found.len()) as f64, "Lower MAX_DISTANCE.")?;
        }
        found.sort_unstable_by_key(|other| other.point);
        starts.push(pairs.len());
        for other in &found {
            let point = other.point as usize;
            if other.point > own {
                let pair = Pair { points: [own, other.point], weight: other.weight };
                pairs.push((squared_distance(centre, points[point]).sqrt(), pair));
            } else if other.point < own {
                let earlier = &mut pairs[starts[point]..starts[point + 1]];
                if let Ok(place) = earlier.binary_search_by_key(&own, |pair| pair.1.points[1]) {
                    earlier[place].1.weight += other.weight;
                }
            }
        }
    }
    aside(pairs.len(), progress, move || {
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs
    })
}

/// Silverman's rule for some lengths in rising order, each of which counts twice.
fn silverman(lengths: &[f64]) -> f64 {
    let count = 2 * lengths.len();
    let mean = lengths.iter().sum::<f64>() / lengths.len() as f64;
    let deviation =
        (2.0 * lengths.iter().map(|length| (length - mean).powi(2)).sum::<f64>() / (count - 1) as f64).sqrt();
    let quantile = |share: f64| {
        let rank = share * (count - 1) as f64;
        let [below, above] = [rank.floor(), rank.ceil()].map(|rank| lengths[rank as usize / 2]);
        below + rank.fract() * (above - below)
    };
    let spreads = [deviation.min((quantile(0.75) - quantile(0.25)) / 1.34), deviation, lengths[0]];
    let spread = spreads.into_iter().find(|&spread| spread > 1e-9 * mean).unwrap_or(1.0);
    0.9 * spread * libm::pow(count as f64, -0.2)
}
