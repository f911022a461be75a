//! The runs of many past days, and what each threshold would have made of them.

use std::collections::BTreeSet;

use scanscape_base::{
    Error, Figure, Finding, Message, Remark, Result, Stretch, limits, message, refuse, text,
};
use scanscape_io::parsing::dates::Convention;
use scanscape_report::{Report, Row};

use super::feed::{self, Silence};
use super::layer::{self, Ids, Signal};
use super::line_list::{LineList, day_of, spelt};
use super::memory::{Memory, Status};
use super::parameters::{HISTORY, REPLAY_FROM, REPORTED, TODAY};
use super::scanned::Scanned;
use super::watch::Watch;
use super::{morning, page, wording};
use crate::cases::parameters::DATE;
use crate::frame::Job;

/// The thresholds that are compared, in days.
const THRESHOLDS: [f64; 5] = [30.0, 100.0, 365.0, 1826.25, 36_525.0];
const MOST_DAYS: usize = 3660;

/// What one threshold would have given.
#[derive(Default)]
struct Tally {
    new: usize,
    /// Those of them that were not doubted on their first day.
    standing: usize,
    /// The days on which a signal was new or had grown.
    mornings: BTreeSet<i64>,
}

struct Replay {
    days: [i64; 2],
    /// The first day of the list.
    began: i64,
    /// One for each of [`THRESHOLDS`].
    tallies: [Tally; THRESHOLDS.len()],
    /// Those at each disease's own threshold.
    signals: Vec<Signal>,
    /// The days of any disease that were scanned.
    scans: usize,
    ids: Ids,
}

impl Replay {
    /// Runs every day of one disease, and gives what there was to say of its last.
    fn add(&mut self, watch: &Watch, stretch: Stretch) -> Result<Vec<Remark>> {
        let mut memories: [Memory<()>; THRESHOLDS.len()] = Default::default();
        let mut memory = Memory::default();
        let mut remarks = Vec::new();
        let days = self.days[0]..=self.days[1];
        for (day, stretch) in days.clone().zip(stretch.parts(days.count())) {
            let known = watch.known_on(day);
            let lowest = watch.spans.threshold.min(THRESHOLDS[0]);
            let scanned =
                watch.job.progress.confined(stretch, || Scanned::new(watch, &known, day, lowest))?;
            let (arrivals, end) = watch.arrivals(&known, day);
            let is_silent = Silence::of(arrivals, self.began, end).is_some();
            let new_id = |_: &_| self.ids.next(day, Vec::new());
            self.signals.extend(layer::follow(
                watch,
                (day, is_silent),
                scanned.as_ref(),
                &mut memory,
                new_id,
            )?);
            let Some(scanned) = scanned else { continue };
            self.scans += 1;
            for ((tally, memory), threshold) in self.tallies.iter_mut().zip(&mut memories).zip(THRESHOLDS) {
                tally.add(&scanned, day, threshold, memory);
                memory.forget_before(watch.spans.forgotten_before(day));
            }
            remarks = scanned.remarks;
        }
        Ok(remarks)
    }
}

impl Tally {
    fn add(&mut self, scanned: &Scanned, day: i64, threshold: f64, memory: &mut Memory<()>) {
        let all = scanned.candidates.iter().enumerate();
        let (indices, cases): (Vec<_>, Vec<_>) =
            all.filter(|own| own.1.strength >= threshold).map(|(index, own)| (index, &own.ids)).unzip();
        let mut numbers = 0..;
        let fates = memory.fates(&cases, |_| format!("{day} {:?}", numbers.next()));
        Vec::from_iter(memory.ending(&fates).map(|known| known.id.clone()))
            .iter()
            .for_each(|id| memory.end(id));
        for ((fate, cases), index) in fates.iter().zip(cases).zip(indices) {
            memory.note(&fate.id, day, cases.iter().cloned(), ());
            self.new += usize::from(fate.status == Status::New);
            self.standing +=
                usize::from(fate.status == Status::New && scanned.cluster(index).doubts.is_empty());
            self.mornings.extend(fate.status.is_news().then_some(day));
        }
    }
}

fn days(job: &Job, list: &LineList, watches: &[Watch]) -> Result<[i64; 2]> {
    let convention: Convention = list.layer.convention(&Vec::from_iter(job.get(DATE).as_deref()))?;
    let first = day_of(job, REPLAY_FROM, convention)?.unwrap_or(list.today);
    // After the last case there is nothing more to find.
    let known =
        watches.iter().flat_map(|watch| &watch.cases).map(|case| case.known).filter(|&day| day <= list.today);
    let last = known.max().filter(|_| !job.has(TODAY)).unwrap_or(list.today);
    job.settle(TODAY, spelt(last));
    if first > last {
        refuse!(
            replay_after_the_end,
            "REPLAY_FROM lies after {last}, the last day to run. Set it earlier.",
            last = spelt(last)
        );
    }
    limits::at_most((last + 1 - first) as f64, MOST_DAYS, "days to replay", "Set REPLAY_FROM later.")?;
    Ok([first, last])
}

pub(super) fn run(job: &Job, list: &LineList) -> Result<Finding> {
    let (watches, mut failed) = morning::watches(job, list)?;
    let days = days(job, list, &watches)?;
    let mut replay = Replay {
        days,
        began: feed::began(&watches),
        tallies: Default::default(),
        signals: Vec::new(),
        scans: 0,
        ids: Ids::default(),
    };
    let mut remarks = Vec::new();
    for (watch, stretch) in watches.iter().zip(Stretch { from: 0.05, to: 0.95 }.parts(watches.len())) {
        match replay.add(watch, stretch) {
            Err(Error::Refused(cause)) => failed.push((&watch.name, cause)),
            said => remarks.push((watch, said?)),
        }
    }
    if let Some((_, cause)) = failed.first().filter(|_| remarks.is_empty()) {
        return Err(cause.clone().into());
    }

    job.progress.stage("Writing", 1.0)?;
    job.log.check("every disease can be scanned", failed.iter().map(|own| wording::failure(own.0, &own.1)));
    morning::tell(job, remarks.iter().map(|(watch, said)| (*watch, &said[..])));
    check(job, &watches, days[0]);
    replay.signals.sort_by_key(|signal| signal.day);
    let signals = Vec::from_iter(&replay.signals);
    morning::set_numbers(job, &signals, failed.len());
    layer::write(job, &signals, &list.layer.features)?;
    job.head("What each threshold would have given".into());
    job.conclude(&format!("a replay of {}", list.layer.name), finding(&replay), |report| {
        fill(report, &replay, &watches);
        Ok(())
    })
}

/// Says where a replay is unlike the runs that it stands for.
fn check(job: &Job, watches: &[Watch], first: i64) {
    if job.has(HISTORY) {
        job.log.info(message!(history_left_alone, "A replay neither reads HISTORY nor changes it."));
    }
    let said = message!(
        replay_without_reports,
        "Each case was taken as known on its own date, so the signals come earlier than they would have. If \
         the list has the dates of the reports, set REPORTED."
    );
    job.log.check(
        "the replay knows when each case was reported",
        (!job.has(REPORTED)).then(|| Remark::caution(said)),
    );
    let began = watches.iter().flat_map(|watch| &watch.cases).map(|case| case.day).min().unwrap_or(first);
    let said = message!(
        replay_without_a_baseline,
        "The list begins on {began}, so the first days of the replay have little to be compared with.",
        began = spelt(began)
    );
    let is_short =
        watches.iter().any(|watch| first - began < watch.spans.baseline.min(3 * watch.spans.longest));
    job.log.check("the replay's first day has a baseline", is_short.then(|| Remark::caution(said)));
}

fn finding(replay: &Replay) -> Message {
    let news = || replay.signals.iter().filter(|signal| signal.fate.status.is_news());
    let new = || news().filter(|signal| signal.fate.status == Status::New);
    let [lowest, middle, highest] = [0, 2, 3].map(|index| Figure::count(replay.tallies[index].new));
    message!(
        replayed,
        "From {first} to {last}, these settings would have given {new}, {doubted} of them doubted, and a \
         page to send on {mornings} of {days}. A threshold of 30 days gives {lowest} new signals, one of a \
         year {middle}, and one of five years {highest}.",
        first = spelt(replay.days[0]),
        last = spelt(replay.days[1]),
        new = Figure::plural(new().count(), "new signal"),
        doubted = new().filter(|signal| signal.is_doubted()).count(),
        mornings = BTreeSet::from_iter(news().map(|signal| signal.day)).len(),
        days = Figure::plural((replay.days[1] + 1 - replay.days[0]) as usize, "morning")
    )
}

fn fill(report: &mut Report, replay: &Replay, watches: &[Watch]) {
    let row = |(tally, threshold): (&Tally, f64)| {
        let counts = [tally.new, tally.standing, tally.mornings.len()].map(text::count);
        let chance = text::round(replay.scans as f64 / threshold);
        let is_chosen = watches.iter().all(|watch| (watch.spans.threshold - threshold).abs() < 1.0);
        Row::new([wording::wait(threshold)].into_iter().chain(counts).chain([chance])).strong_if(is_chosen)
    };
    let header = [
        "Threshold",
        "New signals",
        "Not doubted",
        "Mornings with a page to send",
        "At most so many by chance",
    ];
    report.heading("Each threshold").table(&header, replay.tallies.iter().zip(THRESHOLDS).map(row)).text(
        "Choose the lowest threshold whose signals your team can look into. Then check below that it finds \
         the outbreaks that you know of, and how early. The last column counts days with a signal, of which \
         one signal may have several.",
    );
    let new = || replay.signals.iter().filter(|signal| signal.fate.status == Status::New);
    let row = |watch: &Watch| {
        let own = || new().filter(|signal| signal.disease == watch.name);
        let counts = [own().count(), own().filter(|signal| !signal.is_doubted()).count()].map(text::count);
        Row::new([watch.name.clone(), wording::wait(watch.spans.threshold)].into_iter().chain(counts))
    };
    if watches.len() > 1 {
        report
            .heading("Each disease")
            .table(&["Disease", "Its threshold", "New signals", "Not doubted"], watches.iter().map(row));
    }
    if new().next().is_some() {
        page::table(report.heading("Each signal, on its first day"), new(), true);
    }
}
