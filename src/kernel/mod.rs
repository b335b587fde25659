//! Kernels: the small functions that terms share, and the loops that run them over a table.
//!
//! These loops are the only numerical code compiled in a user's crate, so the common ones are
//! plain `while` loops, which instantiate no iterators.

mod common;
mod interpreted;
mod shape;

use std::marker::PhantomData;

pub(crate) use common::{
    ABS, CAUCHY, HUBER, HYPOT, LOG, LOG_ADD_EXP, MAX, MIN, PEAK, PERSPECTIVE, ROOT, SHIFTED_EXP,
};
pub use common::{PRODUCT, SQUARE};
pub(crate) use interpreted::MOST_OPERATIONS;
pub use shape::Shape;
pub(crate) use shape::ShapeRef;

use crate::number::{Mixed, Number, Second};

/// The most inputs that the macro gives a kernel.
pub(crate) const MOST_INPUTS: usize = 32;

/// Kernels with more inputs than this run their passes in a loop.
const MOST_UNROLLED: usize = 4;

/// Given to a kernel as its gap, this asks for residuals without their curvature.
pub(crate) const LINEARISED: f64 = -1.0;

/// A function of `INPUTS` nodes and `DATA` constants.
pub trait Kernel<const INPUTS: usize, const DATA: usize> {
    /// The pairs `[a, b]`, with `a ≥ b` and in ascending order, whose second derivative can be
    /// other than zero.
    const PAIRS: &'static [[u8; 2]];
    /// A bit for each input that helps to choose a branch.
    const KINKED: u32 = 0;
    /// Whether the function is a polynomial of degree two at most.
    const QUADRATIC: bool = false;
    /// The rough number of multiplications that one evaluation is worth.
    const COST: usize;
    /// A bit for each input that enters a user's function, or one that is not defined everywhere.
    const RESTRICTED: u32 = u32::MAX;
    /// The user's functions that it calls.
    const CALLS: &'static [&'static str] = &[];
    /// If the function is a sum of squares, their number, with their sign.
    const SQUARES: i32 = 0;
    /// Whether some of those are squares of nonlinear residuals.
    const CURVED_RESIDUALS: bool = false;
    /// The function in postfix, if it is smooth and calls none of the user's.
    const POSTFIX: &'static str = "";

    /// The function, or `None` if a condition compares NaN. Lowers `gap` to the distance from the
    /// nearest kink.
    fn at<D: Number>(x: &[D; INPUTS], data: &[f64; DATA], gap: &mut f64) -> Option<D>;
}

/// The squares `K` with each residual replaced by its tangent.
struct Linearised<K>(PhantomData<K>);

impl<K: Kernel<N, M>, const N: usize, const M: usize> Kernel<N, M> for Linearised<K> {
    const PAIRS: &'static [[u8; 2]] = K::PAIRS;
    const COST: usize = K::COST;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<D: Number>(x: &[D; N], data: &[f64; M], _: &mut f64) -> Option<D> {
        K::at(x, data, &mut { LINEARISED })
    }
}

/// Consecutive terms of one table. The lists may go on past the last.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    /// The value of every node.
    pub values: &'a [f64],
    pub inputs: &'a [u32],
    pub data: &'a [f64],
    pub weights: &'a [f64],
}

/// Each term's weighted value, first partials and second partials. `terms` says how many there are,
/// and `seconds` is empty if those are not wanted.
pub(crate) struct Outputs<'a> {
    pub terms: &'a mut [f64],
    pub firsts: &'a mut [f64],
    pub seconds: &'a mut [f64],
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn gather<const N: usize>(values: &[f64], nodes: &[u32; N]) -> [f64; N] {
    let (mut x, mut a) = ([0.0; N], 0);
    while a < N {
        x[a] = values[nodes[a] as usize];
        a += 1;
    }
    x
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn chunk<T, const N: usize>(items: &[T], index: usize) -> &[T; N] {
    match items.split_at(index * N).1.first_chunk() {
        Some(chunk) => chunk,
        None => unreachable!("a table holds whole terms"),
    }
}

fn single<K: Kernel<N, M>, D: Number, const N: usize, const M: usize>(
    x: &[D],
    data: &[f64],
    gap: &mut f64,
) -> Option<D> {
    K::at(chunk(x, 0), chunk(data, 0), gap)
}

/// The value, and the first and second derivative along input `a`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn along<K: Kernel<N, M>, const N: usize, const M: usize>(
    x: &[f64; N],
    data: &[f64; M],
    a: usize,
) -> [f64; 3] {
    let (mut seeded, mut k) = ([Second::seeded(0.0, false); N], 0);
    while k < N {
        seeded[k] = Second::seeded(x[k], k == a);
        k += 1;
    }
    match K::at(&seeded, data, &mut 0.0) {
        Some(Second { dual, .. }) => [dual.re, dual.v1, dual.v2],
        None => [f64::NAN; 3],
    }
}

/// The mixed derivative along inputs `a` and `b`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn across<K: Kernel<N, M>, const N: usize, const M: usize>(
    x: &[f64; N],
    data: &[f64; M],
    a: usize,
    b: usize,
) -> f64 {
    let (mut seeded, mut k) = ([Mixed::seeded(0.0, false, false); N], 0);
    while k < N {
        seeded[k] = Mixed::seeded(x[k], k == a, k == b);
        k += 1;
    }
    match K::at(&seeded, data, &mut 0.0) {
        Some(result) => result.dual.eps1eps2,
        None => f64::NAN,
    }
}

/// Where `[a, b]` stands in `pairs`; past the end if it is absent.
const fn position(pairs: &[[u8; 2]], a: usize, b: usize) -> usize {
    let mut k = 0;
    while k < pairs.len() && (pairs[k][0] as usize != a || pairs[k][1] as usize != b) {
        k += 1;
    }
    k
}

/// The solver takes most points that it tries, so values and partials come from one pass.
fn evaluate<K: Kernel<N, M>, const N: usize, const M: usize>(
    batch: &Batch<'_>,
    Outputs {
        terms,
        firsts,
        mut seconds,
    }: Outputs<'_>,
) {
    let (batch, width) = (*batch, K::PAIRS.len());
    // Lists of the same length need no checks of the index.
    let (inputs, weights) = (
        &batch.inputs.as_chunks::<N>().0[..terms.len()],
        &batch.weights[..terms.len()],
    );
    let firsts = &mut firsts.as_chunks_mut::<N>().0[..terms.len()];
    let mut term = 0;
    while term < terms.len() {
        // Copies, or each pass would load them again after the stores of the last.
        let (x, data) = (
            gather(batch.values, &inputs[term]),
            *chunk(batch.data, term),
        );
        let (weight, first) = (weights[term], &mut firsts[term]);
        let mut bends = [0.0; N];
        // Straight-line passes with constant seeds let the optimiser share work among them.
        macro_rules! along_each {
            ($($a:literal)*) => {$(
                if const { $a < N } {
                    let [value, slope, bend] = along::<K, N, M>(&x, &data, $a);
                    if const { $a == 0 } {
                        terms[term] = weight * value;
                    }
                    (first[$a], bends[$a]) = (weight * slope, bend);
                }
            )*};
        }
        if const { N <= MOST_UNROLLED } {
            along_each!(0 1 2 3);
        } else {
            for (a, first) in first.iter_mut().enumerate() {
                let [value, slope, _] = along::<K, N, M>(&x, &data, a);
                (terms[term], *first) = (weight * value, weight * slope);
            }
        }
        if seconds.len() >= width {
            let second;
            (second, seconds) = seconds.split_at_mut(width);
            macro_rules! across_each {
                ($($a:literal: $($b:literal)*;)*) => {$(
                    if const { position(K::PAIRS, $a, $a) < K::PAIRS.len() } {
                        second[const { position(K::PAIRS, $a, $a) }] = weight * bends[$a];
                    }
                    $(if const { position(K::PAIRS, $a, $b) < K::PAIRS.len() } {
                        let bend = across::<K, N, M>(&x, &data, $a, $b);
                        second[const { position(K::PAIRS, $a, $b) }] = weight * bend;
                    })*
                )*};
            }
            if const { N <= MOST_UNROLLED } {
                across_each!(0:; 1: 0; 2: 0 1; 3: 0 1 2;);
            } else {
                for (&[a, b], second) in K::PAIRS.iter().zip(second) {
                    *second = weight * across::<K, N, M>(&x, &data, a.into(), b.into());
                }
            }
        }
        term += 1;
    }
}
