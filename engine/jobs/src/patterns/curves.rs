//! Envelopes as tables, charts and sentences.

use scanscape_base::monte_carlo::{FEWEST_REPLICATES, LEVEL, is_significant};
use scanscape_base::text::{count, number, plural, rough};
use scanscape_base::{Message, Result, limits, message, order, text};
use scanscape_io::{Features, Plane};
use scanscape_points::patterns::{Departure, Envelope, Function, GlobalTest};
use scanscape_report::{Chart, Colour, Pen, Report, Row, Style};

use crate::frame::{Choice, Job, LayerOutput, Parameter, Returned, Shapes, choices};

/// The most ranges of distance that a sentence names on each side.
const MOST_RANGES: usize = 3;

/// Each global test, after its name in tables and its name in reports.
fn tests<F>(envelope: &Envelope<F>) -> [(&'static str, &'static str, GlobalTest); 3] {
    [
        ("mad", "Maximum deviation", envelope.maximum),
        ("dclf", "Integrated squared deviation", envelope.integrated),
        ("erl", "Extreme rank length", envelope.rank),
    ]
}

choices!(Function {
 K = "k": "K (neighbours within a distance)",
    L = "l": "L (the same on a steadier scale)",
    Pcf = "pcf": "Pair correlation (neighbours at a distance)",
    G = "g": "G (distance to the nearest neighbour)",
    F = "f": "F (size of the gaps)",
    J = "j": "J (G against F)",
});

pub(super) const P: Returned =
    Returned::number("P", "The p of the finding: that of the first function's whole curve");

pub(crate) const STEPS: Parameter<usize> =
    Parameter::new("STEPS", "Distances", "How many equally spaced distances, up to the largest.")
        .default(100.0)
        .at_least(1.0)
        .at_most(limits::RADII as f64)
        .advanced();
pub(crate) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Distance functions",
    "A row for each function and distance: function, r, observed, theory, and low and high, between which \
     95% of the replicates lie.",
)
.of(Shapes::Table);
pub(crate) const OUTPUT_TESTS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_TESTS",
    "Global tests",
    "A row for each function and test: function, test (mad for the maximum deviation, dclf for the \
     integrated squared deviation, erl for the extreme rank length), statistic and p.",
)
.of(Shapes::Table);

/// A row for each function and each distance beyond 0. The model's curve goes in the field `model`.
pub(crate) fn table<F: Choice>(envelopes: &[Envelope<F>], model: &str, alias: &str) -> Features {
    let rows = || envelopes.iter().flat_map(|one| (1..=one.distances.steps).map(move |step| (one, step)));
    let mut table = Features::default();
    table.add_as("function", "Function", rows().map(|(one, _)| one.function.id()));
    table.add_as("r", "Distance", rows().map(|(one, step)| one.distances.at(step)));
    table.add("observed", rows().map(|(one, step)| one.observed[step]));
    table.add_as(model, alias, rows().map(|(one, step)| one.theory[step]));
    table.add_as("low", "Low end of the 95% band", rows().map(|(one, step)| one.low[step]));
    table.add_as("high", "High end of the 95% band", rows().map(|(one, step)| one.high[step]));
    table
}

/// Writes `OUTPUT_TESTS`.
pub(crate) fn write_tests<F: Choice>(job: &Job, envelopes: &[Envelope<F>]) -> Result<()> {
    job.write_features(OUTPUT_TESTS, || {
        let rows = || envelopes.iter().flat_map(|one| tests(one).map(|test| (one.function, test)));
        let mut table = Features::default();
        table.add_as("function", "Function", rows().map(|(function, _)| function.id()));
        table.add_as("test", "Test", rows().map(|(_, test)| test.0));
        table.add_as("statistic", "Statistic", rows().map(|(_, test)| test.2.statistic));
        table.add("p", rows().map(|(_, test)| test.2.p));
        Ok((table, Style::Plain))
    })
}

/// Adds the table of global tests to a report.
pub(crate) fn report_tests<F: Choice>(report: &mut Report, envelopes: &[Envelope<F>]) {
    let header: Vec<&str> =
        std::iter::once("Function").chain(tests(&envelopes[0]).map(|test| test.1)).collect();
    let row = |one: &Envelope<F>| {
        let cells =
            std::iter::once(one.function.name().into()).chain(tests(one).map(|test| text::p_value(test.2.p)));
        Row::new(cells).strong_if(is_significant(one.rank.p))
    };
    report.heading("The p of each global test").table(&header, envelopes.iter().map(row)).text(
        "Each p judges a whole curve, so it allows for all the distances tried. The band alone is no test: \
         by chance a curve often leaves it somewhere. The verdicts use the extreme rank length, which \
         weighs all distances alike.",
    );
}

/// The data's curve over the model's and the band, with each value passed through `shown` with its distance.
pub(crate) fn chart<F: Choice>(
    envelope: &Envelope<F>,
    plane: &Plane,
    axis: &str,
    model: &str,
    shown: impl Fn(f64, f64) -> f64,
) -> Chart {
    // The pair correlation has too few pairs near 0 to mean anything there.
    let steps = usize::from(envelope.function.id() == Function::Pcf.id())..envelope.steady;
    let curve = |values: &[f64]| -> Vec<(f64, f64)> {
        steps
            .clone()
            .map(|step| (envelope.distances.at(step), shown(envelope.distances.at(step), values[step])))
            .collect()
    };
    let mut chart = Chart::new(&format!("Distance r ({})", plane.unit()), axis);
    if envelope.low.iter().any(|low| low.is_finite()) {
        let band = curve(&envelope.low).into_iter().zip(curve(&envelope.high));
        chart.band("95% of the replicates", band.map(|(low, high)| (low.0, low.1, high.1)), Colour::PALE);
    }
    chart.line(model, curve(&envelope.theory), Pen::Dashed(Colour::BLUE));
    chart.line("Observed", curve(&envelope.observed), Pen::Solid(Colour::RED)).include(0.0, f64::NAN);
    chart
}

/// What the data are compared with, in words.
pub(crate) struct Wording<'a> {
    /// Follows "the", and is plural.
    pub subject: &'a str,
    /// Follows "consistent with".
    pub model: &'a str,
    /// Each follows the subject and "are".
    pub clustered: &'a str,
    pub regular: &'a str,
}

impl Wording<'_> {
    /// The subject for points of one type.
    pub const POINTS: &'static str = "points";
}

/// Why a `p` from so many replicates says nothing about a departure from `model`, if it does not.
pub(crate) fn untested(replicates: usize, p: f64, model: &str) -> Option<Message> {
    match replicates {
        0 => Some(message!(
            "Without replicates there is no test, so any departure from {model} may be chance."
        )),
        1..FEWEST_REPLICATES => {
            Some(message!("With {}, no p can reach 0.05. Raise REPLICATES.", plural(replicates, "replicate")))
        }
        _ => p
            .is_nan()
            .then(|| "The function has no steady value at these distances. Lower MAX_DISTANCE.".into()),
    }
}

/// A sentence on the distances at which the data depart from the model, if the global test says they do.
pub(crate) fn sentence<F: Choice>(
    envelope: &Envelope<F>,
    replicates: usize,
    plane: &Plane,
    wording: &Wording,
) -> Message {
    let p = envelope.rank.p;
    let Wording { subject, model, .. } = wording;
    if let Some(why) = untested(replicates, if envelope.steady < 2 { f64::NAN } else { p }, model) {
        return why;
    } else if p > LEVEL {
        let reach = plane.length(rough(envelope.distances.at(envelope.steady - 1)));
        return message!(
            "At distances up to {reach}, the {subject} are consistent with {model} ({}).",
            text::p_phrase(p)
        );
    }
    let mut departures = envelope.departures();
    // G falls short at long distances where some points lie alone between the clusters.
    let has_tail = *subject == Wording::POINTS
        && [Function::G.id(), Function::J.id()].contains(&envelope.function.id())
        && departures.first().is_some_and(|run| run.clustered);
    let alone =
        departures.iter().find(|run| has_tail && !run.clustered).map(|run| plane.length(rough(run.from)));
    departures.retain(|run| run.clustered || !has_tail);
    let mut sides: Vec<(f64, String)> = [(true, wording.clustered), (false, wording.regular)]
        .into_iter()
        .filter_map(|(clustered, word)| {
            let runs: Vec<Departure> =
                departures.iter().copied().filter(|run| run.clustered == clustered).collect();
            Some((runs.first()?.from, format!("{word} at {}", ranges(runs, plane))))
        })
        .collect();
    order::by(&mut sides, |a, b| a.0.total_cmp(&b.0));
    let sides: Vec<String> = sides.into_iter().map(|side| side.1).collect();
    if sides.is_empty() {
        return message!(
            "The {subject} depart from {model} ({}), though at no one distance.",
            text::p_phrase(p)
        );
    }
    let alone = alone.map_or(String::new(), |reach| {
        format!(
            " Between the clusters, more points than by chance are isolated, with no neighbour within \
             {reach}."
        )
    });
    message!("The {subject} are {} ({}).{alone}", sides.join(", and "), text::p_phrase(p))
}

/// The sentence of the first function, and the others that disagree with it.
pub(crate) fn finding<F: Choice>(
    envelopes: &[Envelope<F>],
    replicates: usize,
    sentence: impl Fn(&Envelope<F>) -> Message,
) -> Message {
    let lead = &envelopes[0];
    let others = envelopes.iter().filter(|other| is_significant(other.rank.p) && lead.rank.p > LEVEL);
    let others = text::list(others.map(|other| other.function.name()));
    match envelopes.len() > 1 && replicates >= FEWEST_REPLICATES {
        false => sentence(lead),
        true if others.is_empty() => {
            message!("{} That is by the {} function.", sentence(lead), lead.function.name())
        }
        true => message!(
            "{} That is by the {} function, but by {others} they are not: see the report.",
            sentence(lead),
            lead.function.name()
        ),
    }
}

/// Says where curves end early, and writes `OUTPUT` and `OUTPUT_TESTS`.
pub(crate) fn write<F: Choice>(job: &Job, envelopes: &[Envelope<F>], plane: &Plane) -> Result<()> {
    for envelope in envelopes {
        if let Some(step) = envelope.observed[..envelope.steady].iter().position(|value| value.is_nan()) {
            job.log.info(format!(
                "{} has no value from {} on, where nothing is left to measure from.",
                envelope.function.name(),
                plane.length(envelope.distances.at(step))
            ));
        }
    }
    job.write_features(OUTPUT, || Ok((table(envelopes, "theory", "For a random pattern"), Style::Plain)))?;
    write_tests(job, envelopes)
}

/// The longest runs in rising order, and how many more there are.
fn ranges(mut runs: Vec<Departure>, plane: &Plane) -> String {
    order::by(&mut runs, |a, b| (b.to - b.from).total_cmp(&(a.to - a.from)));
    let more = runs.split_off(runs.len().min(MOST_RANGES)).len();
    order::by(&mut runs, |a, b| a.from.total_cmp(&b.from));
    let range = |run: &Departure| match run.from == run.to {
        true => plane.length(rough(run.to)),
        false => format!("{} to {}", number(rough(run.from)), plane.length(rough(run.to))),
    };
    let mut parts: Vec<String> = runs.iter().map(range).collect();
    parts.extend((more > 0).then(|| format!("{} more", count(more))));
    match parts.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("distances of {} and {last}", rest.join(", ")),
        _ => format!("distances of {}", parts.concat()),
    }
}
