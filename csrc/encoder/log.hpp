// Collects the errors and warnings that x264 logs, from any of its threads.
#pragma once

#include <atomic>
#include <cstdarg>
#include <mutex>
#include <string>
#include <vector>

namespace mbclass {

class Log {
public:
    static void receive(void* self, int level, const char* format, va_list arguments);  // x264's pf_log

    void begin_call();  // errors so far are ones that x264 carried on after
    // The errors since then. x264 logs every failure but a lack of memory or threads, so with none this throws
    // std::bad_alloc.
    std::string cause_of_failure();
    std::vector<std::string> take();  // each message once

    // x264 has a line for each frame whose type it overrules. Whoever chooses types sums those up instead.
    std::atomic<bool> skips_frame_types{false};

private:
    void add(bool error, std::string line);

    std::mutex mutex_;
    std::vector<std::string> messages_;
    std::string cause_;
    int errors_ = 0, warnings_ = 0, left_out_ = 0;
};

}  // namespace mbclass
