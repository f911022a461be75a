//! The description of a scan, and what it asks of a model. A changed copy of a description is another scan.

use std::ops::Range;

use scanscape_base::geometry::Point;
use scanscape_base::monte_carlo::{TestResult, reaches};
use scanscape_base::{Message, Progress, Result};
use scanscape_io::calendar::Calendar;
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::models::dated::{CellVariation, DatedCases, Levels, Trend};
use scanscape_scans::scan::{
    Cluster, Direction, Fewest, Gumbel, Model, Overlap, Portable, Scan, Sites, SizeLimits, Space,
    TimeWindows, WindowKind,
};

use super::combinations::{Abilities, Feature};
use super::result::{Contents, Described, Listed, ScanResult, Surroundings, WholeMap};
use super::stopping::Stopping;
use crate::cases::{CaseRow, CaseTable, Input};
use crate::frame::{Job, Parameter, Simulator, Test};

/// All that a scan's result depends on.
#[derive(Clone)]
pub(crate) struct ScanSpec {
    pub table: CaseTable,
    pub model: &'static ModelKind,
    pub locations: Locations,
    pub windows: WindowKind,
    pub limits: SizeLimits,
    /// `None` where the rows have no dates.
    pub period: Option<Period>,
    pub direction: Direction,
    pub fewest: Fewest,
    pub variation: Variation,
    /// Whether several data sets offset one another, as the classes of a covariate do.
    pub sets_offset: bool,
    pub removed: Removed,
    pub listing: ListSpec,
    pub test: TestSpec,
}

/// What the earlier rounds of an iterative scan have taken out of the study. Both are in rising order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Removed {
    /// They stay as centres, and are members of no cluster.
    pub places: Vec<u32>,
    /// Those of a purely temporal scan.
    pub intervals: Vec<u32>,
}

impl Removed {
    pub fn is_empty(&self) -> bool {
        self.places.is_empty() && self.intervals.is_empty()
    }

    pub fn has(&self, place: u32) -> bool {
        self.places.binary_search(&place).is_ok()
    }
}

/// Where each place of a table is.
#[derive(Clone)]
pub(crate) struct Locations {
    /// The coordinates between which the scan measures.
    pub points: Vec<Point>,
    pub space: Space,
    /// The places in a plane, to find their neighbours by. It may be empty if no variation is measured.
    pub centres: Vec<Point>,
}

/// The time of a study.
#[derive(Debug, Clone)]
pub(crate) struct Period {
    pub calendar: Calendar,
    /// The runs of intervals that are tried. A purely spatial scan of dated rows has one.
    pub windows: TimeWindows,
    pub trend: Trend,
    pub levels: Levels,
    /// Whether the scan is one of a series, with another after each interval.
    pub is_repeated: bool,
    /// Whether the day of the week is a covariate.
    pub weekday: bool,
}

impl Period {
    /// Whether there is more than one interval, so that clusters have days of their own.
    pub fn is_scanned(&self) -> bool {
        self.windows.intervals > 1
    }

    pub fn is_prospective(&self) -> bool {
        self.is_scanned() && self.is_repeated
    }

    /// The intervals that come nearest to so many days, and one at least.
    pub fn intervals_in(&self, days: f64) -> usize {
        ((days / self.calendar.interval.days()).round() as usize).max(1)
    }

    /// The intervals for which a disturbance of a place's counts lasts. That is about a week, but an estimate
    /// needs several such blocks.
    pub fn block(&self) -> usize {
        self.intervals_in(7.0).min(self.windows.intervals / 4).max(1)
    }

    /// The days between signals with this p, if a prospective scan is run once an interval and there is only
    /// chance.
    pub fn recurrence(&self, p: f64) -> f64 {
        if self.is_prospective() { self.calendar.interval.days() / p } else { f64::NAN }
    }
}

/// What is done about rates that vary by more than counting explains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variation {
    Ignore,
    /// It is estimated, and the replicates stay as they are.
    Measure,
    /// The replicates get as much of it as the data have.
    Allow,
}

/// Which clusters are listed.
#[derive(Debug, Clone)]
pub(crate) struct ListSpec {
    pub length: Length,
    pub overlap: Overlap,
    pub gini: Option<GiniSpec>,
    /// Limits for the listed clusters alone. The replicates keep the scan's.
    pub limits: Option<SizeLimits>,
    pub rounds: Option<Rounds>,
}

impl ListSpec {
    /// The usual list.
    pub fn new(length: Length, overlap: Overlap) -> Self {
        Self { length, overlap, gini: None, limits: None, rounds: None }
    }
}

/// The iterative scan, in which each cluster is the best of the study without the earlier ones.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rounds {
    pub most: usize,
    /// The list ends with the first cluster whose p is above this.
    pub level: f64,
}

/// Where a list ends.
#[derive(Debug, Clone)]
pub(crate) enum Length {
    /// After so many.
    Most(usize),
    /// As in SaTScan: before p reaches 1, or without replicates after ten. Equal windows go by each place's
    /// precedence.
    AsSatscan { precedence: Vec<u32>, only_the_first: bool },
}

/// The list with the greatest Gini coefficient.
#[derive(Debug, Clone)]
pub(crate) struct GiniSpec {
    /// The shares of the population that are tried.
    pub percents: Vec<f64>,
    /// The p below which a cluster counts.
    pub level: f64,
    /// Whether its clusters join the usual list, and do not replace it.
    pub beside_the_best: bool,
}

/// The Monte Carlo test.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TestSpec {
    pub replicates: usize,
    pub seed: u64,
    pub p_value: PValue,
    /// If it ends once the first cluster cannot be significant.
    pub stopping: Option<Stopping>,
}

/// Which p a cluster gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PValue {
    /// The share of the replicates that reach its score.
    MonteCarlo,
    /// That from a Gumbel curve.
    Gumbel,
    /// The second where fewer than nine replicates reach the score, and else the first.
    Mixed,
    /// The first, and the second where that is lower and no replicate reaches the score.
    Tail,
}

impl PValue {
    /// The p of a score; NaN without replicates.
    pub(crate) fn of(self, maxima: &[f64], score: f64) -> f64 {
        let plain = TestResult::upper_tail(score, maxima).p;
        let reaching = || maxima.iter().filter(|&&maximum| reaches(maximum, score)).count();
        let fitted = || Gumbel::fit(maxima).map_or(plain, |curve| curve.p(score));
        match self {
            Self::Gumbel => fitted(),
            Self::Mixed if reaching() < 9 => fitted(),
            Self::Tail if reaching() == 0 => fitted().min(plain),
            _ => plain,
        }
    }
}

impl ScanSpec {
    /// The period, if clusters have days of their own.
    pub fn scanned_period(&self) -> Option<&Period> {
        self.period.as_ref().filter(|period| period.is_scanned())
    }

    /// When its test ends early, if it does. A list that goes by a higher level than the usual needs that.
    pub fn stopping(&self) -> Option<Stopping> {
        let ListSpec { gini, rounds, .. } = &self.listing;
        let levels = gini.iter().map(|gini| gini.level).chain(rounds.map(|rounds| rounds.level));
        self.test.stopping.map(|own| Stopping { level: levels.fold(own.level, f64::max), ..own })
    }

    /// The runs of intervals that are tried.
    pub fn runs(&self) -> TimeWindows {
        self.period.as_ref().map_or(TimeWindows::WHOLE, |period| period.windows)
    }

    /// The rows within the study, each with its interval.
    pub fn rows(&self) -> impl Iterator<Item = (&CaseRow, u32)> + Clone {
        self.rows_before_removal().filter(|(row, interval)| {
            !self.removed.has(row.place) && self.removed.intervals.binary_search(interval).is_err()
        })
    }

    /// Those, with the rows that have been [removed](Removed).
    pub fn rows_before_removal(&self) -> impl Iterator<Item = (&CaseRow, u32)> + Clone {
        let interval = |row: &CaseRow| {
            self.period.as_ref().map_or(Some(0), |period| period.calendar.interval_of(row.day))
        };
        self.table.rows.iter().filter_map(move |row| Some((row, interval(row)?)))
    }

    /// Takes a cluster's places out of the study, or in a purely temporal scan its intervals.
    pub fn remove(&mut self, cluster: &Listed) {
        let Removed { places, intervals } = &mut self.removed;
        match self.table.places {
            1 => intervals.extend(cluster.run.clone().map(|interval| interval as u32)),
            _ => places.extend(&cluster.members),
        }
        places.sort_unstable();
        intervals.sort_unstable();
    }

    /// Its scan of a model that was made for these sites.
    pub fn scan<M: Portable>(&self, sites: Sites, model: M) -> Box<dyn Prepared> {
        let scan = Scan::new(sites, &self.windows, self.limits, model, self.test.seed);
        Box::new(scan.listing_within(self.listing.limits.unwrap_or(self.limits)))
    }

    /// The data sets that have a case within the study.
    pub fn scanned_categories(&self) -> Vec<u32> {
        let has_cases =
            |&category: &u32| self.rows().any(|(row, _)| row.category == category && row.cases > 0.0);
        (0..self.table.categories.len() as u32).filter(has_cases).collect()
    }

    /// What it asks of its model.
    pub fn features(&self) -> Vec<Feature> {
        let period = self.scanned_period();
        Feature::those([
            (Feature::SpaceAlone, period.is_none()),
            (Feature::Time, period.is_some()),
            (Feature::Covariates, self.table.is_stratified()),
            (Feature::ExtraVariation, self.variation == Variation::Allow),
            (Feature::Trend, period.is_some_and(|period| period.trend != Trend::None)),
            (Feature::OwnLevels, period.is_some_and(|period| period.levels != Levels::Common)),
            (Feature::RiskLimits, self.fewest.risks.is_some()),
            (Feature::Weekday, period.is_some_and(|period| period.weekday)),
            (Feature::Categories, !self.table.categories.is_empty()),
            (Feature::Gini, self.listing.gini.is_some()),
            (Feature::Overlap, self.listing.overlap != Overlap::None && self.listing.gini.is_none()),
        ])
    }
}

/// A model, as dialogs, the analysis and the presentation know it. Each is one file in `models/`.
pub(crate) struct ModelKind {
    /// The word of scripts.
    pub id: &'static str,
    /// The words of a dialog.
    pub phrase: &'static str,
    /// What it can be combined with, beside every shape of window.
    pub abilities: Abilities,
    /// The fields that only it reads.
    pub parameters: &'static [Parameter<Option<String>>],
    /// Fills the rows of a dialog's input from the fields.
    pub read: fn(&Job, &mut Input) -> Result<()>,
    /// Adds up the rows of a study.
    pub pool: fn(&ScanSpec) -> Result<Box<dyn Data>>,
    /// Adds them up for an echelon scan, if the model has one.
    pub pool_for_echelons: Option<fn(&CaseTable) -> Result<WholeMap>>,
    /// How its scans run on another machine.
    pub simulators: &'static [Simulator],
    /// The sentence that says what a cluster covers and holds.
    pub describe: fn(Described) -> Message,
    pub terms: Terms,
}

/// A model's words in tables and reports.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// The headings of a cluster's numbers: its cases and its population, or else its means inside and
    /// outside.
    pub headings: [&'static str; 2],
    /// What one row counts, such as a case.
    pub unit: &'static str,
    /// Whether `CASES` holds counts, and not a value for each person.
    pub holds_counts: bool,
    /// Whether clusters have means, and not counts.
    pub has_means: bool,
}

/// A prepared scan of any model.
pub(crate) trait Prepared {
    fn scan(&self) -> &Scan<dyn Model>;
    fn test(&self) -> &dyn Test;
}

impl<M: Portable> Prepared for Scan<M> {
    fn scan(&self) -> &Scan<dyn Model> {
        self
    }

    fn test(&self) -> &dyn Test {
        self
    }
}

/// The rows of a study, added up under its model.
pub(crate) trait Data {
    /// The scan of these data.
    fn prepare(&self, spec: &ScanSpec, sites: Sites) -> Result<Box<dyn Prepared>>;

    /// What some places hold during a run, taken as a cluster.
    fn contents(&self, members: &[u32], run: Range<usize>) -> Contents;

    /// What each place holds over the whole study.
    fn whole_map(&self) -> Result<WholeMap>;

    /// Estimates the variation of the rates, and gives it to the replicates if the scan allows for it.
    fn measure_variation(
        &mut self,
        _: &ScanSpec,
        _first: Option<&Cluster>,
        _: &Progress,
    ) -> Result<Option<Dispersion>> {
        Ok(None)
    }

    /// For dated counts, those of the data sets that make a cluster.
    fn dated_sets(&self, _: &Listed) -> Vec<&DatedCases> {
        Vec::new()
    }

    /// For dated counts, all the data sets.
    fn all_dated_sets(&self) -> Vec<&DatedCases> {
        Vec::new()
    }

    /// For dated counts, the scan whose replicates give each data set its variation. Where the sites have
    /// numbered `neighbourhoods`, each of those varies as one.
    fn varied(
        &self,
        _: &ScanSpec,
        _: Sites,
        _: &[CellVariation],
        _neighbourhoods: &[u32],
    ) -> Result<Option<Box<dyn Prepared>>> {
        Ok(None)
    }

    /// For dated values, how far those around a cluster go its way.
    fn surroundings(&self, _: &Listed) -> Option<Surroundings> {
        None
    }

    /// Adds to a result what only these data can tell.
    fn complete(&self, _: &ScanSpec, _: &mut ScanResult) {}
}
