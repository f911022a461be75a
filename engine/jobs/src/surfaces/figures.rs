//! The charts of the reports.

use std::f64::consts::TAU;

use scanscape_base::text;
use scanscape_points::surfaces::Verdict;
use scanscape_report::{Chart, Colour, Pen};

use super::setup::Setup;
use super::tested::TestedSurface;

/// The replicates' z over the normal curve (the paper's Figure 11), and the observed z.
pub(super) fn distribution(test: &TestedSurface) -> Chart {
    let Verdict { replicates, outcomes, strongest, .. } = test.leading();
    let z = outcomes[*strongest].z;
    let mut chart = Chart::new("z", "Density");
    if !replicates.is_empty() {
        chart.histogram("Simulated", replicates, true, Colour::PALE);
    }
    let curve = (-80..=80).map(|i| f64::from(i) / 20.0).map(|z| (z, (-z * z / 2.0).exp() / TAU.sqrt()));
    chart.line("Normal curve", curve, Pen::Solid(Colour::BLUE));
    // A z far beyond the curve would squeeze it into a line.
    if z.abs() <= 12.0 {
        chart.vertical(&format!("Observed, {}", text::short(z)), z, Pen::Solid(Colour::RED));
    } else {
        let side = if z > 0.0 { "right" } else { "left" };
        chart.line(
            &format!("Observed, {}, beyond the {side} edge", text::short(z)),
            [],
            Pen::Solid(Colour::RED),
        );
    }
    chart
}

/// z against radius for each surface, with the 5% and 1% lines (the paper's Figures 13 and 14).
pub(super) fn sweep(setup: &Setup, tests: &[&TestedSurface]) -> Chart {
    let mut chart = Chart::new(&format!("Radius ({})", setup.plane.unit()), "z");
    chart.include(f64::NAN, 0.0);
    for (i, test) in tests.iter().enumerate() {
        let points = test.verdict.outcomes.iter().map(|outcome| (outcome.radius, outcome.z));
        let pen = if test.verdict.outcomes.len() > 60 { Pen::Solid } else { Pen::Dotted };
        chart.line(&test.subject.name, points, pen(Colour::series(i)));
    }
    for side in [1.0, -1.0] {
        if tests.iter().flat_map(|test| &test.verdict.outcomes).any(|outcome| outcome.z * side > 0.0) {
            chart.horizontal("5% at one radius", side * 1.959_964, Pen::Dashed(Colour::GREY));
            chart.horizontal("1% at one radius", side * 2.575_829, Pen::Dashed(Colour::INK));
        }
    }
    chart
}
