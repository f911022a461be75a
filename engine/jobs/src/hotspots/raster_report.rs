//! The finding and the report of `rasterechelonscan`.

use geo_types::MultiPolygon;
use scanscape_base::{Figure, Finding, Message, Result, message, text};
use scanscape_report::{Colour, Ramp, Report, Row};
use scanscape_scans::hotspots::echelon::{Data, EchelonScan, ScannedTree, footprint};
use scanscape_scans::scan::Direction;

use super::raster_data::has_fractions;
use super::sprawl;
use super::trees::{Axis, Shown};
use super::views::{self, Body};
use super::volume::Volume;
use crate::frame::Job;
use crate::scan::models::{normal, poisson};
use crate::scan::present::report::chance;
use crate::scan::present::{Located, Teller, Wording, doubts, looks, maps};
use crate::scan::result::{Listed, Ranking};
use crate::standing::Standing;
use crate::telling::{PlaceNames, Sharing};

/// The scan of one volume.
pub(super) struct ScannedVolume<'a> {
    pub volume: &'a Volume,
    scan: EchelonScan,
    pub found: ScannedTree,
    pub ranking: Ranking,
    with_data: usize,
    summits: Vec<u32>,
}

impl<'a> ScannedVolume<'a> {
    pub fn new(volume: &'a Volume, scan: EchelonScan, found: ScannedTree, ranking: Ranking) -> Self {
        let with_data = found.values.iter().filter(|value| !value.is_nan()).count();
        Self { volume, scan, with_data, summits: found.tree.summits(), found, ranking }
    }

    pub fn wording(&self) -> Wording<'static> {
        Wording::new("cell", if self.has_counts() { &poisson::MODEL } else { &normal::MODEL })
    }

    fn has_counts(&self) -> bool {
        matches!(self.scan.data, Data::Counts { .. })
    }

    pub fn outlines(&self, job: &Job) -> Result<Vec<MultiPolygon>> {
        self.ranking
            .clusters
            .iter()
            .map(|one| footprint(&self.volume.grid, &one.members, &job.progress))
            .collect()
    }

    /// The most extreme cell of a cluster, or of one of its cores.
    pub fn top(&self, one: &Listed) -> usize {
        let ScannedTree { values, tree, clusters } = &self.found;
        let summit = tree.echelon(self.summits[clusters[one.rank - 1].echelon as usize]).top_cell;
        // A core may lack the summit of its cluster.
        let height = |cell: u32| self.scan.direction.sign() * values[cell as usize];
        let highest = || one.members.iter().copied().max_by(|&a, &b| height(a).total_cmp(&height(b)));
        (if one.holds(summit) { summit } else { highest().unwrap_or(summit) }) as usize
    }

    pub fn body<'b>(&'b self, one: &'b Listed) -> Body<'b> {
        let Self { volume, with_data, .. } = *self;
        Body { volume, values: &self.found.values, with_data, members: &one.members, peak: self.top(one) }
    }

    /// The body of the cluster that the finding speaks of, unless that could be chance or is doubted.
    fn told(&self) -> Option<Body<'_>> {
        let is_told =
            |one: &&Listed| one.stands() || matches!(one.standing, Standing::Described | Standing::Untested);
        self.ranking.leading().filter(is_told).map(|one| self.body(one.cores.first().unwrap_or(one)))
    }

    /// Where a cluster lies, or its strongest core.
    pub fn locate(&self, one: &Listed, names: &PlaceNames) -> Located {
        let members = &one.cores.first().unwrap_or(one).members;
        let grid = &self.volume.grid;
        let sample = members.iter().step_by(members.len().div_ceil(2000));
        let events = Vec::from_iter(sample.map(|&cell| (grid.centre(cell as usize % grid.cells()), 1.0)));
        let extent =
            message!(over_some_places, ", over {places}", places = text::plural(members.len(), "cell"));
        Located { whereabouts: Some(names.of_events(&events)), extent, events }
    }

    /// What there is to say of a cluster's depth, and of its score where that is all there is.
    fn more(&self, one: &Listed) -> Message {
        let body = self.body(one.cores.first().unwrap_or(one));
        let depth = (self.volume.bands.len() > 1).then(|| {
            message!(
                fills_and_spans,
                "It fills {extent} and spans {bands}.",
                extent = body.extent(),
                bands = body.span()
            )
        });
        let score = message!(score_described, "Its score is {score}.", score = Figure::number(one.score));
        let score = (one.standing == Standing::Described && self.has_counts()).then_some(score);
        Message::paragraph(depth.into_iter().chain(score))
    }

    /// What its values stand for, their colours, and how the replicates were drawn.
    fn look(&self) -> (Axis<'static>, Ramp, &'static str) {
        let values = &self.found.values;
        let rising = |factor: f64| {
            let [low, high] =
                [f64::min, f64::max].map(|pick| factor * values.iter().copied().fold(f64::NAN, pick));
            Ramp::even(low, high, &[0xfffbe6, 0xfee6b0, 0xfdc47d, 0xf79550].map(Colour::hex))
        };
        match &self.scan.data {
            Data::Counts { caseload, .. } => (
                Axis::of_rates(caseload),
                // Fractions have no noise to hide, and the colours of ratios would hide the shape of a plume.
                match has_fractions(caseload.cases()) {
                    true => rising(Axis::of_rates(caseload).factor),
                    false => looks::ratio_ramp(caseload),
                },
                match caseload.variation() > 0.0 {
                    true => "with rates that vary at random as this raster's do, each with a tree of its own",
                    false => {
                        "with the cases spread over the population at random, each with a tree of its own"
                    }
                },
            ),
            Data::Values(_) | Data::Weighted { .. } => {
                (Axis::plain("Value"), rising(1.0), "with the values shuffled, each with a tree of its own")
            }
        }
    }
}

/// Gives the job its heading, and a section of the public page for each time.
pub(super) fn publish(job: &Job, all: &[ScannedVolume], names: &PlaceNames) -> Result<()> {
    let teller = Teller::new(job, all[0].wording());
    job.head(teller.heading());
    let section = |own: &ScannedVolume| {
        let shared = |(one, outline): (&Listed, MultiPolygon)| {
            teller.shared(one, own.locate(one, names), outline.into(), None, one.members.len() as f64)
        };
        let ranking = &own.ranking;
        let standing = ranking.clusters.iter().zip(own.outlines(job)?).filter(|pair| pair.0.stands());
        let total = match &own.scan.data {
            Data::Counts { caseload, .. } => caseload.total_cases(),
            _ => own.with_data as f64,
        };
        Sharing::new(job, names, own.volume.plane.unit(), &[]).section(
            own.volume.time.clone().unwrap_or_default(),
            standing.map(shared).collect(),
            ranking.doubted(),
            (total, ranking.is_tested()),
        )
    };
    job.publish(|| all.iter().map(section).collect())
}

/// Ends the job with what was found in the `strongest` volume, and how that compares with the other times.
pub(super) fn conclude(
    job: &Job,
    all: &[ScannedVolume],
    strongest: usize,
    names: &PlaceNames,
) -> Result<Finding> {
    let own = &all[strongest];
    let ScannedVolume { volume, ranking, found, .. } = own;
    let answer =
        Teller::new(job, own.wording()).finding(ranking, &|one| own.locate(one, names), &|one| own.more(one));
    let answer =
        Message::paragraph(volume.introduce(all.len()).into_iter().chain([answer]).chain(course(all)));
    job.conclude(&volume.raster.name, answer, |report| {
        let (axis, ramp, drawn) = own.look();
        if all.len() > 1 {
            times(report, all);
        }
        let bodies = Vec::from_iter(all.iter().filter_map(|one| {
            Some((
                one.told()
                    .or_else(|| one.ranking.leading().filter(|_| all.len() == 1).map(|it| one.body(it)))?,
                one.look().0.factor,
            ))
        }));
        let colour = if own.scan.direction == Direction::Low { Colour::BLUE } else { Colour::RED };
        views::draw(report, "The leading cluster", &bodies, (axis.title, &ramp), colour);

        let cell = ranking.clusters.first().map_or(0, |first| own.top(first));
        let (mut map, band) = volume.map(cell, |cell| ramp.at(found.values[cell] * axis.factor));
        map.legend.ramp(axis.title, &ramp);
        maps::draw_clusters(&mut map, ranking, own.outlines(job)?.into_iter().map(Into::into).collect());
        let through = if band.is_empty() { "" } else { " Their outlines are seen through all the bands." };
        let heading = |what: &str| volume.time.as_ref().map_or(what.into(), |time| format!("{what}, {time}"));
        let caption =
            format!("The raster{band}, with the clusters that stand out numbered by rank.{through}");
        report.heading(&heading("Map")).figure(&map, &caption);
        if !found.clusters.is_empty() {
            let extreme = if own.scan.direction == Direction::Low { "Lowest at" } else { "Highest at" };
            let columns = &[extreme, "Bands"][..if volume.bands.len() > 1 { 2 } else { 1 }];
            let more =
                |one: &Listed| [volume.name(own.top(one)), own.body(one).span()][..columns.len()].to_vec();
            own.wording().table(report.heading(&heading("Clusters")), ranking, columns, &more);
        }
        doubts::tables(report, ranking);
        sprawl::draw(report, volume, ranking);
        let shown = Shown { tree: &found.tree, values: &found.values, axis, name: &|cell| volume.name(cell) };
        shown.dendrogram(report.heading(&heading("Dendrogram")), Some((&found.clusters, ranking)));
        chance(report, ranking, drawn);
        Ok(())
    })
}

/// How the leading cluster changes from the first time to the last, and how often one stands.
fn course(all: &[ScannedVolume]) -> Vec<Message> {
    let [first, .., last] = all else { return Vec::new() };
    let extent = |own: &ScannedVolume| match own.told() {
        Some(body) => body.extent(),
        None => message!(no_cluster_then, "nothing"),
    };
    let change = message!(
        cluster_in_time,
        "The leading cluster fills {first} at {start}, and {last} at {end}.",
        start = first.volume.time.as_deref().unwrap_or_default(),
        end = last.volume.time.as_deref().unwrap_or_default(),
        first = extent(first),
        last = extent(last)
    );
    let change = (first.told().is_some() || last.told().is_some()).then_some(change);
    let is_tested = |one: &&ScannedVolume| {
        !one.ranking.maxima.is_empty()
            && one.ranking.clusters.iter().all(|it| it.standing != Standing::Described)
    };
    let tested = all.iter().filter(is_tested).count();
    let standing = message!(
        times_with_a_cluster,
        "A cluster stands at {standing} of the {tested} times.",
        standing = all.iter().filter(|one| one.ranking.clusters.iter().any(Listed::stands)).count()
    );
    change.into_iter().chain((tested > 1).then_some(standing)).collect()
}

/// The first cluster of each time.
fn times(report: &mut Report, all: &[ScannedVolume]) {
    let row = |own: &ScannedVolume| {
        let first = own.ranking.clusters.first()?;
        let p = if first.standing == Standing::Described { f64::NAN } else { first.p };
        let numbers = [text::count(first.members.len()), text::number(first.score), text::short(p)];
        let cells =
            own.volume.time.clone().into_iter().chain(numbers).chain([own.volume.name(own.top(first))]);
        Some(Row::new(cells).strong_if(first.stands()))
    };
    report.heading("Each time").table(&["Time", "Cells", "Score", "p", "Peak"], all.iter().filter_map(row));
}
