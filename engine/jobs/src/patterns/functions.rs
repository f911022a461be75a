//! `distancefunctions`.

use scanscape_base::geometry::Region;
use scanscape_base::{Finding, Remark, Result, message, text};
use scanscape_io::Raster;
use scanscape_points::patterns;
use scanscape_points::patterns::{
    Correction, Distances, Envelope, EnvelopeTest, Estimator, Function, Ground, PointModel, Process, Summary,
};

use super::curves::{self, OUTPUT, STEPS, Wording};
use super::figures::{census, pattern_map, per_area};
use super::study::{self, Study};
use crate::frame::common::{REPLICATES, SEED};
use crate::frame::{Algorithm, Choice, Job, Parameter, Returned, choices, common, declare, quick};
use crate::grids::{self, Inputs};

choices!(Correction {
    Best = "best": "The best for each function",
    Border = "border": "Measure from far enough inside",
    Translate = "translate": "Translation",
    None = "none": "None",
});

const FUNCTIONS: Parameter<Vec<Function>> = Parameter::new(
    "FUNCTIONS",
    "Functions",
    "`k` counts the neighbours within each distance, and `l` is the same on a steadier scale. `pcf` counts \
     those at each distance. `g` is the distance from a point to its nearest neighbour, `f` that from any \
     place to the nearest point, and `j` compares the two.",
)
.ticked(&[Function::L, Function::G, Function::F]);
pub(crate) const MAX_DISTANCE: Parameter<Option<f64>> = common::length(
    "MAX_DISTANCE",
    "Largest distance (m)",
    "Left out: for `k`, `l` and `pcf` a quarter of the study area's shorter side, or less among very many \
     points; for `g`, `f` and `j` about four times the mean distance between neighbours in a random pattern.",
);
const INTENSITY: Parameter<Option<Raster>> = Parameter::new(
    "INTENSITY",
    "Intensity",
    "How densely points are expected from place to place, as from Fit an intensity; only its proportions \
     matter. The test is then for clustering beyond it, and `k`, `l` and `pcf` are the inhomogeneous ones. \
     Left out: the same everywhere.",
);
pub(crate) const CORRECTION: Parameter<Correction> = Parameter::new(
    "CORRECTION",
    "Edge correction",
    "How to allow for unseen neighbours beyond the study area. `best` is Ripley's isotropic correction, and \
     Kaplan-Meier for `g`, `f` and `j`. `border` measures only from places far enough inside. `translate` \
     weighs pairs by the area's overlap with its shifted copy, and is Kaplan-Meier for `g`, `f` and `j`.",
)
.advanced();

const CLARK_EVANS: Returned = Returned::number(
    "CLARK_EVANS",
    "Clark-Evans ratio without edge correction: below 1 is clustered, above 1 regular",
);
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "distancefunctions",
        name: "Distance functions (K, L, G, F)",
        help: "Tells whether points are clustered, regular or random, and at which distances.\n\n\
            Choose the points and the study area in which they were looked for. Each function is compared \
            with that of random patterns of as many points in the same area, and the report plots it and \
            says where it departs.\n\n\
            Points that merely follow something else, such as slope or population, look clustered too. To \
            ask whether they cluster beyond that, run Fit an intensity first and give its raster as the \
            intensity.",
        tags: &[
            "Ripley",
            "cluster",
            "K function",
            "pair correlation",
            "nearest neighbour",
            "nearest neighbor",
            "envelope",
            "spatstat",
        ],
        parameters: declare![
            study::parameters(),
            FUNCTIONS,
            MAX_DISTANCE,
            INTENSITY,
            grids::parameters::raster_or_polygons(),
            CORRECTION,
            STEPS,
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT,
            curves::OUTPUT_TESTS
        ],
        numbers: vec![CLARK_EVANS, POINTS, curves::P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let inputs = Inputs::of_intensity(job, job.read(INTENSITY)?)?;
    let (mut study, sources) = Study::read_on(job, inputs, |raster| study::first_band(job, raster))?;
    let ground = match sources.first() {
        Some(source) => study.ground(job, source)?,
        None => Ground::uniform(study.region.clone()),
    };
    study.check_pairs(job, "a distance function")?;
    let points = &study.points.items;
    let progress = &*job.progress;
    let summary = summary(job, &study, &ground)?;
    let process = Process { ground, count: points.len() as f64, model: PointModel::Fixed };
    let test = EnvelopeTest { process, summary, seed: job.get(SEED) };
    let summary = &test.summary;
    let ground = &test.process.ground;

    let replicates = job.get(REPLICATES);
    test.check_memory(replicates)?;
    progress.stage("Measuring distances", 0.05 + 0.9 / (1.0 + replicates as f64))?;
    let observed = Estimator::new(summary, ground, progress)?.curves(points, progress.portion(1.0))?;
    let clark_evans = patterns::clark_evans(points, ground.region(), progress)?;
    progress.stage("Running replicates", 0.95)?;
    let simulated = job.simulate(&test)?;
    progress.stage("Writing", 1.0)?;
    let envelopes = observed.iter().enumerate().map(|(index, curve)| {
        test.envelope(index, curve, summary.theory(summary.functions[index], ground), &simulated, progress)
    });
    let envelopes: Vec<Envelope> = envelopes.collect::<Result<_>>()?;
    job.set_number(CLARK_EVANS, clark_evans);
    job.set_number(curves::P, envelopes[0].rank.p);
    job.set_number(POINTS, points.len());
    curves::write(job, &envelopes, &study.plane)?;
    conclude(job, &study, &test, &envelopes, replicates, clark_evans)
}

fn summary(job: &Job, study: &Study, ground: &Ground) -> Result<Summary> {
    let region = ground.region();
    let points = study.points.items.len();
    let steps = job.get(STEPS);
    let functions = job.get(FUNCTIONS);
    let nearest = Distances::for_nearest(region, points, steps).max;
    let has_pairs = functions.iter().any(|function| function.counts_pairs());
    let usual = [usual_reach(job, study, region, (points, has_pairs)), nearest];
    let [pairs, nearest] = usual.map(|usual| {
        study::length_or(job, MAX_DISTANCE, usual, &study.plane, region.bounds())
            .map(|max| Distances { max, steps })
    });
    let summary =
        Summary { functions, correction: job.get(CORRECTION), pairs: pairs?, nearest: nearest?, points };
    let ranges = summary
        .functions
        .iter()
        .map(|&function| format!("{} for {}", text::number(summary.distances(function).max), function.id()));
    job.settle(MAX_DISTANCE, text::list(ranges));
    job.log
        .check("the distances are short beside the study area", far_reach(study, region, summary.pairs.max));
    Ok(summary)
}

/// The largest distance between pairs of so many points, if `MAX_DISTANCE` is left out. Only a job that
/// `has_pairs` among its functions gains from a shorter one.
pub(crate) fn usual_reach(
    job: &Job,
    study: &Study,
    region: &Region,
    (points, has_pairs): (usize, bool),
) -> f64 {
    let usual = Distances::for_pairs(region, points, 1).max;
    job.limit_replicates(points);
    if has_pairs { study::quick_reach(job, MAX_DISTANCE, (usual, 0.5), points, &study.plane) } else { usual }
}

pub(crate) fn far_reach(study: &Study, region: &Region, reach: f64) -> Option<Remark> {
    let side = region.bounds().width().min(region.bounds().height());
    (reach > side / 2.0).then(|| {
        Remark::caution(message!(
            "MAX_DISTANCE is more than half the study area's shorter side ({}). So far out, few pairs are \
             seen and the edge correction decides the result.",
            study.plane.length(side)
        ))
    })
}

fn conclude(
    job: &Job,
    study: &Study,
    test: &EnvelopeTest,
    envelopes: &[Envelope],
    replicates: usize,
    clark_evans: f64,
) -> Result<Finding> {
    let plane = &study.plane;
    let ground = &test.process.ground;
    let points = &study.points.items;
    let wording = match ground.is_uniform() {
        true => Wording {
            subject: Wording::POINTS,
            model: "a random pattern",
            clustered: "clustered",
            regular: "regular",
        },
        false => Wording {
            subject: Wording::POINTS,
            model: "a random pattern of the given intensity",
            clustered: "more clustered than the intensity explains",
            regular: "more regular than the intensity explains",
        },
    };
    let sentence = |envelope: &Envelope| curves::sentence(envelope, replicates, plane, &wording);
    let finding = curves::finding(envelopes, replicates, sentence);
    job.conclude(&study.layer.name, finding, |report| {
        for envelope in envelopes {
            let (title, axis, caption) = legend(envelope.function);
            let shown = |r: f64, value: f64| if envelope.function == Function::L { value - r } else { value };
            let chart = curves::chart(envelope, plane, axis, "Random", shown);
            report.heading(title).text(&job.report_text(&sentence(envelope))).figure(&chart, caption);
        }
        if replicates > 0 {
            curves::report_tests(report, envelopes);
        }
        let region = ground.region();
        let caption = format!(
            "{}, or {}. The Clark-Evans ratio is {}: the mean distance to the nearest neighbour, over that \
             of an even, random pattern without edges.",
            census(points.len(), plane, region),
            per_area(points.len() as f64 / region.area(), plane, region),
            text::number(clark_evans)
        );
        report.heading("The points").figure(&pattern_map(plane, region, points), &caption);
        Ok(())
    })
}

/// A function's heading, axis title and caption.
fn legend(function: Function) -> (&'static str, &'static str, &'static str) {
    match function {
        Function::K => (
            "K: neighbours within each distance",
            "K(r)",
            "Above the band is clustered, below it regular. K adds up all shorter distances, so an effect \
             lingers beyond the distance at which it acts.",
        ),
        Function::L => (
            "L: neighbours within each distance",
            "L(r) − r",
            "Above the band is clustered, below it regular. L adds up all shorter distances, so an effect \
             lingers beyond the distance at which it acts; the pair correlation shows each distance on its \
             own.",
        ),
        Function::Pcf => (
            "Pair correlation: neighbours at each distance",
            "Pairs, relative to chance",
            "Above the band, pairs this far apart are more common than by chance; below it, rarer.",
        ),
        Function::G => (
            "G: from a point to its nearest neighbour",
            "Share of points with a neighbour within r",
            "Above the band is clustered, below it regular.",
        ),
        Function::F => (
            "F: from any place to the nearest point",
            "Share of the area with a point within r",
            "Below the band is clustered, since clusters leave large gaps. Above it is regular.",
        ),
        Function::J => (
            "J: G and F compared",
            "(1 − G) / (1 − F)",
            "Below the band is clustered, above it regular. J is drawn and tested until a random pattern's \
             F reaches 0.9, beyond which it is unsteady.",
        ),
    }
}
