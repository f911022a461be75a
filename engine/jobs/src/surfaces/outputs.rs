//! The layers that both algorithms write.

use scanscape_base::geometry::{Grid, Surface, bounds_of};
use scanscape_base::{Result, limits, message, order, text};
use scanscape_io::Features;
use scanscape_io::output::{Bands, Cells};
use scanscape_points::surfaces::Outcome;
use scanscape_report::{Colour, Ramp, Style};

use super::parameters::{OUTPUT, OUTPUT_OBJECTS, OUTPUT_STANDARD};
use super::setup::Setup;
use super::subject::Kind;
use super::tested::TestedSurface;
use crate::frame::Job;
use crate::grids::census;

/// Writes all but the report. A `sweep` has more fields.
pub(super) fn write(job: &Job, setup: &Setup, tests: &[TestedSurface], sweep: bool) -> Result<()> {
    job.write_features(OUTPUT, || Ok((table(tests, sweep), Style::Plain)))?;
    job.write_features(OUTPUT_OBJECTS, || Ok(objects(job, setup, tests, sweep)))?;
    job.retitle(OUTPUT_OBJECTS, &format!("{}, by {} at each", setup.noun.capital(), tests[0].subject.name));
    let surfaces: Vec<&Surface> = tests.iter().filter_map(|test| test.standard.as_ref()).collect();
    let Some(grid) = shared_grid(job, &surfaces)? else { return Ok(()) };
    let value = |band: usize, cell: usize| match surfaces[band] {
        own if own.grid == grid => own.values[cell],
        other => other.at(grid.centre(cell)),
    };
    let names = tests.iter().map(|test| test.subject.name.clone()).collect();
    let style = Style::ramp(Ramp::diverging(0.0, 3.0), "Far below its mean", "Far above its mean");
    job.retitle(OUTPUT_STANDARD, &text::capital(&tests[0].subject.name));
    job.write_raster(
        OUTPUT_STANDARD,
        &Bands { grid, cells: Cells::Real, marks: &[], names, value: &value },
        &setup.plane,
        style,
    )
}

fn table(tests: &[TestedSurface], sweep: bool) -> Features {
    let rows =
        || tests.iter().flat_map(|test| test.verdict.outcomes.iter().map(move |outcome| (test, outcome)));
    let mut features = Features::default();
    features.add_as("surface", "Surface", rows().map(|(test, _)| test.subject.name.as_str()));
    features.add_as("method", "Method", rows().map(|(test, _)| test.method.name()));
    features.add("radius", rows().map(|(_, outcome)| outcome.radius));
    features.add_as("n", "Objects", rows().map(|(_, outcome)| outcome.count));
    let mut add = |name, alias, value: fn(&Outcome) -> f64| {
        features.add_as(name, alias, rows().map(|(_, outcome)| value(outcome)))
    };
    add("statistic", "Statistic", |outcome| outcome.statistic);
    add("expected", "Expected by chance", |outcome| outcome.expected);
    add("variance", "Variance by chance", |outcome| outcome.variance);
    add("z", "z (standard deviations from chance)", |outcome| outcome.z);
    add("p_high", "p of so high a value", |outcome| outcome.p_high);
    add("p_low", "p of so low a value", |outcome| outcome.p_low);
    add("p", "p (the chance of this by luck)", |outcome| outcome.p);
    add("p_sim", "p from the replicates", |outcome| outcome.p_sim);
    if sweep {
        add("p_sweep", "p allowing for all the radii", |outcome| outcome.p_sweep);
    }
    features.add_as(
        "p_shift",
        "p with the whole pattern slid",
        tests.iter().flat_map(|test| (0..test.verdict.outcomes.len()).map(|step| test.p_shift(step))),
    );
    features.add_as(
        "p_cluster",
        "p allowing for clumps",
        tests.iter().flat_map(|test| (0..test.verdict.outcomes.len()).map(|step| test.p_cluster(step))),
    );
    features
}

/// Every row of the input, coloured by its first mean.
fn objects(job: &Job, setup: &Setup, tests: &[TestedSurface], sweep: bool) -> (Features, Style) {
    let rows = setup.layer.rows();
    let mut features = setup.layer.copy(&(0..rows).collect::<Vec<_>>());
    let mut style = Style::Plain;
    for (i, test) in tests.iter().enumerate() {
        let mut sums = vec![(0.0, 0.0); rows];
        for &(place, mean) in &test.means {
            let (sum, parts) = &mut sums[setup.objects.rows[place]];
            (*sum, *parts) = (*sum + mean, *parts + 1.0);
        }
        let suffix = if i == 0 { String::new() } else { format!("_{}", i + 1) };
        let field = features.add(&format!("mean{suffix}"), sums.iter().map(|(sum, parts)| sum / parts));
        job.log
            .info(message!("In OUTPUT_OBJECTS, the field {field} holds the mean of {}.", test.subject.name));
        if sweep {
            let radius = test.strongest().radius;
            features.add(&format!("radius{suffix}"), sums.iter().map(|sum| (sum.1 > 0.0).then_some(radius)));
        }
        if i == 0 {
            let (area, size) = census::unit_of_area(&setup.plane);
            style = match test.subject.kind {
                Kind::Density if !setup.chance.is_share => {
                    Style::graduated_in(&field, &ramp(test), size, &format!(" to a {area}"))
                }
                _ => Style::graduated(&field, &ramp(test)),
            };
        }
    }
    (features, style)
}

/// From gold to dark green over all but the extreme means. These show on white as thin lines, and on the
/// blue and red of the standardised surface.
fn ramp(test: &TestedSurface) -> Ramp {
    let mut means: Vec<f64> = test.means.iter().map(|mean| mean.1).collect();
    let extreme = means.len() / 50;
    let last = means.len() - 1;
    let [low, high] = [extreme, last - extreme].map(|rank| order::nth(&mut means, rank));
    Ramp::even(low, high, &[0xe8c51c, 0x9cc42f, 0x3fa45b, 0x17776b, 0x0b3b3c].map(Colour::hex))
}

/// The finest of the surfaces' grids, grown to cover them all; `None` without any.
fn shared_grid(job: &Job, surfaces: &[&Surface]) -> Result<Option<Grid>> {
    let grids = || surfaces.iter().map(|surface| surface.grid);
    let Some(finest) = grids().min_by(|a, b| a.cell_area().total_cmp(&b.cell_area())) else {
        return Ok(None);
    };
    if grids().all(|grid| grid == finest) {
        return Ok(Some(finest));
    }
    job.log.info(
        "The surfaces' grids differ. OUTPUT_STANDARD has the finest, with the others' values at its cells' \
         centres.",
    );
    let corners = grids().flat_map(|grid| [grid.bounds().min(), grid.bounds().max()]);
    let Some(all) = bounds_of(corners.map(|corner| finest.to_cells(corner))) else { return Ok(None) };
    let left = (all.min().x + 1e-6).floor();
    let top = (all.min().y + 1e-6).floor();
    let columns = (all.max().x - 1e-6).ceil() - left;
    let rows = (all.max().y - 1e-6).ceil() - top;
    let remedy = "Leave OUTPUT_STANDARD out, or standardise one surface at a time.";
    limits::at_most(columns * rows * surfaces.len() as f64, limits::RASTER_CELLS, "raster cells", remedy)?;
    Ok(Some(Grid {
        west: finest.west + left * finest.cell_width,
        north: finest.north - top * finest.cell_height,
        columns: columns as usize,
        rows: rows as usize,
        ..finest
    }))
}
