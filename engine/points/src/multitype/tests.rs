use CrossFunction::{Difference, G, K, L, Pcf};
use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::geometry::{Bounds, Grid, Point, Region, squared_distance};
use scanscape_base::monte_carlo::{
    Generator, Simulation, assert_calibrated, calibration_trials, generator, p_value,
};

use super::*;
use crate::patterns::{Correction, Distances};

fn square() -> Region {
    Region::rectangle(Bounds::new((0.0, 0.0), (1.0, 1.0))).unwrap()
}

/// Clumps of five, which wrap round the square.
fn clumps(rng: &mut Generator, count: usize) -> Vec<Point> {
    let parents = Vec::from_iter((0..count.div_ceil(5)).map(|_| [(); 2].map(|()| rng.random::<f64>())));
    (0..count).map(|i| parents[i / 5].map(|at| (at + 0.1 * rng.random::<f64>()) % 1.0).into()).collect()
}

/// Clumped places, of which a third are of the first type at random.
fn labelled(rng: &mut Generator, count: usize) -> TwoTypes {
    let types = TwoTypes::new(&clumps(rng, count), &Vec::from_iter((0..count).map(|i| i % 3 == 0)));
    TwoTypes { is_first: types.shuffled(rng), ..types }
}

fn cross(
    types: TwoTypes,
    functions: &[CrossFunction],
    correction: Correction,
    chance: NullModel,
    seed: u64,
) -> CrossTest {
    let [pairs, nearest] = [0.25, 0.15].map(|max| Distances { max, steps: 10 });
    CrossTest {
        types,
        region: square(),
        functions: functions.to_vec(),
        correction,
        pairs,
        nearest,
        chance,
        seed,
    }
}

fn assert_close(a: &[f64], b: &[f64]) {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9 || a.is_nan() && b.is_nan()), "{a:?}\n{b:?}");
}

#[test]
fn a_replicate_equals_the_data_relabelled_or_shifted_whatever_its_range() {
    let types = labelled(&mut generator(1, 0), 90);
    let progress = Progress::default();
    for correction in [Correction::Best, Correction::Border, Correction::Translate, Correction::None] {
        for (chance, functions) in
            [(NullModel::Relabel, &[L, K, Pcf, G, Difference][..]), (NullModel::Shift, &[Pcf, G, K])]
        {
            let test = cross(types.clone(), functions, correction, chance, 7);
            let simulated = test.simulate(0..140, &progress).unwrap();
            let in_parts = [0..3, 3..140].map(|range| test.simulate(range, &progress).unwrap()).concat();
            assert!(
                simulated
                    .iter()
                    .map(|value| value.to_bits())
                    .eq(in_parts.iter().map(|value| value.to_bits()))
            );
            for (replicate, curves) in simulated.chunks(test.values()).enumerate().step_by(9) {
                let mut rng = generator(7, replicate);
                let mut types = types.clone();
                if chance == NullModel::Relabel {
                    types.is_first = types.shuffled(&mut rng);
                } else {
                    let second = types.points.iter_mut().zip(&types.is_first).filter(|one| !one.1);
                    second.zip(test.shifted(&mut rng)).for_each(|((point, _), moved)| *point = moved);
                }
                assert_close(curves, &CrossTest { types, ..test.clone() }.observed(&progress).unwrap());
            }
        }
    }
}

#[test]
fn cross_k_is_a_count_of_pairs() {
    let types = labelled(&mut generator(2, 0), 1500);
    let k = cross(types.clone(), &[K], Correction::None, NullModel::Relabel, 1)
        .observed(&Progress::default())
        .unwrap();
    let of = |is_first: bool| {
        types.points.iter().zip(&types.is_first).filter(move |one| *one.1 == is_first).map(|one| *one.0)
    };
    let pairs = |r: f64| {
        of(true).map(|a| of(false).filter(|&b| squared_distance(a, b) <= r * r).count()).sum::<usize>()
    };
    assert_close(
        &k,
        &Vec::from_iter((0..=10).map(|step| pairs(0.025 * f64::from(step)) as f64 / (500.0 * 1000.0))),
    );
}

#[test]
fn each_null_is_calibrated_although_the_points_clump() {
    let progress = Progress::default();
    for (chance, functions) in
        [(NullModel::Relabel, &[L, Pcf, G, Difference][..]), (NullModel::Shift, &[L, G])]
    {
        let trial = |seed: u64| {
            let mut rng = generator(seed, 1 << 30);
            let types = match chance {
                NullModel::Relabel => labelled(&mut rng, 90),
                NullModel::Shift => {
                    TwoTypes::new(&clumps(&mut rng, 80), &Vec::from_iter((0..80).map(|i| i < 30)))
                }
            };
            let test = cross(types, functions, Correction::Best, chance, seed);
            let observed = test.observed(&progress).unwrap();
            let simulated = test.simulate(0..59, &progress).unwrap();
            test.envelopes(&observed, &simulated, &progress).unwrap()
        };
        let trials = Vec::from_iter((0..calibration_trials(400)).map(trial));
        for index in 0..functions.len() {
            assert_calibrated(&Vec::from_iter(trials.iter().map(|envelopes| envelopes[index].rank.p)));
            assert_calibrated(&Vec::from_iter(trials.iter().map(|envelopes| envelopes[index].integrated.p)));
        }
    }
}

fn risk(types: TwoTypes, is_exact: bool, seed: u64) -> RiskTest {
    let mut test =
        RiskTest::new(types, &square(), 0.12, seed.is_multiple_of(2), seed, &Progress::default()).unwrap();
    test.is_exact = is_exact;
    test
}

#[test]
fn the_lattice_follows_the_exact_probabilities_and_replicates_are_relabellings() {
    let types = labelled(&mut generator(3, 0), 600);
    let progress = Progress::default();
    let [exact, rough] =
        [true, false].map(|is_exact| risk(types.clone(), is_exact, 4).observed(&progress).unwrap());
    assert!(
        exact.0.iter().zip(&rough.0).all(|(a, b)| (a - b).abs() < 0.005)
            && (exact.1 / rough.1 - 1.0).abs() < 0.01
    );
    for is_exact in [true, false] {
        let relabelled =
            |replicate| TwoTypes { is_first: types.shuffled(&mut generator(4, replicate)), ..types.clone() };
        let plain =
            (60..70).map(|replicate| risk(relabelled(replicate), is_exact, 4).observed(&progress).unwrap().1);
        assert_eq!(
            risk(types.clone(), is_exact, 4).simulate(0..70, &progress).unwrap()[60..],
            Vec::from_iter(plain)
        );
    }
}

#[test]
fn the_risk_is_calibrated_overall_and_in_a_cell() {
    let progress = Progress::default();
    let grid = Grid::covering(square().bounds(), 0.2).unwrap();
    let trial = |seed: u64| {
        let test = risk(labelled(&mut generator(seed, 1 << 30), 150), seed % 4 < 2, seed);
        let cells = test.pointwise(&test.map(&square(), grid, &progress).unwrap(), 79, &progress).unwrap();
        (p_value(test.observed(&progress).unwrap().1, &test.simulate(0..79, &progress).unwrap()), cells[12])
    };
    let (overall, middle): (Vec<f64>, Vec<f64>) = (0..calibration_trials(400)).map(trial).unzip();
    assert_calibrated(&overall);
    assert_calibrated(&middle);
}

#[test]
fn quotients_equal_a_brute_force_with_ties_and_stacks() {
    for seed in 0..12 {
        let mut rng = generator(seed, 0);
        let progress = Progress::default();
        let k = 1 + seed as usize;
        let cells = Vec::from_iter((0..70).map(|_| [(); 2].map(|()| rng.random_range(0..2 + seed as i32))));
        let points =
            Vec::from_iter(cells.iter().map(|cell| Point::from(cell.map(|at| 6e6 + 0.1 * f64::from(at)))));
        let types = Vec::from_iter((0..70).map(|i| i % 3));
        let test = Colocation::new(&points, &types, 3, k, 1, &progress).unwrap();
        let local = test.local(0, &progress).unwrap();
        let mut global = [0.0; 9];
        let count = |kind: u8| types.iter().filter(|&&own| own == kind).count() as f64;
        for i in 0..70 {
            let squared =
                |j: usize| f64::from((cells[i][0] - cells[j][0]).pow(2) + (cells[i][1] - cells[j][1]).pow(2));
            let mut others = Vec::from_iter((0..70).filter(|&j| j != i));
            others.sort_by(|&a, &b| squared(a).total_cmp(&squared(b)));
            let reach = squared(others[k - 1]);
            others.retain(|&j| squared(j) <= reach);
            for to in 0..3 {
                let quotient = |weight: &dyn Fn(usize) -> f64| {
                    let sum = |all: bool| {
                        others.iter().filter(|&&j| all || types[j] == to).map(|&j| weight(j)).sum::<f64>()
                    };
                    sum(false) / sum(true) * 69.0 / (count(to) - f64::from(to == types[i]))
                };
                global[usize::from(3 * types[i] + to)] += quotient(&|_| 1.0) / count(types[i]);
                let weighted = quotient(&|j| (-squared(j) / (2.0 * reach.max(1.0))).exp());
                assert!((local.quotients[i][usize::from(to)].0 - weighted).abs() < 1e-7);
            }
        }
        assert_close(&test.observed()[..9], &global);
    }
}

#[test]
fn quotients_are_calibrated_overall_by_pair_and_at_a_point() {
    let progress = Progress::default();
    let trial = |seed: u64| {
        let mut rng = generator(seed, 1 << 30);
        let points = clumps(&mut rng, 300);
        let types = Vec::from_iter((0..300).map(|_| rng.random_range(0..3)));
        let test = Colocation::new(&points, &types, 3, 20, seed, &progress).unwrap();
        let tallies = test.tally(&test.observed(), 79, |range| test.simulate(range, &progress)).unwrap();
        let p = Vec::from_iter(tallies.iter().flatten().map(|tally| tally.p()));
        let local = test.local(79, &progress).unwrap();
        [p[0], p[5], p[9], local.quotients[0][usize::from(types[0])].1, local.quotients[7][2].1]
    };
    let trials = Vec::from_iter((0..calibration_trials(400)).map(trial));
    (0..5).for_each(|index| assert_calibrated(&Vec::from_iter(trials.iter().map(|p| p[index]))));
}
