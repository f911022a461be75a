//! The formats that a GDAL may have been built without, as the one in rasterio's wheels is.

use gdal::DriverManager;
use scanscape_base::{Message, Result, message};

/// By extension, the driver that reads or writes it. Sheets and text tables are read without GDAL.
const OPTIONAL: [(&str, &str); 8] = [
    ("fgb", "FlatGeobuf"),
    ("gml", "GML"),
    ("kml", "KML"),
    ("mif", "MapInfo File"),
    ("tab", "MapInfo File"),
    ("nc", "netCDF"),
    ("ods", "ODS"),
    ("xlsx", "XLSX"),
];

fn has(driver: &str) -> bool {
    DriverManager::get_driver_by_name(driver).is_ok() || driver == "KML" && has("LIBKML")
}

fn lacking(extension: &str) -> Option<&'static str> {
    OPTIONAL.iter().find(|format| format.0 == extension && !has(format.1)).map(|format| format.1)
}

fn refused(driver: &str, remedy: Message) -> Result<()> {
    let cause = message!(driver_missing, "The GDAL that Scanscape runs on has no driver for {driver}.");
    let other = message!(
        another_gdal,
        "Outside QGIS, the variable SCANSCAPE_GDAL may name the library of a fuller GDAL."
    );
    Err(cause.then(remedy).then(other).into())
}

/// Refuses an input with this extension if nothing here reads it.
pub(super) fn check_reads(extension: &str, name: &str) -> Result<()> {
    lacking(extension).map_or(Ok(()), |driver| {
        refused(
            driver,
            message!(
                save_in_a_usual_format,
                "Save {name} as a GeoPackage or a GeoTIFF, or pass it as a data frame or an array."
            ),
        )
    })
}

/// Refuses an output with this extension if nothing here writes it.
pub(super) fn check_writes(extension: &str, parameter: &Message) -> Result<()> {
    lacking(extension).map_or(Ok(()), |driver| {
        refused(driver, message!(write_a_usual_format, "Write {parameter} as .gpkg or .csv."))
    })
}

/// Refuses a table of PostGIS if nothing here connects to it.
pub(super) fn check_connects() -> Result<()> {
    match has("PostgreSQL") {
        true => Ok(()),
        false => refused(
            "PostgreSQL",
            message!(use_no_database, "Use a file or a GeoDataFrame in place of the table."),
        ),
    }
}
