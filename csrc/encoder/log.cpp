#include "encoder/log.hpp"

#include <cstdio>
#include <cstring>
#include <new>
#include <utility>

#include "encoder/x264_api.hpp"

namespace mbclass {

namespace {

// Of each level, since some come with every frame and must not crowd out the others.
constexpr int most_kept = 16;

}  // namespace

void Log::receive(void* self, int level, const char* format, va_list arguments) {
    if (level > X264_LOG_WARNING) return;
    const bool of_types = std::strstr(format, "forced frame type") || std::strstr(format, "specified frame type");
    if (of_types && static_cast<Log*>(self)->skips_frame_types) return;
    char line[512];
    std::vsnprintf(line, sizeof line, format, arguments);
    line[std::strcspn(line, "\n")] = '\0';
    try {
        static_cast<Log*>(self)->add(level == X264_LOG_ERROR, line);
    } catch (const std::bad_alloc&) {  // it cannot cross x264
    }
}

void Log::add(bool error, std::string line) {
    const std::lock_guard lock(mutex_);
    if (error) cause_ += (cause_.empty() ? "" : "; ") + line;
    int& count = error ? errors_ : warnings_;
    if (count == most_kept) {
        ++left_out_;
        return;
    }
    ++count;
    messages_.push_back(std::move(line));
}

void Log::begin_call() {
    const std::lock_guard lock(mutex_);
    cause_.clear();
}

std::string Log::cause_of_failure() {
    const std::lock_guard lock(mutex_);
    if (cause_.empty()) throw std::bad_alloc();
    return cause_;
}

std::vector<std::string> Log::take() {
    const std::lock_guard lock(mutex_);
    if (left_out_) messages_.push_back("and " + std::to_string(left_out_) + " more messages");
    errors_ = warnings_ = left_out_ = 0;
    return std::exchange(messages_, {});
}

}  // namespace mbclass
