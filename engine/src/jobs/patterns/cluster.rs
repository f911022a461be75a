//! `fitcluster`.

use std::f64::consts::PI;

use super::curves::{self, Wording};
use super::figures::{census, pattern_map, per_area, rough};
use super::study::{self, Study};
use crate::jobs::frame::{Algorithm, Job, Kind, Parameter, Shapes, common};
use crate::monte_carlo::generator;
use crate::pattern::{
    CONTRAST_STEPS, Correction, Distances, Envelope, EnvelopeTest, Estimator, Function, Ground, Model,
    Process, Sampler, Summary, Term,
};
use crate::report::{Report, Style};
use crate::text::number;
use crate::{Result, pattern};

pub(super) fn declare() -> Algorithm {
    let mut parameters = study::parameters();
    parameters.extend([
        Parameter::new(
            "MODEL",
            Kind::Choice(&["thomas", "matern", "lgcp"]),
            "Model",
            "thomas has clusters that fade from their centres, and matern has discs with sharp rims. lgcp, the \
             log-Gaussian Cox model, has a smoothly varying random intensity in place of separate clusters.",
        )
        .default("thomas"),
        study::covariates_parameter(
            "Rasters whose effect on the intensity is fitted first, so that the model describes the clustering that \
             remains. Left out: the mean intensity is the same everywhere.",
        ),
        Parameter::new(
            "MIN_DISTANCE",
            Kind::Number,
            "Smallest distance (m)",
            "Shorter distances are left out of the fit. Raise it where points coincide or coordinates are rounded.",
        )
        .default(0)
        .at_least(0)
        .advanced(),
        study::length_parameter(
            "MAX_DISTANCE",
            "Largest distance (m)",
            "It should be several times the size of a cluster. Left out: a quarter of the study area's shorter side, \
             or less among very many points.",
        ),
    ]);
    parameters.extend(common::scan_test().into_iter().chain(common::reading()));
    parameters.extend([
        Parameter::new(
            "OUTPUT",
            Kind::OutputLayer(Shapes::Table),
            "Fitted K",
            "K at 512 distances: function, r, observed, fitted, low and high, between which 95% of the fitted model's \
             patterns lie, and theory, the K of a random pattern.",
        ),
        curves::tests_parameter(),
    ]);
    Algorithm {
        id: "fitcluster",
        name: "Fit a cluster model",
        help: "Estimates how many clusters there are, how wide they are and how many points they hold.\n\n\
            It finds the model whose K function is nearest to that of the points, then simulates from that model to \
            show whether it describes them. If the points are not clustered, it says that the fit did not converge.\n\n\
            The numbers that it returns are the ones that Simulate points takes.",
        parameters,
        numbers: vec![
            ("KAPPA", "Clusters per square metre (thomas, matern)"),
            (
                "SCALE",
                "A cluster's standard deviation (thomas) or radius (matern), or the correlation distance (lgcp)",
            ),
            ("MU", "Mean points in a cluster (thomas, matern), or the mean log intensity (lgcp)"),
            ("VARIANCE", "Variance of the log intensity (lgcp)"),
            (
                "CONTRAST",
                "The misfit that was minimised; lower is better among models fitted at the same distances",
            ),
            ("POINTS", "Points used"),
        ],
        run,
    }
}

fn run(job: &Job) -> Result<()> {
    let rasters = job.rasters("COVARIATES")?;
    let mut study = Study::read(job, rasters.first())?;
    let (ground, terms) = if rasters.is_empty() {
        (Ground::uniform(study.region.clone()), Vec::new())
    } else {
        let (trend, _) = study.fit_trend(job, &rasters)?;
        (Ground::varying(study.region.clone(), trend.intensity)?, trend.terms)
    };
    study.check_pairs(job, "a cluster fit")?;
    let (points, progress, region) = (&study.points.items, &*job.progress, ground.region());

    progress.stage("Fitting the clusters", 0.2)?;
    let usual = Distances::for_pairs(region, points.len(), CONTRAST_STEPS);
    let distances =
        Distances { max: study::length_or(job, "MAX_DISTANCE", usual.max, &study.plane, region)?, ..usual };
    let (functions, correction) = (vec![Function::K], Correction::Best);
    let summary =
        Summary { functions, correction, pairs: distances, nearest: distances, points: points.len() };
    let observed = Estimator::new(&summary, &ground, progress)?.curves(points, (progress, 1.0))?.concat();
    let fit =
        job.get::<pattern::ClusterFamily>("MODEL")?.fit(&observed, distances, job.get("MIN_DISTANCE")?)?;
    let process = Process { ground, count: points.len() as f64, model: fit.model };
    let numbers = numbers(&process);
    if matches!(fit.model, Model::Thomas { .. } | Model::Matern { .. }) && numbers[2].1 < 1.0 {
        job.log.warn(
            "A fitted cluster holds less than one point on average, so the clustering is weak and the estimates are \
             unsteady. Check with Distance functions that there is any.",
        );
    }

    let test = EnvelopeTest { process, summary, seed: job.get("SEED")? };
    let replicates = if curves::wanted(job) { job.get("REPLICATES")? } else { 0 };
    progress.stage("Running replicates", 0.95)?;
    let simulated = if replicates > 0 { job.simulate(&test)? } else { Vec::new() };
    progress.stage("Writing", 1.0)?;
    let envelopes = [test.envelope(0, &observed, Some(fit.model.k(distances)), &simulated, progress)?];
    numbers.iter().for_each(|&(name, value, _)| job.set_number(name, value));
    job.set_number("CONTRAST", fit.contrast);
    job.set_number("POINTS", points.len());
    job.write_features("OUTPUT", || {
        let mut table = curves::table(&envelopes, "fitted");
        table.add("theory", Model::Poisson.k(distances).into_iter().skip(1));
        Ok((table, Style::Plain))
    })?;
    curves::write_tests(job, &envelopes)?;
    job.write_report(|| report(job, &study, &test, &envelopes, &terms))
}

/// The name, value and meaning of each of a fitted model's numbers. MU follows from the mean intensity.
fn numbers(process: &Process) -> [(&'static str, f64, &'static str); 3] {
    let intensity = process.count / process.ground.region().area();
    let clusters = |kappa: f64, scale, width| {
        [
            ("KAPPA", kappa, "Clusters per square metre, or per square unit without a CRS"),
            ("SCALE", scale, width),
            ("MU", intensity / kappa, "Mean points in a cluster"),
        ]
    };
    match process.model {
        Model::Thomas { kappa, scale } => {
            clusters(kappa, scale, "Standard deviation of a point about its cluster's centre")
        }
        Model::Matern { kappa, scale } => clusters(kappa, scale, "Radius of a cluster"),
        Model::LogGaussian { variance, scale } => [
            ("VARIANCE", variance, "Variance of the log intensity"),
            ("SCALE", scale, "Distance over which its correlation falls to 37%"),
            ("MU", intensity.ln() - variance / 2.0, "Mean of the log intensity"),
        ],
        Model::Fixed | Model::Poisson | Model::Mixed { .. } => clusters(f64::NAN, f64::NAN, ""),
    }
}

fn report(
    job: &Job,
    study: &Study,
    test: &EnvelopeTest,
    envelopes: &[Envelope; 1],
    terms: &[Term],
) -> Result<Report> {
    let (plane, region, points) = (&study.plane, test.process.ground.region(), &study.points.items);
    let (numbers, replicates) = (numbers(&test.process), job.get("REPLICATES")?);
    let [strength, scale, mu] = numbers.map(|number| number.1);
    let clusters = |width: &str| {
        format!(
            "has about {} clusters in the study area ({}), each of {} points on average and with {width} of {}",
            number(rough(strength * region.area())),
            per_area(strength, plane, region),
            number(rough(mu)),
            plane.length(rough(scale))
        )
    };
    let (name, description) = match test.process.model {
        Model::Thomas { .. } => ("Thomas", clusters("a standard deviation")),
        Model::Matern { .. } => ("Matérn", clusters("a radius")),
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
        model: "the model",
        clustered: "more clustered than the model",
        regular: "less clustered than the model",
    };
    let verdict = curves::sentence(&envelopes[0], replicates, plane, &wording);
    let mut report = Report::new(
        format!("Clusters in {}", study.layer.name),
        format!("The fitted {name} model {description}. {verdict}"),
    );
    let rows =
        numbers.map(|(name, value, meaning)| (false, vec![name.into(), number(value), meaning.into()]));
    report.heading("Model").table(&["Number", "Estimate", "Meaning"], rows);
    if !terms.is_empty() {
        let rows = terms.iter().map(|term| (false, vec![term.name.clone(), number(term.estimate)]));
        report.text(
            "The logarithm of the mean intensity follows the covariates, and MU holds where it is average.",
        );
        report.table(&["Term", "Estimate"], rows);
    }
    let chart = curves::chart(&envelopes[0], plane, ("L(r) − r", "Fitted"), |r, k| (k / PI).sqrt() - r);
    report.heading("Does the model fit?").figure(
        &chart,
        "K on the steadier scale of L, where a random pattern lies at 0. The replicates are drawn from the fitted model.",
    );
    if replicates > 0 {
        curves::report_tests(&mut report, envelopes);
        report.text(
            "The model was fitted to these same points, so the tests are lenient: a large p is weak support.",
        );
    }
    let sample =
        Sampler::new(&test.process, &job.progress)?.draw(&mut generator(test.seed, 0), &job.progress)?;
    report.heading("The points, and a pattern from the model").figures([
        (pattern_map(plane, region, points), format!("Observed: {}.", census(points.len(), plane, region))),
        (pattern_map(plane, region, &sample), format!("Simulated: {}.", census(sample.len(), plane, region))),
    ]);
    Ok(report)
}
