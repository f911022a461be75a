//! `rasterechelonscan`.

use scanscape_base::{Finding, Remark, Result, message, order};
use scanscape_report::{Colour, Style};
use scanscape_scans::hotspots::echelon::{Data, EchelonScan, Limits, Wanted};

use super::challenges::Scanned;
use super::parameters::{
    self, CLUSTERS, DIRECTION, MAX_REGIONS, MAX_SHARE, MIN_CASES, MIN_REGIONS, OUTPUT_CLUSTERS,
    OUTPUT_ECHELONS,
};
use super::raster_data::{CellModel, MODEL, POPULATION, data, dispersion, has_fractions, measure};
use super::raster_report::{self, ScannedVolume};
use super::restriction::{self, ADVISED_RESTRICT};
use super::volume::{self, Numbered, OUTPUT, Volume};
use super::{testing, trees, views};
use crate::challenge::{self, CHALLENGE, Record};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, common, declare};
use crate::scan::models::normal;
use crate::scan::parameters::{EXTRA_VARIATION, NUMBERS};
use crate::scan::present::{Teller, clusters};
use crate::scan::result::{Listed, Ranking};
use crate::scan::{checks, combinations, describe};
use crate::standing::Standing;
use crate::telling::{self, PlaceNames};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "rasterechelonscan",
        name: "Raster echelon scan",
        help: "Finds connected areas of any shape in a raster, or bodies in a stack of bands, that are \
            higher or lower than the rest.\n\n\
            Choose `poisson` if the cells count events, and `normal` if they hold measurements. Starting \
            from each local peak, cells are added from the highest down, and every area on the way is \
            scored.\n\n\
            The test compares with rasters that have no spatial pattern at all. A smooth field such as \
            temperature is nothing like those, so read its clusters as a description and not as a \
            discovery.",
        tags: &["hotspot", "cluster", "grid", "volume", "3D", "plume", "relative risk"],
        parameters: declare![
            volume::parameters(),
            POPULATION,
            MODEL,
            DIRECTION,
            MAX_SHARE.labelled("Largest share of the population or the cells"),
            telling::places_and_noun(),
            MAX_REGIONS,
            MIN_REGIONS,
            MIN_CASES,
            restriction::parameters(),
            EXTRA_VARIATION,
            CLUSTERS,
            CHALLENGE,
            common::scan_test(),
            OUTPUT_CLUSTERS.explained(
                "The outline of each cluster, seen through all its bands, with rank, direction, regions \
                 (its cells), llr, p, q, echelon, first_band, last_band, verdict, summary and doubt. \
                 `poisson` adds cases, population, expected, rel_risk, rr_fair, rr_low and rr_high, and \
                 `normal` adds mean_in and mean_out. Several bands add volume (m³), share (of the cells), \
 depth_from and depth_to, and several times add time."
            ),
            OUTPUT.labelled("Cluster cells").explained(
                "The rank of each cell's cluster, 0 outside them, with a band for each band read."
            ),
            OUTPUT_ECHELONS.advanced(),
            common::public()
        ],
        numbers: [&NUMBERS[..], &[ADVISED_RESTRICT]].concat(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let mut limits = parameters::limits(job)?;
    let is_normal = job.get(MODEL) == CellModel::Normal;
    if is_normal {
        combinations::check(normal::MODEL.id, normal::MODEL.abilities, &describe::shared_features(job))?;
        limits.min_cells = limits.min_cells.max(limits.min_cases as u32);
    }
    let volumes = Volume::all(job, 130.0)?;
    let mut record = Record::new(job);
    let scan = |volume, values| scan(job, volume, values, limits, volumes.len(), &mut record);
    let scanned = Volume::each(job, &volumes, !job.has(POPULATION), scan)?;
    record.tell();
    job.progress.stage("Writing", 1.0)?;
    let score = |index: usize| scanned[index].ranking.clusters.first().map_or(0.0, |first| first.score);
    let strongest =
        (0..scanned.len()).fold(0, |best, index| if score(index) > score(best) { index } else { best });
    let others = (0..scanned.len()).filter(|&index| index != strongest);
    clusters::set_numbers(
        job,
        &Vec::from_iter([strongest].into_iter().chain(others).map(|i| &scanned[i].ranking)),
    );
    let names = PlaceNames::read(job, &volumes[0].plane, volumes[0].grid.bounds())?;
    write_clusters(job, &scanned, &names)?;
    raster_report::publish(job, &scanned, &names)?;
    if job.has(OUTPUT) {
        write_cells(job, &volumes, &scanned, strongest)?;
    }
    let trees =
        Vec::from_iter(scanned.iter().map(|one| (&one.found.tree, &one.found.values[..], one.volume)));
    job.write_features(OUTPUT_ECHELONS, || Ok((trees::table_in_time(&trees)?, Style::Plain)))?;
    raster_report::conclude(job, &scanned, strongest, &names)
}

fn scan<'a>(
    job: &Job,
    volume: &'a Volume,
    values: Vec<f64>,
    limits: Limits,
    times: usize,
    record: &mut Record,
) -> Result<ScannedVolume<'a>> {
    let layout = volume.layout(job)?;
    let is_fractional = has_fractions(&values);
    let is_tested = !is_fractional || job.get(MODEL) == CellModel::Normal;
    let limits = Limits { restriction: restriction::settle(job, &layout, is_tested), ..limits };
    let data = data(job, volume, values)?;
    let scan = EchelonScan { layout, data, direction: job.get(DIRECTION), limits, seed: job.get(SEED) };
    job.progress.stage("Building the tree", 0.1)?;
    let found = scan.scanned_tree(Wanted::first(job.get(CLUSTERS)), &job.progress)?;
    let maxima = testing::maxima(job, &scan, !found.clusters.is_empty())?;
    let mut ranking = Ranking::of_echelons(&found.clusters, measure(&scan.data), maxima, job.get(CLUSTERS));
    checks::mark_if_void(job, &mut ranking);
    let caseload = if let Data::Counts { caseload, .. } = &scan.data { Some(caseload) } else { None };
    let is_untestable =
        if caseload.is_some() { is_fractional } else { is_smooth(job, volume, &found.values, &ranking) };
    if is_untestable {
        ranking.clusters.iter_mut().for_each(|one| one.standing = Standing::Described);
    }
    Scanned {
        times,
        search: &scan,
        values: &found.values,
        measure: &measure(&scan.data),
        caseload,
        places: None,
        rows: None,
        dispersion: &|caseload| dispersion(job, volume, caseload),
        statistic: 0,
        of: volume.time.as_ref().map_or(String::new(), |time| format!(" of {time}")),
    }
    .challenge(job, record, &mut ranking, challenge::stretch(job))?;
    Ok(ScannedVolume::new(volume, scan, found, ranking))
}

/// The test shuffles the values among the cells. A field that is smooth even outside its first cluster is
/// nothing like that: one broad hill beats the shuffles trivially, and a small one does not however sharp it
/// is.
fn is_smooth(job: &Job, volume: &Volume, values: &[f64], ranking: &Ranking) -> bool {
    let (correlation, pairs) =
        volume.smoothness(values, ranking.clusters.first().map_or(&[], |first| &first.members));
    let is_smooth = correlation > (4.0 / pairs.sqrt()).max(0.1);
    let said = message!(
        smooth_field,
        "This is a description and no test: neighbouring cells are alike all over the raster, so p says \
         nothing here."
    );
    job.log.check(
        "the values vary from cell to cell as the test supposes",
        is_smooth.then(|| Remark::undoing(said)),
    );
    is_smooth
}

fn write_clusters(job: &Job, scanned: &[ScannedVolume], names: &PlaceNames) -> Result<()> {
    let volume = scanned[0].volume;
    let teller = Teller::new(job, scanned[0].wording());
    let all = || scanned.iter().flat_map(|own| own.ranking.clusters.iter().map(move |one| (own, one)));
    let card = |(own, one): (&ScannedVolume, &Listed)| {
        let card = teller.card(&own.ranking, one, &own.locate(one, names));
        own.volume.time.as_ref().map_or(card.clone(), |time| card.of_part("Time", time))
    };
    job.write_with_cards(OUTPUT_CLUSTERS, all().map(card).collect(), &|| {
        let wording = scanned[0].wording();
        let listed = Vec::from_iter(scanned.iter().flat_map(|one| &one.ranking.clusters));
        let bodies = Vec::from_iter(
            scanned.iter().flat_map(|own| own.ranking.clusters.iter().map(|one| own.body(one))),
        );
        let outlines = scanned.iter().map(|one| one.outlines(job)).collect::<Result<Vec<_>>>()?;
        let mut features = volume.plane.features(outlines.into_iter().flatten())?;
        if volume.time.is_some() {
            features.add_as("time", "Time", bodies.iter().map(|body| body.volume.time.clone()));
        }
        wording.add_fields(&mut features, &listed);
        features.add(
            "echelon",
            scanned.iter().flat_map(|one| &one.found.clusters).map(|cluster| cluster.echelon),
        );
        features.add("first_band", bodies.iter().map(|body| body.volume.bands[body.levels()[0]]));
        features.add("last_band", bodies.iter().map(|body| body.volume.bands[body.levels()[1]]));
        if volume.bands.len() > 1 {
            views::add_fields(&mut features, &bodies);
        }
        let places = all().map(|(own, one)| own.locate(one, names).name()).collect();
        let style = teller.finish(&mut features, &listed, places);
        Ok((features, style))
    })?;
    let frames =
        scanned.iter().filter_map(|one| Some((one.volume.moment(0)?, one.volume.time.clone()?.into())));
    job.play(OUTPUT_CLUSTERS.name, frames.collect());
    Ok(())
}

/// The colours are those of the `strongest` volume's clusters, and of any further ranks that the others show.
fn write_cells(job: &Job, volumes: &[Volume], scanned: &[ScannedVolume], strongest: usize) -> Result<()> {
    let parts = Vec::from_iter(scanned.iter().map(|own| {
        let values = &own.found.values;
        let ranks = own.ranking.ranks(values.len());
        let number =
            Box::new(move |cell: usize| if values[cell].is_nan() { f64::NAN } else { ranks[cell].into() });
        Numbered {
            volume: own.volume,
            number,
            peak: own.ranking.clusters.first().map_or(0, |first| own.top(first)),
        }
    }));
    let class = |one: &Listed| {
        let colour = one.look().1.stroke.towards(Colour::WHITE, 0.35);
        (one.rank as i64, colour.opacity(0.6), format!("{}: {}", one.rank, one.look().0))
    };
    let all = [&scanned[strongest]].into_iter().chain(scanned).flat_map(|one| &one.ranking.clusters);
    let mut classes = Vec::from_iter(all.filter(|one| one.standing.is_shown()).map(class));
    order::by_key(&mut classes, |class| class.0);
    classes.dedup_by_key(|class| class.0);
    volume::write(job, volumes, &parts, strongest, "cluster", &|band| Style::Classes {
        band,
        classes: classes.clone(),
    })
}
