//! `spacetimescan`.

use scanscape_base::{Finding, Result, message, refuse};
use scanscape_io::calendar::Calendar;
use scanscape_scans::scan::models::dated::{Levels, Trend};

use crate::cases::parameters::*;
use crate::cases::{Input, cells, once, period};
use crate::challenge::CHALLENGE;
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Shapes, choices, common, declare, quick};
use crate::network::parameters::{self as network, SCAN_NETWORK};
use crate::scan::combinations::Feature;
use crate::scan::models::{InTime, permutation, poisson};
use crate::scan::parameters::{
    self, CLUSTERS, DIRECTION, EXTRA_VARIATION, LISTED_SHARE, MAX_RADIUS, MAX_SHARE, MIN_CASES, MIN_RISK,
    OUTPUT, OUTPUT_CLUSTERS, OVERLAP, PENALTY, SHAPE,
};
use crate::scan::present::{View, looks};
use crate::scan::result::Listed;
use crate::scan::spec::{Period, Variation};
use crate::scan::{self, ScanSpec, describe};
use crate::telling;

#[derive(Clone, Copy, PartialEq, Eq)]
enum TrendChoice {
    None,
    Fitted,
    Nonparametric,
}

choices!(TrendChoice {
    None = "none": "None",
    Fitted = "fitted": "A steady rise or fall (log-linear)",
    Nonparametric = "nonparametric": "Any ups and downs (nonparametric)",
});

const TREND: Parameter<TrendChoice> = Parameter::new(
    "TREND",
    "Trend to allow for",
    "For `poisson`: how the whole map may change over time without that being a cluster. Seasons need \
     `nonparametric`.",
)
.advanced();
const TREND_PERCENT: Parameter<Option<f64>> = Parameter::new(
    "TREND_PERCENT",
    "Or: known rise a year (%)",
    "For `poisson`, in place of TREND. A fall is negative.",
)
.at_least(-99.0)
.at_most(1e6)
.advanced();
const OWN_LEVELS: Parameter<bool> = Parameter::new(
    "OWN_LEVELS",
    "Allow for places that are always high",
    "For `poisson`: each place is compared with its own rate over the whole study, so that only a change is \
     a cluster.",
)
.added_later()
.advanced();
const OUTPUT_CASES: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_CASES",
    "Cases by cluster",
    "The rows of the study with cluster: the rank of that which holds both their place and their date, else \
     null.",
)
.advanced();
const MODEL: Parameter<InTime> = Parameter::new(
    "MODEL",
    "Model",
    "`permutation` needs no population, and allows for places that are always busy and for times that are \
     busy everywhere. `poisson` compares with a population, and `bernoulli` with dated controls. `normal` \
     is for measurements, `exponential` for survival times and `ordinal` for ordered categories: those \
     three do not allow for places that are always high, or for a trend.",
);

pub(crate) fn declare() -> Algorithm {
    Algorithm {
        id: "spacetimescan",
        name: "Space-time scan",
        help: "Finds outbreaks: places that had more cases than usual for a while, and tests whether it is \
            chance. This is Kulldorff's space-time scan statistic.\n\n\
            A layer of dated points and its date field are enough. Circles of every size are tried with \
            periods of every length. For a daily check on new cases, choose `prospective`. A table of \
            counts by region and date works too: give its polygons in LOCATIONS, and set ID.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for all the places and \
            periods tried. To see the clusters come and go, open the Temporal Controller.",
        tags: &[
            "outbreak",
            "surveillance",
            "disease",
            "crime",
            "spatiotemporal",
            "space-time",
            "emerging hotspot",
            "SaTScan",
            "Kulldorff",
            "permutation",
            "prospective",
        ],
        parameters: declare![
            INPUT.labelled("Dated cases").explained(
                "A point for each case, or counts by place and date. A table without coordinates needs \
                 LOCATIONS and ID."
            ),
            DATE.required(),
            CASES.usually(&["cases", "case", "count"]).explained(
                "The count in each row. For cases and controls as points, 1 and 0. For `normal`, \
                 `exponential` and `ordinal`, the value. Left out: each row is one case."
            ),
            ANALYSIS,
            INTERVAL,
            MODEL,
            POPULATION.usually(&[]).explained(
                "For `poisson`, the people at each row's place. For `bernoulli`, the cases plus the \
                 controls; left out, one person a row, or the cases plus a field called controls."
            ),
            START,
            END,
            MIN_DURATION,
            MAX_DURATION,
            DIRECTION.advanced(),
            MAX_SHARE.advanced().labelled("Largest share of the map").explained(
                "The most that a cluster's locations may hold of all cases, expected cases or persons, over \
                 the whole study."
            ),
            MAX_RADIUS,
            telling::places_and_noun(),
            MIN_CASES,
            MIN_RISK,
            LISTED_SHARE,
            SHAPE,
            PENALTY,
            OVERLAP,
            CATEGORY,
            COVARIATES.explained(
                "Fields of classes to allow for, such as age group. For `poisson`, the population must be \
                 split by them too."
            ),
            EXTRA_VARIATION.labelled("Variation from week to week").explained(
                "Real counts jump about for many small reasons. `allow` gives each place in the replicates \
                 as much of that from week to week as the data have, so that only a cluster beyond it is \
                 significant. It is for `permutation` and `poisson`, and does not cover a place that is \
                 always high, which `poisson` takes for a cluster."
            ),
            ONCE_IN,
            WEEKDAY,
            TREND,
            TREND_PERCENT,
            OWN_LEVELS,
            parameters::of_models(),
            COUNT,
            SCAN_NETWORK,
            network::joining(true),
            LOCATIONS,
            ID,
            LOCATION_ID,
            POPULATION_TABLE,
            TABLE_ID,
            TABLE_POPULATION,
            TABLE_DATE,
            CELL_SIZE,
            CLUSTERS.explained(
                "The most clusters to list. Unless OVERLAP allows it, two share a location only if an \
                 interval lies between them."
            ),
            NAME.labelled("Name of each row's location").explained(
                "What the finding and the report call it. Left out: the names of polygons and of LOCATIONS, \
                 and else coordinates."
            ),
            CHALLENGE,
            common::scan_test(),
            parameters::STOP_EARLY,
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT_CLUSTERS.of(Shapes::Any).explained(
                "Each cluster as its dissolved regions, as a circle or an ellipse, or as lines along \
                 NETWORK, with the fields of the circular scan and start, end and recurrence (in days, for \
                 a prospective scan). CATEGORY adds categories. The Temporal Controller shows each during \
                 its days."
            ),
            OUTPUT.labelled("Locations").explained(
                "Each location with cluster (the best rank that holds it, else null), all_cases (in the \
                 whole study), and observed and expected (during that cluster). The normal and ordinal \
                 models have mean_value in place of the last two. support is how surely it lies in a \
                 cluster that stands, from 0 to 1."
            ),
            OUTPUT_CASES,
            network::outputs(false),
            common::public()
        ],
        numbers: parameters::NUMBERS_WITH_DISPERSION.into(),
        run,
    }
}

/// The most intervals and places that a scan has, unless its user says otherwise. The models of values have
/// no critical counts to skip windows by, and so take about a hundred times as long.
struct Usual {
    intervals: usize,
    places: usize,
}

const FOR_COUNTS: Usual = Usual { intervals: 110, places: 3000 };
const FOR_VALUES: Usual = Usual { intervals: 30, places: 600 };

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let (input, spec) = read(job, FOR_COUNTS.places)?;
    let result = scan::run(job, &spec, &input.places, Some(&input), &|place| input.describe(place))?;

    let places = &input.places;
    let view = View::new(places, &spec, &result);
    view.write_clusters(job, Some(input.layer()), &|_| {})?;
    view.write_locations(job, || {
        if input.joined.is_some() && places.are_named() {
            return Ok(places.copy());
        }
        let mut features = places.features()?;
        if places.are_named() {
            features.add("name", (0..places.count()).map(|place| places.name(place)));
        }
        Ok(features)
    })?;
    job.write_features(OUTPUT_CASES, || {
        let mut features = input.layer().copy(&Vec::from_iter(spec.rows().map(|(row, _)| row.id)));
        let field = features.add("cluster", ranks(&spec, view.clusters()));
        Ok((features, looks::membership_style(view.clusters(), &field)))
    })?;
    view.conclude(job, &input.layer().name, &|_| {})
}

/// Reads the input, and describes its scan. Counts at over `most_places` are pooled into cells.
pub(crate) fn read(job: &Job, most_places: usize) -> Result<(Input, ScanSpec)> {
    let InTime(model) = job.get(MODEL);
    let has_trend = job.get(TREND) != TrendChoice::None;
    if has_trend && job.has(TREND_PERCENT) {
        refuse!(two_trends, "TREND and TREND_PERCENT each give a trend. Leave one of them out.");
    }
    let has_trend = has_trend || job.has(TREND_PERCENT);
    let (shared, purpose) = describe::features(job);
    let own = Feature::those([
        (Feature::Time, true),
        (Feature::Trend, has_trend),
        (Feature::OwnLevels, job.get(OWN_LEVELS)),
        (Feature::Weekday, job.get(WEEKDAY)),
        (Feature::PopulationTable, job.has(POPULATION_TABLE)),
        (Feature::Categories, job.has(CATEGORY)),
    ]);
    describe::check(job, Some(model), &[shared, own].concat())?;
    let has_own_levels = job.get(OWN_LEVELS) && model.id == poisson::MODEL.id;
    if has_own_levels && job.get(TREND) == TrendChoice::Nonparametric {
        let said = message!(
            levels_and_any_trend,
            "The poisson model cannot have OWN_LEVELS together with a nonparametric TREND."
        );
        return Err(said.then(permutation::remedy()).into());
    }
    if has_trend && model.id == permutation::MODEL.id {
        job.log.info(message!(trend_not_needed, "The permutation model allows for any trend by itself."));
    }

    let usual =
        if model.terms.holds_counts { Usual { places: most_places, ..FOR_COUNTS } } else { FOR_VALUES };
    let mut input = Input::with_dates(job, purpose, model.terms.holds_counts, model.id == poisson::MODEL.id)?;
    let expects_evenly = model.id == poisson::MODEL.id && job.get(TREND) != TrendChoice::Nonparametric;
    let (calendar, windows) = period::choose(job, &input, usual.intervals, expects_evenly)?;
    let weekday = job.get(WEEKDAY);
    if weekday && !calendar.suits_weekdays() {
        let said = message!(
            weekday_needs_days,
            "WEEKDAY needs 14 or more intervals of one day. Set INTERVAL to 1 day, or switch it off."
        );
        return Err(said.with_remedy(INTERVAL.name, "1 day").into());
    }
    job.progress.check()?;
    input.stratify(job)?;
    input.categorise(job)?;
    (model.read)(job, &mut input)?;
    input.table.at_addresses =
        model.terms.holds_counts && input.joined.is_none() && !input.places.are_polygons();
    if input.joined.is_none()
        && !input.places.are_polygons()
        && input.table.is_of_persons(model.terms.holds_counts)
    {
        input.places.take_for_persons(job);
    }
    once::count(job, &mut input, model.terms.holds_counts)?;
    input.check_for_kinds(job)?;
    job.progress.check()?;
    cells::pool(job, &mut input, usual.places, job.has(MAX_RADIUS));

    if !windows.prospective && !job.has(MAX_RADIUS) && input.table.places > usual.places / 4 {
        job.limit_replicates(input.table.rows.len());
    }
    let mut spec = describe::spec(job, &mut input, model)?;
    spec.period = Some(Period {
        trend: trend(job, &calendar),
        levels: if has_own_levels { Levels::Own } else { Levels::Common },
        is_repeated: windows.prospective,
        calendar,
        windows,
        weekday,
    });
    if spec.variation == Variation::Measure {
        spec.variation = Variation::Ignore;
    }
    Ok((input, spec))
}

fn trend(job: &Job, calendar: &Calendar) -> Trend {
    match (job.get(TREND), job.get(TREND_PERCENT)) {
        (_, Some(percent)) => Trend::Given(calendar.interval.slope(percent)),
        (TrendChoice::None, _) => Trend::None,
        (TrendChoice::Fitted, _) => Trend::Fitted,
        (TrendChoice::Nonparametric, _) => Trend::Nonparametric,
    }
}

/// For each row of the study, the best rank of a cluster that holds its place and its date.
fn ranks(spec: &ScanSpec, clusters: &[Listed]) -> Vec<Option<usize>> {
    let mut of_places = vec![Vec::new(); spec.table.places];
    for cluster in clusters {
        cluster.members.iter().for_each(|&place| of_places[place as usize].push(cluster));
    }
    let ranks = spec.rows().map(|(row, interval)| {
        let holder =
            of_places[row.place as usize].iter().find(|cluster| cluster.run.contains(&(interval as usize)));
        holder.map(|cluster| cluster.rank)
    });
    ranks.collect()
}
