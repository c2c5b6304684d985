#pragma once

#include <functional>
#include <span>
#include <vector>

#include "fieldchain/execution.hpp"
#include "fieldchain/grid.hpp"
#include "runtime/memory.hpp"
#include "simd/kernels.hpp"

namespace fieldchain::detail {

/// The factor L of a symmetric matrix L Lᵀ, in square tiles. Tiles let it store one triangle
/// alone, share the work among threads with the same result, and be interrupted.
class Cholesky {
public:
    using Entry = std::function<double(Index row, Index column)>;

    explicit Cholesky(Index size);
    static double bytes_needed(Index size);

    /// False if the matrix is not positive definite.
    bool factor(const Entry& entry, const Execution& execution);

    /// vector = (L Lᵀ)⁻¹ vector
    void solve(std::span<double> vector) const;
    /// vector = L⁻ᵀ vector, where only the first `used` entries may differ from zero
    void solve_transposed(std::span<double> vector, Index used) const;

    /// An estimate from above, usually within a factor of two. `vector` gets its direction.
    double smallest_eigenvalue(std::vector<double>& vector) const;

private:
    Block tile(Index row, Index column) const;

    Index size_;
    Index tiles_;
    Buffer<double> storage_;
};

}  // namespace fieldchain::detail
