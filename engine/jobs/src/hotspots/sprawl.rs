//! Clusters of an echelon scan that have taken in many places by luck, and the cores within them.

use scanscape_base::{Figure, Message, Progress, Remark, Result, message, text};
use scanscape_report::{Colour, Report, Row, Symbol};
use scanscape_scans::hotspots::echelon::Layout;

use super::parameters::RESTRICT;
use super::volume::Volume;
use crate::cases::places::Look;
use crate::challenge::{Outcome, Retester, Suspect};
use crate::frame::Job;
use crate::scan::challenges::Rescan;
use crate::scan::present::View;
use crate::scan::present::shapes::Outlines;
use crate::scan::result::{Listed, Measure, Ranking};

pub(super) const NAME: &str = "places that joined by luck";

/// A smaller cluster has no room to sprawl.
const FEWEST_PLACES: usize = 10;

/// Whether a cluster is a web rather than a patch: two in five of its links lead out of it.
pub(super) fn is_ragged(layout: &Layout, values: &[f64], members: &[u32]) -> bool {
    layout.cohesion(values, members) < 0.6
}

/// Gives each significant cluster that sprawls its cores: the strong clusters of a `restricted` scan within
/// it.
pub(super) fn find_cores(
    ranking: &mut Ranking,
    restricted: &dyn Rescan,
    is_ragged: &dyn Fn(&[u32]) -> bool,
    measure: &dyn Fn(&[u32]) -> Measure,
    progress: &Progress,
) -> Result<()> {
    let is_large = |cluster: &Listed| cluster.is_significant() && cluster.members.len() >= FEWEST_PLACES;
    if !ranking.clusters.iter().any(is_large) {
        return Ok(());
    }
    let windows = restricted.windows(20 + ranking.challenged().len(), progress)?;
    for cluster in ranking.clusters.iter_mut().filter(|cluster| is_large(cluster)) {
        let is_within = |members: &[u32]| {
            2 * members.iter().filter(|&&place| cluster.holds(place)).count() > members.len()
        };
        let mut cores = Vec::from_iter(windows.iter().filter(|window| is_within(&window.members)).take(5));
        // Any map has many small patches that are a little high.
        let best = cores.first().map_or(0.0, |core| core.score);
        cores.retain(|core| core.score >= best / 3.0);
        let held: usize = cores.iter().map(|core| core.members.len()).sum();
        // A large, faint patch has small cores too, but it is solid, and the rest of it adds much to the
        // score.
        let is_all_in_cores = cores.iter().map(|core| core.score).sum::<f64>() > 0.9 * cluster.score;
        if 2 * held <= cluster.members.len() && (is_all_in_cores || is_ragged(&cluster.members)) {
            let rank = cluster.rank;
            let listed = cores.iter().map(|core| Listed {
                rank,
                ..Listed::new(core.members.clone(), measure(&core.members).into(), core.score)
            });
            cluster.cores = listed.collect();
        }
    }
    Ok(())
}

/// Significant clusters with their cores, and the scan that found those. A scan that is restricted enough has
/// none.
pub(super) struct Sprawl<'a> {
    pub clusters: &'a [Listed],
    pub restricted: Option<&'a dyn Rescan>,
    pub level: f64,
}

/// A cluster that sprawls stands by its best core, however little of its excess that holds.
pub(super) fn challenge(sprawl: &Sprawl, retester: &Retester) -> Result<Outcome> {
    let Some(restricted) = sprawl.restricted else { return Ok(Outcome::Unfit) };
    let suspect =
        |(index, cluster): (usize, &Listed)| Some(Suspect { index, score: cluster.cores.first()?.score });
    let suspects = sprawl.clusters.iter().enumerate().filter_map(suspect).collect();
    Ok(Outcome::of(retester.doubt(restricted.test(), suspects)?, |first| {
        let reason = message!(
            no_core_is_significant,
            "No part of {cluster} is significant once each place must stand out on its own.",
            cluster = retester.name(first)
        );
        [reason, remedy(sprawl.level)]
    }))
}

pub(super) fn remedy(level: f64) -> Message {
    message!(set_restrict, "To keep out the places that are there by luck, set RESTRICT to {level}.")
        .with_remedy(RESTRICT.name, level)
}

/// Cautions against the outline of the first cluster that stands and sprawls. `of` follows its name.
pub(super) fn advise(job: &Job, ranking: &Ranking, level: f64, of: &str) {
    let said = |cluster: &Listed| {
        let said = message!(
            sprawls_from_cores,
            "Only {held} of the {places} places of cluster {rank}{of} lie in its cores.",
            held = Figure::count(cluster.cores.iter().map(|core| core.members.len()).sum()),
            places = Figure::count(cluster.members.len()),
            rank = cluster.rank
        );
        Remark::caution(said.then(remedy(level)))
    };
    job.log.check(
        "no cluster sprawls",
        ranking.clusters.iter().find(|one| one.stands() && !one.cores.is_empty()).map(said),
    );
}

/// Begins the report's part on the first cluster that has cores, and gives that cluster.
fn introduce<'a>(report: &mut Report, ranking: &'a Ranking, noun: &str) -> Option<&'a Listed> {
    let cluster = ranking.clusters.iter().find(|one| !one.cores.is_empty())?;
    report
        .subheading(&format!("The cores of cluster {}", cluster.rank))
        .text(&format!("These are its connected parts in which every {noun} stands out on its own."));
    Some(cluster)
}

/// Which of the [`looks`] each of a map's `size` places has. The bands of a raster fall on one another.
fn classes(cluster: &Listed, size: usize) -> Vec<usize> {
    let mut classes = vec![0; size];
    cluster.members.iter().for_each(|&place| classes[place as usize % size] = 1);
    cluster.cores.iter().flat_map(|core| &core.members).for_each(|&place| classes[place as usize % size] = 2);
    classes
}

const CAPTION: &str = "The cluster, and the cores within it.";

/// Adds the map of the cores, seen through all the bands of a raster.
pub(super) fn draw(report: &mut Report, volume: &Volume, ranking: &Ranking) {
    let Some(cluster) = introduce(report, ranking, "cell") else { return };
    let classes = classes(cluster, volume.grid.cells());
    let looks = looks(cluster);
    let (mut map, _) = volume.map(0, |cell| looks[classes[cell]].1);
    for (label, colour) in looks {
        map.legend.area(label, Symbol::filled(colour));
    }
    report.figure(&map, CAPTION);
}

/// Adds the map and the table of the cores, for regions.
pub(super) fn describe(job: &Job, report: &mut Report, view: View) -> Result<()> {
    let places = view.places;
    let Some(cluster) = introduce(report, &view.result.ranking, places.noun()) else { return Ok(()) };
    let classes = classes(cluster, places.count());
    let looks =
        looks(cluster).map(|(label, colour)| Look { label: label.into(), symbol: Symbol::filled(colour) });
    let shapes = Outlines { places, clusters: vec![cluster] }.in_plane(&job.progress)?;
    if let Some(mut map) = places.map(&looks, |place| classes[place], &shapes) {
        map.shapes(shapes, Symbol { width: 1.5, ..cluster.look().1 });
        report.figure(&map, CAPTION);
    }
    let row = |core: &Listed| {
        Row::new([text::count(core.members.len()), text::number(core.score), view.leading_names(core)])
    };
    report.table(&[view.wording.size_heading(), "Score", "Where"], cluster.cores.iter().map(row));
    Ok(())
}

fn looks(cluster: &Listed) -> [(&'static str, Colour); 3] {
    let [rest, core] = if cluster.contents.is_high { [0xfde3d3, 0xe8602c] } else { [0xdbe9f6, 0x3d85c6] };
    [("Elsewhere", 0xf3f4f6), ("The rest of the cluster", rest), ("A core", core)]
        .map(|(label, hex)| (label, Colour::hex(hex)))
}
