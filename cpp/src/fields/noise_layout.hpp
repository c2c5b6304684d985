#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fft/real_fft.hpp"
#include "fieldchain/model.hpp"

namespace fieldchain::detail {

/// The noise of one datum's measurement error.
struct ErrorComponent {
    NoiseUse use;
    Shape position;
    /// Where it lives, for masks.
    Index cell;
};

/// The order of a field's noise: the cells of the padded grid, then the data that have errors.
struct NoiseLayout {
    Shape padded;
    /// The grid within the padded grid. Positions count from its corner.
    Window window;
    std::uint32_t stream;
    std::vector<ErrorComponent> noisy_data = {};

    Index size() const { return volume(padded) + std::ssize(noisy_data); }

    /// The noise of a draw, made as the transform asks for it.
    template <class Real>
    typename RealFft<Real>::Source source(const Draw& draw) const;
    std::vector<double> errors(const Draw& draw) const;

    /// The caller's noise.
    template <class Real>
    typename RealFft<Real>::Source source(std::span<const double> noise) const;
    std::span<const double> errors(std::span<const double> noise) const {
        return noise.subspan(volume(padded));
    }

    void fill(std::span<double> out, const Draw& draw, const Execution& execution) const;
    void mask(std::span<bool> out, std::span<const bool> region) const;
};

}  // namespace fieldchain::detail
