#include "fields/cell_data.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "runtime/errors.hpp"

namespace fieldchain::detail {
namespace {

// Exact data outweigh all others. The update form leaves a repeated value as it is.
void merge(Datum& datum, const Datum& other) {
    const double errors = datum.error_variance + other.error_variance;
    const double share =
        errors > 0 ? datum.error_variance / errors : other.rows / (datum.rows + other.rows);
    if (share == 1) {
        datum = other;
    } else if (share > 0) {
        datum.value += share * (other.value - datum.value);
        datum.error_variance = share * other.error_variance;
        datum.rows += other.rows;
    }
}

std::string describe_extent(const Grid& grid) {
    std::ostringstream extent;
    extent.precision(12);
    for (Index axis = 0; axis < grid.ndim(); ++axis) {
        const double low = grid.origin()[axis];
        extent << (axis > 0 ? ", " : "") << "xyz"[axis] << " from " << low << " to "
               << low + grid.spacing()[axis] * static_cast<double>(grid.shape()[axis]);
    }
    return extent.str();
}

}  // namespace

std::vector<Datum> assign_to_cells(const Grid& grid, std::vector<Datum> earlier,
                                   std::span<const double> points, std::span<const double> values,
                                   std::span<const double> error_variance,
                                   ConditioningReport& report) {
    const Index rows = std::ssize(values);
    require(std::ssize(points) == rows * grid.ndim(), "points must have ", grid.ndim(),
            " coordinates for each of the ", rows, " values, got ", points.size(), " numbers");
    require(error_variance.size() <= 1 || std::ssize(error_variance) == rows,
            "error_variance must be one number or one for each of the ", rows, " values, got ",
            error_variance.size());
    require(error_variance.size() != 1 || rows == 1 || std::isfinite(error_variance[0]),
            "error_variance must be finite");

    std::vector<Datum> data = std::move(earlier);
    for (Index row = 0; row < rows; ++row) {
        const auto point = points.subspan(row * grid.ndim(), grid.ndim());
        const double error =
            error_variance.empty() ? 0 : error_variance[error_variance.size() == 1 ? 0 : row];
        if (error < 0) refuse("error_variance must not be negative, got ", error);
        const auto finite = [](double number) { return std::isfinite(number); };
        if (!finite(values[row]) || !finite(error) || !std::ranges::all_of(point, finite)) {
            ++report.missing;
        } else if (const auto cell = grid.locate(point)) {
            data.push_back({*cell, values[row], error});
        } else {
            ++report.outside;
        }
    }
    require(report.missing + report.outside < rows, "no usable data: of ", rows, " rows, ",
            report.missing, " have missing values and ", report.outside,
            " lie outside the grid, which covers ", describe_extent(grid));

    std::ranges::stable_sort(data, {}, &Datum::cell);
    std::vector<Datum> merged;
    for (const Datum& datum : data) {
        if (merged.empty() || merged.back().cell != datum.cell) {
            merged.push_back(datum);
        } else {
            merge(merged.back(), datum);
            ++report.merged;
        }
    }
    report.cells = std::ssize(merged);
    return merged;
}

}  // namespace fieldchain::detail
