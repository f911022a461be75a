//! How far a job has come, and whether it should stop.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// A share of 1 is this many ticks.
const WHOLE: f64 = (1u64 << 52) as f64;

/// Progress and cancellation, shared by the threads of one job.
///
/// A job names each [`stage`](Self::stage). Code inside it calls [`advance`](Self::advance) with the
/// share of the stage that it has just done, or else [`check`](Self::check), several times a second.
#[derive(Debug, Default)]
pub struct Progress {
    cancelled: AtomicBool,
    ticks: AtomicU64,
    stage: Mutex<Option<Stage>>,
    /// The part of the job that stages take for the whole.
    confined: Mutex<Option<Stretch>>,
}

#[derive(Debug)]
struct Stage {
    name: String,
    from: f64,
    to: f64,
    began: Instant,
}

/// Where a job stands.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Status {
    /// What the job is doing.
    pub stage: String,
    /// The share of the whole job that is done.
    pub share: f64,
    /// How long the stage will take in all, once it has run long enough to tell.
    pub estimate: Option<Duration>,
}

/// The part of the current stage that one step may advance.
#[derive(Debug, Clone, Copy)]
pub struct Portion<'a> {
    /// The job's progress.
    pub progress: &'a Progress,
    /// The step's share of the stage.
    pub share: f64,
}

impl Portion<'_> {
    /// Records that one of `parts` equal parts of the step is done, and stops if the user has cancelled.
    pub fn advance_one_of(self, parts: usize) -> Result<()> {
        self.progress.advance(self.share / parts as f64)
    }
}

/// A part of the whole job, in shares of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stretch {
    /// Where it begins.
    pub from: f64,
    /// Where it ends.
    pub to: f64,
}

impl Stretch {
    /// The share of the job that is done when `share` of this stretch is.
    pub fn at(self, share: f64) -> f64 {
        self.from + share * (self.to - self.from)
    }

    /// The stretch cut into equal parts.
    pub fn parts(self, count: usize) -> impl Iterator<Item = Self> {
        let at = move |i: usize| self.at(i as f64 / count as f64);
        (0..count).map(move |i| Self { from: at(i), to: at(i + 1) })
    }
}

impl Progress {
    /// A share of the current stage, for a step that is one of several in it.
    pub fn portion(&self, share: f64) -> Portion<'_> {
        Portion { progress: self, share }
    }

    /// Begins a stage, at whose end the share `to` of the whole job is done.
    pub fn stage(&self, name: &str, to: f64) -> Result<()> {
        let to = self.whole().at(to);
        let mut stage = self.stage.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let from = stage.as_ref().map_or(0.0, |last| last.to);
        *stage = Some(Stage { name: name.into(), from, to: to.max(from), began: Instant::now() });
        self.ticks.store(0, Relaxed);
        self.check()
    }

    /// Records that a further `share` of the stage is done, and stops if the user has cancelled.
    pub fn advance(&self, share: f64) -> Result<()> {
        self.ticks.fetch_add((share * WHOLE) as u64, Relaxed);
        self.check()
    }

    /// Stops if the user has cancelled.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Asks the job to stop.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The part of the whole job that the current stage takes.
    pub fn stretch(&self) -> Stretch {
        let stage = self.stage.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let whole = self.whole();
        let within = |share: f64| (share - whole.from) / (whole.to - whole.from);
        stage
            .as_ref()
            .map_or(Stretch::default(), |stage| Stretch { from: within(stage.from), to: within(stage.to) })
    }

    /// Runs one of several like parts of a job, whose stages take its `stretch` for the whole.
    pub fn confined<T>(&self, stretch: Stretch, part: impl FnOnce() -> T) -> T {
        let confine = |to| *self.confined.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) = Some(to);
        let whole = self.whole();
        confine(Stretch { from: whole.at(stretch.from), to: whole.at(stretch.to) });
        let outcome = part();
        confine(whole);
        outcome
    }

    fn whole(&self) -> Stretch {
        self.confined
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
            .unwrap_or(Stretch { from: 0.0, to: 1.0 })
    }

    /// Where the job stands now.
    pub fn read(&self) -> Status {
        let stage = self.stage.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let Some(stage) = stage.as_ref() else { return Status::default() };
        let done = (self.ticks.load(Relaxed) as f64 / WHOLE).min(1.0);
        let elapsed = stage.began.elapsed().as_secs_f64();
        Status {
            stage: stage.name.clone(),
            share: stage.from + done * (stage.to - stage.from),
            estimate: Duration::try_from_secs_f64(elapsed / done).ok().filter(|_| elapsed > 3.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stages_share_the_bar_and_a_cancel_stops_them() {
        let progress = Progress::default();
        progress.stage("Reading", 0.25).unwrap();
        progress.stage("Testing", 0.75).unwrap();
        progress.advance(0.5).unwrap();
        assert_eq!((progress.read().stage.as_str(), progress.read().share), ("Testing", 0.5));
        progress.cancel();
        assert_eq!(progress.advance(0.1), Err(Error::Cancelled));
    }
}
