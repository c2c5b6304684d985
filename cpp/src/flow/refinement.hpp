#pragma once

#include <span>

#include "flow/coefficients.hpp"

namespace fieldchain::detail {

/// Improves a solution of (A + shift · S) out = source until it changes by less than `accuracy` of
/// its greatest value, or else throws. `work` has room for twice the nodes.
void refine(const Coefficients& coefficients, Solver& solver, const double* source, double shift,
            double accuracy, double* out, std::span<double> work, const Execution& execution);

}  // namespace fieldchain::detail
