//! An input raster.

use std::sync::Arc;

use gdal::raster::{GdalDataType, RasterBand};
use gdal::{Dataset, GdalOpenFlags, Metadata};
use scanscape_methods::geometry::{Grid, Point, Surface};
use scanscape_methods::{Log, Progress, Result, limits, refusal, refuse, text};

use super::{Crs, Plane, Source, library};

/// An open raster, seen north up and west to the left. Bands are counted from 1.
pub struct Raster {
    /// What messages call it.
    pub name: String,
    /// Its CRS.
    pub crs: Option<Crs>,
    /// Its cells, in the units of its CRS.
    pub grid: Grid,
    dataset: Dataset,
    no_data: Vec<Vec<[Option<f64>; 2]>>,
    east_first: bool,
    south_first: bool,
    pub(super) log: Arc<Log>,
}

impl Raster {
    /// Opens a raster. Of a file with several variables it takes the first, with a warning.
    pub fn open(source: &Source, log: &Arc<Log>) -> Result<Self> {
        let mut name = source.name();
        let mut dataset = library::open(&source.path, GdalOpenFlags::GDAL_OF_RASTER, &[])?;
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
                        "Read the first variable of {name}, {}. For another ({}), add |layername=… to the path.",
                        variables[0],
                        text::list(&variables[1..])
                    ));
                    name = format!("{name} ({})", variables[0]);
                }
                dataset = library::open(paths[index], GdalOpenFlags::GDAL_OF_RASTER, &[])?;
            } else if dataset.raster_count() == 0 {
                refuse!("{name} is not a raster with bands. Its variables are: {}.", text::list(variables));
            }
        }
        let (columns, rows) = dataset.raster_size();
        let [x, width, shear_x, y, shear_y, height] =
            library::quietly(|| dataset.geo_transform()).unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, -1.0]);
        if shear_x != 0.0 || shear_y != 0.0 || !(width * height).is_normal() || !(x + y).is_finite() {
            refuse!("The cells of {name} are not upright rectangles. Run Warp (reproject) on it first.");
        }
        let (west, north) = (x.min(x + width * columns as f64), y.max(y + height * rows as f64));
        let grid = Grid { west, north, cell_width: width.abs(), cell_height: height.abs(), columns, rows };
        let crs = match &source.crs {
            Some(definition) => Crs::parse(definition)?,
            None => library::quietly(|| dataset.spatial_ref()).ok().and_then(|crs| Crs::of(&crs)),
        };
        // NetCDF often says that its axes are degrees and names no CRS.
        let in_degrees = || {
            dataset
                .metadata_domain("")
                .unwrap_or_default()
                .iter()
                .any(|item| item.ends_with("#units=degrees_east"))
        };
        let crs =
            if crs.is_none() && grid.north <= 91.0 && !(width == 1.0 && (x, y) == (0.0, 0.0)) && in_degrees()
            {
                log.info(format!(
                    "{name} has longitudes and latitudes and no CRS, and is taken to be in EPSG:4326."
                ));
                Some(Crs::lon_lat()?)
            } else {
                crs
            };
        let raster = Self {
            name,
            crs,
            grid,
            dataset,
            no_data: source.no_data.clone(),
            east_first: width < 0.0,
            south_first: height > 0.0,
            log: log.clone(),
        };
        raster.check_size(1, 0.0)?;
        Ok(raster)
    }

    /// The same, with nothing more said about it or its plane.
    pub fn silenced(self) -> Self {
        Self { log: Arc::default(), ..self }
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.dataset.raster_count()
    }

    /// A band's description, if it has one.
    pub fn band_name(&self, band: usize) -> Option<String> {
        self.band(band).ok()?.description().ok().filter(|name| !name.is_empty())
    }

    /// Refuses a job on this many bands if it passes the limit on cells, or needs more memory than is free.
    pub fn check_size(&self, bands: usize, bytes_per_cell: f64) -> Result<()> {
        let cells = self.grid.columns as f64 * self.grid.rows as f64 * bands as f64;
        let remedy = format!(
            "Clip or coarsen {}{}.",
            self.name,
            if bands > 1 { ", or choose fewer BANDS" } else { "" }
        );
        limits::at_most(cells, limits::RASTER_CELLS, "raster cells", &remedy)?;
        limits::memory(cells * bytes_per_cell, &remedy)
    }

    /// The values of these bands, one after another, each by row from the top left. Scale and offset are
    /// applied. No data, masked cells and infinities are NaN.
    pub fn read(&self, bands: &[usize], progress: &Progress) -> Result<Vec<f64>> {
        self.check_size(bands.len(), 8.0)?;
        let Grid { columns, rows, .. } = self.grid;
        let mut values = vec![0.0; self.grid.cells() * bands.len()];
        for (&band, values) in bands.iter().zip(values.chunks_mut(self.grid.cells())) {
            self.read_band(&self.band(band)?, values, progress)?;
            for &[low, high] in self.no_data.get(band - 1).into_iter().flatten() {
                // QGIS shows its user a value in single precision.
                let gap = low.map_or(f32::MIN, |low| low as f32)..=high.map_or(f32::MAX, |high| high as f32);
                values
                    .iter_mut()
                    .filter(|value| gap.contains(&(**value as f32)))
                    .for_each(|value| *value = f64::NAN);
            }
            if self.south_first {
                values.reverse();
            }
            if self.south_first != self.east_first {
                values.chunks_mut(columns).take(rows).for_each(<[f64]>::reverse);
            }
        }
        Ok(values)
    }

    fn band(&self, band: usize) -> Result<RasterBand<'_>> {
        library::quietly(|| self.dataset.rasterband(band))
            .map_err(|_| refusal!("{} has no band {band}. Choose from 1 to {}.", self.name, self.bands()))
    }

    fn read_band(&self, band: &RasterBand, values: &mut [f64], progress: &Progress) -> Result<()> {
        let damaged = |error| {
            refusal!(
                "{} is damaged or cut short: {}. Save or download it again.",
                self.name,
                library::cause(error)
            )
        };
        let single = band.band_type() == GdalDataType::Float32;
        let no_data = band.no_data_value().map(|value| if single { f64::from(value as f32) } else { value });
        let (scale, offset) = (band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0));
        let masked = band.mask_flags().is_ok_and(|flags| !flags.is_all_valid() && !flags.is_nodata());
        let columns = self.grid.columns;
        let strip = (1_000_000 / columns).max(1).next_multiple_of(band.block_size().1.max(1));
        for (i, values) in values.chunks_mut(strip * columns).enumerate() {
            progress.check()?;
            let (corner, size) = ((0, (i * strip) as isize), (columns, values.len() / columns));
            band.read_into_slice(corner, size, size, values, None).map_err(damaged)?;
            for value in values.iter_mut() {
                *value = if Some(*value) == no_data || value.is_infinite() {
                    f64::NAN
                } else {
                    *value * scale + offset
                };
            }
            if masked {
                let mask =
                    band.open_mask_band().and_then(|mask| mask.read_as::<u8>(corner, size, size, None));
                values
                    .iter_mut()
                    .zip(mask.map_err(damaged)?.data())
                    .filter(|(_, m)| **m == 0)
                    .for_each(|(v, _)| *v = f64::NAN);
            }
            // SAFETY: the band is live. Its blocks have been copied, and GDAL would keep them all.
            unsafe { gdal_sys::GDALFlushRasterCache(band.c_rasterband()) };
        }
        Ok(())
    }

    /// Its cells in the plane, unless its CRS is another and they are not upright there.
    pub fn grid_in(&self, plane: &Plane) -> Option<Grid> {
        plane.upright(&self.grid, plane.crs_of(self.crs.as_ref(), &self.name))
    }

    /// A band in the plane: its own cells where they are upright there, else as many again by
    /// [`sampled`](Self::sampled).
    pub fn surface(&self, band: usize, plane: &Plane, progress: &Progress) -> Result<Surface> {
        if let Some(grid) = self.grid_in(plane) {
            return Ok(Surface { grid, values: self.read(&[band], progress)? });
        }
        let bounds = plane.bounds(self.grid.bounds(), plane.crs_of(self.crs.as_ref(), &self.name))?;
        let Grid { columns, rows, .. } = self.grid;
        let (cell_width, cell_height) = (bounds.width() / columns as f64, bounds.height() / rows as f64);
        let grid =
            Grid { west: bounds.min().x, north: bounds.max().y, cell_width, cell_height, columns, rows };
        self.sampled(band, &grid, plane, progress)
    }

    /// A band on a grid of the plane. Where that is not its own, each cell gets the value at its centre.
    pub fn sampled(&self, band: usize, grid: &Grid, plane: &Plane, progress: &Progress) -> Result<Surface> {
        let own = Surface { grid: self.grid, values: self.read(&[band], progress)? };
        if self.grid_in(plane).as_ref() == Some(grid) {
            return Ok(Surface { grid: *grid, values: own.values });
        }
        self.log.info(format!("Resampled {}: each cell takes the value at its centre.", self.name));
        limits::memory(8.0 * grid.cells() as f64, &format!("Clip or coarsen {}.", self.name))?;
        let exit = plane.exit(
            plane.crs_of(self.crs.as_ref(), &self.name),
            if self.crs.as_ref().is_some_and(Crs::is_geographic) {
                self.grid.bounds().center().x
            } else {
                0.0
            },
        )?;
        let mut values = Vec::with_capacity(grid.cells());
        for first in (0..grid.cells()).step_by(grid.columns) {
            progress.check()?;
            let mut centres: Vec<Point> =
                (first..first + grid.columns).map(|cell| grid.centre(cell)).collect();
            exit(&mut centres);
            values.extend(centres.into_iter().map(|centre| own.at(centre)));
        }
        Ok(Surface { grid: *grid, values })
    }
}
