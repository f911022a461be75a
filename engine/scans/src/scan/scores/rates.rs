//! The Poisson and Bernoulli log likelihood ratios of cases in a population (Kulldorff 1997).

use serde::{Deserialize, Serialize};

use crate::scan::SumScore;

/// Which side of the expected count a cluster lies on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// More than expected.
    High,
    /// Less than expected.
    Low,
    /// Either.
    Both,
}

impl Direction {
    /// Whether a window that is `excess` above its expected count is looked for.
    #[inline]
    pub fn admits(self, excess: f64) -> bool {
        match self {
            Self::High => excess > 0.0,
            Self::Low => excess < 0.0,
            Self::Both => excess != 0.0,
        }
    }

    /// The factor that turns the values looked for into the greatest: -1 for `Low`, else 1.
    pub fn sign(self) -> f64 {
        if self == Self::Low { -1.0 } else { 1.0 }
    }
}

/// How cases arise in a population.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RateModel {
    /// In proportion to it. The population may be any measure of exposure, or expected counts.
    Poisson,
    /// Each person is a case or is not.
    Bernoulli,
}

/// The relative risks that make a cluster.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RiskLimits {
    /// The least of a high one.
    pub high: f64,
    /// The greatest of a low one.
    pub low: f64,
    /// Whether the risk is set against that outside. Otherwise it is the cases over the expected cases.
    pub against_the_rest: bool,
}

impl RiskLimits {
    /// Whether a window with some of `all` the cases is `high` enough, or else low enough.
    pub fn admit(self, high: bool, cases: f64, expected: f64, all: f64) -> bool {
        let outside = if self.against_the_rest { (all - cases).max(0.0) / (all - expected) } else { 1.0 };
        let risk = cases / expected / outside;
        if high { risk >= self.high } else { risk <= self.low }
    }
}

/// The fewest cases, or observations, that make a cluster.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Fewest {
    /// In a high one.
    pub high: f64,
    /// In a low one.
    pub low: f64,
    /// For counts, what else they must come to.
    pub risks: Option<RiskLimits>,
}

impl Fewest {
    /// One case alone is no cluster, however small its population. A low cluster may be empty.
    pub const CASES: Self = Self { high: 2.0, low: 0.0, risks: None };
    /// Nor is one measurement.
    pub const OBSERVATIONS: Self = Self { high: 2.0, low: 2.0, risks: None };

    /// Whether so many are enough for a window that is `excess` above what is expected.
    #[inline]
    pub fn admits(self, count: f64, excess: f64) -> bool {
        count >= if excess > 0.0 { self.high } else { self.low }
    }
}

/// The score of a window, given the cases and the population of the whole map.
///
/// It is the sum of O ln(O / E) over the cases inside and outside, and under the Bernoulli model over
/// the other people too. Each term is worked out from O - E, so the score keeps its digits when the
/// counts are in the billions.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RateScore {
    model: RateModel,
    direction: Direction,
    cases: f64,
    population: f64,
    rate: f64,
    /// The inverses of the population, of the cases, and of the other people (0 under the Poisson model).
    per_person: f64,
    per_case: f64,
    per_other: f64,
    fewest: Fewest,
}

impl RateScore {
    /// The scores of a map with `cases` in `population`.
    #[inline]
    pub fn new(model: RateModel, direction: Direction, cases: f64, population: f64) -> Self {
        let per_other = if model == RateModel::Bernoulli { (population - cases).recip() } else { 0.0 };
        let rate = cases / population;
        let per_person = population.recip();
        let per_case = cases.recip();
        Self {
            model,
            direction,
            cases,
            population,
            rate,
            per_person,
            per_case,
            per_other,
            fewest: Fewest::default(),
        }
    }

    /// Has a window with too few cases score 0.
    pub fn needing(self, fewest: Fewest) -> Self {
        Self { fewest, ..self }
    }

    /// The score of a window. It is 0 on the side not looked for, where the rates inside and outside
    /// are equal, and where nobody is inside or nobody outside.
    ///
    /// ```
    /// use scanscape_scans::scan::{Direction, RateModel, RateScore};
    /// // All 10 cases fall on half of the people.
    /// let score = RateScore::new(RateModel::Poisson, Direction::High, 10.0, 1000.0).of(10.0, 500.0);
    /// assert!((score - 10.0 * 2f64.ln()).abs() < 1e-12);
    /// ```
    #[inline]
    pub fn of(&self, cases: f64, population: f64) -> f64 {
        // Sums of fractions are off by about this share.
        const ROUNDING: f64 = 1e-12;
        let expected = self.rate * population;
        let outside = self.population - population;
        let excess = cases - expected;
        if !self.direction.admits(excess)
            || excess.abs() <= ROUNDING * expected
            || !self.fewest.admits(cases, excess)
            || population <= 0.0
            || outside <= ROUNDING * self.population
            || self.fewest.risks.is_some_and(|risks| !risks.admit(excess > 0.0, cases, expected, self.cases))
        {
            return 0.0;
        }
        let mut score = term(expected, excess) + term(self.rate * outside, -excess);
        if self.model == RateModel::Bernoulli {
            let rate = (self.population - self.cases) * self.per_person;
            score += term(rate * population, -excess) + term(rate * outside, excess);
        }
        score.max(0.0)
    }

    /// The cases of the whole map.
    pub fn total_cases(&self) -> f64 {
        self.cases
    }

    /// How far a window's cases are above those expected.
    #[inline]
    pub fn excess(&self, cases: f64, population: f64) -> f64 {
        cases - self.rate * population
    }

    /// The greater of `best` and the window's score, which is worked out only if a bound beats `best`.
    #[inline]
    pub fn raise(&self, best: f64, cases: f64, population: f64) -> f64 {
        let excess = cases - self.rate * population;
        if !self.direction.admits(excess) {
            return best;
        }
        let (square, cube, divisor) = self.cubic(population, excess > 0.0);
        if excess * excess * (square + excess.abs() * cube) <= best * divisor {
            return best;
        }
        best.max(self.of(cases, population))
    }

    /// Whether the bound of [`raise`](Self::raise) beats `best`. It has no branch, and so suits vector code.
    #[inline(always)]
    pub fn may_beat(&self, best: f64, cases: f64, population: f64) -> bool {
        let excess = cases - self.rate * population;
        let (square, cube, divisor) = self.cubic(population, excess > 0.0);
        let high = (self.direction != Direction::Low) & (excess > 0.0) & (cases >= self.fewest.high);
        let low = (self.direction != Direction::High) & (excess < 0.0);
        (high | low) & (excess * excess * (square + excess.abs() * cube) > best * divisor)
    }

    /// The bound of [`raise`](Self::raise), for a window that is `above` its expected count, or else below
    /// it. It is 0 on the other side.
    #[inline(always)]
    pub fn bound(&self, cases: f64, population: f64, above: bool) -> f64 {
        let excess = cases - self.rate * population;
        let off = (if above { excess } else { -excess }).max(0.0);
        let (square, cube, divisor) = self.cubic(population, above);
        // A window that is empty or holds everybody gives NaN, which becomes 0.
        (off * off * (square + off * cube) / divisor).max(0.0)
    }

    /// A location's term of the chi-square bound: its squared excess over its population, or 0 on the side
    /// not looked for.
    #[inline]
    pub fn chi_square_term(&self, cases: f64, population: f64) -> f64 {
        let excess = cases - self.rate * population;
        // A branch on the sign would be guessed wrongly half of the time.
        let wanted = match self.direction {
            Direction::Both => excess,
            one_side => (excess * one_side.sign() + excess.abs()) / 2.0,
        };
        wanted * wanted / population.max(f64::MIN_POSITIVE)
    }

    /// A score that no window of at most `most` people beats, among locations whose terms add up to
    /// `chi_square`.
    ///
    /// A score never exceeds Pearson's X², and by Cauchy's inequality a window's squared excess over its
    /// population never exceeds the sum of its locations'.
    #[inline]
    pub fn ceiling(&self, chi_square: f64, most: f64) -> f64 {
        let outside = ((self.population - most) * self.per_person).max(0.0);
        chi_square * self.population * (self.per_case + self.per_other) / outside
    }

    /// The most cases that a replicate puts among `people`. Where that is not certain, Bernstein's
    /// inequality puts the chance of more below e^-60.
    pub fn most(&self, people: f64) -> u64 {
        let certain = if self.model == RateModel::Bernoulli { self.cases.min(people) } else { self.cases };
        let mean = self.rate * people;
        certain.min(mean + 20.0 + (400.0 + 120.0 * mean).sqrt()) as u64
    }

    /// The count that is expected.
    #[inline]
    pub fn expected(&self, weight: f64) -> f64 {
        self.rate * weight
    }

    /// Whether a count is sure not to be so high (or, if not `high`, so low) that it scores more than `best`,
    /// at this weight or at one that expects a count nearer to it.
    #[inline]
    pub fn clears(&self, best: f64, count: i64, weight: f64, high: bool) -> bool {
        let cases = count as f64;
        let (square, cube, divisor) = self.cubic(weight, high);
        let off = (cases - self.rate * weight).abs();
        let possible = self.model == RateModel::Poisson
            || (self.cases + weight - self.population..=weight).contains(&cases);
        // Rounding can put more people in a window than there are, which turns the signs.
        possible && square > 0.0 && off * off * (square + off * cube) < best * divisor
    }

    /// How far above or below its expected count a window is sure to score no more than `floor`.
    #[inline]
    fn room(&self, population: f64, floor: f64, above: bool) -> f64 {
        // The square alone gives too large a d; with that d in the cube, the answer is on the safe side.
        let (square, cube, divisor) = self.cubic(population, above);
        let floor = floor * divisor;
        // A window that is empty or holds everybody gives NaN, which becomes 0.
        (floor / (square + (floor / square).sqrt() * cube)).sqrt().max(0.0)
    }

    /// The a, b and c for which a window that is d off its expected count scores at most (a d² + b d³) / c.
    ///
    /// A count adds E f(t) to the score, where t is its relative excess and f(t) = (1 + t) ln(1 + t) - t.
    /// That is at most t²/2 for t >= 0, and at most t²/2 + |t|³/2 for t < 0.
    #[inline(always)]
    fn cubic(&self, population: f64, above: bool) -> (f64, f64, f64) {
        let inside = population * self.per_person;
        let outside = (self.population - population) * self.per_person;
        let (gaining, losing) = if above { (inside, outside) } else { (outside, inside) };
        let both = inside * outside;
        let cube = (gaining * self.per_case).powi(2) + (losing * self.per_other).powi(2);
        (both * (self.per_case + self.per_other), cube, both * both * (2.0 - 1e-6))
    }
}

/// O ln(O / E) for O = E + `excess`.
#[inline]
fn term(expected: f64, excess: f64) -> f64 {
    let relative = excess / expected;
    if relative > -1.0 && expected > 0.0 { (expected + excess) * libm::log1p(relative) } else { 0.0 }
}

impl SumScore for RateScore {
    fn direction(&self) -> Direction {
        self.direction
    }

    #[inline]
    fn critical(&self, weight: f64, level: f64, high: bool) -> f64 {
        let room = self.room(weight, level, high);
        let is_bernoulli = self.model == RateModel::Bernoulli;
        // The score is convex only among the counts that a window can hold.
        if high {
            (self.expected(weight) + room).min(if is_bernoulli { weight.min(self.cases) } else { self.cases })
        } else {
            let fewest = if is_bernoulli { self.cases + weight - self.population } else { 0.0 };
            (self.expected(weight) - room).max(fewest).max(0.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use scanscape_base::monte_carlo::generator;

    use super::*;
    use crate::scan::{Bernoulli, LogTable};

    #[test]
    fn small_maps_score_as_the_textbook_formulas_do() {
        let table = LogTable::new(24);
        let plain =
            |count: f64, expected: f64| if count > 0.0 { count * (count / expected).ln() } else { 0.0 };
        for (all, people) in (0..=24u64).flat_map(|all| (1..24u64).map(move |people| (all, people))) {
            for cases in (all + people).saturating_sub(24)..=all.min(people) {
                let total = all as f64;
                let c = cases as f64;
                let n = people as f64;
                let of = |model| RateScore::new(model, Direction::Both, total, 24.0).of(c, n);
                let expected = total * n / 24.0;
                let poisson = plain(c, expected) + plain(total - c, total - expected);
                assert!((of(RateModel::Poisson) - poisson).abs() < 1e-12);
                assert!(
                    (of(RateModel::Bernoulli) - Bernoulli::new(all, 24, &table).of(cases, people)).abs()
                        < 1e-12
                );
            }
        }
    }

    #[test]
    fn a_small_excess_in_trillions_keeps_its_digits() {
        // The score tends to half of Pearson's X², here (1e6)² (2 / 1e12) / 2.
        let score = RateScore::new(RateModel::Poisson, Direction::High, 2e12, 8e15).of(1e12 + 1e6, 4e15);
        assert!((score - 1.0).abs() < 1e-8, "{score}");
    }

    #[test]
    fn a_window_that_holds_everybody_answers_for_no_smaller_one() {
        let score = RateScore::new(RateModel::Poisson, Direction::Low, 500.0, 1000.0);
        for everybody in [1000f64.next_down(), 1000.0, 1000f64.next_up()] {
            assert!(!score.clears(5.0, 200, everybody, false));
            assert!(score.critical(everybody, 5.0, false) > 499.99);
        }
    }

    #[test]
    fn no_shortcut_hides_a_window_that_beats_the_floor() {
        let mut rng = generator(1, 0);
        for i in 0..300_000 {
            let people = 10f64.powf(rng.random_range(0.4..10.0)).floor();
            let mut part = |whole: f64| {
                let small = whole.powf(rng.random_range(-0.1..1.0)).floor();
                if rng.random() { small } else { whole - small }
            };
            let all = part(people);
            let inside = part(people);
            let mean = all * inside / people;
            let count = (mean + rng.random_range(-5.0..5.0) * (1.0 + mean.sqrt())).floor();
            let count = count.clamp((all + inside - people).max(0.0), all.min(inside));
            let model = [RateModel::Poisson, RateModel::Bernoulli][i % 2];
            let direction = [Direction::High, Direction::Low, Direction::Both][i % 3];
            let score = RateScore::new(model, direction, all, people);
            let floor = rng.random_range(0.0..9.0);
            let exact = score.of(count, inside);
            assert_eq!(score.raise(floor, count, inside), exact.max(floor));
            let smaller = inside - (i % 5) as f64;
            let larger = inside + (i % 7) as f64;
            let on_the_line = |high: bool| {
                let ends = [smaller.max(0.0), larger.min(people)];
                let [from, to] = ends.map(|weight| score.critical(weight, floor, high));
                from + (to - from) * (inside - ends[0]) / (ends[1] - ends[0]).max(1.0)
            };
            assert!(exact <= floor || !(on_the_line(false)..=on_the_line(true)).contains(&count));
            let (weight, high) =
                if count > mean { (smaller.max(0.0), true) } else { (larger.min(people), false) };
            assert!(exact <= floor || !score.clears(floor, count as i64, weight, high));
        }
    }
}
