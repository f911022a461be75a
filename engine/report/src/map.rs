//! A map as SVG. Its size in bytes follows its pixels, however many features it shows.

use std::borrow::Borrow;
use std::collections::HashSet;
use std::fmt::Write;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use geo::{BoundingRect, CoordsIter, InteriorPoint};
use geo_types::{Geometry, LineString};
use maud::{Markup, Render, html};
use scanscape_base::geometry::{Bounds, Grid, Point, bounds_of, circle_polygon, squared_distance};
use scanscape_base::text;

use super::picture::png;
use super::{Colour, Figure, Legend, Symbol};

const WIDTH: f64 = 860.0;
const MOST_HEIGHT: f64 = 640.0;
const MARGIN: f64 = 14.0;

/// A place that a map draws for its reader's bearings, with its name, which may be empty.
pub type Bearing = (Geometry, String);

/// A map of the plane, drawn from the bottom up, with a scale bar and a legend.
#[derive(Debug, Clone)]
pub struct MapFigure {
    /// The key under it.
    pub legend: Legend,
    centre: Point,
    /// Pixels in a unit of the plane.
    scale: f64,
    height: f64,
    unit: &'static str,
    layers: Vec<Markup>,
    labels: Vec<Markup>,
}

impl MapFigure {
    /// A map that shows `bounds`, in a plane whose lengths are in `unit`.
    pub fn new(bounds: Bounds, unit: &'static str) -> Self {
        let scale =
            ((WIDTH - 2.0 * MARGIN) / bounds.width()).min((MOST_HEIGHT - 2.0 * MARGIN) / bounds.height());
        let scale = if scale.is_finite() { scale } else { 1.0 };
        let height = (bounds.height() * scale + 2.0 * MARGIN).max(80.0).round();
        Self {
            legend: Legend::default(),
            centre: bounds.center(),
            scale,
            height,
            unit,
            layers: Vec::new(),
            labels: Vec::new(),
        }
    }

    /// Draws a raster, given the colour of each cell. A large one is thinned.
    pub fn raster(&mut self, grid: &Grid, colour: impl Fn(usize) -> Colour) -> &mut Self {
        self.draw_raster(grid, &colour)
    }

    fn draw_raster(&mut self, grid: &Grid, colour: &dyn Fn(usize) -> Colour) -> &mut Self {
        let columns = grid.columns.min(WIDTH as usize);
        let rows = grid.rows.min(MOST_HEIGHT as usize);
        let middle = |i: usize, shown: usize, all: usize| (2 * i + 1) * all / (2 * shown);
        let cell = |i: usize| {
            middle(i / columns, rows, grid.rows) * grid.columns + middle(i % columns, columns, grid.columns)
        };
        if let Some(image) = png(columns, rows, &|pixel| colour(cell(pixel))) {
            let corner = self.pixel(Point { x: grid.west, y: grid.north });
            let bounds = grid.bounds();
            self.layers.push(html! {
                image x=(corner.x) y=(corner.y)
                    width=(bounds.width() * self.scale) height=(bounds.height() * self.scale)
                    preserveAspectRatio="none" style="image-rendering:pixelated"
                    href=(image) {}
            });
        }
        self
    }

    /// Draws points.
    pub fn points(&mut self, points: impl IntoIterator<Item = Point>, symbol: Symbol) -> &mut Self {
        self.draw_points(&mut points.into_iter(), symbol)
    }

    fn draw_points(&mut self, points: &mut dyn Iterator<Item = Point>, symbol: Symbol) -> &mut Self {
        let mut path = String::new();
        let mut drawn = HashSet::new();
        let apart = (symbol.size / 2.0).max(1.5);
        for Point { x, y } in points.map(|point| self.pixel(point)) {
            let visible = (0.0..=WIDTH).contains(&x) && (0.0..=self.height).contains(&y);
            if visible && drawn.insert(((x / apart) as i32, (y / apart) as i32)) {
                write!(path, "M{x:.1} {y:.1}h0").ok();
            }
        }
        // A point is a line of no length with round ends, so that all of them are one path.
        let dots = |colour: Colour, size: f64| {
            html! {
                path d=(path) stroke=(colour) stroke-width=(size) stroke-linecap="round" {}
            }
        };
        if !path.is_empty() {
            let outline = (symbol.stroke != Colour::CLEAR)
                .then(|| dots(symbol.stroke, symbol.size + 2.0 * symbol.width));
            let fill =
                if outline.is_some() && symbol.fill == Colour::CLEAR { Colour::WHITE } else { symbol.fill };
            self.layers.extend(outline.into_iter().chain([dots(fill, symbol.size)]));
        }
        self
    }

    /// Draws points, lines and polygons in one symbol. One smaller than a pixel or two becomes a dot.
    pub fn shapes<S: Borrow<Geometry>>(
        &mut self,
        shapes: impl IntoIterator<Item = S>,
        symbol: Symbol,
    ) -> &mut Self {
        let shapes = Vec::from_iter(shapes);
        self.draw_shapes(&mut shapes.iter().map(Borrow::borrow), symbol)
    }

    fn draw_shapes(&mut self, shapes: &mut dyn Iterator<Item = &Geometry>, symbol: Symbol) -> &mut Self {
        let mut areas = String::new();
        let mut lines = String::new();
        let mut points = Vec::new();
        let mut specks = Vec::new();
        for shape in shapes {
            let Some(bounds) = bounds_of(shape.coords_iter()) else { continue };
            match shape {
                Geometry::Point(_) | Geometry::MultiPoint(_) => points.extend(shape.coords_iter()),
                _ if bounds.width().max(bounds.height()) * self.scale < 2.0 => specks.push(bounds.center()),
                Geometry::LineString(line) => self.trace(line, &mut lines),
                Geometry::MultiLineString(parts) => {
                    parts.iter().for_each(|line| self.trace(line, &mut lines))
                }
                Geometry::Line(line) => self.trace(&line.into(), &mut lines),
                Geometry::Rect(rectangle) => self.trace_rings([&rectangle.to_polygon()], &mut areas),
                Geometry::Polygon(polygon) => self.trace_rings([polygon], &mut areas),
                Geometry::MultiPolygon(parts) => self.trace_rings(parts, &mut areas),
                Geometry::Triangle(_) | Geometry::GeometryCollection(_) => {}
            }
        }
        let colour = if symbol.fill == Colour::CLEAR { symbol.stroke } else { symbol.fill };
        let dashes = symbol.dashed.then_some("5 4");
        if symbol.ticked {
            // A page may hold several maps, and ids must differ across it unless they name the same shape.
            let id = format!("inside{:x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(&areas));
            self.layers.push(html! {
                clipPath id=(id) { path d=(areas) {} }
                path d=(areas) fill="none" stroke=(symbol.stroke) stroke-width="12" stroke-dasharray="1 6"
                    clip-path={ "url(#" (id) ")" } {}
            });
        }
        if symbol.hatched {
            let id = format!("hatch{}", &symbol.stroke.to_string()[1..]);
            self.layers.push(html! {
                pattern id=(id) width="7" height="7" patternUnits="userSpaceOnUse"
                    patternTransform="rotate(45)" {
                    path d="M1 0v7" stroke=(symbol.stroke) {}
                }
                path d=(areas) fill={ "url(#" (id) ")" } {}
            });
        }
        self.layers.push(html! {
            g stroke-dasharray=[dashes] stroke-linejoin="round" {
                path d=(areas) fill=(symbol.fill) stroke=(symbol.stroke) stroke-width=(symbol.width) {}
                path d=(lines) fill="none" stroke=(colour) stroke-width=(symbol.width.max(1.0)) {}
            }
        });
        self.points(specks, Symbol::dot(colour, 2.0)).points(points, symbol)
    }

    /// Draws a circle, at least large enough to be seen.
    pub fn circle(&mut self, centre: Point, radius: f64, symbol: Symbol) -> &mut Self {
        if symbol.hatched {
            return self
                .shapes([Geometry::from(circle_polygon(centre, radius.max(3.0 / self.scale)))], symbol);
        }
        let at = self.pixel(centre);
        self.layers.push(html! {
            circle cx={ (format!("{:.1}", at.x)) } cy={ (format!("{:.1}", at.y)) }
                r={ (format!("{:.1}", (radius * self.scale).max(3.0))) }
                fill=(symbol.fill) stroke=(symbol.stroke) stroke-width=(symbol.width)
                stroke-dasharray=[symbol.dashed.then_some("5 4")] {}
        });
        self
    }

    /// [`label`](Self::label) for a shape, at a place inside it.
    pub fn label_shape(&mut self, shape: &Geometry, text: &str) -> &mut Self {
        match shape.interior_point().zip(shape.bounding_rect()) {
            Some((inside, bounds)) => self.label(inside.0, bounds.height() / 2.0, text),
            None => self,
        }
    }

    /// Writes text at a place, over everything else; or above the place, if a shape of that `radius` there
    /// is too small to hold it.
    pub fn label(&mut self, place: Point, radius: f64, text: &str) -> &mut Self {
        let at = self.pixel(place);
        let radius = radius * self.scale;
        let y = if radius < 12.0 { at.y - radius.max(3.0) - 4.0 } else { at.y + 5.0 };
        self.labels.push(html! { text.label x=(at.x.round()) y=(y.round().max(12.0)) { (text) } });
        self
    }

    fn pixel(&self, point: Point) -> Point {
        let offset = (point - self.centre) * self.scale;
        Point { x: WIDTH / 2.0 + offset.x, y: self.height / 2.0 - offset.y }
    }

    /// Outer rings run one way and holes the other, so that polygons which overlap stay filled.
    fn trace_rings<'a>(&self, polygons: impl IntoIterator<Item = &'a geo_types::Polygon>, path: &mut String) {
        for polygon in polygons {
            let polygon = geo::Orient::orient(polygon, geo::orient::Direction::Default);
            for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
                self.trace(ring, path);
                path.push('z');
            }
        }
    }

    fn trace(&self, line: &LineString, path: &mut String) {
        let mut last = None;
        for (i, at) in line.coords().map(|&point| self.pixel(point)).enumerate() {
            if last.is_none_or(|last| i + 1 == line.0.len() || squared_distance(last, at) > 0.5) {
                write!(path, "{}{:.1} {:.1}", if i == 0 { 'M' } else { 'L' }, at.x, at.y).ok();
                last = Some(at);
            }
        }
    }

    fn scale_bar(&self) -> Markup {
        let most = 150.0 / self.scale;
        let power = 10f64.powf(most.log10().floor());
        let length = [5.0, 2.0, 1.0]
            .map(|step| step * power)
            .into_iter()
            .find(|&length| length <= most)
            .unwrap_or(power);
        let (shown, unit) =
            if self.unit == "m" && length >= 1000.0 { (length / 1000.0, "km") } else { (length, self.unit) };
        let pixels = (length * self.scale).round();
        let y = self.height + 12.0;
        html! {
            path d={ "M14 " (y - 5.0) "v5h" (pixels) "v-5" } fill="none" stroke=(Colour::INK) {}
            text x=(pixels + 20.0) y=(y) font-size="12" { (text::number(shown)) " " (unit) }
        }
    }
}

impl Figure for MapFigure {
    fn with_bearings(&self, bearings: &[Bearing]) -> Markup {
        /// More names than this would hide the map.
        const MOST_NAMED: usize = 60;
        let is_in_view = |shape: &Geometry| {
            let corners =
                shape.bounding_rect().map(|bounds| [bounds.min(), bounds.max()].map(|at| self.pixel(at)));
            corners.is_some_and(|[low, high]| {
                high.x >= 0.0 && low.x <= WIDTH && low.y >= 0.0 && high.y <= self.height
            })
        };
        let seen = Vec::from_iter(bearings.iter().filter(|place| is_in_view(&place.0)));
        if seen.is_empty() {
            return self.render();
        }
        let mut map = self.clone();
        let outline = Symbol { size: 2.0, ..Symbol::outline(Colour::GREY.opacity(0.7), 0.7) };
        map.shapes(seen.iter().map(|place| &place.0), outline);
        let mut written = Vec::<(Point, f64)>::new();
        for (shape, name) in seen.iter().filter(|place| seen.len() <= MOST_NAMED && !place.1.is_empty()) {
            let Some(at) = shape.interior_point().map(|inside| self.pixel(inside.0)) else { continue };
            let half = 3.2 * name.chars().count() as f64;
            if written
                .iter()
                .all(|(other, own)| (other.x - at.x).abs() > half + own || (other.y - at.y).abs() > 12.0)
            {
                written.push((at, half));
                map.layers.push(html! { text.place x=(at.x.round()) y=(at.y.round() - 8.0) { (name) } });
            }
        }
        map.render()
    }
}

impl Render for MapFigure {
    fn render(&self) -> Markup {
        html! {
            svg.map viewBox={ "0 0 " (WIDTH) " " (self.height + 22.0) } role="img" {
                svg width=(WIDTH) height=(self.height) {
                    @for layer in self.layers.iter().chain(&self.labels) { (layer) }
                }
                (self.scale_bar())
            }
            (self.legend.render())
        }
    }
}
