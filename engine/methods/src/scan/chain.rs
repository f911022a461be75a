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

#[cfg(test)]
pub(super) mod tests {
    use rand::RngExt;

    use super::*;
    use crate::monte_carlo::Generator;

    /// Chains that each run through two thirds of the locations, from a random start and in random rings.
    pub struct Runs(pub Vec<Chain>);

    impl Runs {
        pub fn new(rng: &mut Generator, weights: &[f64], widest_ring: usize) -> Self {
            let chain = |_| {
                let (start, length) = (rng.random_range(0..weights.len()), weights.len() * 2 / 3 + 1);
                let members: Vec<u32> = (start..start + length).map(|i| (i % weights.len()) as u32).collect();
                let (mut steps, mut end, mut weight) = (Vec::new(), 0, 0.0);
                while end < length {
                    let ring = &members[end..length.min(end + rng.random_range(1..=widest_ring))];
                    weight += ring.iter().map(|&member| weights[member as usize]).sum::<f64>();
                    end += ring.len();
                    steps.push(Step { end: end as u32, radius: steps.len() as u32, weight });
                }
                Chain { centre: start, members, steps }
            };
            Self((0..24).map(chain).collect())
        }
    }

    impl Windows for Runs {
        fn tiles(&self) -> usize {
            1
        }

        fn visit(&self, _: usize, visit: &mut dyn FnMut(&Chain) -> Result<()>) -> Result<()> {
            self.0.iter().try_for_each(visit)
        }
    }
}
