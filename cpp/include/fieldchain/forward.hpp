#pragma once

#include <span>
#include <stdexcept>

#include "fieldchain/execution.hpp"
#include "fieldchain/grid.hpp"

namespace fieldchain {

/// A realization has impossible values, or its solve did not converge.
class RealizationError : public std::invalid_argument {
public:
    using std::invalid_argument::invalid_argument;
};

/// A function from a realization to predicted data. Several threads may call it at once.
///
/// A realization holds one property after the other, with codes as doubles. To lose one trial, give
/// NaN or throw RealizationError. Any other exception ends the work.
class Forward {
public:
    virtual ~Forward() = default;

    virtual Index size() const = 0;
    virtual void run(std::span<double> out, std::span<const double> realization,
                     const Execution& execution) const = 0;

    virtual bool is_differentiable() const { return false; }
    /// A row for each datum, with its derivative by each value of the realization. `out` is zero.
    virtual void jacobian(std::span<double> /*out*/, std::span<const double> /*realization*/,
                          const Execution& /*execution*/) const {
        throw std::logic_error("this forward model has no derivatives");
    }
};

}  // namespace fieldchain
