//! Two damped tones on an offset, fitted to a long recording.

use tr_model::model;

use super::{Pairing, remote};
use crate::Outcome;
use crate::models::noise;
use crate::peers::process::Process;

const SAMPLES: usize = 100_000;
/// The offset, and each tone's amplitude, damping, angular frequency and phase.
const TRUTH: [f64; 9] = [0.2, 3.0, 0.5, 9.0, 0.4, 1.5, 0.2, 14.0, -1.0];
const GUESS: [f64; 9] = [0.0, 2.0, 0.3, 9.3, 0.0, 2.0, 0.3, 13.8, -0.5];

pub fn two_tones() -> Outcome<Pairing> {
    let sample = |i: usize| {
        let t = 6.0 * i as f64 / SAMPLES as f64;
        let tone = |p: &[f64]| p[0] * (-p[1] * t).exp() * (p[2] * t + p[3]).cos();
        [
            t,
            TRUTH[0] + tone(&TRUTH[1..]) + tone(&TRUTH[5..]) + 0.3 * noise(i, 0),
        ]
    };
    let samples: Vec<_> = (0..SAMPLES).map(sample).collect();
    let mut ceres = Process::ceres("ceres_tones.cc")?;
    ceres.tell(&GUESS)?;
    ceres.tell(samples.as_flattened())?;
    Ok(Pairing {
        build: Box::new(move || {
            Box::new(model! {
                var p[0..9]; start p = GUESS;
                min 0.5*sum((p[0] + p[1]*exp(-p[2]*t)*cos(p[3]*t + p[4]) + p[5]*exp(-p[6]*t)*cos(p[7]*t + p[8]) - y)^2
                    for &[t, y] in &samples);
            })
        }),
        peer: remote(ceres),
    })
}
