//! Writing rasters.

use std::hash::{DefaultHasher, Hasher};

use gdal::raster::{Buffer, ColorEntry, ColorTable, PaletteInterpretation, RasterCreationOptions};
use gdal::{Dataset, DriverManager, GdalOpenFlags, Metadata};
use scanscape_base::geometry::Grid;
use scanscape_base::{Log, Progress, Result};

use super::Output;
use crate::{Mark, Plane, library};

/// What the cells of a raster hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cells<'a> {
    /// Numbers in double precision.
    Real,
    /// Whole numbers from 0 up, such as ranks. No data is stored as -1.
    Whole,
    /// Red, green, blue and opacity from 0 to 255, in four bands.
    Colour,
    /// Classes from 1 to 255, each with its colour and name, in one band. No data is stored as 0.
    Classes(&'a [(u8, [u8; 4], &'a str)]),
}

/// A raster to be written. Its values are asked for a strip at a time, so they need not be in memory.
pub struct Bands<'a> {
    /// Its cells, in the plane.
    pub grid: Grid,
    /// What they hold.
    pub cells: Cells<'a>,
    /// The name of each band.
    pub names: Vec<String>,
    /// Where each band lies in depth and in time, or nothing.
    pub marks: &'a [Vec<Mark>],
    /// The value of a band, counted from 0, at a cell. NaN is no data.
    pub value: &'a dyn Fn(usize, usize) -> f64,
}

impl Output {
    /// Writes a GeoTIFF.
    pub fn write_raster(&self, bands: &Bands, plane: &Plane, log: &Log, progress: &Progress) -> Result<()> {
        let failed = |error| self.failed(library::cause(error));
        library::messages().ok();
        let (crs, grid) = plane.georeference(&bands.grid);
        if self.is_handed_over() {
            return self.hand_over(|writer| writer.raster(bands, crs, &grid, progress));
        }
        let path = self.staged();
        let Grid { columns, rows, .. } = grid;
        let count = bands.names.len();
        let driver = DriverManager::get_driver_by_name("GTiff").map_err(failed)?;
        let options = |own: &[&str]| {
            RasterCreationOptions::from_iter([own, &["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]].concat())
        };
        let (created, no_data) = match bands.cells {
            Cells::Real => (
                driver.create_with_band_type_with_options::<f64, _>(
                    path,
                    columns,
                    rows,
                    count,
                    &options(&[]),
                ),
                Some(f64::NAN),
            ),
            Cells::Whole => (
                driver.create_with_band_type_with_options::<i32, _>(
                    path,
                    columns,
                    rows,
                    count,
                    &options(&[]),
                ),
                Some(-1.0),
            ),
            Cells::Classes(_) => {
                let options = options(&["PHOTOMETRIC=PALETTE", "COMPRESS=DEFLATE"]);
                (
                    driver.create_with_band_type_with_options::<u8, _>(path, columns, rows, count, &options),
                    Some(0.0),
                )
            }
            Cells::Colour => {
                let options = options(&["PHOTOMETRIC=RGB", "ALPHA=YES", "COMPRESS=DEFLATE"]);
                (
                    driver.create_with_band_type_with_options::<u8, _>(path, columns, rows, count, &options),
                    None,
                )
            }
        };
        let mut dataset = created.map_err(failed)?;
        dataset
            .set_geo_transform(&[grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height])
            .map_err(failed)?;
        if let Some(crs) = crs {
            dataset.set_spatial_ref(&crs.to_gdal()?).map_err(failed)?;
        }
        for (index, name) in bands.names.iter().enumerate() {
            let mut band = dataset.rasterband(index + 1).map_err(failed)?;
            band.set_description(&name.replace('\0', "")).map_err(failed)?;
            if let Cells::Classes(classes) = bands.cells {
                let mut table = ColorTable::new(PaletteInterpretation::Rgba);
                for &(value, colour, name) in classes {
                    let [red, green, blue, _] = colour.map(i16::from);
                    table.set_color_entry(value.into(), &ColorEntry::rgba(red, green, blue, 255));
                    band.set_metadata_item(&format!("CLASS_{value}"), name, "").map_err(failed)?;
                }
                band.set_color_table(&table);
            }
            if no_data.is_some() {
                band.set_no_data_value(no_data).map_err(failed)?;
            }
        }
        mark_bands(&mut dataset, bands.marks).map_err(failed)?;
        let strip = (250_000 / columns).max(1);
        let mut written = DefaultHasher::new();
        for index in 0..count {
            let mut band = dataset.rasterband(index + 1).map_err(failed)?;
            for top in (0..rows).step_by(strip) {
                progress.check()?;
                let size = (columns, strip.min(rows - top));
                let values = (top * columns..(top + size.1) * columns).map(|cell| (bands.value)(index, cell));
                let values = values.map(|value| if value.is_nan() { no_data.unwrap_or(0.0) } else { value });
                let values: Vec<f64> = values.collect();
                add_to(&mut written, &values);
                band.write((0, top as isize), size, &mut Buffer::new(size, values)).map_err(failed)?;
                library::flush_blocks(&band);
            }
        }
        dataset.close().map_err(failed)?;
        library::messages().map_err(|cause| self.failed(cause))?;
        if self.read_back(strip, progress)? != Some(written.finish()) {
            return Err(self.failed("what was written does not read back the same"));
        }
        let reopened = || library::open(&self.staged().to_string_lossy(), GdalOpenFlags::GDAL_OF_RASTER, &[]);
        self.check_crs(crs, || reopened().ok()?.spatial_ref().ok(), log);
        self.store()
    }

    /// A digest of the staged raster's values, unless it cannot be read without complaint.
    fn read_back(&self, strip: usize, progress: &Progress) -> Result<Option<u64>> {
        let Ok(dataset) = library::open(&self.staged().to_string_lossy(), GdalOpenFlags::GDAL_OF_RASTER, &[])
        else {
            return Ok(None);
        };
        let (columns, rows) = dataset.raster_size();
        let mut found = DefaultHasher::new();
        for band in dataset.rasterbands().flatten() {
            for top in (0..rows).step_by(strip) {
                progress.check()?;
                let size = (columns, strip.min(rows - top));
                let Ok(values) = band.read_as::<f64>((0, top as isize), size, size, None) else {
                    return Ok(None);
                };
                add_to(&mut found, values.data());
                library::flush_blocks(&band);
            }
        }
        Ok(library::messages().ok().map(|_| found.finish()))
    }
}

/// Writes the bands' depths and times as GDAL does when it copies NetCDF. QGIS lists the bands by them.
fn mark_bands(dataset: &mut Dataset, marks: &[Vec<Mark>]) -> gdal::errors::Result<()> {
    let Some(axes) = marks.first().filter(|axes| !axes.is_empty()) else { return Ok(()) };
    let names = Vec::from_iter(axes.iter().map(|mark| mark.name.as_str()));
    dataset.set_metadata_item("NETCDF_DIM_EXTRA", &format!("{{{}}}", names.join(",")), "")?;
    for (key, value) in axes.iter().flat_map(Mark::attributes) {
        dataset.set_metadata_item(&key, value, "")?;
    }
    for (index, marks) in marks.iter().enumerate() {
        let mut band = dataset.rasterband(index + 1)?;
        for mark in marks {
            band.set_metadata_item(&format!("NETCDF_DIM_{}", mark.name), &mark.value.to_string(), "")?;
            mark.moment.iter().try_for_each(|moment| band.set_metadata_item("DATETIME", moment, ""))?;
        }
    }
    Ok(())
}

/// Every NaN counts alike, and so do both zeros.
fn add_to(digest: &mut DefaultHasher, values: &[f64]) {
    values
        .iter()
        .for_each(|value| digest.write_u64(if value.is_nan() { 1 } else { (value + 0.0).to_bits() }));
}
