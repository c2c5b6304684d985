#include "common.hpp"
#include "fieldchain/gaussian_field.hpp"

namespace fieldchain::bindings {
namespace {

GaussianField make_field(const Grid& grid, const Covariance& covariance, const Array<double>& mean,
                         const Array<double>& deviation, double tolerance, bool float32,
                         std::uint32_t stream, double max_memory, int threads) {
    return without_gil(threads, [&](const Execution& execution) {
        return GaussianField(grid, covariance,
                             {.mean = {view(mean).begin(), view(mean).end()},
                              .deviation = {view(deviation).begin(), view(deviation).end()},
                              .tolerance = tolerance,
                              .precision = float32 ? Precision::float32 : Precision::float64,
                              .stream = stream,
                              .max_memory = max_memory},
                             execution);
    });
}

GaussianField with_averages(
    const GaussianField& field,
    const std::vector<std::tuple<Array<Index>, Array<double>, double, double>>& rows, int threads) {
    return without_gil(threads, [&](const Execution& execution) {
        std::vector<Average> averages;
        averages.reserve(rows.size());
        for (const auto& [cells, weights, value, error_variance] : rows) {
            averages.push_back({{view(cells).begin(), view(cells).end()},
                                {view(weights).begin(), view(weights).end()},
                                value,
                                error_variance});
        }
        return field.condition_on_averages(std::move(averages), execution);
    });
}

template <auto moment>
Array<double> grid_of(const GaussianField& field, int threads) {
    return filled<double>(field.grid().shape(), threads, [&](auto out, const Execution& execution) {
        (field.*moment)(out, execution);
    });
}

}  // namespace

void bind_fields(py::module_& module) {
    py::class_<ConditioningReport>(module, "ConditioningReport")
        .def_readonly("missing", &ConditioningReport::missing)
        .def_readonly("outside", &ConditioningReport::outside)
        .def_readonly("merged", &ConditioningReport::merged)
        .def_readonly("cells", &ConditioningReport::cells)
        .def_readonly("regularization", &ConditioningReport::regularization)
        .def_readonly("distortion", &ConditioningReport::distortion)
        .def_readonly("misfit", &ConditioningReport::misfit);

    Shared<GaussianField, Model>(module, "GaussianField")
        .def(py::init(&make_field))
        .def_property_readonly("covariance_error", &GaussianField::covariance_error)
        .def_property_readonly("padded_shape", &GaussianField::padded_shape)
        .def_property_readonly("report", &GaussianField::report)
        .def("condition_on_averages", with_averages)
        .def("mean", grid_of<&GaussianField::mean>)
        .def("variance", grid_of<&GaussianField::variance>)
        .def("condition", [](const GaussianField& field, const Array<double>& points,
                             const Array<double>& values, const Array<double>& error_variance,
                             int threads) {
            return without_gil(threads, [&](const Execution& execution) {
                return field.condition(view(points), view(values), view(error_variance), execution);
            });
        });
}

}  // namespace fieldchain::bindings
