//! From a statistic and its replicates to z and p.

use std::f64::consts::SQRT_2;

use scanscape_base::monte_carlo::p_value;
use scanscape_base::{Progress, Result, order};

use super::Moments;

/// The statistic at one radius.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    /// The radius of the discs, or 0.
    pub radius: f64,
    /// The objects that take part.
    pub count: usize,
    /// The value on which the surface was centred.
    pub level: f64,
    /// The statistic less that level.
    pub deviation: f64,
    /// Its moments, if the method has formulas for them.
    pub moments: Option<Moments>,
}

/// The test at one radius. What takes replicates is NaN without them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    /// The radius of the discs, or 0.
    pub radius: f64,
    /// The objects that take part.
    pub count: usize,
    /// The mean, over the objects, of the surface's mean on each.
    pub statistic: f64,
    /// The statistic's expectation by chance.
    pub expected: f64,
    /// The statistic's variance by chance.
    pub variance: f64,
    /// The statistic in standard deviations from its expectation (eq 60).
    pub z: f64,
    /// The chance of so high a statistic: by the normal curve, or for a simulated method by rank.
    pub p_high: f64,
    /// The chance of so low a statistic, found as `p_high` is.
    pub p_low: f64,
    /// The two-sided p: twice the smaller of `p_high` and `p_low`, at most 1.
    pub p: f64,
    /// The two-sided p, by rank among the replicates.
    pub p_sim: f64,
    /// The chance that |z| gets this large at any of the radii, and never less than `p_sim`.
    pub p_sweep: f64,
}

/// The tests of one surface at all its radii.
#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    /// One for each radius.
    pub outcomes: Vec<Outcome>,
    /// The place of the outcome with the largest |z|.
    pub strongest: usize,
    /// The z of each replicate at that radius.
    pub replicates: Vec<f64>,
    /// Those at every radius.
    scores: Vec<Vec<f64>>,
    /// Each replicate's largest |z| over the radii, in rising order.
    maxima: Vec<f64>,
    /// The same in the order of the replicates, and measured just as the data's is.
    rivals: Vec<f64>,
}

impl Verdict {
    /// Judges observations against `replicates`, which hold a value for each observation in turn.
    pub fn new(observations: &[Observation], replicates: &[f64], progress: &Progress) -> Result<Self> {
        let steps = observations.len();
        let maxima = vec![0.0; replicates.len() / steps];
        let mut rivals = maxima.clone();
        let mut verdict = Self {
            outcomes: Vec::new(),
            strongest: 0,
            replicates: Vec::new(),
            scores: Vec::new(),
            maxima,
            rivals: Vec::new(),
        };
        let raise = |maxima: &mut [f64], scores: &[f64]| {
            maxima.iter_mut().zip(scores).for_each(|(most, z)| *most = z.abs().max(*most));
        };
        for (step, observation) in observations.iter().enumerate() {
            progress.check()?;
            let values: Vec<f64> = replicates.iter().skip(step).step_by(steps).copied().collect();
            let moments = observation.moments.unwrap_or_else(|| Moments::of_sample(&values));
            let outcome = outcome(observation, moments, &values);
            let scores: Vec<f64> =
                values.iter().map(|value| (value - moments.expected) / moments.variance.sqrt()).collect();
            raise(&mut verdict.maxima, &scores);
            match observation.moments {
                Some(_) => raise(&mut rivals, &scores),
                None => raise(&mut rivals, &each_against_the_rest(values, observation.deviation)),
            }
            // The maximum turns a z of NaN into 0.
            if step == 0 || outcome.z.abs() > verdict.outcomes[verdict.strongest].z.abs().max(0.0) {
                (verdict.strongest, verdict.replicates) = (step, scores.clone());
            }
            verdict.scores.push(scores);
            verdict.outcomes.push(outcome);
        }
        order::numbers(&mut verdict.maxima);
        for outcome in verdict.outcomes.iter_mut().filter(|outcome| !outcome.p_sim.is_nan()) {
            outcome.p_sweep = p_value(outcome.z.abs().max(0.0), &rivals).max(outcome.p_sim);
        }
        Ok(Self { rivals, ..verdict })
    }

    /// The p of the strongest outcome, allowing for the radii and for a whole `family` of surfaces, this one
    /// among them, on which the replicates fell alike. Without replicates it is Bonferroni's.
    pub fn p_among(&self, family: &[&Self]) -> f64 {
        let outcome = &self.outcomes[self.strongest];
        if self.rivals.is_empty() {
            return (outcome.p * (family.len() * self.outcomes.len()) as f64).clamp(0.0, 1.0);
        }
        let greatest = |i: usize| family.iter().map(|verdict| verdict.rivals[i]).fold(0.0, f64::max);
        let rivals = Vec::from_iter((0..self.rivals.len()).map(greatest));
        p_value(outcome.z.abs().max(0.0), &rivals).max(outcome.p_sweep)
    }

    /// The correlation of two statistics under chance at radius number `step`, from replicates that fell
    /// alike on both surfaces; NaN without them.
    pub fn correlation(&self, other: &Self, step: usize) -> f64 {
        let centred = |verdict: &Self| {
            let mean = Moments::of_sample(&verdict.scores[step]).expected;
            Vec::from_iter(verdict.scores[step].iter().map(|score| score - mean))
        };
        cosine(&centred(self), &centred(other))
    }

    /// The |z| that chance exceeds at some radius in a share `level` of sweeps, if there are enough
    /// replicates to tell.
    pub fn sweep_threshold(&self, level: f64) -> Option<f64> {
        let beyond = (level * (self.maxima.len() + 1) as f64 + 1e-9) as usize;
        self.maxima.get(self.maxima.len().checked_sub(beyond)?).copied()
    }
}

/// The cosine of the angle between two vectors.
pub fn cosine(a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

/// How far one z lies above another with which it has some `correlation`, in standard deviations. It is NaN
/// for two statistics that are one but for rounding.
///
/// ```
/// assert_eq!(scanscape_points::surfaces::difference(3.0, 1.0, 0.875), 4.0);
/// ```
pub fn difference(z: f64, other: f64, correlation: f64) -> f64 {
    if correlation < 1.0 - 1e-9 { (z - other) / (2.0 - 2.0 * correlation).sqrt() } else { f64::NAN }
}

fn outcome(
    observation: &Observation,
    Moments { expected, variance }: Moments,
    replicates: &[f64],
) -> Outcome {
    let Observation { radius, count, level, deviation, moments } = *observation;
    let z = if variance > 0.0 { (deviation - expected) / variance.sqrt() } else { f64::NAN };
    // A tie must count even where the centred statistic is 0, and a relative slack is none.
    let slack = 1e-9 * variance.sqrt().max(0.0);
    let negated: Vec<f64> = replicates.iter().map(|value| -value).collect();
    let by_rank = match replicates {
        [] => [f64::NAN; 2],
        _ => [p_value(deviation - slack, replicates), p_value(-deviation - slack, &negated)],
    };
    let tails = if moments.is_some() { [z, -z].map(|z| libm::erfc(z / SQRT_2) / 2.0) } else { by_rank };
    let both = |[high, low]: [f64; 2]| (2.0 * high.min(low)).clamp(0.0, 1.0);
    Outcome {
        radius,
        count,
        statistic: level + deviation,
        expected: level + expected,
        variance,
        z,
        p_high: tails[0],
        p_low: tails[1],
        p: both(tails),
        p_sim: both(by_rank),
        p_sweep: f64::NAN,
    }
}

/// The z of each replicate against all the other values, the observed one among them. The observed z is
/// measured in just that way, so the data and the replicates stay exchangeable.
fn each_against_the_rest(mut values: Vec<f64>, observed: f64) -> Vec<f64> {
    let others = values.len() as f64;
    values.push(observed);
    let all = Moments::of_sample(&values);
    values.pop();
    let score = |value: f64| {
        let gap = (value - all.expected) * (others + 1.0) / others;
        let squares = all.variance * others - gap * (value - all.expected);
        gap / (squares.max(0.0) / (others - 1.0)).sqrt()
    };
    values.into_iter().map(score).collect()
}
