#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "fieldchain/covariance.hpp"
#include "fieldchain/model.hpp"
#include "fieldchain/trend.hpp"

namespace fieldchain {

enum class Precision : std::uint8_t { float32, float64 };

enum class FieldMethod : std::uint8_t {
    /// FFT moving average (Le Ravalec, Noetinger and Hu, 2000), on grids.
    fftma,
    /// The lower triangular root of the covariance matrix, for small problems.
    cholesky,
    /// Its symmetric root (Oliver, Cunha and Reynolds, 1997), likewise.
    symmetric,
    /// Fourier modes in the order of falling power, on grids (Minniakhmetov et al., 2012).
    spectral,
    /// Sums of random lines, and of waves. Their noise does not depend on the mesh.
    turning_bands,
    continuous_spectral,
    /// Cell after cell along a multigrid path.
    sequential,
};

/// The distribution of one property in each cell.
struct Marginal {
    /// One value, or one per cell.
    std::vector<double> mean = {0.0};
    /// One value, or one per cell. If given, the covariance supplies only the correlation.
    std::vector<double> standard_deviation = {};
    /// A variable in any unit that is known in each cell, such as a seismic attribute. It explains
    /// the square of `secondary_correlation` of the variance. NaN counts as its mean.
    std::vector<double> secondary = {};
    double secondary_correlation = 0;
    /// Conditioning adds this trend to the mean, and each of `drift` times a coefficient. Those
    /// are unknown, and vary between realizations as far as the data allow.
    TrendForm trend = TrendForm::none;
    /// Variables with a value for each cell.
    std::vector<std::vector<double>> drift = {};
};

struct FieldOptions {
    FieldMethod method = FieldMethod::fftma;
    /// The largest `covariance_error` to accept. The last three methods have no such guarantee.
    double tolerance = 1e-3;
    Precision precision = Precision::float64;
    /// Fields on different streams are independent under one seed.
    std::uint32_t stream = 0;
    /// Bytes that the field may use. 0 means three quarters of the machine's or container's.
    double max_memory = 0;
    /// How many leading components of `spectral` are drawn given the data, before all others.
    Index leading = 100;
    /// For each structure, of `turning_bands` and of `continuous_spectral`.
    Index bands = 300;
    Index waves = 4000;
    /// Of `sequential`.
    Index neighbours = 32;
};

/// A term of a linear model of coregionalization. It adds sills[i · n + j] × `covariance` to the
/// covariance of properties i and j, of which there are n.
struct Coregionalization {
    Covariance covariance;
    std::vector<double> sills;
};

/// A measured average over some cells, such as the mean porosity of a column.
struct Average {
    /// Flat indices.
    std::vector<Index> cells;
    /// One per cell, in any unit. Empty means equal.
    std::vector<double> weights = {};
    double value = 0;
    double error_variance = 0;
    Index property = 0;
};

/// What conditioning did with the data.
struct ConditioningReport {
    /// Rows of the latest call without a finite value or position. They are left out.
    Index missing = 0;
    /// Rows of the latest call that lie outside the grid. They are left out.
    Index outside = 0;
    /// Values of the latest call that fell in a cell that already had one. They are averaged.
    Index merged = 0;
    /// Cells in which the wells show several facies, over all calls. The commonest wins.
    Index disputed = 0;
    /// Cells with data, over all calls.
    Index cells = 0;
    /// What was added to the diagonal of a singular kriging system, over the variance.
    double regularization = 0;
    /// How far the regularized estimate passes from the data, in standard deviations.
    double misfit = 0;
    /// The share of the kriging system's smallest eigenvalue that is due to the covariance error.
    /// Near 1, that error acts as a nugget, and the tolerance is too loose for these data.
    double distortion = 0;
    /// The mean square of the noise that facies or inequality data force on the field. It is below
    /// 1 if they suit the covariance.
    double strain = 0;
};

/// Sweeps of the Gibbs sampler that honours facies and inequality data.
constexpr Index default_sweeps = 6;

namespace detail {
class ConditionedField;
}

/// A Gaussian random field of one property, or of several correlated ones. It is cheap to copy.
class GaussianField final : public Model {
public:
    GaussianField(const Domain& domain, const Covariance& covariance, Marginal marginal = {},
                  const FieldOptions& options = {}, const Execution& execution = {});
    /// One property for each of `marginals`.
    GaussianField(const Domain& domain, std::vector<Coregionalization> terms,
                  std::vector<Marginal> marginals, const FieldOptions& options = {},
                  const Execution& execution = {});

    const Domain& domain() const override;
    /// One component per padded cell and independent factor, then one per datum that has a
    /// measurement error, then those of the Gibbs sampler.
    Index noise_size() const override;
    Index max_concurrent() const override;
    Index property_count() const override;
    bool is_differentiable() const override;

    /// max |achieved - model| over all pairs of cells, over the variance, before conditioning.
    double covariance_error() const;
    /// The shape of the periodic grid that carries the noise of the first term.
    std::vector<Index> padded_shape() const;

    /// A field that also honours these data. `points` holds `ndim` coordinates for each row, and
    /// `values` a number for each property, which is NaN if it was not measured.
    /// `error_variance` is empty, one number, or one for each of `values`.
    GaussianField condition(std::span<const double> points, std::span<const double> values,
                            std::span<const double> error_variance = {},
                            const Execution& execution = {}) const;
    /// A field that also honours these averages. Each costs one convolution at this call.
    GaussianField condition_on_averages(std::vector<Average> averages,
                                        const Execution& execution = {}) const;
    /// A field that also lies within these bounds, which are laid out as `values` above.
    /// NaN and infinity are no bound.
    GaussianField condition_on_bounds(std::span<const double> points, std::span<const double> lower,
                                      std::span<const double> upper, Index sweeps = default_sweeps,
                                      const Execution& execution = {}) const;
    const ConditioningReport& report() const { return report_; }

    /// The exact mean and variance of the realizations, one property after the other. The variance
    /// costs one convolution per datum. A field with inequality data has neither.
    void mean(std::span<double> out, const Execution& execution = {}) const;
    void variance(std::span<double> out, const Execution& execution = {}) const;

    std::shared_ptr<const Model> restructured(std::span<const Setting> settings, Layout layout,
                                              const Execution& execution) const override;
    detail::Split split(const Execution& execution) const override;

private:
    friend class Plurigaussian;
    struct State;

    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;
    void do_jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector,
                               const Execution& execution) const override;

    GaussianField with(State state, ConditioningReport report) const;
    /// Refuses a field with inequality data, for the sake of `purpose`.
    const detail::ConditionedField& linear(const char* purpose) const;

    std::shared_ptr<const State> state_;
    ConditioningReport report_;
};

}  // namespace fieldchain
