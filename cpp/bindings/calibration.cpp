#include "chains.hpp"
#include "fieldchain/deformation.hpp"

namespace fieldchain::bindings {
namespace {

void bind_problem(py::module_& module) {
    py::class_<Tally>(module, "Tally")
        .def_readonly("forward_runs", &Tally::forward_runs)
        .def_readonly("jacobians", &Tally::jacobians)
        .def_readonly("failures", &Tally::failures)
        .def_readonly("streak", &Tally::streak)
        .def_readonly("failure", &Tally::failure);
    py::class_<DataSet>(module, "DataSet")
        .def(py::init([](const std::shared_ptr<Forward>& forward, const Array<double>& observed,
                         const Array<double>& error, const Array<double>& covariance) {
            return DataSet{forward, copied(observed), copied(error), copied(covariance)};
        }));
    py::class_<Problem>(module, "Problem")
        .def(py::init(
            [](const std::shared_ptr<Model>& model, const std::vector<DataSet>& data, int threads) {
                return without_gil(threads, [&](const Execution& execution) {
                    return Problem(model, data, execution);
                });
            }))
        .def_property_readonly("data_size", &Problem::data_size)
        .def_property_readonly("is_differentiable", &Problem::is_differentiable)
        .def("predict",
             [](const Problem& problem, const Array<double>& noise, int threads) {
                 Tally tally;
                 Array<double> predicted = filled<double>(
                     problem.prediction_size(), threads, [&](auto out, const Execution& execution) {
                         tally = problem.predict(out, view(noise), execution);
                     });
                 return std::pair(predicted, tally);
             })
        .def("residuals",
             [](const Problem& problem, const Array<double>& predicted) {
                 Array<double> out(problem.data_size());
                 problem.residuals(writable(out), view(predicted));
                 return out;
             })
        .def("jacobian",
             [](const Problem& problem, const Array<double>& noise, int threads) {
                 return filled<double>(std::vector{problem.data_size(), noise.size()}, threads,
                                       [&](auto out, const Execution& execution) {
                                           problem.jacobian(out, view(noise), execution);
                                       });
             })
        .def("sensitive_cells", [](const Problem& problem, const Array<double>& noise, Index count,
                                   const Array<bool>& allowed) {
            return without_gil(0, [&](const Execution& execution) {
                return sensitive_cells(problem, view(noise), count, view(allowed), execution);
            });
        });
}

/// A chain with a history that outlives an exception: runs, χ² and the objective, in rows.
struct Logged : DeformationChain {
    using DeformationChain::DeformationChain;
    std::vector<double> history;

    void note() {
        history.insert(history.end(),
                       {static_cast<double>(tally().forward_runs), chi2(), objective()});
    }
};

void bind_deformation(py::module_& module) {
    py::enum_<DeformationMethod>(module, "DeformationMethod")
        .value("pair", DeformationMethod::pair)
        .value("combination", DeformationMethod::combination)
        .value("gradient", DeformationMethod::gradient)
        .value("component", DeformationMethod::component)
        .value("pilot_points", DeformationMethod::pilot_points);
    bind_chain<Logged>(module, "DeformationChain")
        .def(py::init([](const Problem& problem, DeformationMethod method, Index combined,
                         const Array<std::int32_t>& zones, const Array<Index>& pilots,
                         bool enhanced, const Array<double>& start, std::uint64_t seed,
                         std::uint64_t index, int threads) {
            return without_gil(threads, [&](const Execution& execution) {
                return Logged(problem, {method, combined, copied(zones), copied(pilots), enhanced},
                              view(start), {seed, index}, execution);
            });
        }))
        .def("iterate",
             [](Logged& chain, Index count, double target, double seconds, int threads,
                const py::object& check) {
                 without_gil(threads, check, [&](const Execution& execution) {
                     const Deadline deadline(seconds);
                     do {
                         chain.iterate(target, execution);
                         chain.note();
                     } while (--count > 0 && chain.chi2() > target && chain.tally().streak < 10 &&
                              !deadline.has_passed());
                 });
             })
        .def("ask",
             [](Logged& chain, double target, int threads) {
                 std::vector<Array<double>> realizations;
                 const auto asked = without_gil(threads, [&](const Execution& execution) {
                     return chain.ask(target, execution);
                 });
                 realizations.reserve(asked.size());
                 for (const std::vector<double>& each : asked)
                     realizations.push_back(array_of(each));
                 if (asked.empty()) chain.note();
                 return realizations;
             })
        .def("tell",
             [](Logged& chain, const Array<double>& predicted) { chain.tell(view(predicted)); })
        .def("take_history",
             [](Logged& chain) { return array_of(std::exchange(chain.history, {})); })
        .def_property_readonly("iterations", [](const Logged& chain) { return chain.iterations(); })
        .def_property_readonly("chi2", [](const Logged& chain) { return chain.chi2(); })
        .def_property_readonly("objective", [](const Logged& chain) { return chain.objective(); })
        .def_property_readonly("noise", [](const Logged& chain) { return array_of(chain.noise()); })
        .def_property_readonly("predicted",
                               [](const Logged& chain) { return array_of(chain.predicted()); });
}

}  // namespace

void bind_calibration(py::module_& module) {
    bind_problem(module);
    bind_deformation(module);
}

}  // namespace fieldchain::bindings
