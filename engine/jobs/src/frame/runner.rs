//! Runs a request on threads of its own, while the calling thread keeps the caller informed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{PoisonError, mpsc};

use scanscape_base::memory::{self, OutOfMemory};
use scanscape_base::{Error, Progress, Result, limits, refusal, refuse};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::common::THREADS;
use super::relay::{Channel, Relay, worded};
use super::remote::Shard;
use super::{Job, groups};

/// What a caller asks for: an algorithm with its parameters, or a range of replicates.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    algorithm: Option<String>,
    #[serde(default)]
    parameters: Map<String, Value>,
    simulate: Option<Shard>,
    /// Whether messages name parameters and choices as a dialog does.
    #[serde(default)]
    labels: bool,
    /// Whether they name parameters as a command line does.
    #[serde(default)]
    options: bool,
}

enum Work {
    Job(Box<Job>),
    Shard(Shard),
}

impl Request {
    /// Reads a request and checks its parameters, without running it.
    pub fn check(request: &str) -> Result<()> {
        let channel = Channel::new(mpsc::channel().0);
        Self::prepare(request, channel).map(drop)
    }

    fn prepare(request: &str, channel: Channel) -> Result<Work> {
        let request: Self =
            serde_json::from_str(request).map_err(|error| refusal!("The request is not valid: {error}."))?;
        let algorithms = || crate::GROUPS.iter().flat_map(|group| group.algorithms());
        match (request.algorithm, request.simulate) {
            (None, Some(shard)) => Ok(Work::Shard(shard)),
            (Some(id), None) => match algorithms().find(|algorithm| algorithm.id == id) {
                Some(algorithm) => {
                    if request.labels || request.options {
                        let mut naming = channel.naming.lock().unwrap_or_else(PoisonError::into_inner);
                        (naming.labelled, naming.as_options) =
                            (algorithm.parameters.clone(), request.options);
                    }
                    Ok(Work::Job(Box::new(Job::new(algorithm, &request.parameters, channel)?)))
                }
                None => {
                    let known: Vec<&str> = algorithms().map(|algorithm| algorithm.id).collect();
                    refuse!("There is no algorithm \"{id}\". There are: {}.", known.join(", "))
                }
            },
            _ => refuse!("A request needs either \"algorithm\" or \"simulate\"."),
        }
    }
}

/// Runs a JSON request, and gives `{"results", "styles", "finding", "record"}`, `{"values"}` or `{"error",
/// "cancelled"}`.
///
/// `caller` gets each event, on this thread only, and may reply `{"cancel": true}` to any of them.
pub fn run(request: &str, caller: &mut dyn FnMut(&Value) -> Value) -> Value {
    let (questions, asked) = mpsc::channel();
    let channel = Channel::new(questions);
    let log = channel.log.clone();
    let progress = channel.progress.clone();
    let naming = channel.naming.clone();
    // The job's end drops this last sender, which ends the wait for questions.
    let open = channel.questions.clone();
    let outcome = Request::prepare(request, channel).and_then(|work| {
        let threads = match &work {
            Work::Job(job) => job.get(THREADS),
            Work::Shard(shard) => shard.threads.min(1024),
        };
        let processors = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = limits::threads(if threads == 0 { processors() } else { threads })?;
        let mut workers = Vec::new();
        let pool = rayon::ThreadPoolBuilder::new().start_handler(|_| memory::guard_this_thread());
        let pool = pool.num_threads(threads).spawn_handler(|worker| {
            workers.push(std::thread::Builder::new().stack_size(16 << 20).spawn(|| worker.run())?);
            Ok(())
        });
        let pool = pool.build();
        let pool = pool.map_err(|error| {
            refusal!(
                threads_not_started,
                "Cannot start the threads: {cause}. Lower THREADS.",
                cause = error.to_string()
            )
        })?;
        let (finished, outcome) = mpsc::channel();
        let watched = progress.clone();
        pool.spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| match work {
                Work::Job(job) => job.run(groups::run),
                Work::Shard(shard) => shard.run(&watched),
            }));
            finished.send(result.unwrap_or_else(|panic| Err(fault(&*panic, &watched)))).ok();
            drop(open);
        });
        let mut relay = Relay::new(&log, &progress, &naming, caller);
        relay.follow(&asked);
        let outcome = outcome.recv().unwrap_or(Err(Error::Cancelled));
        // GDAL and PROJ free their share of a thread as it ends, which must not happen behind the caller's
        // back.
        drop(pool);
        workers.into_iter().for_each(|worker| drop(worker.join()));
        relay.close(outcome.as_ref().ok().and_then(|answer| answer.get("finding")));
        outcome
    });
    outcome.unwrap_or_else(|error| {
        let mut answer = if error == Error::Cancelled { json!({}) } else { json!(error.message()) };
        for value in
            answer.get_mut("values").and_then(Value::as_object_mut).into_iter().flat_map(Map::values_mut)
        {
            if let Value::String(text) = value {
                *text = scanscape_io::without_passwords(text);
            }
        }
        answer["error"] = worded(&naming, &error.message()).into();
        answer["cancelled"] = (error == Error::Cancelled).into();
        answer
    })
}

fn fault(panic: &(dyn std::any::Any + Send), progress: &Progress) -> Error {
    if panic.is::<OutOfMemory>() {
        return refusal!(
            memory_ran_out,
            "This job needs more memory than is free, at the step \"{stage}\". No file was changed. Close \
             other programs, or use fewer features, a smaller area or coarser settings.",
            stage = progress.read().stage
        );
    }
    let cause =
        panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    refusal!(
        own_fault,
        "Scanscape met a fault of its own ({cause}). No file was changed. Please report it.",
        cause = cause.unwrap_or("no details")
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn a_wrong_request_gets_an_error_that_says_what_is_right() {
        for (request, fault) in [
            ("{", "not valid"),
            ("{}", "needs either"),
            (r#"{"algorithm": "scan"}"#, "There are: turnoverscan"),
            (r#"{"algorithm": "turnoverscan"}"#, "Points (INPUT) is missing"),
            (r#"{"algorithm": "turnoverscan", "parameters": {"INPUTS": "a"}}"#, "no parameter INPUTS"),
            (
                r#"{"simulate": {"first": 0, "count": 1,
                    "problem": {"version": "0.0.0", "kind": "", "data": ""}}}"#,
                "same version",
            ),
        ] {
            let answer = run(request, &mut |_| Value::Null);
            assert!(answer["error"].as_str().unwrap().contains(fault), "{answer}");
        }
    }

    proptest! {
        #![proptest_config(Config {
            cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
        })]

        #[test]
        fn any_value_is_accepted_for_good_or_refused_by_name(
            index: prop::sample::Index,
            value in prop_oneof![
                any::<f64>().prop_map(Value::from),
                (-3..2000i64).prop_map(Value::from),
                "[0-9a-z,;. \\[\\]-]{0,12}".prop_map(Value::from),
                prop::collection::vec(-5..5i64, 0..5).prop_map(Value::from),
            ],
        ) {
            let algorithms = crate::GROUPS.iter().flat_map(|group| group.algorithms());
            let parameters: Vec<_> = algorithms.flat_map(|algorithm| algorithm.parameters).collect();
            let parameter = index.get(&parameters);
            match parameter.accept(&value) {
                Ok(accepted) if parameter.kind == crate::frame::Kind::Extent => {
                    prop_assert!(accepted.is_null() || accepted[0][3].is_f64())
                }
                Ok(accepted) => prop_assert_eq!(parameter.accept(&accepted), Ok(accepted)),
                Err(error) => {
                    let missing = format!("{} ({}) is missing", parameter.label, parameter.name);
                    let names = [parameter.name, &missing];
                    prop_assert!(names.iter().any(|name| error.to_string().starts_with(name)), "{}", error)
                }
            }
        }
    }
}
