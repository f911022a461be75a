//! A run in words: what its file asks for, and the main result file.

use scanscape_base::{Finding, VERSION, text};
use scanscape_io::parsing::satscan::results::Table;
use scanscape_scans::scan::models::dated::{Levels, Trend};
use scanscape_scans::scan::{Overlap, SizeLimits};

use super::data::Loaded;
use super::settings::{Model, Settings};
use crate::frame::Choice;
use crate::scan::present::View;
use crate::scan::spec::PValue;

/// How the file was understood, as names and values.
pub(super) fn asked(settings: &Settings) -> Vec<(&'static str, String)> {
    let Settings { reported, .. } = settings;
    let reading = match settings.model {
        Model::Exponential => ": the cases are deaths, and high means short survival",
        Model::Ordinal => ": the means are those of the categories' numbers",
        _ => "",
    };
    let trend = match settings.trend {
        Trend::None if settings.weekday => "The day of the week",
        Trend::None => "None",
        Trend::Given(_) => "A given rise or fall",
        Trend::Fitted => "A fitted rise or fall",
        Trend::Nonparametric => "Any ups and downs",
    };
    let p = match reported.p_value {
        PValue::MonteCarlo => "From the replicates",
        PValue::Gumbel => "From a Gumbel curve",
        PValue::Mixed | PValue::Tail => {
            "From the replicates, or from a Gumbel curve where fewer than nine reach the score"
        }
    };
    let radius = |limits: SizeLimits| {
        let unit = if settings.degrees { " km" } else { "" };
        let way = if settings.network.is_some() { " along the network" } else { "" };
        limits.max_radius.map(|radius| format!("{radius}{unit}{way}"))
    };
    let risks = settings.fewest.risks;
    let sets = if settings.sets_offset { "offsetting one another" } else { "for a cluster in any of them" };
    let rows = [
        ("Model", Some(format!("{}{reading}", settings.model.kind().phrase))),
        ("Direction", Some(settings.direction.phrase().into())),
        ("Data sets", (settings.sets.len() > 1).then(|| format!("{}, {sets}", settings.sets.len()))),
        ("Network", settings.network.as_ref().map(|file| file.path.clone())),
        ("Largest share", Some(text::percent(settings.limits.max_share))),
        ("Largest radius", Some(radius(settings.limits).unwrap_or("None".into()))),
        ("Largest share that is listed", reported.limits.map(|limits| text::percent(limits.max_share))),
        ("Largest radius that is listed", reported.limits.and_then(radius)),
        ("Least risk of a high cluster", risks.filter(|own| own.high > 0.0).map(|own| own.high.to_string())),
        ("Greatest risk of a low cluster", risks.filter(|own| own.low <= 1.0).map(|own| own.low.to_string())),
        ("Clusters may", (reported.overlap != Overlap::None).then(|| reported.overlap.phrase().into())),
        (
            "Rounds",
            reported.rounds.map(|rounds| format!("Up to {}, each without the earlier clusters", rounds.most)),
        ),
        ("Adjustment for time", Some(trend.into())),
        (
            "Adjustment for place",
            (settings.levels != Levels::Common).then(|| "Each place's own level".into()),
        ),
        ("Replicates", Some(settings.replicates.to_string())),
        ("p", Some(p.into())),
    ];
    rows.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// The main result file. R's rsatscan prints its lines 9 to 11, 15 to 20 and 22 as a summary.
pub(super) fn text(
    settings: &Settings,
    loaded: &Loaded,
    view: View,
    table: &Table,
    finding: &Finding,
) -> String {
    let rule = "_".repeat(72);
    let entry = |name: &str, value: &str| format!("{name:.<32}: {value}");
    let asked = asked(settings);
    let analysis = settings.analysis;
    let kind = match (analysis.in_space, analysis.in_time) {
        (true, true) => "Space and time",
        (true, false) => "Space alone",
        (false, _) => "Time alone",
    };
    let when = if analysis.prospective { ", prospective" } else { "" };
    let calendar = &settings.timing.calendar;
    let days = calendar.days(0..calendar.intervals()).map(|day| calendar.spell(day));
    let held: f64 = view.spec.iter().flat_map(|spec| spec.rows()).map(|(row, _)| row.cases).sum();
    let replicates = match (view.result.ranking.maxima.len(), settings.replicates) {
        (run, all) if (1..all).contains(&run) => format!("{run} of {all}, since the test stopped early"),
        (_, all) => all.to_string(),
    };
    let head = [
        &rule,
        "",
        &format!("Scanscape {VERSION}"),
        "",
        &finding.title,
        "",
        &rule,
        "",
        &entry("Analysis", &format!("{kind}{when}")),
        &entry(asked[0].0, &asked[0].1),
        &entry(asked[1].0, &asked[1].1),
        "",
        &rule,
        "",
        "THE STUDY",
        &entry("Study period", &days.join(" to ")),
        &entry("Locations", &loaded.ids.len().to_string()),
        &entry(&format!("Number of {}s", settings.model.kind().terms.unit), &held.to_string()),
        &entry("Replicates", &replicates),
        "",
        "THE FINDING",
        &finding.text,
    ];
    let mut lines = Vec::from(head.map(String::from));
    lines.extend(finding.further_cautions().map(|caution| format!("Caution: {}", caution.text)));
    lines.extend(["", &rule, "", "THE CLUSTERS"].map(String::from));
    for (cluster, cells) in view.clusters().iter().zip(&table.lines) {
        let ids = Vec::from_iter(cluster.members.iter().map(|&place| loaded.ids[place as usize].as_str()));
        lines.push(String::new());
        lines.extend(cells.iter().map(|(name, cell)| entry(name, &cell.text())));
        lines.push(entry("Location IDs", &ids.join(", ")));
        lines.extend((!cluster.doubts.is_empty()).then(|| entry("It may be", &cluster.doubts.join("; "))));
    }
    lines.extend(["", &rule, "", "WHAT THE FILE ASKS FOR", ""].map(String::from));
    lines.extend(asked.iter().map(|(name, value)| entry(name, value)));
    lines.join("\n") + "\n"
}
