#include "motion/picture_search.hpp"

#include <cstdint>
#include <vector>

#include "cpu.hpp"

namespace mbclass::motion {
namespace {

constexpr int kBarNoise = 6;  // grey levels within one row or column of a bar
constexpr int kShrink = 4;

bool is_flat(const uint8_t* pixel, std::ptrdiff_t step, int count) {
    uint8_t darkest = 255, brightest = 0;
    for (int i = 0; i < count; i += 3) {
        darkest = std::min(darkest, pixel[i * step]);
        brightest = std::max(brightest, pixel[i * step]);
        if (brightest - darkest > kBarNoise) return false;
    }
    return true;
}

// Counts flat lines inwards from `line`, plus the two that scaling blends with the picture.
int bar_width(const uint8_t* line, std::ptrdiff_t inwards, int lines, std::ptrdiff_t along, int length) {
    int width = 0;
    while (width < lines * 2 / 5 && is_flat(line + width * inwards, along, length)) ++width;
    return width ? width + 2 : 0;
}

struct Thumbnail {
    int width, height;
    std::vector<uint8_t> pixels;
};

MBCLASS_VECTORISED Thumbnail shrink(const Plane& plane, const Rectangle& area) {
    const int width = (area.right - area.left) / kShrink, height = (area.bottom - area.top) / kShrink;
    Thumbnail result{width, height, std::vector<uint8_t>(static_cast<size_t>(width * height))};
    for (int y = 0; y < height; ++y) {
        const uint8_t* __restrict cell = plane.row(area.top + y * kShrink) + area.left;
        uint8_t* __restrict line = result.pixels.data() + y * width;
        for (int x = 0; x < width; ++x, cell += kShrink) {
            uint16_t sum = 0;
            for (int row = 0; row < kShrink; ++row)
                for (int column = 0; column < kShrink; ++column) sum += cell[row * plane.stride + column];
            line[x] = static_cast<uint8_t>(sum / (kShrink * kShrink));
        }
    }
    return result;
}

// The mean absolute difference over every `row_step`-th row of the overlap.
MBCLASS_VECTORISED float difference(const Thumbnail& current, const Thumbnail& previous, Pixel shift, int row_step) {
    const int left = std::max(0, -shift.x), overlap = current.width - std::abs(shift.x);
    // Whole registers are enough for a first look.
    const int count = row_step > 1 && overlap > 16 ? overlap & ~15 : overlap;
    int sum = 0, rows = 0;
    for (int y = std::max(0, -shift.y); y < current.height - std::max(0, shift.y); y += row_step, ++rows) {
        const uint8_t* here = current.pixels.data() + y * current.width + left;
        const uint8_t* there = previous.pixels.data() + (y + shift.y) * current.width + left + shift.x;
        for (int x = 0; x < count; ++x) sum += std::abs(here[x] - there[x]);
    }
    return static_cast<float>(sum) / static_cast<float>(rows * count);
}

}  // namespace

Rectangle inside_bars(const Plane& plane) {
    const uint8_t* last_row = plane.data + (plane.height - 1) * plane.stride;
    return {bar_width(plane.data, 1, plane.width, plane.stride, plane.height),
            bar_width(plane.data, plane.stride, plane.height, 1, plane.width),
            plane.width - bar_width(plane.data + plane.width - 1, -1, plane.width, plane.stride, plane.height),
            plane.height - bar_width(last_row, -plane.stride, plane.height, 1, plane.width)};
}

Point search_widely(const Plane& current, const Plane& previous, const Rectangle& area) {
    if (std::min(area.right - area.left, area.bottom - area.top) < 8 * kShrink) return {};
    const Thumbnail here = shrink(current, area), there = shrink(previous, area);
    const auto best_around = [&](Pixel centre, Pixel range, int step, int row_step) {
        Pixel best = centre;
        float least = 256;
        for (int y = centre.y - range.y; y <= centre.y + range.y; y += step)
            for (int x = centre.x - range.x; x <= centre.x + range.x; x += step)
                if (const float cost = difference(here, there, {x, y}, row_step); cost < least)
                    least = cost, best = {x, y};
        return best;
    };
    const Pixel best = best_around(best_around({}, {here.width / 3, here.height / 3}, 2, 4), {1, 1}, 1, 1);

    // The tip of a V through the best cost and its two neighbours.
    const float middle = difference(here, there, best, 1);
    const auto fraction = [&](int x, int y) {
        const float before = difference(here, there, {best.x - x, best.y - y}, 1);
        const float after = difference(here, there, {best.x + x, best.y + y}, 1);
        return std::clamp((before - after) / (2 * std::max(std::max(before, after) - middle, 1e-3f)), -1.0f, 1.0f);
    };
    return Point{best.x + fraction(1, 0), best.y + fraction(0, 1)} * kShrink;
}

}  // namespace mbclass::motion
