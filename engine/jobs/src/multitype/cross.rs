//! `crossfunctions`.

use scanscape_base::{Finding, Message, Remark, Result, refuse, text};
use scanscape_points::multitype::{CrossFunction, CrossTest, NullModel};
use scanscape_points::patterns::{Distances, Envelope, check_envelope_memory};
use scanscape_report::{Colour, MapFigure};

use super::clumps;
use super::figures::draw_types;
use super::kinds::{self, FROM, Pairing, RELABELLED, TO, TYPE};
use crate::challenge::{self, CHALLENGE};
use crate::frame::common::{REGION, REPLICATES, SEED};
use crate::frame::{Algorithm, Choice, Job, Parameter, Returned, choices, common, declare, quick};
use crate::patterns::curves::{self, OUTPUT, OUTPUT_TESTS, STEPS, Wording};
use crate::patterns::functions::{CORRECTION, MAX_DISTANCE, far_reach, usual_reach};
use crate::patterns::study::{self, Study};

choices!(CrossFunction {
    L = "l": "L (neighbours of the other type, on a steady scale)",
    K = "k": "K (neighbours of the other type within a distance)",
    Pcf = "pcf": "Pair correlation (the other type at a distance)",
    G = "g": "G (distance to the nearest of the other type)",
    Difference = "difference": "Difference (which type clusters more)",
});
choices!(NullModel {
    Relabel = "relabel": "Shuffle the types among the places",
    Shift = "shift": "Shift one type as a whole",
});

const FUNCTIONS: Parameter<Vec<CrossFunction>> = Parameter::new(
    "FUNCTIONS",
    "Functions",
    "`k` counts the second type within each distance of the first, and `l` is the same on a steadier scale. \
     `pcf` counts it at each distance, and `g` is the distance to the nearest. `difference` is the first \
     type's own K less the second's, as for cases and controls.",
)
.ticked(&[CrossFunction::L]);
const CHANCE: Parameter<NullModel> = Parameter::new(
    "CHANCE",
    "What chance means",
    "`relabel` suits cases and controls, or shops that could take each other's sites, in any study area. \
     `shift` suits separate populations of even density, such as two species, and needs a rectangle.",
);
const POINTS: Returned = Returned::number("POINTS", "Points of the two types");
const P: Returned = Returned::number("P", "p of the first function");

const SHIFTED: &str = "Chance here is independence: one type is shifted as a whole, so each keeps its own \
                       clustering. Types that both follow something else, such as the soil, also seem to \
                       attract or avoid each other.";

pub(super) fn declare() -> Algorithm {
    let region = "Where points were looked for. Points outside it are left out. Left out: the bounding box \
                  of the points of all types.";
    let reach = "Left out: a quarter of the study area's shorter side, or less among very many points; for \
                 `g` about four times the mean distance to the nearest of the second type in a random \
                 pattern.";
    Algorithm {
        id: "crossfunctions",
        name: "Two types (cross K, L, G)",
        help: "Tells whether two types of point lie together or apart, and at which distances. With the \
            function `difference`, it tells whether cases cluster more than their controls.\n\n\
            Choose the points, the field of their type, and two of its values. The report compares each \
            function with what chance gives.\n\n\
            Shops of all kinds crowd into the same streets, so any two kinds lie close. By default the test \
            therefore keeps the places and shuffles the types, and asks whether the two are more mixed, or \
            more apart, than that.",
        tags: &[
            "Ripley",
            "bivariate",
            "multitype",
            "marked",
            "case control",
            "segregation",
            "attraction",
            "cross K",
            "spatstat",
        ],
        parameters: declare![
            study::INPUT,
            TYPE,
            FROM,
            TO,
            REGION.explained(region),
            FUNCTIONS,
            CHANCE,
            MAX_DISTANCE.explained(reach).advanced(),
            CORRECTION.explained(
                "How to allow for unseen neighbours beyond the study area. `best` is Ripley's isotropic \
                 correction, and Kaplan-Meier for `g`. `border` measures only from points far enough \
                 inside. `translate` weighs pairs by the area's overlap with its shifted copy."
            ),
            STEPS,
            CHALLENGE.explained(
                "Where `relabel` finds something in a rectangle, it tries `shift` too, to see whether each \
                 type's own clumps account for that. It changes no p."
            ),
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT.labelled("Cross functions").explained(
                "A row for each function and distance: function, r, observed, theory (the mean of the \
                 replicates, or 0 for the difference), and low and high, between which 95% of the \
                 replicates lie."
            ),
            OUTPUT_TESTS
        ],
        numbers: vec![P, POINTS],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    if job.get(CHANCE) == NullModel::Shift && job.get(FUNCTIONS).contains(&CrossFunction::Difference) {
        refuse!(
            "A shift keeps each type's own clustering, so it cannot test the difference. Set CHANCE to \
             relabel, or choose other FUNCTIONS."
        );
    }
    let (study, kinds) = kinds::read(job, true)?;
    let pairing = kinds.pairing(job, &study.points.items, [FROM, TO])?;
    let test = prepare(job, &study, &pairing)?;
    let replicates = job.get(REPLICATES);
    let progress = &job.progress;
    check_envelope_memory(replicates, test.values())?;
    progress.stage("Measuring distances", 0.1)?;
    let observed = test.observed(progress)?;
    progress.stage("Running replicates", challenge::stretch(job).from)?;
    let simulated = job.simulate(&test)?;

    let envelopes = test.envelopes(&observed, &simulated, progress)?;
    clumps::challenge(job, &test, envelopes[0].rank.p)?;
    progress.stage("Writing", 1.0)?;
    let plane = &study.plane;
    job.set_number(P, envelopes[0].rank.p);
    job.set_number(POINTS, test.types.points.len());
    curves::write(job, &envelopes, plane)?;

    let sentence =
        |envelope: &Envelope<CrossFunction>| sentence(envelope, replicates, &study, &pairing, test.chance);
    let null = if test.chance == NullModel::Shift { SHIFTED } else { RELABELLED };
    let finding = curves::finding(&envelopes, replicates, sentence).then(null);
    let [from, to] = &pairing.names;
    job.conclude(&format!("{from} and {to} in {}", study.layer.name), finding, |report| {
        for envelope in &envelopes {
            let (title, axis, caption) = legend(envelope.function);
            // L less its mean shows the band, which beside L itself is a hair.
            let mean = |r: f64| envelope.theory[(r / envelope.distances.step()).round() as usize];
            let is_centred = envelope.function == CrossFunction::L && replicates > 0;
            let shown = |r: f64, value: f64| if is_centred { value - mean(r) } else { value };
            let chart = curves::chart(
                envelope,
                plane,
                if is_centred { "L(r), less its mean by chance" } else { axis },
                "By chance",
                shown,
            );
            report
                .heading(&title.replace("{from}", from).replace("{to}", to))
                .text(&job.report_text(&sentence(envelope)))
                .figure(&chart, caption);
        }
        if replicates > 0 {
            curves::report_tests(report, &envelopes);
        }
        let mut map = MapFigure::new(study.region.bounds(), plane.unit());
        draw_types(&mut map, &study.region, &pairing, [Colour::RED, Colour::BLUE.opacity(0.7)], 6.0);
        report.heading("The points").figure(&map, "The two types in the study area.");
        Ok(())
    })
}

fn prepare(job: &Job, study: &Study, Pairing { types, .. }: &Pairing) -> Result<CrossTest> {
    let region = &study.region;
    let steps = job.get(STEPS);
    let chance = job.get(CHANCE);
    if chance == NullModel::Relabel {
        kinds::check_stacks(job, &types.points, &types.is_first);
    } else if !region.is_rectangle() {
        refuse!(
            "A shift wraps round the study area, which needs an upright rectangle, and REGION is none. Set \
             CHANCE to relabel, or choose a rectangle within it."
        );
    }
    if !job.has(REGION) {
        let remark = if chance == NullModel::Shift {
            study.doubtful_box()
        } else {
            Remark::note(study.bounding_box())
        };
        job.log.check("the study area is known, or the points fill their bounding box", [remark]);
    }
    let has_pairs = job.get(FUNCTIONS) != [CrossFunction::G];
    let usual = [
        usual_reach(job, study, region, (types.points.len(), has_pairs)),
        Distances::for_nearest(region, types.counts()[1], steps).max,
    ];
    let [pairs, nearest] = usual.map(|usual| {
        study::length_or(job, MAX_DISTANCE, usual, &study.plane, region.bounds())
            .map(|max| Distances { max, steps })
    });
    let test = CrossTest {
        types: types.clone(),
        region: region.clone(),
        functions: job.get(FUNCTIONS),
        correction: job.get(CORRECTION),
        pairs: pairs?,
        nearest: nearest?,
        chance,
        seed: job.get(SEED),
    };
    let range = |&function: &CrossFunction| {
        format!("{} for {}", text::number(test.distances(function).max), function.id())
    };
    job.settle(MAX_DISTANCE, text::list(test.functions.iter().map(range)));
    job.log.check("the distances are short beside the study area", far_reach(study, region, test.pairs.max));
    Ok(test)
}

fn sentence(
    envelope: &Envelope<CrossFunction>,
    replicates: usize,
    study: &Study,
    pairing: &Pairing,
    chance: NullModel,
) -> Message {
    let [from, to] = &pairing.names;
    let [subject, model, clustered, regular] = match envelope.function {
        CrossFunction::Difference => [
            format!("points of {from}"),
            format!("clustering just as those of {to} do"),
            format!("more clustered than those of {to}"),
            format!("less clustered than those of {to}"),
        ],
        _ => [
            format!("points of {from} and of {to}"),
            if chance == NullModel::Shift { "independence" } else { "random labelling" }.into(),
            "closer together than by chance".into(),
            "further apart than by chance".into(),
        ],
    };
    curves::sentence(
        envelope,
        replicates,
        &study.plane,
        &Wording { subject: &subject, model: &model, clustered: &clustered, regular: &regular },
    )
}

/// A function's heading, axis title and caption.
fn legend(function: CrossFunction) -> (&'static str, &'static str, &'static str) {
    let summed = "Above the band the two types lie together, and below it apart. The curve adds up all \
                  shorter distances, so an effect lingers beyond the distance at which it acts.";
    match function {
        CrossFunction::L => ("L: {to} within each distance of {from}", "L(r)", summed),
        CrossFunction::K => ("K: {to} within each distance of {from}", "K(r)", summed),
        CrossFunction::Pcf => (
            "Pair correlation: {to} at each distance from {from}",
            "Pairs, relative to an even scatter",
            "Above the band, pairs of the two types this far apart are more common than by chance; below \
             it, rarer.",
        ),
        CrossFunction::G => (
            "G: from {from} to the nearest of {to}",
            "Share with the other type within r",
            "Above the band the two types lie together, and below it apart.",
        ),
        CrossFunction::Difference => (
            "Difference: the clustering of {from} less that of {to}",
            "Difference in K(r)",
            "Above the band the first type clusters more than the second, and below it less.",
        ),
    }
}
