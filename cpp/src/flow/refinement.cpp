#include "flow/refinement.hpp"

#include <algorithm>
#include <cmath>

namespace fieldchain::detail {

void refine(const Coefficients& coefficients, Solver& solver, const double* source, double shift,
            double accuracy, double* out, std::span<double> work, const Execution& execution) {
    constexpr int max_rounds = 12;
    constexpr double correction_accuracy = 1e-3;
    constexpr double best_accuracy = 1e-12;
    const auto residual = work.first(work.size() / 2);
    const auto correction = work.last(work.size() / 2);
    for (int round = 0; round < max_rounds; ++round) {
        coefficients.residual(source, shift, out, residual);
        solver.solve(residual.data(), correction.data(), correction_accuracy, execution);
        double change = 0;
        double greatest = 0;
        for (Index node = 0; node < std::ssize(correction); ++node) {
            out[node] += correction[node];
            change = std::max(change, std::abs(correction[node]));
            greatest = std::max(greatest, std::abs(out[node]));
        }
        if (change <= std::max(accuracy, best_accuracy) * greatest) return;
    }
    throw RealizationError(
        "the solve is lost in rounding: the rock's contrasts are too great, or the times too long "
        "for the tolerance");
}

}  // namespace fieldchain::detail
