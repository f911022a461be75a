//! The spatial index of a large layer in a GeoPackage, packed in one go.
//!
//! Before 3.8, GDAL adds shapes to the index one by one, which takes three times as long as writing them.
//! Here its nodes are sorted into tiles (Leutenegger, Lopez and Edgington 1997) and put straight into the
//! tables in which SQLite keeps them.

use std::fmt::Write;

use gdal::Dataset;
use gdal::version::VersionInfo;
use geo::BoundingRect;
use scanscape_base::{Error, Progress, Result};

use crate::Features;
use crate::sql::{self, name, text};

/// With fewer rows, GDAL's own way takes no time worth saving.
const MANY: usize = 10_000;
/// The bytes before a node's entries, and those of each.
const HEADER: usize = 4;
const ENTRY: usize = 24;

/// A row or a node, with the west, east, south and north of its shapes.
#[derive(Clone, Copy)]
struct Entry {
    id: i64,
    sides: [f32; 4],
}

/// An index that has been taken out of its file while the rows are written.
pub(super) struct Postponed<'a> {
    table: String,
    /// What GDAL had made of it while it was empty.
    statements: Vec<String>,
    failed: &'a dyn Fn(String) -> Error,
}

/// Whether SQLite lets the tables behind an index be written. A build of it may not.
pub(super) fn is_open(dataset: &Dataset, table: &str) -> bool {
    sql::run(dataset, &format!("DELETE FROM {} WHERE 0", name(&format!("{table}_node")))).is_ok()
}

impl<'a> Postponed<'a> {
    /// Takes out the index of an empty layer, if that is worth it for so many rows.
    pub fn new(
        dataset: &Dataset,
        [layer, shape]: [&str; 2],
        rows: usize,
        failed: &'a dyn Fn(String) -> Error,
    ) -> Result<Option<Self>> {
        if rows < MANY || VersionInfo::version_num().parse().is_ok_and(|version: u32| version >= 3_080_000) {
            return Ok(None);
        }
        let run = |statement: &str| sql::run(dataset, statement).map_err(failed);
        let names = format!("{}, {}", text(layer), text(shape));
        let table = format!("rtree_{layer}_{shape}");
        // Asking makes GDAL write what it has put off.
        if run(&format!("SELECT HasSpatialIndex({names})"))?.concat() != ["1"] || !is_open(dataset, &table) {
            return Ok(None);
        }
        let own = format!("name = {} OR type = 'trigger' AND substr(name, 1, 6) = 'rtree_'", text(&table));
        let mut statements =
            run(&format!("SELECT '' || sql FROM sqlite_master WHERE {own} ORDER BY rowid"))?.concat();
        let values = ["table_name", "column_name", "extension_name", "definition", "scope"];
        let values = values.map(|column| format!("quote({column})")).join(" || ',' || ");
        let entries =
            run(&format!("SELECT {values} FROM gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'"))?;
        statements.extend(
            entries.concat().iter().map(|entry| format!("INSERT INTO gpkg_extensions VALUES ({entry})")),
        );
        run(&format!("SELECT DisableSpatialIndex({names})"))?;
        Ok(Some(Self { table, statements, failed }))
    }

    /// Puts it back, with every row that has a shape. `keys` has the key of each.
    pub fn fill(
        &self,
        dataset: &Dataset,
        features: &Features,
        keys: &[i64],
        progress: &Progress,
    ) -> Result<()> {
        let run = |statement: &str| sql::run(dataset, statement).map_err(self.failed);
        let part = |part: &str| name(&format!("{}_{part}", self.table));
        let insert = |into: &str, rows: &mut dyn Iterator<Item = String>| {
            let mut rows = rows.peekable();
            while rows.peek().is_some() {
                progress.check()?;
                let values = Vec::from_iter(rows.by_ref().take(400)).join("),(");
                run(&format!("INSERT OR REPLACE INTO {} VALUES ({values})", part(into)))?;
            }
            Ok::<(), Error>(())
        };
        run("BEGIN")?;
        self.statements.iter().try_for_each(|statement| run(statement).map(drop))?;
        let bytes = run(&format!("SELECT '' || length(data) FROM {}", part("node")))?.concat().concat();
        let bytes: usize = bytes.parse().map_err(|_| (self.failed)("its index has no root".into()))?;
        let most = (bytes - HEADER) / ENTRY;

        let shapes = features.shapes.iter().flatten().zip(keys);
        let mut entries = Vec::from_iter(shapes.filter_map(|(shape, &id)| {
            let bounds = shape.as_ref()?.bounding_rect()?;
            let (low, high) = (bounds.min(), bounds.max());
            Some(Entry { id, sides: [-above(-low.x), above(high.x), -above(-low.y), above(high.y)] })
        }));
        // The root is node 1.
        let mut last = 1;
        for depth in 0.. {
            let is_root = entries.len() <= most;
            sort_into_tiles(&mut entries, most);
            let ids = Vec::from_iter(
                (1..=entries.len().div_ceil(most) as i64).map(|i| if is_root { 1 } else { last + i }),
            );
            let nodes = || entries.chunks(most).zip(&ids);
            let stated = if is_root { depth } else { 0 };
            insert("node", &mut nodes().map(|(own, id)| format!("{id},x'{}'", spelt(stated, own, bytes))))?;
            let mut homes =
                Vec::from_iter(nodes().flat_map(|(own, &id)| own.iter().map(move |one| (one.id, id))));
            homes.sort_unstable();
            let mut homes = homes.iter().map(|(one, home)| format!("{one},{home}"));
            insert(if depth == 0 { "rowid" } else { "parent" }, &mut homes)?;
            if is_root {
                break;
            }
            last += ids.len() as i64;
            entries = nodes().map(|(own, &id)| Entry { id, sides: around(own) }).collect();
        }
        run("COMMIT").map(drop)
    }
}

/// The least number of single precision that is no less.
fn above(value: f64) -> f32 {
    let near = value as f32;
    if f64::from(near) < value { near.next_up() } else { near }
}

fn around(entries: &[Entry]) -> [f32; 4] {
    let join = |[a, b, c, d]: [f32; 4], Entry { sides, .. }: &Entry| {
        [a.min(sides[0]), b.max(sides[1]), c.min(sides[2]), d.max(sides[3])]
    };
    entries.iter().fold(entries[0].sides, join)
}

/// Sorts entries into strips from west to east, and each strip from south to north.
fn sort_into_tiles(entries: &mut [Entry], in_a_tile: usize) {
    let sort = |entries: &mut [Entry], side: usize| {
        let middle = |one: &Entry| one.sides[side] + one.sides[side + 1];
        entries.sort_unstable_by(|a, b| middle(a).total_cmp(&middle(b)));
    };
    sort(entries, 0);
    let tiles_in_a_strip = entries.len().div_ceil(in_a_tile).isqrt() + 1;
    entries.chunks_mut(tiles_in_a_strip * in_a_tile).for_each(|strip| sort(strip, 2));
}

/// A node in hexadecimal. Only the root states its depth.
fn spelt(depth: u16, entries: &[Entry], bytes: usize) -> String {
    let mut digits = format!("{depth:04x}{:04x}", entries.len());
    for Entry { id, sides } in entries {
        let sides = sides.iter().fold(0u128, |all, side| all << 32 | u128::from(side.to_bits()));
        write!(digits, "{id:016x}{sides:032x}").ok();
    }
    digits.extend(std::iter::repeat_n('0', 2 * bytes - digits.len()));
    digits
}
