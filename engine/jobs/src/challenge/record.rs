//! Running a list of challenges, and telling the user what came of them.

use scanscape_base::{Error, Message, Remark, Result, Stretch, message, text};
use serde::{Deserialize, Serialize};

use super::retest::Retester;
use crate::frame::Job;

/// An explanation in a few words that follow "may come from", and the function that tries it on a subject.
pub(crate) type Challenge<S> = (&'static str, fn(&S, &Retester) -> Result<Outcome>);

/// What came of one challenge.
pub(crate) enum Outcome {
    /// It does not apply to such data, or the scan has allowed for it already.
    Unfit,
    /// Every cluster stands.
    Withstood,
    Doubted {
        /// Places among the claims. The first is one that the explanation points to.
        clusters: Vec<usize>,
        /// What was seen in the first of those.
        reason: Message,
        /// How to allow for it. The first of its parameters is that which it cannot do without.
        remedy: Message,
    },
}

impl Outcome {
    /// The outcome for some doubted `clusters`. `explain` gives the reason and the remedy for the first.
    pub fn of(clusters: Vec<usize>, explain: impl FnOnce(usize) -> [Message; 2]) -> Self {
        let Some(&first) = clusters.first() else { return Self::Withstood };
        let [reason, remedy] = explain(first);
        Self::Doubted { clusters, reason, remedy }
    }
}

/// What came of all the challenges of one ranking.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trials {
    /// The explanations that were tried.
    pub tried: Vec<String>,
    /// For each significant cluster, those that may account for it.
    pub doubts: Vec<Vec<String>>,
}

impl Trials {
    /// Adds those of more challenges, of the same clusters.
    pub fn extend(&mut self, more: Self) {
        self.tried.extend(more.tried);
        self.doubts.iter_mut().zip(more.doubts).for_each(|(own, more)| own.extend(more));
    }
}

/// An explanation that accounts for some cluster.
struct Entry {
    explanation: &'static str,
    reason: Message,
    remedy: Message,
    /// The names of its clusters.
    clusters: Vec<String>,
}

/// The doubts of a job, which may have several rankings.
pub(crate) struct Record<'a> {
    job: &'a Job,
    entries: Vec<Entry>,
}

impl<'a> Record<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self { job, entries: Vec::new() }
    }

    /// Tries each challenge in turn. One that is refused, as for lack of memory, costs the user no result.
    pub fn run<S>(
        &mut self,
        subject: &S,
        challenges: &[Challenge<S>],
        retester: &Retester,
        stretch: Stretch,
    ) -> Result<Trials> {
        let mut trials = Trials { tried: Vec::new(), doubts: vec![Vec::new(); retester.claims.len()] };
        for (&(explanation, challenge), stretch) in challenges.iter().zip(stretch.parts(challenges.len())) {
            retester.begin(explanation, stretch);
            match challenge(subject, retester) {
                Ok(Outcome::Unfit) => continue,
                Ok(Outcome::Withstood) => {}
                Ok(Outcome::Doubted { clusters, reason, remedy }) => {
                    clusters.iter().for_each(|&index| trials.doubts[index].push(explanation.into()));
                    let clusters = clusters.iter().map(|&index| retester.name(index).to_owned());
                    match self.entries.iter_mut().find(|entry| entry.explanation == explanation) {
                        Some(entry) => entry.clusters.extend(clusters),
                        None => self.entries.push(Entry {
                            explanation,
                            reason,
                            remedy,
                            clusters: clusters.collect(),
                        }),
                    }
                }
                Err(Error::Refused(cause)) => {
                    self.job.log.warn(message!(
                        challenge_not_tried,
                        "Whether a cluster comes from {explanation} could not be tried. {cause}"
                    ));
                    continue;
                }
                Err(cancelled) => return Err(cancelled),
            }
            trials.tried.push(explanation.into());
        }
        Ok(trials)
    }

    /// Makes a caution of each explanation, those with the most clusters first.
    pub fn tell(mut self) {
        self.entries.sort_by_key(|entry| std::cmp::Reverse(entry.clusters.len()));
        for Entry { reason, remedy, clusters, .. } in self.entries {
            let others = match &clusters[1..] {
                [] => None,
                few @ ([_] | [_, _]) => Some(message!(
                    holds_for_others,
                    "The same holds for {clusters}.",
                    clusters = text::spoken(few)
                )),
                many => {
                    Some(message!(holds_for_many, "The same holds for {others} others.", others = many.len()))
                }
            };
            let is_offered = remedy.remedy().first().is_none_or(|(parameter, _)| self.job.offers(parameter));
            let said = Message::paragraph(
                [Some(reason), others, is_offered.then_some(remedy)].into_iter().flatten(),
            );
            self.job.log.add(Remark::caution(said));
        }
    }
}
