//! What a morning's finding says, and what it says first.

use scanscape_base::{Figure, Message, Remark, message, text};
use scanscape_io::calendar::Unit;

use super::feed::Silence;
use super::history::Run;
use super::layer::Signal;
use super::line_list::spelt;
use super::memory::Status;
use super::parameters::HISTORY;
use super::round::{Morning, Round};
use crate::cases::ids::loose;
use crate::cases::parameters::CATEGORY;
use crate::challenge::wording::either;
use crate::frame::Job;
use crate::scan::present::finding::time_span;

/// The signals that the finding describes. The page has them all.
const DESCRIBED: usize = 2;

/// A recurrence or a threshold as people say it.
pub(super) fn wait(days: f64) -> String {
    let years = days / 365.25;
    time_span(if years < 2.0 { days } else { 365.25 * text::rounded(years, 2) }, Unit::Day)
}

/// The sentence on diseases that could not be scanned, which stands before any answer.
pub(super) fn failure(disease: &str, cause: &Message) -> Remark {
    Remark::undoing(message!(disease_not_scanned, "{disease} could not be scanned.").then(cause.clone()))
}

/// Says first which diseases cannot be vouched for, and gives their number.
pub(super) fn tell_the_problems(job: &Job, morning: &Morning) -> usize {
    let figures = |silence: Silence| (spelt(silence.last), Figure::number(silence.expected.round()));
    let silent = Vec::from_iter(morning.rounds.iter().filter_map(|round| Some((round, round.silence?))));
    let mut said = Vec::new();
    if let Some((last, expected)) = morning.silence.map(figures) {
        said.push(message!(
            feed_silent,
            "No case at all has come in since {last}, where about {expected} were expected."
        ));
    }
    for &(round, silence) in silent.iter().filter(|_| morning.silence.is_none()) {
        let (last, expected) = figures(silence);
        said.push(message!(
            disease_silent,
            "No case of {disease} has come in since {last}, where about {expected} were expected.",
            disease = round.watch.name
        ));
    }
    said.extend(morning.missing.iter().map(|run| {
        message!(
            disease_missing,
            "The list no longer has {disease}, which had {cases} on {day}.",
            disease = run.disease,
            cases = Figure::plural(run.cases, "case"),
            day = spelt(run.day)
        )
    }));
    let advice = message!(
        no_all_clear,
        "Silence is no all-clear: check the feed, or set LAG if the last days always come late."
    );
    let stopped = (!said.is_empty()).then(|| Remark::undoing(Message::paragraph(said).then(advice)));
    job.log.check("cases are still coming in", stopped);
    job.log.check(
        "every disease can be scanned",
        morning.failed.iter().map(|(disease, cause)| failure(disease, cause)),
    );
    let troubles = morning.rounds.iter().filter_map(|round| round.trouble.clone());
    job.log.check("recent cases can be scanned, against a whole baseline", troubles.map(Remark::undoing));
    let is_unsure = |round: &&Round| round.silence.or(morning.silence).is_some() || round.trouble.is_some();
    morning.rounds.iter().filter(is_unsure).count() + morning.missing.len() + morning.failed.len()
}

/// Says what the statuses of this run are measured against, where that is not yesterday's run.
pub(super) fn tell_of_the_history(job: &Job, morning: &Morning, last_runs: &[Run], latest: Option<i64>) {
    if !job.has(HISTORY) {
        if morning.rounds.iter().any(|round| !round.signals.is_empty()) {
            job.log
                .qualify(message!(no_history, "Without HISTORY, every signal counts as new on every run."));
        }
        return;
    }
    match last_runs.iter().map(|run| run.day).max() {
        None => job.log.info(message!(first_run, "The history has no earlier day, so any signal is new.")),
        Some(last) if last < morning.today - 1 => job.log.qualify(message!(
            days_missed,
            "The run before this one was for {last}, and what is new is new since then.",
            last = spelt(last)
        )),
        Some(_) => {}
    }
    if let Some(latest) = latest.filter(|&latest| latest > morning.today) {
        job.log.warn(message!(
            later_days_kept,
            "The history goes on to {latest}. Those later days stay as they were run: if they are mistakes, \
             delete their rows from both its layers.",
            latest = spelt(latest)
        ));
    }
    let has_changed = |round: &&Round| {
        let earlier = last_runs.iter().find(|run| loose(&run.disease) == loose(&round.watch.name));
        earlier.is_some_and(|run| run.settings != round.watch.settings())
    };
    let changed = Vec::from_iter(morning.rounds.iter().filter(has_changed).map(|round| &round.watch.name));
    let said = || {
        Remark::caution(message!(
            settings_changed,
            "The settings have changed since the last run, for {diseases}. A signal may come or go for that \
             alone.",
            diseases = text::spoken(&changed)
        ))
    };
    job.log.check("the settings are those of the last run", (!changed.is_empty()).then(said));
}

/// What a signal holds and how sure it is. It must not have ended.
pub(super) fn account(round: &Round, signal: &Signal) -> Message {
    let Some((scanned, index)) = round.scanned.as_ref().zip(signal.candidate) else {
        return Message::default();
    };
    let (view, cluster) = (scanned.view(), scanned.cluster(index));
    let place = view.teller(&scanned.job).account(cluster, &view.locate(cluster)).place;
    let cases = Figure::plural(signal.number("cases") as usize, "case");
    let expected = Figure::round(signal.number("expected"));
    let disease = match round.watch.job.has(CATEGORY) {
        true => message!(of_a_disease, " of {disease}", disease = signal.disease),
        false => Message::default(),
    };
    let id = &signal.fate.id;
    let held = match (signal.fate.status, signal.fate.fresh.len()) {
        (Status::New, _) => {
            message!(
                signal_new,
                "New: {cases}{disease} {place}, where {expected} were expected (signal {id})."
            )
        }
        (_, fresh) => message!(
            signal_grown,
            "Grown by {fresh}: now {cases}{disease} {place}, where {expected} were expected (signal {id})."
        ),
    };
    let days = signal.number("recurrence");
    held.then(match &cluster.doubts[..] {
        [] => message!(
            signal_recurs,
            "By chance, so strong a signal comes about once in {wait}.",
            wait = Figure::new(days, wait(days))
        ),
        doubts => {
            message!(signal_doubted, "It is doubted: it may come from {cause}.", cause = either(doubts))
        }
    })
}

pub(super) fn finding(morning: &Morning) -> Message {
    let signals = morning.signals();
    let with = |status: Status| signals.iter().filter(|own| own.1.fate.status == status).count();
    let day = spelt(morning.today);
    let among = match morning.rounds.iter().filter(|round| round.was_scanned).count() {
        0 => return message!(nothing_to_scan, "On {day} there were too few cases to scan."),
        1 if morning.rounds.len() + morning.failed.len() == 1 => Message::default(),
        count => message!(
            among_diseases,
            ", among the {diseases} scanned",
            diseases = Figure::plural(count, "disease")
        ),
    };
    let [new, grown] = [Status::New, Status::Grown].map(with);
    let [fresh, earlier] =
        [(new, "new signal"), (grown, "earlier signal")].map(|own| Figure::plural(own.0, own.1));
    let head = match (new, grown) {
        (0, 0) => message!(nothing_new, "No signal is new or has grown on {day}{among}."),
        (_, 0) => message!(signals_new, "The run of {day} found {fresh}{among}."),
        (0, _) => message!(
            signals_grown,
            "The run of {day} found new cases in {earlier}, and no new signal{among}."
        ),
        _ => message!(
            signals_new_and_grown,
            "The run of {day} found {fresh}, and new cases in {earlier}{among}."
        ),
    };
    let news = signals.iter().filter(|own| own.1.fate.status.is_news());
    let more = (new + grown > DESCRIBED)
        .then(|| message!(more_signals, "The page has {others} more.", others = new + grown - DESCRIBED));
    let rest = match [Status::Unchanged, Status::Ended].map(with) {
        [0, 0] => None,
        [same, ended] => {
            Some(message!(other_signals, "Earlier signals without news: {same} unchanged, {ended} ended."))
        }
    };
    let described = news.take(DESCRIBED).map(|(round, signal)| account(round, signal));
    Message::paragraph([head].into_iter().chain(described).chain(more).chain(rest))
}
