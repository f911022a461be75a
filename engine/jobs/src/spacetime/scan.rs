//! `spacetimescan`.

use scanscape_io::calendar::{Calendar, Length};
use scanscape_methods::hotspots::circular::{CircularCluster, CircularScan, Sites};
use scanscape_methods::scan::Fewest;
use scanscape_methods::spacetime::DatedCounts;
use scanscape_methods::{Finding, Result};

use super::cautions::{self, Heap};
use super::layers::{self, OUTPUT, OUTPUT_CLUSTERS};
use super::parameters::*;
use super::rows::{Dated, Rows};
use super::study::{self, Data, Study};
use super::{cases, page, period};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, common, declare};
use crate::hotspots::circles::{self, DIRECTION, MAX_RADIUS, PENALTY, SHAPE};
use crate::hotspots::clusters;
use crate::hotspots::parameters::{CLUSTERS, MAX_SHARE};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "spacetimescan",
        name: "Space-time scan",
        help: "Finds outbreaks: places that had more cases than usual for a while, and tests whether it is chance. This is \
            Kulldorff's space-time scan statistic.\n\n\
            A layer of dated points and its date field are enough. Circles of every size are tried with periods of every \
            length. For a daily check on new cases, choose `prospective`. A table of counts by region and date works too: \
            give its polygons in LOCATIONS, and set ID.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for all the places and periods tried. \
            To see the clusters come and go, open the Temporal Controller.",
        tags: &["outbreak", "surveillance", "disease", "crime", "spatiotemporal", "space-time", "emerging hotspot", "SaTScan", "Kulldorff", "permutation", "prospective"],
        parameters: declare![
            INPUT,
            DATE,
            CASES,
            ANALYSIS,
            INTERVAL,
            MODEL,
            POPULATION,
            START,
            END,
            MIN_DURATION,
            MAX_DURATION,
            DIRECTION.advanced(),
            MAX_SHARE.advanced().labelled("Largest share of the map").explained(
                "The most that a cluster's locations may hold of all cases, expected cases or persons, over the whole study."
            ),
            MAX_RADIUS.advanced(),
            MIN_CASES,
            SHAPE,
            PENALTY,
            COVARIATES,
            WEEKDAY,
            TREND,
            TREND_PERCENT,
            LOCATIONS,
            ID,
            LOCATION_ID,
            POPULATION_TABLE,
            TABLE_ID,
            TABLE_POPULATION,
            TABLE_DATE,
            CELL_SIZE,
            CLUSTERS.explained("The most clusters to list. Two share a location only if an interval lies between them."),
            NAME,
            common::scan_test(),
            common::reading(),
            OUTPUT_CLUSTERS,
            OUTPUT,
            OUTPUT_CASES
        ],
        numbers: clusters::NUMBERS.into(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    cases::check_settings(job)?;
    let mut rows = Rows::read(job)?;
    let (calendar, runs, step) = period::choose(job, &rows)?;
    let heaps = check_heaps(job, &rows, &calendar, step);
    let dated = cases::read(job, &mut rows, &calendar)?;
    cautions::check_the_end(&job.log, &dated, &calendar, END.name);

    let ((points, space), ellipses) = (rows.places.locations()?, circles::ellipses(job));
    let (sites, fewest) =
        (Sites::new(&points, space), Fewest { high: job.get(MIN_CASES).into(), ..Fewest::CASES });
    let counts = DatedCounts::new(&sites, &dated, runs, job.get(DIRECTION), fewest)?;
    let scan = CircularScan::of(counts, sites, circles::limits(job), job.get(SEED)).with(ellipses.as_ref());
    job.progress.stage("Scoring circles", 0.25)?;
    let found = scan.clusters(job.get(CLUSTERS), &job.progress)?;
    let maxima = clusters::test(job, &scan, !found.is_empty())?;

    if job.get(MODEL) == Model::Poisson && job.get(TREND) != TrendChoice::Nonparametric {
        let remark = cautions::unsteady(&dated, found.first(), "set TREND to nonparametric");
        job.log.check("the whole map is steady over time", remark);
    }
    let Rows { places, table, dated: dated_rows, .. } = rows;
    let study = Study { places, calendar, runs, data: Data::Cases(dated), has_ellipses: ellipses.is_some() };
    let circles = study.rank(job, &found, &maxima, |score| clusters::p_among(&maxima, score));
    if let (Some(heaps), Some(first)) = (heaps, circles.ranking.clusters.first()) {
        // The heaps are the same rows, before any pooling into cells.
        let inside =
            heaps.iter().zip(ranks(&dated_rows, &found, &study)).filter(|(_, rank)| *rank == Some(1));
        let remark = cautions::one_event(inside.map(|(heap, _)| heap), &study.calendar);
        job.log.check(
            "the first cluster is more than one event",
            remark.filter(|_| first.significant() && first.is_high()),
        );
    }

    let (places, input) = (&study.places, table.as_ref().unwrap_or(&study.places.layer));
    layers::write_clusters(job, &study, &circles, |_| {})?;
    layers::write_locations(job, &study, &circles, || {
        if table.is_some() && places.are_named() {
            return Ok(places.copy());
        }
        let mut features = places.features()?;
        if places.are_named() {
            features.add("name", (0..places.count()).map(|place| places.name(place)));
        }
        Ok(features)
    })?;
    job.write_features(OUTPUT_CASES, || {
        let mut features = input.copy(&Vec::from_iter(dated_rows.iter().map(|dated| dated.row)));
        let field = features.add("cluster", ranks(&dated_rows, &found, &study));
        Ok((features, layers::membership_style(&circles, &field)))
    })?;
    page::conclude(job, &input.name, &study, &circles, job.get(CLUSTERS), |_| {})
}

/// Checks the cases of the study for heaps, at their own places. Gives them back if each is a point with a day.
fn check_heaps(job: &Job, rows: &Rows, calendar: &Calendar, step: Length) -> Option<Vec<Heap>> {
    let inside = rows.dated.iter().filter(|dated| calendar.interval_of(dated.day).is_some());
    let heaps = Vec::from_iter(inside.map(|&Dated { place, day, cases, .. }| Heap { place, day, cases }));
    let are_points =
        rows.table.is_none() && !rows.places.are_polygons() && heaps.iter().all(|heap| heap.cases <= 1);
    if are_points {
        let remark =
            cautions::one_place(&heaps, rows.places.count(), |place| study::name(&rows.places, place));
        job.log.check("no one place has a heap of cases", remark);
    }
    if step == Length::DAY {
        job.log.check("no one day has a heap of cases", cautions::one_day(&heaps, calendar));
    }
    (are_points && step == Length::DAY).then_some(heaps)
}

/// The rank of the cluster that holds each row's place and date.
fn ranks(rows: &[Dated], found: &[CircularCluster], study: &Study) -> Vec<Option<usize>> {
    let mut of_places = vec![Vec::new(); study.places.count()];
    for (index, cluster) in found.iter().enumerate() {
        cluster.members.iter().for_each(|&place| of_places[place as usize].push(index));
    }
    let rank = |row: &Dated| {
        let interval = study.calendar.interval_of(row.day)? as usize;
        of_places[row.place as usize]
            .iter()
            .find(|&&index| found[index].run.contains(&interval))
            .map(|index| index + 1)
    };
    rows.iter().map(rank).collect()
}
