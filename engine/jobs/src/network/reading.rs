//! From the lines of `NETWORK` to a network, and from points to their places on it.

use std::collections::HashMap;
use std::sync::Arc;

use geo::{Centroid, CoordsIter, Distance, Euclidean};
use geo_types::{Geometry, LineString};
use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Remark, Result, limits, message, refuse, text};
use scanscape_io::{Layer, Placed, Plane};
use scanscape_network::{Crossing, EQUAL, Joined, Joining, Network, Spot};

use super::cautions;
use super::parameters::{CROSSINGS, LEVEL, MAX_OFFSET, OUTPUT_CROSSINGS, OUTPUT_NETWORK, SCAN_NETWORK, SNAP};
use crate::frame::Job;
use crate::telling::{Gazetteer, PLACES};

/// A network, with what was done to its lines and to the points.
pub(crate) struct Streets {
    pub network: Arc<Network>,
    pub(super) name: String,
    /// The lines that have names of their own.
    pub names: Gazetteer,
    pub(super) crossings: Vec<Crossing>,
    pub(super) linked: Vec<Point>,
    /// The places of the points that were near enough, and the points that were not.
    pub spots: Vec<Spot>,
    pub(super) too_far: Vec<TooFar>,
}

pub(super) struct TooFar {
    /// How the user finds it.
    pub row: String,
    /// The point, and the nearest place on the network.
    pub ends: [Point; 2],
    pub offset: f64,
}

/// What is put on a network.
pub(crate) trait Located {
    /// It goes to the street that is nearest to this.
    fn place(&self) -> Point;

    /// Whether some other part of it comes within reach of the streets, such as of their `nearest` place.
    fn comes_within(&self, _reach: f64, _nearest: Point, _: &Network) -> bool {
        false
    }
}

impl Located for Point {
    fn place(&self) -> Point {
        *self
    }
}

impl Located for Geometry {
    fn place(&self) -> Point {
        self.centroid().unwrap_or_default().0
    }

    fn comes_within(&self, reach: f64, nearest: Point, network: &Network) -> bool {
        Euclidean.distance(self, &Geometry::Point(nearest.into())) <= reach
            || self.coords_iter().any(|corner| network.locate(corner).1 <= reach)
    }
}

impl Streets {
    /// Whether a scan has a network. It warns of settings that need one.
    pub fn are_given(job: &Job) -> bool {
        let is_set = job.get(CROSSINGS)
            || job.get(SNAP) > 0.0
            || job.has(LEVEL)
            || job.has(OUTPUT_NETWORK)
            || job.has(OUTPUT_CROSSINGS);
        if is_set && !job.has(SCAN_NETWORK) {
            job.log.warn(message!(
                no_network,
                "Without NETWORK, distances are straight, and the settings and outputs for streets do \
                 nothing."
            ));
        }
        job.has(SCAN_NETWORK)
    }

    /// Joins `lines`, and leaves out the `points` of a layer that are too far from them.
    pub fn new<T: Located>(
        job: &Job,
        lines: Layer,
        plane: &Plane,
        (layer, points): (&Layer, &mut Placed<T>),
    ) -> Result<Self> {
        let name = lines.name.clone();
        let (joined, names) = join(job, lines, plane)?;
        let is_doubted = cautions::check_joins(job, &name, &joined, plane)?;
        let Joined { network, crossings, linked, .. } = joined;
        let mut spots = Vec::new();
        let mut too_far = Vec::new();
        let most = job.get(MAX_OFFSET) + EQUAL;
        points.retain(|item, row| {
            if job.progress.check().is_err() {
                return false;
            }
            let place = item.place();
            let (spot, offset) = network.locate(place);
            let ends = [place, network.place(spot)];
            let is_near = offset <= most || item.comes_within(most, ends[1], &network);
            match is_near {
                true => spots.push(spot),
                false => too_far.push(TooFar { row: layer.row_name(row), ends, offset }),
            }
            is_near
        });
        job.progress.check()?;
        let streets = Self { network: network.into(), name, names, crossings, linked, spots, too_far };
        streets.tell_of_points(job, layer, plane)?;
        let shattered =
            cautions::shattered(&streets.name, streets.components().map(|component| component.1).collect());
        job.log.check("most points are joined to one another", shattered.filter(|_| !is_doubted));
        Ok(streets)
    }

    fn tell_of_points(&self, job: &Job, layer: &Layer, plane: &Plane) -> Result<()> {
        let Self { name, too_far, spots, .. } = self;
        let most = plane.figure(job.get(MAX_OFFSET));
        if spots.is_empty() {
            let nearest = plane.figure(too_far.iter().map(|one| one.offset).fold(f64::INFINITY, f64::min));
            refuse!(
                no_point_near_streets,
                "No point of {layer} lies within {most} of {name}: the nearest is {nearest} away. Check \
                 that the two overlap and that each has the right CRS, or raise MAX_OFFSET.",
                layer = layer.name
            );
        }
        let rows = text::list(too_far.iter().map(|one| &one.row));
        job.log.skip(
            too_far.len(),
            &layer.name,
            message!(
                too_far_from_streets,
                "over {most} (MAX_OFFSET) from every street, as OUTPUT_NETWORK shows ({rows})"
            ),
        );
        let most_are_out = (too_far.len() > spots.len()).then(|| {
            let share = Figure::percent(too_far.len() as f64 / (too_far.len() + spots.len()) as f64);
            Remark::undoing(message!(
                most_points_too_far,
                "{share} of the points are too far from the streets, and were left out: check that NETWORK \
                 covers them."
            ))
        });
        job.log.check("most points lie near a street", most_are_out);
        if self.network.components().len() > 1 {
            let part = |(length, points): (f64, usize)| {
                format!("{} with {}", plane.length(length), text::plural(points, "point"))
            };
            job.log.info(message!(
                components,
                "No path leads from one component to another. They are: {components}.",
                components = text::list(self.components().map(part))
            ));
        }
        Ok(())
    }

    /// The length and the points of each component.
    pub(super) fn components(&self) -> impl Iterator<Item = (f64, usize)> {
        let mut points = vec![0; self.network.components().len()];
        self.spots.iter().for_each(|&spot| points[self.network.street(spot).component as usize] += 1);
        self.network.components().iter().copied().zip(points)
    }

    /// How many points were too far from the streets.
    pub fn left_out(&self) -> usize {
        self.too_far.len()
    }

    /// Where the points are on the streets.
    pub fn places(&self) -> Vec<Point> {
        self.spots.iter().map(|&spot| self.network.place(spot)).collect()
    }
}

fn join(job: &Job, layer: Layer, plane: &Plane) -> Result<(Joined, Gazetteer)> {
    limits::memory(
        400.0 * layer.features.corners() as f64,
        message!(fewer_features, "Select or filter fewer features of {layer}.", layer = layer.name),
    )?;
    let shapes = layer.shapes(plane, &job.progress)?;
    let levels = levels(job, &layer)?;
    let others = shapes.items.iter().filter(|shape| parts(shape).is_empty()).count();
    if others == shapes.items.len() {
        refuse!(
            not_lines,
            "{layer} holds points or polygons, and NETWORK needs lines. Choose a layer of streets.",
            layer = layer.name
        );
    }
    job.log.skip(others, &layer.name, "not a line");
    let lines = shapes.items.iter().zip(&shapes.rows).flat_map(|(shape, &row)| {
        let level = levels.get(row).copied().unwrap_or(0);
        parts(shape).iter().map(move |line| (line, level))
    });
    let joining = Joining {
        crossings: job.get(CROSSINGS),
        snap: job.get(SNAP),
        is_reprojected: plane.reprojects(&layer),
    };
    let field =
        layer.name_field().filter(|field| !field.name.eq_ignore_ascii_case("id") && job.offers(PLACES.name));
    let names = field.map(|field| Gazetteer::new(&layer, &field.name, &shapes)).transpose()?;
    Ok((joining.join(lines, &job.progress)?, names.unwrap_or_default()))
}

fn parts(shape: &Geometry) -> &[LineString] {
    match shape {
        Geometry::LineString(line) => std::slice::from_ref(line),
        Geometry::MultiLineString(parts) => &parts.0,
        _ => &[],
    }
}

/// A number for the level of each row; none without `LEVEL`.
fn levels(job: &Job, layer: &Layer) -> Result<Vec<u32>> {
    let texts = job.get(LEVEL).map(|field| layer.texts(&field)).transpose()?;
    let mut known = HashMap::new();
    let level = |text: Option<String>| {
        let text = match text.unwrap_or_default().to_lowercase() {
            text if ["", "no", "n", "false", "f"].contains(&text.as_str()) => "0".into(),
            text if ["yes", "y", "true", "t"].contains(&text.as_str()) => "1".into(),
            text => text,
        };
        let word = text.parse::<f64>().map_or(text, |number| (number + 0.0).to_string());
        let next = known.len() as u32;
        *known.entry(word).or_insert(next)
    };
    Ok(texts.into_iter().flatten().map(level).collect())
}
