//! `echelonscan`, and what the multivariate and the flexible scan share with it.

use scanscape_base::{Finding, Result, message, refusal};
use scanscape_io::Features;
use scanscape_report::{Report, Style};
use scanscape_scans::hotspots::echelon::{Data, EchelonScan, Layout, ScannedTree, Wanted};

use super::challenges::{Scanned, Search};
use super::parameters::{
    self, CLUSTERS, DIRECTION, INPUT, MAX_REGIONS, MAX_SHARE, MIN_CASES, MIN_REGIONS, NAME, ORDER_BY, OUTPUT,
    OUTPUT_CLUSTERS, OUTPUT_ECHELONS, POPULATION,
};
use super::restriction::{self, ADVISED_RESTRICT};
use super::trees::{self, Axis, Shown};
use super::{neighbours, sprawl, testing};
use crate::cases::Input;
use crate::cases::parameters::{CASES, COVARIATES};
use crate::cases::places::Places;
use crate::cases::siting::Purpose;
use crate::challenge::{self, CHALLENGE, Record};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, common, declare};
use crate::scan::challenges::{Rows, note_smooth_risk};
use crate::scan::parameters::{EXTRA_VARIATION, MODEL, NUMBERS_WITH_DISPERSION};
use crate::scan::present::report::chance;
use crate::scan::present::{View, doubts};
use crate::scan::result::{Ranking, ScanResult, WholeMap};
use crate::scan::{checks, describe, models};
use crate::telling;

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "echelonscan",
        name: "Echelon scan",
        help: "Finds connected areas of any shape with more, or fewer, cases than their population \
            explains, and tests whether it is chance.\n\n\
            Choose the regions or points, their cases and their population. Starting from each local peak \
            of the rate, neighbours are added from the highest rate down, and every area on the way is \
            scored.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for the shapes having \
            been chosen from the data. A cluster takes in any neighbour that is high by luck, so if it \
            sprawls, set RESTRICT. With the model `normal` it finds areas where a measurement, such \
            as a price, is high or low.",
        tags: &[
            "hotspot",
            "cluster",
            "disease",
            "outbreak",
            "crime",
            "relative risk",
            "flexible",
            "irregular",
            "shape",
        ],
        parameters: declare![
            INPUT,
            CASES.required().explained(
                "The count in each feature. For cases and controls as points, 1 and 0. For `normal`, the \
                 measurement."
            ),
            POPULATION,
            MODEL.offering(1 + models::ALL.iter().filter(|model| model.pool_for_echelons.is_some()).count()),
            DIRECTION,
            MAX_SHARE,
            telling::places_and_noun(),
            MAX_REGIONS,
            MIN_REGIONS,
            MIN_CASES,
            restriction::parameters(),
            EXTRA_VARIATION,
            COVARIATES,
            parameters::neighbours(),
            CLUSTERS,
            ORDER_BY,
            NAME,
            CHALLENGE,
            common::scan_test(),
            common::reading(),
            OUTPUT_CLUSTERS.explained(
                "Each cluster as its dissolved regions, or as the ground around its points, with rank, \
                 direction, regions, cases, population, expected, rel_risk, llr, p, q, echelon (the lowest \
                 that it reaches into), verdict, summary, and the doubt and the corrected risk of the \
                 circular scan. The normal model has mean_in and mean_out in place of the counts."
            ),
            OUTPUT.explained(
                "The features with cluster (its rank, else null), expected, ratio (cases over expected), \
                 support and echelon. The normal model has mean_value in place of expected and ratio."
            ),
            OUTPUT_ECHELONS.advanced(),
            common::public()
        ],
        numbers: [&NUMBERS_WITH_DISPERSION[..], &[ADVISED_RESTRICT]].concat(),
        run,
    }
}

/// The result of an echelon scan of some features, with its tree.
#[derive(Clone, Copy)]
pub(super) struct ScannedRegions<'a> {
    pub view: View<'a>,
    pub scanned_tree: &'a ScannedTree,
}

impl ScannedRegions<'_> {
    /// Adds each feature's cluster, ratio and echelon under names that end in `suffix`.
    pub fn add_to_rows(&self, features: &mut Features, suffix: &str) -> Style {
        let style = self.view.add_to_rows(features, suffix);
        let echelons = self.scanned_tree.tree.of_cells();
        features.add(
            &format!("echelon{suffix}"),
            self.view.places.by_row(|place| Some(echelons[place]).filter(|&number| number > 0)),
        );
        style
    }

    /// Adds the map, the table, the dendrogram and the test.
    pub fn describe(&self, job: &Job, report: &mut Report, axis: Axis) -> Result<()> {
        let Self { view, scanned_tree } = *self;
        let ranking = &view.result.ranking;
        describe_clusters(job, report, view)?;
        let order_by = job.get(ORDER_BY);
        let shown = Shown {
            tree: &scanned_tree.tree,
            values: &scanned_tree.values,
            axis: order_by.as_deref().map_or(axis, Axis::plain),
            name: &|place| view.places.name(place),
        };
        if scanned_tree.tree.peaks() > 0 {
            shown.dendrogram(report.subheading("Dendrogram"), Some((&scanned_tree.clusters, ranking)));
        }
        let trees = if order_by.is_some() { "all on this tree" } else { "each with a tree of its own" };
        chance(report, ranking, &format!("{}, {trees}", view.replicate_in_words()));
        Ok(())
    }
}

/// Adds the map and the tables of clusters that have any shape.
pub(super) fn describe_clusters(job: &Job, report: &mut Report, view: View) -> Result<()> {
    let ranking = &view.result.ranking;
    view.map(report, &job.progress)?;
    if !ranking.clusters.is_empty() {
        let names = |one: &_| vec![view.leading_names(one)];
        view.wording.table(report.subheading("Clusters"), ranking, &["Where"], &names);
    }
    doubts::tables(report, ranking);
    sprawl::describe(job, report, view)
}

/// Challenges the clusters that a search has found in an input, and completes its result. `values` has NaN
/// for the places that have nobody.
pub(super) fn challenged(
    job: &Job,
    input: &Input,
    search: &dyn Search,
    values: &[f64],
    mut result: ScanResult,
) -> Result<ScanResult> {
    let places = &input.places;
    let ScanResult { ranking, map, .. } = &mut result;
    checks::mark_if_void(job, ranking);
    let mut record = Record::new(job);
    let scanned = Scanned {
        times: 1,
        search,
        values,
        measure: &|members| map.measure(members),
        caseload: map.caseload(),
        places: Some(places),
        rows: Some(Rows::new(job, input, &input.table)),
        dispersion: &|caseload| testing::dispersion(job, places, search.layout(), caseload),
        statistic: 0,
        of: String::new(),
    };
    scanned.challenge(job, &mut record, ranking, challenge::stretch(job))?;
    record.tell();
    job.progress.stage("Writing", 1.0)?;
    note_smooth_risk(job, places, &result)?;
    checks::variation::check(job, places, &result);
    Ok(result)
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let mut limits = parameters::limits(job)?;
    let features = describe::shared_features(job);
    describe::check(job, job.get(MODEL).0, &features)?;
    let mut input = Input::of(Places::read(job, Purpose::Neighbours)?);
    let model = describe::read_in_space(job, &mut input, &features)?;
    let pool = model.pool_for_echelons.ok_or_else(|| {
        refusal!(
            no_echelon_scan,
            "This model has no echelon scan. Use the Circular scan, or choose another MODEL."
        )
    })?;
    let mut map = pool(&input.table)
        .map_err(|error| checks::name_the_place(error, &|place| input.describe(place), None))?;

    let places = &input.places;
    let layout = Layout::Regions(neighbours::read(job, places)?);
    limits.restriction = restriction::settle(job, &layout, true);
    let mut variation = None;
    let data = match &mut map {
        WholeMap::Counts(caseload) => {
            variation = testing::variation(job, places, &layout, caseload)?;
            *caseload = testing::allowing(job, caseload.clone(), variation, &input.fields[0]);
            Data::Counts { caseload: caseload.clone(), order_by: places.order(job)? }
        }
        WholeMap::Means(_) if job.has(ORDER_BY) => {
            let said = message!(
                order_of_measurements,
                "The tree of measurements is always their own. Leave ORDER_BY out, or choose another MODEL."
            );
            return Err(said.with_remedy(ORDER_BY.name, "").into());
        }
        WholeMap::Means(map) => {
            limits.min_cells = limits.min_cells.max(limits.min_cases as u32);
            Data::Values(map.means.clone())
        }
    };
    let scan = EchelonScan { layout, data, direction: job.get(DIRECTION), limits, seed: job.get(SEED) };

    job.progress.stage("Building the tree", 0.15)?;

    let scanned_tree =
        scan.scanned_tree(Wanted { count: job.get(CLUSTERS), centres: &places.centres }, &job.progress)?;
    places.warn_of_empty(job, &scanned_tree.values);
    let maxima = testing::maxima(job, &scan, !scanned_tree.clusters.is_empty())?;
    let ranking = Ranking::of_echelons(
        &scanned_tree.clusters,
        |members| map.measure(members),
        maxima,
        job.get(CLUSTERS),
    );
    let result = ScanResult { variation, ..ScanResult::new(ranking, map) };
    let result = challenged(job, &input, &scan, &scanned_tree.values, result)?;
    let scanned =
        ScannedRegions { view: View::of_any_shape(places, model, &result), scanned_tree: &scanned_tree };
    present(job, &input.fields.join(" / "), scanned)
}

fn present(job: &Job, subject: &str, scanned: ScannedRegions) -> Result<Finding> {
    let ScannedRegions { view, scanned_tree } = scanned;
    view.write_clusters(job, Some(&view.places.layer), &|features| {
        features.add("echelon", scanned_tree.clusters.iter().map(|cluster| cluster.echelon));
    })?;
    job.write_features(OUTPUT, || {
        let mut features = view.places.copy();
        let style = scanned.add_to_rows(&mut features, "");
        Ok((features, style))
    })?;
    job.retitle(OUTPUT, &view.title_of_rows());
    job.write_features(OUTPUT_ECHELONS, || {
        Ok((trees::table(&[(&scanned_tree.tree, &scanned_tree.values)])?, Style::Plain))
    })?;
    let axis = match &view.result.map {
        WholeMap::Counts(caseload) => Axis::of_rates(caseload),
        WholeMap::Means(_) => Axis::plain(subject),
    };
    job.conclude(subject, view.finding(job), |report| {
        report.heading("Map").text(&view.totals(subject));
        scanned.describe(job, report, axis)
    })
}
