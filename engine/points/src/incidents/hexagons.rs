//! The hexagons that cover some points.

use geo_types::Polygon;
use rayon::prelude::*;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::{Point, group_coincident, squared_distance};
use scanscape_base::{Progress, Result, order, text};

/// The distance between rows, where that between centres is 1.
const ROW: f64 = 0.866_025_403_784_438_6;
/// The usual size needs so many distinct places.
pub const FEWEST_PLACES: usize = 9;

/// A row and a column. Odd rows lie half a cell to the east.
type Key = [i64; 2];

/// The cells that hold a point or touch one that does, row by row. One centre of their lattice is the origin.
#[derive(Debug, Clone)]
pub struct Hexagons {
    /// The distance between neighbouring centres.
    pub size: f64,
    keys: Vec<Key>,
    /// The cell of each point.
    pub cell_of: Vec<u32>,
}

impl Hexagons {
    /// Covers the points.
    pub fn new(points: &[Point], size: f64, progress: &Progress) -> Result<Self> {
        let own = Vec::from_iter(points.iter().map(|&point| nearest(point, size)));
        let distinct = |mut keys: Vec<Key>| {
            keys.par_sort_unstable();
            keys.dedup();
            progress.check().map(|()| keys)
        };
        let held = distinct(own.clone())?;
        let keys = distinct(held.iter().flat_map(|&key| ring(key).into_iter().chain([key])).collect())?;
        let cell_of = own.iter().map(|key| keys.partition_point(|other| other < key) as u32).collect();
        Ok(Self { size, keys, cell_of })
    }

    /// The size at which a typical cell with its neighbours has enough to test: the median distance from each
    /// of the m distinct places to its k-th nearest, where k is √m / 8 and at least 8, to two digits. `None`
    /// for fewer than [`FEWEST_PLACES`].
    pub fn usual_size(points: &[Point], progress: &Progress) -> Result<Option<f64>> {
        let groups = group_coincident(points);
        let places = Vec::from_iter(groups.iter().map(|group| points[group[0] as usize]));
        if places.len() < FEWEST_PLACES {
            return Ok(None);
        }
        let k = ((places.len() as f64).sqrt() as usize / 8).max(8);
        let to_all = |&from: &Point| {
            order::nth(&mut Vec::from_iter(places.iter().map(|&to| squared_distance(from, to))), k)
        };
        let mut sample = Vec::from_iter(places.iter().step_by(places.len().div_ceil(63)).map(to_all));
        let middle = sample.len() / 2;
        let guess = order::nth(&mut sample, middle).max(f64::MIN_POSITIVE);

        // Only squared distances between these need be known. The others count as 0 or as infinite.
        let [mut low, mut high] = [0.6 * guess, 1.5 * guess];
        let tree = tree_of(places.iter().map(|place| [place.x, place.y]).collect(), progress)?;
        loop {
            let kth = |within: &mut Vec<f64>, &from: &Point| {
                progress.check()?;
                within.clear();
                let mut nearer = 0;
                for &to in tree.locate_within_distance([from.x, from.y], high) {
                    match squared_distance(from, to.into()) {
                        squared if squared >= low => within.push(squared),
                        _ if nearer == k => return Ok(0.0),
                        _ => nearer += 1,
                    }
                }
                Ok(if nearer + within.len() > k { order::nth(within, k - nearer) } else { f64::INFINITY })
            };
            let mut all: Vec<f64> = places.par_iter().map_init(Vec::new, kth).collect::<Result<_>>()?;
            match [(all.len() - 1) / 2, all.len() / 2].map(|index| order::nth(&mut all, index)) {
                [0.0, _] if low > 0.0 => low /= 16.0,
                [_, f64::INFINITY] if high.is_finite() => high *= 4.0,
                [a, b] => return Ok(Some(text::rounded((a.sqrt() + b.sqrt()) / 2.0, 2))),
            }
        }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.keys.len()
    }

    /// The middle of one.
    pub fn centre(&self, cell: usize) -> Point {
        centre(self.keys[cell], self.size)
    }

    /// Those of the six around it that are there.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        ring(self.keys[cell]).into_iter().filter_map(|key| self.keys.binary_search(&key).ok())
    }

    /// Its outline. Corners lie on a lattice, so that neighbours share them exactly.
    pub fn outline(&self, cell: usize) -> Polygon {
        let [row, column] = self.keys[cell];
        let corner = |[across, up]: [i64; 2]| Point {
            x: (2 * column + (row & 1) + across) as f64 * self.size / 2.0,
            y: (3 * row + up) as f64 * self.size * ROW / 3.0,
        };
        let corners = [[1, -1], [1, 1], [0, 2], [-1, 1], [-1, -1], [0, -2]].map(corner);
        Polygon::new(Vec::from(corners).into(), Vec::new())
    }
}

fn centre([row, column]: Key, size: f64) -> Point {
    Point { x: size * (column as f64 + (row & 1) as f64 / 2.0), y: size * ROW * row as f64 }
}

/// A tie goes to the lower row, and then to the east.
fn nearest(point: Point, size: f64) -> Key {
    let in_row = |row: i64| [row, (point.x / size - (row & 1) as f64 / 2.0 + 0.5).floor() as i64];
    let below = (point.y / (size * ROW)).floor() as i64;
    let keys = [in_row(below), in_row(below + 1)];
    let [lower, upper] = keys.map(|key| squared_distance(point, centre(key, size)));
    keys[usize::from(upper < lower)]
}

fn ring([row, column]: Key) -> [Key; 6] {
    let east = column + (row & 1);
    let [below, above] = [row - 1, row + 1];
    [[below, east - 1], [below, east], [row, column - 1], [row, column + 1], [above, east - 1], [above, east]]
}
