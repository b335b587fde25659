//! The pose graph of a mower, which drives up and down a lawn and sights the lane beside its own.

use std::f64::consts::PI;

use tr_model::{Real, model};

use super::{Pairing, remote};
use crate::Outcome;
use crate::models::noise;
use crate::peers::process::Process;

const LANES: usize = 50;
const LANE: usize = 60;
const POSES: usize = LANES * LANE;
/// The standard deviations of a measurement's two distances and its angle.
const DEVIATIONS: [f64; 3] = [0.03, 0.03, 0.005];

/// East, north and heading.
type Pose<D = f64> = [D; 3];

/// `a` followed by `b`.
fn compose<D: Real>([x, y, heading]: Pose<D>, b: Pose<D>) -> Pose<D> {
    let (sin, cos) = (heading.sin(), heading.cos());
    [
        x + b[0] * cos - b[1] * sin,
        y + b[0] * sin + b[1] * cos,
        heading + b[2],
    ]
}

fn inverse<D: Real>([x, y, heading]: Pose<D>) -> Pose<D> {
    let zero = D::from(0.0);
    compose([zero, zero, -heading], [-x, -y, zero])
}

/// The twist that takes the measured motion to the estimated one, which is GTSAM's residual.
fn twist<D: Real>(from: Pose<D>, to: Pose<D>, measured: Pose) -> Pose<D> {
    let [x, y, turn] = compose(inverse(compose(from, measured.map(D::from))), to);
    let turn = turn.sin().atan2(turn.cos());
    // (θ/2)·cot(θ/2), by its series where the closed form cancels.
    let diagonal = match turn * turn < D::from(1e-6) {
        true => 1.0 - turn * turn / 12.0,
        false => 0.5 * turn * turn.sin() / (1.0 - turn.cos()),
    };
    [
        diagonal * x + 0.5 * turn * y,
        diagonal * y - 0.5 * turn * x,
        turn,
    ]
}

fn truth(k: usize) -> Pose {
    let (lane, along) = (k / LANE, k % LANE);
    match lane % 2 {
        0 => [along as f64, lane as f64, 0.0],
        _ => [(LANE - 1 - along) as f64, lane as f64, PI],
    }
}

/// The odometry, and then a sighting from every third pose.
fn edges() -> Vec<(usize, usize, Pose)> {
    let beside = |k: usize| (k - 1 - 2 * (k % LANE), k);
    let pairs = (1..POSES)
        .map(|k| (k - 1, k))
        .chain((LANE + 1..POSES).step_by(3).map(beside));
    let measure = |(edge, (from, to))| {
        // Uniform noise with those deviations.
        let error = [0, 1, 2].map(|c| 3f64.sqrt() * DEVIATIONS[c] * noise(edge, c));
        (
            from,
            to,
            compose(compose(inverse(truth(from)), truth(to)), error),
        )
    };
    pairs.enumerate().map(measure).collect()
}

pub fn mower() -> Outcome<Pairing> {
    let (edges, mut reckoned) = (edges(), vec![[0.0; 3]]);
    for &(from, _, motion) in &edges[..POSES - 1] {
        reckoned.push(compose(reckoned[from], motion));
    }
    let flat =
        |&(from, to, [x, y, turn]): &(usize, usize, Pose)| [from as f64, to as f64, x, y, turn];
    let mut gtsam = Process::python("gtsam_poses.py", &[])?;
    gtsam.tell(&DEVIATIONS)?;
    gtsam.tell(reckoned.as_flattened())?;
    gtsam.tell(&edges.iter().flat_map(flat).collect::<Vec<_>>())?;
    Ok(Pairing {
        build: Box::new(move || {
            Box::new(model! {
                var pose[k in 0..POSES, c in 0..3] start reckoned[k][c];
                min 0.5*sum(sum_squares(twist(pose[from], pose[to], seen)/DEVIATIONS) for &(from, to, seen) in &edges);
                pose[0] = 0;
            })
        }),
        peer: remote(gtsam),
    })
}
