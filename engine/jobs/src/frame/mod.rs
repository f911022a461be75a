//! What every algorithm hangs on: declarations, the running job, and the conversation with the caller.

mod accept;
mod advice;
mod algorithm;
mod aliases;
pub mod common;
mod concluding;
mod declaration;
mod groups;
mod inputs;
mod job;
mod keeping;
mod mosaic;
mod naming;
mod outputs;
mod parameter;
pub mod quick;
mod record;
mod relay;
mod remote;
mod runner;
mod settings;
mod summary;
mod told;
mod types;

pub use algorithm::{Algorithm, Group, Returned};
pub(crate) use declaration::declare;
pub use declaration::{Declaration, Declares, Kind, Section, Shapes};
pub(crate) use groups::{by_group, split};
pub use inputs::Opened;
pub use job::Job;
pub use naming::Vocabulary;
pub use parameter::Parameter;
pub(crate) use record::{CARD, Record};
pub use remote::{Simulator, Test};
pub use runner::{Request, run};
pub(crate) use told::Part;
pub(crate) use types::choices;
pub use types::{
    Choice, Extent, FileOfFeatures, FolderOutput, Item, LayerOutput, Numeric, ParameterType, Plain,
    RasterOutput, ReportOutput,
};
