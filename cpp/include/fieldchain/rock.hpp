#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "fieldchain/forward.hpp"

namespace fieldchain {

/// Views of a realization. Each has one value, one per cell, or in a batch one per cell of each
/// realization in turn.
struct Rock {
    /// The first alone, for all axes. Or one for each axis of the grid.
    std::array<std::span<const double>, 3> permeability;
    std::span<const double> porosity = {};

    Index permeability_count() const {
        return permeability[1].empty() ? 1 : (permeability[2].empty() ? 2 : 3);
    }
};

enum class OnFailure : std::uint8_t {
    /// Throw the RealizationError.
    raise,
    /// Give that realization NaN, which a sampler rejects.
    nan,
};

}  // namespace fieldchain
