//! An input layer or table, and its fields as numbers, dates and text.

use std::collections::HashSet;
use std::sync::Arc;

use geo_types::Geometry;
use scanscape_base::{Error, Figure, Log, Message, Progress, Result, message, refusal, refuse, text};

use super::archive::{self, Packed};
use super::columns::Columns;
use super::parsing::table::{self, Table};
use super::parsing::{composed, encoding, is_missing, key};
use super::{
    Crs, Features, Field, Needs, ShapeKind, Source, coordinates, handover, ogr, sheet, unknown_places,
};

/// A layer, a text table or a sheet, read whole. It has at least one row.
#[derive(Debug)]
pub struct Layer {
    /// What messages call it.
    pub name: String,
    /// Its rows, with shapes in its own CRS. [`copy`](Self::copy) prepares them for an output.
    pub features: Features,
    /// For a text table or a sheet, the line of each row of the file.
    lines: Option<Vec<u32>>,
    /// Where rows were left out: the place in the file of each that is left, and how many there were.
    kept: Option<(Vec<usize>, usize)>,
    /// Other names by which QGIS knows some fields.
    aliases: Vec<(String, String)>,
    /// For each field whose name was taken, the name that its file gives it and the one that it got.
    pub(super) renamed: Vec<(String, String)>,
    pub(super) semicolons: bool,
    pub(super) columns: Columns,
    /// The fields that GDAL could not read rightly, each with the error for a job that needs it.
    misread: Vec<(String, Error)>,
    /// Whether its file holds everything as text.
    pub(super) untyped: bool,
    /// The fields that the job reads as numbers.
    pub(super) measured: Vec<String>,
    /// The field that its shapes came from, until it has been screened.
    pub(super) wkt_field: Option<usize>,
    /// Where it came from, with the name of the layer that was chosen in a file of several.
    pub source: Source,
    pub(super) log: Arc<Log>,
}

/// The table in a text file or a workbook; `None` for what GDAL reads.
fn table_in(
    file: &Packed,
    source: &Source,
    words: &[&str],
    log: &Log,
    progress: &Progress,
) -> Result<Option<Table>> {
    let kind = file.extension();
    let name = source.name();
    let book = ["xlsx", "xlsm", "xls", "ods"].contains(&kind.as_str());
    if file.is_virtual() || !book && !["csv", "tsv", "txt", "psv", "dat", "tab"].contains(&kind.as_str()) {
        return Ok(None);
    }
    let bytes = file.bytes(progress)?;
    if kind == "tab" && bytes.get(..6).is_some_and(|start| start.eq_ignore_ascii_case(b"!table")) {
        return Ok(None);
    } else if sheet::is_workbook(&bytes) || book && kind != "xls" {
        return sheet::read(&bytes, source, log, progress).map(Some);
    }
    let text = encoding::decode(bytes, source.encoding.as_deref(), words, &name, log)?;
    let mut table = table::parse(&text, &name, log, progress)?;
    if let Some(file) = file.beside("prj").filter(|_| source.crs.is_none()) {
        table.features.crs = Crs::of_prj(&file.bytes(progress)?, &name)?;
    }
    Ok(Some(table))
}

/// Whether the [`key`] of a field says that it holds names.
fn says_name(key: &str) -> bool {
    key.contains("name") || ["nom", "nombre", "nome", "naam", "名称", "名前", "이름", "명칭"].contains(&key)
}

impl Layer {
    /// Reads a source. A table gets shapes from its coordinate columns, if it has any.
    pub fn read(source: &Source, needs: &Needs, log: &Arc<Log>, progress: &Progress) -> Result<Self> {
        let mut source = source.clone();
        source.find_table(progress)?;
        let file = Packed::find(&mut source, archive::LAYERS, log)?;
        let named = needs.fields.iter().map(|field| &field.0).chain(&source.x_field).chain(&source.y_field);
        let words: Vec<&str> = named.map(String::as_str).collect();
        let table = table_in(&file, &source, &words, log, progress)?;
        let separator = table.as_ref().and_then(|table| table.separator);
        let name = source.name();
        let mut misread = Vec::new();
        let (mut features, lines, aliases) = match table {
            Some(table) => (table.features, Some(table.lines), table.aliases),
            None if file.extension() == handover::EXTENSION => {
                (handover::read(&file.bytes(progress)?, &name, log, progress)?, None, Vec::new())
            }
            None => {
                let read = ogr::read(&file, &source, &words, needs.shapes, log, progress)?;
                source.layer = source.layer.or(read.chosen);
                misread = read.misread;
                (read.features, None, Vec::new())
            }
        };
        if features.rows() == 0 {
            refuse!("{name} has no rows. Choose another layer, or clear its selection or filter.");
        }
        if let Some(all) = source.selected_from.filter(|&all| all > features.rows()) {
            let some = text::count(features.rows());
            let all = text::count(all);
            log.qualify(format!("Only a selection of {name} was used: {some} of its {all} features."));
        }
        if let Some(filter) = &source.filter {
            log.info(format!(
                "{name} is filtered to {}, by {filter}.",
                text::plural(features.rows(), "feature")
            ));
        }
        log.skip(source.invalid_rows, &name, "with an invalid geometry, as QGIS is set to");
        if let Some(definition) = &source.crs {
            features.crs = Crs::parse(definition)?;
        }
        let semicolons = separator == Some(b';');
        let untyped = separator.is_some() || file.extension() == "gml";
        let mut layer = Self {
            lines,
            aliases,
            renamed: features.added.iter().filter(|names| names.0 != names.1).cloned().collect(),
            semicolons,
            untyped,
            source,
            misread,
            ..Self::of_features(&name, features, log)
        };
        let counted = needs.fields.iter().filter(|field| field.1.is_numeric());
        layer.measured = counted.filter_map(|field| Some(layer.field(&field.0).ok()?.name.clone())).collect();
        let polygons = needs.prefers_outlines || needs.shapes == Some(ShapeKind::Polygons);
        let bad = coordinates::locate(&mut layer, polygons, progress)?;
        if layer.features.shapes.is_none() {
            layer.locate_by_mesh_codes()?;
        }
        unknown_places::clear(&mut layer);
        layer.features.crs = layer.features.crs.take().map(|crs| crs.with(&layer.source.operations));
        progress.check()?;
        layer.screen(needs, bad)?;
        progress.check()?;
        if let Some(column) = layer.wkt_field.take() {
            layer.features.fields.remove(column);
        }
        Ok(layer)
    }

    /// A layer of features that a job has made itself. There must be at least one.
    pub fn of_features(name: &str, features: Features, log: &Arc<Log>) -> Self {
        Self {
            name: name.into(),
            features,
            lines: None,
            kept: None,
            aliases: Vec::new(),
            renamed: Vec::new(),
            semicolons: false,
            columns: Columns::default(),
            misread: Vec::new(),
            untyped: false,
            measured: Vec::new(),
            wkt_field: None,
            source: Source::default(),
            log: log.clone(),
        }
    }

    /// Leaves out all but these rows, which must not fall. Messages go on counting rows as the file does.
    pub(super) fn keep(&mut self, rows: &[usize]) {
        if !rows.iter().copied().eq(0..self.rows()) {
            *self = self.part(rows, &self.log.clone());
        }
    }

    /// A copy with only these rows, which must not fall. It reads their cells as the whole layer does.
    pub fn part(&self, rows: &[usize], log: &Arc<Log>) -> Self {
        Self {
            name: self.name.clone(),
            features: self.features.select(rows),
            lines: self.lines.clone(),
            kept: Some((rows.iter().map(|&row| self.row_in_file(row)).collect(), self.rows_in_file())),
            aliases: self.aliases.clone(),
            renamed: self.renamed.clone(),
            columns: self.columns.select(rows),
            misread: self.misread.clone(),
            measured: self.measured.clone(),
            source: self.source.clone(),
            log: log.clone(),
            ..*self
        }
    }

    /// A copy for a job that `needs` something of it, as if it had been read for that.
    pub fn screened(&self, needs: &Needs) -> Result<Self> {
        let mut copy = self.part(&Vec::from_iter(0..self.rows()), &self.log);
        copy.screen(needs, Vec::new())?;
        Ok(copy)
    }

    /// How many rows are multipoints.
    pub fn multipoints(&self) -> usize {
        let shapes = self.features.shapes.iter().flatten().flatten();
        shapes.filter(|shape| matches!(shape, Geometry::MultiPoint(_))).count()
    }

    /// Gives each part of a multipoint a row of its own.
    pub fn split_multipoints(&mut self) {
        let mut rows = Vec::new();
        let mut shapes = Vec::new();
        for (row, shape) in self.features.shapes.iter().flatten().enumerate() {
            match shape {
                Some(Geometry::MultiPoint(parts)) => {
                    shapes.extend(parts.iter().map(|&part| Some(part.into())))
                }
                other => shapes.push(other.clone()),
            }
            rows.resize(shapes.len(), row);
        }
        self.log_multipoints(self.multipoints());
        self.keep(&rows);
        self.features.shapes = Some(shapes);
    }

    pub(super) fn log_multipoints(&self, count: usize) {
        if count > 0 {
            self.log.info(message!(
                multipoints_split,
                "Each part of {rows} in {layer} counts as a point.",
                rows = Figure::plural(count, "multipoint"),
                layer = self.name
            ));
        }
    }

    /// The place of a row among those of the file, some of which may have been left out.
    pub fn row_in_file(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept.0[row])
    }

    /// The number of rows in the file.
    pub fn rows_in_file(&self) -> usize {
        self.kept.as_ref().map_or(self.rows(), |kept| kept.1)
    }

    /// The field that seems to say what each row is called: of those that are named so, the first that tells
    /// the rows apart nearly as well as any. A field called id serves where no name differs.
    pub fn name_field(&self) -> Option<&Field> {
        const SAMPLE: usize = 10_000;
        /// What marks the name of a person, which is printed only where it is asked for.
        const PERSONS: [&str; 9] = [
            "patient",
            "person",
            "client",
            "owner",
            "firstname",
            "lastname",
            "surname",
            "givenname",
            "familyname",
        ];
        let distinct = |field: &Field| {
            let names = (0..self.rows())
                .step_by(self.rows().div_ceil(SAMPLE).max(1))
                .filter_map(|row| field.values.text(row));
            HashSet::<_>::from_iter(names.filter(|name| !is_missing(name.trim()))).len()
        };
        let is_personal = |field: &&Field| PERSONS.iter().any(|word| key(&field.name).contains(word));
        let fields = || self.features.fields.iter().filter(|field| !is_personal(field));
        let mut named = Vec::from_iter(
            fields().filter(|field| says_name(&key(&field.name))).map(|field| (field, distinct(field))),
        );
        named.sort_by_key(|(field, _)| key(&field.name) != "name");
        let most = named.iter().map(|one| one.1).max().filter(|&most| most >= self.rows().min(2));
        let best = most.and_then(|most| named.iter().find(|one| 10 * one.1 >= 9 * most));
        best.map(|one| one.0).or_else(|| fields().find(|field| key(&field.name) == "id"))
    }

    /// The field of text that best tells the rows apart by words, and not by codes.
    pub fn word_field(&self) -> Option<&Field> {
        let words = |field: &Field| {
            let texts = (0..self.rows().min(10_000)).filter_map(|row| field.values.text(row));
            let is_a_word =
                |text: &str| 2 * text.chars().filter(|c| c.is_alphabetic()).count() > text.chars().count();
            HashSet::<_>::from_iter(texts.filter(|text| is_a_word(text))).len()
        };
        let texts =
            self.features.fields.iter().rev().filter(|field| matches!(field.values, crate::Values::Text(_)));
        texts
            .map(|field| (field, words(field)))
            .filter(|own| own.1 > 0)
            .max_by_key(|own| own.1)
            .map(|own| own.0)
    }

    /// The first field of text that differs in every row, as the code of a tract does.
    pub fn code_field(&self) -> Option<&Field> {
        self.features.fields.iter().filter(|field| matches!(field.values, crate::Values::Text(_))).find(
            |field| {
                let mut seen = HashSet::new();
                (0..self.rows()).all(|row| field.values.text(row).is_some_and(|code| seen.insert(code)))
            },
        )
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.features.rows()
    }

    /// The field with this name, whatever its letter case and padding. The error lists the fields.
    pub fn field(&self, name: &str) -> Result<&Field> {
        let fields = &self.features.fields;
        let exactly = |name: &str| fields.iter().find(|field| field.name == name);
        // Of two names that differ only in case, the second was given a number.
        let renamed = || self.renamed.iter().find(|names| names.0 == name);
        let found = exactly(name).or_else(|| exactly(&renamed()?.1));
        // GDAL, and so a dialog, runs a heading and its phonetic guide together.
        let is_guide = |rest: &str| rest.chars().all(|c| ('\u{3041}'..='\u{30ff}').contains(&c));
        let guided = |field: &&Field| {
            self.lines.is_some() && !self.untyped && name.strip_prefix(&field.name).is_some_and(is_guide)
        };
        let aliased = |field: &&Field| {
            self.aliases.iter().any(|(alias, own)| *own == field.name && key(alias) == key(name))
        };
        let found = found.or_else(|| fields.iter().find(|field| key(&field.name) == key(name)));
        found
            .or_else(|| fields.iter().find(aliased))
            .or_else(|| fields.iter().filter(guided).max_by_key(|field| field.name.len()))
            .ok_or_else(|| {
                let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
                let names = names.join(", ");
                let said = message!(
                    no_such_field,
                    "{layer} has no field \"{name}\". Its fields are: {names}.",
                    layer = self.name
                );
                match names.is_ascii() {
                    true => said.into(),
                    false => said
                        .then(message!(names_may_be_garbled, "If those look garbled, set ENCODING."))
                        .into(),
                }
            })
    }

    /// [`field`](Self::field), for a job that relies on its values.
    pub(super) fn trusted_field(&self, name: &str) -> Result<&Field> {
        let field = self.field(name)?;
        self.misread.iter().find(|one| one.0 == field.name).map_or(Ok(field), |one| Err(one.1.clone()))
    }

    /// The field of this name, or else those that it lists with semicolons or commas between them.
    pub fn parts(&self, name: &str) -> Result<Vec<&Field>> {
        if self.field(name).is_ok() {
            return Ok(vec![self.trusted_field(name)?]);
        }
        name.split(if name.contains(';') { ';' } else { ',' })
            .map(|part| self.trusted_field(part.trim()))
            .collect()
    }

    /// How a user finds a row: `line 12` of a text table or a sheet, or `row 11` of a layer.
    pub fn row_name(&self, row: usize) -> String {
        let row = self.row_in_file(row);
        self.lines.as_ref().map_or_else(|| format!("row {}", row + 1), |lines| format!("line {}", lines[row]))
    }

    /// The error for one value. `problem` continues the sentence after the value, as in
    /// `"is negative. Correct it"`, and gets its last full stop here.
    pub fn fault(&self, field: &str, row: usize, problem: impl Into<Message>) -> Error {
        let problem = problem.into();
        refusal!(
            "In {}, field \"{field}\", {}: {} {problem}.",
            self.name,
            self.row_name(row),
            self.quoted(field, row)
        )
    }

    /// A value as a message shows it.
    pub(super) fn quoted(&self, field: &str, row: usize) -> String {
        let parts = self.parts(field).unwrap_or_default();
        match Vec::from_iter(parts.iter().filter_map(|field| field.values.text(row))).join(" ") {
            value if value.is_empty() => "the empty value".into(),
            value => format!("\"{}\"", value.chars().take(60).collect::<String>()),
        }
    }

    /// A field as text that is fit to compare: [`composed`], without padding, and `None` where it is empty.
    pub fn texts(&self, field: &str) -> Result<Vec<Option<String>>> {
        let values = &self.trusted_field(field)?.values;
        Ok((0..self.rows())
            .map(|row| Some(composed(values.text(row)?.trim()).into_owned()).filter(|t| !t.is_empty()))
            .collect())
    }
}
