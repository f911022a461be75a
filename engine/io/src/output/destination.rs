//! Where a parameter's output goes: into a file, or into a table of a database.

use scanscape_base::{Log, Progress, Result, refuse};

use super::table::Table;
use super::{Content, Output, vrt};
use crate::{Features, Source, drivers, postgis};

/// An output that has been checked, and is not in place yet.
#[derive(Debug)]
pub enum Destination {
    /// A file, or a layer of a GeoPackage.
    File(Output),
    /// A table of PostGIS.
    Table(Box<Table>),
}

/// A layer of a GeoPackage or a table of a database, as a program needs to know it to open it.
#[derive(Debug, serde::Serialize)]
pub struct Member {
    /// Its name, without a schema.
    pub name: String,
    /// The schema of a table.
    pub schema: Option<String>,
    /// The column of shapes of a table.
    pub shapes: Option<String>,
}

impl Destination {
    /// Checks that `destination` can be written. It is a path, `path|layername=name`,
    /// `ogr:dbname='path' table="name"` as QGIS writes it, or `PG:…|layername=name`.
    pub fn new(
        parameter: &'static str,
        destination: &str,
        content: Content,
        log: &Log,
        progress: &Progress,
    ) -> Result<Self> {
        if content == Content::Features && postgis::is_address(destination) {
            drivers::check_connects()?;
            return Table::new(parameter, destination, progress).map(|table| Self::Table(table.into()));
        }
        if is_address(destination) {
            refuse!(
                destination_not_a_file,
                "{parameter} cannot be written there. Name a file. Features and tables may also go into \
                 PostGIS, as PG:dbname=…|layername=….",
                parameter = scanscape_base::Message::from(parameter)
            );
        }
        Output::new(parameter, destination, content, log, progress).map(Self::File)
    }

    /// The file, which all but features are sure to be.
    pub fn file(&self) -> Option<&Output> {
        if let Self::File(output) = self { Some(output) } else { None }
    }

    /// Whether it is a GeoPackage or a database, whose fields hold text of any length and are not read as a
    /// sheet.
    pub fn is_a_database(&self) -> bool {
        self.file().is_none_or(Output::is_package)
    }

    pub(super) fn table(&self) -> Option<&Table> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    /// Refuses to replace an input.
    pub fn check_spares(&mut self, input: &Source) -> Result<()> {
        let original = input.original.as_deref().map(Source::parse).transpose()?;
        self.check_spares_one(original.as_ref().unwrap_or(input))?;
        input.queried.iter().try_for_each(|queried| self.check_spares_one(&Source::parse(queried)?))
    }

    fn check_spares_one(&mut self, input: &Source) -> Result<()> {
        match (self, postgis::is_address(&input.path)) {
            (Self::File(output), false) => output.check_spares(input),
            (Self::File(_), true) => Ok(()),
            (Self::Table(table), true) => table.check_spares(input),
            (Self::Table(table), false) => {
                vrt::tables(input.path.as_ref()).iter().try_for_each(|read| table.check_spares(read))
            }
        }
    }

    /// Refuses to share a place with another output.
    pub fn check_apart(&self, other: &Self) -> Result<()> {
        match (self, other) {
            (Self::File(own), Self::File(other)) => own.check_apart(other),
            (Self::Table(own), Self::Table(other)) => own.check_apart(other),
            _ => Ok(()),
        }
    }

    /// Writes features, and says what they are called where they are one layer among others.
    pub fn write_features(
        &mut self,
        features: Features,
        log: &Log,
        progress: &Progress,
    ) -> Result<Option<Member>> {
        match self {
            Self::File(output) => {
                output.write_features(&features, log, progress)?;
                Ok(output.is_package().then(|| Member {
                    name: output.layer_name(),
                    schema: None,
                    shapes: None,
                }))
            }
            Self::Table(table) => Ok(Some(table.hold(features))),
        }
    }
}

/// Whether a destination is what QGIS writes for a table of a database server, or any other address.
fn is_address(destination: &str) -> bool {
    let providers = [
        "postgres",
        "postgresql",
        "postgis",
        "pg",
        "spatialite",
        "mssql",
        "oracle",
        "hana",
        "db2",
        "memory",
        "http",
        "https",
        "ftp",
    ];
    destination.split_once(':').is_some_and(|(start, _)| providers.contains(&start.to_lowercase().as_str()))
}
