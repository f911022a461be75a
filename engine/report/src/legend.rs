//! The key under a map or a chart.

use maud::{Markup, html};
use scanscape_base::text;

use super::{Colour, Ramp, Symbol};

/// Swatches with their meanings.
#[derive(Debug, Clone, Default)]
pub struct Legend(Vec<Markup>);

impl Legend {
    /// Adds an area. Here and below, an empty label adds nothing.
    pub fn area(&mut self, label: &str, symbol: Symbol) -> &mut Self {
        self.add(
            label,
            html! {
                rect x="2" y="2" width="20" height="12" rx="2" fill=(symbol.fill) stroke=(symbol.stroke)
                    stroke-width=(symbol.width) stroke-dasharray=[symbol.dashed.then_some("4 3")] {}
                @if symbol.hatched { path d="M4 14l12-12M10 14l12-12" stroke=(symbol.stroke) {} }
            },
        )
    }

    /// Adds a point.
    pub fn point(&mut self, label: &str, symbol: Symbol) -> &mut Self {
        self.add(
            label,
            html! {
                circle cx="12" cy="8" r=(symbol.size.clamp(7.0, 12.0) / 2.0)
                    fill=(symbol.fill) stroke=(symbol.stroke)
                    stroke-width=(symbol.width) {}
            },
        )
    }

    /// Adds a line.
    pub fn line(&mut self, label: &str, colour: Colour, dashed: bool) -> &mut Self {
        self.add(label, html! {
            path d="M1 8h22" stroke=(colour) stroke-width="2" stroke-dasharray=[dashed.then_some("5 3")] {}
        })
    }

    /// Adds a ramp, with the values at its ends.
    pub fn ramp(&mut self, label: &str, ramp: &Ramp) -> &mut Self {
        if let (Some(&(low, _)), Some(&(high, _))) = (ramp.0.first(), ramp.0.last()) {
            let stop = |&(value, colour): &(f64, Colour)| {
                format!("{colour} {:.1}%", 100.0 * (value - low) / (high - low))
            };
            let stops = ramp.0.iter().map(stop).collect::<Vec<_>>().join(",");
            self.0.push(html! {
                (label) ": " (text::number(low))
                span.ramp style={ "background:linear-gradient(to right," (stops) ")" } {}
                (text::number(high))
            });
        }
        self
    }

    /// The legend as HTML.
    pub fn render(&self) -> Markup {
        html! { ul.legend { @for entry in &self.0 { li { (entry) } } } }
    }

    fn add(&mut self, label: &str, swatch: Markup) -> &mut Self {
        let entry = html! { svg width="24" height="16" { (swatch) } (label) };
        if !label.is_empty() && self.0.iter().all(|other| other.0 != entry.0) {
            self.0.push(entry);
        }
        self
    }
}
