//! `rasterechelons`.

use scanscape_base::{Finding, Message, Result, text};
use scanscape_report::{Colour, Ramp, Row, Style, Symbol};
use scanscape_scans::hotspots::echelon::Tree;

use super::parameters::OUTPUT_ECHELONS;
use super::trees::{self, Axis, Shown};
use super::views::{self, Body};
use super::volume::{self, Numbered, OUTPUT, Volume};
use crate::frame::{Algorithm, Job, declare};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "rasterechelons",
        name: "Raster echelon analysis",
        help: "Describes a raster, or a stack of bands as a volume, as a range of hills: its peaks, and the \
            foundations on which they join.\n\n\
            Peaks are numbered first, from the highest, and then foundations. The report draws the most \
            prominent as a dendrogram, in which a long line is a peak that stands well above its \
            surroundings. Cells without data belong to no echelon.",
        tags: &["peak", "dendrogram", "hierarchy", "volume", "3D"],
        parameters: declare![
            volume::parameters(),
            OUTPUT
                .labelled("Echelons")
                .explained("The number of each cell's peak or foundation, with a band for each band read."),
            OUTPUT_ECHELONS
        ],
        numbers: trees::NUMBERS.into(),
        run,
    }
}

/// The tree of one volume.
struct Described<'a> {
    volume: &'a Volume,
    values: Vec<f64>,
    tree: Tree,
}

impl Described<'_> {
    fn top(&self, peak: u32) -> usize {
        self.tree.echelon(peak).top_cell as usize
    }

    /// The echelon of a cell, or NaN.
    fn number(&self, cell: usize) -> f64 {
        Some(self.tree.of_cells()[cell]).filter(|&number| number > 0).map_or(f64::NAN, f64::from)
    }
}

fn run(job: &Job) -> Result<Finding> {
    let volumes = Volume::all(job, 8.0 + Tree::BYTES_A_CELL)?;
    let all = Volume::each(job, &volumes, true, |volume, values| {
        volume.check_varies(&values)?;
        job.progress.stage("Building the tree", 0.8)?;
        Ok(Described { tree: Tree::new(&volume.layout(job)?, &values, &job.progress)?, volume, values })
    })?;
    let height = |index: usize| all[index].values[all[index].top(1)];
    let highest =
        (0..all.len()).fold(0, |best, index| if height(index) > height(best) { index } else { best });
    let own = &all[highest];
    let Described { volume, values, tree } = own;
    trees::set_numbers(job, tree, values);

    job.progress.stage("Writing", 1.0)?;
    let ramp = trees::ramp(tree);
    let last = if tree.peaks() < tree.echelons().len() { "The lowest foundation" } else { "The lowest peak" };
    let ends = Some(["Peak 1, the highest".into(), last.into()]);
    let parts = Vec::from_iter(all.iter().map(|one| Numbered {
        volume: one.volume,
        number: Box::new(|cell| one.number(cell)),
        peak: one.top(1),
    }));
    let style = |band| Style::Ramp { band, ramp: ramp.clone(), hidden: false, ends: ends.clone() };
    volume::write(job, &volumes, &parts, highest, "echelon", &style)?;
    let trees = Vec::from_iter(all.iter().map(|one| (&one.tree, &one.values[..], one.volume)));
    job.write_features(OUTPUT_ECHELONS, || Ok((trees::table_in_time(&trees)?, Style::Plain)))?;
    let shown = Shown { tree, values, axis: Axis::plain("Value"), name: &|cell| volume.name(cell) };
    let answer = Message::paragraph(volume.introduce(all.len()).into_iter().chain([shown.finding().into()]));
    job.conclude(&volume.raster.name, answer, |report| {
        if all.len() > 1 {
            let row = |one: &Described| {
                let numbers = [text::count(one.tree.peaks()), text::number(one.values[one.top(1)])];
                Row::new(
                    one.volume.time.clone().into_iter().chain(numbers).chain([one.volume.name(one.top(1))]),
                )
            };
            report.heading("Each time").table(&["Time", "Peaks", "Top", "Highest at"], all.iter().map(row));
        }
        let peaks = shown.dendrogram(report.heading("Dendrogram"), None);
        let (mut map, band) = volume.map(own.top(1), |cell| ramp.at(own.number(cell)));
        map.legend.area("Peaks, darker the higher", Symbol::filled(ramp.at(1.0)));
        if tree.peaks() < tree.echelons().len() {
            map.legend
                .area("Foundations, darker the higher", Symbol::filled(ramp.at(tree.peaks() as f64 + 1.0)));
        }
        for &peak in peaks.iter().filter(|&&peak| volume.band_of(own.top(peak)) == volume.band_of(own.top(1)))
        {
            map.label(volume.grid.centre(own.top(peak) % volume.grid.cells()), 0.0, &peak.to_string());
        }
        let caption =
            format!("The echelons{band}. Peaks of the dendrogram whose tops lie here are numbered.");
        report.heading("Map").figure(&map, &caption);
        shown.peak_table(report.heading("Peaks"), &peaks, "Cells");

        let members: Vec<Vec<u32>> = all
            .iter()
            .map(|one| {
                (0..).zip(one.tree.of_cells()).filter(|cell| *cell.1 == 1).map(|cell| cell.0).collect()
            })
            .collect();
        let bodies = Vec::from_iter(all.iter().zip(&members).map(|(one, members)| {
            let with_data = one.values.iter().filter(|value| !value.is_nan()).count();
            (Body { volume: one.volume, values: &one.values, with_data, members, peak: one.top(1) }, 1.0)
        }));
        let colours = Ramp::sequential(values.iter().copied().fold(f64::NAN, f64::min), height(highest));
        views::draw(report, "The highest peak", &bodies, ("Value", &colours), Colour::RED);
        Ok(())
    })
}
