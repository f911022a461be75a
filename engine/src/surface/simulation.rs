//! Replicates: the objects dropped at random, or the whole pattern shifted.

use std::f64::consts::TAU;
use std::ops::Range;

use geo_types::Line;
use rand::RngExt;
use rayon::prelude::*;

use super::disc_table::DiscTable;
use super::field::{Field, Footprint, Placing};
use super::object::grown;
use super::{Kind, Method, Object, Study};
use crate::geometry::{Bounds, Point};
use crate::monte_carlo::{Generator, Simulation, generator};
use crate::{Progress, Result, limits, refuse, text};

/// Simulated discs with a radius of at least this many cells are snapped to the centres of cells.
pub(super) const SNAP_FROM: f64 = 10.0;
/// How often an object may land wholly on no data before the test is given up.
const MOST_MISSES: usize = 100_000;

/// Each replicate gives the statistic, less the [level](Study::level), at every radius.
impl Simulation for Study {
    const KIND: &'static str = "surface";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        self.simulate_with(None, replicates, progress)
    }
}

impl Study {
    /// [`Simulation::simulate`], with the means of snapped discs from `tables` or not. `None` takes the
    /// faster way.
    pub(super) fn simulate_with(
        &self,
        tables: Option<bool>,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let steps = self.radii.len();
        limits::memory(16.0 * (replicates.len() * steps) as f64, "Lower REPLICATES, or raise RADIUS_STEP.")?;
        let grid = self.site.surface().grid;
        let cell = grid.cell_width.max(grid.cell_height);
        let discs = self.objects.iter().all(|object| object.kind() == Kind::Point);
        let exact = self.radii.partition_point(|&radius| !discs || radius < SNAP_FROM * cell);
        let footprint = self.method.only_meets_region().then(|| Footprint::new(&self.site, progress));
        let footprint = footprint.transpose()?;
        let mut values = vec![0.0; replicates.len() * steps];
        let share = 1.0 / values.len().max(1) as f64;
        for (placing, part) in [(Placing::Exact, 0..exact), (Placing::Snapped, exact..steps)] {
            if part.is_empty() {
                continue;
            }
            let mut field = Field::new(&self.site, self.method, self.level, placing, progress)?;
            let tables = placing == Placing::Snapped && tables.unwrap_or_else(|| self.tables_pay(&field));
            for step in part {
                let (radius, objects) = (self.radii[step], self.taking_part(step));
                if tables {
                    field.tabulate(radius, self.largest_radius(), progress)?;
                }
                let chance =
                    Chance { study: self, field: &field, footprint: footprint.as_ref(), radius, progress };
                // Every radius restarts the replicate's generator, so its discs keep their centres.
                let rows = values.par_chunks_mut(steps).zip(replicates.clone());
                rows.try_for_each_init(Vec::new, |edges, (row, replicate)| {
                    row[step] = chance.statistic(&objects, &mut generator(self.seed, replicate), edges)?;
                    progress.advance(share)
                })?;
            }
        }
        Ok(values)
    }

    /// Whether a table is less work than walking around each disc. It assumes a thousand replicates,
    /// so that the answer, and with it the rounding, is the same for any range of them.
    fn tables_pay(&self, field: &Field) -> bool {
        let (grid, radius) = (field.grid(), self.largest_radius());
        let crossings = 4.0 * radius * (1.0 / grid.cell_width + 1.0 / grid.cell_height);
        1000.0 * self.objects.len() as f64 * crossings > DiscTable::cells(grid, radius)
    }
}

/// The null hypothesis at one radius.
struct Chance<'a> {
    study: &'a Study,
    field: &'a Field<'a>,
    /// Present where objects need only meet the region.
    footprint: Option<&'a Footprint<'a>>,
    radius: f64,
    progress: &'a Progress,
}

impl Chance<'_> {
    fn statistic(&self, objects: &[&Object], rng: &mut Generator, edges: &mut Vec<Line>) -> Result<f64> {
        let bounds = self.study.site.outline().bounds();
        let shift = (self.study.method == Method::Shift).then(|| point_in(bounds, rng) - bounds.min());
        let mut total = 0.0;
        for object in objects {
            self.progress.check()?;
            total += match shift {
                Some(shift) => {
                    self.field.mean(object.moved(self.radius, object.centre() + shift, 0.0, edges))
                }
                None => self.dropped(object, rng, edges)?,
            };
        }
        Ok(total / objects.len() as f64)
    }

    /// The surface's mean on an object in a position and a direction drawn uniformly from those allowed.
    #[inline]
    fn dropped(&self, object: &Object, rng: &mut Generator, edges: &mut Vec<Line>) -> Result<f64> {
        let site = &self.study.site;
        let reach = self.footprint.map_or(0.0, |_| object.reach(self.study.largest_radius()));
        let bounds = grown(site.outline().bounds(), reach);
        let mut misses = 0;
        while misses < MOST_MISSES {
            self.progress.check()?;
            let centre = point_in(bounds, rng);
            if self.footprint.is_none() && !site.is_rectangle() && !site.contains(centre) {
                continue;
            }
            let angle = if object.kind() == Kind::Point { 0.0 } else { TAU * rng.random::<f64>() };
            let figure = object.moved(self.radius, centre, angle, edges);
            if self.footprint.is_none_or(|footprint| footprint.meets(figure)) {
                let mean = self.field.mean(figure);
                if !mean.is_nan() {
                    return Ok(mean);
                }
                misses += 1;
            }
        }
        refuse!(
            "An object {} across misses the data whenever its centre is in the region. Split it into \
             smaller parts, or use METHOD touching.",
            text::number(object.width(self.radius))
        )
    }
}

#[inline]
fn point_in(bounds: Bounds, rng: &mut Generator) -> Point {
    bounds.min() + Point { x: rng.random::<f64>() * bounds.width(), y: rng.random::<f64>() * bounds.height() }
}
