#pragma once

#include <span>
#include <vector>

#include "algebra/cholesky.hpp"
#include "fields/moving_average.hpp"
#include "fields/observations.hpp"

namespace fieldchain::detail {

/// Simple kriging of a field with mean 0 and variance 1.
///
/// It uses the correlation that the moving average achieves, so conditioned realizations are an
/// exact Gaussian conditional, and spreading the weights over the grid is one more convolution.
class Kriging {
public:
    Kriging(const MovingAverage<double>& average, const LagCorrelation& model, Observations data,
            const Execution& execution);
    static double bytes_needed(const Observations& data, const Shape& padded);

    const Observations& data() const { return data_; }
    double regularization() const { return regularization_; }
    /// How far the estimate passes from the data because of the regularization.
    double misfit() const;
    /// The share of the system's smallest eigenvalue that is due to the covariance error.
    double distortion() const { return distortion_; }
    /// Whether the weights are so large that float32 would lose the estimate in their cancellation.
    bool needs_float64() const { return needs_float64_; }

    /// The weights that spread to the kriging estimate.
    const std::vector<double>& mean_weights() const { return mean_weights_; }
    /// Solves the kriging system in place.
    void solve(std::span<double> vector) const { factor_.solve(vector); }
    /// Turns what a realization shows at the data into the weights that correct it.
    void correction_weights(std::span<double> simulated) const;
    /// The squares of what these spread to, summed over all `component`s, are the variance that
    /// the data explain.
    std::vector<double> component_weights(Index component) const;

    /// Copies the values at the sites out of a tile of the grid.
    template <class Real>
    void observe(const Tile& tile, const Real* values, std::span<double> at_sites) const;

    /// Gives `sink` the sum over the data of weight × correlation with the datum.
    template <class Real>
    void spread(const MovingAverage<Real>& average, std::span<const double> weights,
                const typename MovingAverage<Real>::Sink& sink, const Execution& execution) const;

private:
    /// The covariance of each average with every observation.
    std::vector<std::vector<double>> average_rows(const MovingAverage<double>& average,
                                                  const Execution& execution) const;
    /// The sites in `rows` rows of the grid, as a range of indices.
    std::pair<Index, Index> sites_in(Index plane, Index first_row, Index rows) const;

    Shape cells_;
    Observations data_;
    Cholesky factor_;
    std::vector<double> mean_weights_;
    double regularization_ = 0;
    double distortion_ = 0;
    bool needs_float64_ = false;
};

}  // namespace fieldchain::detail
