//! Seeded censuses against brute force.

use geo::{Area, BooleanOps, unary_union};
use geo_types::{MultiPolygon, Polygon};
use rand::RngExt;
use scanscape_base::Progress;
use scanscape_base::geometry::{Bounds, Grid, Point, Surface, circle_polygon, squared_distance};
use scanscape_base::monte_carlo::{Generator, generator};

use super::*;

fn place(rng: &mut Generator) -> Point {
    Point { x: rng.random_range(0.0..60.0), y: rng.random_range(0.0..40.0) }
}

fn grid(cell: f64) -> Grid {
    Grid::covering(Bounds::new((0.0, 0.0), (60.0, 40.0)), cell).unwrap()
}

#[test]
fn a_count_goes_to_each_cell_by_its_clipped_area_in_a_mask_of_rings_that_overlap() {
    for seed in 0..12 {
        let rng = &mut generator(seed, 0);
        let mut triangle = |_| Polygon::new([(); 3].map(|()| place(rng)).to_vec().into(), Vec::new()).into();
        let polygons: Vec<MultiPolygon> = (0..9).map(&mut triangle).collect();
        let ring = |centre| circle_polygon(centre, 11.0).difference(&circle_polygon(centre, 5.0));
        let mask = Vec::from_iter((0..4).map(|_| ring(place(rng))));
        let counts = Vec::from_iter((0..9).map(|_| rng.random_range(0.0..900.0)));
        let grid = grid(rng.random_range(5.0..13.0));
        let census = Census::new(&polygons, Some(&mask), grid, &Progress::default()).unwrap();
        let land = unary_union(&mask);
        let parts = Vec::from_iter(polygons.iter().map(|polygon| polygon.intersection(&land)));
        assert_eq!(census.unmasked(), Vec::from_iter((0..9).filter(|&i| parts[i].0.is_empty())));
        let found = census.counts(&counts).values;
        for (cell, found) in found.iter().enumerate() {
            let half = Point { x: grid.cell_width, y: grid.cell_height } / 2.0;
            let square = Bounds::new(grid.centre(cell) - half, grid.centre(cell) + half).to_polygon();
            let share = |i: usize| {
                let homes = if parts[i].0.is_empty() { &polygons[i] } else { &parts[i] };
                homes.intersection(&square).unsigned_area() / homes.unsigned_area()
            };
            let expected: f64 = (0..9).map(|i| counts[i] * share(i)).sum();
            assert!((found.max(0.0) - expected).abs() < 0.01, "{found} against {expected}");
        }
        let total: f64 = found.iter().filter(|count| !count.is_nan()).sum();
        assert!((total / counts.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_speck_keeps_its_people() {
    let speck = Bounds::new((3.0, 3.0), (3.000_01, 3.000_01)).to_polygon().into();
    let census = Census::new(&[speck], None, grid(20.0), &Progress::default()).unwrap();
    assert_eq!(census.counts(&[7.0]).values[3], 7.0);
}

#[test]
fn a_service_and_its_next_sites_are_those_of_brute_force() {
    let progress = &Progress::default();
    for seed in 0..12 {
        let rng = &mut generator(seed, 1);
        let grid = grid(1.25);
        let values = (0..grid.cells()).map(|_| f64::from(rng.random_range(-3..4_i32).max(0))).collect();
        let people = Surface { grid, values };
        let points = Vec::from_iter((0..1 + seed).map(|_| place(rng) * 1.2 - Point { x: 6.0, y: 4.0 }));
        let capacities = Vec::from_iter(points.iter().map(|_| rng.random_range(0.0..5.0)));
        let distance = [5.0, 6.25, 9.1][seed as usize % 3];
        let near = |at: Point| {
            (0..grid.cells())
                .filter(move |&cell| squared_distance(grid.centre(cell), at) <= distance * distance)
        };
        let service = Service::new(&people, &points, &capacities, distance, progress).unwrap();
        let mut access = vec![0.0; grid.cells()];
        let mut waiting = people.values.clone();
        for (&point, capacity) in points.iter().zip(&capacities) {
            let sharing: f64 = near(point).map(|cell| people.values[cell]).sum();
            near(point).filter(|_| sharing > 0.0).for_each(|cell| access[cell] += capacity / sharing);
            near(point).for_each(|cell| waiting[cell] = 0.0);
        }
        assert_eq!((&service.access, &service.left_out.values), (&access, &waiting));
        for (cell, &found) in service.nearest.iter().enumerate() {
            let distances = points.iter().map(|&point| squared_distance(point, grid.centre(cell)).sqrt());
            assert_eq!(found, distances.fold(f64::INFINITY, f64::min));
        }
        for site in next_sites(&service.left_out, distance, 4, progress).unwrap() {
            let candidates =
                (0..grid.cells()).filter(|&cell| waiting[cell] > 0.0).map(|cell| grid.centre(cell));
            let sites = candidates
                .map(|centre| NewSite { centre, gained: near(centre).map(|cell| waiting[cell]).sum() });
            assert_eq!(
                Some(site),
                sites.reduce(|best, site| if site.gained > best.gained { site } else { best })
            );
            near(site.centre).for_each(|cell| waiting[cell] = 0.0);
        }
    }
}

#[test]
fn the_edge_of_a_round_town_is_its_rim_and_not_its_lake() {
    // The steps of the cells bring the edge up to half a cell nearer than the circle is.
    let grid = grid(0.1);
    let radius = |cell: usize| squared_distance(grid.centre(cell), Point { x: 30.0, y: 20.0 }).sqrt();
    let inside = |cell: usize| (5.0..20.0).contains(&radius(cell));
    let values =
        (0..grid.cells()).map(|cell| if inside(cell) { grid.cell_area() } else { f64::NAN }).collect();
    let near = near_the_edge(&Surface { grid, values }, inside, 4.0, &Progress::default()).unwrap();
    assert!((near / (std::f64::consts::PI * (400.0 - 256.0)) - 1.0).abs() < 0.02, "{near}");
}
