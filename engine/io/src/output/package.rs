//! Writing into a GeoPackage that exists.
//!
//! The layer is copied in plain SQL, within one of SQLite's transactions. GDAL's own layers put off some of
//! their writing until the file closes, which would be after a commit or a rollback.

use std::path::Path;
use std::time::{Duration, Instant};

use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use scanscape_base::{Progress, Result, refuse};

use super::{Output, PATIENCE, index};
use crate::sql::{self, name, text};
use crate::{library, ogr};

/// Rows that are copied between two looks at the cancel button.
const ROWS_AT_ONCE: usize = 5000;
/// The tables that describe layers. The first four are filled for a new one.
const CATALOGUES: [&str; 6] = [
    "gpkg_contents",
    "gpkg_geometry_columns",
    "gpkg_extensions",
    "gpkg_ogr_contents",
    "gpkg_data_columns",
    "gpkg_metadata_reference",
];

/// The name under which the plugin saves a layer's style.
const OUR_STYLE: &str = "Scanscape";
/// The column for a CRS in the second version of well-known text, which a file has only if it needs it.
const WKT2: &str = "definition_12_063";

/// The nearest name to `wanted` that a layer of a GeoPackage may have.
pub(super) fn layer_name(wanted: &str) -> String {
    let reserved = ["gpkg", "sqlite_", "rtree_"].iter().any(|start| wanted.to_lowercase().starts_with(start));
    let fits = wanted.starts_with(|c: char| c == '_' || !c.is_ascii_punctuation());
    if reserved || !fits || wanted == "layer_styles" { format!("layer_{wanted}") } else { wanted.into() }
}

/// A GeoPackage that no other program can write to. Dropping it undoes all that was not committed.
pub(super) struct Package<'a> {
    dataset: Dataset,
    /// The output that errors name.
    output: &'a Output,
    /// The names of its layers.
    pub layers: Vec<String>,
    attached: usize,
}

impl<'a> Package<'a> {
    pub fn lock(path: &Path, output: &'a Output, progress: &Progress) -> Result<Self> {
        // A job has a thread of its own, so the setting ends with it. Short waits give a cancel its turn.
        gdal::config::set_thread_local_config_option("SQLITE_BUSY_TIMEOUT", "250").ok();
        let began = Instant::now();
        loop {
            progress.check()?;
            match Self::try_lock(path, output) {
                Err(error) if error.to_string().contains("is locked") && began.elapsed() < PATIENCE => {
                    std::thread::sleep(Duration::from_millis(50));
                }
                outcome => return outcome,
            }
        }
    }

    fn try_lock(path: &Path, output: &'a Output) -> Result<Self> {
        library::messages().ok();
        let open_flags = GdalOpenFlags::GDAL_OF_VECTOR
            | GdalOpenFlags::GDAL_OF_UPDATE
            | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        let options = DatasetOptions { open_flags, allowed_drivers: Some(&["GPKG"]), ..Default::default() };
        let dataset =
            Dataset::open_ex(path, options).map_err(|error| output.failed(library::cause(error)))?;
        let package = Self { layers: ogr::layer_names(&dataset), dataset, output, attached: 0 };
        package.run("BEGIN EXCLUSIVE TRANSACTION")?;
        Ok(package)
    }

    /// Runs a statement, and gives the rows of its answer as text.
    fn run(&self, statement: &str) -> Result<Vec<Vec<String>>> {
        sql::run(&self.dataset, statement).map_err(|cause| self.output.failed(cause))
    }

    /// The first column of an answer. It is made an expression, so that GDAL takes it for no table's key.
    fn list(&self, column: &str, from: &str) -> Result<Vec<String>> {
        let rows = self.run(&format!("SELECT '' || {column} AS answer FROM {from}"))?;
        Ok(rows.into_iter().flatten().filter(|cell| !cell.is_empty()).collect())
    }

    fn has(&self, schema: &str, table: &str) -> Result<bool> {
        Ok(!self
            .list("name", &format!("{schema}.sqlite_master WHERE name = {} COLLATE NOCASE", text(table)))?
            .is_empty())
    }

    /// Replaces the layer of an output's name by the one that it has staged.
    pub fn add(&mut self, output: &'a Output, progress: &Progress) -> Result<()> {
        (self.output, self.attached) = (output, self.attached + 1);
        let from = format!("staged{}", self.attached);
        let layer = output.layer_name();
        self.run(&format!("ATTACH DATABASE {} AS {from}", text(&output.staged().to_string_lossy())))?;
        self.remove(&layer)?;
        let own = format!("WHERE table_name = {}", text(&layer));
        let shape = self.list("column_name", &format!("{from}.gpkg_geometry_columns {own}"))?.pop();
        let crs = self.list("srs_id", &format!("{from}.gpkg_geometry_columns {own}"))?.pop();
        let crs = crs.map(|id| self.adopt_crs(&from, &id)).transpose()?;
        self.create(&from, &layer)?;
        self.copy_rows(&from, &layer, shape.as_deref().zip(crs), progress)?;
        if let Some(shape) = &shape {
            self.copy_index(&from, &format!("rtree_{layer}_{shape}"), progress)?;
        }
        for catalogue in &CATALOGUES[..4] {
            self.copy_entries(&from, catalogue, &own, crs)?;
        }
        let triggers = format!("{from}.sqlite_master WHERE type = 'trigger' AND tbl_name = {}", text(&layer));
        self.list("sql", &triggers)?.iter().try_for_each(|trigger| self.run(trigger).map(drop))?;
        self.layers.push(layer);
        Ok(())
    }

    /// When a layer was last changed; empty if there is none.
    pub fn last_change(&self, layer: &str) -> Result<String> {
        let own = format!("main.gpkg_contents WHERE table_name = {} COLLATE NOCASE", text(layer));
        Ok(self.list("last_change", &own)?.concat())
    }

    /// Refuses a name that something other than a layer has.
    pub fn check_replaceable(&self, layer: &str) -> Result<()> {
        let named = format!("{} COLLATE NOCASE", text(layer));
        let rasters = format!(
            "main.gpkg_contents WHERE table_name = {named} AND (data_type LIKE '%tiles%' OR data_type LIKE \
             '%coverage%')"
        );
        let others = format!("main.sqlite_master WHERE name = {named} AND type IN ('view', 'index')");
        if let Some(kind) =
            self.list("'raster'", &rasters)?.into_iter().chain(self.list("type", &others)?).next()
        {
            refuse!(
                layer_name_taken,
                "{parameter} cannot replace the {kind} \"{layer}\" in {path}. Choose another layer name.",
                parameter = self.output.parameter,
                path = self.output.path.display()
            );
        }
        Ok(())
    }

    fn remove(&mut self, layer: &str) -> Result<()> {
        self.check_replaceable(layer)?;
        let own = format!("WHERE table_name = {} COLLATE NOCASE", text(layer));
        if self.has("main", "layer_styles")? {
            self.run(&format!(
                "DELETE FROM main.layer_styles WHERE f_table_name = {} COLLATE NOCASE AND styleName = {}",
                text(layer),
                text(OUR_STYLE)
            ))?;
        }
        if self.has("main", CATALOGUES[1])? {
            for shape in self.list("column_name", &format!("main.gpkg_geometry_columns {own}"))? {
                self.run(&format!("DROP TABLE IF EXISTS main.{}", name(&format!("rtree_{layer}_{shape}"))))?;
            }
        }
        self.run(&format!("DROP TABLE IF EXISTS main.{}", name(layer)))?;
        for catalogue in CATALOGUES.iter().rev() {
            if self.has("main", catalogue)? {
                self.run(&format!("DELETE FROM main.{catalogue} {own}"))?;
            }
        }
        self.layers.retain(|other| !other.eq_ignore_ascii_case(layer));
        Ok(())
    }

    /// The number here of a CRS of the staged file. Each file numbers its custom ones in its own way.
    fn adopt_crs(&self, from: &str, id: &str) -> Result<i32> {
        let theirs = format!("{from}.gpkg_spatial_ref_sys AS theirs WHERE theirs.srs_id = {id}");
        let has_wkt2 =
            |schema| self.columns(schema, "gpkg_spatial_ref_sys").map(|all| all.contains(&WKT2.into()));
        let needs_wkt2 = has_wkt2(from)?;
        if needs_wkt2 && !has_wkt2("main")? {
            self.add_wkt2(from)?;
        }
        let same_wkt2 = if needs_wkt2 { format!("AND ours.{WKT2} = theirs.{WKT2}") } else { String::new() };
        let same = format!(
            "upper(ours.organization) = upper(theirs.organization) AND CASE WHEN upper(ours.organization) = \
             'NONE' THEN ours.definition = theirs.definition AND ours.srs_name = theirs.srs_name {same_wkt2} \
             ELSE ours.organization_coordsys_id = theirs.organization_coordsys_id END"
        );
        let known =
            self.list("ours.srs_id", &format!("main.gpkg_spatial_ref_sys AS ours, {theirs} AND {same}"))?;
        if let Some(id) = known.first().and_then(|id| id.parse().ok()) {
            return Ok(id);
        }
        let taken: Vec<i32> = self
            .list("srs_id", "main.gpkg_spatial_ref_sys")?
            .iter()
            .filter_map(|id| id.parse().ok())
            .collect();
        let free = id.parse().into_iter().chain(100_000..).find(|id| !taken.contains(id)).unwrap_or_default();
        self.copy_entries(from, "gpkg_spatial_ref_sys", &format!("WHERE srs_id = {id}"), Some(free))?;
        Ok(free)
    }

    /// Gives the file the extension for WKT2, which the staged one has.
    fn add_wkt2(&self, from: &str) -> Result<()> {
        // SQLite adds such a column only with a default, which the standard forbids. So the table is made
        // anew.
        self.run("CREATE TEMP TABLE systems AS SELECT * FROM main.gpkg_spatial_ref_sys")?;
        self.run("PRAGMA defer_foreign_keys = ON")?;
        self.run("DROP TABLE main.gpkg_spatial_ref_sys")?;
        self.create(from, "gpkg_spatial_ref_sys")?;
        let columns = "srs_name, srs_id, organization, organization_coordsys_id, definition, description";
        self.run(&format!(
            "INSERT INTO main.gpkg_spatial_ref_sys ({columns}, {WKT2}) SELECT {columns}, 'undefined' FROM \
             temp.systems"
        ))?;
        // Every GeoPackage has WGS 84, and the extension wants it defined in both ways.
        self.run(&format!(
            "UPDATE main.gpkg_spatial_ref_sys SET {WKT2} = coalesce((SELECT {WKT2} FROM \
             {from}.gpkg_spatial_ref_sys WHERE srs_id = 4326), 'undefined') WHERE srs_id = 4326"
        ))?;
        self.copy_entries(from, "gpkg_extensions", &format!("WHERE column_name = '{WKT2}'"), None)
    }

    fn columns(&self, schema: &str, table: &str) -> Result<Vec<String>> {
        self.list("name", &format!("pragma_table_info({}, '{schema}')", text(table)))
    }

    /// Copies rows of a table that describes layers, with the CRS's number in this file.
    fn copy_entries(&self, from: &str, table: &str, condition: &str, crs: Option<i32>) -> Result<()> {
        if !self.has(from, table)? {
            return Ok(());
        } else if !self.has("main", table)? {
            self.create(from, table)?;
        }
        let theirs = self.columns(from, table)?;
        let value = |column: String| match (column.as_str(), crs) {
            ("srs_id", Some(crs)) => Some((name(&column), crs.to_string())),
            _ if theirs.contains(&column) => Some((name(&column), name(&column))),
            (WKT2, _) => Some((name(&column), text("undefined"))),
            _ => None,
        };
        let (columns, values): (Vec<_>, Vec<_>) =
            self.columns("main", table)?.into_iter().filter_map(value).unzip();
        self.run(&format!(
            "INSERT INTO main.{table} ({}) SELECT {} FROM {from}.{table} {condition}",
            columns.join(", "),
            values.join(", ")
        ))
        .map(drop)
    }

    fn create(&self, from: &str, table: &str) -> Result<()> {
        let statements = self.list("sql", &format!("{from}.sqlite_master WHERE name = {}", text(table)))?;
        statements.iter().try_for_each(|statement| self.run(statement).map(drop))
    }

    /// Copies a spatial index, if there is one: node by node, which is far quicker than row by row.
    fn copy_index(&self, from: &str, table: &str, progress: &Progress) -> Result<()> {
        if !self.has(from, table)? {
            return Ok(());
        }
        self.create(from, table)?;
        if !index::is_open(&self.dataset, table) {
            return self.copy_rows(from, table, None, progress);
        }
        self.run(&format!("DELETE FROM main.{}", name(&format!("{table}_node"))))?;
        let parts = ["node", "rowid", "parent"];
        parts.iter().try_for_each(|part| self.copy_rows(from, &format!("{table}_{part}"), None, progress))
    }

    /// Copies the rows of a table. `shapes` is its column of shapes, with their CRS's number here.
    fn copy_rows(
        &self,
        from: &str,
        table: &str,
        shapes: Option<(&str, i32)>,
        progress: &Progress,
    ) -> Result<()> {
        let value = |column: &String| match shapes {
            // Each shape repeats the number in its bytes 5 to 8, which GDAL writes with the lowest first.
            Some((shape, crs)) if shape == column => {
                format!(
                    "CAST(substr({0}, 1, 4) || x'{1:08x}' || substr({0}, 9) AS BLOB)",
                    name(column),
                    crs.swap_bytes()
                )
            }
            _ => name(column),
        };
        let columns = self.columns(from, table)?;
        let values = columns.iter().map(value).collect::<Vec<_>>().join(", ");
        let key = name(&columns[0]);
        let table = name(table);
        // The first column is the key. A spatial index finds a list of keys quickly, and a range of them
        // slowly.
        let mut keys: Vec<i64> =
            self.list(&key, &format!("{from}.{table}"))?.iter().filter_map(|key| key.parse().ok()).collect();
        keys.sort_unstable();
        for keys in keys.chunks(ROWS_AT_ONCE) {
            progress.check()?;
            let keys = keys.iter().map(i64::to_string).collect::<Vec<_>>().join(",");
            self.run(&format!(
                "INSERT INTO main.{table} SELECT {values} FROM {from}.{table} WHERE {key} IN ({keys})"
            ))?;
        }
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.run("END TRANSACTION").map(drop)
    }
}
