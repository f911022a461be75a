//! What `nearrepeats` says.

use scanscape_base::monte_carlo::LEVEL;
use scanscape_base::{Figure, Message, Remark, message, text};
use scanscape_io::calendar::Unit;
use scanscape_points::incidents::Pairs;

use super::parameters::CLASSIC;
use super::table::{Table, ratio, stands_out};
use crate::frame::Job;
use crate::frame::common::REPLICATES;

/// A band of distance, such as "within 200 m".
pub(super) fn distance(table: &Table, row: usize) -> String {
    let at = |row: usize| table.incidents.plane.length(table.bands.distance * row as f64);
    match row {
        0 => "at the same place".into(),
        1 => format!("within {}", at(1)),
        _ => format!("{} to {} away", at(row - 1), at(row)),
    }
}

/// A band of time, such as "8 to 14 days later".
pub(super) fn time(table: &Table, column: usize) -> String {
    match (column, table.tick.unit) {
        (0, Unit::Day) if table.tick.count == 1 => "on the same day".into(),
        (0, _) => "with the same date".into(),
        (1, _) => format!("in the next {}", table.until(1)).replace("next 1 ", "next "),
        _ if table.bands.time == 1 => format!("{} later", table.until(column)),
        _ => format!("{} to {} later", table.until(column - 1).count + table.tick.count, table.until(column)),
    }
}

/// What a band that stands out holds.
pub(super) fn excess(table: &Table, cell: &Pairs) -> Message {
    let ratio = ratio(cell);
    let more = match ratio {
        ..2.0 => format!("{} more than usual", text::percent(ratio - 1.0)),
        _ => format!("{} times as many as usual", text::number(text::rounded(ratio, 2))),
    };
    let extra = 100.0 * (cell.observed - cell.expected) / table.test.incidents(cell.row) as f64;
    message!(
        more_after_one,
        "{place} {time} there were {more}: {extra} more for every 100 {noun} (q = {q}).",
        place = text::capital(&distance(table, cell.row)),
        time = time(table, cell.column),
        more = Figure::new(ratio, more),
        extra = Figure::new(extra, text::number(text::rounded(extra, 2))),
        noun = table.incidents.noun.plural,
        q = Figure::new(cell.q, text::p_value(cell.q))
    )
}

pub(super) fn finding(table: &Table) -> Message {
    let noun = &table.incidents.noun.plural;
    let standing = || table.later().filter(|cell| stands_out(cell));
    let same = standing().find(|cell| cell.row == 0);
    let near = standing().filter(|cell| cell.row > 0).min_by_key(|cell| cell.row + cell.column);
    let first = table.cell(1, 1);
    let plain = message!(
        pairs_nearby,
        "{place} {time} there were {observed}, where {expected} were expected.",
        place = text::capital(&distance(table, 1)),
        time = time(table, 1),
        observed = Figure::plural(first.observed as usize, "pair"),
        expected = Figure::round(first.expected)
    );
    let said = match (near, same) {
        _ if first.q.is_nan() => vec![message!(repeats_not_tested, "Near repeats were not tested."), plain],
        (None, None) if first.expected < 5.0 => vec![
            message!(
                too_few_pairs,
                "There are too few near pairs to tell whether {noun} bring more of their kind."
            ),
            plain,
            message!(widen_the_bands, "Raise DISTANCE_STEP or TIME_STEP, or use a longer period."),
        ],
        (None, None) => {
            vec![message!(no_near_repeats, "There is no sign that {noun} bring more of their kind."), plain]
        }
        (None, Some(same)) => vec![
            message!(repeats_alone, "After {noun}, more follow at the same place, but not surely nearby."),
            excess(table, same),
        ],
        (Some(near), same) => {
            let verdict = match near.row.max(near.column) {
                1 => message!(near_repeats_found, "After {noun}, more follow nearby."),
                _ => message!(
                    repeats_further_off,
                    "After {noun}, more follow in one band, but not surely in the nearest, which is weak \
                     evidence."
                ),
            };
            let all = [
                Some(verdict),
                Some(excess(table, near)),
                reach(table),
                same.map(|same| excess(table, same)),
            ];
            all.into_iter().flatten().collect()
        }
    };
    Message::paragraph(said)
}

/// How far the bands that stand out run on from the first, in distance and in time.
fn reach(table: &Table) -> Option<Message> {
    let steps = table.bands.steps;
    let rows = (1..=steps).take_while(|&row| stands_out(table.cell(row, 1))).count();
    let columns = (1..=steps).take_while(|&column| stands_out(table.cell(1, column))).count();
    let or_more = |bands: usize| if bands == steps { " or more" } else { "" };
    (rows.max(columns) > 1).then(|| {
        message!(
            repeats_reach,
            "Some excess reaches {distance}, and lasts {time}.",
            distance = table.incidents.plane.length(table.bands.distance * rows as f64) + or_more(rows),
            time = table.until(columns).to_string() + or_more(columns)
        )
    })
}

/// Says what may mislead.
pub(super) fn check(job: &Job, table: &Table) {
    /// Sprees give up to about 3, and a row for each victim 10 or more.
    const HIGH: f64 = 6.0;
    job.log.check(
        "the places are true ones",
        table.incidents.moved_places().map(|(_, said)| Remark::caution(said)),
    );

    let count = table.incidents.count() as f64;
    let is_high = |cell: &&Pairs| ratio(cell) >= HIGH && cell.observed >= (0.02 * count).max(10.0);
    let doubled = [0, 1].map(|row| table.cell(row, 0)).into_iter().find(is_high).map(|cell| {
        Remark::caution(message!(
            same_day_high,
            "There are {ratio} times as many pairs as usual {place} {time}. If the list has a row for each \
             victim or offence, keep one for each event and run again.",
            ratio = Figure::round(ratio(cell)),
            place = distance(table, cell.row),
            time = time(table, 0)
        ))
    });
    job.log.check("each event has one row", doubled);

    let replicates = job.get(REPLICATES);
    let bands = table.bands.steps * (table.bands.steps + 1);
    let needed = (bands as f64 / LEVEL).round() as usize - 1;
    let said = message!(
        too_few_for_the_bands,
        "With {replicates} replicates, one band alone cannot stand out among {bands}. Raise REPLICATES to \
         {needed} or more."
    );
    let said = said.with_remedy(REPLICATES.name, needed.to_string());
    job.log.check(
        "there are enough replicates for so many tests",
        (1..needed).contains(&replicates).then(|| Remark::caution(said)),
    );

    if job.get(CLASSIC) {
        job.log.qualify(message!(
            classic_table,
            "This is Knox's usual table, in which a slow change or a series at one address may pass for near \
             repeats."
        ));
    }
}
