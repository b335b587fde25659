//! LDLᵀ of a full matrix, in straight-line code for each order.

use super::{ROUNDING, Verdict};
use crate::linear_algebra::vector::{larger, reset, smaller};

pub(super) const LARGEST_ORDER: usize = 8;

/// A pivot must be this share of the terms that it was summed from, and of the matrix's scale.
const SURE: f64 = 1e-10;

/// A lower triangle by columns. A factor has one over each pivot on its diagonal.
pub(super) type Triangle<const N: usize> = [[f64; N]; N];

/// Repeats the body with a constant index, which lets the compiler unroll the loops inside it.
macro_rules! unrolled {
    (for $k:ident in 0..$n:ident $body:block) => { unrolled!($k $n $body 0 1 2 3 4 5 6 7) };
    ($k:ident $n:ident $body:block $($index:literal)*) => {
        $(if const { $index < $n } {
            let $k: usize = $index;
            $body
        })*
    };
}

/// What the pivots so far say of the matrix.
pub(super) struct Signs<const CHECKED: bool> {
    negative: usize,
    is_sure: bool,
    growth: f64,
}

impl<const CHECKED: bool> Signs<CHECKED> {
    pub const NONE: Self = Self {
        negative: 0,
        is_sure: true,
        growth: 1.0,
    };

    /// Without rows, a pivot that is not positive settles the matter, and the others are stable.
    #[inline(always)]
    fn note(&mut self, pivot: f64, terms: f64) {
        if CHECKED {
            self.is_sure &= pivot.abs() > SURE * larger(1.0, terms);
            self.growth = larger(self.growth, larger(terms, pivot.abs()));
            self.negative += usize::from(pivot < 0.0);
        } else {
            self.is_sure &= pivot > 1e-300;
        }
    }

    #[inline(always)]
    pub fn are_hopeless(&self, rows: usize) -> bool {
        !self.is_sure || self.negative > rows
    }

    #[inline(always)]
    pub fn verdict(&self, rows: usize) -> Verdict {
        match (self.is_sure, self.negative == rows) {
            (true, true) => Verdict::Convex {
                rounding: ROUNDING * self.growth,
            },
            (false, _) if CHECKED => Verdict::NeedsPivoting,
            _ => Verdict::Indefinite,
        }
    }
}

/// Factorises in place, and returns the pivots. `terms` holds the largest number that each pivot
/// was summed from. A pivot hands its own on, but not enlarged: along a band that would compound
/// errors which in fact cancel.
#[inline(always)]
pub(super) fn eliminate<const N: usize, const CHECKED: bool>(
    matrix: &mut Triangle<N>,
    terms: &mut [f64; N],
    signs: &mut Signs<CHECKED>,
) -> [f64; N] {
    let mut pivots = [0.0; N];
    unrolled!(for k in 0..N {
        let column = matrix[k];
        let inverse = column[k].recip();
        signs.note(column[k], terms[k]);
        (pivots[k], matrix[k][k]) = (column[k], inverse);
        for j in k + 1..N {
            let multiplier = column[j] * inverse;
            matrix[k][j] = multiplier;
            if CHECKED {
                let inherited = smaller(multiplier * multiplier, 1.0) * terms[k];
                terms[j] = larger(terms[j], larger((multiplier * column[j]).abs(), inherited));
            }
            for i in j..N {
                matrix[j][i] -= multiplier * column[i];
            }
        }
    });
    pivots
}

/// y = L⁻¹y
#[inline(always)]
pub(super) fn forward<const N: usize>(factor: &Triangle<N>, y: &mut [f64; N]) {
    unrolled!(for k in 0..N {
        for j in 0..k {
            y[k] -= factor[j][k] * y[j];
        }
    });
}

/// y = L⁻ᵀy. The unknown that was found last is needed last.
#[inline(always)]
pub(super) fn backward<const N: usize>(factor: &Triangle<N>, y: &mut [f64; N]) {
    unrolled!(for back in 0..N {
        let k = N - 1 - back;
        for i in (k + 1..N).rev() {
            y[k] -= factor[k][i] * y[i];
        }
    });
}

/// The factor of a system that is small enough to be a single square.
#[derive(Debug, Default)]
pub(super) struct Square {
    /// The matrix being assembled, which is zero between uses; then the factor.
    storage: Vec<f64>,
}

type Factorise = fn(&mut [f64], &[u8], &[f64], usize) -> Verdict;
type Solve = fn(&[f64], &[u8], &mut [f64]);

macro_rules! routines {
    ($($n:literal)*) => {
        static FACTORISE: [[Factorise; 2]; LARGEST_ORDER] =
            [$([factorise::<$n, false>, factorise::<$n, true>]),*];
        static SOLVE: [Solve; LARGEST_ORDER] = [$(solve::<$n>),*];
    };
}
routines!(1 2 3 4 5 6 7 8);

impl Square {
    pub fn prepare(&mut self, order: usize) {
        reset(&mut self.storage, 2 * order * order, 0.0);
    }

    /// Zeros for a lower triangle by columns.
    pub fn entries(&mut self) -> &mut [f64] {
        &mut self.storage
    }

    #[inline]
    pub fn factorise(&mut self, sequence: &[u8], diagonal: &[f64], rows: usize) -> Verdict {
        let routine = FACTORISE[sequence.len() - 1][usize::from(rows > 0)];
        routine(&mut self.storage, sequence, diagonal, rows)
    }

    #[inline]
    pub fn solve(&self, sequence: &[u8], x: &mut [f64]) {
        SOLVE[sequence.len() - 1](&self.storage, sequence, x);
    }
}

fn factorise<const N: usize, const CHECKED: bool>(
    storage: &mut [f64],
    sequence: &[u8],
    diagonal: &[f64],
    rows: usize,
) -> Verdict {
    let [entries, factor]: &mut [Triangle<N>] = storage.as_chunks_mut().0.as_chunks_mut().0 else {
        unreachable!("the storage holds two squares");
    };
    let (sequence, mut signs) = (&sequence[..N], Signs::<CHECKED>::NONE);
    let mut own = [[0.0; N]; N];
    unrolled!(for j in 0..N {
        for i in j..N {
            own[j][i] = std::mem::take(&mut entries[j][i]);
        }
        own[j][j] += diagonal[usize::from(sequence[j])];
    });
    eliminate(&mut own, &mut [0.0; N], &mut signs);
    unrolled!(for j in 0..N {
        factor[j][j..].copy_from_slice(&own[j][j..]);
    });
    signs.verdict(rows)
}

fn solve<const N: usize>(storage: &[f64], sequence: &[u8], x: &mut [f64]) {
    let factor: &Triangle<N> = &storage.as_chunks().0.as_chunks().0[1];
    let (sequence, mut y) = (&sequence[..N], [0.0; N]);
    unrolled!(for k in 0..N {
        y[k] = x[usize::from(sequence[k])];
    });
    forward(factor, &mut y);
    unrolled!(for k in 0..N {
        y[k] *= factor[k][k];
    });
    backward(factor, &mut y);
    unrolled!(for k in 0..N {
        x[usize::from(sequence[k])] = y[k];
    });
}
