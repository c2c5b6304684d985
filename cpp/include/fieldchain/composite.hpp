#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "fieldchain/model.hpp"

namespace fieldchain {

/// Values that are the same in each realization: one for all cells, or one per cell.
class Fixed final : public Model {
public:
    Fixed(Domain domain, std::vector<double> values, bool categorical = false);

    const Domain& domain() const override { return domain_; }
    Index noise_size() const override { return 0; }
    Index max_concurrent() const override;
    bool is_categorical(Index) const override { return categorical_; }
    bool is_differentiable() const override { return true; }

private:
    void do_noise(std::span<double>, const Draw&, const Execution&) const override {}
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool>, std::span<const bool>) const override {}
    void do_jacobian_transpose(std::span<double>, std::span<const double>, std::span<const double>,
                               const Execution&) const override {}

    Domain domain_;
    std::vector<double> values_;
    bool categorical_;
};

/// The cells in which a categorical property has a certain code.
struct Selection {
    Index property;
    std::int32_t code;
};

/// A model that supplies some properties of a composite in some cells.
struct Part {
    static constexpr Index unused = -1;

    std::shared_ptr<const Model> model;
    /// For each property of the model, the composite's property that it fills.
    std::vector<Index> properties;
    /// All must hold. They see what the parts before this one have made.
    std::vector<Selection> where = {};
    /// Codes of the model that the composite numbers otherwise.
    std::map<std::int32_t, std::int32_t> recoding = {};
};

/// Models within models: units, facies in each unit, and properties in each facies.
///
/// The parts are independent, and their noise lies end to end. A later part overwrites an earlier
/// one. Cells that none fills, and inactive ones, hold NaN or `no_category`.
class Composite final : public Model {
public:
    /// `active` is empty, or has one entry per cell.
    explicit Composite(std::vector<Part> parts, std::vector<bool> active = {});

    const Domain& domain() const override { return parts_.front().model->domain(); }
    Index noise_size() const override { return noise_starts_.back(); }
    Index max_concurrent() const override;
    Index property_count() const override { return std::ssize(categorical_); }
    bool is_categorical(Index property) const override { return categorical_.at(property); }
    bool is_differentiable() const override;
    detail::Split split(const Execution& execution) const override;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    void add_properties(const Part& part, std::vector<bool>& filled);
    /// The piece of an array with one entry per noise component that belongs to a part.
    template <class T>
    std::span<T> share_of(Index part, std::span<T> components) const;
    /// Marks the active cells that a part selects.
    void select(const Part& part, Outputs made, std::span<std::uint8_t> selected) const;

    std::vector<Part> parts_;
    std::vector<std::uint8_t> active_;
    std::vector<bool> categorical_;
    std::vector<Index> noise_starts_{0};
};

}  // namespace fieldchain
