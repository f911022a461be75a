//! What `incidenthotspots` says of the map and of each spot.

use std::cmp::Reverse;

use scanscape_base::{Figure, Message, Remark, message, text};
use scanscape_io::parsing::dates::numbered_day;
use scanscape_points::incidents::Class;

use super::cells::{Cells, Study};
use super::spots::Spot;
use crate::frame::Job;

/// A span of days as people say it.
fn length(days: i64) -> String {
    match days {
        days @ ..60 => text::plural(days as usize, "day"),
        days @ ..1000 => text::plural((days as f64 / 30.44).round() as usize, "month"),
        days => format!("{} years", text::rounded(days as f64 / 365.25, 2)),
    }
}

/// Such as "from 2019-01-01 to 2019-12-31", with a space before it; nothing without dates.
pub(super) fn when(study: &Study) -> String {
    let span = study.periods.first().zip(study.periods.last());
    span.map_or(String::new(), |(first, last)| {
        format!(" from {} to {}", numbered_day(first[0]), numbered_day(last[1]))
    })
}

/// Follows a spot's whereabouts: what it held, and for a change in which days.
fn counts(study: &Study, spot: &Spot) -> Message {
    let noun = &study.incidents.noun;
    let Some((run, [inside, outside])) = spot.run.as_ref().zip(spot.change()) else {
        let ratio = Figure::new(spot.ratio, text::number(text::rounded(spot.ratio, 2)));
        return message!(
            spot_held,
            "{count}, {ratio} times the average for its area",
            count = noun.count(spot.members.len() as f64)
        );
    };
    let [start, end] = study.days(run);
    let (count, others) = (noun.count(inside as f64), Figure::count(outside));
    let count = if spot.is_wide {
        message!(in_and_around, "{count} in and around it")
    } else {
        message!(in_it, "{count}")
    };
    let [during, rest] = study.lengths(run).map(length);
    let [start, end] = [start, end].map(|day| numbered_day(day).to_string());
    match spot.class {
        Class::New | Class::Intensifying => {
            message!(
                spot_rose,
                "{count} in the {during} since {start}, against {others} in the {rest} before"
            )
        }
        Class::Former | Class::Diminishing => {
            message!(spot_fell, "{count} in the {during} up to {end}, against {others} in the {rest} since")
        }
        _ => message!(
            spot_flared,
            "{count} in the {during} from {start}, against {others} in the other {rest}"
        ),
    }
}

/// What a spot is, where, and what shows it.
pub(super) fn sentence(study: &Study, spot: &Spot) -> Message {
    let (place, counts) = (spot.place.phrase.clone(), counts(study, spot));
    let rank = spot.rank;
    let said = match spot.class {
        Class::New => message!(spot_new, "Hot spot {rank}, {place}, is new, with {counts}."),
        Class::Intensifying => {
            message!(spot_intensifying, "Hot spot {rank}, {place}, has grown hotter, with {counts}.")
        }
        Class::Hot => message!(spot_hot, "Hot spot {rank}, {place}, had {counts}."),
        Class::Sporadic => {
            message!(spot_sporadic, "Hot spot {rank}, {place}, was hot for a while, with {counts}.")
        }
        Class::Diminishing => {
            message!(spot_diminishing, "Hot spot {rank}, {place}, has cooled, with {counts}.")
        }
        Class::Former => message!(spot_former, "Hot spot {rank}, {place}, has gone: it had {counts}."),
    };
    Message::paragraph([said].into_iter().chain(against_the_map(study, spot)).chain(one_point(spot)))
}

/// A change is one of share, so the pace of the whole map is told where it differs much.
fn against_the_map(study: &Study, spot: &Spot) -> Option<Message> {
    let run = spot.run.as_ref()?;
    let inside = study.whole.count(0, run.clone()) as f64;
    let [during, otherwise] = study.lengths(run).map(|days| days as f64);
    let pace = inside / during / ((study.whole.size(0) as f64 - inside) / otherwise);
    let [own, others] = spot.change()?.map(|count| count as f64);
    (pace < 0.9 && own / during < 1.5 * others / otherwise).then(|| {
        message!(
            change_is_relative,
            "That is against the whole map, which had {less} fewer a day in that time.",
            less = Figure::new(1.0 - pace, text::percent(1.0 - pace))
        )
    })
}

fn one_point(spot: &Spot) -> Option<Message> {
    (2 * spot.at_one_point > spot.members.len() && spot.at_one_point >= 5).then(|| {
        message!(
            spot_at_one_point,
            "Of all its {all}, {count} lie at one point: see whether that is an address, or a stand-in such \
             as a police station.",
            all = Figure::count(spot.members.len()),
            count = Figure::count(spot.at_one_point)
        )
    })
}

pub(super) fn finding(study: &Study, spots: &[Spot]) -> Message {
    /// The changes that the finding describes. The report has them all.
    const DESCRIBED: usize = 2;
    let noun = &study.incidents.noun;
    let all = noun.count(study.incidents.count() as f64);
    let when = when(study);
    let Some(first) = spots.first() else {
        return message!(
            no_hot_spot,
            "There is no hot spot among the {all}{when}: no place surely has much more than the average."
        );
    };
    let area: f64 = spots.iter().flat_map(|spot| &spot.cells).map(|&cell| study.areas[cell]).sum();
    let held =
        spots.iter().map(|spot| spot.members.len()).sum::<usize>() as f64 / study.incidents.count() as f64;
    let [cover, held] =
        [area / study.areas.iter().sum::<f64>(), held].map(|own| Figure::new(own, text::percent(own)));
    let mut said = vec![message!(
        hot_spots_cover,
        "Hot spots cover {cover} of the map and hold {held} of the {all}{when}."
    )];
    if first.run.is_none() {
        let (place, counts) = (first.place.phrase.clone(), counts(study, first));
        said.push(message!(largest_spot, "The largest lies {place}, with {counts}."));
        said.extend(one_point(first));
    }
    let mut changed = Vec::from_iter(spots.iter().filter(|spot| spot.run.is_some()));
    changed.sort_by_key(|spot| (spot.class, Reverse(spot.change())));
    said.extend(changed.iter().take(DESCRIBED).map(|spot| sentence(study, spot)));
    said.extend(match changed.len() {
        0 if study.is_dated() => Some(message!(no_spot_changed, "None is surely new, growing or gone.")),
        0..=DESCRIBED => None,
        count => Some(message!(
            more_spots_changed,
            "The report has {more} more that changed.",
            more = count - DESCRIBED
        )),
    });
    Message::paragraph(said)
}

/// Says what may mislead.
pub(super) fn check(job: &Job, study: &Study, spots: &[Spot]) {
    // Blurring hardly moves a spot, but a lattice of block centres makes every one of them hot.
    let remark = |(share, said)| if share > 0.9 { Remark::caution(said) } else { Remark::note(said) };
    job.log.check("the places are true ones", study.incidents.moved_places().map(remark));

    let count = study.incidents.count();
    let held = study.tested.iter().filter(|cell| cell.count > 0).count();
    let size = match study.cells {
        Cells::Hexagons(_) if held < 5 => Some(message!(
            hexagons_too_few,
            "The incidents fill fewer than five hexagons, so they are compared mostly with the empty ones \
             around them. Lower CELL_SIZE, or leave it out."
        )),
        Cells::Hexagons(_) if study.tested.len() > 4 * count => Some(message!(
            hexagons_mostly_apart,
            "The hexagons are so small that most incidents have their own, which hides all but the tightest \
             spots. Raise CELL_SIZE, or leave it out."
        )),
        _ => None,
    };
    job.log.check("the cells suit the incidents", size.map(Remark::caution));

    let said = message!(
        repeats_not_allowed_for,
        "Each incident counts as independent, so one spree or one busy month can make a hot spot or a \
         change. To allow for those takes dates over several periods, and ten cells or more with several \
         incidents."
    );
    let is_blind = !study.cube.shows_its_dispersion() && !spots.is_empty();
    job.log.check("repeats are allowed for", is_blind.then(|| Remark::caution(said)));

    if spots.iter().any(|spot| spot.run.is_some()) {
        let [days, _] = study.lengths(&(0..study.periods.len()));
        let said = message!(
            season_looks_like_change,
            "With under two years of dates, a place that is busy in one season looks new or gone."
        );
        job.log.check("the study covers each season twice", (days < 700).then(|| Remark::caution(said)));
    }
}
