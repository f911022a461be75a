//! One run of an algorithm: its arguments, and what it gives back.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use scanscape_base::{Finding, Log, Progress, Result, refuse, text};
use scanscape_io::output::{Folder, Kept};
use scanscape_io::{Footprint, Layer};
use serde_json::{Map, Value, json};

use super::common::{CAUTIONS, FINDING, SKIPPED};
use super::relay::Channel;
use super::told::{Staged, Told};
use super::{Algorithm, Parameter, ParameterType, Plain, Returned, Vocabulary};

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
    /// For each parameter, the value that takes the place of its default to keep a large input quick.
    pub(super) limited: HashMap<&'static str, OnceLock<Value>>,
    pub(super) channel: Channel,
    /// The rows of `INPUT` that it has, if it is the run of one group. It then writes nothing, and holds its
    /// outputs.
    pub(super) part: Option<Layer>,
    results: Mutex<Results>,
}

#[derive(Debug, Default)]
pub(super) struct Results {
    pub outputs: Vec<Staged>,
    /// After the outputs, which must be gone before an empty folder can go.
    pub folders: Vec<(&'static str, Folder)>,
    /// Last of the files, since other runs may have these once the outputs have been cleared up.
    pub kept: Vec<Kept>,
    pub numbers: Map<String, Value>,
    /// The values that the job worked out for parameters that were left out.
    pub settled: Map<String, Value>,
    /// Where each input lies, and whether it is the main one.
    pub footprints: Vec<(Footprint, bool)>,
    pub told: Told,
}

fn unlimited(algorithm: &Algorithm) -> HashMap<&'static str, OnceLock<Value>> {
    algorithm.parameters.iter().map(|parameter| (parameter.name, OnceLock::new())).collect()
}

impl Job {
    /// Checks the arguments against the declaration.
    pub(super) fn new(algorithm: Algorithm, given: &Map<String, Value>, channel: Channel) -> Result<Self> {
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
            log: channel.log.clone(),
            progress: channel.progress.clone(),
            limited: unlimited(&algorithm),
            algorithm,
            arguments,
            channel,
            part: None,
            results: Mutex::default(),
        })
    }

    /// The same job for some rows of its input, with a log of its own.
    pub(super) fn for_rows(&self, input: &Layer, rows: &[usize]) -> Self {
        let log = Arc::<Log>::default();
        Self {
            part: Some(input.part(rows, &log)),
            log,
            progress: self.progress.clone(),
            algorithm: self.algorithm.clone(),
            arguments: self.arguments.clone(),
            limited: unlimited(&self.algorithm),
            channel: self.channel.clone(),
            results: Mutex::default(),
        }
    }

    /// A job [for some rows](Self::for_rows) that runs another `algorithm`, or this one again. It has the
    /// values of the parameters that both declare, but for those that are `changed`.
    pub fn nested(
        &self,
        algorithm: Option<Algorithm>,
        changed: &[(&str, String)],
        input: &Layer,
        rows: &[usize],
    ) -> Result<Self> {
        let algorithm = algorithm.map_or_else(|| self.algorithm.clone(), Algorithm::completed);
        let mut arguments = Map::new();
        for parameter in &algorithm.parameters {
            let own = changed.iter().rfind(|own| own.0 == parameter.name);
            let shared = self.arguments.get(parameter.name).filter(|_| !parameter.kind.is_output());
            let value = match (own, shared) {
                (Some((_, value)), _) => parameter.accept(&value.as_str().into())?,
                (None, Some(value)) => value.clone(),
                (None, None) => parameter.accept(&Value::Null)?,
            };
            arguments.insert(parameter.name.into(), value);
        }
        Ok(Self { limited: unlimited(&algorithm), algorithm, arguments, ..self.for_rows(input, rows) })
    }

    /// The value of a parameter as text, unless it is the default.
    pub fn changed(&self, name: &str) -> Option<String> {
        let value = Some(&self.arguments[name]).filter(|_| !self.is_at_its_default(name))?;
        Some(value.as_str().map_or_else(|| value.to_string(), Into::into))
    }

    /// The value of a parameter.
    pub fn get<T: ParameterType<Item: Plain>>(&self, parameter: Parameter<T>) -> T {
        let read = |item| T::Item::from_accepted(item).unwrap_or_else(|| self.undeclared(parameter.name));
        self.held(parameter, self.items(parameter.name).iter().map(read).collect())
    }

    /// An optional parameter's value, in code that also serves algorithms which lack that parameter.
    pub fn get_if_offered<T>(&self, parameter: Parameter<Option<T>>) -> Option<T>
    where
        Option<T>: ParameterType<Item: Plain>,
    {
        if self.offers(parameter.name) { self.get(parameter) } else { None }
    }

    /// Whether a parameter has a value: for an output, whether it is wanted.
    pub fn has<T: ParameterType>(&self, parameter: Parameter<T>) -> bool {
        !self.items(parameter.name).is_empty()
    }

    /// Has messages name settings in the words of a file that holds them.
    pub fn speak(&self, vocabulary: Vocabulary) {
        self.channel.naming.lock().unwrap_or_else(PoisonError::into_inner).vocabulary = vocabulary;
    }

    /// Whether the user can change the setting with this id: as a parameter, or by the vocabulary's words for
    /// it.
    pub fn offers(&self, id: &str) -> bool {
        let vocabulary = self.channel.naming.lock().unwrap_or_else(PoisonError::into_inner).vocabulary;
        self.arguments.contains_key(id)
            || vocabulary.iter().any(|words| words.0.split(' ').next() == Some(id))
    }

    /// What was accepted for a parameter.
    pub(super) fn items(&self, name: &str) -> &[Value] {
        let mut declared = self.algorithm.parameters.iter();
        let Some(declared) = declared.find(|declared| declared.name == name) else { self.undeclared(name) };
        match self.limited[name].get().unwrap_or(&self.arguments[name]) {
            Value::Null => &[],
            Value::Array(items) if declared.multiple => items,
            one => std::slice::from_ref(one),
        }
    }

    /// Whether a parameter has been left out, or given the value that it then has.
    pub(super) fn is_at_its_default(&self, name: &str) -> bool {
        let mut declared = self.algorithm.parameters.iter().filter(|declared| declared.name == name);
        declared
            .any(|declared| declared.accept(&Value::Null).is_ok_and(|usual| usual == self.arguments[name]))
    }

    pub(super) fn held<T: ParameterType>(&self, parameter: Parameter<T>, items: Vec<T::Item>) -> T {
        T::of(items).unwrap_or_else(|| self.undeclared(parameter.name))
    }

    /// Reading another algorithm's parameter is a fault, whether or not the caller gave a value for it.
    fn undeclared(&self, name: &str) -> ! {
        panic!("{} does not declare this {name}", self.algorithm.id)
    }

    /// A number that may be left out. If it is, `default` takes its place, also in the report's settings.
    pub fn number_or(&self, parameter: Parameter<Option<f64>>, default: f64) -> f64 {
        self.settle(parameter, text::number(default));
        self.get(parameter).unwrap_or(default)
    }

    /// Records for the report's settings what was used for a parameter, in case it was left out.
    pub fn settle<T: ParameterType>(&self, parameter: Parameter<T>, value: impl ToString) {
        self.results().settled.insert(parameter.name.into(), value.to_string().into());
    }

    /// Returns one of the declared numbers. One that is not finite is returned as null.
    pub fn set_number(&self, number: Returned, value: impl Into<Value>) {
        debug_assert!(self.algorithm.numbers.contains(&number), "{} is not declared", number.name);
        self.results().numbers.insert(number.name.into(), value.into());
    }

    pub(super) fn results(&self) -> MutexGuard<'_, Results> {
        self.results.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Runs the algorithm, with the remedies for what it refuses.
    pub(super) fn analyse(&self) -> Result<Finding> {
        (self.algorithm.run)(self).map_err(|error| error.amended(|why| self.advised(why)))
    }

    /// Does the job's `work`, and moves its outputs into place if all went well.
    pub(super) fn run(&self, work: fn(&Self) -> Result<Finding>) -> Result<Value> {
        let _gdal = scanscape_io::Gdal::enter();
        self.stage_outputs()?;
        let finding = work(self)?;
        self.set_number(SKIPPED, self.log.skipped());
        self.set_number(FINDING, finding.text.as_str());
        self.set_number(CAUTIONS, Vec::from_iter(finding.cautions().map(|one| one.text.as_str())).join("\n"));
        let (mut results, styles) = self.commit_outputs()?;
        results.append(&mut self.results().numbers);
        let record = self.record(&finding);
        Ok(json!({ "results": results, "styles": styles, "finding": finding, "record": record }))
    }
}
