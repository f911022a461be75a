//! What a job found, and how far it can be trusted. Every place that tells the user shows this one value.

use serde::Serialize;

use crate::Message;

/// How much a remark bears on the finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Weight {
    /// What was read, guessed or chosen.
    Note,
    /// What may make the finding misleading.
    Caution,
    /// What may overturn the finding, and so is said before it.
    Undoing,
    /// What makes the question meaningless, and so is said in place of an answer.
    Voiding,
}

/// Something that the user should know.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Remark {
    /// How much it matters.
    pub weight: Weight,
    /// Whole sentences, on one line.
    pub text: String,
    /// The remark as data: its ids, values and remedy.
    #[serde(flatten)]
    pub message: Message,
}

impl Remark {
    /// A remark of [`Weight::Note`].
    pub fn note(message: impl Into<Message>) -> Self {
        Self::new(Weight::Note, message)
    }

    /// A remark of [`Weight::Caution`].
    pub fn caution(message: impl Into<Message>) -> Self {
        Self::new(Weight::Caution, message)
    }

    /// A remark of [`Weight::Undoing`].
    pub fn undoing(message: impl Into<Message>) -> Self {
        Self::new(Weight::Undoing, message)
    }

    /// A remark of [`Weight::Voiding`].
    pub fn voiding(message: impl Into<Message>) -> Self {
        Self::new(Weight::Voiding, message)
    }

    fn new(weight: Weight, message: impl Into<Message>) -> Self {
        let message = message.into();
        Self { weight, text: one_line(message.to_string()), message }
    }

    /// Whether it is more than a note.
    pub fn warns(&self) -> bool {
        self.weight > Weight::Note
    }
}

/// The answer of a job.
///
/// ```
/// use scanscape_base::{Log, Remark};
/// let log = Log::default();
/// log.warn("Two rows were skipped.");
/// log.check("Counts are not row numbers", [Remark::undoing("These are row numbers.")]);
/// let finding = log.finding("Circular scan", "One cluster stands out.".into(), ToString::to_string);
/// assert_eq!(finding.text, "These are row numbers. One cluster stands out.");
/// assert_eq!(finding.cautions().count(), 2);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Finding {
    /// What was analysed, and how.
    pub title: String,
    /// The answer in a sentence or two, after whatever undoes it.
    pub text: String,
    /// The answer as data: its ids, values and remedy.
    #[serde(flatten)]
    pub message: Message,
    /// The weightiest first, and otherwise in the order in which they were made.
    pub remarks: Vec<Remark>,
    /// What was checked, whether or not a remark came of it.
    pub checks: Vec<&'static str>,
}

impl Finding {
    pub(crate) fn new(
        title: &str,
        answer: Message,
        mut remarks: Vec<Remark>,
        checks: Vec<&'static str>,
        word: &dyn Fn(&Message) -> String,
    ) -> Self {
        pool(&mut remarks);
        remarks.sort_by_key(|remark| std::cmp::Reverse(remark.weight));
        remarks.iter_mut().for_each(|remark| remark.text = one_line(word(&remark.message)));
        let said =
            |weight| remarks.iter().filter(move |one| one.weight == weight).map(|one| one.message.clone());
        let message = match said(Weight::Voiding).next() {
            Some(_) => Message::paragraph(said(Weight::Voiding)),
            None => Message::paragraph(said(Weight::Undoing)).then(answer),
        };
        Self { title: title.into(), text: one_line(word(&message)), message, remarks, checks }
    }

    /// The remarks that are more than notes.
    pub fn cautions(&self) -> impl Iterator<Item = &Remark> {
        self.remarks.iter().filter(|remark| remark.warns())
    }

    /// The cautions that its text does not hold already.
    pub fn further_cautions(&self) -> impl Iterator<Item = &Remark> {
        self.cautions().filter(|caution| !self.text.contains(&caution.text))
    }
}

/// Of three or more cautions with the same words and the same remedy, the first stands for all, and the
/// others become notes.
fn pool(remarks: &mut [Remark]) {
    let kind = |remark: &Remark| {
        let ids = Vec::from_iter(remark.message.all().into_iter().map(Message::id));
        (remark.weight == Weight::Caution && !remark.message.remedy().is_empty())
            .then(|| (ids, remark.message.remedy().to_vec()))
    };
    for first in 0..remarks.len() {
        let Some(own) = kind(&remarks[first]) else { continue };
        let like = Vec::from_iter(
            (first + 1..remarks.len()).filter(|&other| kind(&remarks[other]).as_ref() == Some(&own)),
        );
        if like.len() > 1 {
            like.iter().for_each(|&other| remarks[other].weight = Weight::Note);
            let more =
                crate::message!(more_like_this, "The report has {count} more like this.", count = like.len());
            remarks[first].message = remarks[first].message.clone().then(more);
        }
    }
}

/// Users' names may hold line breaks, and callers get one caution a line.
fn one_line(text: String) -> String {
    text.replace(['\n', '\r'], " ")
}

#[cfg(test)]
mod tests {
    use crate::{Log, message};

    #[test]
    fn three_like_cautions_are_one_and_two_stay_apart() {
        let cautions = |remedies: &[u32]| {
            let log = Log::default();
            for (kind, remedy) in remedies.iter().enumerate() {
                log.warn(message!(like_caution, "Kind {kind} is young.").with_remedy("START", remedy));
            }
            let finding = log.finding("", "Nothing.".into(), ToString::to_string);
            assert_eq!(finding.remarks.len(), remedies.len());
            Vec::from_iter(finding.cautions().map(|caution| caution.text.clone()))
        };
        assert_eq!(cautions(&[1, 1, 1]), ["Kind 0 is young. The report has 2 more like this."]);
        assert_eq!([cautions(&[1, 1]).len(), cautions(&[1, 1, 2]).len()], [2, 3]);
    }
}
