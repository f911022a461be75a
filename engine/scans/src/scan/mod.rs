//! The scan with fixed windows: which circles, ellipses or stretches of street hold more, or less, than
//! chance explains, in space or for a while. After Kulldorff (1997), "A spatial scan statistic".
//!
//! A [`Scan`] has four parts, and any choice of one works with any choice of the others:
//!
//! - its [`Sites`], the distinct places of the map;
//! - a [`WindowKind`], whose family grows windows around each site and knows nothing of the data;
//! - a [`Model`] of what the sites hold, with its [`TimeWindows`], which knows nothing of shapes;
//! - a [`Listing`], which says which of the best windows become [`Cluster`]s.
//!
//! The first two meet the third in a [`Chain`]. The data are searched once, window by window. Nearly all the
//! time goes into the replicates, of which only the greatest score is needed, and those go through the lane
//! kernel.
//!
//! # A replicate's way through the kernel
//!
//! Take four sites of 100 people each and 20 cases, so that each site expects 5. Look for high clusters. A
//! window with c cases where e are expected scores c ln(c / e) + (20 - c) ln((20 - c) / (20 - e)). A *site*
//! is all the input's locations at one point, and the kernel calls it a location, since it sees no others.
//!
//! **A chain** is the windows around one centre, each holding the one before. Around site 2 the sites may
//! enter in the order 2, 0, 3. The chain then has three steps, whose weights are 100, 200 and 300 people.
//! Those are the same in every replicate, so a chain is built once for all of them.
//!
//! **A block** is a table of replicates, with a [`Row`] for each site and a *lane*, or column, for each
//! replicate. A sampler fills each lane from a generator that depends only on the seed and the replicate's
//! number. Real blocks have 32 to 256 lanes, and this one has three:
//!
//! | Site | Lane 0 | Lane 1 | Lane 2 |
//! |---|---|---|---|
//! | 0 | 4 | 7 | 6 |
//! | 1 | 6 | 2 | 3 |
//! | 2 | 5 | 9 | 9 |
//! | 3 | 5 | 2 | 2 |
//!
//! To *walk* the chain is to add its rows in order, which the processor does for many lanes in one
//! instruction. After sites 2 and 0 the lanes hold 9, 16 and 15 cases, where 10 are expected.
//!
//! **A bound** saves the logarithms of a score. Say that earlier chains have left the lanes with maxima of
//! 2.5, 2.0 and 3.1. The lowest, 2.0, is the *floor*. A window's *critical count* is one up to which it is
//! sure to score no more than the floor: here 14. One comparison clears lane 0. Lanes 1 and 2 are looked at
//! singly: lane 2 scores 2.62, below its own maximum, and that of lane 1 rises to 3.85. As the maxima rise,
//! nearly no lane is scored at all.
//!
//! ```
//! use scanscape_scans::scan::{Direction, RateModel, RateScore, SumScore};
//! let score = RateScore::new(RateModel::Poisson, Direction::High, 20.0, 400.0);
//! assert_eq!(score.critical(200.0, 2.0, true).floor(), 14.0);
//! assert!(score.of(14.0, 200.0) < 2.0 && score.of(15.0, 200.0) < 3.1);
//! assert!((score.of(16.0, 200.0) - 3.85).abs() < 0.005);
//! ```
//!
//! The critical count comes from a curve that lies above the score, such as its chi-square approximation,
//! which can be solved for c. A chain's *plan* holds such limits, and is made once for all blocks.
//!
//! The sites that enter in one step, being equally far away, are a *ring*. In a long chain one more site
//! changes little, so lanes are looked at only once in a *stride* of windows, at a *stop*. Only the stops
//! have critical counts of their own, and a straight line serves between them. A *tile* is a few neighbouring
//! centres, whose chains share most of their rows, and is what a thread takes at a time. A *batch* is the
//! blocks that are in memory together. [`maxima`] takes every block of a batch through every tile, and each
//! model's [`Sums`] says what a lane adds up and how it is bounded. A bound only ever skips a window that
//! could not win, so the maxima are exactly those of a plain loop. The kernel is compiled for each *vector
//! level*, such as AVX2 or NEON, and picks one as it runs.
//!
//! **In time**, a site has a row for each interval. A *run* is some intervals in a row, and a window is some
//! sites during a run. Walking a chain then adds up each interval apart, and at each stop every run is
//! compared with its own critical count.

mod best;
mod caseload;
pub mod cells;
mod composed;
mod draws;
mod gini;
mod gumbel;
mod history;
pub(crate) mod kernel;
mod listing;
pub mod models;
pub(crate) mod optimism;
mod resample;
mod scores;
mod sites;
mod time;
mod windows;

pub use best::BestWindow;
pub use caseload::{Caseload, Group, Zone, share_limit};
pub use composed::Scan;
pub use draws::cases::{CaseSampler, is_even};
pub(crate) use draws::permutation::PermutationSampler;
pub use draws::sampling::{deal, deal_plain};
pub use gini::GiniListing;
pub use gumbel::Gumbel;
pub use history::{DAYS_OF_HISTORY, FEWEST_DAYS_OF_HISTORY, History};
pub use kernel::chain::{Chain, Step, Windows};
pub use kernel::counts::CountSums;
pub use kernel::flags::{FlagSums, Flags};
pub use kernel::lanes::{Block, LANES, Row, Sums, in_batches, maxima};
pub use kernel::limits::{Cell, SUM_LANES, SumScore};
pub use listing::{Cluster, Listing, Overlap};
pub use models::counts::Counts;
pub use models::{Model, Portable};
pub use optimism::{FairRisk, RESAMPLES, Resampled};
pub use resample::Observed;
pub use scores::bernoulli::{Bernoulli, LogTable};
pub(crate) use scores::critical::CriticalCurve;
pub use scores::normal::NormalScore;
pub use scores::rates::{Direction, Fewest, RateModel, RateScore, RiskLimits};
pub use sites::{Sites, Space};
pub(crate) use time::Running;
pub use time::TimeWindows;
pub use windows::links::Links;
pub use windows::outlines::{Ellipses, Outline};
pub use windows::{ClusterShape, SizeLimits, WindowKind};

#[cfg(test)]
pub(crate) mod tests;
