#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fieldchain/domain.hpp"
#include "grid/shape.hpp"

namespace fieldchain::detail {

/// The order in which cells are simulated. It is the same for all seeds, so that a small change of
/// noise is a small change of the realization.
using Path = std::vector<std::int32_t>;

/// The cells `first`, and then the others by falling `levels`, at random within each.
Path path_by_levels(std::span<const std::uint8_t> levels, std::span<const Index> first);

/// On a grid, each level has half the spacing of the one before.
Path multigrid_path(const Domain& domain, std::span<const Index> first);

}  // namespace fieldchain::detail
