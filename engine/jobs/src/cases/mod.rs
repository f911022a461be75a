//! The one reader of places, cases, controls, populations and outcomes, for every scan.
//!
//! [`Input`] has the places of a layer and a [`CaseTable`] with a row for each usable row of the input. Each
//! model then fills those rows from its own fields. Nothing is added up here, so a scan can be run again on a
//! changed table.

pub mod addresses;
pub mod cells;
pub mod counts;
mod dated;
pub mod dating;
pub mod identifiers;
pub mod ids;
mod input;
mod multipoints;
pub mod once;
pub mod outcomes;
pub mod parameters;
pub mod period;
pub mod places;
mod pooling;
pub mod populations;
pub mod siting;
mod table;

pub(crate) use input::Input;
pub(crate) use table::{CaseRow, CaseTable};
