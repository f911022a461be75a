//! What the families of windows share: making a chain from sorted sites.

use crate::scan::{Chain, Step};

/// Centres in a tile, which is the work that a thread takes at a time.
pub(crate) const TILE: usize = 32;

/// Makes a chain from sites sorted by distance, up to a population and a distance. `equal_to` gives the
/// longest distance that counts as equal to one. Returns the distance at which the population grew too large,
/// if it did.
#[inline(never)]
pub(crate) fn grow(
    chain: &mut Chain,
    sorted: impl ExactSizeIterator<Item = (u32, f64)>,
    population: &[f64],
    (most_people, longest): (f64, f64),
    equal_to: impl Fn(f64) -> f64,
) -> Option<f64> {
    // With room made first, the loop has no call in it, and keeps its sums in registers.
    chain.members.resize(sorted.len(), 0);
    chain.steps.resize(sorted.len(), Step { end: 0, radius: 0, weight: 0.0 });
    let steps = &mut chain.steps[..];
    let longest = equal_to(longest);
    let mut windows = 0;
    let mut people = 0.0;
    let mut ring_ends = -1.0;
    let mut full = None;
    for (((site, distance), member), end) in sorted.zip(&mut chain.members).zip(1..) {
        if distance > ring_ends {
            if distance > longest {
                break;
            }
            ring_ends = equal_to(distance);
        } else {
            windows -= 1;
        }
        people += population[site as usize];
        if people > most_people {
            full = Some(distance);
            break;
        }
        *member = site;
        steps[windows] = Step { end, radius: windows as u32, weight: people };
        windows += 1;
    }
    chain.steps.truncate(windows);
    chain.members.truncate(chain.steps.last().map_or(0, |step| step.end as usize));
    full
}

/// A value without its last bits, which lets those that differ by rounding alone tie.
pub(crate) fn coarse(value: f64, bits: u32) -> u64 {
    (value.to_bits() + (1 << (bits - 1))) >> bits
}
