#pragma once

#include <span>
#include <variant>

#include "fft/real_fft.hpp"

namespace fieldchain::detail {

/// The noise of one standard field: made as it is needed, or the caller's.
using FieldNoise = std::variant<NoiseKey, std::span<const double>>;

/// Noise with one component for each cell of a padded grid.
struct NoiseLayout {
    Shape padded;
    /// The grid within the padded grid. Positions count from its corner.
    Window window;

    Index size() const { return volume(padded); }

    template <class Real>
    typename RealFft<Real>::Source source(const FieldNoise& noise) const;

    void fill(std::span<double> out, const FieldNoise& noise, const Execution& execution) const;
    void mask(std::span<bool> out, std::span<const bool> region) const;
};

}  // namespace fieldchain::detail
