use nalgebra::{DMatrix, dmatrix};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::vector::all_finite;
use super::{Dense, Matrices, Sparse};
use crate::clock::Clock;
use crate::fixture::{
    assert_close, diagonal, lower_places, matrices, put_lower, random_matrix, random_symmetric,
    saddle_matrix,
};

/// The sparse factors with no regularisation, and their count of negative pivots.
fn factorised(matrices: &Matrices, least_pivot: f64) -> (Sparse, Option<usize>) {
    let mut sparse = Sparse::analyse(matrices, Clock::default()).unwrap();
    let scales = vec![1.0; matrices.primary + matrices.rows()];
    let negative = sparse.factorise(matrices, (true, &scales), |_| 0.0, (least_pivot, false));
    (sparse, negative)
}

/// A dominant diagonal gives the eigenvalues its signs. The last matrix is full enough for blocks.
#[test]
fn sparse_factors_count_the_negative_eigenvalues_and_solve() {
    let random = &mut SmallRng::seed_from_u64(1);
    for (order, density) in [
        (1, 1.0),
        (7, 0.5),
        (60, 0.02),
        (60, 0.05),
        (120, 0.3),
        (230, 0.5),
    ] {
        let mut matrix =
            random_symmetric(random, order).map(|a| a * f64::from(random.random_bool(density)));
        matrix.fill_upper_triangle_with_lower_triangle();
        for k in 0..order {
            matrix[(k, k)] =
                (1.0 + matrix.row(k).abs().sum()) * if k % 3 == 1 { -1.0 } else { 1.0 };
        }
        let (mut sparse, negative) =
            factorised(&matrices(&matrix, &DMatrix::zeros(0, order), &[]), 0.0);
        assert_eq!(negative, Some((order + 1) / 3));
        let wanted = random_matrix(random, order, 1);
        let mut found = &matrix * &wanted;
        sparse.solve(found.as_mut_slice());
        assert_close(found.as_slice(), wanted.as_slice(), 1e-12);
    }
}

/// Each unknown is tied to a few near ones, so short columns fill several windows, and panels follow.
#[test]
fn short_columns_and_panels_solve_together() {
    let (order, random) = (12_000, &mut SmallRng::seed_from_u64(3));
    let mut matrices = Matrices {
        primary: order,
        ..Matrices::default()
    };
    for i in 0..order as u32 {
        for _ in 0..random.random_range(0..4) {
            let j = i.saturating_sub(random.random_range(1..12));
            matrices.hessian_places.push([i, j]);
            matrices.hessian_values.push(random.random_range(-1.0..1.0));
        }
        matrices.hessian_places.push([i, i]);
        let dominant = if i % 3 == 1 { -40.0 } else { 40.0 };
        matrices.hessian_values.push(dominant);
    }
    let (mut sparse, negative) = factorised(&matrices, 0.0);
    assert_eq!(negative, Some(order / 3));
    let (wanted, mut found) = (random_matrix(random, order, 1), vec![0.0; order]);
    matrices.add_hessian_product(1.0, wanted.as_slice(), &mut found);
    sparse.solve(&mut found);
    assert_close(&found, wanted.as_slice(), 1e-13);
}

/// The rows have the least degree and no diagonal, so plain minimum degree would divide by zero.
#[test]
fn a_row_is_eliminated_only_once_it_has_a_pivot() {
    let hessian = DMatrix::from_element(5, 5, 1.0) + DMatrix::identity(5, 5);
    let jacobian = dmatrix![2.0, 0.0, 1.0, 0.0, 0.0; 1.0, 0.0, -1.0, 0.0, 0.0];
    let (mut sparse, negative) = factorised(&matrices(&hessian, &jacobian, &[]), 0.0);
    assert_eq!(negative, Some(2));
    let wanted = DMatrix::from_fn(7, 1, |k, _| k as f64 - 2.5);
    let mut found = saddle_matrix(&hessian, &jacobian) * &wanted;
    sparse.solve(found.as_mut_slice());
    assert_close(found.as_slice(), wanted.as_slice(), 1e-13);
}

#[test]
fn a_tiny_pivot_grows_and_keeps_its_sign() {
    let matrices = matrices(&diagonal(&[1e-20, -1e-20, 2.0]), &DMatrix::zeros(0, 3), &[]);
    let (mut sparse, negative) = factorised(&matrices, 1e-3);
    let mut found = [1.0; 3];
    sparse.solve(&mut found);
    assert_eq!(negative, Some(1));
    assert_close(&found, &[1e3, -1e3, 0.5], 1e-14);
}

#[test]
fn an_analysis_fits_other_values_but_no_other_pattern() {
    let with_row = |row: [f64; 3]| {
        matrices(
            &diagonal(&[1.0; 3]),
            &DMatrix::from_row_slice(1, 3, &row),
            &[],
        )
    };
    let (sparse, _) = factorised(&with_row([1.0, 2.0, 0.0]), 0.0);
    assert!(sparse.fits(&with_row([5.0, -1.0, 0.0])));
    assert!(!sparse.fits(&with_row([1.0, 0.0, 2.0])));
}

#[test]
fn dense_factors_count_the_rows_that_depend_on_others() {
    let random = &mut SmallRng::seed_from_u64(2);
    for (n, rank, rows) in [(2, 1, 2), (6, 3, 3), (12, 4, 7)] {
        let jacobian = random_matrix(random, rows, rank) * random_matrix(random, rank, n);
        let whole = saddle_matrix(&DMatrix::identity(n, n), &jacobian);
        let mut dense = Dense::default();
        dense.prepare(n + rows, lower_places(n + rows), |weights| {
            weights[n..].fill(1)
        });
        let is_convex =
            dense.factorise(rows, 1e-12, &[], |slots, out| put_lower(&whole, slots, out));
        assert!(is_convex);
        assert_eq!(dense.dependent_rows, rows - rank);
    }
}

#[test]
fn only_nan_and_the_infinities_are_not_finite() {
    assert!(all_finite(&[0.0, -0.0, f64::MAX, f64::MIN, 5e-324]));
    for fault in [
        f64::NAN,
        -f64::NAN,
        f64::from_bits(u64::MAX),
        f64::INFINITY,
        f64::NEG_INFINITY,
    ] {
        assert!(!all_finite(&[1.0, fault, fault, -1.0]));
    }
}

#[test]
fn products_use_both_triangles_and_add_repeated_places() {
    let mut matrices = matrices(&dmatrix![2.0, -3.0; -3.0, 5.0], &DMatrix::zeros(0, 2), &[]);
    matrices.hessian_places.push([1, 0]);
    matrices.hessian_values.push(-1.0);
    let mut product = [1.0; 2];
    matrices.add_hessian_product(2.0, &[1.0, 2.0], &mut product);
    assert_eq!(product, [1.0 + 2.0 * (2.0 - 8.0), 1.0 + 2.0 * (10.0 - 4.0)]);
    assert_eq!(matrices.curvature(&[1.0, 2.0]), 2.0 - 16.0 + 20.0);
}
