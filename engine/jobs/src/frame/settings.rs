//! The settings that a report lists.

use scanscape_base::text;
use scanscape_io::{Crs, Source};
use scanscape_report::Setting;
use serde_json::Value;

use super::common::{SCHEDULER, THREADS};
use super::{Declaration, Job, Kind};

impl Job {
    /// What bears on the result.
    pub(super) fn settings(&self) -> Vec<Setting> {
        let bears =
            |one: &&Declaration| !one.kind.is_output() && ![THREADS.name, SCHEDULER.name].contains(&one.name);
        let setting = |parameter: &Declaration| {
            let value = match self.items(parameter.name) {
                [] => format!("{} (default)", self.results().settled.get(parameter.name)?.as_str()?),
                items if matches!(parameter.kind, Kind::Choice(_)) => {
                    format!(
                        "{} [{}]",
                        self.in_words(parameter),
                        text::list(items.iter().filter_map(Value::as_str))
                    )
                }
                _ => self.in_words(parameter),
            };
            Some(Setting { name: format!("{} ({})", parameter.label, parameter.name), value })
        };
        self.algorithm.parameters.iter().filter(bears).filter_map(setting).collect()
    }

    /// The value of a parameter as a reader knows it.
    pub(super) fn in_words(&self, parameter: &Declaration) -> String {
        text::list(self.items(parameter.name).iter().map(|item| shown(parameter, item)))
    }
}

/// Inputs go by their names, so that a report which is passed on tells nothing of its author's folders.
fn shown(parameter: &Declaration, value: &Value) -> String {
    match (parameter.kind, value) {
        (Kind::Choice(_), Value::String(id)) => parameter.phrase(id).unwrap_or_default().into(),
        (Kind::Layer(_) | Kind::Raster, _) => {
            serde_json::from_value::<Source>(value.clone()).unwrap_or_default().name()
        }
        (Kind::File(_), Value::String(path)) => Source { path: path.clone(), ..Source::default() }.name(),
        (Kind::Crs, Value::String(crs)) => {
            Crs::parse(crs).ok().flatten().map_or("none".into(), |crs| crs.name().into())
        }
        (Kind::Extent, _) => text::list(value[0].as_array().into_iter().flatten()),
        (_, Value::String(text)) => text.clone(),
        _ => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
    }
}
