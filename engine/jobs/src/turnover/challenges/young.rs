//! Shops that opened last year have had no time to close, so a new district always has few closings.

use scanscape_base::{Figure, Message, Remark, Result, message};
use scanscape_scans::turnover::{Pattern, Scorer};

use super::circles::Circles;
use crate::challenge::{Outcome, Retester, Trials};
use crate::turnover::parameters::PATTERNS;

pub(super) const NAME: &str = "the age of its places";

/// Scores the closings against those that the points' ages lead one to expect.
pub(super) fn challenge(circles: &Circles, retester: &Retester) -> Result<Outcome> {
    if !circles.patterns.contains(&Pattern::Dis) || circles.patterns.contains(&Pattern::Lifespan) {
        return Ok(Outcome::Unfit);
    }
    let aged = |&pattern: &Pattern| if pattern == Pattern::Dis { Pattern::Lifespan } else { pattern };
    let patterns = Vec::from_iter(circles.patterns.iter().map(aged));
    let suspects =
        Vec::from_iter((0..circles.all.len()).filter(|&index| closings_follow_ages(circles, index)));
    Ok(Outcome::of(circles.doubt(retester, &suspects, circles.aged(), &patterns)?, |first| {
        let [closed, expected] = closings(circles, first);
        let reason = message!(
            explained_by_ages,
            "In {window}, {closed} closed where their ages lead one to expect {expected}, so its closings \
             may only show how old its places are.",
            window = retester.name(first)
        );
        [reason, remedy()]
    }))
}

/// Cautions against the closings of the first circle that stands by its other patterns alone.
pub(super) fn caution(circles: &Circles, retester: &Retester, trials: &Trials) {
    if !trials.tried.is_empty() && circles.patterns.contains(&Pattern::Dis) {
        let first = (0..circles.all.len())
            .find(|&index| trials.doubts[index].is_empty() && closings_follow_ages(circles, index));
        let reason = first.map(|index| {
            let [closed, expected] = closings(circles, index);
            message!(
                stands_but_for_ages,
                "The closings in {window} may largely reflect the ages of what stood there: {closed} closed, \
                 where those ages lead one to expect {expected}. The rest of its result holds.",
                window = retester.name(index)
            )
        });
        let said = reason.map(|reason| Remark::caution(reason.then(remedy())));
        circles.job.log.check("no cluster's closings rest on the ages of its places", said);
    }
}

/// Whether a circle's closings are unusual, and two thirds of their score go once ages are allowed for.
fn closings_follow_ages(circles: &Circles, index: usize) -> bool {
    let circle = &circles.all[index];
    let mut plain = Scorer::new(circles.category.cohort.totals());
    let score = plain.score(Pattern::Dis, &circle.counts);
    if score < Pattern::Dis.telling_score(1) {
        return false;
    }
    let aged = circles.aged();
    let mut scorer = Scorer::new(aged.cohort.totals());
    let counts = aged.counts(&circle.members);
    scorer.is_high(Pattern::Lifespan, &counts) != plain.is_high(Pattern::Dis, &circle.counts)
        || scorer.score(Pattern::Lifespan, &counts) < score / 3.0
}

/// A circle's closings, and those that the ages of its places lead one to expect.
fn closings(circles: &Circles, index: usize) -> [Figure; 2] {
    let counts = circles.aged().counts(&circles.all[index].members);
    [Figure::count(counts.closings() as usize), Figure::short(counts.expected)]
}

fn remedy() -> Message {
    message!(scan_lifespans, "To allow for that, set PATTERNS to lifespan alone.")
        .with_remedy(PATTERNS.name, "lifespan")
}
