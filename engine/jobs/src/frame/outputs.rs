//! The outputs of a job. Writing one that was not asked for does nothing.

use scanscape_io::output::{self, Bands, Content, Output};
use scanscape_io::{Features, Plane, Source};
use scanscape_methods::{Finding, Result};
use scanscape_report::{Report, Style};
use serde_json::{Map, Value, json};

use super::common::OUTPUT_REPORT;
use super::naming::plain;
use super::relay::worded;
use super::{Job, Kind, LayerOutput, Parameter, RasterOutput, Shapes, aliases};

/// An output that was asked for, with its style once it is written.
#[derive(Debug)]
pub(super) struct Staged {
    name: &'static str,
    output: Output,
    /// A [`Style`], with the aliases of the fields.
    style: Option<Value>,
}

impl Job {
    /// Writes a layer or a table. `make` gives it with its style, and runs only if it is wanted.
    pub fn write_features(
        &self,
        parameter: Parameter<LayerOutput>,
        make: impl FnOnce() -> Result<(Features, Style)>,
    ) -> Result<()> {
        if !self.has(parameter) {
            return Ok(());
        }
        let (features, style) = make()?;
        let mut style = json!(style);
        style["aliases"] = aliases::of(&features).into();
        self.write(parameter.name, style, |output| {
            output.write_features(&features, &self.log, &self.progress)
        })
    }

    /// Writes a raster.
    pub fn write_raster(
        &self,
        parameter: Parameter<RasterOutput>,
        bands: &Bands,
        plane: &Plane,
        style: Style,
    ) -> Result<()> {
        self.write(parameter.name, json!(style), |output| output.write_raster(bands, plane, &self.progress))
    }

    /// Ends a job with its answer, in a plain sentence or two. `subject` follows the algorithm's name in the
    /// title of the run. `fill` adds the body of the report, and runs only if that is wanted: so make every
    /// remark before this call.
    pub fn conclude(
        &self,
        subject: &str,
        answer: &str,
        fill: impl FnOnce(&mut Report) -> Result<()>,
    ) -> Result<Finding> {
        let title = format!("{}: {subject}", plain(self.algorithm.name));
        let finding = self.log.finding(&title, answer).reworded(|text| worded(&self.channel.naming, text));
        if self.has(OUTPUT_REPORT) {
            let mut report = Report::default();
            if !self.log.is_void() {
                fill(&mut report)?;
            }
            let page = report.render(&finding, &self.settings());
            self.write(OUTPUT_REPORT.name, json!(Style::Plain), |output| output.write_text(&page))?;
        }
        Ok(finding)
    }

    fn write(&self, name: &str, style: Value, write: impl FnOnce(&Output) -> Result<()>) -> Result<()> {
        if let Some(staged) = self.results().outputs.iter_mut().find(|staged| staged.name == name) {
            write(&staged.output)?;
            staged.style = Some(style);
        }
        Ok(())
    }

    /// Checks every destination before any work is done.
    pub(super) fn stage_outputs(&self) -> Result<()> {
        let given =
            || self.algorithm.parameters.iter().filter(|parameter| !self.items(parameter.name).is_empty());
        let path = |name: &str| self.arguments[name].as_str().unwrap_or_default();
        let mut inputs: Vec<Source> = Vec::new();
        for parameter in given() {
            match parameter.kind {
                Kind::Layer(_) | Kind::Raster => inputs.extend(self.sources(parameter.name)),
                Kind::File(_) => {
                    inputs.push(Source { path: path(parameter.name).into(), ..Source::default() })
                }
                _ => {}
            }
        }
        for parameter in given() {
            let content = match parameter.kind {
                Kind::OutputLayer(_) => Content::Features,
                Kind::OutputRaster => Content::Raster,
                Kind::OutputReport => Content::Page,
                _ => continue,
            };
            let mut output = Output::new(parameter.name, path(parameter.name), content, &self.progress)?;
            if parameter.kind == Kind::OutputLayer(Shapes::Table) {
                output.check_holds_a_table()?;
            }
            inputs.iter().try_for_each(|input| output.check_spares(input))?;
            let outputs = &mut self.results().outputs;
            outputs.iter().try_for_each(|other| output.check_apart(&other.output))?;
            outputs.push(Staged { name: parameter.name, output, style: None });
        }
        Ok(())
    }

    /// Moves what was written into place, and gives each output's path and style.
    pub(super) fn commit_outputs(&self) -> Result<(Map<String, Value>, Map<String, Value>)> {
        self.progress.check()?;
        let (mut written, mut styles) = (Vec::new(), Map::new());
        for Staged { name, output, style } in std::mem::take(&mut self.results().outputs) {
            if let Some(style) = style {
                written.push(output);
                styles.insert(name.into(), style);
            } else {
                self.log.info(format!("{name} was not written: these settings give nothing for it."));
            }
        }
        let paths = output::commit(written, &self.progress)?.into_iter().map(Value::from);
        Ok((styles.keys().cloned().zip(paths).collect(), styles))
    }
}
