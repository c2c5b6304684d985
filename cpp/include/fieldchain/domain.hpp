#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "fieldchain/grid.hpp"

namespace fieldchain {

/// Where a model has its values: the cells of a grid, or scattered points, which count as cells.
class Domain {
public:
    using Position = std::array<double, 3>;

    Domain(Grid grid);
    /// `coordinates` holds `ndim` numbers for each point.
    Domain(std::span<const double> coordinates, Index ndim);

    /// Null for scattered points.
    const Grid* grid() const { return grid_ ? &*grid_ : nullptr; }
    Index ndim() const { return ndim_; }
    Index size() const;
    /// That of the grid, or the number of points.
    std::vector<Index> shape() const;

    /// The centre of a cell, with zeros beyond `ndim`.
    Position position(Index cell) const;
    /// The cell that contains `point`, or the first scattered point that equals it.
    std::optional<Index> locate(std::span<const double> point) const;

    bool operator==(const Domain& other) const;

private:
    struct Scattered;

    Index ndim_;
    std::optional<Grid> grid_;
    std::shared_ptr<const Scattered> scattered_;
};

}  // namespace fieldchain
