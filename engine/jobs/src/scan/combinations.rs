//! Which parts of a scan go together. Every model works with every shape of window, so those need no entry.

use scanscape_base::{Error, Message, message};

/// Something that a scan may ask of its model, beside scoring windows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Feature {
    SpaceAlone,
    Time,
    Covariates,
    ExtraVariation,
    Trend,
    OwnLevels,
    RiskLimits,
    Weekday,
    PopulationTable,
    Categories,
    Gini,
    Rounds,
    Overlap,
    Ellipses,
    Streets,
}

use Feature::*;

/// The features that a model has, beside those that all have.
pub(crate) type Abilities = &'static [Feature];

const OF_EVERY_MODEL: Abilities = &[Time, Rounds, Overlap, Ellipses, Streets];
/// The pairs that no model has together.
const EXCLUSIVE: [[Feature; 2]; 4] = [[Ellipses, Streets], [Rounds, Overlap], [Gini, Overlap], [Gini, Time]];

impl Feature {
    /// The features that are asked for.
    pub fn those<const N: usize>(features: [(Self, bool); N]) -> Vec<Self> {
        features.into_iter().filter(|&(_, is_asked)| is_asked).map(|(feature, _)| feature).collect()
    }
}

/// A combination that is refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Conflict {
    /// The model with this id lacks a feature.
    Lacks(&'static str, Feature),
    /// Two features exclude each other.
    Pair([Feature; 2]),
}

/// Finds the first conflict among some features of a scan, whatever its model.
pub(crate) fn check_pairs(features: &[Feature]) -> Result<(), Conflict> {
    let is_asked = |pair: &[Feature; 2]| pair.iter().all(|feature| features.contains(feature));
    EXCLUSIVE.into_iter().find(is_asked).map_or(Ok(()), |pair| Err(Conflict::Pair(pair)))
}

/// Finds the first conflict among some features, or between them and a model.
pub(crate) fn check(model: &'static str, abilities: Abilities, features: &[Feature]) -> Result<(), Conflict> {
    check_pairs(features)?;
    let is_lacked = |feature: &&Feature| !abilities.contains(feature) && !OF_EVERY_MODEL.contains(feature);
    features.iter().find(is_lacked).map_or(Ok(()), |&feature| Err(Conflict::Lacks(model, feature)))
}

impl From<Conflict> for Error {
    fn from(conflict: Conflict) -> Self {
        Self::Refused(match conflict {
            Conflict::Pair([Ellipses, _]) => message!(
                ellipses_on_streets,
                "Along streets a cluster has no shape to choose. Set SHAPE to circle, or leave NETWORK out."
            )
            .with_remedy("SHAPE", "circle"),
            Conflict::Pair([Rounds, _]) => message!(
                rounds_with_overlap,
                "The iterative scan takes each cluster off the map, so none can overlap. Set OVERLAP to \
                 none, or LISTING to best."
            )
            .with_remedy("OVERLAP", "none"),
            Conflict::Pair([_, Overlap]) => message!(
                gini_with_overlap,
                "The Gini list needs clusters that share no place. Set OVERLAP to none, or LISTING to best."
            )
            .with_remedy("OVERLAP", "none"),
            Conflict::Pair(_) => {
                message!(gini_in_time, "The Gini list is for a scan without time. Set LISTING to best.")
                    .with_remedy("LISTING", "best")
            }
            Conflict::Lacks(model, feature) => lack(model, feature),
        })
    }
}

fn lack(model: &str, feature: Feature) -> Message {
    match feature {
        Covariates => message!(
            model_lacks_covariates,
            "The {model} model cannot allow for COVARIATES. Leave them out and scan each class on its own, \
             or for counts of cases set MODEL to poisson."
        )
        .with_remedy("COVARIATES", ""),
        ExtraVariation => message!(
            model_lacks_variation,
            "EXTRA_VARIATION is for counts of cases that have no controls, and not for the {model} model. \
             Set it to ignore, or for such counts set MODEL to poisson."
        )
        .with_remedy("EXTRA_VARIATION", "ignore"),
        Trend => message!(
            model_lacks_trend,
            "The {model} model cannot allow for a trend. Leave TREND and TREND_PERCENT out, or choose \
             another MODEL."
        )
        .with_remedy("TREND", "none")
        .with_remedy("TREND_PERCENT", ""),
        OwnLevels => message!(
            model_lacks_levels,
            "The {model} model cannot allow for places that are always high or low. Switch OWN_LEVELS off, \
             or choose another MODEL."
        )
        .with_remedy("OWN_LEVELS", false),
        RiskLimits => message!(
            model_lacks_risks,
            "The {model} model compares means, and has no relative risk. Leave MIN_RISK out."
        )
        .with_remedy("MIN_RISK", ""),
        Weekday => message!(
            model_lacks_weekday,
            "WEEKDAY is for the permutation model, and not for the {model} model. Switch it off, or set \
             MODEL to permutation."
        )
        .with_remedy("WEEKDAY", false),
        PopulationTable => message!(
            model_lacks_population,
            "The {model} model has no use for POPULATION_TABLE. Leave it out, or set MODEL to poisson."
        )
        .with_remedy("POPULATION_TABLE", ""),
        Categories => message!(
            model_lacks_categories,
            "The {model} model cannot scan several data sets together. Leave CATEGORY out, and scan each \
             kind on its own."
        )
        .with_remedy("CATEGORY", ""),
        Gini => message!(
            model_lacks_gini,
            "The Gini coefficient compares cases with a population, and the {model} model has neither. Set \
             LISTING to best."
        )
        .with_remedy("LISTING", "best"),
        SpaceAlone | Time | Rounds | Overlap | Ellipses | Streets => message!(
            model_needs_time,
            "The {model} model needs two intervals of time or more. Choose another MODEL."
        ),
    }
}
