#include "fieldchain/facies.hpp"

#include "common.hpp"
#include "fieldchain/boolean.hpp"
#include "fieldchain/river.hpp"
#include "fieldchain/sequential.hpp"

namespace fieldchain::bindings {
namespace {

const Grid& grid_of(const Domain& domain) {
    if (domain.grid() == nullptr) throw py::value_error("this model needs a grid");
    return *domain.grid();
}

template <class Kind, class... Sweeps>
constexpr auto conditioned = [](const Kind& model, const Array<double>& points,
                                const Array<std::int32_t>& codes, Sweeps... sweeps, int threads) {
    return without_gil(threads, [&](const Execution& execution) {
        return model.condition(view(points), view(codes), sweeps..., execution);
    });
};

void bind_sequential(py::module_& module) {
    Shared<SequentialIndicator, CategoricalModel>(module, "SequentialIndicator")
        .def(py::init([](const Domain& domain, std::vector<Covariance> covariances,
                         std::vector<Facies> facies, Index neighbours, std::uint32_t stream,
                         int threads) {
            return without_gil(threads, [&, &grid = grid_of(domain)](const Execution& execution) {
                return SequentialIndicator(grid, std::move(covariances), std::move(facies),
                                           {neighbours, stream}, execution);
            });
        }))
        .def("condition", conditioned<SequentialIndicator>);
    py::class_<MultiPointOptions>(module, "MultiPointOptions")
        .def(py::init<std::vector<Index>, Index, Index, Index, double, std::vector<Index>,
                      std::uint32_t>());
    Shared<MultiPoint, CategoricalModel>(module, "MultiPoint")
        .def(py::init([](const Domain& domain, const Array<std::int32_t>& codes,
                         std::vector<Facies> facies, const MultiPointOptions& options,
                         int threads) {
            const TrainingImage image{{codes.shape(), codes.shape() + codes.ndim()}, copied(codes)};
            return without_gil(threads, [&, &grid = grid_of(domain)](const Execution& execution) {
                return MultiPoint(grid, image, std::move(facies), options, execution);
            });
        }))
        .def("condition", conditioned<MultiPoint>);
}

void bind_objects(py::module_& module) {
    py::enum_<Vertical>(module, "Vertical")
        .value("depth", Vertical::depth)
        .value("elevation", Vertical::elevation);
    py::enum_<ObjectShape>(module, "ObjectShape")
        .value("ellipsoid", ObjectShape::ellipsoid)
        .value("box", ObjectShape::box)
        .value("channel", ObjectShape::channel)
        .value("fracture", ObjectShape::fracture);
    py::class_<ObjectFamily>(module, "ObjectFamily")
        .def(py::init([](ObjectShape shape, std::int32_t facies, const Array<double>& density,
                         const Array<double>& proportion) {
            return ObjectFamily{shape, facies, copied(density), copied(proportion)};
        }))
        .def_readwrite("length", &ObjectFamily::length)
        .def_readwrite("width", &ObjectFamily::width)
        .def_readwrite("thickness", &ObjectFamily::thickness)
        .def_readwrite("angle", &ObjectFamily::angle)
        .def_readwrite("dip", &ObjectFamily::dip)
        .def_readwrite("rake", &ObjectFamily::rake)
        .def_readwrite("amplitude", &ObjectFamily::amplitude)
        .def_readwrite("wavelength", &ObjectFamily::wavelength);
    py::class_<BooleanOptions>(module, "BooleanOptions")
        .def(py::init<std::int32_t, double, Vertical, std::uint32_t>());
    module.attr("default_object_sweeps") = default_object_sweeps;
    py::class_<WellCount>(module, "WellCount")
        .def_readonly("needed", &WellCount::needed)
        .def_readonly("usual", &WellCount::usual);
    Shared<Boolean, CategoricalModel>(module, "Boolean")
        .def(py::init([](const Domain& domain, std::vector<ObjectFamily> families,
                         const BooleanOptions& options) {
            return without_gil(1, [&, &grid = grid_of(domain)](const Execution&) {
                return Boolean(grid, std::move(families), options);
            });
        }))
        .def("well_counts", &Boolean::well_counts)
        .def("mean_volume", &Boolean::mean_volume)
        .def("density",
             [](const Boolean& model, Index family) { return array_of(model.density(family)); })
        .def("condition", conditioned<Boolean, Index>);
    py::class_<RiverOptions>(module, "RiverOptions")
        .def(py::init<double, double, Index, double, double, double, Vertical, std::uint32_t>());
    Shared<MeanderingRiver, CategoricalModel>(module, "MeanderingRiver")
        .def(py::init([](const Domain& domain, const RiverOptions& options) {
            return MeanderingRiver(grid_of(domain), options);
        }));
}

}  // namespace

void bind_facies(py::module_& module) {
    py::class_<Facies>(module, "Facies")
        .def(py::init([](std::int32_t code, const Array<double>& proportion, std::string name) {
            return Facies{code, copied(proportion), std::move(name)};
        }));
    Shared<CategoricalModel, Model>(module, "CategoricalModel")
        .def_property_readonly("report", &CategoricalModel::report)
        .def("observed", [](const CategoricalModel& model, const Array<double>& points) {
            const Index ndim = model.domain().ndim();
            return filled<std::int32_t>(points.size() / ndim, 1, [&](auto out, const Execution&) {
                for (Index row = 0; row < std::ssize(out); ++row)
                    out[row] = model.observed(view(points).subspan(row * ndim, ndim));
            });
        });
    py::class_<Rule>(module, "Rule").def(py::init<std::vector<Rule>, std::int32_t, double>());
    Shared<Plurigaussian, CategoricalModel>(module, "Plurigaussian")
        .def(py::init([](const std::vector<GaussianField>& fields, std::vector<Facies> facies,
                         const Rule& rule, int threads) {
            return without_gil(threads, [&](const Execution& execution) {
                return Plurigaussian(fields, std::move(facies), rule, execution);
            });
        }))
        .def("condition", conditioned<Plurigaussian, Index>);
    bind_sequential(module);
    bind_objects(module);
}

}  // namespace fieldchain::bindings
