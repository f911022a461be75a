//! The ids by which cases are known again.

use std::collections::{HashMap, HashSet};

use scanscape_base::{Figure, Remark, message, text};

use super::line_list::spelt;
use crate::cases::ids::loose;
use crate::frame::Job;

/// An id that stands on so many different dates is a word such as "pending", and no case that was corrected.
const DATES_OF_A_PLACEHOLDER: usize = 4;

/// One for each of the `dated` rows, which come with their days. `texts` has those of all the rows.
pub(super) fn read(job: &Job, texts: &[Option<String>], dated: &[(usize, i64)]) -> Vec<String> {
    let mut days = HashMap::<String, HashSet<i64>>::new();
    for &(row, day) in dated {
        texts[row].iter().for_each(|id| _ = days.entry(loose(id)).or_default().insert(day));
    }
    let is_shared = |id: &str| days[&loose(id)].len() >= DATES_OF_A_PLACEHOLDER;
    let mut unnamed = HashMap::<i64, usize>::new();
    let id = |&(row, day): &(usize, i64)| {
        texts[row].clone().filter(|id| !is_shared(id)).unwrap_or_else(|| {
            let number = unnamed.entry(day).and_modify(|count| *count += 1).or_insert(1);
            format!("{}/{number}", spelt(day))
        })
    };
    let ids = Vec::from_iter(dated.iter().map(id));

    let mut shared = Vec::from_iter(days.keys().filter(|id| is_shared(id)));
    shared.sort();
    let lacking: usize = unnamed.values().sum();
    let repeated = ids.len() - lacking - (days.len() - shared.len());
    let repeats = (repeated > 0).then(|| {
        let rows = Figure::plural(repeated, "row");
        let said = message!(ids_repeat, "A later row has the same id as {rows}, which it replaces.");
        let advice = message!(ids_may_be_wrong, "If they are other cases, change CASE_ID.");
        if 10 * repeated > ids.len() { Remark::caution(said.then(advice)) } else { Remark::note(said) }
    });
    let missing = (lacking > 0).then(|| {
        let said = message!(
            ids_missing,
            "There is no id of its own in {rows}. Each is scanned, and goes by its date and its number on \
             that day, so it counts as new again once it has an id.",
            rows = Figure::plural(lacking, "row")
        );
        let words = message!(
            ids_shared,
            "These stand on many dates, and are no ids: {ids}.",
            ids = text::list(&shared)
        );
        Remark::caution(if shared.is_empty() { said } else { said.then(words) })
    });
    job.log.check("every case has an id of its own", repeats.into_iter().chain(missing));
    ids
}
