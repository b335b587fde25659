"""Fatrop's side of `shooting` in src/models/quadrotor.rs.

For each line of input it prints success, iterations, seconds and the objective. Differentiating a
whole horizon would give megabytes of C, so one stage is differentiated, and the C calls it in turn.
"""

import sys

import casadi as ca
import numpy as np
from quadrotor import step

STEPS = int(sys.argv[1])
HOVER = 9.81 / 4
FIRST = [4, -3, -2, 0, 0, 0, 0, 0, 1, 0, 0, 0]

stage, duals = ca.SX.sym("stage", 16), ca.SX.sym("duals", 12)
after = step(stage[:12], stage[12:], 3 / STEPS)
advance = ca.Function("advance", [stage], [after], {"cse": True})
linearise = ca.Function("linearise", [stage], [after, ca.jacobian(after, stage)], {"cse": True})
curve = ca.Function("curve", [stage, duals], ca.hessian(ca.dot(duals, after), stage), {"cse": True})

# The unknowns are each state with its thrusts, and then the last state.
size = 16 * STEPS + 12
x, none = ca.MX.sym("x", size), ca.MX.sym("none", 0)
weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", 12 * STEPS)
*stages, _ = ca.vertsplit(x, 16)
rest = np.resize([0] * 12 + [HOVER] * 4, size)
curvature = ca.DM([2 / STEPS] * (16 * STEPS) + [0] * 12)
slope = curvature * (x - rest)
cost = ca.dot(slope, x - rest) / 2
following = [16 * k + i for k in range(1, STEPS + 1) for i in range(12)]
pick = ca.DM(ca.Sparsity.triplet(12 * STEPS, size, list(range(12 * STEPS)), following), 1)

gaps = x[following] - ca.vcat([advance(own) for own in stages])
ends, jacobians = zip(*map(linearise, stages))
hessians, gradients = zip(*map(curve, stages, ca.vertsplit(multipliers, 12)))
jacobian = pick - ca.diagcat(*jacobians, ca.MX(0, 12))
hessian = ca.diag(weight * curvature) - ca.diagcat(*hessians, ca.MX(12, 12))
gradient = weight * slope + pick.T @ multipliers - ca.vertcat(*gradients, ca.MX(12, 1))
derivatives = [
    ca.Function("nlp_jac_g", [x, none], [x[following] - ca.vcat(ends), jacobian]),
    ca.Function("nlp_hess_l", [x, none, weight, multipliers], [gradient, hessian]),
]
options = {
    "cache": {function.name(): function for function in derivatives},
    "jit": True,
    "compiler": "shell",
    "jit_options": {"flags": ["-O2"]},
    "calc_lam_p": False,
    "equality": [True] * (12 * STEPS),
    "structure_detection": "auto",
    "record_time": True,
    "print_time": False,
    "fatrop": {"print_level": 0},
}
solver = ca.nlpsol("flight", "fatrop", {"x": x, "f": cost, "g": gaps}, options)

reach = [np.inf] * 6 + [0.5] * 2 + [np.inf] * 4
lower, upper = np.resize([-a for a in reach] + [0.5] * 4, size), np.resize(reach + [4] * 4, size)
for bound in lower, upper:
    bound[:12], bound[-12:] = FIRST, 0
for _ in sys.stdin:
    objective = float(solver(x0=rest, lbx=lower, ubx=upper, lbg=0, ubg=0)["f"])
    stats = solver.stats()
    print(int(stats["success"]), stats["iter_count"], stats["t_wall_total"], objective, flush=True)
