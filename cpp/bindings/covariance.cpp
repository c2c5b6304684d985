#include "fieldchain/covariance.hpp"

#include "common.hpp"

namespace fieldchain::bindings {

void bind_covariance(py::module_& module) {
    py::enum_<CovarianceFamily>(module, "CovarianceFamily")
        .value("nugget", CovarianceFamily::nugget)
        .value("exponential", CovarianceFamily::exponential)
        .value("gaussian", CovarianceFamily::gaussian)
        .value("spherical", CovarianceFamily::spherical)
        .value("stable", CovarianceFamily::stable)
        .value("matern", CovarianceFamily::matern);

    py::class_<Structure>(module, "Structure")
        .def(py::init<>())
        .def_readwrite("family", &Structure::family)
        .def_readwrite("variance", &Structure::variance)
        .def_readwrite("range", &Structure::range)
        .def_readwrite("scale", &Structure::scale)
        .def_readwrite("angle", &Structure::angle)
        .def_readwrite("azimuth", &Structure::azimuth)
        .def_readwrite("dip", &Structure::dip)
        .def_readwrite("rake", &Structure::rake)
        .def_readwrite("alpha", &Structure::alpha)
        .def_readwrite("nu", &Structure::nu);

    py::class_<Covariance>(module, "Covariance")
        .def(py::init<std::vector<Structure>>())
        .def("at", [](const Covariance& covariance, const Array<double>& lags, Index ndim) {
            const std::vector<double> values =
                without_gil(1, [&](const Execution&) { return covariance.at(view(lags), ndim); });
            return Array<double>(std::ssize(values), values.data());
        });
}

}  // namespace fieldchain::bindings
