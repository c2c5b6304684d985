#pragma once

#include <functional>

namespace fieldchain {

/// How a long call runs. Results never depend on it.
struct Execution {
    /// 0 means every CPU that the process may use, or OMP_NUM_THREADS if that is fewer.
    int threads = 0;
    /// Called often, on the calling thread alone. Throwing from it abandons the work.
    std::function<void()> poll = nullptr;
};

}  // namespace fieldchain
