#pragma once

#include <span>
#include <vector>

#include "algebra/cholesky.hpp"
#include "fields/observations.hpp"
#include "gibbs/joint_normal.hpp"

namespace fieldchain::detail {

/// Simple kriging, or cokriging, of a field in standard units.
///
/// It uses the correlation that the generators achieve, so conditioned realizations are an exact
/// Gaussian conditional, and spreading the weights over the grid is one more convolution.
class Kriging {
public:
    /// `prior` must be widened.
    Kriging(const Prior& prior, Observations data, const Execution& execution);
    static double bytes_needed(const Observations& data, const Prior& prior);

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
    /// The squares of what these spread to, summed over all `component`s, are the variance that
    /// the data explain.
    std::vector<double> component_weights(Index component) const;
    /// The distribution of the latent values, given the other data. `prior` must be widened.
    JointNormal latent_distribution(const Prior& prior, const Execution& execution) const;

private:
    /// The covariance of each average with every observation.
    std::vector<std::vector<double>> average_rows(const Prior& prior,
                                                  const Execution& execution) const;

    Observations data_;
    Cholesky factor_;
    std::vector<double> mean_weights_;
    double regularization_ = 0;
    double distortion_ = 0;
    bool needs_float64_ = false;
};

}  // namespace fieldchain::detail
