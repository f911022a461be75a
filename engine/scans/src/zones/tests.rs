//! The exact tails against a library's, and the calibration of the courses.

use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::monte_carlo::{Simulation, assert_calibrated, calibration_trials, generator, p_value};
use statrs::distribution::{Binomial, DiscreteCDF, Hypergeometric};

use super::*;
use crate::scan::RateModel;
use crate::turnover::{Life, Pattern};

#[test]
fn p_is_twice_the_smaller_tail_of_the_binomial_or_the_hypergeometric() {
    let rng = &mut generator(1, 0);
    for _ in 0..2000 {
        let all_size = rng.random_range(2..150_u64);
        let size = rng.random_range(1..all_size);
        let all_events = rng.random_range(0..=all_size);
        let events = rng.random_range((size + all_events).saturating_sub(all_size)..=size.min(all_events));
        let two_sided = |law: &dyn Fn(u64) -> f64| {
            (2.0 * law(events).min(1.0 - events.checked_sub(1).map_or(0.0, law))).min(1.0)
        };
        let binomial = Binomial::new(size as f64 / all_size as f64, all_events).unwrap();
        let drawn = Hypergeometric::new(all_size, all_events, size).unwrap();
        let expected = [
            (RateModel::Poisson, two_sided(&|k| binomial.cdf(k))),
            (RateModel::Bernoulli, two_sided(&|k| drawn.cdf(k))),
        ];
        for (model, p) in expected {
            let [events, size, all_events, all_size] =
                [events, size, all_events, all_size].map(|count| count as f64);
            let count = ZoneCount { model, events, size, all_events, all_size };
            assert!((count.p() - p).abs() < 1e-9, "{count:?}: {} against {p}", count.p());
        }
    }
}

#[test]
fn the_count_and_the_course_of_a_zone_are_calibrated() {
    for trends in [vec![], vec![Pattern::AppTrend], vec![Pattern::DisTrend]] {
        let trial = |seed: u64| {
            let rng = &mut generator(seed, 1000);
            let mut record = |_| {
                let opened = rng.random_range(u8::from(trends.is_empty())..=3);
                let closed = if rng.random_bool(0.4) && !trends.is_empty() {
                    rng.random_range(opened.max(1)..=3)
                } else {
                    0
                };
                Record { life: Life { opened, closed }, cases: rng.random_range(1..4) }
            };
            let records = Vec::from_iter((0..2000).map(&mut record));
            let early = |some: &[Record]| some.iter().filter(|record| record.life.opened == 1).count() as f64;
            let count = ZoneCount {
                model: RateModel::Bernoulli,
                events: early(&records[..600]),
                size: 600.0,
                all_events: early(&records),
                all_size: 2000.0,
            };
            let zones = vec![(100..200).collect(), (0..150).collect()];
            let test = CourseTest { records, zones, trends: trends.clone(), periods: 3, seed };
            let scores = test.simulate(0..39, &Progress::default()).unwrap();
            (count.p(), p_value(test.courses()[0].score, &Vec::from_iter(scores.into_iter().step_by(2))))
        };
        let (counts, courses): (Vec<_>, Vec<_>) = (0..calibration_trials(300)).map(trial).unzip();
        assert_calibrated(&counts);
        assert_calibrated(&courses);
    }
}
