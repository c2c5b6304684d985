#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fieldchain/categorical.hpp"

namespace fieldchain {

enum class ObjectShape : std::uint8_t {
    ellipsoid,
    box,
    /// Sinuous in plan, with a flat top and a parabolic base.
    channel,
    /// An ellipse across the length and the width, which takes each cell that it passes through.
    fracture,
};

/// A distribution, by its quantiles at equal steps from 0 to 1. One is a constant, and two are
/// uniform.
using Quantiles = std::vector<double>;

/// Objects of one kind. Their sizes and angles are independent of each other.
struct ObjectFamily {
    ObjectShape shape = ObjectShape::ellipsoid;
    std::int32_t facies = 1;
    /// Give one of these, as one value or one per cell: the objects' centres per unit of volume or
    /// area, or the share of the cells that they take in the end.
    std::vector<double> density = {};
    std::vector<double> proportion = {};
    Quantiles length = {1};
    Quantiles width = {1};
    Quantiles thickness = {1};
    /// In degrees, as for a covariance: of the length from +x, of the length towards +z, and of the
    /// width towards +z.
    Quantiles angle = {0};
    Quantiles dip = {0};
    Quantiles rake = {0};
    /// Of a channel's bends.
    Quantiles amplitude = {0};
    Quantiles wavelength = {1};
};

struct BooleanOptions {
    std::int32_t background = 0;
    /// This share of the objects is smaller than drawn, and as many more are added, so that the
    /// coverage stays. They are the ones that grow and vanish as the noise changes.
    double fade = 0.05;
    Vertical z = Vertical::depth;
    std::uint32_t stream = 0;
};

/// Moves of birth and death for each stretch of up to four cells within objects.
constexpr Index default_object_sweeps = 200;

/// The objects of a facies that touch data. If far more are needed than usual, realizations have
/// more of that facies than the model says.
struct WellCount {
    /// The fewest that were found to honour the data.
    Index needed;
    /// The mean number without conditioning.
    double usual;
};

/// The union of independent objects at Poisson points, in 2-D or 3-D. A facies that is first listed
/// later lies over the earlier ones. It is cheap to copy.
class Boolean final : public CategoricalModel {
public:
    Boolean(const Grid& grid, std::vector<ObjectFamily> families,
            const BooleanOptions& options = {});

    const Domain& domain() const override;
    Index noise_size() const override;
    Index max_concurrent() const override { return 1024; }

    /// The mean volume or area of a family's objects.
    double mean_volume(Index family) const;
    /// One value, or one per cell.
    const std::vector<double>& density(Index family) const;

    Boolean condition(std::span<const double> points, std::span<const std::int32_t> codes,
                      Index sweeps = default_object_sweeps, const Execution& execution = {}) const;
    /// For the library's own use: for each facies but the background, from the lowest up.
    std::vector<WellCount> well_counts() const;
    std::int32_t observed(std::span<const double> point) const override;

private:
    struct State;

    void do_noise(std::span<double> out, const Draw& draw,
                  const Execution& execution) const override;
    void do_realize(Outputs out, const Noise& noise, const Execution& execution) const override;
    void do_noise_mask(std::span<bool> out, std::span<const bool> region) const override;

    std::shared_ptr<const State> state_;
};

}  // namespace fieldchain
