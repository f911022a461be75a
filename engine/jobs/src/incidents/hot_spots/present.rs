//! The layers, the cards and the report of `incidenthotspots`.

use geo::BoundingRect;
use scanscape_base::geometry::bounds_of;
use scanscape_base::{Result, text};
use scanscape_io::parsing::dates::numbered_day;
use scanscape_io::{Features, Values};
use scanscape_points::incidents::{Cell, Change};
use scanscape_report::{Card, Chart, Colour, Course, Line, MapFigure, Pen, Report, Row, Style, Symbol};

use super::cells::{Cells, Study};
use super::looks::{self, LABELLED};
use super::parameters::{MIN_RATIO, OUTPUT, OUTPUT_SPOTS};
use super::spots::Spot;
use super::wording;
use crate::frame::Job;

/// The spots that have a card and a row in the report, beside those that changed.
const LISTED: usize = 30;

fn is_among_the_first(most: usize, spot: &Spot) -> bool {
    spot.rank <= most || spot.run.is_some()
}

/// Adds the first and the last day of some runs.
fn add_days(features: &mut Features, study: &Study, runs: &[Option<&std::ops::Range<usize>>]) {
    for (side, (name, alias)) in
        [("start", "First day of the change"), ("end", "Its last day")].into_iter().enumerate()
    {
        let days = runs.iter().map(|run| run.map(|run| numbered_day(study.days(run)[side]).to_string()));
        features.add_values_as(name, alias, Values::Date(days.collect()));
    }
}

fn styled(features: Features) -> Result<(Features, Style)> {
    let style = looks::restyled(&features).unwrap_or(Style::Plain);
    Ok((features, style))
}

pub(super) fn write(job: &Job, study: &Study, spots: &[Spot]) -> Result<()> {
    let (plane, noun) = (&study.incidents.plane, study.incidents.noun.capital());
    job.head(format!("Hot spots of {}{}", study.incidents.noun.plural, wording::when(study)));
    job.write_features(OUTPUT, || {
        let cells = || study.tested.iter();
        let mut features = plane.features((0..cells().len()).map(|cell| study.cells.shape(cell)))?;
        if let Cells::Areas(areas) = &study.cells {
            features.add("name", areas.names.iter().map(String::as_str));
        }
        features.add_as("count", &noun, cells().map(|cell| cell.count));
        features.add_as("ratio", "Times the average", cells().map(|cell| cell.ratio));
        features.add_as("p", "p of being hot", cells().map(|cell| cell.p));
        features.add_as("q", "q of being hot", cells().map(|cell| cell.q));
        features.add_as("class", "Class", cells().map(|cell| looks::word(cell.class)));
        if !study.periods.is_empty() {
            features.add_as("p_change", "p of a change", cells().map(|cell| cell.p_change));
            features.add_as("q_change", "q of a change", cells().map(|cell| cell.q_change));
            add_days(
                &mut features,
                study,
                &Vec::from_iter(cells().map(|cell| Some(&cell.change.as_ref()?.run))),
            );
            let of = |value: fn(&Change) -> f64| {
                cells().map(move |cell| cell.change.as_ref().map_or(f64::NAN, value))
            };
            features.add_as("during", "Times the average during the change", of(|own| own.during));
            features.add_as("otherwise", "Times the average otherwise", of(|own| own.otherwise));
        }
        let mut ranks = vec![None; cells().len()];
        spots.iter().for_each(|spot| spot.cells.iter().for_each(|&cell| ranks[cell] = Some(spot.rank)));
        features.add_as("spot", "Its hot spot", ranks);
        styled(features)
    })?;
    let cards = Vec::from_iter(spots.iter().map(|spot| card(job, study, spot)));
    let summaries = Vec::from_iter(cards.iter().map(|card| card.sentence.clone()));
    job.write_with_cards(OUTPUT_SPOTS, cards, &|| {
        let mut features = plane.features(spots.iter().map(|spot| spot.shape.clone()))?;
        features.add("rank", spots.iter().map(|spot| spot.rank));
        features.add_as("class", "Class", spots.iter().map(|spot| looks::word(Some(spot.class))));
        features.add("place", spots.iter().map(|spot| spot.place.name.as_str()));
        features.add_as("cells", "Cells", spots.iter().map(|spot| spot.cells.len()));
        features.add_as("count", &noun, spots.iter().map(|spot| spot.members.len()));
        features.add_as("ratio", "Times the average", spots.iter().map(|spot| spot.ratio));
        if !study.periods.is_empty() {
            add_days(&mut features, study, &Vec::from_iter(spots.iter().map(|spot| spot.run.as_ref())));
            let counts = |side: usize| spots.iter().map(move |spot| Some(spot.change()?[side]));
            features.add_as("in_change", "Count in those days", counts(0));
            features.add_as("outside", "Count in the other days", counts(1));
        }
        features.add(
            "summary",
            summaries.iter().map(|words| crate::standing::fit_for_a_shapefile(words.clone())),
        );
        styled(features)
    })
}

/// A spot's count in each period, and the same total at the pace of the whole map.
fn course(study: &Study, spot: &Spot) -> [Vec<f64>; 2] {
    let share = spot.counts.size(0) as f64 / study.incidents.count() as f64;
    [(&spot.counts, 1.0), (&study.whole, share)].map(|(cube, scale)| {
        (0..study.periods.len()).map(|period| scale * cube.count(0, period..period + 1) as f64).collect()
    })
}

const LINES: [&str; 2] = ["Here", "At the pace of the whole map"];

fn cells_of(study: &Study, spot: &Spot) -> Vec<(String, String)> {
    let change = spot.run.as_ref().map_or(String::new(), |run| {
        let [start, end] = study.days(run).map(numbered_day);
        let [inside, outside] = spot.change().unwrap_or_default();
        let around = if spot.is_wide { " in and around it" } else { "" };
        format!("{start} to {end}: {inside}{around}, against {outside} otherwise")
    });
    let cells = [
        ("No.".into(), spot.rank.to_string()),
        ("Where".into(), spot.place.title()),
        ("Class".into(), text::capital(looks::word(Some(spot.class)))),
        (study.incidents.noun.capital(), text::count(spot.members.len())),
        ("Times the average".into(), text::number(text::rounded(spot.ratio, 2))),
        ("Most at one point".into(), text::count(spot.at_one_point)),
    ];
    cells.into_iter().chain(study.is_dated().then(|| ("Hotter from".into(), change))).collect()
}

fn card(job: &Job, study: &Study, spot: &Spot) -> Card {
    let Study { incidents, periods, .. } = study;
    let course = study.is_dated().then(|| Course {
        ends: study.days(&(0..periods.len())).map(|day| numbered_day(day).to_string()),
        lines: LINES
            .into_iter()
            .zip(course(study, spot))
            .map(|(label, values)| Line::new(label, values))
            .collect(),
        marked: spot.run.as_ref().map(|run| [run.start, run.end - 1]),
    });
    Card {
        title: format!("{}. {} ({})", spot.rank, spot.place.title(), looks::word(Some(spot.class))),
        is_shown: is_among_the_first(LABELLED, spot),
        sentence: job.report_text(&wording::sentence(study, spot)),
        cells: cells_of(study, spot),
        course,
        rows: spot
            .members
            .iter()
            .map(|&member| incidents.layer.row_in_file(incidents.places.rows[member]))
            .collect(),
        ..Card::default()
    }
}

pub(super) fn fill(report: &mut Report, job: &Job, study: &Study, spots: &[Spot]) {
    /// The spots whose course is drawn.
    const CHARTED: usize = 8;
    let cells = match &study.cells {
        Cells::Hexagons(hexagons) => {
            format!(
                "The map is the {} hexagons of {} that hold an incident or touch one that does.",
                text::count(hexagons.count()),
                study.incidents.plane.about(hexagons.size)
            )
        }
        Cells::Areas(areas) => {
            format!("The map is the {} of {}.", text::plural(areas.names.len(), "area"), areas.layer.name)
        }
    };
    let caption = format!(
        "{cells} One is hot where it surely has over {} times the average for its size. At most about one in \
         twenty of the coloured ones is a false alarm.",
        text::number(job.get(MIN_RATIO))
    );
    report.heading("Map").figure(&map(study, spots), &caption);

    let listed = Vec::from_iter(spots.iter().filter(|spot| is_among_the_first(LISTED, spot)));
    if let Some(first) = listed.first() {
        let header = cells_of(study, first);
        let row = |&spot: &&Spot| {
            Row::new(cells_of(study, spot).into_iter().map(|cell| cell.1)).strong_if(spot.run.is_some())
        };
        report
            .heading("The hot spots")
            .table(&Vec::from_iter(header.iter().map(|cell| cell.0.as_str())), listed.iter().map(row));
        if matches!(study.cells, Cells::Hexagons(_)) && !study.names.has_names() {
            report.text("To have them named, run again with a layer of neighbourhoods as the named places.");
        }
        if listed.len() < spots.len() {
            report.text(&format!(
                "The layer of hot spots has {} smaller ones too.",
                spots.len() - listed.len()
            ));
        }
    }
    if study.is_dated() {
        let chart = |lines: &[Vec<f64>]| {
            let mut chart = Chart::new("First day of the period", &study.incidents.noun.capital());
            chart.small().named(study.periods.iter().map(|own| numbered_day(own[0]).to_string()).collect());
            for ((values, label), pen) in
                lines.iter().zip(LINES).zip([Pen::Dotted(Colour::RED), Pen::Dashed(Colour::GREY)])
            {
                let label = if lines.len() > 1 { label } else { "" };
                chart
                    .line(label, (0..).map(f64::from).zip(values.iter().copied()), pen)
                    .include(f64::NAN, 0.0);
            }
            chart
        };
        let whole = Vec::from_iter(
            (0..study.periods.len()).map(|period| study.whole.count(0, period..period + 1) as f64),
        );
        let mut charted = listed.clone();
        charted.sort_by_key(|own| (own.run.is_none(), own.class));
        let own = charted
            .iter()
            .take(CHARTED - 1)
            .map(|&spot| (chart(&course(study, spot)), job.report_text(&wording::sentence(study, spot))));
        report
            .heading("From period to period")
            .figures([(chart(&[whole]), "The whole map.".into())].into_iter().chain(own));
        report.text(
            "A change is measured against the whole map: a spot that holds steady while the rest falls is \
             intensifying, so quote its counts too. A slow change over a wide district is better found by \
             the Space-time scan.",
        );
    }
    report.heading("What this does not say").text(
        "It shows where the incidents were, and not why: a busy centre is hot because more people are there. \
         It is no forecast.",
    );
}

fn map(study: &Study, spots: &[Spot]) -> MapFigure {
    /// Ordinary cells are drawn up to so many, and else a sample of the incidents.
    const DRAWN: usize = 4000;
    let points = &study.incidents.places.items;
    let corners = spots.iter().filter_map(|spot| spot.shape.bounding_rect()).chain([study.bounds]);
    let bounds = bounds_of(corners.flat_map(|own| [own.min(), own.max()])).unwrap_or(study.bounds);
    let mut map = MapFigure::new(bounds, study.incidents.plane.unit());
    let is_drawn = |cell: &Cell| cell.class.is_some() || study.tested.len() <= DRAWN;
    if study.tested.len() > DRAWN {
        map.points(
            points.iter().copied().step_by(points.len().div_ceil(10_000)),
            Symbol::dot(Colour::PALE, 2.0),
        );
    }
    for (index, rule) in looks::of_cells().into_iter().enumerate() {
        let is_of_it =
            |own: &(usize, &Cell)| is_drawn(own.1) && looks::index_of(own.1.class, own.1.ratio) == index;
        let shapes = Vec::from_iter(
            study.tested.iter().enumerate().filter(is_of_it).map(|own| study.cells.shape(own.0)),
        );
        if !shapes.is_empty() {
            map.shapes(shapes, rule.symbol).legend.area(&rule.label, rule.symbol);
        }
    }
    for spot in spots.iter().filter(|spot| is_among_the_first(LABELLED, spot)) {
        map.shapes([&spot.shape], Symbol::outline(Colour::INK, 1.0));
        map.label_shape(&spot.shape, &spot.rank.to_string());
    }
    map
}
