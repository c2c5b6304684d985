#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "fieldchain/model.hpp"
#include "fieldchain/rock.hpp"

namespace fieldchain {

namespace detail {
class Flow;
}

/// Averages rock over equal blocks of a grid. NaN cells hold no rock, and a block of them is NaN.
class Upscaling {
public:
    /// `shape` is that of the coarse grid. With an `exponent`, permeability is that power average,
    /// of which 0 is the geometric one. Without, it is that of steady flow through each block along
    /// each axis.
    Upscaling(const Grid& fine, std::vector<Index> shape, std::optional<double> exponent);

    const Grid& fine() const { return fine_; }
    const Grid& coarse() const { return coarse_; }
    bool is_directional() const { return !exponent_; }

    /// The coarse permeability along `axis`. `derivatives` is empty, or gets for each fine cell the
    /// derivative of its block's by the logarithm of its own.
    void permeability(std::span<double> out, const Rock& rock, Index axis,
                      std::span<double> derivatives = {}, const Execution& execution = {}) const;
    /// The arithmetic mean, as for porosity.
    void mean(std::span<double> out, std::span<const double> values) const;
    /// The coarse cell that holds a fine one.
    Index block_of(Index cell) const;

private:
    double by_power(std::span<const double> values, std::span<double> derivatives) const;
    double by_flow(const Rock& block, Index axis, std::span<double> derivatives,
                   const Execution& execution) const;

    Grid fine_;
    Grid coarse_;
    std::optional<double> exponent_;
    /// The fine cells of one block after the other.
    std::vector<Index> cells_;
    std::vector<std::shared_ptr<const detail::Flow>> flows_;
};

/// A model on a coarser grid, with the same noise. Its properties are the permeability, for each
/// axis if the upscaling is directional, and then the means of the other properties that are not
/// categorical.
class Upscaled final : public Model {
public:
    Upscaled(std::shared_ptr<const Model> model, Index permeability, Upscaling upscaling);

    const Domain& domain() const override { return domain_; }
    Index noise_size() const override { return model_->noise_size(); }
    Index max_concurrent() const override { return model_->max_concurrent(); }
    Index property_count() const override { return axes() + std::ssize(averaged_); }
    bool is_differentiable() const override { return model_->is_differentiable(); }
    detail::Split split(const Execution& execution) const override;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    Index axes() const { return upscaling_.is_directional() ? domain_.ndim() : 1; }
    /// One array for each of the model's properties. Those of categories are empty.
    std::vector<std::vector<double>> fine_realization(const Noise& noise,
                                                      const Execution& execution) const;

    std::shared_ptr<const Model> model_;
    Index permeability_;
    Upscaling upscaling_;
    Domain domain_;
    std::vector<Index> averaged_;
};

}  // namespace fieldchain
