//! What the user calls the points or the cases.

use scanscape_base::{Figure, text};

use crate::frame::{Job, Parameter};

pub(crate) const NOUN: Parameter<Option<String>> = Parameter::new(
    "NOUN",
    "What they are called",
    "A plural for the finding, such as inns, trees or burglaries. Left out: points or cases.",
);

/// The ends of the nouns for what lives, and for what is open for business.
const LIVING: &str = "trees stems plants saplings seedlings shrubs palms oaks pines firs spruces beeches \
                      birches maples elms corals colonies";
const TRADES: &str = "shops stores businesses firms inns hotels hostels restaurants cafes cafés bars pubs \
                      gyms pharmacies clinics schools offices banks branches outlets retailers stalls \
                      traders markets salons factories lodgings motels guesthouses kiosks \
                      bakeries groceries premises establishments";

/// A plural.
#[derive(Debug, Clone)]
pub(crate) struct Noun {
    pub plural: String,
    pub is_given: bool,
}

/// The words for coming and going. Each pair is for the one and then for the other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Events {
    pub verbs: [&'static str; 2],
    pub nouns: [&'static str; 2],
}

impl Noun {
    /// The words of trades, of living things, and of anything else.
    pub const EVENTS: [Events; 3] = [
        Events { verbs: ["opened", "closed"], nouns: ["openings", "closings"] },
        Events { verbs: ["came", "died"], nouns: ["arrivals", "deaths"] },
        Events { verbs: ["appeared", "disappeared"], nouns: ["arrivals", "losses"] },
    ];

    /// `NOUN`, or else the `usual` plural.
    pub fn read(job: &Job, usual: &str) -> Self {
        let given = job.get_if_offered(NOUN).map(|noun| noun.trim().to_owned());
        Self { is_given: given.is_some(), plural: given.unwrap_or(usual.into()) }
    }

    pub fn events(&self) -> Events {
        let lower = self.plural.to_lowercase();
        let is_among = |list: &str| {
            lower.split([' ', '-']).next_back().is_some_and(|last| list.split(' ').any(|own| own == last))
        };
        Self::EVENTS[if !self.is_given || is_among(TRADES) { 0 } else { 2 - usize::from(is_among(LIVING)) }]
    }

    /// The plural at the start of a sentence.
    pub fn capital(&self) -> String {
        text::capital(&self.plural)
    }

    /// So many of them, such as `1 pharmacy` or `2.5 cases`.
    pub fn count(&self, count: f64) -> Figure {
        let plural = self.plural.as_str();
        let endings = [("ies", "y"), ("sses", "ss"), ("shes", "sh"), ("ches", "ch"), ("s", "")];
        let singular =
            endings.iter().find_map(|(end, own)| Some(format!("{}{own}", plural.strip_suffix(end)?)));
        let noun = singular.filter(|_| count == 1.0).unwrap_or(plural.into());
        Figure::new(count, format!("{} {noun}", text::short(count)))
    }
}
