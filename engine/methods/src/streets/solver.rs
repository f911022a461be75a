//! A sparse, symmetric, positive definite system that is factorised once and solved many times.
//!
//! The simplicial factorisation is plain scalar code, so its result does not depend on the processor.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SimplicialLdltRef, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par};

use crate::{Error, Result, limits, refusal};

/// The rows, columns and values of a matrix's upper triangle. Those at one place are added.
pub(super) type Entries = Vec<Triplet<u32, u32, f64>>;

pub(super) fn entry(a: u32, b: u32, value: f64) -> Triplet<u32, u32, f64> {
    Triplet::new(a.min(b), a.max(b), value)
}

fn failed(cause: impl std::fmt::Debug) -> Error {
    refusal!(
        "The network is too large or too uneven to smooth ({cause:?}). Use a part of NETWORK, or another BANDWIDTH."
    )
}

fn matrix(size: usize, entries: Entries) -> Result<SparseColMat<u32, f64>> {
    SparseColMat::try_new_from_triplets(size, size, &entries).map_err(failed)
}

/// Each unknown's place in an order of elimination that keeps the factor sparse.
pub(super) fn order(size: usize, entries: Entries) -> Result<Vec<u32>> {
    let (matrix, mut unknowns, mut places) = (matrix(size, entries)?, vec![0; size], vec![0; size]);
    let mut memory =
        MemBuffer::try_new(amd::order_scratch::<u32>(size, matrix.compute_nnz())).map_err(failed)?;
    amd::order(
        &mut unknowns,
        &mut places,
        matrix.symbolic(),
        amd::Control::default(),
        MemStack::new(&mut memory),
    )
    .map_err(failed)?;
    Ok(places)
}

pub(super) struct Factor {
    pattern: SymbolicSimplicialCholesky<u32>,
    values: Vec<f64>,
    memory: MemBuffer,
}

impl Factor {
    /// Eliminates the unknowns in their own order.
    pub fn new(size: usize, entries: Entries) -> Result<Self> {
        let matrix = matrix(size, entries)?;
        let needs = [
            simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(size, matrix.compute_nnz()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size),
            simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(size),
        ];
        let mut memory = MemBuffer::try_new(StackReq::any_of(&needs)).map_err(failed)?;
        let (stack, mut parents, mut counts) = (MemStack::new(&mut memory), vec![0; size], vec![0; size]);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, matrix.symbolic(), stack);
        limits::memory(
            12.0 * counts.iter().map(|&count| f64::from(count)).sum::<f64>(),
            "Use a part of NETWORK.",
        )?;
        let pattern =
            simplicial::factorize_simplicial_symbolic_cholesky(matrix.symbolic(), tree, &counts, stack)
                .map_err(failed)?;
        let mut values = vec![0.0; pattern.len_val()];
        simplicial::factorize_simplicial_numeric_ldlt(
            &mut values,
            matrix.as_ref(),
            Default::default(),
            &pattern,
            stack,
        )
        .map_err(failed)?;
        Ok(Self { pattern, values, memory })
    }

    /// Replaces the right-hand side with the solution.
    pub fn solve(&mut self, side: &mut [f64]) {
        let size = side.len();
        SimplicialLdltRef::new(&self.pattern, &self.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(side, size, 1),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
    }
}
