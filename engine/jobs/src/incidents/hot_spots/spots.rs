//! Neighbouring cells of one class, as the spots that people speak of.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use geo_types::Geometry;
use scanscape_base::geometry::group_coincident;
use scanscape_base::{Result, order};
use scanscape_points::incidents::{Class, Cube};

use super::cells::{Cells, Study};
use crate::frame::Job;
use crate::telling::Whereabouts;

pub(super) struct Spot {
    /// From 1, by its incidents.
    pub rank: usize,
    pub class: Class,
    pub cells: Vec<usize>,
    pub shape: Geometry,
    /// Its cells as one, with those around it if it `is_wide`.
    pub counts: Cube,
    /// Whether its change showed most in a cell together with its neighbours.
    pub is_wide: bool,
    /// Its incidents, by their places among those of the study.
    pub members: Vec<usize>,
    /// Those over its share by area.
    pub ratio: f64,
    /// The most of them that lie at one point.
    pub at_one_point: usize,
    /// The periods of its change, as its surest cell has them. One that is just hot has none.
    pub run: Option<Range<usize>>,
    pub place: Whereabouts,
}

impl Spot {
    /// Its `counts` in the periods of its change, and in the others.
    pub fn change(&self) -> Option<[usize; 2]> {
        let inside = self.counts.count(0, self.run.clone()?);
        Some([inside, self.counts.size(0) - inside])
    }
}

/// The spots, the one with the most incidents first.
pub(super) fn find(job: &Job, study: &Study) -> Result<Vec<Spot>> {
    let tested = &study.tested;
    let mut spot_of = vec![None; tested.len()];
    let mut groups = Vec::new();
    for first in 0..tested.len() {
        let Some(class) = tested[first].class.filter(|_| spot_of[first].is_none()) else { continue };
        let (mut cells, mut next) = (vec![first], 0);
        spot_of[first] = Some(groups.len());
        while let Some(&cell) = cells.get(next) {
            for &other in &study.neighbours[cell] {
                if tested[other].class == Some(class) && spot_of[other].replace(groups.len()).is_none() {
                    cells.push(other);
                }
            }
            next += 1;
        }
        groups.push((class, cells, Vec::new()));
    }
    for (incident, &cell) in study.cell_of.iter().enumerate() {
        spot_of[cell as usize].into_iter().for_each(|spot| groups[spot].2.push(incident));
    }

    let density = study.incidents.count() as f64 / study.areas.iter().sum::<f64>();
    let spot = |(class, cells, members): (Class, Vec<usize>, Vec<usize>)| {
        let points = Vec::from_iter(members.iter().map(|&member| study.incidents.places.items[member]));
        let shapes = Vec::from_iter(cells.iter().map(|&cell| study.cells.shape(cell)));
        let surest = cells
            .iter()
            .map(|&cell| &tested[cell])
            .min_by(|a, b| a.p_change.total_cmp(&b.p_change).then(b.count.cmp(&a.count)));
        let place = match &study.cells {
            Cells::Areas(areas) => Whereabouts::among(&areas.names[cells[0]..=cells[0]], 0, "area"),
            Cells::Hexagons(_) => study.names.of_events(&Vec::from_iter(points.iter().map(|&at| (at, 1.0)))),
        };
        let change = surest.filter(|_| class != Class::Hot).and_then(|cell| cell.change.clone());
        let is_wide = change.as_ref().is_some_and(|change| change.is_wide);
        let around = cells.iter().filter(|_| is_wide).flat_map(|&cell| &study.neighbours[cell]);
        let counted = BTreeSet::from_iter(cells.iter().chain(around).copied());
        Ok(Spot {
            shape: match &shapes[..] {
                [only] => only.clone(),
                _ => scanscape_io::dissolve(shapes.iter(), &job.progress)?.into(),
            },
            counts: study.cube.pooled([counted].into_iter()),
            is_wide,
            ratio: members.len() as f64
                / (density * cells.iter().map(|&cell| study.areas[cell]).sum::<f64>()),
            at_one_point: group_coincident(&points).iter().map(<[u32]>::len).max().unwrap_or(0),
            run: change.map(|change| change.run),
            rank: 0,
            class,
            cells,
            members,
            place,
        })
    };
    let mut spots = groups.into_iter().map(spot).collect::<Result<Vec<_>>>()?;
    order::by_key(&mut spots, |spot| Reverse(spot.members.len()));
    spots.iter_mut().zip(1..).for_each(|(spot, rank)| spot.rank = rank);
    Ok(spots)
}
