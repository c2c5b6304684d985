#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "fieldchain/execution.hpp"
#include "fieldchain/grid.hpp"

namespace fieldchain {

/// Which pairs of points count.
struct PairSelection {
    /// Rising distances. A bin includes its upper edge, and the first its lower edge too.
    std::vector<double> edges;
    /// One number per axis. Empty means all directions.
    std::vector<double> direction = {};
    /// The greatest angle between a pair and the direction, in degrees.
    double angle_tolerance = 22.5;
    /// The greatest distance from the direction's line: sideways, and up or down.
    std::array<double, 2> bandwidth{std::numeric_limits<double>::infinity(),
                                    std::numeric_limits<double>::infinity()};
};

/// NaN in the bins that have no pairs.
struct VariogramBin {
    std::int64_t pairs;
    /// The mean distance.
    double lag;
    /// Half of the mean product of the two variables' differences.
    double gamma;
    /// The sum of h hᵀ over the lag vectors, scaled to a trace of 1. It tells which way the pairs
    /// lie. Zero for scattered points in all directions and across all wells.
    std::array<double, 9> orientation;
};

/// `points` holds `ndim` coordinates for each of `values`. Give `other` for a cross variogram, and
/// a number for each point in `wells` to pair points within each well alone. Rows that are not
/// finite are left out.
std::vector<VariogramBin> variogram(std::span<const double> points, Index ndim,
                                    std::span<const double> values, const PairSelection& selection,
                                    std::span<const double> other = {},
                                    std::span<const Index> wells = {},
                                    const Execution& execution = {});

/// The same for the cells of a grid, by FFT. NaN is a gap.
std::vector<VariogramBin> variogram(const Grid& grid, std::span<const double> values,
                                    const PairSelection& selection,
                                    std::span<const double> other = {},
                                    const Execution& execution = {});

}  // namespace fieldchain
