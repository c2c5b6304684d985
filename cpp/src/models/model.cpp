#include "fieldchain/model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace fieldchain {

using namespace detail;

namespace {

std::size_t size_of(Output out) {
    return std::visit([](auto values) { return values.size(); }, out);
}

}  // namespace

void Model::sample(Output out, std::uint64_t seed, std::uint64_t start,
                   const Execution& execution) const {
    const Index cells = grid().size();
    require(size_of(out) % cells == 0, "out must hold whole realizations of ", cells,
            " cells, got ", size_of(out), " values");
    const Index count = static_cast<Index>(size_of(out)) / cells;
    require(count == 0 ||
                std::cmp_less_equal(count - 1, std::numeric_limits<std::uint64_t>::max() - start),
            "realizations are numbered up to 2**64 - 1, and start is too high");
    const auto make = [&](Index i, const Execution& how) {
        const auto part = [&](auto values) { return Output(values.subspan(i * cells, cells)); };
        do_realize(std::visit(part, out), Draw{seed, start + i}, how);
    };

    // A realization each is the cheaper way to use threads. They share those that are left over.
    const Execution team = suited_to(std::min<Index>(count, 1 << 20) * noise_size(), execution);
    const Index separate =
        team.threads <= max_concurrent() && team.threads > 1 ? count - count % team.threads : 0;
    parallel_for(separate, team, [&](Index i, Index) { make(i, {.threads = 1}); });
    for (Index i = separate; i < count; ++i) make(i, execution);
}

void Model::noise(std::span<double> out, std::uint64_t seed, std::uint64_t index,
                  const Execution& execution) const {
    require_size("out", out.size(), noise_size());
    do_noise(out, {seed, index}, execution);
}

void Model::realize(Output out, const Noise& noise, const Execution& execution) const {
    require_size("out", size_of(out), grid().size());
    if (const auto* given = std::get_if<std::span<const double>>(&noise)) {
        require_size("noise", given->size(), noise_size());
    }
    do_realize(out, noise, execution);
}

void Model::noise_mask(std::span<bool> out, std::span<const bool> region) const {
    require_size("out", out.size(), noise_size());
    require_size("region", region.size(), grid().size());
    do_noise_mask(out, region);
}

void Model::jacobian_transpose(std::span<double> out, std::span<const double> noise,
                               std::span<const double> vector, const Execution& execution) const {
    require_size("out", out.size(), noise_size());
    require_size("noise", noise.size(), noise_size());
    require_size("vector", vector.size(), grid().size());
    require(std::ranges::all_of(vector, [](double value) { return std::isfinite(value); }),
            "vector must be finite");
    do_jacobian_transpose(out, noise, vector, execution);
}

}  // namespace fieldchain
