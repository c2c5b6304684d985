#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fieldchain/model.hpp"

namespace fieldchain {

/// A model of which only some noise components vary. The others keep their values.
class Restricted final : public Model {
public:
    /// `noise` is for `model`, and `components` are different places in it.
    Restricted(std::shared_ptr<const Model> model, std::vector<Index> components,
               std::vector<double> noise);

    const Domain& domain() const override { return model_->domain(); }
    Index noise_size() const override { return std::ssize(components_); }
    Index max_concurrent() const override { return model_->max_concurrent(); }
    Index property_count() const override { return model_->property_count(); }
    bool is_categorical(Index property) const override { return model_->is_categorical(property); }
    bool is_differentiable() const override { return model_->is_differentiable(); }

    /// The noise of the whole model that belongs to `noise`.
    std::vector<double> whole_noise(const Noise& noise, const Execution& execution = {}) const;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    std::shared_ptr<const Model> model_;
    std::vector<Index> components_;
    std::vector<double> noise_;
};

}  // namespace fieldchain
