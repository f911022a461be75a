use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::monte_carlo::{
    Generator, Simulation, assert_calibrated, calibration_trials, generator, p_value,
};

use super::{FlexibleScan, Vicinities};
use crate::hotspots::restriction::Restriction;
use crate::neighbours::{Neighbours, nearest};
use crate::scan::{Caseload, Direction, RateModel, Space, share_limit};

struct Map {
    points: Vec<Point>,
    neighbours: Neighbours,
    size: usize,
    scan: FlexibleScan,
}

/// Some regions have nobody, and some maps have islands or are all in one vicinity.
fn map(case: usize, rng: &mut Generator) -> Map {
    let progress = Progress::default();
    let regions = rng.random_range(4..22);
    let points = Vec::from_iter((0..regions).map(|_| Point { x: rng.random(), y: rng.random() }));
    let neighbours = nearest(&points, rng.random_range(1..4), &progress).unwrap();
    let model = [RateModel::Poisson, RateModel::Bernoulli][case % 2];
    let people = |i| if i > 1 && rng.random_bool(0.1) { 0.0 } else { f64::from(rng.random_range(5..200)) };
    let population = Vec::from_iter((0..regions).map(people));
    let top = [0.03, 0.3, 0.95][case % 3];
    let mut cases =
        Vec::from_iter(population.iter().map(|people| (people * rng.random_range(0.0..top)).round()));
    cases[0] = cases[0].max(1.0);
    let size = rng.random_range(1..10);
    let scan = FlexibleScan {
        vicinities: Vicinities::new(&points, Space::Plane, &neighbours, size, &progress).unwrap().into(),
        caseload: Caseload::new(model, cases, population).unwrap(),
        direction: [Direction::High, Direction::Low][case / 2 % 2],
        max_share: [1.0, 0.5, 0.2][rng.random_range(0..3)],
        restriction: [None, None, Some(0.3)][rng.random_range(0..3)],
        seed: case as u64,
    };
    Map { points, neighbours, size, scan }
}

fn is_connected(members: &[u32], neighbours: &Neighbours) -> bool {
    let mut reached = vec![members[0]];
    let touches = |reached: &[u32], one: &u32| {
        !reached.contains(one) && neighbours.of(*one as usize).iter().any(|other| reached.contains(other))
    };
    while let Some(&next) = members.iter().find(|one| touches(&reached, one)) {
        reached.push(next);
    }
    reached.len() == members.len()
}

/// The greatest score in a listing of every window.
fn listed(Map { points, neighbours, size, scan }: &Map, cases: &[f64], barred: &[u32]) -> f64 {
    let restriction = Restriction::new(&scan.caseload, scan.direction, scan.restriction);
    let may_join =
        |one: &u32| !barred.contains(one) && restriction.admits(*one as usize, cases[*one as usize]);
    let most = share_limit(scan.max_share, scan.caseload.total_population());
    let mut best = 0f64;
    for &centre in points {
        let mut near = Vec::from_iter(0..points.len() as u32);
        near.sort_by_key(|&one| squared_distance(points[one as usize], centre).to_bits());
        near.truncate(*size);
        for set in (1..1u32 << near.len()).step_by(2) {
            let members = Vec::from_iter((0..near.len()).filter(|i| set >> i & 1 == 1).map(|i| near[i]));
            let sum = |held: &[f64]| members.iter().map(|&one| held[one as usize]).sum::<f64>();
            let people = sum(scan.caseload.population());
            if people <= most && members.iter().all(may_join) && is_connected(&members, neighbours) {
                best = best.max(scan.caseload.score(scan.direction).of(sum(cases), people));
            }
        }
    }
    best
}

#[test]
fn each_cluster_and_each_replicate_is_the_best_of_a_listing_of_every_window() {
    let progress = Progress::default();
    for case in 0..400 {
        let map = map(case, &mut generator(1, case));
        let FlexibleScan { caseload, direction, seed, .. } = &map.scan;
        let assert_best = |found: f64, cases: &[f64], barred: &[u32]| {
            let best = listed(&map, cases, barred);
            assert!((found - best).abs() <= 1e-9 * (1.0 + best), "case {case}: {found} for {best}");
        };
        let clusters = map.scan.clusters(3, &progress).unwrap();
        let mut barred = Vec::new();
        for cluster in &clusters {
            assert_best(cluster.score, caseload.cases(), &barred);
            let zone = caseload.zone(&cluster.members);
            assert!(
                (caseload.score(*direction).of(zone.cases, zone.population) - cluster.score).abs() < 1e-9
            );
            assert!(is_connected(&cluster.members, &map.neighbours));
            barred.extend(&cluster.members);
        }
        if clusters.len() < 3 {
            assert_best(0.0, caseload.cases(), &barred);
        }
        let mut cases = Vec::new();
        for (replicate, maximum) in map.scan.simulate(0..2, &progress).unwrap().into_iter().enumerate() {
            caseload.sampler().draw(&mut generator(*seed, replicate), &mut cases, &progress).unwrap();
            assert_best(maximum, &cases, &[]);
        }
    }
}

#[test]
fn the_p_is_calibrated() {
    let progress = Progress::default();
    let p = |trial: u64| {
        let rng = &mut generator(2, trial as usize);
        let points = Vec::from_iter((0..40).map(|_| Point { x: rng.random(), y: rng.random() }));
        let neighbours = nearest(&points, 3, &progress).unwrap();
        let population = Vec::from_iter((0..40).map(|_| f64::from(rng.random_range(50..400))));
        let draw = |&people: &f64| (0..people as usize).filter(|_| rng.random_bool(0.2)).count() as f64;
        let cases = population.iter().map(draw).collect();
        let mut caseload = Caseload::new(RateModel::Bernoulli, cases, population).unwrap();
        if trial.is_multiple_of(2) {
            let mut cases = Vec::new();
            caseload.as_poisson().sampler().draw(rng, &mut cases, &progress).unwrap();
            caseload = Caseload::new(RateModel::Poisson, cases, caseload.population().into()).unwrap();
        }
        let scan = FlexibleScan {
            vicinities: Vicinities::new(&points, Space::Plane, &neighbours, 8, &progress).unwrap().into(),
            caseload,
            direction: [Direction::High, Direction::Low][trial as usize / 2 % 2],
            max_share: 0.5,
            restriction: trial.is_multiple_of(3).then_some(0.2),
            seed: !trial,
        };
        let score = scan.clusters(1, &progress).unwrap().first().map_or(0.0, |first| first.score);
        p_value(score, &scan.simulate(0..99, &progress).unwrap())
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(300)).map(p)));
}

#[test]
fn of_regions_that_are_equally_far_away_the_earlier_is_in_the_vicinity() {
    let points = [1.0, 0.0, -1.0, 0.0].map(|x| Point { x, y: 0.0 });
    let neighbours = Neighbours::from_pairs(4, &[(0, 1), (1, 2)]);
    let vicinities = Vicinities::new(&points, Space::Plane, &neighbours, 3, &Progress::default()).unwrap();
    assert_eq!(vicinities.of(3).regions, [3, 1, 0]);
    assert_eq!(vicinities.of(3).links, [0, 0b100, 0b010]);
}
