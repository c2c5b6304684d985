#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "fieldchain/gaussian_field.hpp"

namespace fieldchain {

struct Facies {
    /// What a realization holds. Not negative.
    std::int32_t code = 0;
    /// One value, one per layer along the last axis, or one per cell.
    std::vector<double> proportion;
    /// For messages.
    std::string name = {};
};

/// Which way a grid's third axis points.
enum class Vertical : std::uint8_t { depth, elevation };

/// A model of facies. Where one has `condition`, `points` holds `ndim` coordinates for each code,
/// `no_category` marks a missing code, and the commonest facies in a cell wins.
class CategoricalModel : public Model {
public:
    bool is_categorical(Index) const final { return true; }
    const ConditioningReport& report() const { return report_; }
    /// For the library's own use: the facies that the data give this point's cell, or
    /// `no_category`.
    virtual std::int32_t observed(std::span<const double> point) const = 0;

protected:
    ConditioningReport report_;
};

}  // namespace fieldchain
