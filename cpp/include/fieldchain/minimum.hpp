#pragma once

#include <span>
#include <vector>

#include "fieldchain/problem.hpp"

// Gauss–Newton searches in the data space. They need derivatives, and find a local minimum.
namespace fieldchain {

struct Minimum {
    std::vector<double> noise;
    std::vector<double> predicted;
    /// Infinite, if the run of the start failed.
    double chi2 = 0;
    /// χ² plus the prior term.
    double objective = 0;
    bool settled = false;
    Tally tally = {};
    /// Forward runs and χ², at the start and after each iteration.
    std::vector<double> history = {};
};

/// The maximum a posteriori estimate, which minimizes χ² + |noise|².
Minimum map_estimate(const Problem& problem, std::span<const double> start,
                     const Execution& execution = {});

/// Randomized maximum likelihood: the same for perturbed observations, and with the distance from
/// the prior's realization `draw` as the prior term.
Minimum randomized_minimum(const Problem& problem, const Draw& draw,
                           const Execution& execution = {});

}  // namespace fieldchain
