#include "common.hpp"
#include "fieldchain/kriging.hpp"
#include "fieldchain/variogram.hpp"

namespace fieldchain::bindings {
namespace {

/// Keeps the arrays alive that `data` looks at.
struct HeldData {
    Array<double> points;
    Index ndim;
    Array<double> values;
    Array<double> error_variance;
    Array<double> drift;

    KrigingData data() const {
        return {view(points), ndim, view(values), view(error_variance), view(drift)};
    }
};

void bind_variograms(py::module_& module) {
    py::class_<PairSelection>(module, "PairSelection")
        .def(py::init<std::vector<double>, std::vector<double>, double, std::array<double, 2>>());
    py::class_<VariogramBin>(module, "VariogramBin")
        .def_readonly("pairs", &VariogramBin::pairs)
        .def_readonly("lag", &VariogramBin::lag)
        .def_readonly("gamma", &VariogramBin::gamma)
        .def_readonly("orientation", &VariogramBin::orientation);
    module.def("variogram", [](const Array<double>& points, Index ndim, const Array<double>& values,
                               const PairSelection& selection, const Array<double>& other,
                               const Array<Index>& wells, int threads) {
        return without_gil(threads, [&](const Execution& execution) {
            return variogram(view(points), ndim, view(values), selection, view(other), view(wells),
                             execution);
        });
    });
    module.def("grid_variogram", [](const std::vector<Index>& shape,
                                    const std::vector<double>& spacing, const Array<double>& values,
                                    const PairSelection& selection, const Array<double>& other,
                                    int threads) {
        return without_gil(threads, [&](const Execution& execution) {
            return variogram(Grid(shape, spacing), view(values), selection, view(other), execution);
        });
    });
}

}  // namespace

void bind_estimation(py::module_& module) {
    bind_variograms(module);
    py::class_<HeldData>(module, "KrigingData")
        .def(py::init<Array<double>, Index, Array<double>, Array<double>, Array<double>>());
    py::class_<KrigingOptions>(module, "KrigingOptions")
        .def(py::init<TrendForm, double, Index, double>());
    py::class_<KrigingResult>(module, "KrigingResult")
        .def_property_readonly("estimate",
                               [](const KrigingResult& r) { return array_of(r.estimate); })
        .def_property_readonly("variance",
                               [](const KrigingResult& r) { return array_of(r.variance); })
        .def_readonly("missing", &KrigingResult::missing)
        .def_readonly("merged", &KrigingResult::merged)
        .def_readonly("unreached", &KrigingResult::unreached)
        .def_readonly("simplified", &KrigingResult::simplified)
        .def_readonly("regularization", &KrigingResult::regularization);
    module.def("krige", [](const Covariance& covariance, const HeldData& held,
                           const Array<double>& targets, const Array<double>& drift,
                           const KrigingOptions& options, int threads) {
        return without_gil(threads, [&](const Execution& execution) {
            return krige(covariance, held.data(), view(targets), view(drift), options, execution);
        });
    });
    module.def("cross_validate", [](const Covariance& covariance, const HeldData& held,
                                    const KrigingOptions& options, int threads) {
        return without_gil(threads, [&](const Execution& execution) {
            return cross_validate(covariance, held.data(), options, execution);
        });
    });
    module.def("log_likelihood",
               [](const Covariance& covariance, const HeldData& held, const KrigingOptions& options,
                  bool restricted, Index block_size, int threads) {
                   return without_gil(threads, [&](const Execution& execution) {
                       return log_likelihood(covariance, held.data(), options, restricted,
                                             block_size, execution);
                   });
               });
}

}  // namespace fieldchain::bindings
