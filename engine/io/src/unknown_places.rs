//! Coordinates that are codes for a place which is not known.

use geo_types::Geometry;
use scanscape_base::geometry::{Point, bounds_of};
use scanscape_base::{Figure, message};

use super::Layer;
use super::columns::NO_DATA_CODES;
use super::coordinates::look_like_degrees;

/// As in the crash records of the United States: not reported, not available, and unknown.
const OF_PLACES: [f64; 6] = [77.7777, 88.8888, 99.9999, 777.7777, 888.8888, 999.9999];

fn is_code(value: f64) -> bool {
    NO_DATA_CODES.contains(&value)
        || value.fract() != 0.0 && OF_PLACES.iter().any(|code| (value.abs() - code).abs() < 1.2e-4)
}

/// Takes the shape from each point that has such a code and lies apart from all the others. It is then
/// skipped and counted like any row without coordinates.
pub(super) fn clear(layer: &mut Layer) {
    let has_crs = layer.features.crs.is_some();
    let Some(shapes) = &mut layer.features.shapes else { return };
    let point = |shape: &Option<Geometry>| {
        if let Some(Geometry::Point(point)) = shape { Some(point.0) } else { None }
    };
    let is_suspect = |place: &Point| is_code(place.x) || is_code(place.y) || *place == Point::zero();
    let suspects = shapes.iter().filter_map(point).filter(is_suspect).count();
    // A few places have no bounds to lie apart from.
    if suspects == 0 || shapes.iter().filter_map(point).count() < suspects + 10 {
        return;
    }
    let Some(others) = bounds_of(shapes.iter().filter_map(point).filter(|place| !is_suspect(place))) else {
        return;
    };
    let [low, high] = [others.min(), others.max()];
    let is_unknown = |place: Point| {
        let away = [(low.x - place.x).max(place.x - high.x), (low.y - place.y).max(place.y - high.y)];
        let size = others.width().max(others.height());
        match [place.x, place.y].map(is_code) {
            [true, true] => away[0].max(away[1]) > size / 10.0,
            [true, false] => away[0] > size,
            [false, true] => away[1] > size,
            [false, false] => {
                !has_crs && look_like_degrees(&[low, high]) || size > 0.0 && away[0].max(away[1]) > 2.0 * size
            }
        }
    };
    let mut cleared = Vec::new();
    for shape in shapes {
        if let Some(place) = point(shape).filter(|place| is_suspect(place) && is_unknown(*place)) {
            cleared.push(place);
            *shape = None;
        }
    }
    if let Some(first) = cleared.first() {
        layer.log.info(message!(
            places_coded,
            "In {rows} of {layer}, the coordinates are a code for an unknown place, such as {x}, {y}.",
            rows = Figure::plural(cleared.len(), "row"),
            layer = layer.name,
            x = first.x,
            y = first.y
        ));
    }
}
