//! SQL, for GeoPackages and for PostGIS.

use std::time::Duration;

use gdal::Dataset;
use gdal::vector::sql::Dialect;
use gdal::vector::{Feature, LayerAccess};

use super::library;

/// How long another program may keep a GeoPackage or a table locked.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

/// The name of a table or a column, in quotes.
pub(super) fn name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Text as a value, in quotes.
pub(super) fn text(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// Runs a statement, and gives the rows of its answer as text, or else why it failed.
pub(super) fn run(dataset: &Dataset, statement: &str) -> Result<Vec<Vec<String>>, String> {
    library::messages().ok();
    let answer = dataset.execute_sql(statement, None, Dialect::DEFAULT).map_err(library::cause)?;
    let cells = |row: Feature| {
        (0..row.field_count()).map(|i| row.field_as_string(i).ok().flatten().unwrap_or_default()).collect()
    };
    let rows = answer.map_or(Vec::new(), |mut rows| rows.features().map(cells).collect());
    library::messages().map(|_| rows)
}
