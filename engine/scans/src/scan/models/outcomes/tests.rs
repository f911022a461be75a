//! The scans of outcomes against the textbook formulas, and against their null hypothesis.

use std::ops::Range;

use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::monte_carlo::{
    Generator, Simulation, assert_calibrated, calibration_trials, generator, p_value,
};
use scanscape_base::simd::{Level, levels};
use scanscape_network::testing::Town;

use self::OutcomeKind::{Category, Measurement, Survival};
use super::exponential::Exponential;
use super::normal::Normal;
use super::ordinal::Ordinal;
use super::*;
use crate::scan::Direction::{Both, High, Low};
use crate::scan::models::dated::tests::{every_run, every_window, runs, scattered};
use crate::scan::tests::counts::within;
use crate::scan::windows::Layout;
use crate::scan::{
    Direction, Ellipses, Fewest, Listing, Model, Outline, Scan, Sites, Space, TimeWindows, WindowKind,
};

const PLACES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum OutcomeKind {
    Measurement,
    Survival,
    Category,
}

fn persons(rng: &mut Generator, kind: OutcomeKind, intervals: usize, count: usize) -> Vec<Observation> {
    let person = |_| {
        let outcome = match kind {
            Measurement => Outcome {
                value: rng.random::<f64>().powi(2) + 1e3,
                weight: rng.random_range(0.5..3.0),
                is_censored: false,
            },
            Survival => {
                Outcome { value: -rng.random::<f64>().ln(), weight: 1.0, is_censored: rng.random_bool(0.3) }
            }
            Category => Outcome::of(rng.random_range(0..4).into()),
        };
        let place = rng.random_range(0..PLACES as u32);
        let interval = rng.random_range(0..intervals as u32);
        Observation { place, interval, count: 1, outcome }
    };
    (0..count).map(person).collect()
}

/// The score of the persons `inside` against those `outside`, from the definitions.
fn textbook(kind: OutcomeKind, side: Direction, inside: &[Outcome], outside: &[Outcome]) -> f64 {
    let both = [inside, outside].concat();
    let sum = |of: &[Outcome], term: &dyn Fn(&Outcome) -> f64| of.iter().map(term).sum::<f64>();
    let term = |count: f64, expected: f64| if count > 0.0 { count * (count / expected).ln() } else { 0.0 };
    match kind {
        _ if inside.is_empty() || outside.is_empty() => 0.0,
        Measurement => {
            let mean = |of: &[Outcome]| sum(of, &|one| one.value * one.weight) / sum(of, &|one| one.weight);
            let squares = |of: &[Outcome]| {
                let centre = mean(of);
                sum(of, &|one| one.weight * (one.value - centre).powi(2))
            };
            let score =
                both.len() as f64 / 2.0 * (squares(&both) / (squares(inside) + squares(outside))).ln();
            if inside.len() >= 2 && side.admits(mean(inside) - mean(outside)) { score } else { 0.0 }
        }
        Survival => {
            let deaths = sum(inside, &|one| f64::from(!one.is_censored));
            let all = sum(&both, &|one| f64::from(!one.is_censored));
            let expected = all * sum(inside, &|one| one.value) / sum(&both, &|one| one.value);
            let counts = side.admits(deaths - expected) && (deaths >= 2.0 || deaths < expected);
            if counts { term(deaths, expected) + term(all - deaths, all - expected) } else { 0.0 }
        }
        // Every way to pool neighbouring categories in which the share inside moves one way.
        Category => (0..8u32).fold(0.0, |best: f64, cuts| {
            let pool = |one: &Outcome| (cuts & ((1 << one.value as u32) - 1)).count_ones();
            let count = |of: &[Outcome], index| of.iter().filter(|one| pool(one) == index).count() as f64;
            let pools =
                (0..4).map(|index| (count(inside, index), count(&both, index))).filter(|pool| pool.1 > 0.0);
            let shares = pools.clone().map(|pool| pool.0 / pool.1);
            let share = inside.len() as f64 / both.len() as f64;
            let fits = side != Low && shares.clone().is_sorted() || side != High && shares.rev().is_sorted();
            let terms = pools.map(|(own, all)| term(own, all * share) + term(all - own, all * (1.0 - share)));
            if fits { best.max(terms.sum()) } else { best }
        }),
    }
}

fn model<L: Likelihood>(
    sites: &Sites,
    kind: OutcomeKind,
    all: &[Observation],
    runs: TimeWindows,
    side: Direction,
) -> Outcomes<L> {
    let observed = Observations::new(all.to_vec()).unwrap();
    let fewest = if kind == Survival { Fewest::CASES } else { Fewest::default() };
    Outcomes::new(sites, &observed, runs, L::fit(&observed, side, fewest).unwrap()).unwrap()
}

#[test]
fn the_best_cluster_and_every_lane_equal_the_plain_loop_at_every_vector_level() {
    compare_with_the_textbook::<Normal>(Measurement);
    compare_with_the_textbook::<Exponential>(Survival);
    compare_with_the_textbook::<Ordinal>(Category);
}

fn compare_with_the_textbook<L: Likelihood>(kind: OutcomeKind) {
    let progress = Progress::default();
    for case in (kind as usize..18).step_by(3) {
        let mut rng = generator(case as u64, 0);
        let side = [High, Low, Both][case / 3 % 3];
        let runs = [TimeWindows::WHOLE, runs(false, 4), runs(true, 4), TimeWindows::WHOLE][case % 4];
        let points = scattered(&mut rng, PLACES);
        let all = persons(&mut rng, kind, runs.intervals, 40);
        let ellipses = (case % 4 == 3).then(|| Ellipses { shapes: vec![(2.0, 3)], penalty: 1.0 });
        let outlines = Vec::from_iter(ellipses.iter().flat_map(Ellipses::outlines).chain([Outline::CIRCLE]));
        let sizes =
            (0..PLACES as u32).map(|place| all.iter().filter(|one| one.place == place).count() as f64);
        let windows = every_window(&points, &Vec::from_iter(sizes), within(0.5, None), &outlines);
        let plain = |all: &[Observation]| {
            let score = |(penalty, members): &(f64, Vec<usize>), run: &Range<usize>| {
                let holds = |one: &Observation| {
                    members.contains(&(one.place as usize)) && run.contains(&(one.interval as usize))
                };
                let part = |inside| {
                    Vec::from_iter(all.iter().filter(|one| holds(one) == inside).map(|one| one.outcome))
                };
                penalty * textbook(kind, side, &part(true), &part(false))
            };
            let best = |run| windows.iter().map(|window| score(window, &run)).fold(0.0, f64::max);
            every_run(runs).into_iter().map(best).fold(0.0, f64::max)
        };
        let sites = Sites::new(&points, Space::Plane);
        let model = model::<L>(&sites, kind, &all, runs, side);
        let (sampler, cells) = model.sampler();
        let shapes = ellipses.map_or(WindowKind::Circles, WindowKind::Ellipses);
        let scan = Scan::new(sites.clone(), &shapes, within(0.5, None), model, 7);
        assert!(
            (scan.list(Listing::best(1), &progress).unwrap()[0].score - plain(&all)).abs() < 1e-8,
            "case {case}"
        );

        let mut outcomes = Vec::from_iter(all.iter().map(|one| one.outcome));
        outcomes.sort_by_key(Outcome::key);
        let kinds = Vec::from_iter(outcomes.chunk_by(|a, b| a == b));
        let found = scan.simulate(2..40, &progress).unwrap();
        for (replicate, maximum) in (2..).zip(&found).step_by(3) {
            let mut dealt = Vec::new();
            let mut left = Vec::from_iter(kinds.iter().map(|alike| alike.len() as u64));
            let put = |outcome: usize, hand: usize, count: u64| {
                let site = cells[hand] / runs.reached().len();
                let interval = cells[hand] % runs.reached().len();
                let place = sites.locations(site)[0];
                let interval = (runs.reached().start + interval) as u32;
                dealt.extend((0..count).map(|_| Observation {
                    place,
                    interval,
                    count: 1,
                    outcome: kinds[outcome][0],
                }));
                left[outcome] -= count;
            };
            sampler.deal(&mut generator(7, replicate), &progress, put).unwrap();
            let earlier = kinds.iter().zip(left).flat_map(|(alike, left)| &alike[..left as usize]);
            dealt.extend(earlier.map(|&outcome| Observation { place: 0, interval: 0, count: 1, outcome }));
            assert!((maximum - plain(&dealt)).abs() < 1e-8, "case {case}");
        }
        for level in levels() {
            assert_eq!(scan.simulate_at(level, 0..70, &progress).unwrap()[2..40], found);
        }
    }
}

#[test]
fn p_is_calibrated_for_every_kind_of_outcome() {
    calibrate::<Normal>(Measurement);
    calibrate::<Exponential>(Survival);
    calibrate::<Ordinal>(Category);
}

/// In space and in time, first in circles and then along streets.
fn calibrate<L: Likelihood>(kind: OutcomeKind) {
    let town = Town::new(&mut generator(1, 0), 3, 5.0, 0.1);
    let shapes = [WindowKind::Circles, WindowKind::Streets(town.network().into())];
    for case in (kind as usize..12).step_by(3) {
        let runs = [TimeWindows::WHOLE, runs(false, 4)][case / 3 % 2];
        let progress = Progress::default();
        let trial = |seed: u64| {
            let mut rng = generator(seed, case);
            let sites = Sites::new(
                &Vec::from_iter(scattered(&mut rng, PLACES).iter().map(|&at| at * 2.0)),
                Space::Plane,
            );
            let model = model::<L>(
                &sites,
                kind,
                &persons(&mut rng, kind, runs.intervals, 120),
                runs,
                [Both, High][case % 2],
            );
            let scan = Scan::new(sites, &shapes[case / 6], within(0.5, None), model, !seed);
            let first = scan.list(Listing::best(1), &progress).unwrap().pop();
            p_value(first.map_or(0.0, |first| first.score), &scan.simulate(0..59, &progress).unwrap())
        };
        assert_calibrated(&Vec::from_iter((0..calibration_trials(300)).map(trial)));
    }
}

#[test]
fn outcomes_that_leave_nothing_to_find_are_refused() {
    fn refusal<L: Likelihood>(outcomes: &[Outcome]) -> &'static str {
        let all = outcomes.iter().map(|&outcome| Observation { place: 0, interval: 0, count: 1, outcome });
        let fitted =
            Observations::new(all.collect()).and_then(|observed| L::fit(&observed, High, Fewest::CASES));
        fitted.err().map_or("none", |error| error.message().id())
    }
    assert_eq!(refusal::<Normal>(&[]), "no_observations");
    assert_eq!(
        refusal::<Normal>(&[Outcome::of(3.0), Outcome { weight: 2.0, ..Outcome::of(3.0) }]),
        "values_all_alike"
    );
    assert_eq!(refusal::<Normal>(&[1e300, -1e300].map(Outcome::of)), "values_out_of_range");
    let censored = [3.0, 4.0].map(|time| Outcome { is_censored: true, ..Outcome::of(time) });
    assert_eq!(refusal::<Exponential>(&censored), "all_censored");
    assert_eq!(
        refusal::<Ordinal>(&Vec::from_iter((0..101).map(|grade| Outcome::of(grade.into())))),
        "over_a_limit"
    );
}

#[test]
fn values_without_weights_have_the_maxima_of_the_plain_loop_at_every_vector_level() {
    let progress = Progress::default();
    for case in 0..6 {
        let mut rng = generator(case as u64, 0);
        let side = [High, Low, Both][case % 3];
        // The later cases have ties in distance, several persons at a place, and a long tail.
        let mut points = scattered(&mut rng, 300);
        points.iter_mut().filter(|_| case > 2).for_each(|at| (at.x, at.y) = (at.x.round(), at.y.round()));
        let person = |index: u32| {
            let value = (rng.random::<f64>() + 1e-4).powi(if case > 2 { -1 } else { 1 });
            Observation { place: index % 300, interval: 0, count: 1, outcome: Outcome::of(value) }
        };
        let all = Vec::from_iter((0..[300, 700][case / 3]).map(person));
        let sites = Sites::new(&points, Space::Plane);
        let model = model::<Normal>(&sites, Measurement, &all, TimeWindows::WHOLE, side);
        assert!(Normal::shortcut(&model).is_some());
        let ellipses = WindowKind::Ellipses(Ellipses { shapes: vec![(2.0, 2)], penalty: 0.5 });
        let layout = Layout::new(sites, &ellipses, within(0.5, None));
        let family = layout.family(model.sizes(), layout.limits, &progress).unwrap();
        let windows = family.for_lanes();
        let plain = model.plain_maxima(Level::new(), &*windows, 7, 3..140, &progress).unwrap();
        for level in levels() {
            assert_eq!(model.maxima(level, &*windows, 7, 3..140, &progress).unwrap(), plain, "case {case}");
        }
    }
}
