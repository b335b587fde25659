//! The models. All are minimised, and have one local solution within reach of the start.

mod applied;
pub mod quadrotor;

use tr_model::{Error, Model, ModelProblem, Names, Options, Stats, model};

use crate::pendulum::{Controller, HORIZON};

/// A built model of any type.
pub trait Built {
    fn solve(&self, options: &Options) -> Result<(Vec<f64>, Stats), Error>;
    /// The least objective, and the iterations that it took.
    fn minimum(&self) -> Result<(f64, usize), Error>;
    fn problem(&self) -> Result<ModelProblem, Error>;
}

impl<M: Names + std::ops::Deref<Target = Model<M>>> Built for M {
    fn solve(&self, options: &Options) -> Result<(Vec<f64>, Stats), Error> {
        self.solve_with(options)
            .map(|s| (s.point().to_vec(), *s.stats()))
    }

    fn minimum(&self) -> Result<(f64, usize), Error> {
        self.solve_with(&Options::default())
            .map(|s| (s.objective(), s.stats().iterations))
    }

    fn problem(&self) -> Result<ModelProblem, Error> {
        Model::problem(self)
    }
}

pub type Build = fn() -> Box<dyn Built>;

#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub build: Build,
    /// Whether it is a convex quadratic program.
    pub is_quadratic: bool,
}

const fn nonlinear(name: &'static str, build: Build) -> Case {
    Case {
        name,
        build,
        is_quadratic: false,
    }
}

const fn quadratic(name: &'static str, build: Build) -> Case {
    Case {
        name,
        build,
        is_quadratic: true,
    }
}

const ALL: &[Case] = &[
    nonlinear("Rosenbrock", rosenbrock),
    nonlinear("HS71", hs71),
    nonlinear("decay fit", decay_fit),
    quadratic("Markowitz", markowitz),
    nonlinear("pendulum", || Box::new(Controller::new(HORIZON))),
    nonlinear("smallest ball", smallest_ball),
    nonlinear("power grid", || applied::power_grid(32)),
    nonlinear("collocation", || applied::collocation(500)),
    quadratic("degenerate traffic", || applied::traffic(50)),
    nonlinear("shooting", || quadrotor::shooting(100)),
    nonlinear("logistic regression", logistic_regression),
    quadratic("factor portfolio", || explicit_portfolio(5000)),
    nonlinear("entropic transport", transport),
    quadratic("membrane", membrane),
    nonlinear("rope", rope),
    nonlinear("control", || control(10_000)),
    nonlinear("chain", || chain(100_000)),
];

/// All the models, or those whose names contain the variable `MODEL`.
pub fn chosen() -> Result<Vec<&'static Case>, String> {
    let part = std::env::var("MODEL").unwrap_or_default();
    let cases: Vec<_> = ALL
        .iter()
        .filter(|case| case.name.contains(&part))
        .collect();
    if cases.is_empty() {
        return Err(format!("no model's name contains `{part}`"));
    }
    Ok(cases)
}

/// A number in (−1, 1) that looks random.
pub fn noise(i: usize, j: usize) -> f64 {
    let mixed = ((i * 7919 + j + 1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

fn rosenbrock() -> Box<dyn Built> {
    Box::new(model! { min 100*(x2 - x1^2)^2 + (1 - x1)^2, start x = [-1.2, 1] })
}

fn hs71() -> Box<dyn Built> {
    Box::new(model! {
        min x1*x4*(x1 + x2 + x3) + x3,
        x1*x2*x3*x4 >= 25, dot(x, x) = 40, 1 <= x <= 5, start x = [1, 5, 5, 1]
    })
}

fn decay_fit() -> Box<dyn Built> {
    Box::new(model! {
        var level; var excess start 1; var rate >= 0 start 1;
        min sum((level + excess*exp(-rate*i/20) - (2 + 5*exp(-i/30) + 0.1*noise(i, 0)))^2 for i in 0..100);
    })
}

fn markowitz() -> Box<dyn Built> {
    let n = 30;
    Box::new(model! {
        var 0 <= w[0..n] <= 0.2 start 1/n;
        min sum((1 + i/n)*(1 + j/n)/(1 + abs(i - j))*w[i]*w[j] for i in 0..n for j in 0..n)
            - sum((1 + i/n + 0.5*noise(i, 0))*w[i] for i in 0..n);
        s.t. sum(w) = 1;
    })
}

fn smallest_ball() -> Box<dyn Built> {
    Box::new(model! {
        var centre[0..3]; var square start 1;
        min square;
        s.t. sum((centre[j] - noise(i, j))^2 for j in 0..3) <= square for i in 0..40;
    })
}

fn logistic_regression() -> Box<dyn Built> {
    let (n, samples) = (50, 5000);
    let label = |i: usize| (noise(i, 0) + noise(i, 1) + noise(i, n)).signum();
    Box::new(model! {
        var w[0..n];
        min sum(softplus(-label(i)*sum(noise(i, j)*w[j] for j in 0..n)) for i in 0..samples) + dot(w, w);
    })
}

/// The exposures are variables, so that the peers also see a sparse Hessian.
fn explicit_portfolio(n: usize) -> Box<dyn Built> {
    Box::new(model! {
        var 0 <= w[0..n] <= 20/n start 1/n; var exposure[0..10];
        min 5*dot(exposure, exposure) + sum((3 + noise(i, 10))*w[i]^2 - (1 + 0.3*noise(i, 11))*w[i] for i in 0..n);
        s.t. sum(w) = 1;
        exposure[f] = sum((0.3 + noise(i, f))*w[i] for i in 0..n) for f in 0..10;
    })
}

pub fn portfolio(n: usize) -> Box<dyn Built> {
    Box::new(model! {
        var 0 <= w[0..n] <= 20/n start 1/n;
        let exposure[f in 0..10] = sum((0.3 + noise(i, f))*w[i] for i in 0..n);
        min 5*dot(exposure, exposure) + sum((3 + noise(i, 10))*w[i]^2 - (1 + 0.3*noise(i, 11))*w[i] for i in 0..n);
        s.t. sum(w) = 1;
    })
}

fn transport() -> Box<dyn Built> {
    let n = 100;
    Box::new(model! {
        var flow[0..n, 0..n] >= 0 start 1/n;
        min sum(abs(i - j)/n*flow[i, j] + 0.1*xlogx(flow[i, j]) for i in 0..n for j in 0..n);
        s.t. sum(flow[i, j] for j in 0..n) = 1 + 0.5*noise(i, 0) for i in 0..n;
        sum(flow[i, j] for i in 0..n) <= 1.2 for j in 0..n;
    })
}

fn membrane() -> Box<dyn Built> {
    let n = 120;
    Box::new(model! {
        var u[i in 0..=n, j in 0..=n] >= 0.3 - 4*((i/n - 0.4)^2 + (j/n - 0.5)^2);
        min sum((u[i + 1, j] - u[i, j])^2 + (u[i, j + 1] - u[i, j])^2 + 4*u[i, j]/n^2 for i in 0..n for j in 0..n);
        s.t. u[i, j] = 0 for i in 0..=n for j in 0..=n if i % n == 0 || j % n == 0;
    })
}

fn rope() -> Box<dyn Built> {
    let n = 2000;
    Box::new(model! {
        var across[i in 0..=n] start i; var up[0..=n];
        min sum(up)/n;
        s.t. across[0] = 0; up[0] = 0; across[n] = n; up[n] = 0;
        (across[i + 1] - across[i])^2 + (up[i + 1] - up[i])^2 <= 1.5 for i in 0..n;
    })
}

/// A Duffing oscillator, steered to rest.
pub fn control(n: usize) -> Box<dyn Built> {
    Box::new(model! {
        let h = 8/n;
        var place[0..=n]; var speed[0..=n] >= -0.8; var -1 <= force[0..n] <= 1;
        min sum(place[t]^2 + speed[t]^2 + 0.1*force[t]^2 for t in 0..n);
        s.t. place[0] = 1; speed[0] = 0;
        place[t + 1] = place[t] + h*speed[t] for t in 0..n;
        speed[t + 1] = speed[t] + h*(force[t] - place[t] - 0.3*place[t]^3) for t in 0..n;
    })
}

pub fn chain(n: usize) -> Box<dyn Built> {
    Box::new(model! {
        var -1 <= x[0..n] <= 1;
        min sum((x[i + 1] - x[i])^4 for i in 0..n-1) + sum((x[i] - 2*noise(i, 0))^2 for i in 0..n);
    })
}
