#include "common.hpp"
#include "fieldchain/model.hpp"
#include "fieldchain/transform.hpp"

namespace fieldchain::bindings {
namespace {

// `out` must never be converted: the result would go to a copy.
template <class Real>
void bind_outputs(Shared<Model>& type) {
    type.def(
        "sample",
        [](const Model& model, Array<Real>& out, std::uint64_t seed, std::uint64_t start,
           int threads) {
            without_gil(threads, [&, target = writable(out)](const Execution& execution) {
                model.sample(target, seed, start, execution);
            });
        },
        py::arg("out").noconvert(), py::arg("seed"), py::arg("start"), py::arg("threads"));
    type.def(
        "realize",
        [](const Model& model, Array<Real>& out, const Array<double>& noise, int threads) {
            without_gil(threads, [&, target = writable(out)](const Execution& execution) {
                model.realize(target, view(noise), execution);
            });
        },
        py::arg("out").noconvert(), py::arg("noise"), py::arg("threads"));
}

}  // namespace

void bind_models(py::module_& module) {
    Shared<Model> type(module, "Model");
    type.def_property_readonly("noise_size", &Model::noise_size)
        .def("noise",
             [](const Model& model, std::uint64_t seed, std::uint64_t index, int threads) {
                 return filled<double>(model.noise_size(), threads,
                                       [&](auto out, const Execution& execution) {
                                           model.noise(out, seed, index, execution);
                                       });
             })
        .def("noise_mask",
             [](const Model& model, const Array<bool>& region) {
                 return filled<bool>(model.noise_size(), 1, [&](auto out, const Execution&) {
                     model.noise_mask(out, view(region));
                 });
             })
        .def("jacobian_transpose", [](const Model& model, const Array<double>& noise,
                                      const Array<double>& vector, int threads) {
            return filled<double>(
                model.noise_size(), threads, [&](auto out, const Execution& execution) {
                    model.jacobian_transpose(out, view(noise), view(vector), execution);
                });
        });
    bind_outputs<double>(type);
    bind_outputs<float>(type);

    Shared<Transform>(module, "Transform")
        .def("apply", [](const Transform& transform, const Array<double>& values) {
            return filled<double>(values.size(), 1, [&](auto out, const Execution&) {
                std::ranges::copy(view(values), out.begin());
                transform.apply(out);
            });
        });
    Shared<ExpTransform, Transform>(module, "ExpTransform").def(py::init<double, double>());
    Shared<PiecewiseLinear, Transform>(module, "PiecewiseLinear")
        .def(py::init<std::vector<double>, std::vector<double>>());
    Shared<Transformed, Model>(module, "Transformed")
        .def(py::init<std::shared_ptr<Model>, std::shared_ptr<Transform>>());
}

}  // namespace fieldchain::bindings
