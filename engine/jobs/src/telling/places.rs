//! Saying where something is by the names that people use.

use geo::dimensions::Dimensions;
use geo::{BoundingRect, Distance, Euclidean, HasDimensions};
use geo_types::Geometry;
use indexmap::IndexMap;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use scanscape_base::geometry::{Bounds, Point};
use scanscape_base::{Figure, Message, Remark, Result, message, refuse, text};
use scanscape_io::parsing::is_missing;
use scanscape_io::{FieldKind, Layer, Placed, Plane};
use scanscape_report::Bearing;

use crate::frame::{Job, Parameter, Section};
use crate::grids::nature::compass;

pub(crate) const PLACES: Parameter<Option<Layer>> = Parameter::new(
    "PLACES",
    "Named places",
    "Polygons, points or lines, such as neighbourhoods, after which the results are named, and which the \
     report's maps draw. Left out: the finding says where on the map they are.",
);
pub(crate) const PLACE_NAME: Parameter<Option<String>> =
    Parameter::new("PLACE_NAME", "Names of the places", "Left out: the field that seems to hold names.")
        .field_of("PLACES", FieldKind::Text)
        .within(Section::Telling);

/// The most names that one cluster gets, and the most of its events that are looked at for them.
const MOST_NAMES: usize = 3;
const MOST_EVENTS: usize = 2000;

/// The name of each row of a layer, where it has one.
pub(crate) struct Names {
    pub names: Vec<Option<String>>,
    /// Whether all were bare numbers. One would not read as a name, and so stands after that of its field.
    pub are_numbers: bool,
}

impl Names {
    pub fn read(layer: &Layer, field: &str) -> Result<Self> {
        let mut are_numbers = true;
        let mut readable = |name: String| {
            let is_a_number = name.parse().is_ok_and(f64::is_finite);
            are_numbers &= is_a_number;
            if is_a_number { format!("{field} {name}") } else { name }
        };
        let texts = layer.texts(field)?.into_iter();
        let names = texts.map(|name| name.filter(|name| !is_missing(name)).map(&mut readable)).collect();
        Ok(Self { names, are_numbers })
    }
}

/// Named shapes, among which the nearest to a point is found quickly.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gazetteer {
    pub entries: Vec<Bearing>,
    tree: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

impl Gazetteer {
    /// Those of a layer's shapes that have a name in a field.
    pub fn new(layer: &Layer, field: &str, shapes: &Placed<Geometry>) -> Result<Self> {
        let Names { names, .. } = Names::read(layer, field)?;
        let entry = |(shape, &row): (&Geometry, &usize)| Some((shape.clone(), names[row].clone()?));
        let entries = Vec::from_iter(shapes.items.iter().zip(&shapes.rows).filter_map(entry));
        let boxed = |(index, (shape, _)): (usize, &Bearing)| {
            let bounds = shape.bounding_rect()?;
            Some(GeomWithData::new(Rectangle::from_corners(bounds.min().into(), bounds.max().into()), index))
        };
        Ok(Self { tree: RTree::bulk_load(entries.iter().enumerate().filter_map(boxed).collect()), entries })
    }

    /// The entry that holds a point or is nearest to it, with its distance, unless that is beyond `reach`.
    fn nearest(&self, point: Point, reach: f64) -> Option<(usize, f64)> {
        let mut best = None;
        let mut reach = reach;
        for (entry, squared) in self.tree.nearest_neighbor_iter_with_distance_2(point.into()) {
            if squared.sqrt() > reach || reach == 0.0 && best.is_some() {
                break;
            }
            let distance = Euclidean.distance(&self.entries[entry.data].0, &Geometry::Point(point.into()));
            if distance < reach || distance == reach && best.is_none() {
                (best, reach) = (Some((entry.data, distance)), distance);
            }
        }
        best
    }

    /// Where most of some weighted `events` are, if that is within `reach` of its entries.
    fn holding(&self, events: &[(Point, f64)], reach: f64) -> Option<Whereabouts> {
        /// The events that are nearest to the entries of one name.
        struct Held {
            weight: f64,
            /// Of those that lie in an entry.
            within: f64,
            first_entry: usize,
        }
        let mut held = IndexMap::<&str, Held>::new();
        for &(point, weight) in events {
            let Some((entry, distance)) = self.nearest(point, reach) else { continue };
            let none = Held { weight: 0.0, within: 0.0, first_entry: entry };
            let own = held.entry(&self.entries[entry].1).or_insert(none);
            own.weight += weight;
            own.within += if distance == 0.0 { weight } else { 0.0 };
        }
        held.sort_by(|a, own, b, other| other.weight.total_cmp(&own.weight).then(a.cmp(b)));
        let total: f64 = events.iter().map(|event| event.1).sum();
        if 2.0 * held.values().map(|own| own.weight).sum::<f64>() < total {
            return None;
        }
        let mut covered = 0.0;
        let is_needed = |(_, own): &(&str, Held)| {
            let before = covered;
            covered += own.weight;
            before < 0.75 * total
        };
        let (names, held): (Vec<_>, Vec<_>) = held.into_iter().take(MOST_NAMES).take_while(is_needed).unzip();
        let weight: f64 = held.iter().map(|own| own.weight).sum();
        let within: f64 = held.iter().map(|own| own.within).sum();
        let name = text::spoken(&names);
        let dimensions = self.entries[held.first()?.first_entry].0.dimensions();
        let phrase = match (dimensions, 2.0 * weight >= total) {
            (Dimensions::OneDimensional, true) => message!(along_a_place, "along {name}"),
            (Dimensions::TwoDimensional, true) if 2.0 * within >= weight => message!(in_a_place, "in {name}"),
            (_, true) => message!(near_a_place, "near {name}"),
            (_, false) => message!(around_a_place, "around {name}"),
        };
        Some(Whereabouts { name, phrase })
    }
}

/// The named places of a map.
#[derive(Debug, Clone)]
pub(crate) struct PlaceNames {
    pub(super) places: Gazetteer,
    streets: Gazetteer,
    pub(super) map: Bounds,
}

/// Where something is.
#[derive(Debug, Clone)]
pub(crate) struct Whereabouts {
    /// As it stands in a field, such as `Jung-gu` or `south-east`.
    pub name: String,
    /// As it stands in a sentence.
    pub phrase: Message,
}

impl Whereabouts {
    /// As it stands first in a line. A user's own name keeps its spelling.
    pub fn title(&self) -> String {
        let is_ours = ["in_a_part", "in_the_middle"].contains(&self.phrase.id());
        if is_ours { text::capital(&self.name) } else { self.name.clone() }
    }

    /// Some regions in the order of their names, which tells nothing of their counts.
    pub fn in_order(mut names: Vec<String>) -> Self {
        const NAMED: usize = 12;
        names.sort();
        names.dedup();
        let more = names.split_off(names.len().min(NAMED)).len();
        Self::among(&names, more, "region")
    }

    /// Some regions of the input by their `names`, and so many `more`.
    pub fn among(names: &[String], more: usize, noun: &str) -> Self {
        let name = match more {
            0 => text::spoken(names),
            _ => format!("{} and {}", text::list(names), text::plural(more, &format!("more {noun}"))),
        };
        Self { phrase: message!(in_a_place, "in {name}"), name }
    }
}

impl PlaceNames {
    /// For a map with these bounds, of which no place has a name.
    pub fn none(map: Bounds) -> Self {
        Self { places: Gazetteer::default(), streets: Gazetteer::default(), map }
    }

    /// Reads `PLACES`, if the algorithm has it and it is given, and has the report's maps draw it.
    pub fn read(job: &Job, plane: &Plane, map: Bounds) -> Result<Self> {
        let Some(layer) = (if job.offers(PLACES.name) { job.read(PLACES)? } else { None }) else {
            return Ok(Self::none(map));
        };
        let guess = || {
            let named = layer.name_field().filter(|field| !field.name.eq_ignore_ascii_case("id"));
            Some(named.or(layer.word_field()).or(layer.name_field())?.name.clone())
        };
        let Some(field) = job.get(PLACE_NAME).or_else(guess) else {
            refuse!(
                place_name_missing,
                "No field of {layer} seems to hold names. Set PLACE_NAME.",
                layer = layer.name
            );
        };
        job.settle(PLACE_NAME, &field);
        let shapes = layer.shapes(plane, &job.progress)?;
        let names = Self { places: Gazetteer::new(&layer, &field, &shapes)?, ..Self::none(map) };
        let unnamed = shapes.rows.len() - names.places.entries.len();
        if unnamed > 0 {
            job.log.info(message!(
                places_unnamed,
                "{rows} of {layer} have no name, and were passed over.",
                rows = Figure::plural(unnamed, "row"),
                layer = layer.name
            ));
        }
        let said = message!(
            places_far_away,
            "No named place of {layer} lies on the map, so none is used. Check its CRS, and PLACE_NAME.",
            layer = layer.name
        );
        let is_far = names.places.nearest(map.center(), 4.0 * names.reach()).is_none();
        job.log.check("the named places lie on the map", is_far.then(|| Remark::caution(said)));
        job.give_bearings(|| names.drawn());
        Ok(names)
    }

    /// The places that a map draws for its reader's bearings.
    pub fn drawn(&self) -> Vec<scanscape_report::Bearing> {
        self.places.entries.clone()
    }

    /// These names, with those of the streets along which distances run.
    pub fn along(self, streets: Option<&Gazetteer>) -> Self {
        Self { streets: streets.cloned().unwrap_or_default(), ..self }
    }

    /// Whether `PLACES` or the streets give any.
    pub fn has_names(&self) -> bool {
        !self.places.entries.is_empty() || !self.streets.entries.is_empty()
    }

    /// A place that is a quarter of the map away names nothing.
    pub(super) fn reach(&self) -> f64 {
        self.map.width().max(self.map.height()) / 4.0
    }

    /// Where a point is.
    pub fn of(&self, point: Point) -> Whereabouts {
        self.of_events(&[(point, 1.0)])
    }

    /// Where most of some events are, each of which has a weight. There must be one.
    pub fn of_events(&self, events: &[(Point, f64)]) -> Whereabouts {
        /// The metres within which a point is on a street.
        const FRONTAGE: f64 = 60.0;
        let events = sample(events);
        let street = self.streets.holding(&events, FRONTAGE.min(self.reach()));
        match (street, self.places.holding(&events, self.reach())) {
            (Some(street), Some(place)) => Whereabouts {
                name: format!("{} ({})", street.name, place.name),
                phrase: Message::list([street.phrase, place.phrase], ", "),
            },
            (street, place) => street.or(place).unwrap_or_else(|| self.part_of(&events)),
        }
    }

    /// The part of the map in which some events lie.
    pub fn part_of(&self, events: &[(Point, f64)]) -> Whereabouts {
        let middle = events.iter().fold(Point::zero(), |sum, event| sum + event.0) / events.len() as f64;
        let offset = middle - self.map.center();
        // Along a narrow map, only one direction tells.
        let [width, height] = [self.map.width(), self.map.height()].map(|side| side.max(self.reach()));
        let [east, north] = [offset.x / width, offset.y / height];
        let part = if east.hypot(north) >= 1.0 / 6.0 { compass(east, north) } else { "middle" };
        let phrase = match part {
            "middle" => message!(in_the_middle, "in the middle of the map"),
            _ => message!(in_a_part, "in the {part}"),
        };
        Whereabouts { name: part.into(), phrase }
    }
}

/// Some of the events that weigh anything, or of all alike if none does.
fn sample(events: &[(Point, f64)]) -> Vec<(Point, f64)> {
    let mut weighty = Vec::from_iter(events.iter().copied().filter(|event| event.1 > 0.0));
    if weighty.is_empty() {
        weighty = events.iter().map(|event| (event.0, 1.0)).collect();
    }
    weighty.iter().copied().step_by(weighty.len().div_ceil(MOST_EVENTS).max(1)).collect()
}
