// Leaving and retaking the GIL safely in daemon threads.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#ifdef __GLIBCXX__
#include <cxxabi.h>
#endif

namespace mbclass {

// Python ends a daemon thread that wants the GIL during exit by unwinding its stack, which would abort the process
// in a destructor or in x264. Such a thread sleeps here instead, until the process is gone.
template <class Work>
auto or_sleep_at_exit(Work work) {
#ifdef __GLIBCXX__
    try {
        return work();
    } catch (abi::__forced_unwind&) {
        for (;;) pause();
    }
#else
    return work();
#endif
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
