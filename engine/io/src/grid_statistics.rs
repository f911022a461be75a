//! Grid statistics as a table: a row for each cell, known by its centre or by its mesh code.

use geo_types::{Geometry, Rect};
use scanscape_base::geometry::{Lattice, Point};
use scanscape_base::{Result, message};

use super::parsing::key;
use super::{Crs, Field, Layer};

impl Layer {
    /// Turns points that are the centres of a grid's cells into those cells. Any other layer stays as it is.
    pub fn centres_to_cells(&mut self) {
        let centre = |shape: &Geometry| if let Geometry::Point(point) = shape { Some(point.0) } else { None };
        let centres: Option<Vec<Point>> =
            self.features.shapes.iter().flatten().flatten().map(centre).collect();
        let Some(lattice) = centres.as_deref().and_then(Lattice::of) else { return };
        for (shape, &[column, row]) in
            self.features.shapes.iter_mut().flatten().flatten().zip(&lattice.places)
        {
            let cell = Rect::new(lattice.corner([column, row]), lattice.corner([column + 1, row + 1]));
            *shape = cell.to_polygon().into();
        }
        self.log.info(message!(
            points_are_cells,
            "The points of {layer} stand on a grid, and are taken for the centres of its cells.",
            layer = self.name
        ));
    }

    /// Gives a table without coordinates the cells of its field of Japanese mesh codes, if it has one.
    pub(super) fn locate_by_mesh_codes(&mut self) -> Result<()> {
        let is_named = |field: &&Field| {
            ["mesh", "メッシュ", "keycode"]
                .iter()
                .any(|word| key(&field.name).replace(['_', ' '], "").contains(word))
        };
        let cells = |field: &Field| {
            let codes = Vec::from_iter((0..self.rows()).map(|row| field.values.text(row)));
            let cells = Vec::from_iter(codes.iter().map(|code| mesh_cell(code.as_ref()?.trim())));
            let found = cells.iter().flatten().count();
            // A few slips are counted later, as rows without coordinates.
            (found > 0 && 10 * found >= 9 * codes.iter().flatten().count())
                .then(|| (field.name.clone(), cells))
        };
        let Some((field, cells)) = self.features.fields.iter().filter(is_named).find_map(cells) else {
            return Ok(());
        };
        self.features.shapes = Some(cells.into_iter().map(|cell| Some(cell?.to_polygon().into())).collect());
        if !self.features.crs.as_ref().is_some_and(Crs::is_geographic) {
            self.features.crs = Crs::parse("EPSG:6668")?;
        }
        self.log.info(message!(
            cells_from_mesh_codes,
            "Took the cells of {layer} from the mesh codes (JIS X 0410) in \"{field}\".",
            layer = self.name
        ));
        Ok(())
    }
}

/// The cell, in degrees, of a code of JIS X 0410: four digits for 80 km, six for 10 km, eight for 1 km, and
/// one more for each halving of that.
fn mesh_cell(code: &str) -> Option<Rect> {
    /// The sides of a cell of 80 km, in those of the smallest. Whole numbers give neighbours the same
    /// corners.
    const SIDE: u32 = 8 * 10 * 8;
    let code = code.strip_suffix(".0").unwrap_or(code);
    let digits: Vec<u32> = code.chars().map(|digit| digit.to_digit(10)).collect::<Option<_>>()?;
    let [a, b, c, d, finer @ ..] = &digits[..] else { return None };
    let (mut row, mut column, mut side) = (SIDE * (10 * a + b), SIDE * (100 + 10 * c + d), SIDE);
    let is_in_japan = (30..=68).contains(&(10 * a + b)) && (22..=53).contains(&(10 * c + d));
    if !is_in_japan || ![0, 2, 4, 5, 6, 7].contains(&finer.len()) {
        return None;
    }
    let (pairs, halvings) = finer.split_at(finer.len().min(4));
    let splits = pairs.chunks(2).zip([8, 10]).map(|(pair, parts)| Some((pair[0], pair[1], parts)));
    let halves = halvings.iter().map(|quarter| quarter.checked_sub(1).map(|index| (index / 2, index % 2, 2)));
    for split in splits.chain(halves) {
        let (north, east, parts) = split.filter(|&(north, east, parts)| north < parts && east < parts)?;
        side /= parts;
        row += north * side;
        column += east * side;
    }
    let corner =
        |column: u32, row: u32| (f64::from(column) / f64::from(SIDE), f64::from(row) / f64::from(SIDE) / 1.5);
    Some(Rect::new(corner(column, row), corner(column + side, row + side)))
}

#[cfg(test)]
mod tests {
    use geo::Contains;

    use super::*;

    #[test]
    fn tokyo_station_lies_in_its_cell_at_every_level() {
        let station = Point { x: 139.767_125, y: 35.681_236 };
        for (code, seconds) in [
            ("5339", 3600.0),
            ("533946", 450.0),
            ("53394611", 45.0),
            ("53394611.0", 45.0),
            ("533946113", 22.5),
            ("5339461132", 11.25),
        ] {
            let cell = mesh_cell(code).unwrap();
            assert!(cell.contains(&station) && (cell.width() * 3600.0 - seconds).abs() < 1e-6, "{code}");
        }
        assert!(
            ["53398611", "533946115", "53394", "20200101", "5339461a"]
                .iter()
                .all(|code| mesh_cell(code).is_none())
        );
    }
}
