//! `fitintensity`.

use scanscape_base::geometry::{Surface, coverage};
use scanscape_base::monte_carlo::holm;
use scanscape_base::text::percent;
use scanscape_base::{Finding, Remark, Result, message};
use scanscape_points::patterns::Term;
use scanscape_points::patterns::{Covariate, PoissonFit};
use scanscape_report::{Chart, Colour, Pen, Style};

use super::converging::{self, CONVERGED, MAY_FAIL};
use super::covariates::{self, Effect, FittedIntensity};
use super::figures::{census, intensity_map, per_area, write_intensity};
use super::study::{self, Study};
use super::terms::{self, Terms};
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, RasterOutput, Returned, Shapes, common, declare};

/// The bins of a covariate in which the report compares the points with the fit.
const BINS: usize = 12;

const OUTPUT: Parameter<LayerOutput> =
    Parameter::new("OUTPUT", "Coefficients", terms::FIELDS).of(Shapes::Table);
const OUTPUT_INTENSITY: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_INTENSITY",
    "Fitted intensity",
    "Expected points per square metre; per square unit where there is no CRS.",
);

const LOG_LIKELIHOOD: Returned = Returned::number("LOG_LIKELIHOOD", "Log likelihood");
const AIC: Returned = Returned::number("AIC", "Akaike's information criterion");
const P: Returned = Returned::number("P", "The lowest p_cluster of any covariate, allowing for them all");
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "fitintensity",
        name: "Fit an intensity",
        help: "Explains how densely points lie by rasters such as elevation or population, and maps the \
            result.\n\n\
            It fits a Poisson model in which the logarithm of the intensity is a straight line in each \
            covariate. An estimate of 0.02 means about 2% more points for each unit of that covariate. \
            Among fits to the same points and area, the one with the lower AIC is better.\n\n\
            Points that come in clusters are fewer pieces of evidence than their number. The finding goes by \
            p_cluster, which allows for that.",
        tags: &["Poisson", "regression", "ppm", "habitat", "covariate", "spatstat"],
        parameters: declare![
            study::parameters(),
            covariates::parameters(
                "Rasters, such as elevation or population, that may explain where points lie. Each band of a \
                 stack is one. Places where one has no data are left out. Without any covariate, a constant \
                 intensity is fitted."
            ),
            MAY_FAIL,
            common::reading(),
            OUTPUT,
            OUTPUT_INTENSITY
        ],
        numbers: vec![LOG_LIKELIHOOD, AIC, POINTS, P, CONVERGED],
        run: |job| converging::run(job, run),
    }
}

fn run(job: &Job) -> Result<Finding> {
    let (mut study, sources) = covariates::study(job)?;
    let trend = FittedIntensity::fit(job, &mut study, &sources)?;
    let fit = &trend.fit;
    job.log.check("there are enough points for the terms", few_points(&study, fit));
    job.progress.stage("Allowing for clusters", 0.9)?;
    let terms = Terms::new(job, &study, &trend, None)?;

    job.progress.stage("Writing", 1.0)?;
    job.set_number(LOG_LIKELIHOOD, fit.log_likelihood);
    let slopes = holm(&Vec::from_iter(terms.leading()[1..].iter().map(Term::p)));
    job.set_number(P, slopes.into_iter().fold(f64::NAN, f64::min));
    job.set_number(AIC, fit.aic());
    job.set_number(POINTS, study.points.items.len());
    job.write_features(OUTPUT, || Ok((terms.table(), Style::Plain)))?;
    write_intensity(job, OUTPUT_INTENSITY, "intensity", &fit.intensity, &study)?;
    conclude(job, &study, &trend, &terms)
}

fn few_points(study: &Study, fit: &PoissonFit) -> Option<Remark> {
    let said = "With fewer than ten points for each term, the standard errors and p-values are rough.";
    (study.points.items.len() < 10 * fit.terms.len()).then(|| Remark::caution(said))
}

fn conclude(
    job: &Job,
    study: &Study,
    FittedIntensity { fit, covariates, effects }: &FittedIntensity,
    terms: &Terms,
) -> Result<Finding> {
    let plane = &study.plane;
    let region = &study.region;
    let points = &study.points.items;
    let count = points.len() as f64;
    let finding = if covariates.is_empty() {
        let error = count * terms.leading()[0].std_error;
        let [mean, error] = [count, error].map(|points| per_area(points / fit.area, plane, region));
        message!(constant_intensity, "The intensity is {mean}, with a standard error of {error}.")
    } else {
        terms.finding()
    };
    job.conclude(&study.layer.name, finding, |report| {
        terms.report(report.heading("Coefficients"));
        report.text(&format!(
            "The terms describe the natural logarithm of the points per {}². The log likelihood is \
                 {:.2}, and AIC is {:.2}.",
            plane.unit().trim_end_matches('s'),
            fit.log_likelihood,
            fit.aic()
        ));
        if !covariates.is_empty() {
            let constant = 2.0 - 2.0 * count * ((count / fit.area).ln() - 1.0);
            report.text(&format!(
                "A constant intensity has an AIC of {constant:.2}; lower is better. AIC takes the points \
                 for independent."
            ));
        }
        let covered = if fit.covered < 0.995 {
            format!(", of which {} has data", percent(fit.covered))
        } else {
            String::new()
        };
        report.heading("Fitted intensity").figure(
            &intensity_map(&fit.intensity, region.bounds(), plane, region, points),
            &format!("{}{covered}.", census(points.len(), plane, region)),
        );
        let is_a_line = |effect: &Effect| matches!(effect, Effect::Slope | Effect::Power(_));
        if effects.iter().any(is_a_line) {
            let shares = coverage(region.edges(), &fit.intensity.grid);
            let charts = covariates.iter().zip(effects).filter(|one| is_a_line(one.1)).map(
                |(Covariate { name, surface }, _)| {
                    (
                        comparison(study, fit, &shares, name, surface),
                        format!("Points in {BINS} equal classes of {name}."),
                    )
                },
            );
            report.heading("Does the model fit?").figures(charts).text(
                "Where the observed counts bend away from the fitted ones, the effect is not a straight \
                 line. Add the covariate's square or logarithm as another raster.",
            );
        }
        Ok(())
    })
}

/// The observed and the fitted number of points in classes of a covariate.
fn comparison(study: &Study, fit: &PoissonFit, shares: &[f64], name: &str, covariate: &Surface) -> Chart {
    let Surface { grid, values } = &fit.intensity;
    let cells = || (0..grid.cells()).filter(|&cell| !values[cell].is_nan());
    let value = |cell: usize| covariate.at(grid.centre(cell));
    let (least, most) =
        cells().map(value).fold((f64::MAX, f64::MIN), |ends, value| (ends.0.min(value), ends.1.max(value)));
    let width = (most - least) / BINS as f64;
    let class = |cell: usize| (((value(cell) - least) / width) as usize).min(BINS - 1);
    let mut observed = [0.0; BINS];
    let mut fitted = [0.0; BINS];
    cells().for_each(|cell| {
        fitted[class(cell)] +=
            values[cell] * shares[cell] * grid.cell_area() * grid.weight(cell / grid.columns)
    });
    study
        .points
        .items
        .iter()
        .filter_map(|&point| grid.cell_at(point))
        .for_each(|cell| observed[class(cell)] += 1.0);
    let curve = |counts: [f64; BINS]| {
        (0..BINS)
            .filter(|&class| fitted[class] > 0.0)
            .map(move |class| (least + width * (class as f64 + 0.5), counts[class]))
    };
    let mut chart = Chart::new(name, "Points");
    chart.small().line("Fitted", curve(fitted), Pen::Dotted(Colour::BLUE)).line(
        "Observed",
        curve(observed),
        Pen::Dots(Colour::RED),
    );
    chart.include(f64::NAN, 0.0);
    chart
}
