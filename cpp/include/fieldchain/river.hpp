#pragma once

#include <span>

#include "fieldchain/categorical.hpp"

namespace fieldchain {

struct RiverOptions {
    /// Of the channel. The depth does not matter on a grid of two axes.
    double width = 1;
    double depth = 1;
    /// How many courses the river takes, one after the other. 0 means enough for about a third of
    /// sand.
    Index belts = 0;
    /// About how many widths a bend migrates before the river leaves its course.
    double migration = 8;
    /// How many widths the levees reach beyond the banks.
    double levee = 1;
    /// Where the valley leads, in degrees anticlockwise from +x.
    double angle = 0;
    Vertical z = Vertical::depth;
    std::uint32_t stream = 0;
};

/// The deposits of a river that meanders as in Howard and Knutson (1984), cuts off its loops,
/// leaves its course and aggrades. It takes no data, but can serve as a training image.
class MeanderingRiver final : public CategoricalModel {
public:
    /// The codes of its facies.
    enum Deposit : std::uint8_t { floodplain, point_bar, channel, levee, mud_plug };

    MeanderingRiver(const Grid& grid, const RiverOptions& options);

    const Domain& domain() const override { return domain_; }
    Index noise_size() const override;
    Index max_concurrent() const override { return 1024; }
    std::int32_t observed(std::span<const double>) const override { return no_category; }

private:
    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;

    Domain domain_;
    RiverOptions options_;
    /// Of the valley, in widths.
    double length_;
    double breadth_;
};

}  // namespace fieldchain
