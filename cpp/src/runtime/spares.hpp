#pragma once

#include <mutex>
#include <utility>
#include <vector>

namespace fieldchain::detail {

/// Work arrays that calls hand on, because fresh memory costs a tenth of a realization to map.
/// Neither call waits for the lock, which a fork may have left taken.
template <class Workspace>
class Spares {
public:
    /// An empty workspace, if there is no spare.
    Workspace borrow() const {
        const std::unique_lock lock(guard_, std::try_to_lock);
        if (!lock || held_.empty()) return {};
        Workspace workspace = std::move(held_.back());
        held_.pop_back();
        return workspace;
    }

    void give_back(Workspace workspace, double bytes) const {
        const std::unique_lock lock(guard_, std::try_to_lock);
        if (lock && static_cast<double>(held_.size()) * bytes < max_bytes)
            held_.push_back(std::move(workspace));
    }

private:
    static constexpr double max_bytes = 256e6;

    mutable std::mutex guard_;
    mutable std::vector<Workspace> held_;
};

}  // namespace fieldchain::detail
