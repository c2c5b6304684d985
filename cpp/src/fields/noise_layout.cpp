#include "fields/noise_layout.hpp"

#include <algorithm>
#include <type_traits>

#include "runtime/parallel.hpp"

namespace fieldchain::detail {

template <class Real>
typename RealFft<Real>::Source NoiseLayout::source(const Draw& draw) const {
    const NoiseKey key = noise_key(draw.seed, draw.index, stream, NoiseUse::field);
    return [this, key](const Tile& tile, Real* buffer) {
        const Shape corner{tile.plane - window.first[0], tile.first_row - window.first[1],
                           -window.first[2]};
        return noise_rows(key, corner, tile.rows, padded[2], buffer);
    };
}

template <class Real>
typename RealFft<Real>::Source NoiseLayout::source(std::span<const double> noise) const {
    return [this, noise](const Tile& tile, [[maybe_unused]] Real* buffer) {
        const double* rows = &noise[(tile.plane * padded[1] + tile.first_row) * padded[2]];
        if constexpr (std::is_same_v<Real, double>) {
            return Rows<Real>{rows, padded[2]};
        } else {
            std::copy_n(rows, tile.rows * padded[2], buffer);
            return Rows<Real>{buffer, padded[2]};
        }
    };
}

template RealFft<float>::Source NoiseLayout::source<float>(const Draw&) const;
template RealFft<double>::Source NoiseLayout::source<double>(const Draw&) const;
template RealFft<float>::Source NoiseLayout::source<float>(std::span<const double>) const;
template RealFft<double>::Source NoiseLayout::source<double>(std::span<const double>) const;

std::vector<double> NoiseLayout::errors(const Draw& draw) const {
    std::vector<double> values;
    values.reserve(noisy_data.size());
    for (const ErrorComponent& error : noisy_data) {
        values.push_back(
            noise_at(noise_key(draw.seed, draw.index, stream, error.use), error.position));
    }
    return values;
}

void NoiseLayout::fill(std::span<double> out, const Draw& draw, const Execution& execution) const {
    const Index columns = padded[2];
    const Index tile_rows = std::min(ceil_div(8192, columns), padded[1]);
    const Index tiles = ceil_div(padded[1], tile_rows);
    const RealFft<double>::Source make = source<double>(draw);
    parallel_for(
        padded[0] * tiles, suited_to(volume(padded) / 4, execution), [&](Index task, Index) {
            const Index first_row = task % tiles * tile_rows;
            const Tile tile{task / tiles, first_row, std::min(tile_rows, padded[1] - first_row)};
            const Buffer<double> buffer(tile.rows * (columns + noise_row_slack));
            const Rows<double> rows = make(tile, buffer.data());
            for (Index row = 0; row < tile.rows; ++row) {
                std::copy_n(rows.data + row * rows.stride, columns,
                            &out[(tile.plane * padded[1] + first_row + row) * columns]);
            }
        });
    std::ranges::copy(errors(draw), out.begin() + volume(padded));
}

void NoiseLayout::mask(std::span<bool> out, std::span<const bool> region) const {
    const auto nearest = [&](Index axis, Index position) {
        return std::clamp<Index>(position - window.first[axis], 0, window.shape[axis] - 1);
    };
    Index component = 0;
    for (Index plane = 0; plane < padded[0]; ++plane) {
        for (Index row = 0; row < padded[1]; ++row) {
            const Index first =
                (nearest(0, plane) * window.shape[1] + nearest(1, row)) * window.shape[2];
            for (Index column = 0; column < padded[2]; ++column)
                out[component++] = region[first + nearest(2, column)];
        }
    }
    for (const ErrorComponent& error : noisy_data) out[component++] = region[error.cell];
}

}  // namespace fieldchain::detail
