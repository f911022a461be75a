//! The surface's mean on an object, against clipping cell by cell.

use geo::{Area, BooleanOps, BoundingRect, Euclidean, Length};
use proptest::prelude::*;

use super::super::disc_table::DiscTable;
use super::super::extended::ExtendedSurface;
use super::*;

/// The integral of `value` of the surface on the part of a shape in a region, over the shape's size.
fn clipped_mean(surface: &Surface, region: &Region, shape: &Geometry, value: impl Fn(f64) -> f64) -> f64 {
    let grid = surface.grid;
    let bounds = shape.bounding_rect().unwrap();
    let size_in = |area: &MultiPolygon| match shape {
        Geometry::LineString(line) => {
            Euclidean.length(&area.clip(&line.clone().into(), false)) / Euclidean.length(line)
        }
        other => polygons(other).intersection(area).unsigned_area() / other.unsigned_area(),
    };
    let half = Point { x: grid.cell_width / 2.0, y: grid.cell_height / 2.0 };
    let squares =
        (0..grid.cells()).map(|cell| (cell, Bounds::new(grid.centre(cell) - half, grid.centre(cell) + half)));
    squares
        .filter(|(cell, square)| {
            geo::Intersects::intersects(square, &bounds) && !surface.values[*cell].is_nan()
        })
        .map(|(cell, square)| {
            value(surface.values[cell]) * size_in(&region.polygons().intersection(&square.to_polygon()))
        })
        .sum()
}

/// What `method` should give for the mean on a shape, less 100.
fn expected_mean(surface: &Surface, region: &Region, method: Method, shape: &Geometry) -> f64 {
    let whole = Region::rectangle(surface.grid.bounds()).unwrap();
    let frame = region.bounds();
    match method {
        Method::Inside => {
            clipped_mean(surface, &whole, shape, |f| f - 100.0)
                / clipped_mean(surface, &whole, shape, |_| 1.0)
        }
        Method::Periodic => (0..25)
            .map(|i| {
                shape.translate(f64::from(i % 5 - 2) * frame.width(), f64::from(i / 5 - 2) * frame.height())
            })
            .map(|copy| clipped_mean(surface, region, &copy, |f| f - 100.0))
            .sum(),
        _ => clipped_mean(surface, region, shape, |f| f - 100.0),
    }
}

fn cases() -> [(Surface, Region, Method); 6] {
    let full = rough(30, 30, 1);
    let whole = rectangle(0.0, 0.0, 60.0, 45.0);
    [
        (full.clone(), whole.clone(), Method::Periodic),
        (full.clone(), rectangle(20.7, 15.2, 33.1, 27.9), Method::Periodic),
        (full.clone(), pentagon(), Method::Constant),
        (with_gaps(full.clone()), whole, Method::Small),
        (with_gaps(full.clone()), notched(), Method::Small),
        (with_gaps(full), notched(), Method::Inside),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn means_equal_clipping_for_every_shape_and_every_rule_beyond_the_region(
        case in 0..6usize, shape in 0..6usize, size in -1.0..3.0f64, degrees in 0.0..360.0, seed: u64,
    ) {
        let (surface, region, method) = &cases()[case];
        let site = site(surface, Some(region));
        let centre = point_in(&site, &mut generator(seed, 0));
let size = size.exp();
        let (geometry, object, radius) = match shapes().get(shape).map(|s| placed(s, size, degrees, centre)) {
            Some(geometry) => (geometry.clone(), object(&geometry), 0.0),
            None => (round(centre, size / 2.0), Object::point(centre), size / 2.0),
        };
        let extended = ExtendedSurface::new(&site, *method, 100.0, &Progress::default()).unwrap();
        let found = extended.mean(object.figure(radius));
let expected = expected_mean(surface, region, *method, &geometry);
        prop_assert!(
            (found - expected).abs() < 2e-6 || (found.is_nan() && expected.is_nan()),
            "{found} against {expected}"
        );
    }
}

#[test]
fn edges_and_corners_shared_with_cells_and_with_the_region_are_counted_once() {
    let surface = rough(30, 30, 2);
    let region = rectangle(5.0, 3.0, 41.0, 31.0);
    let site = site(&surface, Some(&region));
    for method in [Method::Small, Method::Periodic, Method::Inside] {
        let extended = ExtendedSurface::new(&site, method, 100.0, &Progress::default()).unwrap();
        for (west, south, east, north) in
            [(5.0, 3.0, 41.0, 31.0), (5.0, 3.0, 8.0, 6.0), (38.0, 27.0, 44.0, 31.0), (10.0, 6.0, 12.0, 7.5)]
        {
            let square = Bounds::new((west, south), (east, north)).to_polygon().into();
            let found = extended.mean(object(&square).figure(0.0));
            assert!((found - expected_mean(&surface, &region, method, &square)).abs() < 1e-6, "{square:?}");
        }
        // Tangent to the region, through its corner, and centred on its corner and on a cell's.
        for (x, y, radius) in [(8.0, 6.0, 3.0), (8.0, 7.0, 5.0), (5.0, 3.0, 3.0), (12.0, 9.0, 6.0)] {
            let found = extended.mean(Object::point(Point { x, y }).figure(radius));
            let expected = expected_mean(&surface, &region, method, &round(Point { x, y }, radius));
            assert!((found - expected).abs() < 2e-6, "{x}, {y}: {found} against {expected}");
        }
    }
}

#[test]
fn a_line_between_two_cells_takes_the_one_that_owns_the_edge() {
    let grid = Grid::covering(Bounds::new((0.0, 0.0), (2.0, 2.0)), 1.0).unwrap();
    let site = site(&Surface { grid, values: vec![1.0, 2.0, 4.0, 8.0] }, None);
    let lines =
        [[1, 0, 1, 2], [0, 1, 2, 1], [2, 0, 2, 2], [0, 0, 2, 0], [0, 0, 0, 2], [0, 2, 2, 2], [0, 0, 2, 2]];
    let lines =
        lines.map(|ends| ends.map(f64::from)).map(|[a, b, c, d]| LineString::from(vec![(a, b), (c, d)]));
    let objects = lines.map(|line| object(&line.into()));
    for method in [Method::Periodic, Method::Small, Method::Inside] {
        let means =
            surface_test(&site, &objects, &[0.0], Some(method), 1).unwrap().means(0, &Progress::default());
        let means: Vec<f64> = means.unwrap().into_iter().map(|mean| mean.1).collect();
        assert_eq!(means, [5.0, 6.0, 5.0, 6.0, 2.5, 1.5, 3.0]);
    }
}

#[test]
fn tables_of_discs_equal_the_walk_around_each_disc() {
    let full = rough(30, 30, 3);
    let progress = Progress::default();
    let gaps = with_gaps(full.clone());
    let frame = rectangle(2.0, 3.0, 48.0, 42.0);
    for (surface, method) in [
        (&full, Method::Periodic),
        (&full, Method::Constant),
        (&gaps, Method::Small),
        (&gaps, Method::Touching),
    ] {
        let site = site(surface, Some(&frame));
        let extended = ExtendedSurface::new(&site, method, 100.0, &progress).unwrap();
        let mut table = DiscTable::new(&site, method, 100.0, 41.0, &progress).unwrap();
        let around = Grid { west: -20.0, north: 60.0, columns: 45, rows: 50, ..surface.grid };
        for radius in [0.4, 7.0, 24.7, 41.0] {
            table.set_radius(radius, &progress).unwrap();
            for centre in (0..around.cells()).step_by(7).map(|cell| around.centre(cell)) {
                let fast = table.mean(table.cell(centre + Point { x: 0.9, y: -0.7 }));
                let plain = extended.mean(Object::point(centre).figure(radius));
                assert!((fast - plain).abs() < 1e-8 || (fast.is_nan() && plain.is_nan()), "{fast}, {plain}");
            }
        }
    }
}

#[test]
fn replicates_from_tables_follow_the_exact_ones_and_ignore_how_they_are_shared_out() {
    let full = rough(30, 30, 3);
    let progress = Progress::default();
    let gaps = with_gaps(full.clone());
    let frame = rectangle(2.7, 1.1, 57.2, 44.0);
    for (surface, region, method) in [
        (&full, frame.clone(), Method::Periodic),
        (&full, frame, Method::Shift),
        (&full, pentagon(), Method::Constant),
        (&gaps, notched(), Method::Small),
        (&gaps, notched(), Method::Inside),
        (&gaps, notched(), Method::Touching),
    ] {
        let site = site(surface, Some(&region));
        let points = points_in(&site, 20, &mut generator(1, 0));
        let surface_test = surface_test(&site, &points, &[3.0, 20.0, 24.7], Some(method), 1).unwrap();
        let [fast, exact] = [1, 3].map(|exact| surface_test.simulate_with(exact, 0..100, &progress).unwrap());
        for step in 1..3 {
            let at = |values: &[f64]| values.iter().skip(step).step_by(3).copied().collect::<Vec<_>>();
            let errors = at(&fast).into_iter().zip(at(&exact)).map(|(a, b)| (a - b).powi(2) / 100.0);
            let share = errors.sum::<f64>() / Moments::of_sample(&at(&exact)).variance;
            assert!(share > 0.0 && share < 0.05, "{method:?}: snapping makes {share} of the variance");
        }
        let parts = [0..7, 7..100].map(|range| surface_test.simulate(range, &progress).unwrap());
        assert_eq!(parts.concat(), fast);
    }
}

#[test]
fn small_discs_that_are_snapped_keep_the_mean_and_the_spread_of_the_replicates() {
    let progress = Progress::default();
    let site = site(&rough(30, 30, 3), None);
    let cell = site.surface().grid.cell_width.max(site.surface().grid.cell_height);
    let points = points_in(&site, 20, &mut generator(1, 0));
    for radius in [1.5, 2.0, 4.0] {
        let mut test = surface_test(&site, &points, &[radius * cell], Some(Method::Periodic), 1).unwrap();
        let exact = test.simulate(0..2000, &progress).unwrap();
        test.snap_small_discs();
        let snapped = test.simulate(0..2000, &progress).unwrap();
        assert_ne!(snapped, exact);
        let [exact, snapped] = [exact, snapped].map(|values| Moments::of_sample(&values));
        assert!((snapped.expected - exact.expected).abs() < 0.05 * exact.variance.sqrt(), "{radius}");
        assert!(((snapped.variance / exact.variance).sqrt() - 1.0).abs() < 0.04, "{radius}");
    }
}

#[test]
fn the_standardised_surface_has_mean_0_and_variance_1_and_no_data_beyond_the_region() {
    let site = site(&with_gaps(rough(30, 30, 4)), Some(&rectangle(4.0, 3.0, 40.0, 42.0)));
    let standard = site.standardised(&Progress::default()).unwrap();
    assert_eq!(standard.grid.bounds(), Bounds::new((4.0, 3.0), (40.0, 42.0)));
    let data: Vec<f64> = standard.values.iter().copied().filter(|value| !value.is_nan()).collect();
    assert_eq!(data.len() as f64 * 3.0, site.area());
    let [mean, square] =
        [1, 2].map(|power| data.iter().map(|v| v.powi(power)).sum::<f64>() / data.len() as f64);
    assert!(mean.abs() < 1e-12 && (square - 1.0).abs() < 1e-12);
}
