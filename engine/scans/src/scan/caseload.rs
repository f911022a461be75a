//! Cases and population by location, checked once so that the scans can rely on them.

use scanscape_base::{Figure, Result, refuse};
use serde::{Deserialize, Serialize};

use super::draws::cases::greatest_swell;
use crate::scan::{CaseSampler, Direction, RateModel, RateScore};

/// Up to this total, counts are exact in double precision and the draws are accurate.
const MOST: f64 = 1e13;

/// The most that a window may hold: `share` of `total`, with a slack for the rounding of sums.
pub fn share_limit(share: f64, total: f64) -> f64 {
    share * total * (1.0 + 1e-12)
}

/// The cases and the population at each location of a map.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Caseload {
    model: RateModel,
    cases: Vec<f64>,
    population: Vec<f64>,
    total_cases: f64,
    total_population: f64,
    /// The coefficient of variation that replicates give the rates.
    variation: f64,
    /// The people at each location, where `population` is expected cases. Otherwise it is empty.
    head_count: Vec<f64>,
}

/// The cases and the people of one stratum at one location.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Group {
    /// The location.
    pub place: usize,
    /// The combination of covariates.
    pub stratum: usize,
    /// Its cases.
    pub cases: f64,
    /// Its people.
    pub people: f64,
}

/// What a set of locations holds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Zone {
    /// Its cases.
    pub cases: f64,
    /// Its population.
    pub population: f64,
    /// Its share of the population times all the cases.
    pub expected: f64,
    /// The rate inside over the rate outside; infinite where every case is inside.
    pub relative_risk: f64,
}

impl Zone {
    /// A zone with some of `all` the cases.
    pub fn new(cases: f64, population: f64, expected: f64, all: f64) -> Self {
        let outside = (all - cases).max(0.0) / (all - expected);
        Self { cases, population, expected, relative_risk: cases / expected / outside }
    }
}

impl Caseload {
    /// Checks the counts. An error about one location has its number as the value `place`.
    pub fn new(model: RateModel, cases: Vec<f64>, population: Vec<f64>) -> Result<Self> {
        for (place, (&cases, &people)) in cases.iter().zip(&population).enumerate() {
            check(model, place, cases, people)?;
        }
        let caseload = Self::unchecked(model, cases, population);
        if caseload.total_cases == 0.0 {
            refuse!(
                no_cases,
                "There are no cases anywhere, so there is nothing to scan. Choose other counts."
            );
        }
        let people = if model == RateModel::Bernoulli { caseload.total_population } else { 0.0 };
        if caseload.total_cases.max(people) > MOST || !caseload.total_population.is_finite() {
            refuse!(
                counts_too_large,
                "The cases add up to {cases} and the population to {people}, and the limit is {limit}. \
                 Check that no placeholder for missing data is being counted.",
                cases = Figure::number(caseload.total_cases),
                people = Figure::number(caseload.total_population),
                limit = Figure::number(MOST)
            );
        }
        Ok(caseload)
    }

    /// Allows for covariates by indirect standardisation, as in Kulldorff (1997): each stratum has one rate
    /// over the whole map, and a location's population becomes the cases that those rates lead it to expect.
    ///
    /// ```
    /// use scanscape_scans::scan::{Caseload, Group};
    /// // The old have 9 cases in 30 people, and the young 1 in 100.
    /// let groups = [(0, 0, 7.0, 20.0), (1, 0, 2.0, 10.0), (1, 1, 1.0, 100.0)]
    ///     .map(|(place, stratum, cases, people)| Group { place, stratum, cases, people });
    /// let second = Caseload::standardised(2, &groups)?.zone(&[1]);
    /// assert_eq!((second.cases, second.population, second.expected), (3.0, 110.0, 4.0));
    /// # Ok::<(), scanscape_base::Error>(())
    /// ```
    pub fn standardised(places: usize, groups: &[Group]) -> Result<Self> {
        let strata = groups.iter().map(|group| group.stratum + 1).max().unwrap_or(0);
        let sums = |size: usize, key: fn(&Group) -> usize, value: &dyn Fn(&Group) -> f64| {
            let mut sums = vec![0.0; size];
            groups.iter().for_each(|group| sums[key(group)] += value(group));
            sums
        };
        groups
            .iter()
            .try_for_each(|group| check(RateModel::Poisson, group.place, group.cases, group.people))?;
        let cases = sums(strata, |group| group.stratum, &|group| group.cases);
        let people = sums(strata, |group| group.stratum, &|group| group.people);
        let expected = |group: &Group| match group.people {
            0.0 => 0.0,
            own => own * cases[group.stratum] / people[group.stratum],
        };
        let at_places = |value: &dyn Fn(&Group) -> f64| sums(places, |group| group.place, value);
        let caseload = Self::new(RateModel::Poisson, at_places(&|group| group.cases), at_places(&expected))?;
        Ok(caseload.with_head_count(at_places(&|group| group.people)))
    }

    /// The sum of one map or more, which have the same locations and the same model.
    pub fn joined(maps: &[Self]) -> Self {
        let sum = |part: fn(&Self) -> &[f64]| {
            (0..maps[0].cases.len()).map(|i| maps.iter().map(|map| part(map)[i]).sum()).collect()
        };
        Self::unchecked(maps[0].model, sum(Self::cases), sum(Self::population))
    }

    /// Says how many people each location has, where its population is some other measure. No score changes.
    pub fn with_head_count(self, head_count: Vec<f64>) -> Self {
        Self { head_count, ..self }
    }

    /// The people at each location: its population, unless a head count was given.
    pub fn head_count(&self) -> &[f64] {
        if self.head_count.is_empty() { &self.population } else { &self.head_count }
    }

    /// For counts that are sums or replicates of checked ones.
    pub(crate) fn unchecked(model: RateModel, cases: Vec<f64>, population: Vec<f64>) -> Self {
        let total_cases = cases.iter().sum();
        let total_population = population.iter().sum();
        Self {
            model,
            cases,
            population,
            total_cases,
            total_population,
            variation: 0.0,
            head_count: Vec::new(),
        }
    }

    /// Gives it replicates in which each location's rate varies by this share of itself. That is for
    /// the Poisson model, and changes no score.
    pub fn varying_by(self, variation: f64) -> Self {
        Self { variation, ..self }
    }

    /// This map under the Poisson model, which the Bernoulli model nears where cases are rare.
    pub fn as_poisson(&self) -> Self {
        Self { model: RateModel::Poisson, ..self.clone() }
    }

    /// This map under the Poisson model, however common its cases are. Where a share s of the persons are
    /// cases, their counts are divided by 1 - s, which gives them the variance of Poisson counts. They are
    /// then no whole numbers, but their total is.
    ///
    /// ```
    /// use scanscape_scans::scan::{Caseload, RateModel};
    /// let half_are_cases = Caseload::new(RateModel::Bernoulli, vec![30.0, 70.0], vec![100.0; 2])?;
    /// assert_eq!(half_are_cases.with_poisson_variance().cases(), [60.0, 140.0]);
    /// # Ok::<(), scanscape_base::Error>(())
    /// ```
    pub fn with_poisson_variance(&self) -> Self {
        if self.model == RateModel::Poisson {
            return self.clone();
        }
        let total = (self.total_cases / (1.0 - self.total_cases / self.total_population)).min(MOST).round();
        let cases = self.cases.iter().map(|cases| cases * total / self.total_cases).collect();
        Self { cases, total_cases: total, ..self.as_poisson() }
    }

    /// This map with each of some zones expecting the cases that it has. What then varies is no part of them.
    pub fn with_rates_of<'a>(&self, zones: impl IntoIterator<Item = &'a [u32]>) -> Self {
        let mut population = self.population.clone();
        for members in zones {
            let risk = self.zone(members).relative_risk.clamp(1e-3, 1e3);
            members
                .iter()
                .for_each(|&place| population[place as usize] = self.population[place as usize] * risk);
        }
        Self::unchecked(RateModel::Poisson, self.cases.clone(), population)
    }

    /// This map with nobody at some locations.
    pub fn without(&self, places: &[u32]) -> Self {
        let emptied = |held: &[f64]| {
            let mut held = held.to_vec();
            places.iter().for_each(|&place| held[place as usize] = 0.0);
            held
        };
        let head_count = if self.head_count.is_empty() { Vec::new() } else { emptied(&self.head_count) };
        Self::unchecked(self.model, emptied(&self.cases), emptied(&self.population))
            .with_head_count(head_count)
    }

    /// The coefficient of variation that replicates give the rates.
    pub fn variation(&self) -> f64 {
        self.variation
    }

    /// This map with the counts of its locations replaced by those of `pool`.
    pub(crate) fn pooled(&self, pool: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self::unchecked(self.model, pool(&self.cases), pool(&self.population)).varying_by(self.variation)
    }

    /// How the cases arise.
    pub fn model(&self) -> RateModel {
        self.model
    }

    /// The cases at each location.
    pub fn cases(&self) -> &[f64] {
        &self.cases
    }

    /// The population at each location.
    pub fn population(&self) -> &[f64] {
        &self.population
    }

    /// All the cases.
    pub fn total_cases(&self) -> f64 {
        self.total_cases
    }

    /// The whole population.
    pub fn total_population(&self) -> f64 {
        self.total_population
    }

    /// Whether each location is one person, who is a case or is not.
    pub fn is_yes_or_no(&self) -> bool {
        self.cases
            .iter()
            .zip(&self.population)
            .all(|(&cases, &people)| people == 1.0 && (cases == 0.0 || cases == 1.0))
    }

    /// The cases expected at a location.
    pub fn expected(&self, location: usize) -> f64 {
        self.population[location] * self.total_cases / self.total_population
    }

    /// A location's cases over its expected cases; NaN without population.
    pub fn ratio(&self, location: usize) -> f64 {
        self.cases[location] / self.expected(location)
    }

    /// What these locations hold together.
    pub fn zone(&self, members: &[u32]) -> Zone {
        let sum = |values: &[f64]| members.iter().map(|&i| values[i as usize]).sum::<f64>();
        let cases = sum(&self.cases);
        let population = sum(&self.population);
        let expected = population * self.total_cases / self.total_population;
        Zone::new(cases, sum(self.head_count()), expected, self.total_cases)
    }

    /// The score of a window on this map.
    pub fn score(&self, direction: Direction) -> RateScore {
        RateScore::new(self.model, direction, self.total_cases, self.total_population)
    }

    /// The cases in a replicate: those of the map, rounded to a whole number above 0.
    fn whole_cases(&self) -> f64 {
        self.total_cases.round().max(1.0)
    }

    /// The source of this map's replicates.
    pub fn sampler(&self) -> CaseSampler<'_> {
        CaseSampler::new(self.model, self.whole_cases() as u64, &self.population).varying_by(self.variation)
    }

    /// The most cases that a replicate puts at one location, with all but certainty.
    pub(crate) fn most_at_a_location(&self) -> u64 {
        self.replicate_score(Direction::Both)
            .most(greatest_swell(self.variation) * self.population.iter().copied().fold(0.0, f64::max))
    }

    /// The score of a window on a replicate.
    pub fn replicate_score(&self, direction: Direction) -> RateScore {
        RateScore::new(self.model, direction, self.whole_cases(), self.total_population)
    }
}

/// Refuses what is wrong with one location's counts.
fn check(model: RateModel, place: usize, cases: f64, people: f64) -> Result<()> {
    if cases.is_nan() {
        refuse!(
            cases_missing,
            "{place} has no value for its cases. Fill it in (0 for none), or leave the feature out."
        );
    } else if people.is_nan() {
        refuse!(
            population_missing,
            "{place} has no value for its population. Fill it in (0 for none), or leave the feature out."
        );
    } else if cases < 0.0 || people < 0.0 || cases.is_infinite() || people.is_infinite() {
        refuse!(
            count_negative,
            "{place} has {cases} as its cases and {people} as its population. Counts must be finite and not \
             negative: correct it, or leave it out."
        );
    } else if people == 0.0 && cases > 0.0 {
        refuse!(
            cases_without_people,
            "{place} has {cases} as its cases and {people} as its population. Correct its population, or \
             merge it with a neighbour."
        );
    } else if model == RateModel::Bernoulli && cases > people {
        refuse!(more_cases_than_persons, "{place} has {cases} as its cases and {people} as its population.");
    } else if model == RateModel::Bernoulli && (cases.fract() != 0.0 || people.fract() != 0.0) {
        refuse!(
            persons_not_whole,
            "{place} has {cases} as its cases and {people} as its population, and the bernoulli model needs \
             whole numbers."
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_count_is_refused_by_name() {
        for (model, cases, people, id) in [
            (RateModel::Poisson, f64::NAN, 5.0, "cases_missing"),
            (RateModel::Poisson, 1.0, f64::NAN, "population_missing"),
            (RateModel::Poisson, -1.0, 5.0, "count_negative"),
            (RateModel::Poisson, 1.0, 0.0, "cases_without_people"),
            (RateModel::Bernoulli, 6.0, 5.0, "more_cases_than_persons"),
            (RateModel::Bernoulli, 0.5, 5.0, "persons_not_whole"),
        ] {
            let caseload = Caseload::new(model, vec![0.0, cases], vec![0.0, people]);
            let error = caseload.unwrap_err().message();
            assert_eq!((error.id(), error.number("place")), (id, Some(1.0)));
        }
    }
}
