//! The layer and the report of `rates`.

use scanscape_base::{Result, text};
use scanscape_io::Features;
use scanscape_report::{Chart, Colour, MapFigure, Pen, Ramp, Report, Row, Rule, Style, Symbol};
use scanscape_scans::rates::{TAIL, plausible_means};

use super::parameters::OUTPUT;
use super::reading::Study;
use super::results::{Figures, Rates};
use super::wording::{self, interval, spelt};
use crate::cases::parameters::COVARIATES;
use crate::cases::places::Look;
use crate::frame::Job;
use crate::scan::present::looks;
use crate::telling::Noun;

/// A map names all of up to so many areas, and else the area of concern and the highest few.
const ALL_NAMED: usize = 40;
const HIGHEST_NAMED: usize = 8;

/// It reaches at least a fifth to either side, so that a map that is nearly even looks it.
fn ramp(smoothed: impl Iterator<Item = f64>) -> Ramp {
    looks::around_one(smoothed, 0.2)
}

fn classes(ramp: &Ramp) -> Vec<Rule> {
    match Style::graduated_in("smoothed", ramp, 1.0, " × expected") {
        Style::Rules { rules, .. } => rules,
        _ => Vec::new(),
    }
}

fn of_concern() -> Symbol {
    Symbol { size: 16.0, ..Symbol::outline(Colour::INK, 2.5) }
}

/// The style of a layer of rates, from its fields; `None` for any other layer.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    features.column("smoothed").and(features.column("ratio_low"))?;
    let rows = 0..features.rows();
    let mut rules =
        classes(&ramp(rows.clone().filter_map(|row| features.text("smoothed", row).parse().ok())));
    // A class of the rest would hold nothing that the area of concern holds.
    rules
        .iter_mut()
        .filter(|rule| rule.when == "ELSE")
        .for_each(|rule| rule.when = "\"smoothed\" IS NULL".into());
    if rows.clone().any(|row| features.text("concern", row) == "1") {
        rules.push(Rule::new("Area of concern", "\"concern\" = 1", of_concern()));
    }
    let label =
        if rows.len() <= ALL_NAMED { "\"name\"" } else { "CASE WHEN \"concern\" = 1 THEN \"name\" END" };
    Some(Style::rules(rules, Some(label.into())))
}

pub(super) fn write(job: &Job, study: &Study, rates: &Rates) -> Result<()> {
    let noun = Noun::read(job, "cases");
    job.head(format!("{} against those expected{}", noun.capital(), wording::when(study)));
    job.write_features(OUTPUT, || {
        let places = &study.input.places;
        let mut features = places.features()?;
        if let Some(ids) = &study.ids {
            features.add("id", ids.iter().map(String::as_str));
        }
        features.add("name", (0..places.count()).map(|place| places.name(place)));
        let rate = format!("Standardised rate {}", wording::unit(job, study));
        let mut add = |name, alias: &str, value: fn(&Figures) -> f64| {
            features.add_as(name, alias, rates.areas.iter().map(value));
        };
        add("person_yrs", if study.days.is_some() { "Person-years" } else { "People" }, |area| area.years);
        add("cases", &noun.capital(), |area| area.cases);
        add("expected", "Expected", |area| area.expected);
        add("ratio", "Cases over expected", |area| area.ratio.value);
        add("ratio_low", "Low end of the ratio's 95% interval", |area| area.ratio.low);
        add("ratio_high", "High end of the ratio's 95% interval", |area| area.ratio.high);
        add("rate", &rate, |area| area.rate.value);
        add("rate_low", "Low end of the rate's 95% interval", |area| area.rate.low);
        add("rate_high", "High end of the rate's 95% interval", |area| area.rate.high);
        features.add_as("smoothed", "Ratio, smoothed towards the whole map", rates.smoothed.iter().copied());
        features.add_as("local", "Ratio, smoothed towards the neighbours", rates.local.iter().copied());
        let concern = (0..places.count()).map(|place| u32::from(rates.is_of_concern(place)));
        features.add_as("concern", "In the area of concern", concern);
        let style = restyled(&features).unwrap_or(Style::Plain);
        Ok((features, style))
    })
}

pub(super) fn fill(report: &mut Report, job: &Job, study: &Study, rates: &Rates) {
    let kind = if job.has(COVARIATES) { "Standardised rate" } else { "Rate" };
    let rate = format!("{kind} {}", wording::unit(job, study));
    let cases = Noun::read(job, "cases").capital();
    let header = ["Area", &cases, "Expected", "Ratio", "95% interval", &rate, "95% interval"];
    let row = |name: String, Figures { cases, expected, ratio, rate, .. }: Figures| {
        let counts = [name, text::number(cases), text::short(expected)];
        Row::new(
            counts
                .into_iter()
                .chain([ratio, rate].into_iter().flat_map(|own| [spelt(own.value), interval(own)])),
        )
    };
    let own = |&place: &usize| row(study.input.places.name(place), rates.areas[place]);
    let whole = row("The whole map".into(), rates.whole);
    if let Some(concern) = &rates.concern {
        let several = concern.members.len() > 1;
        let together = several.then(|| row("Together".into(), concern.figures).strong_if(true));
        let members = concern.members.iter().map(|place| own(place).strong_if(!several));
        report
            .heading("The area of concern")
            .table(&header, together.into_iter().chain(members).chain([whole.clone()]));
        report.text(
            "A ratio of 1 means as many as expected. The interval holds the ratios that fit the count: where \
             it takes in 1, the difference may be chance. An area that was drawn around known cases will \
             look high whatever its risk, and only a scan of the whole map allows for that.",
        );
    }
    if let Some(map) = map(study, rates) {
        let caption = "Cases over expected, smoothed: an area with few cases is drawn towards the whole map, \
                       since its own ratio is mostly luck.";
        report.heading("Map").figure(&map, caption);
    }
    report.heading("Each area against chance").figure(
        &funnel(rates),
        "A funnel plot. Small areas, on the left, scatter widely by chance alone. About one area in twenty \
         falls outside the inner lines by chance, and one in 500 outside the outer ones.",
    );
    let outstanding = rates.outstanding();
    let sorted = rates.highest_first(rates.compared());
    let rows = sorted.iter().map(|place| own(place).strong_if(outstanding.contains(place)));
    report.heading("Every area").table(&header, [whole].into_iter().chain(rows)).text(&format!(
        "The highest come first, allowing for size. Any in bold have more than chance gives among so many \
         areas.{}",
        wording::small_numbers(rates)
    ));
    report.heading("Methods").text(&wording::methods(job, study, rates));
}

fn map(study: &Study, rates: &Rates) -> Option<MapFigure> {
    let places = &study.input.places;
    let ramp = ramp(rates.smoothed.iter().copied());
    let size = if places.count() <= ALL_NAMED { 12.0 } else { 8.0 };
    let look = |rule: Rule| Look { label: rule.label, symbol: Symbol { size, ..rule.symbol } };
    let looks = Vec::from_iter(classes(&ramp).into_iter().map(look));
    let mut map = places.map(&looks, |place| looks::class_on(&ramp, rates.smoothed[place]), &[])?;
    let concern = rates.concern.as_ref().map_or(&[][..], |concern| &concern.members);
    if !concern.is_empty() {
        map.shapes(concern.iter().map(|&place| &places.shapes[place]), of_concern());
        map.legend.area("Area of concern", of_concern());
    }
    let most = if places.count() <= ALL_NAMED { ALL_NAMED } else { HIGHEST_NAMED };
    let others = rates.highest_first(rates.compared().filter(|&place| !rates.is_of_concern(place)));
    for &place in
        concern.iter().take(ALL_NAMED).chain(others.iter().take(most)).filter(|_| places.are_named())
    {
        map.label_shape(&places.shapes[place], &places.name(place));
    }
    Some(map)
}

/// The limits are those of the intervals, so an area lies outside the inner ones where its own leaves out 1.
fn funnel(rates: &Rates) -> Chart {
    /// The most areas that are drawn, beside those outside the inner limits.
    const MOST_DOTS: usize = 3000;
    let dot = |area: &Figures| (area.expected, area.ratio.value);
    let concern = rates.concern.as_ref().map(|concern| dot(&concern.figures));
    let every = rates.areas.len().div_ceil(MOST_DOTS);
    let is_drawn = |&place: &usize| place % every == 0 || rates.areas[place].ratio.low > 1.0;
    let dots = Vec::from_iter(rates.compared().filter(is_drawn).map(|place| dot(&rates.areas[place])));
    let [widest, highest] =
        dots.iter().chain(&concern).fold([0f64, 2.0], |most, dot| [most[0].max(dot.0), most[1].max(dot.1)]);

    let mut chart = Chart::new("Expected cases", "Cases over expected");
    chart.include(0.0, 0.0).horizontal("As expected", 1.0, Pen::Solid(Colour::GREY));
    let most_cases = widest + 4.0 * widest.sqrt() + 6.0;
    for (tail, name, pen) in
        [(TAIL, "95%", Pen::Dashed(Colour::BLUE)), (0.001, "99.8%", Pen::Solid(Colour::BLUE))]
    {
        for (side, label) in [format!("{name} limits"), String::new()].iter().enumerate() {
            let counts = (0..=300).map(|step| most_cases * (f64::from(step) / 300.0).powi(2));
            let limit = |cases: f64| (plausible_means(cases, tail)[side], cases);
            let points = counts.filter(|&cases| side == 1 || cases >= 1.0).map(limit);
            let points = points.map(|(expected, cases)| (expected, cases / expected));
            chart.line(label, points.filter(|at| at.0 <= 1.05 * widest && at.1 <= 1.1 * highest), pen);
        }
    }
    chart.line("Areas", dots, Pen::Dots(Colour::INK));
    concern.into_iter().for_each(|dot| _ = chart.line("Area of concern", [dot], Pen::Dots(Colour::RED)));
    chart
}
