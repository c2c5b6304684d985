#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "fieldchain/covariance.hpp"
#include "fieldchain/model.hpp"

namespace fieldchain {

enum class Precision : std::uint8_t { float32, float64 };

struct FieldOptions {
    /// One value, or one per cell.
    std::vector<double> mean = {0.0};
    /// One value, or one per cell. If given, the covariance supplies only the correlation.
    std::vector<double> deviation = {};
    /// The largest `covariance_error` to accept.
    double tolerance = 1e-3;
    Precision precision = Precision::float64;
    /// Fields on different streams are independent under one seed.
    std::uint32_t stream = 0;
    /// Bytes that the field may use. 0 means three quarters of the machine's or container's.
    double max_memory = 0;
};

/// A measured average over some cells, such as the mean porosity of a column.
struct Average {
    /// Flat indices.
    std::vector<Index> cells;
    /// One per cell, in any unit. Empty means equal.
    std::vector<double> weights = {};
    double value = 0;
    double error_variance = 0;
};

/// What `GaussianField::condition` did with the data.
struct ConditioningReport {
    /// Rows of the latest call with a NaN or an infinity. They are left out.
    Index missing = 0;
    /// Rows of the latest call that lie outside the grid. They are left out.
    Index outside = 0;
    /// Rows of the latest call that fell in a cell that already had a datum. They are averaged.
    Index merged = 0;
    /// Cells with data, over all calls.
    Index cells = 0;
    /// What was added to the diagonal of a singular kriging system, over the variance.
    double regularization = 0;
    /// How far the regularized estimate passes from the data, in standard deviations.
    double misfit = 0;
    /// The share of the kriging system's smallest eigenvalue that is due to the covariance error.
    /// Near 1, that error acts as a nugget, and the tolerance is too loose for these data.
    double distortion = 0;
};

/// A Gaussian random field on a grid, by FFT moving average (Le Ravalec, Noetinger and Hu, 2000).
/// It is cheap to copy.
class GaussianField final : public Model {
public:
    GaussianField(const Grid& grid, const Covariance& covariance, FieldOptions options = {},
                  const Execution& execution = {});

    const Grid& grid() const override;
    /// One component per padded cell, then one per data cell or average that has a measurement
    /// error.
    Index noise_size() const override;
    Index max_concurrent() const override;

    /// max |achieved - model| over all pairs of cells, over the variance, before conditioning.
    double covariance_error() const;
    /// The shape of the periodic grid that carries the noise.
    std::vector<Index> padded_shape() const;

    /// A field that also honours these data. `points` holds `ndim` coordinates for each value, and
    /// `error_variance` is empty, one value, or one per point.
    GaussianField condition(std::span<const double> points, std::span<const double> values,
                            std::span<const double> error_variance = {},
                            const Execution& execution = {}) const;
    /// A field that also honours these averages. Each costs one convolution at this call.
    GaussianField condition_on_averages(std::vector<Average> averages,
                                        const Execution& execution = {}) const;
    const ConditioningReport& report() const { return report_; }

    /// The exact mean and variance of the realizations. The variance costs one convolution per
    /// datum.
    void mean(std::span<double> out, const Execution& execution = {}) const;
    void variance(std::span<double> out, const Execution& execution = {}) const;

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Output out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    struct State;
    /// This field with the data of `state` in place of its own.
    GaussianField kriged(State state, ConditioningReport report, const Execution& execution) const;

    std::shared_ptr<const State> state_;
    ConditioningReport report_;
};

}  // namespace fieldchain
