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
constexpr int band = 8, group = 16;  // the rows and the outputs that are filtered together

int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

// The outputs are padded to a multiple of `group`, and each takes its inputs in whole runs of `run`.
Scaler::Filter area_filter(int inputs, int outputs, int bits, int run) {
    const double step = double(inputs) / outputs, span = std::max(step, 1.0);
    const auto left = [&](int i) { return std::clamp((i + 0.5) * step - span / 2, 0.0, inputs - span); };
    Scaler::Filter filter{run, std::vector<int>(round_up(outputs, group)), {}};
    for (int i = 0; i < outputs; ++i) {
        filter.first[i] = int(left(i)) / run * run;
        filter.taps = std::max(filter.taps, round_up(int(std::ceil(left(i) + span)) - filter.first[i], run));
    }
    filter.weights.resize(filter.first.size() * filter.taps);
    for (int i = 0; i < outputs; ++i) {
        // Rounding the running total keeps the weights' sum exact.
        long given = 0;
        for (int tap = 0; tap < filter.taps; ++tap) {
            const long total =
                std::lround(std::clamp((filter.first[i] + tap + 1 - left(i)) / span, 0.0, 1.0) * (1 << bits));
            filter.weights[size_t(i) * filter.taps + tap] = static_cast<int16_t>(total - given);
            given = total;
        }
    }
    return filter;
}

// A band of rows between the two passes. Each has room for the filter's padding, whose weights are zero.
struct Band {
    int width;
    std::vector<int16_t> rows, turned;
    std::vector<uint8_t> filtered;

    Band(int source_width, const Scaler::Filter& filter)
        : width(round_up(source_width + filter.taps, 16)),
          rows(size_t(band) * width),
          turned(rows.size()),
          filtered(band * filter.first.size()) {}
};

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

void filter_band(const Scaler::Filter& filter, Band& rows) {
    uint8_t* target = rows.filtered.data();
    for (int y = 0; y < band; ++y)
        for (size_t i = 0; i < filter.first.size(); ++i) {
            const int16_t* inputs = &rows.rows[size_t(y) * rows.width + filter.first[i]];
            int sum = 1 << (total_bits - 1);
            for (int tap = 0; tap < filter.taps; ++tap) sum += inputs[tap] * filter.weights[i * filter.taps + tap];
            *target++ = static_cast<uint8_t>(sum >> total_bits);
        }
}

#ifdef __x86_64__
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

// Transposes the 4x4 32-bit values in each half.
__attribute__((target("avx2"))) inline void transpose(__m256i (&v)[4]) {
    const __m256i a = _mm256_unpacklo_epi32(v[0], v[1]), b = _mm256_unpackhi_epi32(v[0], v[1]);
    const __m256i c = _mm256_unpacklo_epi32(v[2], v[3]), d = _mm256_unpackhi_epi32(v[2], v[3]);
    v[0] = _mm256_unpacklo_epi64(a, c), v[1] = _mm256_unpackhi_epi64(a, c);
    v[2] = _mm256_unpacklo_epi64(b, d), v[3] = _mm256_unpackhi_epi64(b, d);
}

// The band is turned so that a register holds two neighbours from each of its rows. One multiply then serves all.
template <int known_taps>
__attribute__((target("avx2"))) void filter_band_avx2(const Scaler::Filter& filter, Band& rows) {
    const int taps = known_taps ? known_taps : filter.taps, outputs = int(filter.first.size()), width = rows.width;
    const int16_t *source = rows.rows.data(), *weights = filter.weights.data();
    const int* first = filter.first.data();
    auto* pairs = reinterpret_cast<__m256i*>(rows.turned.data());
    uint8_t* target = rows.filtered.data();
    __m256i four[4];
    for (int x = 0; x < width; x += 8) {
        for (int y = 0; y < 4; ++y)
            four[y] = _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(source + (y + 4) * width + x),
                                          reinterpret_cast<const __m128i*>(source + y * width + x));
        transpose(four);
        for (int k = 0; k < 4; ++k) _mm256_storeu_si256(pairs + x / 2 + k, four[k]);
    }
    const __m256i by_row = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
    for (int x = 0; x < outputs; x += group) {
        for (__m256i& bytes : four) {
            __m256i sums[4];
            for (__m256i& sum : sums) {
                const __m256i* inputs = pairs + (*first++ >> 1);
                sum = _mm256_set1_epi32(1 << (total_bits - 1));
                for (int tap = 0; tap < taps; tap += 2, weights += 2) {
                    int32_t two;
                    std::memcpy(&two, weights, sizeof two);
                    sum = _mm256_add_epi32(sum, _mm256_madd_epi16(_mm256_loadu_si256(inputs++), _mm256_set1_epi32(two)));
                }
                sum = _mm256_srai_epi32(sum, total_bits);
            }
            bytes = _mm256_packus_epi16(_mm256_packs_epi32(sums[0], sums[1]), _mm256_packs_epi32(sums[2], sums[3]));
            bytes = _mm256_shuffle_epi8(bytes, by_row);
        }
        transpose(four);
        for (int y = 0; y < 4; ++y)
            _mm256_storeu2_m128i(reinterpret_cast<__m128i*>(target + (y + 4) * outputs + x),
                                 reinterpret_cast<__m128i*>(target + y * outputs + x), four[y]);
    }
}
#endif

struct Kernels {
    decltype(&blend_rows) blend;
    decltype(&filter_band) filter;
};

Kernels best_kernels([[maybe_unused]] int taps) {
#ifdef __x86_64__
    constexpr decltype(&filter_band) by_pairs[] = {filter_band_avx2<0>, filter_band_avx2<2>, filter_band_avx2<4>,
                                                   filter_band_avx2<6>, filter_band_avx2<8>};
    if (__builtin_cpu_supports("avx2")) return {blend_rows_avx2, by_pairs[taps <= 8 ? taps / 2 : 0]};
#endif
    return {blend_rows, filter_band};
}

}  // namespace

Scaler::Scaler(int source_width, int source_height, int width, int height)
    : source_width(source_width),
      source_height(source_height),
      width(width),
      height(height),
      vertical_(area_filter(source_height, height, vertical_bits, 1)),
      horizontal_(area_filter(source_width, width, horizontal_bits, 2)) {}

void Scaler::scale(const Plane& source, uint8_t* target, bool plainly) const {
    if (source_width == width && source_height == height) {
        for (int y = 0; y < height; ++y) std::memcpy(target + size_t(y) * width, source.row(y), width);
        return;
    }
    const Kernels kernels = plainly ? Kernels{blend_rows, filter_band} : best_kernels(horizontal_.taps);
    const ptrdiff_t ahead = source.stride * (vertical_.taps + 1);
    Rows inputs;
    Band rows(source_width, horizontal_);
    for (int top = 0; top < height; top += band) {
        const int count = std::min(band, height - top);
        for (int y = 0; y < count; ++y) {
            inputs.select(source, vertical_, top + y);
            kernels.blend(inputs, ahead, source_width, &rows.rows[size_t(y) * rows.width]);
        }
        kernels.filter(horizontal_, rows);
        for (int y = 0; y < count; ++y)
            std::memcpy(target + size_t(top + y) * width, &rows.filtered[y * horizontal_.first.size()], width);
    }
}

}  // namespace mbclass
