//! Opening a raster: a file, a variable within one, or a folder of tiles.

use std::path::Path;

use gdal::programs::raster::build_vrt;
use gdal::{Dataset, GdalOpenFlags, Metadata};
use scanscape_base::geometry::{Bounds, Grid, Window};
use scanscape_base::{Figure, Log, Result, message, order, refusal, refuse, text};

use crate::archive::{self, Packed};
use crate::source::extension;
use crate::{Source, drivers, library};

/// An open dataset whose columns run along x and whose rows run along y.
pub(super) struct RasterFile {
    /// What messages call it.
    pub name: String,
    pub dataset: Dataset,
    /// Its metadata as `key=value`. NetCDF describes its axes there, as in `depth#units=m`.
    pub attributes: Vec<String>,
    /// The tiles that the dataset reads from. They are closed after it.
    _tiles: Vec<Dataset>,
}

impl RasterFile {
    /// Of a file with several variables it takes the first, with a warning.
    pub fn open(source: &mut Source, log: &Log) -> Result<Self> {
        let path = Packed::find(source, archive::RASTERS, log)?.for_gdal();
        let mut name = source.name();
        if extension(&path) == "nc" {
            drivers::check_reads("nc", &name)?;
        }
        let mut dataset = match open(&path) {
            Err(_) if Path::new(&path).is_dir() => return Self::of_tiles(&path, name, log),
            Err(cause) if archive::LAYERS.contains(&extension(&path).as_str()) => {
                return Err(cause.amended(|cause| {
                    cause.then(message!(
                        table_is_no_raster,
                        "A table of cells or of polygons is no raster: run Counts to a surface on it first."
                    ))
                }));
            }
            opened => opened?,
        };
        if dataset.raster_count() == 0 || source.layer.is_some() {
            let listed = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
            let paths: Vec<&str> =
                listed.iter().filter_map(|item| Some(item.split_once("_NAME=")?.1)).collect();
            let variables: Vec<&str> = paths.iter().filter_map(|path| path.rsplit(':').next()).collect();
            let wanted = |variable: &&str| {
                source.layer.as_ref().is_none_or(|name| name.eq_ignore_ascii_case(variable))
            };
            if let Some(index) = variables.iter().position(wanted) {
                if source.layer.is_none() && paths.len() > 1 {
                    log.warn(format!(
                        "Read the first variable of {name}, {}. For another ({}), add |layername=… to the \
                         path.",
                        variables[0],
                        text::list(&variables[1..])
                    ));
                    name = format!("{name} ({})", variables[0]);
                }
                dataset = open(paths[index])?;
            } else if dataset.raster_count() == 0 {
                refuse!("{name} is not a raster with bands. Its variables are: {}.", text::list(variables));
            }
        }
        let mut file = Self::of(name, dataset);
        file.put_axes_in_order(log);
        Ok(file)
    }

    fn of(name: String, dataset: Dataset) -> Self {
        let attributes = dataset.metadata_domain("").unwrap_or_default();
        Self { name, dataset, attributes, _tiles: Vec::new() }
    }

    /// The value of one of its `attributes`.
    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find_map(|item| item.strip_prefix(key)?.strip_prefix('='))
    }

    /// GDAL takes the last two axes of a NetCDF variable for y and x, whatever their units say.
    fn put_axes_in_order(&mut self, log: &Log) {
        let ordered = || {
            let variable = self.dataset.rasterband(1).ok()?.metadata_item("NETCDF_VARNAME", "")?;
            let path = library::file_list(&self.dataset).into_iter().next()?;
            let root = library::open(&path, GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER, &[]).ok()?;
            library::with_map_axes_last(&root, &variable)
        };
        if self.dataset.driver().short_name() == "netCDF"
            && let Some(dataset) = library::quietly(ordered)
        {
            self.dataset = dataset;
            log.info(message!(
                axes_reordered,
                "The axes of {raster} are in an unusual order, and were told apart by their units.",
                raster = self.name
            ));
        }
    }

    /// For a band of a mosaic, the columns and rows of each tile, as the file counts them. GDAL reads the
    /// ground between tiles as 0 unless the mosaic has a no-data value.
    pub fn tiles(&self, band: usize) -> Option<Vec<Window>> {
        // Asking a band for its sources aborts GDAL 3.6 where their paths are relative.
        let text = self.dataset.metadata_domain("xml:VRT")?.pop()?;
        let is_own = |part: &&str| {
            part.split_once('>').is_some_and(|(tag, _)| tag.contains(&format!(" band=\"{band}\"")))
        };
        let own = text.split("<VRTRasterBand").find(is_own)?;
        let tile = |source: &str| {
            let (_, rectangle) = source.split_once("<DstRect")?;
            let number = |name: &str| {
                rectangle.split_once(&format!(" {name}=\""))?.1.split_once('"')?.0.parse::<f64>().ok()
            };
            let span = |start: f64, size: f64| start.round() as usize..(start + size).round() as usize;
            Some(Window {
                columns: span(number("xOff")?, number("xSize")?),
                rows: span(number("yOff")?, number("ySize")?),
            })
        };
        let sources = own
            .split_inclusive("Source>")
            .filter(|part| part.ends_with("Source>") && part.contains("<SourceFilename"));
        sources.map(tile).collect::<Option<Vec<_>>>().filter(|tiles| !tiles.is_empty())
    }

    /// The rasters of a folder as one.
    fn of_tiles(folder: &str, name: String, log: &Log) -> Result<Self> {
        let unreadable = |error: std::io::Error| {
            refusal!(
                folder_unreadable,
                "Cannot read {folder}: {cause}. Check its permissions.",
                cause = error.to_string()
            )
        };
        let entries = std::fs::read_dir(folder).map_err(unreadable)?.flatten();
        let mut paths = Vec::from_iter(entries.map(|entry| entry.path()).filter(|path| {
            archive::RASTERS.contains(&extension(path).as_str()) && !file_name(path).starts_with('.')
        }));
        order::by(&mut paths, Ord::cmp);
        if paths.is_empty() {
            refuse!(
                no_tiles,
                "The folder {name} holds no raster. Choose a raster, or a folder of tiles such as .tif files."
            );
        }
        let tiles = paths.iter().map(|path| open(&path.to_string_lossy())).collect::<Result<Vec<_>>>()?;
        check_tiles(&name, &Vec::from_iter(paths.iter().map(|path| file_name(path))), &tiles)?;
        library::messages().ok();
        let joined = build_vrt(None, &tiles, None);
        let unlike = |cause: String| {
            refusal!(tiles_unlike, "The rasters in {name} cannot be joined: {cause}. Keep like tiles there.")
        };
        let dataset = joined.map_err(|error| unlike(library::cause(error)))?;
        // GDAL passes over a tile of another CRS, type or number of bands with a mere warning.
        let warnings = library::messages().map_err(unlike)?;
        if let Some(skipped) = warnings.into_iter().find(|warning| warning.contains("Skipping")) {
            return Err(unlike(skipped));
        }
        let count = Figure::plural(tiles.len(), "tile");
        log.info(message!(tiles_joined, "Joined the {count} in {name} into one surface."));
        Ok(Self { _tiles: tiles, ..Self::of(name, dataset) })
    }
}

fn open(path: &str) -> Result<Dataset> {
    library::open(path, GdalOpenFlags::GDAL_OF_RASTER, &[])
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// Tiles have cells of one size, and lie side by side. A folder of years or of age groups does not.
fn check_tiles(folder: &str, names: &[String], tiles: &[Dataset]) -> Result<()> {
    let grid = |tile: &Dataset| {
        let [west, width, _, north, _, height] =
            library::quietly(|| tile.geo_transform()).unwrap_or_default();
        let (columns, rows) = tile.raster_size();
        Grid {
            west,
            north,
            cell_width: width,
            cell_height: -height,
            columns,
            rows,
            areas: Default::default(),
        }
    };
    let grids = Vec::from_iter(tiles.iter().map(grid));
    let shared = |a: Bounds, b: Bounds| {
        let across = a.max().x.min(b.max().x) - a.min().x.max(b.min().x);
        let up = a.max().y.min(b.max().y) - a.min().y.max(b.min().y);
        across.max(0.0) * up.max(0.0) / (a.width() * a.height()).min(b.width() * b.height())
    };
    for (index, own) in grids.iter().enumerate() {
        let tile = &names[index];
        if (own.cell_area() / grids[0].cell_area() - 1.0).abs() > 1e-3 {
            refuse!(
                tiles_differ_in_cells,
                "In {folder}, {tile} and {other} have cells of different sizes, so they are not tiles of one \
                 surface. Choose one file, or keep like tiles there.",
                other = names[0]
            );
        }
        if let Some(other) =
            grids[..index].iter().position(|other| shared(own.bounds(), other.bounds()) > 0.5)
        {
            refuse!(
                tiles_overlap,
                "In {folder}, {tile} and {other} cover the same ground, so they are not tiles of one \
                 surface. Choose one file, or keep like tiles there.",
                other = names[other]
            );
        }
    }
    Ok(())
}
