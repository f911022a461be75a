//! `echelonscan`, and what the multivariate scan shares with it.

use super::clusters::{self, Listed, Measure, Ranking};
use super::ground::Purpose;
use super::places::Places;
use super::shapes::Outlines;
use super::trees::{self, Shown};
use super::{neighbours, page, parameters};
use crate::Result;
use crate::echelon::{Data, EchelonScan, Findings, Layout};
use crate::io::Features;
use crate::jobs::frame::{Algorithm, Job, common};
use crate::report::{Report, Style};
use crate::scan::Register;

pub(super) fn declare() -> Algorithm {
    let mut all = vec![parameters::input(), parameters::cases()];
    all.extend(parameters::population());
    all.extend([parameters::direction(), parameters::max_share()]);
    all.extend(parameters::sizes().into_iter().chain(neighbours::parameters()));
    all.extend([parameters::clusters(), parameters::order_by(), parameters::name()]);
    all.extend(common::scan_test().into_iter().chain(common::reading()));
    all.extend([
        parameters::output_clusters(
            "Each cluster as its dissolved regions, or as the ground around its points, with rank, direction, \
             regions, cases, population, expected, rel_risk, llr, p, q and echelon (the lowest that it reaches into).",
        ),
        parameters::output_features(
            "Cases over expected",
            "The features with cluster (its rank, else null), expected, ratio (cases over expected) and echelon.",
        ),
        parameters::output_echelons(),
    ]);
    Algorithm {
        id: "echelonscan",
        name: "Echelon scan",
        help: "Finds connected areas of any shape with more, or fewer, cases than their population explains, and \
            tests whether it is chance.\n\n\
            Choose the regions or points, their cases and their population. Starting from each local peak of the \
            rate, neighbours are added from the highest rate down, and every area on the way is scored.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for the shapes having been \
            chosen from the data. A cluster takes in any neighbour that is high by luck, so if it sprawls, lower the \
            largest share or limit the number of regions.",
        parameters: all,
        numbers: clusters::NUMBERS.into(),
        run,
    }
}

/// An echelon scan of some features, with its test.
pub(super) struct Scanned<'a> {
    pub places: &'a Places,
    pub register: &'a Register,
    pub findings: &'a Findings,
}

impl<'a> Scanned<'a> {
    pub fn ranking(&self, maxima: Vec<f64>) -> Ranking<'a> {
        let found = self.findings.clusters.iter().map(|cluster| (&cluster.members[..], cluster.score));
        Ranking::new(found, |members| Measure::Counts(self.register.zone(members)), maxima)
    }

    /// Adds each feature's cluster, ratio and echelon under names that end in `suffix`.
    pub fn add_to_features(&self, features: &mut Features, ranking: &Ranking, suffix: &str) -> Style {
        let style = ranking.add_to_features(features, self.register, suffix);
        let numbers = self.findings.tree.of_cells().iter().map(|&number| (number > 0).then_some(number));
        features.add(&format!("echelon{suffix}"), numbers);
        style
    }

    pub fn finding(&self, ranking: &Ranking) -> String {
        page::finding_by_name(ranking, self.places, self.register)
    }

    /// Adds the map, the table, the dendrogram and the test. `axis` is as in [`Shown`].
    pub fn describe(
        &self,
        job: &Job,
        report: &mut Report,
        ranking: &Ranking,
        axis: (&str, f64),
    ) -> Result<()> {
        let Self { places, register, findings } = *self;
        let shapes = outlines(places, &Vec::from_iter(&ranking.clusters)).in_plane(&job.progress)?;
        page::ratio_map(report, (places, register), ranking, shapes);
        if let Some(first) = ranking.clusters.first() {
            let names = |one: &Listed| vec![page::leading_names(places, register, one)];
            page::table(
                report.subheading("Clusters"),
                ranking,
                (page::size_heading(places), &["Where"]),
                names,
            );
            if first.members.len() > 10.max(places.count() / 5) {
                report.text(
                    "The first cluster is large, and will hold places that joined it by luck. To see its core, run \
                     again with a lower MAX_SHARE, such as 0.1, or with MAX_REGIONS.",
                );
            }
        }
        let order_by: Option<String> = job.get("ORDER_BY")?;
        let axis = order_by.as_deref().map_or(axis, |field| (field, 1.0));
        let shown =
            Shown { tree: &findings.tree, values: &findings.values, axis, name: &|place| places.name(place) };
        shown.dendrogram(report.subheading("Dendrogram"), Some((&findings.clusters, ranking)));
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

fn run(job: &Job) -> Result<()> {
    job.progress.stage("Reading", 0.05)?;
    let (limits, places) = (parameters::limits(job)?, Places::read(job, Purpose::Neighbours)?);
    let (cases, population): (String, Option<String>) = (job.get("CASES")?, job.get("POPULATION")?);
    let register = places.register(job, &cases, population.as_deref())?;
    let data = Data::Counts { register: register.clone(), order_by: places.heights(job, "ORDER_BY")? };

    job.progress.stage("Building the tree", 0.15)?;
    let layout = Layout::Regions(neighbours::read(job, &places)?);
    let scan = EchelonScan { layout, data, direction: job.get("DIRECTION")?, limits, seed: job.get("SEED")? };
    let findings = scan.findings(job.get("CLUSTERS")?, &job.progress)?;
    places.warn_of_empty(job, &findings.values);
    let scanned = Scanned { places: &places, register: &register, findings: &findings };
    let ranking = scanned.ranking(clusters::test(job, &scan, !findings.clusters.is_empty())?);
    ranking.set_numbers(job, &[]);

    job.write_features("OUTPUT_CLUSTERS", || {
        let listed = Vec::from_iter(&ranking.clusters);
        let mut features = outlines(&places, &listed).features(&job.progress)?;
        clusters::add_fields(&mut features, &listed, false);
        features.add("echelon", findings.clusters.iter().map(|cluster| cluster.echelon));
        Ok((features, clusters::style(&listed, "\"rank\"")))
    })?;
    job.write_features("OUTPUT", || {
        let mut features = places.copy();
        let style = scanned.add_to_features(&mut features, &ranking, "");
        Ok((features, style))
    })?;
    job.write_features("OUTPUT_ECHELONS", || {
        Ok((trees::table(&[(&findings.tree, &findings.values)])?, Style::Plain))
    })?;
    job.write_report(|| {
        let mut report = Report::new(
            format!("Echelon scan of {cases} in {}", places.layer.name),
            scanned.finding(&ranking),
        );
        page::totals(&mut report, &places, &register);
        let axis = ("Cases over expected cases", register.total_population() / register.total_cases());
        scanned.describe(job, &mut report, &ranking, axis)?;
        Ok(report)
    })
}
