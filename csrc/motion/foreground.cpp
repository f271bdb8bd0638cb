#include "motion/foreground.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace mbclass::motion {
namespace {

constexpr int kMostMoves = 12;
constexpr float kWorthAPixel = 0.02f;  // of the difference, so that noise does not lead the search along an edge
constexpr float kClearlyBetter = 0.8f;  // of the camera's difference: in noise, some shift is always a bit better
constexpr float kRounding = 2;  // grey levels over a block

float difference(const PlanePair& planes, Pixel corner, Pixel shift) {
    const Plane& previous = planes.previous;
    const Pixel from{corner.x + shift.x, corner.y + shift.y};
    if (std::min({from.x, from.y, previous.width - kPatchSize - from.x, previous.height - kPatchSize - from.y}) < 0)
        return INFINITY;
    int sum = 0;
    for (int y = 0; y < kPatchSize; y += 2) {
        const uint8_t *here = planes.current.row(corner.y + y) + corner.x, *there = previous.row(from.y + y) + from.x;
#pragma GCC unroll 1  // unrolled, it is not vectorised
        for (int x = 0; x < kPatchSize; ++x) sum += std::abs(here[x] - there[x]);
    }
    return static_cast<float>(sum);
}

// Walks downhill from the best of `camera` and `starts`, in pixels. Costs are compared as ratios, so contrast plays no
// part. Nothing if the block may as well follow the camera.
std::optional<Point> search(const PlanePair& planes, Pixel corner, Point camera, std::initializer_list<Point> starts) {
    Point best = camera;
    float least = INFINITY;
    const auto enter = [&](Point start) {
        const Pixel whole{nearest(start.x), nearest(start.y)};
        const Point shift{static_cast<float>(whole.x), static_cast<float>(whole.y)};
        const float penalty = 1 + kWorthAPixel * std::sqrt((shift - camera).squared());
        const float cost = (difference(planes, corner, whole) + kRounding) * penalty;
        if (cost < least) least = cost, best = shift;
    };
    enter(camera);
    const float enough = kClearlyBetter * least;
    if (std::isinf(enough) || enough < kRounding) return std::nullopt;
    for (const Point start : starts) enter(start);
    for (const float stride : {2.0f, 1.0f}) {
        for (int move = 0; move < kMostMoves; ++move) {
            const Point centre = best;
            for (const Point way : {Point{1, 0}, Point{-1, 0}, Point{0, 1}, Point{0, -1}}) enter(centre + way * stride);
            if ((best - centre).squared() == 0) break;
        }
    }
    return least < enough ? std::optional(best) : std::nullopt;
}

}  // namespace

float foreground_speed(const Survey& survey, const Grid& grid, const Flow& flow, const std::vector<uint8_t>& strays) {
    struct Mover {
        int index;
        Point shift;
    };
    const Axes& axes = survey.axes();
    std::vector<Mover> movers;
    std::vector<uint8_t> tried = strays;
    float total = 0;
    const auto measure = [&](int index, Point hint) {
        const Point camera = survey.shift_under(flow, index);
        const Point vector{grid.records[index].mv[0] / 4.0f, grid.records[index].mv[1] / 4.0f};
        const std::optional<Match>& match = survey.blocks()[index].match;
        const auto shift = match ? axes.pixels(match->shift)
                                 : search(survey.planes(), survey.corner(index), camera, {vector, hint});
        if (!shift) return;
        movers.push_back({index, *shift});
        total += std::sqrt(axes.length(*shift - camera).squared());
    };
    for (int index = 0; index < grid.size(); ++index)
        if (strays[index]) measure(index, movers.empty() ? Point{} : movers.back().shift);

    // The darker the picture, the more of a subject is too flat for the survey. So it is followed into flat blocks.
    for (size_t next = 0; next < movers.size(); ++next) {
        const auto [index, shift] = movers[next];
        const int column = index % grid.columns;
        for (const int beside : {column > 0 ? index - 1 : -1, column + 1 < grid.columns ? index + 1 : -1,
                                 index - grid.columns, index + grid.columns}) {
            if (beside < 0 || beside >= grid.size() || tried[beside] || survey.blocks()[beside].textured) continue;
            tried[beside] = true;
            measure(beside, shift);
        }
    }
    return total / static_cast<float>(grid.size());
}

}  // namespace mbclass::motion
