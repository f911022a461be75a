//! Where the files of a parameter file are. That often comes from another computer, with its paths.

use std::path::{Path, PathBuf};

use scanscape_base::{Log, Result, message, refuse};
use scanscape_io::parsing::satscan::DataFile;

/// The file that a parameter file in `folder` means.
pub(super) fn find(file: &DataFile, folder: &Path, log: &Log) -> Result<PathBuf> {
    let DataFile { key, path, .. } = file;
    let written = folder.join(path);
    if written.is_file() {
        return Ok(written);
    }
    let parts = Vec::from_iter(path.split('/').filter(|part| !matches!(*part, "" | "." | "..")));
    let name = parts.last().copied().unwrap_or_default();
    // The longer the end of the path that fits, the surer it is the file meant.
    let ends = (0..parts.len().saturating_sub(1)).map(|first| &parts[first..]);
    let mut moved = ends.flat_map(|end| folder.ancestors().take(3).filter_map(|base| below(base, end)));
    if let Some(beside) = below(folder, &[name]) {
        log.warn(message!(
            data_file_beside,
            "The path of {key} leads to no file, so the {name} beside the parameter file was read."
        ));
        Ok(beside)
    } else if let Some(moved) = moved.next() {
        log.warn(message!(
            data_file_moved,
            "The path of {key} leads to no file, so {moved} was read, whose path ends alike.",
            moved = moved.display().to_string()
        ));
        Ok(moved)
    } else {
        refuse!(
            data_file_missing,
            "{key} is {path}, and there is no such file. Correct the path, or put {name} beside the \
             parameter file."
        )
    }
}

/// The file at the end of some names below a folder, whatever their letter case.
fn below(folder: &Path, names: &[&str]) -> Option<PathBuf> {
    let step = |folder: PathBuf, name: &&str| {
        let alike = || {
            let mut all = std::fs::read_dir(&folder).ok()?.flatten();
            all.find(|entry| entry.file_name().eq_ignore_ascii_case(name)).map(|entry| entry.path())
        };
        Some(folder.join(name)).filter(|path| path.exists()).or_else(alike)
    };
    names.iter().try_fold(folder.into(), step).filter(|path| path.is_file())
}

/// The folder of a path for results. If there is no such folder, it is that of the parameter file.
pub(super) fn for_results(path: &str, folder: &Path, log: &Log) -> PathBuf {
    let named = folder.join(&path[..path.rfind('/').map_or(0, |slash| slash + 1)]);
    if named.is_dir() {
        return named;
    }
    log.warn(message!(
        results_beside,
        "The path of ResultsFile leads to no folder, so the results were written beside the parameter file."
    ));
    folder.into()
}
