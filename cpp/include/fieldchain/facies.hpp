#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "fieldchain/categorical.hpp"

namespace fieldchain {

/// Which facies may touch. A rule is one facies, or it is split into parts from low values to high.
/// The first field makes the outermost split, the second the splits within its parts, and so on.
/// After the last field comes the first again.
struct Rule {
    std::vector<Rule> parts = {};
    /// The code, if there are no parts.
    std::int32_t facies = no_category;
    /// A facies that appears several times divides its proportion in the ratio of these.
    double share = 1;
};

/// Truncated Gaussian and plurigaussian facies. It is cheap to copy.
class Plurigaussian final : public CategoricalModel {
public:
    /// The fields are independent of each other, and each of their properties counts as one field
    /// of the rule. Their means and variances do not matter.
    Plurigaussian(const std::vector<GaussianField>& fields, std::vector<Facies> facies,
                  const Rule& rule, const Execution& execution = {});

    const Domain& domain() const override;
    Index noise_size() const override;
    Index max_concurrent() const override;

    Plurigaussian condition(std::span<const double> points, std::span<const std::int32_t> codes,
                            Index sweeps = default_sweeps, const Execution& execution = {}) const;
    std::int32_t observed(std::span<const double> point) const override;

    std::shared_ptr<const Model> restructured(std::span<const Setting> settings, Layout layout,
                                              const Execution& execution) const override;
    detail::Split split(const Execution& execution) const override;

private:
    struct State;
    class Classified;

    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;

    std::shared_ptr<const State> state_;
};

}  // namespace fieldchain
