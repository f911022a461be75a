//! Cases in a population, without dates.

use std::ops::Range;

use scanscape_base::{Progress, Result};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::{Caseload, Cluster, Counts, RateModel, Sites};

use crate::scan::result::{Contents, Measure, WholeMap};
use crate::scan::spec::{Data, Prepared, ScanSpec, Variation};

/// The scan of a map of counts.
pub(crate) fn prepare(caseload: &Caseload, spec: &ScanSpec, sites: Sites) -> Box<dyn Prepared> {
    let model = Counts::new(&sites, caseload, spec.direction, spec.fewest);
    spec.scan(sites, model)
}

impl Data for Caseload {
    fn prepare(&self, spec: &ScanSpec, sites: Sites) -> Result<Box<dyn Prepared>> {
        Ok(prepare(self, spec, sites))
    }

    fn contents(&self, members: &[u32], _: Range<usize>) -> Contents {
        Measure::Counts(self.zone(members)).into()
    }

    fn whole_map(&self) -> Result<WholeMap> {
        Ok(WholeMap::Counts(self.clone()))
    }

    fn measure_variation(
        &mut self,
        spec: &ScanSpec,
        _: Option<&Cluster>,
        progress: &Progress,
    ) -> Result<Option<Dispersion>> {
        if self.model() != RateModel::Poisson {
            return Ok(None);
        }
        let dispersion = Dispersion::of_points(self, &spec.locations.centres, progress)?;
        if spec.variation == Variation::Allow {
            *self = self.clone().varying_by(dispersion.variation);
        }
        Ok(Some(dispersion))
    }
}
