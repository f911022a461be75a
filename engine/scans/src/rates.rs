//! Standardised ratios and rates of areas, with their 95% intervals, and ratios smoothed by empirical Bayes.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use crate::neighbours::Neighbours;

/// The chance that an interval leaves on each side.
pub const TAIL: f64 = 0.025;

/// A number with its 95% interval. All three are NaN where it is undefined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// The low end of its interval.
    pub low: f64,
    /// The high end.
    pub high: f64,
}

impl Estimate {
    const UNDEFINED: Self = Self { value: f64::NAN, low: f64::NAN, high: f64::NAN };

    /// Cases over expected cases, with Garwood's (1936) exact interval for a Poisson count.
    ///
    /// ```
    /// let ratio = scanscape_scans::rates::Estimate::ratio(0.0, 2.0);
    /// // No case at all has a chance of 0.025 where ln 40 are expected.
    /// assert!(ratio.low == 0.0 && (ratio.high - 40f64.ln() / 2.0).abs() < 1e-12);
    /// ```
    pub fn ratio(cases: f64, expected: f64) -> Self {
        if expected <= 0.0 {
            return Self::UNDEFINED;
        }
        let [low, high] = plausible_means(cases, TAIL);
        Self { value: cases, low, high }.times(expected.recip())
    }

    /// The same in another unit.
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }
}

/// The least and the greatest Poisson mean under which a count has more than the chance `tail` on its side.
pub fn plausible_means(cases: f64, tail: f64) -> [f64; 2] {
    [gamma_quantile(tail, cases), gamma_quantile(1.0 - tail, cases + 1.0)]
}

/// The cases and the person-years of one area, in each stratum.
#[derive(Debug, Clone, PartialEq)]
pub struct Area {
    /// Its cases.
    pub cases: Vec<f64>,
    /// Its person-years.
    pub years: Vec<f64>,
}

impl Area {
    /// One without anybody.
    pub fn empty(strata: usize) -> Self {
        Self { cases: vec![0.0; strata], years: vec![0.0; strata] }
    }

    /// Some areas as one.
    pub fn pooled<'a>(strata: usize, areas: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::empty(strata);
        for area in areas {
            all.cases.iter_mut().zip(&area.cases).for_each(|(sum, own)| *sum += own);
            all.years.iter_mut().zip(&area.years).for_each(|(sum, own)| *sum += own);
        }
        all
    }

    /// Its cases in all strata.
    pub fn all_cases(&self) -> f64 {
        self.cases.iter().sum()
    }

    /// Its person-years in all strata.
    pub fn all_years(&self) -> f64 {
        self.years.iter().sum()
    }

    /// Indirect standardisation: the cases that it would have at the rates of a `reference`.
    pub fn expected(&self, reference: &Self) -> f64 {
        let strata = self.years.iter().zip(reference.cases.iter().zip(&reference.years));
        strata.filter(|own| *own.1.1 > 0.0).map(|(own, (cases, years))| own * cases / years).sum()
    }

    /// Direct standardisation: its cases a person-year if its people were mixed as those of a `standard` are,
    /// with the interval of Fay and Feuer (1997). A stratum of the standard that it lacks leaves that
    /// undefined.
    pub fn rate(&self, standard: &[f64]) -> Estimate {
        let all: f64 = standard.iter().sum();
        let [mut rate, mut variance, mut heaviest] = [0f64; 3];
        for ((&people, cases), &years) in standard.iter().zip(&self.cases).zip(&self.years) {
            if people > 0.0 && years <= 0.0 {
                return Estimate::UNDEFINED;
            }
            let weight = if people > 0.0 { people / all / years } else { 0.0 };
            rate += weight * cases;
            variance += weight * weight * cases;
            heaviest = heaviest.max(weight);
        }
        let quantile = |share: f64, mean: f64, variance: f64| match mean > 0.0 {
            true => gamma_quantile(share, mean * mean / variance) * variance / mean,
            false => 0.0,
        };
        Estimate {
            value: rate,
            low: quantile(TAIL, rate, variance),
            high: quantile(1.0 - TAIL, rate + heaviest, variance + heaviest * heaviest),
        }
    }
}

/// What the ratios of some areas have in common, by the moments of Marshall (1991).
#[derive(Debug, Clone, Copy)]
struct Prior {
    mean: f64,
    variance: f64,
}

impl Prior {
    /// From each area's cases and expected cases.
    fn of(areas: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let areas = areas.filter(|[_, expected]| *expected > 0.0);
        let all: f64 = areas.clone().map(|[_, expected]| expected).sum();
        let mean = areas.clone().map(|[cases, _]| cases).sum::<f64>() / all;
        let squares: f64 = areas.clone().map(|[cases, own]| own * (cases / own - mean).powi(2)).sum();
        Self { mean, variance: ((squares - mean * areas.count() as f64) / all).max(0.0) }
    }

    fn shrunk(self, [cases, expected]: [f64; 2]) -> f64 {
        let trust =
            if self.variance > 0.0 { self.variance / (self.variance + self.mean / expected) } else { 0.0 };
        if expected > 0.0 { self.mean + trust * (cases / expected - self.mean) } else { f64::NAN }
    }
}

/// Each area's ratio, drawn towards that of the whole map as far as its few cases call for. An area is its
/// cases and its expected cases.
pub fn smoothed(areas: &[[f64; 2]]) -> Vec<f64> {
    let prior = Prior::of(areas.iter().copied());
    areas.iter().map(|&area| prior.shrunk(area)).collect()
}

/// Each area's ratio, drawn towards that of itself with its neighbours.
pub fn smoothed_locally(areas: &[[f64; 2]], neighbours: &Neighbours) -> Vec<f64> {
    let own = |(index, &area): (usize, &[f64; 2])| {
        let around = neighbours.of(index).iter().map(|&other| areas[other as usize]);
        Prior::of(around.chain([area])).shrunk(area)
    };
    areas.iter().enumerate().map(own).collect()
}

/// A quantile of the gamma distribution of scale 1, by Newton's method from Wilson and Hilferty's cube.
fn gamma_quantile(share: f64, shape: f64) -> f64 {
    /// From here on the cube is right to nine digits, and the exact sums are slow.
    const LARGE: f64 = 1e5;
    if shape <= 0.0 {
        return 0.0;
    }
    let spread = (9.0 * shape).recip();
    let cube = shape * (1.0 - spread + Normal::standard().inverse_cdf(share) * spread.sqrt()).powi(3);
    if shape > LARGE {
        return cube;
    }
    // Far down the lower tail the cube turns negative, and the distribution is nearly a power.
    let power = libm::exp((libm::log(share) + ln_gamma(shape + 1.0)) / shape);
    let mut quantile = cube.max(power);
    if quantile < 1e-30 {
        return power;
    }
    for _ in 0..50 {
        let density = libm::exp((shape - 1.0) * libm::log(quantile) - quantile - ln_gamma(shape));
        let step = (gamma_lr(shape, quantile) - share) / density;
        quantile = (quantile - step).clamp(quantile / 2.0, quantile * 2.0);
        if step.abs() < 1e-11 * quantile {
            break;
        }
    }
    quantile
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use scanscape_base::monte_carlo::{calibration_trials, generator};
    use statrs::distribution::{Discrete, Poisson};

    use super::*;

    #[test]
    fn the_ends_of_an_interval_leave_the_count_its_tail() {
        for cases in [1, 2, 7, 60, 2500, 99_999, 100_001] {
            for tail in [TAIL, 1e-3, 1e-7] {
                let [low, high] = plausible_means(cases as f64, tail).map(|mean| Poisson::new(mean).unwrap());
                let above: f64 = (cases..2 * cases + 100).map(|count| low.pmf(count)).sum();
                let below: f64 = (0..=cases).map(|count| high.pmf(count)).sum();
                assert!((above / tail - 1.0).abs() < 1e-3 && (below / tail - 1.0).abs() < 1e-3, "{cases}");
            }
        }
    }

    #[test]
    fn the_intervals_hold_the_true_ratio_and_the_true_rate_in_at_least_95_percent_of_maps() {
        let years = vec![9000.0, 4000.0, 700.0];
        let risks = [1e-4, 1e-3, 1e-2];
        let standard = [5.0, 3.0, 2.0];
        let reference = Area { cases: risks.into(), years: vec![1.0; 3] };
        let truth: f64 = risks.iter().zip(standard).map(|(risk, people)| risk * people / 10.0).sum();
        let trials = calibration_trials(4000);
        let mut held = [0.0; 2];
        for trial in 0..trials {
            let mut rng = generator(trial, 0);
            let draw =
                |(years, risk): (&f64, f64)| rng.sample(rand_distr::Poisson::new(years * risk).unwrap());
            let area = Area { cases: years.iter().zip(risks).map(draw).collect(), years: years.clone() };
            let ratio = Estimate::ratio(area.all_cases(), area.expected(&reference));
            for (held, (own, truth)) in held.iter_mut().zip([(ratio, 1.0), (area.rate(&standard), truth)]) {
                *held += f64::from((own.low..=own.high).contains(&truth)) / trials as f64;
            }
        }
        assert!(held.iter().all(|share| (0.945..0.98).contains(share)), "{held:?}");
    }

    #[test]
    fn smoothing_moves_the_smallest_areas_most_and_none_past_the_mean() {
        let mut rng = generator(1, 0);
        for _ in 0..200 {
            let area = |_| [f64::from(rng.random_range(0..40)), rng.random_range(0.5..30.0)];
            let areas = Vec::from_iter((0..12).map(area));
            let mean = Prior::of(areas.iter().copied()).mean;
            let kept =
                |(&[cases, own], ratio): (&[f64; 2], f64)| (own, (ratio - mean) / (cases / own - mean));
            let mut kept = Vec::from_iter(areas.iter().zip(smoothed(&areas)).map(kept));
            kept.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert!(kept.is_sorted_by(|a, b| a.1 <= b.1 + 1e-9) && kept[0].1 >= 0.0 && kept[11].1 < 1.0);
        }
    }
}
