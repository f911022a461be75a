//! Circles and ellipses that grow around each site.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use scanscape_base::aside::tree_of;
use scanscape_base::geometry::Point;
use scanscape_base::{Progress, Result, limits, message};

use super::growing::{TILE, coarse, grow};
use super::outlines::Outline;
use super::sorting::Neighbours;
use super::taken::Taken;
use super::{Visitor, WindowFamily};
use crate::scan::best::Window;
use crate::scan::sites::{Position, Sites, squared_chord};
use crate::scan::{Chain, Windows};

/// The family of circles, and of any ellipses. A window's variant is its outline, and its reach is the
/// squared chord to its furthest site, on the map on which that outline is a circle.
pub(super) struct Outlined<'a> {
    sites: &'a Sites,
    /// The circle comes first.
    by_outline: Vec<CircleWindows<'a>>,
    middle: Position,
}

impl<'a> Outlined<'a> {
    pub fn new(
        sites: &'a Sites,
        sizes: &'a [f64],
        outlines: &[Outline],
        most_people: f64,
        radius: f64,
        progress: &Progress,
    ) -> Result<Self> {
        const BYTES_A_SITE: usize = 120;
        let bytes = BYTES_A_SITE * sites.count() * (outlines.len() - 1);
        limits::memory(
            bytes as f64,
            message!(too_many_ellipses, "The locations are too many for ellipses."),
        )?;
        let chord = sites.space.chord(radius);
        let windows = |&outline| CircleWindows::new(sites, sizes, outline, most_people, chord, progress);
        let mean =
            |axis: usize| sites.positions.iter().map(|at| at[axis]).sum::<f64>() / sites.count() as f64;
        Ok(Self {
            sites,
            by_outline: outlines.par_iter().map(windows).collect::<Result<_>>()?,
            middle: [0, 1, 2].map(mean),
        })
    }
}

impl WindowFamily for Outlined<'_> {
    fn each_chain(&self, centres: Range<usize>, visit: Visitor) -> Result<()> {
        self.by_outline.iter().enumerate().try_for_each(|(variant, circles)| {
            circles.visit_all(centres.clone(), &mut |chain| {
                let at = |site: usize| &circles.positions[site];
                visit(chain, variant, &|sites| {
                    squared_chord(at(chain.centre), at(chain.members[sites - 1] as usize))
                })
            })
        })
    }

    fn for_lanes(&self) -> Box<dyn Windows + '_> {
        /// The share of the greatest population, and of the greatest area, that a small circle has.
        const SMALL: f64 = 1.0 / 64.0;
        let mut small = self.by_outline[0].clone();
        small.most_people *= SMALL;
        small.longest_chord *= SMALL.sqrt();
        Box::new(SmallFirst { small, all: &self.by_outline })
    }

    fn members(&self, window: &Window) -> Vec<u32> {
        let outwards = self.by_outline[window.variant].outwards(window.centre);
        outwards.take(window.sites).map(|(site, _)| site as u32).collect()
    }

    fn overlaps(&self, window: &Window, taken: &Taken) -> bool {
        let CircleWindows { positions, outline, .. } = &self.by_outline[window.variant];
        // The nearest site outside the window is further off than this slack.
        let limit = window.reach * (1.0 + 1e-12);
        let long_axis = limit * outline.shape.powi(2) * (1.0 + 1e-6);
        taken.near(self.sites.positions[window.centre], long_axis).any(|site| {
            squared_chord(&positions[window.centre], &positions[site as usize]) <= limit
                && taken.has(site, &window.run)
        })
    }

    /// The smaller comes first, and then the one nearer the middle of the map: neither changes in a mirror.
    fn order_among_ties(&self, window: &Window) -> [u64; 2] {
        [
            coarse(window.reach, 32),
            squared_chord(&self.sites.positions[window.centre], &self.middle).to_bits(),
        ]
    }

    fn shape(&self, window: &Window) -> (f64, Outline) {
        (self.sites.space.distance(window.reach.sqrt()), self.by_outline[window.variant].outline)
    }
}

/// The windows of one outline around every site, up to a population and a radius.
#[derive(Clone)]
struct CircleWindows<'a> {
    outline: Outline,
    /// The positions of the sites, on the map on which the outline is a circle.
    positions: Cow<'a, [Position]>,
    sizes: &'a [f64],
    index: Arc<RTree<GeomWithData<Position, u32>>>,
    most_people: f64,
    longest_chord: f64,
    /// How far a distance can be off because the coordinates are large and not exact in binary.
    rounding: f64,
}

impl<'a> CircleWindows<'a> {
    fn new(
        sites: &'a Sites,
        sizes: &'a [f64],
        outline: Outline,
        most_people: f64,
        longest_chord: f64,
        progress: &Progress,
    ) -> Result<Self> {
        let squeezed = |&[x, y, z]: &Position| {
            let Point { x, y } = outline.squeeze(Point { x, y });
            [x, y, z]
        };
        let positions: Cow<[Position]> = match outline == Outline::CIRCLE {
            true => Cow::Borrowed(&sites.positions),
            false => sites.positions.iter().map(squeezed).collect(),
        };
        let entries = positions.iter().zip(0..).map(|(&at, site)| GeomWithData::new(at, site));
        let largest = sites.positions.as_flattened().iter().fold(0.0, |most, c| c.abs().max(most));
        let index = tree_of(entries.collect(), progress)?.into();
        let rounding = 8.0 * f64::EPSILON * largest;
        Ok(Self { outline, positions, sizes, index, most_people, longest_chord, rounding })
    }

    /// The sites by distance from a centre, each with its squared chord.
    fn outwards(&self, centre: usize) -> impl Iterator<Item = (usize, f64)> {
        let nearest = self.index.nearest_neighbor_iter_with_distance_2(self.positions[centre]);
        nearest.map(|(entry, squared)| (entry.data as usize, squared))
    }

    /// Visits the sites within a chord of a centre, each with its squared chord.
    #[inline]
    fn each_within(&self, centre: usize, chord: f64, mut visit: impl FnMut(u32, f64)) {
        /// A circle whose radius is this share of the map's diagonal holds too many for the index to pay.
        const WIDE: f64 = 0.12;
        let at = &self.positions[centre];
        let [low, high] = [self.index.root().envelope().lower(), self.index.root().envelope().upper()];
        if chord < WIDE * squared_chord(&low, &high).sqrt() {
            let near = self.index.locate_within_distance(*at, chord * chord);
            return near.for_each(|site| visit(site.data, squared_chord(at, site.geom())));
        }
        let all = self.positions.iter().zip(0..).map(|(other, site)| (site, squared_chord(at, other)));
        all.filter(|site| site.1 <= chord * chord).for_each(|(site, squared)| visit(site, squared));
    }

    /// The longest chord that counts as equal to this one.
    #[inline]
    fn equal_to(&self, chord: f64) -> f64 {
        chord * (1.0 + 1e-9) + self.rounding
    }

    /// A chord at which a circle around `centre` is too large, and little more than the least such.
    fn reach(&self, centre: usize) -> f64 {
        /// So many neighbours are taken one by one. Beyond them it is quicker to add up rings.
        const NEAREST: usize = 64;
        const RINGS: usize = 256;
        let mut people = 0.0;
        let mut reach = 0.0;
        for (site, squared) in self.outwards(centre).take(NEAREST) {
            (people, reach) = (people + self.sizes[site], squared.sqrt());
            if people > self.most_people || reach > self.longest_chord {
                return reach;
            }
        }
        let mut found = NEAREST;
        while found < self.positions.len() && reach < self.longest_chord {
            let growth =
                if people > 0.0 { (1.1 * (self.most_people / people).sqrt()).clamp(1.5, 8.0) } else { 8.0 };
            reach = (reach * growth).max(self.rounding).max(1e-150).min(self.longest_chord);
            let mut rings = [0.0; RINGS];
            found = 0;
            self.each_within(centre, reach, |site, squared| {
                let ring = squared * (RINGS as f64 / (reach * reach));
                rings[(ring as u32 as usize).min(RINGS - 1)] += self.sizes[site as usize];
                found += 1;
            });
            people = 0.0;
            for (ring, own) in rings.iter().enumerate() {
                people += own;
                // A chain adds in another order, and must find this too many as well.
                if people > self.most_people * (1.0 + 1e-9) {
                    return reach * ((ring + 1) as f64 / RINGS as f64).sqrt();
                }
            }
        }
        reach
    }

    fn visit_all(
        &self,
        mut centres: Range<usize>,
        visit: &mut dyn FnMut(&Chain) -> Result<()>,
    ) -> Result<()> {
        while !centres.is_empty() {
            centres.start = self.visit_nearby(centres.clone(), visit)?;
        }
        Ok(())
    }

    /// Visits these centres for as long as they stay near the first, and returns the next one.
    ///
    /// A circle that covers one that is too large is too large itself, so each centre bounds the
    /// sites that the next must sort.
    fn visit_nearby(
        &self,
        centres: Range<usize>,
        visit: &mut dyn FnMut(&Chain) -> Result<()>,
    ) -> Result<usize> {
        let positions = &self.positions[..];
        let apart = |a: usize, b: usize| squared_chord(&positions[a], &positions[b]).sqrt();
        let generous = |chord: f64| chord * (1.0 + 1e-6) + 8.0 * self.rounding;
        let first = centres.start;
        let first_reach = self.reach(centres.start);
        let bound = |centre: usize| (first_reach + apart(first, centre)).min(self.longest_chord);
        // Where the curve jumps, the search for both sides at once would cover all the ground between.
        let end =
            centres.clone().find(|&centre| apart(first, centre) > 3.0 * bound(first)).unwrap_or(centres.end);
        let centres = first..end;
        let widest = centres.clone().map(|centre| apart(first, centre) + bound(centre)).fold(0.0, f64::max);
        let mut near = Vec::new();
        self.each_within(first, generous(generous(widest)), |site, _| near.push(site));
        near.sort_unstable();
        let mut near = Neighbours::new(near, positions);
        let mut chain = Chain::default();
        let mut last = first;
        let mut last_reach = first_reach;
        for centre in centres {
            let limit = generous(bound(centre).min(last_reach + apart(last, centre))).powi(2);
            let sorted = near.within(&positions[centre], limit);
            (chain.centre, chain.penalty) = (centre, self.outline.penalty);
            let limits = (self.most_people, self.longest_chord);
            if let Some(reach) = grow(&mut chain, sorted, self.sizes, limits, |chord| self.equal_to(chord)) {
                (last, last_reach) = (centre, reach);
            }
            visit(&chain)?;
        }
        Ok(end)
    }
}

impl Windows for CircleWindows<'_> {
    fn tiles(&self) -> usize {
        self.positions.len().div_ceil(TILE)
    }

    fn visit(&self, tile: usize, visit: &mut dyn FnMut(&Chain) -> Result<()>) -> Result<()> {
        self.visit_all(tile * TILE..self.positions.len().min((tile + 1) * TILE), visit)
    }
}

/// A quick pass over small circles, and then all the windows, an outline at a time.
///
/// Most replicates find their maximum in a small circle, so the long chains meet maxima that are nearly
/// final, and the kernel scores far fewer of their lanes.
struct SmallFirst<'a> {
    small: CircleWindows<'a>,
    all: &'a [CircleWindows<'a>],
}

impl SmallFirst<'_> {
    /// This many tiles of small circles count as one, to keep the progress even.
    const BUNDLE: usize = 16;

    fn bundles(&self) -> usize {
        self.small.tiles().div_ceil(Self::BUNDLE)
    }
}

impl Windows for SmallFirst<'_> {
    fn tiles(&self) -> usize {
        self.bundles() + self.all.len() * self.small.tiles()
    }

    fn visit(&self, tile: usize, visit: &mut dyn FnMut(&Chain) -> Result<()>) -> Result<()> {
        match tile.checked_sub(self.bundles()) {
            Some(tile) => self.all[tile / self.small.tiles()].visit(tile % self.small.tiles(), visit),
            None => (tile..self.small.tiles())
                .step_by(self.bundles())
                .try_for_each(|tile| self.small.visit(tile, visit)),
        }
    }
}
