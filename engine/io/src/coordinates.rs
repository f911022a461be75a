//! Shapes from the columns of a table.

use geo_types::Geometry;
use scanscape_methods::geometry::{Point, bounds_of};
use scanscape_methods::{Progress, Result, refuse};

use super::parsing::{is_missing, key};
use super::shapes::Repairs;
use super::{Crs, Layer, Source, library};

/// The names of coordinate columns in order of preference, and whether they imply degrees.
const PAIRS: [(&str, &str, bool); 9] = [
    ("x", "y", false),
    ("lon", "lat", true),
    ("longitude", "latitude", true),
    ("easting", "northing", false),
    ("wkt", "wkt", false),
    ("lng", "lat", true),
    ("long", "lat", true),
    ("経度", "緯度", true),
    ("경도", "위도", true),
];

/// The indices of the x and the y column, which are the same for WKT.
///
/// After the usual names come any two that differ only in a lone x and y, as `POINT_X` and `POINT_Y` do.
pub(super) fn find(names: &[&str]) -> Option<(usize, usize)> {
    let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
    let index = |name: &str| keys.iter().position(|key| key == name);
    PAIRS.iter().find_map(|(x, y, _)| Some((index(x)?, index(y)?))).or_else(|| {
        keys.iter().enumerate().find_map(|(x, name)| {
            let words = name.split_inclusive(|c: char| !c.is_ascii_alphabetic());
            let is_x = |word: &str| word.trim_end_matches(|c: char| !c.is_ascii_alphabetic()) == "x";
            let twin: String =
                words.map(|word| if is_x(word) { word.replace('x', "y") } else { word.into() }).collect();
            Some((x, (twin != *name).then(|| index(&twin))??))
        })
    })
}

/// Gives a table its shapes from the columns that the user names, or else from those that look the part.
pub(super) fn locate(layer: &mut Layer, source: &Source, progress: &Progress) -> Result<()> {
    let names: Vec<&str> = layer.features.fields.iter().map(|field| field.name.as_str()).collect();
    let (x, y) = match (&source.x_field, &source.y_field) {
        (Some(x), Some(y)) if key(x) != key(y) => {
            (layer.field(x)?.name.clone(), layer.field(y)?.name.clone())
        }
        (None, None) => match find(&names).filter(|_| layer.features.shapes.is_none()) {
            Some((x, y)) if x == y => return from_wkt(layer, x, progress),
            Some((x, y)) => (names[x].to_owned(), names[y].to_owned()),
            None => return Ok(()),
        },
        _ => refuse!("X_FIELD and Y_FIELD must name two different fields. Set both, or neither."),
    };
    let pairs = layer.numbers(&x)?.into_iter().zip(layer.numbers(&y)?);
    progress.check()?;
    layer.features.shapes = Some(pairs.map(|(x, y)| Some(Geometry::Point((x?, y?).into()))).collect());
    let degrees = PAIRS.iter().any(|pair| pair.2 && pair.0 == key(&x) && pair.1 == key(&y));
    if degrees && source.crs.is_none() && !layer.features.crs.as_ref().is_some_and(Crs::is_geographic) {
        layer.features.crs = Some(Crs::lon_lat()?);
    }
    layer.log.info(format!("Took the coordinates of {} from \"{x}\" and \"{y}\".", layer.name));
    Ok(())
}

fn from_wkt(layer: &mut Layer, column: usize, progress: &Progress) -> Result<()> {
    let (field, mut repairs) = (&layer.features.fields[column], Repairs::default());
    let shapes = (0..layer.rows()).map(|row| {
        progress.check()?;
        let Some(text) = field.values.text(row).filter(|text| !is_missing(text)) else { return Ok(None) };
        match library::quietly(|| gdal::vector::Geometry::from_wkt(&text)) {
            Ok(geometry) => Ok(repairs.convert(&geometry)),
            Err(_) => Err(layer.fault(&field.name, row, "is not WKT. Correct it, or leave it empty")),
        }
    });
    layer.features.shapes = Some(shapes.collect::<Result<_>>()?);
    layer.features.fields.remove(column);
    repairs.report(&layer.name, &layer.log);
    Ok(())
}

/// Whether places without a CRS are probably degrees: in range, and far from the origin for their spread.
pub(super) fn look_like_degrees(places: &[Point]) -> bool {
    bounds_of(places.iter().copied()).is_some_and(|bounds| {
        let (low, high) = (bounds.min(), bounds.max());
        low.x.abs().max(high.x.abs()) <= 180.0
            && low.y.abs().max(high.y.abs()) <= 90.0
            && bounds.center().x.hypot(bounds.center().y) > 3.0 * bounds.width().max(bounds.height())
    })
}

#[cfg(test)]
mod tests {
    use super::find;

    #[test]
    fn columns_are_found_in_order_of_preference() {
        assert_eq!(find(&["lat", "lon", " Y", "X "]), Some((3, 2)));
        assert_eq!(find(&["WKT", "Latitude", "Longitude"]), Some((2, 1)));
        assert_eq!(find(&["좌표정보(X)", "좌표정보(Y)"]), Some((0, 1)));
        assert_eq!(find(&["max", "may", "x", "3", "3"]), None);
    }
}
