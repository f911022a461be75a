//! A report: one HTML page that needs no other file.

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};

use crate::io::text::numbers::{self, Reading};
use crate::log::Note;
use crate::{VERSION, text};

/// A page that opens with its finding. The job adds the data checks and the settings.
#[derive(Debug, Clone)]
pub struct Report {
    title: String,
    finding: String,
    body: Vec<Markup>,
}

impl Report {
    /// A report with its finding in a plain sentence or two.
    pub fn new(title: impl Into<String>, finding: impl Into<String>) -> Self {
        Self { title: title.into(), finding: finding.into(), body: Vec::new() }
    }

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
    pub fn figure(&mut self, figure: &impl Render, caption: &str) -> &mut Self {
        self.add(captioned(figure, caption))
    }

    /// Adds figures, two abreast.
    pub fn figures<F: Render>(&mut self, figures: impl IntoIterator<Item = (F, String)>) -> &mut Self {
        self.add(html! { div.pair { @for (figure, caption) in figures { (captioned(&figure, &caption)) } } })
    }

    /// Adds a table. Each row says whether it stands out. Rows past the first 200 are only counted.
    pub fn table(
        &mut self,
        header: &[&str],
        rows: impl IntoIterator<Item = (bool, Vec<String>)>,
    ) -> &mut Self {
        self.add(table(header, rows))
    }

    /// The page, with the job's messages and its settings as names and values.
    pub fn render(&self, notes: &[Note], settings: &[(String, String)]) -> String {
        let of_kind = |warning: bool| notes.iter().filter(move |note| note.warning == warning);
        let warnings = of_kind(true).count();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    h1 { (self.title) }
                    p.finding { (self.finding) }
                    @if warnings > 0 {
                        p.checks { "Before you rely on this, see " a href="#checks" { (text::plural(warnings, "warning")) } " about the data." }
                    }
                    @for part in &self.body { (part) }
                    h2 #checks { "Data checks" }
                    @if warnings == 0 {
                        p { "No row was skipped, and no check found a fault." }
                    } @else {
                        div.checks { ul { @for note in of_kind(true) { li { (note.text) } } } }
                    }
                    ul { @for note in of_kind(false) { li { (note.text) } } }
                    h2 { "Settings" }
                    table { @for (name, value) in settings { tr { td { (name) } td { (value) } } } }
                    footer { "Scanscape " (VERSION) }
                }
            }
        };
        page.into_string()
    }

    fn add(&mut self, part: Markup) -> &mut Self {
        self.body.push(part);
        self
    }
}

fn captioned(figure: &impl Render, caption: &str) -> Markup {
    html! { figure { (figure) figcaption { (caption) } } }
}

fn table(header: &[&str], rows: impl IntoIterator<Item = (bool, Vec<String>)>) -> Markup {
    let mut rows = rows.into_iter();
    let shown: Vec<(bool, Vec<String>)> = rows.by_ref().take(200).collect();
    let is_number = |cell: &String| {
        numbers::read(cell.trim_start_matches('<').split([' ', '%']).next().unwrap_or_default())
            != Reading::Invalid
    };
    let numeric: Vec<bool> =
        (0..header.len()).map(|i| shown.iter().filter_map(|row| row.1.get(i)).all(is_number)).collect();
    let more = rows.count();
    html! {
        div.table { table {
            tr { @for (name, &numeric) in header.iter().zip(&numeric) { th.number[numeric] { (name) } } }
            @for (strong, cells) in &shown {
                tr.strong[*strong] { @for (cell, &numeric) in cells.iter().zip(&numeric) { td.number[numeric] { (cell) } } }
            }
        } }
        @if more > 0 { p { "The output layer has " (text::plural(more, "more row")) "." } }
    }
}
