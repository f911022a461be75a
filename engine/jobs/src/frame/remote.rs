//! Replicates, here or on other machines.
//!
//! With a scheduler, the prepared test goes to the caller as a `simulate` event. The caller has ranges of
//! replicates run wherever it likes, each by a request of its own, and replies with their values in order.

use std::ops::Range;
use std::sync::mpsc;

use base64::prelude::{BASE64_STANDARD, Engine};
use scanscape_base::monte_carlo::Simulation;
use scanscape_base::{Error, Progress, Result, Stretch, VERSION, limits, refusal, refuse};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Job;
use super::common::{REPLICATES, SCHEDULER};

type RunPacked = fn(&[u8], Range<usize>, &Progress) -> Result<Vec<f64>>;

/// Runs one kind of test from its packed form.
#[derive(Debug, Clone, Copy)]
pub struct Simulator {
    kind: &'static str,
    run: RunPacked,
}

impl Simulator {
    /// The simulator of a kind of test.
    pub const fn of<S: Simulation>() -> Self {
        Self {
            kind: S::KIND,
            run: |packed, replicates, progress| {
                postcard::from_bytes::<S>(packed).map_err(damaged)?.simulate(replicates, progress)
            },
        }
    }
}

/// A [`Simulation`] of any kind.
pub trait Test {
    /// Its [`KIND`](Simulation::KIND).
    fn kind(&self) -> &'static str;
    /// Its bytes, for another machine.
    fn pack(&self) -> Result<Vec<u8>>;
    /// Runs some of its replicates here.
    fn run(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>>;
}

impl<S: Simulation> Test for S {
    fn kind(&self) -> &'static str {
        S::KIND
    }

    fn pack(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(self).map_err(damaged)
    }

    fn run(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.simulate(replicates, progress)
    }
}

/// A prepared test. Only the release that packed it can read it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Problem {
    version: String,
    kind: String,
    data: String,
    /// The replicate that the caller counts as its first.
    #[serde(default)]
    offset: usize,
}

/// A request for a range of replicates.
#[derive(Debug, Clone, Deserialize)]
pub struct Shard {
    problem: Problem,
    first: usize,
    count: usize,
    #[serde(default)]
    pub(super) threads: usize,
}

impl Shard {
    pub(super) fn run(&self, progress: &Progress) -> Result<Value> {
        let Problem { version, kind, data, offset } = &self.problem;
        if version != VERSION {
            refuse!(
                "A worker has Scanscape {VERSION}, and the job comes from {version}. Install the same \
                 version on every worker."
            );
        }
        limits::at_most(
            *offset as f64 + self.first as f64 + self.count as f64,
            limits::REPLICATES,
            "replicates",
            "Lower REPLICATES.",
        )?;
        let mut simulators = crate::simulators();
        let simulator = simulators
            .find(|simulator| simulator.kind == kind)
            .ok_or_else(|| damaged(format!("no test is called {kind}")))?;
        progress.stage("Running replicates", 1.0)?;
        let values = (simulator.run)(
            &BASE64_STANDARD.decode(data).map_err(damaged)?,
            offset + self.first..offset + self.first + self.count,
            progress,
        )?;
        let bytes: Vec<u8> = values.into_iter().flat_map(f64::to_le_bytes).collect();
        Ok(json!({ "values": BASE64_STANDARD.encode(bytes) }))
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    refusal!("Replicates were damaged on their way: {cause}. Install the same Scanscape on every worker.")
}

impl Job {
    /// The statistics of `REPLICATES` replicates: here, or on the workers of `SCHEDULER`. Advances the
    /// current stage by 1 in all.
    pub fn simulate(&self, test: &dyn Test) -> Result<Vec<f64>> {
        self.simulate_times(test, self.get(REPLICATES))
    }

    /// Runs this many replicates of a test, whatever `REPLICATES` says, and gives their statistics.
    pub fn simulate_times(&self, test: &dyn Test, replicates: usize) -> Result<Vec<f64>> {
        self.simulate_range(test, 0..replicates)
    }

    /// Runs some of the replicates of a test.
    pub fn simulate_range(&self, test: &dyn Test, range: Range<usize>) -> Result<Vec<f64>> {
        let replicates = range.len();
        if replicates == 0 {
            return Ok(Vec::new());
        }
        if !self.has(SCHEDULER) {
            return test.run(range, &self.progress);
        }
        let data = BASE64_STANDARD.encode(test.pack()?);
        let problem =
            Problem { version: VERSION.into(), kind: test.kind().into(), data, offset: range.start };
        let Stretch { from, to } = self.progress.stretch();
        let event =
            json!({ "simulate": { "problem": problem, "replicates": replicates, "from": from, "to": to } });
        let (sender, replies) = mpsc::channel();
        self.channel.questions.send((event, sender)).map_err(|_| Error::Cancelled)?;
        let reply = replies.recv().map_err(|_| Error::Cancelled)?;
        self.progress.advance(1.0)?;
        let Some(values) = reply["values"].as_str() else {
            match reply["error"].as_str() {
                Some(cause) => refuse!(scheduler_failed, "{cause}"),
                None => refuse!(no_scheduler, "This caller cannot reach a scheduler. Leave SCHEDULER out."),
            }
        };
        let bytes = BASE64_STANDARD.decode(values).map_err(damaged)?;
        if bytes.is_empty() || !bytes.len().is_multiple_of(8 * replicates) {
            return Err(damaged("some are missing"));
        }
        Ok(bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect())
    }
}
