//! `restyle`.

use indexmap::IndexMap;
use scanscape_base::{Figure, Finding, Result, message, refuse};
use scanscape_io::{Features, Layer};
use scanscape_report::Style;

use crate::frame::{
    self, Algorithm, CARD, Group, Job, LayerOutput, Parameter, Record, Returned, common, declare,
};
use crate::scan::present::looks;
use crate::{health, hotspots, incidents, turnover, zones};

pub(crate) const GROUP: Group =
    Group { id: "results", name: "Results", declarations: &[declare], simulators: &[] };

const INPUT: Parameter<Layer> = Parameter::new(
    "INPUT",
    "A result",
    "Clusters, turnover circles, tested zones, hot spots, or the places of a scan, with the fields that \
     Scanscape gave them.",
);
const OUTPUT: Parameter<LayerOutput> =
    Parameter::new("OUTPUT", "Restyled", "The same features, with their style.");
const CARDS: Returned = Returned::number("CARDS", "Rows that have their card back");

/// Each gives the style of one kind of layer from its fields.
const LOOKS: [fn(&Features) -> Option<Style>; 8] = [
    health::surveillance::restyled,
    health::rates::restyled,
    incidents::hot_spots::restyled,
    turnover::restyled,
    looks::of_clusters,
    zones::restyled,
    hotspots::local::restyled,
    looks::of_places,
];

fn declare() -> Algorithm {
    Algorithm {
        id: "restyle",
        name: "Restyle a result",
        help: "Gives a layer that Scanscape made its look and its cards back, after a clip, an extract or \
            another of QGIS's own steps.\n\n\
            It goes by the layer's fields, so those must have kept their names. Cards outlast a step only in \
            a GeoPackage, a database or a temporary layer.",
        tags: &["style", "symbology", "clip", "extract", "model"],
        parameters: declare![INPUT, common::reading(), OUTPUT],
        numbers: vec![CARDS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.5)?;
    let layer = job.read_outlines(INPUT)?;
    let mut features = layer.copy(&Vec::from_iter(0..layer.rows()));
    // The style of a result from before there were challenges looks for this field too.
    if features.column("verdict").is_some() && features.column("doubt").is_none() {
        features.add("doubt", vec![""; features.rows()]);
    }
    let Some(style) = style(&features).filter(|_| features.shapes.is_some()) else {
        refuse!(
            not_a_result,
            "{layer} has no shapes with the fields of a result, such as rank, direction and verdict. Give a \
             layer of clusters, circles, zones, hot spots or scanned places, with its fields as they were.",
            layer = layer.name
        );
    };
    features.added = features.fields.iter().map(|field| (field.name.clone(), field.name.clone())).collect();

    job.progress.stage("Writing", 1.0)?;
    let stored = (0..features.rows()).filter_map(|row| Record::parse(&features.text(CARD, row)));
    let record = stored.reduce(|mut all, own| {
        // A clip may cut one cluster into several rows.
        own.cards.into_iter().for_each(|card| all.cards.extend((!all.cards.contains(&card)).then_some(card)));
        all
    });
    let cards = record.as_ref().map_or(0, |record| record.cards.len());
    if let Some(mut record) = record {
        record.cautions.push(
            "This layer has been through other steps, and may lack some of what the finding counts.".into(),
        );
        job.pass_on(record);
    }
    job.set_number(CARDS, cards);
    let said = message!(
        restyled,
        "Gave {rows} their style back, and {cards} of them their cards.",
        rows = Figure::plural(features.rows(), "row")
    );
    job.write_with_cards(OUTPUT, Vec::new(), &|| Ok((features.clone(), style.clone())))?;
    job.conclude(&layer.name, said, |_| Ok(()))
}

fn style(features: &Features) -> Option<Style> {
    let look = |features: &Features| LOOKS.iter().find_map(|look| look(features));
    let mut groups = IndexMap::<_, Vec<usize>>::new();
    (0..features.rows()).for_each(|row| groups.entry(features.text("group", row)).or_default().push(row));
    // The places of a scan may have a field of that name of their own.
    if groups.len() < 2 || features.column("verdict").is_none() {
        return look(features);
    }
    let styles = groups.iter().map(|(name, rows)| Some((&**name, look(&features.select(rows))?)));
    Some(frame::by_group("group", styles.collect::<Option<_>>()?))
}
