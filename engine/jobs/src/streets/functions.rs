//! `networkfunctions`.

use scanscape_base::geometry::Point;
use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Finding, Remark, Result, message, refuse, text};
use scanscape_io::FieldKind;
use scanscape_network::Network;
use scanscape_points::patterns::{Distances, Envelope, FEWEST_POINTS, check_envelope_memory};
use scanscape_points::streets::{EmptyStreets, NetworkFunction, NetworkTest, Pattern, usual_reach};

use super::study::OnStreets;
use crate::frame::common::{REPLICATES, SEED};
use crate::frame::{Algorithm, Job, Parameter, Returned, choices, common, declare, quick};
use crate::multitype::kinds::{self, FROM, Kinds, RELABELLED, TO};
use crate::network::parameters::{self as network, NETWORK};
use crate::patterns::curves::{self, OUTPUT, OUTPUT_TESTS, STEPS, Wording};
use crate::patterns::functions::MAX_DISTANCE;
use crate::patterns::study::{self, INPUT};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Weighting {
    Ang,
    None,
}

choices!(NetworkFunction {
    K = "k": "K (neighbours within a distance)",
    Pcf = "pcf": "Pair correlation (neighbours at a distance)",
});
choices!(Weighting { Ang = "ang": "Allow for how the streets branch (Ang)", None = "none": "None" });

const FUNCTIONS: Parameter<Vec<NetworkFunction>> = Parameter::new(
    "FUNCTIONS",
    "Functions",
    "`k` counts the neighbours within each distance along the streets, and `pcf` those at each distance.",
)
.ticked(&[NetworkFunction::K]);
const CORRECTION: Parameter<Weighting> = Parameter::new(
    "CORRECTION",
    "Correction",
    "`ang` weighs a pair by one over the number of places as far away, so that K is near r by chance on any \
     network. With `none`, K also shows how dense the streets are. The test is valid with both.",
)
.advanced();
const TYPE: Parameter<Option<String>> = Parameter::new(
    "TYPE",
    "Type",
    "A field that says what kind each point is. The test is then whether two types lie together or apart. \
     Left out: all points are alike.",
)
.field(FieldKind::Text)
.advanced();
const P: Returned = Returned::number("P", "p of the first function");
const POINTS: Returned = Returned::number("POINTS", "Points used");
const LENGTH: Returned = Returned::number("LENGTH", "The length of the network");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "networkfunctions",
        name: "Clustering along streets (network K)",
        help: "Tells whether points cluster along a network of streets, rivers or railways, and at which \
            distances.\n\n\
            Choose the points and the lines. Distances are shortest paths, and the points are compared with \
            as many that are scattered at random along the same lines. In the open plane, anything that \
            stands on streets looks clustered.\n\n\
            Keep only the lines on which points could lie, and only the area in which they were looked for. \
            Look at the network that comes out: it shows what was joined, what is cut off, and which points \
            were too far away.",
        tags: &[
            "Ripley",
            "K function",
            "linear network",
            "road",
            "accident",
            "crime",
            "cluster",
            "Okabe",
            "SANET",
            "spNetwork",
            "spatstat",
        ],
        parameters: declare![
            INPUT,
            NETWORK,
            network::joining(false),
            FUNCTIONS,
            MAX_DISTANCE.explained(
                "Along the streets. Left out: a quarter of the network's longer side, or less among very \
                 many streets or points."
            ),
            CORRECTION,
            STEPS,
            TYPE,
            FROM.advanced(),
            TO.advanced(),
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT.labelled("Network functions").explained(
                "A row for each function and distance: function, r, observed, theory (the mean of the \
                 replicates), and low and high, between which 95% of the replicates lie."
            ),
            OUTPUT_TESTS,
            network::outputs(true)
        ],
        numbers: vec![P, POINTS, LENGTH],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    if !job.has(TYPE) && (job.has(FROM) || job.has(TO)) {
        refuse!("FROM and TO are values of a field of types. Set TYPE, or leave them out.");
    }
    let mut study = OnStreets::read(job, job.get(TYPE).as_deref(), 0.05)?;
    let (pattern, names) = pattern(job, &mut study)?;
    let OnStreets { layer, plane, streets, .. } = &study;
    let progress = &job.progress;
    let (Pattern::Plain(spots) | Pattern::Typed(spots, _)) = &pattern;
    let network = &streets.network;
    let points = spots.len();
    job.limit_replicates(points);
    let usual = study::quick_reach(job, MAX_DISTANCE, (usual_reach(network, points), 0.2), points, plane);
    let max = study::length_or(job, MAX_DISTANCE, usual, plane, network.bounds())?;
    let replicates = job.get(REPLICATES);
    let test = NetworkTest {
        network: network.clone(),
        pattern,
        functions: job.get(FUNCTIONS),
        is_corrected: job.get(CORRECTION) == Weighting::Ang,
        distances: Distances { max, steps: job.get(STEPS) },
        seed: job.get(SEED),
    };
    check_envelope_memory(replicates, test.values())?;
    progress.stage("Measuring distances", 0.05 + 0.9 / (1.0 + replicates as f64))?;
    let observed = test.observed(progress)?;
    progress.stage("Running replicates", 0.95)?;
    let simulated = job.simulate(&test)?;
    progress.stage("Writing", 1.0)?;
    let envelopes = test.envelopes(&observed, &simulated, progress)?;
    if names.is_none() {
        job.log.check(
            "the streets do not reach far beyond the points",
            beyond_the_points(network, &streets.places(), &envelopes[0]),
        );
    }
    job.set_number(P, envelopes[0].rank.p);
    job.set_number(POINTS, points);
    job.set_number(LENGTH, network.length());
    curves::write(job, &envelopes, plane)?;
    streets.write(job, plane)?;

    let subject = names.as_ref().map(|[from, to]| format!("points of {from} and of {to}"));
    let (wording, null) = match &subject {
        Some(subject) => {
            let [clustered, regular] =
                ["closer along the streets than by chance", "further apart along the streets than by chance"];
            (Wording { subject, model: "random labelling", clustered, regular }, RELABELLED)
        }
        None => {
            let [clustered, regular] = ["clustered along the streets", "evenly spaced along the streets"];
            let null = "Chance here is as many points scattered evenly over the whole length of the lines.";
            (
                Wording {
                    subject: Wording::POINTS,
                    model: "a random pattern on the streets",
                    clustered,
                    regular,
                },
                null,
            )
        }
    };
    let sentence =
        |envelope: &Envelope<NetworkFunction>| curves::sentence(envelope, replicates, plane, &wording);
    let finding = curves::finding(&envelopes, replicates, sentence).then(null);
    job.conclude(&layer.name, finding, |report| {
        for envelope in &envelopes {
            let (title, axis, caption) = match envelope.function {
                NetworkFunction::K => (
                    "K: neighbours within each distance along the streets",
                    "K(r)",
                    "Above the band there are more than by chance, and below it fewer. K adds up all \
                     shorter distances, so an effect lingers beyond the distance at which it acts.",
                ),
                NetworkFunction::Pcf => (
                    "Pair correlation: neighbours at each distance along the streets",
                    if test.is_corrected {
                        "Pairs, relative to an even scatter"
                    } else {
                        "Pairs, uncorrected"
                    },
                    "Above the band, pairs this far apart are more common than by chance; below it, rarer.",
                ),
            };
            report
                .heading(title)
                .text(&job.report_text(&sentence(envelope)))
                .figure(&curves::chart(envelope, plane, axis, "By chance", |_, value| value), caption);
        }
        if replicates > 0 {
            curves::report_tests(report, &envelopes);
        }
        streets.report(report, plane);
        Ok(())
    })
}

/// The points, and the names of their two types if they have any.
fn pattern(
    job: &Job,
    OnStreets { layer, points, streets, .. }: &mut OnStreets,
) -> Result<(Pattern, Option<[String; 2]>)> {
    if let Some(field) = job.get(TYPE) {
        let pairing = Kinds::read(job, layer, points, &field)?.pairing(job, &points.items, [FROM, TO])?;
        kinds::check_stacks(job, &pairing.types.points, &pairing.types.is_first);
        let spots = pairing.indices.iter().map(|&i| streets.spots[i]).collect();
        return Ok((Pattern::Typed(spots, pairing.types), Some(pairing.names)));
    } else if points.items.len() < FEWEST_POINTS {
        refuse!(
            "{} has {} near the streets, and a distance function needs at least {FEWEST_POINTS}. Add \
             points, or raise MAX_OFFSET.",
            layer.name,
            text::plural(points.items.len(), "usable point")
        );
    }
    job.log.check("no two points share a location", study::repeats(&streets.places()));
    Ok((Pattern::Plain(streets.spots.clone()), None))
}

/// Streets that were downloaded for a wider area than the points make any points look clustered. That undoes
/// the finding unless the curve is well above what it explains.
fn beyond_the_points(
    network: &Network,
    places: &[Point],
    lead: &Envelope<NetworkFunction>,
) -> Option<Remark> {
    EmptyStreets::find(network, places).map(|empty| {
        let said = message!(
            "{} of the streets lie beyond the area that the points cover, which makes them look more \
             clustered than they are: unless points were looked for there too, clip NETWORK to that area.",
            text::percent(empty.share)
        );
        if empty.explain(lead) && is_significant(lead.rank.p) {
            Remark::undoing(said)
        } else {
            Remark::caution(said)
        }
    })
}
