use rand::SeedableRng;
use rand::rngs::SmallRng;
use tr_model::{Real, Scaling, Status, model};

use crate::support::{agree, all_close, close, fails, invalid, numbers};

model! {
    pub struct Tank(rate: f64);
    var feed; var out; var size >= 0 start 1;
    param speed = rate;
    let cost = size^2;
    min cost + 7;
    balance: out*(1 + speed*size) = feed;
}

model! {
    pub struct Train(rates: &[f64]);
    part tank[i in 0..rates.len()] = Tank::new(rates[i]);
    let cost = sum(tank.cost);
    pipe: tank[i].feed = tank[i-1].out for i in 1..rates.len();
}

fn grown<D: Real>([a, b]: [D; 2]) -> [D; 2] {
    [a + 0.1 * b.sin(), b + 0.1 * a * a]
}

model! {
    struct Scenario(goal: &[f64], weight: f64);
    param top = 0.6;
    var X[0..2, 0..2] <= top; var push;
    min weight*(sum_squares(X[1] - goal) + 0.1*abs(push));
    step: X[1] = grown(X[0]) + [push, 0];
    0.3 >= X[0, 0] + X[0, 1];
    band: -1 - push <= X[1, 1] <= 1 + push;
    room: 0.5 >= push;
}

#[test]
fn a_model_in_parts_is_its_flat_form() {
    for seed in 0..12 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let n = 1 + seed as usize % 4;
        let goals: Vec<_> = (0..n).map(|_| numbers(random, 2)).collect();
        let weights: Vec<_> = numbers(random, n).iter().map(|u| 2.0 + u).collect();
        let held = model! {
            var first[0..2];
            part case[k in 0..n] = Scenario::new(&goals[k], weights[k]);
            min sum_squares(first) + sum(case[k].objective() for k in 0..n);
            shared: case[k].X[0] = first for k in 0..n;
        };
        let flat = model! {
            var first[0..2]; var Z[0..n, 0..5];
            min sum_squares(first) + sum(weights[k]*(sum_squares(Z[k, 2..4] - goals[k]) + 0.1*abs(Z[k, 4])) for k in 0..n);
            Z[.., ..4] <= 0.6;
            step: Z[k, 2..4] = grown(Z[k, ..2]) + [Z[k, 4], 0] for k in 0..n;
            0.3 >= Z[k, 0] + Z[k, 1] for k in 0..n;
            band: -1 - Z[k, 4] <= Z[k, 3] <= 1 + Z[k, 4] for k in 0..n;
            room: 0.5 >= Z[k, 4] for k in 0..n;
            shared: Z[k, ..2] = first for k in 0..n;
        };
        if n == 1 {
            agree(&held, &flat, &numbers(random, 7));
        }
        let (a, b) = (held.solve().unwrap(), flat.solve().unwrap());
        all_close(a.point(), b.point(), 1e-7);
        close(a.objective(), b.objective(), 1e-9);
        let (ours, theirs) = (a.duals(), b.duals());
        all_close(&ours.shared, &theirs.shared, 1e-6);
        for (k, case) in ours.case.iter().enumerate() {
            all_close(&case.step, &theirs.step[2 * k..2 * k + 2], 1e-6);
            all_close(
                &[case.band, case.room],
                &[theirs.band[k], theirs.room[k]],
                1e-6,
            );
            close(a.slacks().case[k].band, b.slacks().band[k], 1e-6);
            close(a.case[k].push, b.Z[(k, 4)], 1e-7);
        }
    }
}

/// Equal tanks halve the feed twice: (1 + size)² = 4.
#[test]
fn parts_nest_and_are_read_by_name() {
    let m = model! {
        var spare >= 3;
        part line[name in ["north", "south"]] = Train::new(&[1.0, if name == "north" { 1.0 } else { 2.0 }]);
        part extra = model! { var spare; max -(spare - 5)^2 };
        min line["north"].cost + line["south"].tank[0].objective() + spare - extra.objective() + line["south"].tank[1].cost;
        line[name].tank[0].feed = 1 for name in ["north", "south"];
        purity: line["north"].tank[1].out <= 0.25;
        start extra.spare = 4;
    };
    let s = m.solve().unwrap();
    all_close(
        &[s.line["north"].tank[1].size, s.extra.spare, s.spare],
        &[1.0, 5.0, 3.0],
        1e-7,
    );
    all_close(
        &[s.objective(), s.lets().line["north"].cost, s.duals().purity],
        &[12.0, 2.0, -16.0],
        1e-6,
    );
    close(s.duals().line["north"].tank[1].balance, 8.0, 1e-6);
    let table = s.to_string();
    assert!(
        table.contains("line[north].tank[1].size") && table.contains("line[south].tank[0].balance"),
        "{table}"
    );
    assert!(m.to_nl().unwrap().row.contains("line[north].pipe[0]"));
    #[cfg(feature = "serde")]
    close(
        s.record().lets["line[north].tank[0].cost"].values[0],
        1.0,
        1e-6,
    );
}

/// The size is (1/out − 1)/speed.
#[test]
fn sensitivities_guesses_and_errors_name_the_part() {
    let m = model! { var t = 0; part tank[i in 0..2] = Tank::new(2); tank.feed = 1; tank.out = [0.5, 0.2] };
    let s = m.solve().unwrap();
    let slopes = s.sensitivity().unwrap().to(|p| p.tank[1].speed).unwrap();
    all_close(
        &[
            slopes.tank[0].size,
            slopes.tank[1].size,
            slopes.lets().tank[1].cost,
        ],
        &[0.0, -1.0, -4.0],
        1e-7,
    );
    let mut solver = m.solver();
    solver.guess_mut(&m).tank[1].size = f64::NAN;
    invalid(solver.resolve(&m), &["tank[1].size has a guess"]);

    let line = model! { var slope; let twice = 2*slope; min (slope - 1)^2 + (slope - 3)^2 };
    let fit = model! { var t = 0; part own = line; min own.objective() }
        .solve()
        .unwrap();
    let errors = fit
        .covariance(Scaling::Residuals)
        .unwrap()
        .standard_errors();
    all_close(
        &[errors.own.slope, errors.lets().own.twice],
        &[1.0, 2.0],
        1e-7,
    );
}

#[test]
fn messages_name_the_part() {
    invalid(
        Train::new(&[1.0, f64::NAN]).solve(),
        &["tank[1].rate is NaN"],
    );
    invalid(
        model! { part tank[0..2] = Tank::new(1); min tank[2].size }.solve(),
        &["tank[2] is outside"],
    );
    invalid(
        model! { part tank = Tank::new(1); min tank.size[0] }.solve(),
        &["size[0] has an index"],
    );
    invalid(
        model! { part tank = Tank::new(1); start tank.cost = 1 }.solve(),
        &["no variable"],
    );
    let m =
        model! { part line = Train::new(&[1.0, 1.0]); line.tank[0].out = 1; line.tank[1].feed = 2 };
    fails(
        m.solve(),
        Status::Infeasible,
        &["line.pipe[0]", "line.tank[1].feed"],
    );
    let inner = model! { var w[0..2]; min sum(ln(w[i]) for i in 0..2) };
    let middle = model! { part log[0..2] = inner; min sum(log.objective()) };
    let m = model! { part all = middle; min all.objective() };
    fails(
        m.value(&[1.0, 1.0, 1.0, -1.0]),
        Status::EvaluationFailed,
        &["`ln(w[i])`", "all.log[1], i = 1"],
    );
}

#[test]
fn many_parts_are_summed_up_in_the_table() {
    let rates = vec![1.0; 50];
    let m = model! { part line = Train::new(&rates); min line.cost; line.tank[0].feed = 1; line.tank[49].out = 0.5 };
    let s = m.solve().unwrap();
    close(s.line.tank[20].size, 2f64.powf(0.02) - 1.0, 1e-7);
    let table = s.to_string();
    assert!(
        table.contains("line.tank.size")
            && table.contains("line.tank.balance")
            && table.lines().count() < 12,
        "{table}"
    );
}

#[test]
fn a_part_brings_its_complements() {
    let valve = model! { var flow; var drop; shut: flow >= 0 complements drop >= 0 };
    let m = model! { part v[0..2] = valve; min sum_squares(v.flow - [2, -1]) + sum_squares(v.drop - [-1, 3]) };
    let s = m.solve().unwrap();
    all_close(s.point(), &[2.0, 0.0, 0.0, 3.0], 1e-7);
    close(s.duals().v[1].shut, 2.0, 1e-6);
}

#[test]
fn every_struct_of_variables_leads_to_its_lets() {
    let line = |k: f64| {
        model! { var slope; param p = k; let scaled[i in 1..3] = i*k*slope; min (slope - p)^2 + (slope - p - 2)^2 }
    };
    let pair = model! { part line[k in 1..3] = line(f64::from(k)); let both = line[1].slope + line[2].slope;
    min line[1].objective() + line[2].objective() };
    let m = model! { var t = 7; let first = t; part pair = pair; min pair.objective() };
    let mut solver = m.solver();
    solver.resolve(&m).unwrap();
    // The slopes are k + 1, each the mean of two points, with the variance 4/(4 - 2)/2 = 1.
    let s = solver.resolve(&m).unwrap().clone();
    all_close(&s.pair.line[2].lets().scaled, &[6.0, 12.0], 1e-7);
    all_close(&[s.pair.lets().both, (*s).lets().first], &[5.0, 7.0], 1e-7);
    let errors = s.covariance(Scaling::Residuals).unwrap().standard_errors();
    all_close(&errors.pair.line[2].lets().scaled, &[2.0, 4.0], 1e-7);
    let change = s.sensitivity().unwrap().to(|p| p.pair.line[2].p).unwrap();
    all_close(&change.pair.line[2].lets().scaled, &[2.0, 4.0], 1e-7);
    all_close(&change.pair.line[1].lets().scaled, &[0.0, 0.0], 1e-7);

    assert!(s.bound_duals().lets().pair.line[2].scaled[2].is_nan());
    assert!(solver.guess_mut(&m).pair.lets().both.is_nan());
    let refused = s
        .profile(|v| v.pair.lets().both, 0.95, Scaling::Residuals)
        .unwrap_err();
    assert!(refused.to_string().contains("variable"), "{refused}");
}
