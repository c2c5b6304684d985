#pragma once

#include <cstdint>
#include <optional>

#include "fieldchain/grid.hpp"

namespace fieldchain {

/// One number of a model's structure.
struct Parameter {
    enum class Kind : std::uint8_t {
        mean,
        variance,
        range,
        angle,
        azimuth,
        dip,
        rake,
        alpha,
        proportion,
    };

    Kind kind = Kind::range;
    /// For a mean or a variance, the property. For a proportion, the facies' place in its list.
    /// Else the covariance: that of a term of a coregionalization, or of a field behind facies.
    Index component = 0;
    /// Which structure of the covariance. Without it, a variance is that of the whole property,
    /// and the rest belong to the first structure that is no nugget.
    std::optional<Index> structure = {};
    /// Without it, a range is that of the first axis, and the others keep their ratios to it.
    std::optional<Index> axis = {};

    bool operator==(const Parameter&) const = default;
};

struct Setting {
    Parameter parameter;
    double value = 0;
};

/// What becomes of the noise layout when a model's structure changes.
enum class Layout : std::uint8_t {
    kept,
    /// The padding grows as far as the new structure needs.
    grown,
};

}  // namespace fieldchain
