//! How far a circle or a cluster can be believed. That decides its words, and whether maps show it.

use indexmap::IndexMap;
use scanscape_base::monte_carlo::{FEWEST_REPLICATES, is_significant};
use scanscape_base::{Figure, Log, Message, message, text};
use scanscape_io::Features;
use scanscape_report::{Colour, Rule, Style, Symbol};
use scanscape_scans::turnover::Pattern;
use serde::{Deserialize, Serialize};

use crate::challenge::wording::{Tally, either};
use crate::frame::{Choice, Plain};

/// The expression that holds for a feature that is doubted. A format may store empty text as null.
pub const IS_DOUBTED: &str = "(coalesce(\"doubt\", '') <> '')";

/// The field `verdict`, and whether there is a `doubt`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Standing {
    /// Its p is 0.05 or less.
    Significant,
    /// Its p is 0.05 or less, and an ordinary explanation may account for it. Its `verdict` is the same.
    Doubted,
    /// There were no replicates.
    Untested,
    /// The test does not suit the data, so it only describes them.
    Described,
    /// It has the lowest p of a run in which nothing is significant.
    Strongest,
    /// Any other with a p above 0.05.
    Chance,
    /// The input makes it meaningless.
    Void,
}

impl Standing {
    /// The standing of each result of a run, given its p and its score.
    pub fn of_all(results: &[(f64, f64)]) -> Vec<Self> {
        let of = |&(p, _): &(f64, f64)| match p {
            _ if is_significant(p) => Self::Significant,
            _ if p.is_nan() => Self::Untested,
            _ => Self::Chance,
        };
        let mut standings: Vec<Self> = results.iter().map(of).collect();
        if let Some(best) = strongest(results).filter(|&best| standings[best] == Self::Chance) {
            standings[best] = Self::Strongest;
        }
        standings
    }

    /// This standing, once a result has met its challenges.
    pub fn after(self, doubts: &[String]) -> Self {
        if doubts.is_empty() { self } else { Self::Doubted }
    }

    /// Whether its p is 0.05 or less, and means something.
    pub fn is_significant(self) -> bool {
        self <= Self::Doubted
    }

    /// Its entry on a map, given its rank.
    pub fn label(self, rank: usize) -> String {
        format!("{rank}{}", if self == Self::Doubted { "?" } else { "" })
    }

    /// Whether maps draw and label it.
    pub fn is_shown(self) -> bool {
        self < Self::Chance
    }

    fn word(self) -> &'static str {
        ["significant", "significant", "untested", "described", "strongest", "chance", "void"][self as usize]
    }

    /// Its entry in a legend.
    pub fn legend(self) -> &'static str {
        match self {
            Self::Significant => "Unlikely to be chance (p ≤ 0.05)",
            Self::Doubted => "Doubted: it may have an ordinary explanation",
            Self::Untested => "Not tested",
            Self::Described => "A description, not a test",
            Self::Strongest => "The strongest, which could be chance",
            Self::Chance => "Could be chance (drawn only if ticked)",
            Self::Void => "Meaningless: see the finding",
        }
    }

    /// Its outline: bold in `colour`, unless it could be chance. Nothing is filled, which would tint the map.
    pub fn symbol(self, colour: Colour) -> Symbol {
        match self {
            Self::Significant | Self::Untested | Self::Described => Symbol::outline(colour, 3.0),
            Self::Doubted => Symbol { hatched: true, ..Symbol::outline(Colour::hex(0x6b5a3a), 1.5).dashed() },
            Self::Strongest => Symbol::outline(Colour::INK, 2.0).dashed(),
            Self::Chance | Self::Void => Symbol::outline(Colour::hex(0x59636f), 1.0).dashed(),
        }
    }

    /// The standing of each row of a layer with the fields `verdict` and `doubt`.
    pub fn of_rows(features: &Features) -> Option<Vec<Self>> {
        const ALL: [Standing; 6] = [
            Standing::Significant,
            Standing::Untested,
            Standing::Described,
            Standing::Strongest,
            Standing::Chance,
            Standing::Void,
        ];
        features.column("verdict")?;
        let of = |row| match ALL.into_iter().find(|own| own.word() == features.text("verdict", row))? {
            Self::Significant if !features.text("doubt", row).is_empty() => Some(Self::Doubted),
            own => Some(own),
        };
        (0..features.rows()).map(of).collect()
    }

    /// Its cell in the table of a page.
    pub fn cell(self, p: f64, doubts: &[String]) -> (String, String) {
        ("How sure?".into(), self.sentence(p, doubts).trim_end_matches('.').into())
    }

    /// The class of the features that have it, and of which `also` holds unless that is empty.
    pub fn rule(self, label: &str, also: &str, symbol: Symbol) -> Rule {
        let verdict = format!("\"verdict\" = '{}'", self.word());
        let doubt = match self {
            Self::Significant => format!("NOT {IS_DOUBTED}"),
            Self::Doubted => IS_DOUBTED.into(),
            _ => String::new(),
        };
        let when = Vec::from_iter([&verdict, &doubt, also].into_iter().filter(|part| !part.is_empty()))
            .join(" AND ");
        Rule { hidden: !self.is_shown(), ..Rule::new(label, when, symbol) }
    }

    /// How sure it is, as a sentence.
    pub fn sentence(self, p: f64, doubts: &[String]) -> String {
        match self {
            Self::Doubted => format!(
                "Beyond luck ({}), but doubted: it may come from {}.",
                text::p_phrase(p),
                either(doubts)
            ),
            Self::Significant => format!("Unlikely to be chance ({}).", text::p_phrase(p)),
            Self::Strongest | Self::Chance => format!("Could be chance ({}).", text::p_phrase(p)),
            _ => format!("{}.", self.legend()),
        }
    }
}

/// The place of the result with the lowest p, and among equals the highest score.
pub fn strongest(results: &[(f64, f64)]) -> Option<usize> {
    (0..results.len())
        .min_by(|&a, &b| results[a].0.total_cmp(&results[b].0).then(results[b].1.total_cmp(&results[a].1)))
}

/// Some words, cut to the most that a field of a Shapefile holds.
pub fn fit_for_a_shapefile(mut words: String) -> String {
    const BYTES: usize = 250;
    if words.len() > BYTES {
        let end = (0..BYTES).rfind(|&end| words.is_char_boundary(end)).unwrap_or(0);
        words.replace_range(end.., "…");
    }
    words
}

/// Adds `verdict`, `summary` and `doubt`, given each result's standing, its words and its doubts.
pub fn add_fields<'a>(
    features: &mut Features,
    results: impl Iterator<Item = (Standing, String, &'a [String])>,
) {
    let (standings, summaries, doubts): (Vec<_>, Vec<_>, Vec<_>) = results.collect();
    features.add("verdict", standings.into_iter().map(Standing::word));
    features.add("summary", summaries.into_iter().map(fit_for_a_shapefile));
    features.add("doubt", doubts.into_iter().map(|doubts| fit_for_a_shapefile(doubts.join("; "))));
}

/// The style of such a layer, with its `rules` once for each category or the like. `label` is an expression,
/// which only what is shown gets.
pub fn style(features: &Features, rules: &dyn Fn(&[usize]) -> Vec<Rule>, label: &str) -> Style {
    let all = 0..features.rows();
    let varies = |field: &&str| all.clone().any(|row| features.text(field, row) != features.text(field, 0));
    let fields = Vec::from_iter(["category", "pattern", "component", "time"].into_iter().filter(varies));
    let mut parts = IndexMap::<Vec<String>, Vec<usize>>::new();
    for row in all {
        parts
            .entry(fields.iter().map(|field| features.text(field, row).into()).collect())
            .or_default()
            .push(row);
    }
    let part = |(values, rows): (&Vec<String>, &Vec<usize>)| {
        let pairs = Vec::from_iter(fields.iter().copied().zip(values.iter().map(String::as_str)));
        let name = |&(field, value): &(&str, &str)| match field {
            "pattern" => Pattern::from_accepted(&value.into()).map_or(value, |own| own.phrase()).into(),
            "component" => format!("Component {value}"),
            _ => value.into(),
        };
        Rule::part(Vec::from_iter(pairs.iter().map(name)).join(": "), &pairs, rules(rows))
    };
    let rules = match fields.is_empty() {
        true => rules(parts.values().next().map_or(&[], Vec::as_slice)),
        false => parts.iter().map(part).collect(),
    };
    let label = format!(
        "CASE WHEN {IS_DOUBTED} THEN {label} || ' (doubted)' WHEN \"verdict\" NOT IN ('chance', 'void') \
         THEN {label} END"
    );
    Style::Rules { rules, label: Some(label), tip: Some("summary") }
}

/// One result in words.
pub struct Account<'a> {
    /// What is unusual, as a clause that `place` can follow.
    pub claim: Message,
    /// Where it is, and when.
    pub place: Message,
    /// The numbers that show it.
    pub numbers: Message,
    pub standing: Standing,
    pub p: f64,
    pub doubts: &'a [String],
}

impl Account<'_> {
    /// What was found, without how surely.
    pub fn fact(&self) -> Message {
        let Self { claim, place, numbers, .. } = self;
        match self.standing {
            Standing::Strongest | Standing::Chance => {
                message!(nearest_to_a_cluster, "This place lies {place}: {numbers}.")
            }
            _ => message!(what_and_where, "{claim} {place}: {numbers}."),
        }
    }

    /// That, and how surely.
    pub fn in_full(&self) -> String {
        format!("{} {}", self.fact(), self.standing.sentence(self.p, self.doubts))
    }

    /// A finding that leads with this result, given the `tally` of its ranking and the replicates of its
    /// test.
    pub fn finding(&self, tally: &Tally, replicates: usize) -> Message {
        let Self { place, numbers, .. } = self;
        let p = Figure::p(self.p);
        let nearest = message!(the_strongest, "The most unusual place lies {place}: {numbers}.");
        match self.standing {
            Standing::Significant => self.fact().then(tally.surely(p)).then(tally.the_others()),
            Standing::Doubted => tally.none_stands().then(nearest),
            Standing::Untested => {
                self.fact().then(message!(not_tested, "That was not tested, so it may be chance."))
            }
            Standing::Described | Standing::Void => self.fact(),
            _ if replicates < FEWEST_REPLICATES => {
                message!(too_few_for_a_verdict, "With fewer than 19 replicates, no p can reach 0.05.")
                    .then(nearest)
            }
            _ => message!(none_significant, "No place stands out from chance ({lowest}).", lowest = p)
                .then(nearest),
        }
    }
}

/// How wide a window is, as words that follow its whereabouts.
pub fn across(width: Figure, is_along_streets: bool) -> Message {
    match is_along_streets {
        true => message!(over_a_stretch, ", on streets up to {width} apart"),
        false => message!(over_a_width, ", in an area {width} across"),
    }
}

/// Logs what there is to say of a ranking's list, given each result's p and q. `parameter` sets its length.
pub fn tell_of_the_list(
    log: &Log,
    nouns: [&str; 2],
    results: impl Iterator<Item = (f64, f64)>,
    tally: &Tally,
    parameter: &'static str,
) {
    worth_a_look(nouns, results).filter(|_| tally.doubted() == 0).into_iter().for_each(|said| log.info(said));
    tally.cut_off(parameter).into_iter().for_each(|said| log.warn(said));
}

/// What to make of the results of one ranking whose q is significant although their p is not.
fn worth_a_look([noun, nouns]: [&str; 2], results: impl Iterator<Item = (f64, f64)>) -> Option<Message> {
    let differ = |&((p, q), _): &((f64, f64), usize)| !is_significant(p) && is_significant(q);
    let ranks: Vec<usize> = results.zip(1..).filter(differ).map(|one| one.1).collect();
    let which = match ranks[..] {
        [] => return None,
        [only] => format!("{noun} {only}"),
        [first, last] => format!("{nouns} {first} and {last}"),
        [first, .., last] => format!("{nouns} {first} to {last}"),
    };
    Some(message!(
        worth_a_look,
        "For {which}, switched off on the map, q is 0.05 or less but p is not: trust p before you act on \
         any one place, and q for a list of places to look into."
    ))
}

#[cfg(test)]
mod tests {
    use super::Standing::*;
    use super::*;

    #[test]
    fn the_strongest_is_singled_out_only_where_nothing_is_significant() {
        assert_eq!(Standing::of_all(&[(0.3, 5.0), (0.05, 4.0)]), [Chance, Significant]);
        assert_eq!(Standing::of_all(&[(0.3, 5.0), (0.2, 3.0), (0.2, 4.0)]), [Chance, Chance, Strongest]);
        assert_eq!(Standing::of_all(&[(f64::NAN, 5.0)]), [Untested]);
    }

    #[test]
    fn p_and_q_are_told_apart_only_where_they_disagree() {
        let said = |results: &[(f64, f64)]| worth_a_look(["circle", "circles"], results.iter().copied());
        assert!(
            said(&[(0.01, 0.01), (0.06, 0.03), (0.09, 0.03), (0.5, 0.2)])
                .unwrap()
                .to_string()
                .starts_with("For circles 2 and 3,")
        );
        assert_eq!(said(&[(0.01, 0.01), (0.5, 0.3)]), None);
    }
}
