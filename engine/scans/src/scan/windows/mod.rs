//! Families of windows. Each grows chains of nested windows around every site, and knows nothing of the data.

pub mod circles;
mod growing;
pub mod links;
pub mod outlines;
mod sorting;
pub mod streets;
mod taken;

use std::ops::Range;
use std::sync::Arc;

use scanscape_base::{Progress, Result};
use scanscape_network::Network;
use serde::{Deserialize, Serialize};

use self::circles::Outlined;
pub(super) use self::growing::{TILE, coarse};
use self::links::{Linked, Links};
use self::outlines::{Ellipses, Outline};
use self::streets::{Addresses, Stretches};
pub(super) use self::taken::Taken;
use crate::scan::best::Window;
use crate::scan::{Chain, Sites, Space, Windows, share_limit};

/// The shape of the windows.
#[derive(Debug, Clone)]
pub enum WindowKind {
    /// The sites within a distance of a centre, on a plane or on the globe.
    Circles,
    /// Circles and these ellipses, on a plane.
    Ellipses(Ellipses),
    /// The sites within a distance along a network, each from its nearest place on that.
    Streets(Arc<Network>),
    /// The sites within a distance along links between their locations.
    Links(Arc<Links>),
}

/// How large a window may be.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SizeLimits {
    /// Its greatest share of the population.
    pub max_share: f64,
    /// Its greatest radius. That of an ellipse is its short half-axis.
    pub max_radius: Option<f64>,
}

/// Where a cluster lies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ClusterShape {
    /// The location at its centre.
    pub centre: usize,
    /// The distance from there to its furthest location, or the short half-axis of an ellipse.
    pub radius: f64,
    /// Its outline. Along streets, that is the circle.
    pub outline: Outline,
}

/// Takes a chain, its variant, and a function that gives the reach of a window of so many of its sites.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(&Chain, usize, &dyn Fn(usize) -> f64) -> Result<()>;

/// The windows of one shape, within limits of size.
pub(crate) trait WindowFamily: Sync {
    /// Visits each chain of some neighbouring centres. A centre's variants come in rising order.
    fn each_chain(&self, centres: Range<usize>, visit: Visitor) -> Result<()>;

    /// All its chains, in the order that suits the lane kernel.
    fn for_lanes(&self) -> Box<dyn Windows + '_>;

    /// The sites of a window.
    fn members(&self, window: &Window) -> Vec<u32>;

    /// Whether a window holds a site that is taken during it, or in the interval next to it.
    fn overlaps(&self, window: &Window, taken: &Taken) -> bool;

    /// Which of two windows with one score and as many sites comes first: that with the lesser key. Unless a
    /// family says otherwise, it is the shorter.
    fn order_among_ties(&self, window: &Window) -> [u64; 2] {
        [window.reach.to_bits(), 0]
    }

    /// A window's radius and its outline. Unless a family says otherwise, the radius is its reach.
    fn shape(&self, window: &Window) -> (f64, Outline) {
        (window.reach, Outline::CIRCLE)
    }
}

/// A family's chains for the lane kernel, in the order of their centres.
struct InOrder<'a> {
    family: &'a dyn WindowFamily,
    sites: usize,
}

impl Windows for InOrder<'_> {
    fn tiles(&self) -> usize {
        self.sites.div_ceil(TILE)
    }

    fn visit(&self, tile: usize, visit: &mut dyn FnMut(&Chain) -> Result<()>) -> Result<()> {
        self.family
            .each_chain(tile * TILE..self.sites.min((tile + 1) * TILE), &mut |chain, _, _| visit(chain))
    }
}

/// All that makes a [`WindowFamily`] but the sizes of the sites, in a form that can be sent to another
/// machine.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub sites: Sites,
    pub limits: SizeLimits,
    shapes: Shapes,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Shapes {
    Outlines(Vec<Outline>),
    Streets(Addresses),
    Links(Links),
}

impl Layout {
    pub fn new(sites: Sites, kind: &WindowKind, limits: SizeLimits) -> Self {
        debug_assert!(matches!(kind, WindowKind::Circles) || sites.space == Space::Plane);
        let shapes = match kind {
            WindowKind::Circles => Shapes::Outlines(vec![Outline::CIRCLE]),
            WindowKind::Ellipses(ellipses) => {
                Shapes::Outlines(std::iter::once(Outline::CIRCLE).chain(ellipses.outlines()).collect())
            }
            WindowKind::Streets(network) => Shapes::Streets(Addresses::new(network, &sites)),
            WindowKind::Links(links) => Shapes::Links(links.between(&sites)),
        };
        Self { sites, limits, shapes }
    }

    /// The windows within some limits, whose share is that of the sites' `sizes`.
    pub fn family<'a>(
        &'a self,
        sizes: &'a [f64],
        limits: SizeLimits,
        progress: &Progress,
    ) -> Result<Box<dyn WindowFamily + 'a>> {
        let most_people = share_limit(limits.max_share, sizes.iter().sum());
        let radius = limits.max_radius.unwrap_or(f64::INFINITY);
        Ok(match &self.shapes {
            Shapes::Outlines(outlines) => {
                Box::new(Outlined::new(&self.sites, sizes, outlines, most_people, radius, progress)?)
            }
            Shapes::Streets(addresses) => Box::new(Stretches::new(addresses, sizes, most_people, radius)),
            Shapes::Links(links) => Box::new(Linked { links, sizes, most_people, longest: radius }),
        })
    }
}
