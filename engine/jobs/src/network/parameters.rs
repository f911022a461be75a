//! The parameters of a network.

use scanscape_io::{FieldKind, Layer};

use crate::frame::{Declaration, LayerOutput, Parameter, Section, Shapes, declare};

pub(crate) const NETWORK: Parameter<Layer> = Parameter::new(
    "NETWORK",
    "Streets",
    "A line layer. Lines are joined where they share a vertex, as suits OpenStreetMap. Keep only the lines \
     on which points could lie.",
)
.of(Shapes::Lines);
/// The streets of a scan, which can do without them.
pub(crate) const SCAN_NETWORK: Parameter<Option<Layer>> = Parameter::new(
    "NETWORK",
    "Streets to scan along",
    "A line layer. Distances then run along its lines, and each cluster is a stretch of street, which never \
     takes in the far bank of a river. Left out: distances are straight.",
)
.of(Shapes::Lines)
.within(Section::Streets);
pub(super) const CROSSINGS: Parameter<bool> = Parameter::new(
    "CROSSINGS",
    "Join streets wherever they cross",
    "For lines that cross or touch without a vertex at their junctions. Unticked, such a crossing is a \
     bridge.",
)
.added_later();
pub(super) const SNAP: Parameter<f64> = Parameter::new(
    "SNAP",
    "Close gaps in the streets up to (m)",
    "A dead end this close to another line gets a straight link to it. No line is moved.",
)
.default(0.0)
.at_least(0.0)
.added_later();
pub(super) const LEVEL: Parameter<Option<String>> = Parameter::new(
    "LEVEL",
    "Level of a street",
    "A field that tells bridges and tunnels from the ground, where an empty cell, no and false are 0. Lines \
     of different levels are joined only where they share a vertex. Left out: all are of one level.",
)
.field_of("NETWORK", FieldKind::Text)
.within(Section::Streets);
pub(super) const MAX_OFFSET: Parameter<f64> = Parameter::new(
    "MAX_OFFSET",
    "Furthest from a street (m)",
    "Each point counts at the nearest place on the streets. One that is further off than this is left out, \
     and counted. A region is kept if its outline comes this near.",
)
.default(100.0)
.at_least(0.0)
.added_later()
.within(Section::Streets);
pub(crate) const OUTPUT_NETWORK: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_NETWORK",
    "Network",
    "The streets from junction to junction, with kind (street, or link where a gap was closed), component \
     (1 is the longest), metres, points and joined (how many of its ends are crossings that were joined). A \
     line of the kind too_far leads from each point that was left out to the nearest street, with point \
     (its row) and offset.",
)
.of(Shapes::Lines);
pub(super) const OUTPUT_CROSSINGS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_CROSSINGS",
    "Crossings",
    "Each place where lines meet without sharing a vertex, with kind: joined, unjoined, bridge (the levels \
     differ) or link.",
)
.of(Shapes::Points)
.advanced();

/// How the lines are joined, and how points are put on them. Most scans have no network, so their dialogs
/// fold it all away.
pub(crate) fn joining(is_folded: bool) -> Vec<Declaration> {
    let mut all = declare![CROSSINGS, SNAP, LEVEL, MAX_OFFSET];
    all.iter_mut().for_each(|one| (one.advanced, one.section) = (one.advanced | is_folded, Section::Streets));
    all
}

/// The outputs that show the network. A dialog skips them unless it `is_the_map`.
pub(crate) fn outputs(is_the_map: bool) -> Vec<Declaration> {
    declare![OUTPUT_CROSSINGS, if is_the_map { OUTPUT_NETWORK } else { OUTPUT_NETWORK.advanced() }]
}
