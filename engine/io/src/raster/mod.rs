//! An input raster.

use std::sync::Arc;

use gdal::raster::RasterBand;
use gdal::{Dataset, GdalOpenFlags, Metadata};
use scanscape_base::geometry::{Grid, Point, Surface};
use scanscape_base::{Log, Progress, Result, limits, message, refusal, refuse, text};

use super::archive::{self, Packed};
use super::raster_layout::{Meaning, RasterLayout};
use super::{Crs, Plane, Source, library, seam};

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
    no_data_ignored: Vec<usize>,
    east_first: bool,
    south_first: bool,
    pub(super) log: Arc<Log>,
    /// The log that still hears of the areas of its cells when the raster is silenced.
    pub(super) area_log: Arc<Log>,
}

impl Raster {
    /// Opens a raster. Of a file with several variables it takes the first, with a warning.
    pub fn open(source: &Source, log: &Arc<Log>) -> Result<Self> {
        let mut source = source.clone();
        let file = Packed::find(&mut source, archive::RASTERS, log)?;
        let mut name = source.name();
        let mut dataset = library::open(&file.for_gdal(), GdalOpenFlags::GDAL_OF_RASTER, &[])?;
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
                dataset = library::open(paths[index], GdalOpenFlags::GDAL_OF_RASTER, &[])?;
            } else if dataset.raster_count() == 0 {
                refuse!("{name} is not a raster with bands. Its variables are: {}.", text::list(variables));
            }
        }
        let layout = RasterLayout::of(&dataset, &name)?;
        let crs = match &source.crs {
            Some(definition) => Crs::parse(definition)?,
            None => layout.crs(&dataset, &name, log)?,
        };
        let RasterLayout { mut grid, east_first, south_first } = layout;
        if crs.as_ref().is_some_and(Crs::is_geographic)
            && !east_first
            && seam::columns_round(&grid) == Some(grid.columns - 1)
        {
            log.info(format!(
                "The last column of {name} repeats the meridian of its first, and is left out."
            ));
            grid.columns -= 1;
        }
        let Source { no_data, no_data_ignored, operations, .. } = source;
        let (crs, log, area_log) = (crs.map(|crs| crs.with(&operations)), log.clone(), log.clone());
        let raster = Self {
            name,
            crs,
            grid,
            dataset,
            no_data,
            no_data_ignored,
            east_first,
            south_first,
            log,
            area_log,
        };
        raster.check_size(1, 0.0)?;
        Ok(raster)
    }

    /// This raster, with nothing more said about distances or resampling.
    pub fn silenced(self) -> Self {
        Self { log: Arc::default(), ..self }
    }

    /// Whether its first and last columns meet, on the far side of the earth.
    pub fn goes_round(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_geographic)
            && seam::columns_round(&self.grid) == Some(self.grid.columns)
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.dataset.raster_count()
    }

    /// A band's description, if it has one.
    pub fn band_name(&self, band: usize) -> Option<String> {
        self.band(band).ok()?.description().ok().filter(|name| !name.is_empty())
    }

    /// Where a band of a NetCDF variable lies on its other axes, such as `depth 50 m`.
    pub fn band_position(&self, band: usize) -> Option<String> {
        let items = self.band(band).ok()?.metadata_domain("")?;
        let position = |item: &String| {
            let (axis, value) = item.strip_prefix("NETCDF_DIM_")?.split_once('=')?;
            let unit = self.dataset.metadata_item(&format!("{axis}#units"), "").unwrap_or_default();
            Some(format!("{axis} {value} {unit}").trim_end().to_owned())
        };
        Some(text::list(items.iter().filter_map(position))).filter(|found| !found.is_empty())
    }

    /// If a band says that its values are classes, by a colour table or by naming them: the name of each
    /// value from 0 up, as far as there are any.
    pub fn class_names(&self, band: usize) -> Option<Vec<String>> {
        let band = self.band(band).ok()?;
        let names = library::category_names(&band);
        (!names.is_empty() || band.color_table().is_some()).then_some(names)
    }

    /// Refuses a job on this many bands if it passes the limit on cells, or needs more memory than is free.
    pub fn check_size(&self, bands: usize, bytes_per_cell: f64) -> Result<()> {
        let cells = self.grid.columns as f64 * self.grid.rows as f64 * bands as f64;
        let remedy = match bands > 1 {
            true => message!("Clip or coarsen {}, or choose fewer BANDS.", self.name),
            false => message!("Clip or coarsen {}.", self.name),
        };
        limits::at_most(cells, limits::RASTER_CELLS, "raster cells", remedy.clone())?;
        limits::memory(cells * bytes_per_cell, remedy)
    }

    /// The values of these bands, one after another, each by row from the top left. Scale and offset are
    /// applied. No data, masked cells and infinities are NaN.
    pub fn read(&self, bands: &[usize], progress: &Progress) -> Result<Vec<f64>> {
        // GDAL holds the blocks of a strip, which may be the whole band.
        self.check_size(bands.len(), 8.0 + 9.0 / bands.len() as f64)?;
        let Grid { columns, rows, .. } = self.grid;
        let mut values = vec![0.0; self.grid.cells() * bands.len()];
        for (&band, values) in bands.iter().zip(values.chunks_mut(self.grid.cells())) {
            self.read_band(band, values, progress)?;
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

    fn read_band(&self, number: usize, values: &mut [f64], progress: &Progress) -> Result<()> {
        let damaged = |error| archive::damaged(&self.name, library::cause(error));
        let band = self.band(number)?;
        let meaning = Meaning::of(&band, !self.no_data_ignored.contains(&number));
        let masked = band.mask_flags().is_ok_and(|flags| !flags.is_all_valid() && !flags.is_nodata());
        let columns = self.grid.columns;
        let strip = (1_000_000 / columns).max(1).next_multiple_of(band.block_size().1.max(1));
        for (i, values) in values.chunks_mut(strip * columns).enumerate() {
            progress.check()?;
            let corner = (0, (i * strip) as isize);
            let size = (columns, values.len() / columns);
            band.read_into_slice(corner, size, size, values, None).map_err(damaged)?;
            values.iter_mut().for_each(|value| *value = meaning.value(*value));
            if masked {
                let mask =
                    band.open_mask_band().and_then(|mask| mask.read_as::<u8>(corner, size, size, None));
                values
                    .iter_mut()
                    .zip(mask.map_err(damaged)?.data())
                    .filter(|(_, m)| **m == 0)
                    .for_each(|(v, _)| *v = f64::NAN);
            }
            library::flush_blocks(&band);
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
            return Ok(Surface { grid, values: self.turned(self.read(&[band], progress)?, plane) });
        }
        let bounds = plane.bounds(self.grid.bounds(), plane.crs_of(self.crs.as_ref(), &self.name))?;
        let Grid { columns, rows, .. } = self.grid;
        let cell_width = bounds.width() / columns as f64;
        let cell_height = bounds.height() / rows as f64;
        let grid = Grid {
            west: bounds.min().x,
            north: bounds.max().y,
            cell_width,
            cell_height,
            columns,
            rows,
            areas: plane.areas,
        };
        self.sampled(band, &grid, plane, progress)
    }

    /// A band on a grid of the plane. Where that is not its own, each cell gets the value at its centre.
    pub fn sampled(&self, band: usize, grid: &Grid, plane: &Plane, progress: &Progress) -> Result<Surface> {
        let own = Surface { grid: self.grid, values: self.read(&[band], progress)? };
        if self.grid_in(plane).as_ref() == Some(grid) {
            return Ok(Surface { grid: *grid, values: self.turned(own.values, plane) });
        }
        self.log.info(format!("Resampled {}: each cell takes the value at its centre.", self.name));
        limits::memory(8.0 * grid.cells() as f64, format!("Clip or coarsen {}.", self.name))?;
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

    /// [`sampled`](Self::sampled) for counts in each cell, such as people, in proportion. From another CRS
    /// they come by way of their density, since the two grids' cells do not grow and shrink alike.
    pub fn sampled_counts(
        &self,
        band: usize,
        grid: &Grid,
        plane: &Plane,
        progress: &Progress,
    ) -> Result<Surface> {
        let mut surface = self.sampled(band, grid, plane, progress)?;
        if self.grid_in(plane).is_none() {
            let exit = plane.exit(self.crs.as_ref(), 0.0)?;
            let own_plane = Plane::of_raster(self, None, None)?;
            let own = own_plane.upright(&self.grid, None).unwrap_or(self.grid);
            for (row, values) in surface.values.chunks_mut(grid.columns).enumerate() {
                progress.check()?;
                let mut centres: Vec<Point> =
                    (0..grid.columns).map(|column| grid.centre(row * grid.columns + column)).collect();
                exit(&mut centres);
                for (value, centre) in values.iter_mut().zip(centres) {
                    *value *= grid.weight(row)
                        / own.weight((self.grid.to_cells(centre).y as usize).min(own.rows - 1));
                }
            }
        }
        Ok(surface)
    }

    /// A band's values with their columns as they lie in the plane.
    fn turned(&self, mut values: Vec<f64>, plane: &Plane) -> Vec<f64> {
        let (Grid { columns, rows, .. }, first) = plane.turned(&self.grid);
        if first == 0 && columns == self.grid.columns {
            return values;
        }
        for row in 0..rows {
            values.copy_within(row * self.grid.columns..row * self.grid.columns + columns, row * columns);
            values[row * columns..][..columns].rotate_left(first);
        }
        values.truncate(columns * rows);
        values
    }
}
