//! The maps in a scan's report.

use geo_types::Geometry;
use scanscape_base::{Progress, Result};
use scanscape_report::{MapFigure, Report};

use super::view::View;
use super::{doubts, looks};
use crate::cases::places::Look;
use crate::scan::result::{Listed, Ranking, WholeMap};

impl View<'_> {
    /// What the places of a scan without time are shaded by.
    pub fn shading(&self) -> String {
        match self.result.map {
            WholeMap::Counts(_) => format!("{} over expected", self.wording.model.terms.headings[0]),
            WholeMap::Means(_) => "Mean value".into(),
        }
    }

    /// Adds a map of the places with the clusters on it, unless they have no shapes. Without dates the places
    /// are shaded by what they hold, and with dates by the cluster that they are in.
    pub fn map(&self, report: &mut Report, progress: &Progress) -> Result<()> {
        let shapes = self.outlines().in_plane(progress)?;
        let whole = &self.result.map;
        let (map, caption) = if self.period().is_some() {
            let ranks = self.result.ranking.ranks(self.places.count());
            let times = if self.wording.period.is_some() {
                " Each has its own days, which are listed below."
            } else {
                ""
            };
            let class_of = |place: usize| looks::class_of(self.clusters(), ranks[place]);
            (
                self.places.map(&looks::membership(), class_of, &shapes),
                format!("The clusters that stand out, numbered by rank.{times}"),
            )
        } else {
            let ramp = whole.ramp();
            let classes = Vec::from_iter(
                whole.rules("").into_iter().map(|rule| Look { label: rule.label, symbol: rule.symbol }),
            );
            let class_of = |place: usize| looks::class_on(&ramp, whole.shade(place));
            let shown = match whole {
                WholeMap::Counts(caseload) if caseload.is_yes_or_no() => "Cases and controls".into(),
                _ => self.shading(),
            };
            (
                self.places.map(&classes, class_of, &shapes),
                format!("{shown}, with the clusters that stand out numbered by rank."),
            )
        };
        let ranking = &self.result.ranking;
        let edges = ranking.support(self.places.count()).and_then(|support| {
            self.places.map(
                &doubts::support_looks(ranking.sides()),
                |place| doubts::support_class(support[place]),
                &shapes,
            )
        });
        let sureness = "How sure the edges are. The scan was repeated on maps drawn around the data, and a \
                        place's support is the share of those in which the cluster held it.";
        for (map, caption) in [(map, caption.as_str()), (edges, sureness)] {
            if let Some(mut map) = map {
                draw_clusters(&mut map, ranking, shapes.clone());
                report.figure(&map, caption);
            }
        }
        Ok(())
    }
}

/// Outlines and numbers the clusters that are shown, the best on top.
pub(crate) fn draw_clusters(map: &mut MapFigure, ranking: &Ranking, shapes: Vec<Geometry>) {
    let are_streets = matches!(shapes.first(), Some(Geometry::MultiLineString(_)));
    for (label, symbol) in ranking.clusters.iter().filter(|one| one.standing.is_shown()).map(Listed::look) {
        match are_streets {
            true => map.legend.line(&label, symbol.stroke, symbol.dashed),
            false => map.legend.area(&label, symbol),
        };
    }
    for (cluster, shape) in
        ranking.clusters.iter().zip(shapes).take(100).rev().filter(|one| one.0.standing.is_shown())
    {
        map.label_shape(&shape, &cluster.standing.label(cluster.rank));
        map.shapes([shape], cluster.look().1);
    }
}
