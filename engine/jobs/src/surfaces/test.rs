//! `surfacetest`.

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Finding, Message, Result, message, refuse, text};
use scanscape_points::surfaces::ObjectKind;
use scanscape_report::{Report, Row};

use super::chance::STEEPNESS;
use super::pairs::{Comparison, OUTPUT_PAIRS};
use super::parameters::{INPUT, OUTPUT, OUTPUT_OBJECTS, OUTPUT_STANDARD, P_CLUSTER};
use super::setup::Setup;
use super::tested::{self, FEWEST_REPLICATES, TestedSurface};
use super::{outputs, parameters, wording};
use crate::frame::{Algorithm, Job, Parameter, Returned, declare};

const RADIUS: Parameter<f64> = Parameter::new(
    "RADIUS",
    "Radius around points (m)",
    "Turns each point into a disc, such as a shop's catchment. 0 leaves the points as they are.",
)
.default(0.0)
.at_least(0.0);

const OBJECTS: Returned = Returned::number("OBJECTS", "Objects tested against the first surface");
const Z: Returned = Returned::number("Z", "z of the first surface");
const P: Returned = Returned::number("P", "Two-sided p of the first surface");
const P_SHIFT: Returned = Returned::number(
    "P_SHIFT",
    "Its p with the whole pattern slid, where the objects cluster and the area is a rectangle",
);

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "surfacetest",
        name: "Surface test",
        help: "Tests whether points, lines or polygons lie where a surface, such as population or \
            elevation, is high or low.\n\n\
            Choose the objects and one or more rasters, or polygons such as a census. The surface's mean \
            is taken on each object, and the mean of those is compared with what objects of the same \
            shapes would give if chance placed them. With a baseline, such as all residents, chance \
            follows that, and so tells which age group or the like matters beyond it.\n\n\
            z above 0 means that the objects lie where the surface is high, and below 0 where it is low. A p \
            of 0.05 or less is unlikely to be chance. The finding goes by p_cluster, which allows for \
            objects that come in clumps.",
        tags: &["association", "covariate", "population", "elevation", "location"],
        parameters: declare![
            INPUT.explained(
                "Points, lines or polygons of any sizes and shapes, such as shops, roads or buildings; or a \
                 table with coordinates."
            ),
            parameters::surfaces(),
            RADIUS,
            parameters::telling(),
            parameters::test(),
            OUTPUT_OBJECTS.explained(
                "The input's features with mean, the surface's mean on each; mean_2 and so on for further \
                 surfaces. It is empty for a feature that was left out."
            ),
            OUTPUT_STANDARD,
            OUTPUT.explained(
                "A row for each surface: surface, method, radius, n, statistic, expected, variance, z, the \
                 one-sided p_high and p_low, the two-sided p, p_sim from the replicates, p_shift from \
                 sliding a clustered pattern, and p_cluster, which allows for clumps in any study area."
            ),
            OUTPUT_PAIRS
        ],
        numbers: vec![OBJECTS, Z, P, P_SHIFT, P_CLUSTER, STEEPNESS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let setup = Setup::read(job)?;
    let radius = job.get(RADIUS);
    if radius > 0.0 && setup.objects.items.iter().all(|object| object.kind() != ObjectKind::Point) {
        refuse!(
            "RADIUS turns points into discs, and {} holds lines or polygons. Set RADIUS to 0, or run Buffer \
             on it first.",
            setup.layer.name
        );
    }
    let tests = tested::all(job, &setup, &[radius])?;
    let test = tested::first(&tests);
    let first = test.strongest();
    job.set_number(OBJECTS, first.count);
    job.set_number(Z, first.z);
    job.set_number(P, first.p);
    job.set_number(P_SHIFT, test.p_shift(0));
    job.set_number(P_CLUSTER, test.p_cluster(0));
    outputs::write(job, &setup, &tests, false)?;
    let title = format!(
        "{} against {}",
        setup.layer.name,
        text::list(setup.sources.iter().map(|source| &source.name))
    );
    let comparison = Comparison::new(job, &tests);
    comparison.write(job)?;
    job.set_number(STEEPNESS, test.steepness);
    let answer =
        wording::finding(job, &setup, &tests, &comparison, |test| sentence(&setup, test), significant);
    job.conclude(&title, answer, |report| {
        fill(report, &setup, &tests, &comparison);
        Ok(())
    })
}

/// The simulated p has the last word, where there are enough replicates for it to say anything.
fn significant(test: &TestedSurface) -> bool {
    let outcome = test.strongest();
    is_significant(if test.verdict.replicates.len() >= FEWEST_REPLICATES { outcome.p_sim } else { outcome.p })
}

fn sentence(setup: &Setup, test: &TestedSurface) -> Message {
    let outcome = test.strongest();
    let comparison = wording::comparison(setup, test);
    let objects = wording::objects(setup, outcome);
    if outcome.z.is_nan() || (test.method.is_simulated() && test.verdict.replicates.len() < FEWEST_REPLICATES)
    {
        let why = Message::from(if outcome.variance == 0.0 {
            "chance never changes the statistic"
        } else {
            "REPLICATES is too low"
        });
        return message!(
            "The {objects} could not be tested against {}, because {why}; {comparison}.",
            test.subject.name
        );
    }
    let simulated = match outcome.p_sim {
        p if p.is_nan() || test.method.is_simulated() => String::new(),
        p => format!(", simulated {}", text::p_phrase(p)),
    };
    message!(
        "The {objects} {}: {comparison} (z = {}, {}{simulated}).",
        wording::tendency(setup, test, significant(test), outcome.count == 1),
        text::short(outcome.z),
        text::p_phrase(outcome.p)
    )
}

fn fill(report: &mut Report, setup: &Setup, tests: &[TestedSurface], comparison: &Comparison) {
    let shifted = tests.iter().any(|test| test.allowing().is_some());
    let row = |test: &TestedSurface| {
        let outcome = test.strongest();
        let names = [test.subject.name.clone(), test.method.name().into(), text::count(outcome.count)];
        let means = wording::means(setup, test, outcome);
        let own = [outcome.p, outcome.p_sim].map(|p| match test.allowing() {
            Some(_) => format!("({})", text::p_value(p)),
            None => text::p_value(p),
        });
        let scores = shifted
            .then(|| text::p_value(test.p_allowing().unwrap_or(f64::NAN)))
            .into_iter()
            .chain([text::short(outcome.z)])
            .chain(own);
        Row::new(names.into_iter().chain(means).chain(scores)).strong_if(test.stands_out(significant(test)))
    };
    let last: &[&str] = match shifted {
        true => &[
            "p allowing for clustering",
            "z if independent",
            "p if independent",
            "Simulated p if independent",
        ],
        false => &["z", "p", "Simulated p"],
    };
    report.table(
        &[&["Surface", "Method", "Objects", "Mean on them", "By chance"], last].concat(),
        tests.iter().map(row),
    );
    report.text(&format!(
        "z is the difference in standard deviations. p is the chance of so large a difference in either \
         direction.{}",
        if tests.len() > 1 { " It does not allow for having tried several surfaces." } else { "" }
    ));
    comparison.report(report, setup);
    wording::shown(tests).into_iter().for_each(|test| wording::section(report, setup, test));
}
