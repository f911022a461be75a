//! `circularscan`.

use scanscape_methods::hotspots::circular::{CircleLimits, CircularCluster, CircularScan, Gumbel};
use scanscape_methods::scan::Direction;
use scanscape_methods::{Finding, Result, text};
use scanscape_report::Row;

use super::clusters::{self, Listed, Measure, RankedClusters};
use super::parameters::{
    CASES, CLUSTERS, INPUT, MAX_SHARE, MODEL, NAME, OUTPUT, OUTPUT_CLUSTERS, POPULATION,
};
use super::places::Places;
use super::shapes::Outlines;
use super::siting::Purpose;
use super::{counts, page};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, Parameter, common, declare};

const DIRECTION: Parameter<Direction> = Parameter::new(
    "DIRECTION",
    "Direction",
    "`high` looks for more cases than expected, `low` for fewer, and `both` for either in one test.",
);
const MAX_RADIUS: Parameter<Option<f64>> = common::length(
    "MAX_RADIUS",
    "Largest radius (m)",
    "It makes a large map much faster to scan. Left out: only the share limits a circle.",
);

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "circularscan",
        name: "Circular scan",
        help: "Finds compact areas with more, or fewer, cases than their population explains, and tests \
            whether it is chance. This is Kulldorff's spatial scan statistic.\n\n\
            Choose the regions or points, their cases and their population. Circles of every size are \
            grown around each point or centroid, and each is scored by how far its rate is from the rate \
            outside.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for all the circles \
            tried. Its relative risk is its rate over the rate elsewhere. For clusters that follow a river, a road \
            or a coast, use the echelon scan.",
        tags: &[
            "hotspot",
            "cluster",
            "disease",
            "outbreak",
            "crime",
            "SaTScan",
            "Kulldorff",
            "relative risk",
            "epidemiology",
            "case control",
        ],
        parameters: declare![
            INPUT,
            CASES,
            POPULATION,
            MODEL,
            DIRECTION,
            MAX_SHARE,
            MAX_RADIUS,
            CLUSTERS,
            NAME,
            common::scan_test(),
            common::reading(),
            OUTPUT_CLUSTERS.explained(
                "Each cluster as its dissolved regions, or as a circle around its points, with rank, \
                 direction, regions, cases, population, expected, rel_risk, llr, p, q, p_gumbel (an \
                 estimate that can go below the replicates' smallest p), centre, radius, verdict and summary."
            ),
            OUTPUT.explained(
                "The features with cluster (its rank, else null), expected and ratio (cases over expected)."
            )
        ],
        numbers: clusters::NUMBERS.into(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let places = Places::read(job, Purpose::Circles)?;
    let (caseload, subject) = counts::read(job, &places)?;
    let (points, space) = places.locations()?;
    let limits = CircleLimits { max_share: job.get(MAX_SHARE), max_radius: job.get(MAX_RADIUS) };
    let scan = CircularScan::new(&points, space, &caseload, job.get(DIRECTION), limits, job.get(SEED));

    job.progress.stage("Scoring circles", 0.2)?;
    let circles = scan.clusters(job.get(CLUSTERS), &job.progress)?;
    let maxima = clusters::test(job, &scan, !circles.is_empty())?;
    let gumbel = Gumbel::fit(&maxima);
    let gumbel_p = |one: &Listed| gumbel.map_or(f64::NAN, |fit| fit.p(one.score));
    let found = circles.iter().map(|circle| (&circle.members[..], circle.score));
    let ranking = RankedClusters::new(job, found, |members| Measure::Counts(caseload.zone(members)), maxima);
    ranking.set_numbers(job, &[]);

    let centred = circles.iter().map(|circle| (&circle.members[..], Some(circle.centre)));
    let outlines = Outlines { places: &places, clusters: centred.collect() };
    job.write_features(OUTPUT_CLUSTERS, || {
        let (mut features, listed) = (outlines.features(&job.progress)?, Vec::from_iter(&ranking.clusters));
        clusters::add_fields(&mut features, &listed, false);
        features.add("p_gumbel", ranking.clusters.iter().map(gumbel_p));
        features.add("centre", circles.iter().map(|circle| places.name(circle.centre)));
        features.add("radius", circles.iter().map(|circle| circle.radius));
        let style = clusters::finish(&mut features, &listed, places.noun(), "\"rank\"");
        Ok((features, style))
    })?;
    job.write_features(OUTPUT, || {
        let mut features = places.copy();
        let style = ranking.add_to_features(&mut features, &places, &caseload, "");
        Ok((features, style))
    })?;
    job.conclude(&subject, &page::finding_by_name(job, &ranking, &places, &caseload), |report| {
        let names = |one: &Listed| page::leading_names(&places, &caseload, one);
        page::totals(report.heading("Map"), &places, &caseload);
        page::ratio_map(report, &places, &caseload, &ranking, outlines.in_plane(&job.progress)?);
        if !circles.is_empty() {
            let more = |one: &Listed| vec![text::number(gumbel_p(one))];
            page::table(
                report.heading("Clusters"),
                &ranking,
                page::size_heading(&places),
                &["Gumbel p"],
                more,
            );
            if gumbel.is_some() {
                report.text(
                    "The Gumbel p comes from a curve fitted to the replicates. Far beyond them, it gives \
                     only an order of magnitude.",
                );
            }
            let place = |(one, circle): (&Listed, &CircularCluster)| {
                let (centre, radius) = (places.name(circle.centre), places.plane.length(circle.radius));
                Row::new([one.rank.to_string(), centre, radius, names(one)]).strong_if(one.significant())
            };
            report.table(
                &["Rank", "Centre", "Radius", "Holds"],
                ranking.clusters.iter().zip(&circles).map(place),
            );
        }
        page::chance(report, &ranking, "with the cases spread over the population at random");
        Ok(())
    })
}
