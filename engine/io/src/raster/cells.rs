//! An open raster, and the values of its own cells.

use std::sync::Arc;

use gdal::Metadata;
use gdal::raster::RasterBand;
use scanscape_base::geometry::{Grid, Window};
use scanscape_base::{Log, Progress, Result, limits, message, refusal, refuse};

use super::axes::{self, Mark};
use super::file::RasterFile;
use super::layout::RasterLayout;
use super::meaning::{Declared, Meaning};
use crate::{Crs, Source, archive, library, seam};

/// What a cell without data is read as. The ground between the tiles of a mosaic is always unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gaps {
    /// NaN.
    Unknown,
    /// 0.
    Zero,
}

/// An open raster, seen north up and west to the left. Bands are counted from 1.
pub struct Raster {
    /// What messages call it.
    pub name: String,
    /// Its CRS.
    pub crs: Option<Crs>,
    /// Its cells, in the units of its CRS.
    pub grid: Grid,
    /// A further value that means no data.
    pub no_data: Option<f64>,
    source: Source,
    file: RasterFile,
    /// The bands that hold data, and those that only say where the others do.
    bands: Vec<usize>,
    alpha_bands: Vec<usize>,
    east_first: bool,
    south_first: bool,
    pub(crate) log: Arc<Log>,
    /// The log that still hears of the areas of its cells when the raster is silenced.
    pub(crate) area_log: Arc<Log>,
}

impl Raster {
    /// Opens a raster, a variable of a NetCDF file, or a folder of tiles. No cell is read yet.
    pub fn open(source: &Source, log: &Arc<Log>) -> Result<Self> {
        let mut source = source.clone();
        let file = RasterFile::open(&mut source, log)?;
        let name = file.name.clone();
        let layout = RasterLayout::of(&file)?;
        let crs = match &source.crs {
            Some(definition) => Crs::parse(definition)?,
            None => layout.crs(&file, log)?,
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
        let count = file.dataset.raster_count();
        let (alpha_bands, bands) = (1..=count).partition(|&band| {
            count > 1 && file.dataset.rasterband(band).is_ok_and(|it| library::is_alpha(&it))
        });
        let raster = Self {
            name,
            crs: crs.map(|crs| crs.with(&source.operations)),
            grid,
            no_data: None,
            source,
            file,
            bands,
            alpha_bands,
            east_first,
            south_first,
            log: log.clone(),
            area_log: log.clone(),
        };
        if raster.bands.is_empty() {
            refuse!(
                only_masks,
                "{raster} has only alpha bands. Choose a raster with data.",
                raster = raster.name
            );
        }
        Ok(raster)
    }

    /// This raster, with nothing more said about distances or resampling.
    pub fn silenced(self) -> Self {
        Self { log: Arc::default(), ..self }
    }

    /// Whether another is the same variable of the same file.
    pub fn is_same(&self, other: &Self) -> bool {
        (&self.source.path, &self.source.layer) == (&other.source.path, &other.source.layer)
    }

    /// Whether its first and last columns meet, on the far side of the earth.
    pub fn goes_round(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_geographic)
            && seam::columns_round(&self.grid) == Some(self.grid.columns)
    }

    /// The bands that hold data; at least one. An alpha band is a mask, and none of them.
    pub fn bands(&self) -> &[usize] {
        &self.bands
    }

    /// Of a surface that holds the same counts twice, as a density and for each cell, the bands of those.
    pub fn density_and_count(&self) -> Option<[usize; 2]> {
        let bands = <[usize; 2]>::try_from(&self.bands[..]).ok()?;
        (bands.map(|band| self.band_name(band).unwrap_or_default()) == ["density", "count"]).then_some(bands)
    }

    /// A band's description, if it has one.
    pub fn band_name(&self, band: usize) -> Option<String> {
        self.band(band).ok()?.description().ok().filter(|name| !name.is_empty())
    }

    /// Where a band of a NetCDF variable lies on its other axes.
    pub fn marks(&self, band: usize) -> Vec<Mark> {
        library::quietly(|| axes::marks(&self.file, band))
    }

    /// If a band says that its values are classes, by a colour table, an attribute table or by naming them:
    /// those values that have a name, with it.
    pub fn class_names(&self, band: usize) -> Option<Vec<(f64, String)>> {
        let band = self.band(band).ok()?;
        let listed = Vec::from_iter((0..).map(f64::from).zip(library::category_names(&band)));
        let mut names = library::thematic_names(&band)
            .filter(|names| !names.is_empty() || listed.is_empty())
            .or_else(|| (!listed.is_empty() || band.color_table().is_some()).then_some(listed))?;
        names.retain(|(_, name)| !name.trim().is_empty());
        Some(names)
    }

    /// Refuses a job on this many bands if it passes the limit on cells, or needs more memory than is free.
    pub fn check_size(&self, bands: usize, bytes_per_cell: f64) -> Result<()> {
        self.check_cells(self.grid.columns as f64 * self.grid.rows as f64, bands, bytes_per_cell)
    }

    pub(super) fn check_cells(&self, cells: f64, bands: usize, bytes_per_cell: f64) -> Result<()> {
        let cells = cells * bands as f64;
        let remedy = match bands > 1 {
            true => message!("Clip or coarsen {}, or choose fewer BANDS.", self.name),
            false => message!("Clip or coarsen {}.", self.name),
        };
        limits::at_most(cells, limits::RASTER_CELLS, "raster cells", remedy.clone())?;
        limits::memory(cells * bytes_per_cell, remedy)
    }

    /// The values of these bands, one after another, each by row from the top left. Scale and offset are
    /// applied. No data, masked cells and infinities are `gaps`.
    pub fn read(&self, bands: &[usize], gaps: Gaps, progress: &Progress) -> Result<Vec<f64>> {
        // GDAL holds the blocks of a strip, which may be the whole band.
        self.check_size(bands.len(), 8.0 + 9.0 / bands.len() as f64)?;
        let mut values = vec![0.0; self.grid.cells() * bands.len()];
        for (&band, values) in bands.iter().zip(values.chunks_mut(self.grid.cells())) {
            self.read_window(band, gaps, &self.grid.whole(), values, progress)?;
        }
        Ok(values)
    }

    /// [`read`](Self::read) for some cells of one band.
    pub(super) fn read_window(
        &self,
        number: usize,
        gaps: Gaps,
        window: &Window,
        values: &mut [f64],
        progress: &Progress,
    ) -> Result<()> {
        let damaged = |error| archive::damaged(&self.name, library::cause(error));
        let band = self.band(number)?;
        let declared = Declared {
            uses_own: !self.source.no_data_ignored.contains(&number),
            value: self.no_data,
            ranges: self.source.no_data.get(number - 1).map_or(&[], Vec::as_slice),
        };
        let meaning = Meaning::of(&band, declared);
        let alpha_bands = self.alpha_bands.iter().map(|&alpha| self.file.dataset.rasterband(alpha));
        let masks = meaning.is_masked.then(|| band.open_mask_band()).into_iter().chain(alpha_bands);
        let masks: Vec<RasterBand> = masks.collect::<std::result::Result<_, _>>().map_err(damaged)?;
        let left =
            if self.east_first { self.grid.columns - window.columns.end } else { window.columns.start };
        let top = if self.south_first { self.grid.rows - window.rows.end } else { window.rows.start };
        let columns = window.columns.len();
        // A block may be as wide as the whole raster, and GDAL keeps every one of a strip.
        let (block_width, block_height) = band.block_size();
        let strip = (1_000_000 / columns.max(block_width)).max(1).next_multiple_of(block_height.max(1));
        for (i, values) in values.chunks_mut(strip * columns).enumerate() {
            progress.check()?;
            let corner = (left as isize, (top + i * strip) as isize);
            let size = (columns, values.len() / columns);
            band.read_into_slice(corner, size, size, values, None).map_err(damaged)?;
            values.iter_mut().for_each(|value| *value = meaning.value(*value));
            for mask in &masks {
                let shown = mask.read_as::<f32>(corner, size, size, None).map_err(damaged)?;
                let hidden = values.iter_mut().zip(shown.data()).filter(|(_, shown)| **shown <= 0.0);
                hidden.for_each(|(value, _)| *value = f64::NAN);
                library::flush_blocks(mask);
            }
            library::flush_blocks(&band);
        }
        if gaps == Gaps::Zero {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        }
        if let Some(tiles) = self.file.tiles(number) {
            for (row, values) in (top..).zip(values.chunks_mut(columns)) {
                progress.check()?;
                let mut is_covered = vec![false; columns];
                for tile in tiles.iter().filter(|tile| tile.rows.contains(&row)) {
                    let [from, to] = [tile.columns.start, tile.columns.end]
                        .map(|end| end.saturating_sub(left).min(columns));
                    is_covered[from..to].fill(true);
                }
                values.iter_mut().zip(is_covered).filter(|cell| !cell.1).for_each(|cell| *cell.0 = f64::NAN);
            }
        }
        if self.south_first {
            values.reverse();
        }
        if self.south_first != self.east_first {
            values.chunks_mut(columns).for_each(<[f64]>::reverse);
        }
        Ok(())
    }

    fn band(&self, band: usize) -> Result<RasterBand<'_>> {
        let raster = &self.name;
        if self.alpha_bands.contains(&band) {
            refuse!(
                band_is_alpha,
                "Band {band} of {raster} is an alpha band, which only says where there are data. Choose \
                 another."
            );
        }
        library::quietly(|| self.file.dataset.rasterband(band))
            .map_err(|_| refusal!("{raster} has no band {band}. Choose from 1 to {}.", self.bands.len()))
    }
}
