#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <variant>

#include "fieldchain/gaussian_field.hpp"
#include "generators/noise_layout.hpp"

namespace fieldchain::detail {

/// A linear map L from noise to a field with mean 0 and variance 1, whose correlation is C = L Lᵀ.
class Generator : public std::enable_shared_from_this<Generator> {
public:
    using Values = std::variant<std::span<const double>, std::span<const float>>;
    /// Takes the values of consecutive cells. Several threads may call it, for different cells.
    using Sink = std::function<void(Index first_cell, Values values)>;
    /// Of two cells, given by their positions in the window of the layout.
    using Correlation = std::function<double(const Shape&, const Shape&)>;

    virtual ~Generator() = default;

    virtual const NoiseLayout& layout() const = 0;
    virtual double covariance_error() const = 0;
    /// What a thread needs while it makes a field.
    virtual double working_bytes() const = 0;
    /// The very same map in float64.
    virtual std::shared_ptr<const Generator> widened(const Execution&) const {
        return shared_from_this();
    }

    /// L · noise
    virtual void generate(const FieldNoise& noise, const Sink& sink,
                          const Execution& execution) const = 0;
    /// C · vector, for a vector that is zero outside `cells`, which must rise.
    virtual void spread(std::span<const Index> cells, std::span<const double> weights,
                        const Sink& sink, const Execution& execution) const = 0;
    /// C · values
    virtual void correlate(std::span<const double> values, const Sink& sink,
                           const Execution& execution) const = 0;
    /// out = Lᵀ · values
    virtual void transpose(std::span<const double> values, std::span<double> out,
                           const Execution& execution) const = 0;

    /// The entries of C, and those of the model that it stands for. Both need the generator alive.
    virtual Correlation achieved(const Execution& execution) const = 0;
    virtual Correlation wanted() const = 0;
};

/// The padded shape of an earlier generator, to keep or to grow from.
struct Padding {
    Shape shape;
    Layout layout;
};

/// `options.max_memory` must be positive.
std::shared_ptr<const Generator> fft_generator(const Domain& domain, const Covariance& covariance,
                                               const FieldOptions& options,
                                               const std::optional<Padding>& padding,
                                               const Execution& execution);
std::shared_ptr<const Generator> dense_generator(const Domain& domain, const Covariance& covariance,
                                                 const FieldOptions& options,
                                                 const Execution& execution);

/// What arithmetic adds to the covariance error.
constexpr double rounding_in(Precision precision) {
    return precision == Precision::float32 ? 1e-6 : 1e-13;
}

}  // namespace fieldchain::detail
