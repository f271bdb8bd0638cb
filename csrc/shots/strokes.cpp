#include "shots/strokes.hpp"

#include <numeric>
#include <utility>

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

MBCLASS_INLINE uint8_t distance(uint8_t a, uint8_t b) { return uint8_t(std::max(a, b) - std::min(a, b)); }

MBCLASS_VECTORISED int brightest_of(const Plane& luma) {
    uint8_t brightest = 0;
    for (int y = 0; y < luma.height; y += 2) {
        const uint8_t* row = luma.row(y);
        for (int x = 0; x < luma.width; ++x) brightest = row[x] > brightest ? row[x] : brightest;
    }
    return brightest;
}

// Down each column of pixels in a row of blocks.
struct Columns {
    uint16_t changed[long_side], bright[long_side], fine[long_side];
    uint8_t largest[long_side], steepest[long_side];
};

// Every other row is enough. Steps are taken along the diagonal, which crosses strokes of both directions.
MBCLASS_VECTORISED void scan(const Plane& luma, const uint8_t* earlier, int top, uint8_t white, Columns& out) {
    Columns sums{};
    for (int y = top; y < top + 16; y += 2) {
        uint8_t now[long_side + 1], before[long_side + 1], below[long_side + 1], was_below[long_side + 1];
        const auto copy = [&](const uint8_t* row, uint8_t* to) {
            std::memcpy(to, row, luma.width);
            to[luma.width] = row[luma.width - 1];
        };
        copy(luma.row(y), now), copy(luma.row(y + 1), below);
        copy(earlier + y * luma.width, before), copy(earlier + (y + 1) * luma.width, was_below);
        for (int x = 0; x < luma.width; ++x) {
            const uint8_t change = distance(now[x], before[x]);
            const int16_t step = int16_t(now[x] - before[x] - below[x + 1] + was_below[x + 1]);
            sums.changed[x] += change;
            sums.bright[x] += std::max(now[x], before[x]) >= white ? change : 0;
            sums.fine[x] += uint16_t(std::max(step, int16_t(-step)));
            sums.largest[x] = std::max(sums.largest[x], change);
            sums.steepest[x] = std::max(sums.steepest[x], distance(now[x], below[x + 1]));
        }
    }
    out = sums;
}

}  // namespace

Strokes StrokeFinder::push(const Plane& luma) {
    const auto keep = [&] {
        before_.resize(long_side * short_side);
        for (int y = 0; y < luma.height; ++y) std::copy_n(luma.row(y), luma.width, &before_[y * luma.width]);
    };
    if (before_.empty()) keep();
    const int brightest = brightest_of(luma);
    const int range = std::max(std::max(brightest, std::exchange(brightest_, brightest)) - 16, 24);
    const float unit = 1 / float(range);

    Strokes strokes{};
    for (int row = 0; row < luma.height / 16; ++row) {
        Columns columns;
        scan(luma, before_.data(), 16 * row, uint8_t(16 + range * 3 / 4), columns);
        for (int column = 0; column < luma.width / 16; ++column) {
            const auto mean = [&](const uint16_t* sums) {
                return float(std::accumulate(sums + 16 * column, sums + 16 * column + 16, 0)) * unit / 128;
            };
            const auto most = [&](const uint8_t* values) {
                uint8_t found = 0;
                for (int x = 0; x < 16; ++x) found = std::max(found, values[16 * column + x]);
                return float(found);
            };
            const int at = luma.width > luma.height ? row * block_columns + column : column * block_columns + row;
            const float steepest = most(columns.steepest);
            strokes.changed[at] = mean(columns.changed);
            strokes.bright[at] = mean(columns.bright);
            strokes.fine[at] = mean(columns.fine);
            strokes.largest[at] = most(columns.largest) * unit;
            strokes.steepest[at] = std::max(steepest, std::exchange(steepest_[at], steepest)) * unit;
            strokes.ink[at] = ramp(strokes.steepest[at], 0.2f, 0.5f) * ramp(strokes.largest[at], 0.15f, 0.4f);
        }
    }
    keep();
    return strokes;
}

}  // namespace mbclass::shots
