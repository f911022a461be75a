//! Hot spots of a value: whether each region's neighbours are higher or lower than other regions.
//!
//! After Ord and Getis (1995), "Local spatial autocorrelation statistics", Geographical Analysis 27, 286-306,
//! and Anselin (1995), "Local indicators of spatial association", Geographical Analysis 27, 93-115.
//!
//! With a region's own value fixed, Gi* and the local Moran's I both depend only on the sum of its
//! neighbours' values, so they have one p. Each region has draws of its own: shared ones would make all p err
//! the same way, and the false discovery rate would multiply that error.

mod tilt;
mod urn;

use rayon::prelude::*;
use scanscape_base::geometry::Point;
use scanscape_base::monte_carlo::generator;
use scanscape_base::{Progress, Result, order, refuse};

use self::urn::{Place, Stopping, Urn};
use crate::neighbours::Neighbours;
use crate::scan::NormalScore;

/// A region draws until at least this many replicates lie in its lesser tail.
const FEWEST_REACHING: usize = 100;
/// A map with few links can afford more, and so gets a finer p: as many as this number over its links.
const EFFORT: usize = 20_000_000;

/// The statistics of each region. All are NaN without a value, and all but `gi_z` without a neighbour that
/// has one.
#[derive(Debug, Clone)]
pub struct LocalStatistics {
    /// Its value, in standard deviations from the mean.
    pub own: Vec<f64>,
    /// The mean of those of its neighbours.
    pub around: Vec<f64>,
    /// Gi* as a z, with the region itself among its neighbours.
    pub gi_z: Vec<f64>,
    /// How many of its neighbours have a value.
    counts: Vec<usize>,
}

impl LocalStatistics {
    /// NaN is no value.
    pub fn new(values: &[f64], neighbours: &Neighbours, progress: &Progress) -> Result<Self> {
        let known = || values.iter().filter(|value| !value.is_nan());
        let all = known().count() as f64;
        if all < 3.0 {
            refuse!(
                too_few_places,
                "Fewer than three places have a value, and features at one place count as one."
            );
        } else if known().zip(known().skip(1)).all(|(a, b)| a == b) {
            refuse!(all_values_equal, "All places have the same value, so none stands out.");
        }
        // Summed in rising order, the mean and the deviation are the same in any order of the rows.
        let mut sorted = Vec::from_iter(known().copied());
        order::numbers(&mut sorted);
        let score = NormalScore::new(&sorted)?;
        let own: Vec<f64> = values.iter().map(|&value| score.standardise(value)).collect();
        let mut around = Vec::new();
        let mut gi_z = Vec::new();
        let mut counts = Vec::new();
        for (region, z) in own.iter().enumerate() {
            progress.check()?;
            let near = neighbours
                .of(region)
                .iter()
                .map(|&other| own[other as usize])
                .filter(|other| !(other + z).is_nan());
            let count = near.clone().count() as f64;
            let sum = near.sum::<f64>();
            around.push(sum / count);
            gi_z.push((z + sum) / ((count + 1.0) * (all - count - 1.0) / (all - 1.0)).sqrt());
            counts.push(count as usize);
        }
        Ok(Self { own, around, gi_z, counts })
    }

    /// The local Moran's I of a region, with weights that add up to 1.
    pub fn local_i(&self, region: usize) -> f64 {
        self.own[region] * self.around[region]
    }

    /// Moran's I of the whole map.
    pub fn moran(&self) -> f64 {
        let local = (0..self.own.len()).map(|region| self.local_i(region)).filter(|local| !local.is_nan());
        local.sum::<f64>() / self.own.iter().filter(|own| !own.is_nan()).count() as f64
    }

    /// Each region's two-sided p, from dealing the other regions' values among its neighbours, at most
    /// `replicates` times. `centres` tells regions with equal values apart, and may be empty. Advances
    /// `progress` by 1.
    pub fn p(
        &self,
        centres: &[Point],
        replicates: usize,
        seed: u64,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let mut p = vec![f64::NAN; self.own.len()];
        if replicates == 0 {
            return Ok(p);
        }
        let regions = self.in_order(centres);
        progress.check()?;
        let urn = Urn::new(regions.iter().map(|&region| self.own[region]).collect());
        let links = self.counts.iter().sum::<usize>().max(1);
        let stopping = Stopping { replicates, enough: FEWEST_REACHING.max(EFFORT / links) };
        let test = |hand: &mut _, (rank, &region): (usize, &usize)| {
            progress.advance(1.0 / regions.len() as f64)?;
            let count = self.counts[region] as u32;
            if count == 0 {
                return Ok(f64::NAN);
            }
            let place = Place { own: rank as u32, count, sum: self.around[region] * f64::from(count) };
            urn.p(place, stopping, hand, &mut generator(seed, rank), progress)
        };
        let found: Vec<f64> =
            regions.par_iter().enumerate().map_init(|| urn.hand(), test).collect::<Result<_>>()?;
        regions.iter().zip(found).for_each(|(&region, found)| p[region] = found);
        Ok(p)
    }

    /// The regions that have a value, by rising value. A region's draws follow from its place in this order,
    /// in which the order of the rows settles only what nothing else does.
    fn in_order(&self, centres: &[Point]) -> Vec<usize> {
        let known = (0..self.own.len()).filter(|&region| !self.own[region].is_nan());
        let mut keyed = Vec::from_iter(known.map(|region| (self.own[region], region)));
        let tiebreak = |region: usize| match centres.get(region) {
            Some(centre) => [centre.x, centre.y],
            None => [self.counts[region] as f64, self.around[region]],
        };
        keyed.par_sort_by(|a, b| {
            a.0.total_cmp(&b.0).then_with(|| {
                let [a, b] = [a.1, b.1].map(tiebreak);
                a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
            })
        });
        keyed.into_iter().map(|(_, region)| region).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use scanscape_base::monte_carlo::{
        assert_calibrated, calibration_trials, false_discovery_rates, is_significant,
    };
    use statrs::distribution::{DiscreteCDF, Hypergeometric};
    use statrs::statistics::Statistics;

    use super::*;
    use crate::neighbours::nearest;
    use crate::scan::models::dated::tests::scattered;

    fn map(seed: u64, size: usize, value: impl Fn(f64) -> f64) -> (LocalStatistics, Vec<f64>, Neighbours) {
        let mut rng = generator(seed, 0);
        let neighbours = nearest(&scattered(&mut rng, size), 3, &Progress::default()).unwrap();
        let values = Vec::from_iter((0..size).map(|_| value(rng.random())));
        (LocalStatistics::new(&values, &neighbours, &Progress::default()).unwrap(), values, neighbours)
    }

    /// The sum of each choice of `count` among some values.
    fn all_sums(values: &[f64], count: usize) -> Vec<f64> {
        let from = |first: usize| {
            all_sums(&values[first + 1..], count - 1).into_iter().map(move |rest| values[first] + rest)
        };
        if count == 0 { vec![0.0] } else { (0..values.len()).flat_map(from).collect() }
    }

    #[test]
    fn p_is_that_of_every_choice_of_neighbours_with_ties_and_gaps() {
        const REPLICATES: usize = 19_999;
        for seed in 0..20 {
            let (local, values, neighbours) =
                map(seed, 20, |u| if u < 0.15 { f64::NAN } else { (9.0 * u * u).floor() });
            let found = local.p(&[], REPLICATES, seed, &Progress::default()).unwrap();
            let known = |regions: Vec<usize>| {
                Vec::from_iter(regions.into_iter().map(|other| values[other]).filter(|value| !value.is_nan()))
            };
            for region in 0..20 {
                let near = known(neighbours.of(region).iter().map(|&other| other as usize).collect());
                if near.is_empty() || values[region].is_nan() {
                    assert!(found[region].is_nan());
                    continue;
                }
                let sums = all_sums(&known((0..20).filter(|&other| other != region).collect()), near.len());
                let own: f64 = near.iter().sum();
                let low = sums.iter().filter(|&&sum| sum <= own).count();
                let high = sums.iter().filter(|&&sum| sum >= own).count();
                let tail = (low.min(high) as f64 / sums.len() as f64).min(0.5);
                let error = (tail * (1.0 - tail) / REPLICATES as f64).sqrt();
                assert!((found[region] / 2.0 - tail).abs() < 4.5 * error, "{} for {tail}", found[region]);
            }
        }
    }

    /// Values of 0 and 1 around a ring, where each region has four neighbours on either side.
    fn ring(size: u32) -> LocalStatistics {
        let pairs = (0..size).flat_map(|a| (1..=4).map(move |step| (a, (a + step) % size)));
        let values = Vec::from_iter((0..size).map(|region| f64::from(region % 40 < 12)));
        LocalStatistics::new(
            &values,
            &Neighbours::from_pairs(size as usize, &Vec::from_iter(pairs)),
            &Progress::default(),
        )
        .unwrap()
    }

    #[test]
    fn regions_that_are_alike_err_each_in_its_own_way_around_the_hypergeometric_p() {
        let p = ring(20_000).p(&[], 99_999, 1, &Progress::default()).unwrap();
        let law = Hypergeometric::new(19_999, 5_999, 8).unwrap();
        // The first of each run has four high neighbours, the third has six, and the fourth has seven.
        for (first, high) in [(0, 4), (2, 6), (3, 7)] {
            let ratios = Vec::from_iter(p[first..].iter().step_by(40).map(|p| p / (2.0 * law.sf(high - 1))));
            let error = ratios.iter().std_dev() / (ratios.len() as f64).sqrt();
            // A p of this kind is high by one part in the replicates that reach the sum, which are 125.
            assert!((ratios.iter().mean() - 1.008).abs() < 4.0 * error, "{}", ratios.iter().mean());
            assert!((0.06..0.11).contains(&ratios.iter().std_dev()), "{}", ratios.iter().std_dev());
        }
    }

    #[test]
    fn p_is_calibrated_where_the_draws_stop_early() {
        let trial = |seed: u64| {
            let local = map(seed, 60, |u| u.powi(5)).0;
            let regions = local.in_order(&[]);
            let urn = Urn::new(regions.iter().map(|&region| local.own[region]).collect());
            let own = regions.iter().position(|&region| region == 0).unwrap() as u32;
            let count = local.counts[0] as u32;
            let place = Place { own, count, sum: local.around[0] * f64::from(count) };
            let stopping = Stopping { replicates: 1999, enough: 10 };
            urn.p(place, stopping, &mut urn.hand(), &mut generator(!seed, 0), &Progress::default()).unwrap()
        };
        assert_calibrated(&Vec::from_iter((0..calibration_trials(1000)).map(trial)));
    }

    #[test]
    fn p_is_calibrated_for_skewed_values_and_q_seldom_finds_anything_in_noise() {
        let all =
            Vec::from_iter((0..calibration_trials(400)).map(|seed| {
                map(seed, 60, |u| u.powi(5)).0.p(&[], 1999, !seed, &Progress::default()).unwrap()
            }));
        assert_calibrated(&Vec::from_iter(all.iter().map(|p| p[0])));
        let alarms =
            all.iter().filter(|p| false_discovery_rates(p).iter().any(|&q| is_significant(q))).count();
        assert!(400 * alarms <= 30 * all.len(), "{alarms} of {} maps", all.len());
    }
}
