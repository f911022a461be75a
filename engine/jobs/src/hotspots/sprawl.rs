//! Clusters of an echelon scan that have taken in many places by luck, and the cores within them.

use scanscape_methods::hotspots::echelon::{Cluster, Limits};
use scanscape_methods::{Remark, Result, text};
use scanscape_report::{Colour, Report, Row, Symbol};

use super::clusters::{Listed, RankedClusters};
use super::holdings::Holdings;
use super::page;
use super::places::Look;
use super::shapes::Outlines;
use crate::frame::Job;
use crate::standing::Standing;

/// The restriction that gives the cores.
const LEVEL: f64 = 0.2;

/// The strong clusters of a restricted scan that lie within a first cluster that sprawls. Otherwise none.
#[derive(Default)]
pub(super) struct Cores(Vec<Cluster>);

impl Cores {
    /// Looks for them, and cautions if there are any. `scan` gives up to so many clusters within some limits.
    pub fn find(
        job: &Job,
        holdings: Holdings,
        ranking: &RankedClusters,
        limits: Limits,
        scan: impl FnOnce(Limits, usize) -> Result<Vec<Cluster>>,
    ) -> Result<Self> {
        const CHECK: &str = "the first cluster does not sprawl";
        let is_large = |first: &&Listed| first.standing < Standing::Strongest && first.members.len() >= 10;
        let Some(first) = ranking.clusters.first().filter(is_large).filter(|_| limits.restriction.is_none())
        else {
            job.log.check(CHECK, None);
            return Ok(Self::default());
        };
        let mut cores = scan(Limits { restriction: Some(LEVEL), ..limits }, 20)?;
        cores
            .iter_mut()
            .for_each(|core| core.members.retain(|place| first.members.binary_search(place).is_ok()));
        cores.retain(|core| !core.members.is_empty());
        // Any map has many small patches that are a little high.
        let best = cores.first().map_or(0.0, |core| core.score);
        cores.retain(|core| core.score >= best / 3.0);
        cores.truncate(5);
        let held: usize = cores.iter().map(|core| core.members.len()).sum();
        let sprawls = 2 * held <= first.members.len();
        let said = || {
            format!(
                "The first cluster sprawls: its core{} only {} of its {}, and many of the others will have joined by luck. To keep those \
                 out, set RESTRICT to {LEVEL}.",
                if cores.len() == 1 { " holds" } else { "s hold" },
                text::count(held),
                text::plural(first.members.len(), holdings.places().noun())
            )
        };
        job.log.check(CHECK, sprawls.then(|| Remark::caution(said())));
        Ok(if sprawls { Self(cores) } else { Self::default() })
    }

    /// Adds their map and their table.
    pub fn describe(
        &self,
        job: &Job,
        report: &mut Report,
        holdings: Holdings,
        ranking: &RankedClusters,
    ) -> Result<()> {
        let Some(first) = ranking.clusters.first().filter(|_| !self.0.is_empty()) else { return Ok(()) };
        let places = holdings.places();
        report.subheading("The cores of the first cluster").text(&format!(
            "These are its connected parts in which every {} stands out on its own, with p under {LEVEL}. They have not been tested: \
             for that, run the scan with that restriction.",
            places.noun()
        ));
        let mut classes = vec![0; places.count()];
        first.members.iter().for_each(|&place| classes[place as usize] = 1);
        self.0.iter().flat_map(|core| &core.members).for_each(|&place| classes[place as usize] = 2);
        let colours = if first.is_high() { [0xfde3d3, 0xe8602c] } else { [0xdbe9f6, 0x3d85c6] };
        let looks =
            [("Elsewhere", 0xf3f4f6), ("The rest of the cluster", colours[0]), ("A core", colours[1])].map(
                |(label, colour)| Look { label: label.into(), symbol: Symbol::filled(Colour::hex(colour)) },
            );
        let shapes = Outlines { places, clusters: vec![(first.members, None)] }.in_plane(&job.progress)?;
        if let Some(mut map) = places.map(&looks, |place| classes[place], &shapes) {
            map.shapes(
                shapes.into_iter().map(geo_types::Geometry::from),
                Symbol { width: 1.5, ..first.look().1 },
            );
            report.figure(&map, "The first cluster, and the cores within it.");
        }
        let row = |core: &Cluster| {
            let names = holdings.leading_names(&Listed { members: &core.members, period: None, ..*first });
            Row::new([text::count(core.members.len()), text::number(core.score), names])
        };
        report.table(&[page::size_heading(places), "Score", "Where"], self.0.iter().map(row));
        Ok(())
    }
}
