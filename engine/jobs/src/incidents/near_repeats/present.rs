//! The table, the cards and the report of `nearrepeats`.

use scanscape_base::{Result, text};
use scanscape_io::Features;
use scanscape_points::incidents::Pairs;
use scanscape_report::{Card, Chart, Colour, Pen, Report, Row, Style};

use super::parameters::{CLASSIC, OUTPUT};
use super::table::{Table, ratio, stands_out};
use super::wording::{self, distance, time};
use crate::frame::Job;

const HEADER: [&str; 6] = ["Where", "When", "Pairs", "Expected", "Ratio", "q"];

fn spelt(ratio: f64) -> String {
    if ratio.is_nan() { "–".into() } else { format!("{ratio:.2}") }
}

fn cells(table: &Table, cell: &Pairs) -> [String; 6] {
    let [place, time] = [distance(table, cell.row), time(table, cell.column)].map(|own| text::capital(&own));
    [
        place,
        time,
        text::number(cell.observed),
        text::short(cell.expected),
        spelt(ratio(cell)),
        text::p_value(cell.q),
    ]
}

pub(super) fn write(job: &Job, table: &Table) -> Result<()> {
    job.head(format!("Whether {} bring more nearby", table.incidents.noun.plural));
    let card = |cell: &Pairs| Card {
        title: text::capital(&format!("{}, {}", distance(table, cell.row), time(table, cell.column))),
        is_shown: true,
        sentence: job.report_text(&wording::excess(table, cell)),
        cells: HEADER.map(String::from).into_iter().zip(cells(table, cell)).collect(),
        ..Card::default()
    };
    job.show_cards(table.later().filter(|cell| stands_out(cell)).map(card).collect());
    job.write_features(OUTPUT, || {
        let mut features = Features::default();
        let mut add = |name, alias, value: &dyn Fn(&Pairs) -> f64| {
            features.add_as(name, alias, table.cells.iter().map(value));
        };
        let metres = |row: usize| table.bands.distance * row as f64;
        let days = |column: usize| table.until(column).days().round();
        add("from_m", "Beyond (m)", &|cell| metres(cell.row.saturating_sub(1)));
        add("to_m", "Up to (m)", &|cell| metres(cell.row));
        add("from_days", "After (days)", &|cell| days(cell.column.saturating_sub(1)));
        add("to_days", "Up to (days)", &|cell| days(cell.column));
        add("observed", "Pairs", &|cell| cell.observed);
        add("expected", "Expected pairs", &|cell| cell.expected);
        add("ratio", "Pairs over expected", &ratio);
        add("p", "p of this band alone", &|cell| cell.p);
        add("q", "q, which allows for the other bands", &|cell| cell.q);
        Ok((features, Style::Plain))
    })
}

pub(super) fn fill(report: &mut Report, job: &Job, table: &Table) {
    const COLOURS: [u32; 4] = [0xd7301f, 0xe08214, 0x2166ac, 0x7b8591];
    let bands = || 0..=table.bands.steps;
    let header = Vec::from_iter(
        [String::new()].into_iter().chain(bands().map(|own| text::capital(&time(table, own)))),
    );
    let row = |row: usize| {
        let own = |cell: &Pairs| spelt(ratio(cell)) + if stands_out(cell) { " *" } else { "" };
        Row::new(
            [text::capital(&distance(table, row))]
                .into_iter()
                .chain(bands().map(|column| own(table.cell(row, column)))),
        )
    };
    report
        .heading("Pairs over those expected")
        .table(&Vec::from_iter(header.iter().map(String::as_str)), bands().map(row));
    report.text(
        "1 is as many as chance gives, and 1.3 is 30% more. A star marks a band that stands out (q ≤ 0.05). \
         Pairs with one date may be one spree or the rows of one event, so the finding passes over them.",
    );

    let mut chart = Chart::new("Up to so long after", "Pairs over expected");
    chart.named(bands().skip(1).map(|column| table.until(column).to_string()).collect());
    for (row, colour) in bands().skip(1).zip(COLOURS) {
        let ratios = bands().skip(1).map(|column| ((column - 1) as f64, ratio(table.cell(row, column))));
        let label = text::capital(&distance(table, row));
        chart.line(&label, ratios.filter(|own| own.1.is_finite()), Pen::Dotted(Colour::hex(colour)));
    }
    chart.horizontal("As usual", 1.0, Pen::Dashed(Colour::GREY));
    report
        .heading("How it fades")
        .figure(&chart, "Where one incident brings another, the nearest band starts high and falls to 1.");

    let row = |cell: &Pairs| Row::new(cells(table, cell)).strong_if(cell.column > 0 && stands_out(cell));
    report.heading("Every band").table(&HEADER, table.cells.iter().map(row));
    let [all, leading] = [0, 1].map(|row| table.test.incidents(row));
    let method = match (job.get(CLASSIC), table.test.blocks()) {
        (true, _) | (_, 1) => "The dates were shuffled over the whole study.".into(),
        (_, blocks) => format!(
            "The dates were shuffled within {blocks} equal stretches of time, so that a slow change does not \
             count."
        ),
    };
    let left_out = match all - leading {
        0 => String::new(),
        count => format!(
            " Beyond the same place, {} that followed another at their own place were left out.",
            text::count(count)
        ),
    };
    report.text(&format!(
        "There are {}. {method}{left_out} An excess shows that incidents come together, and not that one \
         offender returns: a local event that lasts some weeks gives it too.",
        table.incidents.noun.count(all as f64)
    ));
}
