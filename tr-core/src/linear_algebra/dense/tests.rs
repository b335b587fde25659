use nalgebra::{DMatrix, DVector};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Dense;
use crate::fixture::{lower_places, put_lower};

#[test]
fn inertia_and_solutions_agree_with_nalgebra() {
    let (mut random, mut dense, mut pairs) = (SmallRng::seed_from_u64(1), Dense::default(), 0);
    for _ in 0..300 {
        let (order, density) = (random.random_range(1..24), random.random_range(0.15..1.0));
        let mut entry =
            |_, _| f64::from(random.random_bool(density)) * random.random_range(-1.0..1.0);
        let mut matrix = DMatrix::from_fn(order, order, &mut entry);
        matrix.fill_upper_triangle_with_lower_triangle();
        let wanted = DVector::from_fn(order, entry);
        let eigenvalues = matrix.symmetric_eigenvalues();
        if eigenvalues.amin() < 1e-4 {
            continue;
        }
        let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
        dense.prepare(order, lower_places(order), |weights| {
            weights.fill_with(|| random.random_range(0..9))
        });
        for rows in [negative + 1, negative.wrapping_sub(1), negative]
            .into_iter()
            .filter(|&rows| rows <= order)
        {
            let is_accepted = dense.factorise(rows, 1e-14, &[], |slots, out| {
                put_lower(&matrix, slots, out)
            });
            assert_eq!(is_accepted, rows == negative);
        }
        let mut found = &matrix * &wanted;
        dense.solve(found.as_mut_slice());
        assert!((found - wanted).amax() < 1e-8);
        pairs += dense.factors.pairs.len();
    }
    assert!(pairs > 50, "too few pairs to test them: {pairs}");
}
