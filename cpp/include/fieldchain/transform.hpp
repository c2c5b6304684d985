#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "fieldchain/model.hpp"

namespace fieldchain {

/// A function that is applied to each cell.
class Transform {
public:
    virtual ~Transform() = default;
    /// In place. NaN stays NaN.
    virtual void apply(Output values) const = 0;
    virtual double slope(double value) const = 0;
};

/// exp(offset + factor · value). Overflow is an error, and underflow stops short of zero.
class ExpTransform final : public Transform {
public:
    explicit ExpTransform(double offset = 0, double factor = 1);
    void apply(Output values) const override;
    double slope(double value) const override;

private:
    double offset_;
    double factor_;
};

/// Straight lines between points, and constant beyond them. `knots` must increase.
class PiecewiseLinear final : public Transform {
public:
    PiecewiseLinear(const std::vector<double>& knots, const std::vector<double>& values);
    void apply(Output values) const override;
    double slope(double value) const override;

private:
    struct Segment {
        double start;
        double value;
        double slope;
    };

    /// The curve on one of many equal steps, around the last knot up to the step's end.
    struct alignas(32) Bucket {
        double knot;
        /// NaN if the step has several knots.
        double value;
        std::array<double, 2> slopes;
    };

    std::int32_t bucket_of(double value) const;
    const Segment& segment_of(double value) const;

    std::vector<Segment> segments_;
    double low_ = 0;
    double high_ = 0;
    double buckets_per_unit_ = 0;
    std::vector<Bucket> buckets_;
};

/// transform(model), with the model's noise.
class Transformed final : public Model {
public:
    using Transforms = std::vector<std::shared_ptr<const Transform>>;

    /// One transform for each property. Null leaves a property as it is.
    Transformed(std::shared_ptr<const Model> model, Transforms transforms);

    const Domain& domain() const override { return model_->domain(); }
    Index noise_size() const override { return model_->noise_size(); }
    Index max_concurrent() const override { return model_->max_concurrent(); }
    Index property_count() const override { return model_->property_count(); }
    bool is_differentiable() const override { return model_->is_differentiable(); }

    std::shared_ptr<const Model> restructured(std::span<const Setting> settings, Layout layout,
                                              const Execution& execution) const override;
    detail::Split split(const Execution& execution) const override;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transposes(std::span<double> out, std::span<const double> noise,
                                std::span<const double> vectors,
                                const Execution& execution) const override;

    std::shared_ptr<const Model> model_;
    Transforms transforms_;
};

}  // namespace fieldchain
