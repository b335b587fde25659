"""CasADi's side of the `step` benchmark.

For each line of input, `graph` or `compiled`, it prints the seconds for one step, and then the sums
of the squares of the values, the Jacobian and the Hessian's triangle.
"""

import sys
import time

import casadi as ca
import numpy as np
from quadrotor import step

STEPS = int(sys.argv[1])

inputs, weights = ca.SX.sym("inputs", 16), ca.SX.sym("weights", 12)
after = step(inputs[:12], inputs[12:], 0.05)
outputs = [after, ca.jacobian(after, inputs), ca.tril(ca.hessian(ca.dot(weights, after), inputs)[0])]
arguments = [0.3 * np.sin(np.arange(16.0 * STEPS)), np.cos(np.arange(12.0 * STEPS))]


def prepare(name, options):
    function = ca.Function(name, [inputs, weights], outputs, {"cse": True, **options}).map(STEPS)
    buffer, evaluate = function.buffer()
    results = [np.zeros(function.nnz_out(k)) for k in range(3)]
    for k, argument in enumerate(arguments):
        buffer.set_arg(k, memoryview(argument))
    for k, result in enumerate(results):
        buffer.set_res(k, memoryview(result))
    return evaluate, results, buffer, function


compiler = {"jit": True, "compiler": "shell", "jit_options": {"flags": ["-O2"]}}
ways = {"graph": prepare("graph", {}), "compiled": prepare("compiled", compiler)}
for line in sys.stdin:
    evaluate, results, *_ = ways[line.strip()]
    began = time.perf_counter()
    evaluate()
    seconds = time.perf_counter() - began
    print(seconds / STEPS, *(float(result @ result) for result in results), flush=True)
