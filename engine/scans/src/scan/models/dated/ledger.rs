//! A number for each location and interval, kept as a few profiles in time and each location's part in them.
//! Its memory follows the rows of the input, where a full table could be thousands of times as large.

use std::ops::Range;

/// Values for the intervals from `first` on. It is 0 in the others.
#[derive(Debug, Clone)]
pub(super) struct Profile {
    pub first: usize,
    pub values: Vec<f64>,
}

/// A location has a profile times a factor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    pub place: u32,
    pub profile: u32,
    pub factor: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Ledger {
    intervals: usize,
    profiles: Vec<Profile>,
    /// By place and profile.
    terms: Vec<Term>,
}

impl Ledger {
    pub fn new(intervals: usize, profiles: Vec<Profile>, mut terms: Vec<Term>) -> Self {
        terms.sort_by_key(|term| (term.place, term.profile));
        terms.dedup_by(|next, kept| {
            let alike = (next.place, next.profile) == (kept.place, kept.profile);
            kept.factor += if alike { next.factor } else { 0.0 };
            alike
        });
        Self { intervals, profiles, terms }
    }

    /// Counts, each of a place and an interval.
    pub fn of_counts(intervals: usize, counts: impl Iterator<Item = (u32, u32, u64)>) -> Self {
        let terms = counts.map(|(place, profile, count)| Term { place, profile, factor: count as f64 });
        let profiles = (0..intervals).map(|first| Profile { first, values: vec![1.0] });
        Self::new(intervals, profiles.collect(), terms.collect())
    }

    fn terms_at(&self, place: u32) -> &[Term] {
        let before = |place: u32| self.terms.partition_point(|term| term.place < place);
        &self.terms[before(place)..before(place + 1)]
    }

    /// Adds what some places have in the intervals from `first` on to `sums`.
    pub fn add(&self, places: &[u32], first: usize, sums: &mut [f64]) {
        for term in places.iter().flat_map(|&place| self.terms_at(place)) {
            self.add_profile(term.profile as usize, term.factor, first, sums);
        }
    }

    fn add_profile(&self, profile: usize, factor: f64, first: usize, sums: &mut [f64]) {
        let profile = &self.profiles[profile];
        let sums = sums.iter_mut().skip(profile.first.saturating_sub(first));
        let values = profile.values.iter().skip(first.saturating_sub(profile.first));
        sums.zip(values).for_each(|(sum, value)| *sum += factor * value);
    }

    /// What some places have in each interval of a run.
    pub fn series(&self, places: &[u32], run: Range<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; run.len()];
        self.add(places, run.start, &mut sums);
        sums
    }

    /// What all places have in each interval.
    pub fn by_interval(&self) -> Vec<f64> {
        let mut factors = vec![0.0; self.profiles.len()];
        let mut sums = vec![0.0; self.intervals];
        self.terms.iter().for_each(|term| factors[term.profile as usize] += term.factor);
        factors
            .iter()
            .enumerate()
            .for_each(|(profile, &factor)| self.add_profile(profile, factor, 0, &mut sums));
        sums
    }

    /// What each of so many places has in the whole study.
    pub fn by_place(&self, places: usize) -> Vec<f64> {
        let totals: Vec<f64> = self.profiles.iter().map(|profile| profile.values.iter().sum()).collect();
        let mut sums = vec![0.0; places];
        for term in &self.terms {
            sums[term.place as usize] += term.factor * totals[term.profile as usize];
        }
        sums
    }

    /// Multiplies each place by its factor.
    pub fn scale_places(&mut self, factors: &[f64]) {
        self.terms.iter_mut().for_each(|term| term.factor *= factors[term.place as usize]);
    }

    /// Multiplies each interval by its factor.
    pub fn scale(&mut self, factors: &[f64]) {
        for Profile { first, values } in &mut self.profiles {
            values.iter_mut().zip(&factors[*first..]).for_each(|(value, factor)| *value *= factor);
        }
    }
}
