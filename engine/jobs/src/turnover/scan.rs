//! `turnoverscan`.

use scanscape_base::monte_carlo::{TestResult, q_values};
use scanscape_base::{Finding, Result, Stretch, message};
use scanscape_scans::turnover;
use scanscape_scans::turnover::{EventCounts, Map};
use serde_json::Value;

use super::circles::Found;
use super::parameters::{CIRCLES, OUTPUT_CIRCLES, SHUFFLE, Shuffle};
use super::scanned::{RankedCircles, ScannedCategory};
use super::setup::{Category, Setup};
use super::{cards, cautions, challenges, circles, finding, page, parameters, rasters, zones};
use crate::challenge::{self, STANDING};
use crate::frame::{Algorithm, Job, Part, Returned};
use crate::scan::checks::limits;
use crate::standing::Standing;

const POINTS: Returned = Returned::number("POINTS", "Points in the study");
const APPEARED: Returned = Returned::number("APPEARED", "Points that appeared");
const DISAPPEARED: Returned = Returned::number("DISAPPEARED", "Points that disappeared");
const P: Returned = Returned::number("P", "The lowest p of any circle");
const SIGNIFICANT: Returned = Returned::number("SIGNIFICANT", "Circles with p of 0.05 or less");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "turnoverscan",
        name: "Turnover scan",
        help: "Finds where points appear and disappear unusually often, and where that is changing, and \
            tests whether it is chance.\n\n\
            Choose the points and their opening and closing dates; the defaults do the rest. Circles of \
            many sizes are laid all over the map, and each is scored by how far its share of openings or \
            closings is from the share outside.\n\n\
            A circle with p of 0.05 or less is unlikely to be chance, even allowing for all the circles \
            tried. The map colours those circles by what is unusual: busy places have many openings and \
            closings, growing ones many openings and few closings, and so on. Circles that could be chance \
            are in the layer, switched off.\n\n\
            Given streets among the advanced parameters, it measures along them, and finds stretches of \
            street in place of circles.",
        tags: &[
            "hotspot",
            "cluster",
            "shops",
            "stores",
            "forest",
            "tree mortality",
            "business",
            "opening",
            "closure",
            "vacancy",
            "churn",
            "change",
            "trend",
            "retail",
            "survival",
            "lifespan",
            "network",
            "street",
        ],
        parameters: parameters::all(),
        numbers: vec![POINTS, APPEARED, DISAPPEARED, P, SIGNIFICANT, STANDING],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let (setup, placed) = Setup::read(job)?;
    cautions::check_study(job, &setup, &placed);
    let stretches = Stretch { from: 0.05, to: challenge::stretch(job).from }.parts(setup.categories.len());
    let scans = setup
        .categories
        .iter()
        .zip(stretches)
        .map(|(category, stretch)| scan(job, &setup, category, stretch));
    let mut scans: Vec<ScannedCategory> = scans.collect::<Result<_>>()?;
    challenges::run(job, &setup, &mut scans)?;
    job.progress.stage("Writing", 1.0)?;
    let found = circles::describe(job, &setup, &scans)?;
    let all = Vec::from_iter(&found);
    for (number, value) in numbers(&scans, &all) {
        job.set_number(number, if number == P { Value::from(value) } else { (value as u64).into() });
    }
    let part = |scan: &ScannedCategory| {
        let own = Vec::from_iter(found.iter().filter(|one| std::ptr::eq(one.category, scan.category)));
        let scans = std::slice::from_ref(scan);
        let said = finding::answer(job, &setup, scans, &own);
        Some(Part::new(scan.category.name.as_ref()?, &numbers(scans, &own), said))
    };
    let parts = Vec::from_iter(scans.iter().filter_map(part));
    let q = job.allow_for(&parts);
    q.iter().copied().reduce(f64::min).into_iter().for_each(|lowest| job.set_number(P, lowest));
    job.tell_of_parts(parts);
    finding::tell_of_the_list(job, &setup, &all);
    let significant = || found.iter().filter(|one| one.standing.is_significant());
    let largest = setup.lattice.radius(setup.lattice.radii - 1);
    limits::radius(job, significant().map(|one| one.circle.radius >= largest), setup.plane.length(largest));
    job.write_with_cards(OUTPUT_CIRCLES, cards::all(&setup, &found), &|| circles::layer(&setup, &found))?;
    job.publish(|| cards::sections(job, &setup, &scans, &found, &q))?;
    let [first, last] = setup.years();
    job.head(format!("Where {} came and went, {first} to {last}", setup.noun.plural));
    if setup.streets.is_some() {
        job.retitle(OUTPUT_CIRCLES, "Turnover stretches");
    }
    zones::write(job, &setup, &circles::discs(found.iter()))?;
    rasters::write(job, &setup, &scans)?;
    setup.streets.iter().try_for_each(|streets| streets.write(job, &setup.plane))?;
    let [start, end] = setup.dates;
    let title = format!("{}, {start} to {end}", setup.layer_name);
    job.conclude(&title, finding::answer(job, &setup, &scans, &all), |report| {
        page::fill(job, report, &setup, &scans, &found);
        Ok(())
    })
}

/// The numbers of some categories, whose circles are those `found`.
fn numbers(scans: &[ScannedCategory], found: &[&Found]) -> [(Returned, f64); 6] {
    let totals = Vec::from_iter(scans.iter().map(|scan| scan.category.cohort.totals()));
    let sum = |count: fn(&EventCounts) -> u32| totals.iter().map(count).map(f64::from).sum();
    let up_to = |last: Standing| found.iter().filter(|one| one.standing <= last).count() as f64;
    [
        (POINTS, sum(|counts| counts.points)),
        (APPEARED, sum(EventCounts::openings)),
        (DISAPPEARED, sum(EventCounts::closings)),
        (P, found.iter().map(|one| one.p).fold(f64::NAN, f64::min)),
        (SIGNIFICANT, up_to(Standing::Doubted)),
        (STANDING, up_to(Standing::Significant)),
    ]
}

/// Scans one category, in its stretch of the progress bar.
fn scan<'a>(
    job: &Job,
    setup: &Setup,
    category: &'a Category,
    stretch: Stretch,
) -> Result<ScannedCategory<'a>> {
    let cohort = &category.cohort;
    let lattice = &setup.lattice;
    let progress = &job.progress;
    progress.stage(&category.titled(&format!("Scoring {}", setup.nouns().many)), stretch.at(0.2))?;
    let map = Map::new(cohort, lattice, &setup.patterns, setup.combine, progress)?;
    let statistics: Vec<_> = match &map.combined {
        Some(best) => vec![(setup.patterns.clone(), best)],
        None => setup.patterns.iter().map(|&pattern| vec![pattern]).zip(&map.patterns).collect(),
    };
    let mut rankings = Vec::new();
    let count = statistics.len() as f64;
    for ((patterns, best), done) in statistics.into_iter().zip(1u32..) {
        progress
            .stage(&category.titled("Running replicates"), stretch.at(0.2 + 0.8 * f64::from(done) / count))?;
        let circles = turnover::circles(cohort, lattice, best, job.get(CIRCLES), progress)?;

        let maxima = match !circles.is_empty() {
            true => job
                .simulate(&setup.test(job, cohort, &patterns, job.get(SHUFFLE) == Shuffle::Sites)?)
                .map_err(|error| {
                    error.remedied(
                        "site_too_large",
                        message!(smaller_sites, "Lower SITE_TOLERANCE, or leave that site out."),
                    )
                })?,
            false => Vec::new(),
        };
        let p: Vec<f64> =
            circles.iter().map(|circle| TestResult::upper_tail(circle.score, &maxima).p).collect();
        let q = if maxima.is_empty() { p.clone() } else { q_values(&p) };
        rankings.push(RankedCircles { patterns, circles, maxima, p, q, trials: Default::default() });
    }
    Ok(ScannedCategory { category, map: map.by_cell(lattice), rankings })
}
