#include "fields/moving_average.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "runtime/parallel.hpp"

namespace fieldchain::detail {
namespace {

constexpr double max_spare_bytes = 256e6;

template <class Real>
RealFft<Real> fft_like(const RealFft<double>& fft) {
    if constexpr (std::is_same_v<Real, double>) {
        return fft;
    } else {
        return RealFft<Real>(fft.shape());
    }
}

}  // namespace

template <class Real>
MovingAverage<Real>::MovingAverage(Embedding embedding, const Execution& execution)
    : fft_(fft_like<Real>(embedding.fft())), amplitude_(fft_.spectrum_size()) {
    const auto cells = static_cast<double>(volume(padded()));
    const double normalize = 1 / fft_.gain();
    for_each_range(amplitude_.size(), execution, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k) {
            amplitude_[k] = static_cast<Real>(std::sqrt(embedding.power(k) * cells) * normalize);
        }
    });
    if constexpr (std::is_same_v<Real, double>) give_back(embedding.release_workspace());
}

template <class Real>
template <class Other>
MovingAverage<Real>::MovingAverage(const MovingAverage<Other>& other, const Execution& execution)
    : fft_(other.padded()), amplitude_(fft_.spectrum_size()) {
    for_each_range(amplitude_.size(), execution, [&](Index begin, Index end) {
        std::copy(&other.amplitude_[begin], other.amplitude_.data() + end, &amplitude_[begin]);
    });
}

// Neither of these waits for the lock, which a fork may have left taken.
template <class Real>
auto MovingAverage<Real>::borrow() const -> Workspace {
    const std::unique_lock lock(spare_guard_, std::try_to_lock);
    if (!lock || spare_.empty()) return {};
    Workspace workspace = std::move(spare_.back());
    spare_.pop_back();
    return workspace;
}

template <class Real>
void MovingAverage<Real>::give_back(Workspace workspace) const {
    const std::unique_lock lock(spare_guard_, std::try_to_lock);
    if (!lock) return;
    const double held = static_cast<double>(spare_.size()) * RealFft<Real>::bytes_needed(padded());
    if (held < max_spare_bytes) spare_.push_back(std::move(workspace));
}

template <class Real>
void MovingAverage<Real>::convolve(const Source& source, Kernel kernel, const Window& window,
                                   const Sink& sink, const Execution& execution) const {
    const SpectralKernels<Real>& loops = spectral<Real>();
    const Index length = fft_.line_length();
    const auto gain = static_cast<Real>(fft_.gain());
    const auto multiply = [&](Index offset, Real* line) {
        if (kernel == Kernel::root) {
            loops.multiply(line, &amplitude_[offset], length);
        } else {
            loops.multiply_squared(line, &amplitude_[offset], gain, length);
        }
    };
    Workspace workspace = borrow();
    fft_.forward(workspace, source, execution);
    fft_.filter(workspace, multiply, window, execution);
    fft_.backward(workspace, window, sink, execution);
    give_back(std::move(workspace));
}

template class MovingAverage<float>;
template class MovingAverage<double>;
template MovingAverage<double>::MovingAverage(const MovingAverage<float>&, const Execution&);

}  // namespace fieldchain::detail
