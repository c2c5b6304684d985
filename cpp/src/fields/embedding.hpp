#pragma once

#include <span>

#include "covariance/lag_correlation.hpp"
#include "fft/real_fft.hpp"

namespace fieldchain::detail {

/// A valid periodic correlation on a padded grid that is close to a model at the lags of the grid.
///
/// The first try wraps the model around the padded grid and drops the negative part of its
/// spectrum. Long or smooth models lose too much that way. But the lags that no pair of cells has
/// are free, and Douglas–Rachford iteration shapes them into a taper with a positive spectrum.
class Embedding {
public:
    Embedding(LagCorrelation model, const Shape& padded);
    static double bytes_needed(const Shape& padded);

    /// True if the error came down to `tolerance`. `coarse` is a solution of the same problem on
    /// larger cells, to start from.
    bool fit(double tolerance, const Embedding* coarse, const Execution& execution);

    /// max |achieved - model| over the lags of the grid; the least seen, if the fit failed.
    double error() const { return error_; }
    bool is_tapered() const { return tapered_; }
    const RealFft<double>& fft() const { return fft_; }

    /// The variance in each frequency, in the order of RealFft::Filter.
    double power(Index frequency) const { return power_[frequency] * rescale_; }

    /// The work array, which is worth keeping because its pages are mapped.
    RealFft<double>::Workspace release_workspace() { return std::move(workspace_); }

private:
    void wrap_model(const Tile& tile, double* rows) const;
    void keep_positive_part(const RealFft<double>::Source& source, const Execution& execution);
    void interpolate(const Embedding& coarse, const Execution& execution);
    void find_rescale(const Execution& execution);
    double compare_row(Index plane, Index row, const double* achieved, std::span<double> model,
                       double* reflected) const;
    double compare(const Window& window, double* iterate, const Execution& execution);
    bool taper(double tolerance, Buffer<double>& iterate, const Execution& execution);

    LagCorrelation model_;
    RealFft<double> fft_;
    RealFft<double>::Workspace workspace_;
    Buffer<double> power_;
    double rescale_ = 1;
    double slack_ = 0;
    double greatest_variogram_ = 1;
    double error_ = 1;
    bool tapered_ = false;
};

}  // namespace fieldchain::detail
