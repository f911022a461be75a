//! What chance goes by, where it does not put the objects just anywhere: a baseline, or possible sites.

use scanscape_base::geometry::{Point, Region, Surface};
use scanscape_base::{Figure, Message, Remark, Result, message, refusal, refuse, text};
use scanscape_io::{Layer, Plane, Raster};
use scanscape_points::surfaces::{Baseline, Method, SurfaceTest};

use super::subject::{Kind, Subject};
use crate::frame::{Declaration, Job, Parameter, Returned, Shapes, declare};
use crate::grids::Source;
use crate::grids::parameters::BASELINE_FIELD;

pub(super) const BASELINE: Parameter<Option<Raster>> = Parameter::new(
    "BASELINE",
    "Baseline",
    "A raster such as all residents. Chance then follows it as closely as the objects do, so a surface such \
     as an age group counts only beyond that. Left out: chance puts them anywhere.",
);
const SHARE: Parameter<bool> = Parameter::new(
    "SHARE",
    "Test the share of the baseline",
    "Divides each object's mean by the baseline's, and leaves out the places where that is 0. It tells more \
     where the surfaces are parts of the baseline.",
)
.added_later()
.advanced();
const CANDIDATES: Parameter<Option<Layer>> = Parameter::new(
    "CANDIDATES",
    "Possible sites",
    "Points such as all shop premises. In place of following a baseline, chance then chooses among these and \
     the objects' own sites. Left out: none.",
)
.of(Shapes::Points)
.advanced();

pub(super) const STEEPNESS: Returned =
    Returned::number("STEEPNESS", "How steeply the objects follow the baseline: 1 is in proportion to it");

pub(super) fn parameters() -> Vec<Declaration> {
    declare![BASELINE, BASELINE_FIELD.advanced(), SHARE, CANDIDATES]
}

/// What the user has given for chance to go by.
pub(super) struct Chance {
    pub baseline: Option<Source>,
    /// Whether each mean is divided by that of the baseline.
    pub is_share: bool,
    /// The name of their layer, and their places.
    candidates: Option<(String, Vec<Point>)>,
}

impl Chance {
    pub fn read(job: &Job, plane: &Plane, mut baselines: Vec<Source>) -> Result<Self> {
        let is_share = job.get(SHARE);
        if baselines.len() > 1 {
            refuse!(two_baselines, "There can be only one baseline. Give either BASELINE or BASELINE_FIELD.");
        } else if is_share && baselines.is_empty() {
            let said = message!(
                share_without_baseline,
                "SHARE needs something to divide by. Set BASELINE or BASELINE_FIELD."
            );
            return Err(said.with_remedy(SHARE.name, "false").into());
        }
        let read = |layer: Layer| {
            Ok::<_, scanscape_base::Error>((
                layer.name.clone(),
                layer.points_or_centres(plane, &job.progress)?.items,
            ))
        };
        let candidates = job.read(CANDIDATES)?.map(read).transpose()?;
        if candidates.is_some() && !is_share && baselines.pop().is_some() {
            job.log.warn(message!(
                baseline_unused,
                "The baseline was not used, since CANDIDATES take its place. With SHARE it would divide the \
                 means."
            ));
        }
        Ok(Self { baseline: baselines.pop(), is_share, candidates })
    }

    /// The method to use, given the one that was `asked` for.
    pub fn method(&self, asked: Option<Method>) -> Result<Option<Method>> {
        match asked {
            _ if self.name().is_none() => Ok(asked),
            None | Some(Method::Inside) => Ok(Some(Method::Inside)),
            Some(_) => {
                let said = message!(
                    method_ignores_baseline,
                    "With a baseline or CANDIDATES, chance drops the centres in the study area. Set METHOD \
                     to auto."
                );
                Err(said.with_remedy("METHOD", "auto").into())
            }
        }
    }

    /// What chance goes by, unless it puts the objects anywhere.
    pub fn name(&self) -> Option<&str> {
        self.candidates
            .as_ref()
            .map(|own| own.0.as_str())
            .or(self.baseline.as_ref().map(|own| own.name.as_str()))
    }

    /// What chance does, as the subject of "would put them".
    pub fn agent(&self) -> String {
        match (&self.candidates, &self.baseline) {
            (Some((name, _)), _) => format!("a random choice among the sites of {name}"),
            (_, Some(baseline)) => format!("merely following {}", baseline.name),
            _ => "chance".into(),
        }
    }

    /// The words after what the objects tend to do.
    pub fn beyond(&self) -> String {
        match (&self.candidates, &self.baseline) {
            (Some((name, _)), _) => format!(", compared with the sites of {name}"),
            (_, Some(baseline)) => format!(", beyond following {}", baseline.name),
            _ => String::new(),
        }
    }

    /// Reads the baseline in a region, and so far beyond it.
    pub fn baseline_in(
        &self,
        job: &Job,
        plane: &Plane,
        region: &Region,
        reach: f64,
    ) -> Result<Option<Baseline>> {
        let Some(source) = &self.baseline else { return Ok(None) };
        let surface = source.read(job, plane, Some(region), Some(reach))?.surface;
        let named = |why: Message| {
            message!(baseline_unfit, "Cannot take {name} for the baseline. {why}", name = source.name)
        };
        Baseline::new(surface, region, &job.progress).map(Some).map_err(|error| error.amended(named))
    }

    /// Confines a surface to the baseline, and checks how the two are related. `are_points` is true if the
    /// objects are, at every radius. Gives whether it may be a part of the baseline.
    pub fn confine(
        &self,
        job: &Job,
        baseline: &Baseline,
        (Subject { name, kind, .. }, surface): (&Subject, &mut Surface),
        are_points: bool,
    ) -> Result<bool> {
        baseline.confine(surface, self.is_share && are_points);
        let whole = self.baseline.as_ref().map_or("", |source| &source.name);
        let said = message!(
            baseline_coarser,
            "{whole} has larger cells than the surfaces, which were therefore averaged over those cells."
        );
        job.log.check(
            "the baseline is as detailed as the surfaces",
            baseline.coarsen(surface).then(|| Remark::caution(said)),
        );
        let said = message!(
            share_across_grids,
            "{name} and {whole} have cells of different sizes. Its share is right only if both are densities \
             in one unit, and not counts in a cell; p is right either way."
        );
        let may_be_off = self.is_share && !baseline.has_cells_like(surface);
        job.log.check("a share compares cells of one size", may_be_off.then(|| Remark::caution(said)));
        let [least, most] = baseline.ratios(surface);
        if most.is_finite() && most - least <= 1e-6 * most.abs() {
            return Err(refusal!(
                surface_is_the_baseline,
                "{name} is {ratio} times {whole} everywhere, so it says nothing beyond that baseline. Leave \
                 one of them out. To see how closely the objects follow it, run Fit an intensity.",
                ratio = text::number(most)
            ));
        }
        let is_a_part = matches!(kind, Kind::Amount | Kind::Density) && least >= 0.0 && most <= 1.0 + 1e-6;
        let said = message!(
            share_of_no_part,
            "{name} is no part of {whole}, so its share of that means little, and may only show where \
             {whole} is low. Set SHARE to false."
        );
        let is_senseless = self.is_share && !is_a_part && !may_be_off;
        job.log.check(
            "only a part of the baseline has its share tested",
            is_senseless.then(|| Remark::undoing(said.with_remedy(SHARE.name, "false"))),
        );
        Ok(is_a_part)
    }

    /// Advises the share where all the surfaces may be `parts` of the baseline.
    pub fn check_the_parts(&self, job: &Job, parts: &[bool]) {
        let Some(Source { name: whole, .. }) = &self.baseline else { return };
        let said = message!(
            surface_is_a_part,
            "The surfaces never exceed {whole}. If they are parts of it, their shares tell more: set SHARE \
             to true."
        );
        job.log.check(
            "no surface is a part of the baseline, or its share is tested",
            (!self.is_share && !parts.contains(&false))
                .then(|| Remark::caution(said.with_remedy(SHARE.name, "true"))),
        );
    }

    pub fn has_candidates(&self) -> bool {
        self.candidates.is_some()
    }

    /// Has a test go by all this.
    pub fn apply(
        &self,
        job: &Job,
        plane: &Plane,
        baseline: Option<&Baseline>,
        test: &mut SurfaceTest,
    ) -> Result<()> {
        let progress = &job.progress;
        if let Some((baseline, source)) = baseline.zip(self.baseline.as_ref()) {
            let name = &source.name;
            if self.is_share {
                test.divide_by(baseline, progress)?;
            }
            let on_zeros = test.objects().iter().filter(|object| baseline.at(object.centre()) == 0.0).count();
            let said = message!(
                objects_on_empty_baseline,
                "{name} is 0 under {objects}. Chance puts some there too, as many as the fit to it suggests.",
                objects = Figure::plural(on_zeros, "object")
            );
            if self.candidates.is_none() {
                job.log.check(
                    "the baseline is above 0 under the objects",
                    (on_zeros > 0).then(|| Remark::caution(said)),
                );
                test.follow(baseline, progress)?;
            }
        }
        if let Some((name, places)) = &self.candidates {
            // One premises has slightly different coordinates in two lists.
            let tolerance = if plane.unit() == "m" { 1.0 } else { 1e-6 * test.site().area().sqrt() };
            let free = test.choose_among(places, tolerance, progress)?;
            job.log.add(Remark::note(message!(
                candidates_used,
                "Of the {all} of {name}, {free} lie in the study area and at no object.",
                all = Figure::plural(places.len(), "site"),
                free = Figure::count(free)
            )));
        }
        Ok(())
    }
}
