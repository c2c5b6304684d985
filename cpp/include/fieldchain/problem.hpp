#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fieldchain/forward.hpp"
#include "fieldchain/model.hpp"

namespace fieldchain {

/// Observations with normal errors, and what predicts them.
struct DataSet {
    /// Null, if the predictions come from elsewhere.
    std::shared_ptr<const Forward> forward;
    /// NaN is missing, and is left out.
    std::vector<double> observed;
    /// The standard deviation of the errors: one, or one for each observation.
    std::vector<double> error = {};
    /// In place of `error`: their covariance matrix.
    std::vector<double> covariance = {};
};

/// What a chain has cost.
struct Tally {
    std::int64_t forward_runs = 0;
    std::int64_t jacobians = 0;
    /// Runs and Jacobians that failed or were not finite.
    std::int64_t failures = 0;
    /// How many of the latest runs have all failed. A snapshot does not hold it.
    std::int64_t streak = 0;
    /// The cause of the latest.
    std::string failure = {};
};

/// All that a chain needs to go on. The names are the library's own.
using Snapshot = std::map<std::string, std::vector<double>>;

namespace detail {
class Evaluator;
}

/// A prior model and data sets whose errors are independent of each other. It is cheap to copy, and
/// safe to share between threads.
class Problem {
public:
    Problem(std::shared_ptr<const Model> model, std::vector<DataSet> data,
            const Execution& execution = {});

    const Model& model() const;
    /// How many numbers the forward models give together.
    Index prediction_size() const;
    /// How many of those are observed.
    Index data_size() const;
    bool is_differentiable() const;

    /// The predictions that belong to `noise`, or NaN if the run fails.
    Tally predict(std::span<double> out, std::span<const double> noise,
                  const Execution& execution = {}) const;
    /// Predicted minus observed, scaled so that the errors are independent with variance 1.
    void residuals(std::span<double> out, std::span<const double> predicted) const;
    /// A row for each residual, with its derivative by each noise component.
    void jacobian(std::span<double> out, std::span<const double> noise,
                  const Execution& execution = {}) const;

private:
    friend class detail::Evaluator;
    struct State;

    std::shared_ptr<const State> state_;
};

}  // namespace fieldchain
