//! A signal as a row of the output, and the look of those rows.

use std::collections::{BTreeSet, HashSet};

use scanscape_base::{Result, text};
use scanscape_io::{Features, Values};
use scanscape_report::{Card, Colour, Rule, Style, Symbol};

use super::history::CASE_IDS;
use super::line_list::spelt;
use super::memory::{Fate, Memory, Status};
use super::scanned::Scanned;
use super::watch::Watch;
use crate::frame::Job;
use crate::scan::parameters::OUTPUT_CLUSTERS;
use crate::standing::IS_DOUBTED;

/// One signal on one day.
pub(super) struct Signal {
    pub day: i64,
    pub disease: String,
    pub fate: Fate,
    /// Its place among the candidates of its scan. One that has ended has none.
    pub candidate: Option<usize>,
    /// Its row, with the ids of its cases.
    pub row: Features,
    pub card: Card,
}

impl Signal {
    /// One of its fields as text.
    pub fn text(&self, field: &str) -> String {
        self.row.text(field, 0).into()
    }

    pub fn number(&self, field: &str) -> f64 {
        self.text(field).parse().unwrap_or(f64::NAN)
    }

    pub fn is_doubted(&self) -> bool {
        !self.text("doubt").is_empty()
    }

    /// What comes first on a page comes first by this.
    pub fn order(&self) -> (bool, bool, Status, std::cmp::Reverse<u64>) {
        let status = self.fate.status;
        (!status.is_news(), self.is_doubted(), status, std::cmp::Reverse(self.number("recurrence") as u64))
    }

    fn new(
        day: i64,
        disease: &str,
        fate: Fate,
        cases: &BTreeSet<String>,
        own: &Features,
        card: Card,
    ) -> Self {
        let mut row = own.select(&[0]);
        row.fields.splice(..0, head(&[(day, disease, &fate)]).fields);
        row.add(CASE_IDS, [Vec::from_iter(cases.iter().map(String::as_str)).join("\n")]);
        let mut card = card.of_part("Disease", disease);
        card.title = format!(
            "{}: {disease}, {}",
            look(fate.status, !own.text("doubt", 0).is_empty()).0,
            own.text("place", 0)
        );
        card.cells.insert(0, ("Signal".into(), format!("{}, {}", fate.id, fate.status.word())));
        card.cells.retain(|cell| cell.0 != "No.");
        Self { day, disease: disease.into(), fate, candidate: None, row, card }
    }
}

/// The first fields of some signals, each with its day and its disease.
fn head(signals: &[(i64, &str, &Fate)]) -> Features {
    let mut head = Features::default();
    let days = Values::Date(signals.iter().map(|own| Some(spelt(own.0))).collect());
    head.add_values_as("day", "Day of the run", days);
    head.add_as("signal", "Signal", signals.iter().map(|own| own.2.id.as_str()));
    head.add_as("category", "Disease", signals.iter().map(|own| own.1));
    head.add_as("status", "Status", signals.iter().map(|own| own.2.status.word()));
    head.add_as("new_cases", "Cases that are new to it", signals.iter().map(|own| own.2.fresh.len()));
    head
}

/// Gives ids such as 20240305-2: the day on which a signal was new, and its number on that day.
#[derive(Default)]
pub(super) struct Ids {
    /// Those of earlier runs.
    pub given: HashSet<String>,
    /// Those of this run.
    used: HashSet<String>,
}

impl Ids {
    /// The first of the `earlier` ids of a signal that this run has not used, or else a new one.
    pub fn next(&mut self, day: i64, earlier: Vec<String>) -> String {
        let new = (1..).map(|number| format!("{}-{number}", spelt(day).replace('-', "")));
        let mut free = earlier.into_iter().chain(new.filter(|id| !self.given.contains(id)));
        let id = free.find(|id| !self.used.contains(id)).unwrap_or_default();
        self.used.insert(id.clone());
        id
    }
}

/// A disease's signals at its threshold on one day, of which its `memory` then takes note. While its feed
/// `is_silent`, none is said to have ended.
pub(super) fn follow(
    watch: &Watch,
    (day, is_silent): (i64, bool),
    scanned: Option<&Scanned>,
    memory: &mut Memory<Features>,
    new_id: impl FnMut(&BTreeSet<String>) -> String,
) -> Result<Vec<Signal>> {
    memory.forget_before(watch.spans.forgotten_before(day));
    let candidates = scanned.map_or(&[][..], |scanned| &scanned.candidates);
    let own =
        Vec::from_iter((0..candidates.len()).filter(|&i| candidates[i].strength >= watch.spans.threshold));
    let fates = memory.fates(&Vec::from_iter(own.iter().map(|&index| &candidates[index].ids)), new_id);
    let mut signals = Vec::new();
    for known in memory.ending(&fates).filter(|_| !is_silent) {
        let heirs = fates.iter().filter(|fate| fate.kin.contains(&known.id)).map(|fate| fate.id.clone());
        let fate = Fate {
            id: known.id.clone(),
            status: Status::Ended,
            fresh: BTreeSet::new(),
            kin: heirs.collect(),
        };
        let mut last = known.last.clone();
        last.fields.retain(|field| field.name == "place");
        let sentence = "It no longer signals.".into();
        let card = Card { sentence, is_shown: true, ..Card::default() };
        signals.push(Signal::new(day, &watch.name, fate, &BTreeSet::new(), &last, card));
    }
    signals.iter().for_each(|ended| memory.end(&ended.fate.id));
    let Some(scanned) = scanned.filter(|_| !own.is_empty()) else { return Ok(signals) };

    let view = scanned.view();
    let (features, _) = view.cluster_features(&scanned.job, &|_| {})?;
    let cards = view.cards(&scanned.job, &|row| Some(scanned.input.layer().row_in_file(row)));
    for (index, fate) in own.into_iter().zip(fates) {
        let (cases, row) = (&candidates[index].ids, features.select(&[index]));
        memory.note(&fate.id, day, cases.iter().cloned(), row.clone());
        let signal = Signal::new(day, &watch.name, fate, cases, &row, cards[index].clone());
        signals.push(Signal { candidate: Some(index), ..signal });
    }
    Ok(signals)
}

/// The rows of some signals as one layer. With none, it still has the fields that scripts and styles ask for.
pub(super) fn joined(signals: &[&Signal], like: &Features) -> Result<Features> {
    let mut first = Features { shapes: Some(Vec::new()), crs: like.crs.clone(), ..head(&[]) };
    ["cases", "expected", "recurrence"].into_iter().for_each(|name| _ = first.add(name, [0.0; 0]));
    ["start", "end"]
        .into_iter()
        .for_each(|name| _ = first.add_values(name, Values::Date(Default::default())));
    ["doubt", "place", "summary", CASE_IDS].into_iter().for_each(|name| _ = first.add(name, [""; 0]));
    let rows =
        signals.iter().map(|signal| signal.row.in_crs(like.crs.as_ref())).collect::<Result<Vec<_>>>()?;
    Ok(Features::joined(&Vec::from_iter([&first].into_iter().chain(&rows))))
}

/// Writes the output, in the CRS of the line list.
pub(super) fn write(job: &Job, signals: &[&Signal], list: &Features) -> Result<()> {
    job.write_with_cards(OUTPUT_CLUSTERS, signals.iter().map(|signal| signal.card.clone()).collect(), &|| {
        let mut features = joined(signals, list)?;
        features.fields.retain(|field| field.name != CASE_IDS);
        let style = restyled(&features).unwrap_or(Style::Plain);
        Ok((features, style))
    })
}

/// A signal's entry in a legend.
pub(super) fn look(status: Status, is_doubted: bool) -> (String, Symbol) {
    let symbol = match status {
        Status::New => Symbol::outline(Colour::hex(0xb30000), 3.5),
        Status::Grown => Symbol::outline(Colour::hex(0xe07000), 2.5),
        Status::Unchanged => Symbol::outline(Colour::INK, 1.5),
        Status::Ended => Symbol::outline(Colour::GREY, 1.0).dashed(),
    };
    let label = text::capital(status.word());
    match is_doubted {
        true => (format!("{label}, but doubted"), Symbol { hatched: true, width: 1.5, ..symbol.dashed() }),
        false => (label, symbol),
    }
}

/// The style of a layer of signals, from its fields; `None` for any other layer.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    ["signal", "status", "new_cases", "doubt"].iter().try_for_each(|name| features.column(name).map(drop))?;
    let has = |status: Status| {
        (0..features.rows()).any(|row| {
            features.text("status", row) == status.word() && !features.text("doubt", row).is_empty()
        })
    };
    let classes = Status::ALL.into_iter().flat_map(|status| [(status, false), (status, true)]);
    let rule = |(status, is_doubted): (Status, bool)| {
        let (label, symbol) = look(status, is_doubted);
        let not = if is_doubted { "" } else { "NOT " };
        Rule::new(label, format!("\"status\" = '{}' AND {not}{IS_DOUBTED}", status.word()), symbol)
    };
    let rules = classes.filter(|&(status, is_doubted)| !is_doubted || has(status)).map(rule).collect();
    let label = "\"category\" || ' (' || \"status\" || ')'";
    Some(Style::Rules {
        rules,
        label: Some(label.into()),
        tip: features.column("summary").map(|_| "summary"),
    })
}
