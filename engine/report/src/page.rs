//! A report: one HTML page that needs no other file.

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};
use scanscape_base::{Finding, VERSION, text};

use super::dendrogram::Dendrogram;
use super::{Bearing, Chart, Legend, Picture};

/// What a report can show with a caption.
pub trait Figure: Render {
    /// Itself, with the named places if it is a map.
    fn with_bearings(&self, _: &[Bearing]) -> Markup {
        self.render()
    }
}

impl Figure for Chart {}
impl Figure for Picture {}
impl Figure for Dendrogram<'_> {}

/// The figures, tables and text of a page, which go between its finding and its data checks.
#[derive(Debug, Clone, Default)]
pub struct Report {
    body: Vec<Markup>,
    /// The places that its maps draw from now on.
    pub bearings: Vec<Bearing>,
    /// What stands above the finding, for whoever would pass the page on.
    pub notice: Option<String>,
}

/// A row of a table.
#[derive(Debug, Clone)]
pub struct Row {
    cells: Vec<String>,
    strong: bool,
}

impl Row {
    /// An ordinary row.
    pub fn new(cells: impl IntoIterator<Item = String>) -> Self {
        Self { cells: cells.into_iter().collect(), strong: false }
    }

    /// Makes it stand out, or not.
    pub fn strong_if(self, strong: bool) -> Self {
        Self { strong, ..self }
    }
}

/// A parameter's value, as the page lists it.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The parameter's label and name.
    pub name: String,
    /// Its value.
    pub value: String,
}

impl Report {
    /// Begins a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(html! { h2 { (text) } })
    }

    /// Begins a part of a section.
    pub fn subheading(&mut self, text: &str) -> &mut Self {
        self.add(html! { h3 { (text) } })
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.add(html! { p { (text) } })
    }

    /// Adds text in a fixed font.
    pub fn code(&mut self, text: &str) -> &mut Self {
        self.add(html! { pre { (text) } })
    }

    /// Adds a [`MapFigure`](super::MapFigure), a [`Chart`](super::Chart) or other markup, with a caption.
    pub fn figure(&mut self, figure: &impl Figure, caption: &str) -> &mut Self {
        self.add(captioned(&figure.with_bearings(&self.bearings), caption))
    }

    /// Adds figures, two abreast.
    pub fn figures<F: Figure>(&mut self, figures: impl IntoIterator<Item = (F, String)>) -> &mut Self {
        let drawn =
            |(figure, caption): (F, String)| captioned(&figure.with_bearings(&self.bearings), &caption);
        self.add(html! { div.pair { @for figure in figures { (drawn(figure)) } } })
    }

    /// Adds the body of another report, folded away under a title.
    pub fn fold(&mut self, title: &str, finding: &Finding, other: Self) -> &mut Self {
        self.notice = self.notice.take().or(other.notice);
        self.add(html! {
            details { summary { (title) } (answer(finding)) @for part in &other.body { (part) } }
        })
    }

    /// Adds small figures, so many abreast, and a key for them all.
    pub fn panels(&mut self, abreast: usize, panels: &[(Picture, String)], legend: &Legend) -> &mut Self {
        self.add(html! {
            div.panels style={ "grid-template-columns:repeat(" (abreast) ",1fr)" } {
                @for (picture, caption) in panels { (captioned(picture, caption)) }
            }
            (legend.render())
        })
    }

    /// Adds a table. Rows past the first 200 are only counted.
    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Row>) -> &mut Self {
        self.add(table(header, &mut rows.into_iter()))
    }

    /// The whole page.
    pub fn render(&self, finding: &Finding, settings: &[Setting]) -> String {
        let cautions = finding.cautions().count();
        let body = html! {
            @if let Some(notice) = &self.notice { p.notice { (notice) } }
            (answer(finding))
            @for part in &self.body { (part) }
            @if !finding.checks.is_empty() || !finding.remarks.is_empty() { h2 #checks { "Data checks" } }
            @if !finding.checks.is_empty() {
                p {
                    @if cautions == 0 { "No check found a fault. " }
                    @else { "What they found stands at the top. " }
                    "Checked whether " (finding.checks.join("; ")) "."
                }
            }
            ul { @for note in finding.remarks.iter().filter(|remark| !remark.warns()) { li { (note.text) } } }
            h2 { "Settings" }
            table { @for Setting { name, value } in settings { tr { td { (name) } td { (value) } } } }
        };
        whole(&finding.title, &body)
    }

    fn add(&mut self, part: Markup) -> &mut Self {
        self.body.push(part);
        self
    }
}

/// A page with a title and a body.
pub(super) fn whole(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body { h1 { (title) } (body) footer { "Scanscape " (VERSION) } }
        }
    };
    page.into_string()
}

/// A finding, and the cautions that it does not hold.
fn answer(finding: &Finding) -> Markup {
    let rest = Vec::from_iter(finding.further_cautions());
    html! {
        p.finding { (finding.text) }
        @if !rest.is_empty() {
            div.checks { "Before you rely on this:" ul { @for caution in &rest { li { (caution.text) } } } }
        }
    }
}

fn captioned(figure: &impl Render, caption: &str) -> Markup {
    html! { figure { (figure) figcaption { (caption) } } }
}

pub(super) fn table(header: &[&str], rows: &mut dyn Iterator<Item = Row>) -> Markup {
    let shown: Vec<Row> = rows.take(200).collect();
    let numeric: Vec<bool> = (0..header.len())
        .map(|i| shown.iter().filter_map(|row| row.cells.get(i)).all(|cell| is_number(cell)))
        .collect();
    let more = rows.count();
    html! {
        div.table { table {
            tr { @for (name, &numeric) in header.iter().zip(&numeric) { th.number[numeric] { (name) } } }
            @for Row { strong, cells } in &shown {
                tr.strong[*strong] {
                    @for (cell, &numeric) in cells.iter().zip(&numeric) { td.number[numeric] { (cell) } }
                }
            }
        } }
        @if more > 0 { p { "The output layer has " (text::plural(more, "more row")) "." } }
    }
}

/// Whether a cell begins with a number as [`text`] writes them, or has no value.
fn is_number(cell: &str) -> bool {
    let first = cell.trim_start_matches('<').split([' ', '%']).next().unwrap_or_default();
    ["", "–", "∞", "-∞"].contains(&first) || first.replace(',', "").parse().is_ok_and(f64::is_finite)
}
