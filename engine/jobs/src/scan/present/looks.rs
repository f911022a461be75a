//! The colours and classes of clusters and of the places under them, for layers and reports alike.

use std::collections::BTreeMap;

use scanscape_base::order;
use scanscape_io::Features;
use scanscape_report::{Colour, Ramp, Rule, Style, Symbol};
use scanscape_scans::scan::Caseload;

use crate::cases::places::Look;
use crate::scan::result::{Listed, WholeMap};
use crate::standing::{self, Standing};

/// The outlines of clusters. They show on the ratios, and stay apart without red and green.
const HIGH: Colour = Colour::hex(0xb33000);
const LOW: Colour = Colour::hex(0x0a4da2);
/// From low to high. They are paler than the outlines, which are drawn on them.
const DIVERGING: [u32; 5] = [0x6baed6, 0xc6dbef, 0xf7f7f7, 0xfdd0b5, 0xf7845a];

/// The colour of a high or a low cluster.
pub(crate) fn side(is_high: bool) -> Colour {
    if is_high { HIGH } else { LOW }
}

/// Whether the look of a cluster tells high from low.
fn shows_its_side(standing: Standing) -> bool {
    standing < Standing::Strongest && standing != Standing::Doubted
}

/// A cluster's entry in a legend.
fn look(standing: Standing, is_high: bool) -> (String, Symbol) {
    let legend = standing.legend();
    let label = match shows_its_side(standing) {
        true => format!("{}, {}", if is_high { "High" } else { "Low" }, legend.to_lowercase()),
        false => legend.into(),
    };
    (label, Symbol { ticked: shows_its_side(standing), ..standing.symbol(side(is_high)) })
}

impl Listed {
    /// Its entry in a legend.
    pub fn look(&self) -> (String, Symbol) {
        look(self.standing, self.contents.is_high)
    }
}

/// The style of a layer of clusters, from its fields; `None` for any other layer.
pub(crate) fn of_clusters(features: &Features) -> Option<Style> {
    let standings = Standing::of_rows(features)?;
    features.column("direction").and(features.column("rank"))?;
    let rule = |&row: &usize| {
        let (standing, is_high) = (standings[row], features.text("direction", row) == "high");
        let (label, symbol) = look(standing, is_high);
        let side = format!("\"direction\" = '{}'", if is_high { "high" } else { "low" });
        (
            (standing, label.clone()),
            standing.rule(&label, if shows_its_side(standing) { &side } else { "" }, symbol),
        )
    };
    let label = match (features.column("component"), features.column("time")) {
        (Some(_), _) => "\"rank\" || ' of component ' || \"component\"",
        (_, Some(_)) => "\"time\" || ': ' || \"rank\"",
        _ => "\"rank\"",
    };
    let rules = |rows: &[usize]| BTreeMap::from_iter(rows.iter().map(rule)).into_values().collect();
    Some(standing::style(features, &rules, label))
}

/// The style of a layer of places, from its fields `support` or `ratio`; `None` for any other layer.
pub(crate) fn of_places(features: &Features) -> Option<Style> {
    let numbers = |field: &'static str| {
        (0..features.rows()).filter_map(move |row| features.text(field, row).parse::<f64>().ok())
    };
    features.column("cluster")?;
    if numbers("support").next().is_some() {
        let is_firm =
            |&row: &usize| features.text("support", row).parse().is_ok_and(|support: f64| support >= 0.8);
        let ratios = Vec::from_iter(
            (0..features.rows())
                .filter(is_firm)
                .filter_map(|row| features.text("ratio", row).parse::<f64>().ok()),
        );
        let is_low = !ratios.is_empty() && ratios.iter().sum::<f64>() < ratios.len() as f64;
        return Some(Style::rules(super::doubts::support_rules([!is_low, is_low], "support"), None));
    }
    let ramp = Ramp::even(0.2, 1.8, &DIVERGING.map(Colour::hex));
    features.column("ratio").map(|_| Style::graduated_in("ratio", &ramp, 1.0, " × expected"))
}

impl WholeMap {
    /// What a place is coloured by: its cases over its expected cases, or its mean.
    pub fn shade(&self, place: usize) -> f64 {
        match self {
            Self::Counts(caseload) => caseload.ratio(place),
            Self::Means(map) => map.means[place],
        }
    }

    /// The colours of those, white in the middle.
    pub fn ramp(&self) -> Ramp {
        match self {
            Self::Counts(caseload) => ratio_ramp(caseload),
            Self::Means(map) => Ramp::even(
                map.mean - 1.5 * map.deviation,
                map.mean + 1.5 * map.deviation,
                &DIVERGING.map(Colour::hex),
            ),
        }
    }

    /// A class of a field around each stop of the ramp, and a last one for any places that have no shade.
    pub fn rules(&self, field: &str) -> Vec<Rule> {
        let Style::Rules { mut rules, .. } = Style::graduated(field, &self.ramp()) else { return Vec::new() };
        rules.pop();
        let (has_gaps, nobody) = match self {
            Self::Means(map) => (map.weights.contains(&0.0), "Nobody"),
            Self::Counts(caseload) if caseload.is_yes_or_no() => {
                rules.iter_mut().zip(["Control", "Case"]).for_each(|(rule, label)| rule.label = label.into());
                (false, "")
            }
            Self::Counts(caseload) => {
                for rule in &mut rules {
                    rule.label = match rule.label.strip_suffix(" or more") {
                        Some(least) => format!("{least} × expected or more"),
                        None => format!("{} × expected", rule.label),
                    };
                }
                (caseload.population().contains(&0.0), "No population")
            }
        };
        rules.extend(has_gaps.then(|| Rule::new(nobody, "ELSE", Symbol::filled(Colour::GREY))));
        rules
    }
}

/// Colours for cases over expected cases, white at 1 and wide enough for most of the map.
pub(crate) fn ratio_ramp(caseload: &Caseload) -> Ramp {
    let colours = DIVERGING.map(Colour::hex);
    if caseload.is_yes_or_no() {
        return Ramp::even(0.0, caseload.expected(0).recip(), &[colours[1], colours[4]]);
    }
    let size = caseload.cases().len();
    around_one((0..size).step_by(1 + size / 10_000).map(|i| caseload.ratio(i)), 0.0)
}

/// Colours that are white at 1, and reach most of some ratios and at `least` so far.
pub(crate) fn around_one(ratios: impl Iterator<Item = f64>, least: f64) -> Ramp {
    let mut offs: Vec<f64> = ratios.map(|ratio| (ratio - 1.0).abs()).filter(|off| !off.is_nan()).collect();
    order::numbers(&mut offs);
    let wide = offs.get(offs.len() * 9 / 10).copied().unwrap_or(1.0).max(least);
    let reach = [0.04, 0.08, 0.2, 0.4].into_iter().find(|&reach| reach >= wide).unwrap_or(0.8);
    Ramp::even(1.0 - reach, 1.0 + reach, &DIVERGING.map(Colour::hex))
}

/// The stop of a ramp that is nearest to a value, or one past the last for NaN.
pub(crate) fn class_on(Ramp(stops): &Ramp, value: f64) -> usize {
    let passed = stops.windows(2).filter(|pair| value >= pair[0].0.midpoint(pair[1].0)).count();
    if value.is_nan() { stops.len() } else { passed }
}

/// The class of what lies in no cluster that is shown, in a low one, in a high one and in a doubted one.
pub(crate) fn membership() -> [Look; 4] {
    let look =
        |label: &str, colour| Look { label: label.into(), symbol: Symbol::filled(Colour::hex(colour)) };
    [
        look("Elsewhere", 0xe3e6ea),
        look("In a low cluster", 0x6baed6),
        look("In a high cluster", 0xf7845a),
        look("In a doubted cluster", 0xc9bda4),
    ]
}

/// The place among [`membership`] of what lies in the cluster of this rank, or in none if that is 0.
pub(crate) fn class_of(clusters: &[Listed], rank: u32) -> usize {
    let cluster = rank.checked_sub(1).map(|index| &clusters[index as usize]);
    let class = |one: &Listed| if one.doubts.is_empty() { 1 + usize::from(one.contents.is_high) } else { 3 };
    cluster.filter(|one| one.standing.is_shown()).map_or(0, class)
}

/// Colours features by a field that holds the rank of their cluster.
pub(crate) fn membership_style(clusters: &[Listed], field: &str) -> Style {
    let rule = |(class, Look { label, symbol }): (usize, Look)| {
        let ranks = (1..=clusters.len() as u32).filter(|&rank| class_of(clusters, rank) == class);
        let ranks = Vec::from_iter(ranks.map(|rank| rank.to_string())).join(", ");
        match class {
            0 => Some(Rule::new(label, "ELSE", Symbol { size: 5.0, ..symbol })),
            _ => (!ranks.is_empty()).then(|| Rule::new(label, format!("\"{field}\" IN ({ranks})"), symbol)),
        }
    };
    Style::rules(membership().into_iter().enumerate().filter_map(rule).collect(), None)
}
