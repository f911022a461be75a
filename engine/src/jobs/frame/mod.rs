//! What every algorithm hangs on: declarations, the running job, and the conversation with the caller.

mod accept;
mod algorithm;
pub mod common;
mod inputs;
mod job;
mod outputs;
mod parameter;
mod remote;
mod runner;

pub use algorithm::{Algorithm, Group};
pub use job::Job;
pub use parameter::{Kind, Parameter, Shapes};
pub use remote::Simulator;
pub use runner::{Request, run};
