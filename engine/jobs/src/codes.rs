//! Rasters whose values may be the codes of classes.

/// With more values than this, a raster holds measurements even if it has a colour table.
pub const MOST_CLASSES: usize = 50;

/// The distinct values in rising order, if they are whole numbers and few.
pub fn codes(values: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let mut codes: Vec<f64> = Vec::new();
    for value in values.filter(|value| !value.is_nan()).map(|value| value + 0.0) {
        if let Err(place) = codes.binary_search_by(|code| code.total_cmp(&value)) {
            if value.fract() != 0.0 || codes.len() == MOST_CLASSES {
                return None;
            }
            codes.insert(place, value);
        }
    }
    Some(codes)
}
