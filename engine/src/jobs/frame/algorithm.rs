//! The declaration of an algorithm.

use serde::Serialize;

use super::{Job, Parameter, Simulator, common};
use crate::Result;

/// An algorithm as users see it, and the function that runs it.
#[derive(Debug, Clone, Serialize)]
pub struct Algorithm {
    /// The name in scripts.
    pub id: &'static str,
    /// The name in the Toolbox.
    pub name: &'static str,
    /// What it is for and how to read its result, in plain paragraphs with an empty line between them.
    pub help: &'static str,
    /// Its inputs, settings and outputs. Output layers are listed from the top of the map down. The frame
    /// adds `THREADS` and `OUTPUT_REPORT`.
    pub parameters: Vec<Parameter>,
    /// The name and the label of each number that it may return. The frame adds `SKIPPED`.
    /// `STRUCTURE` alone is text.
    pub numbers: Vec<(&'static str, &'static str)>,
    /// Reads, computes and writes.
    #[serde(skip)]
    pub run: fn(&Job) -> Result<()>,
}

/// Algorithms that stand together in the Toolbox.
#[derive(Debug, Clone, Copy)]
pub struct Group {
    /// The name in scripts and in the manual's file names.
    pub id: &'static str,
    /// The name in the Toolbox.
    pub name: &'static str,
    /// The function that declares each algorithm.
    pub declarations: &'static [fn() -> Algorithm],
    /// Each kind of test that its algorithms hand to [`Job::simulate`].
    pub simulators: &'static [Simulator],
}

impl Group {
    /// Its algorithms, with what the frame adds to each.
    pub fn algorithms(&self) -> Vec<Algorithm> {
        let complete = |mut algorithm: Algorithm| {
            algorithm.parameters.extend([common::threads(), common::report()]);
            algorithm.numbers.push(("SKIPPED", "Rows that could not be used"));
            algorithm
        };
        self.declarations.iter().map(|declare| complete(declare())).collect()
    }
}
