//! What is stored of a run with its layers, from which the panel in QGIS shows it again.
//!
//! The plugin keeps the whole record with each layer's style. In a GeoPackage or a database, each row of a
//! layer of clusters also has it in the field `card`, with its own card alone, so that it outlasts a clip.

use scanscape_base::{Finding, Result, text};
use scanscape_io::{Source, without_passwords};
use scanscape_report::Card;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::common::{OUTPUT_REPORT, SCHEDULER, THREADS};
use super::naming::plain;
use super::{Declaration, Job, Kind};

/// The field that holds a row's record.
pub(crate) const CARD: &str = "card";
/// It rises only with a change that an earlier reader would misread.
const FORMAT: u32 = 1;
const ABOUT_P: &str = "p is how often chance alone would give so strong a result: 0.001 is once in a \
    thousand times. Above 0.05, it could be chance. A small p does not say why something happened.";
const ABOUT_DOUBT: &str = "A doubted place has real numbers, but they are no proof of a special local cause.";
/// The most cards that are kept, and the most rows of the input that they list between them.
const MOST_CARDS: usize = 500;
const MOST_ROWS: usize = 50_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    format: u32,
    algorithm: String,
    title: String,
    /// The title of a page.
    heading: String,
    finding: String,
    /// Those that the finding does not hold.
    pub cautions: Vec<String>,
    /// The finding and those cautions without their advice on settings, for a page.
    paragraph: String,
    caveats: Vec<String>,
    /// What p and a doubt mean, for a page that gives them.
    about_p: String,
    /// Whether a map of its points would show where single persons are.
    shows_persons: bool,
    remedies: Vec<Remedy>,
    /// The values of the parameters that bear on the result. A layer is its name and its source.
    settings: Map<String, Value>,
    /// The same in words, each after its label.
    worded: Vec<(String, String)>,
    /// The field of `PLACES` that gave the names, whether it was set or guessed.
    place_names: Option<String>,
    /// The path of the report.
    report: Option<String>,
    /// The rows of the input's file, by which a reader knows that a card's rows still hold.
    input_rows: usize,
    pub cards: Vec<Card>,
}

/// Some settings that put a matter right.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Remedy {
    label: String,
    /// An empty value leaves its parameter out.
    settings: Map<String, Value>,
}

impl Record {
    /// Reads a row's field, unless that is no record or one of a later format.
    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str::<Self>(text).ok().filter(|record| (1..=FORMAT).contains(&record.format))
    }
}

impl Job {
    /// Has the panel show an earlier run for this job's layer.
    pub(crate) fn pass_on(&self, record: Record) {
        self.results().told.earlier = Some(record);
    }

    pub(super) fn record(&self, finding: &Finding) -> Record {
        if let Some(earlier) = self.results().told.earlier.clone() {
            return earlier;
        }
        let bears = |one: &&Declaration| {
            !one.kind.is_output()
                && ![THREADS.name, SCHEDULER.name].contains(&one.name)
                && !self.items(one.name).is_empty()
        };
        let bearing = || self.algorithm.parameters.iter().filter(bears);
        let worded = |one: &Declaration| (plain(one.label).into(), self.in_words(one));
        let place_names = self.results().settled.get("PLACE_NAME").cloned();
        let mut remedies = Vec::new();
        for message in
            [&finding.message].into_iter().chain(finding.remarks.iter().map(|remark| &remark.message))
        {
            let remedy = self.remedy(message.remedy());
            remedies.extend((!remedy.settings.is_empty() && !remedies.contains(&remedy)).then_some(remedy));
        }
        let (heading, input_rows, shows_persons, cards) = {
            let told = &self.results().told;
            (
                told.heading.clone(),
                told.input_rows,
                told.shows_persons,
                Vec::from_iter(kept(&told.cards).into_iter().flatten()),
            )
        };
        let mut about_p = Vec::new();
        let said = || cards.iter().map(|card| &card.sentence).chain([&finding.text]);
        about_p.extend(said().any(|said| said.contains("(p ")).then_some(ABOUT_P));
        about_p.extend(self.has_doubts().then_some(ABOUT_DOUBT));
        Record {
            format: FORMAT,
            algorithm: self.algorithm.id.into(),
            title: finding.title.clone(),
            heading: heading.unwrap_or_else(|| finding.title.clone()),
            finding: finding.text.clone(),
            cautions: finding.further_cautions().map(|caution| caution.text.clone()).collect(),
            paragraph: self.without_advice(&finding.text),
            caveats: finding
                .further_cautions()
                .map(|caution| self.without_advice(&caution.text))
                .filter(|own| !own.is_empty())
                .collect(),
            about_p: about_p.join(" "),
            shows_persons,
            remedies,
            settings: bearing().map(|one| (one.name.into(), self.setting(one))).collect(),
            worded: bearing().map(worded).collect(),
            place_names: place_names.and_then(|field| Some(field.as_str()?.into())),
            report: self.arguments[OUTPUT_REPORT.name].as_str().map(absolute),
            input_rows,
            cards,
        }
    }

    /// Whether fewer clusters stand than are significant.
    fn has_doubts(&self) -> bool {
        let numbers = &self.results().numbers;
        let [significant, standing] = ["SIGNIFICANT", "STANDING"].map(|name| numbers.get(name)?.as_u64());
        standing.is_some() && standing < significant
    }

    /// Some sentences without those, or their ends, that tell the user what to set.
    fn without_advice(&self, said: &str) -> String {
        const ADVICE: [&str; 11] = [
            "Set ", "To ", "If ", "Try ", "Raise ", "Lower ", "Choose ", "Give ", "Correct ", "Change ",
            "For ",
        ];
        let names_a_setting = |text: &str| {
            let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            words.any(|word| word != "CRS" && self.arguments.contains_key(word))
        };
        let kept = said.split_inclusive(". ").filter_map(|sentence| match sentence.rsplit_once(": ") {
            _ if !names_a_setting(sentence) => Some(sentence.into()),
            Some((cause, advice)) if names_a_setting(advice) && !names_a_setting(cause) => {
                Some(format!("{cause}. "))
            }
            _ => ADVICE.iter().all(|start| !sentence.starts_with(start)).then(|| sentence.to_owned()),
        });
        let kept = String::from_iter(kept).trim_end().to_owned();
        self.arguments.keys().fold(kept, |kept, name| kept.replace(&format!("” ({name})"), "”"))
    }

    fn setting(&self, parameter: &Declaration) -> Value {
        let layer = |source: Source| {
            let own = source.original.as_deref().and_then(|original| Source::parse(original).ok());
            let Source { path, layer, .. } = own.as_ref().unwrap_or(&source);
            // A copy from QGIS or from Python is gone once the job ends.
            let is_gone = path.starts_with("/vsimem") || path.ends_with(scanscape_io::handover::EXTENSION);
            let path = (!is_gone).then(|| absolute(path));
            let selected = source.selected_from.is_some();
            json!({ "name": source.name(), "path": path, "layer": layer, "selected": selected })
        };
        let mut items: Vec<Value> = match parameter.kind {
            Kind::Layer(_) | Kind::Raster => self.sources(parameter.name).into_iter().map(layer).collect(),
            Kind::File(_) => self
                .items(parameter.name)
                .iter()
                .filter_map(Value::as_str)
                .map(|path| absolute(path).into())
                .collect(),
            _ => self.items(parameter.name).into(),
        };
        if parameter.multiple { items.into() } else { items.pop().unwrap_or_default() }
    }

    fn remedy(&self, settings: &[(&'static str, String)]) -> Remedy {
        let words = |(name, value): &(&str, String)| {
            let parameter = self.algorithm.parameters.iter().find(|one| one.name == *name)?;
            let label = plain(parameter.label);
            Some(match (parameter.kind, value.as_str()) {
                (_, "") => format!("without “{label}”"),
                (Kind::Flag, "true") => format!("with “{label}”"),
                (Kind::Flag, _) => format!("without “{label}”"),
                _ => format!("with “{label}”: {}", parameter.phrase(value).map_or(value.as_str(), plain)),
            })
        };
        Remedy {
            label: format!("Run {}", text::spoken(settings.iter().filter_map(words))),
            settings: settings.iter().map(|(name, value)| ((*name).into(), value.as_str().into())).collect(),
        }
    }

    /// Writes the layer of clusters, with each row's record where its format has room for that.
    pub(super) fn store_the_cards(&self, finding: &Finding) -> Result<()> {
        let layers = std::mem::take(&mut self.results().told.layers);
        for mut layer in layers {
            let has_room =
                self.results().outputs.iter().any(|one| one.name == layer.name && one.output.is_a_database());
            let is_own = self.results().told.cards.len() == layer.features.rows();
            if has_room && is_own && layer.features.column(CARD).is_none() {
                let record = Record { cards: Vec::new(), ..self.record(finding) };
                let cards = kept(&self.results().told.cards);
                let stored = |card: Option<Card>| {
                    Some(json!(Record { cards: vec![card?], ..record.clone() }).to_string())
                };
                layer.features.add(CARD, cards.into_iter().map(stored));
            }
            self.write_layer(layer)?;
        }
        Ok(())
    }
}

/// What is stored of each card. Those that maps show have the first claim.
fn kept(cards: &[Card]) -> Vec<Option<Card>> {
    let mut kept = vec![None; cards.len()];
    let mut room = MOST_ROWS;
    let by_claim = [true, false]
        .into_iter()
        .flat_map(|is_shown| (0..cards.len()).filter(move |&i| cards[i].is_shown == is_shown));
    for index in by_claim.take(MOST_CARDS) {
        let mut card = cards[index].clone();
        match room.checked_sub(card.rows.len()) {
            Some(left) => room = left,
            None => card.rows.clear(),
        }
        kept[index] = Some(card);
    }
    kept
}

/// A path that holds from any folder, or an address without its password.
fn absolute(path: &str) -> String {
    let is_a_file = !path.contains(':') && !path.starts_with("/vsi");
    match std::path::absolute(path) {
        Ok(whole) if is_a_file => whole.to_string_lossy().into(),
        _ => without_passwords(path),
    }
}
