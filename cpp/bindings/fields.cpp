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

// `out` must never be converted: the result would go to a copy.
template <class Real>
void bind_outputs(py::class_<GaussianField>& type) {
    type.def(
        "sample",
        [](const GaussianField& field, Array<Real>& out, std::uint64_t seed, std::uint64_t start,
           int threads) {
            without_gil(threads, [&, target = writable(out)](const Execution& execution) {
                field.sample(target, seed, start, execution);
            });
        },
        py::arg("out").noconvert(), py::arg("seed"), py::arg("start"), py::arg("threads"));
    type.def(
        "realize",
        [](const GaussianField& field, Array<Real>& out, const Array<double>& noise, int threads) {
            without_gil(threads, [&, target = writable(out)](const Execution& execution) {
                field.realize(target, view(noise), execution);
            });
        },
        py::arg("out").noconvert(), py::arg("noise"), py::arg("threads"));
}

template <auto moment>
Array<double> grid_of(const GaussianField& field, int threads) {
    Array<double> out(field.grid().shape());
    without_gil(threads, [&, target = writable(out)](const Execution& execution) {
        (field.*moment)(target, execution);
    });
    return out;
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

    py::class_<GaussianField> type(module, "GaussianField");
    type.def(py::init(&make_field))
        .def_property_readonly("covariance_error", &GaussianField::covariance_error)
        .def_property_readonly("padded_shape", &GaussianField::padded_shape)
        .def_property_readonly("noise_size", &GaussianField::noise_size)
        .def_property_readonly("report", &GaussianField::report)
        .def("mean", grid_of<&GaussianField::mean>)
        .def("variance", grid_of<&GaussianField::variance>)
        .def("condition",
             [](const GaussianField& field, const Array<double>& points,
                const Array<double>& values, const Array<double>& error_variance, int threads) {
                 return without_gil(threads, [&](const Execution& execution) {
                     return field.condition(view(points), view(values), view(error_variance),
                                            execution);
                 });
             })
        .def("noise",
             [](const GaussianField& field, std::uint64_t seed, std::uint64_t index, int threads) {
                 Array<double> out(field.noise_size());
                 without_gil(threads, [&, target = writable(out)](const Execution& execution) {
                     field.noise(target, seed, index, execution);
                 });
                 return out;
             })
        .def("noise_mask", [](const GaussianField& field, const Array<bool>& region) {
            Array<bool> out(field.noise_size());
            without_gil(1, [&, target = writable(out)](const Execution&) {
                field.noise_mask(target, view(region));
            });
            return out;
        });
    bind_outputs<double>(type);
    bind_outputs<float>(type);
}

}  // namespace fieldchain::bindings
