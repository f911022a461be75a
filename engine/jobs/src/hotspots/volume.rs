//! The bands of a raster as one line, plane or volume of values, or as a volume for each time.

use std::rc::Rc;

use scanscape_base::geometry::Grid;
use scanscape_base::{Figure, Message, Result, Stretch, message, order, refusal, refuse, text};
use scanscape_io::output::{Bands, Cells};
use scanscape_io::{Axis, Gaps, Mark, Plane, Raster};
use scanscape_report::{Colour, MapFigure, Style};
use scanscape_scans::hotspots::echelon::{Layout, Ring, Stack};
use scanscape_scans::neighbours::Contact;

use crate::frame::{Declaration, Job, Parameter, RasterOutput, choices, declare};
use crate::grids::nature::{self, Classes, Role};
use crate::grids::parameters::GAPS;
use crate::grids::{self, checks};

choices!(Contact { Corners = "corners": "Sharing a side or a corner", Edges = "edges": "Sharing a side" });

const INPUT: Parameter<Raster> =
    Parameter::new("INPUT", "Raster", "One band, or a stack of depths or times. NetCDF works too.");
const BANDS: Parameter<Vec<usize>> = Parameter::new(
    "BANDS",
    "Bands",
    "Several bands form a volume, in the order given. With both depths and times, each time is a volume of \
     its own. Left out: all of them.",
)
.band()
.optional();
const NEIGHBOURS: Parameter<Contact> = Parameter::new(
    "NEIGHBOURS",
    "Neighbours",
    "`corners` gives a cell 8 neighbours in a plane and 26 in a volume. `edges` gives it 4 and 6.",
);
/// A whole number for each cell. Each algorithm says what it is.
pub(super) const OUTPUT: Parameter<RasterOutput> = Parameter::new("OUTPUT", "", "");

pub(super) fn parameters() -> Vec<Declaration> {
    declare![INPUT, BANDS, NEIGHBOURS, grids::parameters::raster()]
}

/// Where some cells of `INPUT` are. They are numbered by band, then row, then column.
pub(super) struct Volume {
    pub raster: Rc<Raster>,
    pub bands: Vec<usize>,
    /// Where each of those lies in depth and in time.
    pub marks: Vec<Vec<Mark>>,
    /// What sets it apart from the other volumes of its raster, if there are any.
    pub time: Option<String>,
    pub plane: Plane,
    /// One band's cells in the plane.
    pub grid: Grid,
}

impl Volume {
    /// Opens `INPUT`, for a job that needs this much memory for each cell. Bands that differ along more than
    /// one axis give a volume for each time.
    pub fn all(job: &Job, bytes_a_cell: f64) -> Result<Vec<Self>> {
        // Nothing here measures a distance, so what the plane has to say about distances is not passed on.
        let raster = Rc::new(job.read(INPUT)?.silenced());
        let plane = Plane::of_cells(&raster)?;
        let grid = raster
            .grid_in(&plane)
            .ok_or_else(|| refusal!("Run Warp (reproject) on {} first.", raster.name))?;
        let (usual, said) = match raster.density_and_count() {
            Some([_, count]) => (vec![count], count.to_string()),
            None => (raster.bands().to_vec(), format!("all {}", raster.bands().len())),
        };
        let bands = if job.has(BANDS) { job.get(BANDS) } else { usual };
        job.settle(BANDS, said);
        raster.check_size(bands.len(), bytes_a_cell)?;
        let marks = Vec::from_iter(bands.iter().map(|&band| raster.marks(band)));
        let varying =
            Vec::from_iter(marks[0].iter().filter(|&first| marks.iter().any(|own| !own.contains(first))));
        let stacked = varying.iter().min_by_key(|mark| (!mark.is_vertical(), mark.axis != Axis::Time));
        let is_apart =
            |mark: &&Mark| varying.iter().any(|axis| axis.name == mark.name && Some(axis) != stacked);
        let mut volumes: Vec<Self> = Vec::new();
        for (&band, marks) in bands.iter().zip(&marks) {
            let time = Some(text::list(marks.iter().filter(is_apart).map(Mark::label)))
                .filter(|time| !time.is_empty());
            let index = volumes.iter().rposition(|volume| volume.time == time).unwrap_or_else(|| {
                let (bands, marks) = Default::default();
                volumes.push(Self { raster: raster.clone(), bands, marks, time, plane: plane.clone(), grid });
                volumes.len() - 1
            });
            volumes[index].bands.push(band);
            volumes[index].marks.push(marks.clone());
        }
        Ok(volumes)
    }

    /// Reads its values, and checks what they mean. `checks_gaps` is false where the job knows better what
    /// the gaps are. One of several times gives `None` if nothing differs in it.
    fn read(&self, job: &Job, checks_gaps: bool) -> Result<Option<Vec<f64>>> {
        let Self { raster, grid, .. } = self;
        let name = &raster.name;
        let values = raster.read(&self.bands, Gaps::Unknown, &job.progress)?;
        let with_data = values.iter().filter(|value| !value.is_nan()).count();
        let are_zero = job.get(GAPS) == Gaps::Zero;
        if let Some(time) = &self.time {
            let mut data = values
                .iter()
                .map(|&value| if are_zero && value.is_nan() { 0.0 } else { value })
                .filter(|value| !value.is_nan());
            if data.next().is_none_or(|first| data.all(|value| value == first)) {
                job.log.warn(message!(time_is_even, "Left out {time}: every cell of {name} is alike then."));
                return Ok(None);
            }
        } else if with_data == 0 {
            refuse!("{name} has no data in these bands. Choose other BANDS, or check its no-data value.");
        }
        job.log.info(format!(
            "Read {} by {} cells in {}; {} of the {} hold data.",
            text::count(grid.columns),
            text::count(grid.rows),
            text::plural(self.bands.len(), "band"),
            text::count(with_data),
            text::count(values.len())
        ));
        let classes = Classes::of(raster, self.bands[0], Role::Surface, &values, grid);
        checks::check_for_codes(job, name, &values);
        if checks_gaps && !are_zero {
            checks::check_the_gaps(job, name, &values, grid, &|_| true);
        }
        job.log
            .check("no surface holds classes", classes.and_then(|classes| classes.taken_for_amounts(name)));
        job.log.check("no surface is an angle", nature::unnamed_angle(name, &values, grid, None));
        if are_zero {
            drop(values);
            return raster.read(&self.bands, Gaps::Zero, &job.progress).map(Some);
        }
        Ok(Some(values))
    }

    /// What `analyse` makes of each volume's values, with that volume, in its own stretch of the job's
    /// progress.
    pub fn each<'a, T>(
        job: &Job,
        volumes: &'a [Self],
        checks_gaps: bool,
        mut analyse: impl FnMut(&'a Self, Vec<f64>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut found = Vec::new();
        for (volume, stretch) in volumes.iter().zip(Stretch { from: 0.0, to: 0.99 }.parts(volumes.len())) {
            let part = || {
                job.progress.stage("Reading", 0.03)?;
                volume.read(job, checks_gaps)?.map(|values| analyse(volume, values)).transpose()
            };
            found.extend(job.progress.confined(stretch, part)?);
        }
        if found.is_empty() {
            refuse!(
                every_time_is_even,
                "At every time the cells of {name} are all alike, so no place stands out. Choose other BANDS \
                 or another raster.",
                name = volumes[0].raster.name
            );
        }
        Ok(found)
    }

    /// The first words of a finding about one of several `volumes`; none for the only one.
    pub fn introduce(&self, volumes: usize) -> Option<Message> {
        let time = self.time.as_ref()?;
        Some(message!(
            volumes_in_time,
            "Each of the {times} was taken as a volume of its own, and this is about {time}.",
            times = Figure::plural(volumes, "time")
        ))
    }

    /// The depth or the height of each band, if all have one.
    pub fn levels(&self) -> Option<Vec<&Mark>> {
        self.marks.iter().map(|marks| marks.iter().find(|mark| mark.is_vertical())).collect()
    }

    /// The moment of the band that holds a cell, if it has one.
    pub fn moment(&self, cell: usize) -> Option<&str> {
        self.marks[cell / self.grid.cells()].iter().find_map(|mark| mark.moment.as_deref())
    }

    /// The cubic metres of some cells, if lengths are known along every axis. A level reaches half way to the
    /// next on each side, and the outermost as far outwards as inwards.
    pub fn cubic_metres(&self, cells: &[u32]) -> Option<f64> {
        let depths: Vec<f64> =
            self.levels()?.iter().map(|mark| Some(mark.value * mark.metres()?)).collect::<Option<_>>()?;
        let mut sorted = depths.clone();
        order::numbers(&mut sorted);
        let thickness = |depth: &f64| {
            let index = sorted.partition_point(|other| other < depth);
            let [above, below] = [index.saturating_sub(1), (index + 1).min(sorted.len() - 1)];
            (sorted[below] - sorted[above]) / (below - above) as f64
        };
        let thicknesses = Vec::from_iter(depths.iter().map(thickness));
        let weights = Vec::from_iter((0..self.grid.rows).map(|row| self.grid.weight(row)));
        let size = |cell: usize| {
            thicknesses[cell / self.grid.cells()] * weights[cell % self.grid.cells() / self.grid.columns]
        };
        let sum: f64 = cells.iter().map(|&cell| size(cell as usize)).sum();
        Some(sum * self.grid.cell_area()).filter(|volume| volume.is_finite() && self.plane.unit() == "m")
    }

    /// Refuses values that are all the same.
    pub fn check_varies(&self, values: &[f64]) -> Result<()> {
        let mut data = values.iter().filter(|value| !value.is_nan());
        match data.next() {
            Some(first) if data.all(|value| value == first) => refuse!(
                "{} is constant: every cell holds {first}, so no place stands out. Choose other BANDS or \
                 another raster.",
                self.raster.name
            ),
            _ => Ok(()),
        }
    }

    pub fn layout(&self, job: &Job) -> Result<Layout> {
        let stack = Stack::new(self.grid.columns, self.grid.rows, self.bands.len(), job.get(NEIGHBOURS));
        if self.raster.goes_round() {
            job.log.info(format!(
                "{} goes round the earth, so its first and last columns are neighbours.",
                self.raster.name
            ));
            return Ok(Layout::Ring(Ring(stack)));
        }
        Ok(Layout::Stack(stack))
    }

    /// Each cell's true area, over the mean of those that hold `values`.
    pub fn sizes(&self, values: &[f64]) -> Vec<f64> {
        let sizes = Vec::from_iter(self.grid.weights()).repeat(self.bands.len());
        let known = || sizes.iter().zip(values).filter(|(_, value)| !value.is_nan());
        let mean = known().map(|(size, _)| size).sum::<f64>() / known().count() as f64;
        sizes.iter().map(|size| size / mean).collect()
    }

    /// The number in the raster of a cell's band.
    pub fn band_of(&self, cell: usize) -> usize {
        self.bands[cell / self.grid.cells()]
    }

    /// A band as its user knows it: by its depth or time, or else by its number and name.
    pub fn band_label(&self, band: usize) -> String {
        let named = || {
            self.raster.band_name(band).map_or(format!("band {band}"), |name| format!("band {band} ({name})"))
        };
        let marks =
            self.bands.iter().position(|&own| own == band).map_or(&[][..], |index| &self.marks[index]);
        let is_told = |label: &String| self.time.as_ref().is_none_or(|time| !time.contains(label));
        Some(text::list(marks.iter().map(Mark::label).filter(is_told)))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(named)
    }

    /// The words that say which band a cell is in; none where there is only one.
    fn whereabouts(&self, cell: usize) -> String {
        match self.band_label(self.band_of(cell)) {
            _ if self.bands.len() == 1 => String::new(),
            label if label.starts_with("band ") => format!(" in {label}"),
            label => format!(" at {label}"),
        }
    }

    /// The correlation of the values of cells that lie side by side or one above the other on the map, and
    /// the number of such pairs. Cells without a value, and those that are `left_out`, take no part.
    pub fn smoothness(&self, values: &[f64], left_out: &[u32]) -> (f64, f64) {
        let mut counts: Vec<bool> = values.iter().map(|value| !value.is_nan()).collect();
        left_out.iter().for_each(|&cell| counts[cell as usize] = false);
        let cells = || (0..values.len()).filter(|&cell| counts[cell]);
        let mean = cells().map(|cell| values[cell]).sum::<f64>() / cells().count() as f64;
        let mut products = 0.0;
        let mut squares = 0.0;
        let mut pairs = 0.0;
        let columns = self.grid.columns;
        let size = self.grid.cells();
        for cell in cells() {
            let east = (cell % columns + 1 < columns).then_some(cell + 1);
            let south = (cell % size + columns < size).then_some(cell + columns);
            for other in east.into_iter().chain(south).filter(|&other| counts[other]) {
                let a = values[cell] - mean;
                let b = values[other] - mean;
                (products, squares, pairs) = (products + a * b, squares + (a * a + b * b) / 2.0, pairs + 1.0);
            }
        }
        (products / squares, pairs)
    }

    /// A cell by the coordinates of its centre, in the CRS of the raster, and its band.
    pub fn name(&self, cell: usize) -> String {
        let grid = &self.raster.grid;
        let own = cell % self.grid.cells();
        let decimals = (1.0 - grid.cell_width.min(grid.cell_height).log10()).ceil().max(0.0) as usize;
        let band = self.whereabouts(cell);
        format!("({:.decimals$}, {:.decimals$}){band}", grid.centre(own).x, grid.centre(own).y)
    }

    /// A map of the band that holds `cell`, and the words that say which band that is.
    pub fn map(&self, cell: usize, colour: impl Fn(usize) -> Colour) -> (MapFigure, String) {
        let first = cell - cell % self.grid.cells();
        let mut map = MapFigure::new(self.grid.bounds(), self.plane.unit());
        map.raster(&self.grid, |cell| colour(first + cell));
        (map, self.whereabouts(cell))
    }
}

/// Whole numbers for the cells of one volume.
pub(super) struct Numbered<'a> {
    pub volume: &'a Volume,
    /// The number of a cell, or NaN.
    pub number: Box<dyn Fn(usize) -> f64 + 'a>,
    /// A cell of the band that shows most.
    pub peak: usize,
}

/// Writes `OUTPUT`, with a band called `what` for each band of the `volumes`. A volume that has no part is
/// empty. The `style` is for the band with the peak of part number `shown`.
pub(super) fn write(
    job: &Job,
    volumes: &[Volume],
    parts: &[Numbered],
    shown: usize,
    what: &str,
    style: &dyn Fn(usize) -> Style,
) -> Result<()> {
    let Volume { raster, grid, plane, .. } = &volumes[0];
    let mut all = Vec::from_iter(
        volumes.iter().flat_map(|volume| (0..volume.bands.len()).map(move |level| (volume, level))),
    );
    if !job.has(BANDS) {
        order::by_key(&mut all, |&(volume, level)| volume.bands[level]);
    }
    let name = |&(volume, level): &(&Volume, usize)| {
        let band = volume.bands[level];
        match (raster.band_name(band), &volume.time) {
            _ if all.len() == 1 => what.into(),
            (_, Some(time)) => format!("{what}: {time}, {}", volume.band_label(band)),
            (Some(name), None) => format!("{what}: {name}"),
            (None, None) => format!("{what}: band {band}"),
        }
    };
    let sources = Vec::from_iter(
        all.iter().map(|(volume, _)| parts.iter().find(|part| part.volume.time == volume.time)),
    );
    let value = &|band: usize, cell: usize| {
        sources[band].map_or(f64::NAN, |part| (part.number)(all[band].1 * grid.cells() + cell))
    };
    let band_of = |part: &Numbered, cell: usize| {
        let is_it = |&(volume, level): &(&Volume, usize)| {
            volume.time == part.volume.time && level == cell / grid.cells()
        };
        1 + all.iter().position(is_it).unwrap_or(0)
    };
    let marks = Vec::from_iter(all.iter().map(|&(volume, level)| volume.marks[level].clone()));
    let bands = Bands {
        grid: *grid,
        cells: Cells::Whole,
        names: all.iter().map(name).collect(),
        marks: &marks,
        value,
    };
    job.write_raster(OUTPUT, &bands, plane, style(band_of(&parts[shown], parts[shown].peak)))?;
    // A stack of times plays band by band, and each of several volumes by the level of its peak.
    let cells = |part: &Numbered| match part.volume.time {
        Some(_) => vec![part.peak],
        None => (0..part.volume.bands.len()).map(|level| level * grid.cells()).collect(),
    };
    let frames = parts.iter().flat_map(|part| {
        cells(part)
            .into_iter()
            .filter_map(|cell| Some((part.volume.moment(cell)?, band_of(part, cell).into())))
    });
    job.play(OUTPUT.name, frames.collect());
    Ok(())
}
