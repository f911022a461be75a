//! Which result files are written, and where.

use std::path::Path;

use scanscape_base::{Finding, Result};
use scanscape_io::Features;
use scanscape_io::parsing::satscan::results::Table;

use super::data::Loaded;
use super::reported::TABLES;
use super::settings::{Model, Settings};
use super::{paths, results, summary};
use crate::frame::{FolderOutput, Job, Parameter};
use crate::scan::ScanSpec;
use crate::scan::present::View;

pub(super) const RESULTS_FOLDER: Parameter<FolderOutput> = Parameter::new(
    "RESULTS_FOLDER",
    "Folder for SaTScan's result files",
    "It gets the text file that ResultsFile names, with .col.txt, .gis.txt and .rr.txt named after it, and \
     the .dbf, .llr, .sci and .shp files that are asked for.",
);
pub(super) const AS_SATSCAN: Parameter<bool> = Parameter::new(
    "AS_SATSCAN",
    "Write the result files as SaTScan does",
    "Only those that the file asks for are written, and unless RESULTS_FOLDER is set they go where \
     ResultsFile says. They replace those of an earlier run.",
)
.added_later()
.advanced();

/// The files of a run.
pub(super) struct Files<'a> {
    settings: &'a Settings,
    /// The name of the main one.
    main: String,
    /// What the names of the others begin with.
    stem: String,
    are_wanted: bool,
}

impl<'a> Files<'a> {
    /// Checks that they can be written. `prm` is an absolute path.
    pub fn stage(job: &Job, settings: &'a Settings, prm: &Path) -> Result<Self> {
        let reported = &settings.reported;
        let path = reported.path.as_deref().unwrap_or_default();
        let named = path.rsplit('/').next().filter(|name| !name.trim_matches('.').is_empty());
        let main = match named {
            Some(name) if name.contains('.') => name.into(),
            Some(name) => format!("{name}.txt"),
            None => format!("{}.txt", prm.file_stem().unwrap_or_default().to_string_lossy()),
        };
        let stem = main.rsplit_once('.').map_or("", |parts| parts.0).into();
        let as_satscan = job.get(AS_SATSCAN);
        let files = Self { settings, main, stem, are_wanted: as_satscan || job.has(RESULTS_FOLDER) };

        let in_space = settings.analysis.in_space;
        let has_counts = !settings.model.kind().terms.has_means;
        let exists = [
            true,
            in_space,
            in_space && settings.model != Model::Ordinal,
            settings.replicates > 0,
            has_counts,
        ];
        let is_usual = [true, true, true, false, settings.sets.len() > 1];
        let mut names = Vec::from_iter((as_satscan || named.is_some()).then(|| files.main.clone()));
        for table in (0..TABLES.len()).filter(|&table| exists[table]) {
            let as_text = reported.text[table] || is_usual[table] && !as_satscan;
            names.extend(as_text.then(|| files.name(table, "txt")));
            // A Shapefile's own table is the one that scripts read.
            names.extend(match table == 0 && reported.shapes {
                true if settings.coordinates.is_some() => Some(files.name(table, "shp")),
                is_asked => (is_asked || reported.dbase[table]).then(|| files.name(table, "dbf")),
            });
        }
        let folder = prm.parent().unwrap_or(prm);
        let usual =
            (as_satscan && !job.has(RESULTS_FOLDER)).then(|| paths::for_results(path, folder, &job.log));
        job.stage_files(RESULTS_FOLDER, usual.as_deref().map(|folder| ("ResultsFile", folder)), &names)?;
        Ok(files)
    }

    fn name(&self, table: usize, extension: &str) -> String {
        format!("{}.{}.{extension}", self.stem, TABLES[table].0)
    }

    /// Writes the tables, and gives that of the clusters if any file is wanted.
    pub fn write_tables(
        &self,
        job: &Job,
        loaded: &Loaded,
        spec: &ScanSpec,
        view: View,
    ) -> Result<Option<Table>> {
        if !self.are_wanted {
            return Ok(None);
        }
        let tables = results::tables(job, self.settings, loaded, spec, view.result)?;
        for (index, table) in tables.iter().enumerate() {
            let write = |extension: &str, features: &dyn Fn() -> Result<Features>| {
                job.write_file(&self.name(index, extension), |output| {
                    output.write_features(&table.added_to(features()?), &job.log, &job.progress)
                })
            };
            write("dbf", &|| Ok(Features::default()))?;
            write("shp", &|| view.outlines().features(&job.progress))?;
            job.write_file(&self.name(index, "txt"), |output| {
                output.write_text(&table.text(self.settings.reported.headers))
            })?;
        }
        Ok(tables.into_iter().next())
    }

    /// Writes the main file, given the table of the clusters.
    pub fn write_main(
        &self,
        job: &Job,
        loaded: &Loaded,
        view: View,
        table: &Table,
        finding: &Finding,
    ) -> Result<()> {
        job.write_file(&self.main, |output| {
            output.write_text(&summary::text(self.settings, loaded, view, table, finding))
        })
    }
}
