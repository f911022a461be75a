//! `catchmentsweep`.

use std::f64::consts::PI;

use scanscape_base::monte_carlo::{LEVEL, is_significant};
use scanscape_base::{Finding, Message, Remark, Result, limits, message, refuse, text};
use scanscape_points::surfaces::{ObjectKind, Outcome};
use scanscape_report::{Report, Row};

use super::chance::STEEPNESS;
use super::pairs::{Comparison, OUTPUT_PAIRS};
use super::parameters::{INPUT, OUTPUT, OUTPUT_OBJECTS, OUTPUT_STANDARD, P_CLUSTER};
use super::setup::Setup;
use super::tested::{self, FEWEST_REPLICATES, TestedSurface};
use super::{figures, outputs, parameters, wording};
use crate::frame::{Algorithm, Job, Parameter, Returned, Shapes, common, declare, quick};

/// Steps in a sweep whose `RADIUS_STEP` is left out.
const STEPS: f64 = 20.0;
/// To keep many points quick, the largest disc holds about so many of them.
const QUICK_NEIGHBOURS: f64 = 1000.0;

const MIN_RADIUS: Parameter<Option<f64>> = Parameter::new(
    "MIN_RADIUS",
    "Smallest radius (m)",
    "0 begins with the points themselves. Left out: one step.",
)
.at_least(0.0)
.advanced();
const MAX_RADIUS: Parameter<Option<f64>> = common::length(
    "MAX_RADIUS",
    "Largest radius (m)",
    "Left out: about a fifth of the study area's shorter side.",
);
const RADIUS_STEP: Parameter<Option<f64>> = common::length(
    "RADIUS_STEP",
    "Radius step (m)",
    "Left out: a twentieth of the way to the largest radius.",
)
.advanced();

const BEST_RADIUS: Returned =
    Returned::number("BEST_RADIUS", "Radius at which z of the first surface is farthest from 0");
const Z: Returned = Returned::number("Z", "z at that radius");
const P: Returned = Returned::number("P", "The same as P_SWEEP");
const P_SWEEP: Returned = Returned::number("P_SWEEP", "Its p, allowing for all the radii");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "catchmentsweep",
        name: "Catchment sweep",
        help: "Finds the distance at which points follow a surface most strongly, such as the reach from \
            which shops draw their customers.\n\n\
            Choose the points and one or more rasters, or polygons as the surface. The surface test is run \
            on discs of each radius around the points, and the report plots z against the radius for each \
            surface.\n\n\
            Among many radii, one may reach a low p by luck. p_sweep allows for that, and p_cluster also for \
            points that come in clumps: 0.05 or less is unlikely to be chance.",
        tags: &["buffer", "trade area", "distance", "radius", "retail"],
        parameters: declare![
            INPUT
                .of(Shapes::Points)
                .labelled("Points")
                .explained("Shops, stations or other sites: a point layer, or a table with coordinates."),
            parameters::surfaces(),
            MIN_RADIUS,
            MAX_RADIUS,
            RADIUS_STEP,
            parameters::telling(),
            parameters::test(),
            quick::KEEP_QUICK,
            OUTPUT_OBJECTS.explained(
                "The points with radius, at which z is farthest from 0, and mean, the surface's mean within \
                 it; radius_2, mean_2 and so on for further surfaces. They are empty for a point that was \
                 left out."
            ),
            OUTPUT_STANDARD,
            OUTPUT.explained(
                "A row for each surface and radius: surface, method, radius, n, statistic, expected, \
                 variance, z, the one-sided p_high and p_low, the two-sided p, p_sim from the replicates, \
                 p_sweep, which allows for all the radii tried, and p_shift and p_cluster, which also allow \
                 for clustering."
            ),
            OUTPUT_PAIRS
        ],
        numbers: vec![BEST_RADIUS, Z, P_SWEEP, P_CLUSTER, STEEPNESS, P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let setup = Setup::read(job)?;
    if let Some(place) = setup.objects.items.iter().position(|object| object.kind() != ObjectKind::Point) {
        refuse!(
            "{} holds lines or polygons ({} is the first), and a sweep needs points. Run Centroids on it \
             first, or use the Surface test.",
            setup.layer.name,
            setup.layer.row_name(setup.objects.rows[place])
        );
    }
    let tests = tested::all(job, &setup, &radii(job, &setup)?)?;
    let test = tested::first(&tests);
    let first = test.strongest();
    job.set_number(BEST_RADIUS, if first.z.is_nan() { f64::NAN } else { first.radius });
    job.set_number(Z, first.z);
    job.set_number(P, test.p());
    job.set_number(P_SWEEP, first.p_sweep);
    job.set_number(P_CLUSTER, test.lowest_p_cluster());
    outputs::write(job, &setup, &tests, true)?;
    job.log.check(
        "the strongest radius lies within the range tried",
        wording::shown(&tests).into_iter().filter_map(at_the_end),
    );
    let names = text::list(setup.sources.iter().map(|source| &source.name));
    let comparison = Comparison::new(job, &tests);
    comparison.write(job)?;
    job.set_number(STEEPNESS, test.steepness);
    let answer =
        wording::finding(job, &setup, &tests, &comparison, |test| sentence(&setup, test), significant);
    job.conclude(&format!("{} against {names}", setup.layer.name), answer, |report| {
        fill(report, &setup, &tests, &comparison);
        Ok(())
    })
}

fn at_the_end(test: &TestedSurface) -> Option<Remark> {
    let last = test.verdict.outcomes.len() - 1;
    let name = &test.subject.name;
    let said = || message!("For {name} the largest radius is the strongest, so try a larger MAX_RADIUS.");
    (last > 0 && test.step() == last && test.stands_out(significant(test))).then(|| Remark::caution(said()))
}

fn radii(job: &Job, setup: &Setup) -> Result<Vec<f64>> {
    let extent = setup.extent(&setup.sources[0])?;
    let mut usual = text::rounded(extent.width().min(extent.height()) / 5.0, 1);
    let points = setup.objects.items.len();
    job.limit_replicates(points);
    let quick =
        text::rounded((QUICK_NEIGHBOURS * extent.width() * extent.height() / (PI * points as f64)).sqrt(), 1);
    if points > quick::MANY && quick < usual && job.keeps_quick(MAX_RADIUS) && !job.has(MIN_RADIUS) {
        job.tell_shorter(MAX_RADIUS, [quick, usual].map(|length| setup.plane.length(length)));
        usual = quick;
    }
    let largest = job.number_or(MAX_RADIUS, usual);
    let span = largest - job.get(MIN_RADIUS).unwrap_or(0.0);
    let step = job.number_or(RADIUS_STEP, if span > 0.0 { span } else { largest } / STEPS);
    let smallest = job.number_or(MIN_RADIUS, step.min(largest));
    if smallest > largest {
        let [smallest, largest] = [smallest, largest].map(|radius| setup.plane.length(radius));
        refuse!("MIN_RADIUS ({smallest}) is above MAX_RADIUS ({largest}). Lower the one or raise the other.");
    }
    let count = ((largest - smallest) / step + 1e-9).floor() + 1.0;
    limits::at_most(count, limits::RADII, "radii", "Raise RADIUS_STEP.")?;
    Ok((0..count as u32).map(|i| text::rounded(smallest + step * f64::from(i), 14)).collect())
}

fn has_replicates(test: &TestedSurface) -> bool {
    test.verdict.replicates.len() >= FEWEST_REPLICATES
}

fn significant(test: &TestedSurface) -> bool {
    is_significant(if has_replicates(test) { test.strongest().p_sweep } else { test.strongest().p })
}

fn sentence(setup: &Setup, test: &TestedSurface) -> Message {
    let outcome = test.strongest();
    let comparison = wording::comparison(setup, test);
    let name = &test.subject.name;
    let radius = setup.plane.length(outcome.radius);
    let z = text::short(outcome.z);
    if outcome.z.is_nan() {
        return message!("The catchments could not be tested against {name}: it takes more REPLICATES.");
    }
    if !has_replicates(test) {
        return message!(
            "The catchments' z against {name} is farthest from 0 at a radius of {radius}, where \
             {comparison} (z = {z}). It takes {FEWEST_REPLICATES} replicates or more to tell whether that \
             is chance, with all the radii tried."
        );
    }
    message!(
        "The catchments of {} {}{} at a radius of {radius}{}: {comparison} (z = {z}, {} allowing for all \
         the radii).",
        text::plural(outcome.count, "point"),
        wording::tendency(setup, test, significant(test), false),
        if significant(test) { ", most clearly" } else { ", even" },
        if significant(test) { wording::end_of_range(test) } else { "" },
        text::p_phrase(outcome.p_sweep)
    )
}

fn fill(report: &mut Report, setup: &Setup, tests: &[TestedSurface], comparison: &Comparison) {
    report.heading("z against radius").figure(
        &figures::sweep(setup, &wording::shown(tests)),
        "Above 0, the surface is higher around the points than chance would make it. The dashed lines are \
         the normal curve's two-sided levels for one radius chosen beforehand.",
    );
    let row = |test: &TestedSurface| {
        let outcome = test.strongest();
        let threshold = test.verdict.sweep_threshold(LEVEL);
        let names =
            [test.subject.name.clone(), test.method.name().into(), setup.plane.length(outcome.radius)];
        let scores = [outcome.z, threshold.unwrap_or(f64::NAN)].map(text::short);
        let scores = scores
            .into_iter()
            .chain([outcome.p, outcome.p_sweep, test.p_allowing().unwrap_or(f64::NAN)].map(text::p_value));
        Row::new(names.into_iter().chain(scores))
            .strong_if(test.stands_out(has_replicates(test) && significant(test)))
    };
    let header = [
        "Surface",
        "Method",
        "Strongest radius",
        "z",
        "|z| for 5% in a sweep",
        "p at that radius",
        "p of the sweep",
        "p allowing for clustering",
    ];
    report.table(&header, tests.iter().map(row));
    report.text(
        "The p of the sweep is the chance that z gets so far from 0 at any of the radii. Neighbouring radii \
         give nearly the same z, so read the strongest radius as the middle of a range.",
    );
    comparison.report(report, setup);
    for test in wording::shown(tests) {
        wording::section(report, setup, test);
        let row = |outcome: &Outcome| {
            let sizes = [setup.plane.length(outcome.radius), text::count(outcome.count)];
            let means = wording::means(setup, test, outcome);
            let scores = [text::short(outcome.z), text::p_value(outcome.p), text::p_value(outcome.p_sweep)];
            Row::new(sizes.into_iter().chain(means).chain(scores))
                .strong_if(test.stands_out(true) && is_significant(outcome.p_sweep))
        };
        let header = ["Radius", "Points", "Mean within it", "By chance", "z", "p", "p of the sweep"];
        report.subheading("Every radius").table(&header, test.verdict.outcomes.iter().map(row));
    }
}
