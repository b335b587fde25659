//! A model of each specialist's own kind, beside that specialist with its own derivatives.

mod cones;
mod fit;
mod flight;
mod poses;

use crate::models::Built;
use crate::peers::process::Process;
use crate::timing::{Race, readable, timed};
use crate::{Outcome, require};

/// The share by which the two objectives may differ.
const AGREEMENT: f64 = 1e-4;

/// What a peer reports of one solve.
struct Report {
    is_solved: bool,
    iterations: usize,
    seconds: f64,
    objective: f64,
}

type Peer = Box<dyn FnMut() -> Outcome<Report>>;

/// One problem, stated for both sides.
struct Pairing {
    build: Box<dyn Fn() -> Box<dyn Built>>,
    peer: Peer,
}

type Entry = (&'static str, &'static str, fn() -> Outcome<Pairing>);

const ENTRIES: [Entry; 4] = [
    ("track", "Clarabel", cones::track),
    ("shooting", "Fatrop", flight::shooting),
    ("mower", "GTSAM", poses::mower),
    ("two tones", "Ceres", fit::two_tones),
];

fn remote(mut process: Process) -> Peer {
    Box::new(move || {
        let [solved, iterations, seconds, objective] = process.ask("solve")?;
        Ok(Report {
            is_solved: solved == 1.0,
            iterations: iterations as usize,
            seconds,
            objective,
        })
    })
}

/// Prints the model's row, and fails unless we are ahead.
fn race((model, name, prepare): Entry) -> Outcome {
    let Pairing { build, mut peer } = prepare()?;
    let ((objective, iterations), theirs) = (build().minimum()?, peer()?);
    require(
        theirs.is_solved && (objective - theirs.objective).abs() <= AGREEMENT * objective.abs(),
        &format!(
            "the same solution of {model}: {objective}, and {name}'s {}",
            theirs.objective
        ),
    )?;
    let race = Race::judge(
        [&mut || timed(|| build().minimum()).0, &mut || {
            peer().map_or(f64::NAN, |report| report.seconds)
        }],
        |[own, other]| own < other,
    );
    let ([own, other], ratio) = (
        race.times().map(readable),
        race.median(|[own, other]| other / own),
    );
    println!(
        "| {model} | {name} | {own} | {other} ({ratio:.2}×) | {iterations} | {} |",
        theirs.iterations
    );
    require(
        ratio > 1.0,
        &format!("a solution of {model} ahead of {name}"),
    )
}

pub fn run() -> Outcome {
    println!("| Model | Peer | tr-model | The peer | Our iterations | The peer's |");
    println!("|---|---|--:|--:|--:|--:|");
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let fault = |entry| one_thread.install(|| race(entry).err().map(|error| error.to_string()));
    let faults: Vec<_> = ENTRIES.into_iter().filter_map(fault).collect();
    match faults.is_empty() {
        true => Ok(()),
        false => Err(faults.join("\n").into()),
    }
}
