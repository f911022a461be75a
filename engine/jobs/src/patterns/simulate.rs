//! `simulatepoints`.

use geo::{Densify, Euclidean};
use geo_types::Polygon;
use scanscape_base::geometry::{Bounds, Point, Region};
use scanscape_base::monte_carlo::each_replicate;
use scanscape_base::text::{count, number, plural};
use scanscape_base::{Finding, Result, limits, message, refusal, refuse};
use scanscape_io::{Crs, Plane, Raster};
use scanscape_points::patterns::{Ground, PointModel, Process, Sampler, Strauss};
use scanscape_report::{Colour, Rule, Style, Symbol};

use super::figures::{census, pattern_map};
use super::study;
use crate::frame::common::{EXTENT, REGION, SEED};
use crate::frame::{
    Algorithm, Choice, Job, LayerOutput, Parameter, Returned, Shapes, choices, common, declare,
};
use crate::grids::{self, Inputs, Source};

const USUAL_COUNT: f64 = 500.0;
const USUAL_CLUSTER: f64 = 10.0;
/// The patterns that have a colour and a map of their own.
const SHOWN: usize = 4;

/// A model that can be drawn from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Poisson,
    Fixed,
    Inhomogeneous,
    Thomas,
    Matern,
    Mixed,
    LogGaussian,
    Strauss,
    HardCore,
}

choices!(Family {
    Poisson = "poisson": "Random (Poisson)",
    Fixed = "fixed": "Random, an exact number",
    Inhomogeneous = "inhomogeneous": "Following the intensity",
    Thomas = "thomas": "Clusters that fade (Thomas)",
    Matern = "matern": "Discs (Matérn)",
    Mixed = "mixed": "A random intensity for each pattern",
    LogGaussian = "lgcp": "A smooth random intensity (log-Gaussian Cox)",
    Strauss = "strauss": "Regular: close pairs are rare (Strauss)",
    HardCore = "hardcore": "Regular: a least distance (hard core)",
});

const MODEL: Parameter<Family> = Parameter::new(
    "MODEL",
    "Model",
    "`poisson` is a random number of independent points, `fixed` an exact number, and `inhomogeneous` \
     follows the intensity. `thomas` has Gaussian clusters and `matern` has discs. `mixed` is `poisson` \
     with a gamma-distributed intensity for each pattern. `lgcp`, the log-Gaussian Cox model, has a \
     smoothly varying random intensity. `strauss` makes close pairs rare, and `hardcore` allows none.",
);
const COUNT: Parameter<Option<f64>> = Parameter::new(
    "COUNT",
    "Expected points",
    "In each pattern. Left out: what KAPPA and MU or the intensity give, and else 500.",
)
.positive();
const INTENSITY: Parameter<Option<Raster>> = Parameter::new(
    "INTENSITY",
    "Intensity",
    "Points per square metre, or any proportions if the expected points are given. `inhomogeneous` needs \
     it, and the other models but the regular ones follow it too if it is there.",
);
const KAPPA: Parameter<Option<f64>> = Parameter::new(
    "KAPPA",
    "Clusters per square metre",
    "For `thomas` and `matern`. Left out: what the expected points and MU give.",
)
.positive()
.advanced();
const SCALE: Parameter<Option<f64>> = common::length(
    "SCALE",
    "Scale (m)",
    "A cluster's standard deviation (`thomas`) or radius (`matern`), or the distance over which the \
     correlation falls to 37% (`lgcp`), or within which points avoid one another (`strauss`, `hardcore`). \
     Left out: a fortieth of the side of a square as large as the study area, or for those two about half \
     the spacing of a lattice of as many points.",
);
const MU: Parameter<Option<f64>> = Parameter::new(
    "MU",
    "Points in a cluster",
    "Their mean, for `thomas` and `matern`; left out, it follows from the expected points and KAPPA, or is \
     10. For `lgcp` it is the mean of the log intensity, in place of the expected points.",
)
.advanced();
const VARIANCE: Parameter<Option<f64>> = Parameter::new(
    "VARIANCE",
    "Variance",
    "Of the log intensity (`lgcp`), or of the factor of mean 1 by which a pattern's intensity is multiplied \
     (`mixed`). Left out: 1.",
)
.positive()
.at_most(25.0)
.advanced();
const BETA: Parameter<Option<f64>> = Parameter::new(
    "BETA",
    "Points per square metre where none is near",
    "For `strauss` and `hardcore`, whose number of points then varies. Left out: each pattern has exactly \
     the expected points.",
)
.positive()
.advanced();
const GAMMA: Parameter<Option<f64>> = Parameter::new(
    "GAMMA",
    "Factor for a close pair",
    "For `strauss`: from 0, which allows no close pair, to 1, which is a random pattern. Left out: 0.2.",
)
.at_least(0.0)
.at_most(1.0)
.advanced();
const PATTERNS: Parameter<usize> =
    Parameter::new("PATTERNS", "Patterns", "How many independent patterns to draw.")
        .default(1.0)
        .at_least(1.0)
        .at_most(limits::REPLICATES as f64)
        .advanced();
const OUTPUT: Parameter<LayerOutput> =
    Parameter::new("OUTPUT", "Simulated points", "The points, with pattern, counted from 1.")
        .of(Shapes::Points);

const POINTS: Returned = Returned::number("POINTS", "Points in all the patterns");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "simulatepoints",
        name: "Simulate points",
        help: "Draws random, clustered, regular or unevenly spread points in a study area.\n\n\
            Use it to see what chance looks like, to try an analysis on a pattern whose truth is known, or \
            to draw from a fitted model: it takes the raster of Fit an intensity and the numbers of Fit a \
            cluster model.\n\n\
            Clusters whose centres lie outside the study area reach into it, so a pattern does not thin out \
            at the edge.",
        tags: &["random", "generate", "Poisson", "Thomas", "Cox", "Strauss", "hard core", "spatstat"],
        parameters: declare![
            REGION.explained("Where points fall. Left out: the extent, or else that of the intensity."),
            EXTENT.explained("A rectangle to use in place of a study area.").advanced(),
            MODEL,
            COUNT,
            INTENSITY,
            grids::parameters::raster_or_polygons(),
            KAPPA,
            SCALE,
            MU,
            VARIANCE,
            BETA,
            GAMMA,
            PATTERNS,
            SEED,
            common::BAD_ROWS,
            OUTPUT
        ],
        numbers: vec![POINTS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let family = job.get(MODEL);
    let inputs = Inputs::of_intensity(job, job.read(INTENSITY)?)?;
    if family == Family::Inhomogeneous && inputs.is_empty() {
        refuse!(
            "The inhomogeneous model needs INTENSITY. Give a raster, as from Kernel density or Fit an \
             intensity, or a census as SURFACE_POLYGONS."
        );
    }
    if matches!(family, Family::Strauss | Family::HardCore) && !inputs.is_empty() {
        refuse!(
            regular_without_intensity,
            "The regular models follow no intensity. Leave that out and set REGION, or choose another MODEL."
        );
    }
    let (plane, region, source) = study_area(job, inputs)?;
    let ground = match &source {
        Some(source) => study::ground(job, source, &plane, region)?,
        None => Ground::uniform(region),
    };
    let process = process(job, family, ground, &plane)?;
    let wanted = job.get(PATTERNS);
    let expected = process.count * wanted as f64;
    let remedy = "Lower COUNT or PATTERNS.";
    limits::at_most(expected.round(), limits::FEATURES, "expected points", remedy)?;
    limits::memory(200.0 * expected, remedy)?;

    job.progress.stage("Drawing", 0.4)?;
    let sampler = Sampler::new(&process, &job.progress)?;
    let patterns = each_replicate(
        job.get(SEED),
        0..wanted,
        &job.progress,
        || (),
        |(), rng| sampler.draw(rng, &job.progress),
    )
    .map_err(|error| {
        error.remedied("hard_core_unpackable", message!(loosen_the_hard_core, "Lower COUNT or SCALE."))
    })?;
    let total = patterns.iter().map(Vec::len).sum();
    let empty = patterns.iter().filter(|points| points.is_empty()).count();
    if empty > 0 {
        job.log.warn(format!(
            "{} came out empty, where {} points are expected.",
            plural(empty, "pattern"),
            number(process.count)
        ));
    }

    job.progress.stage("Writing", 1.0)?;
    job.set_number(POINTS, total);
    job.write_features(OUTPUT, || {
        let mut layer = plane.features(patterns.iter().flatten().map(|&point| geo_types::Point(point)))?;
        layer.add(
            "pattern",
            patterns.iter().zip(1usize..).flat_map(|(points, i)| std::iter::repeat_n(i, points.len())),
        );
        let own = (1..=wanted.min(SHOWN)).map(|i| {
            Rule::new(
                format!("Pattern {i}"),
                format!("\"pattern\" = {i}"),
                Symbol::dot(Colour::series(i - 1), 4.5),
            )
        });
        let rest = (wanted > SHOWN).then(|| Rule::new("The others", "ELSE", Symbol::dot(Colour::PALE, 3.0)));
        Ok((layer, Style::rules(own.chain(rest).collect(), None)))
    })?;
    let expectation = match process.model {
        PointModel::Strauss(Strauss { beta: Some(_), .. }) => String::new(),
        _ => format!(" Each is expected to have {}.", number(process.count)),
    };
    let finding = format!(
        "Drew {} of the model “{}”, with {} in all.{expectation}",
        plural(wanted, "pattern"),
        family.phrase(),
        plural(total, "point")
    );
    job.conclude(family.phrase(), &finding, |report| {
        let region = process.ground.region();
        for (index, points) in patterns.iter().take(SHOWN).enumerate() {
            let caption = format!(
                "Pattern {} of {}: {}.",
                index + 1,
                count(wanted),
                census(points.len(), &plane, region)
            );
            report.figure(&pattern_map(&plane, region, points), &caption);
        }
        Ok(())
    })
}

/// The plane, the study area and the intensity. That area is `REGION`, or else `EXTENT`, or else the whole of
/// the intensity.
fn study_area(job: &Job, inputs: Inputs) -> Result<(Plane, Region, Option<Source>)> {
    let nowhere = || refusal!("There is nowhere to put the points. Set REGION or EXTENT.");
    let layer = job.read(REGION)?;
    if layer.is_some() && job.has(EXTENT) {
        job.log.warn("EXTENT is not used, since REGION is given.");
    }
    let raster = inputs.first_raster();
    let rectangle = job.given_extent()?.or(raster.map(|raster| (raster.grid.bounds(), raster.crs.clone())));
    let plane = match (layer.as_ref().or(inputs.polygons()), raster, &rectangle) {
        (Some(layer), ..) => inputs.plane(layer, None)?,
        (_, Some(raster), _) => Plane::of_raster(raster, None, None)?,
        (.., Some((bounds, crs))) => Plane::around(crs.as_ref(), vec![bounds.min(), bounds.max()], &job.log)?,
        _ => return Err(nowhere()),
    };
    let mut region = match (&layer, rectangle) {
        (Some(layer), _) => Some(layer.region(&plane, &job.progress)?),
        (None, Some((bounds, crs))) => Some(in_the_plane(bounds, crs, &plane)?),
        (None, None) => None,
    };
    let source = inputs.sources(job, &plane, &mut region, |raster| study::first_band(job, raster))?.pop();
    let around = source.as_ref().map(|source| source.bounds(&plane)).transpose()?;
    let region = region.or_else(|| Region::rectangle(around?)).ok_or_else(nowhere)?;
    Ok((plane, region, source))
}

/// A rectangle of some CRS as a region of the plane.
fn in_the_plane(bounds: Bounds, crs: Option<Crs>, plane: &Plane) -> Result<Region> {
    // The sides of a rectangle in longitude and latitude are curves in the plane.
    let outline =
        Euclidean.densify(bounds.to_polygon().exterior(), (bounds.width() + bounds.height()) / 128.0);
    let corners = outline.coords().map(|&at| Ok(plane.bounds(Bounds::new(at, at), crs.as_ref())?.min()));
    let region =
        Region::new(&Polygon::new(corners.collect::<Result<Vec<Point>>>()?.into(), Vec::new()).into());
    region.ok_or_else(|| refusal!("EXTENT has no area. Check its coordinates and its CRS."))
}

/// The model that the parameters describe. Those that are left out follow from the rest.
fn process(job: &Job, family: Family, ground: Ground, plane: &Plane) -> Result<Process> {
    let used: &[_] = match family {
        Family::Thomas | Family::Matern => &[KAPPA, SCALE, MU],
        Family::LogGaussian => &[SCALE, MU, VARIANCE],
        Family::Mixed => &[VARIANCE],
        Family::Strauss => &[SCALE, BETA, GAMMA],
        Family::HardCore => &[SCALE, BETA],
        _ => &[],
    };
    // A model's list passes on the place of a choice, and the fit lists its models in another order.
    if let Some(parameter) = [KAPPA, SCALE]
        .into_iter()
        .find(|&own| job.has(own) && !used.iter().any(|other| other.name == SCALE.name))
    {
        refuse!(
            clusters_without_their_model,
            "{parameter} describes clusters, and the {model} model has none. Set MODEL to the one that was \
             fitted: in a model, take it from the fit's output MODEL. Or leave {parameter} out.",
            model = family.id()
        );
    }
    for parameter in [KAPPA, SCALE, MU, VARIANCE, BETA, GAMMA] {
        if job.has(parameter) && used.iter().all(|other| other.name != parameter.name) {
            job.log.warn(message!("{parameter} is not used by the {} model.", family.id()));
        }
    }
    let area = ground.region().area();
    let mu = job.get(MU);
    let scale = || study::length_or(job, SCALE, area.sqrt() / 40.0, plane, ground.region().bounds());
    let usual = if ground.is_uniform() { USUAL_COUNT } else { ground.integral() };
    let count = job.get(COUNT).unwrap_or(usual);
    let (count, model) = match family {
        Family::Strauss | Family::HardCore => {
            let beta = job.get(BETA).filter(|_| !job.has(COUNT));
            if job.has(BETA) && job.has(COUNT) {
                job.log.warn(message!(
                    beta_unused,
                    "BETA was not used, since COUNT fixes the number of points."
                ));
            }
            let count = beta.map_or(count.round().max(1.0), |beta| beta * area);
            let scale =
                study::length_or(job, SCALE, 0.55 * (area / count).sqrt(), plane, ground.region().bounds())?;
            let gamma = if family == Family::HardCore { 0.0 } else { job.number_or(GAMMA, 0.2) };
            let model = PointModel::Strauss(Strauss { beta, gamma, scale });
            if beta.is_some() {
                return Ok(Process { ground, count, model });
            }
            (count, model)
        }
        Family::Fixed => (count.round(), PointModel::Fixed),
        Family::Mixed => (count, PointModel::Mixed { variance: job.number_or(VARIANCE, 1.0) }),
        Family::LogGaussian => {
            let variance = job.number_or(VARIANCE, 1.0);
            (
                mu.map_or(count, |mu| area * (mu + variance / 2.0).exp()),
                PointModel::LogGaussian { variance, scale: scale()? },
            )
        }
        Family::Thomas | Family::Matern => {
            if mu.is_some_and(|mu| mu <= 0.0) {
                refuse!("MU is the mean number of points in a cluster, so it must be above 0.");
            }
            let kappa = job.number_or(KAPPA, count / area / mu.unwrap_or(USUAL_CLUSTER));
            let count = kappa * area * job.number_or(MU, count / area / kappa);
            let scale = scale()?;
            (
                count,
                if family == Family::Thomas {
                    PointModel::Thomas { kappa, scale }
                } else {
                    PointModel::Matern { kappa, scale }
                },
            )
        }
        _ => (count, PointModel::Poisson),
    };
    if (job.number_or(COUNT, count) / count - 1.0).abs() > 1e-3 {
        job.log.warn(message!("COUNT is not used as given: the other settings make it {}.", number(count)));
    }
    Ok(Process { ground, count, model })
}
