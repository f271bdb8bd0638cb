#include "shots/search.hpp"

#include <cstdlib>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

constexpr int side = Search::side, reach_x = Search::reach_x, reach_y = Search::reach_y;
constexpr int shifts_x = 2 * reach_x + 1, shifts_y = 2 * reach_y + 1;

using Block = uint8_t[side * side];
// By horizontal and then vertical shift, with room for whole vectors.
constexpr int column = 16;
using Costs = uint16_t[shifts_x * column];

void compare_plainly(const Block& block, const Search::Strips& strips, int left, int top, Costs& costs) {
    for (int x = 0; x < shifts_x; ++x)
        for (int y = 0; y < shifts_y; ++y) {
            const uint8_t* candidate = &strips[left + x][(top + y) * side];
            int sad = 0;
            for (int i = 0; i < side * side; ++i) sad += std::abs(block[i] - candidate[i]);
            costs[x * column + y] = uint16_t(sad);
        }
}

#ifdef __x86_64__
// A register holds a row of the block four times, against four vertical shifts, so no sum crosses its lanes.
__attribute__((target("avx2"))) void compare_avx2(const Block& block, const Search::Strips& strips, int left, int top,
                                                  Costs& costs) {
    static_assert(shifts_y == 9);
    __m256i rows[side];
    for (int y = 0; y < side; ++y)
        rows[y] = _mm256_broadcastq_epi64(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(block + y * side)));
    const auto* halves = reinterpret_cast<const __m256i*>(block);
    const __m256i in_order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
    for (int x = 0; x < shifts_x; ++x) {
        __m256i lines[side + 5], low = {}, high = {};
        for (int y = 0; y < side + 5; ++y)
            lines[y] = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&strips[left + x][(top + y) * side]));
        for (int y = 0; y < side; ++y) {
            low = _mm256_add_epi64(low, _mm256_sad_epu8(rows[y], lines[y]));
            high = _mm256_add_epi64(high, _mm256_sad_epu8(rows[y], lines[y + 4]));
        }
        const __m256i eight = _mm256_permutevar8x32_epi32(_mm256_or_si256(low, _mm256_slli_epi64(high, 32)), in_order);
        _mm_storeu_si128(reinterpret_cast<__m128i*>(costs + x * column),
                         _mm_packus_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1)));
        const __m256i last = _mm256_add_epi64(_mm256_sad_epu8(_mm256_loadu_si256(halves), lines[8]),
                                              _mm256_sad_epu8(_mm256_loadu_si256(halves + 1), lines[12]));
        const __m128i two = _mm_add_epi64(_mm256_castsi256_si128(last), _mm256_extracti128_si256(last, 1));
        costs[x * column + 8] = uint16_t(_mm_cvtsi128_si32(_mm_add_epi64(two, _mm_srli_si128(two, 8))));
    }
}
#endif

decltype(&compare_plainly) best_kernel() {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) return compare_avx2;
#endif
    return compare_plainly;
}

MBCLASS_VECTORISED void find_blocks(const Search::Strips& strips, const Thumbnail& past, bool plainly, Measures& out) {
    constexpr float noise = 150;
    const auto compare = plainly ? compare_plainly : best_kernel();
    int totals[shifts_x * column] = {};
    Costs costs;
    std::memset(costs, 0xff, sizeof costs);
    float total_energy = noise, total_best = 0, found = 0;
    for (int top = 0; top + side <= height; top += side - 1)
        for (int left = 0; left < width; left += side) {
            Block block;
            for (int y = 0; y < side; ++y) std::memcpy(block + y * side, &past.detail[top + y][left], side);
            int energy = 0;
            for (const uint8_t level : block) energy += std::abs(level - 128);
            if (energy < noise) continue;
            compare(block, strips, left, top, costs);
            uint16_t best = UINT16_MAX;
#pragma GCC unroll 1
            for (int i = 0; i < shifts_x * column; ++i) totals[i] += costs[i], best = std::min(best, costs[i]);
            total_energy += float(energy);
            total_best += float(best);
            found += float(energy) * ramp(float(best) / float(energy), 0.75f, 0.3f);
        }
    int by_shift[shifts_x * shifts_y];
    for (int x = 0; x < shifts_x; ++x) std::copy_n(totals + x * column, shifts_y, by_shift + x * shifts_y);
    const int* best = std::min_element(std::begin(by_shift), std::end(by_shift));
    const int shift = int(best - by_shift);
    out.add_log((total_best + noise / 2) / total_energy, 0.05f);
    out.add(found / total_energy);
    out.add(std::min((float(*best) + noise / 2) / total_energy, 2.f));
    out.add(*best ? float(std::abs(shift / shifts_y - reach_x) + std::abs(shift % shifts_y - reach_y)) : 0);
}

}  // namespace

void Search::look_in(const Thumbnail& now) {
    for (int y = 0; y < strip_rows; ++y) {
        uint8_t row[width + 2 * reach_x];
        std::memset(row, 128, sizeof row);
        if (y >= reach_y && y < reach_y + height) std::memcpy(row + reach_x, now.detail[y - reach_y], width);
        for (int x = 0; x < strip_count; ++x) std::memcpy(&strips_[x][y * side], row + x, side);
    }
}

void Search::measure(const Thumbnail& past, Measures& out) const { find_blocks(strips_, past, plainly_, out); }

}  // namespace mbclass::shots
