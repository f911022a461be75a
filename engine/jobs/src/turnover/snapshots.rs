//! Reading a series of snapshots, from one layer or from several.

use std::collections::{BTreeSet, HashMap};

use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Result, limits, message, order, refusal, refuse};
use scanscape_io::parsing::dates::{self, Convention, Unsettled};
use scanscape_io::parsing::plain;
use scanscape_io::{FieldKind, Layer, Plane, Time};
use scanscape_scans::turnover::lifetimes::{Lifetime, Sighting};

use super::surveys::{self, Entry};
use crate::frame::common::DATE_ORDER;
use crate::frame::{Declaration, Job, Parameter, declare};
use crate::spelling;
use crate::status::{self, ALIVE, STATUS};

/// A field with more times than this holds the dates of events, not of snapshots.
const MOST_SNAPSHOTS: usize = 1000;

pub(super) const INPUT: Parameter<Option<Layer>> = Parameter::new(
    "INPUT",
    "All snapshots in one layer",
    "A row for each point in each snapshot. Polygons count by their centroids.",
);
pub(super) const TIME: Parameter<Option<String>> =
    Parameter::new("TIME", "Time field", "The year or date of the snapshot that each row belongs to.")
        .field(FieldKind::Dates)
        .usually(&["year", "censusyear", "snapshot"]);
pub(super) const LAYERS: Parameter<Vec<Layer>> =
    Parameter::new("LAYERS", "Or: one layer a snapshot", "Two or more layers, in the order of their times.")
        .optional();
pub(super) const TIMES: Parameter<Option<String>> = Parameter::new(
    "TIMES",
    "Times of those layers",
    "A year or date for each layer, with commas between them: 2008,2013,2018.",
);
pub(super) const ID: Parameter<Option<String>> = Parameter::new(
    "ID",
    "Name of the id field",
    "It identifies a point from one snapshot to the next. Several fields, such as plot,tree, may do so \
     between them. Left out: points are matched by place.",
)
.in_parts()
.listed_from("LAYERS");
/// The layers of a series have no one list of fields for a dialog to offer.
const STATUS_BY_NAME: Parameter<Option<String>> = Parameter::new(
    STATUS.name,
    "Name of the status field",
    "For a census that also lists the points which are dead or not there yet. Left out: every listed point \
     is there.",
)
.advanced()
.listed_from("LAYERS");

/// The snapshots, in one layer or in several, and what identifies a point in them.
pub(super) fn parameters() -> Vec<Declaration> {
    declare![INPUT, TIME, LAYERS, TIMES, ID, STATUS_BY_NAME, ALIVE]
}

/// Snapshots in the order of their times.
pub(super) struct Snapshots {
    pub layers: Vec<Layer>,
    pub plane: Plane,
    pub times: Vec<Time>,
    /// The points that are there in each.
    pub sightings: Vec<Vec<Sighting>>,
    /// The layer and the row of each sighting.
    pub origins: Vec<Vec<(usize, usize)>>,
    /// The places of all that each lists, whatever their status.
    pub listed: Vec<Vec<Point>>,
}

impl Snapshots {
    pub fn read(job: &Job) -> Result<Self> {
        let (layers, row_times) = timed_layers(job)?;
        let plane = Plane::of_layer(&layers[0], layers.iter().find_map(|layer| layer.features.crs.as_ref()))?;
        let mut entries = entries(job, &layers, &row_times, &plane)?;
        if let Some(field) = job.get(TIME).filter(|_| !job.has(LAYERS)) {
            surveys::gather(&mut entries, &field, &job.log)?;
        }
        let mut times = Vec::from_iter(entries.iter().map(|entry| entry.time));
        order::by(&mut times, |a, b| a.years().total_cmp(&b.years()));
        times.dedup_by_key(|time| time.years());
        limits::at_most(
            times.len() as f64,
            MOST_SNAPSHOTS,
            "snapshots",
            message!(fewer_snapshots, "Choose a TIME field that holds the time of each census."),
        )?;
        if times.len() < 2 {
            refuse!(
                one_snapshot,
                "Lifetimes need snapshots of two times or more. Check TIME, or give more LAYERS."
            );
        }
        let mut snapshots = Self {
            sightings: vec![Vec::new(); times.len()],
            origins: vec![Vec::new(); times.len()],
            listed: vec![Vec::new(); times.len()],
            layers,
            plane,
            times,
        };
        snapshots.add(job, &entries)?;
        Ok(snapshots)
    }

    /// Where a point was last listed.
    pub fn place(&self, life: &Lifetime) -> Point {
        self.sightings[life.last.snapshot][life.last.index].place
    }

    /// The name of the layer, or of the first and the last.
    pub fn name(&self) -> String {
        match &self.layers[..] {
            [first, .., last] if first.name != last.name => format!("{} … {}", first.name, last.name),
            layers => layers[0].name.clone(),
        }
    }

    /// Puts each entry that has a place into its snapshot.
    fn add(&mut self, job: &Job, entries: &[Entry]) -> Result<()> {
        let statuses = status::read(job, &Vec::from_iter(&self.layers))?;
        let mut first_rows = HashMap::new();
        let mut unplaced = vec![0; self.layers.len()];
        let mut unknown = unplaced.clone();
        for &Entry { layer, row, time, id, place } in entries {
            let is_alive = statuses.as_ref().map_or(Some(true), |statuses| statuses[layer][row]);
            let Some(place) = place else {
                unplaced[layer] += usize::from(is_alive != Some(false));
                continue;
            };
            let snapshot = self.times.partition_point(|other| other.years() < time.years());
            self.listed[snapshot].push(place);
            unknown[layer] += usize::from(is_alive.is_none());
            if is_alive != Some(true) {
                continue;
            } else if let Some((first_layer, first)) =
                id.and_then(|id| first_rows.insert((snapshot, id), (layer, row)))
            {
                let problem = message!(
                    repeated_id,
                    "is also on {other_row}, in the same snapshot ({snapshot}). Make the ids unique within \
                     each snapshot, give ID the fields that tell them apart, or leave it out to match \
                     by place",
                    other_row = self.layers[first_layer].row_name(first),
                    snapshot = self.times[snapshot]
                );
                return Err(self.layers[layer].fault(&job.get(ID).unwrap_or_default(), row, problem));
            }
            self.sightings[snapshot].push(Sighting { place, id });
            self.origins[snapshot].push((layer, row));
        }
        for ((layer, unplaced), unknown) in self.layers.iter().zip(unplaced).zip(unknown) {
            job.log.skip(unplaced, &layer.name, "no usable coordinates");
            job.log.skip(unknown, &layer.name, "no status, so they count as not there");
        }
        Ok(())
    }
}

/// The rows that have a time, and an id if there are ids.
fn entries(job: &Job, layers: &[Layer], times: &[RowTimes], plane: &Plane) -> Result<Vec<Entry>> {
    let field = job.get(ID);
    let mut numbers = HashMap::new();
    let mut entries = Vec::new();
    for (index, (layer, times)) in layers.iter().zip(times).enumerate() {
        let mut ids = field.as_ref().map(|field| ids(layer, field)).transpose()?;
        let mut places = vec![None; layer.rows()];
        let centres = layer.known_centres(plane, &job.progress)?;
        centres.rows.iter().zip(centres.items).for_each(|(&row, centre)| places[row] = Some(centre));
        let mut without_id = 0;
        for (row, (time, place)) in times.iter().zip(places).enumerate() {
            let Some(time) = *time else { continue };
            let next = numbers.len();
            let id =
                ids.as_mut().and_then(|ids| ids[row].take()).map(|id| *numbers.entry(id).or_insert(next));
            match (id, &ids) {
                (None, Some(_)) => without_id += 1,
                _ => entries.push(Entry { layer: index, row, time, id, place }),
            }
        }
        job.log.skip(times.iter().filter(|time| time.is_none()).count(), &layer.name, "no time");
        job.log.skip(without_id, &layer.name, "no id");
    }
    if let Some(field) = field {
        // Ids that are all plain ASCII have no second spelling.
        let has_others = numbers.keys().any(|id| !id.is_ascii());
        let distinct = BTreeSet::from_iter(numbers.keys().filter(|_| has_others).map(String::as_str));
        job.log.check("no id is spelt in two ways", spelling::twins(&field, distinct, |id| plain(id).into()));
        lend_places(job, &mut entries, numbers.len());
    }
    Ok(entries)
}

/// Each row's id, of one field or of several. It has none only if all of those are empty.
fn ids(layer: &Layer, field: &str) -> Result<Vec<Option<String>>> {
    let parts = layer.parts(field)?.iter().map(|part| layer.texts(&part.name)).collect::<Result<Vec<_>>>()?;
    let id = |row: usize| {
        let own = Vec::from_iter(parts.iter().map(|part| id_key(part[row].as_deref().unwrap_or_default())));
        own.iter().any(|part| !part.is_empty()).then(|| own.join("\t"))
    };
    Ok((0..layer.rows()).map(id).collect())
}

/// A point that is listed was there. If it has no coordinates then, it takes those that its id has at the
/// nearest time.
fn lend_places(job: &Job, entries: &mut [Entry], ids: usize) {
    if entries.iter().all(|entry| entry.place.is_some()) {
        return;
    }
    let mut known = vec![Vec::new(); ids];
    for entry in entries.iter() {
        entry
            .id
            .zip(entry.place)
            .into_iter()
            .for_each(|(id, place)| known[id].push((entry.time.years(), place)));
    }
    let mut lent = 0;
    for entry in entries.iter_mut().filter(|entry| entry.place.is_none()) {
        let wait = |other: &(f64, Point)| (other.0 - entry.time.years()).abs();
        let nearest = entry.id.and_then(|id| known[id].iter().min_by(|a, b| wait(a).total_cmp(&wait(b))));
        entry.place = nearest.map(|other| other.1);
        lent += usize::from(entry.place.is_some());
    }
    if lent > 0 {
        job.log.info(message!(
            places_lent,
            "Without coordinates of their own, {rows} took those that their id has in another snapshot.",
            rows = Figure::plural(lent, "row")
        ));
    }
}

/// An id that one file saved as `17` and another as `17.0` is one id.
fn id_key(id: &str) -> &str {
    id.strip_suffix(".0").filter(|whole| whole.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(id)
}

fn given_times(job: &Job, list: &str, layers: usize) -> Result<Vec<Time>> {
    let texts = || list.split([',', ';']).map(str::trim);
    let convention = Convention::of(texts().map(dates::read), "", job.get(DATE_ORDER));
    let time = |text: &str| {
        let time = convention.resolve(dates::read(text)).and_then(|time| time.ok_or(Unsettled::NoDate));
        time.map_err(|why| refusal!(bad_time, "In TIMES, \"{text}\" {why}.", why = why.problem()))
    };
    let times: Vec<Time> = texts().map(time).collect::<Result<_>>()?;
    if times.len() != layers {
        refuse!(
            times_do_not_match_layers,
            "There are {layers} LAYERS and {times} TIMES. Give one time for each layer, in the same order.",
            times = times.len()
        );
    }
    Ok(times)
}

/// The time of each row of a layer.
type RowTimes = Vec<Option<Time>>;

fn timed_layers(job: &Job) -> Result<(Vec<Layer>, Vec<RowTimes>)> {
    if let Some(field) = job.get(TIME).filter(|_| !job.has(LAYERS))
        && let Some(layer) = job.read_input(INPUT)?
    {
        let times = layer.times(&[&field])?.0;
        return Ok((vec![layer], times));
    }
    let Some(list) = job.get(TIMES).filter(|_| job.has(LAYERS) && !(job.has(INPUT) && job.has(TIME))) else {
        refuse!(no_snapshots, "Give either INPUT with a TIME field, or LAYERS with their TIMES.");
    };
    if job.has(INPUT) {
        job.log.warn(
            message!(input_unused, "INPUT was not used, since it has no TIME field and LAYERS are given.")
                .with_remedy(INPUT.name, ""),
        );
    }
    let layers = job.read_input(LAYERS)?;
    let times = given_times(job, &list, layers.len())?.into_iter().zip(&layers);
    let times = times.map(|(time, layer)| vec![Some(time); layer.rows()]).collect();
    Ok((layers, times))
}
