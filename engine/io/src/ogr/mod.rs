//! Layers that GDAL reads.

mod choosing;
mod column;

use gdal::vector::{LayerAccess, OGRwkbGeometryType};
use gdal::{Dataset, GdalOpenFlags, Metadata};
use geo::CoordsIter;
use scanscape_base::{Error, Log, Progress, Result, limits, message, refusal};

pub(crate) use self::choosing::layer_names;
use self::column::Column;
use crate::archive::{Packed, damaged};
use crate::library::InMemory;
use crate::parsing::charset::Charset;
use crate::parsing::encoding;
use crate::shapes::Repairs;
use crate::{Crs, Features, ShapeKind, Source, drivers, library, postgis};

/// A layer as GDAL gives it.
pub(super) struct Read {
    pub features: Features,
    /// Its name, if it was chosen among several.
    pub chosen: Option<String>,
    /// The fields that GDAL could not read rightly, each with the error for a job that needs it.
    pub misread: Vec<(String, Error)>,
}

/// Reads a layer with typed fields, among whose names should be `words`.
pub(super) fn read(
    file: &Packed,
    source: &Source,
    words: &[&str],
    wanted: Option<ShapeKind>,
    log: &Log,
    progress: &Progress,
) -> Result<Read> {
    let name = source.name();
    let given = source.encoding.as_deref().map(Charset::named).transpose()?;
    let mut held = None;
    let (dataset, claim) = open(file, source, &mut held, progress)?;
    let named = Source { layer: source.layer.clone().filter(|_| !is_sequence(file)), ..source.clone() };
    let chosen = choosing::choose(&dataset, &named, wanted, log)?;
    let unreadable =
        |error| refusal!(layer_unreadable, "Cannot read {name}: {cause}.", cause = library::cause(error));
    let mut layer = dataset.layer_by_name(&chosen).map_err(unreadable)?;
    let (mut features, columns) = rows(&mut layer, &name, log, progress)?;
    let all_text = || {
        let names = columns.iter().flat_map(|column| [&column.name[..], b"\n"]);
        names.chain(columns.iter().map(|column| &column.bytes[..])).collect::<Vec<_>>()
    };
    let charset = match (given, &claim) {
        (Some(charset), Some(_)) | (None, &Some(Claim::Known(charset))) => charset,
        _ if all_text().iter().all(|bytes| std::str::from_utf8(bytes).is_ok()) => Charset::UTF_8,
        (Some(charset), None) => charset,
        (None, _) => {
            encoding::detect(&all_text().concat(), words, matches!(claim, Some(Claim::Ansi)), &name, log)
        }
    };
    let mut misread = Vec::new();
    for mut column in columns {
        let doubt = column.doubt.take();
        let (field, values, garbled) = column.finish(charset);
        if garbled {
            log.warn(message!(
                text_garbled,
                "Some text in \"{field}\" of {name} is not valid {encoding}. Set ENCODING.",
                encoding = charset.name()
            ));
        }
        let field = features.add_values(&field, values);
        if let Some((row, warning)) = doubt {
            let said = message!(
                field_misread,
                "In {name}, field \"{field}\", row {row} cannot be read as it stands ({warning}). Correct \
                 such values, or save the field as text.",
                row = row + 1
            );
            log.warn(said.clone());
            misread.push((field, said.into()));
        }
    }
    Ok(Read { features, chosen: (layer_names(&dataset).len() > 1).then_some(chosen), misread })
}

fn is_sequence(file: &Packed) -> bool {
    matches!(file.extension().as_str(), "geojsonl" | "geojsons") && !file.is_virtual()
}

/// A dataset, and for a Shapefile what it says of its encoding. `held` keeps what the dataset reads from.
fn open(
    file: &Packed,
    source: &Source,
    held: &mut Option<InMemory>,
    progress: &Progress,
) -> Result<(Dataset, Option<Claim>)> {
    let name = source.name();
    drivers::check_reads(&file.extension(), &name)?;
    // Some drivers guess a field's type from its text. A job has a thread of its own, so the settings end
    // with it.
    for (option, value) in [("OGR_GEOJSON_DATE_AS_STRING", "YES"), ("GML_FIELDTYPES", "ALWAYS_STRING")] {
        gdal::config::set_thread_local_config_option(option, value).ok();
    }
    // The driver for GeoJSON may hold a whole file in memory while it opens it.
    if matches!(file.extension().as_str(), "geojson" | "json" | "kml") {
        let size = std::fs::metadata(&source.path).map_or(0, |file| file.len());
        limits::memory(6.0 * size as f64, format!("Save {name} as a GeoPackage."))?;
    }
    *held = is_sequence(file).then(|| as_collection(&file.bytes(progress)?, &name)).transpose()?;
    let path = held.as_ref().map_or(file.for_gdal(), |folder| folder.path("all.geojson"));
    let with = |options: &[&str]| library::open(&path, GdalOpenFlags::GDAL_OF_VECTOR, options);
    match file.extension().as_str() {
        _ if postgis::is_address(&path) => Ok((postgis::open(&path)?, None)),
        "gml" => Ok((with(&["WRITE_GFS=NO"])?, None)),
        // GDAL's own recoding knows fewer letters than Windows does, so it is told to leave the bytes alone.
        "shp" | "dbf" => {
            let raw = with(&["ENCODING="])?;
            match Claim::of(&raw) {
                Claim::Other if source.encoding.is_none() => Ok((with(&[])?, None)),
                claim => Ok((raw, Some(claim))),
            }
        }
        _ => Ok((with(&[])?, None)),
    }
}

/// A layer's shapes and its key, and its other fields.
fn rows(
    layer: &mut gdal::vector::Layer,
    name: &str,
    log: &Log,
    progress: &Progress,
) -> Result<(Features, Vec<Column>)> {
    let stated = layer.try_feature_count().unwrap_or(0) as f64;
    let remedy = format!("Select or filter fewer features of {name}.");
    limits::at_most(stated, limits::FEATURES, "features", &remedy)?;
    let mut columns = column::columns(layer.defn());
    limits::memory(stated * (150.0 + 50.0 * columns.len() as f64), &remedy)?;
    let mut shapes = (layer.defn().geometry_type() != OGRwkbGeometryType::wkbNone).then(Vec::new);
    let crs = layer.spatial_ref().and_then(|crs| Crs::of(&crs));
    let mut repairs = Repairs::default();
    let id_name = library::id_column(layer);
    let mut ids = Vec::new();
    let mut corners = 0;
    let mut next_check = 0;
    let mut others = warnings(name)?;
    for feature in layer.features() {
        progress.check()?;
        ids.push(feature.fid().map(|id| id as i64));
        limits::at_most(ids.len() as f64, limits::FEATURES, "features or more", &remedy)?;
        columns.iter_mut().zip(0..).for_each(|(column, index)| column.push(&feature, index));
        for warning in warnings(name)? {
            if !columns.iter_mut().any(|column| column.hears(&warning, ids.len() - 1)) && others.len() < 5 {
                others.push(warning);
            }
        }
        if let Some(shapes) = &mut shapes {
            shapes.push(feature.geometry().and_then(|geometry| repairs.convert(geometry)));
            corners += shapes.last().into_iter().flatten().map(CoordsIter::coords_count).sum::<usize>();
        }
        // No header says how long the text and the outlines are. What is held may double, and is then copied.
        let held = 16 * corners
            + columns.iter().map(|column| column.bytes.len() + 24 * ids.len()).sum::<usize>()
            + 80 * ids.len();
        if held > next_check {
            limits::memory(3.0 * held as f64, &remedy)?;
            next_check = held + held / 4;
        }
    }
    for warning in others.into_iter().chain(warnings(name)?).take(5) {
        log.info(message!(gdal_warns, "While reading {name}: {warning}."));
    }
    repairs.report(name, log);
    let mut features = Features { shapes, crs, ..Features::default() };
    // QGIS shows a database's key as a field, so users name it. The copy of a layer has a key of its own.
    let id_name = String::from_utf8_lossy(&id_name);
    if !id_name.is_empty() && id_name != COPY_KEY && !columns.iter().any(|c| c.name == id_name.as_bytes()) {
        features.add(&id_name, ids);
    }
    Ok((features, columns))
}

/// The driver for a sequence of GeoJSON features guesses dates whatever it is told, and that for a
/// collection does not.
fn as_collection(sequence: &[u8], name: &str) -> Result<InMemory> {
    limits::memory(8.0 * sequence.len() as f64, format!("Save {name} as a GeoPackage."))?;
    let separator = if sequence.starts_with(b"\x1e") { 0x1e } else { b'\n' };
    let features: Vec<&[u8]> =
        sequence.split(|&byte| byte == separator).filter(|line| !line.trim_ascii().is_empty()).collect();
    let folder = InMemory::new();
    let start = br#"{"type":"FeatureCollection","features":["#;
    let written = folder.write("all.geojson", &[start, &features.join(&b',')[..], b"]}"].concat());
    written.map(|()| folder).map_err(|error| damaged(name, error))
}

/// The key column of the copies that the QGIS plugin makes.
const COPY_KEY: &str = "scanscape_row";

/// GDAL's warnings since the last call. An error means that the file is damaged.
fn warnings(name: &str) -> Result<Vec<String>> {
    library::messages().map_err(|cause| damaged(name, cause))
}

/// What a Shapefile says of its encoding.
enum Claim {
    Nothing,
    /// Its language byte says only "that of Windows", as programs write it in every country.
    Ansi,
    Known(Charset),
    /// One that GDAL alone may know.
    Other,
}

impl Claim {
    fn of(dataset: &Dataset) -> Self {
        let item = |name: &str| dataset.layers().next()?.metadata_item(name, "SHAPEFILE");
        let named = |names: [&str; 2]| {
            let known = names.into_iter().find_map(|name| Charset::named(&item(name)?).ok());
            known.map_or(Self::Other, Self::Known)
        };
        match item("LDID_VALUE").as_deref() {
            _ if item("CPG_VALUE").is_some() => named(["CPG_VALUE", "ENCODING_FROM_CPG"]),
            None | Some("0") => Self::Nothing,
            Some("87") => Self::Ansi,
            Some(_) => named(["ENCODING_FROM_LDID"; 2]),
        }
    }
}
