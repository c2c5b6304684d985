#pragma once

#include <span>
#include <vector>

#include "fieldchain/execution.hpp"
#include "fieldchain/rock.hpp"

namespace fieldchain {

/// Geometric means of permeability within growing radii of some centres, as in the example of Le
/// Ravalec, Noetinger and Hu (2000). The calls are those of WellTest, for one permeability and no
/// porosity.
class RadialAverages {
public:
    /// `centres` has `ndim` coordinates for each, which may leave out z. `radii` must rise. The
    /// outputs are by centre and then by radius, and are natural logarithms if `logarithmic`.
    RadialAverages(Grid grid, std::span<const double> centres, Index ndim,
                   std::span<const double> radii, bool logarithmic);

    const Grid& grid() const { return grid_; }
    Index size() const { return std::ssize(counts_); }
    void run(std::span<double> out, const Rock& rock, OnFailure on_failure = OnFailure::raise,
             const Execution& execution = {}) const;
    void jacobian(std::span<double> out, const Rock& rock, const Execution& execution = {}) const;
    void jacobian_transpose(std::span<double> out, const Rock& rock, std::span<const double> vector,
                            const Execution& execution = {}) const;

private:
    void average(const Rock& rock, std::span<double> out) const;
    /// Each output's derivative by the logarithm in any of its cells.
    std::vector<double> slopes(const Rock& rock) const;
    std::span<const Index> cells_of(Index output) const;

    Grid grid_;
    Index radii_;
    bool logarithmic_;
    /// For each centre, from the nearest on.
    std::vector<std::vector<Index>> cells_;
    /// How many of them each output takes.
    std::vector<Index> counts_;
};

}  // namespace fieldchain
