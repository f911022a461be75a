//! The outputs of a job. Writing one that was not asked for does nothing.

use std::path::Path;

use scanscape_base::{Message, Result, message, order};
use scanscape_io::output::{self, Bands, Content, Destination, Folder, Output};
use scanscape_io::{Features, Plane, Source, Values};
use scanscape_report::{Card, Style};
use serde_json::{Map, Value, json};

use super::mosaic::HeldRaster;
use super::told::{HeldLayer, Staged};
use super::{Declaration, FolderOutput, Job, Kind, LayerOutput, Parameter, RasterOutput, Shapes, aliases};

/// The fields that tell the rows of a layer of clusters apart.
const KEYS: [&str; 9] =
    ["day", "signal", "group", "category", "pattern", "component", "time", "rank", "name"];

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
        self.put(HeldLayer { name: parameter.name, features, style, has_cards: false })
    }

    /// [`write_features`](Self::write_features) for a layer with a row for each of the `cards`. It is written
    /// at the end, since each row stores the finding too.
    pub fn write_with_cards(
        &self,
        parameter: Parameter<LayerOutput>,
        mut cards: Vec<Card>,
        make: &dyn Fn() -> Result<(Features, Style)>,
    ) -> Result<()> {
        if self.has(parameter) {
            let (features, style) = make()?;
            for (row, card) in cards.iter_mut().enumerate() {
                let known = KEYS.iter().filter(|key| features.column(key).is_some());
                card.key = known.map(|&key| (key.into(), features.text(key, row).into())).collect();
            }
            self.put(HeldLayer { name: parameter.name, features, style, has_cards: true })?;
        }
        self.show_cards(cards);
        Ok(())
    }

    /// Gives the panel cards that belong to no layer.
    pub fn show_cards(&self, cards: Vec<Card>) {
        self.results().told.cards = cards;
    }

    pub(super) fn put(&self, layer: HeldLayer) -> Result<()> {
        if layer.has_cards || self.part.is_some() {
            self.results().told.layers.push(layer);
            return Ok(());
        }
        self.write_layer(layer)
    }

    pub(super) fn write_layer(
        &self,
        HeldLayer { name, features, style, has_cards }: HeldLayer,
    ) -> Result<()> {
        let mut style = json!(style);
        style["aliases"] = aliases::of(&features).into();
        style["decimals"] = aliases::decimals(&features).into();
        style["timed"] = is_timed(&features).into();
        style["has_cards"] = has_cards.into();
        style["lacks_crs"] = (features.shapes.is_some() && features.crs.is_none()).into();
        if let Some(staged) = self.results().outputs.iter_mut().find(|staged| staged.name == name) {
            style["member"] = json!(staged.output.write_features(features, &self.log, &self.progress)?);
            staged.style = Some(style);
        }
        Ok(())
    }

    /// Gives a layer another title than its parameter's label, where it is loaded.
    pub fn retitle<T: super::ParameterType>(&self, parameter: Parameter<T>, title: &str) {
        self.results().told.looks.push((parameter.name, "title", title.into()));
    }

    /// Has an output loaded switched off, because another shows the same better.
    pub fn switch_off(&self, output: &'static str) {
        self.results().told.looks.push((output, "hidden", true.into()));
    }

    /// Has a raster loaded once more in each of these styles, under its title and switched off. `first` is
    /// the title of the view that its own style gives.
    pub fn add_views(&self, output: &'static str, first: &str, others: &[(String, Style)]) {
        self.results().told.looks.extend([(output, "view", first.into()), (output, "views", json!(others))]);
    }

    /// Lets QGIS's Temporal Controller play an output. Each frame has its moment, and the number of a band or
    /// the value of the field `time`. One moment alone is not played.
    pub fn play(&self, output: &'static str, mut frames: Vec<(&str, Value)>) {
        order::by(&mut frames, |a, b| a.0.cmp(b.0));
        frames.dedup_by_key(|frame| frame.0);
        self.results().told.looks.extend((frames.len() > 1).then(|| (output, "frames", json!(frames))));
    }

    /// Writes a raster.
    pub fn write_raster(
        &self,
        parameter: Parameter<RasterOutput>,
        bands: &Bands,
        plane: &Plane,
        style: Style,
    ) -> Result<()> {
        if self.part.is_some() && self.has(parameter) {
            let held = HeldRaster::new(parameter.name, bands, plane, style)?;
            self.results().told.rasters.push(held);
            return Ok(());
        }
        self.write_bands(parameter.name, bands, plane, &style)
    }

    pub(super) fn write_bands(&self, name: &str, bands: &Bands, plane: &Plane, style: &Style) -> Result<()> {
        self.write(name, json!(style), |output| output.write_raster(bands, plane, &self.log, &self.progress))
    }

    /// Writes an HTML page.
    pub(super) fn write_page(&self, name: &str, page: &str) -> Result<()> {
        self.write(name, json!(Style::Plain), |output| output.write_text(page))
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

    /// Checks that some files can be written into the folder of a parameter, or else into the `usual` one,
    /// which comes with what errors call it.
    pub fn stage_files(
        &self,
        folder: Parameter<FolderOutput>,
        usual: Option<(&'static str, &Path)>,
        names: &[String],
    ) -> Result<()> {
        let given = self.has(folder).then(|| (folder.name, Path::new(self.path(folder.name))));
        let Some((parameter, within)) = given.or(usual) else { return Ok(()) };
        for name in names {
            let path = within.join(name);
            let content = match name.rsplit('.').next() {
                Some("dbf") => Content::Dbase,
                Some("shp") => Content::Features,
                _ => Content::Text,
            };
            let output =
                Destination::new(parameter, &path.to_string_lossy(), content, &self.log, &self.progress)?;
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

    pub(super) fn stage(&self, mut staged: Staged) -> Result<()> {
        for parameter in self.given().filter(|parameter| parameter.name != staged.name) {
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
        let looks = std::mem::take(&mut self.results().told.looks);
        for Staged { name, file, output, style } in std::mem::take(&mut self.results().outputs) {
            let Some(mut style) = style else {
                let output = file.map_or_else(|| Message::from(name), Message::from);
                self.log.info(message!(
                    not_written,
                    "{output} was not written: these settings give nothing for it."
                ));
                continue;
            };
            looks
                .iter()
                .filter(|look| look.0 == name)
                .for_each(|(_, key, value)| style[*key] = value.clone());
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
