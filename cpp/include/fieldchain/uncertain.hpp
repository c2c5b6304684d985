#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "fieldchain/model.hpp"

namespace fieldchain {

/// A parameter that is uniform from `low` to `high`.
struct UncertainParameter {
    Parameter parameter;
    double low = 0;
    double high = 0;
};

/// A model whose structure is drawn anew for each realization (Hu and Le Ravalec-Dupin, 2004).
///
/// The noise is the model's, padded for any values within the bounds, and then one component for
/// each parameter. Each realization costs a whole set-up of the model.
class Uncertain final : public Model {
public:
    /// Structures on different streams are independent under one seed.
    Uncertain(std::shared_ptr<const Model> model, std::vector<UncertainParameter> parameters,
              std::uint32_t stream = 0, const Execution& execution = {});

    const Domain& domain() const override { return model_->domain(); }
    Index noise_size() const override { return model_->noise_size() + std::ssize(parameters_); }
    Index max_concurrent() const override;
    Index property_count() const override { return model_->property_count(); }
    bool is_categorical(Index property) const override { return model_->is_categorical(property); }
    bool is_differentiable() const override { return model_->is_differentiable(); }

    /// The value of each parameter in the realization that belongs to `noise`.
    std::vector<double> parameters(const Noise& noise) const;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    std::vector<double> components(const Noise& noise) const;
    /// For parameters that lie these fractions of the way from their low to their high bounds.
    std::vector<Setting> settings(std::span<const double> fractions) const;
    std::shared_ptr<const Model> model_for(std::span<const double> components,
                                           const Execution& execution) const;

    std::shared_ptr<const Model> model_;
    std::vector<UncertainParameter> parameters_;
    std::uint32_t stream_;
};

}  // namespace fieldchain
