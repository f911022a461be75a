//! What the page of a morning shows of one signal.

use std::collections::{BTreeMap, HashMap};

use geo::Intersects;
use geo_types::Geometry;
use scanscape_base::geometry::{Bounds, Point, bounds_of, padded, squared_distance};
use scanscape_base::{Result, order, text};
use scanscape_io::Layer;
use scanscape_report::{Colour, MapFigure, Pen, Report, Row, Symbol};

use super::layer::{self, Signal};
use super::line_list::spelt;
use super::memory::Status;
use super::parameters::COMPARE;
use super::round::Round;
use super::scanned::Scanned;
use super::watch::Case;
use super::wording;
use crate::frame::Job;
use crate::scan::present::report::course_chart;

/// The part of the page on one signal that is new or has grown.
pub(super) struct Section<'a> {
    pub job: &'a Job,
    pub round: &'a Round<'a>,
    pub signal: &'a Signal,
    pub scanned: &'a Scanned<'a>,
    pub index: usize,
}

impl Section<'_> {
    fn cases(&self) -> &[(&Case, usize)] {
        &self.scanned.candidates[self.index].cases
    }

    fn is_fresh(&self, case: &Case) -> bool {
        self.signal.fate.fresh.contains(&case.key)
    }

    pub fn write(&self, report: &mut Report, sources: Option<&Layer>) -> Result<()> {
        let Self { job, round, signal, scanned, index } = *self;
        let (title, _) = layer::look(signal.fate.status, signal.is_doubted());
        report.heading(&format!("{title}: {}, {}", signal.disease, signal.text("place")));
        let mut said = job.report_text(&wording::account(round, signal));
        if !signal.fate.kin.is_empty() {
            said += &format!(" It shares cases with {}.", text::spoken(&signal.fate.kin));
        }
        report.text(&said);

        let places = &scanned.input.places;
        let outline = scanned.view().outlines().in_plane(&job.progress)?.swap_remove(index);
        let within = sources.map(|layer| self.sources(layer, &outline)).transpose()?;
        report.bearings = places.bearings.drawn();
        report.figure(
            &self.map(outline, within.as_deref().unwrap_or_default())?,
            "Its cases, and the others around it.",
        );

        let cluster = scanned.cluster(index);
        let last = self.cases().iter().map(|own| own.0.day).max();
        if let (Some(period), Some(course), Some(last)) = (&scanned.spec.period, &cluster.course, last) {
            let mut chart = course_chart(period, cluster, course);
            chart.vertical(
                "Its last case",
                (last - period.calendar.edges[course.first]) as f64,
                Pen::Dashed(Colour::GREY),
            );
            report.figure(
                &chart,
                &format!("The cases of its area, day by day. The last is dated {}.", spelt(last)),
            );
        }
        self.list_the_cases(report)?;
        self.compare(report)?;
        if let Some((within, layer)) = within.zip(sources) {
            report.subheading("Possible sources within it");
            let row = |source: &Source| {
                Row::new([source.name.clone(), places.plane.about(source.distance).to_string()])
            };
            match within.is_empty() {
                true => report.text(&format!("None of {} lies within it.", layer.name)),
                false => report.table(&["Source", "From the middle of its cases"], within.iter().map(row)),
            };
        }
        Ok(())
    }

    /// Where each row of the scan's layer is. The scan's own places may be cells.
    fn homes(&self) -> Result<HashMap<usize, Point>> {
        let placed =
            self.scanned.input.layer().known_centres(&self.scanned.input.places.plane, &self.job.progress)?;
        Ok(placed.rows.into_iter().zip(placed.items).collect())
    }

    fn home(&self, homes: &HashMap<usize, Point>, row: usize) -> Option<Point> {
        homes.get(&self.scanned.spec.table.rows[row].id).copied()
    }

    /// Those of a layer that lie within an outline, the nearest first.
    fn sources(&self, layer: &Layer, outline: &Geometry) -> Result<Vec<Source>> {
        let homes = self.homes()?;
        let own = Vec::from_iter(self.cases().iter().filter_map(|case| self.home(&homes, case.1)));
        let middle = own.iter().fold(Point::zero(), |sum, &home| sum + home) / own.len() as f64;
        let names =
            layer.name_field().or(layer.word_field()).map(|field| layer.texts(&field.name)).transpose()?;
        let placed = layer.known_centres(&self.scanned.input.places.plane, &self.job.progress)?;
        let source = |(at, row): (Point, usize)| {
            let name =
                names.as_ref().and_then(|names| names[row].clone()).unwrap_or_else(|| layer.row_name(row));
            Source { name, at, distance: squared_distance(at, middle).sqrt() }
        };
        let inside = placed.items.into_iter().zip(placed.rows).filter(|own| outline.intersects(&own.0));
        let mut within = Vec::from_iter(inside.map(source));
        order::by(&mut within, |a, b| a.distance.total_cmp(&b.distance));
        Ok(within)
    }

    fn map(&self, outline: Geometry, sources: &[Source]) -> Result<MapFigure> {
        /// The most sources that are named on it.
        const NAMED: usize = 6;
        let places = &self.scanned.input.places;
        let homes = self.homes()?;
        let own = bounds_of(geo::CoordsIter::coords_iter(&outline))
            .unwrap_or(Bounds::new(Point::zero(), Point::zero()));
        let least = if places.unit() == "m" { 150.0 } else { 0.0 };
        let margin = (0.25 * own.width()).max(least);
        let bounds = padded(own, margin);
        let wide = Point { x: 0.4 * bounds.width(), y: 0.0 };
        let bounds = Bounds::new(bounds.min() - wide, bounds.max() + wide);
        let mut map = MapFigure::new(bounds, places.unit());
        let mut draw = |label: &str, points: Vec<Point>, symbol: Symbol| {
            if !points.is_empty() {
                map.legend.point(label, symbol);
                map.points(points, symbol);
            }
        };
        let at = |cases: &mut dyn Iterator<Item = &(&Case, usize)>| {
            Vec::from_iter(
                cases.filter_map(|case| self.home(&homes, case.1)).filter(|at| bounds.intersects(at)),
            )
        };
        let others = self.scanned.cases.iter();
        draw(
            "Other cases of the baseline",
            at(&mut others.step_by(self.scanned.cases.len().div_ceil(20_000))),
            Symbol::dot(Colour::PALE, 4.0),
        );
        let dot = |colour| Symbol { size: 9.0, ..Symbol::filled(colour) };
        draw(
            "Earlier case of it",
            at(&mut self.cases().iter().filter(|own| !self.is_fresh(own.0))),
            dot(Colour::INK),
        );
        draw("New case", at(&mut self.cases().iter().filter(|own| self.is_fresh(own.0))), dot(Colour::RED));
        draw("Possible source", sources.iter().map(|source| source.at).collect(), dot(Colour::hex(0x1f9bcf)));
        let (_, symbol) = layer::look(self.signal.fate.status, false);
        map.legend.area("The signal", symbol);
        map.shapes([outline], symbol);
        sources.iter().take(NAMED).for_each(|source| _ = map.label(source.at, 0.0, &source.name));
        Ok(map)
    }

    /// The value of each field of `COMPARE` in each row of the disease.
    fn compared(&self) -> Result<Vec<(String, Vec<Option<String>>)>> {
        let own = |field: String| Ok((field.clone(), self.round.watch.layer.texts(&field)?));
        self.job.get(COMPARE).into_iter().map(own).collect()
    }

    fn list_the_cases(&self, report: &mut Report) -> Result<()> {
        let mut cases = self.cases().to_vec();
        cases.sort_by_key(|own| (!self.is_fresh(own.0), std::cmp::Reverse(own.0.day)));
        let address = |row: usize| self.scanned.spec.table.rows[row].address;
        let mut sharing = BTreeMap::<u32, Vec<String>>::new();
        for (case, row) in &cases {
            sharing.entry(address(*row)).or_default().push(case.id.clone());
        }
        let compared = self.compared()?;
        let row = |&(case, _): &(&Case, usize)| {
            let is_new = self.is_fresh(case);
            let cells = [case.id.clone(), spelt(case.day), if is_new { "New" } else { "" }.into()];
            let more = compared.iter().map(|field| field.1[case.row].clone().unwrap_or_default());
            Row::new(cells.into_iter().chain(more))
                .strong_if(is_new && self.signal.fate.status == Status::Grown)
        };
        let header = ["Case", "Date", "To this signal"]
            .into_iter()
            .chain(compared.iter().map(|field| field.0.as_str()));
        report.subheading("Its cases").table(&Vec::from_iter(header), cases.iter().map(row));
        let mut shared = Vec::from_iter(sharing.into_values().filter(|ids| ids.len() > 1));
        shared.sort_by_key(|ids| std::cmp::Reverse(ids.len()));
        match &shared[..] {
            [] => report.text("No two of them share an address."),
            _ => report.table(
                &["Cases that share an address"],
                shared.iter().map(|ids| Row::new([text::list(ids)])),
            ),
        };
        Ok(())
    }

    /// Sets its cases against the others of the baseline.
    fn compare(&self, report: &mut Report) -> Result<()> {
        let own = Vec::from_iter(self.cases().iter().map(|own| own.0.row));
        let all = self.scanned.cases.iter().map(|case| case.0.row);
        let others = Vec::from_iter(all.filter(|row| own.binary_search(row).is_err()));
        let rows = Vec::from_iter(self.compared()?.into_iter().flat_map(|(field, values)| {
            let [own, others] = [&own, &others]
                .map(|rows| Vec::from_iter(rows.iter().filter_map(|&row| values[row].as_deref())));
            contrast(&field, &own, &others)
        }));
        if !rows.is_empty() {
            report.subheading("Who they are").table(&["", "Its cases", "The others of the baseline"], rows);
        }
        Ok(())
    }
}

/// A feature of `SOURCES`.
struct Source {
    name: String,
    at: Point,
    distance: f64,
}

/// The rows that compare a field in a signal and outside it: by quartiles where it holds numbers of many
/// values, and else by the shares of the signal's commonest values.
fn contrast(field: &str, own: &[&str], others: &[&str]) -> Vec<Row> {
    const VALUES: usize = 5;
    let numbers =
        |values: &[&str]| values.iter().map(|value| value.parse::<f64>().ok()).collect::<Option<Vec<_>>>();
    let mut counts = BTreeMap::<&str, usize>::new();
    own.iter().chain(others).for_each(|value| _ = counts.insert(value, 0));
    if let Some((own, others)) = numbers(own).zip(numbers(others)).filter(|_| counts.len() > 2 * VALUES) {
        let summary = |mut values: Vec<f64>| {
            order::numbers(&mut values);
            let at = |share: f64| {
                values
                    .get((share * values.len() as f64) as usize)
                    .map_or("–".into(), |&own| text::number(own))
            };
            format!("{} ({} to {})", at(0.5), at(0.25), at(0.75))
        };
        return vec![Row::new([format!("{field}: median (middle half)"), summary(own), summary(others)])];
    }
    own.iter().for_each(|value| *counts.entry(value).or_default() += 1);
    let mut commonest = Vec::from_iter(counts.into_iter().filter(|own| own.1 > 0));
    commonest.sort_by_key(|own| std::cmp::Reverse(own.1));
    let row = |&(value, count): &(&str, usize)| {
        let outside =
            others.iter().filter(|other| **other == value).count() as f64 / others.len().max(1) as f64;
        let inside = format!("{} ({count})", text::percent(count as f64 / own.len() as f64));
        Row::new([format!("{field}: {value}"), inside, text::percent(outside)])
    };
    commonest.iter().take(VALUES).map(row).collect()
}
