//! The surfaces that may explain where points lie, and the intensity that is fitted to them.

use scanscape_base::geometry::{Grid, Surface};
use scanscape_base::{Remark, Result, limits, message, refuse, text};
use scanscape_io::Raster;
use scanscape_points::patterns::{Covariate, Ground, PoissonFit};

use super::study::{Study, first_band, warn_of_gaps};
use crate::frame::{Declaration, Job, Parameter, declare};
use crate::grids::nature::{COMPONENTS, Classes, Nature, Role, codes};
use crate::grids::{self, Inputs, Reading, Source};

/// With more bands than this, a raster is a series of times or depths, and no stack of covariates.
const MOST_BANDS: usize = 30;

const COVARIATES: Parameter<Vec<Raster>> = Parameter::new("COVARIATES", "Covariates", "").optional();
const CLASSES: Parameter<Vec<Raster>> = Parameter::new(
    "CLASSES",
    "Rasters of classes",
    "Further covariates whose values are codes, such as land use or soil. Each class but the first gets a \
     term. A covariate with a colour table, an attribute table or named classes is taken for one too.",
)
.optional();

/// Every parameter that gives covariates. `help` says what an algorithm does with those of `COVARIATES`.
pub(super) fn parameters(help: &'static str) -> Vec<Declaration> {
    declare![
        COVARIATES.explained(help),
        CLASSES,
        grids::parameters::ANGLES,
        grids::parameters::raster_or_polygons()
    ]
}

/// The points in their study area, and the covariates. Each band of a stack is one.
pub(super) fn study(job: &Job) -> Result<(Study, Vec<Source>)> {
    let classes = job.read(CLASSES)?.into_iter().map(|raster| (raster, Role::Classes));
    let rasters = job.read(COVARIATES)?.into_iter().map(|raster| (raster, Role::Surface)).chain(classes);
    let bands = |raster: &Raster| match raster.bands() {
        bands if bands.len() > MOST_BANDS => first_band(job, raster),
        bands => bands.to_vec(),
    };
    Study::read_on(job, Inputs::read(job, rasters)?, bands)
}

/// What the estimate of a term says.
#[derive(Clone, PartialEq)]
pub(super) enum Effect {
    /// The change with one unit of the covariate.
    Slope,
    /// The power of a density, with the name of its count: 1 means in proportion to it.
    Power(String),
    /// How a class compares with the one of this name.
    Class(String),
    /// How far east an angle of this name points. The next term is its `North`.
    East(String),
    North,
}

/// A fitted intensity.
pub(super) struct FittedIntensity {
    pub fit: PoissonFit,
    /// One for each term after the intercept.
    pub covariates: Vec<Covariate>,
    pub effects: Vec<Effect>,
}

impl FittedIntensity {
    /// Where the points can fall, and how densely.
    pub fn ground(&self, study: &Study) -> Result<Ground> {
        match self.covariates.is_empty() {
            true => Ok(Ground::uniform(study.region.clone())),
            false => Ground::varying(study.region.clone(), self.fit.intensity.clone()),
        }
    }

    /// Fits the log-linear intensity of some surfaces, or else a constant, and leaves out the points that
    /// lack data.
    pub fn fit(job: &Job, study: &mut Study, sources: &[Source]) -> Result<Self> {
        if sources.is_empty() {
            let bounds = study.region.bounds();
            let grid = Grid::covering(bounds, bounds.width().max(bounds.height()) / 200.0)?;
            let fit = PoissonFit::constant(&study.points.items, &study.region, grid);
            return Ok(Self { fit, covariates: Vec::new(), effects: Vec::new() });
        }
        let mut terms: Vec<(Covariate, Effect)> = Vec::new();
        let mut gaps = "A covariate has no data";
        for source in sources {
            let name = term(source);
            let Reading { surface, nature } = source.read(job, &study.plane, Some(&study.region), None)?;
            match nature {
                Nature::Classes(classes) if classes.are_declared => {
                    let own = of_classes(job, study, &name, &surface, &classes)?;
                    if own.len() + 1 < classes.codes.len() {
                        gaps = "A covariate has no data, or a class has no point,";
                    }
                    terms.extend(own);
                }
                Nature::Angle => {
                    let effects = [Effect::East(name.clone()), Effect::North];
                    for ((side, component), effect) in COMPONENTS.into_iter().zip(effects) {
                        terms.push((
                            Covariate { name: format!("{name}: {side}"), surface: surface.map(component) },
                            effect,
                        ));
                    }
                }
                Nature::Density => {
                    gaps = "A covariate has no data, or a count is 0,";
                    let surface = surface.map(|density| if density > 0.0 { density.ln() } else { f64::NAN });
                    terms.push((
                        Covariate { name: format!("ln({name})"), surface },
                        Effect::Power(source.name.clone()),
                    ));
                }
                nature => {
                    let classes = if let Nature::Classes(classes) = nature { Some(classes) } else { None };
                    job.log.check(
                        "no covariate looks like codes",
                        classes.map(|it| like_codes(&name, &it.codes)),
                    );
                    terms.push((Covariate { name, surface }, Effect::Slope));
                }
            }
        }
        let (covariates, effects): (Vec<_>, _) = terms.into_iter().unzip();
        job.progress.stage("Fitting the intensity", 0.15)?;
        let fit = PoissonFit::log_linear(&study.points.items, &study.region, &covariates, &job.progress)?;
        let others = text::list(
            covariates.iter().filter(|other| other.surface.grid != fit.intensity.grid).map(|c| &c.name),
        );
        if !others.is_empty() {
            job.log.info(format!(
                "The grids differ, so {others} took the cells of the finest, by their centres."
            ));
        }
        let lacking = study.points.retain(|&point, _| !fit.intensity.at(point).is_nan());
        job.log.skip(lacking, &study.layer.name, "a covariate has no data there");
        warn_of_gaps(job, fit.covered, gaps);
        Ok(Self { fit, covariates, effects })
    }
}

/// A term for each class that holds a point, but the first.
fn of_classes(
    job: &Job,
    study: &Study,
    name: &str,
    surface: &Surface,
    classes: &Classes,
) -> Result<Vec<(Covariate, Effect)>> {
    // The fit of a class without points is an intensity of 0, which no term can express.
    let held = codes(study.points.items.iter().map(|&point| surface.at(point))).unwrap_or_default();
    if held.len() < 2 {
        refuse!(
            "The points lie in fewer than two classes of {name}, so there are no classes to compare. Leave \
             it out, or use the Surface test."
        );
    }
    job.log.info(format!("The values of {name} are taken as classes."));
    limits::memory(
        8.0 * (held.len() * surface.values.len()) as f64,
        format!("Coarsen {name}, or merge some classes."),
    )?;
    let label =
        |code: f64| classes.name(code).map_or(format!("{name}: {code}"), |own| format!("{name}: {own}"));
    let term = |&code: &f64| {
        let mark =
            |value: f64| if held.contains(&value) { f64::from(u8::from(value == code)) } else { f64::NAN };
        (Covariate { name: label(code), surface: surface.map(mark) }, Effect::Class(label(held[0])))
    };
    Ok(held[1..].iter().map(term).collect())
}

fn like_codes(name: &str, codes: &[f64]) -> Remark {
    Remark::caution(message!(
        covariate_like_codes,
        "{name} holds only the values {codes}, and one slope was fitted to them. If they are codes, give it \
         in CLASSES.",
        codes = text::list(codes)
    ))
}

/// What a source's term is called: by its field, by its band's name, or by its raster without a file's
/// extension, so that it is the same from a path as from a layer.
fn term(source: &Source) -> String {
    let Some((raster, band)) = source.band() else { return source.field().unwrap_or(&source.name).into() };
    let is_extension =
        |end: &str| ["tif", "tiff", "nc", "asc", "vrt", "img"].contains(&end.to_lowercase().as_str());
    let name = raster
        .name
        .rsplit_once('.')
        .filter(|(_, end)| is_extension(end))
        .map_or(&*raster.name, |(stem, _)| stem);
    match raster.bands().len() {
        2..=MOST_BANDS if raster.density_and_count().is_none() => {
            raster.band_name(band).unwrap_or(format!("{name} (band {band})"))
        }
        _ => name.into(),
    }
}
