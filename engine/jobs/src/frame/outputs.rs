//! The outputs of a job. Writing one that was not asked for does nothing.

use scanscape_base::{Finding, Message, Result, message, order};
use scanscape_io::output::{self, Bands, Content, Destination, Folder, Output};
use scanscape_io::{Features, Plane, Source, Values};
use scanscape_report::{Report, Style};
use serde_json::{Map, Value, json};

use super::common::OUTPUT_REPORT;
use super::naming::plain;
use super::relay::worded;
use super::{Declaration, FolderOutput, Job, Kind, LayerOutput, Parameter, RasterOutput, Shapes, aliases};

/// An output that was asked for, with its style once it is written.
#[derive(Debug)]
pub(super) struct Staged {
    name: &'static str,
    /// Its name in the folder, if the parameter is one.
    file: Option<String>,
    output: Destination,
    /// A [`Style`], with the aliases of the fields.
    style: Option<Value>,
}

/// Adds the body of a report.
type Fill<'a> = Box<dyn FnOnce(&mut Report) -> Result<()> + 'a>;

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
        self.write_layer(parameter, features, style)
    }

    fn write_layer(&self, parameter: Parameter<LayerOutput>, features: Features, style: Style) -> Result<()> {
        let mut style = json!(style);
        style["aliases"] = aliases::of(&features).into();
        style["timed"] = is_timed(&features).into();
        style["lacks_crs"] = (features.shapes.is_some() && features.crs.is_none()).into();
        if let Some(staged) = self.results().outputs.iter_mut().find(|staged| staged.name == parameter.name) {
            style["member"] = json!(staged.output.write_features(features, &self.log, &self.progress)?);
            staged.style = Some(style);
        }
        Ok(())
    }

    /// Gives a layer that has been written another title than its parameter's label, where it is loaded.
    pub fn retitle(&self, parameter: Parameter<LayerOutput>, title: &str) {
        for staged in self.results().outputs.iter_mut().filter(|staged| staged.name == parameter.name) {
            if let Some(style) = &mut staged.style {
                style["title"] = title.into();
            }
        }
    }

    /// Lets QGIS's Temporal Controller play an output that has been written. Each frame has its moment, and
    /// the number of a band or the value of the field `time`. One moment alone is not played.
    pub fn play(&self, output: &str, mut frames: Vec<(&str, Value)>) {
        order::by(&mut frames, |a, b| a.0.cmp(b.0));
        frames.dedup_by_key(|frame| frame.0);
        for staged in
            self.results().outputs.iter_mut().filter(|staged| staged.name == output && frames.len() > 1)
        {
            if let Some(style) = &mut staged.style {
                style["frames"] = json!(frames);
            }
        }
    }

    /// A message as this job's caller wants it, for the body of a report.
    pub fn report_text(&self, message: &Message) -> String {
        worded(&self.channel.naming, message)
    }

    /// Writes a raster.
    pub fn write_raster(
        &self,
        parameter: Parameter<RasterOutput>,
        bands: &Bands,
        plane: &Plane,
        style: Style,
    ) -> Result<()> {
        self.write(parameter.name, json!(style), |output| {
            output.write_raster(bands, plane, &self.log, &self.progress)
        })
    }

    /// Ends a job with its answer, in a plain sentence or two. `subject` follows the algorithm's name in the
    /// title of the run. `fill` adds the body of the report, and runs only if that is wanted: so make every
    /// remark before this call.
    pub fn conclude(
        &self,
        subject: &str,
        answer: impl Into<Message>,
        fill: impl FnOnce(&mut Report) -> Result<()>,
    ) -> Result<Finding> {
        self.conclude_with(subject, answer.into(), Box::new(fill))
    }

    /// It is not generic, and so is compiled once for all algorithms.
    fn conclude_with(&self, subject: &str, answer: Message, fill: Fill) -> Result<Finding> {
        let title = format!("{}: {subject}", plain(self.algorithm.name));
        let mut finding = self.log.finding(&title, answer, |message| worded(&self.channel.naming, message));
        self.keep_what_applies(&mut finding.message);
        finding.remarks.iter_mut().for_each(|remark| self.keep_what_applies(&mut remark.message));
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
            staged.output.file().map(write).transpose()?;
            staged.style = Some(style);
        }
        Ok(())
    }

    /// Checks every destination before any work is done.
    pub(super) fn stage_outputs(&self) -> Result<()> {
        // Other outputs may go into a folder, which must exist by then.
        for parameter in self.given().filter(|parameter| parameter.kind == Kind::OutputFolder) {
            let folder = Folder::new(parameter.name, self.path(parameter.name))?;
            self.results().folders.push((parameter.name, folder));
        }
        for parameter in self.given() {
            let content = match parameter.kind {
                Kind::OutputLayer(_) => Content::Features,
                Kind::OutputRaster => Content::Raster,
                Kind::OutputReport => Content::Page,
                _ => continue,
            };
            let output = Destination::new(
                parameter.name,
                self.path(parameter.name),
                content,
                &self.log,
                &self.progress,
            )?;
            if parameter.kind == Kind::OutputLayer(Shapes::Table) {
                output.file().map(Output::check_holds_a_table).transpose()?;
            }
            self.stage(Staged { name: parameter.name, file: None, output, style: None })?;
        }
        Ok(())
    }

    /// Checks the files that will go into a folder, if that is wanted. Each name ends in .txt or .dbf.
    pub fn stage_files(&self, folder: Parameter<FolderOutput>, names: &[String]) -> Result<()> {
        for name in names.iter().filter(|_| self.has(folder)) {
            let path = std::path::Path::new(self.path(folder.name)).join(name);
            let content = if name.ends_with(".dbf") { Content::Dbase } else { Content::Text };
            let output =
                Destination::new(folder.name, &path.to_string_lossy(), content, &self.log, &self.progress)?;
            self.stage(Staged { name: folder.name, file: Some(name.clone()), output, style: None })?;
        }
        Ok(())
    }

    /// Writes one of those files, if it was staged.
    pub fn write_file(&self, name: &str, write: impl FnOnce(&Output) -> Result<()>) -> Result<()> {
        if let Some(staged) =
            self.results().outputs.iter_mut().find(|staged| staged.file.as_deref() == Some(name))
        {
            staged.output.file().map(write).transpose()?;
            staged.style = Some(Value::Null);
        }
        Ok(())
    }

    /// Refuses the outputs that would replace a file which is read although no parameter names it.
    pub fn spare(&self, input: &Source) -> Result<()> {
        self.results().outputs.iter_mut().try_for_each(|staged| staged.output.check_spares(input))
    }

    fn given(&self) -> impl Iterator<Item = &Declaration> {
        self.algorithm.parameters.iter().filter(|parameter| !self.items(parameter.name).is_empty())
    }

    fn path(&self, name: &str) -> &str {
        self.arguments[name].as_str().unwrap_or_default()
    }

    fn stage(&self, mut staged: Staged) -> Result<()> {
        for parameter in self.given() {
            let inputs = match parameter.kind {
                Kind::Layer(_) | Kind::Raster => self.sources(parameter.name),
                Kind::File(_) => vec![Source { path: self.path(parameter.name).into(), ..Source::default() }],
                _ => continue,
            };
            inputs.iter().try_for_each(|input| staged.output.check_spares(input))?;
        }
        let outputs = &mut self.results().outputs;
        outputs.iter().try_for_each(|other| staged.output.check_apart(&other.output))?;
        outputs.push(staged);
        Ok(())
    }

    /// Moves what was written into place, and gives each output's path and style.
    pub(super) fn commit_outputs(&self) -> Result<(Map<String, Value>, Map<String, Value>)> {
        self.progress.check()?;
        let mut written = Vec::new();
        let mut names = Vec::new();
        let mut styles = Map::new();
        for Staged { name, file, output, style } in std::mem::take(&mut self.results().outputs) {
            let Some(style) = style else {
                let output = file.map_or_else(|| Message::from(name), Message::from);
                self.log.info(message!(
                    not_written,
                    "{output} was not written: these settings give nothing for it."
                ));
                continue;
            };
            written.push(output);
            names.push(file.is_none().then_some(name));
            styles.extend(file.is_none().then(|| (name.into(), style)));
        }
        let paths = names.into_iter().zip(output::commit(written, &self.log, &self.progress)?);
        let mut paths: Map<_, _> =
            paths.filter_map(|(name, path)| Some((name?.into(), path.into()))).collect();
        for (name, folder) in &self.results().folders {
            paths.insert((*name).into(), folder.path.to_string_lossy().into());
        }
        Ok((paths, styles))
    }
}

/// Whether a job has given features a first and a last day, by which QGIS's Temporal Controller can show
/// them.
fn is_timed(features: &Features) -> bool {
    ["start", "end"].iter().all(|&name| {
        features.added.contains(&(name.into(), name.into()))
            && features
                .fields
                .iter()
                .any(|field| field.name == name && matches!(field.values, Values::Date(_)))
    })
}
