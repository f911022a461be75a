//! Chance that does not put the objects just anywhere: it follows a baseline, or chooses among possible
//! sites.

use nalgebra::Vector3;
use scanscape_base::geometry::{Point, Surface};
use scanscape_base::{Progress, Result, message, refuse};
use serde::{Deserialize, Serialize};

use super::baseline::{self, Fitted};
use super::extended::ExtendedSurface;
use super::object::Pose;
use super::{Baseline, Method, Moments, Object, ObjectKind, Observation, Site, SurfaceTest, Verdict};
use crate::patterns::Nearest;

/// Where chance puts the objects' centres.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Placement {
    Anywhere,
    Fitted(Box<Fitted>),
    /// At some of these places, each at most once.
    Among(Vec<Point>),
}

/// All of these are for a test by [`Method::Inside`], or of points.
impl SurfaceTest {
    /// Divides each object's mean by that of a baseline on it, and leaves out those where that is 0.
    pub fn divide_by(&mut self, baseline: &Baseline, progress: &Progress) -> Result<()> {
        let mut divisor = baseline.surface.clone();
        if divisor.grid.cell_area() <= self.site.surface().grid.cell_area() {
            divisor.keep_where(self.site.surface(), |value| !value.is_nan());
        }
        self.divisor = Some(Box::new(Site::new(divisor, Some(self.site.outline()), progress)?));
        let extended = self.extended(progress)?;
        let has_a_share =
            self.objects.iter().map(|object| !extended.mean(object.figure(self.radii[0])).is_nan());
        self.retain(&Vec::from_iter(has_a_share))
    }

    /// Has chance follow a baseline as closely as the objects do. Those whose centres lie where it could not
    /// put one are left out.
    pub fn follow(&mut self, baseline: &Baseline, progress: &Progress) -> Result<()> {
        let is_possible = |centre: Point| self.site.contains(centre) && !baseline.at(centre).is_nan();
        self.retain(&Vec::from_iter(self.centres().map(is_possible)))?;
        let fitted = baseline.fit(&Vec::from_iter(self.centres()), &self.site, progress)?;
        if fitted.chances.grid != self.site.surface().grid {
            self.method = Method::Inside;
        }
        self.reason = message!(chance_follows_baseline, "Chance follows the baseline.");
        self.placement = Placement::Fitted(Box::new(fitted));
        Ok(())
    }

    /// Has chance choose among the objects' centres and some `candidates`, but those within `tolerance` of a
    /// centre. Gives how many of the candidates serve.
    pub fn choose_among(
        &mut self,
        candidates: &[Point],
        tolerance: f64,
        progress: &Progress,
    ) -> Result<usize> {
        self.retain(&Vec::from_iter(self.centres().map(|centre| self.site.contains(centre))))?;
        let mut pool = Vec::from_iter(self.centres());
        let extended = self.extended(progress)?;
        let mut free =
            Vec::from_iter(candidates.iter().copied().filter(|&place| self.allows(&extended, place)));
        let mut gaps = Nearest::new(&pool, self.site.outline().bounds())
            .to_places(&free, 2.0 * tolerance, progress)?
            .into_iter();
        free.retain(|_| gaps.next().is_some_and(|gap| gap > tolerance));
        if free.is_empty() {
            refuse!(
                no_free_candidate,
                "No site of CANDIDATES lies in the study area apart from the objects, so chance has no \
                 choice. Check that layer and its CRS."
            );
        }
        pool.extend(&free);
        // In an order of their own, so that the order of the rows changes no p.
        pool.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        self.method = Method::Inside;
        self.reason = message!(
            chance_among_candidates,
            "Chance chooses among the objects' own sites and the candidates."
        );
        self.placement = Placement::Among(pool);
        Ok(free.len())
    }

    /// How steeply the objects follow the baseline, if chance does: 1 is in proportion to it.
    pub fn steepness(&self) -> Option<f64> {
        self.fitted().map(|fitted| fitted.steepness)
    }

    /// Judges the observations against the values that the replicates gave.
    pub fn verdict(
        &self,
        observations: &[Observation],
        replicates: &[f64],
        progress: &Progress,
    ) -> Result<Verdict> {
        let Some(covariates) = self.covariates() else {
            return Verdict::new(observations, replicates, progress);
        };
        let statistics = Vec::from_iter(observations.iter().map(|own| own.deviation));
        Verdict::new(observations, &baseline::corrected(replicates, &statistics, covariates), progress)
    }

    /// For points with formulas, what each cell adds to the standard deviation of the statistic. The cosine
    /// between those of two surfaces is the correlation of their statistics.
    pub fn loadings(&self, progress: &Progress) -> Result<Option<Surface>> {
        if self.method != Method::Points {
            return Ok(None);
        }
        let plain = || {
            self.site.in_region(
                1,
                0.0,
                |value, share, weight| (value - self.level) * (share * weight).sqrt(),
                progress,
            )
        };
        self.of_a_fitted_point().map_or_else(plain, |found| Ok(found.1)).map(Some)
    }

    /// What [`Fitted::of_a_point`] gives, for points under a baseline.
    pub(super) fn of_a_fitted_point(&self) -> Option<(Moments, Surface)> {
        let fitted = self.fitted().filter(|_| self.method == Method::Points)?;
        let value = |cell: usize| {
            let divisor = self.divisor.as_ref().map_or(1.0, |divisor| divisor.surface().values[cell]);
            if divisor > 0.0 { self.site.surface().values[cell] / divisor - self.level } else { f64::NAN }
        };
        Some(fitted.of_a_point(&self.site, value, self.covariates()?))
    }

    pub(super) fn fitted(&self) -> Option<&Fitted> {
        if let Placement::Fitted(fitted) = &self.placement { Some(fitted) } else { None }
    }

    /// The surface over the whole plane, or its share of the baseline.
    pub(super) fn extended(&self, progress: &Progress) -> Result<ExtendedSurface<'_>> {
        let of = |site, level| ExtendedSurface::new(site, self.method, level, progress);
        let divisor = self.divisor.as_deref().map(|site| of(site, site.mean())).transpose()?;
        Ok(of(&self.site, self.level)?.over(divisor))
    }

    /// Whether chance may put a centre at a place: one of the region, where a point has a share if that is
    /// tested. Whether a line or a polygon has one depends on its direction too.
    #[inline]
    pub(super) fn allows(&self, extended: &ExtendedSurface, centre: Point) -> bool {
        let radius = self.radii[0];
        let has_a_share = |divisor: &Site| {
            divisor.surface().at(centre) > 0.0
                || self.objects[0].kind() != ObjectKind::Point
                || radius > 0.0 && !extended.mean(Pose::Disc { centre, radius }).is_nan()
        };
        self.site.contains(centre) && self.divisor.as_deref().is_none_or(has_a_share)
    }

    fn covariates(&self) -> Option<Vector3<f64>> {
        self.fitted().map(|fitted| fitted.covariates(self.centres()))
    }

    fn centres(&self) -> impl Iterator<Item = Point> {
        self.objects.iter().map(Object::centre)
    }

    fn retain(&mut self, are_kept: &[bool]) -> Result<()> {
        if !are_kept.contains(&true) {
            refuse!(
                no_object_on_baseline,
                "No object has its centre in the study area, where the baseline is above 0. Check REGION, \
                 the baseline and their CRSs."
            );
        }
        let mut kept = are_kept.iter();
        self.objects.retain(|_| kept.next() == Some(&true));
        let mut kept = are_kept.iter();
        self.members.retain(|_| kept.next() == Some(&true));
        Ok(())
    }
}
