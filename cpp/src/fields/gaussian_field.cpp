#include "fieldchain/gaussian_field.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "fields/kriging.hpp"
#include "fields/noise_layout.hpp"
#include "fields/padding.hpp"
#include "fields/trend.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace fieldchain {

using namespace detail;

namespace {

struct PrecisionLimits {
    const char* name;
    double rounding;  // what arithmetic adds to the covariance error
    double least_tolerance;
    double largest_value;
};

PrecisionLimits limits_of(Precision precision) {
    if (precision == Precision::float32) return {"float32", 1e-6, 1e-5, 1e30};
    return {"float64", 1e-13, 1e-12, 1e150};
}

// Larger realizations are shared among the threads. That bounds the memory, and the time between
// two polls.
constexpr Index largest_solo_realization = 1 << 23;

void require_size(const char* name, std::size_t size, Index wanted) {
    require(std::cmp_equal(size, wanted), name, " must have ", wanted, " values, got ", size);
}

}  // namespace

struct GaussianField::State {
    Grid grid;
    LagCorrelation model;
    NoiseLayout layout;
    double covariance_error;
    double max_memory;
    std::shared_ptr<const Trend> trend;
    // Realizations use the first of these that is set.
    std::shared_ptr<const MovingAverage<float>> float32 = nullptr;
    std::shared_ptr<const MovingAverage<double>> float64 = nullptr;
    std::vector<Datum> data = {};
    std::shared_ptr<const Kriging> kriging = nullptr;

    std::shared_ptr<const MovingAverage<double>> widened(const Execution& execution) const {
        return float64 ? float64
                       : std::make_shared<const MovingAverage<double>>(*float32, execution);
    }

    Index first_cell(const Tile& tile) const {
        return (tile.plane * layout.window.shape[1] + tile.first_row) * layout.window.shape[2];
    }
    Index cell_count(const Tile& tile) const { return tile.rows * layout.window.shape[2]; }

    // Kriging meets exact data up to rounding. This makes it to the bit.
    template <class Out>
    void pin_exact_data(Out* out) const {
        for (const Datum& datum : data) {
            if (datum.error_variance == 0) out[datum.cell] = static_cast<Out>(datum.value);
        }
    }

    template <class Real, class Noise, class Out>
    void generate(const MovingAverage<Real>& average, const Noise& noise, Out* out,
                  const Execution& execution) const {
        std::vector<double> at_data(data.size());
        const auto write = [&](const Tile& tile, const Real* values) {
            trend->write(first_cell(tile), cell_count(tile), values, out);
            if (kriging) kriging->observe(tile, values, at_data);
        };
        average.convolve(layout.source<Real>(noise), Kernel::root, layout.window, write, execution);
        if (!kriging) return;

        const auto errors = layout.errors(noise);
        for (Index i = 0, noisy = 0; i < std::ssize(data); ++i) {
            if (data[i].error_variance == 0) continue;
            at_data[i] += std::sqrt(kriging->data()[i].error_variance) * errors[noisy++];
        }
        kriging->correction_weights(at_data);
        const auto add = [&](const Tile& tile, const Real* values) {
            trend->add(first_cell(tile), cell_count(tile), values, out);
        };
        kriging->spread(average, at_data, add, execution);
        pin_exact_data(out);
    }

    template <class Noise, class Out>
    void generate(const Noise& noise, Out* out, const Execution& execution) const {
        if (float32) {
            generate(*float32, noise, out, execution);
        } else {
            generate(*float64, noise, out, execution);
        }
    }

    template <class Out>
    void sample(std::span<Out> out, std::uint64_t seed, std::uint64_t start,
                const Execution& execution) const {
        const Index cells = grid.size();
        require(std::ssize(out) % cells == 0, "out must hold whole realizations of ", cells,
                " cells, got ", out.size(), " values");
        const Index count = std::ssize(out) / cells;
        require(count == 0 || std::cmp_less_equal(
                                  count - 1, std::numeric_limits<std::uint64_t>::max() - start),
                "realizations are numbered up to 2**64 - 1, and start is too high");

        const Index threads =
            suited_to(std::min<Index>(count, 1 << 20) * volume(layout.padded), execution).threads;
        const bool solo =
            volume(layout.padded) <= largest_solo_realization &&
            static_cast<double>(threads) * RealFft<double>::bytes_needed(layout.padded) <=
                max_memory / 2;
        const Index solo_count = solo ? count - count % threads : 0;
        const auto make = [&](Index i, const Execution& how) {
            generate(Draw{seed, start + i}, &out[i * cells], how);
        };
        parallel_for(solo_count, {.threads = static_cast<int>(threads), .poll = execution.poll},
                     [&](Index i, Index) { make(i, {.threads = 1}); });
        for (Index i = solo_count; i < count; ++i) make(i, execution);
    }

    template <class Out>
    void realize(std::span<Out> out, std::span<const double> noise,
                 const Execution& execution) const {
        require_size("out", out.size(), grid.size());
        require_size("noise", noise.size(), layout.size());
        generate(noise, out.data(), execution);
        // One bad component spoils every cell, so the noise is searched only then.
        const auto finite = [](double value) { return std::isfinite(value); };
        const Index probes = std::min(grid.size(), std::ssize(data) + 1);
        if (std::ranges::all_of(out.first(probes), finite) && std::ssize(data) < grid.size())
            return;
        require(std::ranges::all_of(noise, finite) && std::ranges::all_of(out, finite),
                "noise must be finite, and of the size of standard normal numbers");
    }
};

GaussianField::GaussianField(const Grid& grid, const Covariance& covariance, FieldOptions options,
                             const Execution& execution) {
    const PrecisionLimits limits = limits_of(options.precision);
    require(options.tolerance >= limits.least_tolerance && options.tolerance < 1,
            "tolerance must be at least ", limits.least_tolerance, " in ", limits.name,
            " and below 1, got ", options.tolerance);
    require(options.max_memory >= 0, "max_memory must be positive, got ", options.max_memory);
    const double max_memory = options.max_memory > 0 ? options.max_memory : 0.75 * machine_memory();
    if (options.deviation.empty()) options.deviation = {std::sqrt(covariance.variance())};
    auto trend = std::make_shared<const Trend>(
        std::move(options.mean), std::move(options.deviation), grid.size(), limits.largest_value);

    const LagCorrelation model(grid, covariance);
    Embedding embedding =
        cheapest_embedding(model, options.tolerance, limits.rounding, max_memory, execution);
    const Shape padded = embedding.fft().shape();
    State state{.grid = grid,
                .model = model,
                .layout = {padded, centred(model.cells(), padded), options.stream},
                .covariance_error = embedding.error() + limits.rounding,
                .max_memory = max_memory,
                .trend = std::move(trend)};
    if (options.precision == Precision::float32) {
        state.float32 =
            std::make_shared<const MovingAverage<float>>(std::move(embedding), execution);
    } else {
        state.float64 =
            std::make_shared<const MovingAverage<double>>(std::move(embedding), execution);
    }
    state_ = std::make_shared<const State>(std::move(state));
}

const Grid& GaussianField::grid() const { return state_->grid; }

double GaussianField::covariance_error() const { return state_->covariance_error; }

std::vector<Index> GaussianField::padded_shape() const {
    std::vector<Index> shape(grid().ndim(), 1);
    const Shape axes = long_axes(grid());
    for (Index slot = 0; slot < 3; ++slot) {
        if (axes[slot] >= 0) shape[axes[slot]] = state_->layout.padded[slot];
    }
    return shape;
}

GaussianField GaussianField::condition(std::span<const double> points,
                                       std::span<const double> values,
                                       std::span<const double> error_variance,
                                       const Execution& execution) const {
    GaussianField conditioned = *this;
    ConditioningReport& report = conditioned.report_ = {};
    State state = *state_;
    state.data =
        assign_to_cells(state.grid, std::move(state.data), points, values, error_variance, report);
    const double bytes = Kriging::bytes_needed(report.cells, state.layout.padded);
    require(bytes <= state.max_memory, "conditioning on ", report.cells, " cells needs ",
            format_bytes(bytes), " of memory, and max_memory is ", format_bytes(state.max_memory),
            "; use fewer data or larger cells");

    state.layout.noisy_cells.clear();
    std::vector<Datum> standard = state.data;
    for (Datum& datum : standard) {
        if (datum.error_variance > 0) state.layout.noisy_cells.push_back(datum.cell);
        const double deviation = state.trend->deviation(datum.cell);
        require(deviation > 0, "a datum with the value ", datum.value,
                " lies in a cell whose standard deviation is 0; leave it out, or raise the "
                "deviation there");
        const double standardized = (datum.value - state.trend->mean(datum.cell)) / deviation;
        require(std::abs(standardized) <= 1e7, "the value ", datum.value,
                " is too far from the mean: ", std::abs(standardized),
                " standard deviations. If it marks a missing value, make it NaN");
        datum.value = standardized;
        datum.error_variance = std::min(datum.error_variance / deviation / deviation, 1e100);
    }
    auto float64 = state.widened(execution);
    state.kriging =
        std::make_shared<const Kriging>(*float64, state.model, std::move(standard), execution);
    if (state.kriging->needs_float64()) {
        state.float32 = nullptr;
        state.float64 = std::move(float64);
    }
    report.regularization = state.kriging->regularization();
    report.distortion = state.kriging->distortion();
    report.misfit = state.kriging->misfit();
    conditioned.state_ = std::make_shared<const State>(std::move(state));
    return conditioned;
}

void GaussianField::mean(std::span<double> out, const Execution& execution) const {
    const State& state = *state_;
    require_size("out", out.size(), grid().size());
    if (!state.kriging) {
        for (Index cell = 0; cell < grid().size(); ++cell) out[cell] = state.trend->mean(cell);
        return;
    }
    const auto write = [&](const Tile& tile, const double* values) {
        state.trend->write(state.first_cell(tile), state.cell_count(tile), values, out.data());
    };
    state.kriging->spread(*state.widened(execution), state.kriging->mean_weights(), write,
                          execution);
    state.pin_exact_data(out.data());
}

void GaussianField::variance(std::span<double> out, const Execution& execution) const {
    const State& state = *state_;
    require_size("out", out.size(), grid().size());
    std::ranges::fill(out, 1.0);
    if (state.kriging) {
        const auto average = state.widened(execution);
        const auto subtract = [&](const Tile& tile, const double* values) {
            const auto left = out.subspan(state.first_cell(tile), state.cell_count(tile));
            for (Index i = 0; i < std::ssize(left); ++i) left[i] -= values[i] * values[i];
        };
        for (Index i = 0; i < std::ssize(state.data); ++i) {
            state.kriging->spread(*average, state.kriging->component_weights(i), subtract,
                                  execution);
            if (state.data[i].error_variance == 0) out[state.data[i].cell] = 0;
        }
    }
    for (Index cell = 0; cell < grid().size(); ++cell) {
        const double deviation = state.trend->deviation(cell);
        out[cell] = std::max(out[cell], 0.0) * deviation * deviation;
    }
}

void GaussianField::sample(std::span<double> out, std::uint64_t seed, std::uint64_t start,
                           const Execution& execution) const {
    state_->sample(out, seed, start, execution);
}

void GaussianField::sample(std::span<float> out, std::uint64_t seed, std::uint64_t start,
                           const Execution& execution) const {
    state_->sample(out, seed, start, execution);
}

Index GaussianField::noise_size() const { return state_->layout.size(); }

void GaussianField::noise(std::span<double> out, std::uint64_t seed, std::uint64_t index,
                          const Execution& execution) const {
    require_size("out", out.size(), noise_size());
    state_->layout.fill(out, {seed, index}, execution);
}

void GaussianField::realize(std::span<double> out, std::span<const double> noise,
                            const Execution& execution) const {
    state_->realize(out, noise, execution);
}

void GaussianField::realize(std::span<float> out, std::span<const double> noise,
                            const Execution& execution) const {
    state_->realize(out, noise, execution);
}

void GaussianField::noise_mask(std::span<bool> out, std::span<const bool> region) const {
    require_size("out", out.size(), noise_size());
    require_size("region", region.size(), grid().size());
    state_->layout.mask(out, region);
}

}  // namespace fieldchain
