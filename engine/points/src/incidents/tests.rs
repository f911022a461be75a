use geo::{Area, Intersects};
use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::monte_carlo::{Simulation, assert_calibrated, calibration_trials, generator};
use scanscape_base::text::rounded;
use statrs::distribution::{DiscreteCDF, NegativeBinomial, Poisson};
use statrs::function::beta::ln_beta;
use statrs::function::factorial::ln_binomial;

use super::tails::{BetaBinomial, negative_binomial};
use super::*;

/// Incidents that are denser towards the middle, at whole metres within `side` of it.
fn incidents(seed: u64, count: usize, side: f64, days: u16) -> Vec<(Point, u16)> {
    let mut rng = generator(seed, 0);
    let incident = |index: usize| {
        let [x, y] = [0; 2].map(|_| (side * rng.random::<f64>() * rng.random_range(-1.0..1.0)).round());
        (Point { x, y }, if index == 0 { 0 } else { rng.random_range(0..days) })
    };
    (0..count).map(incident).collect()
}

#[test]
fn the_tails_are_those_of_their_closed_forms() {
    for (count, mean) in
        [(0, 3.0), (1, 0.01), (4, 9.0), (40, 9.0), (900, 1000.0), (3, 2000.0), (1300, 1000.0)]
    {
        let below = (count as u64).checked_sub(1);
        let poisson = below.map_or(1.0, |below| Poisson::new(mean).unwrap().sf(below));
        assert!((negative_binomial(count, mean, 1.0) / poisson - 1.0).abs() < 1e-8, "{count}");
        let wider = below.map_or(1.0, |below| NegativeBinomial::new(mean / 3.0, 0.25).unwrap().sf(below));
        assert!((negative_binomial(count, mean, 4.0) / wider - 1.0).abs() < 1e-8, "{count}");
    }
    let mut tails = BetaBinomial::default();
    for (size, share, dispersion) in [(12, 0.1, 1.5), (400, 0.6, 1.2), (400, 0.05, 9.0), (30, 0.5, 28.0)] {
        let weight = (size as f64 - dispersion) / (dispersion - 1.0);
        let [a, b] = [share * weight, (1.0 - share) * weight];
        let mass = |k: usize| {
            (ln_binomial(size as u64, k as u64) + ln_beta(k as f64 + a, (size - k) as f64 + b)
                - ln_beta(a, b))
            .exp()
        };
        for count in 0..=size {
            tails.fill(size, share, dispersion, count);
            let exact = (count..=size).map(mass).sum::<f64>() - mass(count) / 2.0;
            assert!((tails.tail(count) / exact - 1.0).abs() < 1e-8, "{size} {count}");
        }
    }
}

#[test]
fn each_point_lies_in_its_hexagon_and_the_usual_size_is_that_of_brute_force() {
    let progress = Progress::default();
    for (seed, count) in (0..12).zip([9, 10, 40, 700].into_iter().cycle()) {
        let points = Vec::from_iter(incidents(seed, count, 1e6, 1).into_iter().map(|own| own.0));
        let eighth = |&from: &Point| {
            let mut all = Vec::from_iter(points.iter().map(|&to| squared_distance(from, to).sqrt()));
            all.sort_by(f64::total_cmp);
            all[8]
        };
        let mut all = Vec::from_iter(points.iter().map(eighth));
        all.sort_by(f64::total_cmp);
        let size = Hexagons::usual_size(&points, &progress).unwrap().unwrap();
        assert_eq!(size, rounded((all[(count - 1) / 2] + all[count / 2]) / 2.0, 2));

        let cells = Hexagons::new(&points, size, &progress).unwrap();
        for (point, &cell) in points.iter().zip(&cells.cell_of) {
            let (outline, centre) = (cells.outline(cell as usize), cells.centre(cell as usize));
            assert!(outline.intersects(point));
            assert!((outline.signed_area() / (size * size * 0.75f64.sqrt()) - 1.0).abs() < 1e-9);
            let is_beside =
                |&other: &usize| (squared_distance(centre, cells.centre(other)).sqrt() - size).abs() < 1e-3;
            assert_eq!(cells.neighbours(cell as usize).filter(is_beside).count(), 6);
        }
    }
}

#[test]
fn neither_p_of_a_cell_is_too_small_on_an_even_map() {
    let (cells, trials) = (40, calibration_trials(300));
    let [mut hot, mut changed] = [0.0; 2];
    for trial in 0..trials {
        let mut rng = generator(trial, 0);
        let each = (0..2000).map(|_| (rng.random_range(0..cells), rng.random_range(0..PERIODS)));
        let beside = Vec::from_iter((0..cells).map(|cell| vec![(cell + 1) % cells]));
        let cube = Cube::new(cells, PERIODS, each);
        let tested = cube.test(&vec![1.0; cells], &beside, 1.0, &Progress::default()).unwrap();
        hot += tested.iter().filter(|cell| cell.p <= 0.05).count() as f64;
        changed += tested.iter().filter(|cell| cell.p_change <= 0.05).count() as f64;
    }
    for rejected in [hot, changed] {
        assert!((0.01..=0.05).contains(&(rejected / (trials * cells as u64) as f64)), "{rejected}");
    }
}

#[test]
fn a_change_too_great_for_any_p_still_gets_its_own_run() {
    let usual = (0..30_000).map(|index| (index % 2500, index / 2500));
    let cube = Cube::new(2500, PERIODS, usual.chain((0..3000).map(|index| (7, 9 + index % 3))));
    let tested = cube.test(&[1.0; 2500], &vec![Vec::new(); 2500], 1.5, &Progress::default()).unwrap();
    assert_eq!((tested[7].class, tested[7].change.clone().unwrap().run), (Some(Class::New), 9..12));
}

const BANDS: Bands = Bands { distance: 5.0, time: 3, steps: 2 };

#[test]
fn at_this_vector_level_the_table_counts_every_pair_and_expects_the_mean_of_its_replicates() {
    let progress = Progress::default();
    for (seed, classic) in (0..6).zip([true, false].into_iter().cycle()) {
        let all = incidents(seed, 400, 30.0, 150);
        let follows = |one: usize, other: usize| {
            all[one].0 == all[other].0
                && (all[other].1, other) < (all[one].1, one)
                && all[one].1 - all[other].1 <= 6
        };
        let leads = Vec::from_iter((0..400).map(|one| classic || (0..400).all(|other| !follows(one, other))));
        let mut counts = [[0.0; 3]; 3];
        for (one, other) in (0..400).flat_map(|one| (0..one).map(move |other| (one, other))) {
            let row = (squared_distance(all[one].0, all[other].0).sqrt() / 5.0).ceil() as usize;
            let column = usize::from(all[one].1.abs_diff(all[other].1).div_ceil(3));
            if row < 3 && column < 3 && (row == 0 || leads[one] && leads[other]) {
                counts[row][column] += 1.0;
            }
        }
        let test = NearRepeats::new(&all, BANDS, classic, seed, &progress).unwrap();
        let values = test.simulate(0..2000, &progress).unwrap();
        assert_eq!(values[9 * 13..9 * 70], test.simulate(13..70, &progress).unwrap());
        for (index, cell) in test.table(&values, &progress).unwrap().into_iter().enumerate() {
            assert_eq!(cell.observed, counts[cell.row][cell.column]);
            let own = || values.iter().skip(index).step_by(9);
            let error = own().map(|value| (value - cell.expected).powi(2)).sum::<f64>().sqrt();
            assert!((own().sum::<f64>() - 2000.0 * cell.expected).abs() < 4.0 * error, "{cell:?}");
        }
    }
}

#[test]
fn p_of_a_band_is_calibrated() {
    let progress = Progress::default();
    let p = |trial: u64| {
        let bands = Bands { distance: 4000.0, ..BANDS };
        let test =
            NearRepeats::new(&incidents(trial, 500, 30_000.0, 150), bands, false, trial + 1, &progress)
                .unwrap();
        test.table(&test.simulate(0..99, &progress).unwrap(), &progress).unwrap()[4].p
    };
    assert_calibrated(&Vec::from_iter((0..calibration_trials(300)).map(p)));
}
