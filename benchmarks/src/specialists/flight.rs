//! The quadrotor's flight, by multiple shooting.

use super::{Pairing, remote};
use crate::Outcome;
use crate::models::quadrotor;
use crate::peers::process::Process;

const STEPS: usize = 100;

pub fn shooting() -> Outcome<Pairing> {
    Ok(Pairing {
        build: Box::new(|| quadrotor::shooting(STEPS)),
        peer: remote(Process::python("fatrop_flight.py", &[STEPS])?),
    })
}
