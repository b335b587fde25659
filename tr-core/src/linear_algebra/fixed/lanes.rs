//! Four numbers at a time, in the widest vectors that the processor has.
//!
//! No product is fused, so the result is the same on every processor.

use std::ops::{Add, Mul, Sub};

use pulp::Simd;

use crate::linear_algebra::vector::{larger, smaller};

#[derive(Clone, Copy)]
pub(super) struct Lanes<S>(pub S, pub [f64; 4]);

macro_rules! lanewise {
    ($visibility:vis $name:ident, $vector:ident, $scalar:expr) => {
        #[inline(always)]
        $visibility fn $name(mut self, other: Self) -> Self {
            let (own, other) = (S::as_mut_simd_f64s(&mut self.1), S::as_simd_f64s(&other.1));
            for k in 0..own.0.len() {
                own.0[k] = self.0.$vector(own.0[k], other.0[k]);
            }
            for k in 0..own.1.len() {
                own.1[k] = $scalar(own.1[k], other.1[k]);
            }
            self
        }
    };
}

impl<S: Simd> Lanes<S> {
    lanewise!(pub max, max_f64s, larger);
    lanewise!(pub min, min_f64s, smaller);
}

impl<S: Simd> Add for Lanes<S> {
    type Output = Self;
    lanewise!(add, add_f64s, f64::add);
}

impl<S: Simd> Sub for Lanes<S> {
    type Output = Self;
    lanewise!(sub, sub_f64s, f64::sub);
}

impl<S: Simd> Mul for Lanes<S> {
    type Output = Self;
    lanewise!(mul, mul_f64s, f64::mul);
}

impl<S: Simd> Mul<f64> for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self(self.0, [factor; 4])
    }
}
