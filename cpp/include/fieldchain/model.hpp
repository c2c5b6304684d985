#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <variant>

#include "fieldchain/domain.hpp"
#include "fieldchain/execution.hpp"
#include "fieldchain/parameter.hpp"

namespace fieldchain {

/// Names the noise of one realization, which a model can then make piece by piece as it needs it.
struct Draw {
    std::uint64_t seed;
    std::uint64_t index;
};

using Noise = std::variant<Draw, std::span<const double>>;
/// The values of one property: integers if it is categorical, and else floats of either width.
using Output = std::variant<std::span<double>, std::span<float>, std::span<std::int32_t>>;
/// One for each property.
using Outputs = std::span<const Output>;

/// The code of a cell or a row that has no category.
constexpr std::int32_t no_category = -1;

namespace detail {
struct Split;
}

/// A deterministic function of independent standard normal numbers, its noise.
///
/// Models are immutable and safe to share between threads. Bad input throws std::invalid_argument.
class Model {
public:
    virtual ~Model() = default;

    virtual const Domain& domain() const = 0;
    virtual Index noise_size() const = 0;
    /// How many threads may each make realizations of their own. With 1, threads share each one.
    virtual Index max_concurrent() const { return 1; }
    virtual Index property_count() const { return 1; }
    virtual bool is_categorical(Index /*property*/) const { return false; }
    /// Whether it has a `jacobian_transpose`.
    virtual bool is_differentiable() const { return false; }

    /// Fills `out` with realizations `start`, `start + 1` and so on.
    void sample(Outputs out, std::uint64_t seed, std::uint64_t start = 0,
                const Execution& execution = {}) const;
    void sample(Output out, std::uint64_t seed, std::uint64_t start = 0,
                const Execution& execution = {}) const {
        sample(Outputs(&out, 1), seed, start, execution);
    }
    /// The noise behind realization `index` of `seed`.
    void noise(std::span<double> out, std::uint64_t seed, std::uint64_t index = 0,
               const Execution& execution = {}) const;
    /// The realization that belongs to `noise`.
    void realize(Outputs out, const Noise& noise, const Execution& execution = {}) const;
    void realize(Output out, const Noise& noise, const Execution& execution = {}) const {
        realize(Outputs(&out, 1), noise, execution);
    }
    /// Marks the noise components that live in `region`. Padding goes with the nearest cell, and
    /// the components of an uncertain structure live nowhere.
    void noise_mask(std::span<bool> out, std::span<const bool> region) const;
    /// out = Jᵀ vector, where J is the derivative of the realization with respect to `noise`.
    /// `vector` holds one property after the other. It may hold several vectors, and `out` as many.
    void jacobian_transpose(std::span<double> out, std::span<const double> noise,
                            std::span<const double> vector, const Execution& execution = {}) const;

    /// For the library's own use: this model with other parameters, and with the same data.
    virtual std::shared_ptr<const Model> restructured(std::span<const Setting> settings,
                                                      Layout layout,
                                                      const Execution& execution) const;
    /// For the library's own use. The model must outlast the result.
    virtual detail::Split split(const Execution& execution) const;

private:
    // These get arguments of the right sizes and types.
    virtual void do_noise(std::span<double> out, const Draw& draw,
                          const Execution& execution) const = 0;
    virtual void do_realize(Outputs out, const Noise& noise, const Execution& execution) const = 0;
    virtual void do_noise_mask(std::span<bool> out, std::span<const bool> region) const = 0;
    virtual void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                                       std::span<const double> vector,
                                       const Execution& execution) const;
    /// For several vectors, if they can share some work.
    virtual void do_jacobian_transposes(std::span<double> out, std::span<const double> noise,
                                        std::span<const double> vectors,
                                        const Execution& execution) const;
};

}  // namespace fieldchain
