//! What came of a morning, and of each disease in it.

use scanscape_base::{Message, Remark};

use super::feed::Silence;
use super::history::Run;
use super::layer::Signal;
use super::scanned::Scanned;
use super::watch::{Case, Watch};

/// What came of one disease.
pub(super) struct Round<'a> {
    pub watch: &'a Watch,
    pub known: Vec<&'a Case>,
    pub silence: Option<Silence>,
    /// Any other reason not to rely on its scan.
    pub trouble: Option<Message>,
    /// Whether it had cases enough.
    pub was_scanned: bool,
    /// It is kept only where there are signals to show.
    pub scanned: Option<Scanned<'a>>,
    pub signals: Vec<Signal>,
    pub remarks: Vec<Remark>,
}

impl Round<'_> {
    /// The cases of its baseline.
    pub fn cases(&self, today: i64) -> usize {
        let study = self.watch.spans.study(today);
        self.known.iter().filter(|case| study.contains(&case.day)).count()
    }

    pub fn run(&self, today: i64) -> Run {
        let outcome = match (self.silence, self.was_scanned) {
            (Some(_), _) => "silent",
            (None, true) => "scanned",
            (None, false) => "too few",
        };
        let (disease, settings) = (self.watch.name.clone(), self.watch.settings());
        Run { day: today, disease, outcome: outcome.into(), cases: self.cases(today), settings }
    }
}

/// The diseases that could not be scanned, each with the cause.
pub(super) type Failed<'a> = Vec<(&'a str, Message)>;

/// All that the page of a morning tells.
pub(super) struct Morning<'a> {
    pub today: i64,
    pub rounds: Vec<Round<'a>>,
    pub failed: Failed<'a>,
    /// The last runs of those that the list no longer has.
    pub missing: Vec<Run>,
    /// That of all diseases together.
    pub silence: Option<Silence>,
}

impl<'a> Morning<'a> {
    /// Every signal with its round, in the order of the page.
    pub fn signals(&self) -> Vec<(&Round<'a>, &Signal)> {
        let all =
            self.rounds.iter().flat_map(|round| round.signals.iter().map(move |signal| (round, signal)));
        let mut all = Vec::from_iter(all);
        all.sort_by_key(|own| own.1.order());
        all
    }
}
