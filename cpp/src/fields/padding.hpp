#pragma once

#include "fields/embedding.hpp"

namespace fieldchain::detail {

/// The embedding on the cheapest padded shape that meets `tolerance`, of which `rounding` is
/// already spent. `max_memory` only ends the search, so it never changes a result.
Embedding cheapest_embedding(const LagCorrelation& model, double tolerance, double rounding,
                             double max_memory, const Execution& execution);

}  // namespace fieldchain::detail
