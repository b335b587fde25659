//! The project's benchmarks. Each prints a Markdown table, and fails if it misses its target.

mod compile;
mod derivatives;
#[path = "../../examples/power_flow/dispatch.rs"]
mod dispatch;
mod models;
#[path = "../../examples/power_flow/network.rs"]
mod network;
mod peers;
#[path = "../../examples/control/pendulum.rs"]
mod pendulum;
mod resolve;
mod scaling;
mod solves;
mod specialists;
mod step;
mod timing;

use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Benchmark = (&'static str, fn() -> Outcome);

const BENCHMARKS: [Benchmark; 8] = [
    ("solves", solves::beside_peers),
    ("specialists", specialists::run),
    ("profile", solves::profile),
    ("derivatives", derivatives::run),
    ("step", step::run),
    ("resolve", resolve::run),
    ("scaling", scaling::run),
    ("compile", compile::run),
];

fn require(is_met: bool, target: &str) -> Outcome {
    if is_met {
        Ok(())
    } else {
        Err(format!("missed: {target}").into())
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, model, size] = &arguments[..]
        && flag == scaling::CHILD
    {
        return scaling::child(model, size).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    let names = BENCHMARKS.map(|benchmark| benchmark.0);
    if let Some(unknown) = arguments
        .iter()
        .find(|name| !names.contains(&name.as_str()))
    {
        eprintln!(
            "there is no benchmark `{unknown}`; choose from {}",
            names.join(", ")
        );
        return ExitCode::FAILURE;
    }
    let mut code = ExitCode::SUCCESS;
    for (name, run) in BENCHMARKS {
        if arguments.is_empty() || arguments.iter().any(|argument| argument == name) {
            println!("\n## {name}\n");
            if let Err(error) = run() {
                eprintln!("{error}");
                code = ExitCode::FAILURE;
            }
        }
    }
    code
}
