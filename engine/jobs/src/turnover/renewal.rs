//! Joining the spells of a site into one life, as `RENEWAL` says.

use std::collections::BTreeMap;

use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Message, Progress, Result, message, refusal};
use scanscape_io::calendar::{Length, Unit};
use scanscape_io::parsing::key;
use scanscape_io::{Layer, Placed};
use scanscape_scans::turnover::{Span, StudyPeriod, linked_spells, renewed_life, sites};

use super::parameters::{CATEGORY, NAME, RENEWAL, SITE_TOLERANCE};
use crate::frame::Job;
use crate::register::Register;

/// The gap that is tried where none is given. It spans the winter of a stall that is open for three months.
pub(crate) const SEASON: Length = Length { count: 270, unit: Unit::Day };

/// The field that seems to name the businesses. Each licence has an id of its own.
pub(crate) fn name_field(layer: &Layer) -> Option<String> {
    layer.name_field().map(|field| field.name.clone()).filter(|name| key(name) != "id")
}

/// The name of each row in a field, without its letter case and spacing. It is empty without a field.
pub(crate) fn names_in(layer: &Layer, field: Option<String>) -> Result<Vec<String>> {
    let Some(field) = field else { return Ok(Vec::new()) };
    Ok(layer.texts(&field)?.into_iter().map(|name| key(&name.unwrap_or_default())).collect())
}

/// Those of `NAME`, or else of the field that seems to hold them.
pub(super) fn names(job: &Job, layer: &Layer) -> Result<Vec<String>> {
    names_in(layer, job.get(NAME).or_else(|| name_field(layer)).inspect(|field| job.settle(NAME, field)))
}

/// Whether some runs of spells are renewals. Without names they might be a true succession of shops, so most
/// of their spells must then begin on an anniversary of the last.
pub(crate) fn are_renewals<'a>(
    runs: impl Iterator<Item = &'a Vec<usize>>,
    span: impl Fn(usize) -> Span,
    are_named: bool,
) -> bool {
    /// A licence is renewed within so many years of an anniversary. A quarter of new shops open as near to
    /// one.
    const PUNCTUAL: f64 = 0.125;
    let is_punctual = |pair: &&&[usize]| {
        let opened = |point: usize| span(point).opened.unwrap_or(f64::NAN);
        let years = opened(pair[1]) - opened(pair[0]);
        years > 0.5 && (years - years.round()).abs() < PUNCTUAL
    };
    let pairs = Vec::from_iter(runs.flat_map(|run| run.windows(2)));
    let punctual = pairs.iter().filter(is_punctual).count();
    if are_named { !pairs.is_empty() } else { punctual >= 3 && 2 * punctual > pairs.len() }
}

/// The life of each of so many points, once each run with gaps under a [`SEASON`] is the life of its first.
pub(crate) fn joined(
    points: usize,
    span: impl Fn(usize) -> Span,
    runs: &[Vec<usize>],
    study: &StudyPeriod,
) -> Vec<Option<Span>> {
    let mut spans = Vec::from_iter((0..points).map(|point| Some(span(point))));
    for run in runs {
        run.iter().for_each(|&point| spans[point] = None);
        spans[run[0]] = Some(renewed_life(span(run[0]), span(run[run.len() - 1]), SEASON.years(), study));
    }
    spans
}

/// How to join those runs.
pub(crate) fn remedy() -> Message {
    message!(join_the_spells, "To join them, set RENEWAL to {gap}.", gap = SEASON)
        .with_remedy(RENEWAL.name, SEASON)
}

/// The runs of two spells or more that follow one another within `gap` years, at one site and under one
/// `label`. Spells are given as their places among the `points`.
pub(crate) fn runs<L: Ord>(
    points: &[Point],
    tolerance: f64,
    gap: f64,
    spell: impl Fn(usize) -> (L, Span),
    progress: &Progress,
) -> Result<Vec<Vec<usize>>> {
    let mut runs = Vec::new();
    for site in sites(points, tolerance, progress)?.into_iter().filter(|site| site.len() > 1) {
        progress.check()?;
        let mut by_label = BTreeMap::<L, (Vec<usize>, Vec<Span>)>::new();
        for point in site.into_iter().map(|point| point as usize) {
            let (label, span) = spell(point);
            by_label.entry(label).or_default().extend([(point, span)]);
        }
        for (points, spans) in by_label.into_values() {
            let linked = linked_spells(&spans, gap).into_iter().filter(|run| run.len() > 1);
            runs.extend(linked.map(|run| run.into_iter().map(|spell| points[spell]).collect()));
        }
    }
    Ok(runs)
}

/// Keeps one point for each run of spells, and gives its row the whole life.
pub(crate) fn join(
    job: &Job,
    layer: &Layer,
    names: &[String],
    register: &mut Register,
    points: &mut Placed<Point>,
    study: &StudyPeriod,
) -> Result<()> {
    let Some(text) = job.get(RENEWAL) else { return Ok(()) };
    let length = Length::parse(&text)
        .ok_or_else(|| refusal!(not_a_gap, "RENEWAL must be a length such as 270 days, not {text}."))?;
    let gap = length.years();
    let categories =
        job.get_if_offered(CATEGORY).map(|field| layer.texts(&field)).transpose()?.unwrap_or_default();
    let spell = |point: usize| {
        let row = points.rows[point];
        ((names.get(row), categories.get(row)), register.span(row))
    };
    let runs = runs(&points.items, job.get(SITE_TOLERANCE), gap, spell, &job.progress)?;
    let mut is_joined = vec![false; points.rows.len()];
    for run in &runs {
        let [first, last] = [run[0], run[run.len() - 1]].map(|point| points.rows[point]);
        let life = renewed_life(register.span(first), register.span(last), gap, study);
        register.set_life(first, life.opened.map(|_| first), life.closed.map(|_| last));
        run[1..].iter().for_each(|&point| is_joined[point] = true);
    }
    let mut is_joined = is_joined.into_iter();
    let joined = points.retain(|_, _| is_joined.next() != Some(true));
    let spells = Figure::plural(joined + runs.len(), "spell");
    let lives = Figure::count(runs.len());
    job.log.info(match names.is_empty() {
        true => message!(
            spells_joined,
            "Joined {spells} into {lives}, each of one site and with gaps under {length}."
        ),
        false => message!(
            named_spells_joined,
            "Joined {spells} into {lives}, each of one site and one name and with gaps under {length}."
        ),
    });
    Ok(())
}
