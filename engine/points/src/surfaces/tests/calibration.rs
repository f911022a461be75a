//! Each p under its own null hypothesis, with the data drawn independently of the engine's replicates.

use geo::{Distance, Euclidean, Intersects};
use scanscape_base::monte_carlo::{LEVEL, assert_calibrated, calibration_trials, is_significant};

use super::*;

/// Outcomes of seeded trials, each on fresh objects.
fn trials(
    site: &Site,
    method: Method,
    radii: &[f64],
    draw: impl Fn(&mut Generator) -> Vec<Object>,
) -> Vec<Verdict> {
    let trial = |i| {
        let objects = draw(&mut generator(99, i));
        verdict(&surface_test(site, &objects, radii, Some(method), i as u64).unwrap(), 39)
    };
    (0..calibration_trials(400) as usize).map(trial).collect()
}

fn column(verdicts: &[Verdict], p: impl Fn(&Outcome) -> f64) -> Vec<f64> {
    verdicts.iter().map(|verdict| verdict.outcomes.iter().map(&p).fold(1.0, f64::min)).collect()
}

fn assert_all_calibrated(verdicts: &[Verdict]) {
    let columns: [fn(&Outcome) -> f64; 4] = [|o| o.p, |o| o.p_high, |o| o.p_low, |o| o.p_sim];
    columns.into_iter().for_each(|p| assert_calibrated(&column(verdicts, p)));
}

fn rejected(p_values: &[f64]) -> f64 {
    p_values.iter().filter(|&&p| is_significant(p)).count() as f64 / p_values.len() as f64
}

/// Twenty-five objects of the first `kinds` shapes, with their centres in the region.
fn centred(site: &Site, kinds: usize, size: f64, rng: &mut Generator) -> Vec<Object> {
    let shapes = shapes();
    (0..25)
        .map(|i| object(&placed(&shapes[i % kinds], size, rng.random_range(0.0..360.0), point_in(site, rng))))
        .collect()
}

/// Twenty-five objects of the first `kinds` shapes, which meet the region.
fn meeting(region: &Region, kinds: usize, rng: &mut Generator) -> Vec<Object> {
    let shapes = shapes();
    let around = rectangle(-15.0, -15.0, 75.0, 60.0);
    let mut drop = |shape| loop {
        let shape = placed(shape, 12.0, rng.random_range(0.0..360.0), around.random_point(rng));
        if shape.intersects(region.polygons()) {
            return object(&shape);
        }
    };
    (0..25).map(|i| drop(&shapes[i % kinds])).collect()
}

#[test]
fn points_are_calibrated() {
    let site = site(&with_gaps(rough(30, 30, 1)), Some(&notched()));
    assert_all_calibrated(&trials(&site, Method::Small, &[0.0], |rng| points_in(&site, 30, rng)));
}

#[test]
fn periodic_is_calibrated() {
    let site = site(&rough(30, 30, 2), None);
    assert_all_calibrated(&trials(&site, Method::Periodic, &[7.0], |rng| points_in(&site, 25, rng)));
}

#[test]
fn small_is_calibrated() {
    let site = site(&with_gaps(rough(30, 30, 3)), None);
    assert_all_calibrated(&trials(&site, Method::Small, &[0.4], |rng| points_in(&site, 25, rng)));
}

#[test]
fn constant_is_calibrated() {
    let region = rectangle(6.0, 6.0, 50.0, 39.0);
    let around = rectangle(-5.0, -5.0, 65.0, 50.0);
    let site = site(&rough(30, 30, 4), Some(&region));
    let draw = |rng: &mut Generator| {
        let centres = std::iter::repeat_with(|| around.random_point(rng));
        let near = centres.filter(|&c| Euclidean.distance(&geo_types::Point(c), region.polygons()) < 8.0);
        near.take(25).map(Object::point).collect()
    };
    assert_all_calibrated(&trials(&site, Method::Constant, &[8.0], draw));
}

#[test]
fn touching_is_calibrated() {
    let site = site(&rough(30, 30, 5), Some(&notched()));
    assert_all_calibrated(&trials(&site, Method::Touching, &[0.0], |rng| meeting(&notched(), 5, rng)));
}

#[test]
fn inside_is_calibrated() {
    let site = site(&with_gaps(rough(30, 30, 6)), Some(&notched()));
    assert_all_calibrated(&trials(&site, Method::Inside, &[0.0], |rng| centred(&site, 5, 12.0, rng)));
}

#[test]
fn shift_stays_calibrated_for_clusters_where_periodic_does_not() {
    let site = site(&rough(30, 30, 7), None);
    let clusters = |rng: &mut Generator| {
        let parents: Vec<Point> = (0..5).map(|_| point_in(&site, rng)).collect();
        let mut near = |at: f64, side: f64| (at + rng.random_range(-2.0..2.0)).rem_euclid(side);
        let child =
            |parent: &Point| Object::point(Point { x: near(parent.x, 60.0), y: near(parent.y, 45.0) });
        parents.iter().cycle().take(40).map(child).collect::<Vec<_>>()
    };
    for radius in [0.0, 4.0] {
        assert_all_calibrated(&trials(&site, Method::Shift, &[radius], clusters));
    }
    assert!(rejected(&column(&trials(&site, Method::Periodic, &[4.0], clusters), |o| o.p)) > 0.3);
    let warned = |objects: &[Object], method| {
        surface_test(&site, objects, &[1.0], Some(method), 1).unwrap().crowding().is_some()
    };
    let clustered = clusters(&mut generator(1, 0));
    let scattered = points_in(&site, 400, &mut generator(1, 0));
    assert!(warned(&clustered, Method::Periodic));
    assert!(!warned(&clustered, Method::Shift) && !warned(&scattered, Method::Periodic));
}

/// The centres of 60 objects in groups of six, whose middles may lie beyond the region.
fn groups(site: &Site, rng: &mut Generator) -> Vec<Point> {
    let around = rectangle(-6.0, -6.0, 66.0, 51.0);
    let mut centres = Vec::new();
    while centres.len() < 60 {
        let middle = around.random_point(rng);
        let near = |_| middle + Point { x: rng.random_range(-2.0..2.0), y: rng.random_range(-2.0..2.0) };
        centres.extend((0..6).map(near).filter(|&centre| site.contains(centre)));
    }
    centres
}

#[test]
fn clumps_keep_points_discs_lines_and_sweeps_calibrated_in_any_outline_where_inside_does_not() {
    let site = site(&with_gaps(rough(30, 30, 7)), Some(&notched()));
    let segment = &shapes()[0];
    for (is_line, radii) in [(false, &[0.0][..]), (false, &[3.0]), (true, &[0.0]), (false, &[0.0, 2.0, 5.0])]
    {
        let trial = |i: usize| {
            let rng = &mut generator(98, i);
            let at = |centre| match is_line {
                true => object(&placed(segment, 5.0, rng.random_range(0.0..360.0), centre)),
                false => Object::point(centre),
            };
            let objects = Vec::from_iter(groups(&site, &mut generator(97, i)).into_iter().map(at));
            let test = surface_test(&site, &objects, radii, Some(Method::Inside), i as u64).unwrap();
            let plain = verdict(&test, 39);
            (plain, verdict(&test.into_clumped(&Progress::default()).unwrap().unwrap(), 39))
        };
        let (plain, clumped): (Vec<_>, Vec<_>) = (0..calibration_trials(250) as usize).map(trial).unzip();
        let p = |outcome: &Outcome| if radii.len() > 1 { outcome.p_sweep } else { outcome.p };
        assert_calibrated(&column(&clumped, p));
        assert!(rejected(&column(&plain, p)) > 0.1);
    }
}

#[test]
fn the_least_p_among_a_family_of_surfaces_is_calibrated() {
    let sites = [10, 11, 12].map(|seed| site(&rough(30, 30, seed), None));
    let trial = |i: usize| {
        let points = points_in(&sites[0], 30, &mut generator(96, i));
        let test = |site| surface_test(site, &points, &[0.0], Some(Method::Inside), i as u64).unwrap();
        let verdicts = sites.each_ref().map(|site| verdict(&test(site), 39));
        verdicts.iter().map(|verdict| verdict.p_among(&verdicts.each_ref())).fold(1.0, f64::min)
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(400) as usize).map(trial)));
}

#[test]
fn the_p_of_a_sweep_is_calibrated_where_the_least_plain_p_is_not() {
    let site = site(&rough(30, 30, 8), None);
    let radii = [0.0, 1.0, 3.0, 8.0, 20.0];
    for method in [Method::Periodic, Method::Inside, Method::Shift] {
        let verdicts = trials(&site, method, &radii, |rng| points_in(&site, 20, rng));
        assert_calibrated(&column(&verdicts, |outcome| outcome.p_sweep));
        assert!(rejected(&column(&verdicts, |outcome| outcome.p)) > 0.1);
        for verdict in verdicts.iter().filter(|_| !method.is_simulated()) {
            let best = verdict.outcomes[verdict.strongest];
            let beyond = best.z.abs() > verdict.sweep_threshold(LEVEL).unwrap();
            assert_eq!(is_significant(best.p_sweep), beyond && is_significant(best.p_sim));
        }
    }
}

#[test]
fn the_p_of_a_sweep_is_calibrated_where_larger_discs_bring_in_more_points() {
    let site = site(&rough(30, 30, 9), Some(&rectangle(12.0, 9.0, 48.0, 36.0)));
    let around = rectangle(0.0, 0.0, 60.0, 45.0);
    let draw = |rng: &mut Generator| (0..60).map(|_| Object::point(around.random_point(rng))).collect();
    for method in [Method::Constant, Method::Touching] {
        let verdicts = trials(&site, method, &[0.5, 2.0, 6.0], draw);
        assert!(verdicts.iter().all(|verdict| verdict.outcomes[0].count < verdict.outcomes[2].count));
        assert_calibrated(&column(&verdicts, |outcome| outcome.p_sweep));
    }
}

#[test]
fn an_extreme_statistic_does_not_narrow_the_simulated_distribution() {
    let surface = rough(30, 30, 10);
    let highest = (0..900).max_by(|&a, &b| surface.values[a].total_cmp(&surface.values[b])).unwrap();
    let site = site(&surface, None);
    let pile = vec![Object::point(surface.grid.centre(highest)); 200];
    let verdict = verdict(&surface_test(&site, &pile, &[0.5], Some(Method::Inside), 1).unwrap(), 299);
    assert!(verdict.outcomes[0].z.abs() > 15.0);
    assert!((verdict.sweep_threshold(LEVEL).unwrap() - 1.96).abs() < 0.25);
}
