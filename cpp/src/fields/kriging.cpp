#include "fields/kriging.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace fieldchain::detail {
namespace {

// Below this eigenvalue, rounding in the correlations decides the weights.
constexpr double singular = 1e-10;
constexpr double first_regularization = 1e-8;
// Larger eigenvalues are out of the reach of a usual covariance error.
constexpr double greatest_distorted = 0.01;
// Rounding in a correction is about the precision times the norm of its weights.
constexpr double greatest_float32_norm = 1e3;

/// The achieved correlation at every lag. Opposite lags are equal, so half of the planes are kept.
class LagTable {
public:
    LagTable(const MovingAverage<double>& average, const Execution& execution)
        : padded_(average.padded()), values_((padded_[0] / 2 + 1) * padded_[1] * padded_[2]) {
        const auto impulse = [&](const Tile& tile, double* buffer) {
            if (tile.plane > 0 || tile.first_row > 0) return Rows<double>{};
            std::fill_n(buffer, tile.rows * padded_[2], 0.0);
            buffer[0] = 1;
            return Rows<double>{buffer, padded_[2]};
        };
        const auto store = [&](const Tile& tile, const double* rows) {
            std::copy_n(rows, tile.rows * padded_[2],
                        &values_[(tile.plane * padded_[1] + tile.first_row) * padded_[2]]);
        };
        average.convolve(impulse, Kernel::correlation,
                         {{}, {padded_[0] / 2 + 1, padded_[1], padded_[2]}}, store, execution);
    }

    double between(const Shape& from, const Shape& to) const {
        const auto lag = [&](Index axis, Index sign) {
            const Index difference = sign * (to[axis] - from[axis]);
            return difference < 0 ? difference + padded_[axis] : difference;
        };
        const Index sign = lag(0, 1) > padded_[0] / 2 ? -1 : 1;
        return values_[(lag(0, sign) * padded_[1] + lag(1, sign)) * padded_[2] + lag(2, sign)];
    }

private:
    Shape padded_;
    Buffer<double> values_;
};

/// The share of the variance of a weighted sum of point data that the model does not have.
double share_of_error(std::span<const double> weights, std::span<const Shape> positions,
                      const Cholesky::Entry& achieved, const LagCorrelation& model,
                      const Execution& execution) {
    std::vector<double> variances(positions.size());
    std::vector<double> errors(positions.size());
    parallel_for(std::ssize(positions), execution, [&](Index i, Index) {
        const Shape& from = positions[i];
        variances[i] = weights[i] * weights[i] * achieved(i, i);
        for (Index j = 0; j < i; ++j) {
            const Shape& to = positions[j];
            double wanted = 0;
            model.row({to[0] - from[0], to[1] - from[1], to[2] - from[2]}, 1, &wanted);
            const double entry = achieved(i, j);
            variances[i] += 2 * weights[i] * weights[j] * entry;
            errors[i] += 2 * weights[i] * weights[j] * (entry - wanted);
        }
    });
    const auto sum = [](const std::vector<double>& parts) {
        return std::accumulate(parts.begin(), parts.end(), 0.0);
    };
    return std::abs(sum(errors)) / std::max(sum(variances), singular);
}

}  // namespace

double Kriging::bytes_needed(const Observations& data, const Shape& padded) {
    const double rows_of_averages =
        static_cast<double>(data.size() - data.point_count()) * static_cast<double>(data.size());
    return Cholesky::bytes_needed(data.size()) + Embedding::bytes_needed(padded, false) +
           (static_cast<double>(volume(padded)) + rows_of_averages) * sizeof(double);
}

std::vector<std::vector<double>> Kriging::average_rows(const MovingAverage<double>& average,
                                                       const Execution& execution) const {
    std::vector<std::vector<double>> rows;
    std::vector<double> at_sites(data_.sites().size());
    for (Index row = data_.point_count(); row < data_.size(); ++row) {
        std::vector<double> unit(data_.size());
        unit[row] = 1;
        spread(
            average, unit,
            [&](const Tile& tile, const double* values) { observe(tile, values, at_sites); },
            execution);
        rows.push_back(data_.measure(at_sites));
    }
    return rows;
}

Kriging::Kriging(const MovingAverage<double>& average, const LagCorrelation& model,
                 Observations data, const Execution& execution)
    : cells_(model.cells()),
      data_(std::move(data)),
      factor_(data_.size()),
      mean_weights_(data_.values()) {
    const Index points = data_.point_count();
    std::vector<Shape> positions(points);
    for (Index i = 0; i < points; ++i) positions[i] = unflatten(data_.cell(i), cells_);
    const LagTable table(average, execution);
    const std::vector<std::vector<double>> of_averages = average_rows(average, execution);
    const auto entry = [&](Index i, Index j) {
        const auto [column, row] = std::minmax(i, j);
        const double covariance = row < points ? table.between(positions[i], positions[j])
                                               : of_averages[row - points][column];
        return i == j ? covariance + data_.error_variances()[i] + regularization_ : covariance;
    };
    std::vector<double> weakest;
    const auto factor = [&] {
        return factor_.factor(entry, execution) ? factor_.smallest_eigenvalue(weakest) : 0;
    };
    double eigenvalue = factor();
    while (eigenvalue < singular) {
        regularization_ = std::max(100 * regularization_, first_regularization);
        require(regularization_ < 1, "the kriging system has no solution; add a nugget");
        eigenvalue = factor();
    }
    if (eigenvalue < greatest_distorted) {
        distortion_ = share_of_error(weakest, positions, entry, model, execution);
    }
    factor_.solve(mean_weights_);
    const double squared_norm =
        std::inner_product(mean_weights_.begin(), mean_weights_.end(), mean_weights_.begin(), 0.0);
    needs_float64_ = std::sqrt(squared_norm + static_cast<double>(data_.size()) / eigenvalue) >
                     greatest_float32_norm;
}

double Kriging::misfit() const {
    const auto [least, greatest] = std::ranges::minmax(mean_weights_);
    return regularization_ * std::max(-least, greatest);
}

void Kriging::correction_weights(std::span<double> simulated) const {
    for (Index i = 0; i < data_.size(); ++i) simulated[i] = data_.values()[i] - simulated[i];
    factor_.solve(simulated);
}

std::vector<double> Kriging::component_weights(Index component) const {
    std::vector<double> weights(data_.size());
    weights[component] = 1;
    factor_.solve_transposed(weights, component + 1);
    return weights;
}

std::pair<Index, Index> Kriging::sites_in(Index plane, Index first_row, Index rows) const {
    const auto first_from = [&](Index row) {
        const Index cell = (plane * cells_[1] + std::clamp<Index>(row, 0, cells_[1])) * cells_[2];
        return std::ranges::lower_bound(data_.sites(), cell) - data_.sites().begin();
    };
    return {first_from(first_row), first_from(first_row + rows)};
}

template <class Real>
void Kriging::observe(const Tile& tile, const Real* values, std::span<double> at_sites) const {
    const Index first_cell = (tile.plane * cells_[1] + tile.first_row) * cells_[2];
    const auto [begin, end] = sites_in(tile.plane, tile.first_row, tile.rows);
    for (Index i = begin; i < end; ++i) at_sites[i] = values[data_.sites()[i] - first_cell];
}

template <class Real>
void Kriging::spread(const MovingAverage<Real>& average, std::span<const double> weights,
                     const typename MovingAverage<Real>::Sink& sink,
                     const Execution& execution) const {
    const Index columns = average.padded()[2];
    const Window window = centred(cells_, average.padded());
    const std::vector<double> at_sites = data_.to_sites(weights);
    const auto impulses = [&](const Tile& tile, Real* buffer) {
        const Index first_row = tile.first_row - window.first[1];
        const auto [begin, end] = sites_in(tile.plane - window.first[0], first_row, tile.rows);
        if (begin == end) return Rows<Real>{};
        std::fill_n(buffer, tile.rows * columns, Real{0});
        for (Index i = begin; i < end; ++i) {
            const Shape position = unflatten(data_.sites()[i], cells_);
            buffer[(position[1] - first_row) * columns + window.first[2] + position[2]] =
                static_cast<Real>(at_sites[i]);
        }
        return Rows<Real>{buffer, columns};
    };
    average.convolve(impulses, Kernel::correlation, window, sink, execution);
}

template void Kriging::observe(const Tile&, const float*, std::span<double>) const;
template void Kriging::observe(const Tile&, const double*, std::span<double>) const;
template void Kriging::spread(const MovingAverage<float>&, std::span<const double>,
                              const MovingAverage<float>::Sink&, const Execution&) const;
template void Kriging::spread(const MovingAverage<double>&, std::span<const double>,
                              const MovingAverage<double>::Sink&, const Execution&) const;

}  // namespace fieldchain::detail
