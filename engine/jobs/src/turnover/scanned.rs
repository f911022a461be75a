//! What the turnover scan of one category gives.

use scanscape_base::monte_carlo::is_significant;
use scanscape_scans::turnover::{Circle, Map, Pattern};

use super::setup::{Category, Setup};
use crate::challenge::Trials;
use crate::challenge::wording::Tally;
use crate::frame::Choice;

/// The result for one category, or for all points.
pub(super) struct ScannedCategory<'a> {
    pub category: &'a Category,
    pub map: Map,
    pub rankings: Vec<RankedCircles>,
}

/// The circles of one statistic, and its test.
pub(super) struct RankedCircles {
    /// The patterns that it scores together.
    pub patterns: Vec<Pattern>,
    pub circles: Vec<Circle>,
    /// The replicates' maxima; none if the test was skipped.
    pub maxima: Vec<f64>,
    /// Each circle's p and q; NaN if the test was skipped.
    pub p: Vec<f64>,
    pub q: Vec<f64>,
    /// What came of the challenges of the significant circles, which are the first.
    pub trials: Trials,
}

impl RankedCircles {
    /// The circles that are significant.
    pub fn significant(&self) -> &[Circle] {
        &self.circles[..self.p.iter().take_while(|&&p| is_significant(p)).count()]
    }

    /// The ordinary explanations that may account for a circle, counted from 0.
    pub fn doubts(&self, index: usize) -> &[String] {
        self.trials.doubts.get(index).map_or(&[], Vec::as_slice)
    }

    /// Its significant circles by what became of them, in a list that had room for at `most` so many.
    pub fn tally(&self, most: usize) -> Tally<'_> {
        Tally::new(
            (0..self.significant().len()).map(|index| self.doubts(index)),
            !self.trials.tried.is_empty(),
            most,
        )
    }

    /// What sets it apart from the other rankings of a run, if there are any: its category, its pattern or
    /// both.
    pub fn title(&self, setup: &Setup, category: &Category) -> Option<String> {
        match self.patterns[..] {
            [only] if setup.patterns.len() > 1 => Some(category.titled(only.phrase())),
            _ => category.name.clone(),
        }
    }

    /// What messages call a circle, counted from 0.
    pub fn window(&self, setup: &Setup, index: usize) -> String {
        let of = match self.patterns[..] {
            [only] if setup.patterns.len() > 1 => format!(" of {}", only.phrase().to_lowercase()),
            _ => String::new(),
        };
        format!("{} {}{of}", setup.nouns().one, index + 1)
    }

    /// The pattern's name, or `combined`.
    pub fn name(&self) -> &'static str {
        if let [only] = self.patterns[..] { only.name() } else { "combined" }
    }
}
