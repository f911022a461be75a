//! Polygons with a field, such as the tracts of a census, and their way onto a grid.

use geo::{Area, ConvexHull, CoordsIter};
use geo_types::{MultiPoint, MultiPolygon};
use scanscape_base::geometry::{Bounds, Grid, Region, Surface, bounds_of};
use scanscape_base::{Figure, Message, Remark, Result, message, refusal, refuse, text};
use scanscape_io::{Layer, Placed, Plane};
use scanscape_points::people::Census;

use super::parameters::{Amount, CELL_SIZE, MASK};
use crate::frame::common::NO_DATA;
use crate::frame::{Job, Parameter};

/// The names by which a dialog knows a field of people.
pub(crate) const USUAL_NAMES: &[&str] = &["population", "people", "pop", "residents", "inhabitants"];

/// The polygons of a layer on a grid.
pub(crate) struct Tracts {
    pub layer: Layer,
    pub polygons: Placed<MultiPolygon>,
    pub census: Census,
    amount: Amount,
}

impl Tracts {
    /// Lays a layer's polygons on cells of `CELL_SIZE`, with their counts in `MASK`. By default the cells are
    /// as large as `cell`, or else a thousandth of the polygons' longer side. They also cover any rectangle
    /// `within`.
    pub fn new(
        job: &Job,
        layer: Layer,
        plane: &Plane,
        amount: Amount,
        cell: Option<f64>,
        within: Option<Bounds>,
    ) -> Result<Self> {
        let polygons = layer.polygons(plane, &job.progress)?;
        let bounds: Bounds = bounds_of(
            polygons
                .items
                .iter()
                .flat_map(CoordsIter::coords_iter)
                .chain(within.iter().flat_map(CoordsIter::coords_iter)),
        )
        .ok_or_else(|| no_area(&layer))?;
        let cell = job.number_or(CELL_SIZE, cell.unwrap_or(bounds.width().max(bounds.height()) / 1000.0));
        let grid = Grid { areas: plane.areas, ..Grid::covering(bounds, cell)? };
        if amount == Amount::Value && job.has(MASK) {
            job.log.warn(message!(
                mask_unused,
                "MASK was not used: it is for counts, and a value holds everywhere."
            ));
        }
        let mask = if amount == Amount::Count { job.read(MASK)? } else { None };
        let land = mask.as_ref().map(|mask| mask.polygons(plane, &job.progress)).transpose()?;
        let census =
            Census::new(&polygons.items, land.as_ref().map(|land| &land.items[..]), grid, &job.progress)?;
        let tracts = Self { layer, polygons, census, amount };
        job.log.check("no polygon lies on another", tracts.overlap());
        if let Some(mask) = mask {
            job.log.check("every polygon has a part in the mask", tracts.unmasked(&mask.name)?);
        }
        Ok(tracts)
    }

    /// The union of the polygons.
    pub fn region(&self, job: &Job) -> Result<Region> {
        Region::new(&scanscape_io::union(self.polygons.items.clone(), &job.progress)?)
            .ok_or_else(|| no_area(&self.layer))
    }

    /// The convex hull of the polygons.
    pub fn hull(&self) -> Result<Region> {
        let corners: MultiPoint = self.polygons.items.iter().flat_map(CoordsIter::coords_iter).collect();
        Region::new(&corners.convex_hull().into()).ok_or_else(|| no_area(&self.layer))
    }

    /// Whether the polygons are the cells of a grid, of which a table may list only the inhabited ones.
    pub fn are_cells(&self) -> bool {
        let all = &self.polygons.items;
        let first = all[0].unsigned_area();
        all.iter().all(|own| own.coords_count() <= 7 && (own.unsigned_area() / first - 1.0).abs() < 0.25)
    }

    /// The density of some counts, with 0 where there is no polygon.
    pub fn density_with_zeros(&self, counts: &[f64]) -> Surface {
        let mut surface = self.census.counts(counts);
        let grid = surface.grid;
        for (value, weight) in surface.values.iter_mut().zip(grid.weights()) {
            *value = value.max(0.0) / (weight * grid.cell_area());
        }
        surface
    }

    /// What each of some polygons is called: by its name, or a code of its own, or else by its row.
    pub fn names(&self, polygons: &[usize]) -> Vec<String> {
        let field = self.layer.name_field().or_else(|| self.layer.code_field());
        let name = |row: usize| {
            field
                .and_then(|field| field.values.text(row))
                .map_or_else(|| self.layer.row_name(row), String::from)
        };
        polygons.iter().map(|&polygon| name(self.polygons.rows[polygon])).collect()
    }

    /// What a surface of a field is called.
    pub fn name(&self, field: &str) -> String {
        format!("{field} in {}", self.layer.name)
    }

    /// A field's number for each polygon; NaN where a value is missing. `kind` is the parameter that says
    /// what the field holds, if there is one.
    pub fn numbers(&self, job: &Job, field: &str, kind: Option<Parameter<Amount>>) -> Result<Vec<f64>> {
        let all = self.layer.numbers(field)?;
        let code = job.get_if_offered(NO_DATA).filter(|_| self.amount == Amount::Value);
        let number = |&row: &usize| all[row].filter(|&value| Some(value) != code).unwrap_or(f64::NAN);
        let numbers = Vec::from_iter(self.polygons.rows.iter().map(number));
        let name = self.name(field);
        if self.amount == Amount::Value {
            let lacking = numbers.iter().filter(|value| value.is_nan()).count();
            if lacking == numbers.len() {
                refuse!(field_is_empty, "{name} is empty in every polygon. Choose another field.");
            }
            self.skip(job, lacking, field);
            return Ok(numbers);
        }
        let total: f64 = numbers.iter().sum();
        if total == 0.0 {
            refuse!(
                counts_all_zero,
                "{name} is 0 in every polygon. Choose a field of counts, such as people."
            );
        }
        let said = |kind: Parameter<Amount>| {
            let remedy =
                message!(set_kind_to_value, "If it is a rate, a share or a mean, set {kind} to value.");
            remedy.with_remedy(kind.name, "value")
        };
        let fractions = message!(
            counts_have_fractions,
            "{name} holds fractions, and was taken for a count, which adds up to {total}.",
            total = Figure::number(total)
        );
        let has_fractions = numbers.iter().any(|count| count.fract() != 0.0);
        let remark = || Remark::undoing(Message::paragraph([fractions].into_iter().chain(kind.map(said))));
        job.log.check("the counts are whole numbers", has_fractions.then(remark));
        Ok(numbers)
    }

    /// The density of some counts, or the mean of some values, in each cell.
    pub fn surface(&self, numbers: &[f64]) -> Surface {
        match self.amount {
            Amount::Count => self.census.density(numbers),
            Amount::Value => self.census.means(numbers),
        }
    }

    /// Whether its fields are counts.
    pub fn holds_counts(&self) -> bool {
        self.amount == Amount::Count
    }

    fn skip(&self, job: &Job, rows: usize, field: &str) {
        job.log.skip(rows, &self.layer.name, message!(value_missing, "no value in \"{field}\""));
    }

    fn overlap(&self) -> Option<Remark> {
        let share = self.census.overlap();
        let said = message!(
            polygons_overlap,
            "The polygons of {layer} lie on one another for {share} of their area, so some ground counts \
             twice. Take out any row of a total, or of a larger district.",
            layer = self.layer.name,
            share = Figure::percent(share)
        );
        (share > 0.01).then(|| if share > 0.1 { Remark::undoing(said) } else { Remark::caution(said) })
    }

    fn unmasked(&self, mask: &str) -> Result<Option<Remark>> {
        let unmasked = self.census.unmasked();
        let layer = &self.layer.name;
        if unmasked.len() == self.polygons.items.len() {
            refuse!(
                mask_elsewhere,
                "No polygon of {layer} has a part in {mask}. Check that the two overlap, and that each has \
                 the right CRS."
            );
        }
        let rows = unmasked.iter().map(|&polygon| self.layer.row_name(self.polygons.rows[polygon]));
        let said = message!(
            polygons_unmasked,
            "Spread {polygons} of {layer} whole, for lack of a part in {mask}: {rows}.",
            polygons = Figure::plural(unmasked.len(), "polygon"),
            rows = text::list(rows)
        );
        Ok((!unmasked.is_empty()).then(|| Remark::caution(said)))
    }
}

fn no_area(layer: &Layer) -> scanscape_base::Error {
    refusal!(
        polygons_without_area,
        "{layer} holds no polygon with an area. Choose another.",
        layer = layer.name
    )
}

/// A total of people, in whole numbers.
pub(crate) fn total(counts: &[f64]) -> Figure {
    let total: f64 = counts.iter().sum();
    Figure::new(total, if total < 1000.0 { text::number(total) } else { text::count(total.round() as usize) })
}

/// The area for which people give a density, and its size in the plane.
pub(crate) fn unit_of_area(plane: &Plane) -> (&'static str, f64) {
    if plane.unit() == "m" { ("square kilometre", 1e6) } else { ("square unit", 1.0) }
}
