//! What the scans share: likelihood ratios, chains of nested windows, and the lane kernel.
//!
//! A scan scores many chains of windows under many replicates, and keeps only each replicate's maximum.
//! The kernel makes the replicates the lanes of a vector: it walks a chain once for [`LANES`] of them,
//! and scores only the lanes whose count could raise their maximum.

mod bernoulli;
mod caseload;
mod census;
mod chain;
mod counts;
mod hypergeometric;
mod lanes;
pub(crate) mod memory;
mod normal;
mod rates;
mod redraw;
mod sampling;

pub use bernoulli::{Bernoulli, BernoulliMemo, LogTable};
pub use caseload::{Caseload, Zone, share_limit};
pub use census::mean_population;
pub use chain::{Chain, Step, Windows};
pub use counts::{Cell, CountScore, count_maxima, flag_maxima};
pub use fearless_simd::Level;
pub use lanes::{Block, LANES, Row, in_batches, level_name, levels, raise_maxima};
pub use normal::NormalScore;
pub use rates::{Direction, RateModel, RateScore};
pub use redraw::Redraw;
pub use sampling::{deal, deal_plain};
