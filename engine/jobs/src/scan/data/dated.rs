//! Dated counts, in one data set or in several.

use std::ops::Range;

use scanscape_base::{Progress, Result};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::models::dated::{
    CellVariation, Course, DataSets, DatedCases, DatedCounts, Record, Trend,
};
use scanscape_scans::scan::{Caseload, Cluster, Direction, Sites, Zone};

use super::counts;
use crate::cases::CaseRow;
use crate::scan::result::{CategoryCounts, Contents, InTime, Listed, Measure, ScanResult, WholeMap};
use crate::scan::spec::{Data, Prepared, ScanSpec, Variation};

/// The clusters whose course is kept.
const MOST_COURSES: usize = 20;

struct DataSet {
    category: u32,
    cases: DatedCases,
    variation: CellVariation,
}

struct Dated {
    sets: Vec<DataSet>,
    direction: Direction,
    has_categories: bool,
    sets_offset: bool,
}

/// A record for each of some rows whose data set `is_wanted`. `count` gives a row's.
pub(crate) fn records<'a>(
    spec: &ScanSpec,
    rows: impl Iterator<Item = (&'a CaseRow, u32)>,
    is_wanted: impl Fn(u32) -> bool,
    count: fn(&CaseRow) -> f64,
) -> Vec<Record> {
    let by_weekday = spec.period.as_ref().is_some_and(|period| period.weekday);
    let record = |(row, interval): (&CaseRow, u32)| {
        let stratum = if by_weekday { 7 * row.stratum + row.day.rem_euclid(7) as u32 } else { row.stratum };
        Record { place: row.place, interval, stratum, count: count(row) as u64 }
    };
    rows.filter(|(row, _)| is_wanted(row.category)).map(record).collect()
}

/// Has a model make each data set, from its number and its cases. A set without cases in the study is left
/// out.
pub(crate) fn pool(
    spec: &ScanSpec,
    make: &dyn Fn(u32, Vec<Record>) -> Result<DatedCases>,
) -> Result<Box<dyn Data>> {
    let mut categories = spec.scanned_categories();
    if categories.is_empty() {
        categories.push(0);
    }
    let set = |category: u32| {
        let cases = make(category, records(spec, spec.rows(), |own| own == category, |row| row.cases))?;
        Ok(DataSet { category, cases, variation: CellVariation::NONE })
    };
    let sets = categories.into_iter().map(set).collect::<Result<_>>()?;
    let has_categories = !spec.table.categories.is_empty();
    Ok(Box::new(Dated { sets, direction: spec.direction, has_categories, sets_offset: spec.sets_offset }))
}

impl Dated {
    /// The scan whose replicates give each set its variation.
    fn scan(
        &self,
        spec: &ScanSpec,
        sites: Sites,
        variations: &[CellVariation],
        neighbourhoods: &[u32],
    ) -> Result<Box<dyn Prepared>> {
        let pooled = |(set, &variation): (&DataSet, _)| {
            let counts = DatedCounts::new(&sites, &set.cases, spec.runs(), spec.direction, spec.fewest)?;
            Ok(counts.varying_by(variation).together(neighbourhoods.to_vec()))
        };
        let mut sets = self.sets.iter().zip(variations).map(pooled).collect::<Result<Vec<_>>>()?;
        Ok(if sets.len() == 1 {
            spec.scan(sites, sets.remove(0))
        } else {
            spec.scan(sites, DataSets::new(sets, spec.direction, spec.fewest).offsetting(spec.sets_offset))
        })
    }

    /// The sets that make a window a cluster: those on the side on which it scores more, or all if they
    /// offset one another.
    fn leading(&self, members: &[u32], run: &Range<usize>) -> Vec<&DataSet> {
        let side = |side: Direction| {
            let scores = self.sets.iter().map(|set| (set, set.cases.score(members, run.clone(), side)));
            let counted = Vec::from_iter(
                scores.filter(|&(_, score)| score > 0.0 && self.direction.admits(side.sign())),
            );
            (
                counted.iter().map(|one| one.1).sum::<f64>(),
                Vec::from_iter(counted.into_iter().map(|one| one.0)),
            )
        };
        match (self.has_categories && !self.sets_offset).then(|| [Direction::High, Direction::Low].map(side))
        {
            Some([(high, sets), (low, _)]) if high >= low && high > 0.0 => sets,
            Some([_, (low, sets)]) if low > 0.0 => sets,
            _ => self.sets.iter().collect(),
        }
    }
}

fn zone(sets: &[&DataSet], members: &[u32], run: &Range<usize>) -> Zone {
    DatedCases::joint_zone(sets.iter().map(|set| &set.cases), members, run.clone())
}

impl Data for Dated {
    fn prepare(&self, spec: &ScanSpec, sites: Sites) -> Result<Box<dyn Prepared>> {
        if spec.scanned_period().is_none() && self.sets.len() == 1 {
            return Ok(counts::prepare(&self.sets[0].cases.caseload(), spec, sites));
        }
        self.scan(spec, sites, &Vec::from_iter(self.sets.iter().map(|set| set.variation)), &[])
    }

    fn varied(
        &self,
        spec: &ScanSpec,
        sites: Sites,
        variations: &[CellVariation],
        neighbourhoods: &[u32],
    ) -> Result<Option<Box<dyn Prepared>>> {
        self.scan(spec, sites, variations, neighbourhoods).map(Some)
    }

    fn all_dated_sets(&self) -> Vec<&DatedCases> {
        self.sets.iter().map(|set| &set.cases).collect()
    }

    fn dated_sets(&self, cluster: &Listed) -> Vec<&DatedCases> {
        let is_in_it = |set: &&DataSet| {
            cluster.contents.by_category.iter().all(|part| part.counts || part.category != set.category)
        };
        self.sets.iter().filter(is_in_it).map(|set| &set.cases).collect()
    }

    fn contents(&self, members: &[u32], run: Range<usize>) -> Contents {
        let leading = self.leading(members, &run);
        let of_a_set = |set: &DataSet| CategoryCounts {
            category: set.category,
            zone: zone(&[set], members, &run),
            counts: leading.iter().any(|other| other.category == set.category),
        };
        Contents {
            by_member: members.iter().map(|&place| Measure::Counts(zone(&leading, &[place], &run))).collect(),
            by_category: self.sets.iter().filter(|_| self.has_categories).map(of_a_set).collect(),
            ..Measure::Counts(zone(&leading, members, &run)).into()
        }
    }

    fn whole_map(&self) -> Result<WholeMap> {
        let caseloads = self.sets.iter().map(|set| set.cases.caseload());
        Ok(WholeMap::Counts(Caseload::joined(&Vec::from_iter(caseloads))))
    }

    fn measure_variation(
        &mut self,
        spec: &ScanSpec,
        first: Option<&Cluster>,
        progress: &Progress,
    ) -> Result<Option<Dispersion>> {
        let Some(period) = spec.scanned_period() else { return Ok(None) };
        let block = period.block();
        let mut dispersion = Dispersion::default();
        for set in &mut self.sets {
            // Leaving out the first cluster would lower the estimate just when chance has made it strong.
            let variation = set.cases.variation(block, &[], progress)?;
            if let Some(first) = first.filter(|_| variation.coefficient > dispersion.variation) {
                let without =
                    set.cases.variation(block, &[(&first.members, first.run.clone())], progress)?.coefficient;
                dispersion.rests_on =
                    (3.0 * without.powi(2) < variation.coefficient.powi(2)).then_some(first.shape.centre);
            }
            dispersion.variation = dispersion.variation.max(variation.coefficient);
            if spec.variation == Variation::Allow {
                set.variation = variation;
            }
        }
        Ok(Some(dispersion))
    }

    fn complete(&self, spec: &ScanSpec, result: &mut ScanResult) {
        let null_model = self.sets[0].cases.null_model();
        let is_fitted = spec.period.as_ref().is_some_and(|period| period.trend == Trend::Fitted);
        let slopes =
            self.sets.iter().filter(|_| is_fitted).filter_map(|set| Some((set.category, set.cases.slope()?)));
        result.in_time = Some(InTime { null_model, slopes: slopes.collect() });
        for cluster in
            result.ranking.clusters.iter_mut().take(MOST_COURSES).filter(|_| spec.scanned_period().is_some())
        {
            let margin = (2 * cluster.run.len()).max(60);
            let shown = cluster.run.start.saturating_sub(margin)
                ..(cluster.run.end + margin).min(spec.runs().intervals);
            let leading = self.leading(&cluster.members, &cluster.run);
            cluster.course = leading
                .iter()
                .map(|set| set.cases.course(&cluster.members, shown.clone()))
                .reduce(Course::plus);
        }
    }
}
