#include "scale/scaler.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "cpu.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace mbclass {

namespace {

// 255 * 2^7 fits a signed 16-bit lane, which the horizontal multiply needs.
constexpr int vertical_bits = 7, horizontal_bits = 14, total_bits = vertical_bits + horizontal_bits;
constexpr int lanes = 8;

int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

Scaler::Filter area_filter(int inputs, int outputs, int bits, int multiple) {
    const double step = double(inputs) / outputs, span = std::max(step, 1.0);
    const int padded_outputs = round_up(outputs, multiple);
    Scaler::Filter filter{round_up(int(std::ceil(span)) + 1, multiple), std::vector<int>(padded_outputs), {}};
    filter.weights.resize(size_t(padded_outputs) * filter.taps);
    for (int i = 0; i < outputs; ++i) {
        const double left = std::clamp((i + 0.5) * step - span / 2, 0.0, inputs - span);
        filter.first[i] = int(left);
        // Rounding the running total keeps the weights' sum exact.
        long given = 0;
        for (int tap = 0; tap < filter.taps; ++tap) {
            const long total = std::lround(std::min((filter.first[i] + tap + 1 - left) / span, 1.0) * (1 << bits));
            filter.weights[size_t(i) * filter.taps + tap] = static_cast<int16_t>(total - given);
            given = total;
        }
    }
    return filter;
}

// Sums four rows at a time, since the sum is written back once per pass.
MBCLASS_VECTORISED void blend_rows(const Plane& source, int first, const int16_t* weights, int taps,
                                   int16_t* __restrict sum) {
    const int width = source.width;
    while (weights[taps - 1] == 0) --taps;
    for (int tap = 0; tap < taps; tap += 4) {
        const uint8_t* rows[4];
        int16_t w[4];
        for (int i = 0; i < 4; ++i) {
            rows[i] = source.row(std::min(first + std::min(tap + i, taps - 1), source.height - 1));
            w[i] = tap + i < taps ? weights[tap + i] : 0;
        }
        const int16_t keep = tap ? -1 : 0;
        if (tap + 1 == taps && tap)
            for (int x = 0; x < width; ++x) sum[x] = static_cast<int16_t>(sum[x] + w[0] * rows[0][x]);
        else
            for (int x = 0; x < width; ++x)
                sum[x] = static_cast<int16_t>((sum[x] & keep) + w[0] * rows[0][x] + w[1] * rows[1][x] +
                                              w[2] * rows[2][x] + w[3] * rows[3][x]);
    }
}

void filter_row(const Scaler::Filter& filter, const int16_t* row, uint8_t* target) {
    for (size_t i = 0; i < filter.first.size(); ++i) {
        int sum = 1 << (total_bits - 1);
        for (int tap = 0; tap < filter.taps; ++tap)
            sum += row[filter.first[i] + tap] * filter.weights[i * filter.taps + tap];
        target[i] = static_cast<uint8_t>(sum >> total_bits);
    }
}

#ifdef __x86_64__
__attribute__((target("avx2"))) inline __m256i load_pair(const int16_t* low, const int16_t* high) {
    return _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(high), reinterpret_cast<const __m128i*>(low));
}

// Eight outputs at a time: outputs k and k + 4 share a register, so three horizontal adds leave them in order.
__attribute__((target("avx2"))) void filter_row_avx2(const Scaler::Filter& filter, const int16_t* row,
                                                     uint8_t* target) {
    const int taps = filter.taps, outputs = int(filter.first.size());
    const int* first = filter.first.data();
    const int16_t* weights = filter.weights.data();
    for (int i = 0; i < outputs; i += lanes, weights += lanes * taps) {
        __m256i sums[4] = {};
        for (int tap = 0; tap < taps; tap += lanes) {
            for (int k = 0; k < 4; ++k) {
                const __m256i pixels = load_pair(row + first[i + k] + tap, row + first[i + k + 4] + tap);
                const __m256i factors = load_pair(weights + k * taps + tap, weights + (k + 4) * taps + tap);
                sums[k] = _mm256_add_epi32(sums[k], _mm256_madd_epi16(pixels, factors));
            }
        }
        __m256i total = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
        total = _mm256_srai_epi32(_mm256_add_epi32(total, _mm256_set1_epi32(1 << (total_bits - 1))), total_bits);
        const __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(total), _mm256_extracti128_si256(total, 1));
        _mm_storel_epi64(reinterpret_cast<__m128i*>(target + i), _mm_packus_epi16(words, words));
    }
}
#endif

auto best_row_filter() {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) return filter_row_avx2;
#endif
    return filter_row;
}

}  // namespace

Scaler::Scaler(int source_width, int source_height, int width, int height)
    : source_width(source_width),
      source_height(source_height),
      width(width),
      height(height),
      vertical_(area_filter(source_height, height, vertical_bits, 1)),
      horizontal_(area_filter(source_width, width, horizontal_bits, lanes)) {}

void Scaler::scale(const Plane& source, uint8_t* target) const {
    const auto filter = best_row_filter();
    // Both have room for the filter's padding, whose weights are zero.
    std::vector<int16_t> blended(size_t(source_width) + horizontal_.taps);
    std::vector<uint8_t> row(horizontal_.first.size());
    for (int y = 0; y < height; ++y) {
        blend_rows(source, vertical_.first[y], &vertical_.weights[size_t(y) * vertical_.taps], vertical_.taps,
                   blended.data());
        filter(horizontal_, blended.data(), row.data());
        std::memcpy(target + size_t(y) * width, row.data(), width);
    }
}

}  // namespace mbclass
