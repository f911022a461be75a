//! The parts of a scan's report.

use geo::{BoundingRect, InteriorPoint};
use geo_types::{Geometry, MultiPolygon};
use scanscape_methods::scan::Caseload;
use scanscape_methods::text::{self, count, number};
use scanscape_report::{Chart, MapFigure, Report, Row};

use super::clusters::{Listed, Measure, RankedClusters, ratio_ramp, ratio_rules};
use super::places::{Look, Places};

/// The verdict on a ranking, and its first cluster in words. A cluster is made of `noun`s.
pub(super) fn finding(
    ranking: &RankedClusters,
    noun: &str,
    whereabouts: impl Fn(&Listed) -> String,
) -> String {
    let Some(first) = ranking.clusters.first() else {
        return "No place differs from the rest of the map. The data checks say why that may be.".into();
    };
    let verdict = match ranking.clusters.iter().filter(|one| one.significant()).count() {
        _ if first.p.is_nan() => "The clusters were not tested, so any of them may be chance.".into(),
        0 if ranking.maxima.len() < 19 => "With fewer than 19 replicates, no p can reach 0.05.".into(),
        0 => format!("No cluster stands out from chance: the lowest p is {}.", number(first.p)),
        1 => "One cluster is unlikely to be chance (p ≤ 0.05).".into(),
        several => format!("{several} clusters are unlikely to be chance (p ≤ 0.05)."),
    };
    let holds = match first.measure {
        Measure::Counts(zone) => {
            format!("{} cases where {} were expected", number(zone.cases), number(zone.expected))
        }
        Measure::Means(inside, outside) => {
            format!("a mean of {}, against {} elsewhere", number(inside), number(outside))
        }
    };
    let size = text::plural(first.members.len(), noun);
    format!("{verdict} The strongest covers {size} and has {holds}. {}.", whereabouts(first))
}

/// [`finding`] for clusters of features.
pub(super) fn finding_by_name(ranking: &RankedClusters, places: &Places, caseload: &Caseload) -> String {
    finding(ranking, places.noun(), |first| format!("It holds {}", leading_names(places, caseload, first)))
}

/// The names of a cluster's features with the most cases, or for a low cluster the most missing.
pub(super) fn leading_names(places: &Places, caseload: &Caseload, cluster: &Listed) -> String {
    const SHOWN: usize = 5;
    let sign = if cluster.is_high() { 1.0 } else { -1.0 };
    let excess = |place: u32| sign * (caseload.cases()[place as usize] - caseload.expected(place as usize));
    let mut members = cluster.members.to_vec();
    members.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
    let names = text::list(members.iter().take(SHOWN).map(|&place| places.name(place as usize)));
    if members.len() > SHOWN { format!("{names} and {} more", count(members.len() - SHOWN)) } else { names }
}

/// Adds a map of the features' ratios with the clusters on it, unless the input is a plain table.
pub(super) fn ratio_map(
    report: &mut Report,
    places: &Places,
    caseload: &Caseload,
    ranking: &RankedClusters,
    shapes: Vec<MultiPolygon>,
) {
    let ramp = ratio_ramp(caseload);
    let classes: Vec<_> = ratio_rules("ratio", caseload)
        .into_iter()
        .map(|rule| Look { label: rule.label, symbol: rule.symbol })
        .collect();
    let class_of = |place: usize| match caseload.ratio(place) {
        ratio if ratio.is_nan() => ramp.0.len(),
        ratio => ramp.0.windows(2).filter(|pair| ratio >= (pair[0].0 + pair[1].0) / 2.0).count(),
    };
    if let Some(mut map) = places.map(&classes, class_of, &shapes) {
        draw_clusters(&mut map, ranking, shapes);
        let shown = if caseload.is_yes_or_no() { "Cases and controls" } else { "Cases over expected cases" };
        report.figure(&map, &format!("{shown}, with the clusters numbered by rank."));
    }
}

/// Outlines and numbers the clusters, the best on top.
pub(super) fn draw_clusters(map: &mut MapFigure, ranking: &RankedClusters, shapes: Vec<MultiPolygon>) {
    for (label, symbol) in ranking.clusters.iter().map(Listed::look) {
        map.legend.area(&label, symbol);
    }
    for (cluster, shape) in ranking.clusters.iter().zip(shapes).take(100).rev() {
        if let Some((inside, bounds)) = shape.interior_point().zip(shape.bounding_rect()) {
            map.label(inside.0, bounds.height() / 2.0, &cluster.rank.to_string());
        }
        map.shapes([Geometry::from(shape)], cluster.look().1);
    }
}

/// Adds the table of the clusters. `more` gives the cells of the last columns.
pub(super) fn table(
    report: &mut Report,
    ranking: &RankedClusters,
    size: &str,
    last: &[&str],
    more: impl Fn(&Listed) -> Vec<String>,
) {
    let held: &[&str] = match ranking.clusters.first().map(|first| first.measure) {
        Some(Measure::Counts(_)) => &["Cases", "Expected", "Relative risk"],
        Some(Measure::Means(..)) => &["Mean inside", "Mean outside"],
        None => return,
    };
    let row = |one: &Listed| {
        let held = match one.measure {
            Measure::Counts(zone) => vec![zone.cases, zone.expected, zone.relative_risk],
            Measure::Means(inside, outside) => vec![inside, outside],
        };
        let numbers = held.into_iter().chain([one.score]).map(number).chain([one.p, one.q].map(text::short));
        let start = [one.rank.to_string(), one.direction().into(), count(one.members.len())];
        Row::new(start.into_iter().chain(numbers).chain(more(one))).strong_if(one.significant())
    };
    let header = [&["Rank", "Direction", size], held, &["Score", "p", "q"], last].concat();
    report.table(&header, ranking.clusters.iter().map(row));
    report.text(
        "The score is the log likelihood ratio. p is the chance that a map with no cluster has so high a \
         score anywhere, and q the share of false alarms to expect among the clusters down to that rank.",
    );
}

/// Adds the replicates' maxima beside the clusters' scores. `drawn` says how a replicate was made.
pub(super) fn chance(report: &mut Report, ranking: &RankedClusters, drawn: &str) {
    if !ranking.maxima.is_empty() {
        let scores: Vec<f64> = ranking.clusters.iter().map(|one| one.score).collect();
        let maps = text::plural(ranking.maxima.len(), "map");
        let caption = format!("The highest score on each of {maps} {drawn}, and the scores of the clusters.");
        report
            .subheading("Could it be chance?")
            .figure(&Chart::of_maxima(&ranking.maxima, &scores), &caption);
    }
}

/// Says what the whole map holds.
pub(super) fn totals(report: &mut Report, places: &Places, caseload: &Caseload) {
    report.text(&format!(
        "The {} hold {} cases in a population of {}.",
        text::plural(places.count(), places.noun()),
        number(caseload.total_cases()),
        number(caseload.total_population())
    ));
}

/// The heading of the column that counts a cluster's features.
pub(super) fn size_heading(places: &Places) -> &'static str {
    if places.noun() == "region" { "Regions" } else { "Points" }
}
