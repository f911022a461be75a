//! `relativerisk`.

use scanscape_base::geometry::Grid;
use scanscape_base::monte_carlo::{FEWEST_REPLICATES, LEVEL, TestResult, is_significant};
use scanscape_base::text::rough;
use scanscape_base::{Finding, Message, Remark, Result, message, order, refuse, text};
use scanscape_io::output::{Bands, Cells};
use scanscape_points::multitype::{RiskMap, RiskTest};
use scanscape_points::patterns::spread;
use scanscape_report::{Colour, MapFigure, Ramp, Report, Style, Symbol};

use super::figures::draw_types;
use super::kinds::{self, Pairing, RELABELLED, TYPE};
use crate::frame::common::{REGION, REPLICATES, SCHEDULER, SEED};
use crate::frame::{
    Algorithm, Job, LayerOutput, Parameter, RasterOutput, Returned, Shapes, choices, common, declare,
};
use crate::patterns::study::{self, Study};
use crate::telling::{self, PlaceNames};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Edge {
    Uniform,
    Diggle,
}

choices!(Edge {
    Uniform = "uniform": "Weigh all points alike",
    Diggle = "diggle": "Keep each point's weight inside",
});

const CASE: Parameter<Option<String>> = Parameter::new(
    "CASE",
    "The type that is a case",
    "The value of the type field whose risk is mapped. Left out: of two types, the one that reads as a case \
     (case, yes, true or 1), or whose other reads as a control, or else the rarer.",
)
.listed_from("TYPE");
const CONTROL: Parameter<Option<String>> = Parameter::new(
    "CONTROL",
    "The type that is a control",
    "The value that cases are compared with. Left out: all the other types together.",
)
.listed_from("TYPE");
const BANDWIDTH: Parameter<Option<f64>> = common::length(
    "BANDWIDTH",
    "Bandwidth (m)",
    "The Gaussian kernel's standard deviation, for cases and controls alike. Left out: Scott's rule for as \
     many points as the rarer type has.",
);
const EDGE: Parameter<Edge> = Parameter::new(
    "EDGE",
    "Edge correction",
    "With `uniform` the correction is the same for cases and controls, and cancels. `diggle` gives points \
     near the edge more weight.",
)
.advanced();
const CELL_SIZE: Parameter<Option<f64>> = common::length(
    "CELL_SIZE",
    "Cell size (m)",
    "Left out: a tenth of the bandwidth, but with 300 to 1,000 cells along the study area's longer side.",
)
.advanced();
const OUTPUT: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT",
    "Relative risk",
    "The bands probability (that a point there is a case), log_risk (the natural logarithm of its odds over \
     those of the whole map) and p (two-sided, for that cell alone). Cells over three bandwidths from every \
     point have no data.",
);
const OUTPUT_POINTS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_POINTS",
    "Risk at the points",
    "The cases and controls with chance, the probability of a case there, from the other points.",
)
.of(Shapes::Points)
.advanced();
const P: Returned = Returned::number("P", "p that the risk is the same everywhere");
const STATISTIC: Returned =
    Returned::number("STATISTIC", "Mean squared departure of the probability at the points");
const BANDWIDTH_USED: Returned = Returned::number("BANDWIDTH", "The bandwidth used");
const POINTS: Returned = Returned::number("POINTS", "Cases and controls used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "relativerisk",
        name: "Relative risk map",
        help: "Maps where one type of point is common beside the others, such as cases beside controls, and \
            tests whether the risk varies at all.\n\n\
            Choose the points, the field of their type, and the value that is a case. A map of cases alone \
            mostly shows where people live. Dividing by the controls takes that out.\n\n\
            Any such map has hills and hollows. Read the finding first: unless its p is 0.05 or less, they \
            may all be chance.",
        tags: &[
            "case control",
            "disease",
            "epidemiology",
            "kernel",
            "KDE",
            "heatmap",
            "ratio",
            "segregation",
            "sparr",
            "spatstat",
        ],
        parameters: declare![
            study::INPUT,
            TYPE,
            CASE,
            CONTROL,
            REGION.explained(
                "Where points were looked for, which is what is mapped. Points outside it are left out. \
                 Left out: the points' bounding box."
            ),
            BANDWIDTH,
            telling::places(),
            EDGE,
            CELL_SIZE,
            REPLICATES,
            SEED,
            SCHEDULER.explained(
                "The address of a Dask scheduler, such as tcp://host:8786, whose workers then run the test \
                 of the whole map with the same result. The band p is always worked out on this machine."
            ),
            common::reading(),
            OUTPUT_POINTS,
            OUTPUT
        ],
        numbers: vec![P, STATISTIC, BANDWIDTH_USED, POINTS],
        run,
    }
}

struct Mapped<'a> {
    study: &'a Study,
    pairing: &'a Pairing,
    map: RiskMap,
    /// The p of each cell, and of the whole map.
    cells: Vec<f64>,
    p: f64,
}

fn run(job: &Job) -> Result<Finding> {
    let (study, kinds) = kinds::read(job, true)?;
    let pairing = kinds.pairing(job, &study.points.items, [CASE, CONTROL])?;
    let Study { plane, region, .. } = &study;
    let types = &pairing.types;
    let progress = &job.progress;
    kinds::check_stacks(job, &types.points, &types.is_first);
    if !job.has(REGION) {
        job.log.info(study.bounding_box());
    }
    let [cases, controls] = types.counts();
    let bounds = region.bounds();
    let usual = spread(std::slice::from_ref(&types.points)) * (cases.min(controls) as f64).powf(-1.0 / 6.0);
    if usual == 0.0 {
        refuse!(
            "All the cases and controls lie at one place, so there is nothing to map. Check the coordinates."
        );
    }
    let bandwidth = study::length_or(job, BANDWIDTH, usual, plane, bounds)?;
    let side = bounds.width().max(bounds.height());
    let grid = Grid::covering(
        bounds,
        job.number_or(CELL_SIZE, (bandwidth / 10.0).clamp(side / 1000.0, side / 300.0)),
    )?;

    if job.has(CELL_SIZE) && grid.cell_width > bandwidth.max(side / 10.0).min(side / 3.0) {
        refuse!(
            "Cells of {} are too large to map a study area of {}. Lower CELL_SIZE, or leave it out.",
            plane.length(grid.cell_width),
            plane.length(side)
        );
    }

    progress.stage("Smoothing", 0.15)?;
    let test = RiskTest::new(
        types.clone(),
        region,
        bandwidth,
        job.get(EDGE) == Edge::Diggle,
        job.get(SEED),
        progress,
    )?;
    let map = test.map(region, grid, progress)?;
    let (probabilities, statistic) = test.observed(progress)?;
    progress.stage("Running replicates", 0.5)?;
    let simulated = job.simulate(&test)?;
    let p = TestResult::upper_tail(statistic, &simulated).p;
    progress.stage("Testing each cell", 0.95)?;
    let mapped = Mapped {
        study: &study,
        pairing: &pairing,
        cells: test.pointwise(&map, simulated.len(), progress)?,
        map,
        p,
    };
    job.log.check(
        "there are enough points within a bandwidth",
        too_narrow(&probabilities, &test, bandwidth < usual),
    );

    progress.stage("Writing", 1.0)?;
    [(P, p), (STATISTIC, statistic), (BANDWIDTH_USED, bandwidth)]
        .into_iter()
        .for_each(|(number, value)| job.set_number(number, value));
    job.set_number(POINTS, cases + controls);
    let layers = [&mapped.map.probability, &mapped.map.log_risk, &mapped.cells];
    let names = ["probability", "log_risk", "p"].map(String::from).into();
    let ramp = mapped.ramp();
    let bands =
        Bands { grid, cells: Cells::Real, marks: &[], names, value: &|band, cell| layers[band][cell] };
    let doubt = if is_significant(p) { "" } else { ", which may be chance" };
    let ends =
        Some([ramp.0[0].0, -ramp.0[0].0].map(|end| format!("{} × the risk{doubt}", text::short(end.exp()))));
    job.write_raster(OUTPUT, &bands, plane, Style::Ramp { band: 2, ramp, hidden: false, ends })?;
    job.write_features(OUTPUT_POINTS, || {
        let mut points = Vec::from_iter(pairing.indices.iter().copied().zip(probabilities));
        order::by_key(&mut points, |point| point.0);
        let mut features = study.copy(points.iter().map(|point| point.0))?;
        let field = features.add_as("chance", "Probability of a case", points.iter().map(|point| point.1));
        Ok((features, Style::graduated(&field, &Ramp::sequential(0.0, (3.0 * test.share()).min(1.0)))))
    })?;
    let [case, control] = &pairing.names;
    let finding = mapped.finding(
        &PlaceNames::read(job, plane, region.bounds())?,
        simulated.len(),
        test.share(),
        bandwidth,
    )?;
    job.shows_persons();
    job.conclude(&format!("{case} against {control} in {}", study.layer.name), finding, |report| {
        mapped.fill(report);
        Ok(())
    })
}

/// A caution if most points have so few others near that their probability is all or nothing, although the
/// types are not that far apart at the usual bandwidth.
fn too_narrow(probabilities: &[f64], test: &RiskTest, is_narrow: bool) -> Option<Remark> {
    let [cases, controls] = test.types().counts();
    let labels = &test.types().is_first;
    // What the others say of a point of the rarer type, beside the share that the type has.
    let share = cases.min(controls) as f64 / labels.len() as f64;
    let rarer = probabilities.iter().zip(labels).filter(|one| *one.1 == (cases <= controls));
    let missed = rarer
        .filter(|&(&p, &is_case)| p.is_nan() || (if is_case { p } else { 1.0 - p }) < 0.2 * share)
        .count();
    (is_narrow && 4 * missed > cases.min(controls)).then(|| {
        Remark::caution(
            "The bandwidth is so small that the map mostly shows single points, and not a risk. Raise \
             BANDWIDTH, or leave it out.",
        )
    })
}

impl Mapped<'_> {
    /// From blue to red, wide enough for most of the map, and never so narrow that a small difference looks
    /// large.
    fn ramp(&self) -> Ramp {
        let mut sizes = Vec::from_iter(
            self.map.log_risk.iter().filter(|value| !value.is_nan()).map(|value| value.abs().exp()),
        );
        let most = sizes.len() * 9 / 10;
        let wide = if sizes.is_empty() { 1.0 } else { order::nth(&mut sizes, most) };
        Ramp::diverging(0.0, [4.0, 10.0].into_iter().find(|&times| times >= wide).unwrap_or(25f64).ln())
    }

    fn finding(&self, names: &PlaceNames, replicates: usize, share: f64, bandwidth: f64) -> Result<Message> {
        let RiskMap { grid, probability, excess, .. } = &self.map;
        let plane = &self.study.plane;
        let [case, control] = &self.pairing.names;
        let p = text::p_phrase(self.p);
        let scale = plane.length(rough(bandwidth));
        let peak = (0..grid.cells())
            .filter(|&cell| !excess[cell].is_nan())
            .max_by(|&a, &b| excess[a].abs().total_cmp(&excess[b].abs()))
            .unwrap_or(0);
        let verdict = match replicates {
            0 => {
                return Ok("Without replicates there is no test, so every difference on the map may be \
                           chance."
                    .into());
            }
            1..FEWEST_REPLICATES => {
                return Ok(message!(
                    "With {}, no p can reach 0.05. Raise REPLICATES.",
                    text::plural(replicates, "replicate")
                ));
            }
            _ if self.p > LEVEL => format!(
                "The risk of {case} against {control} could be the same everywhere ({p}, at a bandwidth of \
                 {scale}), so the map's colours may be chance."
            ),
            _ => format!(
                "The risk of {case} against {control} varies over the map ({p}, at a bandwidth of {scale}). \
                 It is most clearly {} {}, where {} of the points are {case}, against {} overall.",
                if excess[peak] > 0.0 { "raised" } else { "lowered" },
                names.of(grid.centre(peak)).phrase,
                text::percent(probability[peak]),
                text::percent(share)
            ),
        };
        Ok(Message::from(verdict).then(RELABELLED))
    }

    fn fill(&self, report: &mut Report) {
        let RiskMap { grid, log_risk, excess, .. } = &self.map;
        let Study { plane, region, .. } = self.study;
        let ramp = self.ramp();
        let figure = |colour: &dyn Fn(usize) -> Colour| {
            let mut map = MapFigure::new(region.bounds(), plane.unit());
            map.raster(grid, colour);
            draw_types(&mut map, region, self.pairing, [Colour::INK, Colour::GREY.opacity(0.6)], 4.0);
            map
        };
        let mut map = figure(&|cell| match log_risk[cell] {
            value if value.is_nan() => Colour::CLEAR,
            value => ramp.at(value).opacity((excess[cell].abs() / 2.0).min(1.0)),
        });
        for &(value, colour) in &ramp.0 {
            map.legend.area(&format!("{} ×", text::short(value.exp())), Symbol::filled(colour));
        }
        report.heading("Map").figure(
            &map,
            "The odds that a point is a case, as a multiple of those of the whole map. The colour fades \
             where the points are too few to tell.",
        );
        if is_significant(self.p) {
            let colours =
                [("Lowered, p ≤ 0.05", Colour::hex(0x67a9cf)), ("Raised, p ≤ 0.05", Colour::hex(0xef8a62))];
            let mut map = figure(&|cell| {
                if is_significant(self.cells[cell]) {
                    colours[usize::from(log_risk[cell] > 0.0)].1
                } else {
                    Colour::CLEAR
                }
            });
            colours.iter().for_each(|&(label, colour)| _ = map.legend.area(label, Symbol::filled(colour)));
            report.heading("Where it differs").figure(
                &map,
                "Each cell is tested on its own, so chance alone colours about a twentieth of the map. To \
                 test one cluster, use the circular scan.",
            );
        }
    }
}
