//! `catchmentsweep`.

use super::setup::Setup;
use super::tested::{self, Tested};
use super::wording::{self, FEWEST_REPLICATES};
use super::{figures, outputs, parameters};
use crate::jobs::frame::{Algorithm, Job, Kind, Parameter, Shapes};
use crate::report::Report;
use crate::surface::{self, Outcome};
use crate::{Result, limits, refuse, text};

/// Steps in a sweep whose `RADIUS_STEP` is left out.
const STEPS: f64 = 20.0;

pub(super) fn declare() -> Algorithm {
    let distance = |name, label, help| Parameter::new(name, Kind::Number, label, help).optional();
    let mut parameters = vec![Parameter::new(
        "INPUT",
        Kind::Layer(Shapes::Points),
        "Points",
        "Shops, stations or other sites: a point layer, or a table with coordinates.",
    )];
    parameters.extend(parameters::surfaces());
    parameters.extend([
        distance(
            "MIN_RADIUS",
            "Smallest radius (m)",
            "0 begins with the points themselves. Left out: one step.",
        )
        .at_least(0),
        distance(
            "MAX_RADIUS",
            "Largest radius (m)",
            "Left out: about a fifth of the study area's shorter side.",
        )
        .positive(),
        distance("RADIUS_STEP", "Radius step (m)", "Left out: a twentieth of the way to the largest radius.")
            .positive(),
    ]);
    parameters.extend(parameters::test());
    parameters.extend(parameters::outputs(
        "The points with radius, at which z is farthest from 0, and mean, the surface's mean within it; \
         radius_2, mean_2 and so on for further surfaces. They are empty for a point that was left out.",
        "A row for each surface and radius: surface, method, radius, n, statistic, expected, variance, z, \
         the one-sided p_high and p_low, the two-sided p, p_sim from the replicates, and p_sweep, which \
         allows for all the radii tried.",
    ));
    Algorithm {
        id: "catchmentsweep",
        name: "Catchment sweep",
        help: "Finds the distance at which points follow a surface most strongly, such as the reach from which shops draw \
            their customers.\n\n\
            Choose the points and one or more rasters, or polygons as the surface. The surface test is run on discs of \
            each radius around the points, and the report plots z against the radius for each surface.\n\n\
            Among many radii, one may reach a low p by luck. p_sweep allows for that: 0.05 or less is unlikely to be chance.",
        parameters,
        numbers: vec![
            ("BEST_RADIUS", "Radius at which z of the first surface is farthest from 0"),
            ("Z", "z at that radius"),
            ("P_SWEEP", "Its p, allowing for all the radii"),
        ],
        run,
    }
}

fn run(job: &Job) -> Result<()> {
    let setup = Setup::read(job)?;
    if let Some(place) = setup.objects.items.iter().position(|object| object.kind() != surface::Kind::Point) {
        refuse!(
            "{} holds lines or polygons ({} is the first), and a sweep needs points. Run Centroids on it \
             first, or use the Surface test.",
            setup.layer.name,
            setup.layer.row_name(setup.objects.rows[place])
        );
    }
    let tests = tested::all(job, &setup, &radii(job, &setup)?)?;
    let first = tests[0].strongest();
    job.set_number("BEST_RADIUS", if first.z.is_nan() { f64::NAN } else { first.radius });
    job.set_number("Z", first.z);
    job.set_number("P_SWEEP", first.p_sweep);
    outputs::write(job, &setup, &tests, true)?;
    job.write_report(|| Ok(report(&setup, &tests)))
}

fn radii(job: &Job, setup: &Setup) -> Result<Vec<f64>> {
    let rounded = |value: f64, digits: usize| format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    let extent = setup.extent(&setup.inputs[0])?;
    let largest = job.number_or("MAX_RADIUS", rounded(extent.width().min(extent.height()) / 5.0, 1))?;
    let span = largest - job.get::<Option<f64>>("MIN_RADIUS")?.unwrap_or(0.0);
    let step = job.number_or("RADIUS_STEP", if span > 0.0 { span } else { largest } / STEPS)?;
    let smallest = job.number_or("MIN_RADIUS", step.min(largest))?;
    if smallest > largest {
        let [smallest, largest] = [smallest, largest].map(|radius| setup.plane.length(radius));
        refuse!("MIN_RADIUS ({smallest}) is above MAX_RADIUS ({largest}). Lower the one or raise the other.");
    }
    let count = ((largest - smallest) / step + 1e-9).floor() + 1.0;
    limits::at_most(count, limits::RADII, "radii", "Raise RADIUS_STEP.")?;
    Ok((0..count as u32).map(|i| rounded(smallest + step * f64::from(i), 14)).collect())
}

fn has_replicates(test: &Tested) -> bool {
    test.verdict.replicates.len() >= FEWEST_REPLICATES
}

fn significant(test: &Tested) -> bool {
    0.05 >= if has_replicates(test) { test.strongest().p_sweep } else { test.strongest().p }
}

fn sentence(setup: &Setup, test: &Tested) -> String {
    let (outcome, comparison, name) = (test.strongest(), wording::comparison(test), &test.input.name);
    let (radius, z) = (setup.plane.length(outcome.radius), text::short(outcome.z));
    if outcome.z.is_nan() {
        return format!("The catchments could not be tested against {name}: it takes more REPLICATES.");
    }
    if !has_replicates(test) {
        return format!(
            "The catchments' z against {name} is farthest from 0 at a radius of {radius}, where {comparison} \
             (z = {z}). It takes {FEWEST_REPLICATES} replicates or more to tell whether that is chance, with \
             all the radii tried."
        );
    }
    format!(
        "The catchments of {} {}{} at a radius of {radius}: {comparison} (z = {z}, {} allowing for all the \
         radii).",
        text::plural(outcome.count, "point"),
        wording::tendency(test, significant(test), false),
        if significant(test) { ", most clearly" } else { ", even" },
        text::p_phrase(outcome.p_sweep)
    )
}

fn report(setup: &Setup, tests: &[Tested]) -> Report {
    let names = text::list(tests.iter().map(|test| &test.input.name));
    let finding = wording::finding(tests, |test| sentence(setup, test), significant);
    let mut report = Report::new(format!("Catchments of {} against {names}", setup.layer.name), finding);
    report.heading("z against radius").figure(
        &figures::sweep(setup, tests),
        "Above 0, the surface is higher around the points than chance would make it. The dashed lines are \
         the normal curve's two-sided levels for one radius chosen beforehand.",
    );
    let row = |test: &Tested| {
        let (outcome, threshold) = (test.strongest(), test.verdict.sweep_threshold(0.05));
        let names = [test.input.name.clone(), test.method.name().into(), setup.plane.length(outcome.radius)];
        let scores = [outcome.z, threshold.unwrap_or(f64::NAN)].map(text::short);
        let scores = scores.into_iter().chain([outcome.p, outcome.p_sweep].map(text::p_value));
        (has_replicates(test) && significant(test), names.into_iter().chain(scores).collect())
    };
    let header = [
        "Surface",
        "Method",
        "Strongest radius",
        "z",
        "|z| for 5% in a sweep",
        "p at that radius",
        "p of the sweep",
    ];
    report.table(&header, tests.iter().map(row));
    report.text(
        "The p of the sweep is the chance that z gets so far from 0 at any of the radii. Neighbouring radii \
         give nearly the same z, so read the strongest radius as the middle of a range.",
    );
    for test in tests {
        let outcomes = &test.verdict.outcomes;
        if outcomes.len() > 1 && test.verdict.strongest == outcomes.len() - 1 && significant(test) {
            report.text(&format!(
                "For {} the largest radius is the strongest, so try a larger MAX_RADIUS.",
                test.input.name
            ));
        }
    }
    for test in tests {
        wording::section(&mut report, setup, test);
        let row = |outcome: &Outcome| {
            let sizes = [setup.plane.length(outcome.radius), text::count(outcome.count)];
            let means = wording::told_apart(outcome.statistic, outcome.expected);
            let scores = [text::short(outcome.z), text::p_value(outcome.p), text::p_value(outcome.p_sweep)];
            (outcome.p_sweep <= 0.05, sizes.into_iter().chain(means).chain(scores).collect())
        };
        let header = ["Radius", "Points", "Mean within it", "By chance", "z", "p", "p of the sweep"];
        report.subheading("Every radius").table(&header, test.verdict.outcomes.iter().map(row));
    }
    report
}
