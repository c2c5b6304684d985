#include "fieldchain/facies.hpp"

#include "common.hpp"

namespace fieldchain::bindings {

void bind_facies(py::module_& module) {
    py::class_<Facies>(module, "Facies")
        .def(py::init([](std::int32_t code, const Array<double>& proportion, std::string name) {
            return Facies{code, copied(proportion), std::move(name)};
        }));
    py::class_<Rule>(module, "Rule").def(py::init<std::vector<Rule>, std::int32_t, double>());
    Shared<FaciesModel, Model>(module, "FaciesModel")
        .def(py::init([](const std::vector<GaussianField>& fields, std::vector<Facies> facies,
                         const Rule& rule, int threads) {
            return without_gil(threads, [&](const Execution& execution) {
                return FaciesModel(fields, std::move(facies), rule, execution);
            });
        }))
        .def_property_readonly("report", &FaciesModel::report)
        .def("observed",
             [](const FaciesModel& model, const Array<double>& points) {
                 const Index ndim = model.domain().ndim();
                 return filled<std::int32_t>(
                     points.size() / ndim, 1, [&](auto out, const Execution&) {
                         for (Index row = 0; row < std::ssize(out); ++row)
                             out[row] = model.observed(view(points).subspan(row * ndim, ndim));
                     });
             })
        .def("condition", [](const FaciesModel& model, const Array<double>& points,
                             const Array<std::int32_t>& codes, Index sweeps, int threads) {
            return without_gil(threads, [&](const Execution& execution) {
                return model.condition(view(points), view(codes), sweeps, execution);
            });
        });
}

}  // namespace fieldchain::bindings
