#pragma once

#include <cstdint>

namespace fieldchain {

/// A polynomial in the coordinates, whose coefficients are estimated from the data.
enum class TrendForm : std::uint8_t { none, constant, linear, quadratic };

}  // namespace fieldchain
