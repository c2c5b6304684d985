#pragma once

#include <array>
#include <vector>

#include "fieldchain/reservoir.hpp"

namespace fieldchain::detail {

/// Refuses a well that is malformed or misplaced.
std::vector<Index> completed_cells(const Well& well, const Grid& grid,
                                   const std::vector<bool>& active);

struct WellIndex {
    /// To be multiplied by the mobility.
    double value;
    /// Its logarithmic derivatives by the permeabilities along x and y.
    std::array<double, 2> shares;
};

/// Peaceman's (1983) index of a vertical well in one cell.
WellIndex well_index(const Well& well, const std::array<double, 3>& spacing, double along_x,
                     double along_y);

}  // namespace fieldchain::detail
