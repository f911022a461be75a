//! The page of a morning: the news in full, and a line for the rest.

use scanscape_base::{Finding, Result, text};
use scanscape_report::{Report, Row};

use super::layer::Signal;
use super::line_list::{LineList, spelt};
use super::memory::Status;
use super::parameters::SOURCES;
use super::round::{Morning, Round};
use super::section::Section;
use super::{feed, wording};
use crate::frame::Job;

pub(super) fn conclude(job: &Job, list: &LineList, morning: &Morning) -> Result<Finding> {
    let signals = morning.signals();
    let (news, rest): (Vec<_>, Vec<_>) = signals.iter().partition(|own| own.1.fate.status.is_news());
    let sources = job.read(SOURCES)?;
    let corrections = corrections(morning);
    job.head(format!("Signals of {}", spelt(morning.today)));
    if !news.is_empty() || !corrections.is_empty() {
        job.shows_persons();
    }
    job.conclude(
        &format!("{}, {}", list.layer.name, spelt(morning.today)),
        wording::finding(morning),
        |report| {
            for &&(round, signal) in &news {
                if let Some((scanned, index)) = round.scanned.as_ref().zip(signal.candidate) {
                    Section { job, round, signal, scanned, index }.write(report, sources.as_ref())?;
                }
            }
            if !rest.is_empty() {
                report.heading("Earlier signals without news");
                table(report, rest.iter().map(|own| own.1), false);
            }
            if !corrections.is_empty() {
                report.heading("Cases to correct").text("These recent cases were in no scan.");
                report.table(&["Case", "Disease", "Date", "Where in the list", "What is wrong"], corrections);
            }
            diseases(report, morning);
            Ok(())
        },
    )
}

/// Adds a line for each of some signals, perhaps with its day.
pub(super) fn table<'a>(report: &mut Report, signals: impl Iterator<Item = &'a Signal>, with_days: bool) {
    let row = |signal: &Signal| {
        let status = match (&signal.fate.kin[..], signal.fate.status) {
            ([heir, ..], Status::Ended) => format!("joined {heir}"),
            (_, status) => status.word().into(),
        };
        let days = signal.number("recurrence");
        let cells = [
            if with_days { spelt(signal.day) } else { status },
            signal.fate.id.clone(),
            signal.disease.clone(),
            signal.text("place"),
            text::number(signal.number("cases")),
            text::round(signal.number("expected")),
            if days.is_nan() { "–".into() } else { wording::wait(days) },
            signal.text("doubt"),
        ];
        Row::new(cells)
    };
    let first = if with_days { "Day" } else { "Status" };
    let header = [first, "Signal", "Disease", "Place", "Cases", "Expected", "By chance once in", "Doubt"];
    report.table(&header, signals.map(row));
}

/// The recent cases that were in no scan.
fn corrections(morning: &Morning) -> Vec<Row> {
    let mut rows = Vec::new();
    for Round { watch, known, .. } in &morning.rounds {
        for (row, fault) in feed::unusable(watch, known, morning.today) {
            let case =
                watch.cases.binary_search_by_key(&row, |case| case.row).map(|index| &watch.cases[index]);
            let [id, day] =
                case.map_or(["–"; 2].map(String::from), |case| [case.id.clone(), spelt(case.day)]);
            rows.push(Row::new([id, watch.name.clone(), day, watch.layer.row_name(row), fault.into()]));
        }
    }
    rows
}

fn diseases(report: &mut Report, morning: &Morning) {
    let row = |round: &Round| {
        let count = round.signals.iter().filter(|signal| signal.fate.status != Status::Ended).count();
        let result = match (round.silence.or(morning.silence), round.was_scanned, count) {
            (Some(_), ..) => "Its feed is silent".into(),
            (.., 0) if round.trouble.is_some() => "No all-clear: see the top".into(),
            (_, false, _) => "Too few cases to scan".into(),
            (.., 0) => "No signal".into(),
            (.., count) => text::plural(count, "signal"),
        };
        let last = round.known.iter().map(|case| case.day).filter(|&day| day <= morning.today).max();
        let threshold = wording::wait(round.watch.spans.threshold);
        let cells =
            [text::count(round.cases(morning.today)), last.map_or("–".into(), spelt), threshold, result];
        Row::new([round.watch.name.clone()].into_iter().chain(cells)).strong_if(round.silence.is_some())
    };
    let lacking =
        |name: &str, why: &str| Row::new([name, "–", "–", "–", why].map(String::from)).strong_if(true);
    let failed = morning.failed.iter().map(|own| lacking(own.0, "Could not be scanned"));
    let missing = morning.missing.iter().map(|run| lacking(&run.disease, "No longer in the list"));
    let header = ["Disease", "Cases in its baseline", "Last case", "Threshold", "Result"];
    report
        .heading("Every disease")
        .table(&header, failed.chain(missing).chain(morning.rounds.iter().map(row)));
    let scanned = morning.rounds.iter().filter(|round| round.was_scanned);
    let chance: f64 = scanned.map(|round| round.watch.spans.threshold.recip()).sum();
    if chance > 0.0 {
        report.text(&format!(
            "A signal is a place that has lately had more than its usual share of a disease's cases. It is a \
             reason to look, and no proof of an outbreak: at these thresholds, chance alone gives one about \
             once in {}. A rise that is the same everywhere gives none.",
            wording::wait(chance.recip().max(1.0))
        ));
    }
}
