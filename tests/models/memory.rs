//! A lack of memory is an error that says how much is needed, and never ends the process.

use std::process::Command;

use tr_model::{Error, Options, Status, model};

use crate::support::fails;

const MEBIBYTE: usize = 1 << 20;

/// Runs `work` in a process of its own, whose address space is limited to 2 GB.
fn with_little_memory(test: &str, work: fn()) {
    const INSIDE: &str = "TR_MODEL_HAS_LITTLE_MEMORY";

    if std::env::var_os(INSIDE).is_some() {
        return work();
    }
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 2000000 && exec \"$0\" --exact \"$1\""]);
    command.arg(std::env::current_exe().unwrap()).arg(test);
    let output = command.env(INSIDE, "").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(printed.contains(" 1 passed"), "{printed}");
}

/// Reserves all of the address space but for so many mebibytes.
fn leave(mebibytes: usize) -> Vec<u8> {
    let reserve = |amount: usize| {
        let mut ballast = Vec::new();
        let outcome = ballast.try_reserve_exact(amount * MEBIBYTE);
        outcome.ok().map(|()| std::hint::black_box(ballast))
    };
    let most = (0..2000).rev().find(|&amount| reserve(amount).is_some());
    reserve(most.unwrap() - mebibytes).unwrap()
}

#[test]
fn a_model_is_refused_until_there_is_room_for_it() {
    fn sweep(solve: impl Fn(&Options) -> Result<(), Error>) {
        let is_refused = |mebibytes: &usize| {
            let _ballast = leave(*mebibytes);
            let refusal = solve(&Options::default().iteration_limit(1)).err();
            let refusal = refusal.filter(|error| error.status() != Status::IterationLimit);
            let check = |error| {
                fails(
                    Err::<(), _>(error),
                    Status::InvalidModel,
                    &["needs about", "MiB"],
                )
            };
            refusal.map(check).is_some()
        };
        let amounts = [50, 80, 130, 200, 320];
        let refusals = amounts.into_iter().take_while(is_refused).count();
        assert!((1..amounts.len()).contains(&refusals), "{refusals}");
    }

    with_little_memory(
        "memory::a_model_is_refused_until_there_is_room_for_it",
        || {
            sweep(|options| {
                model! { var x[0..100_000]; min sum_squares(x - 1) }
                    .solve_with(options)
                    .map(drop)
            });
            sweep(|_| {
                let m = model! { var x[0..900]; min sum((x[i] - x[j] - 1)^2 for i in 0..900, j in 0..900) };
                m.problem().map(drop)
            });
            sweep(|options| {
                let m =
                    model! { var a; var b; min sum(abs(a*sin(i) + b - cos(i)) for i in 0..25_000) };
                m.solve_with(options).map(drop)
            });
        },
    );
}

/// Without the forecast, the memory would run out long before the limit is reached.
#[test]
fn a_filtered_loop_is_refused_from_its_first_passes() {
    with_little_memory(
        "memory::a_filtered_loop_is_refused_from_its_first_passes",
        || {
            let (_ballast, n) = (leave(700), 100_000);
            let m = model! {
                var x[0..n];
                min sum((x[i] - x[j] - 1)^2 for i in (0..n).filter(|i| i % 2 == 0), j in 0..n);
            };
            fails(m.solve(), Status::InvalidModel, &["about 5.0e9 terms"]);
        },
    );
}
