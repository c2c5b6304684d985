#include "fields/trend.hpp"

#include <cmath>
#include <utility>

#include "runtime/errors.hpp"

namespace fieldchain::detail {
namespace {

void check(const char* name, const std::vector<double>& values, Index cells, double least,
           double largest) {
    require(values.size() == 1 || std::ssize(values) == cells, name,
            " must be one number or one for each of the ", cells, " cells, got ", values.size());
    for (const double value : values) {
        const bool valid = value >= least && value <= largest;
        if (!valid)
            refuse(name, " must be a number from ", least, " to ", largest, ", got ", value);
    }
}

}  // namespace

Trend::Trend(std::vector<double> mean, std::vector<double> deviation, Index cells, double largest)
    : mean_(std::move(mean)), deviation_(std::move(deviation)) {
    check("mean", mean_, cells, -largest, largest);
    check("the standard deviation", deviation_, cells, 0, largest);
}

}  // namespace fieldchain::detail
