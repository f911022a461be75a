//! The table of pairs, in the units of its dates.

use std::collections::BTreeMap;

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Result, limits, message, refusal, refuse};
use scanscape_io::calendar::{Length, Unit};
use scanscape_points::incidents::{Bands, NearRepeats, Pairs};

use super::parameters::{CLASSIC, DISTANCE_STEP, STEPS, TIME_STEP};
use crate::cases::period::too_coarse;
use crate::frame::Job;
use crate::frame::common::{REPLICATES, SEED};
use crate::incidents::reading::Incidents;

pub(super) struct Table {
    pub incidents: Incidents,
    /// The step at which the dates were recorded, such as a day or a month. Times are counted in these.
    pub tick: Length,
    pub bands: Bands,
    pub test: NearRepeats,
    /// Row by row.
    pub cells: Vec<Pairs>,
}

/// Pairs over expected. NaN where none is expected.
pub(super) fn ratio(cell: &Pairs) -> f64 {
    if cell.expected > 0.0 { cell.observed / cell.expected } else { f64::NAN }
}

pub(super) fn stands_out(cell: &Pairs) -> bool {
    is_significant(cell.q) && ratio(cell) > 1.0
}

impl Table {
    pub fn read(job: &Job) -> Result<Self> {
        job.progress.stage("Reading", 0.1)?;
        let incidents = Incidents::read(job, None)?;
        let days = incidents.days();
        let mut counts = BTreeMap::<i64, usize>::new();
        days.iter().for_each(|own| *counts.entry(own[0]).or_default() += 1);
        let distinct = Vec::from_iter(counts.keys().copied());
        if distinct.len() < 2 {
            refuse!(
                all_on_one_day,
                "All the incidents have one date, so none can follow another. Choose another DATE."
            );
        }
        // A few dates may share a step by chance.
        let is_stepped = days[0][1] > days[0][0] || days.len() >= 20;
        let tick = if is_stepped {
            Length::step_of(&usual_days(&counts)).0
        } else {
            Length { count: 1, unit: Unit::Day }
        };
        let ticks = |days: f64| (days / tick.days()).round();
        let span = ticks((distinct[distinct.len() - 1] - distinct[0]) as f64);
        limits::at_most(span, u16::MAX.into(), "days in the study", "Set START later.")?;
        let steps = job.get(STEPS);
        let step = time_step(job, tick)?;
        job.log.check("the dates are as fine as the bands", too_coarse(incidents.times(), step));
        let time = ticks(step.days());
        if time > span {
            refuse!(band_beyond_the_study, "The study is no longer than one band of time. Lower TIME_STEP.");
        }
        let bands = Bands { distance: job.get(DISTANCE_STEP), time: time as u16, steps };

        job.progress.stage("Finding the pairs", 0.2)?;
        let dates = days.iter().map(|own| ticks((own[0] - distinct[0]) as f64) as u16);
        let dated = Vec::from_iter(incidents.places.items.iter().copied().zip(dates));
        let test = NearRepeats::new(&dated, bands, job.get(CLASSIC), job.get(SEED), &job.progress)?;
        let values = job.get(REPLICATES) * (steps + 1).pow(2);
        limits::memory(16.0 * values as f64, message!(too_many_tables, "Lower REPLICATES or STEPS."))?;
        job.progress.stage("Running replicates", 0.95)?;
        let cells = test.table(&job.simulate(&test)?, &job.progress)?;
        Ok(Self { incidents, tick, bands, test, cells })
    }

    pub fn cell(&self, row: usize, column: usize) -> &Pairs {
        &self.cells[row * (self.bands.steps + 1) + column]
    }

    /// The cells after the same day, whose pairs cannot be the rows of one event.
    pub fn later(&self) -> impl Iterator<Item = &Pairs> {
        self.cells.iter().filter(|cell| cell.column > 0)
    }

    /// The time at the end of a column.
    pub fn until(&self, column: usize) -> Length {
        Length { count: self.tick.count * u32::from(self.bands.time) * column as u32, ..self.tick }
    }
}

/// The days that have any incident, without a few odd ones among days that have many each.
fn usual_days(counts: &BTreeMap<i64, usize>) -> Vec<i64> {
    let all: usize = counts.values().sum();
    let typical = counts.values().map(|count| count * count).sum::<usize>() / all;
    let usual = Vec::from_iter(counts.iter().filter(|own| 10 * own.1 > typical));
    let is_nearly_all = usual.len() > 1 && 20 * usual.iter().map(|own| own.1).sum::<usize>() >= 19 * all;
    if is_nearly_all {
        usual.into_iter().map(|own| *own.0).collect()
    } else {
        counts.keys().copied().collect()
    }
}

fn time_step(job: &Job, tick: Length) -> Result<Length> {
    const USUAL: &str = "7 days";
    job.settle(TIME_STEP, USUAL);
    let text = job.get(TIME_STEP).unwrap_or(USUAL.into());
    let length =
        Length::parse(&format!("{text} days")).or(Length::parse(&text)).filter(|own| own.unit != Unit::Step);
    let length = length
        .ok_or_else(|| refusal!(not_a_time_step, "TIME_STEP must be a length such as 7 days, not {text}."))?;
    if tick.days() > 1.0 && !length.is_made_of(tick) {
        let said = message!(
            dates_too_coarse,
            "The dates come in steps of {tick}, so bands of {length} cannot be told apart. Set TIME_STEP to \
             {tick}, or a multiple of that.",
            tick = tick.to_string(),
            length = length.to_string()
        );
        return Err(said.with_remedy(TIME_STEP.name, tick.to_string()).into());
    }
    Ok(length)
}
