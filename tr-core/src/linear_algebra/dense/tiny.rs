//! LDLᵀ of the smallest systems, without pivoting and in straight-line code for each order.
//!
//! At these orders the general factorisation spends most of its time on its own bookkeeping.

use super::THRESHOLD;
use crate::linear_algebra::vector::larger;

pub(super) const LARGEST_ORDER: usize = 12;

/// By columns, with one over each pivot on the diagonal.
pub(super) type Factor = [[f64; LARGEST_ORDER]; LARGEST_ORDER];

/// The routines for one order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiny {
    /// Takes a lower triangle by columns, its stride, and what a pivot must exceed if pivots of both
    /// signs are wanted. Returns how many are not positive, or nothing if pivoting is called for.
    pub factorise: fn(&[f64], usize, Option<f64>, &mut Factor) -> Option<usize>,
    /// Takes the unknowns in the order of the factor.
    pub solve: fn(&Factor, &[usize], &mut [f64]),
}

impl Tiny {
    pub fn of_order(order: usize) -> Option<Self> {
        macro_rules! routines {
            ($($n:literal)*) => { [$(Tiny { factorise: factorise::<$n>, solve: solve::<$n> }),*] };
        }
        static ALL: [Tiny; LARGEST_ORDER] = routines!(1 2 3 4 5 6 7 8 9 10 11 12);
        ALL.get(order.checked_sub(1)?).copied()
    }
}

/// Repeats the body with a constant index, which lets the compiler unroll the loops inside it.
macro_rules! unrolled {
    (for $k:ident in 0..$n:ident $body:block) => { unrolled!($k $n $body 0 1 2 3 4 5 6 7 8 9 10 11) };
    ($k:ident $n:ident $body:block $($index:literal)*) => {
        $(if const { $index < $n } {
            let $k: usize = $index;
            $body
        })*
    };
}

fn factorise<const N: usize>(
    lower: &[f64],
    stride: usize,
    rounding: Option<f64>,
    factor: &mut Factor,
) -> Option<usize> {
    let mut columns = [[0.0; N]; N];
    unrolled!(for j in 0..N {
        columns[j][j..].copy_from_slice(&lower[j * stride..][j..N]);
    });
    let mut negative = 0;
    unrolled!(for k in 0..N {
        let column = columns[k];
        let pivot = column[k];
        match rounding {
            Some(rounding) => {
                let below = column[k + 1..]
                    .iter()
                    .fold(0.0, |most, entry| larger(most, entry.abs()));
                if !(pivot.abs() > rounding && pivot.abs() >= THRESHOLD * below) {
                    return None;
                }
                negative += usize::from(pivot < 0.0);
            }
            None if pivot > 1e-300 => {}
            None => return Some(1),
        }
        let inverse = pivot.recip();
        factor[k][k] = inverse;
        for j in k + 1..N {
            let multiplier = column[j] * inverse;
            factor[k][j] = multiplier;
            for i in k + 1..N {
                columns[j][i] -= multiplier * column[i];
            }
        }
    });
    Some(negative)
}

fn solve<const N: usize>(factor: &Factor, unknowns: &[usize], x: &mut [f64]) {
    let (unknowns, mut y) = (&unknowns[..N], [0.0; N]);
    unrolled!(for k in 0..N {
        y[k] = (0..k).fold(x[unknowns[k]], |rest, j| rest - factor[j][k] * y[j]);
    });
    unrolled!(for back in 0..N {
        let k = N - 1 - back;
        y[k] = (k + 1..N)
            .rev()
            .fold(y[k] * factor[k][k], |rest, i| rest - factor[k][i] * y[i]);
        x[unknowns[k]] = y[k];
    });
}
