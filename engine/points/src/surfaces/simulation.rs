//! Replicates: the objects dropped at random, or the whole pattern shifted.
//!
//! Every radius restarts a replicate's generator, so its discs keep their centres throughout a sweep.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::ops::Range;

use geo_types::Line;
use rand::RngExt;
use rand::seq::index;
use rayon::prelude::*;
use scanscape_base::geometry::{Areas, Bounds, Point};
use scanscape_base::monte_carlo::{Generator, Simulation, generator};
use scanscape_base::{Error, Progress, Result, limits, refuse, text};

use super::baseline::{COVARIATES, FittedSampler};
use super::clumps::ClumpSampler;
use super::disc_table::DiscTable;
use super::extended::{ExtendedSurface, Footprint, wrapped};
use super::object::{Pose, grown};
use super::placement::Placement;
use super::{Method, Object, ObjectKind, SurfaceTest};

/// Simulated discs with a radius of at least this many cells may take their means from a table.
pub(super) const SNAP_FROM: f64 = 10.0;
/// How many simulated discs are kept from one radius to the next. The others are drawn again.
const MOST_KEPT: usize = 4_000_000;
/// How often an object may land wholly on no data before the test is given up.
const MOST_MISSES: usize = 100_000;

/// Each replicate gives the statistic, less the [level](super::SurfaceTest::level), at every radius. Under a
/// baseline its means of the covariates follow.
impl Simulation for SurfaceTest {
    const KIND: &'static str = "surface";

    fn simulate(&self, replicates: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        let grid = self.site.surface().grid;
        let largest = self.largest_radius();
        // A thousand replicates are assumed, so that every range of them makes the same choice.
        let crossings = 4.0 * largest * (1.0 / grid.cell_width + 1.0 / grid.cell_height);
        let tables_pay = self.objects.iter().all(|object| object.kind() == ObjectKind::Point)
            && self.divisor.as_ref().is_none_or(|divisor| divisor.surface().grid == grid)
            && 1000.0 * self.objects.len() as f64 * crossings > DiscTable::cells(&self.site, largest);
        let narrow =
            |&radius: &f64| !tables_pay || radius < self.snap_from * grid.cell_width.max(grid.cell_height);
        self.simulate_with(self.radii.partition_point(narrow), replicates, progress)
    }
}

impl SurfaceTest {
    /// Lets small discs take their means from a table too, which moves each to the middle of its cell. That
    /// is far quicker, and changes the spread of the replicates by a few percent at most.
    pub fn snap_small_discs(&mut self) {
        self.snap_from = 1.5;
    }

    /// [`Simulation::simulate`], with exact means at the first `exact` radii and tables at the others.
    pub(super) fn simulate_with(
        &self,
        exact: usize,
        replicates: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let steps = self.radii.len();
        limits::memory(16.0 * (replicates.len() * steps) as f64, "Lower REPLICATES, or raise RADIUS_STEP.")?;
        let mut chance = NullSampler {
            surface_test: self,
            extended: self.extended(progress)?,
            footprint: self
                .method
                .only_meets_region()
                .then(|| Footprint::new(&self.site, progress))
                .transpose()?,
            clumps: self
                .clumps
                .map(|clumps| ClumpSampler::new(&self.site, clumps, self.fitted().map(|own| &own.chances))),
            fitted: self.fitted().map(FittedSampler::new),
            kept: (replicates.start, Vec::new()),
            counts: (0..steps).map(|step| self.taking_part(step).len()).collect(),
            are_points: self.divisor.is_none()
                && self.objects.iter().all(|object| object.kind() == ObjectKind::Point),
            progress,
        };
        let width = steps + self.fitted().map_or(0, |_| COVARIATES);
        if width > 1 {
            let kept = replicates.clone().into_par_iter().take(MOST_KEPT / self.objects.len());
            chance.kept.1 = kept.map(|replicate| chance.draw_centres(replicate)).collect::<Result<_>>()?;
        }
        let mut values = vec![0.0; replicates.len() * width];
        if let Some(fitted) = self.fitted() {
            values.par_chunks_mut(width).zip(replicates.clone()).try_for_each(|(row, replicate)| {
                let (centres, _) = &*chance.centres(replicate)?;
                row[steps..].copy_from_slice(fitted.covariates(centres.iter().flatten().copied()).as_slice());
                Ok::<_, Error>(())
            })?;
        }
        let share = 1.0 / (replicates.len() * steps).max(1) as f64;
        let mut fill = |step: usize, statistic: &(dyn Fn(usize) -> Result<f64> + Sync)| {
            values.par_chunks_mut(width).zip(replicates.clone()).try_for_each(|(row, replicate)| {
                row[step] = statistic(replicate)?;
                progress.advance(share)
            })
        };
        for step in 0..exact {
            let objects = self.taking_part(step);
            fill(step, &|replicate| chance.statistic(&objects, self.radii[step], replicate))?;
        }
        if exact < steps {
            let of = |site, level| DiscTable::new(site, self.method, level, self.largest_radius(), progress);
            let divisor = self.divisor.as_deref().map(|site| of(site, site.mean())).transpose()?;
            let mut table = of(&self.site, self.level)?.over(divisor);
            let kept = replicates.clone().into_par_iter().take(MOST_KEPT / self.objects.len());
            let kept: Vec<_> =
                kept.map(|replicate| chance.discs(&table, replicate)).collect::<Result<_>>()?;
            for step in exact..steps {
                table.set_radius(self.radii[step], progress)?;
                fill(step, &|replicate| match kept.get(replicate - replicates.start) {
                    Some(discs) => Ok(chance.tabulated(&table, discs, step)),
                    None => Ok(chance.tabulated(&table, &chance.discs(&table, replicate)?, step)),
                })?;
            }
        }
        Ok(values)
    }
}

/// A simulated disc of any radius.
struct Disc {
    centre: Point,
    /// Its cell in the table.
    cell: usize,
    /// The number of the first radius at which it takes part.
    first: usize,
}

/// The centres of a replicate's objects, if they are drawn together, and its generator after that.
type Centres = (Option<Vec<Point>>, Generator);

/// The null hypothesis, ready to draw from.
struct NullSampler<'a> {
    surface_test: &'a SurfaceTest,
    extended: ExtendedSurface<'a>,
    /// Present where objects need only meet the region.
    footprint: Option<Footprint<'a>>,
    /// Present where their centres come in clusters.
    clumps: Option<ClumpSampler<'a>>,
    /// Present where they follow a baseline.
    fitted: Option<FittedSampler>,
    /// The number of a replicate, and the centres of that and of some that follow it.
    kept: (usize, Vec<Centres>),
    /// The objects that take part at each radius.
    counts: Vec<usize>,
    /// Whether all the objects are points, and their means are not divided.
    are_points: bool,
    progress: &'a Progress,
}

impl NullSampler<'_> {
    fn statistic(&self, objects: &[&Object], radius: f64, replicate: usize) -> Result<f64> {
        let (centres, rng) = &*self.centres(replicate)?;
        let mut rng = rng.clone();
        let mut edges = Vec::new();
        let mut total = 0.0;
        let shift = self.shift(&mut rng);
        if radius == 0.0 && self.are_points && shift.is_none() && self.footprint.is_none() {
            let statistic = self.of_points(objects, centres.as_deref(), &mut rng.clone())?;
            // A rectangle may have a sliver without data, from which a point is dropped again.
            if !statistic.is_nan() {
                return Ok(statistic);
            }
        }
        let mut centres = centres.iter().flatten().copied();
        for object in objects {
            self.progress.check()?;
            total += match shift {
                Some(shift) => self.extended.mean(object.moved(
                    radius,
                    self.slid(object.centre(), shift),
                    0.0,
                    &mut edges,
                )),
                None => self.dropped(object, radius, centres.next(), &mut rng, &mut edges)?,
            };
        }
        Ok(total / objects.len() as f64)
    }

    /// The statistic of points, which need only the cells under them. They fall at the given `centres`, or
    /// else anywhere in the region.
    fn of_points(&self, points: &[&Object], centres: Option<&[Point]>, rng: &mut Generator) -> Result<f64> {
        let SurfaceTest { site, level, .. } = self.surface_test;
        let surface = site.surface();
        let mut total = 0.0;
        match centres {
            Some(places) => places.iter().for_each(|&place| total += surface.at(place) - level),
            None => {
                for point in points {
                    total += surface.at(self.centre(point, rng)?) - level;
                }
            }
        }
        Ok(total / points.len() as f64)
    }

    /// The surface's mean on an object in a position and a direction drawn uniformly from those allowed. A
    /// `first` position is tried before any is drawn.
    #[inline]
    fn dropped(
        &self,
        object: &Object,
        radius: f64,
        mut first: Option<Point>,
        rng: &mut Generator,
        edges: &mut Vec<Line>,
    ) -> Result<f64> {
        let mut misses = 0;
        while misses < MOST_MISSES {
            let centre = first.take().map_or_else(|| self.centre(object, rng), Ok)?;
            let angle = if object.kind() == ObjectKind::Point { 0.0 } else { TAU * rng.random::<f64>() };
            let figure = object.moved(radius, centre, angle, edges);
            if self.allows(figure) {
                let mean = self.extended.mean(figure);
                if !mean.is_nan() {
                    return Ok(mean);
                }
                misses += 1;
            }
        }
        refuse!(
            "An object {} across misses the data whenever its centre is in the region. Split it into \
             smaller parts, or use METHOD touching.",
            text::number(object.width(radius))
        )
    }

    /// The centres that [`statistic`](Self::statistic) would draw, for all radii at once.
    fn discs(&self, table: &DiscTable, replicate: usize) -> Result<Vec<Disc>> {
        let SurfaceTest { site, objects, radii, .. } = self.surface_test;
        let (centres, rng) = &*self.centres(replicate)?;
        let mut rng = rng.clone();
        let disc = |centre, first| Disc { centre, cell: table.cell(centre), first };
        if let Some(shift) = self.shift(&mut rng) {
            return Ok(objects
                .iter()
                .map(|object| disc(wrapped(self.slid(object.centre(), shift), &site.outline().bounds()), 0))
                .collect());
        }
        if let Some(centres) = centres {
            return Ok(centres.iter().map(|&centre| disc(centre, 0)).collect());
        }
        if self.footprint.is_none() {
            return objects.iter().map(|object| Ok(disc(self.centre(object, &mut rng)?, 0))).collect();
        }
        let mut discs = Vec::with_capacity(objects.len());
        let mut missing = self.counts.clone();
        while let Some(last) = missing.iter().rposition(|&count| count > 0) {
            let centre = self.centre(&objects[0], &mut rng)?;
            let first =
                radii[..=last].partition_point(|&radius| !self.allows(Object::point(centre).figure(radius)));
            if first <= last {
                missing[first..].iter_mut().for_each(|count| *count = count.saturating_sub(1));
                discs.push(disc(centre, first));
            }
        }
        Ok(discs)
    }

    /// The statistic at radius number `step`, which the table holds.
    fn tabulated(&self, table: &DiscTable, discs: &[Disc], step: usize) -> f64 {
        let radius = self.surface_test.radii[step];
        let count = self.counts[step];
        if self.surface_test.method == Method::Shift {
            // A regular pattern hardly varies as it shifts, so the noise of snapping would swamp it.
            return discs.iter().map(|disc| table.interpolated(disc.centre)).sum::<f64>() / count as f64;
        }
        let means = discs.iter().filter(|disc| disc.first <= step).take(count).map(|disc| {
            let mean = table.mean(disc.cell);
            // Snapping can take a disc's rim off the data.
            if mean.is_nan() { self.extended.mean(Pose::Disc { centre: disc.centre, radius }) } else { mean }
        });
        means.sum::<f64>() / count as f64
    }

    fn centres(&self, replicate: usize) -> Result<Cow<'_, Centres>> {
        match self.kept.1.get(replicate - self.kept.0) {
            Some(kept) => Ok(Cow::Borrowed(kept)),
            None => self.draw_centres(replicate).map(Cow::Owned),
        }
    }

    fn draw_centres(&self, replicate: usize) -> Result<Centres> {
        let test = self.surface_test;
        let count = test.objects.len();
        let mut rng = generator(test.seed, replicate);
        let centres = match (&self.clumps, &test.placement) {
            (Some(clumps), _) => Some(clumps.draw(
                count,
                |centre| test.allows(&self.extended, centre),
                &mut rng,
                self.progress,
            )?),
            (_, Placement::Among(pool)) => {
                Some(index::sample(&mut rng, pool.len(), count).iter().map(|site| pool[site]).collect())
            }
            (_, Placement::Fitted(_)) => {
                Some(test.objects.iter().map(|object| self.centre(object, &mut rng)).collect::<Result<_>>()?)
            }
            (_, Placement::Anywhere) => None,
        };
        Ok((centres, rng))
    }

    /// How far the whole pattern moves, if it moves as one.
    fn shift(&self, rng: &mut Generator) -> Option<Point> {
        let bounds = self.surface_test.site.outline().bounds();
        (self.surface_test.method == Method::Shift).then(|| point_in(bounds, Areas::Even, rng) - bounds.min())
    }

    /// A place after a shift. Where rows differ in area, every place passes the same share of the ground.
    #[inline]
    fn slid(&self, place: Point, shift: Point) -> Point {
        let areas = self.areas();
        let bounds = self.surface_test.site.outline().bounds();
        if areas == Areas::Even {
            return place + shift;
        }
        let south = bounds.min().y;
        let north = bounds.max().y;
        let share = areas.share_below(south, north, place.y) + shift.y / bounds.height();
        Point { x: place.x + shift.x, y: areas.y_at(south, north, share.rem_euclid(1.0)) }
    }

    #[inline]
    fn areas(&self) -> Areas {
        self.surface_test.site.window().areas
    }

    /// A place in the region or, where an object need only meet it, within the object's reach of its bounds.
    #[inline]
    fn centre(&self, object: &Object, rng: &mut Generator) -> Result<Point> {
        let site = &self.surface_test.site;
        loop {
            self.progress.check()?;
            if self.footprint.is_some() {
                return Ok(point_in(
                    grown(site.outline().bounds(), object.reach(self.surface_test.largest_radius())),
                    self.areas(),
                    rng,
                ));
            }
            if let Placement::Among(pool) = &self.surface_test.placement {
                return Ok(pool[rng.random_range(0..pool.len())]);
            } else if let Some(fitted) = &self.fitted {
                let centre = fitted.draw(rng);
                if self.surface_test.allows(&self.extended, centre) {
                    return Ok(centre);
                }
                continue;
            }
            let centre = point_in(site.outline().bounds(), self.areas(), rng);
            if site.is_rectangle() || site.contains(centre) {
                return Ok(centre);
            }
        }
    }

    #[inline]
    fn allows(&self, figure: Pose) -> bool {
        self.footprint.as_ref().is_none_or(|footprint| footprint.meets(figure))
    }
}

#[inline]
fn point_in(bounds: Bounds, areas: Areas, rng: &mut Generator) -> Point {
    let x = bounds.min().x + rng.random::<f64>() * bounds.width();
    Point { x, y: areas.y_at(bounds.min().y, bounds.max().y, rng.random()) }
}
