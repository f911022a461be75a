//! `markfunctions`.

use scanscape_base::geometry::Point;
use scanscape_base::monte_carlo::{LEVEL, is_significant};
use scanscape_base::text::{number, rough};
use scanscape_base::{Figure, Finding, Message, Remark, Result, message, order, refuse, text};
use scanscape_io::FieldKind;
use scanscape_points::patterns::{
    Correction, Departure, Distances, Envelope, MarkFunction, MarkTest, Smoothing,
};
use scanscape_report::{MapFigure, Ramp, Report, Style, Symbol};

use super::curves::{self, OUTPUT, OUTPUT_TESTS, STEPS};
use super::figures::{census, draw_pattern};
use super::functions::{MAX_DISTANCE, far_reach, usual_reach};
use super::study::{self, Study};
use crate::cases::identifiers::identifiers;
use crate::frame::common::{REPLICATES, SEED};
use crate::frame::{Algorithm, Job, Parameter, Returned, choices, common, declare, quick};

choices!(MarkFunction { Correlation = "correlation": "Correlation", Variogram = "variogram": "Variogram" });

/// The edge corrections that weigh each pair.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Weighting {
    Best,
    Translate,
    None,
}

choices!(Weighting {
    Best = "best": "Ripley's isotropic",
    Translate = "translate": "Translation",
    None = "none": "None",
});

const MARK: Parameter<String> = Parameter::new(
    "MARK",
    "Number at each point",
    "Such as a tree's diameter, or a shop's floor area. Points without one are left out.",
)
.field(FieldKind::Numbers);
const CORRECTION: Parameter<Weighting> = Parameter::new(
    "CORRECTION",
    "Edge correction",
    "How to weigh pairs near the edge, of which some are unseen. `best` is Ripley's isotropic correction, \
     and `translate` goes by the area's overlap with its shifted copy.",
)
.advanced();
const BANDWIDTH: Parameter<Option<f64>> = common::length(
    "BANDWIDTH",
    "Smoothing of the curves (m)",
    "The standard deviation of the kernel over the distances. Left out: by Silverman's rule.",
)
.advanced();

const P: Returned = Returned::number("P", "p of one test of both curves");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "markfunctions",
        name: "Mark functions (do big ones lie near big ones?)",
        help: "Tells whether points that lie near one another are smaller, larger or more alike than \
            others, and up to what distance.\n\n\
            Choose the points and a number that each has, such as its size. The mark correlation and the \
            mark variogram are compared with those of the same points with their numbers shuffled.\n\n\
            It does not say where. For that, run Local statistics. For kinds of point, run Cross functions.",
        tags: &["mark correlation", "variogram", "markcorr", "size", "competition", "spatstat"],
        parameters: declare![
            study::parameters(),
            MARK,
            MAX_DISTANCE.explained(
                "Left out: a quarter of the study area's shorter side, or less among very many points."
            ),
            CORRECTION,
            BANDWIDTH,
            STEPS,
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT.labelled("Mark functions"),
            OUTPUT_TESTS
        ],
        numbers: vec![P],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let mut study = Study::read(job)?;
    let field = job.get(MARK);
    let marks = study.layer.numbers(&field)?;
    let lacking = study.points.retain(|_, row| marks[row].is_some());
    job.log.skip(lacking, &study.layer.name, message!(mark_missing, "no number in \"{field}\""));
    study.check_pairs(job, "a mark function")?;
    let marked = Vec::from_iter(
        study.points.items.iter().zip(&study.points.rows).filter_map(|(&at, &row)| Some((at, marks[row]?))),
    );
    if marked.iter().all(|one| one.1 == marked[0].1) {
        refuse!(
            marks_all_alike,
            "\"{field}\" is {value} at every point. Choose another field.",
            value = Figure::number(marked[0].1)
        );
    }
    job.log.check(
        "the marks are measurements",
        identifiers(&field, &Vec::from_iter(marked.iter().map(|one| one.1))),
    );

    job.progress.stage("Finding the pairs", 0.2)?;
    let Study { plane, region, .. } = &study;
    let usual = usual_reach(job, &study, region, (marked.len(), true));
    let distances = Distances {
        max: study::length_or(job, MAX_DISTANCE, usual, plane, region.bounds())?,
        steps: job.get(STEPS),
    };
    job.log.check("the distances are short beside the study area", far_reach(&study, region, distances.max));
    let bandwidth = job
        .has(BANDWIDTH)
        .then(|| study::length_or(job, BANDWIDTH, 0.0, plane, region.bounds()))
        .transpose()?;
    let correction = match job.get(CORRECTION) {
        Weighting::Best => Correction::Best,
        Weighting::Translate => Correction::Translate,
        Weighting::None => Correction::None,
    };
    let test = MarkTest::new(
        &marked,
        region,
        Smoothing { distances, correction, bandwidth },
        job.get(SEED),
        &job.progress,
    )?;
    job.settle(BANDWIDTH, number(test.bandwidth));
    if test.functions.len() == 1 {
        job.log.add(Remark::note(message!(
            marks_negative,
            "\"{field}\" has negative values, so only its variogram was taken."
        )));
    }
    job.progress.stage("Running replicates", 0.95)?;
    let simulated = job.simulate(&test)?;

    job.progress.stage("Writing", 1.0)?;
    let (envelopes, p) = test.judge(&simulated, &job.progress)?;
    job.set_number(P, p);
    job.write_features(OUTPUT, || {
        Ok((curves::table(&envelopes, "theory", "With the marks shuffled"), Style::Plain))
    })?;
    curves::write_tests(job, &envelopes)?;
    job.conclude(
        &format!("{field} in {}", study.layer.name),
        answer(job, &study, &test, &envelopes, p),
        |report| {
            fill(report, job, &study, &envelopes);
            draw_marks(report, &study, &field, &marked);
            Ok(())
        },
    )
}

fn answer(
    job: &Job,
    study: &Study,
    test: &MarkTest,
    envelopes: &[Envelope<MarkFunction>],
    p: f64,
) -> Message {
    let field = job.get(MARK);
    if let Some(why) = curves::untested(job.get(REPLICATES), p, "shuffled marks") {
        return why;
    }
    let is_clear = is_significant(p);
    let p = Figure::new(p, text::p_phrase(p));
    if !is_clear {
        return message!(
            marks_within_chance,
            "At distances up to {reach}, neighbours are no smaller, larger or more alike in {field} than \
             chance would make them ({p}).",
            reach = study.plane.figure(rough(envelopes[0].distances.max))
        );
    }
    // Marks that are merely alike have a high product too.
    let are_large = |run: Departure| {
        let shares = test.due_to_size().into_iter().zip(envelopes[0].distances.iter());
        let within = shares.filter(|(share, at)| share.is_finite() && (run.from..=run.to).contains(at));
        within.map(|(share, _)| share - 0.5).sum::<f64>() > 0.0
    };
    let sentence = |function: MarkFunction, run: Departure| {
        let [from, to] = [run.from, run.to].map(|end| study.plane.figure(rough(end)));
        let Envelope { observed, distances, .. } = &envelopes[0];
        let first = distances.at(observed.iter().position(|value| !value.is_nan()).unwrap_or(0));
        let pairs = match run.from <= first + 0.1 * distances.max {
            true => message!(pairs_within, "Points within {to} of each other"),
            false if run.from == run.to => message!(pairs_at, "Points about {to} apart"),
            false => message!(pairs_between, "Points {from} to {to} apart"),
        };
        match (function, run.clustered) {
            (MarkFunction::Correlation, false) => {
                message!(marks_small, "{pairs} tend to have a small {field}.")
            }
            (MarkFunction::Correlation, true) if are_large(run) => {
                message!(marks_large, "{pairs} tend to have a large {field}.")
            }
            (MarkFunction::Correlation, true) | (MarkFunction::Variogram, false) => {
                message!(marks_alike, "{pairs} tend to be alike in {field}.")
            }
            (MarkFunction::Variogram, true) => message!(marks_unlike, "{pairs} tend to differ in {field}."),
        }
    };
    let tested = envelopes.iter().filter(|one| one.rank.p <= 2.0 * LEVEL);
    let mut said =
        Vec::from_iter(tested.filter_map(|one| Some(sentence(one.function, *one.departures().first()?))));
    said.dedup_by_key(|sentence| sentence.id());
    if said.is_empty() {
        said.push(message!(
            marks_depart,
            "Neighbours differ from other points in {field}, though at no one distance."
        ));
    }
    said.push(message!(
        marks_beyond_chance,
        "Chance is an unlikely explanation ({p}). To see where, run Local statistics."
    ));
    Message::paragraph(said)
}

fn fill(report: &mut Report, job: &Job, study: &Study, envelopes: &[Envelope<MarkFunction>]) {
    for envelope in envelopes {
        let (title, axis, caption) = match envelope.function {
            MarkFunction::Correlation => (
                "Mark correlation: are neighbours small or large?",
                "Product of the marks, relative to chance",
                "Below the band, points this far apart are smaller than others; above it, larger or more \
                 alike.",
            ),
            MarkFunction::Variogram => (
                "Mark variogram: are neighbours alike?",
                "Half the squared difference",
                "Below the band, points this far apart are more alike than others; above it, less.",
            ),
        };
        report
            .heading(title)
            .figure(&curves::chart(envelope, &study.plane, axis, "Shuffled", |_, value| value), caption);
    }
    if job.get(REPLICATES) > 0 {
        curves::report_tests(report, envelopes);
        report.text("The p of the finding judges the curves together.");
    }
}

/// A map of the points in five classes of as many each.
fn draw_marks(report: &mut Report, study: &Study, field: &str, marked: &[(Point, f64)]) {
    let mut marked = marked.to_vec();
    order::by(&mut marked, |a, b| a.1.total_cmp(&b.1));
    let mut map = MapFigure::new(study.region.bounds(), study.plane.unit());
    draw_pattern(&mut map, &study.region, &[]);
    let largest = (220.0 / (marked.len() as f64).sqrt()).clamp(3.0, 12.0);
    for (class, own) in (0u8..).zip(marked.chunks(marked.len().div_ceil(5))) {
        let share = f64::from(class) / 4.0;
        let colour = Ramp::sequential(-0.5, 1.0).at(share);
        let dot = Symbol::dot(colour, largest * (0.4 + 0.6 * share));
        map.points(own.iter().map(|one| one.0), dot);
        map.legend.point(&format!("{} to {}", number(own[0].1), number(own[own.len() - 1].1)), dot);
    }
    let caption = format!("{}, by {field}.", census(marked.len(), &study.plane, &study.region));
    report.heading("The points").figure(&map, &caption);
}
