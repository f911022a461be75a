//! The cases that populations lead one to expect. Times are numbers of days.

use std::collections::BTreeMap;

use scanscape_base::census::mean_population;

use super::ledger::{Ledger, Profile, Term};

/// The people of one location and stratum at one census.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Census {
    /// The location.
    pub place: u32,
    /// The combination of covariates.
    pub stratum: u32,
    /// The day of the census.
    pub day: i64,
    /// Whether it holds on the next day too, as one with a full date does.
    pub lasts: bool,
    /// The count.
    pub people: f64,
}

/// Populations that run straight from census to census, and are level before the first and after the last.
/// The days are common to all, so that a location which a census lacks has nobody then.
#[derive(Debug, Clone)]
pub struct Populations {
    /// The first day of each interval, and the day after the last.
    pub edges: Vec<i64>,
    /// The counts.
    pub censuses: Vec<Census>,
}

/// What follows from populations and the cases of each stratum.
pub(super) struct Exposure {
    pub expected: Ledger,
    /// Each location's mean population.
    pub people: Vec<f64>,
    /// A stratum that has cases, and nobody at any time of the study.
    pub unpeopled: Option<usize>,
}

impl Populations {
    /// Each census's day, with the days for which one person of that census counts in each interval.
    fn profiles(&self) -> (Vec<i64>, Vec<Profile>) {
        let mut lasting = BTreeMap::new();
        self.censuses.iter().for_each(|census| *lasting.entry(census.day).or_insert(false) |= census.lasts);
        let days: Vec<i64> = lasting.keys().copied().collect();
        let last_day = |day: i64| day + i64::from(lasting[&day] && !lasting.contains_key(&(day + 1)));
        let profile = |(index, &day): (usize, &i64)| {
            let before = index.checked_sub(1).map(|before| last_day(days[before]));
            let after = days.get(index + 1).copied();
            let knots = [before.map(|day| (day, 0.0)), Some((day, 1.0)), Some((last_day(day), 1.0))];
            let knots = knots.into_iter().chain([after.map(|day| (day, 0.0))]).flatten();
            let mut curve: Vec<(f64, f64)> = knots.map(|(day, height)| (day as f64, height)).collect();
            curve.dedup();
            let first = before.map_or(0, |before| self.edges[1..].partition_point(|&end| end <= before));
            let spans =
                self.edges[first..].windows(2).take_while(|span| after.is_none_or(|after| span[0] < after));
            let days = |span: &[i64]| {
                mean_population(&curve, span[0] as f64, span[1] as f64) * (span[1] - span[0]) as f64
            };
            Profile { first, values: spans.map(days).collect() }
        };
        let profiles = days.iter().enumerate().map(profile).collect();
        (days, profiles)
    }

    /// The days that the people of each census count for, over the whole study.
    pub fn person_days(&self) -> Vec<f64> {
        let (days, profiles) = self.profiles();
        let lengths: Vec<f64> = profiles.iter().map(|profile| profile.values.iter().sum()).collect();
        let own = |census: &Census| census.people * lengths[days.partition_point(|&day| day < census.day)];
        self.censuses.iter().map(own).collect()
    }

    /// `cases` has those of each stratum, whose rate is then the same at all places and times.
    pub(super) fn expose(&self, places: usize, cases: &[f64]) -> Exposure {
        let (days, profiles) = self.profiles();
        let index = |census: &Census| days.partition_point(|&day| day < census.day);
        let mut exposures = vec![0.0; cases.len()];
        let mut people = vec![0.0; places];
        let study = (self.edges[self.edges.len() - 1] - self.edges[0]) as f64;
        for (census, exposure) in self.censuses.iter().zip(self.person_days()) {
            people[census.place as usize] += exposure / study;
            exposures.get_mut(census.stratum as usize).into_iter().for_each(|sum| *sum += exposure);
        }
        let term = |census: &Census| {
            let stratum = census.stratum as usize;
            let rate = cases.get(stratum)? / exposures.get(stratum).filter(|&&exposure| exposure > 0.0)?;
            Some(Term { place: census.place, profile: index(census) as u32, factor: rate * census.people })
        };
        let terms = self.censuses.iter().filter_map(term).collect();
        let unpeopled = (0..cases.len()).find(|&stratum| cases[stratum] > 0.0 && exposures[stratum] <= 0.0);
        Exposure { expected: Ledger::new(self.edges.len() - 1, profiles, terms), people, unpeopled }
    }
}

/// Expected cases times exp(`slope` i) in interval i, as factors that keep their total.
pub(super) fn log_linear(expected: &[f64], slope: f64) -> Vec<f64> {
    // Counted from the heaviest end, no factor overflows.
    let mut peopled = (0..expected.len()).filter(|&i| expected[i] > 0.0);
    let top = if slope > 0.0 { peopled.next_back() } else { peopled.next() }.unwrap_or(0) as f64;
    let factors = (0..expected.len()).map(|i| libm::exp((slope * (i as f64 - top)).min(0.0)));
    let scaled: f64 = factors.clone().zip(expected).map(|(factor, expected)| factor * expected).sum();
    let scale = expected.iter().sum::<f64>() / scaled;
    factors.map(|factor| factor * scale).collect()
}

/// The slope of the greatest Poisson likelihood: that which gives the expected cases the mean time of the
/// cases.
pub(super) fn fitted_slope(cases: &[f64], expected: &[f64]) -> f64 {
    let moment = |counts: &mut dyn Iterator<Item = f64>| -> f64 {
        counts.zip(0u32..).map(|(count, interval)| count * f64::from(interval)).sum()
    };
    let wanted = moment(&mut cases.iter().copied());
    let mut low = -20.0;
    let mut high = 20.0f64;
    for _ in 0..70 {
        let middle = high.midpoint(low);
        let factors = log_linear(expected, middle);
        let found = moment(&mut factors.iter().zip(expected).map(|(factor, expected)| factor * expected));
        *(if found < wanted { &mut low } else { &mut high }) = middle;
    }
    low
}
