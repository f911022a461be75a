//! The features of `INPUT`: where they are, what they are called and what they hold.

use geo::{Centroid, CoordsIter};
use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Point, bounds_of, trimmed_bounds};
use scanscape_base::{Figure, Message, Result, message, refusal, text};
use scanscape_io::is_polygonal;
use scanscape_io::{Crs, Features, Layer, Placed, Plane};
use scanscape_report::{Colour, MapFigure, Symbol};
use scanscape_scans::scan::Space;

use super::identifiers::identifiers;
use super::parameters::{INPUT, NAME, NEIGHBOUR_FILE, ORDER_BY};
use super::siting::{Purpose, Siting};
use super::{multipoints, pooling};
use crate::frame::Job;
use crate::network::Streets;
use crate::telling::Names;
use crate::telling::{PlaceNames, are_districts};

/// A class of features on a map.
pub(crate) struct Look {
    pub label: String,
    pub symbol: Symbol,
}

/// The distinct places of the usable features of a layer. They are numbered from 0 in the order of `rows`.
pub(crate) struct Places {
    pub layer: Layer,
    /// The first row of each place.
    pub rows: Vec<usize>,
    /// Every usable row, and its place.
    pub members: Placed<u32>,
    pub plane: Plane,
    unit: &'static str,
    /// Their shapes in the plane, and the centroids of those. Both are empty for a plain table.
    pub shapes: Vec<Geometry>,
    pub centres: Vec<Point>,
    /// A name for each row of the layer; empty if no field gives any.
    names: Vec<Option<String>>,
    /// Whether distances between them are great circles.
    on_globe: bool,
    /// Whether each is the middle of the places in a cell, and so none of the layer's shapes.
    in_cells: bool,
    /// What one of them is called, unless it is a region.
    pub point_noun: &'static str,
    /// Whether one that no field names goes by its coordinates, and not by its row, which may be a patient's.
    pub by_coordinates: bool,
    /// The network along which distances run, if they do.
    pub streets: Option<Streets>,
    /// The names of `PLACES` and of those streets.
    pub bearings: PlaceNames,
    /// Whether they are single persons or their homes.
    pub are_persons: bool,
    /// Whether their names are only the keys by which files are joined.
    names_are_keys: bool,
    /// Whether their names are only numbers, from a field that nobody asked for.
    pub are_numbered: bool,
}

impl Places {
    /// Reads `INPUT`, which needs no coordinates if a file gives its neighbours.
    pub fn read(job: &Job, purpose: Purpose) -> Result<Self> {
        Self::read_pooling(job, purpose, false)
    }

    /// [`read`](Self::read), where rows at one point are one place if they `are_parts` of it, such as its age
    /// groups.
    pub fn read_pooling(job: &Job, purpose: Purpose, are_parts: bool) -> Result<Self> {
        let mut layer = job.read_input(INPUT)?;
        multipoints::settle(job, &mut layer);
        let field = name_field(job, &layer);
        // A neighbour file says itself what is one region. The circular scan pools points as it measures,
        // which lets its map tell a case from a control at one address.
        let pools = |shapes: &[Geometry]| match purpose {
            Purpose::Neighbours => !job.has(NEIGHBOUR_FILE),
            _ if are_parts => true,
            _ => shapes.iter().all(is_polygonal),
        };
        let places = Self::of(job, layer, field, purpose, pools)?;
        if places.count() < places.members.rows.len() {
            job.log.info(message!(
                rows_pooled,
                "The {rows} of {layer} stand on {places}. Rows of one place were pooled: counts are added, \
                 and values averaged.",
                rows = Figure::plural(places.members.rows.len(), "row"),
                layer = places.layer.name,
                places = Figure::plural(places.count(), "place")
            ));
        }
        Ok(places)
    }

    /// The places of a layer, named by a field. `pools` says whether rows with the same shape are one place.
    pub fn of(
        job: &Job,
        layer: Layer,
        field: Option<String>,
        purpose: Purpose,
        pools: impl FnOnce(&[Geometry]) -> bool,
    ) -> Result<Self> {
        let names = field.as_ref().map(|field| Names::read(&layer, field)).transpose()?;
        let Names { names, are_numbers } = names.unwrap_or(Names { names: Vec::new(), are_numbers: true });
        job.progress.check()?;
        let siting = Siting::of(job, &layer, purpose)?;
        let Siting { plane, unit, placed: Placed { items: mut shapes, mut rows }, streets } = siting;
        let items = if pools(&shapes) {
            pooling::places_of(&shapes, &job.progress)?
        } else {
            (0..rows.len() as u32).collect()
        };
        let members = Placed { items, rows: rows.clone() };
        if members.items.last().is_some_and(|&last| last as usize + 1 < rows.len()) {
            let mut firsts = Placed { items: shapes, rows };
            let mut seen = 0;
            let mut places = members.items.iter();
            firsts.retain(|_, _| {
                places.next().filter(|&&place| place == seen).inspect(|_| seen += 1).is_some()
            });
            Placed { items: shapes, rows } = firsts;
        }
        job.progress.check()?;
        let centres = Vec::from_iter(shapes.iter().map(|shape| shape.centroid().unwrap_or_default().0));
        let on_globe =
            purpose == Purpose::Circles && layer.features.crs.as_ref().is_some_and(Crs::is_geographic);
        let bearings = bearings(job, &plane, &shapes)?.along(streets.as_ref().map(|streets| &streets.names));
        Ok(Self {
            are_numbered: job.get(NAME).is_none() && are_numbers,
            bearings,
            rows,
            members,
            unit,
            shapes,
            centres,
            names,
            on_globe,
            streets,
            ..Self::without_shapes(layer, plane)
        })
    }

    /// A place for each of a layer's `points`, which have been checked, and of which none may be left out.
    pub fn of_all(job: &Job, layer: Layer, name_field: &str, points: &[Point]) -> Result<Self> {
        // This plane only serves to draw in, so nothing is said about its distortion.
        let plane = Plane::around(layer.features.crs.as_ref(), points.to_vec(), &Default::default())?;
        let centres = plane.from_home(points)?;
        let rows = Vec::from_iter(0..points.len());
        if let Some(row) = centres.iter().position(|centre| !(centre.x + centre.y).is_finite()) {
            return Err(layer.fault(
                name_field,
                row,
                "lies beyond the reach of its CRS. Set the CRS that the coordinates are in",
            ));
        }
        let shapes = Vec::from_iter(centres.iter().map(|&centre| Geometry::Point(centre.into())));
        Ok(Self {
            bearings: bearings(job, &plane, &shapes)?,
            names_are_keys: true,
            members: Placed { items: (0..points.len() as u32).collect(), rows: rows.clone() },
            rows,
            unit: plane.unit(),
            shapes,
            centres,
            names: Names::read(&layer, name_field)?.names,
            point_noun: "location",
            by_coordinates: true,
            ..Self::without_shapes(layer, plane)
        })
    }

    /// A place for each row of a table without coordinates.
    pub fn of_keys(layer: Layer, name_field: &str, plane: Plane) -> Result<Self> {
        let rows = Vec::from_iter(0..layer.rows());
        Ok(Self {
            names_are_keys: true,
            members: Placed { items: (0..rows.len() as u32).collect(), rows: rows.clone() },
            rows,
            names: Names::read(&layer, name_field)?.names,
            ..Self::without_shapes(layer, plane)
        })
    }

    /// One place that stands for the whole of a layer.
    pub fn without_shapes(layer: Layer, plane: Plane) -> Self {
        Self {
            layer,
            rows: vec![0],
            members: Placed { items: vec![0], rows: vec![0] },
            plane,
            unit: "",
            shapes: Vec::new(),
            centres: Vec::new(),
            names: Vec::new(),
            on_globe: false,
            in_cells: false,
            point_noun: "point",
            by_coordinates: false,
            streets: None,
            bearings: PlaceNames::none(Bounds::new(Point::zero(), Point::zero())),
            are_persons: false,
            names_are_keys: false,
            are_numbered: false,
        }
    }

    /// Takes them for single persons, whose names are printed only if `NAME` asks for that.
    pub fn take_for_persons(&mut self, job: &Job) {
        self.are_persons = true;
        if job.get_if_offered(NAME).is_none() && !self.names_are_keys {
            self.names.clear();
        }
    }

    /// Whether they are points, or polygons that are known to be as small as buildings.
    pub fn may_be_homes(&self) -> bool {
        !self.are_polygons() || self.unit == "m" && !are_districts(&self.shapes)
    }

    /// Takes them for single persons if each of their `values` only says yes or no.
    pub fn look_for_persons(&mut self, job: &Job, values: &[f64]) {
        if self.have_shapes()
            && self.may_be_homes()
            && values.iter().all(|value| value.is_nan() || [0.0, 1.0].contains(value))
        {
            self.take_for_persons(job);
            job.shows_persons();
        }
    }

    /// Whether the finding and the report call them by their names.
    pub fn show_names(&self) -> bool {
        self.are_named() && !(self.are_persons && self.names_are_keys)
    }

    /// The unit of their plane.
    pub fn unit(&self) -> &'static str {
        self.unit
    }

    /// Pools the places into cells, which are numbered in the order in which they first appear.
    pub fn pool_into(&mut self, cells: &[u32]) {
        let mut rows = Vec::new();
        let mut sums = Vec::<(Point, f64)>::new();
        for ((&cell, &centre), &row) in cells.iter().zip(&self.centres).zip(&self.rows) {
            if cell as usize == rows.len() {
                rows.push(row);
                sums.push(Default::default());
            }
            let (sum, count) = &mut sums[cell as usize];
            (*sum, *count) = (*sum + centre, *count + 1.0);
        }
        self.centres = sums.into_iter().map(|(sum, count)| sum / count).collect();
        self.shapes = self.centres.iter().map(|&centre| Geometry::Point(centre.into())).collect();
        self.members.items.iter_mut().for_each(|place| *place = cells[*place as usize]);
        (self.rows, self.names) = (rows, Vec::new());
        (self.on_globe, self.in_cells, self.point_noun) = (false, true, "cell");
    }

    /// Whether a field names them.
    pub fn are_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// Their shapes in the CRS of the layer, ready for their fields.
    pub fn features(&self) -> Result<Features> {
        if self.in_cells {
            return self.plane.features(self.shapes.iter().cloned());
        }
        let shapes = (0..self.count()).map(|place| self.own_shape(place).cloned());
        let shapes = self.layer.features.shapes.as_ref().map(|_| shapes.collect());
        Ok(Features { shapes, crs: self.layer.features.crs.clone(), ..Features::default() })
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// A key that places at one point share. A place without coordinates has its own.
    pub fn point_key(&self, place: usize) -> std::result::Result<[u64; 2], usize> {
        self.centres.get(place).map(|at| [at.x, at.y].map(f64::to_bits)).ok_or(place)
    }

    pub fn are_polygons(&self) -> bool {
        !self.shapes.is_empty() && self.shapes.iter().all(is_polygonal)
    }

    /// Whether they lie anywhere. The one place of a purely temporal scan does not, nor do those of a plain
    /// table.
    pub fn have_shapes(&self) -> bool {
        !self.shapes.is_empty()
    }

    /// What the report calls one of them.
    pub fn noun(&self) -> &'static str {
        if self.shapes.is_empty() || self.are_polygons() { "region" } else { self.point_noun }
    }

    /// A feature's shape in the CRS of the layer.
    pub fn own_shape(&self, place: usize) -> Option<&Geometry> {
        self.layer.features.shapes.as_ref()?[self.rows[place]].as_ref()
    }

    /// The coordinates between which the circular scan measures.
    pub fn locations(&self) -> Result<(Vec<Point>, Space)> {
        if !self.on_globe {
            return Ok((self.centres.clone(), Space::Plane));
        }
        let exact = |(place, centre)| match self.own_shape(place) {
            Some(Geometry::Point(point)) => point.0,
            _ => centre,
        };
        Ok((self.plane.to_home(&self.centres)?.into_iter().enumerate().map(exact).collect(), Space::Globe))
    }

    /// A place's name, or else its row or its coordinates.
    pub fn name(&self, place: usize) -> String {
        if self.by_coordinates && !self.are_named() {
            return self.coordinates(place);
        }
        let row = self.rows[place];
        self.names.get(row).cloned().flatten().unwrap_or_else(|| self.layer.row_name(row))
    }

    fn coordinates(&self, place: usize) -> String {
        let home = self.centres.get(place).and_then(|&at| self.plane.to_home(&[at]).ok());
        let rounded =
            |value: f64, decimals: usize| format!("{value:.decimals$}").parse::<f64>().unwrap_or(value);
        match (home.as_deref(), self.plane.home()) {
            (Some([at]), Some(crs)) if crs.is_geographic() => {
                format!("longitude {}, latitude {}", rounded(at.x, 4), rounded(at.y, 4))
            }
            (Some([at]), Some(_)) => format!("x {:.0}, y {:.0}", at.x, at.y),
            (Some([at]), None) => format!("x {}, y {}", rounded(at.x, 3), rounded(at.y, 3)),
            _ => "All".into(),
        }
    }

    /// The start of a sentence about a feature, such as "In counties.csv, line 5 (Anson)".
    pub fn describe(&self, place: usize) -> String {
        let row = self.rows[place];
        let name = self.names.get(row).cloned().flatten().map_or(String::new(), |name| format!(" ({name})"));
        format!("In {}, {}{name}", self.layer.name, self.layer.row_name(row))
    }

    /// A field's number in each usable row, with NaN where there is none.
    pub fn row_numbers(&self, field: &str) -> Result<Vec<f64>> {
        let numbers = self.layer.numbers(field)?;
        Ok(self.members.rows.iter().map(|&row| numbers[row].unwrap_or(f64::NAN)).collect())
    }

    /// The sum at each place, of a number for each usable row.
    pub fn sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count()];
        self.members.items.iter().zip(values).for_each(|(&place, value)| sums[place as usize] += value);
        sums
    }

    /// For each usable row, what its place has.
    pub fn by_row<T>(&self, of_place: impl Fn(usize) -> T) -> impl Iterator<Item = T> {
        self.members.items.iter().map(move |&place| of_place(place as usize))
    }

    /// The numbers of `ORDER_BY`, if it is given.
    pub fn order(&self, job: &Job) -> Result<Option<Vec<f64>>> {
        job.get(ORDER_BY).map(|field| self.heights(job, &field, ORDER_BY.name)).transpose()
    }

    /// The numbers of the field that `parameter` names, for a tree. Those that are missing are counted.
    pub fn heights(&self, job: &Job, field: &str, parameter: &'static str) -> Result<Vec<f64>> {
        self.values(job, field, parameter, "no echelon")
    }

    /// The mean of a field at each place, for any use. `lack` says what a place without a value goes without.
    pub fn values(&self, job: &Job, field: &str, parameter: &'static str, lack: &str) -> Result<Vec<f64>> {
        let of_rows = self.row_numbers(field)?;
        job.log.check("the values are not row numbers or codes", identifiers(field, &of_rows));
        let known = |part: fn(f64) -> f64| {
            self.sums(&Vec::from_iter(
                of_rows.iter().map(|&value| if value.is_nan() { 0.0 } else { part(value) }),
            ))
        };
        let values: Vec<f64> =
            known(|value| value).iter().zip(known(|_| 1.0)).map(|(sum, rows)| sum / rows).collect();
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if missing == values.len() {
            return Err(refusal!(
                field_empty,
                "The field {field} of {layer} is empty. Choose another {parameter}.",
                layer = self.layer.name,
                parameter = Message::from(parameter)
            ));
        }
        job.log.skip(missing, &self.layer.name, format!("no value of {field}, and so {lack}"));
        Ok(values)
    }

    /// Warns of features that have no rate, and so are in no window of an echelon scan.
    pub fn warn_of_empty(&self, job: &Job, values: &[f64]) {
        let empty: Vec<usize> = (0..self.count()).filter(|&place| values[place].is_nan()).collect();
        if !empty.is_empty() && !job.has(ORDER_BY) {
            job.log.warn(message!(
                places_without_rate,
                "With no population there is no rate, so no cluster can include or cross {places}: {names}.",
                places = Figure::plural(empty.len(), self.noun()),
                names = text::list(empty.iter().map(|&place| self.name(place)))
            ));
        }
    }

    /// The features as they came, ready for more fields.
    pub fn copy(&self) -> Features {
        self.layer.copy(&self.members.rows)
    }

    /// A map of the features, each in the symbol of its class, with room for `more`. `None` for a plain
    /// table.
    pub fn map(
        &self,
        classes: &[Look],
        class_of: impl Fn(usize) -> usize,
        more: &[Geometry],
    ) -> Option<MapFigure> {
        let corners = self.shapes.iter().flat_map(CoordsIter::coords_iter);
        let bounds = bounds_of(corners.chain(more.iter().flat_map(CoordsIter::coords_iter)))?;
        let mut map = MapFigure::new(bounds, self.unit);
        let polygons = self.are_polygons();
        self.streets.iter().for_each(|streets| streets.draw(&mut map));
        for (class, Look { label, symbol }) in classes.iter().enumerate() {
            let mut members = (0..self.count()).filter(|&place| class_of(place) == class).peekable();
            let symbol = if self.count() > 2000 {
                Symbol { stroke: Colour::CLEAR, size: 4.0, ..*symbol }
            } else {
                *symbol
            };
            match members.peek() {
                None => continue,
                Some(_) if polygons => map.legend.area(label, symbol),
                Some(_) => map.legend.point(label, symbol),
            };
            map.shapes(members.map(|place| &self.shapes[place]), symbol);
        }
        Some(map)
    }
}

fn bearings(job: &Job, plane: &Plane, shapes: &[Geometry]) -> Result<PlaceNames> {
    let corners = Vec::from_iter(shapes.iter().flat_map(CoordsIter::coords_iter));
    if corners.is_empty() {
        return Ok(PlaceNames::none(Bounds::new(Point::zero(), Point::zero())));
    }
    // One mislocated point must not put all the others in a corner.
    PlaceNames::read(job, plane, trimmed_bounds(&corners, corners.len() / 1000))
}

fn name_field(job: &Job, layer: &Layer) -> Option<String> {
    let guess = layer.name_field();
    if let Some(field) = guess {
        job.settle(NAME, &field.name);
    }
    job.get(NAME).or(guess.map(|field| field.name.clone()))
}
