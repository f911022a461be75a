//! `circularscan`.

use scanscape_base::monte_carlo::LEVEL;
use scanscape_base::{Figure, Finding, Result, message, text};
use scanscape_scans::scan::GiniListing;

use crate::cases::Input;
use crate::cases::parameters::{CASES, COUNT, COVARIATES, INPUT, NAME, POPULATION};
use crate::cases::places::Places;
use crate::cases::siting::Purpose;
use crate::challenge::CHALLENGE;
use crate::frame::{Algorithm, Job, Parameter, Shapes, choices, common, declare, quick};
use crate::network::parameters::{self as network, SCAN_NETWORK};
use crate::scan::combinations::Feature;
use crate::scan::models::normal;
use crate::scan::parameters::{
    self, CLUSTERS, DIRECTION, EXTRA_VARIATION, LISTED_SHARE, MAX_RADIUS, MAX_SHARE, MIN_CASES, MIN_RISK,
    MODEL, OUTPUT, OUTPUT_CLUSTERS, OVERLAP, PENALTY, SHAPE,
};
use crate::scan::present::View;
use crate::scan::spec::{GiniSpec, ModelKind, Rounds};
use crate::scan::{self, checks, describe};
use crate::telling;

#[derive(Clone, Copy, PartialEq, Eq)]
enum List {
    Best,
    Gini,
    Iterative,
}

choices!(List { Best = "best": "The highest scores", Gini = "gini": "The sharpest contrast (Gini)", Iterative = "iterative": "Each without the stronger ones (iterative)" });

const LISTING: Parameter<List> = Parameter::new(
    "LISTING",
    "Which clusters to list",
    "`gini` tries 15 limits on the size of a cluster, and keeps the list that sets cases furthest apart \
     from the population. It often splits one large cluster into its several centres. `iterative` takes each \
     significant cluster off the map and scans again, which finds those that a strong one has hidden.",
)
.added_later()
.advanced();

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "circularscan",
        name: "Circular scan",
        help: "Finds compact areas with more, or fewer, cases than their population explains, and tests \
            whether it is chance. This is Kulldorff's spatial scan statistic.\n\n\
            Choose the regions or points, their cases and their population. Circles of every size are grown \
            around each point or centroid, and each is scored by how far its rate is from the rate \
            outside.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for all the circles \
            tried. Its relative risk is its rate over the rate elsewhere. With the model `normal` it finds \
            areas where a measurement, such as a price, is high or low. For clusters that follow a river, a \
            road or a coast, use the echelon scan. Given streets among the advanced parameters, it measures \
            along them.",
        tags: &[
            "hotspot",
            "cluster",
            "disease",
            "cancer",
            "mortality",
            "outbreak",
            "crime",
            "SaTScan",
            "Kulldorff",
            "relative risk",
            "epidemiology",
            "case control",
            "ellipse",
            "Gini",
            "network",
            "street",
        ],
        parameters: declare![
            INPUT,
            CASES.required(),
            POPULATION,
            MODEL.explained(
                "`poisson` suits counts of rare events. `bernoulli` suits cases and controls, where each \
                 person is one or the other. `auto` takes that one if every feature is one person or the \
                 layer has a field of controls. `normal` suits measurements, `exponential` survival times, \
                 and `ordinal` ordered categories such as stages of a disease."
            ),
            DIRECTION,
            MAX_SHARE,
            MAX_RADIUS,
            telling::places_and_noun(),
            SCAN_NETWORK,
            network::joining(true),
            EXTRA_VARIATION,
            SHAPE,
            PENALTY,
            LISTING,
            OVERLAP,
            MIN_CASES.added_later(),
            MIN_RISK,
            LISTED_SHARE,
            COVARIATES,
            parameters::of_models(),
            COUNT,
            CLUSTERS,
            NAME,
            CHALLENGE,
            common::scan_test(),
            parameters::STOP_EARLY,
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT_CLUSTERS.of(Shapes::Any).explained(
                "Each cluster as its dissolved regions, or as a circle around its points, or as lines along \
                 NETWORK, with rank, direction, regions, cases, population, expected, rel_risk, llr, p, q, \
                 p_gumbel (an estimate that can go below the replicates' smallest p), centre, radius, \
                 verdict, summary, doubt (the ordinary explanations, if any), and rr_fair, rr_low and \
                 rr_high (the relative risk corrected for its choice, with its 95% interval), and place. \
                 Cases and controls add odds_ratio. Ellipses add shape and angle. The normal and ordinal \
                 models have mean_in and mean_out in place of the counts."
            ),
            OUTPUT.explained(
                "The features with cluster (its rank, else null), support (how surely it lies in a cluster \
                 that stands, from 0 to 1), expected and ratio (cases over expected). The normal and \
                 ordinal models have mean_value in place of the last two."
            ),
            network::outputs(false),
            common::public()
        ],
        numbers: parameters::NUMBERS_WITH_DISPERSION.into(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let (mut features, purpose) = describe::features(job);
    let has_gini = job.get(LISTING) == List::Gini;
    features.extend(has_gini.then_some(Feature::Gini));
    features.extend((job.get(LISTING) == List::Iterative).then_some(Feature::Rounds));
    describe::check(job, job.get(MODEL).0, &features)?;
    if has_gini && job.get(common::REPLICATES) < 20 {
        let said = message!(
            gini_needs_replicates,
            "The Gini list counts clusters with p below 0.05. Set REPLICATES to 99 or more, or LISTING to \
             best."
        );
        return Err(said.with_remedy(common::REPLICATES.name, 999).into());
    }
    // Under the normal model each point keeps its own value on the map.
    let has_values =
        job.get(MODEL).0.is_some_and(|model| !model.terms.holds_counts && model.id != normal::MODEL.id);
    let are_parts = has_values || job.has(COUNT) || job.has(COVARIATES);
    let mut input = Input::of(Places::read_pooling(job, purpose, are_parts)?);
    let model = describe::read_in_space(job, &mut input, &features)?;
    limit_the_share(job, &input, model, purpose);
    let mut spec = describe::spec(job, &mut input, model)?;
    spec.listing.gini = has_gini.then(|| GiniSpec {
        percents: GiniListing::PERCENTS.into(),
        level: LEVEL,
        beside_the_best: false,
    });
    if job.get(LISTING) == List::Iterative {
        spec.listing.rounds = Some(Rounds { most: job.get(CLUSTERS), level: LEVEL });
    }

    let result = scan::run(job, &spec, &input.places, Some(&input), &|place| input.describe(place))?;
    result
        .variation
        .iter()
        .for_each(|&dispersion| checks::variation::tell(job, dispersion, &input.fields[0]));

    let view = View::new(&input.places, &spec, &result);
    view.write_clusters(job, Some(input.layer()), &|_| {})?;
    view.write_rows(job)?;
    view.conclude(job, &input.fields.join(" / "), &|_| {})
}

/// A scan's time grows with its places times those of its largest window. Among many, that window is limited.
fn limit_the_share(job: &Job, input: &Input, model: &ModelKind, purpose: Purpose) {
    let has_one_sum = model.terms.holds_counts || model.id == normal::MODEL.id && !job.has(normal::WEIGHT);
    let is_quick = has_one_sum && purpose == Purpose::Circles;
    let (many, in_a_window) = if is_quick { (2 * quick::MANY, 2000.0) } else { (quick::MANY, 200.0) };
    let places = input.table.places;
    if places > many && !job.has(MAX_RADIUS) && !job.has(LISTED_SHARE) && job.keeps_quick(MAX_SHARE) {
        let share = text::rounded(in_a_window / places as f64, 1);
        let said = message!(
            smaller_share,
            "To save time, only clusters of up to {share} of the population were tried.",
            share = Figure::percent(share)
        );
        job.log.qualify(said.clone());
        job.limit(MAX_SHARE, share, said);
    }
}
