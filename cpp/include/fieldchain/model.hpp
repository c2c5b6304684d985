#pragma once

#include <cstdint>
#include <span>
#include <variant>

#include "fieldchain/execution.hpp"
#include "fieldchain/grid.hpp"

namespace fieldchain {

/// Names the noise of one realization, which a model can then make piece by piece as it needs it.
struct Draw {
    std::uint64_t seed;
    std::uint64_t index;
};

using Noise = std::variant<Draw, std::span<const double>>;
using Output = std::variant<std::span<double>, std::span<float>>;

/// A deterministic function of independent standard normal numbers, its noise.
///
/// Models are immutable and safe to share between threads. Bad input throws std::invalid_argument.
class Model {
public:
    virtual ~Model() = default;

    virtual const Grid& grid() const = 0;
    virtual Index noise_size() const = 0;
    /// How many threads may each make realizations of their own. With 1, threads share each one.
    virtual Index max_concurrent() const = 0;

    /// Fills `out` with realizations `start`, `start + 1` and so on.
    void sample(Output out, std::uint64_t seed, std::uint64_t start = 0,
                const Execution& execution = {}) const;
    /// The noise behind realization `index` of `seed`.
    void noise(std::span<double> out, std::uint64_t seed, std::uint64_t index = 0,
               const Execution& execution = {}) const;
    /// The realization that belongs to `noise`.
    void realize(Output out, const Noise& noise, const Execution& execution = {}) const;
    /// Marks the noise components that live in `region`. Padding goes with the nearest cell.
    void noise_mask(std::span<bool> out, std::span<const bool> region) const;
    /// out = Jᵀ vector, where J is the derivative of the realization with respect to `noise`.
    void jacobian_transpose(std::span<double> out, std::span<const double> noise,
                            std::span<const double> vector, const Execution& execution = {}) const;

private:
    // These get arguments of the right sizes.
    virtual void do_noise(std::span<double> out, const Draw& draw,
                          const Execution& execution) const = 0;
    virtual void do_realize(Output out, const Noise& noise, const Execution& execution) const = 0;
    virtual void do_noise_mask(std::span<bool> out, std::span<const bool> region) const = 0;
    virtual void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                                       std::span<const double> vector,
                                       const Execution& execution) const = 0;
};

}  // namespace fieldchain
