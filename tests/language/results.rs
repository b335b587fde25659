//! Structs, tuples and arrays from functions.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tr_model::{Real, model};

use crate::support::{agree, all_close, close, invalid};

struct Split<D> {
    top: [D; 2],
    rest: D,
    each: Vec<D>,
}

fn split<D: Real>(a: D, b: D) -> Split<D> {
    Split {
        top: [a * b, a + b],
        rest: a - b,
        each: vec![a.exp(), b.sin(), a * a],
    }
}

fn polar<D: Real>(r: D, angle: D) -> (D, D) {
    (r * angle.cos(), r * angle.sin())
}

#[test]
fn fields_and_patterns_are_what_they_pick() {
    let (names, ends) = (["p", "q"], (2.0, 5));
    let short = model! {
        var a; var b; var w[names];
        let drum = split(a, b);
        let stage[k in 0..2] = split(a + k, b);
        let named[key in names] = split(w[key], a);
        let (east, north) = polar(a, b);
        let [first, _] = drum.top;
        let (low, high) = ends;
        let (c, d) = (a*b, 3);
        min sum_squares(drum.top - [6, 5]) + drum.rest*drum.each[2] + east*north + first^d + c;
        stage[k].top[0] + sum(stage[k].each) >= low for k in 0..2;
        named["q"].top[0] + split(b, a).rest*polar(b, a).1 <= high;
    };
    let long = model! {
        var a; var b; var w[0..2];
        min (a*b - 6)^2 + (a + b - 5)^2 + (a - b)*a^2 + a^2*cos(b)*sin(b) + (a*b)^3 + a*b;
        (a + k)*b + exp(a + k) + sin(b) + (a + k)^2 >= 2 for k in 0..2;
        w[1]*a + (b - a)*b*sin(a) <= 5;
    };
    agree(&short, &long, &[0.7, -1.3, 0.4, 2.1]);
    assert!(short.latex().contains(".rest"), "{}", short.latex());
}

#[test]
fn a_pattern_names_its_results() {
    let m = model! { var r start 1; var angle; let (east, north) = polar(r, angle); east = 3; north = 4 };
    let s = m.solve().unwrap();
    all_close(
        &[s.r, s.lets().east, s.lets().north],
        &[5.0, 3.0, 4.0],
        1e-8,
    );
    invalid(
        model! { var w[0..3]; let [a, b] = w; min a*b }.solve(),
        &["length 3", "2 places"],
    );
}

#[test]
fn a_function_runs_once_however_its_results_are_picked() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    fn both<D: Real>([a, b]: [D; 2]) -> ([D; 2], D) {
        RUNS.fetch_add(1, Relaxed);
        ([a * b, a / b], a.exp())
    }
    fn pair<D: Real>(v: [D; 2]) -> [D; 2] {
        both(v).0
    }
    let runs = |value: f64| (value, RUNS.swap(0, Relaxed));
    let x = [1.0, 2.0];
    let whole = runs(
        model! { var w[0..2]; min sum(pair(pair(2*exp(w)))) }
            .value(&x)
            .unwrap(),
    );
    let picked = runs(
        model! { var w[0..2]; min sum(pair(pair(2*exp(w)))[i] for i in 0..2) }
            .value(&x)
            .unwrap(),
    );
    assert_eq!((picked, whole.1), (whole, 2));
    let fields = runs(
        model! { var w[0..2]; min both(w).0[0] + both(w).0[1] + ln(both(w).1) }
            .value(&x)
            .unwrap(),
    );
    close(fields.0, 3.5, 1e-14);
    assert_eq!(fields.1, 1);
    let m = model! { var w[0..2]; for k in 1..4 { let r = both(k*w); r.0 >= 0; r.1 <= 99; r.1 >= w[0] } };
    assert_eq!(
        (m.constraints(&x).unwrap().len(), RUNS.swap(0, Relaxed)),
        (12, 3)
    );
}

#[test]
fn calls_with_other_data_stay_apart() {
    fn scaled<D: Real>(factor: &f64, a: D) -> [D; 1] {
        [a * *factor]
    }
    let factors = [2.0, 30.0];
    let m = model! { min sum(scaled(&factors[k], x)[0] + scaled(&{ 100.0*factors[k] }, x)[0] for k in 0..2) };
    close(m.value(&[1.0]).unwrap(), 3232.0, 1e-14);
}

#[test]
fn a_name_that_is_bound_again_keeps_its_fields() {
    let rows = [(1.0, 2.0), (3.0, 4.0)];
    let m = model! { let r = x - 1; let s = x; min r^2 + s + sum(r.1 for r in rows); s.t. x >= 0 };
    close(m.value(&[3.0]).unwrap(), 13.0, 1e-14);
}

#[test]
fn a_struct_is_among_the_lets() {
    struct Nested<D> {
        inner: Split<D>,
        ends: (D, D, D),
    }
    fn nested<D: Real>(a: D) -> Nested<D> {
        Nested {
            inner: split(a, a * a),
            ends: (a, a + a, -a),
        }
    }
    model! {
        struct Drum(names: &[&str], ends: (f64, f64));
        var a; var b; param p = 3;
        let before = a;
        let drum = split(a, b);
        let stage[k in 1..3] = split(a + k, b);
        let named[key in names] = split(a, b*{key.len()});
        let lower[i in 1..3, j in 0..i] = split(a*i, b + j);
        let none[k in 0..0] = split(a, b);
        let deep = nested(a);
        let given = ends;
        let after = b;
        let [product, _] = drum.top;
        min (a - p)^2 + (b - 2)^2;
        drum.rest + stage[1].top[0] + stage[2].rest + sum(named["pq"].top) + lower[2, 1].top[1] >= 0;
        deep.inner.rest + deep.ends.2 + deep.inner.top[0] >= given.1;
        none[k].top[0] >= 0 for k in 0..0;
        for k in 0..2 { let own = split(a, b); own.rest >= -k }
    }
    let drum = Drum::new(&["p", "pq"], (0.0, -9.0));
    let s = drum.solve().unwrap();
    let lets = s.lets();
    // With a = 3 and b = 2.
    all_close(
        &[lets.before, lets.after, lets.product, lets.drum.rest],
        &[3.0, 2.0, 6.0, 1.0],
        1e-6,
    );
    all_close(&lets.drum.top, &[6.0, 5.0], 1e-6);
    all_close(&lets.stage[2].top, &[10.0, 7.0], 1e-6);
    all_close(&[lets.stage[1].rest, lets.stage[2].rest], &[2.0, 3.0], 1e-6);
    all_close(&lets.named["pq"].top, &[12.0, 7.0], 1e-6);
    all_close(&lets.lower[(2, 1)].top, &[18.0, 9.0], 1e-6);
    let deep = &lets.deep;
    all_close(
        &[
            deep.inner.rest,
            deep.inner.top[0],
            deep.ends.2,
            lets.given.1,
        ],
        &[-6.0, 27.0, -3.0, -9.0],
        1e-6,
    );
    assert_eq!(
        (lets.none.len(), lets.named.len(), lets.lower.len()),
        (0, 2, 3)
    );
    let change = s.sensitivity().unwrap().to(|p| p.p).unwrap();
    all_close(&change.lets().stage[2].top, &[2.0, 1.0], 1e-6);

    let only = model! { var a; let ray = polar(a, 0); min (ray.0 - 4)^2 };
    let held = model! { var t = 1; let first = t; part own = only; min own.objective() };
    close(held.solve().unwrap().own.lets().ray.0, 4.0, 1e-7);
}
