//! The GeoPackage that carries the signals from one run to the next.
//!
//! Format 1 has two layers. `signals` has a row for each signal on each day, with the ids of its cases.
//! `runs` has a row for each disease on each day, and every later format must keep its field `format`. Fields
//! that a user has added, such as notes, are kept.

use std::collections::{BTreeSet, HashSet};

use scanscape_base::{Result, refuse};
use scanscape_io::parsing::dates::{self, Convention};
use scanscape_io::{Features, Values};

use super::line_list::spelt;
use super::memory::{Memory, Status};
use super::parameters::HISTORY;
use crate::cases::dating::first_day;
use crate::cases::ids::loose;
use crate::frame::Job;

const FORMAT: i64 = 1;
const SIGNALS: &str = "signals";
const RUNS: &str = "runs";
/// The field that has the ids of a signal's cases, a line each.
pub(super) const CASE_IDS: &str = "case_ids";
/// What is kept of the fields of the output. The others can say where a case lives, or follow from these.
const KEPT: [&str; 13] = [
    "day",
    "signal",
    "category",
    "status",
    "new_cases",
    "cases",
    "expected",
    "start",
    "end",
    "recurrence",
    "doubt",
    "place",
    CASE_IDS,
];

/// One of its layers, with the day and the disease of each row.
#[derive(Default)]
struct Rows {
    features: Features,
    keys: Vec<(i64, String)>,
}

impl Rows {
    fn new(features: Features, layer: &str, needed: &[&str]) -> Result<Self> {
        if let Some(field) = needed.iter().find(|field| features.column(field).is_none()) {
            refuse!(
                history_lacks_a_field,
                "The layer {layer} of HISTORY has no field {field}, so it is no history, or has been \
                 changed. Restore a copy of it, or name another file."
            );
        }
        let key = |row: usize| match Convention::default().resolve(dates::read(&features.text("day", row))) {
            Ok(Some(day)) => Ok((first_day(day), loose(&features.text("category", row)))),
            _ => refuse!(
                history_lacks_a_day,
                "Row {row} of the layer {layer} of HISTORY has no day. Fill it in, or delete that row.",
                row = row + 1
            ),
        };
        Ok(Self { keys: (0..features.rows()).map(key).collect::<Result<_>>()?, features })
    }

    /// The rows of a disease, by their days.
    fn of(&self, disease: &str) -> Vec<usize> {
        let disease = loose(disease);
        let mut rows = Vec::from_iter((0..self.keys.len()).filter(|&row| self.keys[row].1 == disease));
        rows.sort_by_key(|&row| self.keys[row].0);
        rows
    }

    /// The `new` rows of a day, with the fields that a user has added to the rows that they replace. A row is
    /// known by its `key`, and `own` says whether a field is ours.
    fn annotated(&self, mut new: Features, day: i64, key: &str, own: impl Fn(&str) -> bool) -> Features {
        let mut notes = Features::default();
        notes.fields.extend(self.features.fields.iter().filter(|field| !own(&field.name)).cloned());
        if !notes.fields.is_empty() {
            let mut blank = Features::default();
            blank.add(key, [""]);
            let earlier = |row: usize| {
                let is_it = |&old: &usize| {
                    self.keys[old].0 == day && self.features.text(key, old) == new.text(key, row)
                };
                (0..self.keys.len()).find(is_it).unwrap_or(self.keys.len())
            };
            let notes =
                Features::joined(&[&notes, &blank]).select(&Vec::from_iter((0..new.rows()).map(earlier)));
            new.fields.extend(notes.fields.into_iter().filter(|field| field.name != key));
        }
        new
    }

    /// Those that are not of some diseases on one day.
    fn without(&self, day: i64, diseases: &HashSet<String>) -> Features {
        let stays = |&row: &usize| self.keys[row].0 != day || !diseases.contains(&self.keys[row].1);
        self.features.select(&Vec::from_iter((0..self.keys.len()).filter(stays)))
    }
}

/// What the run of one day did for one disease.
#[derive(Debug, Clone)]
pub(super) struct Run {
    pub day: i64,
    pub disease: String,
    /// `scanned`, `too few` or `silent`.
    pub outcome: String,
    /// Those of its baseline.
    pub cases: usize,
    /// Those that are not the defaults.
    pub settings: String,
}

/// It is empty where there is no file.
#[derive(Default)]
pub(super) struct History {
    signals: Rows,
    runs: Rows,
}

impl History {
    pub fn read(job: &Job) -> Result<Self> {
        let (runs, signals) = match job.keep(HISTORY, [RUNS, SIGNALS])? {
            None | Some([None, None]) => return Ok(Self::default()),
            Some([runs, signals]) => (runs.unwrap_or_default(), signals.unwrap_or_default()),
        };
        let formats = (0..runs.rows()).filter_map(|row| runs.text("format", row).parse::<f64>().ok());
        if let Some(format) = formats.reduce(f64::max).filter(|&format| format > FORMAT as f64) {
            refuse!(
                history_too_new,
                "HISTORY has format {format}, and this Scanscape knows only format {FORMAT}. It was left as \
                 it is: upgrade Scanscape, or name another file."
            );
        }
        Ok(Self {
            runs: Rows::new(runs, RUNS, &["format", "day", "category"])?,
            signals: Rows::new(signals, SIGNALS, &["day", "signal", "category", "status", CASE_IDS])?,
        })
    }

    fn case_ids(&self, row: usize) -> BTreeSet<String> {
        self.signals.features.text(CASE_IDS, row).lines().map(String::from).collect()
    }

    /// What was known of a disease before a day. Each signal comes with its last row.
    pub fn memory(&self, disease: &str, today: i64) -> Memory<Features> {
        let Rows { features, keys } = &self.signals;
        let mut memory = Memory::default();
        for row in self.signals.of(disease).into_iter().filter(|&row| keys[row].0 < today) {
            let id = features.text("signal", row);
            match features.text("status", row) == Status::Ended.word() {
                true => memory.end(&id),
                false => memory.note(&id, keys[row].0, self.case_ids(row), features.select(&[row])),
            }
        }
        memory
    }

    /// The id that a disease's signal with these cases got in another run of this day, or of a later one.
    pub fn ids_from(&self, disease: &str, today: i64, cases: &BTreeSet<String>) -> Vec<String> {
        let rows = self.signals.of(disease).into_iter().filter(|&row| self.signals.keys[row].0 >= today);
        let shares = |&row: &usize| !self.case_ids(row).is_disjoint(cases);
        rows.filter(shares).map(|row| self.signals.features.text("signal", row).into()).collect()
    }

    /// Every id that has been given.
    pub fn ids(&self) -> HashSet<String> {
        (0..self.signals.keys.len()).map(|row| self.signals.features.text("signal", row).into()).collect()
    }

    /// The last run of each disease before a day.
    pub fn last_runs(&self, today: i64) -> Vec<Run> {
        let Rows { features, keys } = &self.runs;
        let mut rows = Vec::from_iter((0..keys.len()).filter(|&row| keys[row].0 < today));
        rows.sort_by_key(|&row| (&keys[row].1, std::cmp::Reverse(keys[row].0)));
        rows.dedup_by_key(|row| &keys[*row].1);
        let run = |row: usize| Run {
            day: keys[row].0,
            disease: features.text("category", row).into(),
            outcome: features.text("outcome", row).into(),
            cases: features.text("cases", row).parse().unwrap_or(0),
            settings: features.text("settings", row).into(),
        };
        rows.into_iter().map(run).collect()
    }

    /// The last day that has been run.
    pub fn latest(&self) -> Option<i64> {
        self.runs.keys.iter().map(|key| key.0).max()
    }

    /// Writes it with the `runs` of a day and their `signals`, in place of what those diseases had on that
    /// day.
    pub fn write(&self, job: &Job, today: i64, runs: &[Run], mut signals: Features) -> Result<()> {
        if !job.has(HISTORY) {
            return Ok(());
        }
        let diseases = HashSet::from_iter(runs.iter().map(|run| loose(&run.disease)));
        let mut new = Features::default();
        new.add("format", runs.iter().map(|_| FORMAT));
        new.add_values("day", Values::Date(runs.iter().map(|run| Some(spelt(run.day))).collect()));
        new.add("category", runs.iter().map(|run| run.disease.as_str()));
        new.add("outcome", runs.iter().map(|run| run.outcome.as_str()));
        new.add("cases", runs.iter().map(|run| run.cases));
        new.add("settings", runs.iter().map(|run| run.settings.as_str()));
        let new = self.runs.annotated(new.clone(), today, "category", |name| new.column(name).is_some());
        job.write_kept(RUNS, &Features::joined(&[&self.runs.without(today, &diseases), &new]))?;

        signals.fields.retain(|field| KEPT.contains(&field.name.as_str()));
        let signals = self.signals.annotated(signals, today, "signal", |name| KEPT.contains(&name));
        let earlier = self.signals.without(today, &diseases);
        let signals = signals.in_crs(earlier.crs.as_ref().filter(|_| earlier.rows() > 0))?;
        let crs = signals.crs.clone().or(earlier.crs.clone());
        job.write_kept(SIGNALS, &Features { crs, ..Features::joined(&[&earlier, &signals]) })
    }
}
