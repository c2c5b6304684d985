#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fieldchain/categorical.hpp"

// Facies that are drawn cell after cell, along a multigrid path that is the same for all seeds.
// Each cell has one noise component. Both models are cheap to copy.
namespace fieldchain {

struct IndicatorOptions {
    Index neighbours = 32;
    std::uint32_t stream = 0;
};

/// Sequential indicator simulation, by simple kriging around the local proportions.
class SequentialIndicator final : public CategoricalModel {
public:
    /// `covariances` are the indicators': one for all facies, or one for each.
    SequentialIndicator(const Grid& grid, std::vector<Covariance> covariances,
                        std::vector<Facies> facies, const IndicatorOptions& options = {},
                        const Execution& execution = {});

    const Domain& domain() const override;
    Index noise_size() const override { return domain().size(); }
    Index max_concurrent() const override { return 1024; }

    SequentialIndicator condition(std::span<const double> points,
                                  std::span<const std::int32_t> codes,
                                  const Execution& execution = {}) const;
    std::int32_t observed(std::span<const double> point) const override;

private:
    struct State;

    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;

    std::shared_ptr<const State> state_;
};

struct TrainingImage {
    /// With as many axes as the grid. Its cells count as the grid's.
    std::vector<Index> shape;
    /// `no_category` is a gap.
    std::vector<std::int32_t> codes;
};

struct MultiPointOptions {
    /// The cells that the template spans along each axis: odd numbers. Empty means 9 × 9, or
    /// 7 × 7 × 5.
    std::vector<Index> template_shape = {};
    /// How many grids there are, each twice as coarse as the next. 0 means as many as suit the
    /// image.
    Index levels = 0;
    /// The most cells of a template that a pattern must match.
    Index neighbours = 40;
    /// A cell is left out of the match if that would leave fewer places in the image.
    Index replicates = 2;
    /// How hard each realization is steered to the proportions. 0 is not at all.
    double control = 1;
    /// If given, the cells along each axis of the patches of the image that cover the grid. The
    /// template then only mends their seams, and honours the data that they miss.
    std::vector<Index> patch_shape = {};
    std::uint32_t stream = 0;
};

/// Multi-point simulation after Strebelle (2002): each cell's probabilities are the frequencies in
/// a training image, where that matches the cells around it.
class MultiPoint final : public CategoricalModel {
public:
    /// `facies` lists all that the image has, with the proportions that are wanted.
    MultiPoint(const Grid& grid, const TrainingImage& image, std::vector<Facies> facies,
               const MultiPointOptions& options = {}, const Execution& execution = {});

    const Domain& domain() const override;
    Index noise_size() const override { return domain().size(); }
    Index max_concurrent() const override { return 1024; }

    MultiPoint condition(std::span<const double> points, std::span<const std::int32_t> codes,
                         const Execution& execution = {}) const;
    std::int32_t observed(std::span<const double> point) const override;

private:
    class Growth;
    struct State;

    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;

    std::shared_ptr<const State> state_;
};

}  // namespace fieldchain
