//! What the scans share: likelihood ratios, chains of nested windows, and the lane kernel.
//!
//! A scan scores many chains of windows under many replicates, and keeps only each replicate's maximum.
//! The kernel, [`maxima`], makes the replicates the lanes of a vector: it walks a chain once for a block
//! of them, and scores only the lanes whose sums could raise their maximum. Its parts are
//!
//! - the [`Windows`], which give the chains;
//! - the [`Sums`] that a lane keeps, such as [`CountSums`] and [`FlagSums`];
//! - the score that those sums are made with, such as [`RateScore`] and [`Bernoulli`].

mod bernoulli;
mod caseload;
mod census;
mod chain;
mod counts;
mod deck;
mod flags;
mod hypergeometric;
mod lanes;
pub(crate) mod memory;
mod normal;
mod quiet;
mod rates;
mod redraw;
mod runs;
mod sampling;
mod sieve;

pub use bernoulli::{Bernoulli, LogTable};
pub use caseload::{Caseload, Zone, share_limit};
pub use census::{mean_population, population_at};
pub use chain::{Chain, Step, Windows};
pub use counts::{COUNT_LANES, Cell, CountScore, CountSums};
pub(crate) use deck::Deck;
pub use fearless_simd::Level;
pub use flags::{FlagSums, Flags};
pub use lanes::{Block, LANES, Row, Sums, in_batches, level_name, levels, maxima, set_bits};
pub use normal::NormalScore;
pub(crate) use quiet::QuietEdge;
pub use rates::{Direction, Fewest, RateModel, RateScore};
pub use redraw::{Redraw, is_even};
pub(crate) use runs::Running;
pub use runs::Runs;
pub use sampling::{deal, deal_plain};
