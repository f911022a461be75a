//! Pixels within a page.

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{Markup, Render, html};
use scanscape_base::geometry::Point;

use super::Colour;

/// A PNG file as an address, given the colour of each pixel by row from the top left.
pub(super) fn png(columns: usize, rows: usize, colour: &dyn Fn(usize) -> Colour) -> Option<String> {
    let pixels: Vec<u8> = (0..columns * rows).flat_map(|pixel| colour(pixel).0).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).ok()?;
    Some(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file)))
}

/// A small picture, perhaps with thin lines behind it and words on it. Places on it are pixels.
#[derive(Debug, Clone)]
pub struct Picture {
    size: [usize; 2],
    image: Option<String>,
    pub(super) lines: Vec<[Point; 2]>,
    labels: Vec<(Point, &'static str, String)>,
}

impl Picture {
    /// A picture of this width and height, given the colour at each column and row.
    pub(super) fn new(size: [usize; 2], colour: &dyn Fn(usize, usize) -> Colour) -> Self {
        let image = png(size[0], size[1], &|pixel| colour(pixel % size[0], pixel / size[0]));
        Self { size, image, lines: Vec::new(), labels: Vec::new() }
    }

    /// Writes text whose `start`, `middle` or `end` is at a place.
    pub(super) fn label(&mut self, at: Point, anchor: &'static str, text: &str) {
        self.labels.push((at, anchor, text.into()));
    }
}

impl Render for Picture {
    fn render(&self) -> Markup {
        let [width, height] = self.size;
        html! {
            svg.map viewBox={ "0 0 " (width) " " (height) } role="img" {
                @for [from, to] in &self.lines {
                    path d=(format!("M{:.1} {:.1}L{:.1} {:.1}", from.x, from.y, to.x, to.y))
                        stroke=(Colour::PALE) {}
                }
                @if let Some(image) = &self.image { image width=(width) height=(height) href=(image) {} }
                @for (at, anchor, text) in &self.labels {
                    text.note x=(at.x.round()) y=(at.y.round()) text-anchor=(anchor) { (text) }
                }
            }
        }
    }
}
