//! `fitcluster`.

use std::f64::consts::PI;

use scanscape_base::monte_carlo::{LEVEL, generator};
use scanscape_base::text::{number, rough};
use scanscape_base::{Error, Finding, Message, Remark, Result, message, refuse, text};
use scanscape_points::patterns::{
    CONTRAST_STEPS, ClusterFamily, ClusterFit, Distances, Envelope, EnvelopeTest, Estimator, PointModel,
    Process, Sampler, Strauss, clark_evans,
};
use scanscape_report::{Row, Style};

use super::converging::{self, CONVERGED, MAY_FAIL};
use super::covariates::{self, FittedIntensity};
use super::curves::{self, Wording};
use super::figures::{census, pattern_map, per_area};
use super::study::{self, Study};
use super::terms::{self, Terms};
use crate::frame::common::{OUTPUT_REPORT, SEED};
use crate::frame::{
    Algorithm, Choice, Job, LayerOutput, Parameter, Returned, Shapes, choices, common, declare, quick,
};

/// A model that can be fitted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Thomas,
    Matern,
    LogGaussian,
    Strauss,
    HardCore,
}

choices!(Family {
    Thomas = "thomas": "Clusters that fade (Thomas)",
    Matern = "matern": "Discs (Matérn)",
    LogGaussian = "lgcp": "A smooth random intensity (log-Gaussian Cox)",
    Strauss = "strauss": "Regular: close pairs are rare (Strauss)",
    HardCore = "hardcore": "Regular: a least distance (hard core)",
});

impl Family {
    /// `None` for a model of regular patterns.
    fn of_clusters(self) -> Option<ClusterFamily> {
        match self {
            Self::Thomas => Some(ClusterFamily::Thomas),
            Self::Matern => Some(ClusterFamily::Matern),
            Self::LogGaussian => Some(ClusterFamily::LogGaussian),
            Self::Strauss | Self::HardCore => None,
        }
    }
}

const MODEL: Parameter<Family> = Parameter::new(
    "MODEL",
    "Model",
    "`thomas` has clusters that fade from their centres, and `matern` has discs with sharp rims. `lgcp`, \
     the log-Gaussian Cox model, has a smoothly varying random intensity in place of separate clusters. For \
     regular points, `strauss` makes close pairs rare, and `hardcore` allows none.",
);
const SPACING: Parameter<Option<f64>> = common::length(
    "SPACING",
    "Distance within which points avoid one another (m)",
    "For `strauss` and `hardcore`. Left out: the one that fits best.",
)
.advanced();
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

const OUTPUT_TERMS: Parameter<LayerOutput> =
    Parameter::new("OUTPUT_TERMS", "Coefficients", terms::FIELDS).of(Shapes::Table).advanced();

const KAPPA: Returned = Returned::number("KAPPA", "Clusters per square metre (thomas, matern)");
const SCALE: Returned = Returned::number(
    "SCALE",
    "A cluster's standard deviation (thomas) or radius (matern), the correlation distance (lgcp), or the \
     distance within which points avoid one another (strauss, hardcore)",
);
const MU: Returned =
    Returned::number("MU", "Mean points in a cluster (thomas, matern), or the mean log intensity (lgcp)");
const VARIANCE: Returned = Returned::number("VARIANCE", "Variance of the log intensity (lgcp)");
const CONTRAST: Returned = Returned::number(
    "CONTRAST",
    "The misfit that was minimised; lower is better among models fitted at the same distances",
);
const BETA: Returned =
    Returned::number("BETA", "Points per square metre where none is near (strauss, hardcore)");
const GAMMA: Returned = Returned::number("GAMMA", "The factor for each close pair (strauss; 0 for hardcore)");
const MODEL_USED: Returned = Returned::text("MODEL", "The id of the model, as Simulate points takes it");
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "fitcluster",
        name: "Fit a cluster model",
        help: "Estimates how many clusters there are, how wide they are and how many points they hold.\n\n\
            It finds the model whose K function is nearest to that of the points, then simulates from that \
            model to show whether it describes them. If the points are not clustered, it says that the fit \
            did not converge. For points that keep their distance, choose a regular model.\n\n\
            The numbers that it returns are the ones that Simulate points takes.",
        tags: &[
            "Thomas",
            "Matérn",
            "Matern",
            "Cox",
            "kppm",
            "Ripley",
            "spatstat",
            "Strauss",
            "hard core",
            "Gibbs",
            "regular",
            "inhibition",
        ],
        parameters: declare![
            study::parameters(),
            MODEL,
            covariates::parameters(
                "Rasters whose effect on the intensity is fitted first, so that the model describes the \
                 clustering that remains. Left out: the mean intensity is the same everywhere."
            ),
            SPACING,
            MIN_DISTANCE,
            MAX_DISTANCE,
            MAY_FAIL,
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT,
            curves::OUTPUT_TESTS,
            OUTPUT_TERMS
        ],
        numbers: vec![
            KAPPA,
            SCALE,
            MU,
            VARIANCE,
            CONTRAST,
            POINTS,
            BETA,
            GAMMA,
            MODEL_USED,
            curves::P,
            CONVERGED,
        ],
        run: |job| converging::run(job, run),
    }
}

fn run(job: &Job) -> Result<Finding> {
    let (mut study, sources) = covariates::study(job)?;
    let family = job.get(MODEL).of_clusters();
    if family.is_none() && !sources.is_empty() {
        refuse!(
            regular_without_covariates,
            "The regular models take no covariates. Leave those out, or choose another MODEL."
        );
    } else if family.is_some() && job.has(SPACING) {
        job.log.warn(message!(spacing_unused, "SPACING was not used: it is for the regular models."));
    } else if family.is_none() && job.get(MIN_DISTANCE) > 0.0 {
        job.log.warn(message!(
            min_distance_unused,
            "MIN_DISTANCE was not used: it is for the models of clusters."
        ));
    }
    let trend = FittedIntensity::fit(job, &mut study, &sources)?;
    let ground = trend.ground(&study)?;
    study.check_pairs(job, "a cluster fit")?;
    let points = &study.points.items;
    let progress = &*job.progress;
    let region = ground.region();

    progress.stage("Fitting the model", 0.2)?;
    let usual = super::functions::usual_reach(job, &study, region, (points.len(), true));
    let distances = Distances {
        max: study::length_or(job, MAX_DISTANCE, usual, &study.plane, region.bounds())?,
        steps: CONTRAST_STEPS,
    };
    let summary = terms::k_at(distances, points.len());
    let observed =
        Estimator::new(&summary, &ground, progress)?.curves(points, progress.portion(1.0))?.concat();
    let fit = match family {
        Some(family) => family.fit(&observed, distances, job.get(MIN_DISTANCE))?,
        None => ClusterFit { model: PointModel::Strauss(regular(job, &study)?), contrast: f64::NAN },
    };
    if let PointModel::Strauss(model) = fit.model {
        let pairs = (points.len() * (points.len() - 1)) as f64 / 2.0 / region.area();
        job.log.check(
            "close pairs are rarer than by chance",
            doubtful_spacing(job, model, (&observed, distances), pairs),
        );
    }
    let numbers = numbers(fit.model, points.len() as f64 / region.area());
    job.log.check("the clusters hold more than single points", weak_clusters(fit.model, numbers[2].1));
    let terms = Terms::new(job, &study, &trend, Some(fit.model))?;
    let model = match fit.model {
        PointModel::Strauss(model) => PointModel::Strauss(Strauss { beta: None, ..model }),
        model => model,
    };
    let process = Process { ground, count: points.len() as f64, model };
    let test = EnvelopeTest { process, summary, seed: job.get(SEED) };
    progress.stage("Running replicates", 0.95)?;
    let simulated = unless_too_dense(job, job.simulate(&test))?;

    progress.stage("Writing", 1.0)?;
    let envelopes =
        [test.envelope(0, &observed, family.map(|_| model.k(distances)), &simulated, progress)?];
    numbers.iter().for_each(|&(name, value, _)| job.set_number(name, value));
    job.set_number(MODEL_USED, job.get(MODEL).id());
    job.set_number(curves::P, envelopes[0].rank.p);
    job.set_number(CONTRAST, fit.contrast);
    job.set_number(POINTS, points.len());
    job.write_features(OUTPUT, || {
        let mut table = curves::table(&envelopes, "fitted", "For the fitted model");
        table.add_as("theory", "For a random pattern", PointModel::Poisson.k(distances).into_iter().skip(1));
        Ok((table, Style::Plain))
    })?;
    curves::write_tests(job, &envelopes)?;
    job.write_features(OUTPUT_TERMS, || Ok((terms.table(), Style::Plain)))?;
    let fitted = Fitted {
        numbers,
        terms: (!sources.is_empty()).then_some(terms),
        replicates: simulated.len() / observed.len(),
    };
    conclude(job, &study, &test, &envelopes, fitted)
}

fn regular(job: &Job, study: &Study) -> Result<Strauss> {
    let spacing =
        job.has(SPACING).then(|| study::length_or(job, SPACING, 0.0, &study.plane, study.region.bounds()));
    let fit = if job.get(MODEL) == Family::HardCore { Strauss::fit_hard_core } else { Strauss::fit };
    let fit = fit(&study.points.items, &study.region, spacing.transpose()?, &job.progress)?;
    job.settle(SPACING, number(fit.scale));
    let said = message!(
        clustered_not_regular,
        "On the whole these points lie closer together than random ones, so a regular model describes only \
         their shortest distances. For their clusters, set MODEL to thomas."
    );
    let is_clustered = clark_evans(&study.points.items, &study.region, &job.progress)? < 0.9;
    job.log.check(
        "the points are not clustered",
        is_clustered.then(|| Remark::undoing(said.with_remedy(MODEL.name, "thomas"))),
    );
    Ok(fit)
}

/// A remark if a regular model says no more than chance does, or if points that the fit passed over belie it.
/// `pairs` turns the observed `k` into a number of pairs.
fn doubtful_spacing(
    job: &Job,
    model: Strauss,
    (k, distances): (&[f64], Distances),
    pairs: f64,
) -> Option<Remark> {
    let step = (model.scale / distances.step()) as usize;
    let close = pairs * k.get(step)?;
    let expected = pairs * PI * model.scale.powi(2);
    let deviance = 2.0 * (expected - close + if close > 0.0 { close * (close / expected).ln() } else { 0.0 });
    // The best of many distances stands out more by luck than a given one.
    let needed = if job.get(MODEL) == Family::Strauss && !job.has(SPACING) { 9.0 } else { 6.0 };
    let said = if deviance < needed || close > expected {
        message!(
            hardly_regular,
            "Close pairs are hardly rarer than among random points, so the spacing of this model may be \
             chance."
        )
    } else if model.gamma == 0.0 && close > 0.0 {
        message!(
            close_pairs_in_the_border,
            "Near the edge of the study area, which the fit leaves out, some points lie closer than the \
             model allows."
        )
    } else {
        return None;
    };
    Some(Remark::undoing(said))
}

/// Patterns from the model, or none if it is a hard core that chance cannot pack. The fit holds all the same.
fn unless_too_dense<T>(job: &Job, drawn: Result<Vec<T>>) -> Result<Vec<T>> {
    match drawn {
        Err(Error::Refused(cause)) if cause.id() == "hard_core_unpackable" => {
            let said = message!(
                too_dense_to_test,
                "The points are packed more neatly than the model can draw them, as those of a plantation \
                 are."
            );
            job.log.add(Remark::caution(cause.then(said)));
            Ok(Vec::new())
        }
        drawn => drawn,
    }
}

/// What a fit has found.
struct Fitted<'a> {
    numbers: [(Returned, f64, &'static str); 3],
    /// `None` without covariates.
    terms: Option<Terms<'a>>,
    replicates: usize,
}

fn weak_clusters(model: PointModel, mu: f64) -> Option<Remark> {
    let said = "A fitted cluster holds less than one point on average, so the clustering is weak and the \
                estimates are unsteady. Check with Distance functions that there is any.";
    (matches!(model, PointModel::Thomas { .. } | PointModel::Matern { .. }) && mu < 1.0)
        .then(|| Remark::caution(said))
}

/// The name, value and meaning of each of a fitted model's numbers. MU follows from the mean intensity.
fn numbers(model: PointModel, intensity: f64) -> [(Returned, f64, &'static str); 3] {
    let clusters = |kappa: f64, scale, width| {
        [
            (KAPPA, kappa, "Clusters per square metre, or per square unit without a CRS"),
            (SCALE, scale, width),
            (MU, intensity / kappa, "Mean points in a cluster"),
        ]
    };
    match model {
        PointModel::Strauss(Strauss { beta, gamma, scale }) => [
            (
                BETA,
                beta.unwrap_or(f64::NAN),
                "Points per square metre, or per square unit, where no other is near",
            ),
            (SCALE, scale, "Distance within which points avoid one another"),
            (GAMMA, gamma, "What each neighbour within that distance leaves of a place's chance"),
        ],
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
    Fitted { numbers, terms, replicates }: Fitted,
) -> Result<Finding> {
    let plane = &study.plane;
    let region = test.process.ground.region();
    let points = &study.points.items;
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
        PointModel::Strauss(Strauss { gamma, .. }) => {
            let name = if job.get(MODEL) == Family::HardCore { "hard-core" } else { "Strauss" };
            let reach = plane.length(rough(scale));
            (
                name,
                if gamma == 0.0 {
                    format!("has no two points within {reach} of each other")
                } else {
                    format!(
                        "has points that keep their distance: each neighbour within {reach} leaves a place \
                         {} of its chance of a point",
                        text::percent(gamma)
                    )
                },
            )
        }
        _ => (
            "log-Gaussian Cox",
            format!(
                "has an intensity that varies by a factor of about {} either way, over distances of about {}",
                number(rough(strength.sqrt().exp())),
                plane.length(rough(scale))
            ),
        ),
    };
    let [clustered, regular] = match job.get(MODEL).of_clusters() {
        Some(_) => ["more clustered than the model", "less clustered than the model"],
        None => ["less regular than the model", "more regular than the model"],
    };
    let wording = Wording { subject: Wording::POINTS, model: "the model", clustered, regular };
    let verdict = curves::sentence(&envelopes[0], replicates, plane, &wording);
    let lenient = if envelopes[0].rank.p > LEVEL {
        " That is weak support, since the model was fitted to them."
    } else {
        ""
    };
    let answer = message!("The fitted {name} model {description}. {verdict}{lenient}");
    let misfit = (envelopes[0].rank.p <= LEVEL).then(|| {
        let said =
            message!(model_does_not_fit, "The {name} model does not fit, so its figures are only a sketch.");
        match job.get(MODEL) {
            Family::Thomas | Family::Matern => {
                said.then(message!(try_lgcp, "For clusters of many sizes, try MODEL lgcp."))
            }
            _ => said,
        }
    });
    let answer =
        Message::paragraph(misfit.into_iter().chain([answer]).chain(terms.as_ref().map(Terms::finding)));
    let sample = job.has(OUTPUT_REPORT).then(|| {
        let drawn =
            Sampler::new(&test.process, &job.progress)?.draw(&mut generator(test.seed, 0), &job.progress);
        unless_too_dense(job, drawn)
    });
    let sample = sample.transpose()?.unwrap_or_default();
    job.conclude(&study.layer.name, answer, |report| {
        let rows =
            numbers.map(|(name, value, meaning)| Row::new([name.name.into(), number(value), meaning.into()]));
        report.heading("Model").table(&["Number", "Estimate", "Meaning"], rows);
        if let Some(terms) = &terms {
            report.text(
                "The logarithm of the mean intensity follows the covariates, and MU holds where it is \
                 average.",
            );
            terms.report(report);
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
