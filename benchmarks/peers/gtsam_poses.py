"""GTSAM's side of src/specialists/poses.rs.

It reads a line each of deviations, first poses and edges. For each further line it prints success,
iterations, seconds and the objective. Python builds the graph, so the clock starts after that.
"""

import sys
import time

import gtsam
import numpy as np

deviations, poses, edges = (np.array(sys.stdin.readline().split(), float) for _ in range(3))
start, graph = gtsam.Values(), gtsam.NonlinearFactorGraph()
for key, pose in enumerate(poses.reshape(-1, 3)):
    start.insert(key, gtsam.Pose2(*pose))
noise = gtsam.noiseModel.Diagonal.Sigmas(deviations)
# Nothing else fixes the frame, so this prior is met exactly.
graph.addPriorPose2(0, gtsam.Pose2(), noise)
for first, second, *motion in edges.reshape(-1, 5):
    graph.add(gtsam.BetweenFactorPose2(int(first), int(second), gtsam.Pose2(*motion), noise))

settings = gtsam.LevenbergMarquardtParams()
for _ in sys.stdin:
    began = time.perf_counter()
    solver = gtsam.LevenbergMarquardtOptimizer(graph, start, settings)
    solver.optimize()
    seconds = time.perf_counter() - began
    print(int(solver.iterations() < settings.getMaxIterations()), solver.iterations(), seconds, solver.error(), flush=True)
