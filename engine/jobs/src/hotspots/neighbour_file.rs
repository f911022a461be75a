//! Matches the ids of `NEIGHBOUR_FILE` with the features.

use std::collections::HashMap;

use scanscape_base::{Error, Figure, Message, Remark, Result, message, refusal};
use scanscape_io::neighbours::{self, Format, Listing};
use scanscape_io::{Source, read_text};
use scanscape_scans::neighbours::Neighbours;

use super::parameters::ID;
use crate::cases::parameters::LOCATION_ID;
use crate::cases::places::Places;
use crate::frame::Job;

/// A neighbour file, and the places that it should be about.
struct Matcher<'a> {
    file: String,
    listing: &'a Listing,
    /// The index of each id of the file.
    entries: HashMap<&'a str, usize>,
    places: &'a Places,
}

/// The neighbours under one choice of ids.
struct Matched {
    neighbours: Neighbours,
    /// The regions of the file that are no place.
    absent: usize,
}

pub(super) fn read(job: &Job, places: &Places, path: &str) -> Result<Neighbours> {
    let file = Source { path: path.into(), ..Source::default() }.name();
    let format = Format::of(path);
    let listing = format.parse(&read_text(path, None, &job.log)?).map_err(|error| {
        refusal!(
            neighbour_file_invalid,
            "{file} is not a valid .{ending} file. {error} Correct it, or if it has another format, end its \
             name in .gal, .gwt or .mtr to say which.",
            ending = format.ending()
        )
    })?;
    let entries = listing.ids.iter().map(String::as_str).zip(0..).collect();
    let matcher = Matcher { file: file.clone(), listing: &listing, entries, places };
    let named = listing.id_field.clone().filter(|field| places.layer.field(field).is_ok());
    let field = job.get_if_offered(LOCATION_ID).or(job.get(ID)).or(named);
    job.settle(ID, field.as_deref().unwrap_or("the row number"));
    let matched = match field {
        Some(field) => matcher.by_field(&field).map_err(|error| matcher.with_remedy(error, set_id()))?,
        None => matcher.by_row(job)?,
    };
    if matched.absent > 0 {
        job.log.warn(message!(
            regions_not_in_input,
            "Ignored {regions} of {file} that the input does not have.",
            regions = Figure::plural(matched.absent, "region")
        ));
    }
    if format == Format::Gwt {
        job.log.info(message!(weights_unused, "Each pair in {file} is a link. Its weights are not used."));
    }
    if let one_way @ 1.. = listing.one_way_links() {
        job.log.info(message!(
            links_one_way,
            "{file} lists {links} one way only. Each holds both ways here.",
            links = Figure::plural(one_way, "link")
        ));
    }
    Ok(matched.neighbours)
}

fn set_id() -> Message {
    message!(set_id_of_neighbours, "Set ID to the field with the file's ids.")
}

impl Matcher<'_> {
    fn by_field(&self, field: &str) -> Result<Matched> {
        let ids = self.places.layer.texts(field)?;
        self.by(&|row| ids[row].clone().unwrap_or_default())
    }

    /// Takes the ids for row numbers, unless the map shows that they are not.
    fn by_row(&self, job: &Job) -> Result<Matched> {
        let Self { file, listing, places, .. } = self;
        let layer = &places.layer;
        if listing.regions() != layer.rows_in_file() {
            let error = refusal!(
                neighbours_of_other_rows,
                "{file} lists {regions} and {layer} has {rows}, so they cannot be matched by row.",
                regions = Figure::plural(listing.regions(), "region"),
                layer = layer.name,
                rows = Figure::plural(layer.rows_in_file(), "row")
            );
            return Err(self.with_remedy(error, set_id()));
        }
        let first = usize::from(!self.entries.contains_key("0"));
        let matched = self
            .by(&|row| (layer.row_in_file(row) + first).to_string())
            .map_err(|error| self.with_remedy(error, set_id()))?;
        if matched.neighbours.seem_random(&places.centres) {
            let error = refusal!(
                neighbours_as_far_as_any,
                "With the ids in {file} taken for row numbers, neighbours lie about as far apart as any two \
                 features of {layer}, so its rows seem to have been sorted since the file was made.",
                layer = layer.name
            );
            let otherwise = message!(
                make_neighbours_again,
                "No field fits the file, so make it again. If its links are meant to be so long, add a \
                 field of row numbers, and set ID to that."
            );
            return Err(self.with_remedy(error, otherwise));
        }
        job.log.add(match &listing.id_field {
            Some(lacking) => Remark::caution(message!(
                neighbour_field_lacking,
                "{file} takes its ids from a field {lacking}, which {layer} lacks, so they are taken to be \
                 row numbers. If they are not, the neighbours are wrong: set ID.",
                layer = layer.name
            )),
            None => Remark::note(message!(
                neighbours_by_row,
                "The ids in {file} are taken to be row numbers. If they are not, set ID."
            )),
        });
        Ok(matched)
    }

    /// Links the places, given the id of each row.
    fn by(&self, id_of: &dyn Fn(usize) -> String) -> Result<Matched> {
        let Self { file, listing, places, entries } = self;
        let mut place_of = vec![None; listing.ids.len()];
        let mut islands = 0;
        for (place, &row) in places.rows.iter().enumerate() {
            let written = id_of(row);
            let id = neighbours::id(&written);
            match entries.get(&*id).map(|&entry| place_of[entry].replace(place as u32)) {
                Some(None) => {}
                Some(Some(_)) => {
                    return Err(refusal!(
                        neighbour_id_repeated,
                        "{row} has the id \"{id}\", which an earlier row has too.",
                        row = places.describe(place)
                    ));
                }
                None if id.is_empty() => {
                    return Err(refusal!(
                        neighbour_id_missing,
                        "{row} has no id, so its neighbours in {file} cannot be found.",
                        row = places.describe(place)
                    ));
                }
                None if islands < listing.unnamed => islands += 1,
                None => {
                    return Err(refusal!(
                        neighbour_id_unlisted,
                        "{row} has the id \"{id}\", which {file} does not list.",
                        row = places.describe(place)
                    ));
                }
            }
        }
        let pairs = listing.links.iter().filter_map(|&(a, b)| place_of[a as usize].zip(place_of[b as usize]));
        Ok(Matched {
            neighbours: Neighbours::from_pairs(places.count(), &Vec::from_iter(pairs)),
            absent: place_of.iter().filter(|place| place.is_none()).count(),
        })
    }

    /// Names the field whose values are the file's ids and give the shortest links, if there is one.
    fn with_remedy(&self, error: Error, otherwise: Message) -> Error {
        let centres = &self.places.centres;
        let fitting = self.places.layer.features.fields.iter().filter_map(|field| {
            let neighbours = self.by_field(&field.name).ok()?.neighbours;
            let fits = neighbours.pairs() > 0 && !neighbours.seem_random(centres);
            fits.then(|| (&field.name, neighbours.remoteness(centres)))
        });
        let remedy = fitting.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(otherwise, |(field, _)| {
            message!(field_fits_neighbours, "The values of the field {field} fit the file: set ID to it.")
                .with_remedy(ID.name, field)
        });
        error.amended(|cause| cause.then(remedy))
    }
}
