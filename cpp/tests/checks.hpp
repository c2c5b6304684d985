#pragma once

#include <exception>
#include <initializer_list>
#include <iostream>

inline int failures = 0;

inline void check(bool passed, const char* what) {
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

/// Returns the program's exit status.
inline int run_checks(std::initializer_list<void (*)()> groups) {
    try {
        for (const auto group : groups) group();
    } catch (const std::exception& error) {
        check(false, error.what());
    }
    return failures == 0 ? 0 : 1;
}
