//! What attribute tables and forms call the fields of outputs.

use scanscape_io::Features;
use serde_json::{Map, Value};

const ALIASES: &[(&str, &str)] = &[
    ("rank", "Rank"),
    ("p", "p (the chance of this by luck)"),
    ("q", "q (share of false alarms down to here)"),
    ("verdict", "Verdict"),
    ("summary", "In words"),
    ("score", "Score"),
    ("llr", "Score (log likelihood ratio)"),
    ("radius", "Radius"),
    ("x", "Centre x"),
    ("y", "Centre y"),
    ("pattern", "Pattern"),
    ("type", "Type"),
    ("meaning", "What is unusual"),
    ("points", "Points"),
    ("appeared", "Opened"),
    ("vanished", "Closed"),
    ("app", "Score of openings"),
    ("dis", "Score of closings"),
    ("app_trend", "Score of the trend in openings"),
    ("dis_trend", "Score of the trend in closings"),
    ("category", "Category"),
    ("opened", "Opened"),
    ("closed", "Closed"),
    ("moved", "Moved (1 or 0)"),
    ("series", "Snapshots"),
    ("since", "First snapshot"),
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
    ("lifespan", "Score of lifespans"),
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
    ("surface", "Surface"),
    ("method", "Method"),
    ("n", "Objects"),
    ("statistic", "Statistic"),
    ("variance", "Variance by chance"),
    ("z", "z (standard deviations from chance)"),
    ("p_high", "p of so high a value"),
    ("p_low", "p of so low a value"),
    ("p_sim", "p from the replicates"),
    ("p_sweep", "p allowing for all the radii"),
    ("p_shift", "p allowing for clustering"),
    ("mean", "Mean of the surface"),
    ("function", "Function"),
    ("r", "Distance"),
    ("observed", "Observed"),
    ("theory", "For a random pattern"),
    ("fitted", "For the fitted model"),
    ("low", "Low end of the 95% band"),
    ("high", "High end of the 95% band"),
    ("test", "Test"),
    ("count", "Points"),
    ("residual", "Residual"),
    ("column", "Column"),
    ("row", "Row"),
    ("term", "Term"),
    ("estimate", "Estimate"),
    ("std_error", "Standard error"),
    ("from", "Around the type"),
    ("to", "Neighbours of the type"),
    ("quotient", "Times as common as by chance"),
    ("bandwidth", "Distance to the last neighbour"),
    ("chance", "Probability of a case"),
    ("density", "Points per metre"),
    ("kind", "Kind"),
    ("metres", "Length"),
    ("joined", "Ends at crossings that were joined"),
    ("point", "The point that was left out"),
    ("offset", "Its distance from the streets"),
];

/// The alias of each field that a job has added. The user's own fields keep their names.
pub(super) fn of(features: &Features) -> Map<String, Value> {
    let known = |name: &str| ALIASES.iter().find(|alias| alias.0 == name).map(|alias| alias.1);
    let numbered = |name: &str| {
        let (name, number) = name.rsplit_once('_')?;
        Some(format!("{} {}", known(name)?, number.parse::<u32>().ok()?))
    };
    let of_a_piece = |name: &str| {
        (name == "expected" && features.added.iter().any(|field| field.0 == "density"))
            .then_some("Points on this piece, smoothed")
    };
    let of_a_type = |name: &str| match name.split_once('_')? {
        ("lq", stem) => Some(format!("Local quotient of {stem}")),
        ("p", stem) if features.added.iter().any(|field| field.0 == format!("lq_{stem}")) => {
            Some(format!("p of {stem}"))
        }
        _ => None,
    };
    let alias = |(asked, given): &(String, String)| {
        let alias = of_a_piece(asked)
            .or(known(asked))
            .map(String::from)
            .or_else(|| of_a_type(asked))
            .or_else(|| numbered(asked));
        Some((given.clone(), alias?.into()))
    };
    features.added.iter().filter_map(alias).collect()
}
