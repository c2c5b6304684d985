#pragma once

#include <memory>
#include <variant>
#include <vector>

#include "fieldchain/forward.hpp"
#include "fieldchain/radial_averages.hpp"
#include "fieldchain/reservoir.hpp"

namespace fieldchain {

/// Where the rock comes from.
struct RockSources {
    /// The number of a property of the realization, or fixed values: one, or one per cell.
    using Source = std::variant<Index, std::vector<double>>;

    /// One for all axes, or one for each.
    std::vector<Source> permeability = {Index{0}};
    Source porosity = std::vector<double>{};
};

/// For a Problem whose model lies on the same grid.
std::shared_ptr<const Forward> as_forward(WellTest test, RockSources sources);
std::shared_ptr<const Forward> as_forward(RadialAverages averages, RockSources sources = {});

}  // namespace fieldchain
