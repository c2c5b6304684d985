#include "sequential/path.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "random/noise.hpp"

namespace fieldchain::detail {
namespace {

// A level is so many passes through memory, each over a random share of its cells. That is as good
// as a shuffle, and far kinder to the cache.
constexpr Index passes = 8;
constexpr Index top_level = 32;

}  // namespace

Path path_by_levels(std::span<const std::uint8_t> levels, std::span<const Index> first) {
    const NoiseKey key = noise_key(0, 0, 0, NoiseUse::set_up);
    std::vector<std::uint16_t> turns(levels.size());
    for (Index cell = 0; cell < std::ssize(levels); ++cell) {
        const auto pass = static_cast<Index>(uniform_at(key, cell) * passes);
        turns[cell] = static_cast<std::uint16_t>((top_level + 1 - levels[cell]) * passes + pass);
    }
    for (const Index cell : first) turns[cell] %= passes;
    std::vector<Index> starts((top_level + 2) * passes + 1);
    for (const Index turn : turns) ++starts[turn + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Path path(levels.size());
    for (std::int32_t cell = 0; const Index turn : turns) path[starts[turn]++] = cell++;
    return path;
}

Path multigrid_path(const Domain& domain, std::span<const Index> first) {
    std::vector<std::uint8_t> levels(domain.size());
    if (const Grid* grid = domain.grid()) {
        const Shape shape = squeezed_shape(*grid);
        for (Index cell = 0; cell < domain.size(); ++cell) {
            const auto [plane, row, column] = unflatten(cell, shape);
            levels[cell] = static_cast<std::uint8_t>(
                std::countr_zero(static_cast<std::uint32_t>(plane | row | column)));
        }
    }
    return path_by_levels(levels, first);
}

}  // namespace fieldchain::detail
