//! faer's supernodal LDLᵀ, for factors whose dense blocks are large.
//!
//! The substitution is our own: faer's is made for many right-hand sides, and spends most of the
//! time for one on setting up matrix products.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLdltRef, SymbolicSupernodalCholesky};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Par, Side};
use pulp::{Arch, Simd, WithSimd};

use super::ordering::Pattern;
use super::tree::CLUSTER_SIZE;
use super::{factor_storage, too_large};
use crate::Error;
use crate::linear_algebra::vector::{add_scaled, dot};

/// Threads pay only when the factor has this many entries, and this many in a mean column.
const THREADED_FROM: (usize, usize) = (1 << 20, 200);

pub(super) struct Blocks {
    /// The lower triangle, which faer reads without a copy.
    lower: SymbolicSparseColMat<u32>,
    pub matrix: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    gathered: Vec<f64>,
    memory: MemBuffer,
    threads: Par,
}

impl Blocks {
    /// `estimate` is the number of entries in the factor, for the message if they do not fit.
    pub fn new(lower: Pattern, estimate: f64) -> Result<Self, Error> {
        // Blocks of up to this many columns merge if no more than this share of them is then zero.
        let relax = [(CLUSTER_SIZE, 1.0), (48, 0.3), (usize::MAX, 0.05)];
        let mut parameters = CholeskySymbolicParams::default();
        parameters.supernodal_params.relax = Some(&relax);
        parameters.supernodal_flop_ratio_threshold.0 = 0.0;
        let order = lower.order();
        let lower =
            SymbolicSparseColMat::new_checked(order, order, lower.starts, None, lower.indices);
        // Without an ordering of its own, the analysis reads the upper triangle whatever it is told.
        let upper = lower
            .as_ref()
            .transpose()
            .to_col_major()
            .map_err(|_| too_large(estimate))?;
        let (view, identity) = (upper.as_ref(), SymmetricOrdering::Identity);
        let symbolic = factorize_symbolic_cholesky(view, Side::Upper, identity, parameters)
            .map_err(|_| too_large(estimate))?;
        let entries = symbolic.len_val();
        let threads = threads_for(entries, order);
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(threads, Default::default());
        Ok(Self {
            matrix: vec![0.0; lower.row_idx().len()],
            lower,
            symbolic,
            factor: factor_storage(entries as u64)?,
            gathered: vec![0.0; order],
            memory: MemBuffer::try_new(scratch).map_err(|_| too_large(entries as f64))?,
            threads,
        })
    }

    /// Writes D, and says whether there was no breakdown.
    pub fn factorise(&mut self, least_pivot: f64, pivots: &mut [f64]) -> bool {
        let regularisation = LdltRegularization {
            dynamic_regularization_signs: None,
            dynamic_regularization_delta: least_pivot,
            dynamic_regularization_epsilon: least_pivot,
        };
        let outcome = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(self.lower.as_ref(), &self.matrix),
            Side::Lower,
            regularisation,
            self.threads,
            MemStack::new(&mut self.memory),
            Default::default(),
        );
        if outcome.is_err() {
            return false;
        }
        let symbolic = supernodal(&self.symbolic);
        let blocks = SupernodalLdltRef::new(symbolic, &self.factor);
        for block in (0..symbolic.n_supernodes()).map(|node| blocks.supernode(node)) {
            for k in 0..block.val().ncols() {
                pivots[block.start() + k] = block.val()[(k, k)];
            }
        }
        true
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        Arch::new().dispatch(Substitution {
            symbolic: supernodal(&self.symbolic),
            factor: &self.factor,
            x,
            gathered: &mut self.gathered,
        });
    }
}

fn supernodal(symbolic: &SymbolicCholesky<u32>) -> &SymbolicSupernodalCholesky<u32> {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Supernodal(symbolic) => symbolic,
        SymbolicCholeskyRaw::Simplicial(_) => unreachable!("the threshold for blocks is zero"),
    }
}

fn threads_for(entries: usize, order: usize) -> Par {
    match entries >= THREADED_FROM.0 && entries / THREADED_FROM.1 >= order {
        // faer's threads build on these systems alone; see Cargo.toml.
        #[cfg(all(
            feature = "parallel",
            any(
                target_os = "linux",
                target_os = "android",
                target_os = "macos",
                target_os = "ios",
                target_os = "freebsd",
                windows
            )
        ))]
        true => Par::rayon(0),
        _ => Par::Seq,
    }
}

/// A closure would not be inlined, and so not be compiled for each set of instructions.
struct Substitution<'a> {
    symbolic: &'a SymbolicSupernodalCholesky<u32>,
    factor: &'a [f64],
    x: &'a mut [f64],
    gathered: &'a mut [f64],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        through_blocks(self.symbolic, self.factor, self.x, self.gathered);
    }
}

/// Each block is dense by columns: its own rows, with D on the diagonal, then those of its pattern.
#[inline(always)]
fn through_blocks(
    symbolic: &SymbolicSupernodalCholesky<u32>,
    factor: &[f64],
    x: &mut [f64],
    gathered: &mut [f64],
) {
    let blocks = SupernodalLdltRef::new(symbolic, factor);
    let block = |node: usize| {
        let supernode = blocks.supernode(node);
        let (width, height) = (supernode.val().ncols(), supernode.val().nrows());
        let values = &factor[symbolic.col_ptr_for_val()[node] as usize..][..width * height];
        (
            supernode.start()..supernode.start() + width,
            supernode.pattern(),
            values.chunks_exact(height),
        )
    };
    for node in 0..symbolic.n_supernodes() {
        let (own, pattern, columns) = block(node);
        let local = &mut gathered[..own.len() + pattern.len()];
        local[..own.len()].copy_from_slice(&x[own.clone()]);
        local[own.len()..].fill(0.0);
        for (k, column) in columns.enumerate() {
            let value = local[k];
            x[own.start + k] = value / column[k];
            add_scaled(&mut local[k + 1..], -value, &column[k + 1..]);
        }
        for (&row, change) in pattern.iter().zip(&local[own.len()..]) {
            x[row as usize] += change;
        }
    }
    for node in (0..symbolic.n_supernodes()).rev() {
        let (own, pattern, columns) = block(node);
        let local = &mut gathered[..own.len() + pattern.len()];
        for (&row, value) in pattern.iter().zip(&mut local[own.len()..]) {
            *value = x[row as usize];
        }
        for (k, column) in columns.enumerate().rev() {
            local[k] = x[own.start + k] - dot(&column[k + 1..], &local[k + 1..]);
        }
        x[own.clone()].copy_from_slice(&local[..own.len()]);
    }
}
