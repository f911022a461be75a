//! Persons with outcomes, with or without dates.

use std::ops::Range;

use scanscape_base::Result;
use scanscape_scans::scan::models::outcomes::{Likelihood, Observation, Observations, Outcomes};
use scanscape_scans::scan::{Fewest, Sites};

use crate::cases::CaseRow;
use crate::scan::result::{Contents, Listed, Measure, PlaceMeans, Surroundings, WholeMap};
use crate::scan::spec::{Data, Prepared, ScanSpec};

/// How results show the outcomes of a [`Likelihood`]. Unless it says otherwise, that is by their means.
pub(crate) trait Summarised: Likelihood {
    /// What some places hold during a run.
    fn measure(&self, observed: &Observations, members: &[u32], run: Range<usize>) -> Measure {
        let means = observed.means(members, run);
        Measure::Means { inside: means.inside, outside: means.outside }
    }

    /// Whether they are a high cluster.
    fn is_high(&self, observed: &Observations, members: &[u32], run: Range<usize>) -> bool {
        self.measure(observed, members, run).excess() > 0.0
    }

    /// What each of so many places holds.
    fn whole_map(&self, observed: &Observations, places: usize) -> Result<WholeMap> {
        Ok(place_means(observed, places))
    }
}

/// The mean at each of so many places.
pub(crate) fn place_means(observed: &Observations, places: usize) -> WholeMap {
    let of_a_place = |place: u32| {
        let means = observed.means(&[place], 0..usize::MAX);
        (means.inside, means.weight)
    };
    let (means, weights) = (0..places as u32).map(of_a_place).unzip();
    WholeMap::Means(PlaceMeans { means, weights, mean: observed.mean(), deviation: observed.deviation() })
}

/// The persons of some rows, each of which comes with its interval.
pub(crate) fn observations<'a>(rows: impl Iterator<Item = (&'a CaseRow, u32)>) -> Result<Observations> {
    let observation = |(row, interval): (&CaseRow, u32)| Observation {
        place: row.place,
        interval,
        count: row.cases as u64,
        outcome: row.outcome,
    };
    Observations::new(rows.map(observation).collect())
}

struct OutcomeData<L> {
    observed: Observations,
    likelihood: L,
    places: usize,
    is_dated: bool,
}

/// Adds up the rows of a study under a likelihood.
pub(crate) fn pool<L: Summarised>(spec: &ScanSpec) -> Result<Box<dyn Data>> {
    let observed = observations(spec.rows())?;
    let likelihood = L::fit(&observed, spec.direction, spec.fewest)?;
    Ok(Box::new(OutcomeData {
        observed,
        likelihood,
        places: spec.table.places,
        is_dated: spec.period.is_some(),
    }))
}

impl<L: Summarised> Data for OutcomeData<L> {
    fn prepare(&self, spec: &ScanSpec, sites: Sites) -> Result<Box<dyn Prepared>> {
        let model = Outcomes::new(&sites, &self.observed, spec.runs(), self.likelihood.clone())?;
        Ok(spec.scan(sites, model))
    }

    fn contents(&self, members: &[u32], run: Range<usize>) -> Contents {
        let measure = |members: &[u32]| self.likelihood.measure(&self.observed, members, run.clone());
        Contents {
            is_high: self.likelihood.is_high(&self.observed, members, run.clone()),
            by_member: members.iter().filter(|_| self.is_dated).map(|&place| measure(&[place])).collect(),
            ..measure(members).into()
        }
    }

    fn whole_map(&self) -> Result<WholeMap> {
        self.likelihood.whole_map(&self.observed, self.places)
    }

    fn surroundings(&self, cluster: &Listed) -> Option<Surroundings> {
        self.around(cluster).ok()
    }
}

impl<L: Summarised> OutcomeData<L> {
    /// Fails where the values outside the cluster are all alike.
    fn around(&self, cluster: &Listed) -> Result<Surroundings> {
        let is_here = |one: &Observation| cluster.holds(one.place);
        let is_then = |one: &Observation| cluster.run.contains(&(one.interval as usize));
        let rest = Observations::new(
            self.observed.all().iter().filter(|one| !(is_here(one) && is_then(one))).copied().collect(),
        )?;

        let likelihood = L::fit(&rest, cluster.side(), Fewest::default())?;
        let score = |holds: &dyn Fn(&Observation) -> bool| {
            let mut sums = vec![0.0; likelihood.channels()];
            let mut persons = 0.0;
            for one in rest.all().iter().filter(|one| holds(one)) {
                persons += one.count as f64;
                likelihood
                    .amounts(one.outcome)
                    .into_iter()
                    .for_each(|(channel, amount)| sums[channel] += one.count as f64 * amount);
            }
            if persons > 0.0 && persons < rest.persons() {
                likelihood.score(persons, |channel| sums[channel])
            } else {
                0.0
            }
        };
        Ok(Surroundings { same_days: score(&is_then), same_places: score(&is_here) })
    }
}
