#pragma once

#include <span>
#include <vector>

#include "fieldchain/gaussian_field.hpp"

namespace fieldchain::detail {

/// What is known about one cell.
struct Datum {
    Index cell;
    double value;
    double error_variance;
    /// How many rows the value is the average of.
    double rows = 1;
};

/// `earlier` with the new rows added: one datum per cell, in the order of the cells.
std::vector<Datum> assign_to_cells(const Grid& grid, std::vector<Datum> earlier,
                                   std::span<const double> points, std::span<const double> values,
                                   std::span<const double> error_variance,
                                   ConditioningReport& report);

}  // namespace fieldchain::detail
