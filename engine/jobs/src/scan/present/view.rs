//! A result together with what it is about.

use std::collections::HashSet;

use scanscape_base::{Figure, Message, message, order, text};

use crate::cases::places::Places;
use crate::scan::result::{Described, Listed, ScanResult};
use crate::scan::spec::{ModelKind, Period, ScanSpec};

/// What it takes to put any cluster into words.
#[derive(Clone, Copy)]
pub(crate) struct Wording<'a> {
    /// What a cluster is made of, such as a region. A purely temporal one is made of nothing.
    pub noun: Option<&'a str>,
    pub model: &'static ModelKind,
    /// If clusters have days of their own.
    pub period: Option<&'a Period>,
}

impl<'a> Wording<'a> {
    /// For a scan without time.
    pub fn new(noun: &'a str, model: &'static ModelKind) -> Self {
        Self { noun: Some(noun), model, period: None }
    }

    /// How many places a cluster is said to have.
    pub fn size(&self, cluster: &Listed) -> usize {
        self.noun.map_or(0, |_| cluster.members.len())
    }

    /// The sentence that says what a cluster covers and holds. It begins with `subject`.
    pub fn describe(&self, subject: Message, cluster: &Listed) -> Message {
        if let Some(core) = cluster.cores.first() {
            let places = Figure::plural(cluster.members.len(), self.noun.unwrap_or_default());
            let sprawl = message!(
                cluster_sprawls,
                "{subject} sprawls over {places}, of which many have joined by luck."
            );
            let its_core = match cluster.cores.len() {
                1 => message!(its_core, "Its core"),
                cores => message!(its_strongest_core, "The strongest of its {cores} cores"),
            };
            return sprawl.then(self.describe(its_core, core));
        }
        let places =
            self.noun.map_or("all locations".into(), |noun| text::plural(cluster.members.len(), noun));
        let (extent, rest, elsewhere) = match self
            .period
            .map(|period| period.calendar.phrase(cluster.run.clone()))
        {
            None => (places, "the rest of the map", "elsewhere"),
            Some(days) if self.noun.is_none() => {
                (format!("{places} {days}"), "other times", "at other times")
            }
            Some(days) => (format!("{places} {days}"), "other places and times", "at other places and times"),
        };
        (self.model.describe)(Described {
            cluster: subject,
            extent,
            measure: cluster.contents.measure,
            is_high: cluster.contents.is_high,
            rest,
            elsewhere,
        })
    }
}

/// The result of a scan of some places.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub places: &'a Places,
    pub result: &'a ScanResult,
    pub wording: Wording<'a>,
    /// `None` for a scan of any shape.
    pub spec: Option<&'a ScanSpec>,
}

impl<'a> View<'a> {
    pub fn new(places: &'a Places, spec: &'a ScanSpec, result: &'a ScanResult) -> Self {
        let noun = (places.have_shapes() || places.count() > 1).then(|| places.noun());
        Self {
            places,
            result,
            wording: Wording { noun, model: spec.model, period: spec.scanned_period() },
            spec: Some(spec),
        }
    }

    /// For a scan whose clusters have any shape, and no centre.
    pub fn of_any_shape(places: &'a Places, model: &'static ModelKind, result: &'a ScanResult) -> Self {
        Self { places, result, wording: Wording::new(places.noun(), model), spec: None }
    }

    pub fn clusters(&self) -> &'a [Listed] {
        &self.result.ranking.clusters
    }

    /// The study's time, also where that is one interval.
    pub fn period(&self) -> Option<&'a Period> {
        self.spec?.period.as_ref()
    }

    /// The names of the data sets, if there are several.
    pub fn categories(&self) -> &'a [String] {
        self.spec.map_or(&[], |spec| &spec.table.categories)
    }

    /// The names of the data sets that make a cluster.
    pub fn leading_categories(&self, cluster: &Listed) -> String {
        let leading = cluster.contents.by_category.iter().filter(|part| part.counts);
        Vec::from_iter(leading.map(|part| self.categories()[part.category as usize].as_str())).join(", ")
    }

    /// The names of the members that go furthest in a cluster's direction, and how many more it has.
    pub(super) fn leading_members(&self, cluster: &Listed, most: usize) -> (Vec<String>, usize) {
        let sign = if cluster.contents.is_high { 1.0 } else { -1.0 };
        let excess = |(index, &place): (usize, &u32)| {
            let own = cluster.contents.by_member.get(index).map(|during| during.excess());
            (sign * own.unwrap_or_else(|| self.result.map.excess(place as usize)), place)
        };
        let mut members = Vec::from_iter(cluster.members.iter().enumerate().map(excess));
        order::by(&mut members, |a, b| b.0.total_cmp(&a.0));
        // The rows at one point may each be a member.
        let mut seen = HashSet::new();
        members.retain(|&(_, place)| seen.insert(self.places.point_key(place as usize)));
        let mut names = Vec::new();
        let mut named = 0;
        for name in members.iter().map(|&(_, place)| self.places.name(place as usize)) {
            if !names.contains(&name) {
                if names.len() == most {
                    break;
                }
                names.push(name);
            }
            named += 1;
        }
        (names, members.len() - named)
    }
}
