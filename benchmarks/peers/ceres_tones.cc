// Ceres's side of src/specialists/fit.rs. It reads a line with the guess and one with the samples.
// For each further line it prints success, iterations, seconds and the objective.

#include <ceres/ceres.h>

#include <chrono>
#include <cstdio>
#include <iostream>
#include <iterator>
#include <sstream>

// One residual block holds the whole recording, which is faster than a block for each sample.
struct Recording {
  const std::vector<double>& samples;

  template <typename T>
  static T tone(const T* p, double time) {
    return p[0] * exp(-p[1] * time) * cos(p[2] * time + p[3]);
  }

  template <typename T>
  bool operator()(const T* p, T* residual) const {
    for (auto sample = samples.begin(); sample != samples.end(); sample += 2) {
      *residual++ = p[0] + tone(p + 1, sample[0]) + tone(p + 5, sample[0]) - sample[1];
    }
    return true;
  }
};

std::vector<double> read_numbers() {
  std::string line;
  std::getline(std::cin, line);
  std::istringstream words(line);
  return {std::istream_iterator<double>(words), {}};
}

ceres::Solver::Summary fit(std::vector<double> parameters, const std::vector<double>& samples) {
  ceres::Problem problem;
  using Cost = ceres::AutoDiffCostFunction<Recording, ceres::DYNAMIC, 9>;
  problem.AddResidualBlock(new Cost(new Recording{samples}, samples.size() / 2), nullptr, parameters.data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  return summary;
}

int main() {
  const auto guess = read_numbers();
  const auto samples = read_numbers();
  for (std::string line; std::getline(std::cin, line);) {
    const auto began = std::chrono::steady_clock::now();
    const auto summary = fit(guess, samples);
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    std::printf("%d %zu %g %.17g\n", summary.termination_type == ceres::CONVERGENCE,
                summary.iterations.size() - 1, took.count(), summary.final_cost);
    std::fflush(stdout);
  }
}
