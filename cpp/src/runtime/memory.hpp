#pragma once

#include <cstdlib>
#include <memory>
#include <string>

#include "fieldchain/grid.hpp"

namespace fieldchain::detail {

/// Bytes of memory in this machine, or the limit of its container or process if that is less.
double machine_memory();

std::string format_bytes(double bytes);

/// Aligned to a cache line, and on huge pages if large. Release it with std::free.
void* allocate(std::size_t bytes);

/// An uninitialized, aligned array of numbers.
template <class T>
class Buffer {
public:
    Buffer() = default;
    explicit Buffer(Index size) : data_(static_cast<T*>(allocate(size * sizeof(T)))), size_(size) {}

    T* data() const { return data_.get(); }
    Index size() const { return size_; }
    T& operator[](Index index) const { return data_.get()[index]; }

private:
    struct Free {
        void operator()(T* data) const { std::free(data); }
    };
    std::unique_ptr<T, Free> data_;
    Index size_ = 0;
};

}  // namespace fieldchain::detail
