//! Messages are written with the ids of parameters and choices. Each caller has its own words for those.
//!
//! A dialog shows labels and phrases, a command line has options, and a parameter file has keys. Only a
//! message's own words are ever looked at, and never its values, which may come from the user's data.

use scanscape_base::Message;

use super::Declaration;

/// What an algorithm calls the settings that shared code names in its messages: pairs of an id, or of `ID to
/// choice`, and the words that take its place. The first that fits is taken.
pub type Vocabulary = &'static [(&'static str, &'static str)];

/// Turns the messages of one job into text.
#[derive(Debug, Default)]
pub(super) struct Naming {
    /// The parameters whose labels are shown.
    pub labelled: Vec<Declaration>,
    /// Whether those are shown as the options of a command line, in place of their labels.
    pub as_options: bool,
    pub vocabulary: Vocabulary,
}

impl Naming {
    /// With labels, `Set MODEL to normal` becomes `Set “Model” (MODEL) to “Measurements” (normal)`.
    pub fn apply(&self, message: &Message) -> String {
        message.worded(|own| {
            let mut worded = String::new();
            let mut rest = own;
            while let Some(start) = rest.find(|c| !is_gap(c)) {
                worded += &rest[..start];
                rest = &rest[start..];
                let (word, after) = first_word(rest);
                // CRS is also the plain word for what it holds.
                let is_id = word != "CRS" || worded.ends_with("et ");
                let named = self.translated(rest).or_else(|| self.with_label(word, after)).filter(|_| is_id);
                let (words, after) = named.unwrap_or_else(|| (word.into(), after));
                worded += &words;
                rest = after;
            }
            worded + rest
        })
    }

    /// The vocabulary's words for the start of a text, and the rest of that.
    fn translated<'a>(&self, text: &'a str) -> Option<(String, &'a str)> {
        self.vocabulary.iter().find_map(|&(id, words)| {
            let rest = text.strip_prefix(id).filter(|rest| first_word(rest).0.is_empty())?;
            Some((words.into(), rest))
        })
    }

    /// The label of a parameter, with the phrase of a choice that comes `after` it, and the rest of that
    /// text.
    fn with_label<'a>(&self, id: &str, after: &'a str) -> Option<(String, &'a str)> {
        let parameter = self.labelled.iter().find(|parameter| parameter.name == id)?;
        if self.as_options {
            return Some((format!("--{}", id.to_lowercase().replace('_', "-")), after));
        }
        let label = format!("“{}” ({id})", plain(parameter.label.trim_start_matches("Or: ")));
        let link = [" to ", " is ", " "].into_iter().find(|link| after.starts_with(link)).unwrap_or("");
        let (choice, rest) = first_word(&after[link.len()..]);
        Some(match parameter.phrase(choice).map(plain) {
            None => (label, after),
            Some(phrase) if link == " " => (format!("“{phrase}” ({id} {choice})"), rest),
            Some(phrase) => (format!("{label}{link}“{phrase}” ({choice})"), rest),
        })
    }
}

fn is_gap(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(is_gap).unwrap_or(text.len()))
}

/// A label without the unit or the term in brackets at its end.
pub(super) fn plain(label: &str) -> &str {
    label.split(" (").next().unwrap_or(label)
}

#[cfg(test)]
mod tests {
    use scanscape_base::message;

    use super::*;

    fn in_a_dialog() -> Naming {
        Naming { labelled: crate::GROUPS[1].algorithms().remove(0).parameters, ..Naming::default() }
    }

    #[test]
    fn ids_get_their_labels_and_phrases() {
        assert_eq!(
            in_a_dialog()
                .apply(&"Lower MAX_RADIUS, or set MODEL to poisson. If it has no CRS, set CRS.".into()),
            "Lower “Largest radius” (MAX_RADIUS), or set “Model” (MODEL) to “Counts in a population” \
             (poisson). If it has no CRS, set “CRS of the input” (CRS)."
        );
    }

    #[test]
    fn a_command_line_gets_its_options() {
        let naming = Naming { as_options: true, ..in_a_dialog() };
        assert_eq!(
            naming.apply(&"Lower MAX_RADIUS, or set MODEL to poisson. If it has no CRS, set CRS.".into()),
            "Lower --max-radius, or set --model to poisson. If it has no CRS, set --crs."
        );
    }

    #[test]
    fn the_users_own_words_stay() {
        let ward = "WEST SEED";
        let message = message!("{ward} has no {}. Set SEED.", "POPULATION");
        assert_eq!(in_a_dialog().apply(&message), "WEST SEED has no POPULATION. Set “Random seed” (SEED).");
    }

    #[test]
    fn a_vocabulary_replaces_whole_ids() {
        let naming = Naming {
            vocabulary: &[("TREND to fitted", "Type to 3"), ("END", "EndDate")],
            ..Naming::default()
        };
        let message = message!("Set TREND to fitted, END or END_DAY for {}.", "END");
        assert_eq!(naming.apply(&message), "Set Type to 3, EndDate or END_DAY for END.");
    }
}
