//! Functions of the user's that are named like the imported ones.

use tr_model::nalgebra::Matrix2;
use tr_model::{Real, model};

use crate::support::{all_close, close};

#[test]
fn without_the_import_they_are_ordinary_functions() {
    struct Path(Vec<f64>);
    fn inv<D: Real>(a: D) -> D {
        a.recip()
    }
    fn trace(path: Path) -> f64 {
        path.0.iter().sum()
    }
    fn logdet(matrix: Matrix2<f64>) -> f64 {
        matrix[(0, 0)]
    }
    fn transpose<D: Real>([a, b]: [D; 2]) -> [D; 2] {
        [b, a]
    }
    let (path, a, scale) = (Path(vec![1.0, 2.0]), 0.25, vec![1.0, 2.0]);
    let (diag, unit) = (|i| scale[i], Matrix2::identity());
    let m = model! {
        var w[0..2]; var t start 1;
        let h = inv(2*a);
        let turned = transpose(w);
        let small = inv(a*t);
        min sum((turned[i] - diag(i))^2 for i in 0..2) + (small - {h.sqrt()}^2)^2
            + trace(path) + logdet(unit + unit) + inv(1/2) + inv(inv(a));
    };
    let s = m.solve().unwrap();
    all_close(s.point(), &[2.0, 1.0, 2.0], 1e-7);
    close(s.objective(), 7.25, 1e-9);
    all_close(
        &[s.lets().h, s.lets().small, s.lets().turned[0]],
        &[2.0, 2.0, 1.0],
        1e-7,
    );
}

#[test]
fn beside_the_import_they_win() {
    fn trace<D: Real>(v: &[D]) -> D {
        v[0]
    }
    use tr_model::functions::*;
    let m = model! { var X[0..2, 0..2]; min trace(X*X) + 10*sum(diag(X)) };
    close(m.value(&[1.0, 2.0, 3.0, 4.0]).unwrap(), 57.0, 1e-14);
}

#[test]
fn without_the_import_they_move_and_reborrow_as_rust_does() {
    struct Path(Vec<f64>);
    struct Trip {
        path: Path,
        toll: f64,
    }
    impl std::ops::Add for Path {
        type Output = Self;
        fn add(self, other: Self) -> Self {
            Self([self.0, other.0].concat())
        }
    }
    fn trace(path: Path) -> f64 {
        path.0.iter().sum()
    }
    fn hadamard(path: Path, scale: f64) -> f64 {
        scale * path.0[0]
    }
    fn inv(path: Path) -> Path {
        Path(path.0.iter().map(|step| step.recip()).collect())
    }
    fn diag(path: &mut Path) -> f64 {
        path.0.pop().unwrap()
    }
    fn logdet(count: u8) -> f64 {
        count.into()
    }
    fn concat(steps: &[f64], toll: Box<dyn Fn() -> f64>) -> f64 {
        steps[0] * toll()
    }
    let (steps, toll) = (&vec![2e6], Box::new(|| 2.0));
    let [a, b, c, d, path] = [1.0, 40.0, 0.01, 500.0, 10_000.0].map(|v| Path(vec![v]));
    let (e, trip) = (Path(vec![1500.0]), Trip { path, toll: 0.5 });
    let (stack, count) = (&mut Path(vec![7.0, 2e5, 1e5]), "3".parse().unwrap());
    let m = model! {
        let first = trace(a);
        min x*first + hadamard(b, 0.5) + trace(inv(c)) + trace(d + e) + trace(trip.path)
            + diag(stack) + diag(stack) + logdet(count) + concat(steps, toll);
    };
    // 1 + 20 + 100 + 2000 + 10000 + 100000 + 200000 + 3 + 4000000
    close(m.value(&[1.0]).unwrap(), 4_312_124.0, 1e-14);
    assert_eq!((trip.toll, &stack.0[..]), (0.5, &[7.0][..]));
}

#[test]
fn however_they_are_imported_they_only_borrow() {
    let a = vec![vec![1.0, 2.0], vec![3.0, 4.0]];
    let by_glob = {
        use tr_model::functions::*;
        model! { min x + trace(a) + trace(a*a) + sum(diag(a[0][..])) }.value(&[0.0])
    };
    let by_name = {
        use tr_model::functions::trace;
        model! { min x + trace(a) + trace(a) }.value(&[0.0])
    };
    let by_path = {
        use tr_model::functions as f;
        model! { min x + tr_model::functions::trace(a) + 2*f::trace(&a) }.value(&[0.0])
    };
    let beside = {
        use tr_model::functions::*;
        fn trace(rows: Vec<Vec<f64>>) -> f64 {
            rows[0][1]
        }
        model! { min x + trace(a) + sum(diag(a)) }.value(&[0.0])
    };
    let values = [by_glob, by_name, by_path, beside].map(Result::unwrap);
    assert_eq!((values, a.len()), ([37.0, 10.0, 15.0, 7.0], 2));
}
