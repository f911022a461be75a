//! The rows of `INPUT` in a scan in time, each with its place and its date.

use std::collections::BTreeSet;

use geo_types::Geometry;
use scanscape_base::{Figure, Message, Result, message, refusal, refuse, text};
use scanscape_io::parsing::key;
use scanscape_io::{Layer, Placed};

use super::ids::{Ids, loose};
use super::input::Input;
use super::parameters::{CASES, DATE, ID, INPUT, LOCATION_ID, LOCATIONS, NAME};
use super::places::Places;
use super::siting::Purpose;
use super::table::CaseRow;
use super::{dating, multipoints};
use crate::frame::Job;
use crate::frame::common::{BAD_ROWS, BadRows};

impl Input {
    /// Reads the rows that have a place and, if `DATE` is given, a date in the study.
    /// Where `CASES` `holds_counts`, a row with
    /// none needs no place. Where rows `give_populations`, those outside the study are read too.
    pub fn with_dates(
        job: &Job,
        purpose: Purpose,
        holds_counts: bool,
        give_populations: bool,
    ) -> Result<Self> {
        let mut layer = job.read_rows(INPUT, &|layer| dating::rows_to_keep(job, layer, give_populations))?;
        if !job.has(LOCATIONS) {
            multipoints::settle(job, &mut layer);
        }
        let dates = job.get(DATE).map(|field| layer.times(&[&field])).transpose()?;
        let mut input = match job.read(LOCATIONS)? {
            Some(locations) => {
                let (places, ids, placed) = join(job, &layer, locations, purpose, holds_counts)?;
                let mut input = Self { joined: Some(layer), ids: Some(ids), ..Self::of(places) };
                input.table.rows = placed
                    .rows
                    .iter()
                    .zip(placed.items)
                    .map(|(&id, place)| CaseRow::new(id, place))
                    .collect();
                input
            }
            None => {
                let input = Self::of(own_places(job, layer, purpose)?);
                let rows = input.table.rows.iter().map(|row| (row.id, row.place));
                Self {
                    ids: job.get(ID).map(|field| Ids::of(input.layer(), &field, rows)).transpose()?,
                    ..input
                }
            }
        };
        input.places.point_noun = "location";
        input.places.by_coordinates = true;
        input.dates = dates.map(|(mut columns, convention)| (columns.remove(0), convention));
        if let Some((times, _)) = &input.dates {
            input.table.rows.iter_mut().for_each(|row| row.day = times[row.id].map_or(0, dating::first_day));
        }
        Ok(input)
    }
}

/// The places of rows that have shapes. The names and ids of dated points may be those of patients, and are
/// not guessed.
fn own_places(job: &Job, input: Layer, purpose: Purpose) -> Result<Places> {
    let Some(shapes) = &input.features.shapes else {
        refuse!(
            no_places,
            "{layer} has no geometry, and no columns of coordinates such as x and y. Give its places in \
             LOCATIONS and set ID, or set X_FIELD and Y_FIELD. Its fields are: {fields}.",
            layer = input.name,
            fields = Vec::from_iter(input.features.fields.iter().map(|field| field.name.as_str())).join(", ")
        );
    };
    let are_polygons = shapes
        .iter()
        .flatten()
        .all(|shape| matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_)));
    let guess = input
        .name_field()
        .map(|field| field.name.clone())
        .filter(|name| (are_polygons || !job.has(DATE)) && key(name) != "id");
    let name = job.get(NAME).or(guess).or(job.get(ID));
    Places::of(job, input, name, purpose, |_| true)
}

/// The places of `LOCATIONS`, their ids, and the place of each row of a table.
fn join(
    job: &Job,
    table: &Layer,
    locations: Layer,
    purpose: Purpose,
    holds_counts: bool,
) -> Result<(Places, Ids, Placed<u32>)> {
    let Some(field) = job.get(ID) else {
        refuse!(
            locations_need_ids,
            "LOCATIONS needs ID: the field of {table} that says where each row is. Set it.",
            table = table.name
        );
    };
    let own = job.get(LOCATION_ID).unwrap_or(field.clone());
    let own = locations
        .field(&own)
        .map_err(|error| refusal!(no_location_ids, "Set LOCATION_ID to the field of ids. {error}"))?
        .name
        .clone();
    let name = locations.name_field().map(|field| field.name.clone()).filter(|name| key(name) != "id");
    let places = Places::of(job, locations, name.or(Some(own.clone())), purpose, |_| false)?;
    let ids = Ids::of(&places.layer, &own, places.rows.iter().copied().zip(0..))?;
    let texts = table.texts(&field)?;
    let found = texts.iter().enumerate().filter_map(|(row, id)| Some((ids.place(id.as_deref()?)?, row)));
    let (items, rows): (Vec<u32>, Vec<usize>) = found.unzip();
    let lost = || (0..table.rows()).filter(|row| rows.binary_search(row).is_err());
    let unknown = BTreeSet::from_iter(lost().map(|row| texts[row].as_deref().unwrap_or("(empty)")));
    // Every row of the locations has an id here, whether or not it has a place.
    let listed = BTreeSet::from_iter(places.layer.texts(&own)?.iter().flatten().map(|id| loose(id)));
    let (unplaced, absent): (Vec<&str>, Vec<&str>) =
        unknown.iter().partition(|id| listed.contains(&loose(id)));
    let [unknown, unplaced, absent] = [Vec::from_iter(unknown), unplaced, absent].map(text::list);
    let name = &places.layer.name;
    let table_name = &table.name;
    let counted = job.get(CASES).filter(|_| holds_counts && rows.len() < table.rows());
    let counts = counted.map(|field| table.numbers(&field)).transpose()?;
    let has_cases =
        |row: usize| counts.as_ref().is_none_or(|counts| counts[row].is_some_and(|count| count != 0.0));
    if rows.is_empty() && unplaced.is_empty() {
        refuse!(
            no_id_matches,
            "No id in \"{field}\" of {table_name} is in \"{own}\" of {name}: {unknown}. Set ID and \
             LOCATION_ID to fields that match."
        );
    } else if rows.is_empty() || job.get(BAD_ROWS) == BadRows::Stop && lost().any(has_cases) {
        let causes = [
            (!absent.is_empty()).then(|| {
                message!(
                    ids_without_location,
                    "These ids of {table_name} are not in \"{own}\" of {name}: {absent}."
                )
            }),
            (!unplaced.is_empty()).then(|| {
                message!(
                    locations_without_coordinates,
                    "These ids of {table_name} have no usable coordinates in {name}: {unplaced}."
                )
            }),
        ];
        let said = Message::paragraph(causes.into_iter().flatten()).then(message!(
            add_the_locations,
            "Add them there, or set BAD_ROWS=skip to leave out {rows}.",
            rows = Figure::plural(lost().count(), "row")
        ));
        return Err(said.with_remedy(BAD_ROWS.name, "skip").into());
    }
    job.log.skip(lost().count(), &table.name, format!("no location for {unknown}"));
    Ok((places, ids, Placed { items, rows }))
}
