//! What the numbers that a band stores mean.

use gdal::Metadata;
use gdal::raster::{GdalDataType, RasterBand};

/// From the numbers that a band stores to the values that they mean.
pub(super) struct Meaning {
    /// Before release 3.7, GDAL hands signed bytes over as unsigned ones.
    signed_bytes: bool,
    no_data: Vec<f64>,
    /// Ranges of values, after scale and offset, that the user calls no data.
    gaps: Vec<[f32; 2]>,
    scale: f64,
    offset: f64,
    /// Whether GDAL's mask may hide cells that [`value`](Self::value) does not.
    pub is_masked: bool,
}

/// What the user says of a band's cells without data.
pub(super) struct Declared<'a> {
    /// False where the band's own no-data value is switched off.
    pub uses_own: bool,
    /// A further value, as it is stored or as it is shown.
    pub value: Option<f64>,
    /// Further ranges of values as they are shown. A missing end is open.
    pub ranges: &'a [[Option<f64>; 2]],
}

impl Meaning {
    pub fn of(band: &RasterBand, declared: Declared) -> Self {
        let signed_bytes =
            band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|kind| kind == "SIGNEDBYTE");
        // NetCDF may have `missing_value`, as a list too, beside the `_FillValue` that GDAL reports.
        let missing = band.metadata_item("missing_value", "").unwrap_or_default();
        let missing = missing.split(['{', ',', '}']).filter_map(|value| value.trim().parse().ok());
        let stored = |value: f64| match band.band_type() {
            // The lowest number in single precision is often written with its last digit rounded up.
            GdalDataType::Float32 => f64::from((value as f32).clamp(f32::MIN, f32::MAX)),
            _ if signed_bytes && value > 127.0 => value - 256.0,
            _ => value,
        };
        let own = band.no_data_value().map(stored);
        let no_data = own
            .into_iter()
            .chain(missing.map(stored))
            .filter(|&value| declared.uses_own || Some(value) != own)
            .chain(declared.value.map(stored));
        // QGIS shows its user a value in single precision.
        let range = |&[low, high]: &[Option<f64>; 2]| {
            [low.map_or(f32::MIN, |low| low as f32), high.map_or(f32::MAX, |high| high as f32)]
        };
        let shown = declared.value.map(|value| [value as f32; 2]);
        let may_be_rounded =
            declared.uses_own && own.is_some_and(f64::is_finite) && !band.band_type().is_integer();
        Self {
            signed_bytes,
            no_data: no_data.collect(),
            gaps: declared.ranges.iter().map(range).chain(shown).collect(),
            scale: band.scale().unwrap_or(1.0),
            offset: band.offset().unwrap_or(0.0),
            is_masked: band.mask_flags().is_ok_and(|flags| {
                !flags.is_all_valid() && (!flags.is_nodata() || flags.is_per_dataset() || may_be_rounded)
            }),
        }
    }

    /// NaN for no data and for an infinity.
    #[inline]
    pub fn value(&self, stored: f64) -> f64 {
        let stored = if self.signed_bytes && stored > 127.0 { stored - 256.0 } else { stored };
        let value = stored * self.scale + self.offset;
        let is_gap = stored.is_infinite()
            || self.no_data.iter().any(|&code| is_code(stored, code))
            || self.gaps.iter().any(|&[low, high]| (low..=high).contains(&(value as f32)));
        if is_gap { f64::NAN } else { value }
    }
}

/// A code that is larger than any measurement is often declared with few of its digits, as -3.4e38 is.
#[inline]
fn is_code(value: f64, code: f64) -> bool {
    value == code || code.abs() > 1e18 && (value / code - 1.0).abs() < 0.01
}
