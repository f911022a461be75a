//! The circular scan against brute force and against its null hypothesis.

use geo::{Distance, HaversineMeasure};
use rand::RngExt;
use rand::seq::SliceRandom;
use scanscape_base::Progress;
use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::monte_carlo::{
    Generator, Simulation, assert_calibrated, calibration_trials, generator, p_value,
};
use scanscape_base::simd::levels;
use scanscape_network::testing::Town;

use crate::scan::Direction::{Both, High, Low};
use crate::scan::RateModel::{Bernoulli, Poisson};
use crate::scan::models::dated::tests::scattered;
use crate::scan::{Caseload, Direction, Fewest, RateModel, *};

/// A map on which cases arise independently at `risk(location)` a person, with no fixed total.
pub fn caseload(
    rng: &mut Generator,
    model: RateModel,
    people: Vec<f64>,
    risk: impl Fn(usize) -> f64,
) -> Caseload {
    let ill = |(i, &people): (usize, &f64)| match model {
        Poisson => rand_distr::Poisson::new(people * risk(i)).map_or(0.0, |cases| rng.sample(cases)),
        Bernoulli => (0..people as u32).filter(|_| rng.random_bool(risk(i))).count() as f64,
    };
    Caseload::new(model, people.iter().enumerate().map(ill).collect(), people).unwrap()
}

/// Whole coordinates, so that distances tie and some points coincide. Some places are empty.
fn map(seed: u64, size: usize, model: RateModel, risk: f64) -> (Vec<Point>, Caseload) {
    let mut rng = generator(seed, 0);
    let mut coordinate = || f64::from(rng.random_range(0..25));
    let points = (0..size).map(|_| Point { x: coordinate(), y: coordinate() }).collect();
    let people = (0..size).map(|_| f64::from(rng.random_range(-20..400).max(0))).collect();
    (points, caseload(&mut rng, model, people, |_| risk))
}

pub(crate) fn within(max_share: f64, max_radius: Option<f64>) -> SizeLimits {
    SizeLimits { max_share, max_radius }
}

fn scan(points: &[Point], caseload: &Caseload, direction: Direction, limits: SizeLimits) -> Scan<Counts> {
    scan_of(Sites::new(points, Space::Plane), &WindowKind::Circles, caseload, direction, limits, 7)
}

pub fn scan_of(
    sites: Sites,
    windows: &WindowKind,
    caseload: &Caseload,
    direction: Direction,
    limits: SizeLimits,
    seed: u64,
) -> Scan<Counts> {
    let model = Counts::new(&sites, caseload, direction, Fewest::CASES);
    Scan::new(sites, windows, limits, model, seed)
}

fn clusters(scan: &Scan<Counts>) -> Vec<Cluster> {
    scan.list(Listing::best(usize::MAX), &Progress::default()).unwrap()
}

/// The score and members of each cluster, by trying every centre with every distance.
fn brute_force(
    distance: impl Fn(usize, usize) -> f64,
    caseload: &Caseload,
    direction: Direction,
    SizeLimits { max_share: share, max_radius: radius }: SizeLimits,
) -> Vec<(f64, Vec<u32>)> {
    let all = 0..caseload.cases().len();
    let score = caseload.score(direction).needing(Fewest::CASES);
    let order =
        |a: &(f64, Vec<u32>), b: &(f64, Vec<u32>)| b.0.total_cmp(&a.0).then(a.1.len().cmp(&b.1.len()));
    let best = |centre: usize| {
        let away: Vec<f64> = all.clone().map(|i| distance(centre, i)).collect();
        let windows = away.iter().filter(|&&r| radius.is_none_or(|most| r <= most)).filter_map(|&r| {
            let members: Vec<u32> = all.clone().filter(|&i| away[i] <= r).map(|i| i as u32).collect();
            let zone = caseload.zone(&members);
            let fits = zone.population <= share * caseload.total_population();
            fits.then(|| (score.of(zone.cases, zone.population), members))
        });
        windows.min_by(order).filter(|best| best.0 > 0.0)
    };
    let mut ranked: Vec<_> = all.clone().filter_map(best).collect();
    ranked.sort_by(order);
    let mut kept: Vec<(f64, Vec<u32>)> = Vec::new();
    for window in ranked {
        if kept.iter().all(|other| other.1.iter().all(|i| !window.1.contains(i))) {
            kept.push(window);
        }
    }
    kept
}

fn listed(circles: Vec<Cluster>) -> Vec<(f64, Vec<u32>)> {
    circles.into_iter().map(|circle| (circle.score, circle.members)).collect()
}

#[test]
fn clusters_equal_brute_force() {
    for seed in 0..36 {
        let (points, caseload) = map(seed, 90, [Poisson, Bernoulli][seed as usize % 2], 0.02);
        let direction = [High, Low, Both][seed as usize % 3];
        let limits = [within(0.5, None), within(0.05, None), within(1.0, None), within(0.5, Some(5.0))]
            [seed as usize / 9];
        let distance = |a: usize, b: usize| squared_distance(points[a], points[b]).sqrt();
        let found = listed(clusters(&scan(&points, &caseload, direction, limits)));
        let expected = brute_force(distance, &caseload, direction, limits);
        let scores = |list: &[(f64, Vec<u32>)]| list.iter().map(|cluster| cluster.0).collect::<Vec<_>>();
        assert_eq!(scores(&found), scores(&expected), "seed {seed}");
        assert_eq!(found[0], expected[0], "seed {seed}");
    }
}

#[test]
fn the_globe_uses_great_circles_across_the_180th_meridian() {
    let (_, caseload) = map(1, 80, Poisson, 0.02);
    let mut rng = generator(1, 1);
    let mut place =
        || Point { x: (rng.random_range(330.0..390.0) % 360.0) - 180.0, y: rng.random_range(50.0..88.0) };
    let points: Vec<Point> = (0..80).map(|_| place()).collect();
    let distance =
        |a: usize, b: usize| HaversineMeasure::new(6_371_008.8).distance(points[a].into(), points[b].into());
    let limits = within(0.5, Some(900e3));
    let found = clusters(&scan_of(
        Sites::new(&points, Space::Globe),
        &WindowKind::Circles,
        &caseload,
        Both,
        limits,
        1,
    ));
    for circle in &found {
        let furthest =
            circle.members.iter().map(|&i| distance(circle.shape.centre, i as usize)).fold(0.0, f64::max);
        assert!((circle.shape.radius - furthest).abs() < 1e-3);
    }
    assert_eq!(listed(found), brute_force(distance, &caseload, Both, limits));
}

#[test]
fn a_replicate_that_outgrows_a_byte_is_scored_as_it_was_drawn() {
    let progress = Progress::default();
    let points = scattered(&mut generator(1, 0), 70);
    let caseload = Caseload::new(Poisson, vec![202.0; 70], vec![1000.0; 70]).unwrap();
    let test = scan(&points, &caseload, High, within(0.02, None));
    let score = caseload.score(High);
    let greatest = |replicate: usize| {
        let mut cases = Vec::new();
        test.model.caseload.sampler().draw(&mut generator(7, replicate), &mut cases, &progress).unwrap();
        cases.into_iter().fold(0.0, f64::max)
    };
    let greatest = Vec::from_iter((0..600).map(greatest));
    assert!(greatest.iter().any(|&cases| cases > 255.0) && caseload.most_at_a_location() <= 382);
    let expected = Vec::from_iter(greatest.iter().map(|&cases| score.of(cases, 1000.0)));
    assert_eq!(test.simulate(0..600, &progress).unwrap(), expected);
}

#[test]
fn lanes_equal_a_scan_of_each_replicate_at_every_vector_level_and_width() {
    let progress = Progress::default();
    for (model, direction, scale) in [
        (Poisson, High, 1.0),
        (Bernoulli, Both, 1.0),
        (Poisson, Low, 60.0),
        (Bernoulli, High, 1e5),
        (Poisson, Both, 1e9),
    ] {
        let (points, small) = map(5, 70, model, 0.02);
        let times = |values: &[f64]| values.iter().map(|value| value * scale).collect();
        let caseload = Caseload::unchecked(model, times(small.cases()), times(small.population()));
        let test = scan(&points, &caseload, direction, within(0.4, None));
        let plain = |replicate: usize| {
            let mut copy = test.clone();
            let mut cases = Vec::new();
            let sites = &test.model.caseload;
            sites.sampler().draw(&mut generator(7, replicate), &mut cases, &progress).unwrap();
            copy.model.caseload = Caseload::unchecked(model, cases, sites.population().to_vec());
            copy.list(Listing::best(1), &progress).unwrap().first().map_or(0.0, |circle| circle.score)
        };
        let expected: Vec<f64> = (3..300).map(plain).collect();
        for level in levels() {
            assert_eq!(test.simulate_at(level, 3..300, &progress).unwrap(), expected, "{model:?} {scale}");
        }
    }
}

#[test]
fn p_and_gumbel_p_are_calibrated() {
    for (model, direction, risk) in [(Poisson, High, 0.02), (Poisson, Low, 0.02), (Bernoulli, Both, 0.3)] {
        let trial = |seed: u64| {
            let (points, caseload) = map(seed, 40, model, risk);
            let test = scan_of(
                Sites::new(&points, Space::Plane),
                &WindowKind::Circles,
                &caseload,
                direction,
                within(0.5, None),
                !seed,
            );
            let score = clusters(&test)[0].score;
            let maxima = test.simulate(0..199, &Progress::default()).unwrap();
            (p_value(score, &maxima), Gumbel::fit(&maxima).unwrap().p(score))
        };
        let (p, gumbel): (Vec<f64>, Vec<f64>) = (0..calibration_trials(500)).map(trial).unzip();
        assert_calibrated(&p);
        assert_calibrated(&gumbel);
    }
}

#[test]
fn mirroring_moving_and_reordering_change_no_score() {
    for seed in 0..40 {
        // One person a point gives many equal scores.
        let (points, _) = map(seed, 150, Bernoulli, 0.02);
        let mut rng = generator(seed, 1);
        let caseload = caseload(&mut rng, Bernoulli, vec![1.0; 150], |_| 0.3);
        let mut order: Vec<usize> = (0..150).collect();
        order.shuffle(&mut rng);
        let moved: Vec<Point> =
            order.iter().map(|&i| Point { x: 4e6 - 0.1 * points[i].x, y: 9e6 + 0.1 * points[i].y }).collect();
        let cases = order.iter().map(|&i| caseload.cases()[i]).collect();
        let shuffled = Caseload::unchecked(Bernoulli, cases, vec![1.0; 150]);
        let scores = |scan| clusters(&scan).iter().map(|circle| circle.score).collect::<Vec<_>>();
        assert_eq!(
            scores(scan(&points, &caseload, Both, within(0.5, Some(5.0)))),
            scores(scan(&moved, &shuffled, Both, within(0.5, Some(0.5)))),
            "seed {seed}"
        );
    }
}

#[test]
fn a_constant_rate_and_a_single_place_have_no_cluster() {
    let (points, caseload) = map(2, 50, Poisson, 0.02);
    let people = caseload.population().to_vec();
    let even = Caseload::unchecked(Poisson, people.iter().map(|people| people * 0.1).collect(), people);
    assert_eq!(clusters(&scan(&points, &even, Both, within(1.0, None))), []);
    let heap = scan(&[points[0]; 50], &caseload, Both, within(0.5, None));
    assert_eq!(clusters(&heap), []);
    assert_eq!(heap.simulate(0..3, &Progress::default()).unwrap(), [0.0; 3]);
}

#[test]
fn p_is_calibrated_with_ellipses() {
    let trial = |seed: u64| {
        let (points, caseload) = map(seed, 25, Poisson, 0.02);
        let progress = Progress::default();
        let ellipses = WindowKind::Ellipses(Ellipses { shapes: vec![(2.0, 3), (4.0, 5)], penalty: 0.5 });
        let test =
            scan_of(Sites::new(&points, Space::Plane), &ellipses, &caseload, High, within(0.5, None), !seed);

        p_value(clusters(&test)[0].score, &test.simulate(0..99, &progress).unwrap())
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(400)).map(trial)));
}

#[test]
fn along_streets_clusters_and_replicates_equal_all_shortest_paths() {
    for seed in 0..24 {
        let mut rng = generator(seed, 1);
        let model = [Poisson, Bernoulli][seed as usize % 2];
        let town = Town::new(&mut rng, 6, [0.0, 0.0, 5.0, 5.0][seed as usize % 4], 0.25);
        let points = town.points(&mut rng, 70);
        let (_, caseload) = map(seed, 70, model, 0.02);
        let direction = [High, Low, Both][seed as usize % 3];
        let limits = [within(0.5, None), within(0.05, None), within(1.0, None), within(0.5, Some(20.0))]
            [seed as usize / 6];
        let scan = scan_of(
            Sites::new(&points, Space::Plane),
            &WindowKind::Streets(town.network().into()),
            &caseload,
            direction,
            limits,
            7,
        );
        let table = town.distances(&points);
        // What cannot be reached is beyond every radius.
        let limits = SizeLimits { max_radius: limits.max_radius.or(Some(1e9)), ..limits };
        let plain = |caseload: &Caseload| {
            brute_force(|a, b| (table[a][b] * 1e8).round() / 1e8, caseload, direction, limits)
        };
        let found = listed(clusters(&scan));
        let expected = plain(&caseload);
        let scores = |list: &[(f64, Vec<u32>)]| Vec::from_iter(list.iter().map(|cluster| cluster.0));
        assert_eq!((scores(&found), &found[0]), (scores(&expected), &expected[0]), "seed {seed}");
        let sites = &scan.model.caseload;
        let progress = Progress::default();
        let mut cases = Vec::new();
        sites.sampler().draw(&mut generator(7, 3), &mut cases, &progress).unwrap();
        let mut drawn = scan.clone();
        drawn.model.caseload = Caseload::unchecked(model, cases, sites.population().to_vec());
        assert_eq!(scan.simulate(0..5, &progress).unwrap()[3], clusters(&drawn)[0].score);
    }
}

#[test]
fn p_is_calibrated_along_streets() {
    let mut rng = generator(2, 1);
    let town = Town::new(&mut rng, 6, 5.0, 0.25);
    let streets = WindowKind::Streets(town.network().into());
    let points = town.points(&mut rng, 50);
    let progress = Progress::default();
    let trial = |seed: u64| {
        let caseload = map(seed, 50, [Poisson, Bernoulli][seed as usize % 2], 0.02).1;
        let scan = scan_of(
            Sites::new(&points, Space::Plane),
            &streets,
            &caseload,
            Both,
            within(0.5, None),
            seed + 1000,
        );
        p_value(
            scan.list(Listing::best(1), &progress).unwrap()[0].score,
            &scan.simulate(0..99, &progress).unwrap(),
        )
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(400)).map(trial)));
}

#[test]
fn p_is_calibrated_with_covariates() {
    let trial = |seed: u64| {
        // The old are ten times as often ill, and live in the east.
        let mut rng = generator(seed, 2);
        let points = scattered(&mut rng, 40);
        let mut group = |index: usize| {
            let stratum = index % 2;
            let people = if stratum == 1 { 20.0 * points[index / 2].x } else { 300.0 };
            let cases = rng.sample(rand_distr::Poisson::new(people * [0.01, 0.1][stratum]).unwrap());
            Group { place: index / 2, stratum, cases, people }
        };
        let caseload = Caseload::standardised(40, &Vec::from_iter((0..80).map(&mut group))).unwrap();
        let scan = scan_of(
            Sites::new(&points, Space::Plane),
            &WindowKind::Circles,
            &caseload,
            High,
            within(0.2, None),
            !seed,
        );
        p_value(clusters(&scan)[0].score, &scan.simulate(0..99, &Progress::default()).unwrap())
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(400)).map(trial)));
}
