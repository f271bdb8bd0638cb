#include "motion/patch_sums.hpp"

#include <array>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace mbclass::motion {
namespace {

// A sum of products takes one instruction, and a plain sum of 16-bit values takes five.
alignas(32) constexpr std::array<int16_t, kPatchArea> kOnes = [] {
    std::array<int16_t, kPatchArea> ones{};
    for (int16_t& one : ones) one = 1;
    return ones;
}();

// Both kernels first copy rows into flat arrays, where the compiler can use its widest vectors. It only vectorises
// a loop over one row if it has not unrolled it.
PatchSums load(const uint8_t* __restrict source, std::ptrdiff_t stride, PatchPixels& __restrict patch) {
    auto& [pixels, across, down] = patch;
    for (int row = 0; row < kPatchSize; ++row, source += stride) {
#pragma GCC unroll 1
        for (int column = 0; column < kPatchSize; ++column) {
            const int i = row * kPatchSize + column;
            pixels[i] = source[column];
            across[i] = static_cast<int16_t>(source[column + 1] - source[column - 1]);
            down[i] = static_cast<int16_t>(source[column + stride] - source[column - stride]);
        }
    }
    int32_t value = 0, square = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0, x_value = 0, y_value = 0;
    for (int i = 0; i < kPatchArea; ++i) {
        value += pixels[i] * kOnes[i];
        square += pixels[i] * pixels[i];
        x += across[i] * kOnes[i];
        y += down[i] * kOnes[i];
        xx += across[i] * across[i];
        xy += across[i] * down[i];
        yy += down[i] * down[i];
        x_value += across[i] * pixels[i];
        y_value += down[i] * pixels[i];
    }
    return {value, square, x, y, xx, xy, yy, x_value, y_value};
}

SampleSums compare(const uint8_t* source, std::ptrdiff_t stride, Pixel phase, const PatchPixels& patch) {
    const auto& [pixels, across, down] = patch;
    const auto left = static_cast<uint16_t>(kPhases - phase.x), right = static_cast<uint16_t>(phase.x);
    const auto upper = static_cast<uint16_t>(kPhases - phase.y), lower = static_cast<uint16_t>(phase.y);
    alignas(32) uint16_t rows[kPatchArea + kPatchSize];
    for (int row = 0; row <= kPatchSize; ++row) {
        const uint8_t* line = source + row * stride;
#pragma GCC unroll 1
        for (int column = 0; column < kPatchSize; ++column)
            rows[row * kPatchSize + column] = static_cast<uint16_t>(left * line[column] + right * line[column + 1]);
    }
    int32_t value = 0, square = 0, with_pixels = 0, x = 0, y = 0;
    for (int i = 0; i < kPatchArea; ++i) {
        const auto blend = static_cast<uint16_t>(upper * rows[i] + lower * rows[i + kPatchSize] + 16);
        const auto sample = static_cast<int16_t>(blend >> 5);
        value += sample * kOnes[i];
        square += sample * sample;
        with_pixels += sample * pixels[i];
        x += sample * across[i];
        y += sample * down[i];
    }
    return {value, square, with_pixels, x, y};
}

#ifdef __x86_64__

#define MBCLASS_AVX2 __attribute__((target("avx2")))

MBCLASS_AVX2 inline __m128i bytes_at(const uint8_t* source) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(source));
}

MBCLASS_AVX2 inline __m256i words_at(const uint8_t* source) { return _mm256_cvtepu8_epi16(bytes_at(source)); }

// The empty statement keeps the sum in a register: GCC would otherwise store every product and add them up later.
MBCLASS_AVX2 inline void add_products(__m256i& sum, __m256i first, __m256i second) {
    sum = _mm256_add_epi32(sum, _mm256_madd_epi16(first, second));
    asm("" : "+x"(sum));
}

MBCLASS_AVX2 inline __m256i widened(__m256i words) { return _mm256_madd_epi16(words, _mm256_set1_epi16(1)); }

MBCLASS_AVX2 inline std::array<int32_t, 4> totals(__m256i a, __m256i b, __m256i c, __m256i d) {
    const __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
    std::array<int32_t, 4> result;
    _mm_storeu_si128(reinterpret_cast<__m128i*>(result.data()),
                     _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1)));
    return result;
}

MBCLASS_AVX2 inline int32_t total(__m256i lanes) {
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
    sum = _mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum));
    return _mm_cvtsi128_si32(sum) + _mm_extract_epi32(sum, 1);
}

// A row of the patch is one register. Plain sums of 16 rows fit in 16 bits.
MBCLASS_AVX2 PatchSums load_avx2(const uint8_t* source, std::ptrdiff_t stride, PatchPixels& patch) {
    __m256i value{}, square{}, x{}, y{}, xx{}, xy{}, yy{}, x_value{}, y_value{};
    __m256i above = words_at(source - stride), here = words_at(source);
    for (int row = 0; row < kPatchSize; ++row, source += stride) {
        const __m256i below = words_at(source + stride), down = _mm256_sub_epi16(below, above);
        const __m256i across = _mm256_sub_epi16(words_at(source + 1), words_at(source - 1));
        _mm256_store_si256(reinterpret_cast<__m256i*>(patch.values) + row, here);
        _mm256_store_si256(reinterpret_cast<__m256i*>(patch.across) + row, across);
        _mm256_store_si256(reinterpret_cast<__m256i*>(patch.down) + row, down);
        value = _mm256_add_epi16(value, here), x = _mm256_add_epi16(x, across), y = _mm256_add_epi16(y, down);
        add_products(square, here, here);
        add_products(xx, across, across), add_products(xy, across, down), add_products(yy, down, down);
        add_products(x_value, across, here), add_products(y_value, down, here);
        above = here, here = below;
    }
    const auto first = totals(widened(value), square, widened(x), widened(y)), second = totals(xx, xy, yy, x_value);
    return {first[0], first[1], first[2], first[3], second[0], second[1], second[2], second[3], total(y_value)};
}

// Each of a row's 16 pixels blended with the next. `weights` holds the two weights in every pair of bytes.
MBCLASS_AVX2 inline __m256i blended_row(const uint8_t* source, __m256i weights) {
    const __m256i pairs = _mm256_setr_epi8(0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8,  //
                                           7, 8, 8, 9, 9, 10, 10, 11, 11, 12, 12, 13, 13, 14, 14, 15);
    const __m256i bytes = _mm256_inserti128_si256(_mm256_castsi128_si256(bytes_at(source)), bytes_at(source + 1), 1);
    return _mm256_maddubs_epi16(_mm256_shuffle_epi8(bytes, pairs), weights);
}

MBCLASS_AVX2 SampleSums compare_avx2(const uint8_t* source, std::ptrdiff_t stride, Pixel phase,
                                     const PatchPixels& patch) {
    const __m256i weights = _mm256_set1_epi16(static_cast<int16_t>(phase.x << 8 | (kPhases - phase.x)));
    const __m256i upper = _mm256_set1_epi16(static_cast<int16_t>(kPhases - phase.y));
    const __m256i lower = _mm256_set1_epi16(static_cast<int16_t>(phase.y)), half = _mm256_set1_epi16(16);
    __m256i value{}, square{}, with_pixels{}, x{}, y{};
    __m256i here = blended_row(source, weights);
    for (int row = 0; row < kPatchSize; ++row) {
        const __m256i below = blended_row(source += stride, weights);
        const __m256i blend = _mm256_add_epi16(_mm256_mullo_epi16(here, upper), _mm256_mullo_epi16(below, lower));
        const __m256i sample = _mm256_srli_epi16(_mm256_add_epi16(blend, half), 5);
        value = _mm256_add_epi16(value, sample);
        add_products(square, sample, sample);
        add_products(with_pixels, sample, _mm256_load_si256(reinterpret_cast<const __m256i*>(patch.values) + row));
        add_products(x, sample, _mm256_load_si256(reinterpret_cast<const __m256i*>(patch.across) + row));
        add_products(y, sample, _mm256_load_si256(reinterpret_cast<const __m256i*>(patch.down) + row));
        here = below;
    }
    const auto sums = totals(square, with_pixels, x, y);
    return {total(widened(value)), sums[0], sums[1], sums[2], sums[3]};
}

#endif

}  // namespace

const PatchKernels& plain_kernels() {
    static constexpr PatchKernels plain{load, compare};
    return plain;
}

const PatchKernels& fastest_kernels() {
#ifdef __x86_64__
    static constexpr PatchKernels avx2{load_avx2, compare_avx2};
    if (__builtin_cpu_supports("avx2")) return avx2;
#endif
    return plain_kernels();
}

}  // namespace mbclass::motion
