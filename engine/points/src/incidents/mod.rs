//! Dated incidents without a population: where they are concentrated, where that has changed, and whether one
//! brings another.

mod hexagons;
mod hot;
mod repeats;
mod tails;
#[cfg(test)]
mod tests;

pub use hexagons::{FEWEST_PLACES, Hexagons};
pub use hot::{Cell, Change, Class, Cube, PERIODS};
pub use repeats::{Bands, NearRepeats, Pairs};
