//! `countsurface`.

use geo_types::Geometry;
use scanscape_base::geometry::Surface;
use scanscape_base::{Figure, Finding, Result, message, order, text};
use scanscape_io::output::{Bands, Cells};
use scanscape_io::{FieldKind, Layer, Plane};
use scanscape_report::{Colour, MapFigure, Ramp, Style, Symbol};

use crate::frame::{Algorithm, Job, Parameter, RasterOutput, Returned, Shapes, common, declare};
use crate::grids::census::{self, Tracts};
use crate::grids::parameters::{Amount, CELL_SIZE, MASK};

const INPUT: Parameter<Layer> = Parameter::new(
    "INPUT",
    "Polygons",
    "Such as census tracts. A table of the centres of a grid's cells, or of Japanese mesh codes, works too.",
)
.of(Shapes::Polygons);
const FIELD: Parameter<String> = Parameter::new("FIELD", "Field", "The number that each polygon has.")
    .field(FieldKind::Counts)
    .holding_if("KIND", &["value"], FieldKind::Numbers)
    .usually(census::USUAL_NAMES);
const KIND: Parameter<Amount> = Parameter::new(
    "KIND",
    "What it holds",
    "A `count` is spread over its polygon. A `value` holds all over it.",
);
const OUTPUT: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT",
    "Surface",
    "For a count, the bands density (per square metre) and count (in each cell). For a value, the band \
     value.",
);

const TOTAL: Returned = Returned::number("TOTAL", "The sum of the counts, which the cells keep");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "countsurface",
        name: "Counts to a surface",
        help: "Turns a field of polygons, such as the people of census tracts, into a raster.\n\n\
            Each count is spread evenly over its polygon, by exact area, so the total is kept. With the land \
            where people can live, it is spread over that alone, which puts them nearer to their homes.\n\n\
            The surface tests and the point pattern algorithms take such polygons as they are. Use this to \
            look at the surface, or to give it to a raster scan as its population.",
        tags: &["census", "dasymetric", "rasterize", "population", "areal interpolation", "mesh"],
        parameters: declare![
            INPUT,
            FIELD,
            KIND,
            MASK,
            CELL_SIZE
                .labelled("Cell size (m)")
                .explained("Left out: a thousandth of the polygons' longer side."),
            common::reading(),
            OUTPUT
        ],
        numbers: vec![TOTAL],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.3)?;
    let mut layer = job.read_input(INPUT)?;
    layer.centres_to_cells();
    let plane = Plane::of_layer(&layer, None)?;
    job.progress.stage("Spreading", 0.7)?;
    let tracts = Tracts::new(job, layer, &plane, job.get(KIND), None, None)?;
    let name = tracts.name(&job.get(FIELD));
    let numbers = tracts.numbers(job, &job.get(FIELD), Some(KIND))?;
    let surface = tracts.surface(&numbers);
    let counts = tracts.holds_counts().then(|| tracts.census.counts(&numbers));

    job.progress.stage("Writing", 1.0)?;
    job.set_number(TOTAL, if counts.is_some() { numbers.iter().sum() } else { f64::NAN });
    let (area, size) = census::unit_of_area(&plane);
    let (label, scale) =
        if counts.is_some() { (format!("{name} to a {area}"), size) } else { (name.clone(), 1.0) };
    let [low, high] = usual_range(&surface);
    let unit = if counts.is_some() { format!(" to a {area}") } else { String::new() };
    let [from, to] = [low, high].map(|end| text::short(end * scale));
    let style = Style::ramp(Ramp::sequential(low, high), from + &unit, format!("{to}{unit} or more"));
    let bands = [Some(&surface), counts.as_ref()];
    let names = if counts.is_some() { vec!["density".into(), "count".into()] } else { vec!["value".into()] };
    let value = |band: usize, cell: usize| bands[band].map_or(f64::NAN, |band| band.values[cell]);
    job.write_raster(
        OUTPUT,
        &Bands { grid: surface.grid, cells: Cells::Real, marks: &[], names, value: &value },
        &plane,
        style,
    )?;

    let polygons = Figure::plural(numbers.len(), "polygon");
    let cell = plane.figure(surface.grid.cell_width);
    let [least, most] =
        <[f64; 2]>::from(surface.range().unwrap_or_default()).map(|end| Figure::short(end * scale));
    let answer = match counts {
        Some(_) => message!(
            counts_spread,
            "The counts of {name} add up to {total}, and were spread from {polygons} over cells of {cell}. \
             The densest cell has {most} to a {area}.",
            total = census::total(&numbers)
        ),
        None => message!(
            values_spread,
            "The values of {name} were laid from {polygons} on cells of {cell}. They run from {least} to \
             {most}."
        ),
    };
    job.conclude(&name, answer, |report| {
        let ramp = Ramp::sequential(low * scale, high * scale);
        let mut map = MapFigure::new(surface.grid.bounds(), plane.unit());
        map.raster(&surface.grid, |cell| ramp.at(surface.values[cell] * scale));
        draw_outlines(&mut map, &tracts);
        map.legend.ramp(&label, &ramp);
        report.heading("Map").figure(&map, "The colours stop short of the highest 1% of the cells.");
        Ok(())
    })
}

/// The least value, and the one that only 1% of the cells exceed.
pub(super) fn usual_range(surface: &Surface) -> [f64; 2] {
    let step = surface.values.len().div_ceil(200_000);
    let mut known =
        Vec::from_iter(surface.values.iter().step_by(step).copied().filter(|value| !value.is_nan()));
    let (least, most) = surface.range().unwrap_or_default();
    let rank = known.len() * 99 / 100;
    let high = if known.is_empty() { most } else { order::nth(&mut known, rank) };
    [least, if high > least { high } else { most }]
}

/// Draws the polygons' outlines, unless there are so many that they would hide the map.
pub(super) fn draw_outlines(map: &mut MapFigure, tracts: &Tracts) {
    if tracts.polygons.items.len() <= 2000 {
        let outline = Symbol::outline(Colour::GREY.opacity(0.6), 0.5);
        map.shapes(tracts.polygons.items.iter().cloned().map(Geometry::from), outline);
    }
}
