//! The cells of a volume as the data of a scan: counts with their population, or measurements.

use scanscape_base::geometry::Areas;
use scanscape_base::{Figure, Remark, Result, message, refuse, text};
use scanscape_io::{Gaps, Raster};
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::hotspots::echelon::Data;
use scanscape_scans::scan::{Caseload, RateModel};

use super::testing;
use super::volume::Volume;
use crate::frame::{Job, Parameter, choices};
use crate::grids::checks::undeclared_code;
use crate::grids::nature::{Classes, Role};
use crate::grids::parameters::GAPS;
use crate::scan::checks;
use crate::scan::parameters::{EXTRA_VARIATION, Extra};
use crate::scan::result::Measure;

/// What the cells hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CellModel {
    Poisson,
    Normal,
}

choices!(CellModel { Poisson = "poisson": "Counts (Poisson)", Normal = "normal": "Measurements (normal)" });

pub(super) const POPULATION: Parameter<Option<Raster>> = Parameter::new(
    "POPULATION",
    "Population",
    "For `poisson`: the people at risk or the expected counts, in one band or in as many as the input has. \
     On another grid, its counts are added up by area. Left out: in proportion to each cell's true area.",
);
pub(super) const MODEL: Parameter<CellModel> = Parameter::new(
    "MODEL",
    "Model",
    "`poisson` suits counts of events. `normal` suits measurements, such as temperature or concentration.",
);

/// The population of each cell; NaN where it has none.
fn population(job: &Job, volume: &Volume, raster: &Raster, cases: &[f64]) -> Result<Vec<f64>> {
    let all = volume.raster.bands();
    let bands = raster.density_and_count().map_or(raster.bands().to_vec(), |[_, count]| vec![count]);
    if bands.len() != 1 && bands.len() != all.len() {
        let own = text::plural(bands.len(), "band");
        let other = text::plural(all.len(), "band");
        refuse!(
            population_bands_differ,
            "POPULATION has {own} and INPUT has {other}. Give it one band, or one for each of the input's."
        );
    }
    if raster.crs.is_some() != volume.raster.crs.is_some() {
        job.log.warn(message!(
            one_crs_missing,
            "Only one of INPUT and POPULATION has a CRS. They are taken to share it."
        ));
    }
    let name = &raster.name;
    let size = volume.grid.cells();
    let read = |band: usize| -> Result<Vec<f64>> {
        let own = raster
            .patch(band, Gaps::Unknown, &volume.plane, Some(volume.grid.bounds()), &job.progress)?
            .cells;
        if let Some(code) = undeclared_code(name, &own.values) {
            // No population can be negative, so such a scan cannot go on.
            if code.number("code") < Some(0.0) {
                return Err(code.into());
            }
            job.log.add(Remark::undoing(code));
        }
        let classes =
            Classes::of(raster, band, Role::Surface, &own.values, &own.grid).filter(|it| it.are_declared);
        job.log
            .check("no surface holds classes", classes.and_then(|classes| classes.taken_for_amounts(name)));
        let counts = raster.counts(band, &volume.grid, &volume.plane, &job.progress)?;
        let has_cases = |&&cell: &&usize| cases.iter().skip(cell).step_by(size).any(|&cases| cases > 0.0);
        let cut_short = counts.cut_short.iter().filter(has_cases).count();
        let said = message!(
            population_cut_short,
            "{name} covers only part of {cells} with cases, at its edge, where the rates may then seem too \
             high.",
            cells = Figure::plural(cut_short, "cell")
        );
        job.log.check("the population covers the cases", (cut_short > 0).then(|| Remark::caution(said)));
        Ok(counts.values)
    };
    let matching = |band: &usize| bands[all.partition_point(|other| other < band)];
    match bands[..] {
        [only] => Ok(read(only)?.repeat(volume.bands.len())),
        _ => Ok(volume.bands.iter().map(|band| read(matching(band))).collect::<Result<Vec<_>>>()?.concat()),
    }
}

/// The people of the cells that have no count. Where no cell has 0, those are likely the cells without a
/// case.
fn people_without_a_count(raster: &str, cases: &[f64], people: &[f64]) -> Option<Remark> {
    let known = || cases.iter().zip(people).filter(|(_, people)| **people > 0.0);
    let lost: f64 = known().filter(|(cases, _)| cases.is_nan()).map(|(_, people)| people).sum();
    let share = Figure::percent(lost / known().map(|(_, people)| people).sum::<f64>());
    let people = Figure::number(lost);
    let remark = match cases.contains(&0.0) {
        true => Remark::caution(message!(
            people_without_a_count,
            "Left out {people} people ({share}), who live in cells where {raster} has no data."
        )),
        false => Remark::undoing(
            message!(
                people_without_a_case,
                "Only cells with data were compared: {raster} has no 0, and no data where {people} people \
                 ({share}) live. If those cells had no case, this result may be wrong: set GAPS to zero."
            )
            .with_remedy(GAPS.name, "zero"),
        ),
    };
    (lost > 0.0).then_some(remark)
}

/// Cells without data have neither cases nor population.
fn caseload(job: &Job, volume: &Volume, mut cases: Vec<f64>) -> Result<Caseload> {
    let name = |cell: usize| format!("In {}, the cell at {}", volume.raster.name, volume.name(cell));
    if let Some(cell) = cases.iter().position(|&value| value < 0.0) {
        if let Some(code) = undeclared_code(&volume.raster.name, &cases) {
            return Err(code.into());
        }
        let said = message!(
            cell_negative,
            "{place} holds {value}, and a count cannot be negative. For measurements, set MODEL to normal.",
            place = name(cell),
            value = Figure::number(cases[cell])
        );
        return Err(said.with_remedy(MODEL.name, "normal").into());
    }
    job.log.check("the cases are whole numbers", fractions(&cases));
    let mut people = match job.read(POPULATION)? {
        Some(raster) => {
            let people = population(job, volume, &raster, &cases)?;
            job.log.check(
                "everyone lives in a cell with a count",
                people_without_a_count(&volume.raster.name, &cases, &people),
            );
            people
        }
        None => {
            job.log.qualify(message!(
                population_by_area,
                "Population was not allowed for: each cell is expected to have cases in proportion to its \
                 area."
            ));
            let said = message!(
                cells_too_smooth,
                "The values change too smoothly to be counts, so the scores and p depend on their unit. For \
                 measurements, set MODEL to normal."
            )
            .with_remedy(MODEL.name, "normal");
            let is_smooth = !has_fractions(&cases) && volume.smoothness(&cases, &[]).0 > 0.95;
            job.log.check("the cells vary as counts do", is_smooth.then(|| Remark::undoing(said)));
            volume.sizes(&cases)
        }
    };
    let mut uncovered = 0;
    let mut with_cases = 0;
    for (cases, people) in cases.iter_mut().zip(&mut people).filter(|(c, p)| c.is_nan() || p.is_nan()) {
        uncovered += usize::from(!cases.is_nan());
        with_cases += usize::from(*cases > 0.0);
        (*cases, *people) = (0.0, 0.0);
    }
    if uncovered > 0 && people.iter().all(|&people| people == 0.0) {
        refuse!(
            population_elsewhere,
            "POPULATION has no data where INPUT has. Check that the two overlap, and that each has the \
             right CRS."
        );
    } else if uncovered > 0 {
        let said = message!(
            cells_without_population,
            "Left out {cells} where POPULATION has no data.",
            cells = Figure::plural(uncovered, "cell")
        );
        // Where nobody lives and there was no case, nothing is lost.
        job.log.add(if with_cases > 0 { Remark::caution(said) } else { Remark::note(said) });
    }
    Caseload::new(RateModel::Poisson, cases, people)
        .map_err(|error| checks::name_the_place(error, &name, None))
}

fn fractions(cases: &[f64]) -> Option<Remark> {
    let said = message!(
        fractional_cells,
        "This is a description and no test: the raster holds fractions, which lack the noise of counts, so p \
         says nothing here. For measurements, set MODEL to normal."
    )
    .with_remedy(MODEL.name, "normal");
    has_fractions(cases).then(|| Remark::undoing(said))
}

pub(super) fn has_fractions(cases: &[f64]) -> bool {
    cases.iter().any(|value| value.fract() > 0.0)
}

pub(super) fn data(job: &Job, volume: &Volume, values: Vec<f64>) -> Result<Data> {
    let normal = job.get(MODEL) == CellModel::Normal;
    if !job.has(POPULATION) {
        volume.check_varies(&values)?;
    } else if normal {
        let said = message!(
            cells_weighed_by_area,
            "The normal model weighs cells by their area alone. Leave POPULATION out, or set MODEL to \
             poisson."
        );
        return Err(said.with_remedy(POPULATION.name, "").into());
    }
    Ok(if normal && volume.grid.areas != Areas::Even {
        Data::Weighted { weights: volume.sizes(&values), values }
    } else if normal {
        Data::Values(values)
    } else {
        let caseload = caseload(job, volume, values)?;
        let variation = (job.get(EXTRA_VARIATION) == Extra::Allow)
            .then(|| dispersion(job, volume, &caseload))
            .transpose()?;
        Data::Counts {
            caseload: testing::allowing(job, caseload, variation, &volume.raster.name),
            order_by: None,
        }
    })
}

pub(super) fn dispersion(job: &Job, volume: &Volume, caseload: &Caseload) -> Result<Dispersion> {
    Dispersion::of_cells(caseload, volume.grid.columns, volume.grid.rows, &job.progress)
}

/// What a set of cells holds.
pub(super) fn measure(data: &Data) -> impl Fn(&[u32]) -> Measure {
    let (values, weights) = match data {
        Data::Counts { .. } => (&[][..], None),
        Data::Values(values) => (&values[..], None),
        Data::Weighted { values, weights } => (&values[..], Some(weights)),
    };
    let add = move |(sum, size): (f64, f64), cell: usize| {
        let weight = weights.map_or(1.0, |weights| weights[cell]);
        (sum + weight * values[cell], size + weight)
    };
    let (total, whole) = (0..values.len()).filter(|&cell| !values[cell].is_nan()).fold((0.0, 0.0), add);
    move |members| match data {
        Data::Counts { caseload, .. } => Measure::Counts(caseload.zone(members)),
        _ => {
            let (sum, size) = members.iter().map(|&cell| cell as usize).fold((0.0, 0.0), add);
            Measure::Means { inside: sum / size, outside: (total - sum) / (whole - size) }
        }
    }
}
