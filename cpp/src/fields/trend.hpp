#pragma once

#include <vector>

#include "fieldchain/grid.hpp"

namespace fieldchain::detail {

/// The mean and the standard deviation that turn a standard field into the user's.
class Trend {
public:
    /// Each is one value, or one per cell. No value may exceed `largest` in size.
    Trend(std::vector<double> mean, std::vector<double> deviation, Index cells, double largest);

    double mean(Index cell) const { return mean_[mean_.size() == 1 ? 0 : cell]; }
    double deviation(Index cell) const { return deviation_[deviation_.size() == 1 ? 0 : cell]; }

    /// out = mean + deviation · standard, for `count` cells from `first` on. `out` is the whole
    /// grid.
    template <class Real, class Out>
    void write(Index first, Index count, const Real* standard, Out* out) const {
        if (mean_.size() == 1 && deviation_.size() == 1) {
            const auto offset = static_cast<Real>(mean_[0]);
            const auto factor = static_cast<Real>(deviation_[0]);
            for (Index i = 0; i < count; ++i)
                out[first + i] = static_cast<Out>(offset + factor * standard[i]);
            return;
        }
        for (Index i = 0; i < count; ++i) {
            out[first + i] = static_cast<Out>(mean(first + i) + deviation(first + i) * standard[i]);
        }
    }

    /// out += deviation · standard
    template <class Real, class Out>
    void add(Index first, Index count, const Real* standard, Out* out) const {
        for (Index i = 0; i < count; ++i) {
            out[first + i] = static_cast<Out>(
                out[first + i] + static_cast<Real>(deviation(first + i)) * standard[i]);
        }
    }

private:
    std::vector<double> mean_;
    std::vector<double> deviation_;
};

}  // namespace fieldchain::detail
