//! A GeoPackage that one run after another reads and then writes anew, such as a history.
//!
//! A run holds a lock on a hidden file beside it from before it reads until after it has written, so that no
//! run builds on what another is about to replace. The system lets go of that however the run ends.

use std::fs::{File, TryLockError};
use std::path::PathBuf;
use std::time::Duration;

use gdal::GdalOpenFlags;
use scanscape_base::{Log, Message, Progress, Result, message, refusal, refuse};

use super::unwritable;
use crate::archive::{self, Packed};
use crate::source::extension;
use crate::{Features, Source, library, ogr};

/// Such a file, which is this run's alone until it is dropped.
#[derive(Debug)]
pub struct Kept {
    path: PathBuf,
    _lock: File,
}

impl Kept {
    /// Waits for any other run that has it. The file need not exist yet.
    pub fn lock(parameter: &'static str, path: &str, log: &Log, progress: &Progress) -> Result<Self> {
        let parameter = Message::from(parameter);
        let path = std::path::absolute(path).unwrap_or(path.into());
        let path = path.canonicalize().unwrap_or(path);
        let Some(name) = path.file_name().filter(|_| extension(&path) == "gpkg") else {
            refuse!(kept_in_a_package, "{parameter} is a GeoPackage. Name a file that ends in .gpkg.");
        };
        let beside = path.with_file_name(format!(".{}.lock", name.to_string_lossy()));
        // Another user's lock may only be read, which is enough.
        let lock = File::options().create(true).append(true).open(&beside);
        let lock = lock.or_else(|error| File::open(&beside).map_err(|_| error));
        let lock = lock.map_err(|error| unwritable(&parameter, &path, error))?;
        // A file system without locks still takes the file.
        while matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
            log.info(message!(waiting_for_a_run, "Another run has {parameter}, and this one waits for it."));
            progress.check()?;
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Self { path, _lock: lock })
    }

    /// The destination of one of its layers.
    pub fn destination(&self, layer: &str) -> String {
        format!("{}|layername={layer}", self.path.display())
    }

    /// The rows of one of its layers, without their keys; `None` if there is no such layer.
    pub fn read(&self, layer: &str, log: &Log, progress: &Progress) -> Result<Option<Features>> {
        if !self.path.metadata().is_ok_and(|file| file.len() > 0) {
            return Ok(None);
        }
        let path = self.path.to_string_lossy();
        let dataset = library::open(&path, GdalOpenFlags::GDAL_OF_VECTOR, &[]);
        let dataset =
            dataset.map_err(|_| refusal!(kept_unreadable, "Cannot open {path}. Restore a copy of it."))?;
        if !ogr::layer_names(&dataset).iter().any(|name| name.eq_ignore_ascii_case(layer)) {
            return Ok(None);
        }
        let mut source = Source { path: path.into(), layer: Some(layer.into()), ..Source::default() };
        let file = Packed::find(&mut source, archive::LAYERS, log)?;
        let mut features = ogr::read(&file, &source, &[], None, log, progress)?.features;
        features.fields.retain(|field| field.name != "fid");
        Ok(Some(features))
    }
}
