//! The search near a cluster on drawn maps, against every circle that overlaps it on maps that are drawn
//! alike.

use scanscape_base::Progress;
use scanscape_base::geometry::Point;
use scanscape_base::monte_carlo::generator;

use super::counts::{caseload, scan_of, within};
use crate::scan::RateModel::Poisson;
use crate::scan::models::dated::Course;
use crate::scan::models::dated::tests::scattered;
use crate::scan::*;

const PLACES: usize = 80;
const MAPS: usize = 400;

/// The best of the circles that hold up to half of the equal places, and some place of a `cluster`.
fn best_overlapping(points: &[Point], map: &Caseload, cluster: &[u32]) -> Vec<u32> {
    let all = map.total_cases();
    let mut best = (0.0, Vec::new());
    for centre in points {
        let away = |&place: &u32| Space::Plane.between(*centre, points[place as usize]);
        let mut nearest = Vec::from_iter(0..PLACES as u32);
        nearest.sort_by(|a, b| away(a).total_cmp(&away(b)));
        let (mut cases, mut overlaps) = (0.0, false);
        for (place, size) in nearest.iter().zip(1..=PLACES / 2) {
            cases += map.cases()[*place as usize];
            overlaps |= cluster.contains(place);
            let expected = all * size as f64 / PLACES as f64;
            let score =
                cases * (cases / expected).ln() + (all - cases) * ((all - cases) / (all - expected)).ln();
            if overlaps && cases > expected && score > best.0 {
                best = (score, nearest[..size].to_vec());
            }
        }
    }
    best.1
}

#[test]
fn the_optimism_and_the_support_are_those_of_brute_force() {
    let progress = Progress::default();
    for seed in 0..3 {
        let mut rng = generator(seed, 0);
        let points = scattered(&mut rng, PLACES);
        let risk = |place: usize| if points[place].x + points[place].y < 5.0 { 1.6 } else { 1.0 };
        let observed = caseload(&mut rng, Poisson, vec![20.0; PLACES], risk);
        let scan = |map: &Caseload| {
            let sites = Sites::new(&points, Space::Plane);
            scan_of(sites, &WindowKind::Circles, map, Direction::High, within(0.5, None), seed)
        };
        let first = scan(&observed).list(Listing::best(1), &progress).unwrap();

        let mut optimism = 0.0;
        let mut support = [0.0; PLACES];
        for _ in 0..MAPS {
            let drawn =
                caseload(&mut rng, Poisson, vec![20.0; PLACES], |place| observed.cases()[place] / 20.0);
            let members = &best_overlapping(&points, &drawn, &first[0].members);
            optimism +=
                (drawn.zone(members).relative_risk / observed.zone(members).relative_risk).ln() / MAPS as f64;
            members.iter().for_each(|&place| support[place as usize] += 1.0 / MAPS as f64);
        }

        let course = |cases, expected| Course { first: 0, cases: vec![cases], expected: vec![expected] };
        let counts = Observed {
            course: Box::new(|members: &[u32], _| {
                course(observed.zone(members).cases, observed.zone(members).expected)
            }),
            whole: course(observed.total_cases(), observed.total_cases()),
            persons_a_case: None,
            within_runs: false,
        };
        let found = &Scan::<dyn Model>::resample(&scan(&observed), &first, &[counts], &progress).unwrap()[0];
        // Both bounds are four standard errors of the difference.
        let maps = found.optimism.len() as f64;
        let mean = found.optimism.iter().sum::<f64>() / maps;
        let variance = found.optimism.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / maps;
        let spread = 4.0 * (1.0 / maps + 1.0 / MAPS as f64).sqrt();
        assert!(
            optimism > 0.0 && (mean - optimism).abs() < spread * variance.sqrt(),
            "{seed}: {mean} against {optimism}"
        );
        found.support.iter().for_each(|&(place, share)| support[place as usize] -= share);
        assert!(support.iter().all(|difference| difference.abs() < spread / 2.0), "{support:?}");
    }
}
