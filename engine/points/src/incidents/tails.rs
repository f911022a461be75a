//! Upper tails of counts that vary more than counting explains. Each steps from one mass to the next, which
//! stays exact as the extra variation goes to nothing.

/// A mass below this share of a sum adds nothing to it.
const NEGLIGIBLE: f64 = 1e-18;

/// The chance of `count` or more, where the variance is `dispersion` times the mean: negative binomial, or
/// Poisson at 1.
pub(super) fn negative_binomial(count: usize, mean: f64, dispersion: f64) -> f64 {
    let extra = dispersion - 1.0;
    let step = |k: usize| (mean + k as f64 * extra) / ((k + 1) as f64 * dispersion);
    let none = -mean * if extra > 0.0 { libm::log1p(extra) / extra } else { 1.0 };
    let own = libm::exp(none + (0..count).map(|k| libm::log(step(k))).sum::<f64>());
    let mut mass = own;
    if count as f64 <= mean && own > 0.0 {
        let below = (0..count).rev().map(|k| {
            mass /= step(k);
            mass
        });
        return 1.0 - below.sum::<f64>();
    }
    let mut sum = 0.0;
    for k in count.. {
        sum += mass;
        mass *= step(k);
        if mass <= NEGLIGIBLE * sum {
            break;
        }
    }
    if count as f64 <= mean { 1.0 } else { sum }
}

/// The upper mid-p of each count of a beta-binomial distribution. It is working memory too.
#[derive(Default)]
pub(super) struct BetaBinomial {
    /// From the count `first` on.
    tails: Vec<f64>,
    first: usize,
}

impl BetaBinomial {
    /// Works out the tails up to the count `most`, of `size` draws at a `share`, with `dispersion` times the
    /// binomial variance. That must be less than the size.
    pub fn fill(&mut self, size: usize, share: f64, dispersion: f64, most: usize) {
        let spread = (dispersion - 1.0) / (size as f64 - dispersion);
        let step = |k: usize| {
            let (own, rest) = (k as f64, (size - k) as f64);
            [rest * (share + own * spread), (own + 1.0) * (1.0 - share + (rest - 1.0) * spread)]
        };
        let start = (size as f64 * share) as usize;
        let masses = &mut self.tails;
        masses.clear();
        let mut mass = 1.0;
        self.first = start;
        while self.first > 0 && mass > NEGLIGIBLE {
            self.first -= 1;
            let [up, down] = step(self.first);
            mass *= down / up;
            masses.push(mass);
        }
        masses.reverse();
        masses.push(1.0);
        let [mut mass, mut least] = [1.0, NEGLIGIBLE];
        for k in start..size {
            let [up, down] = step(k);
            mass *= up / down;
            masses.push(mass);
            if k < most {
                least = NEGLIGIBLE * mass;
            }
            if mass <= least.max(f64::MIN_POSITIVE) {
                break;
            }
        }
        let scale = masses.iter().sum::<f64>().recip();
        let mut above = 0.0;
        for mass in masses.iter_mut().rev() {
            (above, *mass) = (above + *mass, (above + *mass / 2.0) * scale);
        }
    }

    pub fn tail(&self, count: usize) -> f64 {
        count.checked_sub(self.first).map_or(1.0, |index| self.tails.get(index).copied().unwrap_or(0.0))
    }
}
