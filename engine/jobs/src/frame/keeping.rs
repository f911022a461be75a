//! A GeoPackage that a job reads and writes anew, together with its outputs or not at all.

use scanscape_base::Result;
use scanscape_io::Features;
use scanscape_io::output::{Content, Destination, Kept};

use super::told::Staged;
use super::{Job, Parameter};

impl Job {
    /// Takes the file of a parameter for the rest of the job, and gives what it has of some layers. `None` if
    /// the parameter is left out.
    pub fn keep<const N: usize>(
        &self,
        parameter: Parameter<Option<String>>,
        layers: [&str; N],
    ) -> Result<Option<[Option<Features>; N]>> {
        let Some(path) = self.get(parameter) else { return Ok(None) };
        let (name, log, progress) = (parameter.name, &self.log, &self.progress);
        let kept = Kept::lock(name, &path, log, progress)?;
        // This also finishes or undoes the work of a run that was killed, and so comes before the reading.
        for layer in layers {
            let output = Destination::new(name, &kept.destination(layer), Content::Features, log, progress)?;
            self.stage(Staged { name, file: Some(layer.into()), output, style: None })?;
        }
        let mut read = [const { None }; N];
        for (read, layer) in read.iter_mut().zip(layers) {
            *read = kept.read(layer, log, progress)?;
        }
        self.results().kept.push(kept);
        Ok(Some(read))
    }

    /// Replaces one of the layers that [`keep`](Self::keep) gave.
    pub fn write_kept(&self, layer: &str, features: &Features) -> Result<()> {
        self.write_file(layer, |output| output.write_features(features, &self.log, &self.progress))
    }
}
