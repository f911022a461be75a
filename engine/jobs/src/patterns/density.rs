//! `kerneldensity`.

use scanscape_base::geometry::{Grid, Surface};
use scanscape_base::{Finding, Remark, Result, refuse, text};
use scanscape_io::Time;
use scanscape_points::patterns::{Bandwidth, BandwidthRule, DensityEdge, KernelDensity};
use scanscape_report::{Chart, Colour, Pen};
use scanscape_scans::turnover::Event;

use super::figures::{census, intensity_map, per_area, write_intensity};
use super::study::{self, Study};
use super::weights::{self, WEIGHT};
use crate::frame::common::EXTENT;
use crate::frame::{Algorithm, Job, Parameter, RasterOutput, Returned, choices, common, declare};
use crate::register::{self, CLOSED, OPENED, Register};
use crate::status::{ALIVE, STATUS};
use crate::telling::{self, PlaceNames};

/// The report's map shows the points up to this number, beyond which they would hide the density.
const SHOWN_POINTS: usize = 5000;

choices!(BandwidthRule {
    Scott = "scott": "The broad trend (Scott)",
    Likelihood = "likelihood": "The best prediction (likelihood)",
    Diggle = "diggle": "Single clusters (Diggle)",
});
choices!(DensityEdge {
    Diggle = "diggle": "Keep each point's weight inside",
    Uniform = "uniform": "Keep an even pattern flat",
    None = "none": "None",
});

const BANDWIDTH: Parameter<Option<f64>> = common::length(
    "BANDWIDTH",
    "Bandwidth (m)",
    "The Gaussian kernel's standard deviation. 86% of a point's weight falls within twice this distance. \
     Left out: the rule chooses it.",
);
const BANDWIDTH_RULE: Parameter<BandwidthRule> = Parameter::new(
    "BANDWIDTH_RULE",
    "Bandwidth rule",
    "`scott` shows the broad trend. `likelihood` best predicts each point from the others. `diggle` shows \
     single clusters. None of them looks at weights.",
)
.advanced();
const EDGE: Parameter<DensityEdge> = Parameter::new(
    "EDGE",
    "Edge correction",
    "`diggle` keeps each point's whole weight inside the study area, so the map sums to the points. \
     `uniform` keeps an even pattern flat up to the edge. With `none`, the density sags there.",
)
.advanced();
const AT: Parameter<Option<String>> = Parameter::new(
    "AT",
    "Date to map",
    "Such as 2015-04-01; a bare year is its middle. Only points that had opened and not yet closed then \
     count. Left out: those without a closing date if the date fields are set, and else all.",
);
const CELL_SIZE: Parameter<Option<f64>> = common::length(
    "CELL_SIZE",
    "Cell size (m)",
    "Left out: the extent's longer side over 500, or over as much as 2,000 for a small bandwidth.",
)
.advanced();
const OUTPUT: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT",
    "Density",
    "Points, or their weight, per square metre; per square unit where there is no CRS.",
);

const BANDWIDTH_USED: Returned = Returned::number("BANDWIDTH", "The bandwidth used");
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "kerneldensity",
        name: "Kernel density",
        help: "Maps how densely points lie, without the sag at the edges of an ordinary heatmap.\n\n\
            Choose the points and the study area; a rule chooses the bandwidth. With opening and closing \
            dates it maps what existed on a given date. To compare dates, give each the same bandwidth.",
        tags: &["KDE", "heatmap", "heat map", "hotspot", "crime", "smoothing", "intensity", "spatstat"],
        parameters: declare![
            study::parameters(),
            BANDWIDTH,
            BANDWIDTH_RULE,
            EDGE,
            WEIGHT,
            telling::places(),
            OPENED,
            CLOSED,
            STATUS,
            ALIVE,
            AT,
            CELL_SIZE,
            EXTENT
                .labelled("Extent of the map")
                .explained("Points beyond it still count. Left out: that of the study area.")
                .advanced(),
            common::reading(),
            OUTPUT
        ],
        numbers: vec![BANDWIDTH_USED, POINTS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.3)?;
    let dated =
        [AT, OPENED, CLOSED, STATUS].into_iter().any(|parameter| job.has(parameter)) || job.has(ALIVE);
    let (layer, register) = match dated {
        true => Register::read(job, study::INPUT, AT).map(|(layer, register)| (layer, Some(register)))?,
        false => (job.read_input(study::INPUT)?, None),
    };
    let (plane, region) = job.plane_and_region(&layer)?;
    let mut points = layer.points(&plane, &job.progress)?;
    let extent = job.extent(&plane, &points.items)?;
    if let Some(register) = &register {
        register.check(job, &layer, &mut points);
    }
    // The study area comes from the points of all dates, so that maps of different dates line up.
    let boxed = region.is_none();
    let mut study = Study::new(job, layer, plane, points, region, extent)?;
    if boxed {
        job.log.info(study.bounding_box());
    }
    if register.as_ref().is_none_or(|register| register.fields[Event::Closing].is_none()) {
        let remedy = "To map what exists, set CLOSED, and for another date than today, AT.";
        register::check_for_closed(job, &study.layer, &study.points.rows, remedy);
    }
    let date = register.map(|register| keep_existing(job, &mut study, &register)).transpose()?.flatten();
    weights::check_for_counts(job, &study.layer, &study.points);
    weights::keep_weighted(job, &study.layer, &mut study.points)?;
    let weights = weights::of(job, &study.layer, &study.points)?;
    let points = &study.points.items;
    let region = &study.region;
    let plane = &study.plane;

    job.progress.stage("Choosing the bandwidth", 0.6)?;
    let rule = job.get(BANDWIDTH_RULE);
    let choice = (!job.has(BANDWIDTH)).then(|| rule.choose(points, region, &job.progress)).transpose()?;
    let bandwidth = study::length_or(
        job,
        BANDWIDTH,
        choice.as_ref().map_or(0.0, |choice| choice.value),
        plane,
        region.bounds(),
    )?;
    if let Some(choice) = &choice {
        job.log.check("the rule found a best bandwidth", at_the_limit(choice));
    }

    job.progress.stage("Smoothing", 0.9)?;
    let bounds = extent.unwrap_or(region.bounds());
    let side = bounds.width().max(bounds.height());
    let grid = Grid::covering(
        bounds,
        job.number_or(CELL_SIZE, (bandwidth / 3.0).clamp(side / 2000.0, side / 500.0)),
    )?;
    let estimate = KernelDensity { region, bandwidth, edge: job.get(EDGE) };
    let density = estimate.map(points, &weights, grid, &job.progress)?;
    let mapped = density.values.iter().filter(|value| !value.is_nan()).count() as f64 * grid.cell_area();
    if mapped == 0.0 {
        refuse!(
            "No cell of the map lies in the study area. Give EXTENT as xmin,xmax,ymin,ymax in the CRS of \
             the points, or lower CELL_SIZE."
        );
    } else if estimate.fits_in(&grid) {
        job.log.check("the cells follow the study area's outline", coarse_cells(mapped / region.area()));
    }
    if bandwidth < grid.cell_width {
        job.log.info(format!(
            "The bandwidth is below the cell size ({}), so the map is little more than a count in each cell.",
            plane.length(grid.cell_width)
        ));
    }

    job.progress.stage("Writing", 1.0)?;
    job.set_number(BANDWIDTH_USED, bandwidth);
    job.set_number(POINTS, points.len());
    write_intensity(job, OUTPUT, "density", &density, &study)?;
    let weight = job.get(WEIGHT);
    let what =
        weight.map_or(study.layer.name.clone(), |field| format!("{} weighted by {field}", study.layer.name));
    let title = date.map_or(what.clone(), |date| format!("{what}, {date}"));
    conclude(job, &title, &study, &density, weights.iter().sum(), bandwidth, choice)
}

fn at_the_limit(choice: &Bandwidth) -> Option<Remark> {
    let said = "The rule chose the largest bandwidth it tried, as it does where points show little or no \
                clustering.";
    choice.is_at_limit().then(|| Remark::caution(said))
}

/// `mapped` is the area of the map's cells, as a share of the study area.
fn coarse_cells(mapped: f64) -> Option<Remark> {
    let said = "The cells are too large to follow the study area's outline, which makes the map rough. \
                Lower CELL_SIZE.";
    ((mapped - 1.0).abs() > 0.05).then(|| Remark::caution(said))
}

/// Keeps the points that existed at `AT`, which it returns, or else those that never closed.
fn keep_existing(job: &Job, study: &mut Study, register: &Register) -> Result<Option<Time>> {
    if register.fields == [None, None] {
        let fields = study.layer.features.fields.iter().map(|field| &field.name);
        refuse!(
            "AT needs OPENED or CLOSED, a field of dates. The fields of {} are: {}.",
            study.layer.name,
            text::list(fields)
        );
    }
    let date = register.date_parameter(job, AT)?;
    let moment = date.map_or(register.horizon.next_down(), Time::years);
    let absent = study.points.retain(|_, row| {
        let span = register.span(row);
        span.opened.is_none_or(|opened| opened <= moment) && span.closed.is_none_or(|closed| closed > moment)
    });
    let when = date.map_or("at the end of the register".into(), |date| format!("at {date}"));
    if study.points.items.is_empty() {
        refuse!("No point of {} existed {when}. Set AT to another date.", study.layer.name);
    }
    job.log.qualify(format!(
        "The map shows what existed {when}, which leaves out {}.",
        text::plural(absent, "point")
    ));
    Ok(date)
}

fn conclude(
    job: &Job,
    title: &str,
    study: &Study,
    density: &Surface,
    total: f64,
    bandwidth: f64,
    choice: Option<Bandwidth>,
) -> Result<Finding> {
    let plane = &study.plane;
    let region = &study.region;
    let points = &study.points.items;
    let most = density.range().map_or(0.0, |range| range.1);
    let peak = density.values.iter().position(|&value| value == most).unwrap_or(0);
    let place = PlaceNames::read(job, plane, region.bounds())?.of(density.grid.centre(peak)).phrase;
    let finding = format!(
        "The density peaks {place}, at {}. The mean over the study area is {}, and the bandwidth {}.",
        per_area(most, plane, region),
        per_area(total / region.area(), plane, region),
        plane.length(text::rough(bandwidth))
    );
    let shown = if points.len() <= SHOWN_POINTS { &points[..] } else { &[] };
    job.conclude(title, &finding, |report| {
        report.heading("Map").figure(
            &intensity_map(density, density.grid.bounds(), plane, region, shown),
            &format!(
                "{}. The raster file's own values are per {}².",
                census(points.len(), plane, region),
                plane.unit().trim_end_matches('s')
            ),
        );
        if let Some(Bandwidth { tried, .. }) = choice.filter(|choice| !choice.tried.is_empty()) {
            // Far from the best, scores fall so steeply that they would flatten the rest.
            let near = tried.iter().filter(|tried| (bandwidth / 2.5..=bandwidth * 4.0).contains(&tried.0));
            let best = tried.iter().map(|tried| tried.1).fold(f64::MIN, f64::max);
            let mut chart = Chart::new(&format!("Bandwidth ({})", plane.unit()), "Score, less the best");
            chart.line("", near.map(|&(value, score)| (value, score - best)), Pen::Solid(Colour::BLUE));
            chart.vertical("Chosen", bandwidth, Pen::Dashed(Colour::RED));
            report.heading("Bandwidth").figure(
                &chart,
                "The rule's score. Where it is flat, other bandwidths suit the data as well.",
            );
        }
        Ok(())
    })
}
