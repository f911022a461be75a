//! Writing into a GeoPackage that exists.

use gdal::vector::{Feature, LayerAccess, LayerOptions};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use scanscape_methods::Result;

use super::Output;
use crate::{library, ogr};

impl Output {
    pub(super) fn open_package(&self) -> Result<Dataset> {
        library::messages().ok();
        let open_flags = GdalOpenFlags::GDAL_OF_VECTOR
            | GdalOpenFlags::GDAL_OF_UPDATE
            | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        Dataset::open_ex(
            &self.path,
            DatasetOptions { open_flags, allowed_drivers: Some(&["GPKG"]), ..Default::default() },
        )
        .map_err(|error| self.failed(library::cause(error)))
    }

    /// Replaces one layer by the staged one, in one transaction, and says whether there are others.
    pub(super) fn copy_into_package(&self) -> Result<bool> {
        let failed = |error| self.failed(library::cause(error));
        let staged = library::open(&self.staged().to_string_lossy(), GdalOpenFlags::GDAL_OF_VECTOR, &[])?;
        let (mut source, mut package) = (staged.layer(0).map_err(failed)?, self.open_package()?);
        // SAFETY: the layer is live, and GDAL returns terminated strings.
        let [key, shape] = unsafe {
            [
                gdal_sys::OGR_L_GetFIDColumn(source.c_layer()),
                gdal_sys::OGR_L_GetGeometryColumn(source.c_layer()),
            ]
            .map(|name| String::from_utf8_lossy(library::bytes(name)).into_owned())
        };
        let (key, shape) = (format!("FID={key}"), format!("GEOMETRY_NAME={shape}"));
        let mut transaction = package.start_transaction().map_err(failed)?;
        let (srs, ty) = (source.spatial_ref(), source.defn().geometry_type());
        let options = Some(&["OVERWRITE=YES", &key, &shape][..]);
        let layer = transaction
            .create_layer(LayerOptions { name: &self.layer_name(), srs: srs.as_ref(), ty, options })
            .map_err(failed)?;
        for field in source.defn().fields() {
            layer.create_defn_fields(&[(&field.name(), field.field_type())]).map_err(failed)?;
        }
        for feature in source.features() {
            let copy = Feature::new(layer.defn()).map_err(failed)?;
            // SAFETY: both features are live. A failure leaves a message, which is read below.
            unsafe {
                gdal_sys::OGR_F_SetFrom(copy.c_feature(), feature.c_feature(), 0);
                gdal_sys::OGR_F_SetFID(copy.c_feature(), gdal_sys::OGR_F_GetFID(feature.c_feature()));
            }
            copy.create(&layer).map_err(failed)?;
        }
        library::messages().map_err(|cause| self.failed(cause))?;
        transaction.commit().map_err(failed)?;
        let others = ogr::layer_names(&package).len() > 1;
        package.close().map_err(failed)?;
        Ok(others)
    }
}
