//! The shapes of clusters of features.

use geo_types::{Geometry, MultiPolygon};
use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::{Progress, Result};
use scanscape_io::{Features, dissolve, union};
use scanscape_network::{EQUAL, Search};
use scanscape_scans::neighbours;
use scanscape_scans::neighbours::territory;
use scanscape_scans::scan::ClusterShape;

use crate::cases::places::Places;
use crate::network::Streets;
use crate::scan::result::Listed;

/// The clusters of some features. Regions are dissolved. Points get their circle if the cluster has a
/// centre, and else the ground that is nearer to them than to any other point. On a network they are streets.
pub(crate) struct Outlines<'a> {
    pub places: &'a Places,
    pub clusters: Vec<&'a Listed>,
}

impl Outlines<'_> {
    /// The shapes in the plane; none for a plain table.
    pub fn in_plane(&self, progress: &Progress) -> Result<Vec<Geometry>> {
        match &self.places.streets {
            Some(streets) => self.stretches(streets, progress),
            None => Ok(self.polygons(progress)?.into_iter().map(Geometry::from).collect()),
        }
    }

    /// The streets within reach of each centre. Around a single place they reach a third of the way to the
    /// next.
    fn stretches(&self, streets: &Streets, progress: &Progress) -> Result<Vec<Geometry>> {
        let network = &*streets.network;
        let places = streets.places();
        let mut search = Search::new(network);
        let stretch = |&Listed { members, shape, .. }: &&Listed| {
            progress.check()?;
            let (centre, radius) = shape.map_or((members[0] as usize, 0.0), |one| (one.centre, one.radius));
            let spot = network.locate(self.places.centres[centre]).0;
            let middle = network.place(spot);
            let apart = places.iter().map(|&other| squared_distance(other, middle).sqrt());
            let next = || apart.filter(|&distance| distance > 10.0 * EQUAL).reduce(f64::min).unwrap_or(3.0);
            let radius = if radius > 10.0 * EQUAL { radius } else { next() / 3.0 };
            Ok(search.run(spot, radius).stretch(radius).into())
        };
        self.clusters.iter().map(stretch).collect()
    }

    fn polygons(&self, progress: &Progress) -> Result<Vec<MultiPolygon>> {
        let Places { shapes, centres, .. } = self.places;
        if shapes.is_empty() {
            return Ok(Vec::new());
        } else if self.places.are_polygons() {
            return self.dissolved(|place| Some(&shapes[place]), progress);
        }
        let circles = self.clusters.iter().map(|one| Some(circle(centres, one.shape?, &one.members)));
        if let Some(circles) = circles.collect() {
            return Ok(circles);
        }
        let around = neighbours::delaunay(centres, progress)?;
        let ground = |&place: &u32| territory(centres, &around, place as usize).into();
        self.clusters.iter().map(|one| union(one.members.iter().map(ground).collect(), progress)).collect()
    }

    /// The shapes in the CRS of the input, ready for their fields. Regions keep their very vertices.
    pub fn features(&self, progress: &Progress) -> Result<Features> {
        if self.places.shapes.is_empty() {
            return Ok(Features::default());
        } else if !self.places.are_polygons() || self.places.streets.is_some() {
            return self.places.plane.features(self.in_plane(progress)?);
        }
        let dissolved = self.dissolved(|place| self.places.own_shape(place), progress)?;
        let shapes = Some(dissolved.into_iter().map(|shape| Some(shape.into())).collect());
        Ok(Features { shapes, crs: self.places.layer.features.crs.clone(), ..Features::default() })
    }

    fn dissolved<'s>(
        &self,
        shape: impl Fn(usize) -> Option<&'s Geometry>,
        progress: &Progress,
    ) -> Result<Vec<MultiPolygon>> {
        let whole =
            |one: &&Listed| dissolve(one.members.iter().filter_map(|&place| shape(place as usize)), progress);
        self.clusters.iter().map(whole).collect()
    }
}

/// A circle or an ellipse that just holds the members. Around a single place it reaches a third of the way to
/// the next.
fn circle(
    points: &[Point],
    ClusterShape { centre, outline, .. }: ClusterShape,
    members: &[u32],
) -> MultiPolygon {
    let centre = points[centre];
    let away = |point: &Point| squared_distance(outline.squeeze(*point - centre), Point::zero()).sqrt();
    let furthest = members.iter().map(|&place| away(&points[place as usize])).fold(0.0, f64::max);
    let next = || points.iter().map(away).filter(|&distance| distance > 0.0).reduce(f64::min).unwrap_or(3.0);
    // The sides of the polygon fall 0.015% short of its circle.
    outline.polygon(centre, if furthest > 0.0 { furthest * 1.0002 } else { next() / 3.0 }).into()
}
