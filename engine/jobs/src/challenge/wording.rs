//! What a finding and a report say of the challenges.

use scanscape_base::{Figure, Message, message};
use scanscape_report::{Report, Row, Table};

/// The significant clusters of a run, by what became of them.
pub(crate) struct Tally<'a> {
    standing: usize,
    doubted: usize,
    /// Those that account for the most clusters come first.
    explanations: Vec<&'a str>,
    was_challenged: bool,
    /// Whether the list was cut off while its clusters were still significant.
    is_cut_off: bool,
}

impl<'a> Tally<'a> {
    /// From the doubts of each significant cluster, of a list that had room for at `most` so many.
    pub fn new(doubts: impl IntoIterator<Item = &'a [String]>, was_challenged: bool, most: usize) -> Self {
        let doubts = Vec::from_iter(doubts);
        let mut counts = indexmap::IndexMap::<&str, usize>::new();
        doubts.iter().copied().flatten().for_each(|explanation| *counts.entry(explanation).or_default() += 1);
        counts.sort_by(|_, a, _, b| b.cmp(a));
        let standing = doubts.iter().filter(|own| own.is_empty()).count();
        Self {
            standing,
            doubted: doubts.len() - standing,
            explanations: counts.into_keys().collect(),
            was_challenged,
            is_cut_off: doubts.len() == most,
        }
    }

    /// How many stand.
    pub fn standing(&self) -> usize {
        self.standing
    }

    /// How many are doubted.
    pub fn doubted(&self) -> usize {
        self.doubted
    }

    /// How sure the leading cluster is, which stands.
    pub fn surely(&self, p: Figure) -> Message {
        match self.was_challenged {
            true => message!(
                one_withstands,
                "Chance is an unlikely explanation ({p}), and the result withstood further checks."
            ),
            false => message!(one_significant, "Chance is an unlikely explanation ({p})."),
        }
    }

    /// The first sentence of a finding in which every significant cluster is doubted.
    pub fn none_stands(&self) -> Message {
        let explanations = either(&self.explanations);
        match self.doubted {
            1 => message!(
                the_one_is_doubted,
                "Nothing is confirmed: one place stands out from chance, but it may come from {explanations}."
            ),
            doubted => message!(
                all_are_doubted,
                "Nothing is confirmed: {doubted} places stand out from chance, but they may come from \
                 {explanations}."
            ),
        }
    }

    /// The sentence on those beside the leading cluster, which stands.
    pub fn the_others(&self) -> Message {
        let explanations = either(&self.explanations);
        let doubted = Figure::count(self.doubted);
        let more = Figure::count(self.standing.saturating_sub(1));
        let others = match (self.standing, self.is_cut_off && self.doubted == 0) {
            (0 | 1, _) if self.doubted == 0 => return Message::default(),
            (0 | 1, _) if self.doubted == 1 => {
                return message!(
                    one_more_is_doubted,
                    "One more place is doubted, since it may come from {explanations}."
                );
            }
            (0 | 1, _) => {
                return message!(
                    more_are_doubted,
                    "{doubted} more places are doubted, since they may come from {explanations}."
                );
            }
            (2, false) => message!(one_more_stands, "One more place stands out"),
            (2, true) => message!(one_more_at_least, "At least one more place stands out"),
            (_, false) => message!(several_stand, "{more} more places stand out"),
            (_, true) => message!(all_significant, "At least {more} more places stand out"),
        };
        match self.doubted {
            0 => Message::list([others, ".".into()], ""),
            _ => message!(others_are_doubted, "{others}, and {doubted} more may come from {explanations}."),
        }
    }

    /// The sentence for a list that was cut off while its clusters were still significant, where doubted ones
    /// may have crowded out another. `parameter` sets its length.
    pub fn cut_off(&self, parameter: &'static str) -> Option<Message> {
        let listed = self.standing + self.doubted;
        (self.doubted > 0 && self.is_cut_off).then(|| {
            message!(
                list_ends_too_soon,
                "Only the strongest {listed} were listed and checked, so there may be more."
            )
            .then(match parameter {
                "CIRCLES" => message!(list_more_circles, "To see more, raise CIRCLES."),
                _ => message!(list_more_clusters, "To see more, raise CLUSTERS."),
            })
            .with_remedy(parameter, 5 * listed)
        })
    }
}

/// Some explanations as alternatives, after "from". They may have an "or" of their own.
pub(crate) fn either(explanations: &[impl AsRef<str>]) -> String {
    let all = Vec::from_iter(explanations.iter().map(AsRef::as_ref));
    match all.split_last() {
        Some((last, others @ [_, ..])) => format!("{}, or from {last}", others.join(", from ")),
        _ => all.concat(),
    }
}

/// What became of one significant cluster's challenges, for its card.
pub(crate) fn of_one(tried: &[String], doubts: &[String]) -> Option<Table> {
    let row = |own: &String| [own.clone(), if doubts.contains(own) { "doubted" } else { "stands" }.into()];
    Table::of(["Allowing for", "It"], tried.iter().map(row))
}

/// Adds the table of explanations by clusters, each of which comes with its heading and its doubts.
pub(crate) fn table(report: &mut Report, tried: &[String], clusters: &[(String, &[String])]) {
    const MOST_COLUMNS: usize = 10;
    if tried.is_empty() {
        return;
    }
    report.subheading("Could it be something ordinary?").text(
        "Each explanation that fits these data was allowed for in turn. What is then no longer significant \
         is doubted. That does not make it false: it may be real, and of an ordinary kind.",
    );
    for clusters in clusters.chunks(MOST_COLUMNS).take(MOST_COLUMNS) {
        let row = |explanation: &String| {
            let is_doubted = |(_, doubts): &(String, &[String])| doubts.contains(explanation);
            let cells = clusters.iter().map(|one| if is_doubted(one) { "doubted" } else { "stands" }.into());
            Row::new([explanation.clone()].into_iter().chain(cells))
                .strong_if(clusters.iter().any(is_doubted))
        };
        let header = ["Allowing for"].into_iter().chain(clusters.iter().map(|one| one.0.as_str()));
        report.table(&Vec::from_iter(header), tried.iter().map(row));
    }
}
