//! Which of a day's signals continue earlier ones. Two are the same if they share a case.

use std::collections::BTreeSet;

/// The field `status`, in the order of the page.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    New,
    Grown,
    Unchanged,
    Ended,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::New, Self::Grown, Self::Unchanged, Self::Ended];

    pub fn word(self) -> &'static str {
        ["new", "grown", "unchanged", "ended"][self as usize]
    }

    /// Whether it is a reason to send the page.
    pub fn is_news(self) -> bool {
        self <= Self::Grown
    }
}

/// An earlier signal. `T` is what is kept to draw it by.
#[derive(Debug, Clone)]
pub(super) struct Known<T> {
    pub id: String,
    /// All that it has ever held.
    cases: BTreeSet<String>,
    /// The last day on which it signalled, and what it then was.
    day: i64,
    pub last: T,
    has_ended: bool,
}

/// What a day's signal is to the earlier ones.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Fate {
    pub id: String,
    pub status: Status,
    /// Its cases that no earlier signal held.
    pub fresh: BTreeSet<String>,
    /// The other signals that were going on and share cases with it: it has joined them, or split from them.
    pub kin: Vec<String>,
}

/// The signals of one disease, the oldest first.
#[derive(Debug, Clone)]
pub(super) struct Memory<T>(Vec<Known<T>>);

impl<T> Default for Memory<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Memory<T> {
    /// Takes note of a signal on a day. Days must come in their order.
    pub fn note(&mut self, id: &str, day: i64, cases: impl IntoIterator<Item = String>, last: T) {
        match self.0.iter_mut().find(|known| known.id == id) {
            Some(known) => {
                known.cases.extend(cases);
                (known.day, known.last, known.has_ended) = (day, last, false);
            }
            None => self.0.push(Known {
                id: id.into(),
                cases: cases.into_iter().collect(),
                day,
                last,
                has_ended: false,
            }),
        }
    }

    /// Takes note that one has ended.
    pub fn end(&mut self, id: &str) {
        self.0.iter_mut().filter(|known| known.id == id).for_each(|known| known.has_ended = true);
    }

    /// Forgets those that ended before a day. None of their cases can be in a signal now, and a register may
    /// give their ids to others.
    pub fn forget_before(&mut self, day: i64) {
        self.0.retain(|known| !known.has_ended || known.day >= day);
    }

    /// The fate of each of a day's signals, which come with their cases and the strongest first. `new_id`
    /// names one that inherits no id.
    ///
    /// An earlier signal leaves its id to the one that has most of its cases. Of several ids, that one takes
    /// the oldest that is still going on, or else the oldest.
    pub fn fates(
        &self,
        signals: &[&BTreeSet<String>],
        mut new_id: impl FnMut(&BTreeSet<String>) -> String,
    ) -> Vec<Fate> {
        let shared = |known: &Known<T>, signal: usize| known.cases.intersection(signals[signal]).count();
        let heir = |known: &Known<T>| (0..signals.len()).rev().max_by_key(|&signal| shared(known, signal));
        let fate = |(index, cases): (usize, &&BTreeSet<String>)| {
            let earlier = Vec::from_iter(self.0.iter().filter(|known| shared(known, index) > 0));
            let inherited =
                earlier.iter().filter(|known| heir(known) == Some(index)).min_by_key(|known| known.has_ended);
            let id = inherited.map_or_else(|| new_id(cases), |known| known.id.clone());
            let is_fresh = |case: &&String| earlier.iter().all(|known| !known.cases.contains(*case));
            let fresh = BTreeSet::from_iter(cases.iter().filter(is_fresh).cloned());
            let status = match (earlier.is_empty(), fresh.is_empty()) {
                (true, _) => Status::New,
                (false, false) => Status::Grown,
                (false, true) => Status::Unchanged,
            };
            let kin = earlier
                .iter()
                .filter(|known| !known.has_ended && known.id != id)
                .map(|known| known.id.clone());
            Fate { kin: kin.collect(), id, status, fresh }
        };
        signals.iter().enumerate().map(fate).collect()
    }

    /// Those that were going on, and that none of these fates continues under its id.
    pub fn ending<'a>(&'a self, fates: &'a [Fate]) -> impl Iterator<Item = &'a Known<T>> {
        self.0.iter().filter(|known| !known.has_ended && fates.iter().all(|fate| fate.id != known.id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each day is its signals, whose cases are letters. Gives each day's ids with their statuses.
    fn run(days: &[&[&str]]) -> Vec<String> {
        let mut memory = Memory::default();
        let mut named = 0;
        let day = |(day, signals): (i64, &&[&str])| {
            let sets =
                Vec::from_iter(signals.iter().map(|own| BTreeSet::from_iter(own.chars().map(String::from))));
            let fates = memory.fates(&Vec::from_iter(&sets), |_| {
                named += 1;
                named.to_string()
            });
            let ended = Vec::from_iter(memory.ending(&fates).map(|known| known.id.clone()));
            let said = fates.iter().map(|fate| format!("{} {}", fate.id, fate.status.word()));
            let said = Vec::from_iter(said.chain(ended.iter().map(|id| format!("{id} ended"))));
            fates.iter().zip(sets).for_each(|(fate, cases)| memory.note(&fate.id, day, cases, ()));
            ended.iter().for_each(|id| memory.end(id));
            said.join(", ")
        };
        (0..).zip(days).map(day).collect()
    }

    #[test]
    fn a_signal_is_new_once_even_if_it_flickers_and_ends_once() {
        let days = run(&[&["abc"], &["bc"], &["abcd"], &[], &[], &["cde"]]);
        assert_eq!(days, ["1 new", "1 unchanged", "1 grown", "1 ended", "", "1 grown"]);
    }

    #[test]
    fn the_older_id_outlives_a_merger_and_the_larger_part_keeps_it_in_a_split() {
        let days = run(&[&["abc"], &["xy", "abc"], &["abcxy"], &["az", "bcxy"]]);
        assert_eq!(days[1..], ["2 new, 1 unchanged", "1 unchanged, 2 ended", "3 grown, 1 unchanged"]);
    }

    #[test]
    fn a_signal_that_is_going_on_keeps_its_id_when_it_takes_in_a_case_of_one_that_has_ended() {
        assert_eq!(run(&[&["ab"], &[], &["xyz"], &["bxyz"]])[2..], ["2 new", "2 unchanged"]);
    }
}
