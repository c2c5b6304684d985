#include <algorithm>

#include "flow/response.hpp"
#include "simd/kernels.hpp"

namespace fieldchain::detail {
namespace {

class ChainResponse final : public Response {
public:
    ChainResponse(const Network& network, const Coefficients& coefficients)
        : graph_(network.graph), coefficients_(coefficients), links_(graph_.size()) {}

    void prepare(const TimeWindow& window, const Execution&) override {
        contour_ = &window.contour;
        for (Index number = 0; const Link& link : graph_.links) {
            if (graph_.is_inner(link)) links_[link.one] = coefficients_.conductances[number];
            ++number;
        }
    }

    void solve(std::span<const double> source, const Execution&) override {
        const Index length = contour_->length();
        const Index size = graph_.size() * length;
        double* inverses = at_least(inverses_, size + 2 * length) + length;
        std::fill_n(inverses - length, length, 0.0);
        std::fill_n(inverses + size, length, 0.0);
        const double* points = contour_->points().data();
        const double* storage = coefficients_.storage.data();
        kernels().flow.solve_tridiagonal(
            {coefficients_.diagonal.data(), storage, links_.data(), graph_.size()}, source.data(),
            points, contour_->nodes(), inverses, at_least(values_, size));
        // The first point is the nearest to singular.
        double stored = 0;
        for (Node node = 0; node < graph_.size(); ++node)
            stored += storage[node] *
                      (points[0] * at(node)[0] - points[length / 2] * at(node)[length / 2]);
        coefficients_.check_balance(source, stored, [this](Node node) { return *at(node); });
    }

    const double* at(Node node) override { return &values_[node * contour_->length()]; }

private:
    const Graph& graph_;
    const Coefficients& coefficients_;
    const Contour* contour_ = nullptr;
    std::vector<double> links_;
    Buffer<double> inverses_;
    Buffer<double> values_;
};

}  // namespace

std::unique_ptr<Response> chain_response(const Network& network, const Coefficients& coefficients) {
    return std::make_unique<ChainResponse>(network, coefficients);
}

}  // namespace fieldchain::detail
