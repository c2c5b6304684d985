#include "fields/embedding.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "runtime/parallel.hpp"

namespace fieldchain::detail {
namespace {

constexpr double variogram_tolerance = 0.05;
constexpr double negligible_error = 1e-9;
constexpr int max_evaluations = 200;
constexpr int evaluations_per_review = 10;

}  // namespace

Embedding::Embedding(LagCorrelation model, const Shape& padded, double tolerance)
    : model_(std::move(model)), tolerance_(tolerance), fft_(padded), power_(fft_.spectrum_size()) {}

double Embedding::bytes_needed(const Shape& padded, bool tapered) {
    const auto [planes, rows, columns] = padded;
    const Index frequencies = columns / 2 + 1;
    const double spectrum = static_cast<double>(planes) * static_cast<double>(rows) * static_cast<double>(frequencies);
    const double per_frequency = sizeof(double) + (tapered ? (Lbfgs::vectors_held + 4) * sizeof(float) : 0);
    const double model_row = 2 * static_cast<double>(columns) * sizeof(double);
    return RealFft<double>::bytes_needed(padded) + spectrum * per_frequency + model_row;
}

void Embedding::find_spectrum(Wrapping wrapping, const Execution& execution) {
    fft_.forward(workspace_, wrapped(model_, fft_.shape(), wrapping), execution);
    const double normalize = 1 / fft_.gain();
    const Index length = fft_.line_length();
    const auto keep_positive_part = [&](Index offset, double* line) {
        for (Index k = 0; k < length; ++k) {
            power_[offset + k] = line[2 * k] * normalize;
            line[2 * k] = std::max(power_[offset + k], 0.0);
            line[2 * k + 1] = 0;
        }
    };
    fft_.filter(workspace_, keep_positive_part, {{}, fft_.shape()}, execution);
}

void Embedding::compare_row(Index plane, Index row, const double* achieved, std::span<double> model,
                            float* residual, Mismatch& mismatch) const {
    const Shape& cells = model_.cells();
    const Shape& padded = fft_.shape();
    const Index reach = cells[2] - 1;
    const double relative = std::max(variogram_tolerance, 50 * tolerance_);
    const auto allowed = [relative, tolerance = tolerance_](double wanted) {
        return std::min(tolerance, relative * (1 - wanted) + negligible_error);
    };
    const auto compare_run = [&](const double* wanted, Index first, Index count) {
        Mismatch run = mismatch;
        for (Index i = 0; i < count; ++i) {
            const double error = std::abs(achieved[first + i] * rescale_ - wanted[i]);
            run.error = std::max(run.error, error);
            if (error > run.excess * allowed(wanted[i])) run.excess = error / allowed(wanted[i]);
        }
        for (Index i = 0; residual != nullptr && i < count; ++i) {
            const double difference = achieved[first + i] - wanted[i];
            const bool is_variance = plane == 0 && row == 0 && first + i == 0;
            const double weighted = difference / (is_variance ? tolerance_ : allowed(wanted[i]));
            run.weighted_squares += weighted * difference;
            residual[first + i] += static_cast<float>(weighted);
        }
        mismatch = run;
    };
    // With little padding, one position stands for two lags of the grid on each axis.
    for (const Index plane_lag : {plane, plane - padded[0]}) {
        for (const Index row_lag : {row, row - padded[1]}) {
            if (std::abs(plane_lag) >= cells[0] || std::abs(row_lag) >= cells[1]) continue;
            model_.row({plane_lag, row_lag, -reach}, 2 * reach + 1, model.data());
            compare_run(model.data(), padded[2] - reach, reach);
            compare_run(&model[reach], 0, reach + 1);
        }
    }
}

Embedding::Mismatch Embedding::compare(const Window& window, float* residual, const Execution& execution) {
    // Dropping negative power adds variance. Rescaling makes the variance exact again.
    const auto find_rescale = [&](const Tile&, const double* variance) { rescale_ = 1 / *variance; };
    fft_.backward(workspace_, {{}, {1, 1, 1}}, find_rescale, execution);

    const Index rows = fft_.shape()[1];
    const Index columns = fft_.shape()[2];
    // One slot per task of the transform, so that the sum has a fixed order.
    const bool by_plane = fft_.shape()[0] > 1;
    std::vector<Mismatch> parts(window.shape[by_plane ? 0 : 1]);
    const auto compare_tile = [&](const Tile& tile, const double* achieved) {
        std::vector<double> model(2 * model_.cells()[2] - 1);
        for (Index row = tile.first_row; row < tile.first_row + tile.rows; ++row, achieved += columns) {
            float* residual_row = residual != nullptr ? residual + (tile.plane * rows + row) * columns : nullptr;
            if (residual != nullptr) std::fill_n(residual_row, columns, 0.F);
            compare_row(tile.plane, row, achieved, model, residual_row, parts[by_plane ? tile.plane : tile.first_row]);
        }
    };
    fft_.backward(workspace_, window, compare_tile, execution);
    Mismatch total;
    for (const Mismatch& part : parts) {
        total = {std::max(total.error, part.error), std::max(total.excess, part.excess),
                 total.weighted_squares + part.weighted_squares};
    }
    const bool overflowed = !(rescale_ > 0 && std::isfinite(total.weighted_squares));
    if (overflowed) total = {1, std::numeric_limits<double>::max(), std::numeric_limits<double>::max()};
    error_ = total.error;
    return total;
}

bool Embedding::wrap(const Execution& execution) {
    find_spectrum(Wrapping::nearest, execution);
    // Opposite lags have the same error, so half of them are enough.
    Shape half = fft_.shape();
    Index& halved = half[half[0] > 1 ? 0 : 1];
    halved = halved / 2 + 1;
    return compare({{}, half}, nullptr, execution).excess <= 1;
}

double Embedding::multiplicity(Index frequency) const {
    const auto [planes, rows, columns] = fft_.shape();
    const Index per_column = planes * rows;
    return frequency < per_column || (columns % 2 == 0 && frequency >= columns / 2 * per_column) ? 1 : 2;
}

// Both grids have the same period, so the coarse frequencies are our lowest ones.
void Embedding::add_correction(const Embedding& coarse) {
    const Shape& from = coarse.fft_.shape();
    const Shape& to = fft_.shape();
    for (Index source = 0; source < coarse.power_.size(); ++source) {
        const auto [column, row, plane] = unflatten(source, {from[2], from[1], from[0]});
        Shape position{nearest_lag(plane, from[0]), nearest_lag(row, from[1]), column};
        bool shared = true;
        for (Index axis = 0; axis < 3; ++axis) {
            shared &= from[axis] == to[axis] || 2 * position[axis] < from[axis];
            if (position[axis] < 0) position[axis] += to[axis];
        }
        if (!shared) continue;
        power_[(column * to[1] + position[1]) * to[0] + position[0]] += coarse.power(source) - coarse.blended_power_[source];
    }
}

// The unknowns are square roots of the power, which keeps it positive. The constant takes whatever
// variance is left, so in effect this fits the variogram.
Embedding::Mismatch Embedding::evaluate(const Lbfgs::Vector& amplitude, Lbfgs::Vector& gradient,
                                        Buffer<float>& residual, const Execution& execution) {
    const Shape& padded = fft_.shape();
    const Index length = fft_.line_length();
    const double left = 1 - std::transform_reduce(amplitude.begin(), amplitude.end(), 0.0, std::plus<>(),
                                                  [](double root) { return root * root; });
    const auto set_power = [&](Index offset, double* line) {
        const double share = 1 / multiplicity(offset);
        for (Index k = 0; k < length; ++k) {
            const double root = amplitude[offset + k];
            line[2 * k] = power_[offset + k] = offset + k == 0 ? std::max(left, 0.0) : share * root * root;
        }
    };
    fft_.forward(workspace_, [](const Tile&, double*) { return Rows<double>{}; }, execution);
    fft_.filter(workspace_, set_power, {{}, padded}, execution);
    const Mismatch mismatch = compare({{}, padded}, residual.data(), execution);

    const auto residual_rows = [&](const Tile& tile, double* buffer) {
        std::copy_n(&residual[(tile.plane * padded[1] + tile.first_row) * padded[2]], tile.rows * padded[2], buffer);
        return Rows<double>{buffer, padded[2]};
    };
    const auto store = [&](Index offset, const double* line) {
        for (Index k = 0; k < length; ++k) gradient[offset + k] = static_cast<float>(line[2 * k]);
    };
    fft_.forward(workspace_, residual_rows, execution);
    fft_.filter(workspace_, store, {}, execution);
    const float of_constant = left > 0 ? gradient[0] : 0;
    for_each_range(power_.size(), execution, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k) gradient[k] = 2 * amplitude[k] * (gradient[k] - of_constant);
    });
    return mismatch;
}

bool Embedding::taper(const Embedding* coarse, const Execution& execution) {
    find_spectrum(Wrapping::blended, execution);
    if (coarse != nullptr) {
        add_correction(*coarse);
    } else {
        blended_power_.assign(power_.data(), power_.data() + power_.size());
        if (compare({{}, fft_.shape()}, nullptr, execution).excess <= 1) return true;
    }

    Lbfgs::Vector start(power_.size());
    for_each_range(power_.size(), execution, [&](Index begin, Index end) {
        for (Index k = std::max<Index>(begin, 1); k < end; ++k) {
            // An amplitude of zero could never grow.
            const double power = std::max(power_[k], -1e-3 * power_[k]);
            start[k] = static_cast<float>(std::sqrt(power * multiplicity(k)));
        }
    });
    Buffer<float> residual(volume(fft_.shape()));
    double least = std::numeric_limits<double>::max();
    const auto objective = [&](const Lbfgs::Vector& amplitude, Lbfgs::Vector& gradient) {
        const Mismatch mismatch = evaluate(amplitude, gradient, residual, execution);
        least = std::min(least, mismatch.excess);
        return mismatch.weighted_squares;
    };
    Lbfgs search(objective, std::move(start), execution);
    double reviewed = std::numeric_limits<double>::max();
    for (int evaluations = 1; least > 1; ++evaluations) {
        if (evaluations % evaluations_per_review == 0) {
            // Give up when the latest pace cannot get there.
            const int reviews_left = (max_evaluations - evaluations) / evaluations_per_review;
            if (least * std::pow(least / reviewed, reviews_left) > 1) return false;
            reviewed = least;
        }
        search.advance();
    }
    return true;
}

}  // namespace fieldchain::detail
