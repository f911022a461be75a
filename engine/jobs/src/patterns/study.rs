//! What the point pattern jobs read: points, their study area, and rasters over it.

use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Point, Region, bounds_of, group_coincident};
use scanscape_base::{Message, Remark, Result, message, refusal, refuse, text};
use scanscape_io::{Features, Layer, Placed, Plane, Raster};
use scanscape_points::patterns;
use scanscape_points::patterns::Ground;
use scanscape_scans::turnover::extent_without_strays;

use super::weights;
use crate::frame::common::REGION;
use crate::frame::{Declaration, Job, Parameter, Shapes, declare, quick};
use crate::grids::nature::Nature;
use crate::grids::{Inputs, Reading, Source, checks};
use crate::register;

pub(crate) const INPUT: Parameter<Layer> =
    Parameter::new("INPUT", "Points", "A point layer, or a table with coordinates.").of(Shapes::Points);

/// `INPUT` and `REGION`.
pub(crate) fn parameters() -> Vec<Declaration> {
    let region = "Where points were looked for. It may have holes and several parts, and points outside it \
                  are left out. Left out: the points' bounding box, which makes them seem clustered if they \
                  could not occur all over it.";
    declare![INPUT, REGION.explained(region)]
}

/// Points in their study area.
pub(crate) struct Study {
    pub layer: Layer,
    pub plane: Plane,
    pub region: Region,
    pub points: Placed<Point>,
}

impl Study {
    /// Reads `INPUT` and `REGION`.
    pub fn read(job: &Job) -> Result<Self> {
        Ok(Self::read_on(job, Inputs::default(), |_| Vec::new())?.0)
    }

    /// Reads the study in the plane of some surfaces, and gives a source for each of their `bands`. A map of
    /// classes stands in for `REGION` if the points nearly fill it, since a box around them would cut the
    /// outer classes short.
    pub fn read_on(
        job: &Job,
        inputs: Inputs,
        bands: impl Fn(&Raster) -> Vec<usize>,
    ) -> Result<(Self, Vec<Source>)> {
        job.progress.stage("Reading", 0.05)?;
        let layer = job.read_input(INPUT)?;
        let (plane, mut region) = job.region_in(|region| inputs.plane(&layer, region))?;
        let sources = inputs.sources(job, &plane, &mut region, bands)?;
        let points = layer.points(&plane, &job.progress)?;
        let area = |bounds: Bounds| bounds.width() * bounds.height();
        let classes = sources.iter().find(|source| source.is_said_to_hold_classes()).and_then(Source::band);
        let filled = classes.and_then(|(raster, _)| raster.grid_in(&plane)).map(|grid| grid.bounds());
        let filled = filled.filter(|&map| {
            bounds_of(points.items.iter().copied()).is_some_and(|own| area(own) > 0.8 * area(map))
        });
        let boxed = region.is_none();
        let study = Self::new(job, layer, plane, points, region, filled)?;
        job.log.check(
            "the study area is known, or the points fill their bounding box",
            boxed.then(|| study.doubtful_box()),
        );
        check_the_rows(job, &study.layer, &study.points);
        Ok((study, sources))
    }

    /// Keeps the points in the region. Without one it takes their bounding box, grown to hold `extent`.
    pub fn new(
        job: &Job,
        layer: Layer,
        plane: Plane,
        mut points: Placed<Point>,
        region: Option<Region>,
        extent: Option<Bounds>,
    ) -> Result<Self> {
        if let Some(region) = region {
            job.keep_inside(&mut points, &layer, &region)?;
            return Ok(Self { layer, plane, region, points });
        }
        let boxes = extent_without_strays(&points.items).map(|found| found.0).into_iter().chain(extent);
        let region =
            bounds_of(boxes.flat_map(|bounds| [bounds.min(), bounds.max()])).and_then(Region::rectangle);
        let region = region.ok_or_else(|| {
            let points = text::plural(points.items.len(), "point");
            refusal!(
                "The bounding box of the {points} of {} has no area. Set REGION to the study area.",
                layer.name
            )
        })?;
        let strays = points.retain(|&point, _| region.contains(point));
        job.log.skip(
            strays,
            &layer.name,
            "far from all the others and perhaps mislocated (set REGION to keep such points)",
        );
        Ok(Self { layer, plane, region, points })
    }

    /// A caution if a tenth or more of the box is empty, in tiles where chance would put eight points.
    pub fn doubtful_box(&self) -> Remark {
        let bounds = self.region.bounds();
        let side = (self.points.items.len() as f64 / 8.0).sqrt() as usize;
        let mut filled = vec![false; side * side];
        for offset in self.points.items.iter().map(|&point| point - bounds.min()).filter(|_| side > 0) {
            let [column, row] = [offset.x / bounds.width(), offset.y / bounds.height()]
                .map(|share| ((share * side as f64) as usize).min(side - 1));
            filled[row * side + column] = true;
        }
        let empty = filled.iter().filter(|&&filled| !filled).count() as f64 / filled.len() as f64;
        match empty >= 0.1 {
            true => Remark::caution(message!(
                "{} About {} of it is empty. If points could not occur there, they seem more clustered than \
                 they are.",
                self.bounding_box(),
                text::percent(empty)
            )),
            false => Remark::note(self.bounding_box()),
        }
    }

    /// What stands in for a `REGION` that was left out, in a sentence.
    pub fn bounding_box(&self) -> Message {
        let [width, height] =
            [self.region.bounds().width(), self.region.bounds().height()].map(|side| self.plane.length(side));
        message!("Without REGION, the study area is a bounding box of {width} by {height}.")
    }

    /// Some of the points with their fields, in rising order. Each part of a multipoint is a feature of its
    /// own.
    pub fn copy(&self, points: impl Iterator<Item = usize> + Clone) -> Result<Features> {
        let mut features = self.layer.copy(&Vec::from_iter(points.clone().map(|i| self.points.rows[i])));
        if features.shapes.iter().flatten().any(|shape| !matches!(shape, Some(Geometry::Point(_)))) {
            features.shapes =
                self.plane.features(points.map(|i| geo_types::Point(self.points.items[i])))?.shapes;
        }
        Ok(features)
    }

    /// Refuses too few points for `what`, and warns of points that coincide.
    pub fn check_pairs(&self, job: &Job, what: &str) -> Result<()> {
        let count = self.points.items.len();
        if count < patterns::FEWEST_POINTS {
            refuse!(
                "{} has {} in the study area, and {what} needs at least {}. Add points, or widen REGION.",
                self.layer.name,
                text::plural(count, "usable point"),
                patterns::FEWEST_POINTS
            );
        }
        job.log.check("no two points share a location", repeats(&self.points.items));
        Ok(())
    }

    /// The ground of an intensity. Points where it has no value above zero are left out.
    pub fn ground(&mut self, job: &Job, source: &Source) -> Result<Ground> {
        let ground = ground(job, source, &self.plane, self.region.clone())?;
        let lacking = self.points.retain(|&point, _| ground.intensity(point) > 0.0);
        job.log.skip(lacking, &self.layer.name, format!("{} has no value above zero there", source.name));
        Ok(ground)
    }
}

/// Cautions against a pattern whose rows are not one point each: places that have closed, or counts.
pub(crate) fn check_the_rows(job: &Job, layer: &Layer, points: &Placed<Point>) {
    register::check_for_closed(job, layer, &points.rows, "To study what exists, filter the layer first.");
    weights::check_for_counts(job, layer, points);
}

/// The part of a region where an intensity is above zero.
pub(crate) fn ground(job: &Job, source: &Source, plane: &Plane, region: Region) -> Result<Ground> {
    let area = region.area();
    let Reading { surface, nature } = source.read(job, plane, Some(&region), None)?;
    if let Nature::Classes(classes) = nature {
        job.log.check("no surface holds classes", classes.taken_for_amounts(&source.name));
    }
    let code =
        checks::undeclared_code(&source.name, &surface.values).filter(|code| code.number("code") < Some(0.0));
    let ground =
        Ground::varying(region, surface).map_err(|error| error.amended(|why| code.unwrap_or(why)))?;
    warn_of_gaps(job, ground.region().area() / area, &format!("{} has no value above zero", source.name));
    Ok(ground)
}

/// The first band of a raster, with a warning if it has more.
pub(crate) fn first_band(job: &Job, raster: &Raster) -> Vec<usize> {
    let bands = raster.bands();
    if bands.len() > 1 && raster.density_and_count().is_none() {
        job.log.warn(format!("{} has {} bands, and only the first is used.", raster.name, bands.len()));
    }
    vec![bands[0]]
}

pub(crate) fn warn_of_gaps(job: &Job, kept: f64, what: &str) {
    if kept < 1.0 - 1e-6 {
        let share = if kept > 0.999 { "under 0.1%".into() } else { text::percent(1.0 - kept) };
        job.log.warn(format!("{what} on {share} of the study area. That part is left out of it."));
    }
}

/// A length that may be left out. One that is absurd beside the region is in the wrong unit, and is refused.
pub(crate) fn length_or(
    job: &Job,
    parameter: Parameter<Option<f64>>,
    default: f64,
    plane: &Plane,
    bounds: Bounds,
) -> Result<f64> {
    let length = job.number_or(parameter, default);
    let across = bounds.width().hypot(bounds.height());
    if !(1e-9..=1e3).contains(&(length / across)) {
        refuse!(
            "{} is {}, but the study area is {} across. Give it in {}.",
            parameter,
            plane.length(length),
            plane.length(across),
            if plane.unit() == "m" { "metres" } else { "the units of the coordinates" }
        );
    }
    Ok(length)
}

/// The default of a largest distance between pairs. To keep many points quick it is a `share` of the `usual`
/// one.
pub(crate) fn quick_reach(
    job: &Job,
    parameter: Parameter<Option<f64>>,
    (usual, share): (f64, f64),
    points: usize,
    plane: &Plane,
) -> f64 {
    if points <= quick::MANY || !job.keeps_quick(parameter) {
        return usual;
    }
    let reach = text::rounded(usual * share, 2);
    job.tell_shorter(parameter, [reach, usual].map(|length| plane.length(length)));
    reach
}

pub(crate) fn repeats(points: &[Point]) -> Option<Remark> {
    let repeated = points.len() - group_coincident(points).iter().count();
    (repeated > 0).then(|| {
        Remark::caution(format!(
            "{} of the {} points repeat the location of another. They all count, and show as clustering at \
             the shortest distances.",
            text::count(repeated),
            text::count(points.len())
        ))
    })
}
