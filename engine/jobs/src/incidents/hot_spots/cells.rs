//! The incidents of each cell in each period, and the test of those.

use std::ops::Range;

use geo::Area;
use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, trimmed_bounds};
use scanscape_base::{Figure, Result, limits, message, refuse};
use scanscape_io::Layer;
use scanscape_points::incidents::{Cell, Cube, FEWEST_PLACES, Hexagons, PERIODS};

use super::parameters::{AREAS, CELL_SIZE, MIN_RATIO, NAME};
use crate::districts::Districts;
use crate::frame::Job;
use crate::incidents::reading::Incidents;
use crate::telling::PlaceNames;

/// What the incidents are counted in.
pub(super) enum Cells {
    Hexagons(Hexagons),
    Areas(Box<Districts>),
}

impl Cells {
    pub fn shape(&self, cell: usize) -> Geometry {
        match self {
            Self::Hexagons(hexagons) => hexagons.outline(cell).into(),
            Self::Areas(areas) => areas.polygons.items[cell].clone().into(),
        }
    }

    fn hexagons(job: &Job, incidents: &Incidents) -> Result<(Self, Vec<u32>)> {
        let points = &incidents.places.items;
        let cause = message!(too_many_hexagons, "Each point may have seven hexagons. Raise CELL_SIZE.");
        limits::memory(400.0 * points.len() as f64, cause.clone())?;
        let size = match job.get(CELL_SIZE) {
            Some(size) => size,
            None => match Hexagons::usual_size(points, &job.progress)? {
                Some(size) => job.number_or(CELL_SIZE, size),
                None => refuse!(
                    too_few_for_hot_spots,
                    "The incidents lie at fewer than {FEWEST_PLACES} places, which is too few for hot spots. \
                     Use a longer period, or check the coordinates."
                ),
            },
        };
        if points.iter().any(|point| point.x.abs().max(point.y.abs()) > 1e12 * size) {
            refuse!(hexagons_too_small, "The hexagons are too small for these coordinates. Raise CELL_SIZE.");
        }
        let mut hexagons = Hexagons::new(points, size, &job.progress)?;
        limits::memory(1500.0 * hexagons.count() as f64, cause)?;
        let cell_of = std::mem::take(&mut hexagons.cell_of);
        Ok((Self::Hexagons(hexagons), cell_of))
    }

    /// An incident on a border counts for the first of its areas, and one outside them all is left out.
    fn areas(job: &Job, layer: Layer, incidents: &mut Incidents) -> Result<(Self, Vec<u32>)> {
        if job.has(CELL_SIZE) {
            job.log.warn(message!(size_not_used, "CELL_SIZE was not used, since AREAS are the cells."));
        }
        let areas = Districts::new(job, layer, NAME, &incidents.plane, &incidents.places.items)?;
        if areas.names.len() < 2 {
            refuse!(
                one_area,
                "AREAS has one polygon, and none to compare it with. Give several, or leave it out."
            );
        }
        let mut cell_of = vec![None; incidents.count()];
        for (cell, members) in areas.members.iter().enumerate().rev() {
            members.iter().for_each(|&member| cell_of[member as usize] = Some(cell as u32));
        }
        let mut each = cell_of.iter();
        let outside = incidents.places.retain(|_, _| each.next().is_some_and(Option::is_some));
        if incidents.count() == 0 {
            refuse!(no_incident_in_the_areas, "No incident lies in AREAS. Check the CRS of both layers.");
        }
        job.log.skip(outside, &incidents.layer.name, message!(outside_the_areas, "outside AREAS"));
        let twice = areas.members.iter().map(Vec::len).sum::<usize>() - incidents.count();
        if 50 * twice > incidents.count() {
            job.log.warn(message!(
                areas_overlap,
                "AREAS overlap: {twice} lay in several, and were counted in the first alone.",
                twice = Figure::plural(twice, "incident")
            ));
        }
        Ok((Self::Areas(Box::new(areas)), cell_of.into_iter().flatten().collect()))
    }
}

pub(super) struct Study {
    pub incidents: Incidents,
    pub cells: Cells,
    /// The area of each. A hexagon's is 1.
    pub areas: Vec<f64>,
    pub neighbours: Vec<Vec<usize>>,
    /// The cell of each incident.
    pub cell_of: Vec<u32>,
    /// The first and the last day of each period that has incidents. There are none without dates.
    pub periods: Vec<[i64; 2]>,
    pub cube: Cube,
    /// The whole map as one cell.
    pub whole: Cube,
    pub tested: Vec<Cell>,
    /// Those of all but the outermost incidents.
    pub bounds: Bounds,
    pub names: PlaceNames,
}

impl Study {
    pub fn read(job: &Job) -> Result<Self> {
        job.progress.stage("Reading", 0.3)?;
        let layer = job.read(AREAS)?;
        let mut incidents = Incidents::read(job, layer.as_ref())?;
        job.progress.stage("Counting", 0.6)?;
        let (cells, cell_of) = match layer {
            Some(layer) => Cells::areas(job, layer, &mut incidents)?,
            None => Cells::hexagons(job, &incidents)?,
        };
        let (areas, neighbours): (Vec<f64>, Vec<Vec<usize>>) = match &cells {
            Cells::Hexagons(all) => {
                (0..all.count()).map(|cell| (1.0, all.neighbours(cell).collect())).unzip()
            }
            Cells::Areas(all) => {
                all.polygons.items.iter().map(|own| (own.unsigned_area(), Vec::new())).unzip()
            }
        };
        let (periods, period_of) = cut(&incidents.days());
        let each = cell_of
            .iter()
            .enumerate()
            .map(|(i, &cell)| (cell as usize, period_of.get(i).map_or(0, |&own| own)));
        let cube = Cube::new(areas.len(), periods.len().max(1), each);
        job.progress.stage("Testing", 0.8)?;
        let tested = cube.test(&areas, &neighbours, job.get(MIN_RATIO), &job.progress)?;
        let bounds = trimmed_bounds(&incidents.places.items, incidents.count() / 200);
        let names = PlaceNames::read(job, &incidents.plane, bounds)?;
        let whole = cube.pooled(std::iter::once(0..areas.len()));
        Ok(Self { incidents, cells, areas, neighbours, cell_of, periods, cube, whole, tested, bounds, names })
    }

    /// The first and the last day of a run of periods.
    pub fn days(&self, run: &Range<usize>) -> [i64; 2] {
        [self.periods[run.start][0], self.periods[run.end - 1][1]]
    }

    /// The days of the periods in a run and outside it. A gap without any incident counts for neither.
    pub fn lengths(&self, run: &Range<usize>) -> [i64; 2] {
        let [first, last] = self.days(&(0..self.periods.len()));
        let usual = (last + 1 - first) / PERIODS as i64;
        let length = |period: usize| {
            let [start, end] = self.periods[period];
            let next = self.periods.get(period + 1).map_or(end + 1, |next| next[0]);
            if next - end > usual.max(31) { end + 1 - start } else { next - start }
        };
        let inside = run.clone().map(length).sum();
        [inside, (0..self.periods.len()).map(length).sum::<i64>() - inside]
    }

    /// Whether a change can be told.
    pub fn is_dated(&self) -> bool {
        self.periods.len() > 1
    }
}

/// The first and the last day of those of the equal periods that have any of some dates, and each date's
/// period.
fn cut(days: &[[i64; 2]]) -> (Vec<[i64; 2]>, Vec<usize>) {
    let starts = || days.iter().map(|own| own[0]);
    let Some((first, last)) = starts().min().zip(starts().max()) else { return Default::default() };
    let equal = |day: i64| ((day - first) * PERIODS as i64 / (last + 1 - first)) as usize;
    let mut periods: [Option<[i64; 2]>; PERIODS] = [None; PERIODS];
    for &[start, end] in days {
        let own = periods[equal(start)].get_or_insert([start, end]);
        *own = [own[0].min(start), own[1].max(end)];
    }
    let period_of = starts().map(|day| periods[..equal(day)].iter().flatten().count()).collect();
    (periods.into_iter().flatten().collect(), period_of)
}
