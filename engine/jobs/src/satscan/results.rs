//! Result files with SaTScan's columns, for the scripts that read them.

use std::ops::Range;

use scanscape_base::{Result, order};
use scanscape_io::calendar::Unit;
use scanscape_io::parsing::dates::numbered_day;
use scanscape_io::parsing::satscan::results::{Cell, Line, Table};
use scanscape_scans::scan::models::dated::Trend;
use scanscape_scans::scan::models::outcomes::{Means, Observations};
use scanscape_scans::scan::{ClusterShape, Outline, Space, Zone};

use super::data::{self, KILOMETRES_A_METRE, Loaded};
use super::settings::{Model, Settings};
use crate::frame::Job;
use crate::scan::data::outcomes::observations;
use crate::scan::result::{Contents, Listed, Measure};
use crate::scan::spec::Data;
use crate::scan::{ScanResult, ScanSpec};

const COUNTS: [&str; 4] = ["OBSERVED", "EXPECTED", "ODE", "REL_RISK"];

/// The [tables](super::reported::TABLES) of a run.
pub(super) fn tables(
    job: &Job,
    settings: &Settings,
    loaded: &Loaded,
    spec: &ScanSpec,
    result: &ScanResult,
) -> Result<[Table; 5]> {
    let lines = Lines::new(settings, loaded, spec)?;
    let clusters = &result.ranking.clusters;
    let mut of_clusters: [Vec<Line>; 3] = Default::default();
    // An iterative scan's cluster is compared with what its round had left.
    let mut left = spec.listing.rounds.map(|_| spec.clone());
    for cluster in clusters {
        job.progress.check()?;
        let own = left.as_ref().map(|left| Lines::new(settings, loaded, left)).transpose()?;
        let more = own.as_ref().unwrap_or(&lines).of_a_cluster(cluster);
        of_clusters.iter_mut().zip(more).for_each(|(lines, more)| lines.extend(more));
        left.iter_mut().for_each(|left| left.remove(cluster));
    }
    let mut places = Vec::from_iter(0..loaded.ids.len() as u32);
    order::by_key(&mut places, |&place| &loaded.ids[place as usize]);
    let rr = places.into_iter().flat_map(|place| lines.location(place, clusters.first())).collect();
    let maxima = result.ranking.maxima.iter();
    let llr = maxima.map(|&maximum| vec![(lines.score_name(), Cell::Fixed(maximum, 6))]).collect();

    // A script reads the names of the columns also on a day without a cluster.
    let sample = Listed { p: 1.0, ..Listed::new(vec![0], lines.data.contents(&[0], 0..1), 0.0) };
    let samples = lines.of_a_cluster(&sample);
    let table = |lines: Vec<Line>, samples: &[Line]| Table {
        columns: lines.first().or(samples.first()).cloned().unwrap_or_default(),
        lines,
    };
    let [col, gis, sci] = of_clusters;
    Ok([
        table(col, &samples[0]),
        table(gis, &samples[1]),
        table(rr, &[]),
        table(llr, &[]),
        table(sci, &samples[2]),
    ])
}

/// The values of the normal model, with their weights and without.
struct Measurements {
    weighted: Observations,
    plain: Observations,
}

/// Makes the lines of each file.
struct Lines<'a> {
    settings: &'a Settings,
    loaded: &'a Loaded,
    data: Box<dyn Data>,
    measurements: Option<Measurements>,
}

/// A cluster's shape, which is a point if it has none.
fn shape_of(cluster: &Listed) -> ClusterShape {
    cluster.shape.unwrap_or(ClusterShape {
        centre: cluster.members[0] as usize,
        radius: 0.0,
        outline: Outline::CIRCLE,
    })
}

/// The number from 1 of each data set of counts, what it has, and whether that counts in a cluster.
fn by_set(contents: &Contents) -> Vec<(u32, Zone, bool)> {
    match contents.measure {
        Measure::Counts(zone) if contents.by_category.is_empty() => vec![(1, zone, true)],
        _ => contents.by_category.iter().map(|set| (set.category + 1, set.zone, set.counts)).collect(),
    }
}

impl<'a> Lines<'a> {
    fn new(settings: &'a Settings, loaded: &'a Loaded, spec: &ScanSpec) -> Result<Self> {
        let observed = (settings.model == Model::Normal).then(|| observations(spec.rows())).transpose()?;
        let measurements = observed.map(|weighted| Measurements { plain: weighted.unweighted(), weighted });
        Ok(Self { settings, loaded, data: (spec.model.pool)(spec)?, measurements })
    }

    /// Its lines in the .col, the .gis and the .sci file.
    fn of_a_cluster(&self, cluster: &Listed) -> [Vec<Line>; 3] {
        let sites = self.sites(cluster);
        let marked = |line: Line| [line, vec![("GINI_CLUST", Cell::Flag(cluster.in_gini))]].concat();
        let shared = self.of_cluster(cluster);
        let members = sites.iter().filter(|_| self.has_space());
        let of_a_set = |(set, zone, _)| {
            let numbers = [("CLUSTER", cluster.rank as u32), ("DATASET", set), ("CATEGORY", 1)];
            [
                &numbers.map(|(name, number)| (name, Cell::Fixed(number.into(), 0)))[..],
                &self.counts(zone, &COUNTS),
            ]
            .concat()
        };
        [
            vec![marked(self.cluster(cluster, &sites))],
            members.map(|site| marked(self.member(&shared, site, &cluster.run))).collect(),
            by_set(&cluster.contents).into_iter().filter(|set| set.2).map(of_a_set).collect(),
        ]
    }

    fn has_space(&self) -> bool {
        self.settings.analysis.in_space
    }

    fn has_coordinates(&self) -> bool {
        self.settings.coordinates.is_some()
    }

    fn id(&self, place: u32) -> (&'static str, Cell) {
        ("LOC_ID", Cell::Id(self.loaded.ids[place as usize].clone()))
    }

    /// In kilometres on the globe, and else in the file's own units. A network's clusters have none.
    fn radius(&self, length: f64) -> Cell {
        Cell::Rounded(match self.settings.degrees {
            _ if self.loaded.links.is_some() => 0.0,
            true => length * KILOMETRES_A_METRE,
            false => length,
        })
    }

    fn distance(&self, a: u32, b: u32) -> f64 {
        data::distance(self.settings.degrees, self.loaded.points[a as usize], self.loaded.points[b as usize])
    }

    /// A cluster's members from its centre outwards. Ids with equal coordinates are one, called by the first.
    fn sites(&self, cluster: &Listed) -> Vec<Vec<u32>> {
        let Loaded { points, ids, .. } = self.loaded;
        let ClusterShape { centre, outline, .. } = shape_of(cluster);
        if let Some(links) = &self.loaded.links {
            let members =
                links.outwards(centre).map(|(place, _)| place).filter(|&place| cluster.holds(place));
            return members.take(cluster.members.len()).map(|place| vec![place]).collect();
        }
        let mut members = cluster.members.clone();
        members.sort_by_cached_key(|&place| {
            let at = points[place as usize];
            let away = match self.settings.degrees {
                true => self.distance(centre as u32, place),
                false => Space::Plane.between(outline.squeeze(at - points[centre]), Default::default()),
            };
            (away.to_bits(), at.x.to_bits(), at.y.to_bits(), &ids[place as usize])
        });
        members.chunk_by(|&a, &b| points[a as usize] == points[b as usize]).map(Vec::from).collect()
    }

    fn coordinates(&self, place: u32, planar: [&'static str; 2], degrees: [&'static str; 2]) -> Line {
        let at = self.loaded.points[place as usize];
        match self.settings.degrees {
            _ if !self.has_coordinates() => Vec::new(),
            true => vec![(degrees[0], Cell::Fixed(at.y, 6)), (degrees[1], Cell::Fixed(at.x, 6))],
            false => vec![(planar[0], Cell::Exact(at.x)), (planar[1], Cell::Exact(at.y))],
        }
    }

    fn score_name(&self) -> &'static str {
        let is_likelihood =
            self.settings.model != Model::Permutation && self.settings.trend != Trend::Nonparametric;
        if is_likelihood { "LLR" } else { "TEST_STAT" }
    }

    fn p(&self, cluster: &Listed) -> Line {
        let replicates = self.settings.replicates;
        let gumbel = cluster.p_gumbel;
        let p = if cluster.p == gumbel {
            Cell::Rounded(gumbel)
        } else {
            Cell::Fixed(cluster.p, replicates.to_string().len())
        };
        let days = (self.settings.timing.calendar.interval.days() / cluster.p).clamp(0.0, 1e17).round();
        let more = [
            (self.settings.analysis.prospective, ("RECURR_INT", Cell::Fixed(days, 0))),
            (self.settings.reported.gumbel, ("GBL_PVALUE", Cell::Rounded(gumbel))),
        ];
        [("P_VALUE", p)].into_iter().chain(more.into_iter().filter(|one| one.0).map(|one| one.1)).collect()
    }

    /// The observed and the expected cases, their ratio, the relative risk and the population, as far as they
    /// apply.
    fn counts(&self, zone: Zone, names: &[&'static str]) -> Line {
        let columns = match self.settings.model {
            Model::Poisson if !self.has_space() => 4,
            Model::Poisson | Model::Bernoulli => 5,
            _ => 3,
        };
        let others = [zone.expected, zone.cases / zone.expected, zone.relative_risk, zone.population]
            .map(Cell::Rounded);
        names
            .iter()
            .copied()
            .zip([Cell::Fixed(zone.cases, 0)].into_iter().chain(others))
            .take(columns)
            .collect()
    }

    /// What some locations hold in a run, under the names for counts or for measurements. Those for
    /// measurements are of the persons, their weight, the means and the variance and the deviation, and the
    /// weighted four. An empty name leaves a column out. Several data sets have their counts elsewhere.
    fn held(
        &self,
        members: &[u32],
        run: &Range<usize>,
        counts: &[&'static str],
        measurements: [&'static str; 10],
    ) -> Line {
        let Some(Measurements { weighted, plain }) = &self.measurements else {
            return match self.data.contents(members, run.clone()).measure {
                Measure::Counts(zone) if self.settings.sets.len() == 1 => self.counts(zone, counts),
                _ => Vec::new(),
            };
        };
        let [weighted, plain] = [weighted, plain].map(|observed| observed.means(members, run.clone()));
        let four = |Means { inside, outside, variance, .. }| [inside, outside, variance, variance.sqrt()];
        let numbers = [weighted.weight].into_iter().chain(four(plain)).chain(four(weighted));
        let cells = [Cell::Fixed(plain.persons, 0)].into_iter().chain(numbers.map(Cell::Rounded));
        let applies = |index: usize| self.loaded.is_weighted || index != 1 && index < 6;
        let named = measurements.into_iter().zip(cells).enumerate();
        named.filter(|(index, cell)| applies(*index) && !cell.0.is_empty()).map(|(_, cell)| cell).collect()
    }

    /// A line of the .col file.
    fn cluster(&self, cluster: &Listed, sites: &[Vec<u32>]) -> Line {
        let ClusterShape { centre, radius, outline } = shape_of(cluster);
        // The centre may be one that an earlier round has taken out.
        let centre = if cluster.holds(centre as u32) { sites[0][0] } else { centre as u32 };
        let calendar = &self.settings.timing.calendar;
        let mut line = vec![("CLUSTER", Cell::Fixed(cluster.rank as f64, 0)), self.id(centre)];
        if self.has_coordinates() {
            line.extend(self.coordinates(centre, ["X", "Y"], ["LATITUDE", "LONGITUDE"]));
            if self.settings.ellipses.is_some() {
                line.extend([
                    ("E_MINOR", self.radius(radius)),
                    ("E_MAJOR", self.radius(radius * outline.shape)),
                ]);
                line.extend([
                    ("E_ANGLE", Cell::Rounded(outline.degrees())),
                    ("E_SHAPE", Cell::Rounded(outline.shape)),
                ]);
            } else {
                line.push(("RADIUS", self.radius(radius)));
            }
            line.push(("SPAN", Cell::Rounded(self.span(sites))));
        }
        let spell = |day: i64| match (calendar.interval.unit, numbered_day(day)) {
            (Unit::Step, _) => Cell::Date(day.to_string()),
            (_, date) => Cell::Date(format!("{}/{}/{}", date.year(), date.month(), date.day())),
        };
        line.extend(
            ["START_DATE", "END_DATE"].into_iter().zip(calendar.days(cluster.run.clone()).map(spell)),
        );
        line.push(("NUMBER_LOC", Cell::Fixed(sites.len() as f64, 0)));
        if self.score_name() == "LLR" {
            line.push(("LLR", Cell::Fixed(cluster.score / outline.penalty, 6)));
        }
        if self.score_name() != "LLR" || self.settings.ellipses.is_some() {
            line.push(("TEST_STAT", Cell::Fixed(cluster.score, 6)));
        }
        line.extend(self.p(cluster));
        let measurements = [
            "OBSERVED",
            "WEIGHT_IN",
            "MEAN_IN",
            "MEAN_OUT",
            "VARIANCE",
            "STD",
            "W_MEAN_IN",
            "W_MEAN_OUT",
            "W_VARIANCE",
            "W_STD",
        ];
        line.extend(self.held(
            &cluster.members,
            &cluster.run,
            &["OBSERVED", "EXPECTED", "ODE", "REL_RISK", "POPULATION"],
            measurements,
        ));
        line
    }

    /// The distance between the furthest two of some sites, which lie from a centre outwards.
    fn span(&self, sites: &[Vec<u32>]) -> f64 {
        let mut away =
            Vec::from_iter(sites.iter().map(|site| (self.distance(sites[0][0], site[0]), site[0])));
        order::by(&mut away, |a, b| b.0.total_cmp(&a.0));
        let mut span = 0f64;
        for (index, &(own, site)) in away.iter().enumerate() {
            let reach = span - own;
            let others = away[index + 1..].iter().take_while(|other| other.0 > reach);
            span = others.fold(span, |span, other| span.max(self.distance(site, other.1)));
        }
        span
    }

    /// What each of a cluster's lines in the .gis file has after its id.
    fn of_cluster(&self, cluster: &Listed) -> Line {
        let measurements =
            ["CLU_OBS", "", "CLU_MEAN_I", "CLU_MEAN_O", "", "", "CL_WMEAN_I", "CL_WMEAN_O", "", ""];
        let held = self.held(
            &cluster.members,
            &cluster.run,
            &["CLU_OBS", "CLU_EXP", "CLU_ODE", "CLU_RR", "CLU_POP"],
            measurements,
        );
        [vec![("CLUSTER", Cell::Fixed(cluster.rank as f64, 0))], self.p(cluster), held].concat()
    }

    /// A line of the .gis file.
    fn member(&self, of_cluster: &Line, site: &[u32], run: &Range<usize>) -> Line {
        let measurements = ["LOC_OBS", "", "LOC_MEAN", "", "", "", "LOC_WMEAN", "", "", ""];
        let held =
            self.held(site, run, &["LOC_OBS", "LOC_EXP", "LOC_ODE", "LOC_RR", "LOC_POP"], measurements);
        let coordinates = self.coordinates(site[0], ["LOC_X", "LOC_Y"], ["LOC_LAT", "LOC_LONG"]);
        [vec![self.id(site[0])], of_cluster.clone(), held, coordinates].concat()
    }

    /// A location's line in the .rr file, or one for each data set. The permutation model expects of each
    /// location just the cases that it has in the whole study, so its lines are of the first cluster's days.
    fn location(&self, place: u32, first: Option<&Listed>) -> Vec<Line> {
        let first = first.filter(|_| self.settings.model == Model::Permutation);
        let run = first.map_or(0..self.settings.timing.runs.intervals, |first| first.run.clone());
        let Some(Measurements { weighted, plain }) = &self.measurements else {
            let line = |(set, zone, _): (u32, Zone, bool)| {
                let set = (self.settings.sets.len() > 1).then_some(("DATASET", Cell::Fixed(set.into(), 0)));
                [self.id(place)].into_iter().chain(set).chain(self.counts(zone, &COUNTS)).collect()
            };
            return by_set(&self.data.contents(&[place], run)).into_iter().map(line).collect();
        };
        let Means { inside: mean, persons, .. } = plain.means(&[place], run.clone());
        let squares = plain.at(place).iter().map(|one| one.count as f64 * (one.outcome.value - mean).powi(2));
        let last = match self.loaded.is_weighted {
            true => ("W_MEAN", Cell::Rounded(weighted.means(&[place], run).inside)),
            false => ("STD", Cell::Rounded((squares.sum::<f64>() / persons).sqrt())),
        };
        vec![vec![self.id(place), ("MEAN", Cell::Rounded(mean)), last]]
    }
}
