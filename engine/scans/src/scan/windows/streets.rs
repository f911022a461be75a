//! Stretches of street that grow along a network from each site.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use scanscape_base::Result;
use scanscape_base::geometry::Point;
use scanscape_network::{EQUAL, Network, Residents, Search, Spot};
use serde::{Deserialize, Serialize};

use super::growing::grow;
use super::taken::Taken;
use super::{InOrder, Visitor, WindowFamily};
use crate::scan::best::Window;
use crate::scan::{Chain, Sites, Windows};

/// The nearest place on a network to each site.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Addresses {
    network: Arc<Network>,
    spots: Vec<Spot>,
}

impl Addresses {
    pub fn new(network: &Arc<Network>, sites: &Sites) -> Self {
        let places = Vec::from_iter(sites.positions.iter().map(|&[x, y, _]| Point { x, y }));
        Self { spots: network.spots(&places), network: network.clone() }
    }
}

/// The family of stretches, up to a population and a distance. A window's reach is its radius along the
/// streets.
pub(super) struct Stretches<'a> {
    addresses: &'a Addresses,
    residents: Residents,
    sizes: &'a [f64],
    most_people: f64,
    longest: f64,
    /// Working memory, which is as large as the network.
    spare: Mutex<Vec<Search<'a>>>,
}

impl<'a> Stretches<'a> {
    pub fn new(addresses: &'a Addresses, sizes: &'a [f64], most_people: f64, longest: f64) -> Self {
        let residents = Residents::new(&addresses.network, &addresses.spots);
        Self { addresses, residents, sizes, most_people, longest, spare: Mutex::default() }
    }

    /// Makes the chain of a centre, and gives its sites with their distances. The search goes as far as
    /// `guess`, and twice as far each time that falls short. The guess is left as one for the next centre.
    fn chain(
        &self,
        centre: usize,
        guess: &mut f64,
        search: &mut Search,
        chain: &mut Chain,
    ) -> Vec<(u32, f64)> {
        let Addresses { network, spots } = self.addresses;
        let mut sites = Vec::new();
        let longest =
            self.longest.min(network.components()[network.street(spots[centre]).component as usize]);
        loop {
            let reach = guess.min(longest);
            let mut people = 0.0;
            sites.clear();
            search.run(spots[centre], reach + EQUAL).each_resident(&self.residents, |site, distance| {
                people += if distance <= reach { self.sizes[site as usize] } else { 0.0 };
                sites.push((site, distance));
            });
            if people > self.most_people || reach >= longest {
                break;
            }
            *guess *= 2.0;
        }
        sites.sort_unstable_by_key(|&(site, distance)| (distance.to_bits(), site));
        chain.centre = centre;
        let full =
            grow(chain, sites.iter().copied(), self.sizes, (self.most_people, self.longest), |distance| {
                distance + EQUAL
            });
        *guess = full.map_or(*guess, |distance| 1.2 * distance).max(self.first_guess());
        sites
    }

    fn first_guess(&self) -> f64 {
        self.addresses.network.components()[0] / self.addresses.network.streets().len() as f64
    }

    fn with_a_search<T>(&self, work: impl FnOnce(&mut Search) -> T) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut search = spare().pop().unwrap_or_else(|| Search::new(&self.addresses.network));
        let result = work(&mut search);
        spare().push(search);
        result
    }
}

impl WindowFamily for Stretches<'_> {
    fn each_chain(&self, mut centres: Range<usize>, visit: Visitor) -> Result<()> {
        let mut chain = Chain::default();
        let mut guess = self.first_guess();
        self.with_a_search(|search| {
            centres.try_for_each(|centre| {
                let sorted = self.chain(centre, &mut guess, search, &mut chain);
                visit(&chain, 0, &|sites| sorted[sites - 1].1)
            })
        })
    }

    fn for_lanes(&self) -> Box<dyn Windows + '_> {
        Box::new(InOrder { family: self, sites: self.sizes.len() })
    }

    fn members(&self, window: &Window) -> Vec<u32> {
        let mut sites = Vec::new();
        self.with_a_search(|search| {
            search
                .run(self.addresses.spots[window.centre], window.reach)
                .each_resident(&self.residents, |site, distance| {
                    sites.extend((distance <= window.reach).then_some(site))
                })
        });
        sites
    }

    fn overlaps(&self, window: &Window, taken: &Taken) -> bool {
        let is_taken = |site: u32| taken.has(site, &window.run);
        is_taken(window.centre as u32) || self.members(window).into_iter().any(is_taken)
    }
}
