//! The places and the days of some incidents, and what their publisher may have done to them.

use std::collections::BTreeMap;

use scanscape_base::geometry::{Point, group_coincident};
use scanscape_base::{Figure, Message, Remark, Result, message, refuse, text};
use scanscape_io::parsing::dates::{day_number, numbered_day};
use scanscape_io::{Layer, Placed, Plane, Time};

use crate::cases::dating::{self, first_day};
use crate::cases::parameters::{DATE, END, INPUT, START};
use crate::cases::period;
use crate::frame::Job;
use crate::telling::Noun;

pub(super) struct Incidents {
    pub layer: Layer,
    pub plane: Plane,
    pub noun: Noun,
    pub places: Placed<Point>,
    /// That of each row of the layer. It is empty without `DATE`.
    times: Vec<Option<Time>>,
}

impl Incidents {
    /// A layer without a CRS takes that of `other`.
    pub fn read(job: &Job, other: Option<&Layer>) -> Result<Self> {
        if !job.has(DATE) && (job.has(START) || job.has(END)) {
            refuse!(study_needs_dates, "START and END need dates. Set DATE, or leave them out.");
        }
        let mut layer = job.read_input(INPUT)?;
        layer.split_multipoints();
        let plane = Plane::of_layer(&layer, other.and_then(|other| other.features.crs.as_ref()))?;
        let (mut times, convention) = layer.times(&Vec::from_iter(job.get(DATE).as_deref()))?;
        if job.has(DATE) && convention.step_noun().is_some() {
            refuse!(incidents_need_a_calendar, "Incidents need dates with a calendar. Choose another DATE.");
        }
        let rows = dating::rows_to_keep(job, &layer, false)?;
        let mut places = layer.points_or_centres(&plane, &job.progress)?;
        places.retain(|_, row| rows.binary_search(&row).is_ok());
        if places.rows.is_empty() {
            refuse!(
                no_dated_place,
                "No row of the study has both a place and a date. Check DATE, START and END."
            );
        }
        let times = times.pop().unwrap_or_default();
        let incidents = Self { noun: Noun::read(job, "incidents"), layer, plane, places, times };
        if job.has(DATE) {
            job.log.check("as many rows lack a place in each year", incidents.uneven_losses(&rows));
            let mut days = Vec::from_iter(incidents.days().iter().map(|own| own[0]));
            days.sort_unstable();
            period::check_for_strays(job, &days, convention);
        }
        Ok(incidents)
    }

    pub fn count(&self) -> usize {
        self.places.rows.len()
    }

    /// The first and the last day that the date of each stands for. There are none without `DATE`.
    pub fn days(&self) -> Vec<[i64; 2]> {
        self.times().map(|time| time.days().map(day_number)).collect()
    }

    /// The date of each.
    pub fn times(&self) -> impl Iterator<Item = Time> {
        self.places.rows.iter().filter_map(|&row| *self.times.get(row)?)
    }

    /// Whether the share of the `rows` that lack a place differs from year to year, by five points and by
    /// more than chance.
    fn uneven_losses(&self, rows: &[usize]) -> Option<Remark> {
        let mut years = BTreeMap::<i16, [f64; 2]>::new();
        for &row in rows {
            let [lost, all] = years.entry(numbered_day(first_day(self.times[row]?)).year()).or_default();
            *lost += f64::from(self.places.rows.binary_search(&row).is_err());
            *all += 1.0;
        }
        let shares = || {
            years.iter().filter(|own| own.1[1] >= 30.0).map(|(&year, own)| (own[0] / own[1], own[1], year))
        };
        let least = shares().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let most = shares().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let variance: f64 = [least, most].iter().map(|(share, all, _)| share * (1.0 - share) / all).sum();
        let each = shares().map(|(share, _, year)| format!("{} in {year}", text::percent(share)));
        let said = message!(
            losses_vary,
            "The share of rows without a place differs from year to year ({shares}). Where places were lost, \
             the map shows a fall that is none: find out which rows those are.",
            shares = text::list(each)
        );
        (most.0 - least.0 >= (4.0 * variance.sqrt()).max(0.05)).then(|| Remark::caution(said))
    }

    /// What shows that the places are not the true ones: hardly any repeats, or most do. It follows the
    /// share of the incidents that have the place of another.
    pub fn moved_places(&self) -> Option<(f64, Message)> {
        /// Among fewer incidents, true addresses need not repeat.
        const MANY: usize = 500;
        let groups = group_coincident(&self.places.items);
        let shared: usize = groups.iter().map(<[u32]>::len).filter(|&count| count > 1).sum();
        let share = shared as f64 / self.count() as f64;
        let said = match share {
            ..0.02 if self.count() >= MANY => Some(message!(
                places_blurred,
                "Hardly any place occurs twice, as when a publisher moves each point at random. Repeats at \
                 one address then look like neighbours, and distances within a block or two mean little."
            )),
            _ if share > 0.5 => Some(message!(
                places_snapped,
                "Most rows share their place with another ({share}), as when a publisher moves each point to \
                 its block or crossing. One place may then stand for many addresses, so keep cells and bands \
                 wider than a block.",
                share = Figure::new(share, text::percent(share))
            )),
            _ => None,
        };
        Some((share, said?))
    }
}
