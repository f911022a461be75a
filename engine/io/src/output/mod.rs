//! Outputs. Each is written beside its place first, and moved there only when the whole job has succeeded.

mod features;
mod package;
mod raster;

use std::path::{Path, PathBuf};

use gdal::GdalOpenFlags;
use tempfile::TempDir;

pub use raster::{Bands, Cells};

use super::source::extension;
use super::{Source, library, ogr};
use scanscape_methods::{Error, Result, refusal, refuse};

/// What an output holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Features or a table.
    Features,
    /// A raster.
    Raster,
    /// An HTML page.
    Page,
}

impl Content {
    /// The extensions that can be written, the default first.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Features => &["gpkg", "shp", "geojson", "fgb", "csv", "xlsx", "ods"],
            Self::Raster => &["tif", "tiff"],
            Self::Page => &["html", "htm"],
        }
    }
}

/// An output on its way to its place. Dropping it leaves nothing behind.
#[derive(Debug)]
pub struct Output {
    parameter: &'static str,
    path: PathBuf,
    /// The layer that the user named in a GeoPackage.
    layer: Option<String>,
    stage: TempDir,
}

impl Output {
    /// Checks that `destination` can be written. It is a path, `path|layername=name`, or
    /// `ogr:dbname='path' table="name"` as QGIS writes it.
    pub fn new(parameter: &'static str, destination: &str, content: Content) -> Result<Self> {
        let (path, layer) = split(destination)?;
        let mut path = std::path::absolute(&path).unwrap_or(path.into());
        if path.extension().is_none() && !path.is_dir() {
            path.set_extension(content.extensions()[0]);
        }
        // Through a link, the file that it points to is the one to replace.
        let path = if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path };
        let shown = path.display();
        if path.is_dir() || !content.extensions().contains(&extension(&path).as_str()) {
            refuse!(
                "{parameter} cannot be written as {shown}. Name a file that ends in .{}.",
                content.extensions().join(", .")
            );
        }
        if layer.is_some() && extension(&path) != "gpkg" {
            refuse!(
                "{parameter} names a layer in {shown}, and only a GeoPackage holds several. Give the path alone."
            );
        }
        let unwritable = |error| unwritable(parameter, &path, error);
        if path.exists() {
            std::fs::OpenOptions::new().append(true).open(&path).map_err(unwritable)?;
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        folder.metadata().map_err(unwritable)?;
        let stage = tempfile::Builder::new().prefix(".scanscape-").tempdir_in(folder);
        let stage = stage.map_err(|error| unwritable(error.kind().into()))?;
        let output = Self { parameter, path, layer, stage };
        if output.joins_package() {
            output.open_package()?;
        }
        Ok(output)
    }

    /// Refuses to replace an input. Another layer of the same GeoPackage may be written.
    pub fn check_spares(&self, input: &Source) -> Result<()> {
        let original = input.original.as_deref().map(Source::parse).transpose()?;
        let input = original.as_ref().unwrap_or(input);
        // A variable of a NetCDF file is named as NETCDF:"path":variable.
        let path =
            input.path.split('"').nth(1).filter(|_| !Path::new(&input.path).exists()).unwrap_or(&input.path);
        if !same_file(Path::new(path), &self.path) {
            return Ok(());
        }
        let first = || {
            ogr::layer_names(&library::open(path, GdalOpenFlags::GDAL_OF_VECTOR, &[]).ok()?)
                .into_iter()
                .next()
        };
        if self.layer.as_ref().is_none_or(|own| {
            input.layer.clone().or_else(first).is_some_and(|read| read.eq_ignore_ascii_case(own))
        }) {
            refuse!("{} would replace the input {path}. Choose another file or layer name.", self.parameter);
        }
        Ok(())
    }

    /// Refuses to share a place with another output.
    pub fn check_apart(&self, other: &Self) -> Result<()> {
        if same_file(&self.path, &other.path) && self.layer_name().eq_ignore_ascii_case(&other.layer_name()) {
            refuse!(
                "{} and {} are both {}. Give each a file of its own, or in a GeoPackage a layer: path|layername=name.",
                other.parameter,
                self.parameter,
                self.path.display()
            );
        }
        Ok(())
    }

    /// Writes text.
    pub fn write_text(&self, text: &str) -> Result<()> {
        std::fs::write(self.staged(), text).map_err(|error| self.failed(error))
    }

    /// Whether it goes into a GeoPackage that exists. Such outputs are committed first, since a lock on the
    /// file can still stop them.
    pub fn joins_package(&self) -> bool {
        extension(&self.path) == "gpkg" && self.path.metadata().is_ok_and(|file| file.len() > 0)
    }

    /// Moves it into place, and returns the name by which GDAL's users open it.
    pub fn commit(self) -> Result<String> {
        let mut named = self.layer.is_some();
        if self.joins_package() {
            named |= self.copy_into_package()?;
        } else {
            let staged = std::fs::read_dir(self.stage.path()).map_err(|error| self.failed(error))?;
            let mut staged: Vec<PathBuf> = staged.flatten().map(|file| file.path()).collect();
            // The main file goes first: it is the one that another program may have locked.
            staged.sort_by_key(|file| *file != self.staged());
            let places: Vec<PathBuf> = staged
                .iter()
                .map(|file| self.path.with_file_name(file.file_name().unwrap_or_default()))
                .collect();
            for (file, place) in staged.iter().zip(&places) {
                std::fs::rename(file, place).map_err(|error| self.failed(error))?;
            }
            for stale in self.sidecars().into_iter().filter(|sidecar| !places.contains(sidecar)) {
                std::fs::remove_file(stale).ok();
            }
        }
        let path = self.path.to_string_lossy();
        Ok(if named { format!("{path}|layername={}", self.layer_name()) } else { path.into() })
    }

    /// The files beside an earlier output that would misdescribe the new one.
    fn sidecars(&self) -> Vec<PathBuf> {
        let own = self.path.extension().unwrap_or_default().to_string_lossy();
        let extensions: Vec<String> = match extension(&self.path).as_str() {
            "shp" => ["prj", "qpj", "qix", "sbn", "sbx"].map(String::from).into(),
            "csv" if self.path.with_extension("shp").exists() => vec!["csvt".into()],
            "csv" => vec!["csvt".into(), "prj".into()],
            "tif" | "tiff" => ["aux.xml", "ovr", "msk"].map(|sidecar| format!("{own}.{sidecar}")).into(),
            _ => Vec::new(),
        };
        extensions.iter().map(|extension| self.path.with_extension(extension)).collect()
    }

    fn staged(&self) -> PathBuf {
        self.stage.path().join(self.path.file_name().unwrap_or_default())
    }

    fn layer_name(&self) -> String {
        self.layer
            .clone()
            .unwrap_or_else(|| self.path.file_stem().unwrap_or_default().to_string_lossy().into())
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        unwritable(self.parameter, &self.path, cause)
    }
}

fn unwritable(parameter: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    refusal!(
        "Cannot write {parameter} to {}: {cause}. Check that the folder exists, has room and can be written to, \
         and that no other program holds the file.",
        path.display()
    )
}

fn same_file(a: &Path, b: &Path) -> bool {
    let real = |path: &Path| {
        let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder)
    };
    real(a).is_some_and(|a| Some(a) == real(b))
}

fn split(destination: &str) -> Result<(String, Option<String>)> {
    let Some(rest) = destination.strip_prefix("ogr:dbname='") else {
        return Source::parse(destination).map(|source| (source.path, source.layer));
    };
    let unescape = |text: &str| text.replace("\\'", "'").replace("\\\"", "\"").replace("\\\\", "\\");
    let parts = rest.split_once("' table=\"").and_then(|(path, rest)| Some((path, rest.rsplit_once('"')?.0)));
    let (path, layer) =
        parts.ok_or_else(|| refusal!("Cannot read the destination {destination}. Give a path."))?;
    Ok((unescape(path), Some(unescape(layer))))
}
