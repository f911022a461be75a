//! Views of a volume of cells with a body in it: slices, sections, and the body seen from above and aside.

use scanscape_base::geometry::Point;

use super::{Colour, Picture};

const WIDTH: usize = 280;

/// A volume to be drawn. A cell is its column from the west, its row from the north and its level from the
/// top. Levels are drawn equally thick.
pub struct Block<'a> {
    /// The number of columns, rows and levels.
    pub size: [usize; 3],
    /// Its length from north to south, over that from west to east.
    pub shape: f64,
    /// The colour of a cell.
    pub colour: &'a dyn Fn([usize; 3]) -> Colour,
    /// Whether a cell belongs to the body.
    pub holds: &'a dyn Fn([usize; 3]) -> bool,
    /// What the top and the bottom level are called.
    pub ends: [String; 2],
}

impl Block<'_> {
    /// One level, with north at the top and the body outlined.
    pub fn slice(&self, level: usize) -> Picture {
        let height = (WIDTH as f64 * self.shape).clamp(40.0, WIDTH as f64);
        let width = (height / self.shape).clamp(40.0, WIDTH as f64);
        let [columns, rows, _] = self.size;
        self.cut([width as usize, height as usize], [columns, rows], &|column, row| [column, row, level])
    }

    /// The upright cut along a row, from west to east.
    pub fn section_along_row(&self, row: usize) -> Picture {
        self.section(self.size[0], ["W", "E"], &|column, level| [column, row, level])
    }

    /// The upright cut along a column, from south to north.
    pub fn section_along_column(&self, column: usize) -> Picture {
        self.section(self.size[1], ["S", "N"], &|step, level| [column, self.size[1] - 1 - step, level])
    }

    fn section(&self, steps: usize, sides: [&str; 2], cell: &dyn Fn(usize, usize) -> [usize; 3]) -> Picture {
        const HEIGHT: f64 = 160.0;
        let mut picture = self.cut([WIDTH, HEIGHT as usize], [steps, self.size[2]], cell);
        let right = WIDTH as f64 - 4.0;
        picture.label(Point { x: right, y: 14.0 }, "end", &self.ends[0]);
        picture.label(Point { x: right, y: HEIGHT - 5.0 }, "end", &self.ends[1]);
        picture.label(Point { x: 4.0, y: HEIGHT / 2.0 + 4.0 }, "start", sides[0]);
        picture.label(Point { x: right, y: HEIGHT / 2.0 + 4.0 }, "end", sides[1]);
        picture
    }

    /// So many `cells` across and down, drawn on so many `pixels` in the middle of a picture.
    fn cut(
        &self,
        pixels: [usize; 2],
        cells: [usize; 2],
        cell: &dyn Fn(usize, usize) -> [usize; 3],
    ) -> Picture {
        let margin = (WIDTH - pixels[0]) / 2;
        let index = |pixel: usize, axis: usize| {
            (2 * pixel.min(pixels[axis] - 1) + 1) * cells[axis] / (2 * pixels[axis])
        };
        let at = |x: usize, y: usize| cell(index(x, 0), index(y, 1));
        let colour = |x: usize, y: usize| {
            let Some(x) = x.checked_sub(margin).filter(|&x| x < pixels[0]) else { return Colour::CLEAR };
            let around = [at(x + 1, y), at(x.saturating_sub(1), y), at(x, y + 1), at(x, y.saturating_sub(1))];
            let is_rim = (self.holds)(at(x, y)) && !around.into_iter().all(self.holds);
            if is_rim { Colour::INK } else { (self.colour)(at(x, y)) }
        };
        Picture::new([WIDTH, pixels[1]], &colour)
    }

    /// The body in its box, seen from above the south-west. It is darker the deeper it lies.
    pub fn body(&self, colour: Colour) -> Picture {
        const HEIGHT: usize = 220;
        let shape = self.shape.clamp(0.25, 4.0);
        let camera = Camera::around([shape.recip().min(1.0), shape.min(1.0), 0.55], [WIDTH, HEIGHT]);
        let pixel = |x: usize, y: usize| {
            let mut last = None;
            for (place, entered) in camera.ray(Point { x: x as f64 + 0.5, y: y as f64 + 0.5 }) {
                let cell =
                    [0, 1, 2].map(|i| ((place[i] * self.size[i] as f64) as usize).min(self.size[i] - 1));
                let crossed =
                    last.replace(cell).map_or(Some(entered), |last| (0..3).rfind(|&i| last[i] != cell[i]));
                if let Some(axis) = crossed.filter(|_| (self.holds)(cell)) {
                    let lit = colour.towards(Colour::WHITE, [0.0, 0.2, 0.45][axis]);
                    return lit.towards(Colour::INK, 0.6 * place[2]);
                }
            }
            Colour::CLEAR
        };
        let mut picture = Picture::new([WIDTH, HEIGHT], &pixel);
        let corner = |bits: usize| camera.pixel([0, 1, 2].map(|axis| (bits >> axis & 1) as f64));
        let edges =
            (0..8).flat_map(|from| [1, 2, 4].map(|bit| [from, from | bit])).filter(|[from, to]| from != to);
        picture.lines = edges.map(|ends| ends.map(corner)).collect();
        picture.label(camera.pixel([0.5, 0.0, 0.0]) - Point { x: 0.0, y: 4.0 }, "middle", "N");
        picture.label(camera.pixel([0.5, 1.0, 1.0]) + Point { x: 0.0, y: 14.0 }, "middle", "S");
        picture
    }
}

/// A parallel view of a box. A place in it is three shares: from the west, from the north and from the top.
struct Camera {
    /// How far a whole side moves a place to the right and down the picture, in pixels, and away from the
    /// eye.
    axes: [[f64; 3]; 3],
    middle: Point,
    /// The square of each side's length in pixels.
    squares: [f64; 3],
}

impl Camera {
    fn around(sides: [f64; 3], picture: [usize; 2]) -> Self {
        let (turn_sin, turn_cos) = 30f64.to_radians().sin_cos();
        let (tilt_sin, tilt_cos) = 28f64.to_radians().sin_cos();
        let right = [turn_cos, turn_sin, 0.0];
        let down = [-turn_sin * tilt_sin, turn_cos * tilt_sin, tilt_cos];
        let away = [turn_sin * tilt_cos, -turn_cos * tilt_cos, tilt_sin];
        let reach = |axis: [f64; 3]| (0..3).map(|i| (axis[i] * sides[i]).abs()).sum::<f64>();
        let scale = ((picture[0] - 16) as f64 / reach(right)).min((picture[1] - 16) as f64 / reach(down));
        Self {
            axes: [right, down, away].map(|axis| [0, 1, 2].map(|i| axis[i] * sides[i] * scale)),
            middle: Point { x: picture[0] as f64, y: picture[1] as f64 } / 2.0,
            squares: sides.map(|side| (side * scale).powi(2)),
        }
    }

    fn pixel(&self, place: [f64; 3]) -> Point {
        let along = |axis: [f64; 3]| (0..3).map(|i| axis[i] * (place[i] - 0.5)).sum::<f64>();
        self.middle + Point { x: along(self.axes[0]), y: along(self.axes[1]) }
    }

    /// The places of the box behind a pixel, from the nearest on and half a pixel apart, each with the axis
    /// across which the ray came in.
    fn ray(&self, pixel: Point) -> impl Iterator<Item = ([f64; 3], usize)> {
        let offset = pixel - self.middle;
        let start = [0, 1, 2]
            .map(|i| 0.5 + (offset.x * self.axes[0][i] + offset.y * self.axes[1][i]) / self.squares[i]);
        let step = [0, 1, 2].map(|i| self.axes[2][i] / self.squares[i] / 2.0);
        let ends = [0, 1, 2].map(|i| [-start[i] / step[i], (1.0 - start[i]) / step[i]]);
        let ins = ends.map(|[a, b]| a.min(b));
        let entered = (0..3).fold(0, |last, i| if ins[i] > ins[last] { i } else { last });
        let out = ends.iter().map(|[a, b]| a.max(*b)).fold(f64::INFINITY, f64::min);
        let steps = (0..(out - ins[entered]).ceil() as usize).map(move |count| ins[entered] + count as f64);
        steps.map(move |along| ([0, 1, 2].map(|i| start[i] + along * step[i]), entered))
    }
}
