//! Outputs that Python takes back as data frames and arrays.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use scanscape_base::Result;

use super::Output;
use super::blocks::Writer;
use crate::handover::EXTENSION;
use crate::source::extension;

impl Output {
    pub(super) fn is_handed_over(&self) -> bool {
        extension(&self.path) == EXTENSION
    }

    /// The file is read at once and removed, so it need not reach the disk.
    pub(super) fn hand_over(
        &self,
        write: impl FnOnce(&mut Writer<BufWriter<File>>) -> Result<io::Result<()>>,
    ) -> Result<()> {
        let file = File::create(self.staged()).map_err(|error| self.failed(error))?;
        let mut writer = Writer(BufWriter::with_capacity(1 << 20, file));
        write(&mut writer)?.and_then(|()| writer.0.flush()).map_err(|error| self.failed(error))
    }
}
