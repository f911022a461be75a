//! What the panel and the public page get of a scan's clusters.

use geo_types::Geometry;
use scanscape_base::monte_carlo::FEWEST_REPLICATES;
use scanscape_base::{Result, refuse, text};
use scanscape_report::public::Section;
use scanscape_report::{Card, Course, Line, Table};

use super::finding::Teller;
use super::looks;
use super::placing::Located;
use super::view::View;
use crate::challenge::wording;
use crate::frame::Job;
use crate::scan::result::{Listed, Measure, Ranking};
use crate::standing::Standing;
use crate::telling::{Shared, Sharing, Whereabouts};

impl Teller<'_> {
    /// The card of a cluster, without its rows.
    pub fn card(&self, ranking: &Ranking, cluster: &Listed, located: &Located) -> Card {
        let place = located.whereabouts.as_ref().map_or("All locations".into(), Whereabouts::title);
        let part = cluster.cores.first().unwrap_or(cluster);
        let mut cells = vec![("No.".into(), cluster.rank.to_string()), ("Place".into(), place.clone())];
        cells.extend(self.days(cluster).map(|days| ("When".into(), text::capital(&days))));
        cells.extend(match part.contents.measure {
            Measure::Counts(zone) => {
                let risk = cluster.fair_risk.filter(|_| cluster.stands()).map_or_else(
                    || text::round(zone.relative_risk),
                    |fair| {
                        format!(
                            "{} ({} to {})",
                            text::round(fair.risk),
                            text::round(fair.low),
                            text::round(fair.high)
                        )
                    },
                );
                let counts = [zone.cases, zone.expected].map(text::short);
                let headings = [self.noun.capital(), "Expected".into(), "Times the risk elsewhere".into()];
                Vec::from_iter(headings.into_iter().zip(counts.into_iter().chain([risk])))
            }
            Measure::Means { inside, outside } => {
                vec![("Mean".into(), text::short(inside)), ("Mean elsewhere".into(), text::short(outside))]
            }
        });
        cells.push(cluster.standing.cell(cluster.p, &cluster.doubts));
        let course = cluster.course.as_ref().zip(self.wording.period).map(|(course, period)| {
            let calendar = &period.calendar;
            Course {
                ends: calendar
                    .days(course.first..course.first + course.cases.len())
                    .map(|day| calendar.spell(day)),
                lines: vec![
                    Line::new(
                        format!("{} here, in {}", self.noun.capital(), calendar.interval),
                        course.cases.iter().copied(),
                    ),
                    Line::new("Expected from the rest of the map", course.expected.iter().copied()),
                ],
                marked: Some([cluster.run.start - course.first, cluster.run.end - 1 - course.first]),
            }
        });
        let core = if cluster.cores.is_empty() {
            ""
        } else {
            " That is its core: the rest may have joined by luck."
        };
        Card {
            title: format!("{} {place}", cluster.standing.label(cluster.rank)),
            is_shown: cluster.standing.is_shown(),
            sentence: self.account(cluster, located).in_full() + core,
            cells,
            course,
            tables: Vec::from_iter(
                wording::of_one(&ranking.tried, &cluster.doubts).filter(|_| cluster.is_significant()),
            ),
            ..Card::default()
        }
    }

    /// What the public page may be told of a cluster that holds so many `persons` with values. It has
    /// `regions` if it is made of whole ones.
    pub fn shared(
        &self,
        cluster: &Listed,
        located: Located,
        shape: Geometry,
        regions: Option<Whereabouts>,
        persons: f64,
    ) -> Shared {
        let mut details =
            Vec::from_iter(self.days(cluster).map(|days| ("When".into(), text::capital(&days))));
        let count = match cluster.contents.measure {
            Measure::Counts(zone) => {
                details.push(("Times as many as expected".into(), text::round(zone.cases / zone.expected)));
                zone.cases
            }
            Measure::Means { inside, .. } => {
                details.push(("Mean".into(), text::short(inside)));
                persons
            }
        };
        Shared {
            members: cluster.members.iter().map(|&place| place as usize).collect(),
            events: located.events,
            shape,
            regions,
            what: self.what(cluster),
            colour: looks::side(cluster.contents.is_high),
            counts: vec![(self.noun.capital(), count)],
            details,
        }
    }
}

impl Ranking {
    /// How many clusters are doubted.
    pub fn doubted(&self) -> usize {
        self.clusters.iter().filter(|one| one.standing == Standing::Doubted).count()
    }

    /// Whether its test could have found any.
    pub fn is_tested(&self) -> bool {
        self.clusters.first().is_none_or(|first| {
            first.standing != Standing::Described && self.maxima.len() >= FEWEST_REPLICATES
        })
    }
}

impl View<'_> {
    /// For each of some clusters, the rows of the input's layer that it holds, each with its persons.
    fn rows_of(&self, clusters: &[&Listed]) -> Vec<Vec<(usize, f64)>> {
        let mut holders = vec![Vec::new(); self.places.count()];
        for (index, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&place| holders[place as usize].push(index));
        }
        let mut rows = vec![Vec::new(); clusters.len()];
        let mut add = |place: u32, interval: Option<u32>, row: (usize, f64)| {
            let is_during =
                |&&index: &&usize| interval.is_none_or(|own| clusters[index].run.contains(&(own as usize)));
            holders[place as usize].iter().filter(is_during).for_each(|&index| rows[index].push(row));
        };
        let members = &self.places.members;
        match self.spec {
            Some(spec) => {
                spec.rows().for_each(|(row, interval)| add(row.place, Some(interval), (row.id, row.cases)))
            }
            None => members
                .rows
                .iter()
                .zip(&members.items)
                .for_each(|(&row, &place)| add(place, None, (row, 1.0))),
        }
        rows
    }

    /// The card of each cluster. `file_row` turns a row of the input's layer into that of its file, if it has
    /// one.
    pub fn cards(&self, job: &Job, file_row: &dyn Fn(usize) -> Option<usize>) -> Vec<Card> {
        /// The clusters whose rows are listed. The panel finds those of the others by their outlines.
        const LISTED: usize = 20;
        let teller = self.teller(job);
        let mut rows = self.rows_of(&Vec::from_iter(self.clusters().iter().take(LISTED))).into_iter();
        let card = |cluster: &Listed| {
            let mut card = teller.card(&self.result.ranking, cluster, &self.locate(cluster));
            card.rows = rows.next().into_iter().flatten().filter_map(|own| file_row(own.0)).collect();
            card.rows.dedup();
            let kinds = cluster.contents.by_category.iter().map(|part| {
                let name = self.categories()[part.category as usize].clone();
                [name, text::short(part.zone.cases), text::short(part.zone.expected)]
            });
            card.tables.splice(..0, Table::of(["Kind", "Cases", "Expected"], kinds));
            card
        };
        self.clusters().iter().map(card).collect()
    }

    /// Its section of the public page. A cluster that sprawls is shown whole, since its core would be a
    /// second count.
    pub fn section(&self, job: &Job, sharing: &mut Sharing, title: String) -> Result<Section> {
        let teller = self.teller(job);
        let ranking = &self.result.ranking;
        let places = self.places;
        let shapes = self.outlines().in_plane(&job.progress)?;
        let shared = |((cluster, shape), rows): ((&Listed, Geometry), Vec<(usize, f64)>)| {
            let whole = Listed { cores: Vec::new(), ..cluster.clone() };
            let regions = places.are_polygons().then(|| self.in_public(&whole));
            let shared = teller.shared(
                cluster,
                self.locate(&whole),
                shape,
                regions,
                rows.iter().map(|own| own.1).sum(),
            );
            // In time, two clusters may share their places and no case.
            match self.wording.period {
                Some(period) => {
                    let intervals = period.windows.intervals;
                    let cells =
                        |place: usize| cluster.run.clone().map(move |interval| place * intervals + interval);
                    Shared { members: shared.members.iter().copied().flat_map(cells).collect(), ..shared }
                }
                None => shared,
            }
        };
        let standing = ranking.clusters.iter().zip(shapes).filter(|own| own.0.stands());
        let rows = self.rows_of(&Vec::from_iter(ranking.clusters.iter().filter(|one| one.stands())));
        let total = match (self.spec, self.result.map.caseload()) {
            (_, Some(caseload)) if !self.wording.model.terms.holds_counts => caseload.total_cases(),
            (Some(spec), _) => spec.rows().map(|(row, _)| row.cases).sum(),
            (None, caseload) => caseload.map_or(places.count() as f64, |own| own.total_cases()),
        };
        sharing.section(
            title,
            standing.zip(rows).map(shared).collect(),
            ranking.doubted(),
            (total, ranking.is_tested()),
        )
    }

    /// A cluster of regions by their own names.
    fn in_public(&self, cluster: &Listed) -> Whereabouts {
        let places = self.places;
        let centres =
            Vec::from_iter(cluster.members.iter().map(|&place| (places.centres[place as usize], 1.0)));
        if !places.show_names() {
            return places.bearings.part_of(&centres);
        }
        Whereabouts::in_order(cluster.members.iter().map(|&place| places.name(place as usize)).collect())
    }

    /// Gives the job its heading and its public page, and tells the report's reader if that shows persons.
    pub fn publish(&self, job: &Job, views: &[(String, View)]) -> Result<()> {
        let places = self.places;
        job.head(self.teller(job).heading());
        if places.are_persons {
            job.shows_persons();
        }
        job.publish(|| {
            if !places.have_shapes() && self.result.ranking.clusters.iter().any(Listed::stands) {
                refuse!(
                    public_page_needs_a_map,
                    "The public page lists areas, and these data have no coordinates. Leave OUTPUT_PUBLIC \
                     out."
                );
            }
            let regions = if places.are_persons { &[] } else { &places.shapes[..] };
            let mut sharing = Sharing::new(job, &places.bearings, places.unit(), regions);
            views.iter().map(|(title, view)| view.section(job, &mut sharing, title.clone())).collect()
        })
    }
}
