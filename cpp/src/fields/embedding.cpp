#include "fields/embedding.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>
#include <vector>

namespace fieldchain::detail {
namespace {

constexpr int max_iterations = 200;
constexpr int iterations_per_review = 20;

Index nearest_lag(Index position, Index period) { return 2 * position <= period ? position : position - period; }

Index wrap(Index lag, Index period) { return lag < 0 ? lag + period : lag; }

double greatest_variogram(const LagCorrelation& model) {
    const Shape& cells = model.cells();
    double greatest = 1e-300;
    for (const Index plane : {1 - cells[0], cells[0] - 1}) {
        for (const Index row : {1 - cells[1], cells[1] - 1}) {
            double correlation = 0;
            model.row({plane, row, cells[2] - 1}, 1, &correlation);
            greatest = std::max(greatest, 1 - correlation);
        }
    }
    return greatest;
}

}  // namespace

Embedding::Embedding(LagCorrelation model, const Shape& padded)
    : model_(std::move(model)), fft_(padded), power_(fft_.spectrum_size()) {}

double Embedding::bytes_needed(const Shape& padded) {
    // The spectrum, the iterate, and the rows that `compare` works on.
    const double doubles = 1.5 * static_cast<double>(volume(padded)) + 3 * static_cast<double>(padded[2]);
    return RealFft<double>::bytes_needed(padded) + doubles * sizeof(double);
}

void Embedding::wrap_model(const Tile& tile, double* rows) const {
    const auto [planes, row_count, columns] = fft_.shape();
    const Index plane_lag = nearest_lag(tile.plane, planes);
    const Index ahead = columns / 2 + 1;
    for (Index row = 0; row < tile.rows; ++row) {
        const Index row_lag = nearest_lag(tile.first_row + row, row_count);
        model_.row({plane_lag, row_lag, 0}, ahead, rows + row * columns);
        model_.row({plane_lag, row_lag, ahead - columns}, columns - ahead, rows + row * columns + ahead);
    }
}

void Embedding::keep_positive_part(const RealFft<double>::Source& source, const Execution& execution) {
    fft_.forward(workspace_, source, execution);
    const double normalize = 1 / fft_.gain();
    const Index length = fft_.line_length();
    const auto clip = [&](Index offset, double* line) {
        for (Index k = 0; k < length; ++k) {
            line[2 * k] = power_[offset + k] = std::max(line[2 * k] * normalize, 0.0);
            line[2 * k + 1] = 0;
        }
    };
    fft_.filter(workspace_, clip, {{}, fft_.shape()}, execution);
    find_rescale(execution);
}

// Both grids have the same period, so the coarse spectrum is the low part of ours.
void Embedding::interpolate(const Embedding& coarse, const Execution& execution) {
    const Shape& from = coarse.fft_.shape();
    const Shape& to = fft_.shape();
    const Index length = fft_.line_length();
    const auto copy_line = [&](Index offset, double* line) {
        for (Index k = 0; k < length; ++k) {
            const auto [column, row, plane] = unflatten(offset + k, {to[2], to[1], to[0]});
            const Shape frequency{nearest_lag(plane, to[0]), nearest_lag(row, to[1]), column};
            bool shared = true;
            for (Index axis = 0; axis < 3; ++axis) {
                shared &= from[axis] == to[axis] || 2 * std::abs(frequency[axis]) < from[axis];
            }
            const Index source = (column * from[1] + wrap(frequency[1], from[1])) * from[0] + wrap(frequency[0], from[0]);
            line[2 * k] = power_[offset + k] = shared ? coarse.power(source) : 0;
        }
    };
    fft_.forward(workspace_, [](const Tile&, double*) { return Rows<double>{}; }, execution);
    fft_.filter(workspace_, copy_line, {{}, to}, execution);
    find_rescale(execution);
}

// Dropping negative power adds variance. Rescaling makes the variance exact again.
void Embedding::find_rescale(const Execution& execution) {
    fft_.backward(workspace_, {{}, {1, 1, 1}},
                  [&](const Tile&, const double* variance) { rescale_ = 1 / *variance; }, execution);
}

// The error in one padded row. Also moves `reflected`, if given, into the band around the model.
double Embedding::compare_row(Index plane, Index row, const double* achieved, std::span<double> model,
                              double* reflected) const {
    const Shape& cells = model_.cells();
    const Shape& padded = fft_.shape();
    const Index reach = cells[2] - 1;
    const double band = slack_ / greatest_variogram_;
    double error = 0;
    const auto compare_run = [&](const double* wanted, Index first, Index count) {
        for (Index i = 0; i < count; ++i) error = std::max(error, std::abs(achieved[first + i] * rescale_ - wanted[i]));
        if (reflected == nullptr) return;
        for (Index i = 0; i < count; ++i) {
            // The band follows the variogram, so that short lags stay right in proportion.
            const double width = std::min(band * std::abs(1 - wanted[i]), slack_);
            reflected[first + i] = std::min(std::max(reflected[first + i], wanted[i] - width), wanted[i] + width);
        }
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
    return error;
}

// The error over `window`. Also takes a Douglas–Rachford step on `iterate`, if given.
double Embedding::compare(const Window& window, double* iterate, const Execution& execution) {
    const Shape& padded = fft_.shape();
    const Index columns = padded[2];
    std::mutex guard;
    double error = 0;
    const auto sink = [&](const Tile& tile, const double* achieved) {
        std::vector<double> model(2 * model_.cells()[2] - 1);
        std::vector<double> reflected(iterate != nullptr ? columns : 0);
        double worst = 0;
        for (Index row = tile.first_row; row < tile.first_row + tile.rows; ++row, achieved += columns) {
            if (iterate == nullptr) {
                worst = std::max(worst, compare_row(tile.plane, row, achieved, model, nullptr));
                continue;
            }
            double* x = iterate + (tile.plane * padded[1] + row) * columns;
            for (Index i = 0; i < columns; ++i) reflected[i] = 2 * achieved[i] - x[i];
            worst = std::max(worst, compare_row(tile.plane, row, achieved, model, reflected.data()));
            for (Index i = 0; i < columns; ++i) x[i] += reflected[i] - achieved[i];
        }
        const std::scoped_lock lock(guard);
        error = std::max(error, worst);
    };
    fft_.backward(workspace_, window, sink, execution);
    return error;
}

bool Embedding::taper(double tolerance, Buffer<double>& iterate, const Execution& execution) {
    const Shape& padded = fft_.shape();
    slack_ = 0.7 * tolerance;
    greatest_variogram_ = greatest_variogram(model_);
    tapered_ = true;
    const auto source = [&](const Tile& tile, double*) {
        return Rows<double>{&iterate[(tile.plane * padded[1] + tile.first_row) * padded[2]], padded[2]};
    };
    double reviewed = 1;
    for (int iteration = 0;; ++iteration) {
        const double error = compare({{}, padded}, iterate.data(), execution);
        error_ = std::min(error_, error);
        if (error <= tolerance) return true;
        if (iteration % iterations_per_review == 0) {
            // Give up when the pace of the latest iterations cannot get there.
            const double reviews_left = static_cast<double>(max_iterations - iteration) / iterations_per_review;
            if (iteration > 0 && error_ * std::pow(error_ / reviewed, reviews_left) > tolerance) return false;
            reviewed = error_;
        }
        keep_positive_part(source, execution);
    }
}

bool Embedding::fit(double tolerance, const Embedding* coarse, const Execution& execution) {
    const Shape& padded = fft_.shape();
    if (coarse != nullptr) {
        interpolate(*coarse, execution);
    } else {
        const auto wrapped = [&](const Tile& tile, double* buffer) {
            wrap_model(tile, buffer);
            return Rows<double>{buffer, padded[2]};
        };
        keep_positive_part(wrapped, execution);
    }
    // Opposite lags have the same error, so half of them are enough.
    Shape half = padded;
    const Index axis = padded[0] > 1 ? 0 : 1;
    half[axis] = padded[axis] / 2 + 1;
    error_ = compare({{}, half}, nullptr, execution);
    if (error_ <= tolerance) return true;

    Buffer<double> iterate(volume(padded));
    const auto start = [&](const Tile& tile, const double* achieved) {
        double* rows = &iterate[(tile.plane * padded[1] + tile.first_row) * padded[2]];
        std::copy_n(achieved, tile.rows * padded[2], rows);
    };
    fft_.backward(workspace_, {{}, padded}, start, execution);
    return taper(tolerance, iterate, execution);
}

}  // namespace fieldchain::detail
