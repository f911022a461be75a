//! Saying where something is by the names that people use.

use geo::{Distance, Euclidean};
use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Point};
use scanscape_base::{Message, Result, message, refuse};
use scanscape_io::{FieldKind, Layer, Plane};

use crate::frame::{Job, Parameter};
use crate::grids::nature::compass;

pub(crate) const PLACES: Parameter<Option<Layer>> = Parameter::new(
    "PLACES",
    "Named places",
    "Polygons, points or lines, such as neighbourhoods, after which the results are named. Left out: the \
     finding says where on the map they are.",
);
pub(crate) const PLACE_NAME: Parameter<Option<String>> =
    Parameter::new("PLACE_NAME", "Their names", "Left out: the field that seems to hold names.")
        .field_of("PLACES", FieldKind::Text)
        .advanced();

/// The named places of a map.
pub(crate) struct PlaceNames {
    places: Vec<(Geometry, String)>,
    map: Bounds,
}

/// Where something is.
pub(crate) enum Whereabouts<'a> {
    Named(&'a str),
    /// A part of the map, such as `south-east`.
    Part(&'static str),
}

impl PlaceNames {
    /// Reads `PLACES`, if it is given, for a map with these bounds.
    pub fn read(job: &Job, plane: &Plane, map: Bounds) -> Result<Self> {
        let Some(layer) = job.read(PLACES)? else { return Ok(Self { places: Vec::new(), map }) };
        let Some(field) = job.get(PLACE_NAME).or_else(|| Some(layer.name_field()?.name.clone())) else {
            refuse!(
                place_name_missing,
                "No field of {layer} seems to hold names. Set PLACE_NAME.",
                layer = layer.name
            );
        };
        job.settle(PLACE_NAME, &field);
        let mut names = layer.texts(&field)?;
        let shapes = layer.shapes(plane, &job.progress)?;
        let count = shapes.rows.len();
        let named = shapes
            .items
            .into_iter()
            .zip(shapes.rows)
            .filter_map(|(shape, row)| Some((shape, names[row].take()?)));
        let places = Vec::from_iter(named);
        job.log.skip(count - places.len(), &layer.name, message!(no_name, "no name"));
        Ok(Self { places, map })
    }

    /// The place that holds a point, or else the nearest, unless that is a quarter of the map away.
    pub fn of(&self, point: Point) -> Whereabouts<'_> {
        let at = Geometry::Point(point.into());
        let distances = self.places.iter().map(|(shape, name)| (Euclidean.distance(shape, &at), name));
        let reach = self.map.width().max(self.map.height()) / 4.0;
        let offset = point - self.map.center();
        let [east, north] = [offset.x / self.map.width(), offset.y / self.map.height()];
        match distances.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((distance, name)) if distance <= reach => Whereabouts::Named(name),
            _ if east.hypot(north) < 1.0 / 6.0 => Whereabouts::Part("middle"),
            _ => Whereabouts::Part(compass(east, north)),
        }
    }
}

impl Whereabouts<'_> {
    /// As it stands in a field.
    pub fn name(&self) -> &str {
        match self {
            Self::Named(name) => name,
            Self::Part(part) => part,
        }
    }

    /// As it stands in a sentence.
    pub fn phrase(&self) -> Message {
        match *self {
            Self::Named(name) => message!(in_a_place, "in {name}"),
            Self::Part(part) => message!(in_a_part, "in the {part}"),
        }
    }
}
