//! What attribute tables and forms call the fields of outputs, and how many digits they show.
//!
//! A job gives a field its alias with [`Features::add_as`]. The names here are those that the scans share, or
//! that mean one thing in several groups.

use scanscape_io::{Features, Values};
use serde_json::{Map, Value};

const SHARED: &[(&str, &str)] = &[
    ("rank", "Rank"),
    ("group", "Group"),
    ("place", "Place"),
    ("card", "Its card for the panel"),
    ("p", "p (the chance of this by luck)"),
    ("q", "q (share of false alarms down to here)"),
    ("verdict", "Verdict"),
    ("summary", "In words"),
    ("doubt", "What ordinary thing may explain it"),
    ("rr_fair", "Relative risk, corrected for its choice"),
    ("rr_low", "Corrected risk: lower end (95%)"),
    ("rr_high", "Corrected risk: upper end (95%)"),
    ("support", "How surely it lies in a cluster (0 to 1)"),
    ("score", "Score"),
    ("llr", "Score (log likelihood ratio)"),
    ("radius", "Radius"),
    ("pattern", "Pattern"),
    ("points", "Points"),
    ("direction", "High or low"),
    ("regions", "Regions, points or cells"),
    ("cases", "Cases"),
    ("controls", "Controls"),
    ("population", "Population"),
    ("expected", "Expected by chance"),
    ("rel_risk", "Relative risk"),
    ("mean_in", "Mean inside"),
    ("mean_out", "Mean outside"),
    ("p_gumbel", "p from a fitted curve"),
    ("centre", "Centre"),
    ("gi_z", "Gi* (standard deviations from chance)"),
    ("local_i", "Local Moran's I"),
    ("class", "Class"),
    ("shape", "Long axis over short"),
    ("angle", "Long axis (degrees from east)"),
    ("start", "First day"),
    ("end", "Last day"),
    ("recurrence", "Days between such signals by chance"),
    ("gini", "In the Gini list (1 or 0)"),
    ("name", "Name"),
    ("all_cases", "Cases in the whole study"),
    ("mean_value", "Mean value"),
    ("cluster", "Cluster"),
    ("ratio", "Cases over expected"),
    ("echelon", "Echelon"),
    ("first_band", "First band"),
    ("last_band", "Last band"),
    ("component", "Component"),
    ("eigenvalue", "Eigenvalue"),
    ("share", "Share of the variation"),
    ("parent", "Stands on echelon"),
    ("order", "Order"),
    ("level", "Level"),
    ("top", "Top value"),
    ("bottom", "Bottom value"),
    ("length", "Height above its foundation"),
    ("cells", "Regions or cells"),
    ("children", "Echelons directly on it"),
    ("family", "Echelons in its family"),
    ("id", "Id"),
    ("mean", "Mean of the surface"),
    ("observed", "Observed"),
];

/// The alias of each field that a job has added. The user's own fields keep their names.
pub(super) fn of(features: &Features) -> Map<String, Value> {
    let known = |name: &str| SHARED.iter().find(|alias| alias.0 == name).map(|alias| alias.1);
    let numbered = |name: &str| {
        let (name, number) = name.rsplit_once('_')?;
        Some(format!("{} {}", known(name)?, number.parse::<u32>().ok()?))
    };
    let alias = |(asked, given): &(String, String)| {
        let own = features.aliases.iter().find(|(field, _)| field == given).map(|(_, alias)| alias.clone());
        let alias = own.or_else(|| known(asked).map(String::from)).or_else(|| numbered(asked))?;
        Some((given.clone(), alias.into()))
    };
    features.added.iter().filter_map(alias).collect()
}

/// The decimals that show three digits of a typical value of each field that a job has added, and one of its
/// least. A field that needs very many is left as it is.
pub(super) fn decimals(features: &Features) -> Map<String, Value> {
    const MOST: f64 = 8.0;
    let decimals = |(_, name): &(String, String)| {
        let Values::Real(values) = features.column(name)? else { return None };
        let sample = values.iter().step_by(values.len().div_ceil(1000).max(1)).flatten();
        let mut sizes = Vec::from_iter(sample.map(|value| value.abs()).filter(|&size| size > 0.0));
        sizes.sort_unstable_by(f64::total_cmp);
        let [least, typical] = [sizes.first()?, &sizes[sizes.len() / 2]].map(|size| -size.log10().floor());
        let decimals = match name.as_str() {
            _ if values.iter().flatten().all(|value| value.fract() == 0.0) => 0.0,
            // Degrees need five.
            "x" | "y" if typical > -3.0 => 5.0,
            name if name.starts_with(['p', 'q']) => (typical + 2.0).max(least),
            _ => typical + 2.0,
        };
        (decimals <= MOST).then(|| (name.clone(), (decimals.max(0.0) as u8).into()))
    };
    features.added.iter().filter_map(decimals).collect()
}
