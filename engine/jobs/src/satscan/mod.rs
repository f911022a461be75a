//! SaTScan's files: parameter files that are run, data files that are read, and result files that are
//! written.

mod data;
mod files;
mod lacked;
mod network;
mod paths;
pub(crate) mod read;
mod reported;
mod results;
pub(crate) mod run;
mod settings;
mod summary;
mod timing;

pub use settings::Settings;
