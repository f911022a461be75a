//! `echelonscan`, and what the multivariate scan shares with it.

use scanscape_io::Features;
use scanscape_methods::hotspots::echelon::{Data, EchelonScan, Layout, ScannedTree};
use scanscape_methods::scan::Caseload;
use scanscape_methods::{Finding, Remark, Result};
use scanscape_report::{Report, Style};

use super::clusters::{self, Listed, Measure, RankedClusters};
use super::parameters::{
    CASES, CLUSTERS, DIRECTION, INPUT, MAX_REGIONS, MAX_SHARE, MIN_REGIONS, MODEL, NAME, ORDER_BY, OUTPUT,
    OUTPUT_CLUSTERS, OUTPUT_ECHELONS, POPULATION,
};
use super::places::Places;
use super::shapes::Outlines;
use super::siting::Purpose;
use super::trees::{self, Axis, Shown};
use super::{counts, neighbours, page, parameters};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, common, declare};
use crate::standing::Standing;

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
            sprawls, lower the largest share or limit the number of regions.",
        tags: &["hotspot", "cluster", "disease", "outbreak", "crime", "relative risk", "flexible", "irregular", "shape"],
        parameters: declare![
            INPUT,
            CASES,
            POPULATION,
            MODEL.offering(3),
            DIRECTION,
            MAX_SHARE,
            MAX_REGIONS,
            MIN_REGIONS,
            parameters::neighbours(),
            CLUSTERS,
            ORDER_BY,
            NAME,
            common::scan_test(),
            common::reading(),
            OUTPUT_CLUSTERS.explained(
                "Each cluster as its dissolved regions, or as the ground around its points, with rank, \
                 direction, regions, cases, population, expected, rel_risk, llr, p, q, echelon (the lowest that it reaches into), verdict and summary."
            ),
            OUTPUT.explained(
                "The features with cluster (its rank, else null), expected, ratio (cases over expected) \
                 and echelon."
            ),
            OUTPUT_ECHELONS.advanced()],
        numbers: clusters::NUMBERS.into(),
        run,
    }
}

/// An echelon scan of some features, with its test.
pub(super) struct ScannedRegions<'a> {
    pub places: &'a Places,
    pub caseload: &'a Caseload,
    pub scanned_tree: &'a ScannedTree,
}

impl<'a> ScannedRegions<'a> {
    pub fn ranking(&self, job: &Job, maxima: Vec<f64>) -> RankedClusters<'a> {
        let found = self.scanned_tree.clusters.iter().map(|cluster| (&cluster.members[..], cluster.score));
        RankedClusters::new(job, found, |members| Measure::Counts(self.caseload.zone(members)), maxima)
    }

    /// Adds each feature's cluster, ratio and echelon under names that end in `suffix`.
    pub fn add_to_features(&self, features: &mut Features, ranking: &RankedClusters, suffix: &str) -> Style {
        let style = ranking.add_to_features(features, self.places, self.caseload, suffix);
        let numbers = self
            .places
            .by_row(|place| Some(self.scanned_tree.tree.of_cells()[place]).filter(|&number| number > 0));
        features.add(&format!("echelon{suffix}"), numbers);
        style
    }

    /// Cautions against a first cluster that sprawls.
    pub fn check_size(&self, job: &Job, ranking: &RankedClusters) {
        let large = ranking.clusters.first().filter(|first| {
            first.standing < Standing::Strongest && first.members.len() > 10.max(self.places.count() / 5)
        });
        let said = "The first cluster is large, and will hold places that joined it by luck. To see its \
            core, run again with a lower MAX_SHARE, such as 0.1, or with MAX_REGIONS.";
        job.log.check("the first cluster is compact", large.map(|_| Remark::caution(said)));
    }

    pub fn finding(&self, job: &Job, ranking: &RankedClusters) -> String {
        page::finding_by_name(job, ranking, self.places, self.caseload)
    }

    /// Adds the map, the table, the dendrogram and the test.
    pub fn describe(
        &self,
        job: &Job,
        report: &mut Report,
        ranking: &RankedClusters,
        axis: Axis,
    ) -> Result<()> {
        let Self { places, caseload, scanned_tree } = *self;
        let shapes = outlines(places, &Vec::from_iter(&ranking.clusters)).in_plane(&job.progress)?;
        page::ratio_map(report, places, caseload, ranking, shapes);
        if !ranking.clusters.is_empty() {
            let names = |one: &Listed| vec![page::leading_names(places, caseload, one)];
            page::table(
                report.subheading("Clusters"),
                ranking,
                page::size_heading(places),
                &["Where"],
                names,
            );
        }
        let order_by = job.get(ORDER_BY);
        let axis = order_by.as_deref().map_or(axis, Axis::plain);
        let shown = Shown {
            tree: &scanned_tree.tree,
            values: &scanned_tree.values,
            axis,
            name: &|place| places.name(place),
        };
        shown.dendrogram(report.subheading("Dendrogram"), Some((&scanned_tree.clusters, ranking)));
        let trees = if order_by.is_some() { "all on this tree" } else { "each with a tree of its own" };
        page::chance(
            report,
            ranking,
            &format!("with the cases spread over the population at random, {trees}"),
        );
        Ok(())
    }
}

pub(super) fn outlines<'a>(places: &'a Places, clusters: &[&Listed<'a>]) -> Outlines<'a> {
    Outlines { places, clusters: clusters.iter().map(|one| (one.members, None)).collect() }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let (limits, places) = (parameters::limits(job)?, Places::read(job, Purpose::Neighbours)?);
    let (caseload, subject) = counts::read(job, &places)?;
    let data = Data::Counts { caseload: caseload.clone(), order_by: places.order(job)? };

    job.progress.stage("Building the tree", 0.15)?;
    let layout = Layout::Regions(neighbours::read(job, &places)?);
    let scan = EchelonScan { layout, data, direction: job.get(DIRECTION), limits, seed: job.get(SEED) };
    let scanned_tree = scan.scanned_tree(job.get(CLUSTERS), &job.progress)?;
    places.warn_of_empty(job, &scanned_tree.values);
    let scanned = ScannedRegions { places: &places, caseload: &caseload, scanned_tree: &scanned_tree };
    let ranking = scanned.ranking(job, clusters::test(job, &scan, !scanned_tree.clusters.is_empty())?);
    ranking.set_numbers(job, &[]);
    scanned.check_size(job, &ranking);

    job.write_features(OUTPUT_CLUSTERS, || {
        let listed = Vec::from_iter(&ranking.clusters);
        let mut features = outlines(&places, &listed).features(&job.progress)?;
        clusters::add_fields(&mut features, &listed, false);
        features.add("echelon", scanned_tree.clusters.iter().map(|cluster| cluster.echelon));
        let style = clusters::finish(&mut features, &listed, places.noun(), "\"rank\"");
        Ok((features, style))
    })?;
    job.write_features(OUTPUT, || {
        let mut features = places.copy();
        let style = scanned.add_to_features(&mut features, &ranking, "");
        Ok((features, style))
    })?;
    job.write_features(OUTPUT_ECHELONS, || {
        Ok((trees::table(&[(&scanned_tree.tree, &scanned_tree.values)])?, Style::Plain))
    })?;
    job.conclude(&subject, &scanned.finding(job, &ranking), |report| {
        page::totals(report, &places, &caseload);
        scanned.describe(job, report, &ranking, Axis::of_rates(&caseload))
    })
}
