#pragma once

#include <map>
#include <string>

#include "common.hpp"
#include "fieldchain/problem.hpp"

namespace fieldchain::bindings {

using Arrays = std::map<std::string, Array<double>>;

/// Adds what all chains have.
template <class Chain>
py::class_<Chain> bind_chain(py::module_& module, const char* name) {
    return py::class_<Chain>(module, name)
        .def_property_readonly("tally", [](const Chain& chain) { return chain.tally(); })
        .def("save",
             [](const Chain& chain) {
                 Arrays arrays;
                 for (const auto& [key, values] : chain.save())
                     arrays.emplace(key, array_of(values));
                 return arrays;
             })
        .def("load", [](Chain& chain, const Arrays& arrays) {
            Snapshot snapshot;
            for (const auto& [key, values] : arrays) snapshot.emplace(key, copied(values));
            chain.load(snapshot);
        });
}

/// Says when a call should return, so that Python can show progress and save checkpoints.
class Deadline {
public:
    explicit Deadline(double seconds) : seconds_(seconds) {}
    bool has_passed() const { return Clock::now() - start_ >= seconds_; }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
    std::chrono::duration<double> seconds_;
};

}  // namespace fieldchain::bindings
