// Leaving and retaking the GIL safely in daemon threads.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <exception>

namespace mbclass {

// Python ends a daemon thread that wants the GIL during exit by unwinding its stack, which would abort the process
// in a destructor or in x264. Such a thread sleeps here instead, until the process is gone.
template <class Work>
auto or_sleep_at_exit(Work work) {
    try {
        return work();
    } catch (...) {
        if (std::current_exception()) throw;  // that unwinding is not a C++ exception
        for (;;) pause();
    }
}

class WithoutGil {
public:
    WithoutGil() : state_(PyEval_SaveThread()) {}
    WithoutGil(const WithoutGil&) = delete;
    ~WithoutGil() {
        or_sleep_at_exit([this] { PyEval_RestoreThread(state_); });
    }

private:
    PyThreadState* state_;
};

template <class Work>
auto with_gil(Work work) {
    return or_sleep_at_exit([&] {
        const pybind11::gil_scoped_acquire acquire;
        return or_sleep_at_exit(work);
    });
}

}  // namespace mbclass
