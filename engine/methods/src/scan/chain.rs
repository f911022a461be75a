//! Chains of nested windows.

use crate::Result;

/// The windows around one centre, each holding the one before.
#[derive(Debug, Clone, Default)]
pub struct Chain {
    /// Which centre this is.
    pub centre: usize,
    /// The locations of the largest window, in the order in which they enter.
    pub members: Vec<u32>,
    /// The windows, smallest first. Each adds at least one location.
    pub steps: Vec<Step>,
}

/// One window of a [`Chain`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// The window holds `members[..end]`.
    pub end: u32,
    /// Which of the scan's radii first gives this window.
    pub radius: u32,
    /// What the window holds in every replicate: its points, or its population.
    pub weight: f64,
}

impl Chain {
    /// Each window, with the locations that it adds to the one before.
    #[inline]
    pub fn rings(&self) -> impl Iterator<Item = (&Step, &[u32])> {
        let mut start = 0;
        self.steps.iter().map(move |step| {
            let ring = &self.members[start..step.end as usize];
            start = step.end as usize;
            (step, ring)
        })
    }
}

/// All the chains of a scan, built a tile at a time so that memory follows the locations, not the pairs.
pub trait Windows: Sync {
    /// The number of tiles.
    fn tiles(&self) -> usize;

    /// Hands each chain of a tile to `visit`, and stops at its first error.
    fn visit(&self, tile: usize, visit: &mut dyn FnMut(&Chain) -> Result<()>) -> Result<()>;
}
