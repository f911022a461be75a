//! `fitcluster`.

use std::f64::consts::PI;

use scanscape_base::monte_carlo::{LEVEL, generator};
use scanscape_base::text::{number, rough};
use scanscape_base::{Finding, Remark, Result, message};
use scanscape_points::patterns::{
    CONTRAST_STEPS, ClusterFamily, Correction, Distances, Envelope, EnvelopeTest, Estimator, Function,
    Ground, PointModel, Process, Sampler, Summary, Term,
};
use scanscape_report::{Row, Style};

use super::covariates::{self, FittedIntensity};
use super::curves::{self, Wording};
use super::figures::{census, pattern_map, per_area};
use super::study::{self, Study};
use crate::frame::common::{REPLICATES, SEED};
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Returned, Shapes, choices, common, declare};

choices!(ClusterFamily {
Thomas = "thomas": "Clusters that fade (Thomas)",
 Matern = "matern": "Discs (Matérn)",
 LogGaussian = "lgcp": "A smooth random intensity (log-Gaussian Cox)",
});

const MODEL: Parameter<ClusterFamily> = Parameter::new(
    "MODEL",
    "Model",
    "`thomas` has clusters that fade from their centres, and `matern` has discs with sharp rims. `lgcp`, \
     the log-Gaussian Cox model, has a smoothly varying random intensity in place of separate clusters.",
);
const MIN_DISTANCE: Parameter<f64> = Parameter::new(
    "MIN_DISTANCE",
    "Smallest distance (m)",
    "Shorter distances are left out of the fit. Raise it where points coincide or coordinates are rounded.",
)
.default(0.0)
.at_least(0.0)
.advanced();
const MAX_DISTANCE: Parameter<Option<f64>> = common::length(
    "MAX_DISTANCE",
    "Largest distance (m)",
    "It should be several times the size of a cluster. Left out: a quarter of the study area's shorter \
     side, or less among very many points.",
)
.advanced();
const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Fitted K",
    "K at 512 distances: function, r, observed, fitted, low and high, between which 95% of the fitted \
     model's patterns lie, and theory, the K of a random pattern.",
)
.of(Shapes::Table);

const KAPPA: Returned = Returned::number("KAPPA", "Clusters per square metre (thomas, matern)");
const SCALE: Returned = Returned::number(
    "SCALE",
    "A cluster's standard deviation (thomas) or radius (matern), or the correlation distance (lgcp)",
);
const MU: Returned =
    Returned::number("MU", "Mean points in a cluster (thomas, matern), or the mean log intensity (lgcp)");
const VARIANCE: Returned = Returned::number("VARIANCE", "Variance of the log intensity (lgcp)");
const CONTRAST: Returned = Returned::number(
    "CONTRAST",
    "The misfit that was minimised; lower is better among models fitted at the same distances",
);
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "fitcluster",
        name: "Fit a cluster model",
        help: "Estimates how many clusters there are, how wide they are and how many points they hold.\n\n\
            It finds the model whose K function is nearest to that of the points, then simulates from that \
            model to show whether it describes them. If the points are not clustered, it says that the fit \
            did not converge.\n\n\
            The numbers that it returns are the ones that Simulate points takes.",
        tags: &["Thomas", "Matérn", "Matern", "Cox", "kppm", "Ripley", "spatstat"],
        parameters: declare![
            study::parameters(),
            MODEL,
            covariates::parameters(
                "Rasters whose effect on the intensity is fitted first, so that the model describes the \
                 clustering that remains. Left out: the mean intensity is the same everywhere."
            ),
            MIN_DISTANCE,
            MAX_DISTANCE,
            common::scan_test(),
            common::reading(),
            OUTPUT,
            curves::OUTPUT_TESTS
        ],
        numbers: vec![KAPPA, SCALE, MU, VARIANCE, CONTRAST, POINTS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let (mut study, sources) = covariates::study(job)?;
    let (ground, terms) = if sources.is_empty() {
        (Ground::uniform(study.region.clone()), Vec::new())
    } else {
        let trend = FittedIntensity::fit(job, &mut study, &sources)?.fit;
        (Ground::varying(study.region.clone(), trend.intensity)?, trend.terms)
    };
    study.check_pairs(job, "a cluster fit")?;
    let points = &study.points.items;
    let progress = &*job.progress;
    let region = ground.region();

    progress.stage("Fitting the clusters", 0.2)?;
    let usual = Distances::for_pairs(region, points.len(), CONTRAST_STEPS);
    let distances = Distances {
        max: study::length_or(job, MAX_DISTANCE, usual.max, &study.plane, region.bounds())?,
        ..usual
    };
    let functions = vec![Function::K];
    let correction = Correction::Best;
    let summary =
        Summary { functions, correction, pairs: distances, nearest: distances, points: points.len() };
    let observed =
        Estimator::new(&summary, &ground, progress)?.curves(points, progress.portion(1.0))?.concat();
    let fit = job.get(MODEL).fit(&observed, distances, job.get(MIN_DISTANCE))?;
    let process = Process { ground, count: points.len() as f64, model: fit.model };
    let numbers = numbers(&process);
    job.log.check("the clusters hold more than single points", weak_clusters(fit.model, numbers[2].1));

    let test = EnvelopeTest { process, summary, seed: job.get(SEED) };
    progress.stage("Running replicates", 0.95)?;
    let simulated = job.simulate(&test)?;
    progress.stage("Writing", 1.0)?;
    let envelopes = [test.envelope(0, &observed, Some(fit.model.k(distances)), &simulated, progress)?];
    numbers.iter().for_each(|&(name, value, _)| job.set_number(name, value));
    job.set_number(CONTRAST, fit.contrast);
    job.set_number(POINTS, points.len());
    job.write_features(OUTPUT, || {
        let mut table = curves::table(&envelopes, "fitted", "For the fitted model");
        table.add_as("theory", "For a random pattern", PointModel::Poisson.k(distances).into_iter().skip(1));
        Ok((table, Style::Plain))
    })?;
    curves::write_tests(job, &envelopes)?;
    conclude(job, &study, &test, &envelopes, &terms)
}

fn weak_clusters(model: PointModel, mu: f64) -> Option<Remark> {
    let said = "A fitted cluster holds less than one point on average, so the clustering is weak and the \
                estimates are unsteady. Check with Distance functions that there is any.";
    (matches!(model, PointModel::Thomas { .. } | PointModel::Matern { .. }) && mu < 1.0)
        .then(|| Remark::caution(said))
}

/// The name, value and meaning of each of a fitted model's numbers. MU follows from the mean intensity.
fn numbers(process: &Process) -> [(Returned, f64, &'static str); 3] {
    let intensity = process.count / process.ground.region().area();
    let clusters = |kappa: f64, scale, width| {
        [
            (KAPPA, kappa, "Clusters per square metre, or per square unit without a CRS"),
            (SCALE, scale, width),
            (MU, intensity / kappa, "Mean points in a cluster"),
        ]
    };
    match process.model {
        PointModel::Thomas { kappa, scale } => {
            clusters(kappa, scale, "Standard deviation of a point about its cluster's centre")
        }
        PointModel::Matern { kappa, scale } => clusters(kappa, scale, "Radius of a cluster"),
        PointModel::LogGaussian { variance, scale } => [
            (VARIANCE, variance, "Variance of the log intensity"),
            (SCALE, scale, "Distance over which its correlation falls to 37%"),
            (MU, intensity.ln() - variance / 2.0, "Mean of the log intensity"),
        ],
        PointModel::Fixed | PointModel::Poisson | PointModel::Mixed { .. } => {
            clusters(f64::NAN, f64::NAN, "")
        }
    }
}

fn conclude(
    job: &Job,
    study: &Study,
    test: &EnvelopeTest,
    envelopes: &[Envelope; 1],
    terms: &[Term],
) -> Result<Finding> {
    let plane = &study.plane;
    let region = test.process.ground.region();
    let points = &study.points.items;
    let numbers = numbers(&test.process);
    let replicates = job.get(REPLICATES);
    let [strength, scale, mu] = numbers.map(|number| number.1);
    let clusters = |width: &str| {
        format!(
            "has about {} clusters in the study area ({}), each of {} points on average and with {width} of \
             {}",
            number(rough(strength * region.area())),
            per_area(strength, plane, region),
            number(rough(mu)),
            plane.length(rough(scale))
        )
    };
    let (name, description) = match test.process.model {
        PointModel::Thomas { .. } => ("Thomas", clusters("a standard deviation")),
        PointModel::Matern { .. } => ("Matérn", clusters("a radius")),
        _ => (
            "log-Gaussian Cox",
            format!(
                "has an intensity that varies by a factor of about {} either way, over distances of about {}",
                number(rough(strength.sqrt().exp())),
                plane.length(rough(scale))
            ),
        ),
    };
    let wording = Wording {
        subject: Wording::POINTS,
        model: "the model",
        clustered: "more clustered than the model",
        regular: "less clustered than the model",
    };
    let verdict = curves::sentence(&envelopes[0], replicates, plane, &wording);
    let lenient = if envelopes[0].rank.p > LEVEL {
        " That is weak support, since the model was fitted to them."
    } else {
        ""
    };
    let answer = message!("The fitted {name} model {description}. {verdict}{lenient}");
    job.conclude(&study.layer.name, answer, |report| {
        let rows =
            numbers.map(|(name, value, meaning)| Row::new([name.name.into(), number(value), meaning.into()]));
        report.heading("Model").table(&["Number", "Estimate", "Meaning"], rows);
        if !terms.is_empty() {
            let rows = terms.iter().map(|term| Row::new([term.name.clone(), number(term.estimate)]));
            report.text(
                "The logarithm of the mean intensity follows the covariates, and MU holds where it is \
                 average.",
            );
            report.table(&["Term", "Estimate"], rows);
        }
        let chart = curves::chart(&envelopes[0], plane, "L(r) − r", "Fitted", |r, k| (k / PI).sqrt() - r);
        report.heading("Does the model fit?").figure(
            &chart,
            "K on the steadier scale of L, where a random pattern lies at 0. The replicates are drawn from \
             the fitted model.",
        );
        if replicates > 0 {
            curves::report_tests(report, envelopes);
            report.text(
                "The model was fitted to these same points, so the tests are lenient: a large p is weak \
                 support.",
            );
        }
        let sample =
            Sampler::new(&test.process, &job.progress)?.draw(&mut generator(test.seed, 0), &job.progress)?;
        report.heading("The points, and a pattern from the model").figures([
            (
                pattern_map(plane, region, points),
                format!("Observed: {}.", census(points.len(), plane, region)),
            ),
            (
                pattern_map(plane, region, &sample),
                format!("Simulated: {}.", census(sample.len(), plane, region)),
            ),
        ]);
        Ok(())
    })
}
