//! Where the cells of a raster lie.

use gdal::Metadata;
use scanscape_base::geometry::{Areas, Grid};
use scanscape_base::{Log, Result, refuse};

use super::file::RasterFile;
use crate::{Crs, library};

/// The cells of a dataset, seen north up and west to the left.
pub(super) struct RasterLayout {
    pub grid: Grid,
    pub east_first: bool,
    pub south_first: bool,
}

fn says(file: &RasterFile, ends: &[&str]) -> bool {
    file.attributes.iter().any(|item| ends.iter().any(|end| item.ends_with(end)))
}

impl RasterLayout {
    /// A picture that is placed nowhere has cells of 1 by 1. One that is placed by other means is refused.
    pub fn of(file: &RasterFile) -> Result<Self> {
        let RasterFile { dataset, name, .. } = file;
        let (columns, rows) = dataset.raster_size();
        let placed = library::quietly(|| dataset.geo_transform()).ok();
        if placed.is_none_or(|numbers| numbers == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]) {
            let axes = ["#units=degrees_east", "#units=degrees_north", "#axis=X", "=projection_x_coordinate"];
            let remedy = "Run Warp (reproject) on it first, or put it on an even grid";
            if !dataset.gcps().is_empty() || dataset.metadata_domain("RPC").is_some() {
                refuse!("{name} is placed by control points, and not by a grid. {remedy}.");
            } else if placed.is_none()
                && (dataset.metadata_domain("GEOLOCATION").is_some() || says(file, &axes))
            {
                refuse!("The rows or columns of {name} are unevenly spaced, so it has no grid. {remedy}.");
            }
        }
        let [x, width, shear_x, y, shear_y, height] = placed.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, -1.0]);
        // A turn that moves no cell by a thousandth of itself is rounding.
        let drift = (shear_x * rows as f64 / width).abs() + (shear_y * columns as f64 / height).abs();
        if drift.is_nan() || drift > 1e-3 || !(width * height).is_normal() || !(x + y).is_finite() {
            refuse!("The cells of {name} are not upright rectangles. Run Warp (reproject) on it first.");
        }
        let west = x.min(x + width * columns as f64);
        let north = y.max(y + height * rows as f64);
        let grid = Grid {
            west,
            north,
            cell_width: width.abs(),
            cell_height: height.abs(),
            columns,
            rows,
            areas: Areas::Even,
        };
        Ok(Self { grid, east_first: width < 0.0, south_first: height > 0.0 })
    }

    /// The dataset's CRS. NetCDF often says that its axes are degrees, and names none.
    pub fn crs(&self, file: &RasterFile, log: &Log) -> Result<Option<Crs>> {
        let RasterFile { dataset, name, .. } = file;
        let Grid { west, north, cell_width, cell_height, .. } = self.grid;
        let own = library::quietly(|| dataset.spatial_ref()).ok().and_then(|crs| Crs::of(&crs));
        let unplaced = (west, north, cell_width) == (0.0, 0.0, 1.0);
        if own.is_some()
            || unplaced
            || north > 91f64.max(90.0 + cell_height)
            || !says(file, &["#units=degrees_east", "#units=degree_east"])
        {
            return Ok(own);
        }
        log.info(format!("{name} has longitudes and latitudes and no CRS, and is taken to be in EPSG:4326."));
        Crs::lon_lat().map(Some)
    }
}
