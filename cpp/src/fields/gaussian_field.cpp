#include "fieldchain/gaussian_field.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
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

// One bad component spoils every cell that is not pinned, so the noise is searched only then.
template <class Out>
void check_noise(std::span<const double> noise, std::span<Out> result, Index pinned) {
    const auto finite = [](double value) { return std::isfinite(value); };
    if (pinned < std::ssize(result) && std::ranges::all_of(result.first(pinned + 1), finite))
        return;
    require(std::ranges::all_of(noise, finite) && std::ranges::all_of(result, finite),
            "noise must be finite, and of the size of standard normal numbers");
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
    std::vector<Average> averages = {};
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

    template <class Real, class Given, class Out>
    void generate(const MovingAverage<Real>& average, const Given& noise, Out* out,
                  const Execution& execution) const {
        std::vector<double> at_sites(kriging ? kriging->data().sites().size() : 0);
        const auto write = [&](const Tile& tile, const Real* values) {
            trend->write(first_cell(tile), cell_count(tile), values, out);
            if (kriging) kriging->observe(tile, values, at_sites);
        };
        average.convolve(layout.source<Real>(noise), Kernel::root, layout.window, write, execution);
        if (!kriging) return;

        std::vector<double> at_data = kriging->data().measure(at_sites);
        const auto errors = layout.errors(noise);
        for (Index i = 0, noisy = 0; i < std::ssize(at_data); ++i) {
            const double error_variance = kriging->data().error_variances()[i];
            if (error_variance > 0) at_data[i] += std::sqrt(error_variance) * errors[noisy++];
        }
        kriging->correction_weights(at_data);
        const auto add = [&](const Tile& tile, const Real* values) {
            trend->add(first_cell(tile), cell_count(tile), values, out);
        };
        kriging->spread(average, at_data, add, execution);
        pin_exact_data(out);
    }

    // Gives `sink` a convolution of `values`, which are zero on the padding.
    void convolve_grid(const MovingAverage<double>& average, std::span<const double> values,
                       Kernel kernel, const Window& window, const MovingAverage<double>::Sink& sink,
                       const Execution& execution) const {
        const auto& [first, shape] = layout.window;
        const Index columns = layout.padded[2];
        const auto padded_rows = [&](const Tile& tile, double* buffer) {
            const Index plane = tile.plane - first[0];
            if (plane < 0 || plane >= shape[0]) return Rows<double>{};
            std::fill_n(buffer, tile.rows * columns, 0.0);
            for (Index i = 0; i < tile.rows; ++i) {
                const Index row = tile.first_row + i - first[1];
                if (row < 0 || row >= shape[1]) continue;
                std::copy_n(&values[first_cell({plane, row, 1})], shape[2],
                            buffer + i * columns + first[2]);
            }
            return Rows<double>{buffer, columns};
        };
        average.convolve(padded_rows, kernel, window, sink, execution);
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
    ConditioningReport report;
    State state = *state_;
    state.data =
        assign_to_cells(state.grid, std::move(state.data), points, values, error_variance, report);
    return kriged(std::move(state), report, execution);
}

GaussianField GaussianField::condition_on_averages(std::vector<Average> averages,
                                                   const Execution& execution) const {
    require(!averages.empty(), "no usable data: there are no averages");
    State state = *state_;
    for (Average& average : averages)
        state.averages.push_back(normalized(std::move(average), grid().size()));
    return kriged(std::move(state), {.cells = report_.cells}, execution);
}

GaussianField GaussianField::kriged(State state, ConditioningReport report,
                                    const Execution& execution) const {
    Observations standard(state.data, state.averages, *state.trend);
    const double bytes = Kriging::bytes_needed(standard, state.layout.padded);
    require(bytes <= state.max_memory, "conditioning on ", standard.size(), " data needs ",
            format_bytes(bytes), " of memory, and max_memory is ", format_bytes(state.max_memory),
            "; use fewer data or larger cells");
    state.layout.noisy_data.clear();
    for (Index i = 0; i < standard.size(); ++i) {
        if (standard.error_variances()[i] == 0) continue;
        const Index cell = standard.cell(i);
        const Index average = i - standard.point_count();
        state.layout.noisy_data.push_back(
            average < 0 ? ErrorComponent{NoiseUse::measurement_error,
                                         unflatten(cell, state.model.cells()), cell}
                        : ErrorComponent{NoiseUse::average_error, {0, 0, average}, cell});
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
    GaussianField conditioned = *this;
    conditioned.report_ = report;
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
        for (Index i = 0; i < state.kriging->data().size(); ++i) {
            state.kriging->spread(*average, state.kriging->component_weights(i), subtract,
                                  execution);
        }
        for (const Datum& datum : state.data) {
            if (datum.error_variance == 0) out[datum.cell] = 0;
        }
    }
    for (Index cell = 0; cell < grid().size(); ++cell) {
        const double deviation = state.trend->deviation(cell);
        out[cell] = std::max(out[cell], 0.0) * deviation * deviation;
    }
}

Index GaussianField::noise_size() const { return state_->layout.size(); }

Index GaussianField::max_concurrent() const {
    const Shape& padded = state_->layout.padded;
    if (volume(padded) > largest_solo_realization) return 1;
    const double fitting = state_->max_memory / 2 / RealFft<double>::bytes_needed(padded);
    return static_cast<Index>(std::clamp(fitting, 1.0, 1e6));
}

void GaussianField::do_noise(std::span<double> out, const Draw& draw,
                             const Execution& execution) const {
    state_->layout.fill(out, draw, execution);
}

void GaussianField::do_realize(Output out, const Noise& noise, const Execution& execution) const {
    const State& state = *state_;
    const auto generate = [&]<class Given>(auto values, const Given& given) {
        if (state.float32) {
            state.generate(*state.float32, given, values.data(), execution);
        } else {
            state.generate(*state.float64, given, values.data(), execution);
        }
        if constexpr (!std::is_same_v<Given, Draw>)
            check_noise(given, values, std::ssize(state.data));
    };
    std::visit(generate, out, noise);
}

void GaussianField::do_noise_mask(std::span<bool> out, std::span<const bool> region) const {
    state_->layout.mask(out, region);
}

// In standard units a realization is L z + C Hᵀ K⁻¹ (data - H L z - E e), with H measuring the
// data. So with t = K⁻¹ H C u, the transpose takes u to Lᵀ (u - Hᵀ t) for z, and to -E t for e.
void GaussianField::do_jacobian_transpose(std::span<double> out, std::span<const double> /*noise*/,
                                          std::span<const double> vector,
                                          const Execution& execution) const {
    const State& state = *state_;
    const Shape& padded = state.layout.padded;
    const auto average = state.widened(execution);
    std::vector<double> standard(vector.size());
    for (Index cell = 0; cell < grid().size(); ++cell)
        standard[cell] = state.trend->deviation(cell) * vector[cell];
    if (state.kriging) {
        for (const Datum& datum : state.data) {
            if (datum.error_variance == 0) standard[datum.cell] = 0;  // pinned
        }
        const Observations& data = state.kriging->data();
        std::vector<double> at_sites(data.sites().size());
        const auto observe = [&](const Tile& tile, const double* values) {
            state.kriging->observe(tile, values, at_sites);
        };
        state.convolve_grid(*average, standard, Kernel::correlation, state.layout.window, observe,
                            execution);
        std::vector<double> weights = data.measure(at_sites);
        state.kriging->solve(weights);
        at_sites = data.to_sites(weights);
        for (Index i = 0; i < std::ssize(at_sites); ++i) standard[data.sites()[i]] -= at_sites[i];
        for (Index i = 0, component = volume(padded); i < data.size(); ++i) {
            const double error_variance = data.error_variances()[i];
            if (error_variance > 0) out[component++] = -std::sqrt(error_variance) * weights[i];
        }
    }
    const auto store = [&](const Tile& tile, const double* values) {
        std::copy_n(values, tile.rows * padded[2],
                    &out[(tile.plane * padded[1] + tile.first_row) * padded[2]]);
    };
    state.convolve_grid(*average, standard, Kernel::root, {{}, padded}, store, execution);
}

}  // namespace fieldchain
