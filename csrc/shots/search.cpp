#include "shots/search.hpp"

#include <cstdlib>

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

constexpr int side = Search::side, reach_x = Search::reach_x, reach_y = Search::reach_y;
constexpr int shifts_x = 2 * reach_x + 1, shifts_y = 2 * reach_y + 1;

MBCLASS_VECTORISED void find_blocks(const Search::Strips& strips, const Thumbnail& past, Measures& out) {
    constexpr float noise = 150;
    int by_shift[shifts_x * shifts_y] = {};
    float total_energy = noise, total_best = 0, found = 0;
    for (int top = 0; top + side <= height; top += side - 1)
        for (int left = 0; left < width; left += side) {
            uint8_t block[side * side];
            for (int y = 0; y < side; ++y) std::memcpy(block + y * side, &past.detail[top + y][left], side);
            int energy = 0, best = 255 * side * side;
            for (const uint8_t level : block) energy += std::abs(level - 128);
            if (energy < noise) continue;
            for (int x = 0; x < shifts_x; ++x)
                for (int y = 0; y < shifts_y; ++y) {
                    const uint8_t* candidate = &strips[left + x][(top + y) * side];
                    int sad = 0;
                    for (int i = 0; i < side * side; ++i) sad += std::abs(block[i] - candidate[i]);
                    by_shift[x * shifts_y + y] += sad;
                    best = std::min(best, sad);
                }
            total_energy += float(energy);
            total_best += float(best);
            found += float(energy) * ramp(float(best) / float(energy), 0.75f, 0.3f);
        }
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

void Search::measure(const Thumbnail& past, Measures& out) const { find_blocks(strips_, past, out); }

}  // namespace mbclass::shots
