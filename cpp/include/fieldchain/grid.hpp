#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace fieldchain {

using Index = std::ptrdiff_t;

/// A regular grid in 1 to 3 dimensions. Values sit at cell centres, and flat arrays run fastest
/// along the last axis.
class Grid {
public:
    /// `origin` is the low corner. An empty `spacing` means 1, and an empty `origin` means 0.
    explicit Grid(std::vector<Index> shape, std::vector<double> spacing = {},
                  std::vector<double> origin = {});

    const std::vector<Index>& shape() const { return shape_; }
    const std::vector<double>& spacing() const { return spacing_; }
    const std::vector<double>& origin() const { return origin_; }
    Index ndim() const { return std::ssize(shape_); }
    Index size() const { return size_; }

    /// The flat index of the cell that contains `point`, if any. A point on a face belongs to the
    /// higher cell, and one on the far edge to the last cell.
    std::optional<Index> locate(std::span<const double> point) const;

    bool operator==(const Grid&) const = default;

private:
    std::vector<Index> shape_;
    std::vector<double> spacing_;
    std::vector<double> origin_;
    Index size_ = 1;
};

}  // namespace fieldchain
