//! `quadrattest`.

use geo_types::Geometry;
use rayon::prelude::*;
use scanscape_base::monte_carlo::is_significant;
use scanscape_base::text::{count, number, plural};
use scanscape_base::{Finding, Remark, Result, message, refuse, text};
use scanscape_points::patterns::{Alternative, FEWEST_POINTS, Quadrats, Tile};
use scanscape_report::{Chart, Colour, MapFigure, Pen, Ramp, Rule, Style, Symbol};

use super::figures::{census, draw_pattern};
use super::study::{self, Study};
use crate::frame::common::{OUTPUT_REPORT, SEED};
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Returned, Shapes, choices, common, declare};

/// With fewer points than this expected in a tile, the chi-square distribution is a poor guide.
const FEW_EXPECTED: f64 = 5.0;
/// The report's map draws this many tiles as shapes, and writes the count in up to `LABELLED`.
const DRAWN: usize = 2500;
const LABELLED: usize = 150;

choices!(Alternative {
    Either = "either": "Either",
    Clustered = "clustered": "Clustered",
    Regular = "regular": "Regular",
});

const COLUMNS: Parameter<usize> =
    Parameter::new("COLUMNS", "Columns", "Tiles from west to east, across the study area's bounding box.")
        .default(5.0)
        .at_least(1.0);
const ROWS: Parameter<usize> =
    Parameter::new("ROWS", "Rows", "Tiles from north to south.").default(5.0).at_least(1.0);
const ALTERNATIVE: Parameter<Alternative> = Parameter::new(
    "ALTERNATIVE",
    "Departure to test for",
    "`clustered` asks whether the counts vary more than by chance, and `regular` whether they vary less. \
     `either` is the two-sided test, whose p is twice the smaller of theirs.",
)
.advanced();
const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Quadrats",
    "The tiles, cut to the study area, with count, expected, residual (Pearson's), and column and row from \
     the top left.",
)
.of(Shapes::Polygons);

const CHI2: Returned = Returned::number("CHI2", "Pearson's chi-square");
const DF: Returned = Returned::number("DF", "Degrees of freedom");
const P: Returned = Returned::number("P", "p from the chi-square distribution");
const P_SIM: Returned = Returned::number("P_SIM", "p from the replicates");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "quadrattest",
        name: "Quadrat test",
        help: "Counts points in a grid of tiles, and tests whether the counts differ by more than chance, \
            or by less.\n\n\
            A tile's expected count follows its area inside the study area. Red tiles hold more points than \
            expected and blue ones fewer; a residual beyond 2 or -2 is notable.\n\n\
            The answer depends on the size of the tiles. Distance functions looks at all sizes at once.",
        tags: &["cluster", "chi-square", "randomness", "grid", "spatstat"],
        parameters: declare![
            study::parameters(),
            COLUMNS,
            ROWS,
            ALTERNATIVE,
            common::scan_test(),
            common::reading(),
            OUTPUT
        ],
        numbers: vec![CHI2, DF, P, P_SIM],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let study = Study::read(job)?;
    let points = &study.points.items;
    let alternative = job.get(ALTERNATIVE);
    if points.len() < FEWEST_POINTS {
        refuse!(
            "{} has {} in the study area, and a quadrat test needs at least {FEWEST_POINTS}. Add points, or \
             widen REGION.",
            study.layer.name,
            plural(points.len(), "usable point")
        );
    }
    let quadrats = Quadrats::new(points, &study.region, job.get(COLUMNS), job.get(ROWS), job.get(SEED))?;
    if job.has(OUTPUT) {
        quadrats.check_memory_for_outlines()?;
    }
    job.log.check("each tile expects enough points", sparse_tiles(&quadrats));
    job.progress.stage("Running replicates", 0.8)?;
    let replicates = job.simulate(&quadrats)?;
    let simulated = (!replicates.is_empty()).then(|| quadrats.simulated_p(alternative, &replicates));
    job.progress.stage("Writing", 1.0)?;
    job.set_number(CHI2, quadrats.chi_square());
    job.set_number(DF, quadrats.freedom());
    job.set_number(P, quadrats.p(alternative));
    job.set_number(P_SIM, simulated);
    let drawn = job.has(OUTPUT) || job.has(OUTPUT_REPORT) && quadrats.tiles.len() <= DRAWN;
    let outline = |tile| job.progress.check().map(|()| quadrats.outline(tile, &study.region).into());
    let outlines: Vec<Geometry> =
        quadrats.tiles.par_iter().filter(|_| drawn).map(outline).collect::<Result<_>>()?;
    job.write_features(OUTPUT, || {
        let tiles = || quadrats.tiles.iter();
        let columns = quadrats.grid.columns;
        let mut layer = study.plane.features(outlines.iter().cloned())?;
        layer.add_as("count", "Points", tiles().map(|tile| tile.count));
        layer.add("expected", tiles().map(|tile| tile.expected));
        layer.add_as("residual", "Residual", tiles().map(Tile::residual));
        layer.add_as("column", "Column", tiles().map(|tile| tile.cell % columns + 1));
        layer.add_as("row", "Row", tiles().map(|tile| tile.cell / columns + 1));
        let rule = |&(least, most, label, colour): &Class| {
            let when = format!("\"residual\" >= {least:e} AND \"residual\" < {most:e}");
            Rule::new(label, when, Symbol::filled(colour))
        };
        let label = (quadrats.tiles.len() <= LABELLED).then(|| "\"count\"".into());
        Ok((layer, Style::rules(classes().iter().map(rule).collect(), label)))
    })?;
    conclude(job, &study, &quadrats, &outlines, alternative, &replicates, simulated)
}

fn sparse_tiles(quadrats: &Quadrats) -> Option<Remark> {
    let sparse = quadrats.tiles.iter().filter(|tile| tile.expected < FEW_EXPECTED).count();
    (sparse > 0).then(|| {
        Remark::caution(message!(
            "Fewer than 5 points are expected in {} of the {} tiles, so the chi-square distribution is a \
             rough guide. Rely on the simulated p (P_SIM), or lower COLUMNS and ROWS.",
            count(sparse),
            count(quadrats.tiles.len())
        ))
    })
}

/// The least residual of a class, the least of the next, its label and its colour.
type Class = (f64, f64, &'static str, Colour);

fn classes() -> [Class; 5] {
    let colour = |residual| Ramp::diverging(0.0, 4.0).at(residual);
    [
        (4.0, 1e30, "Far more than expected", colour(3.4)),
        (2.0, 4.0, "More than expected", colour(1.8)),
        (-2.0, 2.0, "About as expected", colour(0.0)),
        (-4.0, -2.0, "Fewer than expected", colour(-1.8)),
        (-1e30, -4.0, "Far fewer than expected", colour(-3.4)),
    ]
}

fn conclude(
    job: &Job,
    study: &Study,
    quadrats: &Quadrats,
    outlines: &[Geometry],
    alternative: Alternative,
    replicates: &[f64],
    simulated: Option<f64>,
) -> Result<Finding> {
    let plane = &study.plane;
    let region = &study.region;
    let grid = &quadrats.grid;
    let chi_square = quadrats.chi_square();
    let p = quadrats.p(alternative);
    // Too few replicates could never reach 0.05.
    let (judged, source) =
        simulated.filter(|_| replicates.len() >= 39).map_or((p, ""), |p| (p, "simulated "));
    let verdict = match (is_significant(judged), chi_square > quadrats.freedom() as f64, alternative) {
        (true, true, _) => "vary more than by chance: the points are clustered, or denser in some parts",
        (true, false, _) => "vary less than by chance: the points are regular",
        (false, _, Alternative::Either) => "vary about as much as by chance",
        (false, _, Alternative::Clustered) => "vary no more than by chance",
        (false, _, Alternative::Regular) => "vary no less than by chance",
    };
    let finding = format!(
        "In tiles of {} by {}, the counts {verdict} ({source}{}).",
        number(grid.cell_width),
        plane.length(grid.cell_height),
        text::p_phrase(judged)
    );
    job.conclude(&study.layer.name, &finding, |report| {
        let mut map = MapFigure::new(region.bounds(), plane.unit());
        let mut colours = vec![Colour::CLEAR; grid.cells()];
        for (least, most, label, colour) in classes() {
            let tiles = quadrats
                .tiles
                .iter()
                .enumerate()
                .filter(|(_, tile)| (least..most).contains(&tile.residual()));
            if quadrats.tiles.len() <= DRAWN {
                map.shapes(tiles.map(|(index, _)| &outlines[index]), Symbol::filled(colour));
            } else {
                tiles.for_each(|(_, tile)| colours[tile.cell] = colour);
            }
            map.legend.area(label, Symbol::filled(colour));
        }
        if quadrats.tiles.len() > DRAWN {
            map.raster(grid, |cell| colours[cell]);
        }
        draw_pattern(&mut map, region, &study.points.items);
        for (tile, outline) in
            quadrats.tiles.iter().zip(outlines).filter(|_| quadrats.tiles.len() <= LABELLED)
        {
            let inside = geo::InteriorPoint::interior_point(outline);
            map.label(
                inside.map_or(grid.centre(tile.cell), |point| point.0),
                f64::INFINITY,
                &count(tile.count),
            );
        }
        let caption = format!(
            "{}. Colours are residuals: the count less the expected count, over the root of the expected \
             count. They change at 2 and at 4, either way.",
            census(study.points.items.len(), plane, region)
        );

        report.heading("Map").figure(&map, &caption).heading("Could it be chance?").text(&format!(
            "Chi-square is {} with {} of freedom, which gives {}.",
            number(chi_square),
            plural(quadrats.freedom(), "degree"),
            text::p_phrase(p)
        ));
        if !replicates.is_empty() {
            let mut chart = Chart::new("Chi-square", "Replicates");
            chart.histogram("By chance", replicates, false, Colour::PALE);
            let near = replicates.iter().any(|&replicate| chi_square <= 4.0 * replicate);
            if near {
                chart.vertical("Observed", chi_square, Pen::Solid(Colour::RED));
            }
            let beyond = if near { "" } else { " The observed value lies far beyond the right edge." };
            let patterns = plural(replicates.len(), "random pattern");
            report.figure(&chart, &format!("Chi-square in {patterns} of as many points.{beyond}"));
        }
        Ok(())
    })
}
