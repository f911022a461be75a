//! Where a cluster lies, by name.

use scanscape_base::geometry::Point;
use scanscape_base::{Message, message, text};

use super::view::View;
use crate::scan::result::{Listed, Measure, WholeMap};
use crate::standing::across;
use crate::telling::Whereabouts;

/// Where a cluster lies, and what it holds there.
pub(crate) struct Located {
    /// `None` for one that pools all locations.
    pub whereabouts: Option<Whereabouts>,
    /// How large it is, as words that follow its whereabouts. It is empty where their names say that.
    pub extent: Message,
    /// Its places, each weighed by how much of its cause it holds.
    pub events: Vec<(Point, f64)>,
}

impl Located {
    /// As it stands in a field or a table.
    pub fn name(&self) -> String {
        self.whereabouts.as_ref().map_or("all locations".into(), |own| own.name.clone())
    }
}

impl View<'_> {
    /// Where a cluster lies, or its strongest core if it sprawls.
    pub fn locate(&self, cluster: &Listed) -> Located {
        let cluster = cluster.cores.first().unwrap_or(cluster);
        let places = self.places;
        let Some(noun) = self.wording.noun else {
            return Located { whereabouts: None, extent: Message::default(), events: Vec::new() };
        };
        // A high cluster is where its cases are, and a low one where they are missing.
        let weight =
            |index: usize, place: usize| match (cluster.contents.by_member.get(index), &self.result.map) {
                (Some(Measure::Counts(zone)), _) if cluster.contents.is_high => zone.cases,
                (Some(Measure::Counts(zone)), _) => zone.expected,
                (None, WholeMap::Counts(caseload)) if cluster.contents.is_high => caseload.cases()[place],
                (None, WholeMap::Counts(caseload)) => caseload.expected(place),
                _ => 1.0,
            };
        let event = |(index, &place): (usize, &u32)| {
            Some((*places.centres.get(place as usize)?, weight(index, place as usize)))
        };
        let events = Vec::from_iter(cluster.members.iter().enumerate().filter_map(event));
        if events.is_empty() || places.show_names() && !places.are_numbered && !places.bearings.has_names() {
            return Located {
                whereabouts: Some(self.own_names(cluster)),
                extent: Message::default(),
                events,
            };
        }
        let extent = match cluster.shape.filter(|_| !places.are_polygons()) {
            Some(shape) if shape.radius == 0.0 => message!(at_one_location, ", at a single location"),
            Some(shape) => {
                let width = places.plane.about(2.0 * shape.radius * shape.outline.shape);
                across(width, places.streets.is_some())
            }
            None => message!(
                over_some_places,
                ", over {places}",
                places = text::plural(cluster.members.len(), noun)
            ),
        };
        Located { whereabouts: Some(places.bearings.of_events(&events)), extent, events }
    }

    /// A cluster by the names of the members that go furthest its way.
    pub fn own_names(&self, cluster: &Listed) -> Whereabouts {
        // One more name is shorter than "and 1 more region".
        let (names, more) = self.leading_members(cluster, if cluster.members.len() == 4 { 4 } else { 3 });
        Whereabouts::among(&names, more, self.places.noun())
    }

    /// Where a cluster lies, for a table of the report.
    pub fn leading_names(&self, cluster: &Listed) -> String {
        let places = self.places;
        let (names, more) = self.leading_members(cluster, 12);
        let own = Whereabouts::among(&names, more, places.noun()).name;
        match (places.show_names() || !places.have_shapes(), places.bearings.has_names()) {
            (true, false) => own,
            (true, true) => format!("{}: {own}", self.locate(cluster).name()),
            (false, _) => self.locate(cluster).name(),
        }
    }
}
