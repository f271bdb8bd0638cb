#include "motion/subject.hpp"

#include <algorithm>
#include <cmath>

namespace mbclass::motion {
namespace {

constexpr int kMostBlocks = 1000;     // larger grids are sampled
constexpr double kVectorNoise = 0.5;  // pixels: an encoder takes a vector that is this far off if it is cheaper

}  // namespace

std::optional<double> mean_stray(const Grid& grid, const Cameras& cameras, const Scales& scales) {
    int step = 1;
    while (grid.size() > int64_t{kMostBlocks} * step * step) ++step;
    double total = 0;
    int count = 0;
    for (int row = std::min(step / 2, grid.rows - 1); row < grid.rows; row += step) {
        for (int column = std::min(step / 2, grid.columns - 1); column < grid.columns; column += step) {
            const mbclass_macroblock& record = grid.at(row, column);
            const auto camera = cameras.find(record.ref_distance);
            if (!record.ref_distance || camera == cameras.end()) continue;
            ++count;
            const auto& [a, b, c, d, e, f] = camera->second;
            const double x = (column + 0.5) * scales.block[0] - 0.5, y = (row + 0.5) * scales.block[1] - 0.5;
            const double across = (record.mv[0] * scales.block[0] / 64 - ((a - 1) * x + b * y + c)) * scales.pixel[0];
            const double down = (record.mv[1] * scales.block[1] / 64 - (d * x + (e - 1) * y + f)) * scales.pixel[1];
            const double distance = std::sqrt(across * across + down * down);
            if (distance > kVectorNoise) total += distance / std::abs(record.ref_distance);
        }
    }
    return count ? std::optional(total / count) : std::nullopt;
}

}  // namespace mbclass::motion
