//! The views of a result: its layers, its finding and its report. They compute nothing.

pub mod cards;
pub mod clusters;
pub mod doubts;
pub mod finding;
pub mod layers;
pub mod looks;
pub mod maps;
mod placing;
pub mod report;
pub mod shapes;
mod view;

pub(crate) use finding::Teller;
pub(crate) use placing::Located;
pub(crate) use view::{View, Wording};
