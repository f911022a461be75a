//! `simulatepoints`.

use geo::{Densify, Euclidean};
use geo_types::Polygon;

use super::figures::{census, pattern_map};
use super::study;
use crate::geometry::{Bounds, Point, Region};
use crate::io::{Plane, Raster};
use crate::jobs::frame::{Algorithm, Job, Kind, Parameter, Shapes, common};
use crate::monte_carlo::each_replicate;
use crate::pattern::{Ground, Model, Process, Sampler};
use crate::report::{Colour, Report, Rule, Style, Symbol};
use crate::text::{count, number, plural};
use crate::{Result, limits, refusal, refuse};

const USUAL_COUNT: f64 = 500.0;
const USUAL_CLUSTER: f64 = 10.0;
/// The patterns that have a colour and a map of their own.
const SHOWN: usize = 4;

pub(super) fn declare() -> Algorithm {
    let positive = |name, label, help| Parameter::new(name, Kind::Number, label, help).positive().optional();
    let parameters = vec![
        common::region("Where points fall. Left out: the extent, or else that of the intensity."),
        Parameter::new("EXTENT", Kind::Extent, "Extent", "A rectangle to use in place of a study area.").optional(),
        Parameter::new(
            "MODEL",
            Kind::Choice(&["poisson", "fixed", "inhomogeneous", "thomas", "matern", "mixed", "lgcp"]),
            "Model",
            "poisson is a random number of independent points, fixed an exact number, and inhomogeneous follows the \
             intensity. thomas has Gaussian clusters and matern has discs. mixed is poisson with a gamma-distributed \
             intensity for each pattern. lgcp, the log-Gaussian Cox model, has a smoothly varying random intensity.",
        )
        .default("poisson"),
        positive(
            "COUNT",
            "Expected points",
            "In each pattern. Left out: what KAPPA and MU or the intensity give, and else 500.",
        ),
        Parameter::new(
            "INTENSITY",
            Kind::Raster,
            "Intensity",
            "Points per square metre, or any proportions if the expected points are given. inhomogeneous needs it, and \
             the other models follow it too if it is there.",
        )
        .optional(),
        positive("KAPPA", "Clusters per square metre", "For thomas and matern. Left out: what the expected points and MU give."),
        study::length_parameter(
            "SCALE",
            "Scale (m)",
            "A cluster's standard deviation (thomas) or radius (matern), or the distance over which the correlation \
             falls to 37% (lgcp). Left out: a fortieth of the side of a square as large as the study area.",
        ),
        Parameter::new(
            "MU",
            Kind::Number,
            "Points in a cluster",
            "Their mean, for thomas and matern; left out, it follows from the expected points and KAPPA, or is 10. For \
             lgcp it is the mean of the log intensity, in place of the expected points.",
        )
        .optional(),
        positive(
            "VARIANCE",
            "Variance",
            "Of the log intensity (lgcp), or of the factor of mean 1 by which a pattern's intensity is multiplied \
             (mixed). Left out: 1.",
        )
        .at_most(25),
        Parameter::new("PATTERNS", Kind::Integer, "Patterns", "How many independent patterns to draw.")
            .default(1)
            .at_least(1)
            .at_most(limits::REPLICATES as f64),
        common::seed(),
        Parameter::new("OUTPUT", Kind::OutputLayer(Shapes::Points), "Simulated points", "The points, with pattern, counted from 1."),
    ];
    Algorithm {
        id: "simulatepoints",
        name: "Simulate points",
        help: "Draws random, clustered or unevenly spread points in a study area.\n\n\
            Use it to see what chance looks like, to try an analysis on a pattern whose truth is known, or to draw from \
            a fitted model: it takes the raster of Fit an intensity and the numbers of Fit a cluster model.\n\n\
            Clusters whose centres lie outside the study area reach into it, so a pattern does not thin out at the edge.",
        parameters,
        numbers: vec![("POINTS", "Points in all the patterns")],
        run,
    }
}

fn run(job: &Job) -> Result<()> {
    job.progress.stage("Reading", 0.05)?;
    let name: String = job.get("MODEL")?;
    let raster = job.has("INTENSITY").then(|| job.raster("INTENSITY")).transpose()?;
    if name == "inhomogeneous" && raster.is_none() {
        refuse!(
            "The inhomogeneous model needs INTENSITY. Give a raster, as from Kernel density or Fit an intensity."
        );
    }
    let (plane, region) = study_area(job, raster.as_ref())?;
    let ground = match &raster {
        Some(raster) => study::ground(job, raster, &plane, region)?,
        None => Ground::uniform(region),
    };
    let (process, wanted) = (process(job, &name, ground, &plane)?, job.get::<usize>("PATTERNS")?);
    let (expected, remedy) = (process.count * wanted as f64, "Lower COUNT or PATTERNS.");
    limits::at_most(expected.round(), limits::FEATURES, "expected points", remedy)?;
    limits::memory(120.0 * expected, remedy)?;

    job.progress.stage("Drawing", 0.4)?;
    let sampler = Sampler::new(&process, &job.progress)?;
    let patterns = each_replicate(
        job.get("SEED")?,
        0..wanted,
        &job.progress,
        || (),
        |(), rng| sampler.draw(rng, &job.progress),
    )?;
    let (total, empty) =
        (patterns.iter().map(Vec::len).sum(), patterns.iter().filter(|points| points.is_empty()).count());
    if empty > 0 {
        job.log.warn(format!(
            "{} came out empty, where {} points are expected.",
            plural(empty, "pattern"),
            number(process.count)
        ));
    }

    job.progress.stage("Writing", 1.0)?;
    job.set_number("POINTS", total);
    job.write_features("OUTPUT", || {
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
        Ok((layer, Style::Rules { rules: own.chain(rest).collect(), label: None }))
    })?;
    job.write_report(|| {
        let finding = format!(
            "Drew {} of the {name} model, with {} in all. Each is expected to have {}.",
            plural(wanted, "pattern"),
            plural(total, "point"),
            number(process.count)
        );
        let (mut report, region) = (Report::new("Simulated points", finding), process.ground.region());
        for (index, points) in patterns.iter().take(SHOWN).enumerate() {
            let caption = format!(
                "Pattern {} of {}: {}.",
                index + 1,
                count(wanted),
                census(points.len(), &plane, region)
            );
            report.figure(&pattern_map(&plane, region, points), &caption);
        }
        Ok(report)
    })
}

/// `REGION`, or else `EXTENT`, or else the whole of the intensity.
fn study_area(job: &Job, raster: Option<&Raster>) -> Result<(Plane, Region)> {
    if job.has("REGION") {
        if job.has("EXTENT") {
            job.log.warn("EXTENT is not used, since REGION is given.");
        }
        let layer = job.layer("REGION")?;
        let plane = raster
            .map_or_else(|| Plane::of_layer(&layer, None), |raster| Plane::of_raster(raster, Some(&layer)))?;
        let region = layer.region(&plane, &job.progress)?;
        return Ok((plane, region));
    }
    let whole = raster.map(|raster| (raster.grid.bounds(), raster.crs.clone()));
    let Some((bounds, crs)) = job.given_extent()?.or(whole) else {
        refuse!("There is nowhere to put the points. Set REGION or EXTENT.");
    };
    let plane = match raster {
        Some(raster) => Plane::of_raster(raster, None)?,
        None => Plane::around(crs.as_ref(), vec![bounds.min(), bounds.max()], &job.log)?,
    };
    // The sides of a rectangle in longitude and latitude are curves in the plane.
    let outline =
        Euclidean.densify(bounds.to_polygon().exterior(), (bounds.width() + bounds.height()) / 128.0);
    let corners = outline.coords().map(|&at| Ok(plane.bounds(Bounds::new(at, at), crs.as_ref())?.min()));
    let region =
        Region::new(&Polygon::new(corners.collect::<Result<Vec<Point>>>()?.into(), Vec::new()).into());
    let region = region.ok_or_else(|| refusal!("EXTENT has no area. Check its coordinates and its CRS."))?;
    Ok((plane, region))
}

/// The model that the parameters describe. Those that are left out follow from the rest.
fn process(job: &Job, name: &str, ground: Ground, plane: &Plane) -> Result<Process> {
    let used: &[&str] = match name {
        "thomas" | "matern" => &["KAPPA", "SCALE", "MU"],
        "lgcp" => &["SCALE", "MU", "VARIANCE"],
        "mixed" => &["VARIANCE"],
        _ => &[],
    };
    for idle in
        ["KAPPA", "SCALE", "MU", "VARIANCE"].iter().filter(|&name| job.has(name) && !used.contains(name))
    {
        job.log.warn(format!("{idle} is not used by the {name} model."));
    }
    let (area, mu) = (ground.region().area(), job.get::<Option<f64>>("MU")?);
    let scale = || study::length_or(job, "SCALE", area.sqrt() / 40.0, plane, ground.region());
    let usual = if ground.is_uniform() { USUAL_COUNT } else { ground.integral() };
    let count = job.get::<Option<f64>>("COUNT")?.unwrap_or(usual);
    let (count, model) = match name {
        "fixed" => (count.round(), Model::Fixed),
        "mixed" => (count, Model::Mixed { variance: job.number_or("VARIANCE", 1.0)? }),
        "lgcp" => {
            let variance = job.number_or("VARIANCE", 1.0)?;
            (
                mu.map_or(count, |mu| area * (mu + variance / 2.0).exp()),
                Model::LogGaussian { variance, scale: scale()? },
            )
        }
        "thomas" | "matern" => {
            if mu.is_some_and(|mu| mu <= 0.0) {
                refuse!("MU is the mean number of points in a cluster, so it must be above 0.");
            }
            let kappa = job.number_or("KAPPA", count / area / mu.unwrap_or(USUAL_CLUSTER))?;
            let (count, scale) = (kappa * area * job.number_or("MU", count / area / kappa)?, scale()?);
            (
                count,
                if name == "thomas" {
                    Model::Thomas { kappa, scale }
                } else {
                    Model::Matern { kappa, scale }
                },
            )
        }
        _ => (count, Model::Poisson),
    };
    if (job.number_or("COUNT", count)? / count - 1.0).abs() > 1e-3 {
        job.log.warn(format!("COUNT is not used as given: the other settings make it {}.", number(count)));
    }
    Ok(Process { ground, count, model })
}
