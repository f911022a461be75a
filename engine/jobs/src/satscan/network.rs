//! The network file of a SaTScan study.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use scanscape_base::{Result, refuse, text};
use scanscape_io::parsing::composed;
use scanscape_io::parsing::satscan::{File, Link};
use scanscape_scans::scan::Links;

/// The ids of a network, in their order.
pub(super) fn ids(file: File) -> Result<Vec<String>> {
    let mut seen = BTreeSet::new();
    let all = file.links()?.into_iter().flat_map(|link| [Some(link.from), link.to]).flatten();
    let ids = Vec::from_iter(all.filter(|id| seen.insert(composed(id))).map(String::from));
    if ids.is_empty() {
        refuse!(network_empty, "{file} is empty. Choose the study's network file.", file = file.name);
    }
    Ok(ids)
}

/// The links between some `places`. `straight` gives the distance between two, if they have coordinates.
pub(super) fn links(
    file: File,
    places: &HashMap<String, u32>,
    straight: &dyn Fn(u32, u32) -> Option<f64>,
) -> Result<Links> {
    let mut lengths = BTreeMap::<[u32; 2], (f64, f64)>::new();
    let mut lost = BTreeSet::new();
    for Link { from, to, length } in file.links()? {
        let ends = [from, to.unwrap_or(from)].map(|id| {
            let place = places.get(&*composed(id)).copied();
            lost.extend(place.is_none().then_some(id));
            place
        });
        let [Some(a), Some(b)] = ends else { continue };
        if a == b {
            continue;
        }
        let Some(length) = length.or_else(|| straight(a, b)) else {
            refuse!(
                link_without_length,
                "In {file}, the link from {from} to {to} has no length, and there are no coordinates to \
                 measure it by. Add its length, or name a CoordinatesFile.",
                file = file.name,
                to = to.unwrap_or_default()
            );
        };
        let (sum, count) = lengths.entry([a.min(b), a.max(b)]).or_default();
        (*sum, *count) = (*sum + length, *count + 1.0);
    }
    if !lost.is_empty() {
        refuse!(
            links_without_coordinates,
            "These ids are in {file} and have no coordinates: {ids}. Add them, or give every link its length \
             and name no CoordinatesFile.",
            file = file.name,
            ids = text::list(lost)
        );
    }
    Ok(Links::new(places.len(), lengths.into_iter().map(|(ends, (sum, count))| (ends, sum / count))))
}
