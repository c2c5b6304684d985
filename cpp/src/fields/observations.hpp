#pragma once

#include <span>
#include <vector>

#include "fields/cell_data.hpp"
#include "fields/trend.hpp"

namespace fieldchain::detail {

/// Data as weighted sums over the cells of a field with mean 0 and variance 1.
///
/// The point data come first, in the order of their cells, and then the averages. Sites are the
/// cells that any of them touches, in order.
class Observations {
public:
    Observations(std::span<const Datum> points, std::span<const Average> averages,
                 const Trend& trend);

    Index size() const { return std::ssize(values_); }
    Index point_count() const { return point_count_; }
    const std::vector<Index>& sites() const { return sites_; }
    const std::vector<double>& values() const { return values_; }
    const std::vector<double>& error_variances() const { return error_variances_; }
    /// The first cell of an observation.
    Index cell(Index observation) const { return sites_[terms_[starts_[observation]].site]; }

    /// What each observation shows of a field, given its values at the sites.
    std::vector<double> measure(std::span<const double> at_sites) const;
    /// The transpose of `measure`.
    std::vector<double> to_sites(std::span<const double> weights) const;

private:
    struct Term {
        Index site;
        double weight;
    };

    void add(std::span<const Index> cells, std::span<const double> weights, double value,
             double error_variance, const Trend& trend);

    Index point_count_;
    std::vector<Index> sites_;
    std::vector<Term> terms_;
    std::vector<Index> starts_{0};
    std::vector<double> values_;
    std::vector<double> error_variances_;
};

/// Refuses an average that is malformed, and scales its weights to a sum of 1.
Average normalized(Average average, Index grid_size);

}  // namespace fieldchain::detail
