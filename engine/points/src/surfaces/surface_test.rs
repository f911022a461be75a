//! Objects on a site under one null hypothesis.

use rayon::prelude::*;
use scanscape_base::monte_carlo::generator;
use scanscape_base::{Message, Portion, Progress, Result, refuse, text};
use serde::{Deserialize, Serialize};

use super::extended::{ExtendedSurface, Footprint};
use super::moments::Formulas;
use super::placement::Placement;
use super::{Clumps, Method, Moments, Object, ObjectKind, Observation, Site};

/// What the user chooses.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// The radii of the discs around points, in rising order; at least one. 0 leaves them points.
    pub radii: Vec<f64>,
    /// The method, or `None` for the one that suits the site and the objects.
    pub method: Option<Method>,
    /// The surface beyond the region for [`Method::Constant`]. By default it is the surface's mean
    /// within the widest object's width of the region, and without data there its mean in the region.
    pub outside: Option<f64>,
    /// The seed of the replicates.
    pub seed: u64,
}

/// A test of objects against one surface, at one or more radii.
///
/// ```
/// use scanscape_base::geometry::{Bounds, Grid, Point, Surface};
/// use scanscape_points::surfaces::{Object, Settings, Site, SurfaceTest, Verdict};
/// let progress = scanscape_base::Progress::default();
/// let grid = Grid::covering(Bounds::new((0.0, 0.0), (2.0, 1.0)), 1.0)?;
/// let site = Site::new(Surface { grid, values: vec![10.0, 30.0] }, None, &progress)?;
/// let points = vec![Object::point(Point { x: 1.5, y: 0.5 }); 4];
/// let settings = Settings { radii: vec![0.0], method: None, outside: None, seed: 1 };
/// let surface_test = SurfaceTest::new(site, &points, settings, &progress)?;
/// let outcome = &Verdict::new(&surface_test.observe(&progress)?, &[], &progress)?.outcomes[0];
/// assert_eq!((outcome.statistic, outcome.expected, outcome.z), (30.0, 20.0, 2.0));
/// # Ok::<(), scanscape_base::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SurfaceTest {
    pub(super) site: Site,
    /// The objects that take part at the largest radius.
    pub(super) objects: Vec<Object>,
    /// For each of them, its place among the objects given, and that of the first radius it has a part in.
    pub(super) members: Vec<(usize, usize)>,
    pub(super) radii: Vec<f64>,
    pub(super) method: Method,
    #[serde(skip)]
    pub(super) reason: Message,
    pub(super) level: f64,
    pub(super) seed: u64,
    /// The least radius, in cells, of the simulated discs that may take their means from a table.
    pub(super) snap_from: f64,
    /// The clusters in which chance drops the centres, if it does not drop each on its own.
    pub(super) clumps: Option<Clumps>,
    pub(super) placement: Placement,
    /// The baseline by whose mean on an object that of the surface is divided, if it is.
    pub(super) divisor: Option<Box<Site>>,
}

impl SurfaceTest {
    /// The objects that [`into_clumped`](Self::into_clumped) needs.
    pub const FEWEST_FOR_CLUMPS: usize = 20;

    /// Picks the objects that take part, and settles the method.
    ///
    /// A line or a polygon takes part if it meets the region, and a point if it lies in it. Where chance
    /// can put a centre outside the region, a point also takes part if its disc meets the region.
    pub fn new(site: Site, given: &[Object], settings: Settings, progress: &Progress) -> Result<Self> {
        let Settings { radii, method, outside, seed } = settings;
        let largest = radii[radii.len() - 1];
        let bounds = site.outline().bounds();
        if largest > bounds.width().hypot(bounds.height()) {
            refuse!(
                "A radius of {} is more than the whole region, which measures {} by {}. Choose a smaller \
                 one.",
                text::number(largest),
                text::number(bounds.width()),
                text::number(bounds.height())
            );
        }
        // Rounding would swallow a disc so much smaller than a cell.
        let least = 1e-6 * site.window().cell_width.max(site.window().cell_height);
        if let Some(&tiny) = radii.iter().find(|&&radius| radius > 0.0 && radius < least) {
            refuse!(
                "A radius of {} is less than a millionth of a cell. Choose a larger one, or 0 for the \
                 points.",
                text::number(tiny)
            );
        }
        let by_disc = largest > 0.0 && method.is_some_and(Method::only_meets_region);
        let by_outline = by_disc || given.iter().any(|object| object.kind() != ObjectKind::Point);
        let footprint = by_outline.then(|| Footprint::new(&site, progress)).transpose()?;
        let firsts = given.par_iter().map(|object| {
            progress.check()?;
            let meets = |radius| match &footprint {
                Some(footprint) => footprint.meets(object.figure(if by_disc { radius } else { 0.0 })),
                None => site.contains(object.centre()),
            };
            Ok(radii.partition_point(|&radius| !meets(radius)))
        });
        let firsts: Vec<usize> = firsts.collect::<Result<_>>()?;
        drop(footprint);
        if !firsts.contains(&0) {
            refuse!(
                "None of the {} lies on data in the region. Check REGION, and that INPUT and the surface \
                 have the right CRS.",
                text::plural(given.len(), "object")
            );
        }
        let members: Vec<_> =
            firsts.into_iter().enumerate().filter(|member| member.1 < radii.len()).collect();
        let objects: Vec<Object> = members.iter().map(|&(place, _)| given[place].clone()).collect();
        let widest = widest(&objects, largest);
        let (method, reason) = Method::settle(method, &site, &objects, widest)?;
        let level = (method == Method::Constant).then(|| outside.or_else(|| site.buffer_mean(widest)));
        let level = level.flatten().unwrap_or(site.mean());
        Ok(Self {
            snap_from: super::simulation::SNAP_FROM,
            site,
            objects,
            members,
            radii,
            method,
            reason,
            level,
            seed,
            clumps: None,
            placement: Placement::Anywhere,
            divisor: None,
        })
    }

    /// Turns this into the test by [`Method::Shift`], if the region allows it. Its method must be one that
    /// takes only the objects in the region, as every choice of `auto` is.
    pub fn try_shift(&mut self) -> bool {
        let settled = Method::settle(Some(Method::Shift), &self.site, &self.objects, self.widest());
        settled.map(|settled| (self.method, self.reason) = settled).is_ok()
    }

    /// This test with chance that drops the objects in clumps like their own, and measures them as
    /// [`Method::Inside`] does. It has a random stream of its own. `None` with too few objects in the region
    /// to tell how they clump, and where chance chooses among sites.
    pub fn into_clumped(mut self, progress: &Progress) -> Result<Option<Self>> {
        /// Any constant sets the stream apart from that of the seed itself.
        const STREAM: u64 = 0x9e37_79b9_7f4a_7c15;
        let is_inside =
            |object: &Object| object.kind() != ObjectKind::Point || self.site.contains(object.centre());
        let members = self.objects.into_iter().zip(self.members).filter(|(object, _)| is_inside(object));
        (self.objects, self.members) = members.map(|(object, member)| (object, (member.0, 0))).unzip();
        if self.objects.len() < Self::FEWEST_FOR_CLUMPS || matches!(self.placement, Placement::Among(_)) {
            return Ok(None);
        }
        let seed = self.seed ^ STREAM;
        let centres = Vec::from_iter(self.objects.iter().map(Object::centre));
        let clumps = Clumps::fit(
            &centres,
            &self.site,
            self.fitted().map(|fitted| &fitted.chances),
            &mut generator(seed, u32::MAX as usize),
            progress,
        )?;
        Ok(Some(Self { method: Method::Inside, level: self.site.mean(), seed, clumps: Some(clumps), ..self }))
    }

    /// The clumps that were fitted to the objects, if chance keeps them.
    pub fn clumps(&self) -> Option<Clumps> {
        self.clumps
    }

    /// The surface and the region.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The objects that take part at the largest radius.
    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    /// The places of those objects among the ones given.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(|member| member.0)
    }

    /// The method in use.
    pub fn method(&self) -> Method {
        self.method
    }

    /// A sentence that says why that method is in use.
    pub fn reason(&self) -> &Message {
        &self.reason
    }

    /// The value subtracted from the surface before anything is summed. For [`Method::Constant`] it is
    /// the surface beyond the region, and otherwise the mean in it.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// The statistic at each radius, with its moments where they have a formula. Advances `progress` by 1.
    pub fn observe(&self, progress: &Progress) -> Result<Vec<Observation>> {
        let formulas = (!self.method.is_simulated())
            .then(|| Formulas::new(&self.site, self.method, self.level, self.widest(), progress))
            .transpose()?;
        let extended = self.extended(progress)?;
        let fitted = self.of_a_fitted_point().map(|found| found.0);
        let observations = self.radii.iter().enumerate().map(|(step, &radius)| {
            let objects = self.taking_part(step);
            let share = 1.0 / self.radii.len() as f64;
            let means = means(&extended, &objects, radius, progress.portion(share))?;
            let moments = formulas.as_ref().map(|f| f.moments(&objects, radius, progress)).transpose()?;
            let moments = fitted
                .map(|one| Moments { variance: one.variance / objects.len() as f64, ..one })
                .or(moments);
            let deviation = means.iter().sum::<f64>() / means.len() as f64;
            Ok(Observation { radius, count: objects.len(), level: self.level, deviation, moments })
        });
        observations.collect()
    }

    /// For each object that takes part at radius number `step`, its place among those given and the
    /// surface's mean on it.
    pub fn means(&self, step: usize, progress: &Progress) -> Result<Vec<(usize, f64)>> {
        let extended = self.extended(progress)?;
        let means = means(&extended, &self.taking_part(step), self.radii[step], progress.portion(0.0))?;
        let places = self.members.iter().filter(|member| member.1 <= step);
        Ok(places.zip(means).map(|(member, mean)| (member.0, self.level + mean)).collect())
    }

    /// The objects that take part at radius number `step`.
    pub(super) fn taking_part(&self, step: usize) -> Vec<&Object> {
        let members = self.objects.iter().zip(&self.members);
        members.filter(|(_, member)| member.1 <= step).map(|(object, _)| object).collect()
    }

    pub(super) fn largest_radius(&self) -> f64 {
        self.radii[self.radii.len() - 1]
    }

    pub(super) fn widest(&self) -> f64 {
        widest(&self.objects, self.largest_radius())
    }
}

fn widest(objects: &[Object], radius: f64) -> f64 {
    objects.iter().map(|object| object.width(radius)).fold(0.0, f64::max)
}

fn means(extended: &ExtendedSurface, objects: &[&Object], radius: f64, portion: Portion) -> Result<Vec<f64>> {
    let mean = |object: &&Object| {
        portion.advance_one_of(objects.len()).map(|()| extended.mean(object.figure(radius)))
    };
    objects.par_iter().with_min_len(16).map(mean).collect()
}
