//! The run of one day, for every disease.

use scanscape_base::{Error, Finding, Remark, Result, Stretch, message};

use super::feed::{self, Silence};
use super::history::{History, Run};
use super::layer::{self, Ids, Signal};
use super::line_list::{Disease, LineList, spelt};
use super::memory::Status;
use super::parameters::{GROWN, NEW, P, PROBLEMS, STANDING, TODAY};
use super::round::{Failed, Morning, Round};
use super::scanned::Scanned;
use super::watch::{Case, Spans, Watch};
use super::{page, wording};
use crate::cases::ids::loose;
use crate::frame::Job;

/// Reads each disease. One that is refused stops no other, unless all are.
pub(super) fn watches<'a>(job: &Job, list: &'a LineList) -> Result<(Vec<Watch>, Failed<'a>)> {
    Spans::read(job)?;
    let mut watches = Vec::new();
    let mut failed = Vec::new();
    for disease @ Disease { name, .. } in &list.diseases {
        match Watch::new(job, list, disease) {
            Err(Error::Refused(cause)) => failed.push((name.as_str(), cause)),
            watch => watches.push(watch?),
        }
    }
    match failed.first().filter(|_| watches.is_empty()) {
        Some((_, cause)) => Err(cause.clone().into()),
        None => Ok((watches, failed)),
    }
}

/// Passes on what there is to say of each disease's rows.
pub(super) fn tell<'a>(job: &Job, watches: impl Iterator<Item = (&'a Watch, &'a [Remark])>) {
    let mut remarks = Vec::new();
    for (watch, more) in watches {
        job.log.count_skipped(watch.job.log.skipped());
        remarks.extend(
            watch.job.log.since(0).into_iter().chain(more.to_vec()).map(|own| (watch.name.as_str(), own)),
        );
    }
    match job.has(crate::cases::parameters::CATEGORY) {
        true => job.log.add_of_parts(remarks),
        false => remarks.into_iter().for_each(|(_, remark)| job.log.add(remark)),
    }
}

pub(super) fn set_numbers(job: &Job, signals: &[&Signal], problems: usize) {
    let with = |status: Status| signals.iter().filter(|signal| signal.fate.status == status).count();
    job.set_number(NEW, with(Status::New));
    job.set_number(GROWN, with(Status::Grown));
    job.set_number(
        STANDING,
        signals.iter().filter(|own| own.fate.status.is_news() && !own.is_doubted()).count(),
    );
    job.set_number(PROBLEMS, problems);
    job.set_number(P, signals.iter().map(|signal| signal.number("p")).fold(f64::NAN, f64::min));
}

pub(super) fn run(job: &Job, list: &LineList) -> Result<Finding> {
    /// A disease is missed if it had so many cases at its last run, within so many days.
    const MISSED: (usize, i64) = (10, 30);
    /// After so many days of silence, one disease is taken to be reported no more.
    const GIVEN_UP: i64 = 90;
    let today = list.today;
    let history = History::read(job)?;
    let (watches, failed) = watches(job, list)?;
    let last_runs = history.last_runs(today);
    let is_listed =
        |run: &Run| list.diseases.iter().any(|disease| loose(&disease.name) == loose(&run.disease));
    let is_missed = |run: &&Run| !is_listed(run) && run.cases >= MISSED.0 && today - run.day <= MISSED.1;
    let missing = last_runs.iter().filter(is_missed).cloned().collect();
    let known = Vec::from_iter(watches.iter().map(|watch| watch.known_on(today)));
    check_for_recent_cases(&watches, &known, today, last_runs.is_empty())?;
    let arrivals =
        Vec::from_iter(watches.iter().zip(&known).map(|(watch, known)| watch.arrivals(known, today)));
    let end = arrivals.iter().map(|own| own.1).min().unwrap_or(today);
    let began = feed::began(&watches);
    let silence = Silence::of(arrivals.iter().flat_map(|own| own.0.clone()).collect(), began, end);
    let mut morning = Morning { today, rounds: Vec::new(), failed, missing, silence };

    let mut ids = Ids::default();
    ids.given = history.ids();
    let stretches = Stretch { from: 0.05, to: 0.9 }.parts(watches.len());
    for (((watch, known), (days, end)), stretch) in watches.iter().zip(known).zip(arrivals).zip(stretches) {
        let silence = Silence::of(days, began, end).filter(|silence| end - silence.last <= GIVEN_UP);
        let last_run = last_runs.iter().find(|run| loose(&run.disease) == loose(&watch.name));
        let trouble = feed::trouble(watch, &known, today, last_run);
        let round = job.progress.confined(stretch, || {
            let scanned = Scanned::new(watch, &known, today, watch.spans.threshold)?;
            let memory = &mut history.memory(&watch.name, today);
            let new_id = |cases: &_| ids.next(today, history.ids_from(&watch.name, today, cases));
            let is_silent = silence.or(morning.silence).is_some() || trouble.is_some();
            let signals = layer::follow(watch, (today, is_silent), scanned.as_ref(), memory, new_id)?;
            let remarks = scanned.as_ref().map_or(Vec::new(), |scanned| scanned.remarks.clone());
            let was_scanned = scanned.is_some();
            let scanned = scanned.filter(|_| !signals.is_empty());
            Ok(Round { watch, known, silence, trouble, was_scanned, scanned, signals, remarks })
        });
        match round {
            Err(Error::Refused(cause)) => morning.failed.push((&watch.name, cause)),
            round => morning.rounds.push(round?),
        }
    }
    if let Some((_, cause)) = morning.failed.first().filter(|_| morning.rounds.is_empty()) {
        return Err(cause.clone().into());
    }

    job.progress.stage("Writing", 1.0)?;
    let signals = Vec::from_iter(morning.signals().into_iter().map(|own| own.1));
    let problems = wording::tell_the_problems(job, &morning);
    wording::tell_of_the_history(job, &morning, &last_runs, history.latest());
    tell(job, morning.rounds.iter().map(|round| (round.watch, &round.remarks[..])));
    set_numbers(job, &signals, problems);
    let runs = Vec::from_iter(morning.rounds.iter().map(|round| round.run(today)));
    history.write(job, today, &runs, layer::joined(&signals, &list.layer.features)?)?;
    layer::write(job, &signals, &list.layer.features)?;
    page::conclude(job, list, &morning)
}

/// Refuses the first run of a list that ends long before its day, which is more likely an old file than a
/// silent feed.
fn check_for_recent_cases(watches: &[Watch], known: &[Vec<&Case>], today: i64, is_first: bool) -> Result<()> {
    let has_any = |(watch, known): (&Watch, &Vec<&Case>)| {
        known.iter().any(|case| watch.spans.study(today).contains(&case.day))
    };
    let days = || watches.iter().flat_map(|watch| &watch.cases).map(|case| case.day);
    match days().min().zip(days().max()).filter(|_| is_first && !watches.iter().zip(known).any(has_any)) {
        Some((first, last)) => {
            let said = message!(
                no_case_in_the_baseline,
                "No case lies in the baseline of {today}: the dates run from {first} to {last}. Set TODAY to \
                 a day among those.",
                today = spelt(today),
                first = spelt(first),
                last = spelt(last)
            );
            Err(said.with_remedy(TODAY.name, spelt(last)).into())
        }
        None => Ok(()),
    }
}
