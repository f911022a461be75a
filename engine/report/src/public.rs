//! The page that is fit to share. It is built up from what may be shown: it takes no finding, no caution and
//! no setting, and so cannot repeat a name or a count that those hold.

use geo::{BoundingRect, InteriorPoint};
use geo_types::Geometry;
use maud::html;
use scanscape_base::geometry::Bounds;
use scanscape_base::text;

use super::page::{self, Figure, Row};
use super::{Bearing, Colour, MapFigure, Symbol};

/// An area that stands out. Its place and its shape must locate no home.
#[derive(Debug, Clone)]
pub struct Area {
    /// What it is called.
    pub place: String,
    /// Its ground.
    pub shape: Geometry,
    /// What is unusual, without a number.
    pub what: String,
    /// Its colour on the map.
    pub colour: Colour,
    /// Its counts, each after its heading.
    pub counts: Vec<(String, f64)>,
    /// What is shown only beside all its counts: its days, and whatever is worked out from them.
    pub details: Vec<(String, String)>,
}

/// The areas of one test. No two share a case.
#[derive(Debug, Clone)]
pub struct Section {
    /// Empty if a page has only one.
    pub title: String,
    /// The ground that the map shows, and the unit of its lengths.
    pub frame: (Bounds, &'static str),
    /// The districts that are drawn for bearings.
    pub bearings: Vec<Bearing>,
    /// The strongest first.
    pub areas: Vec<Area>,
    /// The count outside them all. It is never shown, and must not follow from what is.
    pub elsewhere: f64,
    /// How many more stood out, but are doubted or overlap these.
    pub withheld: usize,
    /// Whether there was a test that could have found any.
    pub is_tested: bool,
}

const HIDDEN: &str = "hidden";

impl Section {
    /// Leaves its areas out, as those of one test among many.
    pub fn withhold(&mut self) {
        self.withheld += std::mem::take(&mut self.areas).len();
    }

    /// The areas in the order of the page, each with its cells. One with a hidden count comes last and in the
    /// order of the names, since its rank would tell of its count.
    fn rows(&self, least: f64) -> Vec<(&Area, Vec<String>)> {
        let is_small = |area: &Area| area.counts.iter().any(|count| count.1 < least);
        let mut areas = Vec::from_iter(&self.areas);
        let corner = |area: &Area| area.shape.bounding_rect().map(|bounds| bounds.min().x.to_bits());
        areas.sort_by_key(|&area| is_small(area).then(|| (&area.place, &area.what, corner(area))));
        let cells = |area: &Area| {
            let count =
                |&(_, count): &(_, f64)| if count < least { HIDDEN.into() } else { text::number(count) };
            // A ratio to the rest of the map gives the total, and that less the areas gives the rest.
            let is_telling = is_small(area) || self.elsewhere < least;
            let detail = |(_, detail): &(_, String)| if is_telling { HIDDEN.into() } else { detail.clone() };
            let words = [area.place.clone(), area.what.clone()].into_iter();
            words.chain(area.counts.iter().map(count)).chain(area.details.iter().map(detail)).collect()
        };
        areas.into_iter().map(|area| (area, cells(area))).collect()
    }

    fn map(&self, areas: &[&Area]) -> MapFigure {
        let mut map = MapFigure::new(self.frame.0, self.frame.1);
        for (index, area) in areas.iter().enumerate() {
            let symbol = Symbol { fill: area.colour.opacity(0.3), ..Symbol::outline(area.colour, 2.0) };
            map.shapes([&area.shape], symbol).legend.area(&area.what, symbol);
            // Areas that are drawn as one district share a label.
            let alike = |other: &usize| areas[*other].shape == area.shape;
            let numbers = Vec::from_iter((0..areas.len()).filter(alike).map(|other| other + 1));
            if let Some(inside) = area.shape.interior_point().filter(|_| numbers[0] == index + 1) {
                map.label(inside.0, f64::MAX, &text::list(numbers));
            }
        }
        map
    }
}

/// The whole page. Counts under `least` are hidden. `is_in_doubt` if a caution may overturn the result.
pub fn render(heading: &str, sections: &[Section], least: f64, is_in_doubt: bool) -> String {
    let found: usize = sections.iter().map(|section| section.areas.len()).sum();
    let withheld: usize = sections.iter().map(|section| section.withheld).sum();
    let mut hidden = 0;
    let shown = sections.iter().filter(|section| !section.areas.is_empty()).map(|section| {
        let (areas, rows): (Vec<_>, Vec<Vec<String>>) = section.rows(least).into_iter().unzip();
        hidden += rows.iter().flat_map(|row| &row[2..]).filter(|cell| *cell == HIDDEN).count();
        let headings =
            areas[0].counts.iter().map(|own| &*own.0).chain(areas[0].details.iter().map(|own| &*own.0));
        let header = Vec::from_iter(["Area", "Place", "What is unusual"].into_iter().chain(headings));
        let numbered =
            |(cells, number): (Vec<String>, usize)| Row::new([number.to_string()].into_iter().chain(cells));
        html! {
            @if !section.title.is_empty() { h2 { (section.title) } }
            figure { (section.map(&areas).with_bearings(&section.bearings)) }
            (page::table(&header, &mut rows.into_iter().zip(1..).map(numbered)))
        }
    });
    let shown = Vec::from_iter(shown);
    let body = html! {
        p.finding {
            @match found {
                0 if !sections.iter().any(|section| section.is_tested) => "These data were not tested.",
                0 if withheld > 0 => "No area stands up to checking.",
                0 => "No area differs from the rest by more than chance would explain.",
                1 => "One area differs from the rest by more than chance is likely to explain.",
                _ => { (found) " areas differ from the rest by more than chance is likely to explain." }
            }
            @if found > 0 { " That does not say why." }
        }
        @if is_in_doubt {
            p.checks { "A check of the data found something that may overturn this. Ask its author." }
        }
        @for section in shown { (section) }
        h2 { "What this page leaves out" }
        ul {
            li { "It names no person and shows no single case. Each area is drawn as whole districts or as "
                "coarse cells, so it covers more ground than what was counted." }
            li {
                "Counts under " (least) " are hidden, and so is whatever would give them back. "
                @if hidden == 0 { "None had to be." }
                @else { "That hides " (text::plural(hidden, "cell")) "." }
            }
            @if withheld > 0 {
                li { "Not listed: " (text::plural(withheld, "area")) " that may have an ordinary "
                    "explanation, may be the luck of many tests, or overlap a listed one." }
            }
            li { "It follows no legal standard, and other publications may add to what it tells. Check it "
                "against the rules that apply to these data." }
        }
    };
    page::whole(heading, &body)
}
