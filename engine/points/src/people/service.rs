//! Who is within reach of a service, and where it should go next. People live at the centres of cells.

use rayon::prelude::*;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::{Bounds, Grid, Point, Surface, group_coincident, padded, squared_distance};
use scanscape_base::{Progress, Result};

use super::discs::{Disc, RowTotals, SLACK, chords};

/// How each cell is served. A cell whose people are NaN has NaN in all three.
#[derive(Debug, Clone)]
pub struct Service {
    /// The people who have no point within the distance.
    pub left_out: Surface,
    /// The distance to the nearest point.
    pub nearest: Vec<f64>,
    /// The capacity for each person, by the two-step floating catchment of Luo and Wang (2003).
    pub access: Vec<f64>,
}

impl Service {
    /// The service that one or more `points`, each with its capacity, give to the people within `distance`.
    pub fn new(
        people: &Surface,
        points: &[Point],
        capacities: &[f64],
        distance: f64,
        progress: &Progress,
    ) -> Result<Self> {
        let nearest = nearest(people, points, progress)?;
        let left_out =
            |(&people, &nearest): (&f64, &f64)| if nearest <= distance * SLACK { 0.0 } else { people };
        let values = people.values.iter().zip(&nearest).map(left_out).collect();
        let access = access(people, points, capacities, distance, progress)?;
        Ok(Self { left_out: Surface { grid: people.grid, values }, nearest, access })
    }
}

fn nearest(people: &Surface, points: &[Point], progress: &Progress) -> Result<Vec<f64>> {
    /// The side of a block of cells that share one list of the points that may be nearest.
    const BLOCK: usize = 16;
    let grid = &people.grid;
    let distinct = group_coincident(points).iter().map(|pile| points[pile[0] as usize].into()).collect();
    let tree: rstar::RTree<[f64; 2]> = tree_of(distinct, progress)?;
    let mut nearest = people.values.clone();
    nearest.par_chunks_mut(BLOCK * grid.columns).enumerate().try_for_each(
        |(strip, values)| -> Result<()> {
            let first = strip * BLOCK * grid.columns;
            let rows = values.len() / grid.columns;
            for left in (0..grid.columns).step_by(BLOCK) {
                progress.check()?;
                let columns = left..(left + BLOCK).min(grid.columns);
                let corner = grid.centre(first + left);
                let block =
                    Bounds::new(corner, grid.centre(first + (rows - 1) * grid.columns + columns.end - 1));
                let mut around = tree.nearest_neighbor_iter_with_distance_2(block.center().into()).peekable();
                let reach =
                    around.peek().map_or(0.0, |found| found.1.sqrt()) + block.width().hypot(block.height());
                let candidates = around.take_while(|found| found.1.sqrt() <= reach * SLACK);
                let candidates = Vec::from_iter(candidates.map(|found| Point::from(*found.0)));
                for cell in
                    (0..rows).flat_map(|row| columns.clone().map(move |column| row * grid.columns + column))
                {
                    if !values[cell].is_nan() {
                        let home = grid.centre(first + cell);
                        let squares = candidates.iter().map(|&point| squared_distance(point, home));
                        values[cell] = squares.fold(f64::INFINITY, f64::min).sqrt();
                    }
                }
            }
            Ok(())
        },
    )?;
    Ok(nearest)
}

fn access(
    people: &Surface,
    points: &[Point],
    capacities: &[f64],
    distance: f64,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let grid = &people.grid;
    let totals = RowTotals::new(*grid, |cell| people.values[cell]);
    let mut access = Vec::from_iter(people.values.iter().map(|people| people * 0.0));
    for (&point, capacity) in points.iter().zip(capacities) {
        progress.check()?;
        let sharing = totals.within(point, distance);
        for (row, columns) in chords(grid, point, distance).filter(|_| sharing > 0.0) {
            access[row * grid.columns..][columns].iter_mut().for_each(|access| *access += capacity / sharing);
        }
    }
    Ok(access)
}

/// A place for a new point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NewSite {
    /// The centre of a cell.
    pub centre: Point,
    /// The people within reach of it who were left out, and whom no earlier site reaches.
    pub gained: f64,
}

/// Up to `most` sites, one after another. Each is the cell with people left out that has most of them within
/// `distance`, and the first among equals.
pub fn next_sites(
    left_out: &Surface,
    distance: f64,
    most: usize,
    progress: &Progress,
) -> Result<Vec<NewSite>> {
    let grid = &left_out.grid;
    let disc = Disc::new(grid, distance);
    let mut waiting = left_out.values.clone();
    let mut totals = RowTotals::new(*grid, |cell| waiting[cell]);
    let mut gains = vec![0.0; grid.cells()];
    let mut stale = grid.whole();
    let mut sites = Vec::new();
    while sites.len() < most {
        let rows =
            gains.par_chunks_mut(grid.columns).enumerate().skip(stale.rows.start).take(stale.rows.len());
        rows.try_for_each(|(row, gains)| {
            for column in stale.columns.clone() {
                let cell = row * grid.columns + column;
                // Rounded, so that the order of a sum breaks no tie.
                let gain = || (totals.around(cell, &disc) * 1e6).round() / 1e6;
                gains[column] = if waiting[cell] > 0.0 { gain() } else { -1.0 };
            }
            progress.check()
        })?;
        let best = gains.iter().enumerate().fold(
            (0, -1.0),
            |best, (cell, &gain)| {
                if gain > best.1 { (cell, gain) } else { best }
            },
        );
        let (centre, gained @ 0.0..) = (grid.centre(best.0), best.1) else { break };
        sites.push(NewSite { centre, gained });
        for (row, columns) in chords(grid, centre, distance) {
            waiting[row * grid.columns..][columns].fill(0.0);
            totals.set_row(row, |cell| waiting[cell]);
        }
        let changed = padded(Bounds::new(centre, centre), 2.0 * distance + grid.cell_width);
        stale = grid.window(changed).unwrap_or(grid.whole());
    }
    Ok(sites)
}

/// How many of some `people` live within `distance` of the outer edge of the cells that are `inside`. The
/// shore of a lake is no such edge.
pub fn near_the_edge(
    people: &Surface,
    inside: impl Fn(usize) -> bool,
    distance: f64,
    progress: &Progress,
) -> Result<f64> {
    let grid = &people.grid;
    let outside = beyond_the_edge(grid, inside);
    let totals = RowTotals::new(*grid, |cell| f64::from(u8::from(outside[cell])));
    // The edge lies half a cell short of the first centre beyond it.
    let disc = Disc::new(grid, distance + grid.cell_width / 2.0);
    let in_row = |(row, people): (usize, &[f64])| {
        progress.check()?;
        let is_near = |column: usize| {
            row.min(grid.rows - 1 - row) < disc.rows()
                || column.min(grid.columns - 1 - column) < disc.columns()
                || totals.around(row * grid.columns + column, &disc) > 0.0
        };
        Ok(people
            .iter()
            .enumerate()
            .filter(|&(column, &count)| count > 0.0 && is_near(column))
            .map(|cell| cell.1)
            .sum())
    };
    let rows: Vec<f64> =
        people.values.par_chunks(grid.columns).enumerate().map(in_row).collect::<Result<_>>()?;
    Ok(rows.iter().sum())
}

/// The cells that can be reached from the grid's border without passing one that is `inside`.
fn beyond_the_edge(grid: &Grid, inside: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut outside = vec![false; grid.cells()];
    let mut next = Vec::from_iter((0..grid.cells()).filter(|&cell| grid.beside(cell).count() < 4));
    while let Some(cell) = next.pop() {
        if !outside[cell] && !inside(cell) {
            outside[cell] = true;
            next.extend(grid.beside(cell));
        }
    }
    outside
}
