//! A stall with a new licence every summer opens and closes every year, and never goes anywhere.

use scanscape_base::{Figure, Result, message};
use scanscape_scans::turnover::Circle;

use super::circles::Circles;
use crate::challenge::{Outcome, Retester};
use crate::turnover::parameters::{RENEWAL, SITE_TOLERANCE};
use crate::turnover::renewal::{self, SEASON};

pub(super) const NAME: &str = "renewed licences";

/// Joins the spells of a site into one life.
pub(super) fn challenge(circles: &Circles, retester: &Retester) -> Result<Outcome> {
    let Circles { job, setup, category, .. } = *circles;
    if job.has(RENEWAL) || setup.series.is_some() || setup.register.fields.contains(&None) {
        return Ok(Outcome::Unfit);
    }
    let spell = |point: usize| (setup.names.get(category.rows[point]), circles.span(point));
    let runs = renewal::runs(
        &category.cohort.points,
        job.get(SITE_TOLERANCE),
        SEASON.years(),
        spell,
        retester.step()?,
    )?;
    let runs_in = |circle: &Circle| {
        Vec::from_iter(runs.iter().filter(|run| circle.members.binary_search(&run[0]).is_ok()))
    };
    let span = |point: usize| circles.span(point);
    let has_renewals = |&index: &usize| {
        renewal::are_renewals(runs_in(&circles.all[index]).into_iter(), span, !setup.names.is_empty())
    };
    let suspects = Vec::from_iter((0..circles.all.len()).filter(has_renewals));
    if suspects.is_empty() {
        return Ok(Outcome::Withstood);
    }
    let spans = renewal::joined(category.rows.len(), span, &runs, &setup.period);
    let changed = circles.changed(false, |point| spans[point]);
    Ok(Outcome::of(circles.doubt(retester, &suspects, &changed, circles.patterns)?, |first| {
        let circle = &circles.all[first];
        let runs = runs_in(circle);
        [
            message!(
                spells_are_renewals,
                "In {window}, {spells} of its {points} follow one another at {sites}, with gaps under \
                 {gap}, and as single lives they could be chance.",
                window = retester.name(first),
                spells = Figure::count(runs.iter().map(|run| run.len()).sum()),
                points = Figure::plural(circle.members.len(), "point"),
                sites = Figure::plural(runs.len(), "site"),
                gap = SEASON
            ),
            renewal::remedy(),
        ]
    }))
}
