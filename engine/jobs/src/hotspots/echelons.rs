//! `echelons`.

use scanscape_base::{Finding, Remark, Result};
use scanscape_io::FieldKind;
use scanscape_report::{Colour, Rule, Style, Symbol, quote_field};
use scanscape_scans::hotspots::echelon::{Layout, Tree};

use super::parameters::{INPUT, NAME, OUTPUT, OUTPUT_ECHELONS};
use super::trees::{self, Axis, Shown};
use super::{neighbours, parameters};
use crate::cases::places::{Look, Places};
use crate::cases::siting::Purpose;
use crate::frame::{Algorithm, Job, Parameter, common, declare};
use crate::scan::present::clusters::size_heading;

const VALUE: Parameter<String> = Parameter::new(
    "VALUE",
    "Value",
    "Any number, such as a rate or a price. A feature without one belongs to no echelon.",
)
.field(FieldKind::Numbers)
.usually(&["value"]);

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "echelons",
        name: "Echelon analysis",
        help: "Describes a map of values as a range of hills: its peaks, and the foundations on which they \
            join.\n\n\
            Peaks are numbered first, from the highest, and then foundations. The report draws them as a \
            dendrogram, in which a long line is a peak that stands well above its surroundings.\n\n\
            This describes and does not test. To test counts of cases, use the echelon scan.",
        tags: &["peak", "dendrogram", "hierarchy", "structure"],
        parameters: declare![
            INPUT,
            VALUE,
            parameters::neighbours(),
            NAME,
            common::reading(),
            OUTPUT
                .labelled("Echelons")
                .explained("The features with echelon, the number of their peak or foundation."),
            OUTPUT_ECHELONS
        ],
        numbers: trees::NUMBERS.into(),
        run,
    }
}

/// Echelons in up to three classes of peaks and three of foundations: the last number of each, and its look.
fn classes(tree: &Tree) -> (Vec<usize>, Vec<Look>) {
    let ramp = trees::ramp(tree);
    let mut first = 1;
    let mut classes = (Vec::new(), Vec::new());
    for (kind, from, to) in [("Peak", 0, tree.peaks()), ("Foundation", tree.peaks(), tree.echelons().len())] {
        for last in (1..=3).map(|third| from + ((to - from) * third).div_ceil(3)) {
            if last >= first {
                let label = if last == first {
                    format!("{kind} {last}")
                } else {
                    format!("{kind}s {first} to {last}")
                };
                classes.0.push(last);
                classes.1.push(Look { label, symbol: Symbol::filled(ramp.at((first + last) as f64 / 2.0)) });
                first = last + 1;
            }
        }
    }
    classes.1.push(Look { label: "No value".into(), symbol: Symbol::outline(Colour::GREY, 0.5) });
    classes
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.3)?;
    let mut places = Places::read(job, Purpose::Neighbours)?;
    let field = job.get(VALUE);
    let values = places.heights(job, &field, VALUE.name)?;
    places.look_for_persons(job, &values);
    job.log.check("the values vary", constant(&field, &values));
    job.progress.stage("Building the tree", 0.7)?;
    let tree = Tree::new(&Layout::Regions(neighbours::read(job, &places)?), &values, &job.progress)?;
    trees::set_numbers(job, &tree, &values);

    job.progress.stage("Writing", 1.0)?;
    let (lasts, looks) = classes(&tree);
    job.write_features(OUTPUT, || {
        let mut features = places.copy();
        let number = quote_field(
            &features.add("echelon", places.by_row(|place| Some(tree.of_cells()[place]).filter(|&n| n > 0))),
        );
        let rule = |(i, Look { label, symbol }): (usize, &Look)| {
            let after = i.checked_sub(1).map_or(0, |before| lasts[before]);
            let when = lasts
                .get(i)
                .map_or("ELSE".into(), |last| format!("{number} > {after} AND {number} <= {last}"));
            Rule::new(label, when, *symbol)
        };
        let label = Some(format!("CASE WHEN {number} <= {} THEN {number} END", tree.peaks().min(40)));
        Ok((features, Style::rules(looks.iter().enumerate().map(rule).collect(), label)))
    })?;
    job.write_features(OUTPUT_ECHELONS, || Ok((trees::table(&[(&tree, &values)])?, Style::Plain)))?;
    let shown =
        Shown { tree: &tree, values: &values, axis: Axis::plain(&field), name: &|place| places.name(place) };
    job.conclude(&format!("{field} in {}", places.layer.name), shown.finding(), |report| {
        let peaks = shown.dendrogram(report.heading("Dendrogram"), None);
        let class_of = |place: usize| match tree.of_cells()[place] as usize {
            0 => lasts.len(),
            number => lasts.partition_point(|&last| last < number),
        };
        if let Some(mut map) = places.map(&looks, class_of, &[]) {
            let radius = if places.are_polygons() { f64::INFINITY } else { 0.0 };
            for &peak in &peaks {
                map.label(places.centres[tree.echelon(peak).top_cell as usize], radius, &peak.to_string());
            }
            report.heading("Map").figure(&map, "The peaks of the dendrogram are numbered at their tops.");
        }
        shown.peak_table(report.heading("Peaks"), &peaks, size_heading(places.noun()));
        Ok(())
    })
}

fn constant(field: &str, values: &[f64]) -> Option<Remark> {
    let known = || values.iter().filter(|value| !value.is_nan());
    let said =
        || format!("{field} is the same everywhere, so each connected piece of the map is one flat peak.");
    known().zip(known().skip(1)).all(|(a, b)| a == b).then(|| Remark::undoing(said()))
}
