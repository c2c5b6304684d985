#pragma once

#include <limits>
#include <span>
#include <vector>

#include "fieldchain/covariance.hpp"
#include "fieldchain/execution.hpp"
#include "fieldchain/trend.hpp"

namespace fieldchain {

/// Rows that are not finite are left out, and those at one place are averaged.
struct KrigingData {
    /// `ndim` coordinates for each value.
    std::span<const double> points;
    Index ndim;
    std::span<const double> values;
    /// Empty, one number, or one for each value.
    std::span<const double> error_variance = {};
    /// External drift: equally many variables for each value, row after row.
    std::span<const double> drift = {};
};

struct KrigingOptions {
    /// `none` is simple kriging, `constant` ordinary, and the others universal.
    TrendForm trend = TrendForm::constant;
    /// What is known of the mean. The trend comes on top.
    double mean = 0;
    /// How many of the nearest data each target uses. 0 means all.
    Index neighbours = 0;
    /// Along the longest axis of the structure with the greatest variance, and in proportion along
    /// the others.
    double radius = std::numeric_limits<double>::infinity();
};

struct KrigingResult {
    std::vector<double> estimate;
    std::vector<double> variance;
    /// Rows of data that were left out, and that were averaged with others.
    Index missing = 0;
    Index merged = 0;
    /// Targets that got NaN, for want of data within the radius.
    Index unreached = 0;
    /// Targets whose neighbours could not tell all terms of the trend apart. They used fewer.
    Index simplified = 0;
    /// The most that was added to the diagonal of a singular system, over the variance.
    double regularization = 0;
};

/// `targets` and `target_drift` are laid out as the data's. Targets that are not finite get NaN.
KrigingResult krige(const Covariance& covariance, const KrigingData& data,
                    std::span<const double> targets, std::span<const double> target_drift = {},
                    const KrigingOptions& options = {}, const Execution& execution = {});

/// Each row from the data at all other places. The variance includes the row's own error.
KrigingResult cross_validate(const Covariance& covariance, const KrigingData& data,
                             const KrigingOptions& options = {}, const Execution& execution = {});

/// The logarithm of the density of the data's contrasts, which do not depend on the trend. Without
/// `restricted`, that of the data themselves under the likeliest trend. The data are cut into
/// independent blocks of at most `block_size` neighbours.
double log_likelihood(const Covariance& covariance, const KrigingData& data,
                      const KrigingOptions& options, bool restricted, Index block_size,
                      const Execution& execution = {});

}  // namespace fieldchain
