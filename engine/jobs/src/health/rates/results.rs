//! The figures of every area, and of the area of concern.

use scanscape_base::monte_carlo::LEVEL;
use scanscape_base::{Result, refuse};
use scanscape_scans::rates::{self, Area, Estimate};

use super::parameters::PER;
use super::reading::Study;
use crate::frame::Job;
use crate::hotspots::neighbours;

/// What is worked out for any area.
#[derive(Clone, Copy)]
pub(super) struct Figures {
    pub years: f64,
    pub cases: f64,
    pub expected: f64,
    pub ratio: Estimate,
    /// For `PER` people.
    pub rate: Estimate,
}

/// The areas that were asked about, as one.
pub(super) struct Concern {
    /// In rising order.
    pub members: Vec<usize>,
    pub figures: Figures,
}

pub(super) struct Rates {
    pub areas: Vec<Figures>,
    pub smoothed: Vec<f64>,
    pub local: Vec<f64>,
    pub whole: Figures,
    pub concern: Option<Concern>,
}

impl Rates {
    pub fn of(job: &Job, study: &Study) -> Result<Self> {
        let reference = study.reference.as_ref().map_or(&study.whole, |table| &table.0);
        let standard = &study.standard.as_ref().map_or(&study.whole, |table| &table.0).years;
        let per = job.get(PER);
        let figures = |area: &Area| {
            let cases = area.all_cases();
            let expected = area.expected(reference);
            let ratio = Estimate::ratio(cases, expected);
            Figures { years: area.all_years(), cases, expected, ratio, rate: area.rate(standard).times(per) }
        };
        let whole = figures(&study.whole);
        if whole.expected <= 0.0 {
            refuse!(
                nothing_expected,
                "There is no case to take rates from. Choose another CASES, or a longer study, or check any \
                 REFERENCE."
            );
        }
        let areas = study.areas.iter().map(|area| job.progress.check().map(|()| figures(area)));
        let areas = areas.collect::<Result<Vec<_>>>()?;
        let members = study.concern(job)?;
        let pooled = Area::pooled(standard.len(), members.iter().map(|&place| &study.areas[place]));
        let counts = Vec::from_iter(areas.iter().map(|area| [area.cases, area.expected]));
        Ok(Self {
            smoothed: rates::smoothed(&counts),
            local: rates::smoothed_locally(&counts, &neighbours::find(job, &study.input.places)?),
            concern: (!members.is_empty()).then(|| Concern { members, figures: figures(&pooled) }),
            areas,
            whole,
        })
    }

    /// The places that have a ratio.
    pub fn compared(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.areas.len()).filter(|&place| self.areas[place].expected > 0.0)
    }

    /// Those with more cases than chance gives to any of so many areas (Bonferroni's rule), the highest
    /// first.
    pub fn outstanding(&self) -> Vec<usize> {
        let tail = LEVEL / self.compared().count() as f64;
        let is_high = |&place: &usize| {
            let Figures { cases, expected, ratio, .. } = self.areas[place];
            ratio.value > 1.0 && rates::plausible_means(cases, tail)[0] > expected
        };
        self.highest_first(self.compared().filter(is_high))
    }

    /// Some places by their smoothed ratio, and where that is one for all, by the low end of their interval.
    pub fn highest_first(&self, places: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut places = Vec::from_iter(places);
        let low = |place: usize| self.areas[place].ratio.low;
        places
            .sort_by(|&a, &b| self.smoothed[b].total_cmp(&self.smoothed[a]).then(low(b).total_cmp(&low(a))));
        places
    }

    pub fn is_of_concern(&self, place: usize) -> bool {
        self.concern.as_ref().is_some_and(|concern| concern.members.binary_search(&place).is_ok())
    }
}
