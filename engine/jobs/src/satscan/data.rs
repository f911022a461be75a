//! The data files of a SaTScan study.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Result, message, refuse, text};
use scanscape_io::calendar::Unit;
use scanscape_io::parsing::composed;
use scanscape_io::parsing::satscan::{DataFile, Entry, File};
use scanscape_io::{Features, Layer, Plane, Source, read_text};
use scanscape_scans::scan::models::dated::Census;
use scanscape_scans::scan::models::outcomes::Outcome;
use scanscape_scans::scan::{Links, Space};

use super::read::located;
use super::settings::{DataSet, Model, Settings};
use super::{network, paths};
use crate::cases::ids::Strata;
use crate::cases::places::Places;
use crate::cases::{CaseRow, CaseTable, period, populations};
use crate::frame::Job;
use crate::frame::common::{BAD_ROWS, BadRows, CRS, ENCODING};

/// SaTScan's kilometres in a metre of ours: its globe is a little smaller.
pub(super) const KILOMETRES_A_METRE: f64 = 6367.0 / Space::EARTH;

/// The locations of a study, with their ids and their coordinates as the file has them.
pub(super) struct Loaded {
    pub places: Places,
    pub ids: Vec<String>,
    /// x and y, or longitude and latitude.
    pub points: Vec<Point>,
    /// The network between them, with lengths in the file's own units.
    pub links: Option<Arc<Links>>,
    /// Whether measurements have weights.
    pub is_weighted: bool,
}

/// The straight distance between two points: in kilometres for `degrees`, and else in their own units.
pub(super) fn distance(degrees: bool, a: Point, b: Point) -> f64 {
    if degrees { Space::Globe.between(a, b) * KILOMETRES_A_METRE } else { Space::Plane.between(a, b) }
}

/// The lines of cases or of controls within the study.
struct Lines<T> {
    /// Each as a row, with what its last cells hold.
    rows: Vec<(CaseRow, T)>,
    /// How many those cells are.
    width: usize,
}

struct Reader<'a> {
    job: &'a Job,
    settings: &'a Settings,
    folder: &'a Path,
    /// The place of each id; `None` if all are pooled.
    places: Option<HashMap<String, u32>>,
}

/// Reads the files that a parameter file in `folder` names.
pub(super) fn load(job: &Job, settings: &Settings, folder: &Path) -> Result<(Loaded, CaseTable)> {
    let mut reader = Reader { job, settings, folder, places: None };
    let plane = || Plane::around(None, Vec::new(), &Arc::default());
    let (places, ids, points) = match (&settings.coordinates, &settings.network) {
        (Some(file), _) => reader.locations(file)?,
        (None, Some(file)) => reader.read(file, |file| {
            let ids = network::ids(file)?;
            let mut features = Features::default();
            features.add("id", ids.iter().map(String::as_str));
            let places = Places::of_keys(Layer::of_features(file.name, features, &job.log), "id", plane()?)?;
            let points = vec![Point::zero(); ids.len()];
            Ok((places, ids, points))
        })?,
        (None, None) => {
            let layer = Layer::of_features("all locations", Features::default(), &job.log);
            (Places::without_shapes(layer, plane()?), vec!["All".into()], vec![Point::zero()])
        }
    };
    reader.places =
        settings.analysis.in_space.then(|| ids.iter().map(|id| composed(id).into()).zip(0..).collect());
    let straight = |a: u32, b: u32| {
        places.have_shapes().then(|| distance(settings.degrees, points[a as usize], points[b as usize]))
    };
    let linked =
        |(file, places)| reader.read(file, |file| network::links(file, places, &straight).map(Arc::new));
    let links = settings.network.as_ref().zip(reader.places.as_ref()).map(linked).transpose()?;
    let (table, is_weighted) = match settings.model.kind().terms.holds_counts {
        true => (reader.counts()?, false),
        false => reader.outcomes()?,
    };
    // With a population the locations are regions, and so they are where many are listed that have no row.
    let mut has_rows = vec![false; ids.len()];
    table.rows.iter().for_each(|row| has_rows[row.place as usize] = true);
    let at_addresses = matches!(settings.model, Model::Bernoulli | Model::Permutation)
        && places.have_shapes()
        && 4 * has_rows.iter().filter(|&&has| !has).count() < ids.len();
    let table = CaseTable { places: ids.len(), at_addresses, ..table };
    let mut places = places;
    if table.is_of_persons(settings.model.kind().terms.holds_counts) {
        places.take_for_persons(job);
    }
    Ok((Loaded { places, ids, points, links, is_weighted }, table))
}

impl Reader<'_> {
    fn read<T>(&self, file: &DataFile, parse: impl FnOnce(File) -> Result<T>) -> Result<T> {
        let job = self.job;
        let source = Source {
            path: paths::find(file, self.folder, &job.log)?.to_string_lossy().into(),
            ..Source::default()
        };
        job.spare(&source)?;
        job.progress.check()?;
        let text = file.plain_text(read_text(&source.path, job.get(ENCODING).as_deref(), &job.log)?);
        parse(File {
            text: &text,
            name: &source.name(),
            skip_bad_rows: job.get(BAD_ROWS) == BadRows::Skip,
            log: &job.log,
        })
    }

    fn locations(&self, file: &DataFile) -> Result<(Places, Vec<String>, Vec<Point>)> {
        let job = self.job;
        let degrees = self.settings.degrees;
        self.read(file, |file| {
            let (ids, points, mut features) =
                located(file, degrees, job.get(CRS), "Set CoordinatesType to 0")?;
            features.add("id", ids.iter().map(String::as_str));
            if features.crs.as_ref().is_some_and(|crs| crs.is_geographic() != degrees) {
                refuse!(
                    coordinates_type_differs,
                    "CRS and CoordinatesType disagree on whether {file} holds latitudes and longitudes. \
                     Change one of them.",
                    file = file.name
                );
            }
            let layer = Layer::of_features(file.name, features, &job.log);
            let places = Places::of_all(job, layer, "id", &points)?;
            Ok((places, ids, points))
        })
    }

    /// The place of an id. One that has no coordinates is added to `lost`, if it has anybody.
    fn place(&self, entry: &Entry, lost: &mut Vec<String>) -> Option<u32> {
        let place = self.places.as_ref().map_or(Some(0), |places| places.get(&*composed(entry.id)).copied());
        lost.extend((place.is_none() && entry.count > 0.0).then(|| entry.id.into()));
        place
    }

    fn deal_with(&self, lost: &[String], file: &str) -> Result<()> {
        let ids = text::list(BTreeSet::from_iter(lost));
        if !lost.is_empty() && self.settings.needs_every_id && self.job.get(BAD_ROWS) == BadRows::Stop {
            refuse!(
                ids_without_coordinates,
                "These ids are in {file} and have no coordinates: {ids}. Add them, or set \
                 GeographicalCoordinatesCheckType=1 to leave them out."
            );
        }
        self.job.log.skip(lost.len(), file, format!("no coordinates for {ids}"));
        Ok(())
    }

    /// The lines within the study. `rest` reads the cells that follow the date.
    fn lines<T>(
        &self,
        file: &DataFile,
        rest: impl Fn(&[&str]) -> Option<T>,
        layout: &str,
    ) -> Result<Lines<T>> {
        let timing = &self.settings.timing;
        let log = &self.job.log;
        self.read(file, |file| {
            let mut lines = Vec::new();
            let mut lost = Vec::new();
            let mut outside = 0;
            let mut times = Vec::new();
            let mut width = None;
            file.each_count(timing.is_dated.then_some(timing.clock), |entry| {
                let held = rest(entry.rest).ok_or_else(|| format!("should end with {layout}"))?;
                if *width.get_or_insert(entry.rest.len()) != entry.rest.len() {
                    return Err("has another number of columns than the first line".into());
                }
                let day = entry.day().unwrap_or(timing.calendar.edges[0]);
                match (timing.calendar.interval_of(day), self.place(&entry, &mut lost)) {
                    (Some(_), Some(place)) => {
                        let cases = entry.count.trunc();
                        lines.push((
                            CaseRow { day, cases, people: cases, ..CaseRow::new(lines.len(), place) },
                            held,
                        ));
                        times.extend(entry.time);
                    }
                    (None, _) if timing.is_strict && entry.count > 0.0 => {
                        return Err("lies outside StartDate to EndDate, which only StudyPeriodCheckType=1 \
                                    allows"
                            .into());
                    }
                    (interval, _) => outside += usize::from(interval.is_none()),
                }
                Ok(())
            })?;
            self.deal_with(&lost, file.name)?;
            if outside > 0 {
                log.info(message!(
                    lines_outside_the_study,
                    "Left out {lines} of {file}, dated outside the study.",
                    lines = Figure::plural(outside, "line"),
                    file = file.name
                ));
            }
            if timing.runs.intervals > 1 && timing.calendar.interval.unit != Unit::Step {
                let remark = period::too_coarse(times.into_iter(), timing.calendar.interval);
                log.check("the dates are as fine as the intervals", remark);
            }
            Ok(Lines { rows: lines, width: width.unwrap_or(0) })
        })
    }

    /// The persons of a model of outcomes, and whether they have weights.
    fn outcomes(&self) -> Result<(CaseTable, bool)> {
        let model = self.settings.model;
        let outcome = |cells: &[&str]| {
            let numbers =
                cells.iter().map(|cell| cell.parse::<f64>().ok().filter(|number| number.is_finite()));
            match (model, &numbers.collect::<Option<Vec<f64>>>()?[..]) {
                (Model::Exponential, &[time, ..]) if time <= 0.0 => None,
                (_, &[value]) => Some(Outcome::of(value)),
                (Model::Normal, &[value, weight]) if weight > 0.0 => {
                    Some(Outcome { weight, ..Outcome::of(value) })
                }
                (Model::Exponential, &[time, flag @ (0.0 | 1.0)]) => {
                    Some(Outcome { is_censored: flag == 1.0, ..Outcome::of(time) })
                }
                _ => None,
            }
        };
        let layout = match model {
            Model::Normal => "a value and perhaps a weight above 0, but no covariates",
            Model::Exponential => "a time above 0, and 1 if it is censored or else 0",
            _ => "the number of a category",
        };
        let Lines { rows, width } = self.lines(&self.settings.sets[0].cases, outcome, layout)?;
        let rows = rows.into_iter().map(|(row, outcome)| CaseRow { outcome, ..row }).collect();
        Ok((CaseTable { rows, ..CaseTable::default() }, model == Model::Normal && width == 2))
    }

    /// The counts of all data sets.
    fn counts(&self) -> Result<CaseTable> {
        if let [only] = &self.settings.sets[..] {
            return self.set(only);
        }
        let mut table = CaseTable::default();
        for (set, category) in self.settings.sets.iter().zip(0..) {
            let own = self.set(set)?;
            table.rows.extend(own.rows.into_iter().map(|row| CaseRow { category, ..row }));
            table.own_censuses.push(own.censuses);
            table.categories.push(set.name.clone());
        }
        Ok(table)
    }

    /// The cases of one, with their controls or their population.
    fn set(&self, DataSet { cases, others, .. }: &DataSet) -> Result<CaseTable> {
        let model = &self.settings.model;
        let with_covariates =
            |file| self.lines(file, |cells| Some(Strata::join(cells.iter().copied())), "covariates");
        let cases = with_covariates(cases)?;
        let strata = Strata::new(cases.rows.iter().map(|(_, covariates)| covariates));
        let is_stratified = *model == Model::Permutation || *model == Model::Poisson && others.is_some();
        if cases.width > 0 && !is_stratified {
            self.job.log.warn(message!(
                covariates_passed_over,
                "The last columns of the case file were passed over: this analysis cannot allow for \
                 covariates."
            ));
        }
        let stratified = |(row, covariates): &(CaseRow, String)| CaseRow {
            stratum: if is_stratified { strata.number(covariates) } else { 0 },
            ..*row
        };
        let mut table =
            CaseTable { rows: cases.rows.iter().map(stratified).collect(), ..CaseTable::default() };
        match (model, others) {
            (Model::Permutation, _) => {}
            (Model::Bernoulli, Some(file)) => table.rows.extend(
                with_covariates(file)?.rows.into_iter().map(|(row, _)| CaseRow { cases: 0.0, ..row }),
            ),
            (_, Some(file)) => table.censuses = self.censuses(file, &strata, cases.width)?,
            (_, None) => table.censuses = vec![populations::census(0, 0, None, 1.0)],
        }
        Ok(table)
    }

    fn censuses(&self, file: &DataFile, strata: &Strata, covariates: usize) -> Result<Vec<Census>> {
        self.read(file, |file| {
            let mut censuses = Vec::new();
            let mut lost = Vec::new();
            file.each_census(self.settings.timing.clock, |entry| {
                if entry.rest.len() != covariates {
                    let [own, theirs] =
                        [entry.rest.len(), covariates].map(|count| text::plural(count, "covariate"));
                    return Err(format!(
                        "has {own}, and the cases have {theirs} (PrecisionCaseTimes says whether they have \
                         a date)"
                    ));
                }
                let stratum = strata.number(&Strata::join(entry.rest.iter().copied()));
                censuses.extend(
                    self.place(&entry, &mut lost)
                        .map(|place| populations::census(place, stratum, entry.time, entry.count)),
                );
                Ok(())
            })?;
            self.deal_with(&lost, file.name)?;
            self.job.log.check("every census has every location", populations::gaps(&censuses, file.name));
            Ok(censuses)
        })
    }
}
