// Uses the library as a C++ program would: public headers alone, and no Python.

#include <cmath>
#include <exception>
#include <iostream>
#include <stdexcept>
#include <vector>

#include "fieldchain/gaussian_field.hpp"

namespace {

using namespace fieldchain;

int failures = 0;

void check(bool passed, const char* what) {
    if (passed) return;
    std::cerr << "failed: " << what << '\n';
    ++failures;
}

template <class Error, class Call>
bool throws(const Call& call) {
    try {
        call();
    } catch (const Error&) {
        return true;
    }
    return false;
}

void run_checks() {
    const Grid grid({12, 9});
    const Covariance covariance({{.family = Family::exponential, .variance = 2, .scale = {4}}});
    const GaussianField prior(grid, covariance, {.mean = {5}}, {.tolerance = 1e-9});
    const GaussianField field = prior.condition(std::vector{0.5, 0.5}, std::vector{6.0});

    // One datum: the mean follows the correlation, and the variance its square.
    const Index five_away = 3 * 9 + 4;
    std::vector<double> values(grid.size());
    field.mean(values);
    check(std::abs(values[five_away] - 5 - std::exp(-1.25)) < 1e-8, "the conditional mean");
    field.variance(values);
    check(std::abs(values[five_away] - 2 * (1 - std::exp(-2.5))) < 1e-8,
          "the conditional variance");

    std::vector<double> ensemble(3 * grid.size());
    std::vector<double> noise(field.noise_size());
    field.sample(ensemble, 7);
    field.noise(noise, 7, 2);
    field.realize(values, noise);
    check(values == std::vector(ensemble.end() - grid.size(), ensemble.end()),
          "sample is realize(noise)");
    check(values[0] == 6, "the datum is honoured");

    std::vector<double> too_short(5);
    check(throws<std::invalid_argument>([&] { field.sample(too_short, 1); }), "a short output");
    check(throws<std::invalid_argument>([&] { field.realize(values, too_short); }), "short noise");
    const Execution cancelled{.poll = [] { throw std::runtime_error("cancelled"); }};
    check(throws<std::runtime_error>([&] { field.sample(ensemble, 1, 0, cancelled); }), "polling");
}

}  // namespace

int main() {
    try {
        run_checks();
    } catch (const std::exception& error) {
        check(false, error.what());
    }
    return failures == 0 ? 0 : 1;
}
