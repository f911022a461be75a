//! The scan of dated cases against brute force, against plain formulas and against its null hypotheses.

use std::ops::Range;

use rand::RngExt;
use rand_distr::Poisson;
use scanscape_base::Progress;
use scanscape_base::geometry::{Point, squared_distance};
use scanscape_base::monte_carlo::{
    Generator, Simulation, assert_calibrated, calibration_trials, generator, p_value,
};
use scanscape_base::simd::levels;
use scanscape_network::testing::Town;

use super::*;
use crate::scan::Direction::{Both, High, Low};
use crate::scan::draws::cases::gamma_factor;
use crate::scan::tests::counts::within;
use crate::scan::{
    Cluster, Direction, Ellipses, Fewest, Listing, Outline, RateModel, RateScore, Scan, Sites, SizeLimits,
    Space, TimeWindows, WindowKind,
};

const PLACES: usize = 24;
const INTERVALS: usize = 9;
const MODELS: [&str; 5] = ["permutation", "poisson", "fitted", "nonparametric", "bernoulli"];

pub(crate) fn scattered(rng: &mut Generator, count: usize) -> Vec<Point> {
    (0..count).map(|_| Point { x: rng.random_range(0.0..10.0), y: rng.random_range(0.0..10.0) }).collect()
}

pub(crate) fn runs(prospective: bool, intervals: usize) -> TimeWindows {
    TimeWindows { intervals, shortest: 1, longest: intervals.div_ceil(2), prospective }
}

/// Every window of every outline, as its penalty and its locations.
pub(crate) fn every_window(
    points: &[Point],
    sizes: &[f64],
    limits: SizeLimits,
    outlines: &[Outline],
) -> Vec<(f64, Vec<usize>)> {
    let mut windows = Vec::new();
    let all = 0..points.len();
    for (outline, centre) in outlines.iter().flat_map(|outline| points.iter().map(move |at| (outline, at))) {
        let away = |i: usize| squared_distance(outline.squeeze(*centre), outline.squeeze(points[i])).sqrt();
        for radius in all.clone().map(away).filter(|&r| limits.max_radius.is_none_or(|most| r <= most)) {
            let members: Vec<usize> = all.clone().filter(|&i| away(i) <= radius).collect();
            let share = members.iter().map(|&i| sizes[i]).sum::<f64>() / sizes.iter().sum::<f64>();
            windows.extend((share <= limits.max_share + 1e-12).then_some((outline.penalty, members)));
        }
    }
    windows
}

pub(crate) fn every_run(runs: TimeWindows) -> Vec<Range<usize>> {
    let all = (0..runs.intervals).flat_map(|start| (start + 1..=runs.intervals).map(move |end| start..end));
    all.filter(|run| (runs.shortest..=runs.longest).contains(&run.len()))
        .filter(|run| !runs.prospective || run.end == runs.intervals)
        .collect()
}

/// A study under a model's null hypothesis, with two strata that differ in place and in time.
fn study(rng: &mut Generator, model: &str, scale: f64) -> DatedCases {
    noisy_study(rng, model, scale, 0.0)
}

/// A study whose rates also vary by this share from place to place and interval to interval.
fn noisy_study(rng: &mut Generator, model: &str, scale: f64, variation: f64) -> DatedCases {
    let factor = |_| gamma_factor(variation).map_or(1.0, |gamma| rng.sample(gamma));
    let factors = Vec::from_iter((0..PLACES * INTERVALS).map(factor));
    let mut cases = Vec::new();
    let mut controls = Vec::new();
    let mut censuses = Vec::new();
    let seasons: Vec<f64> = (0..2 * INTERVALS).map(|_| rng.random_range(0.2..2.0)).collect();
    for (place, stratum) in (0..PLACES as u32).flat_map(|place| [(place, 0), (place, 1)]) {
        let people = f64::from(rng.random_range(-10..100).max(0));
        censuses.push(Census { place, stratum, day: 0, lasts: false, people });
        for interval in 0..INTERVALS as u32 {
            let season = match model {
                "permutation" | "bernoulli" => seasons[(2 * interval + stratum) as usize],
                "nonparametric" => seasons[interval as usize],
                "fitted" => 0.5 * 1.15f64.powi(interval as i32),
                _ => 1.0,
            };
            let mean = scale * people / 100.0
                * season
                * f64::from(1 + stratum)
                * factors[place as usize * INTERVALS + interval as usize];
            let mut record = |mean: f64| {
                let count = Poisson::new(mean).map_or(0.0, |count| rng.sample(count)) as u64;
                Record { place, interval, stratum, count }
            };
            cases.push(record(mean));
            controls.push(record(2.0 * mean));
        }
    }
    let populations = Populations { edges: (0..=INTERVALS as i64).collect(), censuses };
    let trend = match model {
        "permutation" => return DatedCases::permutation(PLACES, INTERVALS, cases).unwrap(),
        "bernoulli" => return DatedCases::bernoulli(PLACES, INTERVALS, cases, &controls).unwrap(),
        "fitted" => Trend::Fitted,
        "nonparametric" => Trend::Nonparametric,
        _ => Trend::None,
    };
    let levels = if model == "own levels" { Levels::Own } else { Levels::Common };
    DatedCases::poisson(PLACES, cases, &populations, trend, levels).unwrap()
}

/// The score of some locations in a run, given the cases of each location and interval.
fn plain_score(
    dated: &DatedCases,
    cases: &[Vec<f64>],
    members: &[usize],
    run: &Range<usize>,
    side: Direction,
) -> f64 {
    score_needing(dated, cases, members, run, side, Fewest::CASES)
}

fn score_needing(
    dated: &DatedCases,
    cases: &[Vec<f64>],
    members: &[usize],
    run: &Range<usize>,
    side: Direction,
    fewest: Fewest,
) -> f64 {
    let count = members.iter().flat_map(|&place| &cases[place][run.clone()]).sum();
    let weight =
        dated.weights.series(&Vec::from_iter(members.iter().map(|&place| place as u32)), run.clone());
    let [all, whole] = match dated.null_model {
        super::cases::NullModel::Places => [dated.by_interval()[run.clone()].iter().sum(); 2],
        _ => [dated.total_cases(), dated.total_weight()],
    };
    RateScore::new(dated.rate_model(), side, all, whole).needing(fewest).of(count, weight.iter().sum())
}

fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-8 * (1.0 + expected), "{what}: {found} against {expected}");
}

#[test]
fn lanes_equal_the_plain_loop_at_every_vector_level_and_width() {
    let progress = Progress::default();
    for case in 0..30 {
        let mut rng = generator(case as u64, 0);
        let model = MODELS[case % 5];
        let side = [High, Low, Both][case % 3];
        // Counts outgrow 8 bits at a site, then 16 bits in a window, then 16 bits at a site.
        let dated = study(&mut rng, model, [0.1, 0.7, 4.0, 40.0, 500.0, 3e4][case / 5]);
        let points = scattered(&mut rng, PLACES);
        let runs = TimeWindows { shortest: 1 + case % 2, ..runs(case % 4 == 1, INTERVALS) };
        let sites = Sites::new(&points, Space::Plane);
        let limits = within(0.5, (case % 7 == 0).then_some(4.0));
        let counts = DatedCounts::new(&sites, &dated, runs, side, Fewest::CASES).unwrap();
        let ellipses = (case % 6 == 2).then(|| Ellipses { shapes: vec![(3.0, 2)], penalty: 0.5 });
        let outlines = Vec::from_iter(ellipses.iter().flat_map(Ellipses::outlines).chain([Outline::CIRCLE]));
        let windows = every_window(&points, &dated.weights_by_place, limits, &outlines);
        let plain = |replicate: usize| {
            let cases = draw(&counts, &sites, &mut generator(7, replicate));
            let each = |run| windows.iter().map(move |window| (window, Range::clone(run)));
            let scores =
                Vec::from_iter(every_run(runs).iter().flat_map(each).map(|((penalty, members), run)| {
                    penalty * plain_score(&dated, &cases, members, &run, side)
                }));
            scores.into_iter().fold(0.0, f64::max)
        };
        let expected: Vec<f64> = (3..73).map(plain).collect();
        let scan = Scan::new(
            sites.clone(),
            &ellipses.map_or(WindowKind::Circles, WindowKind::Ellipses),
            limits,
            counts.clone(),
            7,
        );
        let found = scan.simulate(3..73, &progress).unwrap();
        found.iter().zip(&expected).for_each(|(&found, &expected)| assert_close(found, expected, model));
        for level in levels() {
            assert_eq!(scan.simulate_at(level, 0..200, &progress).unwrap()[3..73], found, "case {case}");
        }
    }
}

#[test]
fn with_its_own_level_each_place_expects_its_cases_and_keeps_them() {
    let mut rng = generator(3, 3);
    let dated = study(&mut rng, "own levels", 1.0);
    let sites = Sites::new(&scattered(&mut rng, PLACES), Space::Plane);
    let counts = DatedCounts::new(&sites, &dated, runs(false, INTERVALS), High, Fewest::CASES).unwrap();
    dated.weights_by_place.iter().zip(dated.by_place()).for_each(|(&a, &b)| assert_close(a, b, "expected"));
    let by_site = |cases: &[Vec<f64>]| sites.sums(|place| cases[place].iter().sum());
    let drawn = draw(&counts, &sites, &mut rng);
    assert_ne!(drawn, table(&dated));
    assert_eq!(by_site(&drawn), by_site(&table(&dated)));
}

#[test]
fn limits_on_the_risk_and_sets_that_offset_hide_no_window_of_a_replicate() {
    let progress = Progress::default();
    for case in 0..12 {
        let mut rng = generator(case as u64, 9);
        let sites = Sites::new(&scattered(&mut rng, PLACES), Space::Plane);
        let risks = crate::scan::RiskLimits { high: 2.5, low: 0.3, against_the_rest: case % 2 == 0 };
        let fewest = Fewest { risks: (case < 8).then_some(risks), ..Fewest::CASES };
        let side = [High, Low, Both][case % 3];
        let set = |_| {
            let dated = study(&mut rng, MODELS[case % 5], 1.0);
            DatedCounts::new(&sites, &dated, runs(case % 2 == 1, INTERVALS), side, fewest).unwrap()
        };
        let sets = [0, 1].map(set);
        let (circles, limits) = (WindowKind::Circles, within(0.5, None));
        let one = |counts| Scan::new(sites.clone(), &circles, limits, counts, 7);
        let both = |sets: &[DatedCounts]| {
            let model = DataSets::new(sets.into(), side, fewest).offsetting(case >= 4);
            Scan::new(sites.clone(), &circles, limits, model, 7)
        };
        let first = |found: Vec<Cluster>| found.first().map_or(0.0, |one| one.score);
        let maxima = [one(sets[0].clone()).simulate(0..9, &progress), both(&sets).simulate(0..9, &progress)];
        let [alone, together] = maxima.map(Result::unwrap);
        for replicate in 0..9 {
            let drawn = [0, 1].map(|set| {
                let rng = &mut generator(DataSets::seed_of(7, set), replicate);
                holding(&sets[set], &sites, &draw(&sets[set], &sites, rng))
            });
            let best = one(drawn[0].clone()).list(Listing::best(1), &progress).unwrap();
            assert_close(alone[replicate], first(best), "one set");
            let best = both(&drawn).list(Listing::best(1), &progress).unwrap();
            assert_close(together[replicate], first(best), "two sets");
        }
    }
}

#[test]
fn long_strides_hide_no_window() {
    let progress = Progress::default();
    for (case, model) in MODELS.into_iter().enumerate() {
        // Many small sites make strides of dozens of windows. The observed search has none.
        let mut rng = generator(case as u64, 1);
        let places = 400;
        let mut spread = |count| -> Vec<Record> {
            let mut draw = |most: usize| rng.random_range(0..most as u32);
            (0..count)
                .map(|_| Record { place: draw(places), interval: draw(4), stratum: 0, count: 1 })
                .collect()
        };
        let records = spread(900);
        let controls = spread(500);
        let censuses =
            (0..places as u32).map(|place| Census { place, stratum: 0, day: 0, lasts: false, people: 1.0 });
        let populations = Populations { edges: (0..5).collect(), censuses: censuses.collect() };
        let trend = if model == "nonparametric" { Trend::Nonparametric } else { Trend::Given(0.1) };
        let dated = match model {
            "permutation" => DatedCases::permutation(places, 4, records),
            "bernoulli" => DatedCases::bernoulli(places, 4, records, &controls),
            _ => DatedCases::poisson(places, records, &populations, trend, Levels::Common),
        };
        let sites = Sites::new(&scattered(&mut rng, places), Space::Plane);
        let side = [Both, Low][case % 2];
        let counts = DatedCounts::new(&sites, &dated.unwrap(), runs(false, 4), side, Fewest::CASES).unwrap();
        let scan = |counts| Scan::new(sites.clone(), &WindowKind::Circles, within(0.5, None), counts, 7);
        for (replicate, maximum) in
            scan(counts.clone()).simulate(0..40, &progress).unwrap().into_iter().enumerate()
        {
            let cases = draw(&counts, &sites, &mut generator(7, replicate));
            let best = scan(holding(&counts, &sites, &cases)).list(Listing::best(1), &progress).unwrap();
            assert_close(maximum, best[0].score, model);
        }
    }
}

#[test]
fn the_best_cluster_is_that_of_brute_force_and_the_others_keep_apart() {
    for case in 0..30 {
        let mut rng = generator(case as u64, 2);
        let model = MODELS[case % 5];
        let side = [High, Low, Both][case % 3];
        let dated = study(&mut rng, model, 1.0);
        let points = scattered(&mut rng, PLACES);
        let runs = runs(case % 2 == 1, INTERVALS);
        let cases = table(&dated);
        let sites = Sites::new(&points, Space::Plane);
        let limits = within(0.5, None);
        let counts = DatedCounts::new(&sites, &dated, runs, side, Fewest::CASES).unwrap();
        let found = Scan::new(sites, &WindowKind::Circles, limits, counts, 1)
            .list(Listing::best(usize::MAX), &Progress::default())
            .unwrap();
        let mut best = 0f64;
        for (_, members) in every_window(&points, &dated.weights_by_place, limits, &[Outline::CIRCLE]) {
            every_run(runs)
                .iter()
                .for_each(|run| best = best.max(plain_score(&dated, &cases, &members, run, side)));
        }
        assert_close(found[0].score, best, model);
        for (rank, one) in found.iter().enumerate() {
            let members = Vec::from_iter(one.members.iter().map(|&place| place as usize));
            assert_close(one.score, plain_score(&dated, &cases, &members, &one.run, side), model);
            for better in &found[..rank] {
                let apart = better.run.end < one.run.start || one.run.end < better.run.start;
                assert!(apart || better.members.iter().all(|place| !one.members.contains(place)));
                assert!(better.score >= one.score * (1.0 - 1e-9));
            }
        }
    }
}

/// A fitted trend is not fitted again in the replicates, which could only make p a little too large.
#[test]
fn p_is_calibrated_under_every_model() {
    for (case, model) in MODELS.into_iter().chain(["own levels"]).flat_map(|model| [model; 2]).enumerate() {
        let side = [High, Both, Low][case % 3];
        let progress = Progress::default();
        let trial = |seed: u64| {
            let mut rng = generator(seed, case);
            let dated = study(&mut rng, model, 1.5);
            let points = scattered(&mut rng, PLACES);
            let sites = Sites::new(&points, Space::Plane);
            let counts =
                DatedCounts::new(&sites, &dated, runs(case % 2 == 1, INTERVALS), side, Fewest::CASES);
            let scan = Scan::new(sites, &WindowKind::Circles, within(0.3, None), counts.unwrap(), !seed);
            p_value(
                scan.list(Listing::best(1), &progress).unwrap()[0].score,
                &scan.simulate(0..59, &progress).unwrap(),
            )
        };
        assert_calibrated(&Vec::from_iter((0..calibration_trials(300)).map(trial)));
    }
}

#[test]
fn expected_cases_follow_the_censuses_and_the_trend() {
    let census = |place, day, people| Census { place, stratum: 0, day, lasts: false, people };
    // The first place grows from 100 to 300 between days 10 and 20. The second census lacks the other.
    let censuses = vec![census(0, 10, 100.0), census(0, 20, 300.0), census(1, 10, 100.0)];
    let populations = Populations { edges: vec![0, 10, 20, 30], censuses };
    let records =
        [(0, 15), (1, 50), (2, 85)].map(|(interval, count)| Record { place: 0, interval, stratum: 0, count });
    let dated = |trend| DatedCases::poisson(2, records.into(), &populations, trend, Levels::Common);
    let expected = |trend, members: &[u32]| dated(trend).unwrap().course(members, 0..3).expected;
    let assert_all_close = |found: Vec<f64>, expected: [f64; 3]| {
        found.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, "expected"));
    };
    assert_all_close(expected(Trend::None, &[0]), [20.0, 40.0, 60.0]);
    assert_all_close(expected(Trend::None, &[1]), [20.0, 10.0, 0.0]);
    assert_all_close(expected(Trend::Nonparametric, &[1]), [7.5, 10.0, 0.0]);
    assert_all_close(
        expected(Trend::Given(2f64.ln()), &[0, 1]),
        [40.0, 100.0, 240.0].map(|e| e * 150.0 / 380.0),
    );
    let fitted = expected(Trend::Fitted, &[0, 1]);
    assert_close(fitted[1] + 2.0 * fitted[2], 50.0 + 2.0 * 85.0, "the mean time");
    assert_eq!(dated(Trend::None).unwrap().zone(&[0], 0..1).population, 200.0);
    assert_eq!(dated(Trend::None).unwrap().rate_model(), RateModel::Poisson);

    let stray = vec![Record { place: 1, interval: 2, stratum: 0, count: 1 }];
    let error = DatedCases::poisson(2, stray, &populations, Trend::None, Levels::Common).unwrap_err();
    let error = error.message();
    assert_eq!(
        (error.id(), error.number("place"), error.number("interval")),
        ("case_without_people", Some(1.0), Some(2.0))
    );
}

/// Three data sets of different sizes, and their scan.
fn data_sets(
    rng: &mut Generator,
    model: &str,
    scale: f64,
    sites: &Sites,
    runs: TimeWindows,
    side: Direction,
) -> (Vec<DatedCases>, DataSets) {
    let sets = Vec::from([1.0, 0.3, 2.0].map(|own| study(rng, model, own * scale)));
    let counts = sets.iter().map(|set| DatedCounts::new(sites, set, runs, side, Fewest::CASES).unwrap());
    let joined = DataSets::new(counts.collect(), side, Fewest::CASES);
    (sets, joined)
}

#[test]
fn the_lanes_of_several_data_sets_equal_the_plain_loop_at_every_vector_level() {
    let progress = Progress::default();
    for case in 0..15 {
        let mut rng = generator(case as u64, 4);
        let side = [High, Low, Both][case % 3];
        let runs = runs(case % 4 == 1, INTERVALS);
        let points = scattered(&mut rng, PLACES);
        let sites = Sites::new(&points, Space::Plane);
        let (sets, model) =
            data_sets(&mut rng, MODELS[case % 5], [0.15, 3.0, 3e3][case / 5], &sites, runs, side);
        let sizes =
            Vec::from_iter((0..PLACES).map(|place| sets.iter().map(|set| set.weights_by_place[place]).sum()));
        let windows = every_window(&points, &sizes, within(0.5, None), &[Outline::CIRCLE]);
        let plain = |maps: &[Vec<Vec<f64>>]| {
            let score = |members: &[usize], run: &Range<usize>, side: Direction| {
                let parts = sets.iter().zip(maps).map(|(set, cases)| {
                    let score = score_needing(set, cases, members, run, side, Fewest::default());
                    let count: f64 = members.iter().flat_map(|&place| &cases[place][run.clone()]).sum();
                    (score, if score > 0.0 { count } else { 0.0 })
                });
                let (score, count) = parts.fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
                if side == Low || count >= 2.0 { score } else { 0.0 }
            };
            let mut best = 0f64;
            for own in [High, Low].into_iter().filter(|own| side.admits(own.sign())) {
                for run in every_run(runs) {
                    best =
                        windows.iter().fold(best, |best, (_, members)| best.max(score(members, &run, own)));
                }
            }
            best
        };
        let drawn = |replicate: usize| {
            Vec::from_iter(model.sets.iter().enumerate().map(|(set, counts)| {
                draw(counts, &sites, &mut generator(DataSets::seed_of(7, set), replicate))
            }))
        };
        let scan = Scan::new(sites.clone(), &WindowKind::Circles, within(0.5, None), model.clone(), 7);
        let observed = Vec::from_iter(sets.iter().map(table));
        assert_close(scan.list(Listing::best(1), &progress).unwrap()[0].score, plain(&observed), "the data");
        let found = scan.simulate(0..80, &progress).unwrap();
        (0..80)
            .step_by(9)
            .for_each(|replicate| assert_close(found[replicate], plain(&drawn(replicate)), "a lane"));
        for level in levels() {
            assert_eq!(scan.simulate_at(level, 3..70, &progress).unwrap(), found[3..70], "case {case}");
        }
    }
}

/// The cases of each place and interval.
fn table(dated: &DatedCases) -> Vec<Vec<f64>> {
    (0..dated.by_place().len() as u32)
        .map(|place| dated.cases.series(&[place], 0..dated.by_interval().len()))
        .collect()
}

/// A replicate's cases in each place and interval that is reached.
fn draw(counts: &DatedCounts, sites: &Sites, rng: &mut Generator) -> Vec<Vec<f64>> {
    let mut cases = vec![vec![0.0; counts.runs.intervals]; sites.count()];
    let put = |site: usize, interval: usize, count: u64| {
        cases[sites.locations(site)[0] as usize][counts.runs.reached().start + interval] += count as f64;
    };
    counts.draws(&counts.pools()).draw(rng, &mut Vec::new(), &Progress::default(), put).unwrap();
    cases
}

/// The model with other cases, by place and interval.
fn holding(counts: &DatedCounts, sites: &Sites, cases: &[Vec<f64>]) -> DatedCounts {
    let reached = counts.runs.reached();
    let own = |site: usize, sums: &mut [f64]| {
        sums.copy_from_slice(&cases[sites.locations(site)[0] as usize][reached.clone()])
    };
    DatedCounts { cases: crate::scan::Running::new(sites.count(), reached.len(), own), ..counts.clone() }
}

#[test]
fn along_streets_long_strides_and_given_maps_hide_no_window() {
    let progress = Progress::default();
    for case in 0..6 {
        let mut rng = generator(case as u64, 5);
        let town = Town::new(&mut rng, 8, 5.0, 0.1);
        let sites = Sites::new(
            &Vec::from_iter(scattered(&mut rng, 300).into_iter().map(|at| at * 7.0)),
            Space::Plane,
        );
        let streets = WindowKind::Streets(town.network().into());
        let side = [High, Low, Both][case % 3];
        let sets = Vec::from([900, 400].map(|count| {
            let mut record = |_| Record {
                place: rng.random_range(0..300),
                interval: rng.random_range(0..4),
                stratum: 0,
                count: 1,
            };
            let dated = DatedCases::permutation(300, 4, (0..count).map(&mut record).collect()).unwrap();
            DatedCounts::new(&sites, &dated, runs(case > 2, 4), side, Fewest::CASES).unwrap()
        }));
        let drawn = |set: usize, replicate: usize| {
            holding(
                &sets[set],
                &sites,
                &draw(&sets[set], &sites, &mut generator(DataSets::seed_of(7, set), replicate)),
            )
        };
        let both = |sets| {
            Scan::new(sites.clone(), &streets, within(0.5, None), DataSets::new(sets, side, Fewest::CASES), 7)
        };
        for (replicate, maximum) in
            both(sets.clone()).simulate(0..20, &progress).unwrap().into_iter().enumerate()
        {
            let scan = both(vec![drawn(0, replicate), drawn(1, replicate)]);
            assert_close(maximum, scan.list(Listing::best(1), &progress).unwrap()[0].score, "two sets");
        }
        let one =
            |counts: &DatedCounts| Scan::new(sites.clone(), &streets, within(0.5, None), counts.clone(), 7);
        let maps = Vec::from_iter((0..20).map(|replicate| drawn(0, replicate)));
        let firsts =
            Vec::from_iter(maps.iter().map(|map| one(map).list(Listing::best(1), &progress).unwrap().pop()));

        for (maximum, first) in one(&sets[0]).simulate(0..20, &progress).unwrap().into_iter().zip(firsts) {
            assert_close(maximum, first.unwrap().score, "one set");
        }
    }
}

#[test]
fn p_is_calibrated_for_several_data_sets_and_along_streets() {
    let mut rng = generator(1, 6);
    let town = Town::new(&mut rng, 5, 5.0, 0.2);
    let sites = Sites::new(&town.points(&mut rng, PLACES), Space::Plane);
    let streets = WindowKind::Streets(town.network().into());
    let progress = Progress::default();
    for (case, model) in ["permutation", "poisson", "nonparametric", "bernoulli"].into_iter().enumerate() {
        let trial = |seed: u64| {
            let (_, sets) = data_sets(
                &mut generator(seed, case),
                model,
                1.0,
                &sites,
                runs(case % 2 == 1, INTERVALS),
                [High, Both][case / 2],
            );
            let one = Scan::new(sites.clone(), &streets, within(0.3, None), sets.sets[0].clone(), !seed);
            let all = Scan::new(sites.clone(), &WindowKind::Circles, within(0.3, None), sets, !seed);
            let first = |clusters: Vec<crate::scan::Cluster>| clusters[0].score;
            (
                p_value(
                    first(one.list(Listing::best(1), &progress).unwrap()),
                    &one.simulate(0..59, &progress).unwrap(),
                ),
                p_value(
                    first(all.list(Listing::best(1), &progress).unwrap()),
                    &all.simulate(0..59, &progress).unwrap(),
                ),
            )
        };
        let (along_streets, together): (Vec<f64>, Vec<f64>) = (0..calibration_trials(300)).map(trial).unzip();
        assert_calibrated(&along_streets);
        assert_calibrated(&together);
    }
}

#[test]
fn varied_replicates_keep_their_margins_and_the_estimate_recovers_their_variation() {
    let progress = Progress::default();
    for model in ["permutation", "poisson", "nonparametric"] {
        for (variation, block) in [(0.0, 1), (0.3, 1), (0.3, 3)] {
            let mut rng = generator(1, 7);
            let dated = study(&mut rng, model, 40.0);
            let sites = Sites::new(&scattered(&mut rng, PLACES), Space::Plane);
            let counts =
                DatedCounts::new(&sites, &dated, runs(false, INTERVALS), High, Fewest::CASES).unwrap();
            let counts =
                counts.varying_by(CellVariation { coefficient: variation, block, ..CellVariation::NONE });
            let mut variance = 0.0;
            for _ in 0..100 {
                let cases = draw(&counts, &sites, &mut rng);
                let cells = (0..PLACES * INTERVALS).map(|cell| (cell / INTERVALS, cell % INTERVALS));
                let cells = cells
                    .map(|(place, interval)| (place as u32, interval as u32, cases[place][interval] as u64));
                let cases = super::ledger::Ledger::of_counts(INTERVALS, cells);
                assert_eq!(cases.by_interval().iter().sum::<f64>(), dated.total_cases());
                assert!(model == "poisson" || cases.by_interval() == dated.by_interval());
                assert!(model != "permutation" || cases.by_place(PLACES) == dated.by_place());
                let mut replicate = dated.clone();
                replicate.cases = cases;
                variance += replicate.variation(block, &[], &progress).unwrap().coefficient.powi(2) / 100.0;
            }
            assert!((variance - variation * variation).abs() < 0.01, "{model}: {variance} for {variation}");
        }
    }
}

#[test]
fn the_sites_of_a_neighbourhood_vary_as_one() {
    let mut rng = generator(1, 8);
    let dated = study(&mut rng, "poisson", 400.0);
    let sites = Sites::new(&scattered(&mut rng, PLACES), Space::Plane);
    let apart = DatedCounts::new(&sites, &dated, runs(false, INTERVALS), High, Fewest::CASES)
        .unwrap()
        .varying_by(CellVariation { coefficient: 0.3, ..CellVariation::NONE });
    let together = apart.clone().together(vec![0; sites.count()]);
    // One factor for the whole map leaves the places of an interval their shares, but for counting noise.
    let variations = [apart, together].map(|counts| {
        let cases = draw(&counts, &sites, &mut rng);
        let cells = (0..PLACES * INTERVALS).map(|cell| (cell / INTERVALS, cell % INTERVALS));
        let cells = cells.map(|(place, at)| (place as u32, at as u32, cases[place][at] as u64));
        let mut replicate = dated.clone();
        replicate.cases = super::ledger::Ledger::of_counts(INTERVALS, cells);
        replicate.null_model = NullModel::Places;
        replicate.variation(1, &[], &Progress::default()).unwrap().coefficient
    });
    assert!(variations[0] > 0.2 && variations[1] < 0.05, "{variations:?}");
}

#[test]
fn p_is_calibrated_where_counts_jump_about_and_too_small_without_the_allowance() {
    let progress = Progress::default();
    for (case, model) in ["permutation", "permutation", "poisson", "nonparametric"].into_iter().enumerate() {
        let trial = |seed: u64, coefficient: f64| {
            let mut rng = generator(seed, 10 + case);
            let dated = noisy_study(&mut rng, model, 12.0, 0.3);
            let sites = Sites::new(&scattered(&mut rng, PLACES), Space::Plane);
            let counts =
                DatedCounts::new(&sites, &dated, runs(case % 2 == 1, INTERVALS), High, Fewest::CASES)
                    .unwrap();
            let counts = counts.varying_by(CellVariation { coefficient, ..CellVariation::NONE });
            let scan = Scan::new(sites, &WindowKind::Circles, within(0.3, None), counts, !seed);
            p_value(
                scan.list(Listing::best(1), &progress).unwrap()[0].score,
                &scan.simulate(0..59, &progress).unwrap(),
            )
        };
        assert_calibrated(&Vec::from_iter((0..calibration_trials(300)).map(|seed| trial(seed, 0.3))));
        assert!((0..50).filter(|&seed| trial(seed, 0.0) <= 0.05).count() > 12);
    }
}
