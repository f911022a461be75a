//! Outputs. Each is checked before the work and written beside its place. Then all are put in place, or none.

pub(crate) mod blocks;
mod csv;
mod destination;
mod features;
mod files;
mod folder;
mod handover;
mod index;
mod journal;
mod kept;
mod names;
mod package;
mod raster;
mod recovery;
mod stage;
mod table;
mod transaction;
mod turn;
mod vrt;

use std::path::{Path, PathBuf};

use gdal::GdalOpenFlags;
use scanscape_base::{Error, Log, Message, Progress, Result, refusal, refuse};

pub use self::destination::{Destination, Member};
use self::files::same_file;
pub use self::folder::Folder;
pub use self::kept::Kept;
use self::package::Package;
pub use self::raster::{Bands, Cells};
use self::stage::Stage;
pub use self::transaction::commit;
use super::parsing::key;
use super::source::extension;
use super::sql::PATIENCE;
use super::{Source, drivers, library, ogr};

/// What an output holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Features or a table.
    Features,
    /// A raster.
    Raster,
    /// An HTML page.
    Page,
    /// Plain text, under any extension.
    Text,
    /// A dBase table.
    Dbase,
}

impl Content {
    /// The extensions that can be written, the default first.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Features => &["gpkg", "shp", "geojson", "fgb", "csv", "xlsx", "ods"],
            Self::Raster => &["tif", "tiff"],
            Self::Page => &["html", "htm"],
            Self::Text => &["txt"],
            Self::Dbase => &["dbf"],
        }
    }
}

/// A file on its way to its place. Dropping it leaves nothing behind.
#[derive(Debug)]
pub struct Output {
    /// The id of its parameter, which a dialog shows with its label.
    parameter: Message,
    path: PathBuf,
    /// The layer that the user named in a GeoPackage.
    layer: Option<String>,
    /// An input whose .prj file would be this one's too.
    sharing_input: Option<PathBuf>,
    stage: Stage,
}

impl Output {
    /// Checks that `destination` can be written, once its folder is clear of what dead runs have left.
    fn new(
        parameter: &'static str,
        destination: &str,
        content: Content,
        log: &Log,
        progress: &Progress,
    ) -> Result<Self> {
        let parameter = Message::from(parameter);
        let (path, layer) = split(destination)?;
        let mut path = std::path::absolute(&path).unwrap_or(path.into());
        if path.extension().is_none() && !path.is_dir() {
            path.set_extension(content.extensions()[0]);
        }
        // Through a link, the file that it points to is the one to replace.
        let path = if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path };
        let shown = path.display();
        let kind = extension(&path);
        let for_python =
            kind == crate::handover::EXTENSION && matches!(content, Content::Features | Content::Raster);
        if path.is_dir()
            || !for_python && content != Content::Text && !content.extensions().contains(&kind.as_str())
        {
            refuse!(
                "{parameter} cannot be written as {shown}. Name a file that ends in .{}.",
                content.extensions().join(", .")
            );
        }
        drivers::check_writes(&kind, &parameter)?;
        if layer.is_some() && kind != "gpkg" {
            refuse!(
                "{parameter} names a layer in {shown}, and only a GeoPackage holds several. Give the path \
                 alone."
            );
        }
        if let Some(name) = layer.as_ref().filter(|name| package::layer_name(name) != **name) {
            refuse!(
                "A GeoPackage cannot have a layer called \"{name}\". Call {parameter} \"{}\".",
                package::layer_name(name)
            );
        }
        let unwritable = |error| unwritable(&parameter, &path, error);
        let folder = path.parent().unwrap_or(Path::new("."));
        recovery::sweep(folder, log, progress)?;
        for file in files::own(&path).iter().filter(|file| file.exists()) {
            if !path.exists() && extension(file) == "dbf" {
                refuse!("{parameter} would replace the table {}. Choose another name.", file.display());
            }
            files::check_replaceable(file).map_err(unwritable)?;
        }
        folder.metadata().map_err(unwritable)?;
        let stage = Stage::new(folder).map_err(|error| unwritable(error.kind().into()))?;
        let output = Self { parameter, path, layer, sharing_input: None, stage };
        if output.joins_package() {
            Package::lock(&output.path, &output, progress)?.check_replaceable(&output.layer_name())?;
        }
        Ok(output)
    }

    /// Refuses to replace an input or any of its files. Another layer of the same GeoPackage may be written.
    fn check_spares(&mut self, input: &Source) -> Result<()> {
        // A variable of a NetCDF file is named as NETCDF:"path":variable.
        let path =
            input.path.split('"').nth(1).filter(|_| !Path::new(&input.path).exists()).unwrap_or(&input.path);
        let first = || {
            ogr::layer_names(&library::open(path, GdalOpenFlags::GDAL_OF_VECTOR, &[]).ok()?)
                .into_iter()
                .next()
        };
        let read = || input.layer.clone().or_else(first);
        let own = files::own(&self.path);
        let theirs = files::of_input(path, read);
        let shares = |file: &&PathBuf| {
            files::prj_of(file).is_some_and(|prj| same_file(&prj, &self.path.with_extension("prj")))
        };
        self.sharing_input = self.sharing_input.take().or(theirs.iter().find(shares).cloned());
        if !theirs.iter().any(|file| own.iter().any(|own| same_file(file, own))) {
            return Ok(());
        }
        if self.layer.as_ref().is_none_or(|own| read().is_some_and(|read| key(&read) == key(own))) {
            refuse!("{} would replace the input {path}. Choose another file or layer name.", self.parameter);
        }
        Ok(())
    }

    /// Refuses to share a place with another output.
    fn check_apart(&self, other: &Self) -> Result<()> {
        let layers_differ = self.is_package() && !self.layer_name().eq_ignore_ascii_case(&other.layer_name());
        if same_file(&self.path, &other.path) && !layers_differ {
            refuse!(
                "{} and {} are both {}. Give each a file of its own, or in a GeoPackage a layer: \
                 path|layername=name.",
                other.parameter,
                self.parameter,
                self.path.display()
            );
        }
        Ok(())
    }

    /// Writes text.
    pub fn write_text(&self, text: &str) -> Result<()> {
        self.write_file(&self.staged(), text.as_bytes())
    }

    /// Some file systems report a full disk only when they are made to store what they were given.
    fn write_file(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let write = |mut file: std::fs::File| {
            std::io::Write::write_all(&mut file, bytes).and_then(|()| file.sync_all())
        };
        std::fs::File::create(path).and_then(write).map_err(|error| self.failed(error))
    }

    /// Makes the file system store a main file that GDAL has written, so that a full disk is reported.
    fn store(&self) -> Result<()> {
        let file = std::fs::OpenOptions::new().append(true).open(self.staged());
        file.and_then(|file| file.sync_all()).map_err(|error| self.failed(error))
    }

    fn is_package(&self) -> bool {
        extension(&self.path) == "gpkg"
    }

    /// Whether it goes into a GeoPackage that exists.
    fn joins_package(&self) -> bool {
        self.is_package() && self.path.metadata().is_ok_and(|file| file.len() > 0)
    }

    /// Another dataset whose .prj file would be this one's.
    fn sharing_prj(&self) -> Option<PathBuf> {
        self.sharing_input.clone().or_else(|| files::sharing_prj(&self.path))
    }

    /// Its main file, before it is moved. The name is plain, since some drivers make their own of it.
    fn staged(&self) -> PathBuf {
        self.stage.path().join("new").with_extension(extension(&self.path))
    }

    fn layer_name(&self) -> String {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        match extension(&self.path).as_str() {
            "gpkg" => self.layer.clone().unwrap_or_else(|| package::layer_name(&stem)),
            // Excel allows a sheet's name 31 characters, and none of these.
            "xlsx" | "ods" => {
                let name: String = stem.replace(['[', ']', ':', '*', '?', '/', '\\', '\''], "_");
                name.chars()
                    .scan(0, |units, c| {
                        *units += c.len_utf16();
                        (*units <= 31).then_some(c)
                    })
                    .collect()
            }
            _ => stem.into(),
        }
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        unwritable(&self.parameter, &self.path, cause).amended(|said| said.with_id("write_failed"))
    }
}

fn unwritable(parameter: &Message, path: &Path, cause: impl std::fmt::Display) -> Error {
    refusal!(
        "Cannot write {parameter} to {}: {cause}. Check that the folder exists, has room and can be written \
         to, and that no other program holds the file.",
        path.display()
    )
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
