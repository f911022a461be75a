//! What the challenges add to a result's views: the doubts, the corrected risks, and the firm core and fading
//! edge of the clusters that stand.

use scanscape_base::text;
use scanscape_report::{Colour, Report, Row, Rule, Symbol, quote_field};

use crate::cases::places::Look;
use crate::challenge::wording::{self, Tally};
use crate::scan::result::{Listed, Ranking};

/// The least support of each class of a map, from the edge to the core, with its words.
const SUPPORT: [(f64, &str); 3] = [
    (0.2, "Perhaps in it (support from 0.2)"),
    (0.5, "Probably in it (from 0.5)"),
    (0.8, "Its firm core (from 0.8)"),
];

impl Ranking {
    /// Whether any high cluster stands, and whether any low one does.
    pub fn sides(&self) -> [bool; 2] {
        [true, false]
            .map(|is_high| self.clusters.iter().any(|one| one.stands() && one.contents.is_high == is_high))
    }

    /// Its significant clusters, by what became of them.
    pub fn tally(&self) -> Tally<'_> {
        let most = if self.is_full { self.clusters.len() } else { usize::MAX };
        Tally::new(self.challenged().iter().map(|one| &one.doubts[..]), !self.tried.is_empty(), most)
    }
}

impl Listed {
    /// How sure it is, as a sentence.
    pub fn sentence(&self) -> String {
        self.standing.sentence(self.p, &self.doubts)
    }
}

/// Adds the table of the challenges, and that of the corrected risks.
pub(crate) fn tables(report: &mut Report, ranking: &Ranking) {
    let clusters = ranking.challenged();
    let columns =
        Vec::from_iter(clusters.iter().map(|one| (format!("Cluster {}", one.rank), &one.doubts[..])));
    wording::table(report, &ranking.tried, &columns);
    let row = |one: &Listed| {
        let (fair, zone) = one.fair_risk.zip(one.zone())?;
        let interval = format!("{} to {}", text::round(fair.low), text::round(fair.high));
        let cells =
            [one.standing.label(one.rank), text::short(zone.relative_risk), text::round(fair.risk), interval];
        Some(Row::new(cells).strong_if(one.stands()))
    };
    if clusters.iter().any(|one| one.fair_risk.is_some()) {
        let header = ["Rank", "As found", "Corrected", "95% interval"];
        report.subheading("How large is the risk?").table(&header, clusters.iter().filter_map(row)).text(
            "A cluster is the luckiest of many windows, so the relative risk that is found in it is too far \
             from 1. The corrected one takes off what such luck gave on maps drawn around the data.",
        );
    }
}

/// The classes of support, after one for what has too little. They have the colour of the clusters that
/// stand.
pub(super) fn support_looks([any_high, any_low]: [bool; 2]) -> Vec<Look> {
    let core = Colour::hex(match (any_high, any_low) {
        (true, true) => 0x7b4fa6,
        (true, false) => 0xe8602c,
        (false, _) => 0x3d85c6,
    });
    let look = |label: &str, colour| Look { label: label.into(), symbol: Symbol::filled(colour) };
    let classes = SUPPORT
        .iter()
        .zip([0.75, 0.45, 0.0])
        .map(|(class, paler)| look(class.1, core.towards(Colour::WHITE, paler)));
    [look("In no cluster that stands", Colour::hex(0xeef0f3))].into_iter().chain(classes).collect()
}

/// Which of the [`support_looks`] a place has.
pub(super) fn support_class(support: f64) -> usize {
    SUPPORT.iter().filter(|class| support >= class.0).count()
}

/// The classes of a layer whose `field` holds the support, the core first.
pub(crate) fn support_rules(sides: [bool; 2], field: &str) -> Vec<Rule> {
    let field = quote_field(field);
    let rule = |(class, Look { label, symbol }): (usize, Look)| {
        let from = class.checked_sub(1).map(|before| format!("{field} >= {}", SUPPORT[before].0));
        let below = SUPPORT.get(class).map(|next| format!("{field} < {}", next.0));
        let symbol = if class == 0 { Symbol { size: 5.0, ..symbol } } else { symbol };
        Rule::new(label, Vec::from_iter(from.into_iter().chain(below)).join(" AND "), symbol)
    };
    support_looks(sides).into_iter().enumerate().rev().map(rule).collect()
}
