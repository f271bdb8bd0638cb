#include "scale/scaler.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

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

// The rows that make one output row, with their weights. Rows of weight 0 are left out, so they are never read.
struct Rows {
    std::vector<const uint8_t*> pixels;
    std::vector<int16_t> weights;

    void select(const Plane& source, const Scaler::Filter& filter, int output) {
        pixels.clear();
        weights.clear();
        for (int tap = 0; tap < filter.taps; ++tap) {
            if (const int16_t weight = filter.weights[size_t(output) * filter.taps + tap]) {
                pixels.push_back(source.row(std::min(filter.first[output] + tap, source.height - 1)));
                weights.push_back(weight);
            }
        }
    }
};

void blend_from(const Rows& rows, int start, int width, int16_t* __restrict sum) {
    std::fill(sum + start, sum + width, 0);
    for (size_t i = 0; i < rows.pixels.size(); ++i)
        for (int x = start; x < width; ++x) sum[x] = static_cast<int16_t>(sum[x] + rows.weights[i] * rows.pixels[i][x]);
}

void blend_rows(const Rows& rows, ptrdiff_t, int width, int16_t* sum) { blend_from(rows, 0, width, sum); }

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

// The source comes from another core's decoder and is far from this one, so each row fetches the row `ahead` of it.
__attribute__((target("avx2"))) void blend_rows_avx2(const Rows& rows, ptrdiff_t ahead, int width, int16_t* sum) {
    const size_t count = rows.pixels.size();
    const uint8_t* const* pixels = rows.pixels.data();
    const int16_t* weights = rows.weights.data();
    if (width < 64) return blend_from(rows, 0, width, sum);
    for (int next = 0; next < width; next += 64) {
        const int x = std::min(next, width - 64);
        __m256i sums[4] = {};
        for (size_t i = 0; i < count; ++i) {
            const uint8_t* run = pixels[i] + x;
            __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(run) + ahead));
            const __m256i weight = _mm256_set1_epi16(weights[i]);
            for (int k = 0; k < 4; ++k) {
                const __m256i words = _mm256_cvtepu8_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(run) + k));
                sums[k] = _mm256_add_epi16(sums[k], _mm256_mullo_epi16(words, weight));
            }
        }
        for (int k = 0; k < 4; ++k) _mm256_storeu_si256(reinterpret_cast<__m256i*>(sum + x) + k, sums[k]);
    }
}

// Eight outputs at a time: outputs k and k + 4 share a register, so three horizontal adds leave them in order.
template <int known_taps>
__attribute__((target("avx2"))) void filter_row_avx2(const Scaler::Filter& filter, const int16_t* row,
                                                     uint8_t* target) {
    const int taps = known_taps ? known_taps : filter.taps, outputs = int(filter.first.size());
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

struct Kernels {
    decltype(&blend_rows) blend;
    decltype(&filter_row) filter;
};

Kernels best_kernels([[maybe_unused]] int taps) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return {blend_rows_avx2, taps == lanes ? filter_row_avx2<lanes> : filter_row_avx2<0>};
#endif
    return {blend_rows, filter_row};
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
    const Kernels kernels = best_kernels(horizontal_.taps);
    const ptrdiff_t ahead = source.stride * vertical_.taps;
    Rows rows;
    // Both have room for the filter's padding, whose weights are zero.
    std::vector<int16_t> blended(size_t(source_width) + horizontal_.taps);
    std::vector<uint8_t> row(horizontal_.first.size());
    for (int y = 0; y < height; ++y) {
        rows.select(source, vertical_, y);
        kernels.blend(rows, ahead, source_width, blended.data());
        kernels.filter(horizontal_, blended.data(), row.data());
        std::memcpy(target + size_t(y) * width, row.data(), width);
    }
}

}  // namespace mbclass
