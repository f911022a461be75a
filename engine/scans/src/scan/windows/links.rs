//! Windows that grow along the links of a SaTScan network file.
//!
//! As in SaTScan, a site's distance is settled when the first of its neighbours enters: it is that one's
//! distance plus the link. A shorter way that turns up later is passed over.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::ops::Range;

use scanscape_base::Result;
use serde::{Deserialize, Serialize};

use super::growing::grow;
use super::taken::Taken;
use super::{InOrder, Visitor, WindowFamily};
use crate::scan::best::Window;
use crate::scan::{Chain, Sites, Windows};

/// Each location's neighbours, with the length of the link to each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Links(Vec<Vec<(u32, f64)>>);

impl Links {
    /// Links that run both ways. No length is negative, and no pair is given twice.
    pub fn new(locations: usize, links: impl IntoIterator<Item = ([u32; 2], f64)>) -> Self {
        let mut lists = vec![Vec::new(); locations];
        for ([a, b], length) in links {
            lists[a as usize].push((b, length));
            lists[b as usize].push((a, length));
        }
        Self(lists)
    }

    /// The links between the sites of these locations.
    pub(super) fn between(&self, sites: &Sites) -> Self {
        let site_of = sites.of_locations();
        let of_a_site = |site: usize| {
            let links = sites.locations(site).iter().flat_map(|&location| &self.0[location as usize]);
            links.map(|&(other, length)| (site_of[other as usize], length)).collect()
        };
        Self((0..sites.count()).map(of_a_site).collect())
    }

    /// Those that can be reached from a centre, each with its distance, the nearest first.
    pub fn outwards(&self, centre: usize) -> impl Iterator<Item = (u32, f64)> {
        let mut seen = HashSet::<u32, foldhash::fast::FixedState>::from_iter([centre as u32]);
        let mut waiting = BinaryHeap::from([Reverse((0f64.to_bits(), centre as u32))]);
        std::iter::from_fn(move || {
            let Reverse((bits, site)) = waiting.pop()?;
            let distance = f64::from_bits(bits);
            let new = self.0[site as usize].iter().filter(|link| seen.insert(link.0));
            waiting.extend(new.map(|&(other, length)| Reverse(((distance + length).to_bits(), other))));
            Some((site, distance))
        })
    }
}

/// The family of such windows, up to a population and a distance. A window's reach is its radius along the
/// links.
pub(super) struct Linked<'a> {
    pub links: &'a Links,
    pub sizes: &'a [f64],
    pub most_people: f64,
    pub longest: f64,
}

impl WindowFamily for Linked<'_> {
    fn each_chain(&self, mut centres: Range<usize>, visit: Visitor) -> Result<()> {
        let mut chain = Chain::default();
        let mut sorted = Vec::new();
        let equal_to = |distance: f64| distance * (1.0 + 1e-9);
        centres.try_for_each(|centre| {
            sorted.clear();
            let mut people = 0.0;
            for (site, distance) in self.links.outwards(centre) {
                sorted.push((site, distance));
                people += self.sizes[site as usize];
                if people > self.most_people || distance > equal_to(equal_to(self.longest)) {
                    break;
                }
            }
            chain.centre = centre;
            grow(&mut chain, sorted.iter().copied(), self.sizes, (self.most_people, self.longest), equal_to);
            visit(&chain, 0, &|sites| sorted[sites - 1].1)
        })
    }

    fn for_lanes(&self) -> Box<dyn Windows + '_> {
        Box::new(InOrder { family: self, sites: self.sizes.len() })
    }

    fn members(&self, window: &Window) -> Vec<u32> {
        self.links.outwards(window.centre).take(window.sites).map(|(site, _)| site).collect()
    }

    fn overlaps(&self, window: &Window, taken: &Taken) -> bool {
        self.links.outwards(window.centre).take(window.sites).any(|(site, _)| taken.has(site, &window.run))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_way_to_a_location_is_kept_although_a_later_one_is_shorter() {
        let links = Links::new(4, [([0, 1], 1.0), ([1, 2], 1.0), ([0, 2], 5.0)]);
        assert_eq!(Vec::from_iter(links.outwards(0)), [(0, 0.0), (1, 1.0), (2, 5.0)]);
        assert_eq!(Vec::from_iter(links.outwards(3)), [(3, 0.0)]);
    }
}
