#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

namespace fieldchain::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
    std::ostringstream stream;
    stream.imbue(std::locale::classic());
    (stream << ... << parts);
    return stream.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... message) {
    throw std::invalid_argument(text(message...));
}

template <class... Parts>
void require(bool condition, const Parts&... message) {
    if (!condition) refuse(message...);
}

}  // namespace fieldchain::detail
