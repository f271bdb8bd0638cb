// The feature vector, and the arithmetic that its parts share.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

// For helpers that must be compiled with the instruction set of the MBCLASS_VECTORISED function that calls them.
#define MBCLASS_INLINE __attribute__((always_inline)) inline

namespace mbclass::shots {

// log2 to within 0.01, with the same bits under every C library.
inline float rough_log(float positive) {
    int32_t bits;
    std::memcpy(&bits, &positive, sizeof bits);
    const float fraction = float(bits & 0x7fffff) / float(1 << 23);
    return float((bits >> 23) - 127) + fraction + 0.346f * fraction * (1 - fraction);
}

inline float ramp(float value, float zero, float one) {
    return std::min(std::max((value - zero) / (one - zero), 0.f), 1.f);
}

// Rises from 0 towards 1, and is a half at `half`.
inline float saturate(float value, float half) { return value / (value + half); }

// Adds in eight fixed lanes, which vectorises without reordering. `count` is a multiple of eight.
template <typename Term>
MBCLASS_INLINE float sum(int count, Term term) {
    float lanes[8] = {};
    for (int first = 0; first < count; first += 8)
#pragma GCC unroll 1
        for (int lane = 0; lane < 8; ++lane) lanes[lane] += term(first + lane);
    return ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) + ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
}

struct Measures {
    std::vector<float> values;

    void add(float value) { values.push_back(value); }
    // `floor` is the size below which differences are noise.
    void add_log(float value, float floor) { add(rough_log(std::max(value, 0.f) + floor)); }
    void add_signed_log(float value, float unit) { add(std::copysign(rough_log(1 + std::abs(value) / unit), value)); }
};

}  // namespace mbclass::shots
