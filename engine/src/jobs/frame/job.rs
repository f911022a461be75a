//! One run of an algorithm: its arguments, and what it gives back.

use std::sync::{Arc, Mutex, MutexGuard};

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::outputs::Staged;
use super::remote::Line;
use super::{Algorithm, Kind};
use crate::io::Source;
use crate::{Log, Progress, Result, refusal, refuse, text};

/// What an algorithm's `run` works with. Its inputs are read in `inputs.rs`, its outputs are written in
/// `outputs.rs`, and its replicates are run in `remote.rs`.
#[derive(Debug)]
pub struct Job {
    /// Its messages.
    pub log: Arc<Log>,
    /// Its progress, and whether to stop.
    pub progress: Arc<Progress>,
    pub(super) algorithm: Algorithm,
    pub(super) arguments: Map<String, Value>,
    pub(super) line: Line,
    results: Mutex<Results>,
}

#[derive(Debug, Default)]
pub(super) struct Results {
    pub outputs: Vec<Staged>,
    pub numbers: Map<String, Value>,
    /// The values that the job worked out for parameters that were left out.
    pub settled: Map<String, Value>,
}

impl Job {
    /// Checks the arguments against the declaration.
    pub(super) fn new(algorithm: Algorithm, given: &Map<String, Value>, line: Line) -> Result<Self> {
        let names = || algorithm.parameters.iter().map(|parameter| parameter.name);
        if let Some(unknown) = given.keys().find(|&name| names().all(|known| known != name)) {
            refuse!(
                "{} has no parameter {unknown}. It has: {}.",
                algorithm.id,
                names().collect::<Vec<_>>().join(", ")
            );
        }
        let mut arguments = Map::new();
        for parameter in &algorithm.parameters {
            arguments.insert(
                parameter.name.into(),
                parameter.accept(given.get(parameter.name).unwrap_or(&Value::Null))?,
            );
        }
        Ok(Self {
            log: line.log.clone(),
            progress: line.progress.clone(),
            algorithm,
            arguments,
            line,
            results: Mutex::default(),
        })
    }

    /// The value of a parameter, as the type that its [`Kind`] names.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        match self.arguments.get(name) {
            Some(Value::Null) => {
                T::deserialize(&Value::Null).map_err(|_| refusal!("{name} is missing. Give it a value."))
            }
            Some(value) => {
                T::deserialize(value).map_err(|error| refusal!("{name} cannot be {value}: {error}."))
            }
            None => refuse!("{} does not declare {name}. This is a fault in Scanscape.", self.algorithm.id),
        }
    }

    /// Whether a parameter has a value: for an output, whether it is wanted.
    pub fn has(&self, name: &str) -> bool {
        self.arguments
            .get(name)
            .is_some_and(|value| !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()))
    }

    /// A number that may be left out. If it is, `default` takes its place, also in the report's settings.
    pub fn number_or(&self, name: &str, default: f64) -> Result<f64> {
        self.settle(name, text::number(default));
        Ok(self.get::<Option<f64>>(name)?.unwrap_or(default))
    }

    /// Records for the report's settings what was used for a parameter, in case it was left out.
    pub fn settle(&self, name: &str, value: impl ToString) {
        self.results().settled.insert(name.into(), value.to_string().into());
    }

    /// Returns one of the declared numbers. One that is not finite is returned as null.
    pub fn set_number(&self, name: &str, value: impl Into<Value>) {
        debug_assert!(self.algorithm.numbers.iter().any(|number| number.0 == name), "{name} is not declared");
        self.results().numbers.insert(name.into(), value.into());
    }

    pub(super) fn results(&self) -> MutexGuard<'_, Results> {
        self.results.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Runs the algorithm, and moves its outputs into place if all went well.
    pub(super) fn run(&self) -> Result<Value> {
        let _gdal = crate::io::Gdal::enter();
        self.stage_outputs()?;
        (self.algorithm.run)(self)?;
        self.set_number("SKIPPED", self.log.skipped());
        let (mut results, styles) = self.commit_outputs()?;
        results.append(&mut self.results().numbers);
        Ok(json!({ "results": results, "styles": styles }))
    }

    /// What bears on the result, by label and name. Inputs go by their names, so that a report which is
    /// passed on tells nothing of its author's folders.
    pub(super) fn settings(&self) -> Vec<(String, String)> {
        let shown = |kind: &Kind, value: &Value| match (kind, value) {
            (Kind::Layer(_) | Kind::Raster, _) => {
                serde_json::from_value::<Source>(value.clone()).unwrap_or_default().name()
            }
            (Kind::File(_), Value::String(path)) => Source { path: path.clone(), ..Source::default() }.name(),
            (Kind::Crs, Value::String(crs)) => {
                crate::io::Crs::parse(crs).ok().flatten().map_or("none".into(), |crs| crs.name().into())
            }
            (Kind::Extent, _) => {
                value[0].as_array().into_iter().flatten().map(Value::to_string).collect::<Vec<_>>().join(", ")
            }
            (_, Value::String(text)) => text.clone(),
            _ => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
        };
        let parameters = self
            .algorithm
            .parameters
            .iter()
            .filter(|p| !p.is_output() && !["THREADS", "SCHEDULER"].contains(&p.name));
        let setting = |parameter: &super::Parameter| {
            let value = match &self.arguments[parameter.name] {
                _ if !self.has(parameter.name) => {
                    format!("{} (default)", self.results().settled.get(parameter.name)?.as_str()?)
                }
                Value::Array(items) if parameter.multiple => {
                    text::list(items.iter().map(|item| shown(&parameter.kind, item)))
                }
                value => shown(&parameter.kind, value),
            };
            Some((format!("{} ({})", parameter.label, parameter.name), value))
        };
        parameters.filter_map(setting).collect()
    }
}
